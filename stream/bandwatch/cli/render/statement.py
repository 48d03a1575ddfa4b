"""A report from the ledger as a table, CSV, JSON or a workbook."""

import sys
from typing import Any

import click
import orjson

from bandwatch.cli.render.tables import market_time, print_table
from bandwatch.files.source import counted
from bandwatch.ledger.desk.report import Report

FORMS = ("table", "csv", "json", "xlsx")
_LONG_COLUMNS, _LONGEST_CELL = {"determinants", "results", "payload"}, 80
_SIDES = ("credits_usd", "charges_usd", "amount_usd")


def print_report(report: Report, form: str) -> None:
    """Its warnings go to stderr."""
    if form == "csv":
        sys.stdout.write(report.csv())
    elif form == "json":
        click.echo(orjson.dumps(report.document(), default=str, option=orjson.OPT_INDENT_2))
    elif form == "xlsx":
        if sys.stdout.isatty():
            raise click.UsageError("--format xlsx writes a workbook: send it to a file, as with > statement.xlsx")
        sys.stdout.buffer.write(report.xlsx())
    else:
        _print_tables(report)
    sys.stdout.flush()
    for warning in report.warnings:
        click.echo(f"warning: {_printable(warning)}", err=True)


def _printable(value: Any) -> Any:
    """A rejected payload may hold anything, and must not drive the terminal."""
    if not isinstance(value, str) or value.isprintable():
        return value
    return "".join(character if character.isprintable() else ascii(character)[1:-1] for character in value)


def _print_tables(report: Report) -> None:
    lines, figures, is_cut = list(report.flat_lines()), report.figures(), False
    for line in lines:
        if "hour_start" in line:
            line["hour_start"] = market_time(line["hour_start"], line.get("market"))
        for name in _LONG_COLUMNS & line.keys():
            if len(line[name] or "") > _LONGEST_CELL:
                line[name], is_cut = line[name][: _LONGEST_CELL - 1] + "…", True
    print_table(report.title, report.columns, [list(map(_printable, line.values())) for line in lines])
    if by_type := figures.get("by_charge_type"):
        rows = [[name, *(sides[side] for side in _SIDES)] for name, sides in by_type.items()]
        rows.append(["all", figures["credits_usd"], figures["charges_usd"], figures["total_usd"]])
        print_table("Totals", ("charge_type", "credits_usd", "charges_usd", "net_usd"), rows)
    closing = counted(len(lines), "line")
    if report.summed is not None and (lines or not report.warnings):
        closing += f"; {report.summed} sums to {figures['total_usd']:,}"
    click.echo(closing + (f"; see the {counted(len(report.warnings), 'warning')}" if report.warnings else ""))
    if is_cut:
        click.echo("note: long cells are cut; the other formats have them whole", err=True)
    if period := figures.get("period"):
        closed = f"{period['name']} was closed at {period['closed_at']} with {period['closed_usd']:,}"
        click.echo(f"{closed}; adjustments of {period['adjustments_usd']:,} since make it {period['now_usd']:,}")
