"""The Customer Baseline (A4.2.1, A4.2.2): five days' mean, and from then on nine parts old to one part new."""

from dataclasses import asdict, dataclass, field, replace
from datetime import date
from functools import cached_property
from typing import Any

import numpy as np

from bandwatch.markets.isone.adjustment import Adjustment, adjust, kept
from bandwatch.markets.isone.days import holidays
from bandwatch.markets.isone.metered_days import Day
from bandwatch.markets.isone.pack import IsonePack
from bandwatch.tariff.calendars import day_off
from bandwatch.tariff.facts import Floats


def to_kwh(megawatts: Floats) -> Floats:
    """An hour's MW, rounded half-up to the kWh.

    >>> to_kwh(np.array([0.3305, 0.33049])).tolist()
    [0.331, 0.33]
    """
    return np.floor(np.round(megawatts * 1000, 6) + 0.5) / 1000


@dataclass(frozen=True)
class Baseline:
    """As it stands when a day begins. It is all that later days need of earlier ones."""

    #: Since recording began.
    business_days: int = 0
    ready: bool = False
    #: It became ready after the last business day, so the next one is "day 6".
    new: bool = False
    #: By hour of the clock. Until it is ready, these two are sums.
    load_mw: Floats = field(default_factory=lambda: np.zeros(24))
    #: The part of each hour's weight that fell on missing readings.
    missing_share: Floats = field(default_factory=lambda: np.zeros(24))
    #: The last adjustment of the day just ended, if it was an event day.
    yesterday_mw: float | None = None
    yesterday_waiting: bool = False
    yesterday_missing_as_zero: bool = False
    #: Newest first, each day with the reason why it was left out, if it was.
    recent: tuple[tuple[str, str | None], ...] = ()

    @cached_property
    def reported_missing_share(self) -> Floats:
        """The weight of a missing reading never reaches 0, so it counts until it rounds to 0."""
        return np.round(self.missing_share, 3)

    @property
    def yesterday(self) -> Adjustment:
        """The adjustment of an event that is still running when the day begins."""
        return kept(self.yesterday_mw, waiting=self.yesterday_waiting, missing_as_zero=self.yesterday_missing_as_zero)

    def adjustment(self, day: Day, pack: IsonePack) -> Adjustment | None:
        """That of the events that begin on the day, or else of one that runs into it. None with no baseline."""
        if not self.ready or not day.events.is_event_day:
            return None
        if day.events.event_s is None:
            return self.yesterday
        return adjust(self.load_mw, self.reported_missing_share > 0, day, self.yesterday, pack)

    def after(self, day: Day, pack: IsonePack) -> "Baseline":
        """A4.2.1(1), (2), A4.2.2: five business days' mean starts the baseline, and each later one without an event
        moves it a tenth of the way to its own load.

        Interpretation: as the manual is printed, the readings of day 6 are not used.
        """
        if not self.recent and not day.recording:
            return self
        adjustment, reason = self.adjustment(day, pack), day_off(day.date, holidays)
        result = self
        if reason is None:
            result = replace(self, business_days=self.business_days + 1, new=False)
            if self.ready and day.events.is_event_day:
                reason = "event day"
            elif self.new:
                reason = "the first day with a baseline"
            else:
                result = result._with_readings(day, pack)
        recent = ((day.date.isoformat(), reason), *self.recent[: pack.days_explained - 1])
        mw, waiting, missing_as_zero = adjustment[:3] if adjustment else (None, False, False)
        return replace(
            result, yesterday_mw=mw, yesterday_waiting=waiting, yesterday_missing_as_zero=missing_as_zero, recent=recent
        )

    def _with_readings(self, day: Day, pack: IsonePack) -> "Baseline":
        # Clocks change on Sundays, so a business day has 24 hours. The manual orders that missing data be zero.
        load_mw, missing = np.nan_to_num(day.reading_mw).mean(axis=1), day.missing_share.mean(axis=1)
        if self.ready:
            weight = pack.new_day_weight
            return replace(
                self,
                load_mw=to_kwh((1 - weight) * self.load_mw + weight * load_mw),
                missing_share=(1 - weight) * self.missing_share + weight * missing,
            )
        load_mw, missing, count = self.load_mw + load_mw, self.missing_share + missing, self.business_days
        if count < pack.starting_days:
            return replace(self, load_mw=load_mw, missing_share=missing)
        return replace(self, ready=True, new=True, load_mw=to_kwh(load_mw / count), missing_share=missing / count)

    def dumps(self, day: date) -> dict[str, Any]:
        """The stored form: the fields above, and the `day` on which it stands."""
        return asdict(self) | {
            "day": day.isoformat(),
            "load_mw": self.load_mw.tolist(),
            "missing_share": self.missing_share.tolist(),
        }

    @classmethod
    def loads(cls, stored: dict[str, Any]) -> tuple[date, "Baseline"]:
        fields = stored | {name: np.array(stored[name]) for name in ("load_mw", "missing_share")}
        fields["recent"] = tuple(map(tuple, stored["recent"]))
        return date.fromisoformat(fields.pop("day")), cls(**fields)
