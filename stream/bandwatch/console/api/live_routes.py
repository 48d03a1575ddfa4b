"""Routes that are answered from the fleet view."""

from collections import Counter
from typing import TypeVar

from bandwatch.console.api.requests import FleetQuery, Request
from bandwatch.console.console import Console
from bandwatch.console.lines import CONDITIONS, TROUBLE, total_at_risk_usd
from bandwatch.console.responses import Fleet, Status
from bandwatch.console.searching import searched
from bandwatch.console.sorting import sorted_by
from bandwatch.console.status import status
from bandwatch.web.access import Caller

T = TypeVar("T")


def filtered(items: list[T], query: Request, *names: str) -> list[T]:
    """Those that equal the query in each of the named fields that it gives."""
    for name in names:
        if (wanted := getattr(query, name)) is not None:
            items = [item for item in items if getattr(item, name) == wanted]
    return items


async def get_status(console: Console, _query: Request, caller: Caller) -> Status:
    """Whether the data is current, and how many alerts are firing."""
    return status(console, caller)


async def get_fleet(console: Console, query: FleetQuery, caller: Caller) -> Fleet:
    """Each resource as it stands, worst first."""
    lines = caller.visible(console.fleet_view.lines(console.settings.clock()))
    markets = {line.market for line in lines if line.market}
    lines = filtered(lines, query, "resource_id", "market", "participant")
    lines = searched(lines, query.search, lambda line: (line.resource_id, line.participant))
    counts = Counter(line.condition for line in lines)
    wanted = TROUBLE if query.condition == "trouble" else (query.condition,)
    matching = lines if query.condition is None else [line for line in lines if line.condition in wanted]
    if query.sort is not None:
        matching = sorted_by(matching, query.sort, lambda name: lambda line: line.sort_value(name))
    return {
        "resources": [line.fields() for line in matching[query.offset : query.offset + query.limit]],
        "matching": len(matching),
        "conditions": {condition: counts[condition] for condition in CONDITIONS},
        "at_risk_usd": total_at_risk_usd(lines),
        "unpriced": sum(line.risk.amount_usd is None and not line.stale for line in lines),
        "markets": sorted(markets),
    }
