"""A worker's settings."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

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
