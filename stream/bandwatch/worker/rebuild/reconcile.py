"""What must be sent so that the output topics agree with rebuilt state."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from math import inf
from pathlib import Path

import orjson
from aiokafka import ConsumerRecord

from bandwatch.engine.emit.findings import naming_fields_of, retract
from bandwatch.engine.emit.outbox import Outbox
from bandwatch.markets import MARKETS
from bandwatch.records.alert_traits import AlertTrait, traits_of
from bandwatch.records.inputs import INPUTS
from bandwatch.records.outputs import OUTPUTS
from bandwatch.records.times import DAY_S, parse_instant
from bandwatch.records.wire import Raw, encode
from bandwatch.worker.processor import Outputs
from bandwatch.worker.rebuild.scratch import pages, scratch_disk

_TIME_FIELDS = ("interval_start", "hour_start", "at", "start")
#: `bandwatch openadr` raises these, so no engine gives them.
_OTHERS_KINDS = "dispatch_"
#: These follow from registrations alone, which are kept for good, so `--since` does not apply to them.
_OF_REGISTRATIONS = ("enrolment", "nominated_value", "daily_nominated_value")
#: These may be given when all the readings of their time are gone.
_NO_SIGN_OF_READINGS = ("alert", "rejected", "event")


def _time_s(result: Raw) -> float:
    """The time that it is about. One that is about no time counts as new."""
    if result["type"] in _OF_REGISTRATIONS:
        return inf
    return next((parse_instant(result[name]).timestamp() for name in _TIME_FIELDS if result.get(name)), inf)


def _awaits_data(result: Raw) -> bool:
    return AlertTrait.AWAITS_DATA in traits_of(result.get("kind"))


def _stands(result: Raw) -> bool:
    return result.get("status") != "retracted" and not (_awaits_data(result) and result["state"] == "resolved")


def _ours(message: ConsumerRecord) -> Raw | None:
    try:
        output = OUTPUTS[(raw := orjson.loads(message.value))["type"]].model_validate_json(message.value)
    except (ValueError, TypeError, KeyError):
        return None
    return None if getattr(output, "kind", "").startswith(_OTHERS_KINDS) else dict(raw)


class Reconciliation:
    def __init__(self, folder: Path, since_s: float, emit_intervals: bool) -> None:
        self._since_s = since_s
        #: The types that the rebuild does not give, and so cannot show to be false.
        self._not_given = ("rejected",) if emit_intervals else ("rejected", "interval")
        #: By id, the last revision.
        self._sent, self._rebuilt = scratch_disk(folder / "sent"), scratch_disk(folder / "rebuilt")
        #: By resource, the time of its first reading or rebuilt result. A market's totals go by the first of all.
        self._earliest_s: dict[str, float] = {}
        self.highest_revision = 0
        self.counts: Counter[str] = Counter()
        #: The resources with results that were sent, but for whose time no input is left.
        self.without_input: set[str] = set()
        #: Whose records no worker had read, and revise nothing as they are for a time before `since_s`.
        self.too_late: set[str] = set()

    def note_sent(self, messages: Sequence[ConsumerRecord]) -> None:
        latest: dict[bytes, Raw] = {}
        for output in filter(None, map(_ours, messages)):
            key = output["id"].encode()
            self.highest_revision = max(self.highest_revision, revision := output.get("revision", 0))
            known = latest.get(key) or orjson.loads(self._sent.get(key) or b"{}")
            if revision >= known.get("revision", 0):
                latest[key] = output
        self._sent.write((key, encode(output)) for key, output in latest.items())

    def note_unread(self, messages: Iterable[ConsumerRecord]) -> None:
        for message in messages:
            # What is malformed is rejected by the engine.
            with suppress(ValueError, TypeError, KeyError, AttributeError):
                records = orjson.loads(message.value)
                for record in records if isinstance(records, list) else [records]:
                    time = record.get(INPUTS[record["type"]].time_field)
                    if time and parse_instant(time).timestamp() < self._since_s:
                        self.too_late.add(str(record.get("resource_id") or record.get("node") or record["type"]))

    def note_rebuilt(self, outputs: Outputs) -> None:
        for results in outputs.values():
            self._rebuilt.write(results)

    def differences(self, revision: int, first_readings_s: dict[str, float]) -> Iterator[Outputs]:
        self._earliest_s |= first_readings_s | dict.fromkeys(MARKETS, min(first_readings_s.values(), default=inf))
        yield from self._new_or_revised(revision)
        yield from self._retractions(revision, set(first_readings_s))

    def _new_or_revised(self, revision: int) -> Iterator[Outputs]:
        for page in pages(self._rebuilt):
            outputs: Outputs = defaultdict(list)
            for (key, value), sent in zip(page, self._sent.get_many([key for key, _ in page]), strict=True):
                if not _stands(result := orjson.loads(value)):
                    continue
                time_s = _time_s(result)
                if result["type"] not in _NO_SIGN_OF_READINGS:
                    name = result["resource_id"]
                    self._earliest_s[name] = min(self._earliest_s.get(name, inf), time_s)
                if time_s < self._since_s:
                    continue
                stamp = {"revision": revision} if "revision" in result else {}
                if sent is not None and orjson.loads(sent) | stamp == result | stamp:
                    self.counts["unchanged"] += 1
                else:
                    self.counts["new" if sent is None else "revised"] += 1
                    outputs[OUTPUTS[result["type"]].topic].append((key, encode(result | stamp)))
            yield outputs

    def _retractions(self, revision: int, registered: set[str]) -> Iterator[Outputs]:
        for page in pages(self._sent):
            outbox = Outbox(revision, [])
            for (_, value), rebuilt in zip(page, self._rebuilt.get_many([key for key, _ in page]), strict=True):
                sent = orjson.loads(value)
                if sent["type"] in self._not_given or not _stands(sent) or (rebuilt and _stands(orjson.loads(rebuilt))):
                    continue
                if _time_s(sent) < self._since_s:
                    continue
                # Input that has gone missing shows nothing to be false.
                if not _awaits_data(sent) and not self._has_input(sent, registered):
                    self.without_input.add(sent["resource_id"])
                    continue
                self.counts["retracted"] += 1
                naming_fields = {name: sent.get(name) for name in naming_fields_of(sent["type"])}
                retract(sent["id"], sent["resource_id"], naming_fields, outbox)
            yield outbox.results

    def _has_input(self, sent: Raw, registered: set[str]) -> bool:
        """A site has results of its own only in events, so its aggregate's count too."""
        names = self._earliest_s.keys() & {sent["resource_id"], sent.get("aggregate")}
        if sent["type"] in _OF_REGISTRATIONS and sent["resource_id"] in registered:
            return True
        return any(_time_s(sent) >= self._earliest_s[name] - DAY_S for name in names)
