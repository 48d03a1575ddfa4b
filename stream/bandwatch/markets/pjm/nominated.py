"""Nominated Values: of a registration (I), and by the day of a provider's Demand Resource (J).

Each also has its Unforced Capacity (B), where the registrations give the Forecast Pool Requirement.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from math import nan
from typing import NamedTuple, NotRequired, TypedDict

import numpy as np

from bandwatch.markets.pjm.portfolio import Portfolio
from bandwatch.markets.pjm.reduction import program_of, winter_ceiling_mw
from bandwatch.records.inputs import Resource
from bandwatch.records.registration import PjmProgram
from bandwatch.records.times import format_instant
from bandwatch.tariff.aggregation import NEVER_S, AggregationKey
from bandwatch.tariff.calendars import EASTERN, midnight_s
from bandwatch.tariff.findings import Fields, Finding, figure

_ALWAYS = "always"


class Nomination(TypedDict):
    """What one registration contributes to its provider's daily values. It is stored."""

    summer_mw: float | None
    winter_mw: float | None
    first_day: str
    end_day: str | None
    forecast_pool_requirement: NotRequired[float]
    # Of one customer of a registration.
    aggregate: NotRequired[str]
    participant: NotRequired[str | None]


def nominated_mw(program: PjmProgram, contract_mw: float | None, ceiling_mw: float) -> float:
    """I: a season's value is the ceiling less the service level, or the load drop up to the ceiling, with losses.

    It is missing if the season has no contract. Interpretation: it is never negative.
    """
    if contract_mw is None:
        return nan
    with_losses_mw = contract_mw * program.loss_factor
    return figure(max(ceiling_mw - with_losses_mw, 0) if program.method == "fsl" else min(with_losses_mw, ceiling_mw))


def unforced_capacity_mw(nominated_mw: float, forecast_pool_requirement: float) -> float:
    """B: from the 2018/2019 Delivery Year, it is the Nominated Value times the Forecast Pool Requirement."""
    return figure(nominated_mw * forecast_pool_requirement)


def _first_day(registration: Resource) -> str:
    """Empty for one that has always held, so that it sorts first."""
    start = registration.effective_from
    return "" if start is None else start.astimezone(EASTERN).date().isoformat()


def _unforced(summer_mw: float, winter_mw: float) -> Fields:
    return {"summer_unforced_mw": summer_mw, "winter_unforced_mw": winter_mw}


def nominated_value(registration: Resource, successor: Resource | None) -> list[Finding]:
    """I: a registration's Nominated Value for each season, and the lesser of the two for the year."""
    program = program_of(registration)
    if registration.retired or (program.summer_contract_mw is None and program.winter_contract_mw is None):
        return []
    summer_mw = nominated_mw(program, program.summer_contract_mw, program.plc_mw)
    winter_mw = nominated_mw(program, program.winter_contract_mw, winter_ceiling_mw(program))
    start_s = max(registration.time_s, 0)
    start = None if registration.effective_from is None else format_instant(start_s)
    fields = {
        "start": start,
        "summer_mw": summer_mw,
        "winter_mw": winter_mw,
        "annual_mw": float(np.minimum(summer_mw, winter_mw)),
    }
    end_day = None if successor is None else _first_day(successor)
    contribution = Nomination(
        summer_mw=summer_mw, winter_mw=winter_mw, first_day=_first_day(registration), end_day=end_day
    )
    if (requirement := program.forecast_pool_requirement) is not None:
        contribution["forecast_pool_requirement"] = requirement
        fields |= _unforced(*(unforced_capacity_mw(mw, requirement) for mw in (summer_mw, winter_mw)))
    keys = []
    if portfolio := Portfolio.of(registration):
        keys.append(portfolio.linked_to(program.demand_resource).key("nominated", NEVER_S))
    if registration.aggregate is not None:
        contribution["aggregate"], contribution["participant"] = registration.aggregate, registration.participant
        keys.append(AggregationKey("pjm", "customers", registration.aggregate, NEVER_S))
    contributions = dict.fromkeys(keys, contribution)
    return [Finding("nominated_value", (start or _ALWAYS,), start_s, fields, contributions=contributions)]


