"""Fields that a record's type does not have, at any depth.

They are ignored, so that a producer may add its own. They are also reported, because most are misspellings.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from difflib import get_close_matches
from functools import cache
from typing import Any, NamedTuple

from bandwatch.records.annotations import Model, allowed_in, nested_models
from bandwatch.records.inputs import INPUTS
from bandwatch.records.wire import Raw

MOST_NAMED = 100
_PATH_CHARACTERS = 80


class UnknownField(NamedTuple):
    type: str
    #: With dots, if it is nested: `baseline.adjustmnet`.
    field: str
    occurrences: int
    nearest: str | None


class UnknownFields:
    """A count of each unknown field. Only the first `MOST_NAMED` are kept by name."""

    def __init__(self) -> None:
        self._counts: Counter[tuple[str, str]] = Counter()
        #: Occurrences of the others.
        self.unnamed = 0

    def add(self, records: Iterable[Any]) -> None:
        """The records need not be valid, since a misspelling is often why one is not."""
        by_type = defaultdict(list)
        for raw in records:
            try:
                by_type[raw["type"]].append(raw)
            except (TypeError, KeyError):
                continue
        for type_, rows in by_type.items():
            if type_ not in INPUTS or set().union(*rows) <= _flat_fields(INPUTS[type_]):
                continue
            for path in (path for raw in rows for path in unknown_paths(INPUTS[type_], raw)):
                key = type_, path if len(path) <= _PATH_CHARACTERS else path[: _PATH_CHARACTERS - 3] + "..."
                if key in self._counts or len(self._counts) < MOST_NAMED:
                    self._counts[key] += 1
                else:
                    self.unnamed += 1

    def named(self) -> list[UnknownField]:
        """The most frequent first."""
        return [UnknownField(*key, count, nearest_field(*key)) for key, count in self._counts.most_common()]


def unknown_paths(model: Model, raw: Raw) -> Iterator[str]:
    """
    >>> list(unknown_paths(INPUTS["resource"], {"nod": "N", "baseline": {"adjustmnet": "weather"}}))
    ['nod', 'baseline.adjustmnet']
    """
    parts = nested_models(model)
    for name, value in raw.items():
        if name not in parts:
            yield name
        elif parts[name]:
            for item in value if isinstance(value, list) else [value]:
                if isinstance(item, dict) and (part := _chosen(parts[name], item)):
                    yield from (f"{name}.{path}" for path in unknown_paths(part, item))


def nearest_field(type_: str, path: str) -> str | None:
    """The known field that is spelt most like it, at whatever depth. None if none is close.

    >>> [nearest_field("resource", path) for path in ("program.methd", "adjustment", "colour")]
    ['program.method', 'baseline.adjustment', None]
    """
    parent, _, name = path[:_PATH_CHARACTERS].rpartition(".")
    by_name: dict[str, str] = {}
    for known in _paths(INPUTS[type_]):
        known_parent, _, known_name = known.rpartition(".")
        if known_name not in by_name or known_parent == parent:
            by_name[known_name] = known
    matches = get_close_matches(name.lower(), by_name, n=1)
    # A field of another market's program would be its own nearest.
    return by_name[matches[0]] if matches and by_name[matches[0]] != path else None


def _chosen(models: list[Model], raw: Raw) -> Model | None:
    """Where a part has several forms, its `name` chooses one."""
    if len(models) == 1:
        return models[0]
    return next((model for model in models if raw.get("name") in allowed_in(model, "name")), None)


@cache
def _flat_fields(model: Model) -> frozenset[str]:
    return frozenset(name for name, parts in nested_models(model).items() if not parts)


def _paths(model: Model) -> Iterator[str]:
    for name, parts in nested_models(model).items():
        yield name
        yield from (f"{name}.{path}" for part in parts for path in _paths(part))
