"""`deploy/local-kafka/start`, as the manual runs it. Other tests start each broker on its own."""

import os
import signal
import socket
import subprocess
from contextlib import suppress

import pytest

from tests.support.brokers import admin, answers, has_java_and_maven
from tests.support.processes import ROOT, free_port, wait_for
from tests.support.requirements import require

START = ROOT / "deploy/local-kafka/start"


def listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@pytest.mark.slow
def test_one_command_starts_three_brokers_on_loopback_and_stops_them_all(tmp_path):
    require(has_java_and_maven(), "Java and Maven")
    ports = [free_port() for _ in range(3)]
    first = f"127.0.0.1:{ports[0]}"
    script = subprocess.Popen([START, ",".join(map(str, ports)), tmp_path], start_new_session=True)

    def brokers():
        assert script.poll() is None
        found = admin(first).list_topics(timeout=30).brokers.values() if answers(first) else ()
        return {(broker.host, broker.port) for broker in found}

    try:
        wait_for(lambda: brokers() == {("127.0.0.1", port) for port in ports}, "three brokers", timeout_s=500)
        script.terminate()
        script.wait(30)
        wait_for(lambda: not any(map(listens, ports)), "the brokers to stop", timeout_s=30)
    finally:
        with suppress(ProcessLookupError):
            os.killpg(script.pid, signal.SIGKILL)


@pytest.mark.parametrize("arguments", [[], ["9092"], ["a,b", "DIR"], ["9092,9093", "DIR", "3"]])
def test_wrong_arguments_get_the_usage(arguments, tmp_path):
    done = subprocess.run([START, *arguments], cwd=tmp_path, capture_output=True, text=True, check=False)
    assert (done.returncode, done.stderr.startswith("usage:"), list(tmp_path.iterdir())) == (2, True, [])
