"""Which of a provider's registrations are taken together (J, K)."""

from typing import NamedTuple

from bandwatch.markets.pjm.reduction import program_of
from bandwatch.records.inputs import Resource
from bandwatch.tariff.aggregation import AggregationKey

_HOURLY, _BY_EVENT = "hourly", "by-event"


class Portfolio(NamedTuple):
    participant: str
    area: str | None
    capacity_performance: bool

    @classmethod
    def of(cls, registration: Resource) -> "Portfolio | None":
        """None for a registration that names no provider."""
        program, provider = program_of(registration), registration.participant
        return None if provider is None else cls(provider, program.area, program.capacity_performance)

    @classmethod
    def of_key(cls, key: AggregationKey) -> "Portfolio":
        participant, area, basis = key.parts
        return cls(participant, area or None, basis == _HOURLY)

    @property
    def parts(self) -> tuple[str, str, str]:
        return self.participant, self.area or "", _HOURLY if self.capacity_performance else _BY_EVENT

    def key(self, kind: str, end_s: int) -> AggregationKey:
        return AggregationKey("pjm", kind, "pjm", end_s, self.parts)
