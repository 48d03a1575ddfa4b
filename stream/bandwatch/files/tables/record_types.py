"""Which input types a table holds, and which of its columns are their fields."""

import re
from collections.abc import Iterable

from bandwatch.files.fields import VALUE_FIELDS, Field, fields_of, lacking_fields
from bandwatch.files.series import GRIDS
from bandwatch.files.source import Source, Unreadable
from bandwatch.files.tables.time_columns import TimeColumns
from bandwatch.files.tables.titles import Column, key_of, listed_titles, price_series_in, rank_for
from bandwatch.files.units import ELECTRIC, UNITS
from bandwatch.records.inputs import INPUTS

_END_FIELDS = ("until", "end")
_COMMON_FIELDS = ("resource_id", "minutes", "version", "cancelled")
_BY_DIMENSION = {"temperature": "temperature", "price": "price"}
_MINUTES = Field("minutes", "number", (), is_required=False)
#: In a table of sites, the date on which one leaves. It makes a record of its own.
LEFT = Field("left", "time", (), is_required=False)


def span_fields(type_: str) -> tuple[str | None, str | None]:
    """The fields that the table's time columns fill: its start, if it must have one, and its end."""
    fields, start = fields_of(type_), INPUTS[type_].time_field
    return start if fields[start].is_required else None, next((path for path in _END_FIELDS if path in fields), None)


def match_fields(type_: str, columns: list[Column]) -> dict[Field, Column]:
    """The best column for each field, apart from its start, its end and the field in VALUE_FIELDS."""
    apart = [*span_fields(type_), VALUE_FIELDS.get(type_)]
    if type_ == "resource" and all(_rank(column, fields_of(type_)["aggregate"]) is None for column in columns):
        # Outside a table of sites, a name is the resource's id, and enrolment does not date a registration.
        apart += ["name", "contact", "nominated_mw", LEFT.path]
        columns = [column for column in columns if not column.key.startswith(("enrol", "join"))]
    fits = [
        (not column.chosen, rank, order, column.index, field, column)
        for order, field in enumerate(_readable(type_))
        if field.path not in apart
        for column in columns
        if (rank := _rank(column, field)) is not None
    ]
    matched: dict[Field, Column] = {}
    for *_, field, column in sorted(fits, key=lambda fit: fit[:4]):
        if field not in matched and column not in matched.values():
            matched[field] = column
    # With no other id, a column called Meter or Name is the id, and not the registration's field of that name.
    paths = {field.path: field for field in matched}
    if "resource_id" not in paths and (taken := paths.get("name") or paths.get("meter")):
        matched[fields_of(type_)["resource_id"]] = matched.pop(taken)
    return matched


def _readable(type_: str) -> list[Field]:
    """Any row that lasts may say how long in `minutes`, whether or not its record has that field."""
    if type_ == "resource":
        return [*fields_of(type_).values(), LEFT]
    lasts = type_ in GRIDS or span_fields(type_)[1] is not None
    return list(({"minutes": _MINUTES} | fields_of(type_) if lasts else fields_of(type_)).values())


def _rank(column: Column, field: Field) -> int | None:
    if column.title.casefold() == field.path and not column.chosen:
        return -1
    if field.kind == "flag" and column.unit:
        return None
    if not key_of(field.path):
        # The field is named for its unit alone, as a deployment's `mw` is.
        return 0 if column.measure in ("value", "telemetry", "instruction") else None
    return rank_for(column.key, field) if column.key else None


