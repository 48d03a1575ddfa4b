"""`bandwatch net-benefits`"""

from calendar import monthrange
from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

import click
import orjson

from bandwatch.cli.columns import Kind, Number, hour, name, read_columns, table_options
from bandwatch.cli.options import EXISTING_FILE, option
from bandwatch.cli.render.supply_plots import svg_plot, text_plot
from bandwatch.cli.render.tables import market_time, print_table
from bandwatch.files.hints import Flag
from bandwatch.files.source import listed, quoted
from bandwatch.files.stamps import DATE_ORDERS
from bandwatch.markets.spp.pack import SPP_2014
from bandwatch.records.times import EARLIEST_YEAR, format_instant
from bandwatch.studies.net_benefits import (
    Fuel,
    Offer,
    PeakHour,
    monthly_threshold,
    peak_hours,
    reference_month,
    study_hour,
)
from bandwatch.studies.supply_curve import FEWEST_PRICES
from bandwatch.tariff.calendars import CENTRAL
from bandwatch.tariff.money import to_cents

_MEGAWATTS, _FUEL_PRICE = Number(0, 1e6), Number(0.001, 1e6)


@click.command()
@click.argument("offers", type=click.Path(exists=True, dir_okay=False, allow_dash=True, path_type=Path))
@option("--month", required=True, type=click.DateTime(["%Y-%m"]), metavar="YYYY-MM", help="The month to find it for.")
@option(
    "--fuel-prices", required=True, type=EXISTING_FILE, help="Columns: fuel, spot_price, forward_price, fuel_share."
)
@option("--loads", type=EXISTING_FILE, help="Columns: hour_start, load_mw. To find each day's peak among many hours.")
@option("--plot", type=click.Path(dir_okay=False, path_type=Path), help="Draw every day's fit in this SVG file.")
@option("--format", "output_format", type=click.Choice(["table", "json"]), default="table")
@option("--date-order", type=click.Choice(DATE_ORDERS), help="For dates such as 01/02/2025.")
@table_options
def net_benefits(
    offers: Path,
    month: datetime,
    fuel_prices: Path,
    loads: Path | None,
    plot: Path | None,
    output_format: str,
    date_order: str | None,
    flags: list[Flag],
) -> None:
    """Find SPP's Net Benefits Threshold for a month (Attachment AE 3.9).

    OFFERS are those of the same month a year before, with a row for each block: hour_start, fuel, mw, price.
    A time with no offset is Central.
    """
    if month.year <= EARLIEST_YEAR:
        raise click.BadParameter(f"must be after {EARLIEST_YEAR}", param_hint="--month")
    if plot is not None and plot.suffix.lower() != ".svg":
        raise click.BadParameter("must end in .svg", param_hint="--plot")
    flags = [*flags, Flag("timezone", CENTRAL), Flag("date_order", date_order)]
    fuels, by_hour = _read_fuels(fuel_prices, flags), _read_offers(offers, flags)
    try:
        peaks_s = peak_hours(by_hour, None if loads is None else _read_loads(loads, flags), month)
    except ValueError as error:
        raise click.ClickException(f"{error}; see --month and --loads") from None
    hours = [study_hour(hour_s, by_hour[hour_s], fuels) for hour_s in peaks_s]

    if unadjusted := {offer.fuel for hour_s in peaks_s for offer in by_hour[hour_s]} - fuels.keys():
        click.echo(f"note: with no fuel prices, offers of {listed(sorted(unadjusted))} are not adjusted", err=True)
    _warn_of_days_left_out(hours, month)
    threshold = monthly_threshold(hours)
    if threshold is None:
        raise click.ClickException("no day has a threshold, so the month has none")
    title = f"Net Benefits Threshold for {month:%B %Y}: ${to_cents(threshold):,}/MWh"
    if output_format == "json":
        summary = {"month": f"{month:%Y-%m}", "rules": SPP_2014.name, "threshold_price": threshold}
        click.echo(orjson.dumps(summary | {"days": list(map(_as_json, hours))}, option=orjson.OPT_INDENT_2))
    else:
        _print(title, threshold, hours)
    if plot is not None:
        try:
            plot.write_bytes(svg_plot(title, hours))
        except OSError as error:
            raise click.ClickException(f"{plot}: cannot be written: {error.strerror}") from None


