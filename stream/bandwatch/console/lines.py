"""One resource's line in the fleet view: its condition, and its rank among the others."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import cast, get_args

from bandwatch.console.alerts import OpenAlerts
from bandwatch.console.at_risk import AtRisk
from bandwatch.console.responses import Condition, FleetLine
from bandwatch.ledger.entries import Entry
from bandwatch.ledger.statements import sum_usd
from bandwatch.records.alert_traits import AlertTrait, traits_of
from bandwatch.records.outputs import IntervalState
from bandwatch.records.times import format_instant

CONDITIONS: tuple[Condition, ...] = get_args(Condition)
TROUBLE = CONDITIONS[: CONDITIONS.index("in_band")]
#: By the state of the newest interval.
_BY_STATE: dict[str | None, Condition] = {"excessive": "outside", "deficient": "outside"}
_BY_STATE |= {state: state for state in CONDITIONS if state in get_args(IntervalState)}


def condition_of(
    interval: Entry, alerts: Sequence[Entry], open_alerts: OpenAlerts, *, stale: bool = False, late: bool = False
) -> Condition:
    by_state = "stale" if stale else _BY_STATE.get(interval.state, "stale")
    if by_state not in ("outside", "stale") and (late or interval.sites_missing):
        by_state = "late" if late else "sites_missing"
    for alert in alerts:
        # A failure stays firing for a day, so once it needs nobody the resource's present state shows again.
        traits = traits_of(alert.kind)
        if AlertTrait.URGENT in traits and (AlertTrait.FAILURE not in traits or open_alerts.needs_someone(alert)):
            return "reserve"
        if AlertTrait.UNDER_TARGET in traits and by_state not in ("outside", "stale"):
            by_state = "under"
    return "no_band" if by_state == "exempt" and "no_band" in interval.flags else by_state


@dataclass(slots=True)
class Line:
    resource_id: str
    participant: str | None
    market: str | None
    condition: Condition
    stale: bool
    late: bool
    #: When time alone next changes it.
    fresh_until_s: float
    interval: Entry
    run_charged: int
    triggered: bool
    risk: AtRisk
    #: Most urgent first.
    alerts: Sequence[Entry]

    def rank(self) -> tuple[int, int, int, float, bool, str]:
        was = CONDITIONS.index(_BY_STATE.get(self.interval.state, "stale")) if self.stale else 0
        # A run that can still be broken comes before one that is already charged.
        breakable_run = (self.interval.run_length or 0) if self.risk.basis == "if_it_goes_on" else 0
        at_risk_usd = float(self.risk.amount_usd or 0)
        return CONDITIONS.index(self.condition), was, -breakable_run, -at_risk_usd, not self.alerts, self.resource_id

    def sort_value(self, name: str) -> str | float | Decimal | None:
        interval = self.interval
        match name:
            case "resource_id" | "participant" | "market":
                return cast(str, getattr(self, name) or "").casefold() or None
            case "condition":
                return CONDITIONS.index(self.condition)
            case "share":
                return (
                    interval.output_mw / interval.target_mw
                    if interval.target_mw and interval.output_mw is not None
                    else None
                )
            case "at_risk_usd":
                return self.risk.amount_usd
            case "interval_start":
                return interval.time_s
            case _:
                return cast(float | None, getattr(interval, name))

    def fields(self) -> FleetLine:
        """What the API gives."""
        interval, risk = self.interval, self.risk
        return {
            "resource_id": self.resource_id,
            "participant": self.participant,
            "market": self.market,
            "condition": self.condition,
            "stale": self.stale,
            "late": self.late,
            "run_charged": self.run_charged,
            "triggered": self.triggered,
            "interval_start": None if interval.time_s is None else format_instant(interval.time_s),
            "state": interval.state,
            "has_band": interval.lower_mw is not None,
            "target_mw": interval.target_mw,
            "output_mw": interval.output_mw,
            "run_length": interval.run_length,
            "sites_enrolled": interval.sites_enrolled,
            "sites_reporting": interval.sites_reporting,
            "unmeasured_mw": interval.unmeasured_mw,
            "at_risk_usd": None if risk.amount_usd is None else str(risk.amount_usd),
            "risk_basis": risk.basis,
            "risk_uncertain": risk.uncertain,
            "alerts": list(dict.fromkeys(cast(str, alert.kind) for alert in self.alerts)),
        }


def total_at_risk_usd(lines: Iterable[Line]) -> Decimal:
    """A stale resource's newest hour may be long past, so it is left out."""
    return sum_usd(line.risk.amount_usd for line in lines if line.risk.amount_usd and not line.stale)
