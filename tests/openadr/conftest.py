from contextlib import ExitStack

import pytest

from tests.console.conftest import page, start_console  # noqa: F401
from tests.openadr.server import OpenadrServer, write_certificates
from tests.support.console import Server
from tests.support.processes import BANDWATCH, http_get, wait_for


class ClientProcess(Server):
    def polls(self):
        assert self.process.poll() is None, self.log.read_text()
        lines = http_get(self.port, "/metrics")[1].splitlines()
        return sum(float(line.split()[1]) for line in lines if line.startswith("bandwatch_openadr_polls_total"))

    def wait_polled(self):
        """Until a whole poll has begun and ended."""
        before = self.polls()
        wait_for(lambda: self.polls() >= before + 2, f"a poll; see {self.log}")

    def wait_unready(self, cause):
        wait_for(lambda: cause in http_get(self.port, "/readyz")[1], f"{cause!r}; see {self.log}")


@pytest.fixture(scope="session")
def certificates(tmp_path_factory):
    return write_certificates(tmp_path_factory.mktemp("certificates"))


@pytest.fixture
def vtn(certificates):
    server = OpenadrServer(certificates).start()
    yield server
    server.close()


@pytest.fixture
def start_client(vtn, certificates, tmp_path):
    with ExitStack() as running:

        def start(connection, *flags):
            client = running.enter_context(ClientProcess(tmp_path))
            client.command = [*BANDWATCH, "openadr", "--broker", connection.broker, "--prefix", connection.prefix]
            client.command += ["--vtn-url", vtn.url, "--vtn-ca-file", certificates / "ca.crt", "--ven-name", "acme"]
            client.command += ["--ven-cert-file", certificates / "client.crt"]
            client.command += ["--ven-key-file", certificates / "client.key", "--port", client.port]
            client.command += ["--resource-id", "Mill", "--poll-seconds", 0.1, *flags]
            return client.start()

        yield start
