import csv
import gc
import io
import json

import orjson
import pytest
from click.testing import CliRunner

from bandwatch.cli.replay import replay
from bandwatch.engine.replay import Replay
from tests.support import outputs
from tests.support import records as make
from tests.support.bad_input import BAD_MESSAGES
from tests.support.cases import CASES, case_faults, case_path
from tests.support.processes import bandwatch

FLEET = "[resource.R]\nkind = 'drr1'\nnode = 'N'\n"


def lines(records):
    return "".join(json.dumps(record) + "\n" for record in records)


def results_of(run):
    return [json.loads(line) for line in run.stdout.splitlines()]


@pytest.mark.parametrize("case", CASES)
def test_cases(case):
    run = bandwatch("replay", case_path(case), "--format", "jsonl")
    assert run.returncode == 0, run.stderr
    assert case_faults(case, results_of(run)) == []
    lacking = [result for result in results_of(run) if result["type"] not in ("deviation", "performance")]
    assert case_faults(case, lacking) != []


def test_each_bad_line_is_named_with_its_cause_and_the_rest_are_judged(tmp_path):
    bad = [*BAD_MESSAGES, (b" " * 3_000_000 + b"{}", "message: is too large")]
    good = [json.dumps(record).encode() for record in make.readings([1] * len(bad))]
    path = tmp_path / "in.jsonl"
    body = b"".join(b"%s\n%s\n" % (line, after) for (line, _), after in zip(bad, good, strict=True))
    path.write_bytes(body + json.dumps(make.resource()).encode())
    run = bandwatch("replay", path, "--format", "jsonl", "--show", "interval")
    reasons = dict(line.removeprefix(f"{path}:").split(": ", 1) for line in run.stderr.splitlines()[:-1])
    for number, (_, cause) in enumerate(bad):
        assert cause in reasons[str(2 * number + 1)]
    assert (run.returncode, len(results_of(run))) == (1, len(bad))
    assert run.stderr.splitlines()[-1] == f"{len(bad) + 1} records replayed, {len(bad)} rejected"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows_reads_the_same(tmp_path, encoding):
    path = tmp_path / "in.jsonl"
    path.write_text("\n" + lines([make.resource(rid="Süd"), make.reading(0, 7, "Süd")]), encoding, newline="\r\n")
    run = bandwatch("replay", path, "--format", "jsonl", "--show", "interval")
    assert [(result["resource_id"], result["output_mw"]) for result in results_of(run)] == [("Süd", 7)]
    assert run.returncode == 0


def test_the_table_is_in_market_time_and_adds_up():
    run = bandwatch("replay", case_path("worked"))
    rows = [line.split() for line in run.stdout.splitlines()]
    assert ["four-in-a-row", "2025-07-15", "14:00", "EST", "excessive_deficient_deployment", "5.00", "complete"] in rows
    assert "Total: $2,882.49, and 1 more not yet priced" in run.stdout
    assert "miso-2011" in run.stdout


def test_csv_keeps_text_as_text_and_numbers_as_numbers():
    records = [make.resource(rid="=1+1"), make.reading(0, -5, "=1+1")]
    run = bandwatch("replay", "-", "--format", "csv", "--show", "interval", input=lines(records))
    (row,) = csv.DictReader(io.StringIO(run.stdout))
    assert (row["resource_id"], row["output_mw"], row["base_mw"]) == ("'=1+1", "-5.0", "")


def test_flags_have_environment_variables_and_wrong_usage_exits_2(tmp_path, monkeypatch):
    assert bandwatch("replay", tmp_path / "absent").returncode == 2
    (tmp_path / "rules.toml").write_text('[[pack]]\nname = "x"\nbased_on = "miso-2011"\nband = 1')
    monkeypatch.setenv("BANDWATCH_RULES", str(tmp_path / "rules.toml"))
    run = bandwatch("replay", case_path("worked"))
    assert (run.returncode, "pack 1: band" in run.stderr) == (2, True)


def test_it_says_what_it_could_not_evaluate_and_how_to_register_it():
    table = f"meter,start,MW\nSüd,{make.at(0)},7\n"
    assert (
        "were not evaluated: 'Süd'; add a fleet file, or give --register"
        in bandwatch("replay", "-", input=table).stderr
    )
    flags = ["--register", "kind=generator,node=N", "--format", "jsonl", "--show", "interval"]
    run = bandwatch("replay", "-", *flags, input=table)
    assert ([result["output_mw"] for result in results_of(run)], "not judged" in run.stderr) == ([7], False)


@pytest.mark.parametrize("command", ["replay", "convert"])
def test_unknown_fields_are_named_and_are_no_failure(command):
    records = [make.resource(baseline={"method": "supplied", "adjustmnet": "weather"})]
    run = bandwatch(command, "-", input=lines([*records, *make.readings([1, 1], **{"\x1b[2J\n": 1})]))
    assert run.returncode == 0
    assert run.stderr.splitlines()[:-1] == [
        r"warning: unknown field '\x1b[2J\n' in 2 telemetry records is not read",
        "warning: unknown field 'baseline.adjustmnet' in 1 resource record is not read; "
        "the nearest known field is baseline.adjustment",
    ]


@pytest.mark.parametrize(
    ("name", "text", "told"),
    [
        ("a.toml", f"{FLEET}baseline = {{ method = 'supplied', adjustmnet = 'none' }}", "is baseline.adjustment"),
        ("a.toml", f"{FLEET}metre = 'load'", "not read: 'metre'; the nearest known: meter"),
        ("a.toml", f"[defaults]\nbaseline = {{ method = 'supplied', x = 1 }}\n{FLEET}", "'baseline.x'"),
        ("a.toml", f"[defaults]\nmw = 1\n{FLEET}", "not read: 'mw'"),
        ("a.csv", "resource_id,kind,node,baseline.adjustmnet\nR,drr1,N,weather\n", "baseline.adjustmnet"),
        ("a.csv", "resource_id,kind,node,metre\n" + "R,drr1,N,\n" * 3000 + "S,drr1,N,load\n", "metre"),
        ("a.csv", 'resource_id,kind,node,baseline\nR,drr1,N,"{""method"":""supplied"",""x"":1}"\n', "'baseline.x'"),
    ],
    ids=range(7),
)
def test_a_fleet_file_drops_no_field_silently(tmp_path, name, text, told):
    (tmp_path / name).write_text(text)
    run = bandwatch("replay", tmp_path / name)
    assert (run.returncode, told in run.stderr) == (0, True), run.stderr


@pytest.mark.parametrize("flags", [[], ["--format", "jsonl"], ["--format", "csv", "--show", "charge"]])
def test_alerts_about_the_input_are_also_warnings(monkeypatch, flags):
    told = [("meter_unstated", "R states no meter.")] * 2 + [("under_delivery", "R is low.")]
    told += [("unused_input", f"R{number} has unused input.") for number in range(150)]
    block = [orjson.dumps(outputs.alert(kind, severity="warning", message=message)) for kind, message in told]
    monkeypatch.setattr(Replay, "results", lambda _: iter([block]))
    monkeypatch.setattr(gc, "disable", lambda: None)
    run = CliRunner().invoke(replay, ["-", *flags], input=lines([make.resource()]))
    assert run.exit_code == 0
    assert run.stderr.splitlines()[:-1] == [
        "warning: R states no meter.",
        *(f"warning: R{number} has unused input." for number in range(99)),
        "further warnings are left out",
    ]
