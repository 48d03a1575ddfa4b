import pkgutil
import re
import shutil
import subprocess
import sys

import orjson
import pytest

from bandwatch.markets import EDITIONS
from bandwatch.markets.rulebook import RuleBook
from bandwatch.records.registration import BaselineMethod
from bandwatch.records.wire import validate
from tests.support import records as make
from tests.support.engine import one
from tests.support.processes import ROOT


@pytest.mark.parametrize("page", ["miso", "pjm", "iso-new-england", "spp", "aggregates"])
def test_every_function_in_the_clause_table_exists(page):
    table = (ROOT / f"docs/rules/{page}.md").read_text(encoding="utf-8").partition("## From clause to function")[2]
    names = re.findall(r"`((?!bandwatch)\w+\.[\w.]+)`", table)
    assert len(names) > 5
    assert all(callable(pkgutil.resolve_name(f"bandwatch.{name}")) for name in names)


def test_the_example_rule_pack_loads():
    assert RuleBook.from_toml(example_in("rules/README", "toml")).at("miso", 2e9).band_fraction == 0.12


def test_the_example_baseline_can_be_chosen():
    chosen = BaselineMethod.model_validate_json(example_in("rules/baselines", "json"))
    rule = RuleBook.from_toml(example_in("rules/baselines", "toml")).at("pjm", 2e9).baseline_rule(chosen.rule_name)
    assert (rule.weekdays_kept, rule.low_day_fraction) == (5, 0.25)


def test_the_table_of_packs_has_every_pack():
    table = (ROOT / "docs/rules/README.md").read_text("utf-8").partition("## What each pack follows")[2]
    assert all(f"\n| `{edition.pack.name}` |" in table for edition in EDITIONS.values())


def example_in(page, language):
    (example,) = re.findall(rf"```{language}\n(.*?)```", (ROOT / f"docs/{page}.md").read_text("utf-8"), re.DOTALL)
    return example


@pytest.mark.parametrize(
    ("page", "market"), [("pjm", "pjm"), ("iso-new-england", "isone"), ("spp", "spp"), ("validation", "miso")]
)
def test_the_example_registrations_are_valid(page, market):
    assert validate(orjson.loads(example_in(f"rules/{page}", "json"))).program.name == market


def test_a_market_added_as_the_manual_says_is_judged(tmp_path):
    package = shutil.copytree(ROOT / "stream/bandwatch", tmp_path / "bandwatch")
    (package / "markets/example.py").write_text(example_in("developing/adding-a-market", "python"), "utf-8")
    registration, markets = package / "records/registration.py", package / "markets/__init__.py"
    registration.write_text(registration.read_text("utf-8").replace('"spp"]', '"spp", "example"]'), "utf-8")
    with_example = markets.read_text("utf-8").replace("Spp())", "Spp(), Example())")
    markets.write_text(f"from bandwatch.markets.example import Example\n{with_example}", "utf-8")

    records = [make.resource("demand", meter="load", program={"name": "example"}), make.told(4)]
    records += make.hours([8]) + make.hours([10], type="baseline")
    command = [sys.executable, "-m", "bandwatch", "replay", "-", "--format", "jsonl"]
    run = subprocess.run(command, input=b"\n".join(map(orjson.dumps, records)), cwd=tmp_path, capture_output=True)
    assert run.returncode == 0, run.stderr
    results = list(map(orjson.loads, run.stdout.splitlines()))
    assert one(results, "performance", rules="example-2025")["shortfall_mw"] == 1.9
    assert one(results, "alert")["kind"] == "under_delivery"
