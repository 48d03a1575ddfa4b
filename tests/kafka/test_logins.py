"""Each way of logging in works, and each way of getting it wrong is named."""

import asyncio
import os
import time

import pytest
from confluent_kafka.admin import ScramMechanism, UserScramCredentialDeletion

from bandwatch.gateway.publisher import ReconnectingPublisher
from bandwatch.kafka.causes import Obstacle
from bandwatch.kafka.connection import Connection
from bandwatch.kafka.oauth import ClientCredentials, TokenProvider
from tests.kafka.identity_provider import SECRET, IdentityProvider
from tests.kafka.secured import PASSWORD, command, finished
from tests.support.cases import case_path
from tests.support.cluster import Cluster
from tests.support.console import ConsoleProcess
from tests.support.processes import free_port, http_get, wait_for
from tests.support.records import reading, resource

WORKED = case_path("worked")
OAUTH = ["--sasl-mechanism", "OAUTHBEARER"]


def oidc(secured, secret=SECRET, scope="kafka"):
    flags = ["--broker", secured.at["OIDC"], *OAUTH, "--sasl-token-url", secured.provider.url, "--sasl-scope", scope]
    return [*flags, "--sasl-username", "root", "--sasl-password", secret, "--sasl-extension", "logicalCluster=a1"]


def tls(secured, listener):
    return ["--broker", secured.at[listener], "--tls-ca-file", secured.certificate]


PLAIN = ["--sasl-username", "a", "--sasl-password", "b"]
MISTAKES = {
    "wrong password": (lambda k: [*k.login("any", []), "--sasl-password", "wrong"], "refused the login"),
    "wrong PLAIN password": (lambda k: [*tls(k, "PLAIN"), *PLAIN, "--sasl-username", "root"], "refused the login"),
    "unknown user": (lambda k: k.scram("nobody"), "refused the login"),
    "wrong mechanism": (lambda k: [*tls(k, "SCRAM"), *PLAIN], "does not offer this SASL mechanism"),
    "no login": (lambda k: tls(k, "SCRAM"), "wants other TLS or SASL flags"),
    "needless login": (lambda k: ["--broker", k.address, *PLAIN], "takes no SASL login"),
    "no TLS": (lambda k: ["--broker", k.at["MUTUAL"]], "wants other TLS or SASL flags"),
    "needless TLS": (lambda k: tls(k, "PLAINTEXT"), "TLS"),
    "unknown authority": (lambda k: ["--broker", k.at["MUTUAL"], "--tls"], "untrusted TLS certificate (self"),
    "wrong name": (
        lambda k: [*tls(k, "MUTUAL"), "--broker", k.at["MUTUAL"].replace("127.0.0.1", "localhost")],
        "untrusted TLS certificate (Hostname mismatch",
    ),
    "no client certificate": (lambda k: tls(k, "MUTUAL"), "cert"),
    "wrong client secret": (lambda k: oidc(k, secret="wrong"), "status 401; check the client id, secret"),
    "token for another audience": (lambda k: oidc(k, scope="other"), 'refused the login ({"status":"invalid_token"'),
}


@pytest.mark.parametrize("mistake", MISTAKES)
def test_a_mistake_is_named(secured, mistake):
    flags, cause = MISTAKES[mistake]
    status, output = command("publish", WORKED, *flags(secured))
    assert (status, cause in output, "that it is running" in output) == (1, True, False), output


def test_a_dead_broker_is_not_blamed_on_the_login():
    status, output = command("publish", WORKED, "--broker", f"127.0.0.1:{free_port()}", *PLAIN)
    assert (status, "cannot reach the broker" in output, "SASL" in output) == (1, True, False)


def test_every_command_names_a_wrong_password(secured, start_client, tmp_path):
    flags, connection = [*secured.login("any", []), "--sasl-password", "wr0ng"], Connection(secured.address)
    for arguments in (["gateway", "--token", "x" * 16, "--port", free_port()], ["doctor"]):
        status, output = command(*arguments, *flags)
        assert (status, "refused the login" in output, "wr0ng" in output) == (1, True, False)
    console = ConsoleProcess(connection, tmp_path / "ledger.db", tmp_path, *flags)
    with Cluster(connection, tmp_path) as cluster, console.start():
        worker, client = cluster.worker(*flags), start_client(connection, *flags)
        for server in (worker, console):
            wait_for(lambda port=server.port: "refused the login" in http_get(port, "/readyz")[1], server.log)
        for server in (worker, console, client):
            wait_for(lambda log=server.log: "refused the login" in log.read_text(), server.log)
            assert "wr0ng" not in server.log.read_text()


def test_a_gateway_whose_login_is_withdrawn_says_so(secured, prefix, caplog):
    flags = secured.login(prefix, [])
    user = flags[flags.index("--sasl-username") + 1]
    login = {"sasl_mechanism": "SCRAM-SHA-512", "sasl_username": user, "sasl_password": PASSWORD}
    connection = Connection(secured.at["SCRAM"], tls_ca_file=secured.certificate, **login)

    def trouble():
        return asyncio.run(ReconnectingPublisher(connection).trouble())

    wait_for(lambda: trouble() is None, "the probe to succeed")
    finished(
        secured.admin.alter_user_scram_credentials([UserScramCredentialDeletion(user, ScramMechanism.SCRAM_SHA_512)])
    )
    wait_for(lambda: trouble() == "the broker refuses the gateway; see the log", "the probe to fail")
    assert "refused the login" in caplog.text


