"""`convert --preview`: how files were understood, in one screen."""

import textwrap
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime
from statistics import fmean

import click

from bandwatch.files.fields import PRICE_SERIES, VALUE_FIELDS, owner_field
from bandwatch.files.source import Source, counted, printable
from bandwatch.records.inputs import Input
from bandwatch.records.wire import Raw, validate

FILES_SHOWN = 3
SERIES_SHOWN = 4
PLOT_COLUMNS = 72
_BARS = "▁▂▃▄▅▆▇█"
_UNITS = {"mw": "MW", "target_mw": "MW", "mwh": "MWh", "degrees_f": "°F", "lmp": "$/MWh"}

#: By its start in seconds, an interval's winning version, its end in seconds and its value.
_Intervals = dict[float, tuple[int, float, float | None]]


class Preview:
    def __init__(self) -> None:
        self._types: Counter[str] = Counter()
        self._names: set[tuple[str, str, str]] = set()
        self._shown: dict[tuple[str, str, str], _Intervals] = {}

    def add(self, records: Iterable[Raw]) -> None:
        """The records must be valid."""
        for raw in records:
            self._types[type_ := raw["type"]] += 1
            if type_ in VALUE_FIELDS:
                series = " ".join(raw[field] for field in PRICE_SERIES if field in raw)
                self._names.add(name := (raw[owner_field(type_)], type_, series))
                if name in self._shown or len(self._shown) < SERIES_SHOWN:
                    record, intervals = validate(raw), self._shown.setdefault(name, {})
                    if record.version >= intervals.get(record.time_s, (0,))[0]:
                        value = None if record.cancelled else getattr(record, VALUE_FIELDS[type_])
                        intervals[record.time_s] = record.version, _end_s(record), value

    def show(self, sources: Sequence[Source]) -> None:
        described = [source for source in sources if source.understood]
        for source in described[:FILES_SHOWN]:
            click.echo(source.name)
            for topic in ("layout", "columns", "unit", "zone", "stamps"):
                if text := source.understood.get(topic):
                    click.echo(textwrap.fill(f"  {topic:<8} {text}", 100, subsequent_indent=" " * 11, max_lines=3))
        if len(described) > FILES_SHOWN:
            click.echo(f"and {counted(len(described) - FILES_SHOWN, 'more file')}")
        click.echo("Records: " + (", ".join(f"{count:,} {type_}" for type_, count in self._types.items()) or "none"))
        for (owner, type_, market), intervals in self._shown.items():
            spans = [(start, end, value) for start, (_, end, value) in sorted(intervals.items()) if value is not None]
            if spans:
                click.echo(f"{printable(owner)}, {f'{market} {type_}'.strip()}: {_summary(spans, type_)}")
                click.echo(f"  |{_plot(spans)}|")
        if len(self._names) > SERIES_SHOWN:
            click.echo(f"and {len(self._names) - SERIES_SHOWN:,} more series")


def _end_s(record: Input) -> float:
    if until := getattr(record, "until", None):
        return float(until.timestamp())
    minutes: float = getattr(record, "minutes", {"hour_start": 60, "at": 0}.get(record.time_field, 5))
    return record.time_s + 60 * minutes


def _summary(spans: list[tuple[float, float, float]], type_: str) -> str:
    gaps, reached_s = [], spans[0][0]
    for start_s, end_s, _ in spans:
        # A sample is an instant, so the time between two is no gap.
        if end_s > start_s > reached_s:
            gaps.append((start_s - reached_s, reached_s))
        reached_s = max(reached_s, end_s)
    values = [value for _, _, value in spans]
    lengths = " and ".join(f"{seconds / 60:g}" for seconds in sorted({end - start for start, end, _ in spans})[:3])
    longest = f", the longest {max(gaps)[0] / 60:,.0f} minutes from {_time(max(gaps)[1])}" if gaps else ""
    return (
        f"{min(values):.6g} to {max(values):.6g} {_UNITS[VALUE_FIELDS[type_]]}, in {lengths}-minute intervals\n"
        f"  {_time(spans[0][0])} to {_time(reached_s)} UTC; {counted(len(gaps), 'gap')}{longest}"
    )


def _plot(spans: list[tuple[float, float, float]]) -> str:
    """Each column is the mean over its share of the time, and is blank where there is no value."""
    first_s = spans[0][0]
    total_s = max(end_s for _, end_s, _ in spans) - first_s + 1e-3
    columns = defaultdict(list)
    for start_s, end_s, value in spans:
        first, last = (int((time_s - first_s) * PLOT_COLUMNS / total_s) for time_s in (start_s + 1e-3, end_s - 1e-3))
        for column in range(first, max(first, last) + 1):
            columns[min(column, PLOT_COLUMNS - 1)].append(value)
    means = {column: fmean(values) for column, values in columns.items()}
    lowest, spread = min(means.values()), max(means.values()) - min(means.values())
    bars = {column: _BARS[round((mean - lowest) / (spread or 1) * (len(_BARS) - 1))] for column, mean in means.items()}
    return "".join(bars.get(column, " ") for column in range(PLOT_COLUMNS))


def _time(time_s: float) -> str:
    return f"{datetime.fromtimestamp(time_s, UTC):%Y-%m-%d %H:%M}"
