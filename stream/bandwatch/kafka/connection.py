"""How to reach the broker, and what our topics are called there."""

import ssl
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from bandwatch.kafka import client, decoding  # noqa: F401
from bandwatch.kafka.causes import refusal, suspicion
from bandwatch.kafka.oauth import AwsIam, ClientCredentials, TokenSource, token_provider

# With `decoding`, this mends every aiokafka client of the process.
client.install()


class BrokerError(Exception):
    """The broker cannot be used as it is. The message names the cause."""


@dataclass(frozen=True)
class Connection:
    broker: str
    prefix: str = "bandwatch"
    tls: bool = False
    tls_ca_file: Path | None = None
    tls_cert_file: Path | None = None
    tls_key_file: Path | None = None
    sasl_mechanism: str = "PLAIN"
    sasl_username: str | None = None
    sasl_password: str | None = field(default=None, repr=False)
    sasl_token_url: str | None = None
    sasl_scope: str | None = None
    sasl_aws_region: str | None = None
    sasl_extension: tuple[tuple[str, str], ...] = ()
    check_crcs: bool = True

    @property
    def encrypted(self) -> bool:
        return self.tls or self.tls_ca_file is not None or self.tls_cert_file is not None

    def topic(self, name: str) -> str:
        return f"{self.prefix}.{name}"

    def trouble(self, error: BaseException | None = None) -> str:
        """Why the broker cannot be used, for an operator: by the error, or else by the last attempts to connect."""
        if cause := self._explained(refusal, error):
            return f"the broker at {self.broker} {cause}"
        hint = self._explained(suspicion, error)
        return f"the broker at {self.broker} does not answer" + (f": {hint}" if hint else "")

    def unreachable(self, cause: BaseException) -> BrokerError:
        if self._explained(refusal, cause):
            return BrokerError(self.trouble(cause))
        hint = self._explained(suspicion, cause) or f"check the address, and that it is running ({cause!r})"
        return BrokerError(f"cannot reach the broker at {self.broker}: {hint}")

    def _explained(
        self, explain: Callable[[BaseException | None], str | None], error: BaseException | None
    ) -> str | None:
        failures = client.connect_failures.get(tuple(self.broker.split(",")), {})
        return next(filter(None, map(explain, [error, *failures.values()])), None)

    def client_options(self) -> dict[str, Any]:
        """Keyword arguments for any aiokafka client."""
        options: dict[str, Any] = {"bootstrap_servers": self.broker.split(","), "metadata_max_age_ms": 30_000}
        protocol = "SSL" if self.encrypted else "PLAINTEXT"
        if self.encrypted:
            options["ssl_context"] = self._tls_context()
        if self.sasl_username is not None or self.sasl_aws_region is not None:
            protocol = f"SASL_{protocol}"
            options["sasl_mechanism"] = self.sasl_mechanism
            options["sasl_plain_username"] = self.sasl_username
            options["sasl_plain_password"] = self.sasl_password
        if self.sasl_mechanism == "OAUTHBEARER":
            options["sasl_oauth_token_provider"] = token_provider(self._token_source(), self.sasl_extension)
        return options | {"security_protocol": protocol}

    def _token_source(self) -> TokenSource:
        if self.sasl_aws_region is not None:
            return AwsIam(self.sasl_aws_region)
        assert self.sasl_token_url and self.sasl_username is not None and self.sasl_password is not None
        return ClientCredentials(self.sasl_token_url, self.sasl_username, self.sasl_password, self.sasl_scope)

    def _tls_context(self) -> ssl.SSLContext:
        try:
            context = ssl.create_default_context(cafile=self.tls_ca_file)
            if self.tls_cert_file is not None:
                context.load_cert_chain(self.tls_cert_file, self.tls_key_file)
        except OSError as error:
            raise BrokerError(f"cannot load the TLS certificates: {error}") from None
        return context
