"""The manual's example of a user's own Faust agent, run as it is written."""

import os
import re
import subprocess
import sys
from contextlib import contextmanager, suppress
from pathlib import Path

import orjson

from tests.support import records as make
from tests.support.processes import ROOT, wait_for

EXAMPLE = ROOT / "docs/examples/charge_totals.py"


def listening_sockets(pid):
    """The addresses that the process listens on. Only Linux tells, so elsewhere there are none."""
    held = set()
    for descriptor in Path(f"/proc/{pid}/fd").glob("*"):
        with suppress(FileNotFoundError):
            held.add(str(descriptor.readlink()))
    rows = [line.split() for table in Path(f"/proc/{pid}/net").glob("tcp*") for line in table.read_text().splitlines()]
    return [row[1] for row in rows if row[3] == "0A" and f"socket:[{row[9]}]" in held]


@contextmanager
def example(connection, folder):
    """Gives a function that waits until the totals last printed are those given."""
    folder.mkdir()
    log = folder / "log"
    environment = os.environ | {"BANDWATCH_BROKER": connection.broker, "BANDWATCH_PREFIX": connection.prefix}
    with log.open("w") as output:
        command = [sys.executable, EXAMPLE, "worker"]
        process = subprocess.Popen(command, stdout=output, stderr=output, cwd=folder, env=environment)

    def totals():
        assert process.poll() is None, log.read_text()
        return dict(re.findall(r"total for (\S+): (-?\d+\.\d\d)", log.read_text()))

    try:
        yield lambda **wanted: wait_for(lambda: totals() == wanted, f"the totals {wanted}; see {log}", 45)
        assert listening_sockets(process.pid) == []
        process.terminate()
        process.wait(30)
    finally:
        process.kill()
        process.wait()


def charged_hour(rid, start=0):
    """Twelve readings of 20 MW against a target of 10 MW: 20 MWh, at the charge rate."""
    return [make.told(10, start, start + 60, rid), *make.readings([20] * 12, start, rid)]


def test_the_page_shows_the_file():
    assert f"```python\n{EXAMPLE.read_text('utf-8')}```" in (ROOT / "docs/using/own-agent.md").read_text("utf-8")


def test_the_totals_follow_revisions_and_retractions_and_survive_a_restart(real_cluster, tmp_path):
    cluster, connection = real_cluster, real_cluster.connection
    cluster.worker().wait_ready()
    cluster.send([make.resource(rid="A"), make.resource(rid="B"), make.rate(0.3), make.rate(0.5, 60)])
    cluster.send([*charged_hour("A"), *charged_hour("A", 60), *charged_hour("B")])
    with example(connection, tmp_path / "first") as wait_for_totals:
        wait_for_totals(A="16.00", B="6.00")
        cluster.send([make.rate(1.0, 60, version=1), *make.readings([10] * 12, rid="B", version=1)])
        wait_for_totals(A="26.00", B="0.00")

    # The second run has an empty folder, and then meets every superseded revision again.
    with example(connection, tmp_path / "second") as wait_for_totals:
        wait_for_totals(A="26.00", B="0.00")
        sent = sorted(cluster.read(["charges"]), key=lambda message: -orjson.loads(message.value())["revision"])
        for message in sent:
            cluster.producer().produce(message.topic(), message.value(), message.key(), message.partition())
        assert cluster.producer().flush(30) == 0
        cluster.send([make.resource(rid="C"), *charged_hour("C")])
        wait_for_totals(A="26.00", B="0.00", C="6.00")
