"""Results as a running commentary, a line for each thing that a person would want to hear of."""

from collections.abc import Iterator
from decimal import Decimal
from typing import Any

import click

_CHARGE_NAMES = {
    "excessive_deficient_deployment": "deviation charge",
    "reserve_deployment_failure": "reserve failure charge",
    "spp_day_ahead_demand_reduction": "day-ahead amount",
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


class Feed:
    def __init__(self) -> None:
        #: By id, the news last told, so that a mere change of amount is not told again.
        self._told: dict[str, str] = {}

    def lines(self, result: dict[str, Any]) -> Iterator[str]:
        told = self._told.get(result["id"])
        news = _news(result)
        if news is None or news[0] == told or (told is None and news[0] in ("resolved", "retracted")):
            return
        state, label, text = news
        self._told[result["id"]] = state
        if len(self._told) > _REMEMBERED:
            del self._told[next(iter(self._told))]
        yield click.style(f"{label.upper():9}", fg=_COLOURS[label], bold=True) + text


def _news(result: dict[str, Any]) -> tuple[str, str, str] | None:
    """Its state, a label and a sentence."""
    who, status = result["resource_id"], result["status"]
    if result["type"] == "alert":
        if result["state"] == "resolved":
            return "resolved", "resolved", f"{result['kind']}: {who}"
        return "firing", result["severity"], f"{result['kind']}: {result['message']}"
    if result["type"] == "reserve_response" and status != "retracted":
        call = f"{who}, reserve deployment {result['deployment_id']}"
        if result["passed"] is None:
            return "called", "reserve", f"{call}: {result['instructed_mw']:g} MW called for"
        if result["passed"]:
            return "passed", "reserve", f"{call}: passed, with {result['delivered_mw']:.1f} MW delivered"
    if result["type"] == "performance" and status == "complete":
        reduced = f"reduced {result['reduction_mw']:.1f} of {result['target_mw']:g} MW over the hour"
        return status, "event", f"{who} ({result['market']}): {reduced}"
    if result["type"] == "charge":
        name = f"{_CHARGE_NAMES.get(result['charge_type'], 'charge')} ({result['charge_type']})"
        if status == "retracted":
            return status, "charge", f"{who}: {name} withdrawn after a correction"
        if result["amount_usd"] is not None:
            so_far = " so far" if status == "provisional" else ", final"
            amount_usd = Decimal(result["amount_usd"])
            return status, "charge", f"{who}: {name} ${abs(amount_usd):,}{' credit' * (amount_usd < 0)}{so_far}"
    return None
