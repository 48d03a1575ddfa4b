"""`bandwatch demo`"""

import asyncio
import itertools
import logging
import socket
import tempfile
import time

import click
import orjson
from aiokafka import AIOKafkaConsumer

from bandwatch.cli.clock import Clock
from bandwatch.cli.console_options import receiver_options
from bandwatch.cli.options import option
from bandwatch.cli.render.feed import Feed
from bandwatch.cli.render.tables import market_time
from bandwatch.cli.serving import exit_at_once, serve
from bandwatch.console.api.server import serve_console
from bandwatch.console.delivery.receivers import Receiver
from bandwatch.console.settings import ConsoleSettings
from bandwatch.engine.settings import Settings
from bandwatch.kafka.connection import Connection
from bandwatch.kafka.embedded import embedded_broker
from bandwatch.kafka.publisher import open_publisher
from bandwatch.kafka.topics import ensure_topics
from bandwatch.ledger.database import Database
from bandwatch.records.times import DAY_S, INTERVAL_S, format_instant
from bandwatch.simulator.fleet import START_S, SimulatedFleet
from bandwatch.worker.settings import WorkerSettings

_HOST = "127.0.0.1"
#: For the worker to join its group and read the history before the story begins.
_HEAD_START_S = 7


@click.command()
@option("--port", type=click.IntRange(1, 65535), help="The console's port (default: a free one).")
@option("--seed", type=int, default=1, help="Another seed gives another fleet.")
@option("--speed", type=click.FloatRange(1, 600), default=100, help="Simulated seconds in each real one.")
@receiver_options
def demo(port: int | None, seed: int, speed: float, receivers: tuple[Receiver, ...]) -> None:
    """Watch a simulated fleet on a fast clock, through the real worker, an embedded broker and the console."""
    fleet, clock = SimulatedFleet(seed), Clock(speed, START_S, time.time() + _HEAD_START_S)
    if port is None:
        with socket.create_server((_HOST, 0)) as probe:
            port = probe.getsockname()[1]
    click.secho(f"Bandwatch demo: {len(fleet.resources)} simulated resources, {speed:g}× speed", bold=True)
    click.echo(f"Console: http://{_HOST}:{port}/\nMetrics: http://{_HOST}:{port}/metrics")
    logging.getLogger("aiokafka").setLevel(logging.CRITICAL)
    with embedded_broker() as broker, tempfile.TemporaryDirectory(prefix="bandwatch-demo-") as folder:
        connection, database = Connection(broker), Database(f"{folder}/ledger.db")
        click.echo(f"Statement: bandwatch statement --db {database.name}")
        click.echo("The story begins in a few seconds. Ctrl-C stops it.\n")
        console = ConsoleSettings(
            connection,
            database,
            _HOST,
            port,
            receivers=receivers,
            clock=clock,
            clock_speed=speed,
            intervals_from_s=START_S - DAY_S // 4,
        )
        # The console serves the worker's metrics too, so any port will do for the worker.
        settings = WorkerSettings(connection, Settings(window_days=7, stale_after_s=600), clock, _HOST, 0)
        asyncio.run(ensure_topics(connection))
        status = serve(
            settings,
            "warning",
            lambda worker: serve_console(console, worker.registry),
            lambda _: _run_fleet(connection, fleet, clock),
            lambda _: _narrate(connection, clock),
        )
    exit_at_once(status)


async def _run_fleet(connection: Connection, fleet: SimulatedFleet, clock: Clock) -> None:
    async with open_publisher(connection) as publisher:
        await publisher.publish(fleet.history())
        for number in itertools.count():
            await asyncio.sleep(max(START_S + number * INTERVAL_S - clock(), 0) / clock.speed)
            await publisher.publish(fleet.at_boundary(number))


async def _narrate(connection: Connection, clock: Clock) -> None:
    """All that is shown is read back from the output topics."""
    feed, topics = Feed(), map(connection.topic, ("alerts", "charges", "assessments"))
    async with AIOKafkaConsumer(
        *topics, **connection.client_options(), auto_offset_reset="earliest", fetch_max_wait_ms=50
    ) as consumer:
        async for message in consumer:
            for line in feed.lines(orjson.loads(message.value)):
                click.echo(f"{market_time(format_instant(clock() // 60 * 60), 'miso')}  {line}")
