"""A statement's lines as a table, CSV or JSON."""

import sys
from collections.abc import Sequence
from typing import Any

import click
import orjson

from bandwatch.cli.render.tables import market_time, print_table
from bandwatch.files.csv_writer import write_csv
from bandwatch.files.source import counted
from bandwatch.ledger import statements


def print_lines(title: str, columns: Sequence[str], lines: list[dict[str, Any]], summed: str | None, form: str) -> None:
    """`summed` is the column of dollars to total, if there is one."""
    total = {} if summed is None else {"total_usd": statements.sum_usd(line[summed] for line in lines)}
    if form == "csv":
        write_csv(sys.stdout, columns, lines)
    elif form == "json":
        click.echo(orjson.dumps({"lines": lines} | total, default=str, option=orjson.OPT_INDENT_2))
    else:
        for line in lines:
            if "hour_start" in line:
                line["hour_start"] = market_time(line["hour_start"], line.get("market"))
        print_table(title, columns, [[line[name] for name in columns] for line in lines])
        sums = "".join(f"; {summed} sums to {amount_usd:,}" for amount_usd in total.values())
        click.echo(f"{counted(len(lines), 'line')}{sums}")
    if summed and (unpriced := sum(line.get("unpriced", line[summed] is None) for line in lines)):
        click.echo(f"warning: the total leaves out {unpriced:,} with no price yet", err=True)
