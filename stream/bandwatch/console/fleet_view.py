"""Each resource as it stands now, worst first. A site has its newest interval here, but no line."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from math import inf
from operator import itemgetter

from bandwatch.console.alerts import OpenAlerts, resource_of
from bandwatch.console.at_risk import NOTHING, PENALTIES, at_risk
from bandwatch.console.events import CurrentEvents
from bandwatch.console.lateness import incomplete_until_s, late_from_s
from bandwatch.console.lines import Line, condition_of
from bandwatch.console.rosters import Rosters
from bandwatch.ledger.entries import Entry
from bandwatch.ledger.following import StoredEntry
from bandwatch.markets import MARKETS
from bandwatch.markets.rulebook import RuleBook
from bandwatch.records.alert_traits import AlertTrait, traits_of
from bandwatch.records.inputs import ChargeRate
from bandwatch.records.times import HOUR_S, INTERVAL_S, floor_hour
from bandwatch.records.versions import supersedes

#: These are shown as they are read. Money and alerts are shown only once they are in the ledger.
SHOWN_AT_ONCE = ("interval", "hour", "event", "enrolment")
_NO_INTERVAL = Entry(type="interval", id="-")
#: If workers send no intervals, only this limit drops old hours.
_RESULTS_PER_RESOURCE = 24


@dataclass(slots=True)
class _Resource:
    #: For its participant and market.
    any_result: Entry
    interval: Entry = field(default_factory=lambda: _NO_INTERVAL)
    start_s: int = 0
    #: Of an aggregate, the interval before.
    previous: Entry | None = None
    #: By id, with its time: `hour` results, penalties and retracted intervals, from the newest interval's hour on.
    held: dict[str, tuple[int, Entry]] = field(default_factory=dict)

    def take(self, entry: Entry, time_s: int) -> None:
        """Whatever the order, and however often, the highest revision stays."""
        if self.previous and entry.id == self.previous.id and supersedes(entry.revision, self.previous.revision):
            self.previous = None if entry.status == "retracted" else entry
        current = self.interval if entry.id == self.interval.id else self.held.get(entry.id, (0, entry))[1]
        if not supersedes(entry.revision, current.revision) or time_s < self.start_s - self.start_s % HOUR_S:
            return
        if entry.type != "interval" or entry.status == "retracted":
            self.held[entry.id] = time_s, entry
            if len(self.held) > _RESULTS_PER_RESOURCE:
                del self.held[min(self.held, key=lambda result_id: self.held[result_id][0])]
            if entry.id == self.interval.id:
                self.interval, self.start_s = _NO_INTERVAL, 0
        elif time_s >= self.start_s:
            if time_s > self.start_s:
                follows = time_s == self.start_s + INTERVAL_S and entry.sites_enrolled is not None
                self.previous = self.interval if follows else None
            if time_s // HOUR_S != self.start_s // HOUR_S:
                self.held = {key: held for key, held in self.held.items() if held[0] >= floor_hour(time_s)}
            self.interval, self.any_result, self.start_s = entry, entry, time_s

    def shown(self, now_s: float) -> Entry:
        return (
            self.previous
            if self.previous and now_s < incomplete_until_s(self.interval, self.previous)
            else self.interval
        )


class FleetView:
    def __init__(self, rulebook: RuleBook, stale_after_s: float, history_after_s: float = inf) -> None:
        self._rulebook, self._stale_after_s = rulebook, stale_after_s
        #: Not with `--stale-minutes 0`, which is for a fleet whose readings come when they come.
        self.has_deadlines = stale_after_s < inf
        self.alerts, self.events, self.rosters = OpenAlerts(history_after_s), CurrentEvents(), Rosters()
        self._resources: dict[str, _Resource] = {}
        self.rates: dict[int, ChargeRate] = {}
        self._lines: dict[str, tuple[tuple[object, ...], Line]] = {}
        self._changed: set[str] = set()
        self._in_order: list[Line] = []
        self._fresh_until_s = inf
        #: By participant, the end of its newest interval.
        self._newest_s: dict[str | None, int] = {}

    def follow(self, added: Iterable[StoredEntry], now_s: float) -> None:
        """Take in rows of the ledger."""
        for stored in added:
            if stored.entry.type not in (*SHOWN_AT_ONCE, "charge"):
                self.alerts.apply(stored)
                if resource_of(stored.entry) is None:
                    continue
            self.show([stored.entry], now_s)

    def show(self, entries: Iterable[Entry], now_s: float) -> None:
        for entry in entries:
            name, time_s = entry.resource_id, entry.time_s or 0
            if name is None:
                continue
            if entry.type == "event":
                self.events.take(entry, now_s)
                continue
            if entry.type == "enrolment":
                self.rosters.take(entry)
            resource = self._resources.get(name) or self._resources.setdefault(name, _Resource(entry))
            self._changed.add(name)
            if entry.type == "hour" or entry.charge_type in PENALTIES:
                resource.take(entry, time_s)
            # A reading from the future must not hide the real ones.
            elif entry.type == "interval" and time_s <= now_s + INTERVAL_S:
                resource.take(entry, time_s)
                if resource.start_s == time_s >= self._newest_s.get(entry.participant, 0):
                    self._newest_s[entry.participant] = time_s + INTERVAL_S

    def set_rates(self, rates: dict[int, ChargeRate]) -> bool:
        """Gives whether they changed."""
        if changed := rates != self.rates:
            self.rates = rates
            self._changed.update(line.resource_id for line in self._in_order if line.risk is not NOTHING)
        return changed

    def newest_s(self, participants: Collection[str] | None = None) -> int | None:
        """The end of the newest interval of them all."""
        names = self._newest_s if participants is None else participants
        return max((self._newest_s[name] for name in names if name in self._newest_s), default=None)

    def is_stale(self, now_s: float, participants: Collection[str] | None = None) -> bool:
        """Whether all their next readings are overdue."""
        newest_s = self.newest_s(participants)
        return newest_s is not None and now_s >= newest_s + INTERVAL_S + self._stale_after_s

    def lines(self, now_s: float) -> list[Line]:
        if now_s >= self._fresh_until_s:
            self._changed.update(line.resource_id for line in self._in_order if line.fresh_until_s <= now_s)
        if self._changed:
            for name in self._changed:
                line = self._line(name, self._resources[name], now_s)
                if line is None:
                    self._lines.pop(name, None)
                else:
                    self._lines[name] = line.rank(), line
            self._changed.clear()
            # From the last order, which sorts far more quickly than any other.
            ranked = sorted(self._lines.values(), key=itemgetter(0))
            self._lines = {each[1].resource_id: each for each in ranked}
            self._in_order = [line for _, line in ranked]
            self._fresh_until_s = min((line.fresh_until_s for line in self._in_order), default=inf)
        return self._in_order

    def line(self, resource_id: str) -> Line | None:
        """As `lines` last gave it."""
        return ranked[1] if (ranked := self._lines.get(resource_id)) else None

    def newest_interval(self, resource_id: str) -> Entry | None:
        resource = self._resources.get(resource_id)
        return resource.interval if resource and resource.start_s else None

    def newest_intervals(self, resource_id: str, now_s: float) -> tuple[Entry | None, Entry | None]:
        """The interval to show, and any later one for which sites are still reporting."""
        if (newest := self.newest_interval(resource_id)) is None:
            return None, None
        shown = self._resources[resource_id].shown(now_s)
        return shown, None if shown is newest else newest

    def _line(self, name: str, resource: _Resource, now_s: float) -> Line | None:
        if resource.interval.aggregate or (not resource.start_s and self.rosters.of_site(name)):
            return None
        interval, start_s, owner = resource.shown(now_s), resource.start_s, resource.any_result.participant
        # What it did for an earlier participant is not shown to this one.
        alerts = [alert for alert in self.alerts.of(name) if alert.participant in (owner, None)]
        standing = [
            held for held in resource.held.values() if held[1].status != "retracted" and held[1].participant == owner
        ]
        if not (start_s or standing or alerts):
            return None
        # Only the worker knows how often a resource reports. Failing its alert, allow for an hourly meter.
        stale_from_s = start_s + INTERVAL_S + HOUR_S + self._stale_after_s if start_s else inf
        stale = now_s >= stale_from_s or any(
            AlertTrait.STALE in traits_of(alert.kind) and "sites_missing" not in alert.flags for alert in alerts
        )
        late_s = late_from_s(resource.interval) if start_s and self.has_deadlines else inf
        changes_s = (stale_from_s, late_s, incomplete_until_s(resource.interval, resource.previous))

        hour, penalties = None, []
        for time_s, entry in standing:
            if time_s != floor_hour(interval.time_s or 0):
                continue
            if entry.type == "hour":
                hour = entry
            else:
                penalties.append(entry)
        triggered = bool(hour and hour.triggered)
        run_charged, risk = 0, NOTHING
        # A resource that is not registered has no market.
        if (ruled := interval if start_s else resource.any_result).market in MARKETS:
            market, pack = self._rulebook.rules_of(ruled.market, ruled.rules, start_s or now_s)
            run_charged = market.run_charged(pack)
            if triggered or penalties or interval.run_length:
                risk = at_risk(interval, hour, penalties, self.rates, market, pack)
        return Line(
            name,
            resource.any_result.participant,
            resource.any_result.market,
            condition_of(interval, alerts, self.alerts, stale=stale, late=now_s >= late_s),
            stale,
            stale or now_s >= late_s,
            min((time_s for time_s in changes_s if time_s > now_s), default=inf),
            interval,
            run_charged,
            triggered,
            risk,
            alerts,
        )
