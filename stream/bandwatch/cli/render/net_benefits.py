"""A month's Net Benefits Threshold as a table or JSON, and its supply curves beside their fits as text or SVG."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from math import ceil
from xml.etree.ElementTree import Element, tostring

import click
import numpy as np
import orjson

from bandwatch.cli.render.markup import add
from bandwatch.cli.render.tables import print_table
from bandwatch.markets.spp.pack import SPP_2014
from bandwatch.records.times import format_instant
from bandwatch.studies.net_benefits import PeakHour
from bandwatch.tariff.calendars import CENTRAL, local
from bandwatch.tariff.facts import Floats

_COLUMNS, _LINES = 72, 16
_PANELS_ACROSS, _WIDTH, _HEIGHT, _LEFT, _TOP, _GAP = 4, 240, 150, 60, 90, 56
_POINTS = 200
_OFFERS, _FIT, _THRESHOLD, _FRAME = "#555555", "#0072b2", "#d55e00", "#bbbbbb"


def central_time(hour_s: int) -> str:
    return f"{local(hour_s, CENTRAL):%Y-%m-%d %H:%M %Z}"


def print_json(month: datetime, threshold: float, hours: Sequence[PeakHour]) -> None:
    days = [
        {
            "hour_start": format_instant(peak.hour_s),
            "blocks": peak.mw.size,
            "parameters": (curve := peak.curve) and dict(zip("ABCDEF", (*curve.cubic, curve.e, curve.f), strict=True)),
            "rms_error": peak.rms_error,
            "threshold_mw": peak.threshold_mw,
            "threshold_price": peak.threshold_price,
        }
        for peak in hours
    ]
    summary = {"month": f"{month:%Y-%m}", "rules": SPP_2014.name, "threshold_price": threshold, "days": days}
    click.echo(orjson.dumps(summary, option=orjson.OPT_INDENT_2))


def print_threshold(title: str, threshold: float, hours: Sequence[PeakHour]) -> None:
    rows = [
        [central_time(peak.hour_s), peak.mw.size, peak.rms_error, peak.threshold_mw, peak.threshold_price]
        for peak in hours
    ]
    print_table("Daily peak hours", ("hour_start", "blocks", "rms_error", "threshold_mw", "threshold_price"), rows)
    counted = {price: peak for peak in hours if (price := peak.threshold_price) is not None}
    typical = counted[min(counted, key=lambda price: abs(price - threshold))]
    click.secho(f"{central_time(typical.hour_s)}, the day nearest the mean:  o offers  · fit  │ threshold", bold=True)
    click.echo("\n".join(_text_plot(typical)) + "\n")
    click.secho(title, bold=True)
    click.echo(f"By the rules of {SPP_2014.name}. Not a market operator's statement.")


def _price_range(hours: Sequence[PeakHour]) -> tuple[float, float]:
    """The last few offers can be at a hundred times the threshold, so they are cut off to keep it in sight."""
    thresholds = [price for hour in hours if (price := hour.threshold_price) is not None]
    reach = 4 * max(*map(abs, thresholds), 1)
    prices = np.concatenate([*(hour.price for hour in hours), thresholds, [0, 1]])
    return max(float(prices.min()), -reach), min(float(prices.max()), reach)


def _offered(hour: PeakHour, mw: Floats) -> Floats:
    return hour.price[np.minimum(np.searchsorted(hour.mw, mw), hour.mw.size - 1)]


def _text_plot(hour: PeakHour) -> Iterator[str]:
    """Of an hour that has a threshold."""
    assert hour.curve is not None and hour.threshold_mw is not None
    low, high = _price_range([hour])
    mw = np.linspace(0, hour.mw[-1], _COLUMNS)
    canvas = np.full((_LINES, _COLUMNS), " ")
    canvas[:, np.abs(mw - hour.threshold_mw).argmin()] = "│"
    for mark, price in (("·", hour.curve.price(mw)), ("o", _offered(hour, mw))):
        for column in np.flatnonzero((low <= price) & (price <= high)):
            canvas[round((high - price[column]) / (high - low) * (_LINES - 1)), column] = mark
    for level, line in zip(np.linspace(high, low, _LINES), canvas, strict=True):
        yield f"{level:8,.0f} ┤{''.join(line)}".rstrip()
    yield f"{'$/MWh':>8}  {'0':<{_COLUMNS // 2}}{f'{mw[-1]:,.0f} MW':>{_COLUMNS // 2}}"


def svg_plot(title: str, hours: Sequence[PeakHour]) -> bytes:
    """A panel for each hour that has a fit, all to one scale. At least one must have a threshold."""
    fitted = [hour for hour in hours if hour.curve is not None]
    width = _PANELS_ACROSS * (_WIDTH + _LEFT) + 20
    height = _TOP + ceil(len(fitted) / _PANELS_ACROSS) * (_HEIGHT + _GAP)
    svg = Element("svg", xmlns="http://www.w3.org/2000/svg", viewBox=f"0 0 {width} {height}", role="img")
    svg.set("width", str(width))
    add(svg, "title", title)
    add(svg, "rect", width=width, height=height, fill="white")
    page = add(svg, "g", font_family="sans-serif", font_size=12)
    add(page, "text", title, x=_LEFT, y=28, font_size=18)
    for place, (words, colour) in enumerate((("offers", _OFFERS), ("fit", _FIT), ("threshold", _THRESHOLD))):
        add(page, "text", f"— {words}", x=_LEFT + 80 * place, y=52, fill=colour)
    add(page, "text", "Prices are in $/MWh.", x=_LEFT + 270, y=52)
    prices, top_mw = _price_range(fitted), max(float(hour.mw[-1]) for hour in fitted)
    for place, hour in enumerate(fitted):
        down, across = divmod(place, _PANELS_ACROSS)
        x, y = _LEFT + across * (_WIDTH + _LEFT), _TOP + down * (_HEIGHT + _GAP)
        _draw_panel(add(page, "g", transform=f"translate({x} {y})"), hour, top_mw, *prices)
    document: bytes = tostring(svg, "utf-8", xml_declaration=True)
    return document


def _draw_panel(panel: Element, hour: PeakHour, top_mw: float, low: float, high: float) -> None:
    assert hour.curve is not None
    threshold = hour.threshold_price
    found = "no threshold" if threshold is None else f"{threshold:,.2f} $/MWh"
    add(panel, "text", f"{central_time(hour.hour_s)}: {found}", y=-8)
    add(panel, "rect", width=_WIDTH, height=_HEIGHT, fill="none", stroke=_FRAME)
    for share in (0, 0.5, 1):
        add(panel, "text", f"{high - share * (high - low):,.0f}", x=-5, y=share * _HEIGHT + 4, text_anchor="end")
    add(panel, "text", "0", y=_HEIGHT + 15)
    add(panel, "text", f"{top_mw:,.0f} MW", x=_WIDTH, y=_HEIGHT + 15, text_anchor="end")
    # An inner svg clips what runs off the scale.
    inside = add(panel, "svg", width=_WIDTH, height=_HEIGHT)

    def line(mw: Floats, price: Floats, colour: str, **style: object) -> None:
        xs, ys = mw / top_mw * _WIDTH, np.clip((high - price) / (high - low), -9, 9) * _HEIGHT
        points = " ".join(f"{x:.1f},{y:.1f}" for x, y in zip(xs, ys, strict=True))
        add(inside, "polyline", points=points, fill="none", stroke=colour, **style)

    mw = np.linspace(0, hour.mw[-1], _POINTS)
    line(mw, _offered(hour, mw), _OFFERS, stroke_width=3, stroke_opacity=0.5)
    line(mw, hour.curve.price(mw), _FIT, stroke_width=1.5)
    if threshold is not None:
        corner_mw = np.array([0, hour.threshold_mw, hour.threshold_mw])
        line(corner_mw, np.array([threshold, threshold, low]), _THRESHOLD, stroke_dasharray="4 3")