def record_type(columns: list[Column], times: TimeColumns) -> str | None:
    """The type that the titles point to, among those that need more than one column of values."""
    has_resource = any(rank_for(column.key, fields_of("telemetry")["resource_id"]) in (0, 1, 2) for column in columns)
    measures, time_columns = {column for column in columns if column.measure}, times.columns
    ruled_out = ["charge_rate" if _is_scarcity(columns, times) else "scarcity"]
    ruled_out += [] if _is_offer(columns, has_resource) else ["offer"]
    candidates = []
    for type_ in (type_ for type_ in INPUTS if type_ not in VALUE_FIELDS):
        fields, matched = fields_of(type_), match_fields(type_, columns)
        start, _ = span_fields(type_)
        distinctive = [field for field in matched if field.path not in _COMMON_FIELDS and key_of(field.path)]
        lacking = sum(field.kind != "time" for field in lacking_fields(type_, {field.path for field in matched}))
        if type_ in ruled_out:
            continue
        if not distinctive or (has_resource and "resource_id" not in fields) or (start and not time_columns):
            continue
        has_other_times = (
            start is None and (lacking or not times.is_incomplete) and set(time_columns) - set(matched.values())
        )
        has_other_values = measures - set(matched.values())
        if (time_columns and has_other_values and (start or has_other_times)) or (has_other_times and lacking):
            continue
        candidates.append((lacking, -len(matched), type_))
    return min(candidates)[2] if candidates else None


def _is_offer(columns: list[Column], has_resource: bool) -> bool:
    """A column called Price is a node's price, unless the rows are a resource's or another title speaks of an offer."""
    has_node = any(rank_for(column.key, fields_of("price")["node"]) is not None for column in columns)
    return (has_resource and not has_node) or any(re.search("offer|shutdown", column.key) for column in columns)


def _is_scarcity(columns: list[Column], times: TimeColumns) -> bool:
    """A column called Rate is MISO's charge rate, unless the rows are a market's spans or a title says otherwise."""
    keys = [column.key for column in columns]
    of_a_market = any(key in ("program", "market", "iso", "rto") for key in keys) and "chargerate" not in keys
    has_length = times.last is not None or "minutes" in keys
    return (of_a_market and has_length) or any(re.search("performance|balancingratio", key) for key in keys)


def _are_distinct_prices(columns: list[Column]) -> bool:
    """Whether the titles name reserve products, and each a series of its own."""
    series = [tuple(price_series_in(column).items()) for column in columns]
    return len(set(series)) == len(series) and any("product" in dict(each) for each in series)


def value_types(measures: list[Column], time_columns: list[Column], source: Source, flags: str) -> dict[Column, str]:
    """The type of each column of values in a long table. `flags` are those that choose between columns."""
    named = {column: column.measure for column in measures}
    if "generation" in named.values() and not {"telemetry", "value"} & set(named.values()):
        # Alone, it is a generator's telemetry, and not generation behind a load's meter.
        named = {column: "value" if type_ == "generation" else type_ for column, type_ in named.items()}
    types = {}
    for column, type_ in named.items():
        if type_ is None or type_ in ("value", "telemetry"):
            types[column] = unnamed_type(column, time_columns, source)
        else:
            types[column] = (source.choose("type", type_, source.hints.type) if len(named) == 1 else None) or type_
    for type_ in set(types.values()):
        same = [column for column in types if types[column] == type_]
        if len(same) > 1 and not (type_ == "price" and _are_distinct_prices(same)):
            raise Unreadable(f"has several columns that could be the {type_}: {listed_titles(same)}; give {flags}")
    return types


def unnamed_type(column: Column, time_columns: Iterable[Column], source: Source) -> str:
    """The type of values whose title does not name one."""
    given = source.hints.type if source.hints.type in VALUE_FIELDS else None
    if column.measure == "telemetry" and given not in (*GRIDS, "sample") and "type" not in source.hints.overrides:
        given = None
    if column.dimension in _BY_DIMENSION:
        return _BY_DIMENSION[column.dimension]
    if not (given or column.measure == "telemetry" or column.unit) and source.hints.unit is not None:
        given = _BY_DIMENSION.get(UNITS[source.hints.unit].dimension)
    if given and (column.dimension is None or fields_of(given)[VALUE_FIELDS[given]].dimension in ELECTRIC):
        return given
    keys = {time_column.key for time_column in time_columns}
    if not column.key and (column.unit, keys) == ("MWh", {"hourstart"}):
        return "meter"
    if not column.key and (column.unit, keys) == ("MW", {"at"}):
        return "sample"
    if "baseline" in source.name.rpartition("/")[2].lower():
        raise Unreadable("is named as a baseline but laid out as telemetry; give --type baseline or --type telemetry")
    return "telemetry"
