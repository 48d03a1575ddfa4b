"""The wall clock, which the demo and tests may run fast."""

import functools
import time
from dataclasses import dataclass
from typing import Any

import click

from bandwatch.cli.options import Command, option


@dataclass(frozen=True)
class Clock:
    """Reads `origin_s` at the real time `started_s`, and runs `speed` times as fast. By default, real time."""

    speed: float = 1
    origin_s: float = 0
    started_s: float = 0

    def __call__(self) -> float:
        return self.origin_s + (time.time() - self.started_s) * self.speed

    def as_flags(self) -> list[str]:
        return [
            f"--clock-speed={self.speed}",
            f"--clock-origin={self.origin_s}",
            f"--clock-started={self.started_s}",
        ]


def clock_options(command: Command) -> Command:
    """Add the hidden flags by which processes share a simulated clock, and pass it as `clock`."""

    @option("--clock-speed", type=click.FloatRange(min=0), default=Clock.speed, hidden=True)
    @option("--clock-origin", type=float, default=Clock.origin_s, hidden=True)
    @option("--clock-started", type=float, default=Clock.started_s, hidden=True)
    @functools.wraps(command)
    def with_clock(clock_speed: float, clock_origin: float, clock_started: float, **arguments: Any) -> Any:
        return command(clock=Clock(clock_speed, clock_origin, clock_started), **arguments)

    return with_clock
