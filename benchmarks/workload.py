"""A seeded fleet of generators, about 5% of whose intervals are out of band, as ready-made messages."""

from collections.abc import Iterator

import numpy as np

from bandwatch.records.times import HOUR_S, INTERVAL_S, format_instant

START_S = 1_752_537_600

#: A topic's short name, a key and a value.
Message = tuple[str, bytes, bytes]

_RESOURCE = b'{"type":"resource","resource_id":"%s","kind":"generator","node":"HUB"}'
_INSTRUCTION = b'{"type":"instruction","resource_id":"%s","interval_start":"%s","target_mw":%.1f}'
_READING = b'{"type":"telemetry","resource_id":"%s","interval_start":"%s","mw":%.3f}'
_RATE = b'{"type":"charge_rate","hour_start":"%s","rate":0.3}'


class Workload:
    def __init__(self, resources: int) -> None:
        self._rng = np.random.default_rng(1)
        self._ids = [b"unit-%06d" % number for number in range(resources)]
        self._targets_mw = self._rng.uniform(50, 200, resources).round(1)
        self._outside = self._rng.random(resources) < 0.05

    def registrations(self) -> Iterator[Message]:
        return (("resources", name, _RESOURCE % name) for name in self._ids)

    def interval(self, number: int) -> Iterator[Message]:
        """An instruction and a reading for each resource. Runs outside the band last two intervals on average."""
        start_s, count = START_S + number * INTERVAL_S, len(self._ids)
        start = format_instant(start_s).encode()
        self._outside = self._rng.random(count) < np.where(self._outside, 0.5, 0.5 * 0.05 / 0.95)
        readings_mw = self._targets_mw * np.where(self._outside, 0.85, 1) + self._rng.normal(0, 0.3, count)
        if start_s % HOUR_S == 0:
            yield "market", b"charge_rate", _RATE % start
        for name, target_mw, mw in zip(self._ids, self._targets_mw.tolist(), readings_mw.tolist(), strict=True):
            yield "instructions", name, _INSTRUCTION % (name, start, target_mw)
            yield "telemetry", name, _READING % (name, start, mw)
