"""A back-test as one HTML page with charts. It has no script, and loads nothing."""

from collections.abc import Iterable, Sequence
from math import ceil, isnan
from xml.etree.ElementTree import Element, tostring

import numpy as np

from bandwatch.cli.render.backtest import HOW_TO_READ, percent, why_unscored
from bandwatch.cli.render.markup import add
from bandwatch.studies.backtest import Scored, Study, Summary, summaries
from bandwatch.tariff.facts import Floats, is_present

#: The table lists every site, and so many of the worst also have a chart.
MOST_CHARTS = 60
_LONGEST_STEP_DAYS = 7
_LOAD, _BASELINE, _FAILS, _FRAME = "#333333", "#0072b2", "#b34700", "#cccccc"
_STYLE = f"""
body {{ font: 15px/1.45 system-ui, sans-serif; color: #1a1a1a; max-width: 1120px; margin: 2em auto; padding: 0 1em }}
h2 {{ margin-top: 1.8em }}
.scrolls {{ overflow-x: auto }}
table {{ border-collapse: collapse; font-variant-numeric: tabular-nums }}
th, td {{ padding: .25em .7em; border-bottom: 1px solid #ddd; text-align: right }}
th:first-child, .words {{ text-align: left }}
tbody th {{ font-weight: normal; overflow-wrap: anywhere; min-width: 9em }}
.best {{ font-weight: bold }}
.fails {{ color: {_FAILS}; background: #fff1e6 }}
.charts {{ display: grid; grid-template-columns: repeat(auto-fill, minmax(min(480px, 100%), 1fr)); gap: 1.2em 2em }}
figure {{ margin: 0; break-inside: avoid }}
figcaption {{ overflow-wrap: anywhere }}
svg {{ width: 100%; height: auto; font-size: 12px }}
"""


def html_report(study: Study) -> bytes:
    html = Element("html", lang="en")
    head, body = add(html, "head"), add(html, "body")
    add(head, "meta", charset="utf-8")
    add(head, "meta", name="viewport", content="width=device-width, initial-scale=1")
    add(head, "meta", http_equiv="Content-Security-Policy", content="default-src 'none'; style-src 'unsafe-inline'")
    add(head, "title", "Baseline back-test")
    add(head, "style", _STYLE)

    page, days, limit = add(body, "main"), study.trial.days, f"{study.limit:.0%}"
    sites = [each for each in study.scored if not each.is_aggregate]
    passing = sum(each.scores[each.best].passes(study.limit) for each in sites if each.best)
    add(page, "h1", "Baseline back-test")
    add(
        page,
        "p",
        f"Each method's baseline is compared with the real load on {study.description}, from {days[0]} to {days[-1]}.",
    )
    add(page, "p", f"The error is the root mean square of baseline less load. {HOW_TO_READ}")
    if found := summaries(sites, study.labels, study.limit):
        add(
            add(page, "p"),
            "strong",
            f"Sites with a method that passes PJM's test, an error under {limit}: {passing:,} of {len(sites):,}.",
        )
        add(page, "h2", "The methods, best first")
        _spread_chart(page, sites, found, study.limit)
        headers = ("Method", "Sites scored", "Median error", "Median bias", f"Under {limit}", "Best for")
        rows = _table(page, headers)
        for label, count, error, bias, *counts in found:
            _row(
                rows,
                label.replace("+", " + "),
                (f"{count:,}", percent(error), percent(bias), *(f"{each:,}" for each in counts)),
            )
    add(page, "h2", "Each site's error, worst first")
    add(page, "p", f"Its least is in bold, and ✕ marks one that is not under {limit}.")
    _site_table(page, study)
    charted = [each for each in study.scored if each.best]
    add(page, "h2", "Load and the best baseline, day by day")
    shown = f" The first {MOST_CHARTS} of the table are shown." * (len(charted) > MOST_CHARTS)
    key = add(
        page,
        "p",
        f"Each point is the mean over one day's event hours. A break is over a week of days not scored.{shown} ",
    )
    for words, colour in (("━ load", _LOAD), ("┅ baseline", _BASELINE)):
        add(key, "b", words, style=f"color: {colour}; margin-left: 1em; white-space: nowrap")
    charts = add(page, "div", class_="charts")
    for each in charted[:MOST_CHARTS]:
        _days_chart(charts, each, study)
    add(page, "p", "Calculated by Bandwatch. This is not a market operator's certification.")
    document: bytes = tostring(html, "utf-8", method="html")
    return b"<!doctype html>\n" + document


def _title(each: Scored) -> str:
    return each.resource_id + f" ({each.name})" * bool(each.name) + ", the aggregate" * each.is_aggregate


def _table(page: Element, headers: Iterable[str]) -> Element:
    table = add(add(page, "div", class_="scrolls", tabindex=0), "table")
    row = add(add(table, "thead"), "tr")
    for header in headers:
        add(row, "th", header, scope="col")
    return add(table, "tbody")


def _row(rows: Element, name: str, cells: Iterable[str | None] = ()) -> Element:
    row = add(rows, "tr")
    add(row, "th", name, scope="row")
    for text in cells:
        add(row, "td", text or "–")
    return row


def _site_table(page: Element, study: Study) -> None:
    rows = _table(page, ("Site", "Days", "Mean load, kW", *(label.replace("+", " + ") for label in study.labels)))
    for each in study.scored:
        if each.best is None:
            add(_row(rows, _title(each)), "td", why_unscored(each), colspan=len(study.labels) + 2, class_="words fails")
            continue
        load_kw = each.scores[each.best].mean_load_mw * 1000
        row = _row(rows, _title(each), (f"{each.predictions[each.best].days:,}", f"{load_kw:,.1f}"))
        for label in study.labels:
            if (score := each.scores.get(label)) is None or isnan(score.error):
                add(row, "td", "–")
                continue
            fails = not score.passes(study.limit)
            looks = " ".join(["fails"] * fails + ["best"] * (label == each.best))
            detail = f"{each.predictions[label].days} days, bias {percent(score.bias)}"
            add(row, "td", f"{'✕ ' * fails}{percent(score.error)}", class_=looks, title=detail)


