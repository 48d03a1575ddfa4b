"""Each site's share of its aggregate's amounts. It is a report on amounts that are already in the statement."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal
from itertools import groupby
from math import inf
from operator import attrgetter
from typing import Any, Literal, NamedTuple

import orjson
import sqlalchemy as sql

from bandwatch.files.source import counted
from bandwatch.ledger import reading
from bandwatch.ledger.day_totals import figures_of, key_of
from bandwatch.ledger.desk.question import Question, speller, unknown_name
from bandwatch.ledger.desk.report import Report
from bandwatch.ledger.desk.statement import what_it_lacks
from bandwatch.ledger.entries import Entry, Revision
from bandwatch.ledger.statements import (
    D,
    Key,
    Line,
    Scope,
    Total,
    Totals,
    charges,
    in_order,
    line_key,
    require_at_most,
    usd,
)
from bandwatch.ledger.tables import OTHER, SITE_HOURS, R, is_latest
from bandwatch.records.times import HOUR_S, floor_hour
from bandwatch.tariff.site_shares import SiteHour, share_among_sites

SharesPer = Literal["hour", "day", "month"]
_FIGURES = ("share_usd", "basis", "charges", "provisional", "unpriced")
#: For each line that an answer may have, how many shares may be worked out.
_SHARES_PER_LINE = 5


class _Enrolment(NamedTuple):
    site: str
    name: str | None
    nominated_mw: float | None
    #: An enrolment holds from the start of the hour in which it begins.
    start_s: float
    end_s: float
    participant: str | None


class _Share(NamedTuple):
    total: Total = Total()
    bases: frozenset[str] = frozenset()
    name: str | None = None


def site_shares(
    connection: sql.Connection, question: Question, per: SharesPer, site: str | None, is_live: bool = True
) -> Report:
    """The question's resource is an aggregate. Of a closed period, each line also has its share as it is now."""
    scope, warnings = question.scope, []
    today = replace(scope, as_of_ms=None) if question.period else scope
    rosters = _rosters(connection, today)
    if scope.resource_id is not None and scope.resource_id not in rosters and not question.warnings:
        warnings.append(f"{scope.resource_id} is not an aggregate with sites")
    if site is not None:
        enrolled = (each for roster in rosters.values() for each in roster)
        known = {each.site for each in enrolled if scope.participants is None or each.participant in scope.participants}
        if (spelled := speller(known)(site)) is None:
            warnings.append(unknown_name("site", site, known))
        site = spelled or site

    naming = ("hour_start" if per == "hour" else per, "market", "participant", "resource_id", "charge_type")
    now = found = _summed(connection, question._replace(scope=today), rosters, naming, site)
    if question.period:
        found = _summed(connection, question, _rosters(connection, scope), naming, site)
    columns = (*naming[:3], "aggregate", "site", "site_name", "charge_type", *_FIGURES)
    lines: list[Line] = []
    for key in sorted({*found, *now}, key=in_order):
        total, bases, name = found.get(key) or _Share(name=now[key].name)
        figures = (total.amount_usd if total.charges else total.net_usd, ", ".join(sorted(bases)) or None, *total[-3:])
        lines.append(dict(zip(columns, (*key[:-1], name, key[-1], *figures), strict=True)))
        if question.period:
            later = now.get(key, _Share()).total
            lines[-1] |= {"now_usd": later.amount_usd, "change_usd": later.net_usd - total.net_usd}
    if unshared := sum(line["charges"] for line in lines if line["site"] is None):
        warnings.append(f"{counted(unshared, 'amount')} fell in hours with no site enrolled, and so are not shared")
    shares = Totals({key: share.total for key, share in found.items()}, 0)
    lacking = what_it_lacks(connection, question, shares, is_live, for_customer=site is not None, noun="share")[1]
    shown = (*columns, *(("now_usd", "change_usd") if question.period else ()))
    return Report("Site shares", shown, lines, "share_usd", warnings=lacking + warnings)


