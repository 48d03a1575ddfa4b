"""How ids, JSON and revisions are packed. All of it is part of the ledger's format."""

import re
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

import orjson

from bandwatch.ledger.entries import Row
from bandwatch.records.times import HOUR_S, INTERVAL_S, INTERVALS_PER_HOUR, format_instant, parse_instant

#: A type is stored as its position here.
PACKED_TYPES = (
    *("interval", "deviation", "hour", "performance", "site_performance", "data_quality"),
    *("baseline_explanation", "charge", "distribution"),
)
STATUSES = ("complete", "provisional", "retracted")

_NUMBER = re.compile(r'([:,\[] ?"?)(-?[0-9]+(?:\.[0-9]+)?(?:e-?[0-9]+)?)(?=[,}\]"])')
#: These stand for the texts of `_known_texts` and for a number. JSON cannot contain them.
_KNOWN_MARKS, _NUMBER_MARK = "\1\2\3\4\5", "\6"
#: Revisions are text of 15 characters, stored two to a byte. The sixteenth fills the last byte.
_TO_HEX, _FROM_HEX = str.maketrans(".-,;", "abcd"), str.maketrans("abcd", ".-,;")
_NONE = "."
_INTERVAL_MS = INTERVAL_S * 1000


class Packed(NamedTuple):
    """One revision within a series' hour."""

    seq: int
    recorded_ms: int
    revision: int
    #: Which of the hour's intervals it is about; 0 for a result about the whole hour.
    slot: int
    #: Its position in `STATUSES`.
    status: int
    #: Its position in the series' labels.
    label: int
    template: int
    amount_cents: int | None
    #: What fills the template, separated by commas.
    numbers: str


def place_of(result_id: str) -> tuple[str, int] | None:
    """The name of the series, and the time, if the id has the form of a packed result's.

    Within one time, names sort as their ids do.

    >>> place_of("charge/R/2025-07-15T19:00:00Z/lmr_penalty"), place_of("charge/R/7")
    (('charge/R//lmr_penalty', 1752606000), None)
    """
    parts = result_id.split("/", 3)
    if len(parts) < 3 or parts[0] not in PACKED_TYPES or (time_s := _interval_start_s(parts[2][:21])) is None:
        return None
    parts[2] = ""
    return "/".join(parts), time_s


@lru_cache(maxsize=4096)
def _interval_start_s(text: str) -> int | None:
    try:
        time_s = int(parse_instant(text).timestamp())
    except ValueError:
        return None
    return time_s if time_s % INTERVAL_S == 0 and format_instant(time_s) == text else None


def series_of(row: Row) -> str | None:
    """The name of the row's series, or None if it is not to be packed."""
    place = place_of(row.id)
    fits = place and place[1] == row.time_s and row.id.partition("/")[0] == row.type and row.resource_id is not None
    return place[0] if place and fits else None


def id_of(series: str, time_s: int) -> str:
    type_, name, rest = series.split("/", 2)
    return f"{type_}/{name}/{format_instant(time_s)}{rest}"


def slot_of(time_s: int) -> int:
    return time_s % HOUR_S // INTERVAL_S


def _known_texts(
    result_id: str, resource_id: str, participant: str | None, time_s: int, cents: int | None
) -> list[str]:
    """The strings of a result's JSON that follow from its place. One that it lacks is a text that JSON cannot have."""
    return [
        orjson.dumps(result_id).decode(),
        orjson.dumps(resource_id).decode(),
        "\0" if participant is None else orjson.dumps(participant).decode(),
        f'"{format_instant(time_s)}"',
        "\0" if cents is None else f'"{"-" * (cents < 0)}{abs(cents) // 100}.{abs(cents) % 100:02}"',
    ]


def split_body(row: Row, resource_id: str) -> tuple[str, str]:
    """The template and the numbers. A number that is repeated, or is the revision, is not stored again."""
    body = row.body
    known = _known_texts(row.id, resource_id, row.participant, row.time_s, row.amount_cents)
    for text, mark in zip(known, _KNOWN_MARKS, strict=True):
        body = body.replace(text, mark)
    parts = _NUMBER.split(body)
    positions = {str(row.revision): 0}
    uses = tuple([positions.setdefault(number, len(positions)) for number in parts[2::3]])
    parts[2::3] = _NUMBER_MARK * len(uses)
    return _template("".join(parts), uses), ",".join(list(positions)[1:])


@lru_cache(maxsize=1024)
def _template(marked: str, uses: tuple[int, ...]) -> str:
    """For `str.format`, whose arguments are the known texts, the revision and the numbers."""
    text = marked.replace("{", "{{").replace("}", "}}")
    for position, mark in enumerate(_KNOWN_MARKS):
        text = text.replace(mark, f"{{{position}}}")
    first, *others = text.split(_NUMBER_MARK)
    return first + "".join(f"{{{len(_KNOWN_MARKS) + use}}}{after}" for use, after in zip(uses, others, strict=True))


def join_body(
    template: str, packed: Packed, result_id: str, resource_id: str, participant: str | None, time_s: int
) -> str:
    known = _known_texts(result_id, resource_id, participant, time_s, packed.amount_cents)
    return template.format(*known, packed.revision, *packed.numbers.split(","))


def encode(revisions: Iterable[Packed]) -> bytes:
    """Each revision is stored by how it differs from the one before, and a field that is the same is left empty.

    A worker's revision number is a time in milliseconds. So it is close to `recorded_ms`, and to an interval after
    the last.
    """
    texts, last_fields = [], list[str]()
    last_seq = last_revision = last_delay_ms = last_slot = 0
    for seq, recorded_ms, revision, slot, status, label, template, cents, numbers in revisions:
        delay_ms, code = recorded_ms - revision, label * len(STATUSES) + status
        steps = f"{seq - last_seq},{revision - last_revision - _INTERVAL_MS},{delay_ms - last_delay_ms}"
        head = f"{steps},{code * INTERVALS_PER_HOUR + (slot - last_slot) % INTERVALS_PER_HOUR},{template}"
        fields = f"{head},{_NONE if cents is None else cents},{numbers or _NONE}".split(",")
        changed = ["" if field == last else field for field, last in zip(fields, last_fields, strict=False)]
        texts.append(",".join(changed + fields[len(changed) :]))
        last_fields, last_seq, last_revision, last_delay_ms, last_slot = fields, seq, revision, delay_ms, slot
    digits = ";".join(texts).translate(_TO_HEX)
    return bytes.fromhex(digits + "f" * (len(digits) % 2))


def decode(hexadecimal: str) -> list[Packed]:
    revisions, fields = [], list[str]()
    seq = revision = delay_ms = slot = 0
    for text in hexadecimal.removesuffix("f").translate(_FROM_HEX).split(";"):
        fields = [field or fields[at] for at, field in enumerate(text.split(","))]
        seq_step, revision_step, delay_step, code, template = map(int, fields[:5])
        seq, revision, delay_ms = seq + seq_step, revision + revision_step + _INTERVAL_MS, delay_ms + delay_step
        slot = (slot + code) % INTERVALS_PER_HOUR
        label, status = divmod(code // INTERVALS_PER_HOUR, len(STATUSES))
        cents, numbers = None if fields[5] == _NONE else int(fields[5]), ",".join(fields[6:])
        revisions.append(Packed(seq, revision + delay_ms, revision, slot, status, label, template, cents, numbers))
    return revisions
