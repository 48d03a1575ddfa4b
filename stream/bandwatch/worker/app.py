"""The Faust application: its topics, its state table and its agent."""

from dataclasses import dataclass
from typing import Any

from faust.types import TP, StreamT

from bandwatch.kafka.topics import CHANGELOG, CONSUMED
from bandwatch.worker.faust_internals import BatchApp, Fetch, FetchSchema, StateTable
from bandwatch.worker.housekeeping import Housekeeper
from bandwatch.worker.shard import ShardContext
from bandwatch.worker.shards import Shards


@dataclass(frozen=True)
class Application:
    faust: BatchApp
    shards: Shards
    housekeeper: Housekeeper

    @property
    def in_group(self) -> bool:
        return self.shards.assigned and not self.faust.rebalancing


def build_application(context: ShardContext) -> Application:
    settings, connection = context.settings, context.settings.connection
    app = BatchApp(
        connection,
        datadir=settings.data_dir,
        store="memory://",
        broker_client_id="bandwatch",
        broker_session_timeout=settings.session_timeout_s,
        broker_heartbeat_interval=settings.session_timeout_s / 10,
        broker_request_timeout=settings.session_timeout_s + 10,
        topic_partitions=context.partitions,
        topic_allow_declare=False,
        topic_disable_leader=True,
        table_standby_replicas=0,
        stream_wait_empty=False,
        web_enabled=False,
    )
    changelog = app.topic(connection.topic(CHANGELOG), key_type=bytes, value_type=bytes, acks=False)
    table = app.Table("state", key_type=bytes, value_type=bytes, changelog_topic=changelog)
    assert isinstance(table, StateTable)
    shards = Shards(table, context)
    app.wanted = shards.wanted

    async def receive(fetches: StreamT[Fetch]) -> None:
        async for fetch in fetches:
            shards.receive(fetch)
            assert fetch.received is not None
            fetch.received.set()

    async def on_assigned(_app: Any, assigned: set[TP], **_: Any) -> None:
        shards.assign({source.partition for source in assigned})

    # No acks: Faust would acknowledge an event whose results were never delivered.
    app.agent(app.topic(*map(connection.topic, CONSUMED), schema=FetchSchema(), acks=False), name="receive")(receive)
    app.on_partitions_assigned.connect(on_assigned)  # type: ignore[arg-type]
    return Application(app, shards, Housekeeper(shards, context, app))
