"""The one interface that the engine knows a market by."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from datetime import tzinfo
from decimal import Decimal
from typing import Any, ClassVar, Generic, NamedTuple, TypeVar

from bandwatch.records.inputs import Resource, Withdrawal
from bandwatch.records.times import HOUR_S
from bandwatch.rules.facts import Block, Prices, Site
from bandwatch.rules.findings import Finding, Share, Tally
from bandwatch.rules.packs import RulePack
from bandwatch.rules.verdicts import Verdicts

Pack = TypeVar("Pack", bound=RulePack)


class Reach(NamedTuple):
    """How far a fact matters beyond its own hour."""

    #: Earlier hours that it can change.
    back_s: int = 0
    #: Later hours that it can change.
    ahead_s: int = HOUR_S
    #: How long it must outlive the correction window for the sake of those later hours.
    keep_s: int = HOUR_S
    #: The oldest part of that, in which nothing new is taken because `carry_over` may have summed it up.
    sealed_s: int = 0
    #: Like `back_s`, and far cheaper, where only hours that already have findings can change.
    findings_back_s: int = 0
    #: Readings from before the correction window are still wanted, for a baseline.
    uses_history: bool = False


class Deadline(NamedTuple):
    """When meter data for an event is due, in days from the event's date."""

    service: str
    warn_days: int
    due_days: int


class Market(ABC, Generic[Pack]):
    """Every method is a pure function of its arguments. Only `judge` is required."""

    #: The `name` in a resource's `program`.
    name: ClassVar[str]
    zone: ClassVar[tzinfo]
    #: The built-in rule pack.
    pack: Pack
    #: Charge types that `distribute` hands on to participants.
    distributed: ClassVar[tuple[str, ...]] = ()

    @abstractmethod
    def judge(self, block: Block, pack: Pack, prices: Prices) -> Verdicts:
        """The results that belong to each hour of the block."""

    def reach(self, registration: Resource, pack: Pack) -> Reach:
        return Reach()

    def unused_inputs(self, registration: Resource) -> Mapping[str, str]:
        """By record type, `type.field`, or field of the registration, why it can affect no result of this resource."""
        causes = {
            "temperature": "its baseline has no weather adjustment",
            "sample": f"reserve is not measured in {self.name}",
            "deployment": f"reserve is not measured in {self.name}",
        }
        no_band = f"there is no band in {self.name}"
        causes |= {"ramp_mw_per_min": no_band, "intermittent": no_band, "regulation_qualified": causes["sample"]}
        causes |= dict.fromkeys(("instruction.regulation_mw", "instruction.ramp_mw_per_min"), no_band)
        return causes | ({} if registration.has_generation else {"generation": "it does not set has_generation"})

    def judge_deployments(self, site: Site, pack_at: Callable[[float], Pack], prices: Prices) -> list[Finding]:
        """The results of all the site's reserve deployments since its horizon."""
        return []

    def unmeasured_deployments_s(self, site: Site, pack_at: Callable[[float], Pack]) -> list[float]:
        """The starts of the resource's deployments that still lack its meter data."""
        return []

    def judge_registration(self, registration: Resource, successor: Resource | None) -> list[Finding]:
        """The results that follow from a registration alone. It holds until its successor does."""
        return []

    def roll_up(self, tally: Tally, shares: Sequence[Share]) -> list[Finding]:
        """The results of one tally. There is at least one share, and their order is always the same."""
        return []

    def carry_over(self, site: Site, horizon_s: int, pack_at: Callable[[float], Pack]) -> Any:
        """What later results need of the hours before a new horizon, as JSON values.

        It is called while those hours are still there, and what it gives becomes `site.carried[name]`.
        """
        return None

    def data_deadline(self, registration: Resource, pack: Pack, *, reserve: bool) -> Deadline | None:
        return None

    def distribute(
        self, hour_s: int, totals_usd: Mapping[str, Decimal], withdrawals: Sequence[Withdrawal]
    ) -> list[Finding]:
        """Each participant's share of one hour's total of each distributed charge type."""
        return []
