"""`bandwatch statement`"""

import sys
import tempfile
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from typing import Any, get_args

import click
import orjson

from bandwatch.cli.columns import table_options
from bandwatch.cli.console_options import database_option
from bandwatch.cli.operator_statement import read_operator_statement
from bandwatch.cli.options import option
from bandwatch.cli.render.tables import market_time, print_table
from bandwatch.files.csv_writer import write_csv
from bandwatch.files.hints import Flag
from bandwatch.files.jsonl import read_jsonl
from bandwatch.files.stamps import DATE_ORDERS
from bandwatch.ledger import statements, writing
from bandwatch.ledger.database import Database
from bandwatch.ledger.entries import MONEY_TYPES, own_row
from bandwatch.ledger.statements import Detail, Scope
from bandwatch.records.times import parse_instant
from bandwatch.records.wire import BadInput
from bandwatch.tariff.money import to_cents

_DAY = click.DateTime(["%Y-%m-%d"])
_FILE = click.Path(exists=True, dir_okay=False, allow_dash=True, path_type=Path)


def _instant(_context: click.Context, _parameter: click.Parameter, text: str | None) -> datetime | None:
    try:
        return None if text is None else parse_instant(text)
    except ValueError as error:
        raise click.BadParameter(f"{text!r} {error}") from None


@click.command()
@database_option
@option("--results", type=_FILE, help="Total the output of `replay --format jsonl` (- for stdin), and not the ledger.")
@option("--from", "first_day", type=_DAY, metavar="DAY", help="The first day, in each market's time.")
@option("--to", "last_day", type=_DAY, metavar="DAY", help="The last day, inclusive.")
@option("--participant")
@option("--market")
@option("--by", type=click.Choice(get_args(Detail)), help="How fine the lines are (participant; with --since, hour).")
@option("--as-of", metavar="TIME", callback=_instant, help="The statement as the ledger stood then.")
@option("--since", metavar="TIME", callback=_instant, help="List what has changed since then.")
@option("--performance", is_flag=True, help="List event hours in MW, which is how PJM and ISO New England are judged.")
@option("--compare", type=_FILE, help="List the differences from the amounts of a market operator's statement.")
@option("--tolerance", type=click.FloatRange(0, 1e9), default=0, help="Dollars of difference to pass over.")
@option("--credits-positive", is_flag=True, help="In that file, what the participant is paid is positive.")
@option("--date-order", type=click.Choice(DATE_ORDERS), help="For its dates such as 01/02/2025.")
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
    date_order: str | None,
    flags: list[Flag],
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
            _print(
                "Event hours", statements.EVENT_HOUR_COLUMNS, statements.event_hours(database, scope, as_of), None, form
            )
        elif compare is not None:
            theirs = read_operator_statement(compare, [*flags, Flag("date_order", date_order)], credits_positive)
            lines = theirs.differences(database, scope, as_of, to_cents(tolerance))
            _print("Differences", (*theirs.columns, *statements.DIFFERENCE_FIGURES), lines, "difference_usd", form)
        elif since is not None:
            columns = statements.COLUMNS[by or "hour"]
            lines = statements.changes_since(database, scope, columns, since, as_of)
            _print("Changes", (*columns, *statements.CHANGE_FIGURES), lines, "change_usd", form)
        else:
            columns = statements.COLUMNS[by or "participant"]
            lines = statements.lines(columns, statements.totals(database, scope, columns, as_of))
            _print("Statement", (*columns, *statements.FIGURES), lines, "amount_usd", form)
            if statements.event_hours(database, scope, as_of, limit=1):
                click.echo("note: there are also event hours, judged in MW; --performance lists them", err=True)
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


def _print(title: str, columns: Sequence[str], lines: list[dict[str, Any]], summed: str | None, form: str) -> None:
    total = {} if summed is None else {"total_usd": statements.sum_usd(line[summed] for line in lines)}
    if form == "csv":
        write_csv(sys.stdout, columns, lines)
    elif form == "json":
        click.echo(orjson.dumps({"lines": lines} | total, default=str, option=orjson.OPT_INDENT_2))
    else:
        for line in lines:
            if "hour_start" in line:
                line["hour_start"] = market_time(line["hour_start"], line.get("market"))
        print_table(title, columns, [[line[name] for name in columns] for line in lines])
        sums = "".join(f"; {summed} sums to {amount_usd:,}" for amount_usd in total.values())
        click.echo(f"{len(lines):,} line{'s' * (len(lines) != 1)}{sums}")
    if summed and (unpriced := sum(line.get("unpriced", line[summed] is None) for line in lines)):
        click.echo(f"warning: the total leaves out {unpriced:,} with no price yet", err=True)
