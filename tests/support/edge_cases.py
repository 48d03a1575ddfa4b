"""The cases of tests/cases/edges, whose form tests/cases/README.md describes."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from decimal import Decimal

import yaml

from tests.support.processes import ROOT

_REPEATED_TIMES = ("interval_start", "hour_start", "at")
_NAMES = ("resource_id", "group", "aggregate", "node", "participant")


@dataclass(frozen=True)
class EdgeCase:
    name: str
    clause: str
    story: str
    arithmetic: str
    records: list[dict]
    checks: list[dict]

    def faults(self, results):
        """A sentence for each check that the results fail."""
        return [f"{check}, but got {got}" for check in self.checks if (got := _failure(check, results))]

    def prefixed_records(self):
        """The records under names that no other case has, so that all cases can share one run."""
        return [raw | {key: f"{self.name}.{raw[key]}" for key in _NAMES if key in raw} for raw in self.records]

    def own_results(self, results):
        """This case's part of a shared run, under its own names again."""
        prefix, own = f"{self.name}.", []
        for result in results:
            names = {key: name for key in _NAMES if (name := result.get(key) or "").startswith(prefix)}
            if names:
                own.append(result | {key: name.removeprefix(prefix) for key, name in names.items()})
        return own


def _failure(check, results):
    """What was found instead, or None if the check holds."""
    rows = [result for result in results if _fits(check["where"], result)]
    if "none" in check:
        return f"{len(rows)} such results" if rows else None
    if "sum_usd" in check:
        seen = [row["amount_usd"] for row in rows]
        holds = None not in seen and sum(map(Decimal, seen)) == Decimal(check["sum_usd"])
    else:
        seen = [{field: row.get(field) for field in check["is"]} for row in rows]
        holds = rows and all(_fits(check["is"], row) for row in rows)
    return None if holds else seen or "no such result"


def _fits(fields, result):
    return all(_agrees(field, want, result.get(field)) for field, want in fields.items())


def _agrees(field, want, got):
    if field == "flags":
        return set(want) <= set(got or ())
    if got is not None and isinstance(want, datetime):
        return want == datetime.fromisoformat(got)
    if got is not None and type(want) in (int, float):
        return abs(want - float(got)) <= 1e-5
    return want == got


def _expanded(entry):
    repeat, step = entry.pop("repeat", 1), timedelta(minutes=entry.pop("every_minutes", 0))
    for number in range(repeat):
        record = entry | {key: entry[key] + number * step for key in _REPEATED_TIMES if key in entry}
        yield {key: value.isoformat() if isinstance(value, datetime) else value for key, value in record.items()}


def _read(path):
    fields = yaml.safe_load(path.read_text(encoding="utf-8"))
    records = [record for entry in fields.pop("input") for record in _expanded(entry)]
    return EdgeCase(path.stem, records=records, checks=fields.pop("expect"), **fields)


EDGE_CASES = {path.stem: _read(path) for path in sorted((ROOT / "tests/cases/edges").glob("*.yaml"))}
