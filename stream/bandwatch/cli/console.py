"""`bandwatch console`"""

import asyncio
import gc
import logging
import signal
import sys
from contextlib import suppress
from math import inf

import click
import uvloop
from prometheus_client import CollectorRegistry, ProcessCollector

from bandwatch.cli.console_options import database_option, receiver_options
from bandwatch.cli.options import connection_options, option, rules_option
from bandwatch.cli.skip_option import skip_offset_option
from bandwatch.cli.token_option import access_options
from bandwatch.console.api.server import serve_console
from bandwatch.console.delivery.receivers import Receiver
from bandwatch.console.settings import ConsoleSettings
from bandwatch.console.topic_reader import TOPICS_BY_READER
from bandwatch.kafka.connection import Connection
from bandwatch.ledger.database import Database
from bandwatch.markets.rulebook import RuleBook
from bandwatch.web.access import Access
from bandwatch.web.tokens import is_loopback


@click.command()
@connection_options
@database_option
@option("--host", default=ConsoleSettings.host, help="Any but loopback needs --token or --tokens.")
@option("--port", type=click.IntRange(1, 65535), default=ConsoleSettings.port)
@access_options("console")
@receiver_options
@option(
    "--interval-days",
    type=click.IntRange(1, 36_500),
    default=ConsoleSettings.interval_days,
    help="How long the ledger keeps interval history. All else is kept for good.",
)
@option(
    "--stale-minutes",
    type=click.IntRange(0),
    default=ConsoleSettings.stale_after_s // 60,
    help="How overdue the whole fleet's readings are when the page calls its data stale; 0 never does.",
)
@option(
    "--history-minutes",
    type=click.IntRange(0),
    default=ConsoleSettings.history_after_s // 60,
    help="An alert raised this long after what it is about is history, and is sent to nobody; 0 sends all.",
)
@skip_offset_option([topic for topics in TOPICS_BY_READER.values() for topic in topics])
@rules_option
def console(
    connection: Connection,
    database: Database,
    host: str,
    port: int,
    access: Access,
    receivers: tuple[Receiver, ...],
    interval_days: int,
    stale_minutes: int,
    history_minutes: int,
    skip_offsets: frozenset[tuple[str, int, int]],
    rulebook: RuleBook,
) -> None:
    """Keep the ledger, serve the operators' page and the API, and deliver alerts."""
    if not access.needs_token and not is_loopback(host):
        cause = "can be reached from other machines, so it needs --token or --tokens"
        raise click.UsageError(f"--host {host or repr(host)} {cause}")
    after_s = (stale_minutes * 60 or inf, history_minutes * 60 or inf)
    settings = ConsoleSettings(
        connection, database, host, port, access, receivers, rulebook, interval_days, *after_s, skip_offsets
    )
    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s", level=logging.ERROR)
    logging.getLogger("bandwatch").setLevel(logging.INFO)
    # A burst makes tens of thousands of short-lived objects, and an alert's thread should not wait on it.
    gc.set_threshold(50_000, 20, 100)
    sys.setswitchinterval(0.001)
    try:
        uvloop.run(_until_stopped(settings))
    except OSError as error:
        raise click.ClickException(str(error)) from None


async def _until_stopped(settings: ConsoleSettings) -> None:
    registry = CollectorRegistry()
    ProcessCollector(registry=registry)
    serving = asyncio.create_task(serve_console(settings, registry))
    for stop_signal in (signal.SIGTERM, signal.SIGINT):
        asyncio.get_running_loop().add_signal_handler(stop_signal, serving.cancel)
    with suppress(asyncio.CancelledError):
        await serving
