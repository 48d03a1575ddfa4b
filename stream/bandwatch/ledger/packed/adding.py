"""Packing new revisions."""

from collections.abc import Collection, Iterator, Sequence
from hashlib import blake2b
from itertools import count

import sqlalchemy as sql

from bandwatch.ledger import bulk
from bandwatch.ledger.day_totals import DayTotals, is_totalled
from bandwatch.ledger.entries import Numbered
from bandwatch.ledger.packed import codec, hours
from bandwatch.ledger.packed.codec import STATUSES, Packed
from bandwatch.ledger.packed.feed import Place
from bandwatch.ledger.packed.hours import SERIES_COLUMNS, Label, Series, SeriesHour
from bandwatch.ledger.tables import SERIES, TEMPLATES
from bandwatch.records.times import floor_hour


def add(connection: sql.Connection, named: Sequence[tuple[str, Numbered]], totals: DayTotals) -> list[Place]:
    """Store each revision in the series that is named with it, unless it is there. Gives the places of the new ones."""
    series = _series_for(connection, named)
    keys = [(series[name].number, floor_hour(numbered.row.time_s)) for name, numbered in named]
    loaded = hours.load(connection, set(keys), series.values())
    bodies = [codec.split_body(numbered.row, series[name].resource_id) for name, numbered in named]
    templates = _template_numbers(connection, dict.fromkeys(template for template, _ in bodies))
    places, changed = [], {}
    for (name, (seq, recorded_ms, row)), key, (template, numbers) in zip(named, keys, bodies, strict=True):
        hour = loaded.get(key) or loaded.setdefault(key, SeriesHour(series[name], key[1], []))
        slot = codec.slot_of(row.time_s)
        earlier = {packed.revision: packed for packed in hour.revisions if packed.slot == slot}
        if row.revision in earlier:
            continue
        status, label = STATUSES.index(row.status), hour.series.labels.index((row.participant, row.market, row.kind))
        new = Packed(
            seq, recorded_ms, row.revision, slot, status, label, templates[template], row.amount_cents, numbers
        )
        hour.revisions.append(new)
        changed[key] = hour
        places.append(Place(seq, *key, row.type, recorded_ms))
        if any(is_totalled(row.type, each.kind) for each in hour.series.labels):
            replaced = hours.revision_of(hour, earlier[max(earlier)]) if earlier else None
            totals.enter(row.type, replaced, hours.revision_of(hour, new))
    hours.save(connection, changed.values())
    return places


def _free_numbers(connection: sql.Connection, table: sql.Table) -> Iterator[int]:
    """The table is asked only if one is taken."""
    yield from count(1 + (connection.execute(sql.select(sql.func.max(table.c.number))).scalar() or 0))


def _series_for(connection: sql.Connection, named: Sequence[tuple[str, Numbered]]) -> dict[str, Series]:
    """By name, with any series or label that is new stored."""
    found = {series.name: series for series in hours.series_by(connection, "name", (name for name, _ in named))}
    numbers, changed = _free_numbers(connection, SERIES), {}
    for name, (_, _, row) in named:
        series = found.get(name) or Series(next(numbers), name, row.type, row.resource_id or "", ())
        if (label := (row.participant, row.market, row.kind)) not in series.labels:
            found[name] = changed[name] = series._replace(labels=(*series.labels, Label(*label)))
    rows = [series.stored() for series in changed.values()]
    bulk.insert(connection, SERIES, SERIES_COLUMNS, rows, bulk.updating(SERIES, ("labels",)))
    return found


def _template_numbers(connection: sql.Connection, templates: Collection[str]) -> dict[str, int]:
    by_digest = {blake2b(template.encode(), digest_size=16).hexdigest(): template for template in templates}
    rows = bulk.look_up(connection, TEMPLATES, ("digest",), [(digest,) for digest in by_digest], ("digest", "number"))
    found = {by_digest[digest]: number for digest, number in rows}
    numbers = _free_numbers(connection, TEMPLATES)
    new = [(next(numbers), digest, template) for digest, template in by_digest.items() if template not in found]
    bulk.insert(connection, TEMPLATES, ("number", "digest", "template"), new)
    return found | {template: number for number, _, template in new}
