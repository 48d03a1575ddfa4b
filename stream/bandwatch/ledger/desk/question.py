"""From the days, names and closed period that an analyst asks about, to a scope in the ledger's own spellings."""

import unicodedata
from collections import defaultdict
from collections.abc import Callable, Collection
from dataclasses import replace
from difflib import get_close_matches
from itertools import product
from typing import NamedTuple

import sqlalchemy as sql

from bandwatch.files.source import listed, quoted
from bandwatch.ledger.database import Database
from bandwatch.ledger.desk.periods import Period, find_period
from bandwatch.ledger.entries import MONEY_TYPES
from bandwatch.ledger.packed.hours import labels_of
from bandwatch.ledger.statements import FILTERS, Scope
from bandwatch.ledger.tables import SERIES, Participants, R, visible_to
from bandwatch.records.wire import BadInput

_NAMES_LISTED = 20


class Question(NamedTuple):
    scope: Scope
    period: Period | None
    warnings: list[str]
    #: The most lines that the answer may have.
    limit: int | None = None


def understand(
    connection: sql.Connection, scope: Scope, period: str | None = None, limit: int | None = None
) -> Question:
    """Raises BadInput if it contradicts itself."""
    if scope.first_day and scope.last_day and scope.last_day < scope.first_day:
        raise BadInput("last_day: is before first_day")
    warnings = []
    for name in FILTERS:
        if (given := getattr(scope, name)) is not None:
            known = known_names(connection, name, scope.participants)
            if (spelled := speller(known, name)(given)) is None:
                warnings.append(unknown_name(name, given, known))
            scope = replace(scope, **{name: spelled or given})  # type: ignore[arg-type]
    if period is None:
        return Question(scope, None, warnings, limit)
    closed = find_period(connection, period, scope)
    return Question(_within(closed, scope), closed, warnings, limit)


def own_scope(database: Database, asked: Scope) -> Scope:
    """For something that is to be entered. Raises BadInput for a name that matches nothing that the caller sees."""
    with database.reading() as connection:
        scope, _, unknown, _ = understand(connection, asked)
    if unknown:
        raise BadInput(unknown[0])
    if scope.participants is not None and scope.participant is None:
        if len(scope.participants) != 1:
            raise BadInput("participant: is needed, since this token may not act for everyone")
        scope = replace(scope, participant=min(scope.participants))
    if scope.participant is not None and scope.resource_id is not None:
        with database.reading() as connection:
            if scope.resource_id not in known_names(connection, "resource_id", frozenset([scope.participant])):
                raise BadInput(f"resource_id: {quoted(scope.resource_id)} is not one of {quoted(scope.participant)}")
    return scope


def _within(period: Period, scope: Scope) -> Scope:
    if scope.as_of_ms is not None:
        raise BadInput("as_of: cannot go with a period, which stands as it was closed")
    first_day, last_day = scope.first_day or period.first_day, scope.last_day or period.last_day
    if not period.first_day <= first_day <= last_day <= period.last_day:
        raise BadInput(f"period: {quoted(period.name)} is only from {period.first_day} to {period.last_day}")
    for name, closed in (("participant", period.participant), ("market", period.market)):
        if closed is not None and getattr(scope, name) not in (None, closed):
            raise BadInput(f"{name}: {quoted(period.name)} was closed only for {quoted(closed)}")
    whose = {"participant": period.participant or scope.participant, "market": period.market or scope.market}
    return replace(scope, first_day=first_day, last_day=last_day, as_of_ms=period.closed_ms, **whose)  # type: ignore[arg-type]


def known_names(connection: sql.Connection, name: str, participants: Participants) -> set[str]:
    """The values of one of `FILTERS` among the results that the caller may see."""
    series, field = SERIES.c, "kind" if name == "charge_type" else name
    types = (
        MONEY_TYPES if name == "charge_type" else (*MONEY_TYPES, "hour", "performance", "site_performance", "enrolment")
    )
    of_rows = sql.select(R[field]).where(R.type.in_(types), visible_to(participants)).distinct()
    known = set(connection.execute(of_rows).scalars())
    resource_id = series.resource_id if name == "resource_id" else sql.null()
    of_series = sql.select(series.labels, resource_id).where(series.type.in_(types)).distinct()
    for labels, its_id in connection.execute(of_series):
        for label in labels_of(labels):
            if participants is None or label.participant in participants:
                known.add(its_id or getattr(label, field))
    return known - {None}


def speller(known: Collection[str], column: str = "resource_id") -> Callable[[str], str | None]:
    """Gives the known name that is meant. Capitals count only where they tell two names apart.

    In our own words, the markets and charge types, punctuation does not count either. In a user's names it does.

    >>> list(map(speller({"isone", "Acme", "ACME"}, "market"), ["ISO-NE", "Acme", "acme"]))
    ['isone', 'Acme', None]
    """
    matches = defaultdict(list)
    ways: tuple[Callable[[str], str], ...] = (
        str,
        _letters_and_digits if column in ("market", "charge_type") else _folded,
    )
    for name, simplified in product(known, ways):
        matches[simplified, simplified(name)].append(name)

    def spell(given: str) -> str | None:
        names = next(filter(None, (matches.get((simplified, simplified(given))) for simplified in ways)), [])
        return names[0] if len(names) == 1 else None

    return spell


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()


def _letters_and_digits(name: str) -> str:
    return "".join(filter(str.isalnum, name.casefold())) or name


def unknown_name(column: str, given: str, known: Collection[str]) -> str:
    noun = column.removesuffix("_id").replace("_", " ")
    nearest = get_close_matches(given, known) if _NAMES_LISTED < len(known) < 20_000 else []
    names = listed(dict.fromkeys([*nearest, *sorted(known)]), _NAMES_LISTED)
    return f"no {noun} is called {quoted(given)}; the ledger knows {names or 'none'}"
