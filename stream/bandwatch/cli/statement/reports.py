"""The subcommands of `statement` that only read."""

import time
from pathlib import Path
from typing import get_args

import click

from bandwatch.cli.options import option
from bandwatch.cli.render.statement import print_report
from bandwatch.cli.statement import options
from bandwatch.ledger.database import Database
from bandwatch.ledger.desk.adjustments import adjustments
from bandwatch.ledger.desk.periods import periods_report
from bandwatch.ledger.desk.question import understand
from bandwatch.ledger.desk.rejections import rejections
from bandwatch.ledger.desk.reviews import noted_reviews, reviews_report
from bandwatch.ledger.desk.site_shares import SharesPer, site_shares
from bandwatch.ledger.statements import FILTERS, Scope


@click.command("periods")
@options.ledger_option
@options.format_option
def list_periods(database: Database, form: str) -> None:
    """List the closed periods."""
    with database.reading() as connection:
        print_report(periods_report(connection, None), form)


@click.command("adjustments")
@click.argument("period", callback=options.NAME)
@options.ledger_option
@options.scope_options(*FILTERS)
@options.format_option
def list_adjustments(database: Database, period: str, scope: Scope, form: str) -> None:
    """List each change to a period since it was closed."""
    with database.reading() as connection:
        print_report(adjustments(connection, understand(connection, scope, period)), form)


@click.command("rejected")
@options.ledger_option
@options.scope_options("participant", "market", "resource_id")
@options.period_option
@options.format_option
def list_rejected(database: Database, scope: Scope, period: str | None, form: str) -> None:
    """List the rejected input that may belong to some days."""
    with database.reading() as connection:
        print_report(rejections(connection, understand(connection, scope, period)), form)


@click.command("shares")
@options.ledger_option
@options.results_option
@options.scope_options(*FILTERS)
@option("--site", callback=options.NAME, help="Only this site's shares. --resource names its aggregate.")
@options.period_option
@options.as_of_option
@option("--per", type=click.Choice(get_args(SharesPer)), default="month", help="What time a line is for.")
@options.format_option
def list_shares(
    database: Database,
    results: Path | None,
    scope: Scope,
    site: str | None,
    period: str | None,
    per: SharesPer,
    form: str,
) -> None:
    """Share each aggregate's amounts out to its sites."""
    if results and (period or scope.as_of_ms):
        raise click.UsageError("--as-of and --period need the ledger's history, which --results does not have")
    with database.reading() as connection:
        print_report(site_shares(connection, understand(connection, scope, period), per, site, results is None), form)


@click.command("reviews")
@options.ledger_option
@options.format_option
def list_reviews(database: Database, form: str) -> None:
    """List the days whose review has been noted, with their time limits."""
    with database.reading() as connection:
        print_report(reviews_report(noted_reviews(connection, None), time.time()), form)


COMMANDS = (list_periods, list_adjustments, list_rejected, list_shares, list_reviews)
