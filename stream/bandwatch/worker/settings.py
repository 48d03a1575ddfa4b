"""A worker's settings."""

import socket
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from yarl import URL

from bandwatch.engine.settings import Settings
from bandwatch.kafka.connection import Connection


@dataclass(frozen=True)
class WorkerSettings:
    connection: Connection
    engine: Settings
    #: Epoch seconds.
    clock: Callable[[], float]
    host: str = "127.0.0.1"
    port: int = 8066
    data_dir: Path | None = None
    partitions: int | None = None
    session_timeout_s: float = 10
    #: The least time between noting how far telemetry has come and expiring what that leaves behind.
    expiry_delay_s: float = 30
    skip_lost_input: bool = False
    #: Messages to reject unread, each as its short topic name, partition and offset.
    skip_offsets: frozenset[tuple[str, int, int]] = frozenset()
    #: How many other workers keep a copy of each partition.
    standby_replicas: int = 1
    #: Where the other workers reach this one, if not at its host and port.
    advertised_url: str | None = None
    token: str | None = field(default=None, repr=False)

    @property
    def url(self) -> str:
        host = socket.gethostname() if self.host in ("0.0.0.0", "::") else self.host
        return self.advertised_url or str(URL.build(scheme="http", host=host, port=self.port))