def _spread_chart(page: Element, sites: Sequence[Scored], methods: Sequence[Summary], limit: float) -> None:
    """A row for each method, with a dot for each site. Errors beyond the scale are drawn at its end."""
    left, width, top, row_height = 210, 850, 24, 34
    bottom = top + row_height * len(methods)
    most = ceil(2 * max(limit, 0.05, *(found.median_error for found in methods)) * 10) / 10
    label = "Each site's error by each method"
    svg = add(page, "svg", viewBox=f"0 0 1120 {bottom + 44}", role="img", aria_label=label)

    def x(error: float) -> float:
        return round(left + min(error, most) / most * width, 1)

    for error in np.linspace(0, most, 5):
        add(svg, "line", x1=x(error), x2=x(error), y1=top, y2=bottom, stroke=_FRAME)
        add(
            svg,
            "text",
            f"{error:.0%}{' or more' * bool(error == most)}",
            x=x(error),
            y=bottom + 16,
            text_anchor="middle",
        )
    add(svg, "text", "Relative error. Each dot is a site, and the bar is the median.", x=left, y=bottom + 38)
    add(svg, "line", x1=x(limit), x2=x(limit), y1=top - 4, y2=bottom, stroke=_FAILS, stroke_dasharray="5 3")
    add(svg, "text", f"PJM's limit, {limit:.0%}", x=x(limit), y=top - 9, text_anchor="middle", fill=_FAILS)
    for place, method in enumerate(methods):
        y = top + row_height * (place + 0.5)
        add(svg, "text", method.label.replace("+", " + "), x=left - 12, y=y + 4, text_anchor="end", font_size=13)
        for number, each in enumerate(sites):
            if (score := each.scores.get(method.label)) and not isnan(score.error):
                colour = _BASELINE if score.passes(limit) else _FAILS
                # Spread up and down, so that equal errors do not hide one another.
                place_y = y + (number * 7 % 17) - 8
                dot = add(
                    svg,
                    "circle",
                    cx=x(score.error),
                    cy=place_y,
                    r=4 if len(sites) < 200 else 2,
                    fill=colour,
                    opacity=0.6,
                )
                add(dot, "title", f"{_title(each)}: {percent(score.error)}")
        add(svg, "rect", x=x(method.median_error) - 1.5, y=y - 14, width=3, height=28, fill=_LOAD)


def _days_chart(charts: Element, each: Scored, study: Study) -> None:
    assert each.best is not None
    left, width, top, height = 62, 460, 8, 120
    baseline_kw, load_kw = (mw.mean(axis=1) * 1000 for mw in each.predictions[each.best])
    scored = np.flatnonzero(is_present(baseline_kw + load_kw))
    both_kw = np.array([baseline_kw[scored], load_kw[scored]])
    low, high = min(float(both_kw.min()), 0), float(both_kw.max()) * 1.05
    figure = add(charts, "figure")
    caption = add(figure, "figcaption")
    add(
        caption, "b", _title(each)
    ).tail = f": {each.best.replace('+', ' + ')}, error {percent(each.scores[each.best].error)}"
    svg = add(
        figure,
        "svg",
        viewBox=f"0 0 530 {top + height + 22}",
        role="img",
        aria_label=f"{_title(each)}: load and baseline",
    )

    def y(kilowatts: Floats) -> Floats:
        return top + (high - kilowatts) / (high - low) * height

    levels_kw = np.linspace(low, high, 3)
    for level_kw, level_y in zip(levels_kw, y(levels_kw).round(1), strict=True):
        add(svg, "line", x1=left, x2=left + width, y1=level_y, y2=level_y, stroke=_FRAME)
        add(svg, "text", f"{level_kw:,.{0 if high >= 20 else 1}f} kW", x=left - 5, y=level_y + 4, text_anchor="end")
    for at, place_x, anchor in ((0, left, "start"), (-1, left + width, "end")):
        add(svg, "text", str(study.trial.days[scored[at]]), x=place_x, y=top + height + 16, text_anchor=anchor)
    # A line is broken where more than a week is skipped, as between two summers.
    days = np.array([study.trial.days[at].toordinal() for at in scored.tolist()])
    runs = np.split(np.arange(scored.size), np.flatnonzero(np.diff(days) > _LONGEST_STEP_DAYS) + 1)
    gap = max(scored.size // 30, 1)
    step = width / (scored.size + gap * (len(runs) - 1))
    for number, run in enumerate(runs):
        xs = left + (run + gap * number + 0.5) * step
        if number:
            break_x = round(xs[0] - step * (gap + 1) / 2, 1)
            add(svg, "line", x1=break_x, x2=break_x, y1=top, y2=top + height, stroke=_FRAME)
        # A single day is drawn as a short level line.
        xs, drawn = (xs + np.array([-0.5, 0.5]) * step, run.repeat(2)) if run.size == 1 else (xs, run)
        for values_kw, colour, dashes in ((both_kw[1], _LOAD, "none"), (both_kw[0], _BASELINE, "4 2")):
            points = " ".join(f"{at_x:.1f},{at_y:.1f}" for at_x, at_y in zip(xs, y(values_kw[drawn]), strict=True))
            add(svg, "polyline", points=points, fill="none", stroke=colour, stroke_width=1.4, stroke_dasharray=dashes)
