"""`bandwatch worker`"""

from pathlib import Path

import click

from bandwatch.cli.clock import Clock
from bandwatch.cli.engine_options import engine_options
from bandwatch.cli.options import connection_options, matching, option, partitions_option
from bandwatch.cli.serving import exit_at_once, serve
from bandwatch.cli.skip_option import skip_offset_option
from bandwatch.cli.token_option import check_token
from bandwatch.engine.settings import Settings
from bandwatch.kafka.connection import Connection
from bandwatch.kafka.topics import CONSUMED
from bandwatch.worker.settings import WorkerSettings


@click.command()
@connection_options
@option("--host", default=WorkerSettings.host, help="Where /metrics, /healthz, /readyz and /facts listen.")
@option("--port", type=click.IntRange(1, 65535), default=WorkerSettings.port)
@option(
    "--data-dir",
    type=click.Path(file_okay=False, path_type=Path),
    help="Where the state is kept on disk (default: a temporary folder). Kafka has it too, so it may be wiped.",
)
@partitions_option
@engine_options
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
@skip_offset_option(CONSUMED)
@option(
    "--standby-replicas",
    type=click.IntRange(0, 8),
    default=WorkerSettings.standby_replicas,
    help="How many other workers keep a copy of each partition, to take it over quickly.",
)
@option(
    "--advertised-url",
    callback=matching(r"https?://[^\s/?#@]+/?", "an address such as http://worker-0:8066"),
    help="Where the other workers reach this one, for /facts (default: its host and port).",
)
@option("--token", help="The bearer token that /facts asks for. Without one, that route answers only on loopback.")
@option("--log-level", type=click.Choice(["debug", "info", "warning"]), default="info")
def worker(
    connection: Connection,
    host: str,
    port: int,
    data_dir: Path | None,
    partitions: int | None,
    engine: Settings,
    session_timeout: float,
    expiry_delay: float,
    skip_lost_input: bool,
    skip_offsets: frozenset[tuple[str, int, int]],
    standby_replicas: int,
    advertised_url: str | None,
    token: str | None,
    log_level: str,
) -> None:
    """Evaluate the input topics live, and send the results to the output topics."""
    if token:
        check_token(token)
    settings = WorkerSettings(
        connection=connection,
        engine=engine,
        clock=Clock(),
        host=host,
        port=port,
        data_dir=data_dir,
        partitions=partitions,
        session_timeout_s=session_timeout,
        expiry_delay_s=expiry_delay,
        skip_lost_input=skip_lost_input,
        skip_offsets=skip_offsets,
        standby_replicas=standby_replicas,
        advertised_url=advertised_url,
        token=token or None,
    )
    exit_at_once(serve(settings, log_level))
