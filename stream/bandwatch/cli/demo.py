"""`bandwatch demo`"""

import asyncio
import itertools
import logging
import socket
import time

import click
import orjson
from aiokafka import AIOKafkaConsumer

from bandwatch.cli.clock import Clock
from bandwatch.cli.feed import Feed
from bandwatch.cli.options import option
from bandwatch.cli.serving import serve
from bandwatch.cli.tables import market_time
from bandwatch.engine.fleet import Settings
from bandwatch.kafka.connection import Connection
from bandwatch.kafka.embedded import embedded_broker
from bandwatch.kafka.publisher import open_publisher
from bandwatch.records.times import INTERVAL_S, format_instant
from bandwatch.simulator.fleet import START_S, SimulatedFleet
from bandwatch.worker.settings import WorkerSettings

_HOST = "127.0.0.1"
#: For the worker to join its group and read the history before the story begins.
_HEAD_START_S = 7


@click.command()
@option("--port", type=click.IntRange(1, 65535), help="The demo's web port (default: a free one).")
@option("--seed", type=int, default=1, help="Another seed gives another fleet.")
@option("--speed", type=click.FloatRange(1, 600), default=100, help="Simulated seconds in each real one.")
def demo(port: int | None, seed: int, speed: float) -> None:
    """Watch a simulated fleet on a fast clock, through the real worker and an embedded broker."""
    fleet, clock = SimulatedFleet(seed), Clock(speed, START_S, time.time() + _HEAD_START_S)
    if port is None:
        with socket.create_server((_HOST, 0)) as probe:
            port = probe.getsockname()[1]
    click.secho(
        f"Bandwatch demo: {len(fleet.sites)} simulated resources, MISO's 2011 rules, {speed:g}× speed", bold=True
    )
    click.echo(f"Metrics: http://{_HOST}:{port}/metrics\nThe story begins in a few seconds. Ctrl-C stops it.\n")
    logging.getLogger("aiokafka").setLevel(logging.CRITICAL)
    with embedded_broker() as broker:
        connection = Connection(broker)
        settings = WorkerSettings(connection, Settings(window_days=7, stale_after_s=600), clock, _HOST, port)
        serve(settings, "warning", lambda: _run_fleet(connection, fleet, clock), lambda: _narrate(connection, clock))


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
