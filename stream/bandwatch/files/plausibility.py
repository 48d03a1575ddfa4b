"""Signs that a series is not what it is being read as. They are noted, since each can be innocent."""

from collections import defaultdict
from collections.abc import Hashable
from math import inf

from bandwatch.files.source import Source, listed, quoted
from bandwatch.records.times import INTERVAL_S

#: Energy that rises so many times, and never falls, looks like a meter's running count.
REGISTER_RISES = 20
_INTERVALS_PER_MASK = 2048


class PlausibilityChecks:
    def __init__(self, source: Source) -> None:
        self._source = source
        self._rises: dict[str, tuple[float, float]] = {}
        #: A bit for each interval that a series has had.
        self._masks: dict[tuple[Hashable, int], int] = defaultdict(int)

    def see_energy(self, owner: str, value: float) -> None:
        last, rises = self._rises.get(owner, (value, 0))
        self._rises[owner] = value, -inf if value < last else rises + (value > last)

    def see_interval(self, series: Hashable, owner: str, time_s: float, line: int | None) -> None:
        block, bit = divmod(int(time_s) // INTERVAL_S, _INTERVALS_PER_MASK)
        if self._masks[series, block] >> bit & 1:
            self.note_repeat(owner, line)
        self._masks[series, block] |= 1 << bit

    def note_repeat(self, owner: str, line: int | None) -> None:
        self._source.note(
            f"line {line} gives {quoted(owner)} a second reading for one time; the later one is always used",
            topic="repeat",
        )

    def finish(self) -> None:
        if rising := [owner for owner, (_, rises) in self._rises.items() if rises >= REGISTER_RISES]:
            self._source.note(
                f"the energy of {listed(rising)} only ever rises; each value is read as one interval's energy, "
                "so the records are wrong if it is a meter's running count"
            )
