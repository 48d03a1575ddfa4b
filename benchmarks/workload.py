"""A seeded fleet of generators, about 5% of whose intervals are out of band, as ready-made messages."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import orjson

from bandwatch.records.inputs import INPUTS
from bandwatch.records.times import HOUR_S, INTERVAL_S, floor_hour, format_instant

START_S = 1_752_537_600

#: A topic's short name, a key and a value.
Message = tuple[str, bytes, bytes]

_RESOURCE = b'{"type":"resource","resource_id":"%s","kind":"generator","node":"HUB"}'
_INSTRUCTION = b'{"type":"instruction","resource_id":"%s","interval_start":"%s","target_mw":%.1f}'
_READING = b'{"type":"telemetry","resource_id":"%s","interval_start":"%s","mw":%.3f}'
_RATE = b'{"type":"charge_rate","hour_start":"%s","rate":0.3}'


def message(type_: str, name: bytes, start_s: int, **fields: object) -> Message:
    record = {"type": type_, "resource_id": name.decode(), "interval_start": format_instant(start_s)}
    return INPUTS[type_].topic, name, orjson.dumps(record | fields)


def rates(hours_s: range) -> Iterator[Message]:
    return (("market", b"charge_rate", _RATE % format_instant(hour_s).encode()) for hour_s in hours_s)


def hourly_readings(ids: list[bytes], hours_s: range, dips: bool = False) -> Iterator[Message]:
    """60-minute readings near 100 MW, oldest first, in arrays of five days. With dips, every 100th hour is 85 MW."""
    rng, form = np.random.default_rng(1), _READING[:-1] + b',"minutes":60}'
    for first in range(0, len(hours_s), 120):
        starts = [format_instant(hour_s).encode() for hour_s in hours_s[first : first + 120]]
        usual_mw = np.where(dips & (np.arange(first, first + len(starts)) % 100 == 0), 85, 100)
        for name in ids:
            readings = zip(starts, rng.normal(usual_mw, 0.3).tolist(), strict=True)
            yield "telemetry", name, b"[%s]" % b",".join(form % (name, *reading) for reading in readings)


@dataclass
class Verdicts:
    """By resource and time: each interval's state, each deviation's run, and the hours that became triggered."""

    states: dict[tuple[str, str], str] = field(default_factory=dict)
    runs: dict[tuple[str, str], int] = field(default_factory=dict)
    triggered: set[tuple[str, str]] = field(default_factory=set)


class Workload:
    def __init__(self, resources: int, start_s: int = START_S) -> None:
        self._rng, self._start_s = np.random.default_rng(1), start_s
        self.ids = [b"unit-%06d" % number for number in range(resources)]
        self._usual_mw = self._rng.uniform(100, 300, resources)
        self._outside = self._rng.random(resources) < 0.05
        self._runs = np.zeros(resources, dtype=int)

    def registrations(self) -> Iterator[Message]:
        return (("resources", name, _RESOURCE % name) for name in self.ids)

    def interval(self, number: int, verdicts: Verdicts | None = None) -> Iterator[Message]:
        """An instruction and a reading for each resource. Runs outside the band last two intervals on average.

        A reading is near its target or 15% under it, so its verdict is known without drawing the band.
        """
        start_s, count = self._start_s + number * INTERVAL_S, len(self.ids)
        start = format_instant(start_s).encode()
        self._outside = self._rng.random(count) < np.where(self._outside, 0.5, 0.5 * 0.05 / 0.95)
        self._runs = (self._runs * bool(start_s % HOUR_S) + 1) * self._outside
        targets_mw = self._usual_mw * self._rng.uniform(0.99, 1.01, count)
        readings_mw = targets_mw * np.where(self._outside, 0.85, 1) + self._rng.normal(0, 0.3, count)
        if verdicts is not None:
            self._note(start_s, verdicts)
        if start_s % HOUR_S == 0:
            yield "market", b"charge_rate", _RATE % start
        for name, target_mw, mw in zip(self.ids, targets_mw.tolist(), readings_mw.tolist(), strict=True):
            yield "instructions", name, _INSTRUCTION % (name, start, target_mw)
            yield "telemetry", name, _READING % (name, start, mw)

    def _note(self, start_s: int, verdicts: Verdicts) -> None:
        for name, run in zip(map(bytes.decode, self.ids), self._runs.tolist(), strict=True):
            key = name, format_instant(start_s)
            verdicts.states[key] = "deficient" if run else "in_band"
            if run:
                verdicts.runs[key] = run
            if run == 4:
                verdicts.triggered.add((name, format_instant(floor_hour(start_s))))
