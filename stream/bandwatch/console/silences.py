"""Silences: for a time, nobody is paged for the alerts that match. They have Alertmanager's form, and its clock."""

import re
import time
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from typing import Literal, Self

from pydantic import AliasChoices, BaseModel, Field, ValidationError

from bandwatch.ledger.entries import SILENCE, Row, own_row
from bandwatch.records.fields import Instant
from bandwatch.records.times import format_instant
from bandwatch.records.versions import supersedes
from bandwatch.records.wire import Raw

MAX_SILENCES = 500
_FIELDS_AS_LABELS = ("severity", "resource_id", "participant", "market", "deployment_id")
LABEL_NAMES = ("alertname", "service", "alert_id", *_FIELDS_AS_LABELS)


def labels_of(alert: Raw) -> dict[str, str]:
    """By which Alertmanager knows an alert, and a silence matches it."""
    labels = {"alertname": alert.get("kind") or "alert", "service": "bandwatch", "alert_id": alert["id"]}
    return labels | {name: str(alert[name]) for name in _FIELDS_AS_LABELS if alert.get(name)}


class Matcher(BaseModel, frozen=True):
    name: str
    value: str
    is_regex: bool = Field(False, validation_alias=AliasChoices("is_regex", "isRegex"), serialization_alias="isRegex")
    is_equal: bool = Field(True, validation_alias=AliasChoices("is_equal", "isEqual"), serialization_alias="isEqual")

    def matches(self, labels: Mapping[str, str]) -> bool:
        value = labels.get(self.name, "")
        try:
            return bool(re.fullmatch(self.value, value) if self.is_regex else self.value == value) == self.is_equal
        except re.error:
            return False


class Silence(BaseModel, frozen=True):
    type: Literal["silence"] = "silence"
    id: str
    #: The time at which it was made or last changed, in milliseconds.
    revision: int
    #: Who may see it and end it, beside those with a token for all.
    participant: str | None
    matchers: Sequence[Matcher]
    start: Instant
    end: Instant
    by: str
    token: str | None = None
    note: str
    #: If it was ended early: `by`, `token` and `note`.
    ended: Raw | None = None

    @classmethod
    def made(
        cls,
        name: str,
        matchers: Sequence[Matcher],
        start_s: float,
        end_s: float,
        participant: str | None,
        **signature: object,
    ) -> Self:
        head = {
            "id": f"{SILENCE}/{name}",
            "revision": time.time_ns() // 10**6,
            "participant": participant,
        }
        times = {"start": format_instant(start_s), "end": format_instant(end_s)}
        return cls.model_validate({**head, "matchers": matchers, **times, **signature})

    def ending_at(self, end_s: float, ended: Raw | None = None) -> Self:
        revision = max(self.revision + 1, time.time_ns() // 10**6)
        return self.model_copy(update={"revision": revision, "end": datetime.fromtimestamp(end_s, UTC), "ended": ended})

    def row(self) -> Row:
        return own_row(self.model_dump(mode="json"), time.time())

    @property
    def has_ended(self) -> bool:
        return self.end.timestamp() <= time.time()


class SilenceBook:
    def __init__(self) -> None:
        #: Those that have ended stay, so that a copy in Alertmanager is ended too, and is not taken for a new one.
        self.by_id: dict[str, Silence] = {}
        self._unended: list[Silence] = []

    def take(self, body: str) -> None:
        try:
            silence = Silence.model_validate_json(body)
        except ValidationError:
            return
        if supersedes(silence.revision, self.by_id.get(silence.id, silence).revision):
            self.by_id[silence.id] = silence
            self._unended = [each for each in self._unended if each.id != silence.id] + [silence]

    def unended(self) -> list[Silence]:
        self._unended = [each for each in self._unended if not each.has_ended]
        return self._unended

    def until_s(self, labels: Mapping[str, str]) -> float | None:
        """When the last silence ends of those that match now."""
        now_s = time.time()
        ends_s = (
            each.end.timestamp()
            for each in self._unended
            if all(matcher.matches(labels) for matcher in each.matchers)
            and each.start.timestamp() <= now_s < each.end.timestamp()
        )
        return max(ends_s, default=None)
