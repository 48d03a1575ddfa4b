"""Routes that are answered from the ledger."""

import asyncio
import base64
import io
import re
from dataclasses import fields
from datetime import timedelta

import orjson

from bandwatch.console.api.requests import ChangesQuery, IntervalsQuery, ResultsQuery, RevisionsQuery
from bandwatch.console.console import Console
from bandwatch.console.responses import Changes, Csv, Results, Revisions, Stored
from bandwatch.files.csv_writer import write_csv
from bandwatch.ledger import reading
from bandwatch.ledger.entries import NO_CONTROLS
from bandwatch.records.times import format_instant
from bandwatch.records.wire import BadInput
from bandwatch.web.access import Caller

_LONGEST_DOWNLOAD = timedelta(days=366)
_INTERVAL_COLUMNS = (
    *("resource_id", "interval_start", "state", "reading_mw", "baseline_mw", "output_mw", "target_mw", "lower_mw"),
    *("upper_mw", "run_length", "sites_enrolled", "sites_reporting", "unmeasured_mw", "status", "flags"),
)


def _stored(row: reading.Revision) -> Stored:
    return {"seq": row.seq, "recorded_at": format_instant(row.recorded_ms / 1000), "record": orjson.Fragment(row.body)}


def _read_cursor(cursor: str) -> tuple[int, str]:
    time_s, _, encoded = cursor.partition(".")
    try:
        result_id = base64.urlsafe_b64decode(encoded).decode()
    except ValueError:
        result_id = "\0"
    if not re.fullmatch(NO_CONTROLS, result_id):
        raise BadInput("cursor: is not one that this route gave")
    return int(time_s), result_id


async def get_results(console: Console, query: ResultsQuery, caller: Caller) -> Results:
    """The latest revision of each result of one type, newest first. Retracted ones are left out."""
    selection = reading.Selection(**{field.name: getattr(query, field.name) for field in fields(reading.Selection)})
    after = None if query.cursor is None else _read_cursor(query.cursor)
    rows = await asyncio.to_thread(
        reading.results, console.database, selection, after, query.limit + 1, caller.participants
    )
    page, more = rows[: query.limit], len(rows) > query.limit
    cursor = f"{page[-1].time_s}.{base64.urlsafe_b64encode(page[-1].id.encode()).decode()}" if more else None
    return {"results": [orjson.Fragment(row.body) for row in page], "next": cursor}


async def get_intervals_csv(console: Console, query: IntervalsQuery, caller: Caller) -> Csv:
    """One resource's intervals, earliest first, for a spreadsheet."""
    if not timedelta() < query.end - query.start <= _LONGEST_DOWNLOAD:
        raise BadInput(f"end: must be after the start, and within {_LONGEST_DOWNLOAD.days} days of it")

    def write() -> Csv:
        selection = reading.Selection("interval", query.resource_id, start=query.start, end=query.end)
        rows, text = reading.results(console.database, selection, None, None, caller.participants), io.StringIO()
        write_csv(text, _INTERVAL_COLUMNS, (orjson.loads(row.body) for row in reversed(rows)))
        return Csv(text.getvalue())

    return await asyncio.to_thread(write)


async def get_revisions(console: Console, query: RevisionsQuery, caller: Caller) -> Revisions:
    """Every revision of one result, latest first."""
    rows = await asyncio.to_thread(
        reading.revisions, console.database, query.id, query.cursor, query.limit + 1, caller.participants
    )
    page, more = rows[: query.limit], len(rows) > query.limit
    return {"revisions": list(map(_stored, page)), "next": str(page[-1].revision) if more else None}


async def get_changes(console: Console, query: ChangesQuery, caller: Caller) -> Changes:
    """The change feed: each revision once, in the order in which the ledger took them in."""
    rows, head = await asyncio.to_thread(
        reading.changes, console.database, query.cursor, query.type, query.limit + 1, caller.participants
    )
    if query.cursor > head:
        raise BadInput("cursor: is past the end of this ledger, which may have been replaced; start again from 0")
    page, more = rows[: query.limit], len(rows) > query.limit
    return {"changes": list(map(_stored, page)), "cursor": page[-1].seq if more else head, "more": more}
