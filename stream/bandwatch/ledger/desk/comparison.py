"""The lines on which a market operator's statement disagrees with ours."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import replace
from decimal import Decimal

import sqlalchemy as sql

from bandwatch.files.operator_statement import CodeMap, OperatorStatement, simplified
from bandwatch.files.source import listed
from bandwatch.ledger.desk.charge_codes import CHARGE_TYPES, IGNORE
from bandwatch.ledger.desk.question import Question, known_names, speller, unknown_name
from bandwatch.ledger.desk.report import Report
from bandwatch.ledger.desk.statement import closed_within, what_it_lacks
from bandwatch.ledger.statements import Key, Line, Scope, Total, side_by_side, totals
from bandwatch.records.wire import BadInput

_FIGURES = ("ours_usd", "theirs_usd", "difference_usd", "note")
_WARNINGS_PER_COLUMN = 3


def compare(
    connection: sql.Connection,
    question: Question,
    theirs: OperatorStatement,
    codes: CodeMap,
    tolerance_usd: Decimal,
    is_live: bool = True,
) -> Report:
    """Unless the question says otherwise, for the days, markets and participants that their file covers."""
    columns, asked, warnings = theirs.columns, question.scope, list[str]()
    scope = replace(asked, first_day=asked.first_day or theirs.first_day, last_day=asked.last_day or theirs.last_day)
    if asked.resource_id is not None and "resource_id" not in columns:
        raise BadInput("resource_id: the file has no such column, so one resource's amounts cannot be told from it")
    spellings = {
        at: _spellings(connection, name, {key[at] for key in theirs.amounts}, scope, warnings)
        for at, name in enumerate(columns)
        if name in ("market", "participant", "resource_id")
    }
    codes = {simplified(code): charge_types for code, charge_types in codes.items()}
    line_of = _lines_of_types(codes)
    if unmapped := sorted({str(key[-1]) for key in theirs.amounts} - codes.keys() - CHARGE_TYPES):
        warnings.append(f"the map of charge codes does not have {listed(unmapped, 20)}")
    if ignored := sorted({str(key[-1]) for key in theirs.amounts if codes.get(str(key[-1])) == [IGNORE]}):
        warnings.append(f"left out, as the map of charge codes says: {listed(ignored, 20)}")

    their_totals: dict[Key, Total] = defaultdict(Total)
    for key, (amount_usd, unpriced) in theirs.amounts.items():
        charge_type = codes.get(str(key[-1]), [str(key[-1])])[0]
        names = (spellings[at][name] if at in spellings else name for at, name in enumerate(key[:-1]))
        line = (*names, line_of.get(charge_type, charge_type))
        if charge_type != IGNORE:
            cents = int((amount_usd or 0) * 100)
            figures = Total(charge_cents=cents, charges=unpriced + (amount_usd is not None), unpriced=unpriced)
            their_totals[line] = their_totals[line].plus(figures)
    found = totals(connection, replace(scope, charge_type=None), columns, question.limit)
    our_totals: dict[Key, Total] = defaultdict(Total)
    for key, total in found.by_line.items():
        line = (*key[:-1], line_of.get(str(key[-1]), key[-1]))
        our_totals[line] = our_totals[line].plus(total)

    is_covered = _coverage(columns, scope, their_totals)
    pairs = side_by_side(our_totals, their_totals)
    lines = [_difference(columns, key, ours, other, tolerance_usd) for key, ours, other in pairs if is_covered(key)]
    if not any(map(is_covered, their_totals)):
        warnings.append("no line of the file is for the days and names that were asked for")
    lacking = what_it_lacks(connection, question._replace(scope=scope), found, is_live)[1] + closed_within(
        connection, scope
    )
    return Report(
        "Differences", columns + _FIGURES, list(filter(None, lines)), "difference_usd", warnings=warnings + lacking
    )


def _spellings(
    connection: sql.Connection, column: str, names: set[str | None], scope: Scope, warnings: list[str]
) -> dict[str | None, str | None]:
    """Our spelling of each of their names."""
    known = known_names(connection, column, scope.participants)
    spell = speller(known, column)
    ours = {name: name and spell(name) for name in names}
    unknown = sorted(name for name in names if name and not ours[name])
    warnings += (unknown_name(column, name, known) for name in unknown[:_WARNINGS_PER_COLUMN])
    return {name: spelled or name for name, spelled in ours.items()}


def _lines_of_types(codes: CodeMap) -> dict[str, str]:
    """Charge types that share a code are compared together, on a line that names them all."""
    together: dict[str, frozenset[str]] = {}
    for charge_types in codes.values():
        group = frozenset(charge_types).union(*(together.get(name, ()) for name in charge_types))
        together |= dict.fromkeys(group, group)
    return {name: "+".join(sorted(group)) for name, group in together.items()}


def _coverage(columns: tuple[str, ...], scope: Scope, theirs: Mapping[Key, Total]) -> Callable[[Key], bool]:
    first, last = (str(day)[: 7 if columns[0] == "month" else 10] for day in (scope.first_day, scope.last_day))
    covered = {
        at: {getattr(scope, name)} if getattr(scope, name) else {key[at] for key in theirs}
        for at, name in enumerate(columns)
        if name in ("market", "participant") or (name == "resource_id" and scope.resource_id)
    }
    return lambda key: (
        first <= str(key[0]) <= last
        and all(key[at] in names for at, names in covered.items())
        and scope.charge_type in (None, *str(key[-1]).split("+"))
    )


def _difference(
    columns: tuple[str, ...], key: Key, ours: Total | None, theirs: Total | None, tolerance_usd: Decimal
) -> Line | None:
    """No line means that nothing is owed. A line with no price means that it is not known."""
    our_side, their_side = ours or Total(), theirs or Total()
    difference_usd = their_side.net_usd - our_side.net_usd
    if abs(difference_usd) <= tolerance_usd and our_side.unpriced == their_side.unpriced:
        return None
    if our_side.unpriced:
        note = "ours is not fully priced"
    elif ours is None or theirs is None:
        note = "only in theirs" if theirs else "only in ours"
    else:
        note = (
            "theirs is not fully priced"
            if theirs.unpriced
            else "ours is provisional"
            if ours.provisional
            else "amounts differ"
        )
    is_known = all(side is None or side.amount_usd is not None for side in (ours, theirs))
    figures = (our_side.amount_usd, their_side.amount_usd, difference_usd if is_known else None, note)
    return dict(zip(columns + _FIGURES, (*key, *figures), strict=True))
