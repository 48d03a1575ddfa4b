"""`bandwatch statement`"""

import tempfile
from dataclasses import replace
from datetime import date, datetime
from pathlib import Path
from typing import get_args

import click
import orjson

from bandwatch.cli.console_options import database_option
from bandwatch.cli.file_flags import date_order_option, table_options
from bandwatch.cli.options import FILE_OR_STDIN, option, parsed_by
from bandwatch.cli.render.statement import print_lines
from bandwatch.files.jsonl import read_jsonl
from bandwatch.files.named_columns import TableReader
from bandwatch.files.operator_statement import OperatorStatement, read_operator_statement
from bandwatch.ledger import statements, writing
from bandwatch.ledger.database import Database
from bandwatch.ledger.entries import MONEY_TYPES, own_row
from bandwatch.ledger.statements import Detail, Key, Scope, Total
from bandwatch.records.times import parse_instant
from bandwatch.records.wire import BadInput
from bandwatch.tariff.money import to_cents

_DAY = click.DateTime(["%Y-%m-%d"])
_INSTANT = parsed_by(parse_instant)


@click.command()
@database_option
@option(
    "--results",
    type=FILE_OR_STDIN,
    help="Total the output of `replay --format jsonl` (- for stdin), and not the ledger.",
)
@option("--from", "first_day", type=_DAY, metavar="DAY", help="The first day, in each market's time.")
@option("--to", "last_day", type=_DAY, metavar="DAY", help="The last day, inclusive.")
@option("--participant")
@option("--market")
@option(
    "--by",
    type=click.Choice(get_args(Detail)),
    help="What each line totals (default: participant; with --since, hour).",
)
@option("--as-of", metavar="TIME", callback=_INSTANT, help="The statement as the ledger stood then.")
@option("--since", metavar="TIME", callback=_INSTANT, help="List what has changed since then.")
@option("--performance", is_flag=True, help="List event hours in MW, as PJM and ISO New England measure them.")
@option("--compare", type=FILE_OR_STDIN, help="List the differences from the amounts of a market operator's statement.")
@option("--tolerance", type=click.FloatRange(0, 1e9), default=0, help="Ignore differences up to this many dollars.")
@option("--credits-positive", is_flag=True, help="In that file, what the participant is paid is positive.")
@date_order_option
@table_options
@option("--format", "form", type=click.Choice(["table", "csv", "json"]), default="table")
def statement(
    database: Database,
    results: Path | None,
    first_day: datetime | None,
    last_day: datetime | None,
    participant: str | None,
    market: str | None,
    by: Detail | None,
    as_of: datetime | None,
    since: datetime | None,
    performance: bool,
    compare: Path | None,
    tolerance: float,
    credits_positive: bool,
    tables: TableReader,
    form: str,
) -> None:
    """Total the charges by day, participant and charge type. Positive: the participant pays."""
    if first_day and last_day and last_day < first_day:
        raise click.UsageError("--to is before --from")
    if results and (since or as_of):
        raise click.UsageError("--since and --as-of need the ledger's history, which --results does not have")
    if compare and (since or by):
        raise click.UsageError("--compare goes with neither --since nor --by: the file's columns set the lines")
    if performance and (compare or since or by):
        raise click.UsageError("--performance goes with none of --compare, --since and --by")
    if since and as_of and as_of < since:
        raise click.UsageError("--as-of is before --since")
    scope = Scope(first_day and first_day.date(), last_day and last_day.date(), participant, market)
    with tempfile.TemporaryDirectory(prefix="bandwatch-") as folder:
        if results is not None:
            database = _ledger_of(results, Database(f"{folder}/results.db"))
        database.require_current()
        if performance:
            lines = statements.event_hours(database, scope, as_of)
            print_lines("Event hours", statements.EVENT_HOUR_COLUMNS, lines, None, form)
        elif compare is not None:
            theirs = read_operator_statement(compare, tables, credits_positive)
            totals = _comparable_totals(database, theirs, scope, as_of)
            lines = statements.differences_from(*totals, theirs.columns, to_cents(tolerance))
            print_lines("Differences", (*theirs.columns, *statements.DIFFERENCE_FIGURES), lines, "difference_usd", form)
        elif since is not None:
            columns = statements.COLUMNS[by or "hour"]
            lines = statements.changes_since(database, scope, columns, since, as_of)
            print_lines("Changes", (*columns, *statements.CHANGE_FIGURES), lines, "change_usd", form)
        else:
            columns = statements.COLUMNS[by or "participant"]
            lines = statements.lines(columns, statements.totals(database, scope, columns, as_of))
            print_lines("Statement", (*columns, *statements.FIGURES), lines, "amount_usd", form)
            if statements.event_hours(database, scope, as_of, limit=1):
                click.echo("note: there are also event hours, measured in MW; --performance lists them", err=True)
        database.close()


def _ledger_of(path: Path, database: Database) -> Database:
    """A total from part of a file would be wrong, so any fault in it stops the statement."""
    database.migrate()
    with click.open_file(path, "rb") as stream:
        for chunk in read_jsonl(stream, str(path)):
            rows = []
            for position, record in enumerate(chunk.records):
                try:
                    if not isinstance(record, dict) or "id" not in record:
                        raise BadInput("is not a result; make those with `bandwatch replay FILE --format jsonl`")
                    if record.get("type") in (*MONEY_TYPES, "performance"):
                        rows.append(own_row(record, 0))
                except (BadInput, orjson.JSONEncodeError) as error:
                    chunk.problems.append(chunk.problem_at(position, str(error)))
            if chunk.problems:
                raise click.ClickException(str(chunk.problems[0]))
            writing.record(database, rows)
    return database


def _comparable_totals(
    database: Database, theirs: OperatorStatement, scope: Scope, as_of: datetime | None
) -> tuple[dict[Key, Total], dict[Key, Total]]:
    """Ours and theirs. Unless the scope says otherwise, for the days, markets and participants that theirs covers."""
    days = sorted(date.fromisoformat(key[0] or "") for key in theirs.amounts_usd)
    scope = replace(scope, first_day=scope.first_day or days[0], last_day=scope.last_day or days[-1])
    covered = {
        position: {getattr(scope, name)} if getattr(scope, name) else {key[position] for key in theirs.amounts_usd}
        for position, name in enumerate(theirs.columns)
        if name in ("market", "participant")
    }

    def is_covered(key: Key) -> bool:
        is_in_days = str(scope.first_day) <= (key[0] or "") <= str(scope.last_day)
        return is_in_days and all(key[position] in names for position, names in covered.items())

    ours = statements.totals(database, scope, theirs.columns, as_of)
    return (
        {key: total for key, total in ours.items() if is_covered(key)},
        {key: Total(amount_usd) for key, amount_usd in theirs.amounts_usd.items() if is_covered(key)},
    )
