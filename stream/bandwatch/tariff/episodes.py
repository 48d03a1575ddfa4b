"""Alerts that last for as long as their cause does, across hours. Each has the id of its first hour."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from math import isnan, nan
from typing import NamedTuple

import numpy as np

from bandwatch.records.alerts import AlertKind
from bandwatch.records.times import HOUR_S, INTERVAL_S, format_instant
from bandwatch.tariff.alerts import alert, severity_of
from bandwatch.tariff.facts import Block, or_nan
from bandwatch.tariff.findings import Finding, RowFinding, figure
from bandwatch.tariff.packs import RulePack
from bandwatch.tariff.results import Intervals

#: Each speaks for those after it, when both fall in one hour.
EPISODE_KINDS: tuple[AlertKind, ...] = ("under_delivery", "deviation_charge", "deviation_warning")


class EpisodeHour(NamedTuple):
    """One hour's part of an episode. The order is stored."""

    kind: AlertKind
    participant: str | None
    #: When the hour by itself raises the alert. None if it can only carry an episode on.
    starts_s: float | None
    #: It carries on the previous hour's episode, if that is open.
    joins: bool
    is_open: bool
    firing: bool
    #: None if nothing of the hour is known yet. The next two fields are then not used.
    latest_s: float | None
    message: str
    mw: float | None
    #: What counts towards its severity.
    worst_mw: float
    usd: float | None


class Episode(NamedTuple):
    """An episode up to the end of some hour. The order is stored."""

    first_hour_s: int
    starts_s: float
    latest_s: float | None
    message: str
    mw: float | None
    worst_mw: float
    usd: float | None


class HourInEpisodes(NamedTuple):
    #: Each is by kind.
    own: dict[str, EpisodeHour]
    so_far: dict[str, Episode]


def known(value: float) -> float | None:
    return None if isnan(value) else figure(value)


def band_episodes(
    block: Block, alerts: Iterable[RowFinding], intervals: Intervals, penalties_usd: Mapping[int, float]
) -> Iterator[tuple[int, EpisodeHour]]:
    """A market's `band_alerts`. Consecutive charged hours are one episode, and only its cost can make it critical."""
    for row, found in alerts:
        slot, charged = int(found.time_s - 1) % HOUR_S // INTERVAL_S, found.fields["kind"] == "deviation_charge"
        output_mw = intervals.output_mw[row, slot]
        outside_mw = np.maximum(output_mw - intervals.upper_mw[row, slot], intervals.lower_mw[row, slot] - output_mw)
        hour = EpisodeHour(
            kind=found.fields["kind"],
            participant=block.registrations[row].participant,
            starts_s=found.time_s,
            joins=charged,
            is_open=charged,
            firing=found.fields["state"] == "firing",
            latest_s=found.time_s,
            message=found.fields["message"],
            mw=known(np.maximum(outside_mw, 0)),
            worst_mw=0,
            usd=known(penalties_usd.get(row, nan)) if charged else None,
        )
        yield row, hour


def carried_on(previous: HourInEpisodes, own: dict[str, EpisodeHour], hour_s: int) -> HourInEpisodes:
    so_far = {}
    for kind, hour in own.items():
        before, last = previous.so_far.get(kind), previous.own.get(kind)
        if hour.joins and before and last and last.is_open and last.participant == hour.participant:
            priced = [usd for usd in (before.usd, hour.usd) if usd is not None]
            newest = before if hour.latest_s is None else hour
            worst_mw, usd = max(before.worst_mw, hour.worst_mw), figure(sum(priced)) if priced else None
            so_far[kind] = Episode(*before[:2], newest.latest_s, newest.message, newest.mw, worst_mw, usd)
        elif hour.starts_s is not None:
            so_far[kind] = Episode(hour_s, hour.starts_s, hour.latest_s, hour.message, hour.mw, hour.worst_mw, hour.usd)
    return HourInEpisodes(own, so_far)


def alerts_ending_in(
    previous: HourInEpisodes,
    this: HourInEpisodes,
    following: HourInEpisodes,
    pack: RulePack,
    id_of: Callable[[tuple[str, str]], str],
) -> Iterator[Finding]:
    """The alert of each episode whose last hour is `this`. `id_of` makes a result id from its last parts."""
    for kind, episode in this.so_far.items():
        if (later := following.so_far.get(kind)) and later.first_hour_s == episode.first_hour_s:
            continue
        hour, causes = this.own[kind], this.so_far
        if kind == "deviation_warning" and (charged := previous.so_far.get("deviation_charge")):
            causes = {"deviation_charge": charged} | causes
        elif kind == "deviation_warning":
            causes = {name: found for name, found in causes.items() if name != "deviation_charge"}
        cause = next((name for name in EPISODE_KINDS[: EPISODE_KINDS.index(hour.kind)] if name in causes), None)
        usd = or_nan(episode.usd)
        yield alert(
            hour.kind,
            "warning" if cause else severity_of(pack, episode.worst_mw or nan, usd),
            episode.starts_s,
            episode.message,
            about=[format_instant(episode.first_hour_s)],
            firing=hour.firing,
            mw=or_nan(episode.mw),
            usd=usd,
            latest_s=episode.latest_s,
            part_of=cause and id_of((cause, format_instant(causes[cause].first_hour_s))),
        )
