"""Waiting until every partition has said which of its meters are silent, so that one cause gives one alert."""

from bandwatch.engine.state.contributions import Contributions
from bandwatch.tariff.aggregation import SILENCE, AggregationKey, Contribution

#: All partitions look at the start of the same minute, but the ticks of two workers are a little apart.
GATHER_S = 5


class SilenceWaits:
    def __init__(self, contributions: Contributions) -> None:
        self._contributions = contributions
        #: For each that has changed, the first tick since then.
        self._changed: dict[AggregationKey, float | None] = dict.fromkeys(self._all())
        self._due: list[AggregationKey] = []

    def _all(self) -> list[AggregationKey]:
        return sorted(key for key in self._contributions.aggregations if key.kind == SILENCE)

    def put(self, key: AggregationKey, source: str, contribution: Contribution | None) -> None:
        self._contributions.put(key, source, contribution)
        self._changed.setdefault(key, None)

    def tick(self, now_s: float, *, new_minute: bool) -> None:
        # An aggregate's dispatch may have begun or ended.
        for key in self._all() if new_minute else ():
            if key.subject:
                self._changed.setdefault(key, None)
        for key, since_s in list(self._changed.items()):
            if since_s is None:
                self._changed[key] = now_s
            elif now_s >= since_s + GATHER_S:
                del self._changed[key]
                self._due.append(key)

    def take_due(self) -> list[AggregationKey]:
        due, self._due = self._due, []
        return due
