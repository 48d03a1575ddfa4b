"""One real broker with ACLs, a topic policy, and a port for each way of logging in."""

import re
import shutil
import subprocess
import uuid

from click.testing import CliRunner
from confluent_kafka import admin as kafka

from bandwatch.cli.main import main
from tests.support.brokers import LocalKafka, admin
from tests.support.processes import ROOT, free_port, wait_for

PASSWORD = "right"
PROTOCOLS = {
    "SCRAM": "SASL_SSL",
    "PLAIN": "SASL_SSL",
    "OIDC": "SASL_PLAINTEXT",
    "IAM": "SASL_SSL",
    "MUTUAL": "SSL",
    "MISLEADING": "PLAINTEXT",
}
_SECURITY = "org.apache.kafka.common.security"
_INPUT = ["resources", "telemetry", "instructions", "deployments", "market"]
_OUTPUT = ["intervals", "deviations", "assessments", "charges", "alerts", "rejected"]
TOPICS = [*_INPUT, "routed", "state-changelog", *_OUTPUT]


def command(*arguments):
    """Run one in this process, which saves a second of imports. Gives its exit status and all that it wrote."""
    result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
    return result.exit_code, result.output


def documented_rights(name):
    """The rows of the manual's table for a command, as operation, kind of resource and short name."""
    section = (ROOT / "docs/operating/kafka.md").read_text().partition("\n## Rights\n")[2].partition("\n## ")[0]
    sets = {"the input topics": _INPUT, "the output topics": _OUTPUT, "all topics": TOPICS}
    rights = []
    for commands, operation, resources in re.findall(r"^\| (`.*?) \| (\w+) \| (.*) \|$", section, re.MULTILINE):
        for resource in resources.split(", ") if f"`{name}`" in commands else ():
            if resource == "the group `PREFIX`":
                rights.append((operation, "GROUP", ""))
            elif resource == "the transactional ids `PREFIX.state-changelog-*`":
                rights.append((operation, "TRANSACTIONAL_ID", "state-changelog-"))
            else:
                rights += [(operation, "TOPIC", topic) for topic in sets.get(resource, [resource.strip("`")])]
    assert rights
    return rights


