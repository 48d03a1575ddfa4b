"""The `telemetry_stale` alerts: one for each silent resource, or one for a participant's many that went together."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from math import fsum, inf, nan
from typing import NamedTuple
from urllib.parse import urlencode

from bandwatch.engine.emit.findings import Headed, id_from, send_changes
from bandwatch.engine.emit.headers import NO_RULES, ResultHeader
from bandwatch.engine.emit.outbox import Outbox
from bandwatch.engine.evaluate.partition import Partition
from bandwatch.engine.state import keys
from bandwatch.engine.state.sent import Sent, read_sent, write_sent
from bandwatch.records.times import format_instant, parse_instant
from bandwatch.tariff.aggregation import SILENT_RESOURCES
from bandwatch.tariff.alerts import alert

#: So many meters are unlikely to fail together by chance.
MANY_METERS = 10
#: Meters whose last readings end no further apart than this went silent together.
_TOGETHER_S = 900
IDS_GIVEN = 100


class Silence(NamedTuple):
    """Of one resource or site. The order is stored."""

    #: The fields of its `ResultHeader`.
    header: Sequence[str | None]
    message: str
    #: When its last reading ended.
    since_s: float
    # When its first meter became overdue, and its last.
    at_s: float
    latest_s: float
    #: Its target now. For a site it is 0, since its aggregate knows that.
    target_mw: float = 0
    #: The part of that target which is unmeasured; for a site, its nomination.
    mw: float = 0
    critical: bool = False
    #: How many meters are silent, if they are at least half of its own; or else 0.
    meters: int = 1
    sites: Sequence[str] = ()
    #: Its rule pack's `critical_silent_mw`.
    least_mw: float = 0

    @property
    def resource_id(self) -> str:
        return self.header[0] or ""


def _alerts(silences: list[Silence], sent: Sent) -> Iterator[Headed]:
    runs: dict[str | None, list[list[Silence]]] = defaultdict(list)
    for found in sorted(silences, key=lambda found: found.since_s):
        own = runs[found.header[1]]
        if not found.meters:
            yield _alert(found, flags=["sites_missing"])
        elif own and found.since_s - own[-1][-1].since_s <= _TOGETHER_S:
            own[-1].append(found)
        else:
            own.append([found])
    for participant, own in runs.items():
        about = ["feed" if participant else "feeds"]
        feed_id, feed = _id_of(participant or "feed", about), []
        began_s = parse_instant(sent[feed_id].naming_fields["at"]).timestamp() if feed_id in sent else -inf
        for run in own:
            # A feed's alert lasts until all that it began with are back, so that it keeps its acknowledgement.
            carries_on = any(0 <= found.at_s - began_s + 1 <= _TOGETHER_S for found in run)
            if carries_on or (len(run) > 1 and sum(found.meters for found in run) >= MANY_METERS):
                feed += run
            else:
                yield from map(_alert, run)
        if feed:
            link = "#/fleet?" + urlencode({"condition": "trouble"} | ({"search": participant} if participant else {}))
            header, made = _alert(_of_feed(participant, feed), flags=["feed"], about=about)
            yield header, made._replace(fields=made.fields | {"link": link})
            # To resolve one that had fired by itself would say that its readings are back.
            earlier = (found for found in feed if _id_of(found.resource_id) in sent)
            yield from (_alert(found._replace(critical=False), part_of=feed_id) for found in earlier)


def _id_of(resource_id: str, about: Sequence[str] = ()) -> str:
    return id_from("alert", keys.escape(resource_id), ["telemetry_stale", *about])


def _of_feed(participant: str | None, silences: list[Silence]) -> Silence:
    silences.sort(key=lambda found: (-found.mw, found.resource_id))
    since_s, meters = min(found.since_s for found in silences), sum(found.meters for found in silences)
    dispatched, mw = [found for found in silences if found.target_mw], fsum(found.mw for found in silences)
    message = (
        f"Meters{f' of {participant}' if participant else ''} went silent together at {format_instant(int(since_s))}. "
        f"Still silent: {meters:,}, in {len(silences):,} of its resources, {len(dispatched):,} of them dispatched"
    )
    return Silence(
        (participant or "feed", participant, silences[0].header[2], NO_RULES),
        message,
        since_s,
        min(found.at_s for found in silences),
        max(found.latest_s for found in silences),
        fsum(found.target_mw for found in silences),
        mw,
        critical=any(found.critical or mw >= found.least_mw for found in dispatched),
        sites=[found.resource_id for found in silences[:IDS_GIVEN]],
    )


def _alert(found: Silence, flags: Sequence[str] = (), about: Sequence[str] = (), part_of: str | None = None) -> Headed:
    made = alert(
        "telemetry_stale",
        "critical" if found.critical else "warning",
        found.at_s,
        found.message,
        about=about,
        mw=found.mw if found.target_mw else nan,
        latest_s=found.latest_s,
        current=found.target_mw > 0,
        part_of=part_of,
    )
    fields = made.fields | {"silent": list(found.sites) or None}
    return ResultHeader._make(found.header), made._replace(fields=fields, flags=flags)


def send_alerts(partition: Partition, silences: list[Silence], outbox: Outbox) -> None:
    sent_key = keys.contribution(SILENT_RESOURCES, "")
    sent, before = read_sent(partition.store, sent_key), defaultdict[str, Sent](dict)
    for result_id, entry in sent.items():
        before[result_id.split("/")[1]][result_id] = entry
    found: dict[str, list[Headed]] = defaultdict(list)
    for header, finding in _alerts(silences, sent):
        found[keys.escape(header.resource_id)].append((header, finding))
    now: Sent = {}
    for name in list(before | found):
        now |= send_changes(name, keys.unescape(name), before[name], found[name], outbox)
    write_sent(partition.store, sent_key, now)
