"""An answer to an analyst's question: a table, the figures beside it, and what to beware of."""

import io
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

from bandwatch.files.csv_writer import write_csv
from bandwatch.files.operator_statement import SUMMARY_SHEET
from bandwatch.files.xlsx_writer import Sheet, xlsx_of
from bandwatch.ledger.statements import Line, sum_usd

#: Columns whose values are names, however much they look like numbers.
_NAMES = ("participant", "resource_id", "aggregate", "site", "site_name", "name", "charge_type", "code")


@dataclass
class Report:
    title: str
    columns: Sequence[str]
    lines: list[Line]
    #: The column of dollars to total, if there is one.
    summed: str | None = None
    #: Further fields of the answer.
    summary: dict[str, Any] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def figures(self) -> dict[str, Any]:
        total = {} if self.summed is None else {"total_usd": sum_usd(line[self.summed] for line in self.lines)}
        return total | self.summary

    def document(self, offset: int = 0, limit: int | None = None) -> dict[str, Any]:
        page = self.lines[offset : None if limit is None else offset + limit]
        return {"lines": page, "matching": len(self.lines), **self.figures(), "warnings": self.warnings}

    def flat_lines(self) -> Iterator[Line]:
        return ({name: as_cell(line[name]) for name in self.columns} for line in self.lines)

    def csv(self) -> str:
        text = io.StringIO()
        write_csv(text, self.columns, self.flat_lines(), names=_NAMES)
        return text.getvalue()

    def xlsx(self) -> bytes:
        """The lines on one sheet, and the rest on another."""
        about = [*(("warning", text) for text in self.warnings), *_flattened(self.figures())]
        lines = Sheet(self.title, self.columns, [list(line.values()) for line in self.flat_lines()])
        return xlsx_of([lines, Sheet(SUMMARY_SHEET, ("item", "value"), about)])


def as_cell(value: Any) -> Any:
    """What changed is a mapping of `{"before": …, "after": …}`, and is put into words.

    >>> as_cell({"lmp": {"before": 30.0, "after": None}, "hour/R": {"triggered": {"before": False, "after": True}}})
    'lmp 30.0 → missing; hour/R (triggered False → True)'
    """
    if not isinstance(value, Mapping):
        return value
    if value.keys() == {"before", "after"}:
        return " → ".join("missing" if side is None else str(side) for side in value.values())
    return "; ".join(
        f"{name} {as_cell(change)}" if "before" in change else f"{name} ({as_cell(change)})"
        for name, change in value.items()
    )


def _flattened(figures: Mapping[str, Any], within: str = "") -> Iterator[tuple[str, str | int | Decimal]]:
    for name, value in figures.items():
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{within}{name}: ")
        elif value is not None:
            yield within + name, value if isinstance(value, (int, Decimal)) else str(value)