def test_a_plain_login(secured, prefix):
    flags = [*tls(secured, "PLAIN"), "--sasl-username", "root", "--sasl-password", PASSWORD]
    assert command("publish", WORKED, *flags, "--prefix", prefix)[0] == 0


def test_a_client_certificate(secured, prefix):
    flags = [*tls(secured, "MUTUAL"), "--tls-cert-file", secured.certificate, "--tls-key-file", secured.key]
    assert command("publish", WORKED, *flags, "--prefix", prefix)[0] == 0


def test_a_worker_outlives_its_oidc_tokens(secured, prefix, tmp_path, monkeypatch):
    monkeypatch.setattr(secured.provider, "lifetime_s", 6)
    with Cluster(Connection(secured.address, prefix), tmp_path) as cluster:
        cluster.worker(*oidc(secured), "--partitions", 1, "--stale-minutes", 0).wait_ready()
        cluster.send([resource("drr1"), reading(0, 1.0)])
        cluster.wait_acked()
        issued = secured.provider.requests
        wait_for(lambda: secured.provider.requests >= issued + 2, "the tokens to expire")
        cluster.send([reading(5, 2.0)])
        assert not cluster.differences_from_replay()


@pytest.mark.parametrize(
    ("secret", "status", "cause"),
    [("aws-secret", 0, "published"), ("wrong", 1, "refused the login"), (None, 1, "AWS credentials: none were found")],
)
def test_a_token_signed_for_msk(secured, prefix, aws_environment, monkeypatch, secret, status, cause):
    if secret:
        monkeypatch.setenv("AWS_ACCESS_KEY_ID", "root")
        monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", secret)
    flags = [*tls(secured, "IAM"), *OAUTH, "--sasl-aws-region", "us-east-1", "--prefix", prefix]
    exit_status, output = command("publish", WORKED, *flags)
    assert (exit_status, cause in output) == (status, True), output


@pytest.fixture
def aws_environment(monkeypatch, tmp_path):
    """Keep the signer from this machine's credentials, and from asking any server for some."""
    for name in [name for name in os.environ if name.startswith("AWS_")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "true")
    for name in ("AWS_CONFIG_FILE", "AWS_SHARED_CREDENTIALS_FILE", "BOTO_CONFIG"):
        monkeypatch.setenv(name, str(tmp_path / "absent"))


def test_a_token_is_renewed_halfway_and_serves_to_its_end_if_the_provider_fails(monkeypatch):
    with IdentityProvider() as server:
        provider, start_s = TokenProvider(ClientCredentials(server.url, "a", SECRET, None)), time.time()

        def token_at(seconds):
            monkeypatch.setattr(time, "time", lambda: start_s + seconds)
            return asyncio.run(provider.token())

        first = token_at(0)
        assert token_at(299) == first
        second = token_at(301)
        assert second != first
        server.fault = 503, ""
        assert token_at(899) == token_at(900) == second
        assert server.requests == 3
        with pytest.raises(Obstacle, match="status 503"):
            token_at(902)


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ((302, ""), "status 302"),
        ((200, "<html>"), "usable access_token"),
        ((200, "[]"), "usable access_token"),
        ((200, '{"access_token": null}'), "usable access_token"),
        ((200, '{"access_token": "a\\u0001b=c"}'), "usable access_token"),
        ((200, '{"access_token": "a", "expires_in": 0}'), "usable access_token"),
    ],
)
def test_a_bad_answer_from_the_provider_is_named(fault, cause):
    with IdentityProvider() as server, pytest.raises(Obstacle, match=cause):
        server.fault = fault
        ClientCredentials(server.url, "a", SECRET, None)()


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (OAUTH, "needs either"),
        ([*OAUTH, "--sasl-token-url", "https://127.0.0.1:1/"], "needs the client id"),
        (["--sasl-token-url", "https://127.0.0.1:1/", *PLAIN], "need --sasl-mechanism OAUTHBEARER"),
        (["--sasl-token-url", "http://login.invalid/"], "must begin with https://"),
        (["--sasl-token-url", "https://a:b@127.0.0.1:1/"], "no user name"),
        (["--sasl-scope", "kafka"], "needs --sasl-token-url"),
        ([*OAUTH, "--sasl-aws-region", "us-east-1"], "needs --tls"),
        ([*OAUTH, "--sasl-aws-region", "us-east-1", "--tls", *PLAIN], "no --sasl-username"),
        (["--sasl-aws-region", "Ohio"], "not an AWS region"),
        (["--sasl-extension", "auth=x"], "not NAME=VALUE"),
        (["--tls-key-file", WORKED], "needs --tls-cert-file"),
    ],
)
def test_flags_that_do_not_fit_are_refused(flags, cause):
    status, output = command("doctor", "--broker", f"127.0.0.1:{free_port()}", *flags)
    assert (status, cause in output) == (2, True), output
