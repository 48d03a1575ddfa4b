"""What each kind of alert means to those who handle it, so that they need know no kind by name."""

from enum import Flag, auto


class AlertTrait(Flag):
    NONE = 0
    #: There are only minutes in which to act, so it ranks before other alerts of its severity.
    URGENT = auto()
    #: An urgent matter has ended badly. The worker times its delivery, and the console lets it overtake other results.
    FAILURE = auto()
    #: The wall clock raised it because data had not come. That was true, so the data resolves it and retracts nothing.
    AWAITS_DATA = auto()
    #: The resource's readings have stopped.
    STALE = auto()
    #: The resource is delivering too little now.
    UNDER_TARGET = auto()
    #: It is about the input itself, so `replay` also prints it as a warning.
    ABOUT_INPUT = auto()


_TRAITS: dict[str | None, AlertTrait] = {
    "reserve_failure": AlertTrait.URGENT | AlertTrait.FAILURE,
    "reserve_at_risk": AlertTrait.URGENT,
    "reserve_no_data": AlertTrait.URGENT | AlertTrait.AWAITS_DATA,
    "telemetry_stale": AlertTrait.STALE | AlertTrait.AWAITS_DATA,
    "meter_data_due": AlertTrait.AWAITS_DATA,
    "under_delivery": AlertTrait.UNDER_TARGET,
    "unused_input": AlertTrait.ABOUT_INPUT,
    "site_not_aggregated": AlertTrait.ABOUT_INPUT,
    "meter_unstated": AlertTrait.ABOUT_INPUT,
}


def traits_of(kind: str | None) -> AlertTrait:
    return _TRAITS.get(kind, AlertTrait.NONE)
