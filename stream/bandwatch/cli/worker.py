"""`bandwatch worker`"""

from pathlib import Path

import click

from bandwatch.cli.clock import Clock
from bandwatch.cli.options import connection_options, option, partitions_option, rules_option
from bandwatch.cli.serving import exit_at_once, serve
from bandwatch.engine.settings import MAX_WINDOW_DAYS, Settings
from bandwatch.kafka.connection import Connection
from bandwatch.markets.rulebook import RuleBook
from bandwatch.worker.settings import WorkerSettings


@click.command()
@connection_options
@option("--host", default=WorkerSettings.host, help="Where /metrics, /healthz and /readyz listen.")
@option("--port", type=click.IntRange(1, 65535), default=WorkerSettings.port)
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
    help="Send a result for every interval.",
)
@option(
    "--session-timeout",
    type=click.FloatRange(6, 300),
    default=WorkerSettings.session_timeout_s,
    help="Seconds of silence after which a worker's partitions go to the others.",
)
@option(
    "--expiry-delay",
    type=click.FloatRange(0),
    default=WorkerSettings.expiry_delay_s,
    help="Seconds for which late input is still taken after newer telemetry has moved the window on.",
)
@option("--skip-lost-input", is_flag=True, help="Carry on past input that retention removed before it was read.")
@option("--log-level", type=click.Choice(["debug", "info", "warning"]), default="info")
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
) -> None:
    """Evaluate the input topics live, and send the results to the output topics."""
    settings = WorkerSettings(
        connection=connection,
        engine=Settings(rulebook, window_days, stale_minutes * 60 or None, intervals),
        clock=Clock(),
        host=host,
        port=port,
        data_dir=data_dir,
        partitions=partitions,
        session_timeout_s=session_timeout,
        expiry_delay_s=expiry_delay,
        skip_lost_input=skip_lost_input,
    )
    exit_at_once(serve(settings, log_level))
