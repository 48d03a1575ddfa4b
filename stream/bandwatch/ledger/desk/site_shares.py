"""Each site's share of its aggregate's amounts. It is a report on amounts that are already in the statement."""

from collections import defaultdict
from collections.abc import Iterator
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


def site_shares(
    connection: sql.Connection, question: Question, per: SharesPer, site: str | None, is_live: bool = True
) -> Report:
    """The question's resource is an aggregate. An amount in an hour with no sites has a line with no site."""
    scope, rosters, warnings = question.scope, _rosters(connection, question.scope), []
    amounts = sorted(charges(connection, scope, D.resource_id.in_(rosters)), key=attrgetter("resource_id", "time_s"))
    work = sum(len(rosters[charge.resource_id or ""]) for charge in amounts)
    require_at_most(question.limit and question.limit * _SHARES_PER_LINE, work, "shares to work out")
    if scope.resource_id is not None and scope.resource_id not in rosters and not question.warnings:
        warnings.append(f"{scope.resource_id} has no sites")
    if site is not None:
        enrolled = (each for roster in rosters.values() for each in roster)
        known = {each.site for each in enrolled if scope.participants is None or each.participant in scope.participants}
        if (spelled := speller(known)(site)) is None:
            warnings.append(unknown_name("site", site, known))
        site = spelled or site

    naming = ("hour_start" if per == "hour" else per, "market", "participant", "resource_id", "charge_type")
    found: dict[Key, Total] = defaultdict(Total)
    bases: dict[Key, set[str | None]] = defaultdict(set)
    names = {}
    for charge, enrolment, basis, share_usd in _shares(connection, scope, amounts, rosters):
        if site is None or (enrolment and enrolment.site == site):
            *head, charge_type = line_key(naming, key_of(charge), charge.time_s)
            key = (*head, enrolment and enrolment.site, charge_type)
            found[key] = found[key].plus(
                figures_of(charge._replace(amount_cents=None if share_usd is None else int(share_usd * 100)))
            )
            bases[key] |= {basis} - {None}
            names[key] = enrolment and enrolment.name
    require_at_most(question.limit, len(found))

    columns = (*naming[:3], "aggregate", "site", "site_name", "charge_type", *_FIGURES)
    lines: list[Line] = []
    for key in sorted(found, key=in_order):
        figures = (found[key].amount_usd, ", ".join(sorted(map(str, bases[key]))) or None, *found[key][-3:])
        lines.append(dict(zip(columns, (*key[:-1], names[key], key[-1], *figures), strict=True)))
    if unshared := sum(line["charges"] for line in lines if line["site"] is None):
        warnings.append(f"{counted(unshared, 'amount')} fell in hours with no site enrolled, and so are not shared")
    shared = Totals({(charge.id,): Total(*figures_of(charge)) for charge in amounts}, 0)
    return Report(
        "Site shares",
        columns,
        lines,
        "share_usd",
        warnings=what_it_lacks(connection, question, shared, is_live)[1] + warnings,
    )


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
