"""Where each operating day's settlement stands in the market operator's review, as analysts have noted it."""

import time
from datetime import date
from typing import Any

import orjson
import sqlalchemy as sql
from pydantic import BaseModel

from bandwatch.engine.state.keys import escape
from bandwatch.ledger import writing
from bandwatch.ledger.database import Database
from bandwatch.ledger.desk.question import own_scope
from bandwatch.ledger.desk.report import Report
from bandwatch.ledger.entries import REVIEW, market_day, own_row
from bandwatch.ledger.statements import Line, Scope
from bandwatch.ledger.tables import Participants, R, is_latest, visible_to
from bandwatch.records.wire import BadInput
from bandwatch.tariff.review_periods import LIMITS, Step, alert_day, last_day

#: Whose Attachment TT it is, and so whose days these are.
MARKET = "miso"
_COLUMNS = ("day", "participant", "resource_id", "step", "taken_on", "last_day", "state", "by", "note")


class Review(BaseModel):
    """The latest step in the review of one operating day, for a participant, a resource or everyone."""

    day: date
    participant: str | None = None
    resource_id: str | None = None
    step: Step
    taken_on: date
    by: str | None = None
    note: str = ""

    @property
    def id(self) -> str:
        names = (escape(name or "") for name in (self.participant, self.resource_id))
        return "/".join([REVIEW, str(self.day), *names])

    @property
    def last_day(self) -> date | None:
        return last_day(self.step, self.taken_on)

    def state(self, today: date) -> str:
        """`open`, `running out`, or how it ended."""
        if self.last_day is None:
            return self.step
        if today > self.last_day:
            return LIMITS[self.step].outcome
        return "running out" if today >= (alert_day(self.step, self.taken_on) or today) else "open"

    def line(self, today: date) -> Line:
        fields: dict[str, Any] = self.model_dump() | {"last_day": self.last_day, "state": self.state(today)}
        return {name: fields[name] for name in _COLUMNS}


def today_at(now_s: float) -> date:
    return date.fromisoformat(market_day(int(now_s), MARKET))


def note_review(database: Database, review: Review, participants: Participants, now_s: float) -> Review:
    """It replaces the step that was noted before, which stays in the ledger as an earlier revision. Raises BadInput."""
    if not review.day < review.taken_on:
        raise BadInput(
            "taken_on: must be after the operating day, since no settlement is generated before that is over"
        )
    if review.taken_on > today_at(now_s):
        raise BadInput(f"taken_on: {review.taken_on} has not come yet")
    asked = Scope(participant=review.participant, resource_id=review.resource_id, participants=participants)
    scope = own_scope(database, asked)
    review = review.model_copy(update={"participant": scope.participant, "resource_id": scope.resource_id})
    with database.writing() as connection:
        revision = connection.execute(sql.select(sql.func.count()).where(R.id == review.id)).scalar_one()
        record = {"type": REVIEW, "id": review.id, "revision": revision, "market": MARKET, **review.model_dump()}
        writing.append(connection, [own_row(record, time.time())])
    return review


def noted_reviews(connection: sql.Connection, participants: Participants) -> list[Review]:
    query = sql.select(R.body).where(R.type == REVIEW, is_latest(), visible_to(participants)).order_by(R.id)
    return [Review.model_validate(orjson.loads(body)) for body in connection.execute(query).scalars()]


def reviews_report(reviews: list[Review], now_s: float) -> Report:
    """Those that are still open come first, soonest first, and then the others, latest day first."""
    lines = sorted((review.line(today_at(now_s)) for review in reviews), key=lambda line: line["day"], reverse=True)
    lines.sort(key=lambda line: line["last_day"] if line["state"] in ("open", "running out") else date.max)
    return Report("Reviews", _COLUMNS, lines)
