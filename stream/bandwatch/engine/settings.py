"""What an engine is told."""

from dataclasses import dataclass, field

from bandwatch.markets.rulebook import RuleBook

MAX_WINDOW_DAYS = 105


@dataclass(frozen=True)
class Settings:
    rulebook: RuleBook = field(default_factory=RuleBook)
    #: How far behind a resource's newest telemetry a correction is still taken. None keeps everything.
    window_days: int | None = None
    #: How overdue a reading is before `telemetry_stale` fires. None never fires it.
    stale_after_s: int | None = None
    emit_intervals: bool = True
    #: Earlier hours emit no intervals. The demo has a week of them only for the sake of its baselines.
    intervals_from_s: int = 0
    #: An aggregate's alerts wait for the sites that have yet to report. A rebuild has all the input at once.
    waits_for_sites: bool = True

    @property
    def live(self) -> bool:
        """Not a replay: more may come, and the wall clock matters."""
        return self.window_days is not None
