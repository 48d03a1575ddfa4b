"""The one interface through which the engine and the console know a market."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import date, tzinfo
from decimal import Decimal
from functools import partial
from typing import Any, ClassVar, Generic, NamedTuple, TypeVar

from bandwatch.records.inputs import RESERVE_FIELDS, ChargeRate, Resource, Withdrawal
from bandwatch.records.times import HOUR_S
from bandwatch.tariff.aggregation import AggregationKey, Contribution
from bandwatch.tariff.baselines.method import Conventions
from bandwatch.tariff.calendars import nerc_holidays
from bandwatch.tariff.demand import generation_mw
from bandwatch.tariff.distribution import distributions
from bandwatch.tariff.facts import Block, Prices, ResourceFacts
from bandwatch.tariff.findings import Finding, RowFinding
from bandwatch.tariff.packs import RulePack
from bandwatch.tariff.prices import NO_PRICES
from bandwatch.tariff.results import Evaluation, RunningHour
from bandwatch.tariff.sites import SiteOutputs

Pack = TypeVar("Pack", bound=RulePack)
#: Gives the market's rule pack at a time.
PackAt = Callable[[float], Pack]
_RESERVE_AWARDS = [f"award.{name}" for fields in RESERVE_FIELDS.values() for name in fields]


class Dependencies(NamedTuple):
    """Which of a resource's other hours a fact can change, and so how long it must be kept."""

    #: How far back it can change results.
    back_s: int = 0
    #: Like `back_s`, and far cheaper, where only hours that already have findings can change.
    findings_back_s: int = 0
    #: How far ahead it can change results.
    ahead_s: int = HOUR_S
    #: How long it must outlive the correction window, for the sake of those later hours.
    keep_s: int = HOUR_S
    #: New input is rejected in this oldest part of `keep_s`, which `carry_over` may have folded into a summary.
    summarised_s: int = 0
    #: Readings from before the correction window are still wanted, for a baseline.
    uses_history: bool = False


class Deadline(NamedTuple):
    """When the meter data of one event day is due."""

    service: str
    #: As people are told it.
    due_by: str
    warn_s: float
    late_s: float
    #: The alert ends then, even if the data never came.
    shown_until_s: float


