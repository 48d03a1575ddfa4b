"""Keeping each episode's alert up to date as its hours are evaluated.

Each hour stores its own part and the episode so far, so a new reading needs only the hour before. The alert is kept
with the findings of the episode's last hour.
"""

from collections import defaultdict
from functools import partial

import orjson

from bandwatch.engine.emit.findings import id_from, send_changes
from bandwatch.engine.emit.headers import header_at
from bandwatch.engine.emit.outbox import Outbox
from bandwatch.engine.evaluate.partition import Partition
from bandwatch.engine.evaluate.queue import aged
from bandwatch.engine.state import keys
from bandwatch.engine.state.resource import ResourceState
from bandwatch.engine.state.sent import Sent, read_sent
from bandwatch.records.times import HOUR_S
from bandwatch.tariff.episodes import EPISODE_KINDS, Episode, EpisodeHour, HourInEpisodes, alerts_ending_in, carried_on

_NONE = HourInEpisodes({}, {})


def take_episodes(sent: Sent) -> Sent:
    """Take their alerts out of what an hour has sent."""
    return {name: sent.pop(name) for name in list(sent) if sent[name].naming_fields.get("kind") in EPISODE_KINDS}


class EpisodeChanges:
    """Gathers one round's changes, so that each alert is sent once."""

    def __init__(self) -> None:
        self._hours: dict[ResourceState, dict[int, dict[str, EpisodeHour]]] = defaultdict(dict)

    def put(self, resource: ResourceState, hour_s: int, parts: list[EpisodeHour]) -> None:
        self._hours[resource][hour_s] = {part.kind: part for part in parts}

    def send(self, partition: Partition, outbox: Outbox) -> None:
        for resource, changed in self._hours.items():
            _send(partition, resource, _store(resource, changed), outbox)


def _read(resource: ResourceState, hour_s: int) -> HourInEpisodes:
    if hour_s not in resource.index.in_episodes:
        return _NONE
    own, so_far = orjson.loads(resource.store.get(resource.key(keys.EPISODES, hour_s)) or b"")
    return HourInEpisodes(
        {part[0]: EpisodeHour._make(part) for part in own}, {kind: Episode._make(so_far[kind]) for kind in so_far}
    )


def _write(resource: ResourceState, hour_s: int, hour: HourInEpisodes) -> None:
    stored = orjson.dumps([list(hour.own.values()), hour.so_far], default=list) if hour.own else None
    resource.store.put(resource.key(keys.EPISODES, hour_s), stored)
    if bool(stored) != (hour_s in (index := resource.index).in_episodes):
        resource.set_index(index._replace(in_episodes=index.in_episodes.with_hour(hour_s, bool(stored))))


def _store(resource: ResourceState, changed: dict[int, dict[str, EpisodeHour]]) -> set[int]:
    """Carry each change forward. Gives the hours whose alerts may have changed."""
    touched = set()
    for hour_s, own in sorted(changed.items()):
        if hour_s + HOUR_S in resource.index.held:
            # The next hour is waiting for its sites, so its first readings must not end the episode yet.
            firing = {kind for kind, part in _read(resource, hour_s).own.items() if part.firing}
            own = {kind: part._replace(firing=part.is_open) if kind in firing else part for kind, part in own.items()}
        if hour_s - HOUR_S in resource.index.in_episodes and hour_s > resource.window_start_s:
            touched.add(hour_s - HOUR_S)
        touched.add(hour_s)
        while (new := carried_on(_read(resource, hour_s - HOUR_S), own, hour_s)) != _read(resource, hour_s):
            _write(resource, hour_s, new)
            hour_s += HOUR_S
            if hour_s in changed or not (own := _read(resource, hour_s).own):
                break
            touched.add(hour_s)
    return touched


def _send(partition: Partition, resource: ResourceState, hours_s: set[int], outbox: Outbox) -> None:
    sent = {hour_s: read_sent(partition.store, resource.key(keys.FINDINGS, hour_s)) for hour_s in sorted(hours_s)}
    before: Sent = {}
    findings, last_hours_s, id_of = [], [], partial(id_from, "alert", resource.name)
    for hour_s in sent:
        before |= take_episodes(sent[hour_s])
        if (registration := resource.registration_at(hour_s)) is None:
            continue
        previous, this, following = (_read(resource, hour_s + step_s) for step_s in (-HOUR_S, 0, HOUR_S))
        for found in alerts_ending_in(previous, this, following, partition.rulebook.of(registration, hour_s), id_of):
            findings.append((header_at(partition.rulebook, resource, hour_s), aged(found, resource, hour_s)))
            last_hours_s.append(hour_s)
    now = send_changes(resource.name, resource.resource_id, before, findings, outbox)
    for hour_s, (name, entry) in zip(last_hours_s, now.items(), strict=True):
        sent[hour_s][name] = entry
    for hour_s in sent:
        partition.resources.put_sent(resource, hour_s, sent[hour_s])
