"""Resettling days that the workers no longer correct: replaying files, and entering what differs as new revisions."""

import time
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator
from datetime import date
from hashlib import blake2b
from typing import NamedTuple

import orjson
import sqlalchemy as sql

from bandwatch.engine.emit.findings import naming_fields_of, retract
from bandwatch.engine.emit.outbox import Outbox
from bandwatch.engine.settings import MAX_WINDOW_DAYS
from bandwatch.files.source import counted, listed
from bandwatch.ledger import reading, writing
from bandwatch.ledger.database import Database
from bandwatch.ledger.day_totals import key_of
from bandwatch.ledger.desk import backlogs
from bandwatch.ledger.desk.differences import Differences, result_differences
from bandwatch.ledger.desk.question import known_names, speller
from bandwatch.ledger.desk.report import Report
from bandwatch.ledger.entries import MONEY_TYPES, RESETTLEMENT, Revision, Row, own_row, read_output
from bandwatch.ledger.packed.queries import newest_intervals_s
from bandwatch.ledger.statements import COLUMNS, Line, Scope, day_times_s, usd
from bandwatch.ledger.tables import Participants
from bandwatch.markets import MARKETS
from bandwatch.records.times import DAY_S, HOUR_S, floor_hour, format_instant
from bandwatch.records.wire import BadInput, Raw

#: They are entered in one transaction, for which alerts wait.
MAX_CHANGES = 50_000
#: PostgreSQL ends a transaction that is silent for a few seconds.
_ROWS_PER_STEP = 2000
#: The results that belong to a day. Alerts are left alone, and so is what a registration or a whole month sets.
RESETTLED_TYPES = (
    *MONEY_TYPES,
    *("interval", "deviation", "hour", "performance", "site_performance", "reserve_response", "event"),
    *("event_performance", "data_quality", "baseline_explanation", "net_position", "zone_performance"),
)
_COLUMNS = (*COLUMNS["hour"], "before_usd", "now_usd", "change_usd", "change", "determinants")
_NOT_THE_CALLERS = "this token may not settle those resources on those days"


class Change(NamedTuple):
    #: The ledger's highest revision, if it has one.
    stored: Revision | None
    row: Row
    differences: Differences


class Resettlement:
    """What the replay of some files gives for some resources and days.

    An aggregate and its sites are resettled together, whichever is named. So are a common bus group and its members.
    """

    def __init__(
        self,
        results: Iterable[bytes],
        resource_ids: Collection[str],
        first_day: date,
        last_day: date,
        participants: Participants,
    ) -> None:
        if last_day < first_day:
            raise BadInput("last_day: is before first_day")
        self._previewed: list[Change] = []
        self._scope = Scope(first_day, last_day, participants=participants)
        self._times_s = range(
            day_times_s(str(first_day), None).start - DAY_S, day_times_s(str(last_day), None).stop + DAY_S
        )
        of_days, aggregates = [], defaultdict(set)
        for entry, row in (read_output(result, 0) for result in results):
            if row.type in RESETTLED_TYPES and self._scope.has_day(row.day) and row.status != "retracted":
                of_days.append((row, entry.aggregate))
                aggregates[row.resource_id or ""].add(entry.aggregate)
        spelled = dict(zip(resource_ids, map(speller(aggregates), resource_ids), strict=True))
        if absent := [name for name, found in spelled.items() if found is None]:
            raise BadInput(
                f"on those days the files give results for {listed(sorted(aggregates)) or 'no resource'}, "
                f"and none for {listed(absent)}; they must hold all the input of those days, and the registrations"
            )
        self._named = sorted(set(filter(None, spelled.values())))
        wholes = {*self._named, *filter(None, (each for name in self._named for each in aggregates[name]))}
        groups = {_evaluated_as(row) for row, _ in of_days if row.resource_id in wholes} - MARKETS.keys()
        self._rows = {
            row.id: row
            for row, aggregate in of_days
            if {row.resource_id, aggregate} & wholes or _evaluated_as(row) in groups
        }
        if participants is not None and any(row.participant not in participants for row in self._rows.values()):
            raise BadInput("the files register a resource to a participant that this token may not settle")

    def _changes(self, connection: sql.Connection) -> list[Change]:
        names = {row.resource_id or "" for row in self._rows.values()}
        participants, stored = self._scope.participants, dict[str, Revision]()
        if participants is not None and not known_names(connection, "resource_id", participants).issuperset(names):
            raise BadInput(_NOT_THE_CALLERS)
        for history in reading.histories(connection, names, RESETTLED_TYPES, self._times_s):
            highest = max(history, key=lambda each: each.revision)
            if highest.id in self._rows or self._scope.has_day(key_of(highest).day):
                stored[highest.id] = highest
        if not all(each.is_visible_to(participants) for each in stored.values()):
            raise BadInput(_NOT_THE_CALLERS)
        changes = []
        for result_id in sorted({*stored, *self._rows}):
            before = stored.get(result_id)
            record = before and orjson.loads(before.body)
            row = self._rows.get(result_id) or _retraction(record or {})
            if found := result_differences(record, orjson.loads(row.body)):
                changes.append(Change(before, row, found))
        if len(changes) > MAX_CHANGES:
            raise BadInput(f"over {MAX_CHANGES:,} results would change; resettle fewer days or resources at a time")
        return changes

    def preview(self, connection: sql.Connection) -> Report:
        """A line for each amount that would change. Its `confirmation` stands for all the changes."""
        changes = self._previewed = self._changes(connection)
        lines = [_line(change) for change in changes if change.row.type in MONEY_TYPES]
        summary = {"changed": dict(Counter(change.row.type for change in changes)), "confirmation": _digest(changes)}
        warnings = backlogs.waiting(connection, counted=self._scope.participants is None).warnings
        return Report("Resettlement", _COLUMNS, lines, "change_usd", summary, [*self._cautions(connection), *warnings])

    def _cautions(self, connection: sql.Connection) -> Iterator[str]:
        rows = [change.row for change in self._previewed]
        if others := sorted({row.resource_id or "" for row in rows} - {*self._named}):
            yield f"this also changes {listed(others)}, since an aggregate or a group is resettled whole"
        if in_window := _within_window(connection, rows):
            yield (
                f"the workers may still take corrections to these days for {listed(in_window)}, and their next one "
                "would undo this; send them the files with `bandwatch publish` instead"
            )
        if withdrawn := sum(row.status == "retracted" for row in rows):
            yield f"{counted(withdrawn, 'result')} would be withdrawn: check that the files hold all the input"
        if lacking := sum(row.status == "provisional" for row in rows):
            yield f"{counted(lacking, 'result')} would be provisional: the files lack readings or prices"
        charges = [row for row in rows if row.type == "charge"]
        if any(row.market in MARKETS and row.kind in MARKETS[row.market].distributed for row in charges):
            yield "distributions follow from all of a market's charges, and change only if the market is named too"
        if any(_evaluated_as(row) in MARKETS for row in charges):
            yield "some of the amounts are netted over a participant's resources, so the files must hold them all"

    def enter(self, database: Database, confirmation: str, by: str | None, files: Collection[str]) -> None:
        """Enter what `preview` found. Raises BadInput, and enters nothing, unless that is what was confirmed."""
        changes = self._previewed
        rows = self._entries(changes, confirmation, by, files) if changes else []
        with database.writing() as connection:
            if _digest(changes) != confirmation or not _still_stand(connection, changes):
                raise BadInput("confirmation: the ledger or the files have changed since; look at the difference again")
            for first in range(0, len(rows), _ROWS_PER_STEP):
                writing.append(connection, rows[first : first + _ROWS_PER_STEP])

    def _entries(self, changes: list[Change], confirmation: str, by: str | None, files: Collection[str]) -> list[Row]:
        """The revision is the lowest that wins, so that a worker's later one wins in turn."""
        revision = 1 + max((change.stored.revision for change in changes if change.stored), default=0)
        owners = {change.row.participant for change in changes}
        note = {"type": RESETTLEMENT, "id": f"{RESETTLEMENT}/{confirmation}", "revision": 0, "by": by}
        about = {"resource_ids": self._named, "first_day": self._scope.first_day, "last_day": self._scope.last_day}
        more = {
            "participant": owners.pop() if len(owners) == 1 else None,
            "files": list(files),
            "results": len(changes),
        }
        stamp = {"revision": revision, RESETTLEMENT: note["id"]}
        records: list[Raw] = [note | about | more, *(orjson.loads(change.row.body) | stamp for change in changes)]
        return [own_row(record, time.time()) for record in records]