class _Sums(NamedTuple):
    """Of the nominations in force from one day until the next change."""

    day: str
    start_s: int
    registrations: int
    summer_mw: float
    winter_mw: float
    #: Summer's and winter's. None if no nomination in force has a Forecast Pool Requirement, and NaN if only some do.
    unforced_mw: tuple[float, float] | None


def _sums_by_day(contributions: Sequence[Nomination]) -> Iterator[_Sums]:
    """There is one for each day on which a nomination begins or ends. A season with no contract adds nothing."""
    changes: dict[str, list[tuple[int, str | int, Nomination]]] = defaultdict(list)
    for number, contribution in enumerate(contributions):
        registration = contribution.get("aggregate", number)
        changes[contribution["first_day"]].append((1, registration, contribution))
        if contribution["end_day"] is not None:
            changes[contribution["end_day"]].append((-1, registration, contribution))
    in_force: Counter[str | int] = Counter()
    # Summer's and winter's values, and then their Unforced Capacity.
    sums_mw, by_requirement = [Decimal()] * 4, Counter[bool]()
    for day in sorted(changes):
        for sign, registration, contribution in changes[day]:
            in_force[registration] += sign
            by_requirement["forecast_pool_requirement" in contribution] += sign
            own_mw = [contribution["summer_mw"] or 0, contribution["winter_mw"] or 0]
            own_mw += [unforced_capacity_mw(mw, contribution.get("forecast_pool_requirement", 0)) for mw in own_mw]
            sums_mw = [total + sign * Decimal(str(mw)) for total, mw in zip(sums_mw, own_mw, strict=True)]
        start_s = midnight_s(date.fromisoformat(day), EASTERN) if day else 0
        summer_mw, winter_mw, summer_unforced_mw, winter_unforced_mw = (figure(float(mw)) for mw in sums_mw)
        unforced_mw = (nan, nan) if by_requirement[False] else (summer_unforced_mw, winter_unforced_mw)
        yield _Sums(day, start_s, len(+in_force), summer_mw, winter_mw, unforced_mw if by_requirement[True] else None)


def registration_values(customers: Sequence[Nomination]) -> Iterator[Finding]:
    """I: the Nominated Value of a registration with several customers is the sum of theirs."""
    for day, start_s, _, summer_mw, winter_mw, unforced_mw in _sums_by_day(customers):
        begun = [customer for customer in customers if customer["first_day"] <= day]
        fields = {
            "participant": max(begun, key=lambda customer: customer["first_day"]).get("participant"),
            "start": format_instant(start_s) if day else None,
            "summer_mw": summer_mw,
            "winter_mw": winter_mw,
            "annual_mw": min(summer_mw, winter_mw),
        }
        fields |= _unforced(*unforced_mw) if unforced_mw else {}
        yield Finding("nominated_value", ("sites", day or _ALWAYS), start_s, fields)


def daily_nominated_values(portfolio: Portfolio, contributions: Sequence[Nomination]) -> Iterator[Finding]:
    """J: a Demand Resource's value is the sum of its registrations' summer values.

    With Capacity Performance, outside summer it is the sum of the winter values if that is less.
    """
    for day, start_s, registrations, summer_mw, winter_mw, unforced_mw in _sums_by_day(contributions):
        fields = portfolio.fields | {
            "start": format_instant(start_s) if day else None,
            "registrations": registrations,
            "summer_mw": summer_mw,
            "non_summer_mw": min(summer_mw, winter_mw) if portfolio.capacity_performance else summer_mw,
        }
        if unforced_mw:
            fields["summer_unforced_mw"] = unforced_mw[0]
            fields["non_summer_unforced_mw"] = min(unforced_mw) if portfolio.capacity_performance else unforced_mw[0]
        yield Finding("daily_nominated_value", (*portfolio.parts, day or _ALWAYS), start_s, fields)
