"""Validation of many records at once.

The types that come by the million are checked a column at a time, with the field types of their own
models. The model itself sees only the records of a type whose columns do not all pass.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from functools import cache, lru_cache
from itertools import repeat
from operator import itemgetter
from typing import Annotated, Any

from pydantic import TypeAdapter, ValidationError

from bandwatch.records.annotations import allowed_in
from bandwatch.records.inputs import INPUTS, Input
from bandwatch.records.unknown_fields import unknown_paths
from bandwatch.records.wire import BadInput, Raw, validate

COLUMNAR_TYPES = frozenset(
    {"telemetry", "generation", "baseline", "instruction", "meter", "temperature", "award", "offer"}
)
#: Only the model can check these against `interval_start`, so it sees one record for each pair of values.
_DEPENDENT_FIELDS = frozenset({"minutes", "until"})
_NAMES_REMEMBERED = 1 << 20
_valid_names: set[str] = set()


@dataclass
class Columns:
    """Valid records of one type, in arrival order. Times are epoch seconds; what is not given is None."""

    positions: list[int]
    values: dict[str, list[Any]]


@dataclass
class Batch:
    """Each record is known by its position in the list that was checked."""

    columns: dict[str, Columns] = field(default_factory=dict)
    singles: list[tuple[int, Input]] = field(default_factory=list)
    rejections: list[tuple[int, str]] = field(default_factory=list)
    #: In the valid records, at any depth.
    unknown_fields: int = 0


def check_batch(records: Sequence[Any]) -> Batch:
    batch = Batch()
    for name, positions in _positions_by_type(records).items():
        if name in COLUMNAR_TYPES:
            _check_columns(name, positions, records, batch)
        else:
            batch.singles += _check_each(positions, records, batch)
    return batch


def _positions_by_type(records: Sequence[Any]) -> dict[Any, list[int]]:
    positions: dict[Any, list[int]] = defaultdict(list)
    for position, raw in enumerate(records):
        try:
            positions[raw["type"]].append(position)
        except (TypeError, KeyError):
            positions[None].append(position)
    return positions


def _check_each(positions: list[int], records: Sequence[Any], batch: Batch) -> list[tuple[int, Input]]:
    valid = []
    for position in positions:
        try:
            record = validate(records[position])
        except BadInput as error:
            batch.rejections.append((position, str(error)))
        else:
            batch.unknown_fields += sum(1 for _ in unknown_paths(type(record), records[position]))
            valid.append((position, record))
    return valid


def _check_columns(name: str, positions: list[int], records: Sequence[Any], batch: Batch) -> None:
    rows = [records[position] for position in positions]
    values = _valid_columns(name, rows)
    if values is None:
        valid = _check_each(positions, records, batch)
        positions = [position for position, _ in valid]
        values = {key: [_plain(getattr(record, key)) for _, record in valid] for key in INPUTS[name].model_fields}
    if positions:
        batch.columns[name] = Columns(positions, values)


def _valid_columns(name: str, rows: list[Raw]) -> dict[str, list[Any]] | None:
    """The checked columns, or None if some record is not plainly valid."""
    fields, given = INPUTS[name].model_fields, set().union(*rows)
    if "cancelled" in given or not given <= fields.keys():
        return None
    values = {}
    try:
        for key, info in fields.items():
            if info.is_required():
                column = list(map(itemgetter(key), rows))
            elif key in given:
                column = [row.get(key, info.default) for row in rows]
            else:
                continue
            if key == "resource_id":
                _check_new_names(set(column) - _valid_names)
                values[key] = column
            elif datetime in allowed_in(INPUTS[name], key):
                checked = {text: _check_time(name, key, text) for text in set(column)}
                values[key] = list(map(checked.__getitem__, column))
            elif key != "type":
                values[key] = _column_adapter(name, key).validate_python(column)
        for key in _DEPENDENT_FIELDS & (given | {"until"}) & fields.keys():
            pairs = zip(values["interval_start"], values.get(key) or repeat(None), strict=False)
            for row in dict(zip(pairs, rows, strict=True)).values():
                validate(row)
    except (KeyError, TypeError, ValidationError, BadInput):
        return None
    return values


def _check_new_names(names: set[Any]) -> None:
    _column_adapter("telemetry", "resource_id").validate_python(list(names))
    if len(_valid_names) > _NAMES_REMEMBERED:
        _valid_names.clear()
    _valid_names.update(names)


@lru_cache(maxsize=1 << 16)
def _check_time(name: str, key: str, text: str) -> Any:
    return _plain(_column_adapter(name, key).validate_python([text])[0])


def _plain(value: Any) -> Any:
    return value.timestamp() if hasattr(value, "timestamp") else value


@cache
def _column_adapter(name: str, key: str) -> TypeAdapter[list[Any]]:
    info = INPUTS[name].model_fields[key]
    item: Any = Annotated[info.annotation, *info.metadata] if info.metadata else info.annotation
    return TypeAdapter(list[item])
