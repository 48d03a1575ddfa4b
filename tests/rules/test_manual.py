import pkgutil
import re

from bandwatch.rules.rulebook import RuleBook
from tests.support.processes import ROOT

MANUAL = (ROOT / "docs/rules.md").read_text(encoding="utf-8")


def test_every_function_in_the_clause_table_exists():
    names = re.findall(r"`((?:miso|prices)\.[\w.]+)`", MANUAL)
    assert len(names) > 20
    assert all(callable(pkgutil.resolve_name(f"bandwatch.rules.{name}")) for name in names)


def test_the_example_rule_pack_loads():
    (example,) = re.findall(r"```toml\n(.*?)```", MANUAL, re.DOTALL)
    assert RuleBook.from_toml(example).at("miso", 2e9).band_fraction == 0.12
