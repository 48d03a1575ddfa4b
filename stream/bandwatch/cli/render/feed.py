"""Results as a running commentary, a line for each thing that a person would want to hear of."""

from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple

import click

from bandwatch.cli.render.tables import market_time
from bandwatch.records.wire import Raw

_CHARGE_NAMES = {
    "excessive_deficient_deployment": "deviation charge",
    "reserve_deployment_failure": "reserve failure charge",
    "lmr_penalty": "penalty",
    **dict.fromkeys(("pjm_non_performance", "isone_pay_for_performance"), "capacity charge"),
    "spp_day_ahead_demand_reduction": "day-ahead amount",
    "spp_uninstructed_deviation": "deviation charge",
    "spp_real_time_demand_reduction": "real-time amount",
}
_COLOURS = {
    "critical": "red",
    "warning": "yellow",
    "resolved": "green",
    "charge": "magenta",
    "reserve": "cyan",
    "event": "blue",
}
_REMEMBERED = 5000


class _Line(NamedTuple):
    #: A result gets a new line only when this changes, and not when just an amount does.
    state: str
    label: str
    text: str


class Feed:
    def __init__(self, since: str = "") -> None:
        """Nothing is said of what is about a time before `since`, which is in UTC as results are."""
        self._since = since
        #: By id, the state that was last shown.
        self._shown: dict[str, str] = {}

    def lines(self, result: Raw) -> Iterator[str]:
        if (result.get("hour_start") or result.get("at") or result.get("start") or self._since) < self._since:
            return
        shown, line = self._shown.get(result["id"]), _line_for(result)
        if line is None or line.state == shown or (shown is None and line.state in ("resolved", "retracted")):
            return
        self._shown[result["id"]] = line.state
        if len(self._shown) > _REMEMBERED:
            del self._shown[next(iter(self._shown))]
        yield click.style(f"{line.label.upper():9}", fg=_COLOURS[line.label], bold=True) + line.text


def _line_for(result: Raw) -> _Line | None:
    who, status = result["resource_id"], result["status"]
    if result["type"] == "alert":
        if result["state"] == "resolved":
            return _Line("resolved", "resolved", f"{result['kind']}: {who}")
        return _Line("firing", result["severity"], f"{result['kind']}: {result['message']}")
    if result["type"] == "reserve_response" and status != "retracted":
        call = f"{who}, reserve deployment {result['deployment_id']}"
        if result["passed"] is None:
            return _Line("called", "reserve", f"{call}: {result['instructed_mw']:g} MW called for")
        if result["passed"]:
            return _Line("passed", "reserve", f"{call}: passed, with {result['delivered_mw']:.1f} MW delivered")
    if result["type"] == "event" and status != "retracted":
        period = f"{market_time(result['start'], result['market'])} to {market_time(result['end'], result['market'])}"
        return _Line("dispatched", "event", f"{who}: dispatched for {result['target_mwh']:.1f} MWh, {period}")
    if result["type"] == "performance" and status == "complete":
        reduced = f"reduced {result['reduction_mw']:.1f} of {result['target_mw']:g} MW over the hour"
        return _Line(status, "event", f"{who} ({result['market']}): {reduced}")
    if result["type"] == "charge":
        name = f"{_CHARGE_NAMES.get(result['charge_type'], 'amount')} ({result['charge_type']})"
        if status == "retracted":
            return _Line(status, "charge", f"{who}: {name} withdrawn after a correction")
        if result["amount_usd"] is not None:
            so_far = " so far" if status == "provisional" else ", final"
            amount_usd = Decimal(result["amount_usd"])
            return _Line(status, "charge", f"{who}: {name} ${abs(amount_usd):,}{' credit' * (amount_usd < 0)}{so_far}")
    return None