def _evaluated_as(row: Row) -> str:
    """The resource, group or market whose name is in the id."""
    return row.id.split("/")[1]


def _within_window(connection: sql.Connection, rows: list[Row]) -> list[str]:
    """The resources for which a row is within the longest window. That is counted back from their newest readings."""
    now_s, last_s = (
        int(time.time()),
        {row.resource_id or "": row.time_s for row in sorted(rows, key=lambda row: row.time_s)},
    )
    newest_s = newest_intervals_s(connection, now_s, None)
    return sorted(
        name for name, time_s in last_s.items() if time_s >= newest_s.get(name, now_s) - MAX_WINDOW_DAYS * DAY_S
    )


def _still_stand(connection: sql.Connection, changes: list[Change]) -> bool:
    """Whether none of the results that are to change has had a higher revision since it was compared."""
    by_hour = defaultdict(list)
    for change in changes:
        by_hour[floor_hour((change.stored or change.row).time_s)].append(change)
    for hour_s, some in by_hour.items():
        names, times_s = {change.row.resource_id or "" for change in some}, range(hour_s, hour_s + HOUR_S)
        histories = reading.histories(connection, names, RESETTLED_TYPES, times_s, bodies=False)
        highest = {history[0].id: max(each.revision for each in history) for history in histories}
        if any(highest.get(row.id) != (stored and stored.revision) for stored, row, _ in some):
            return False
    return True


def _retraction(record: Raw) -> Row:
    outbox = Outbox(0, [])
    retract(
        record["id"],
        record["resource_id"],
        {name: record.get(name) for name in naming_fields_of(record["type"])},
        outbox,
    )
    (((_, body),),) = outbox.results.values()
    return read_output(body, 0)[1]


def _digest(changes: list[Change]) -> str:
    content = [
        (stored and stored.revision, row.id, orjson.loads(row.body) | {"revision": 0}) for stored, row, _ in changes
    ]
    return blake2b(orjson.dumps(content), digest_size=12).hexdigest()


def _line(change: Change) -> Line:
    stored, row, found = change
    stood = stored is not None and stored.status != "retracted"
    before, after = stored.amount_cents if stored and stood else None, row.amount_cents
    amounts = (None if cents is None else usd(cents) for cents in (before, after, (after or 0) - (before or 0)))
    kind = "withdrawn" if row.status == "retracted" else "revised" if stood else "new"
    names = (row.day, row.market, row.participant, row.resource_id, format_instant(row.time_s), row.kind)
    determinants = {name: values for name, values in found.items() if name != "amount_usd"}
    return dict(zip(_COLUMNS, (*names, *amounts, kind, determinants), strict=True))
