"""`bandwatch demo`"""

import asyncio
import itertools
import logging
import socket
import tempfile
import time
from collections import deque
from contextlib import suppress
from dataclasses import dataclass, replace
from math import inf

import aiohttp
import click
import orjson
from aiokafka import AIOKafkaConsumer

from bandwatch.cli.console_options import receiver_options
from bandwatch.cli.options import option
from bandwatch.cli.render.feed import Feed
from bandwatch.cli.render.tables import market_time
from bandwatch.cli.serving import exit_at_once, serve
from bandwatch.console.api.server import serve_console
from bandwatch.console.console import Console
from bandwatch.console.delivery.receivers import Receiver
from bandwatch.console.settings import ConsoleSettings
from bandwatch.engine.settings import Settings
from bandwatch.kafka.connection import Connection
from bandwatch.kafka.embedded import embedded_broker
from bandwatch.kafka.publisher import open_publisher
from bandwatch.kafka.topics import ensure_topics
from bandwatch.ledger.database import Database
from bandwatch.records.times import format_instant
from bandwatch.simulator.fleet import FIRST_PAST_DAY_S, SimulatedFleet
from bandwatch.simulator.story import FIRST_EVENT_S, START_S
from bandwatch.worker.settings import WorkerSettings
from bandwatch.worker.worker import Worker

_HOST = "127.0.0.1"
_POLL_S = 0.25
#: The commentary waits this long at most for results to stop coming.
_LONGEST_PAUSE_S = 3


@dataclass
class _StoryClock:
    """It stands at the story's start until the real time `started_s`, and then runs `speed` times as fast."""

    speed: float
    started_s: float = inf

    def __call__(self) -> float:
        return START_S + max(time.time() - self.started_s, 0) * self.speed


@click.command()
@option("--port", type=click.IntRange(1, 65535), help="The console's port (default: a free one).")
@option("--seed", type=int, default=1, help="Another seed gives another fleet.")
@option("--speed", type=click.FloatRange(1, 600), default=15, help="Simulated seconds in each real one.")
@receiver_options
def demo(port: int | None, seed: int, speed: float, receivers: tuple[Receiver, ...]) -> None:
    """Watch an aggregator's simulated afternoon, through the real worker, an embedded broker and the console."""
    fleet, clock = SimulatedFleet(seed), _StoryClock(speed)
    if port is None:
        with socket.create_server((_HOST, 0)) as probe:
            port = probe.getsockname()[1]
    size = f"{len(fleet.resources)} simulated resources with {len(fleet.sites)} sites"
    click.secho(f"Bandwatch demo: {size}, {speed:g}× speed", bold=True)
    click.echo("Working out baselines from past meter data, which takes a few seconds. Ctrl-C stops it.")
    logging.getLogger("aiokafka").setLevel(logging.CRITICAL)
    with embedded_broker() as broker, tempfile.TemporaryDirectory(prefix="bandwatch-demo-") as folder:
        connection, database = Connection(broker), Database(f"{folder}/ledger.db")
        console = ConsoleSettings(
            connection, database, _HOST, port, receivers=receivers, clock=clock, clock_speed=speed
        )
        engine = Settings(window_days=14, stale_after_s=300, intervals_from_s=FIRST_PAST_DAY_S)
        # The console serves the worker's metrics too, so any port will do for the worker.
        settings = WorkerSettings(connection, engine, clock, _HOST, 0)
        asyncio.run(ensure_topics(connection))
        status = serve(settings, "warning", lambda worker: _run(fleet, clock, worker, console))
    exit_at_once(status)


async def _run(fleet: SimulatedFleet, clock: _StoryClock, worker: Worker, console: ConsoleSettings) -> None:
    connection, url = console.connection, f"http://{console.host}:{console.port}"
    async with open_publisher(connection) as publisher, asyncio.TaskGroup() as tasks:
        # The embedded broker keeps only a few MB, so the ledger is written while the history loads. That is done by a
        # console with no page and no receivers, so that nobody sees, or is paged for, what is half loaded.
        loader = Console(replace(console, receivers=()))
        loading = tasks.create_task(loader.run())
        await _until_caught_up(loader)
        await publisher.publish(opening := fleet.opening())
        await _until_evaluated(worker, len(opening))
        await _until_caught_up(loader)
        loading.cancel()
        tasks.create_task(serve_console(console, worker.registry))
        await _until_ready(url)
        click.echo(f"Console: {url}/\nMetrics: {url}/metrics")
        click.echo(f"Statement: bandwatch statement --db {console.database.name}\n")
        clock.started_s = time.time()
        tasks.create_task(_narrate(connection, clock))
        for time_s in itertools.count(START_S + 60, 60):
            await asyncio.sleep(clock.started_s + (time_s - START_S) / clock.speed - time.time())
            await publisher.publish(fleet.sent_at(time_s))


async def _until_evaluated(worker: Worker, records: int) -> None:
    """Until the worker has taken in the records, and has then emitted nothing for a second."""

    def total(name: str) -> float:
        samples = (sample for family in worker.registry.collect() for sample in family.samples)
        return sum(sample.value for sample in samples if sample.name == f"bandwatch_{name}_total")

    emitted: deque[float] = deque(maxlen=5)
    while len(emitted) != emitted.maxlen or emitted[0] != emitted[-1]:
        await asyncio.sleep(_POLL_S)
        if total("records_in") >= records:
            emitted.append(total("records_out"))


async def _until_caught_up(console: Console) -> None:
    since_s = time.monotonic()
    while any((reader.caught_up_at_s or 0) < since_s for reader in console.readers.values()):
        await asyncio.sleep(_POLL_S)


async def _until_ready(url: str) -> None:
    async with aiohttp.ClientSession(raise_for_status=True) as session:
        while True:
            await asyncio.sleep(_POLL_S)
            with suppress(aiohttp.ClientError):
                async with session.get(f"{url}/readyz"):
                    return


async def _narrate(connection: Connection, clock: _StoryClock) -> None:
    """All that is shown is read back from the output topics."""
    feed, topics = Feed(format_instant(FIRST_EVENT_S)), map(connection.topic, ("alerts", "charges", "assessments"))
    async with AIOKafkaConsumer(
        *topics, **connection.client_options(), auto_offset_reset="earliest", fetch_max_wait_ms=50
    ) as consumer:
        while True:
            # Of the revisions that come together, only the last is news.
            latest: dict[bytes, bytes] = {}
            until_s = time.monotonic() + _LONGEST_PAUSE_S
            while time.monotonic() < until_s and (fetched := await consumer.getmany(timeout_ms=200)):
                latest |= {message.key: message.value for messages in fetched.values() for message in messages}
            for payload in latest.values():
                for line in feed.lines(orjson.loads(payload)):
                    click.echo(f"{market_time(format_instant(clock() // 60 * 60), 'miso')}  {line}")
