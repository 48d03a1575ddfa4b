"""The flags that the statement's commands share."""

import functools
import re
import tempfile
import time
from calendar import monthrange
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from datetime import date
from pathlib import Path
from typing import Any

import click
import orjson

from bandwatch.cli.console_options import database_option
from bandwatch.cli.options import FILE_OR_STDIN, Command, option, parsed_by, with_options
from bandwatch.cli.render.statement import FORMS
from bandwatch.files.jsonl import read_jsonl
from bandwatch.ledger import writing
from bandwatch.ledger.database import Database
from bandwatch.ledger.entries import MONEY_TYPES, own_row
from bandwatch.ledger.statements import Scope
from bandwatch.records.times import parse_instant
from bandwatch.records.wire import BadInput

_STATED_TYPES = (*MONEY_TYPES, "performance", "hour", "enrolment", "site_performance")


def _day(text: str) -> date:
    try:
        return date(*time.strptime(text, "%Y-%m-%d")[:3])
    except ValueError:
        raise ValueError(f"{text!r} is not a day such as 2025-07-15") from None


def _month(text: str) -> tuple[date, date]:
    try:
        first = _day(f"{text}-01")
    except ValueError:
        raise ValueError(f"{text!r} is not a month such as 2025-07") from None
    return first, first.replace(day=monthrange(first.year, first.month)[1])


def _name(text: str) -> str:
    if re.search(r"[\x00-\x1f\ud800-\udfff]", text):
        raise ValueError("has a character that no name can have")
    return text


DAY, NAME = parsed_by(_day), parsed_by(_name)
INSTANT_MS = parsed_by(lambda text: round(parse_instant(text).timestamp() * 1000))
format_option = option("--format", "form", type=click.Choice(FORMS), default="table")
period_option = option(
    "--period", metavar="NAME", callback=NAME, help="A closed period, as it stood when it was closed."
)
as_of_option = option("--as-of", "as_of_ms", metavar="TIME", callback=INSTANT_MS, help="As the ledger stood then.")
results_option = option(
    "--results",
    type=FILE_OR_STDIN,
    help="Read the output of `replay --format jsonl` (- for stdin), and not the ledger.",
)
_DAY_OPTIONS = (
    option("--from", "first_day", callback=DAY, metavar="DAY", help="The first day, in each market's time."),
    option("--to", "last_day", callback=DAY, metavar="DAY", help="The last day, inclusive."),
    option("--month", callback=parsed_by(_month), metavar="YYYY-MM", help="In place of --from and --to."),
)
_FILTER_FLAGS = {
    "participant": "--participant",
    "market": "--market",
    "resource_id": "--resource",
    "charge_type": "--charge-type",
}


def scope_options(*filters: str) -> Callable[[Command], Command]:
    """Add the flags for days and for these filters, and pass them to the command, with any --as-of, as `scope`."""

    def add(command: Command) -> Command:
        @functools.wraps(command)
        def with_scope(
            first_day: date | None, last_day: date | None, month: tuple[date, date] | None, **arguments: Any
        ) -> Any:
            if month and (first_day or last_day):
                raise click.UsageError("--month goes with neither --from nor --to")
            if first_day and last_day and last_day < first_day:
                raise click.UsageError("--to is before --from")
            others = {name: arguments.pop(name, None) for name in (*filters, "as_of_ms")}
            first_day, last_day = month or (first_day, last_day)
            return command(scope=Scope(first_day, last_day, **others), **arguments)

        flags = [option(_FILTER_FLAGS[name], name, callback=NAME) for name in filters]
        return with_options(with_scope, (*_DAY_OPTIONS, *flags))

    return add


def ledger_option(command: Command) -> Command:
    """Add --db, and pass the command that ledger as `database`; or, given --results, a ledger of those."""

    @functools.wraps(command)
    def with_ledger(database: Database, **arguments: Any) -> Any:
        try:
            if arguments.get("results") is not None:
                with _ledger_of(arguments["results"]) as temporary:
                    return command(database=temporary, **arguments)
            if click.get_current_context().invoked_subcommand is None:
                database.require_current()
            return command(database=database, **arguments)
        except BadInput as error:
            raise click.ClickException(str(error)) from None

    return database_option(with_ledger)


@contextmanager
def _ledger_of(path: Path) -> Iterator[Database]:
    """A total from part of a file would be wrong, so any fault in it stops the statement."""
    with (
        tempfile.TemporaryDirectory(prefix="bandwatch-") as folder,
        closing(Database(f"{folder}/results.db")) as database,
        click.open_file(path, "rb") as stream,
    ):
        database.migrate()
        for chunk in read_jsonl(stream, str(path)):
            rows = []
            for position, record in enumerate(chunk.records):
                try:
                    if not isinstance(record, dict) or "id" not in record:
                        raise BadInput("is not a result; make those with `bandwatch replay FILE --format jsonl`")
                    if record.get("type") in _STATED_TYPES:
                        rows.append(own_row(record, 0))
                except (BadInput, orjson.JSONEncodeError) as error:
                    chunk.problems.append(chunk.problem_at(position, str(error)))
            if chunk.problems:
                raise click.ClickException(str(chunk.problems[0]))
            writing.record(database, rows)
        yield database
