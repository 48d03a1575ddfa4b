"""What the engine has to say."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from bandwatch.records.wire import Raw


class Forward(NamedTuple):
    """A note for the partition that owns `key`, or for every partition if that is None."""

    key: str | None
    note: Raw


class Heading(NamedTuple):
    """The fields that say whose result it is and by which rules."""

    resource_id: str
    participant: str | None
    market: str | None
    rules: str


@dataclass
class Outbox:
    revision: int
    #: By topic, each result's id and JSON.
    results: dict[str, list[tuple[bytes, bytes]]] = field(default_factory=lambda: defaultdict(list))
    #: What is new, as opposed to revised: ("deviation", direction), ("charge", type) or ("alert", kind).
    news: Counter[tuple[str, Any]] = field(default_factory=Counter)
    #: The sites that have a new reserve failure.
    reserve_failures: list[str] = field(default_factory=list)
