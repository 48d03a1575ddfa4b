"""BROKER PREFIX FOLDER. An agent, a table with its changelog, and a send for each result; at least once."""

import sys
from typing import Any

import faust
import uvloop

from benchmarks.peers.rule import TOPICS, evaluate, new_state

broker, prefix, folder = sys.argv[1:]
uvloop.install()
app = faust.App(
    prefix,
    broker=f"kafka://{broker}",
    datadir=folder,
    # Its quickest store. The changelog makes it durable, as it does Bandwatch's.
    store="memory://",
    topic_partitions=8,
    key_serializer="raw",
    producer_compression_type="lz4",
    producer_linger=0.01,
    producer_max_batch_size=256 << 10,
    broker_max_poll_records=10_000,
    web_enabled=False,
)
states = app.Table("states", default=new_state)
outputs = {type_: app.topic(f"{prefix}.{name}") for type_, name in TOPICS.items()}


@app.agent(app.topic(f"{prefix}.instructions", f"{prefix}.telemetry"))
async def watch(records: Any) -> None:
    async for record in records:
        state = states[name := record["resource_id"]]
        results = evaluate(state, record)
        states[name] = state
        for result in results:
            await outputs[result["type"]].send(key=name, value=result)


faust.Worker(app, loglevel="error").execute_from_commandline()
