"""What the user's flags say about a file."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import tzinfo
from fnmatch import fnmatchcase
from pathlib import PurePath
from typing import Any, NamedTuple


@dataclass(frozen=True)
class Hints:
    """The values of the flags that apply to one file. `constants` are those of --set and --resource-id."""

    type: str | None = None
    layout: str | None = None
    header: Sequence[str] | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    constants: Mapping[str, str] = field(default_factory=dict)
    where: Mapping[str, str] = field(default_factory=dict)
    register: Mapping[str, str] = field(default_factory=dict)
    timezone: tzinfo | None = None
    unit: str | None = None
    interval_s: float | None = None
    stamp: str | None = None
    readings: str | None = None
    date_order: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    repeated_hour: str | None = None
    hour_numbers: str | None = None
    sheet: str | None = None
    min_coverage: float = 0.5
    positive_setpoint: str | None = None
    #: The hints and constants that were given with @FILE, and so overrule what the file says itself.
    overrides: frozenset[str] = frozenset()


class Flag(NamedTuple):
    """One use of a flag. `name` is a field of Hints, and `pattern` limits it to some files."""

    name: str
    value: Any
    pattern: str | None = None

    def is_for(self, file: str) -> bool:
        """
        >>> [Flag("unit", "kW", pattern).is_for("in/july.zip/A.csv") for pattern in ("a.*", "in/july.zip", "july")]
        [True, True, False]
        """
        if self.pattern is None:
            return True
        path, pattern = PurePath(file.casefold()), str(PurePath(self.pattern.casefold()))
        runs = (path.parts[start:stop] for stop in range(len(path.parts) + 1) for start in range(stop))
        return any(name == pattern or fnmatchcase(name, pattern) for name in (str(PurePath(*run)) for run in runs))


def hints_for(file: str, flags: Sequence[Flag]) -> Hints:
    settings: dict[str, Any] = {"columns": {}, "constants": {}, "where": {}, "register": {}}
    overrides: set[str] = set()
    for flag in sorted(flags, key=lambda flag: flag.pattern is not None):
        if flag.is_for(file):
            is_mapping = isinstance(flag.value, dict)
            settings[flag.name] = settings[flag.name] | flag.value if is_mapping else flag.value
            if flag.pattern is not None:
                overrides.update(flag.value if flag.name == "constants" else [flag.name])
    return Hints(**settings, overrides=frozenset(overrides))