class Market(ABC, Generic[Pack]):
    """Every method is a pure function of its arguments. Only `evaluate` is required."""

    #: The `name` in a resource's `program`.
    name: ClassVar[str]
    zone: ClassVar[tzinfo]
    #: The built-in rule pack.
    pack: Pack
    #: Charge types that `distribute` shares out among participants.
    distributed: ClassVar[tuple[str, ...]] = ()
    #: Charge types that are for failing, as against payment for energy. The console shows them as dollars at risk.
    penalties: ClassVar[tuple[str, ...]] = ()
    #: Charge types that an earlier deployment can change. An hour that may have one must always give it.
    limited_by_deployments: ClassVar[tuple[str, ...]] = ()
    uses_charge_rate: ClassVar[bool] = False
    uses_scarcity: ClassVar[bool] = False

    # Hours.

    @abstractmethod
    def evaluate(self, block: Block, pack: Pack, prices: Prices) -> Evaluation:
        """The results that belong to each hour of the block."""

    def evaluate_sites(self, block: Block, pack: Pack) -> SiteOutputs:
        """The outputs of a block of sites, each an `EnrolledSite`. By default they are the intervals of `evaluate`."""
        intervals = self.evaluate(block, pack, NO_PRICES).intervals
        return SiteOutputs(intervals, block.hours.target_mw > 0, generation_mw(block))

    def dependencies(self, registration: Resource, pack: Pack) -> Dependencies:
        return Dependencies()

    def first_hour_changed_s(self, site: ResourceFacts, registration: Resource, hour_s: int, pack: Pack) -> float:
        """No later hour of a site that starts before this time depends on the readings of this hour."""
        return hour_s + HOUR_S

    def conventions(self, pack: Pack) -> Conventions:
        """How it reads days and events for a calculated baseline."""
        return Conventions(self.zone, nerc_holidays)

    def carry_over(self, resource: ResourceFacts, window_start_s: int, pack_at: PackAt[Pack]) -> Any:
        """What later results need of the hours before a new window start, as JSON values.

        It is called while those hours are still there, and what it gives becomes `resource.carried[name]`.
        """
        return None

    # The band.

    def band_alerts(self, block: Block, evaluation: Evaluation, pack: Pack) -> Iterable[RowFinding]:
        """Alerts about intervals outside the band, each with its row."""
        return ()

    def run_charged(self, pack: Pack) -> int:
        """How many consecutive intervals outside the band bring a charge; 0 if no run does."""
        return 0

    def projected_charge(self, hour: RunningHour, rate: ChargeRate | None, pack: Pack) -> Finding | None:
        """The penalty that the hour will end with if nothing changes. It is shown to operators, and never settled."""
        return None

    def at_risk_usd(self, amount_usd: Decimal, determinants: Mapping[str, Any], *, projecting: bool) -> Decimal:
        """What operators are shown of one of the `penalties`: so far, or with `projecting` if nothing changes."""
        return amount_usd

    # Registrations.

    def has_obligation(self, registration: Resource) -> bool:
        """Whether each hour of a scarcity is evaluated, even one in which the resource has no fact."""
        return False

    def group_of(self, registration: Resource) -> str | None:
        """The group in which the resource is evaluated together with its participant's others, if any."""
        return None

    def group_registration(self, member: Resource, group: str) -> Resource:
        """What stands for a group's registration, given its first member's."""
        raise NotImplementedError

    def needs_telemetry(self, registration: Resource) -> bool:
        """False if its `baseline` records serve as its readings."""
        return True

    def evaluate_registration(self, registration: Resource, successor: Resource | None) -> list[Finding]:
        """The results that follow from a registration alone. It holds until its successor does."""
        return []

    def unused_inputs(self, registration: Resource) -> Mapping[str, str]:
        """By record type, `type.field`, or field of the registration, why it can affect no result of this resource."""
        no_reserve, no_band = f"reserve is not measured in {self.name}", f"there is no band in {self.name}"
        band_terms = ("ramp_mw_per_min", "intermittent", "instruction.regulation_mw", "instruction.ramp_mw_per_min")
        chosen = registration.baseline
        return {
            **({} if chosen.adjustment == "weather" else {"temperature": "its baseline has no weather adjustment"}),
            **({"baseline": f"its baseline is calculated, by {chosen.rule_name}"} if chosen.is_calculated else {}),
            **dict.fromkeys(("sample", "deployment", "regulation_qualified"), no_reserve),
            **dict.fromkeys(band_terms, no_band),
            **dict.fromkeys(("offer", "day_ahead", *_RESERVE_AWARDS), "only MISO's rules take it"),
            **({} if registration.has_generation else {"generation": "it does not set has_generation"}),
        }

    def data_deadline(self, registration: Resource, pack: Pack, day: date, *, reserve: bool) -> Deadline | None:
        """For an event, or a reserve deployment, on that day."""
        return None

    # Reserve deployments.

    def evaluate_deployments(self, resource: ResourceFacts, pack_at: PackAt[Pack], prices: Prices) -> list[Finding]:
        """The results of all the resource's deployments in the correction window."""
        return []

    def unmeasured_deployments_s(self, resource: ResourceFacts, pack_at: PackAt[Pack]) -> list[float]:
        """The starts of the resource's deployments that still lack its meter data."""
        return []

    # Results over many hours or resources.

    def aggregate(self, key: AggregationKey, contributions: Sequence[Contribution]) -> list[Finding]:
        """The results of one aggregation; by default a distribution. It has contributions, always in the same order."""
        return list(distributions(contributions, partial(self.distribute, key.time_s)))

    def distribute(
        self, hour_s: int, charge_type: str, total_usd: Decimal, withdrawals: Sequence[Withdrawal]
    ) -> list[Finding]:
        """Each participant's share of one hour's total of a distributed charge type."""
        return []
