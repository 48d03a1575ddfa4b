"""The files in tests/cases/files, whole and damaged."""

import json
import random
from pathlib import Path

import pytest

from tests.support.converting import convert, convert_files

FOLDER = Path(__file__).parents[1] / "cases" / "files"
CASES = json.loads((FOLDER / "cases.json").read_text(encoding="utf-8"))
DEBRIS = [
    b"",
    b",",
    b"\n",
    b'"',
    b"\0",
    b"\xff",
    b"-",
    b":",
    b"<",
    b"0",
    b"99999999999",
    b"1e999",
    b" to ",
    b"\xc2\xb2",
]


def facts(records):
    found = {}
    for record in sorted(records, key=lambda record: record.get("version", 0)):
        owner = record.get("resource_id") or record["node"]
        key = record["type"], owner, record["interval_start"], record.get("minutes", 5), record.get("market", "rt")
        value = next(record[name] for name in ("mw", "lmp", "target_mw") if name in record)
        found[key] = round(value, 8), record.get("quality", "actual")
    return found


def damaged(content, draw):
    for _ in range(draw.randint(1, 4)):
        at, lines = draw.randrange(len(content) + 1), content.splitlines(keepends=True)
        content = draw.choice(
            [
                content[:at] + draw.choice(DEBRIS) + content[at + draw.randrange(4) :],
                content[:at] + draw.choice(DEBRIS) + content[at:],
                content[:at] + content[at + draw.randrange(80) :],
                content[:at],
                b"".join(lines[:1] + draw.choices(lines, k=len(lines))),
            ]
        )
    return content


def assert_records_or_a_clear_error(content, flags):
    """A traceback is raised through `convert`."""
    converted = convert(content, flags)
    assert converted.status == any(problem.startswith("-") for problem in converted.problems), content
    assert converted.records or converted.problems or converted.notes, content
    assert all(problem.startswith(("-", "further", "warning")) for problem in converted.problems), content


@pytest.mark.parametrize("name", CASES)
def test_a_case_is_read_as_expected(name):
    expected = facts(map(json.loads, (FOLDER / name).with_suffix(".expected.jsonl").read_text().splitlines()))
    converted = convert_files(FOLDER / name, *CASES[name]["flags"])
    assert (facts(converted.records), converted.status) == (expected, not expected), CASES[name]["why"]


@pytest.mark.timeout(60)
@pytest.mark.parametrize("name", CASES)
def test_a_damaged_case_gives_records_or_a_clear_error(name):
    draw, flags = random.Random(name), [flag.replace(f"@{name}", "@*") for flag in CASES[name]["flags"]]
    for _ in range(20):
        assert_records_or_a_clear_error(damaged((FOLDER / name).read_bytes(), draw), flags)