def _read_fuels(path: Path, flags: list[Flag]) -> dict[str, Fuel]:
    share = Number(0, 1, percentage_too=True)
    kinds: dict[str, Kind] = {
        "fuel": name,
        "spot_price": _FUEL_PRICE,
        "forward_price": _FUEL_PRICE,
        "fuel_share": share,
    }
    fuels: dict[str, Fuel] = {}
    for fuel, *terms in read_columns(path, kinds, flags):
        if fuels.setdefault(fuel, Fuel(*terms)) != Fuel(*terms):
            raise click.ClickException(f"{path}: has two different rows for {quoted(fuel)}")
    return fuels


def _read_offers(path: Path, flags: list[Flag]) -> dict[int, list[Offer]]:
    kinds: dict[str, Kind] = {"hour_start": hour, "fuel": name, "mw": _MEGAWATTS, "price": Number(-1e6, 1e6)}
    by_hour = defaultdict(list)
    # Where the clock goes back, both 01:00 hours count as the first unless they have offsets. Neither is ever a peak.
    for row in read_columns(path, kinds, [*flags, Flag("repeated_hour", "first")]):
        by_hour[row[0]].append(Offer(*row))
    return by_hour


def _read_loads(path: Path, flags: list[Flag]) -> dict[int, float]:
    kinds: dict[str, Kind] = {"hour_start": hour, "load_mw": _MEGAWATTS}
    loads_mw: dict[int, float] = {}
    for hour_s, mw in read_columns(path, kinds, [*flags, Flag("repeated_hour", "in-order")]):
        if loads_mw.setdefault(hour_s, mw) != mw:
            raise click.ClickException(f"{path}: has two different loads for {_clock(hour_s)}")
    return loads_mw


def _clock(hour_s: int) -> str:
    return market_time(format_instant(hour_s), "spp")


def _warn_of_days_left_out(hours: Sequence[PeakHour], month: datetime) -> None:
    reference = reference_month(month)
    if len(hours) < (days := monthrange(reference.year, reference.month)[1]):
        click.echo(f"warning: only {len(hours)} of the {days} days of {reference:%B %Y} have offers", err=True)
    for peak in hours:
        if peak.threshold_mw is None:
            why = f"it has under {FEWEST_PRICES} prices" if peak.curve is None else "supply is still elastic at its end"
            click.echo(f"warning: {_clock(peak.hour_s)} is left out: {why}", err=True)


def _as_json(peak: PeakHour) -> dict[str, Any]:
    curve = peak.curve
    return {
        "hour_start": format_instant(peak.hour_s),
        "blocks": peak.mw.size,
        "parameters": curve and dict(zip("ABCDEF", (*curve.cubic, curve.e, curve.f), strict=True)),
        "rms_error": peak.rms_error,
        "threshold_mw": peak.threshold_mw,
        "threshold_price": peak.threshold_price,
    }


def _print(title: str, threshold: float, hours: Sequence[PeakHour]) -> None:
    rows = [
        [_clock(peak.hour_s), peak.mw.size, peak.rms_error, peak.threshold_mw, peak.threshold_price] for peak in hours
    ]
    print_table("Daily peak hours", ("hour_start", "blocks", "rms_error", "threshold_mw", "threshold_price"), rows)
    counted = {price: peak for peak in hours if (price := peak.threshold_price) is not None}
    typical = counted[min(counted, key=lambda price: abs(price - threshold))]
    click.secho(f"{_clock(typical.hour_s)}, the day nearest the mean:  o offers  · fit  │ threshold", bold=True)
    click.echo("\n".join(text_plot(typical)) + "\n")
    click.secho(title, bold=True)
    click.echo(f"By the rules of {SPP_2014.name}. Not a market operator's statement.")