class SecuredKafka(LocalKafka):
    """Its own `address` takes no login, and has every right."""

    def __init__(self, directory, provider):
        keys = directory / "keys.json"
        keys.write_text(provider.key_set())
        super().__init__(directory, java_options=f"-Dorg.apache.kafka.sasl.oauthbearer.allowed.urls={keys.as_uri()}")
        self.provider, self.key, self.certificate = provider, directory / "key.pem", directory / "certificate.pem"
        request = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1"
        subprocess.run(
            [*request.split(), "-keyout", self.key, "-out", self.certificate], check=True, capture_output=True
        )
        (directory / "both.pem").write_text(self.key.read_text() + self.certificate.read_text())
        shutil.copytree(ROOT / "tests/kafka/plugins", directory / "plugins")
        self.at = {"PLAINTEXT": self.address} | {name: f"127.0.0.1:{free_port()}" for name in PROTOCOLS}
        listeners, controller = ",".join(f"{name}://{at}" for name, at in self.at.items()), f"127.0.0.1:{free_port()}"
        self.nowhere = f"127.0.0.1:{free_port()}"
        protocols = PROTOCOLS | {"PLAINTEXT": "PLAINTEXT", "CONTROLLER": "PLAINTEXT"}
        oauth = f'{_SECURITY}.oauthbearer.OAuthBearerLoginModule required unsecuredLoginStringClaim_sub="broker";'
        self.configure(
            {
                "listeners": f"{listeners},CONTROLLER://{controller}",
                "advertised.listeners": listeners.replace(self.at["MISLEADING"], self.nowhere),
                "controller.quorum.voters": f"1@{controller}",
                "listener.security.protocol.map": ",".join(map(":".join, protocols.items())),
                "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
                "super.users": "User:ANONYMOUS;User:root;User:CN=test",
                "create.topic.policy.class.name": "TopicPolicy",
                "ssl.keystore.type": "PEM",
                "ssl.keystore.location": directory / "both.pem",
                "ssl.truststore.type": "PEM",
                "ssl.truststore.location": self.certificate,
                "listener.name.mutual.ssl.client.auth": "required",
                "sasl.enabled.mechanisms": "OAUTHBEARER",
                "listener.name.scram.sasl.enabled.mechanisms": "SCRAM-SHA-512",
                "listener.name.scram.scram-sha-512.sasl.jaas.config": f"{_SECURITY}.scram.ScramLoginModule required;",
                "listener.name.plain.sasl.enabled.mechanisms": "PLAIN",
                "listener.name.plain.plain.sasl.jaas.config": (
                    f'{_SECURITY}.plain.PlainLoginModule required user_root="{PASSWORD}";'
                ),
                "listener.name.iam.oauthbearer.sasl.jaas.config": oauth,
                "listener.name.iam.oauthbearer.sasl.server.callback.handler.class": "IamValidator",
                "listener.name.oidc.oauthbearer.sasl.jaas.config": oauth,
                "listener.name.oidc.oauthbearer.sasl.server.callback.handler.class": (
                    f"{_SECURITY}.oauthbearer.OAuthBearerValidatorCallbackHandler"
                ),
                # With this set, the broker ends a session when its token expires.
                "listener.name.oidc.oauthbearer.connections.max.reauth.ms": 3_600_000,
                "sasl.oauthbearer.jwks.endpoint.url": keys.as_uri(),
                "sasl.oauthbearer.expected.audience": "kafka",
                "sasl.oauthbearer.clock.skew.seconds": 0,
            }
        )
        self.admin = admin(self.address)

    def scram(self, user, password=PASSWORD):
        flags = ["--broker", self.at["SCRAM"], "--tls-ca-file", self.certificate, "--sasl-mechanism", "SCRAM-SHA-512"]
        return [*flags, "--sasl-username", user, "--sasl-password", password]

    def login(self, prefix, rights):
        """The flags of a new user who has these rights and no other."""
        user = uuid.uuid4().hex
        hashing = kafka.ScramCredentialInfo(kafka.ScramMechanism.SCRAM_SHA_512, 4096)
        if rights:
            finished(self.admin.create_acls([_binding(user, prefix, *right) for right in dict.fromkeys(rights)]))
        added = kafka.UserScramCredentialUpsertion(user, hashing, PASSWORD.encode())
        finished(self.admin.alter_user_scram_credentials([added]))
        # The broker applies changes in order, so it has the rights once it knows the user.
        wait_for(lambda: user in self.admin.describe_user_scram_credentials().result(), "the user", every_s=0.02)
        return [*self.scram(user), "--prefix", prefix]


def _binding(user, prefix, operation, kind, name):
    pattern = kafka.ResourcePatternType["PREFIXED" if kind == "TRANSACTIONAL_ID" else "LITERAL"]
    resource = kafka.ResourceType[kind], f"{prefix}.{name}" if name else prefix, pattern
    operation = kafka.AclOperation[operation.upper().replace("CONFIGS", "_CONFIGS")]
    return kafka.AclBinding(*resource, f"User:{user}", "*", operation, kafka.AclPermissionType.ALLOW)


def finished(futures):
    return [future.result(60) for future in futures.values()]


def settings(client, topic):
    """Those that were set for the topic, as librdkafka reads them."""
    (entries,) = finished(client.describe_configs([kafka.ConfigResource("topic", topic)]))
    own = kafka.ConfigSource.DYNAMIC_TOPIC_CONFIG.value
    return {name: entry.value for name, entry in entries.items() if entry.source == own}


def change(client, topic, changes):
    setting = kafka.AlterConfigOpType.SET
    entries = [kafka.ConfigEntry(name, value, incremental_operation=setting) for name, value in changes.items()]
    finished(client.incremental_alter_configs([kafka.ConfigResource("topic", topic, incremental_configs=entries)]))
    wait_for(lambda: changes.items() <= settings(client, topic).items(), "the new settings")
