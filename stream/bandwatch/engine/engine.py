"""The engine of one partition: facts in, changed results out."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from itertools import islice
from math import inf
from typing import Any

from bandwatch.engine import expiry, watch
from bandwatch.engine.digests import text_digest
from bandwatch.engine.fleet import Fleet, Settings
from bandwatch.engine.intake import Intake
from bandwatch.engine.judge_hours import SiteHour, judge_hours
from bandwatch.engine.judge_site import judge_site
from bandwatch.engine.outbox import Forward, Outbox
from bandwatch.engine.site import Site
from bandwatch.engine.store import Store
from bandwatch.engine.timeliness import late_prices, too_late
from bandwatch.records.inputs import INPUTS
from bandwatch.records.times import HOUR_S
from bandwatch.records.wire import Raw
from bandwatch.rules.markets import MARKETS, RULES_REVISION

#: Enough to spread numpy's fixed costs, and few enough to stay in the processor's cache.
BLOCK_HOURS = 768
#: How often the whole fleet is looked over for missing data.
_WATCH_EVERY_S = 60
#: After the rules change, this many sites are judged again at each tick.
_REJUDGED_A_TICK = 50


class Engine:
    """The wall clock is passed in. If a method raises, roll the store back and build a new engine on it."""

    def __init__(self, store: Store, settings: Settings) -> None:
        self.store = store
        self._fleet = Fleet(store, settings)
        self._forwards: list[Forward] = []
        self._watched_s = -inf
        self.unknown_fields = 0
        packs = [pack for market in MARKETS for pack in settings.rulebook.packs(market)[1:]]
        self._rules_digest = text_digest(
            str(RULES_REVISION), *(pack.model_dump_json(exclude_defaults=True) for pack in packs)
        )
        changed = store.header.setdefault("rules_digest", self._rules_digest) != self._rules_digest
        self._to_rejudge = [site for site in self._fleet.sites.values() if changed and site.owner is site]

    @property
    def sites(self) -> Collection[Site]:
        return self._fleet.sites.values()

    def accept(self, records: Sequence[Any], now_s: float, group: str | None = None) -> list[tuple[int, str]]:
        """Take in decoded input records. Gives the position and cause of each one refused."""
        intake = Intake(self._fleet, records, now_s, self._forwards, group)
        self.unknown_fields += intake.unknown_fields if group is None else 0
        return intake.rejections

    def take_forwards(self) -> list[Forward]:
        """What other partitions must be told, in order. Each note goes to `accept_notes` there, once."""
        forwards, self._forwards = self._forwards, []
        return forwards

    def accept_notes(self, notes: Sequence[Raw], now_s: float) -> list[tuple[int, str]]:
        fleet, rejections = self._fleet, []
        by_group: dict[str, list[int]] = defaultdict(list)
        market: dict[int, Any] = {}
        for position, note in enumerate(notes):
            if "market" in note:
                market[position] = INPUTS[note["market"]["type"]].model_validate(note["market"])
            elif "group" in note:
                by_group[note["group"]].append(position)
            elif "tally" in note:
                if cause := fleet.tallies.accept(note):
                    rejections.append((position, cause))
            elif not fleet.pool.accept_charge(note["charge"]):
                cause = too_late("hour_start", fleet.pool.horizon_s(note["charge"]["market"]))
                rejections.append((position, f"{cause}; this charge stands, but is not distributed"))
        changed = fleet.prices.accept(market)
        fleet.touch_prices(changed.values())
        rejections += late_prices(fleet.sites.values(), fleet.latest_horizon_s, changed)
        for group, positions in by_group.items():
            refused = self.accept([notes[position]["member"] for position in positions], now_s, group)
            rejections += [(positions[at], f"{cause} (for the group {group})") for at, cause in refused]
        return rejections

    def tick(self, now_s: float) -> None:
        """Let the wall clock pass `now_s`. Call it once all sent before then has been taken in."""
        fleet = self._fleet
        self.store.header["clock_s"] = now_s = max(now_s, self.store.header.get("clock_s", 0))
        due, fleet.waiting = fleet.waiting, {}
        for site in due:
            if site.papers.first_seen_s is None:
                # It may have come after `now_s`, so its registration is given until the next tick.
                site.papers.first_seen_s = now_s + 0.001
                site.save()
                fleet.waiting[site] = None
        if now_s >= self._watched_s + _WATCH_EVERY_S:
            new_hour = now_s // HOUR_S != max(self._watched_s, 0) // HOUR_S
            self._watched_s = now_s
            due |= dict.fromkeys(watch.worth_a_look(fleet, now_s, deadlines_too=new_hour))
        fleet.dirty_sites |= due
        self._rejudge_some()

    def _rejudge_some(self) -> None:
        for site in self._to_rejudge[-_REJUDGED_A_TICK:]:
            self._fleet.touch_span(site, -inf, inf)
        del self._to_rejudge[-_REJUDGED_A_TICK:]
        if not self._to_rejudge and self.store.header["rules_digest"] != self._rules_digest:
            self._fleet.pool.touch_all()
            self._fleet.tallies.touch_all()
            self.store.header["rules_digest"] = self._rules_digest
            self.store.save_header()

    def mark(self, now_s: float) -> expiry.Mark:
        return expiry.mark(self._fleet, now_s)

    def expire(self, marked: expiry.Mark) -> None:
        """Call it with nothing left to settle, once all that was sent before the mark has been taken in."""
        expiry.expire(self._fleet, marked)

    def awaiting_verdict(self) -> set[str]:
        """The resources whose next readings may decide a reserve deployment."""
        return {site.resource_id for site in self._fleet.undecided}

    def new_outbox(self, now_s: float) -> Outbox:
        """Its revision is the time in milliseconds, or more, so it grows even across a loss of all state."""
        self.store.header["revision"] = max(self.store.header["revision"] + 1, int(now_s * 1000))
        return Outbox(self.store.header["revision"])

    def settle(self, outbox: Outbox) -> Iterator[None]:
        """Put every result that has changed in the outbox. It yields so that that can be emptied."""
        fleet = self._fleet
        if not fleet.live:
            fleet.dirty_sites |= fleet.waiting
            fleet.waiting.clear()
        wanted = self._dirty_hours()
        while block := list(islice(wanted, BLOCK_HOURS)):
            judge_hours(fleet, block, outbox, self._forwards)
            yield
        dirty_sites, fleet.dirty_sites = fleet.dirty_sites, {}
        for site in dirty_sites:
            judge_site(fleet, site, outbox, self._forwards)
        fleet.pool.settle(fleet.settings.rulebook, outbox)
        fleet.tallies.settle(fleet.settings.rulebook, outbox)
        yield

    def _dirty_hours(self) -> Iterator[SiteHour]:
        dirty, self._fleet.dirty_hours = self._fleet.dirty_hours, defaultdict(set)
        for site, hours in dirty.items():
            for hour_s in sorted(hours):
                if hour_s >= site.horizon_s:
                    yield site, hour_s
