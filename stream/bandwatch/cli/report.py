"""Results as tables for a person to read."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import Any

import click

from bandwatch.cli.tables import market_time, print_table
from bandwatch.records.outputs import OUTPUTS, Result

SUMMARY_ROWS = 40

_TIMES = ("interval_start", "hour_start", "start", "end", "period_end", "at")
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
    packs = set()
    for result in results:
        type_, tally = result["type"], tallies[result["resource_id"]]
        tally[type_] += 1
        tally["triggered"] += bool(result.get("triggered"))
        if result["market"] is not None:
            packs.add(result["rules"])
        if type_ == "charge":
            tally["unpriced"] += result["amount_usd"] is None
            totals_usd[result["resource_id"]] += Decimal(result["amount_usd"] or "0.00")
        if show or (type_ in _SUMMARY and result.get("state") != "resolved"):
            kept[type_].append(result)

    if not tallies:
        click.echo("No results.")
        return
    for type_ in show:
        own = [name for name in OUTPUTS[type_].model_fields if name not in Result.model_fields]
        _print_results(type_, [*own, "status", "flags"], kept[type_], None)
    if not show:
        _print_resources(tallies, totals_usd)
        for type_, (title, columns) in _SUMMARY.items():
            if kept[type_]:
                _print_results(title, columns, kept[type_], SUMMARY_ROWS)
        unpriced = sum(tally["unpriced"] for tally in tallies.values())
        total = f"Total: ${sum(totals_usd.values(), Decimal('0.00')):,}"
        click.secho(total + (f", and {unpriced:,} more not yet priced" if unpriced else ""), bold=True)
    click.echo(f"By the rules of {', '.join(sorted(packs)) or 'no market'}. Not a market operator's statement.")


def _print_resources(tallies: dict[str, Counter[str]], totals_usd: dict[str, Decimal]) -> None:
    worst_first = sorted(tallies, key=lambda name: (-totals_usd.get(name, 0), -tallies[name]["deviation"], name))
    rows = [
        [
            name,
            *(tallies[name][count] for count in ("hour", "deviation", "triggered", "unpriced")),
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

    time_column = next(column for column in columns if column in _TIMES)
    results.sort(key=lambda result: (result[time_column], result["id"]))
    if most is not None and len(results) > most:
        title += f": the last {most} of {len(results):,}; --show {results[0]['type']} lists them all"
        results = results[-most:]
    columns = ("resource_id", *columns)
    print_table(title, columns, [[shown(result, column) for column in columns] for result in results])
