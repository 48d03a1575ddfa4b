"""A market's scarcity records, stored under each hour that they cover."""

from functools import lru_cache

from pydantic import TypeAdapter

from bandwatch.records.inputs import Scarcity
from bandwatch.records.times import HOUR_S, INTERVAL_S, hours_overlapping

_RECORDS = TypeAdapter(tuple[Scarcity, ...])


def hours_of(record: Scarcity) -> range:
    """A cancellation is kept in the hour of its start alone."""
    return hours_overlapping(record.time_s, record.time_s + 1 if record.cancelled else record.until.timestamp())


@lru_cache(maxsize=64)
def records_in(stored: bytes | None) -> tuple[Scarcity, ...]:
    """Earliest first."""
    return _RECORDS.validate_json(stored or b"[]")


def with_record(stored: bytes | None, hour_s: int, record: Scarcity) -> bytes | None:
    """An hour's value, once the record has replaced any of its identity."""
    kept = [other for other in records_in(stored) if other.time_s != record.time_s]
    kept += [record] * (hour_s in hours_of(record))
    return _RECORDS.dump_json(tuple(sorted(kept, key=lambda each: each.time_s))) if kept else None


@lru_cache(maxsize=64)
def by_interval(stored: bytes | None, hour_s: int) -> dict[int, Scarcity]:
    """By the number of each of the hour's intervals that is scarce, the latest record to start that covers it."""
    return {
        slot: record
        for slot, start_s in enumerate(range(hour_s, hour_s + HOUR_S, INTERVAL_S))
        for record in records_in(stored)
        if not record.cancelled and record.time_s <= start_s < record.until.timestamp()
    }
