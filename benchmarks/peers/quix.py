"""BROKER PREFIX FOLDER. A StreamingDataFrame with RocksDB state and its changelog; at least once."""

import sys

from quixstreams import Application, State

from benchmarks.peers.rule import TOPICS, Record, evaluate, new_state

broker, prefix, folder = sys.argv[1:]
app = Application(
    broker_address=broker,
    consumer_group=prefix,
    auto_offset_reset="earliest",
    state_dir=folder,
    loglevel="ERROR",
    producer_extra_config={"compression.type": "lz4", "linger.ms": 10},
)


def watch(record: Record, stored: State) -> list[Record]:
    state = stored.get("state") or new_state()
    results = evaluate(state, record)
    stored.set("state", state)
    return results


instructions, telemetry = (app.dataframe(app.topic(f"{prefix}.{name}")) for name in ("instructions", "telemetry"))
outputs = {type_: app.topic(f"{prefix}.{name}") for type_, name in TOPICS.items()}
results = instructions.concat(telemetry).apply(watch, stateful=True, expand=True)
# One callable that picks the topic is quicker than a branch for each, which would copy every result.
results.to_topic(lambda result, *_: outputs[result["type"]])
app.run()
