"""From a row's cells to the records of one type."""

import re
from collections.abc import Hashable, Iterator
from contextlib import suppress
from statistics import median_low
from typing import NamedTuple

from bandwatch.files.chunks import Item, Located, Origin
from bandwatch.files.clock import SkippedTime
from bandwatch.files.disk_sort import Point
from bandwatch.files.fields import (
    PRICE_SERIES,
    VALUE_FIELDS,
    Field,
    fields_of,
    flag_values,
    flattened,
    nested,
    owner_field,
)
from bandwatch.files.numbers import is_missing, parse_number
from bandwatch.files.series import CUMULATIVE, GRIDS, Resampler, Series
from bandwatch.files.source import Unreadable, quoted
from bandwatch.files.spacing import duration_text
from bandwatch.files.tables.plan import Part, Plan, Value
from bandwatch.files.tables.record_types import LEFT, span_fields
from bandwatch.files.tables.row_times import RowTimes, clock_for
from bandwatch.files.tables.table import BadCell, Row, Table
from bandwatch.files.tables.titles import CLEARING_PRICE, REGISTER, Column, price_series_in
from bandwatch.files.units import ELECTRIC, UNITS, Unit, unit_named, units_of
from bandwatch.records.times import HOUR_S, INTERVAL_S, format_instant
from bandwatch.records.wire import Raw

_IN_USD_PER_MWH = re.compile("lmp|lbmp|mcp|clearingprice|rrp|marginal|^spp$|settlementpoint")
_HIGHEST_RATIO = 2
_LONGEST_MINUTES = 400 * 24 * 60
_LONGEST_OFFER_S = 31 * 24 * HOUR_S
_LENGTHS_S = {"interval_start": INTERVAL_S, "hour_start": HOUR_S}


class _ValueColumn(NamedTuple):
    column: Column
    owner: str | None
    #: None if each row gives its own.
    unit: Unit | None
    origin: Origin
    flow: str


