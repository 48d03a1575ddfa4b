"""The flags that decide a worker's results, and so a rebuild's."""

import functools
from typing import Any

import click

from bandwatch.cli.options import Command, option, rules_option, with_options
from bandwatch.engine.settings import MAX_WINDOW_DAYS, Settings
from bandwatch.markets.rulebook import RuleBook

MIN_WINDOW_DAYS = 2

_OPTIONS = (
    rules_option,
    option(
        "--window-days",
        type=click.IntRange(MIN_WINDOW_DAYS, MAX_WINDOW_DAYS),
        default=MAX_WINDOW_DAYS,
        help="How far behind a resource's newest telemetry a correction is still taken.",
    ),
    option(
        "--stale-minutes",
        type=click.IntRange(0),
        default=10,
        help="How overdue a reading is when telemetry_stale fires; 0 never fires it.",
    ),
    option("--intervals/--no-intervals", default=True, help="Send a result for every interval."),
)


def engine_options(command: Command) -> Command:
    """Add them, and pass them to the command as `engine`."""

    @functools.wraps(command)
    def with_engine(rulebook: RuleBook, window_days: int, stale_minutes: int, intervals: bool, **others: Any) -> Any:
        return command(engine=Settings(rulebook, window_days, stale_minutes * 60 or None, intervals), **others)

    return with_options(with_engine, _OPTIONS)
