"""Random revisions, and the plain list of them with which a ledger must agree."""

import json
from datetime import datetime
from itertools import product

import orjson

from bandwatch.ledger import reading, writing
from bandwatch.ledger.entries import read_output
from bandwatch.ledger.reading import Selection
from tests.support.outputs import alert, charge, hour, interval
from tests.support.records import DAY, HOUR, at

RESOURCES = ("a", "a-1", "a b", "00123", 'Süd "{0}" 1.5', "x/y")
PARTICIPANTS = ("Acme", "Acme", "a", "100%_", None)
NUMBERS = (0.0, -0.0, 1, 1.0, 1e-7, -2.5e21, 215.123456, None)


def draw(rng):
    """A row. The id of `x/y` is not escaped as a worker would, so its results are not packed."""
    minute, status = (
        rng.choice((0, 9 * HOUR, 10 * HOUR, 17 * DAY)),
        rng.choice(("complete", "provisional", "retracted")),
    )
    head = {"rid": rng.choice(RESOURCES), "participant": rng.choice(PARTICIPANTS), "status": status}
    head |= {"revision": rng.choice((*range(12), 2**63 - 1)), "market": rng.choice(("miso", "miso", "pjm"))}
    amount_usd = rng.choice((None, "0.00", "-0.00", "-0.05", f"{rng.randrange(-(10**6), 10**6) / 100:.2f}"))
    kind = rng.choice(("lmr_penalty", "excessive_energy"))
    record = rng.choice(
        [
            interval(
                minute + rng.choice((0, 5, 55)), reading_mw=rng.choice(NUMBERS), base_mw=rng.choice(NUMBERS), **head
            ),
            hour(minute, actual_energy_mwh=rng.choice(NUMBERS), flags=rng.choice(([], ["no_award"])), **head),
            *[charge(amount_usd, minute, charge_type=kind, determinants={"lmp[1]": rng.choice(NUMBERS)}, **head)] * 2,
            alert(**head),
        ]
    )
    return read_output(
        rng.choice((orjson.dumps(record), json.dumps(record, indent=rng.choice((None, 1))).encode())), 0
    )[1]


class Model:
    def __init__(self, ledger):
        self.ledger, self.rows = ledger, {}

    def enter(self, rows):
        writing.record(self.ledger, rows)
        for row in rows:
            self.rows.setdefault((row.id, row.revision), row)

    def latest(self):
        return {row.id: row for row in sorted(self.rows.values(), key=lambda row: row.revision)}

    def standing(self, type_):
        return [row for row in self.latest().values() if row.type == type_ and row.status != "retracted"]

    def totals(self, columns, **filters):
        found = {}
        for row in self.standing("charge"):
            names = row._asdict() | {
                "charge_type": row.kind,
                "month": row.day[:7],
                "hour_start": json.loads(row.body)["hour_start"],
            }
            if filters.items() <= names.items():
                found.setdefault(tuple(names[name] for name in columns), []).append(row)
        return {
            key: (
                sum(row.amount_cents for row in rows if (row.amount_cents or 0) < 0),
                sum(row.amount_cents for row in rows if (row.amount_cents or 0) > 0),
                sum(row.amount_cents or 0 for row in rows if row.status == "provisional"),
                len(rows),
                sum(row.status == "provisional" for row in rows),
                sum(row.amount_cents is None for row in rows),
            )
            for key, rows in found.items()
        }

    def no_award_hours(self):
        return sum("no_award" in row.body for row in self.standing("hour"))


def filled(ledger, rng, batches=12):
    model = Model(ledger)
    for _ in range(batches):
        model.enter([draw(rng) for _ in range(rng.choice((1, 2, 100)))])
    return model


def check_results(model):
    ledger = model.ledger
    filters = [{}, {"resource_id": "a"}, {"resource_id": "x/y"}, {"participant": "a"}, {"status": "provisional"}]
    filters += [{"market": "pjm", "kind": "lmr_penalty"}, {"participant": "100%_", "resource_id": "a b"}]
    start, end = (datetime.fromisoformat(at(minute)) for minute in (3, 10 * HOUR + 5))
    for type_, wanted, times in product(("interval", "hour", "charge"), filters, ({}, {"start": start, "end": end})):
        rows = [row for row in model.standing(type_) if wanted.items() <= row._asdict().items()]
        rows = [row for row in rows if not times or start.timestamp() <= row.time_s < end.timestamp()]
        paged = []
        while page := reading.results(
            ledger, Selection(type_, **wanted, **times), (paged and (paged[-1].time_s, paged[-1].id)) or None, 11
        ):
            paged += page
        assert [row.body for row in paged] == [row.body for row in sorted(rows, key=lambda row: (-row.time_s, row.id))]


def check_feed(model):
    for types, participants in (([], None), (["hour", "alert", "charge"], None), ([], frozenset({"a", "100%_"}))):
        paged, latest = [], model.latest()
        while page := reading.changes(model.ledger, paged[-1].seq if paged else 0, types, 37, participants, True)[0]:
            paged += page
        rows = [row for row in model.rows.values() if row.type in (types or [row.type])]
        rows = [row for row in rows if participants is None or row.participant in participants]
        assert [(row.body, bool(row.latest)) for row in paged] == [(row.body, latest[row.id] is row) for row in rows]
