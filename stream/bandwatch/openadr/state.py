"""All that the client remembers, and how it is stored. Times are whole seconds since 1970."""

import lzma
from typing import NamedTuple

import orjson
from pydantic import BaseModel

from bandwatch.records.times import DAY_S
from bandwatch.records.wire import Raw

FORMAT = 1
#: The end of an event that has none yet.
OPEN_END_S = 2**40
#: Older instructions are no longer changed, so that the state fits in one Kafka message.
REMEMBERED_S = 7 * DAY_S


class StateError(Exception):
    """The stored state cannot be used, and trying again will not help."""


class Span(NamedTuple):
    """A target that an event sets for one resource."""

    resource_id: str
    start_s: int
    end_s: int
    target_mw: float


class Event(BaseModel):
    event_id: str
    modification: int = 0
    #: 1 is the highest, and 0 is none.
    priority: int = 0
    notified_s: int
    modified_s: int | None = None
    start_s: int = 0
    end_s: int = OPEN_END_S
    spans: list[Span] = []
    #: What could not be mapped, and why.
    refusal: str = ""
    #: Whether the server's latest list has it.
    listed: bool = True
    #: Whether the server cancelled it, or completed its open end.
    closed: bool = False
    #: The earliest and latest time at which it can have been withdrawn, if those are far apart.
    withdrawn_between_s: tuple[int, int] | None = None
    needs_answer: bool = False
    answered_modification: int | None = None

    @property
    def awaits_answer(self) -> bool:
        return self.listed and self.needs_answer and self.answered_modification != self.modification


class ReportRequest(BaseModel):
    resource_ids: list[str]
    every_s: int
    start_s: int
    end_s: int


class Reporting(BaseModel):
    requests: dict[str, ReportRequest] = {}
    #: The next offset to read in each partition of the `intervals` topic.
    offsets: dict[int, int] = {}
    #: The values lately reported, by resource and interval start.
    sent_mw: dict[str, dict[int, float]] = {}


class State(BaseModel):
    format: int = FORMAT
    ven_id: str | None = None
    registration_id: str | None = None
    #: When the server last listed its events.
    heard_s: int = 0
    events: dict[str, Event] = {}
    #: The latest record of each identity, cancellations and resolved alerts included.
    instructions: dict[str, Raw] = {}
    alerts: dict[str, Raw] = {}
    #: The highest version or revision given out. Records above `sent_version` may not have reached their topics.
    version: int = 0
    sent_version: int = 0
    reporting: Reporting = Reporting()

    def next_version(self, now_s: int) -> int:
        """About the time in milliseconds, so that versions grow even if the state is lost."""
        self.version = max(self.version + 1, now_s * 1000)
        return self.version


def pack(state: State) -> bytes:
    return lzma.compress(state.model_dump_json().encode(), preset=1)


def unpack(stored: bytes) -> State:
    try:
        fields = orjson.loads(lzma.decompress(stored))
        if fields["format"] != FORMAT:
            raise StateError(f"the stored state has format {fields['format']}; this release reads {FORMAT}")
        return State.model_validate(fields)
    except (lzma.LZMAError, ValueError, KeyError, TypeError):
        raise StateError("the stored state is damaged; give another --client-id to start afresh") from None
