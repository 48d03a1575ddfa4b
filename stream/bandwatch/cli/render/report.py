"""Results as tables for a person to read."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

import click

from bandwatch.cli.render.tables import market_time, print_table
from bandwatch.records.outputs import OUTPUTS, Result
from bandwatch.records.wire import Raw

SUMMARY_ROWS = 40

_TIMES = ("interval_start", "hour_start", "start", "end", "period_end", "at")
#: These are a participant's, and their `resource_id` is only their market.
_OF_PARTICIPANTS = ("distribution", "net_position", "daily_nominated_value", "zone_performance")
_REDUCTION = ("target_mw", "reduction_mw", "shortfall_mw", "status")
_OVER_SITES = ("sites_reporting", "sites_enrolled", "unmeasured_mw")
#: In the summary: each table's title and columns.
_SUMMARY = {
    "reserve_response": (
        "Reserve deployments",
        ("deployment_id", "start", "instructed_mw", "delivered_mw", "shortfall_mw", "passed", "flags"),
    ),
    "performance": ("Event performance", ("hour_start", *_REDUCTION)),
    "site_performance": (
        "Sites that fell short, or were not measured",
        ("hour_start", "aggregate", "minutes", "nominated_mw", "reduction_mw", "shortfall_mw", "flags"),
    ),
    "event_performance": ("PJM event averages", ("start", "end", *_REDUCTION)),
    "net_position": ("PJM net positions", ("participant", "area", "start", "end", *_REDUCTION)),
    "nominated_value": ("PJM Nominated Values", ("start", "summer_mw", "winter_mw")),
    "demand_reduction_value": (
        "ISO New England Demand Reduction Values",
        ("month", "hours", "target_mw", "reduction_mw", "status"),
    ),
    "charge": ("Charges (positive: the participant pays)", ("hour_start", "charge_type", "amount_usd", "status")),
    "alert": ("Alerts still firing", ("at", "kind", "message")),
}


@dataclass
class _ResourceTotals:
    #: Its results by type, and also its `triggered` hours and `unpriced` charges.
    counts: Counter[str] = field(default_factory=Counter)
    #: None if it has no charge.
    charges_usd: Decimal | None = None
    #: Those with a performance or a charge, for the markets that have no `hour` results.
    hours: set[str] = field(default_factory=set)

    def add(self, result: Raw) -> None:
        self.counts[result["type"]] += 1
        self.counts["triggered"] += bool(result.get("triggered"))
        if result["type"] in ("performance", "charge"):
            self.hours.add(result["hour_start"])
        if result["type"] == "charge":
            self.counts["unpriced"] += result["amount_usd"] is None
            self.charges_usd = (self.charges_usd or 0) + Decimal(result["amount_usd"] or "0.00")


def print_report(results: Iterable[Raw], show: Sequence[str]) -> None:
    """Every result of the types in `show`, or with none a summary."""
    kept: dict[str, list[Raw]] = defaultdict(list)
    resources: dict[str, _ResourceTotals] = defaultdict(_ResourceTotals)
    packs = set()
    for result in results:
        type_ = result["type"]
        if type_ not in _OF_PARTICIPANTS:
            resources[result["resource_id"]].add(result)
        if result["market"] is not None:
            packs.add(result["rules"])
        if show or (type_ in _SUMMARY and _is_notable(result)):
            kept[type_].append(result)

    if not resources and not kept:
        click.echo("No results.")
        return
    for type_ in show:
        own = [name for name in OUTPUTS[type_].model_fields if name not in Result.model_fields]
        whose = ["participant"] * (type_ in _OF_PARTICIPANTS)
        _print_results(type_, [*whose, *own, "status", "flags"], kept[type_], None)
    if not show:
        _print_resources(resources)
        for type_, (title, columns) in _SUMMARY.items():
            if kept[type_]:
                over_sites = any(result.get("sites_enrolled") is not None for result in kept[type_])
                _print_results(title, (*columns, *_OVER_SITES * over_sites), kept[type_], SUMMARY_ROWS)
        unpriced = sum(totals.counts["unpriced"] for totals in resources.values())
        total = f"Total: ${sum((totals.charges_usd or 0 for totals in resources.values()), Decimal('0.00')):,}"
        click.secho(total + (f", and {unpriced:,} more not yet priced" if unpriced else ""), bold=True)
    click.echo(f"By the rules of {', '.join(sorted(packs)) or 'no market'}. Not a market operator's statement.")


def _is_notable(result: Raw) -> bool:
    if result["type"] == "site_performance":
        return bool(result["shortfall_mw"]) or "unmeasured" in result["flags"]
    return result.get("state") != "resolved"


def _print_resources(resources: dict[str, _ResourceTotals]) -> None:
    def worst_first(name: str) -> tuple[Decimal | int, int, str]:
        return -(resources[name].charges_usd or 0), -resources[name].counts["deviation"], name

    # A site has none of these figures.
    resources = {name: of for name, of in resources.items() if of.hours or not of.counts["enrolment"]}
    rows = []
    for name in sorted(resources, key=worst_first)[:SUMMARY_ROWS]:
        totals = resources[name]
        counts = (totals.counts[key] for key in ("deviation", "triggered", "unpriced"))
        rows.append([name, totals.counts["hour"] or len(totals.hours), *counts, totals.charges_usd])
    title = "Resources" + (f": the worst {len(rows)} of {len(resources):,}" if len(rows) < len(resources) else "")
    print_table(title, ("resource_id", "hours", "deviations", "hours_triggered", "unpriced", "charges_usd"), rows)


def _print_results(title: str, columns: Sequence[str], results: list[Raw], most: int | None) -> None:
    def shown(result: Raw, column: str) -> Any:
        value = result.get(column)
        if value is not None and column in _TIMES:
            return market_time(value, result["market"])
        return Decimal(value) if value is not None and column == "amount_usd" else value

    time_column = next(column for column in columns if column in (*_TIMES, "month"))
    results.sort(key=lambda result: (result[time_column] or "", result["id"]))
    if most is not None and len(results) > most:
        title += f": the last {most} of {len(results):,}; --show {results[0]['type']} lists them all"
        results = results[-most:]
    columns = ("resource_id", *columns)
    print_table(title, columns, [[shown(result, column) for column in columns] for result in results])
