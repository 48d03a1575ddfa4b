"""`bandwatch statement` with no subcommand."""

from pathlib import Path
from typing import get_args

import click
from click.core import ParameterSource

from bandwatch.cli.file_flags import date_order_option, table_options
from bandwatch.cli.options import EXISTING_FILE, FILE_OR_STDIN, option
from bandwatch.cli.render.statement import print_report
from bandwatch.cli.statement.options import (
    INSTANT_MS,
    as_of_option,
    format_option,
    ledger_option,
    period_option,
    results_option,
    scope_options,
)
from bandwatch.files.named_columns import TableReader
from bandwatch.files.operator_statement import read_code_map, read_operator_statement
from bandwatch.ledger.database import Database
from bandwatch.ledger.desk import charge_codes, comparison
from bandwatch.ledger.desk import statement as statements
from bandwatch.ledger.desk.event_hours import event_hours, event_hours_report
from bandwatch.ledger.desk.question import understand
from bandwatch.ledger.desk.statement import Per
from bandwatch.ledger.statements import FILTERS, Detail, Scope
from bandwatch.tariff.money import to_cents


@click.group(invoke_without_command=True, subcommand_metavar="[COMMAND [ARGS]...]")
@ledger_option
@results_option
@scope_options(*FILTERS)
@period_option
@option(
    "--by",
    type=click.Choice(get_args(Detail)),
    help="What each line totals (default: participant; with --since, hour).",
)
@option("--per", type=click.Choice(get_args(Per)), help="Whether a line is for a day (the default) or a month.")
@as_of_option
@option("--since", "since_ms", metavar="TIME", callback=INSTANT_MS, help="List what has changed since then.")
@option("--performance", is_flag=True, help="List event hours in MW, as PJM and ISO New England measure them.")
@option("--compare", type=FILE_OR_STDIN, help="List the differences from the amounts of a market operator's statement.")
@option("--codes", type=EXISTING_FILE, help="A map of that file's charge codes, in place of the saved one.")
@option("--tolerance", type=click.FloatRange(0, 1e9), default=0, help="Ignore differences up to this many dollars.")
@option("--credits-positive", is_flag=True, help="In that file, what the participant is paid is positive.")
@date_order_option
@table_options
@format_option
def statement(
    database: Database,
    results: Path | None,
    scope: Scope,
    period: str | None,
    by: Detail | None,
    per: Per | None,
    since_ms: int | None,
    performance: bool,
    compare: Path | None,
    codes: Path | None,
    tolerance: float,
    credits_positive: bool,
    tables: TableReader,
    form: str,
) -> None:
    """Total the charges and credits, close a period, and resettle. Positive: the participant pays."""
    context = click.get_current_context()
    if context.invoked_subcommand is not None:
        if any(context.get_parameter_source(name) is ParameterSource.COMMANDLINE for name in context.params):
            raise click.UsageError(f"give the flags after `{context.invoked_subcommand}`")
        return
    as_of_ms, is_live = scope.as_of_ms, results is None
    misuses = {
        "--since, --as-of and --period need the ledger's history, which --results does not have": results
        and (since_ms or as_of_ms or period),
        "--compare goes with none of --since, --by and --per: the file's columns set the lines": compare
        and (since_ms or by or per),
        "--performance goes with none of --compare, --since, --by, --per and --charge-type": performance
        and (compare or since_ms or by or per or scope.charge_type),
        "--period goes with neither --as-of nor --since; `statement adjustments` lists its changes": period
        and (since_ms or as_of_ms),
        "--codes needs --compare": codes and not compare,
        "--as-of is before --since": since_ms and as_of_ms and as_of_ms < since_ms,
    }
    if misuse := next((text for text, applies in misuses.items() if applies), None):
        raise click.UsageError(misuse)
    theirs = None if compare is None else read_operator_statement(compare, tables, credits_positive)
    with database.reading() as connection:
        question = understand(connection, scope, period)
        if performance:
            report = event_hours_report(connection, question, is_live)
        elif theirs is not None:
            code_map = (
                charge_codes.checked(read_code_map(codes, tables))
                if codes
                else charge_codes.saved_codes(connection, question.scope)
            )
            report = comparison.compare(connection, question, theirs, code_map, to_cents(tolerance), is_live)
        elif since_ms is not None:
            report = statements.changes_since(
                connection, question, by or ("participant" if per else "hour"), per or "day", since_ms
            )
        else:
            report = statements.statement(connection, question, by or "participant", per or "day", is_live)
            if next(event_hours(connection, question.scope), None):
                click.echo("note: there are also event hours, measured in MW; --performance lists them", err=True)
    print_report(report, form)
