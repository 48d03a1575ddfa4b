"""Taking records in: refusing those that are too early or too late, and storing those that win."""

from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from itertools import chain, count
from math import inf
from typing import Any

import numpy as np

from bandwatch.engine import rows, series
from bandwatch.engine import store as keys
from bandwatch.engine.fleet import Fleet
from bandwatch.engine.instructions import Exact
from bandwatch.engine.outbox import Forward
from bandwatch.engine.paperwork import Paper, as_raw, identity, start_s
from bandwatch.engine.site import Site, rows_of
from bandwatch.engine.store import escape
from bandwatch.engine.timeliness import Timeliness, paper_span_s, too_early, too_late
from bandwatch.engine.versioned import Entries, enter, pack_entries, unpack_entries
from bandwatch.records.batch import Columns, check_batch
from bandwatch.records.inputs import ChargeRate, Deployment, Exemption, Instruction, Price, Resource, Sample, Withdrawal
from bandwatch.records.times import HOUR_S, INTERVAL_S, floor_hour, format_instant
from bandwatch.records.wire import Raw
from bandwatch.rules.facts import Floats, Ints, Mask, rows_where
from bandwatch.rules.markets import MARKETS

#: So that what is stored under one key always fits in a Kafka message.
MAX_PAPERS_IN_WINDOW = 500
MAX_SAMPLES_AN_INTERVAL = 3000
MAX_EXACT_INSTRUCTIONS_PER_HOUR = 500

_HOURS_A_SITE = 1 << 22


