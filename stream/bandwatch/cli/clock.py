"""The wall clock, which the demo runs fast."""

import time
from dataclasses import dataclass


@dataclass(frozen=True)
class Clock:
    """Reads `origin_s` at the real time `started_s`, and runs `speed` times as fast. By default, real time."""

    speed: float = 1
    origin_s: float = 0
    started_s: float = 0

    def __call__(self) -> float:
        return self.origin_s + (time.time() - self.started_s) * self.speed