def _summed(
    connection: sql.Connection,
    question: Question,
    rosters: dict[str, list[_Enrolment]],
    naming: tuple[str, ...],
    site: str | None,
) -> dict[Key, _Share]:
    """By line. An amount in an hour with no sites has a line with no site."""
    scope, found = question.scope, dict[Key, _Share]()
    amounts = sorted(charges(connection, scope, D.resource_id.in_(rosters)), key=attrgetter("resource_id", "time_s"))
    work = sum(len(rosters[charge.resource_id or ""]) for charge in amounts)
    require_at_most(question.limit and question.limit * _SHARES_PER_LINE, work, "shares to work out")
    for charge, enrolment, basis, share_usd in _shares(connection, scope, amounts, rosters):
        if site is None or (enrolment and enrolment.site == site):
            *head, charge_type = line_key(naming, key_of(charge), charge.time_s)
            key = (*head, enrolment.site if enrolment else None, charge_type)
            total, bases, _ = found.get(key, _Share())
            figures = figures_of(charge._replace(amount_cents=None if share_usd is None else int(share_usd * 100)))
            found[key] = _Share(
                total.plus(figures), bases | {basis} if basis else bases, enrolment.name if enrolment else None
            )
    require_at_most(question.limit, len(found))
    return found


def _rosters(connection: sql.Connection, scope: Scope) -> dict[str, list[_Enrolment]]:
    """By aggregate. Every site takes part in the sharing, whoever may see it."""
    as_of_ms = 2**62 if scope.as_of_ms is None else scope.as_of_ms
    standing = (R.status != "retracted", R.recorded_ms <= as_of_ms, is_latest(OTHER.c.recorded_ms <= as_of_ms))
    rosters = defaultdict(list)
    for body in connection.execute(sql.select(R.body).where(R.type == "enrolment", *standing)).scalars():
        entry = Entry.model_validate_json(body)
        if entry.aggregate and entry.resource_id and scope.resource_id in (None, entry.aggregate):
            start_s, end_s = (
                floor_hour(time.timestamp()) if time else default
                for time, default in ((entry.start, 0), (entry.end, inf))
            )
            rosters[entry.aggregate].append(
                _Enrolment(entry.resource_id, entry.name, entry.nominated_mw, start_s, end_s, entry.participant)
            )
    return dict(rosters)


def _shares(
    connection: sql.Connection, scope: Scope, amounts: list[Revision], rosters: dict[str, list[_Enrolment]]
) -> Iterator[tuple[Revision, _Enrolment | None, str | None, Decimal | None]]:
    """For each amount and each of its sites, the basis and the share. An amount with no price has neither."""
    for (aggregate, hour_s), of_hour in groupby(amounts, attrgetter("resource_id", "time_s")):
        enrolled = {each.site: each for each in rosters[aggregate] if each.start_s <= hour_s < each.end_s}
        measured = _performances(connection, scope, aggregate, list(enrolled), hour_s)
        sites = {name: SiteHour(each.nominated_mw, measured.get(name)) for name, each in enrolled.items()}
        for charge in of_hour:
            amount_usd = None if charge.amount_cents is None else usd(charge.amount_cents)
            if not sites:
                yield charge, None, None, amount_usd
            elif amount_usd is None:
                yield from ((charge, each, None, None) for each in enrolled.values())
            else:
                basis, _, shares_usd = share_among_sites(amount_usd, sites)
                yield from ((charge, each, basis, shares_usd[name]) for name, each in enrolled.items())


def _performances(
    connection: sql.Connection, scope: Scope, aggregate: str, sites: list[str], hour_s: int
) -> dict[str, Any]:
    """By site, its reduction in an event hour."""
    if scope.as_of_ms is None:
        hours = SITE_HOURS.c
        query = sql.select(hours.resource_id, hours.reduction_mw).where(
            hours.aggregate == aggregate, hours.hour_s == hour_s
        )
        return dict(connection.execute(query).all())
    histories = reading.histories(connection, sites, ["site_performance"], range(hour_s, hour_s + HOUR_S))
    records = (orjson.loads(hour.body) for hour in map(scope.standing, histories) if hour)
    return {
        record["resource_id"]: record.get("reduction_mw") for record in records if record.get("aggregate") == aggregate
    }
