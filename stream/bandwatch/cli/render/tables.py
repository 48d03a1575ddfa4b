"""Plain text tables. Cells are never read as markup, and a table of any length prints at once."""

from collections.abc import Sequence
from datetime import UTC, datetime
from decimal import Decimal
from typing import Any

import click

from bandwatch.markets import MARKETS


def market_time(instant: str, market: str | None) -> str:
    zone = MARKETS[market].zone if market in MARKETS else UTC
    local = datetime.fromisoformat(instant).astimezone(zone)
    return local.strftime("%Y-%m-%d %H:%M:%S %Z" if local.second else "%Y-%m-%d %H:%M %Z")


def cell(value: Any) -> str:
    if value is None:
        return "-"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:,.3f}" if abs(value) >= 1 or value == 0 else f"{value:.6f}"
    if isinstance(value, (int, Decimal)):
        return f"{value:,}"
    return ", ".join(map(cell, value)) if isinstance(value, list) else str(value)


def print_table(title: str, headers: Sequence[str], rows: Sequence[Sequence[Any]]) -> None:
    numeric = [any(isinstance(row[at], (int, float, Decimal)) for row in rows) for at in range(len(headers))]
    lines = [list(headers), *([cell(value) for value in row] for row in rows)]
    widths = [max(len(line[at]) for line in lines) for at in range(len(headers))]
    texts = [
        "  ".join(
            text.rjust(width) if right else text.ljust(width)
            for text, width, right in zip(line, widths, numeric, strict=True)
        ).rstrip()
        for line in lines
    ]
    click.secho(title, bold=True)
    click.secho(texts[0], underline=True)
    click.echo("".join(f"{text}\n" for text in texts[1:]))
