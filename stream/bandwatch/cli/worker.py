"""`bandwatch worker`"""

import asyncio
import gc
import logging
import os
import sys
import tempfile
from pathlib import Path

import click
import uvloop

from bandwatch.cli.clock import Clock, clock_options
from bandwatch.cli.options import connection_options, option, partitions_option, rules_option
from bandwatch.engine.expiry import MAX_WINDOW_DAYS
from bandwatch.engine.fleet import Settings
from bandwatch.engine.store import StateFormatError
from bandwatch.kafka.connection import BrokerError, Connection
from bandwatch.rules.rulebook import RuleBook
from bandwatch.worker.routing import UnknownEnvelope
from bandwatch.worker.settings import WorkerSettings
from bandwatch.worker.worker import Worker

log = logging.getLogger("bandwatch.worker")


@click.command()
@connection_options
@option("--host", default="127.0.0.1", help="Where /metrics, /healthz and /readyz listen.")
@option("--port", type=click.IntRange(1, 65535), default=8066)
@option(
    "--data-dir",
    type=click.Path(file_okay=False, path_type=Path),
    help="Faust's working folder (default: a temporary one). State lives in Kafka, so it may be wiped.",
)
@partitions_option
@rules_option
@option(
    "--window-days",
    type=click.IntRange(2, MAX_WINDOW_DAYS),
    default=7,
    help="How far behind a resource's newest telemetry a correction is still taken.",
)
@option(
    "--stale-minutes",
    type=click.IntRange(0),
    default=10,
    help="How overdue a reading is when telemetry_stale fires; 0 never fires it.",
)
@option(
    "--intervals/--no-intervals",
    default=True,
    help="Send a result for every interval. The console needs them.",
)
@option(
    "--session-timeout",
    type=click.FloatRange(6, 300),
    default=10,
    help="Seconds of silence after which a worker's partitions go to the others.",
)
@option(
    "--expiry-delay",
    type=click.FloatRange(0),
    default=30,
    help="Seconds for which late input is still taken after newer telemetry has moved the window on.",
)
@option("--skip-lost-input", is_flag=True, help="Carry on past input that retention removed before it was read.")
@option("--log-level", type=click.Choice(["debug", "info", "warning"]), default="info")
@clock_options
def worker(
    connection: Connection,
    host: str,
    port: int,
    data_dir: Path | None,
    partitions: int | None,
    rulebook: RuleBook,
    window_days: int,
    stale_minutes: int,
    intervals: bool,
    session_timeout: float,
    expiry_delay: float,
    skip_lost_input: bool,
    log_level: str,
    clock: Clock,
) -> None:
    """Judge the input topics live, and send the results to the output topics."""
    _set_up_logging(log_level)
    # A step makes tens of thousands of short-lived objects, and the consumer's thread should not wait on it.
    gc.set_threshold(200_000, 20, 100)
    sys.setswitchinterval(0.001)
    with tempfile.TemporaryDirectory(prefix="bandwatch-") as scratch:
        settings = WorkerSettings(
            connection=connection,
            engine=Settings(rulebook, window_days, stale_minutes * 60 or None, intervals),
            clock=clock,
            data_dir=data_dir or Path(scratch),
            host=host,
            port=port,
            partitions=partitions,
            session_timeout_s=session_timeout,
            expiry_delay_s=expiry_delay,
            skip_lost_input=skip_lost_input,
        )
        loop = uvloop.new_event_loop()
        asyncio.set_event_loop(loop)
        status = loop.run_until_complete(_run(settings))
    logging.shutdown()
    # Faust's thread and aiokafka's retries would otherwise hold the process for as long as the broker is away.
    os._exit(status)


async def _run(settings: WorkerSettings) -> int:
    try:
        await Worker(settings).run()
    except (BrokerError, StateFormatError, UnknownEnvelope, OSError) as error:
        log.critical("%s", error)
    except Exception:
        log.critical("stopping on an unexpected error; nothing unfinished was acknowledged", exc_info=True)
    else:
        return 0
    return 1


def _set_up_logging(level: str) -> None:
    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s", level=logging.ERROR)
    logging.getLogger("bandwatch").setLevel(level.upper())
    if level == "debug":
        for library in ("aiokafka", "faust", "mode"):
            logging.getLogger(library).setLevel(logging.INFO)
