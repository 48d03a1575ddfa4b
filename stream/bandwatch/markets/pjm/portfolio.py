"""Which of a provider's registrations are taken together (J, K)."""

from typing import NamedTuple

from bandwatch.markets.pjm.reduction import program_of
from bandwatch.records.inputs import Resource
from bandwatch.tariff.aggregation import AggregationKey
from bandwatch.tariff.findings import Fields

_HOURLY, _BY_EVENT = "hourly", "by-event"


class Portfolio(NamedTuple):
    participant: str
    area: str | None
    capacity_performance: bool
    #: Daily values are summed over this, if it is given. Netting is always by area.
    demand_resource: str | None = None

    @classmethod
    def of(cls, registration: Resource) -> "Portfolio | None":
        """None for a registration that names no provider."""
        program, provider = program_of(registration), registration.participant
        return None if provider is None else cls(provider, program.area, program.capacity_performance)

    def linked_to(self, demand_resource: str | None) -> "Portfolio":
        return self._replace(area=None, demand_resource=demand_resource) if demand_resource else self

    @classmethod
    def of_key(cls, key: AggregationKey) -> "Portfolio":
        participant, area, basis, *linked = key.parts
        return cls(participant, area or None, basis == _HOURLY, *linked)

    @property
    def parts(self) -> tuple[str, ...]:
        basis = _HOURLY if self.capacity_performance else _BY_EVENT
        return self.participant, self.area or "", basis, *filter(None, [self.demand_resource])

    @property
    def fields(self) -> Fields:
        return {name: value for name, value in self._asdict().items() if name != "demand_resource" or value}

    def key(self, kind: str, end_s: int) -> AggregationKey:
        return AggregationKey("pjm", kind, "pjm", end_s, self.parts)
