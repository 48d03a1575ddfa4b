"""What a running console does for the ledger and the analyst's desk, besides answering requests."""

import asyncio
import time
from collections.abc import Awaitable, Callable, Iterator, Mapping
from contextlib import suppress
from datetime import date

from bandwatch.console.alerts import OpenAlerts
from bandwatch.console.own_alerts import own_alert_id, own_alert_row
from bandwatch.console.topic_reader import TopicReader
from bandwatch.console.worker_watch import WorkerWatch
from bandwatch.ledger.database import Database, LedgerUnavailable
from bandwatch.ledger.desk import backlogs
from bandwatch.ledger.desk.reviews import MARKET, Review, noted_reviews, today_at
from bandwatch.ledger.entries import Row
from bandwatch.records.alerts import AlertKind
from bandwatch.tariff.alerts import alert
from bandwatch.tariff.review_periods import LIMITS

_POLL_S = 0.25
_REVIEWS_EVERY_S = 2
#: The vacuum rests this many times as long as it took, so that it takes little of a large database's time.
_VACUUM_REST = 20
_DEADLINE: AlertKind = "settlement_deadline"
_REVIEWS_PAGE = "#/statement?show=reviews"


async def note_backlogs(database: Database, readers: Mapping[str, TopicReader], workers: WorkerWatch) -> None:
    """At once when a backlog begins or ends, and otherwise often enough to show that a console is running."""
    noted, due_s = None, 0.0
    while True:
        await asyncio.sleep(_POLL_S)
        if any(reader.trouble for reader in readers.values()):
            continue
        messages = {backlogs.RESULTS: sum(reader.lag for reader in readers.values())}
        if workers.unprocessed is not None:
            messages[backlogs.INPUT] = workers.unprocessed
        waiting = {stage: count > 0 for stage, count in messages.items()}
        if waiting != noted or time.monotonic() > due_s:
            with suppress(LedgerUnavailable):
                await database.queue_write(backlogs.note, messages)
                noted, due_s = waiting, time.monotonic() + backlogs.NOTE_EVERY_S


async def vacuum(database: Database, cursor: Callable[[], int | None]) -> None:
    """Whenever the ledger has been added to."""
    vacuumed_at = cursor()
    while True:
        started_s = time.monotonic()
        if cursor() != vacuumed_at:
            vacuumed_at = cursor()
            await asyncio.to_thread(database.vacuum)
        await asyncio.sleep(1 + _VACUUM_REST * (time.monotonic() - started_s))


async def alert_on_reviews(
    database: Database,
    open_alerts: OpenAlerts,
    write: Callable[[list[Row]], Awaitable[None]],
    clock: Callable[[], float],
) -> None:
    """The open alerts must have been loaded."""

    def reviews() -> list[Review]:
        with database.reading() as connection:
            return noted_reviews(connection, None)

    while True:
        with suppress(LedgerUnavailable, TimeoutError):
            if rows := list(review_alerts(await asyncio.to_thread(reviews), open_alerts, clock())):
                await write(rows)
        await asyncio.sleep(_REVIEWS_EVERY_S)


def review_alerts(reviews: list[Review], open_alerts: OpenAlerts, now_s: float) -> Iterator[Row]:
    """An alert fires while a period is running out. It resolves when the next step is noted, or the period is over."""
    today = today_at(now_s)
    for review in reviews:
        about, firing = review.id.split("/")[1:], review.state(today) == "running out"
        held, message = open_alerts.firing.get(own_alert_id(_DEADLINE, *about)), _in_words(review, today)
        if firing != bool(held) or (held and held.entry.message != message):
            at_s = (held and held.entry.time_s) or int(now_s)
            found = alert(_DEADLINE, "warning", at_s, message, about=about, firing=firing, current=True)
            yield own_alert_row(open_alerts, found, _REVIEWS_PAGE, review.participant, MARKET)


def _in_words(review: Review, today: date) -> str:
    whose = ", ".join(filter(None, (review.participant, review.resource_id)))
    settlement = f"{whose}: the" if whose else "The"
    settlement += f" settlement of {review.day} was {review.step} on {review.taken_on}"
    if (limit := LIMITS.get(review.step)) is None:
        return settlement
    if review.state(today) == limit.outcome:
        return f"{settlement}, and was {limit.outcome} after {review.last_day} unless a later step was not noted"
    return f"{settlement}. Unless it is {limit.action} by {review.last_day}, it is {limit.outcome} ({limit.clause})"
