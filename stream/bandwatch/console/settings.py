"""A console's settings."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field

from bandwatch.console.delivery.receivers import Receiver
from bandwatch.kafka.connection import Connection
from bandwatch.ledger.database import Database
from bandwatch.markets.rulebook import RuleBook
from bandwatch.web.access import Access


@dataclass(frozen=True)
class ConsoleSettings:
    connection: Connection
    database: Database
    host: str = "127.0.0.1"
    port: int = 8067
    access: Access = field(default_factory=Access)
    receivers: tuple[Receiver, ...] = ()
    rulebook: RuleBook = field(default_factory=RuleBook)
    interval_days: int = 35
    stale_after_s: float = 600
    #: A result that is given this long after the time that it is about is history.
    history_after_s: float = 3600
    #: Messages to reject unread, each by its topic's short name, its partition and its offset.
    skip_offsets: frozenset[tuple[str, int, int]] = frozenset()
    #: Market time, in epoch seconds, and how fast it runs.
    clock: Callable[[], float] = time.time
    clock_speed: float = 1
