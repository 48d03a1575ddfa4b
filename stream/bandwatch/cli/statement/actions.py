"""The subcommands of `statement` that add to the ledger. Each records the name of the user who runs it."""

import getpass
import sys
import time
from datetime import date
from pathlib import Path
from typing import get_args

import click

from bandwatch.cli.file_flags import SCOPE_HELP, table_options
from bandwatch.cli.input_files import InputFiles, file_arguments
from bandwatch.cli.options import FILE_OR_STDIN, option, rules_option
from bandwatch.cli.render.statement import print_report
from bandwatch.cli.statement.options import DAY, NAME, format_option, ledger_option, scope_options
from bandwatch.engine.replay import Replay
from bandwatch.files.named_columns import TableReader
from bandwatch.files.operator_statement import read_code_map
from bandwatch.files.source import counted
from bandwatch.ledger.database import Database
from bandwatch.ledger.desk import charge_codes
from bandwatch.ledger.desk.closing import close_period
from bandwatch.ledger.desk.question import understand
from bandwatch.ledger.desk.resettlement import Resettlement
from bandwatch.ledger.desk.reviews import Review, note_review, reviews_report, today_at
from bandwatch.ledger.desk.statement import statement
from bandwatch.ledger.statements import Scope
from bandwatch.markets.rulebook import RuleBook
from bandwatch.tariff.review_periods import Step


def _user() -> str | None:
    try:
        return getpass.getuser()
    except (KeyError, OSError):
        return None


def _days(scope: Scope) -> tuple[date, date]:
    if scope.first_day is None or scope.last_day is None:
        raise click.UsageError("give --month, or both --from and --to")
    return scope.first_day, scope.last_day


@click.command()
@click.argument("name", callback=NAME)
@ledger_option
@scope_options("participant", "market")
@format_option
def close(database: Database, name: str, scope: Scope, form: str) -> None:
    """Close some days under a name, so that their totals hold still."""
    _days(scope)
    closed = close_period(database, name, scope, _user(), time.time())
    with database.reading() as connection:
        print_report(statement(connection, understand(connection, closed, name.strip()), "participant", "month"), form)


@click.command(epilog=SCOPE_HELP)
@ledger_option
@option("--resource", "resource_ids", multiple=True, required=True, help="Whose results to resettle. May be repeated.")
@scope_options()
@option("--yes", is_flag=True, help="Enter the difference without asking.")
@rules_option
@format_option
@file_arguments
def resettle(
    database: Database,
    files: InputFiles,
    resource_ids: tuple[str, ...],
    scope: Scope,
    yes: bool,
    rulebook: RuleBook,
    form: str,
) -> None:
    """Replay files, show how they differ from the ledger, and enter that as new revisions.

    The files must hold all that those days' results follow from: registrations, instructions, awards, prices, readings,
    and the earlier days that a baseline needs.
    """
    first_day, last_day = _days(scope)
    run = Replay(rulebook, time.time())
    for chunk in files.chunks():
        files.reject(chunk, run.add(chunk.records))
    files.finish("replayed")
    results = (result for block in run.results() for result in block)
    resettlement = Resettlement(results, resource_ids, first_day, last_day, None)
    with database.reading() as connection:
        report = resettlement.preview(connection)
    print_report(report, form)
    if not (changed := report.summary["changed"]):
        click.echo("the ledger already agrees with the files", err=True)
        return
    by_type = ", ".join(f"{count:,} {type_}" for type_, count in changed.items())
    what = f"{counted(sum(changed.values()), 'revision')} ({by_type})"
    if not (yes or (sys.stdin.isatty() and click.confirm(f"Enter {what}?", err=True))):
        click.echo(f"nothing was entered; --yes enters {what}", err=True)
        return
    resettlement.enter(database, report.summary["confirmation"], _user(), [source.name for source in files.sources])
    click.echo(f"entered {what}", err=True)


@click.command()
@click.argument("day", callback=DAY)
@click.argument("step", type=click.Choice(get_args(Step)))
@ledger_option
@option("--on", "taken_on", callback=DAY, metavar="DAY", help="When the step was taken (default: today).")
@option("--participant", callback=NAME)
@option("--resource", "resource_id", callback=NAME)
@option("--note", default="", callback=NAME, help="Such as the operator's reference.")
@format_option
def review(
    database: Database,
    day: date,
    step: Step,
    taken_on: date | None,
    participant: str | None,
    resource_id: str | None,
    note: str,
    form: str,
) -> None:
    """Note a step in MISO's review of an operating day's settlement. The console alerts before its limit runs out."""
    now_s = time.time()
    taken_on = taken_on or today_at(now_s)
    noted = Review(
        day=day, participant=participant, resource_id=resource_id, step=step, taken_on=taken_on, by=_user(), note=note
    )
    print_report(reviews_report([note_review(database, noted, None, now_s)], now_s), form)


@click.command()
@click.argument("file", required=False, type=FILE_OR_STDIN)
@ledger_option
@option("--participant", callback=NAME, help="For a map that is only for this participant's statements.")
@table_options
@format_option
def codes(database: Database, file: Path | None, participant: str | None, tables: TableReader, form: str) -> None:
    """Save a map of the operator's charge codes for --compare; or, with no file, print the saved one."""
    scope = Scope(participant=participant)
    if file is not None:
        charge_codes.save_codes(database, read_code_map(file, tables), scope, _user())
    with database.reading() as connection:
        print_report(charge_codes.codes_report(connection, understand(connection, scope)), form)


COMMANDS = (close, resettle, review, codes)