class RowReader:
    def __init__(self, part: Part, plan: Plan, table: Table, decimal: str | None, resampler: Resampler) -> None:
        """Raises Unreadable if no row could be read without another flag."""
        self._type, self._source, self._decimal, self._resampler = part.type, table.source, decimal, resampler
        self._units_column = plan.units
        # A column of units outranks a title, unless it cannot be told which of several values it is for.
        self._units_outrank = len(plan.parts) == 1 and not any(value.owner for value in part.values)
        self._readings = table.source.hints.readings or ("interval" if plan.is_typed else None)
        #: By owner, the last value, to tell a zero that fills the skipped hour from a real one.
        self._last_numbers: dict[str, float | None] = {}
        self._owner = owner_field(part.type)
        self._start, self._end = span_fields(part.type)
        self._times = plan.times.first and RowTimes(
            table, plan.times, plan.times.first, names_interval=self._start in _LENGTHS_S
        )
        dated = [column for field, column in part.fields.items() if field.kind == "time"]
        self._clock = clock_for(table, dated, dated + plan.times.columns)
        self._constants = self._typed_constants(part)
        overrides = self._source.hints.overrides & self._constants.keys()
        paths = {field.path for field in part.fields} | self._constants.keys()
        if "aggregate" in paths and "kind" not in paths:
            self._constants["kind"] = "site"
        if part.type == "price" and len(part.values) == 1 and not part.values[0].owner:
            titled = price_series_in(part.values[0].column)
            self._constants |= {path: value for path, value in titled.items() if path not in overrides}
            if CLEARING_PRICE.search(part.values[0].column.key) and "product" not in paths | titled.keys():
                cause = "does not say which product it prices; give --set product=spinning, or another"
                raise Unreadable(cause, None, part.values[0].column.label)
        fields = {field: column for field, column in part.fields.items() if field.path not in overrides}
        self._fields = [(field, column, self._field_unit(field, column, table)) for field, column in fields.items()]
        self._prefers_actual = not plan.is_typed and any(field.path == "quality" for field in fields)
        self._is_across = bool(plan.times.across)
        self._is_hourly, self._has_ends = plan.times.is_hourly, plan.times.last is not None
        hints = self._source.hints
        takes_interval_flag = self._start in _LENGTHS_S or "interval_s" in hints.overrides
        self._given_length_s = hints.interval_s if takes_interval_flag else None
        self._usual_length_s = self._unstated_length_s(part, plan)
        labels = {field.path.partition(".")[0]: column.label for field, column in reversed(fields.items())}
        labels |= {field.path: column.label for field, column in fields.items()}
        for path, when in ((self._start, plan.times.first), (self._end, plan.times.last)):
            labels |= {path: when.columns[0].label} if path and when and when.columns else {}
        self._origin = Origin(self._source.name, labels)
        self._values = list(map(self._value_column, part.values))
        for field, column in fields.items():
            if field.path in self._constants:
                self._source.note(f"{field.path} is read from column {column.label}; a flag only fills its empty cells")
        if part.type in GRIDS and not plan.is_typed:
            self._require_no_overlap(part, plan, table)
        uses = {value.owner or value.flow or part.type: value.column for value in part.values}
        uses |= {field.path: column for field, column in fields.items()}
        described = [f"{use} from {column.label}" for use, column in uses.items()][:8]
        described += [f"time from {column.label}" for column in plan.times.columns[:3]]
        for topic, texts in (("columns", described), ("unit", [self._unit_text(value) for value in self._values])):
            known = filter(None, self._source.understood.get(topic, "").split(", "))
            self._source.understood[topic] = ", ".join(dict.fromkeys([*known, *texts]))

    def _unit_text(self, value: _ValueColumn) -> str:
        if value.unit is None and self._units_column:
            return f"each row's own in column {self._units_column.label}"
        return next(name for name, unit in UNITS.items() if unit is value.unit)

    def _require_no_overlap(self, part: Part, plan: Plan, table: Table) -> None:
        """Raises Unreadable if the stamps are closer than the length that a column or a flag gives."""
        if not self._times or not part.values or self._has_ends or plan.times.by_hour_number or self._is_across:
            return
        paths = {field.path: column.index for field, column in part.fields.items()}
        naming = [paths[path] for path in (self._owner, *PRICE_SERIES, "minutes") if path in paths]
        rows = [row for row in table.head[:20_000] if not is_missing(row.cell(part.values[0].column.index))]
        rows = [row for row in rows if all(row.cell(index) == rows[0].cell(index) for index in naming)]
        if len(gaps_s := self._times.gaps_s(rows)) > 1:
            with suppress(BadCell):
                length_s, gap_s = self._length_s(rows[0], self._cells(rows[0]), None, None), median_low(gaps_s)
                if length_s and length_s > 1.5 * gap_s:
                    flag = f"{gap_s / 60:g}" if gap_s % 60 == 0 else f"{gap_s:g}s"
                    raise Unreadable(
                        f"has rows {duration_text(gap_s)} apart that are said to last {duration_text(length_s)}; "
                        f"if the times are right, give --interval {flag}@FILE"
                    )

    def read(self, row: Row) -> Iterator[Item]:
        """A bad value costs only its own record."""
        flat: Raw = {}
        try:
            flat = self._cells(row)
            series = (self._type, flat.get(self._owner), flat.get("market"), flat.get("product"), row.flow)
            time_s = None if self._times is None or self._is_across else self._times.time_s(row, series)
            length_s = self._length_s(row, flat, time_s, series)
            if not self._values:
                yield from (Located(each, row.line, self._origin) for each in self._records(flat, time_s, length_s))
        except BadCell as error:
            if not (self._values and all(self._is_filler(row, value, flat, error) for value in self._values)):
                yield self._source.problem(row.line, error, error.column)
            return
        for value in self._values:
            try:
                if item := self._value_record(row, value, flat, time_s, length_s):
                    yield item
            except BadCell as error:
                yield self._source.problem(row.line, error, error.column)

    def _is_filler(self, row: Row, value: _ValueColumn, flat: Raw, error: BadCell) -> bool:
        """Exports keep rows for the hour that the clocks skip, with nothing in them or with a zero."""
        if not isinstance(error.args[0], SkippedTime):
            return False
        text, owner = row.cell(value.column.index), str(value.owner or flat.get(self._owner))
        is_filler = is_missing(text) or bool(re.fullmatch(r"0([.,]0*)?", text) and self._last_numbers.get(owner))
        if is_filler:
            self._source.note(f"fillers for the hour that the clocks skipped are not read: line {row.line}", "fillers")
        return is_filler

    def _cells(self, row: Row) -> Raw:
        flat = self._constants.copy()
        for field, column, unit in self._fields:
            text = row.cell(column.index)
            try:
                if "." in field.path and text.startswith("{"):
                    flat |= flattened(field.path.partition(".")[0], text)
                    continue
                if field.kind != "time":
                    value = field.parse(text, self._decimal)
                    # A workbook holds 85% as 0.85, whatever its title says.
                    if field.is_ratio and "%" in column.title and value is not None and value > _HIGHEST_RATIO:
                        value = round(value / 100, 12)
                else:
                    value = None if is_missing(text) else format_instant(self._clock.parse_s(text))
            except ValueError as error:
                raise BadCell(column, error) from None
            if value is not None:
                flat[field.path] = value if unit is None else unit.convert(value)
            elif field.path == self._owner and field.path not in self._constants:
                raise BadCell(column, f"{field.path}: is missing")
        return flat

    def _length_s(self, row: Row, flat: Raw, time_s: float | None, series: Hashable) -> float | None:
        if self._has_ends and self._times and time_s is not None:
            end_s = self._times.end_s(row, time_s, series, of_reading=self._type in GRIDS)
            if end_s is not None:
                flat.pop("minutes", None)
                return end_s - time_s
        minutes = flat.pop("minutes", None)
        if minutes is not None and not 0 < minutes <= _LONGEST_MINUTES:
            raise BadCell(None, f"minutes: must be above 0 and at most {_LONGEST_MINUTES:,}")
        stated_s = minutes * 60 if minutes else HOUR_S if self._is_hourly else self._times and self._times.part_s
        return self._source.choose("interval_s", stated_s or None, self._given_length_s) or self._usual_length_s

    def _value_record(
        self, row: Row, value: _ValueColumn, flat: Raw, time_s: float | None, length_s: float | None
    ) -> Item | None:
        assert self._times is not None
        owner = value.owner or flat.get(self._owner)
        try:
            number = parse_number(row.cell(value.column.index), self._decimal)
            if owner is None:
                raise ValueError(f"{self._owner}: is missing")
        except ValueError as error:
            raise BadCell(value.column, error) from None
        if time_s is None:
            try:
                whose = (self._type, owner, flat.get("market"), flat.get("product"), row.flow)
                time_s = self._times.time_s(row, whose, value.column)
            except BadCell as error:
                # A column for an hour that this day does not have.
                if number is None or self._is_filler(row, value, flat, error):
                    return None
                raise
        if "export" not in (value.flow, row.flow):
            self._last_numbers[str(owner)] = number
        # A row with no value often has no unit either.
        has_no_unit = value.unit is None and self._units_column and is_missing(row.cell(self._units_column.index))
        if number is None and has_no_unit and not flat.get("cancelled"):
            self._resampler.missing += 1
            return None
        unit = value.unit or self._row_unit(row, value.column)
        number = None if number is None else unit.convert(number)
        is_energy = unit.dimension == "energy"
        if self._type in GRIDS:
            extras = {path: flat[path] for path in flat if path not in (self._owner, *PRICE_SERIES)}
            readings = self._readings if is_energy else "interval"
            series = Series(
                self._type,
                owner,
                is_energy,
                self._times.ends,
                flat.get("market"),
                readings,
                self._prefers_actual,
                flat.get("product"),
            )
            if readings == "cumulative":
                # A row that names a whole interval holds the count at its end.
                is_span = self._has_ends or (self._times.clock.ends and not self._times.ends)
                time_s, length_s = time_s + (length_s or 0) * is_span, None
            point = Point(time_s, number, length_s, extras, row.line, value.origin, value.flow or row.flow)
            return self._resampler.add(series, point)
        if number is None and not flat.get("cancelled"):
            self._resampler.missing += 1
            return None
        if number is not None and is_energy:
            if not length_s:
                raise BadCell(value.column, "is energy over an unknown time; give --interval")
            number = round(number * HOUR_S / length_s, 12)
        flat = flat | {self._owner: owner} | ({} if number is None else {VALUE_FIELDS[self._type]: number})
        return Located(self._record(flat, time_s, length_s), row.line, value.origin)

    def _records(self, flat: Raw, time_s: float | None, length_s: float | None) -> list[Raw]:
        """A site's row that says when it leaves also retires it then."""
        if self._start == "hour_start" and time_s is not None and length_s and length_s > HOUR_S:
            starts_s = self._hours_s(time_s, length_s)
            return [self._record(flat, start_s, HOUR_S) for start_s in starts_s]
        if (left := flat.pop(LEFT.path, None)) is None:
            return [self._record(flat, time_s, length_s)]
        if left <= flat.get("effective_from", ""):
            raise BadCell(None, f"the site leaves at {left}, which is not after it joins")
        flat.pop("retired", None)
        record = self._record(flat, time_s, length_s)
        return [record, record | {"effective_from": left, "retired": True}]

    def _hours_s(self, time_s: float, length_s: float) -> list[float]:
        """The stamp of each hour of a longer row. A price holds for each, but a quantity may be their total."""
        if self._type != "offer" or length_s % HOUR_S or length_s > _LONGEST_OFFER_S:
            limit = "whole hours, up to 31 days" if self._type == "offer" else "one hour; give a row for each hour"
            raise BadCell(None, f"the row lasts {duration_text(length_s)}, but {self._type} records last {limit}")
        step_s = -HOUR_S if self._times and self._times.ends else HOUR_S
        return [time_s + number * step_s for number in range(int(length_s // HOUR_S))]

    def _record(self, flat: Raw, time_s: float | None, length_s: float | None) -> Raw:
        record = {"type": self._type} | {path: flat[path] for path in [self._owner] if path in flat}
        if self._times and self._start and time_s is not None:
            if self._times.ends:
                time_s -= length_s or _LENGTHS_S[self._start]
            record[self._start] = format_instant(time_s)
            if self._end and length_s is not None:
                record[self._end] = format_instant(time_s + length_s)
            elif self._end == "until" and "until" not in flat:
                self._source.note("an instruction with no end holds for 5 minutes (--interval)")
        return nested(record | flat)

    def _unstated_length_s(self, part: Part, plan: Plan) -> float | None:
        """For a row with no end and no minutes. For a reading, None leaves it to the spacing of its series."""
        if part.type in GRIDS:
            has_default = plan.is_typed or any(field.path == "minutes" for field in part.fields)
            return GRIDS[part.type][0] if has_default else None
        # A target beside a reading is for the same interval.
        is_beside = self._end is not None and any(other.type in GRIDS for other in plan.parts)
        return self._times.step_s() if is_beside and self._times else None

    def _value_column(self, value: Value) -> _ValueColumn:
        column, hints = value.column, self._source.hints
        is_by_row = self._units_column is not None and "unit" not in hints.overrides
        is_by_row &= column.unit is None or self._units_outrank
        unit = None if is_by_row else self._unit(column, self._value_dimensions())
        if unit and unit.dimension == "energy" and self._readings is None and REGISTER.search(column.key):
            raise Unreadable(f"by their title, the values {CUMULATIVE}", None, column.label)
        if unit and unit.dimension == "power" and self._readings == "cumulative" and self._type == "telemetry":
            raise Unreadable("is power, so it is no running count; give --readings interval@FILE", None, column.label)
        paths = [VALUE_FIELDS[self._type], *([self._owner] if value.owner else [])]
        origin = Origin(self._source.name, dict(self._origin.columns) | dict.fromkeys(paths, column.label))
        return _ValueColumn(column, value.owner, unit, origin, value.flow)

    def _typed_constants(self, part: Part) -> Raw:
        constants = self._source.hints.constants
        unused = {*span_fields(part.type)[:1], VALUE_FIELDS[part.type] if part.values else None}
        return flag_values(part.type, {path: constants[path] for path in constants if path not in unused}, self._clock)

    def _value_dimensions(self) -> tuple[str, ...]:
        dimension = fields_of(self._type)[VALUE_FIELDS[self._type]].dimension
        return ELECTRIC if dimension in ELECTRIC else (str(dimension),)

    def _field_unit(self, field: Field, column: Column, table: Table) -> Unit | None:
        if field.dimension is None or (table.is_whole and not table.texts(column.index)):
            return None
        if field.dimension == "price":
            return UNITS[column.unit] if column.dimension == "price" and column.unit else None
        # Over an hour, MW and MWh are the same number.
        return self._unit(column, ELECTRIC if self._start == "hour_start" else (field.dimension,))

    def _unit(self, column: Column, dimensions: tuple[str, ...]) -> Unit:
        fitting, given = units_of(dimensions), self._source.hints.unit
        stated = column.unit or ("$/MWh" if dimensions == ("price",) and _IN_USD_PER_MWH.search(column.key) else None)
        name = self._source.choose("unit", stated, given if given in fitting else None)
        if name not in fitting:
            cause = "has no unit" if name is None else f"is in {name}, which does not fit a {self._type} record"
            flag = "--unit" if stated is None else "--unit UNIT@FILE"
            raise Unreadable(f"{cause}; give {flag} with one of {', '.join(fitting)}", None, column.label)
        return UNITS[name]

    def _row_unit(self, row: Row, column: Column) -> Unit:
        assert self._units_column is not None
        text = row.cell(self._units_column.index)
        fitting = units_of(self._value_dimensions())
        name = unit_named(text) if text else column.unit or self._source.hints.unit
        if column.unit not in (None, name) and name in fitting:
            self._source.note(f"the column of units says {name} where the title says {column.unit}, and stands")
        if name not in fitting:
            raise BadCell(self._units_column, f"{quoted(text)} is not one of the units {', '.join(fitting)}")
        return UNITS[name]
