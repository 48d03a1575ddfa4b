"""`bandwatch doctor`"""

import asyncio

import click

from bandwatch.cli.options import connection_options, option
from bandwatch.engine.settings import MAX_WINDOW_DAYS
from bandwatch.kafka.checkup import check
from bandwatch.kafka.connection import Connection
from bandwatch.kafka.rights import TOPIC_RIGHTS
from bandwatch.kafka.shortfalls import Finding
from bandwatch.kafka.topics import UNREACHABLE


@click.command()
@connection_options
@option(
    "--for",
    "commands",
    type=click.Choice(list(TOPIC_RIGHTS)),
    multiple=True,
    default=["worker"],
    help="The command whose rights this login should have. May be repeated.",
)
@option(
    "--window-days",
    type=click.IntRange(2, MAX_WINDOW_DAYS),
    default=MAX_WINDOW_DAYS,
    help="The workers' correction window, which the topics' retention must cover.",
)
@option("--strict", is_flag=True, help="Exit with status 1 after a warning too.")
def doctor(connection: Connection, commands: tuple[str, ...], window_days: int, strict: bool) -> None:
    """Check the broker, rights and topics, and say how to mend them. It changes nothing."""
    findings = asyncio.run(_report(connection, list(dict.fromkeys(commands)), window_days))
    errors = sum(finding.fatal for finding in findings)
    click.echo(f"errors: {errors}, warnings: {len(findings) - errors}")
    if errors or (strict and findings):
        raise SystemExit(1)


async def _report(connection: Connection, commands: list[str], window_days: int) -> list[Finding]:
    found: list[Finding] = []
    try:
        async for subject, findings in check(connection, commands, window_days):
            found += _show(subject, findings)
    except UNREACHABLE as error:
        remedy = "The remaining checks need the broker. Mend this, and run them again."
        found += _show("connection", [Finding(str(connection.unreachable(error)), remedy, fatal=True)])
    return found


def _show(subject: str, findings: list[Finding]) -> list[Finding]:
    if not findings:
        click.echo(f"ok       {subject}")
    for finding in findings:
        click.echo(f"{'ERROR' if finding.fatal else 'warning':8} {subject}: {finding.problem}\n{'':8} {finding.remedy}")
    return findings
