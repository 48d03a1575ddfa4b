"""What one round of evaluation has to send."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field

from bandwatch.engine.messages import RoutedMessage


@dataclass
class Outbox:
    revision: int
    #: The engine's own list, which `Engine.take_routed` empties.
    routed: list[RoutedMessage]
    #: By topic, each result's id and JSON.
    results: dict[str, list[tuple[bytes, bytes]]] = field(default_factory=lambda: defaultdict(list))
    #: Counts of what is new, as opposed to revised: ("deviation", direction), ("charge", type) or ("alert", kind).
    new: Counter[tuple[str, str]] = field(default_factory=Counter)
    #: The resources that have a new alert of a failure.
    failures: list[str] = field(default_factory=list)
