"""The Faust application: its topics, its state table, and an agent for each stream of input."""

from dataclasses import dataclass
from typing import Any

from faust.types import TP, StreamT

from bandwatch.kafka.topics import CHANGELOG, ROUTED
from bandwatch.worker.faust_internals import BatchApp, Fetch, FetchSchema
from bandwatch.worker.housekeeping import Housekeeper
from bandwatch.worker.shard import ShardContext
from bandwatch.worker.shards import Shards
from bandwatch.worker.table import ROCKSDB_OPTIONS, StateTable

#: Each agent, with the topic that it reads.
AGENTS = {
    "registrations": "resources",
    "telemetry": "telemetry",
    "instructions": "instructions",
    "deployments": "deployments",
    "market_data": "market",
    "routed": ROUTED,
}


@dataclass(frozen=True)
class Application:
    faust: BatchApp
    shards: Shards
    housekeeper: Housekeeper
    partitions: int

    def url_of_owner(self, partition: int) -> str | None:
        """The `--advertised-url` of the worker that serves the partition."""
        topic = self.faust.connection.topic(CHANGELOG)
        owners = self.faust.assignor.table_metadata(topic).items()
        return next((url for url, by_topic in owners if partition in by_topic.get(topic, ())), None)

    @property
    def in_group(self) -> bool:
        """A topic that was missing during the last rebalance has not been assigned, and so is not being read."""
        assigned = self.faust.assignor.assigned_actives()
        topics = set(map(self.faust.connection.topic, AGENTS.values()))
        has_all = all(TP(topic, source.partition) in assigned for source in assigned for topic in topics)
        return self.shards.assigned and not self.faust.rebalancing and has_all


def build_application(context: ShardContext) -> Application:
    settings, connection = context.settings, context.settings.connection
    app = BatchApp(
        connection,
        datadir=settings.data_dir,
        store="rocksdb://",
        canonical_url=settings.url,
        broker_client_id="bandwatch",
        broker_session_timeout=settings.session_timeout_s,
        broker_heartbeat_interval=settings.session_timeout_s / 10,
        broker_request_timeout=settings.session_timeout_s + 10,
        topic_partitions=context.partitions,
        topic_allow_declare=False,
        topic_disable_leader=True,
        table_standby_replicas=settings.standby_replicas,
        stream_wait_empty=False,
        web_enabled=False,
    )
    changelog = app.topic(connection.topic(CHANGELOG), key_type=bytes, value_type=bytes, acks=False)
    table = app.Table(
        "state", key_type=bytes, value_type=bytes, changelog_topic=changelog, options=dict(ROCKSDB_OPTIONS)
    )
    assert isinstance(table, StateTable)
    shards = Shards(table, context)
    app.wanted, app.wake = shards.wanted, shards.wake

    async def receive(fetches: StreamT[Fetch]) -> None:
        """Hand each partition's messages to its shard, which takes all its topics in one step and one commit."""
        async for fetch in fetches:
            shards.receive(fetch)
            assert fetch.received is not None
            fetch.received.set()

    async def on_assigned(*_arguments: Any, **_settings: Any) -> None:
        active = {source.partition for source in app.assignor.assigned_actives()}
        shards.assign(active, {source.partition for source in app.assignor.assigned_standbys()} - active)

    # No acks: Faust would acknowledge an event whose results were never delivered.
    for name, topic in AGENTS.items():
        app.agent(app.topic(connection.topic(topic), schema=FetchSchema(), acks=False), name=name)(receive)
    app.on_partitions_assigned.connect(on_assigned)
    return Application(app, shards, Housekeeper(shards, context, app), context.partitions)
