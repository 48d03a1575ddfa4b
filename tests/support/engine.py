"""Driving the engine with no broker, and comparing results."""

from bisect import bisect_left

import orjson

from bandwatch.engine.engine import Engine
from bandwatch.engine.evaluate.silence_waits import GATHER_S
from bandwatch.engine.messages import from_wire, to_wire
from bandwatch.engine.replay import Replay
from bandwatch.engine.settings import Settings
from bandwatch.engine.state.store import Store
from bandwatch.kafka.topics import partition_of
from bandwatch.markets.rulebook import RuleBook
from bandwatch.records.alert_traits import AlertTrait, traits_of
from bandwatch.records.outputs import OUTPUTS
from bandwatch.records.ownership import owner_key
from tests.support.records import DAY, epoch_s

LATER_S = epoch_s(400 * DAY)


def decoded(payload):
    OUTPUTS[(result := orjson.loads(payload))["type"]].model_validate_json(payload)
    assert result.keys() <= OUTPUTS[result["type"]].model_fields.keys()
    return result


def replay(records, rulebook=None, now_s=LATER_S):
    run = Replay(rulebook or RuleBook(), now_s)
    assert run.add(records) == []
    results = [decoded(line) for block in run.results() for line in block]
    assert len({result["id"] for result in results}) == len(results)
    return results


def pick(results, type_, **fields):
    """In order of id, which for one resource is order of time."""
    found = [r for r in results if r["type"] == type_ and fields.items() <= r.items()]
    return sorted(found, key=lambda result: result["id"])


def one(results, type_, **fields):
    (found,) = pick(results, type_, **fields)
    return found


def values(results, type_, *names, **fields):
    rows = [tuple(result[name] for name in names) for result in pick(results, type_, **fields)]
    return [row[0] for row in rows] if len(names) == 1 else rows


def latest(outputs):
    """The highest revision of each id. One id and revision must never have had two contents."""
    seen, highest = {}, {}
    for output in outputs:
        if output["type"] != "rejected":
            assert seen.setdefault((output["id"], output["revision"]), output) == output
            if output["revision"] >= highest.get(output["id"], output)["revision"]:
                highest[output["id"]] = output
    return list(highest.values())


def fold(outputs):
    return [result for result in latest(outputs) if result["status"] != "retracted"]


def comparable(results):
    return {
        result["id"]: result | {"revision": None}
        for result in results
        if AlertTrait.AWAITS_DATA not in traits_of(result.get("kind")) and result.get("kind") != "unregistered_resource"
    }


def differences(got, want):
    got, want = comparable(got), comparable(want)
    return [(got.get(key), want.get(key)) for key in sorted(got.keys() | want.keys()) if got.get(key) != want.get(key)]


class DictDisk:
    """A changelog's contents, as the engine reads a disk."""

    def __init__(self, entries):
        self._entries, self._sorted = entries, None

    def get(self, key):
        return self._entries.get(key)

    def get_many(self, keys):
        return list(map(self._entries.get, keys))

    def scan(self, first, end):
        keys = self._sorted = self._sorted or sorted(self._entries)
        return ((key, self._entries[key]) for key in keys[bisect_left(keys, first) : bisect_left(keys, end)])

    def write(self, changes):
        for key, value in changes.items():
            if (key in self._entries) == (value is None):
                self._sorted = None
            self._entries.pop(key, None) if value is None else self._entries.update({key: value})


class Live:
    """Several partitions' engines, driven as the worker drives them."""

    def __init__(self, partitions=1, window_days=7, now_s=LATER_S, **settings):
        self.settings = Settings(window_days=window_days, **settings)
        self.now_s = now_s
        self.changelogs = [{} for _ in range(partitions)]
        self.outputs, self.rejections, self.rejected = [], [], []
        self.restart()

    def restart(self):
        self.engines = [Engine(Store(DictDisk(changelog)), self.settings) for changelog in self.changelogs]

    @property
    def results(self):
        return fold(self.outputs)

    def feed(self, records):
        """Gives what was emitted."""
        before = len(self.outputs)
        self.accept(records)
        self._emit()
        return self.outputs[before:]

    def accept(self, records):
        for partition, engine in enumerate(self.engines):
            own = [raw for raw in records if self._owner(owner_key(raw)) == partition]
            self._note(own, engine.accept(own, self.now_s))

    def tick(self, now_s=None):
        self.now_s = now_s or self.now_s + 1
        for engine in self.engines:
            engine.tick(self.now_s)
        self._emit()

    def settle(self):
        """Lets out the alerts that wait for a tick, or for the one after."""
        self.tick()
        self.tick()

    def gather(self):
        """Lets out the alerts about silence, which pass from sites to their aggregate and on, with a wait at each."""
        for _ in range(4):
            self.tick(self.now_s + GATHER_S)

    def expire(self):
        for engine in self.engines:
            engine.expire(engine.mark(self.now_s))
        self._emit()

    def _note(self, records, refused):
        self.rejections += [reason for _, reason in refused]
        self.rejected += [records[position] for position, _ in refused]

    def _owner(self, key):
        return partition_of(key, len(self.engines))

    def _emit(self):
        while self.step() or any(engine.has_queued_hours() for engine in self.engines):
            pass

    def step(self):
        """One commit of each partition. Gives the routed messages, which are taken in but not yet committed."""
        routed = []
        for engine in self.engines:
            engine.take_batch()
            routed += self.commit(engine)
        for partition, engine in enumerate(self.engines):
            own = [to_wire(sent) for sent in routed if sent.route is None or self._owner(sent.route) == partition]
            refused = engine.accept_routed(list(map(from_wire, orjson.loads(orjson.dumps(own)))), self.now_s)
            self._note([message.get("member", message) for message in own], refused)
        return routed

    def commit(self, engine):
        """Gives what it routes."""
        outbox = engine.new_outbox(0)
        for _ in engine.emit_changes(outbox):
            pass
        self.outputs += [decoded(value) for results in outbox.results.values() for _, value in results]
        engine.commit()
        engine.store.disk.write(engine.store.unwritten)
        engine.mark_written()
        return engine.take_routed()
