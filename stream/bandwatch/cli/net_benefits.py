"""`bandwatch net-benefits`"""

from calendar import monthrange
from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

import click

from bandwatch.cli.file_flags import date_order_option, table_options
from bandwatch.cli.options import EXISTING_FILE, FILE_OR_STDIN, option
from bandwatch.cli.render.net_benefits import central_time, print_json, print_threshold, svg_plot
from bandwatch.files.hints import Flag
from bandwatch.files.named_columns import Kind, Number, TableReader, hour, name
from bandwatch.files.source import listed, quoted
from bandwatch.records.times import EARLIEST_YEAR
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

_MEGAWATTS = Number(0, 1e6)
_IN_CENTRAL_TIME = Flag("timezone", CENTRAL)


class _Load(NamedTuple):
    hour_s: int
    mw: float


@click.command()
@click.argument("offers", type=FILE_OR_STDIN)
@option("--month", required=True, type=click.DateTime(["%Y-%m"]), metavar="YYYY-MM", help="The month to find it for.")
@option(
    "--fuel-prices", required=True, type=EXISTING_FILE, help="Columns: fuel, spot_price, forward_price, fuel_share."
)
@option("--loads", type=EXISTING_FILE, help="Columns: hour_start, load_mw. To find each day's peak among many hours.")
@option("--plot", type=click.Path(dir_okay=False, path_type=Path), help="Draw every day's fit in this SVG file.")
@option("--format", "output_format", type=click.Choice(["table", "json"]), default="table")
@date_order_option
@table_options
def net_benefits(
    offers: Path,
    month: datetime,
    fuel_prices: Path,
    loads: Path | None,
    plot: Path | None,
    output_format: str,
    tables: TableReader,
) -> None:
    """Find SPP's Net Benefits Threshold for a month (Attachment AE 3.9).

    OFFERS are those of the same month a year before, with a row for each block: hour_start, fuel, mw, price.
    A time with no offset is Central.
    """
    if month.year <= EARLIEST_YEAR:
        raise click.BadParameter(f"must be after {EARLIEST_YEAR}", param_hint="--month")
    if plot is not None and plot.suffix.lower() != ".svg":
        raise click.BadParameter("must end in .svg", param_hint="--plot")
    fuels, by_hour = _read_fuels(fuel_prices, tables), _read_offers(offers, tables)
    try:
        peaks_s = peak_hours(by_hour, None if loads is None else _read_loads(loads, tables), month)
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
        print_json(month, threshold, hours)
    else:
        print_threshold(title, threshold, hours)
    if plot is not None:
        try:
            plot.write_bytes(svg_plot(title, hours))
        except OSError as error:
            raise click.ClickException(f"{plot}: cannot be written: {error.strerror}") from None


def _read_fuels(path: Path, tables: TableReader) -> dict[str, Fuel]:
    price, share = Number(0.001, 1e6), Number(0, 1, percentage_too=True)
    kinds: dict[str, Kind] = {"fuel": name, "spot_price": price, "forward_price": price, "fuel_share": share}
    fuels: dict[str, Fuel] = {}
    for fuel, terms in tables.read(path, lambda key, *figures: (key, Fuel(*figures)), kinds):
        if fuels.setdefault(fuel, terms) != terms:
            raise click.ClickException(f"{path}: has two different rows for {quoted(fuel)}")
    return fuels


def _read_offers(path: Path, tables: TableReader) -> dict[int, list[Offer]]:
    kinds: dict[str, Kind] = {"hour_start": hour, "fuel": name, "mw": _MEGAWATTS, "price": Number(-1e6, 1e6)}
    by_hour = defaultdict(list)
    # Where the clock goes back, both 01:00 hours count as the first unless they have offsets. Neither is ever a peak.
    for offer in tables.read(path, Offer, kinds, _IN_CENTRAL_TIME, Flag("repeated_hour", "first")):
        by_hour[offer.hour_s].append(offer)
    return by_hour


def _read_loads(path: Path, tables: TableReader) -> dict[int, float]:
    kinds: dict[str, Kind] = {"hour_start": hour, "load_mw": _MEGAWATTS}
    loads_mw: dict[int, float] = {}
    for load in tables.read(path, _Load, kinds, _IN_CENTRAL_TIME, Flag("repeated_hour", "in-order")):
        if loads_mw.setdefault(load.hour_s, load.mw) != load.mw:
            raise click.ClickException(f"{path}: has two different loads for {central_time(load.hour_s)}")
    return loads_mw


def _warn_of_days_left_out(hours: Sequence[PeakHour], month: datetime) -> None:
    reference = reference_month(month)
    if len(hours) < (days := monthrange(reference.year, reference.month)[1]):
        click.echo(f"warning: only {len(hours)} of the {days} days of {reference:%B %Y} have offers", err=True)
    for peak in hours:
        if peak.threshold_mw is None:
            why = f"it has under {FEWEST_PRICES} prices" if peak.curve is None else "supply is still elastic at its end"
            click.echo(f"warning: {central_time(peak.hour_s)} is left out: {why}", err=True)
