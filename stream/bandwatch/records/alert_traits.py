"""What each kind of alert means to those who handle it, so that they need know no kind by name."""

from enum import Flag, auto
from typing import NamedTuple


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


class _Kind(NamedTuple):
    traits: AlertTrait
    #: What to do next. docs/operating/alerts.md says more.
    action: str


_NONE, _URGENT, _AWAITS, _INPUT = AlertTrait.NONE, AlertTrait.URGENT, AlertTrait.AWAITS_DATA, AlertTrait.ABOUT_INPUT
KINDS: dict[str, _Kind] = {
    "reserve_at_risk": _Kind(_URGENT, "Call the resource now: it must deliver in full by the end of the period."),
    "reserve_failure": _Kind(
        _URGENT | AlertTrait.FAILURE, "Find out why it fell short, and offer no more reserve than it delivered."
    ),
    "reserve_no_data": _Kind(
        _URGENT | _AWAITS, "Check the meter and its feed, and ask the resource what it delivered."
    ),
    "under_delivery": _Kind(
        AlertTrait.UNDER_TARGET, "Call the resource, or the sites that are furthest short, or dispatch others instead."
    ),
    "deviation_warning": _Kind(_NONE, "Bring the output back towards its target in this interval."),
    "deviation_charge": _Kind(_NONE, "Check the readings, and send an exemption if one applies."),
    "telemetry_stale": _Kind(AlertTrait.STALE | _AWAITS, "Check the meters and the feed that brings their readings."),
    "meter_data_due": _Kind(_AWAITS, "Get the missing readings, publish them, and submit them to the market."),
    "unregistered_resource": _Kind(_NONE, "Publish its resource record, or cancel its records if the id is wrong."),
    "site_not_aggregated": _Kind(_INPUT, "Correct the registration of the aggregate, or of its sites."),
    "unused_input": _Kind(_INPUT, "Correct the registration, or stop sending that input."),
    "meter_unstated": _Kind(_INPUT, "Register it again, with meter set to load or output."),
    "validation_failed": _Kind(_NONE, "Check the meter, and publish corrected readings with a higher version."),
    "dispatch_refused": _Kind(_NONE, "Enter the dispatch by hand, and then correct the OpenADR client's flags."),
    "dispatch_unanswered": _Kind(_NONE, "Opt in or out at the OpenADR server."),
    "dispatch_end_unknown": _Kind(_NONE, "Ask the operator when the event ended, and correct its instructions."),
    "dispatch_server_failing": _Kind(_NONE, "Take dispatch by phone until the OpenADR server can be reached."),
    "workers_stopped": _Kind(_URGENT, "Check the broker, and each worker's /readyz and log. Start any that is down."),
    "settlement_deadline": _Kind(_NONE, "Act in MISO's portal, and then note the step under Statement, Reviews."),
}
_UNKNOWN = _Kind(_NONE, "")


def traits_of(kind: str | None) -> AlertTrait:
    return KINDS.get(kind or "", _UNKNOWN).traits


def action_of(kind: str) -> str:
    return KINDS[kind].action
