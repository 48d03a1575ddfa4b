"""What a worker is told."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from bandwatch.engine.fleet import Settings
from bandwatch.kafka.connection import Connection


@dataclass(frozen=True)
class WorkerSettings:
    connection: Connection
    engine: Settings
    #: Epoch seconds.
    clock: Callable[[], float]
    data_dir: Path
    host: str
    port: int
    partitions: int | None
    session_timeout_s: float
    #: The least time between noting how far telemetry has come and expiring what that leaves behind.
    expiry_delay_s: float
    skip_lost_input: bool
