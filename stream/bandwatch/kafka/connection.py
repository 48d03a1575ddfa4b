"""How to reach the broker, and what our topics are called there."""

import ssl
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any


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
    check_crcs: bool = True

    def topic(self, name: str) -> str:
        return f"{self.prefix}.{name}"

    def unreachable(self, cause: BaseException) -> BrokerError:
        return BrokerError(f"cannot reach the broker at {self.broker}; check it and the TLS and SASL flags ({cause!r})")

    def client_options(self) -> dict[str, Any]:
        """Keyword arguments for any aiokafka client."""
        options: dict[str, Any] = {"bootstrap_servers": self.broker.split(",")}
        encrypted = self.tls or self.tls_ca_file is not None or self.tls_cert_file is not None
        protocol = "SSL" if encrypted else "PLAINTEXT"
        if encrypted:
            options["ssl_context"] = self._tls_context()
        if self.sasl_username is not None:
            protocol = f"SASL_{protocol}"
            options["sasl_mechanism"] = self.sasl_mechanism
            options["sasl_plain_username"] = self.sasl_username
            options["sasl_plain_password"] = self.sasl_password
        return options | {"security_protocol": protocol}

    def _tls_context(self) -> ssl.SSLContext:
        try:
            context = ssl.create_default_context(cafile=self.tls_ca_file)
            if self.tls_cert_file is not None:
                context.load_cert_chain(self.tls_cert_file, self.tls_key_file)
        except OSError as error:
            raise BrokerError(f"cannot load the TLS certificates: {error}") from None
        return context
