"""Results as tables for a person to read."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import Any

import click

from bandwatch.cli.render.tables import market_time, print_table
from bandwatch.records.outputs import OUTPUTS, Result

SUMMARY_ROWS = 40

_TIMES = ("interval_start", "hour_start", "start", "end", "period_end", "at")
#: These are a participant's, and their `resource_id` is only their market.
_OF_PARTICIPANTS = ("distribution", "net_position", "daily_nominated_value")
#: In the summary: each table's title and columns.
_SUMMARY = {
    "reserve_response": (
        "Reserve deployments",
        ("deployment_id", "start", "instructed_mw", "delivered_mw", "shortfall_mw", "passed", "flags"),
    ),
    "performance": (
        "Event performance",
        ("hour_start", "target_mw", "reduction_mw", "shortfall_mw", "status"),
    ),
    "event_performance": (
        "PJM event averages",
        ("start", "end", "target_mw", "reduction_mw", "shortfall_mw", "status"),
    ),
    "net_position": (
        "PJM net positions",
        ("participant", "area", "start", "end", "target_mw", "reduction_mw", "shortfall_mw", "status"),
    ),
    "nominated_value": ("PJM Nominated Values", ("start", "summer_mw", "winter_mw")),
    "demand_reduction_value": (
        "ISO New England Demand Reduction Values",
        ("month", "hours", "target_mw", "reduction_mw", "status"),
    ),
    "charge": (
        "Charges (positive: the participant pays)",
        ("hour_start", "charge_type", "amount_usd", "status"),
    ),
    "alert": ("Alerts still firing", ("at", "kind", "message")),
}


def print_report(results: Iterable[dict[str, Any]], show: Sequence[str]) -> None:
    """Every result of the types in `show`, or with none a summary."""
    kept: dict[str, list[dict[str, Any]]] = defaultdict(list)
    tallies: dict[str, Counter[str]] = defaultdict(Counter)
    totals_usd: dict[str, Decimal] = defaultdict(Decimal)
    hours: dict[str, set[str]] = defaultdict(set)
    packs = set()
    for result in results:
        type_ = result["type"]
        tally = Counter() if type_ in _OF_PARTICIPANTS else tallies[result["resource_id"]]
        tally[type_] += 1
        tally["triggered"] += bool(result.get("triggered"))
        if type_ in ("performance", "charge"):
            hours[result["resource_id"]].add(result["hour_start"])
        if result["market"] is not None:
            packs.add(result["rules"])
        if type_ == "charge":
            tally["unpriced"] += result["amount_usd"] is None
            totals_usd[result["resource_id"]] += Decimal(result["amount_usd"] or "0.00")
        if show or (type_ in _SUMMARY and result.get("state") != "resolved"):
            kept[type_].append(result)

    if not tallies and not kept:
        click.echo("No results.")
        return
    for type_ in show:
        own = [name for name in OUTPUTS[type_].model_fields if name not in Result.model_fields]
        whose = ["participant"] * (type_ in _OF_PARTICIPANTS)
        _print_results(type_, [*whose, *own, "status", "flags"], kept[type_], None)
    if not show:
        _print_resources(tallies, totals_usd, hours)
        for type_, (title, columns) in _SUMMARY.items():
            if kept[type_]:
                _print_results(title, columns, kept[type_], SUMMARY_ROWS)
        unpriced = sum(tally["unpriced"] for tally in tallies.values())
        total = f"Total: ${sum(totals_usd.values(), Decimal('0.00')):,}"
        click.secho(total + (f", and {unpriced:,} more not yet priced" if unpriced else ""), bold=True)
    click.echo(f"By the rules of {', '.join(sorted(packs)) or 'no market'}. Not a market operator's statement.")


def _print_resources(
    tallies: dict[str, Counter[str]], totals_usd: dict[str, Decimal], hours: dict[str, set[str]]
) -> None:
    """`hours` are those with a performance or a charge, for the markets that have no `hour` results."""
    worst_first = sorted(tallies, key=lambda name: (-totals_usd.get(name, 0), -tallies[name]["deviation"], name))
    rows = [
        [
            name,
            tallies[name]["hour"] or len(hours.get(name, ())),
            *(tallies[name][count] for count in ("deviation", "triggered", "unpriced")),
            totals_usd.get(name),
        ]
        for name in worst_first[:SUMMARY_ROWS]
    ]
    title = "Resources" + (f": the worst {len(rows)} of {len(tallies):,}" if len(rows) < len(tallies) else "")
    print_table(title, ("resource_id", "hours", "deviations", "hours_triggered", "unpriced", "charges_usd"), rows)


def _print_results(title: str, columns: Sequence[str], results: list[dict[str, Any]], most: int | None) -> None:
    def shown(result: dict[str, Any], column: str) -> Any:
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
