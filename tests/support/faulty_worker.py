"""The real worker, with injected faults: python -m tests.support.faulty_worker CONTROL_FILE worker …

A control file that says "ACTION POINT" makes the worker do that once, the next time that it passes the point
with results to send. UNSAFE in the environment takes one of the worker's precautions away.
"""

import os
import signal
import sys
import uuid
from pathlib import Path

from aiokafka import AIOKafkaProducer
from aiokafka.errors import KafkaError

from bandwatch.cli.main import main
from bandwatch.engine.engine import Engine
from bandwatch.worker import changelog
from bandwatch.worker.output_producer import OutputProducer
from bandwatch.worker.shard import Shard

POINTS = ("computed", "state-written", "committed", "partly-sent", "sent")
POISON_MW = 666


def install(control, unsafe):
    def passing(point, has_results=True):
        try:
            action, _, armed_point = control.read_text().partition(" ")
            if armed_point != point or not has_results:
                return
            control.unlink()
        except FileNotFoundError:
            return
        if action == "fail":
            raise KafkaError("injected")
        os.kill(os.getpid(), {"kill": signal.SIGKILL, "pause": signal.SIGSTOP}[action])

    commit, recover, deliver = changelog.Changelog.commit, changelog.Changelog.recover, OutputProducer.deliver
    commit_transaction, accept = AIOKafkaProducer.commit_transaction, Engine.accept

    async def faulty_commit(self, outcome, offsets):
        self._producer.has_results = bool(outcome.outputs)
        passing("computed", outcome.outputs)
        await commit(self, outcome, offsets)
        passing("committed", outcome.outputs)

    async def faulty_commit_transaction(self):
        passing("state-written", getattr(self, "has_results", False))
        await commit_transaction(self)

    async def faulty_recover(self, restorer):
        recovered = await recover(self, restorer)
        passing("recovering")
        return recovered._replace(unsent={}) if unsafe == "no-resend" else recovered

    async def faulty_deliver(self, partition, outputs):
        first, rest = sorted(outputs.items())[:1], sorted(outputs.items())[1:]
        await deliver(self, partition, dict(first))
        passing("partly-sent", rest)
        await deliver(self, partition, dict(rest))
        passing("sent", outputs)

    def faulty_accept(self, records, *arguments):
        refused = accept(self, records, *arguments)
        if any(isinstance(raw, dict) and raw.get("mw") == POISON_MW for raw in records):
            raise ZeroDivisionError("injected, after the state was changed")
        return refused

    async def send_first(self, log, engine, outcome, offsets):
        await self._context.output_producer.deliver(self.partition, outcome.outputs)
        await log.commit(outcome, offsets)
        self._disk.write([*outcome.changes.items(), log.checkpoint.entry(self._context.tombstones_kept_s)])
        engine.mark_written()
        self.acked = offsets

    changelog.Changelog.commit, changelog.Changelog.recover = faulty_commit, faulty_recover
    AIOKafkaProducer.commit_transaction = faulty_commit_transaction
    OutputProducer.deliver, Engine.accept = faulty_deliver, faulty_accept
    if unsafe == "send-first":
        Shard._commit_and_deliver = send_first
    if unsafe == "no-fencing":
        changelog.AIOKafkaProducer = lambda **options: AIOKafkaProducer(
            **options | {"transactional_id": uuid.uuid4().hex}
        )


if __name__ == "__main__":
    install(Path(sys.argv.pop(1)), os.environ.get("UNSAFE"))
    main()