class Intake:
    """The taking in of one list of records. With `group`, they are for that group's copies of its members."""

    def __init__(
        self,
        fleet: Fleet,
        records: Sequence[Any],
        now_s: float,
        forwards: list[Forward],
        group: str | None = None,
    ) -> None:
        self._fleet = fleet
        self._records = records
        self._now_s = now_s
        self._forwards = forwards
        self._name_prefix = "" if group is None else f"{group}@"
        batch = check_batch(records)
        self.rejections = batch.rejections
        self.unknown_fields = batch.unknown_fields

        samples: dict[tuple[Site, int], Entries] = {}
        for position, record in sorted(batch.singles, key=lambda single: single[1].type != "resource"):
            if cause := too_early(record, now_s) or self._take_single(position, record, samples):
                self.rejections.append((position, cause))
        self._store_samples(samples)
        if batch.columns:
            self._take_columns(batch.columns)

    def _site(self, resource_id: str) -> Site:
        return self._fleet.site(self._name_prefix + escape(resource_id))

    def _take_single(self, position: int, record: Any, samples: dict[tuple[Site, int], Entries]) -> str | None:
        raw = self._records[position]
        if isinstance(record, (Price, ChargeRate)):
            self._forwards.append(Forward(None, {"market": raw}))
            return None
        if isinstance(record, Withdrawal):
            if not MARKETS[record.program].distributed:
                return f"program: {record.program} has no charges that are distributed by withdrawals"
            if self._fleet.pool.accept_withdrawal(record):
                return None
            return too_late("hour_start", self._fleet.pool.horizon_s(record.program))
        site = self._site(record.resource_id)
        if isinstance(record, Sample):
            return self._take_sample(site, record, raw, samples)
        return self._take_paper(site, record, raw)

    def _take_sample(
        self, site: Site, sample: Sample, raw: Raw, buckets: dict[tuple[Site, int], Entries]
    ) -> str | None:
        at_s = sample.at.timestamp()
        if at_s < site.horizon_s:
            return too_late("at", site.horizon_s)
        interval_s = int(at_s // INTERVAL_S) * INTERVAL_S
        if (site, interval_s) not in buckets:
            buckets[site, interval_s] = unpack_entries(self._fleet.store.data.get(site.key(keys.SAMPLES, interval_s)))
        entries = buckets[site, interval_s]
        if len(entries) >= MAX_SAMPLES_AN_INTERVAL and at_s not in entries:
            return f"at: this interval already has the limit of {MAX_SAMPLES_AN_INTERVAL} samples"
        enter(entries, at_s, sample.version, None if sample.cancelled else sample.mw)
        self._copy_to_groups(site.groups, raw)
        return None

    def _store_samples(self, buckets: dict[tuple[Site, int], Entries]) -> None:
        fleet = self._fleet
        for (site, interval_s), entries in buckets.items():
            fleet.store.put(site.key(keys.SAMPLES, interval_s), pack_entries(entries))
            hour_s = floor_hour(interval_s)
            if not rows.has_any(row := site.row(hour_s), rows.SAMPLED_BITS):
                cells = rows.unpack([row])
                cells[0, rows.SAMPLED] = 1
                fleet.put_rows([(site, hour_s)], [row], cells)
            if site.owner in fleet.deployed:
                fleet.dirty_sites[site.owner] = None

    def _take_paper(self, site: Site, record: Paper, raw: Raw) -> str | None:
        papers = site.papers
        old = papers.records.get(identity(record))
        if isinstance(record, Deployment) and record.cancelled and "start" not in raw:
            # A cancellation with no time of its own would never leave the window.
            start = old.start if isinstance(old, Deployment) else datetime.fromtimestamp(int(self._now_s), UTC)
            record = record.model_copy(update={"start": start, "end": None})
        if self._fleet.live and old is None and len(papers.records) >= MAX_PAPERS_IN_WINDOW:
            return f"resource_id: already has {MAX_PAPERS_IN_WINDOW} registrations, exemptions and deployments"
        spans_s = [paper_span_s(found) for found in (old, record) if found is not None and not found.cancelled]
        cause = None
        if isinstance(record, (Exemption, Deployment)) and spans_s:
            decisive_s = min(span_s[isinstance(record, Exemption)] for span_s in spans_s)
            usable, cause = Timeliness(site).verdict(record.type, "start", decisive_s)
            if not usable:
                return cause

        groups_before, was_registered = site.groups, bool(site.registrations)
        if papers.enter(record):
            if site.horizon_s and cause is None:
                cause = _partly_late(site, record, old, was_registered, dated="start" in raw)
            self._fleet.read_papers(site)
            site.save()
            for span_s in [(start_s(record), inf)] if isinstance(record, Resource) else spans_s:
                self._fleet.touch_span(site, *span_s)
            self._copy_to_groups(groups_before, raw)
            for group in [group for group in site.groups if group not in groups_before]:
                for fact in all_facts(site, self._fleet):
                    self._copy_to_groups([group], fact)
        return cause

    def _copy_to_groups(self, groups: Sequence[str], raw: Raw) -> None:
        self._forwards += [Forward(group, {"group": group, "member": raw}) for group in groups]

    def _take_columns(self, columns_by_type: dict[str, Columns]) -> None:
        resource_ids = dict.fromkeys(chain(*(found.values["resource_id"] for found in columns_by_type.values())))
        number_of = dict(zip(resource_ids, count()))
        # Most ids are their own site's name.
        plain = not self._name_prefix and escape(text := "".join(resource_ids)) == text
        known = self._fleet.sites if plain else {}
        sites = [known.get(resource_id) or self._site(resource_id) for resource_id in resource_ids]
        horizons_s = np.array([site.horizon_s for site in sites])
        grouped = np.array([bool(site.groups) for site in sites])

        taken: list[tuple[rows.Series, Ints, Ints, dict[str, Floats]]] = []
        exact: dict[tuple[Site, int], dict[float, Exact]] = {}
        verdicts: dict[Site, Timeliness] = {}
        for name, columns in columns_by_type.items():
            layout = rows.SERIES[name]
            numbers = np.array(list(map(number_of.__getitem__, columns.values["resource_id"])))
            starts_s = np.array(columns.values[layout.time_field]).astype(np.int64)
            usable = np.ones(numbers.size, dtype=bool)
            for at in Timeliness.doubtful(name, starts_s, horizons_s[numbers], self._now_s):
                timeliness = verdicts.setdefault(site := sites[numbers[at]], Timeliness(site, self._now_s))
                usable[at], cause = timeliness.verdict(name, layout.time_field, int(starts_s[at]))
                if cause is not None:
                    self.rejections.append((columns.positions[at], cause))
            for at in np.flatnonzero(usable & grouped[numbers]).tolist():
                self._copy_to_groups(sites[numbers[at]].groups, self._records[columns.positions[at]])
            if name == "instruction":
                usable &= self._take_exact(columns, usable, list(map(sites.__getitem__, numbers.tolist())), exact)
            values = {field: cells[usable] for field, cells in series.cell_values(layout, columns, starts_s).items()}
            if usable.any():
                starts_s = starts_s[usable]
                site_hours = numbers[usable] * _HOURS_A_SITE + starts_s // HOUR_S
                taken.append((layout, site_hours, starts_s % HOUR_S // INTERVAL_S, values))
        if taken:
            self._store_columns(sites, taken)
        for (site, hour_s), by_start in exact.items():
            self._fleet.put_exact(site, hour_s, by_start)

    def _take_exact(
        self, columns: Columns, usable: Mask, sites: list[Site], exact: dict[tuple[Site, int], dict[float, Exact]]
    ) -> Mask:
        """Enter in `exact` the instructions that a row cannot hold whole. Gives those that start on the grid.

        One that starts on the grid also goes in the row, which so keeps the highest version of that identity.
        """
        starts_s = np.array(columns.values["interval_start"])
        on_grid: Mask = starts_s % INTERVAL_S == 0
        needed = ~on_grid | (np.array(columns.values.get("until", np.nan), dtype=float) % INTERVAL_S > 0)
        needed |= np.array(columns.values.get("event_id"), dtype=bool)
        concerned = {sites[at] for at in rows_where(needed)} | {site for site in sites if site.exact}
        versions: dict[tuple[Site, float], float] = {}
        for at in [at for at in rows_where(usable) if sites[at] in concerned] if concerned else ():
            site, time_s = sites[at], float(starts_s[at])
            hour_s = floor_hour(time_s)
            by_start = exact.setdefault((site, hour_s), dict(site.exact.get(hour_s, {})))
            if (site, time_s) not in versions:
                versions[site, time_s] = site.instruction_version(time_s)
            record = Instruction.model_validate(self._records[columns.positions[at]])
            if record.version < versions[site, time_s]:
                continue
            if not on_grid[at] and time_s not in by_start and len(by_start) >= MAX_EXACT_INSTRUCTIONS_PER_HOUR:
                cause = f"interval_start: this hour already has the limit of {MAX_EXACT_INSTRUCTIONS_PER_HOUR}"
                self.rejections.append((columns.positions[at], f"{cause} instructions off the 5-minute grid"))
                continue
            versions[site, time_s] = record.version
            by_start.pop(time_s, None)
            if needed[at]:
                by_start[time_s] = Exact.of(record)
        return on_grid

    def _store_columns(self, sites: list[Site], taken: list[tuple[rows.Series, Ints, Ints, dict[str, Floats]]]) -> None:
        distinct = np.unique(np.concatenate([site_hours for _, site_hours, _, _ in taken]))
        numbers, hours = np.divmod(distinct, _HOURS_A_SITE)
        touched = list(zip(map(sites.__getitem__, numbers.tolist()), (hours * HOUR_S).tolist(), strict=True))
        before = rows_of(touched)
        cells = rows.unpack(before)
        for layout, site_hours, slots, values in taken:
            series.write(cells, layout, np.searchsorted(distinct, site_hours), slots, values)
        self._fleet.put_rows(touched, before, cells)


def _partly_late(site: Site, record: Paper, old: Paper | None, was_registered: bool, *, dated: bool) -> str | None:
    """Why a record that is kept does less than it would in a replay, if it does."""
    if isinstance(record, Deployment):
        if record.cancelled and old is None and (not dated or start_s(record) < site.horizon_s):
            return (
                "deployment_id: names no deployment in the correction window; the cancellation is kept in case one "
                "comes, but the results of one that has left the window stand"
            )
        return None
    field = "effective_from" if isinstance(record, Resource) else "start"
    earliest_s = min(start_s(found) for found in (old, record) if found is not None)
    if earliest_s >= site.horizon_s or (isinstance(record, Resource) and not was_registered):
        return None
    return f"{too_late(field, site.horizon_s)}; it is applied from then on, and earlier results stand"


def all_facts(site: Site, fleet: Fleet) -> Iterator[Raw]:
    """Records that would make a copy of the site."""
    yield from map(as_raw, site.papers.records.values())
    for hour_s in site.hour_index:
        yield from series.records_of(site.resource_id, hour_s, rows.unpack([site.row(hour_s)])[0])
        # After the row's, so that they win the tie.
        yield from (entry.record(site.resource_id, time_s) for time_s, entry in site.exact.get(hour_s, {}).items())
        for interval_s in range(hour_s, hour_s + HOUR_S, INTERVAL_S):
            entries = unpack_entries(fleet.store.data.get(site.key(keys.SAMPLES, interval_s)))
            for at_s, (version, mw) in entries.items():
                sample = {"type": "sample", "resource_id": site.resource_id, "at": format_instant(at_s)}
                yield (sample | {"version": int(version)} | ({"cancelled": True} if np.isnan(mw) else {"mw": mw}))
