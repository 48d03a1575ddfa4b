"""From bytes to checked records, with a cause for whatever cannot be used."""

import json
from typing import Any

import orjson
from pydantic import ValidationError

from bandwatch.records.inputs import INPUTS, Input

MAX_MESSAGE_BYTES = 1024 * 1024
MAX_RECORD_BYTES = 64 * 1024
MAX_DEPTH = 16
MAX_ARRAY_RECORDS = 20_000

#: A record as JSON gives it, not yet checked.
Raw = dict[str, Any]


class BadInput(ValueError):
    """Input that cannot be used. The message names the field and the cause."""


def trimmed(encoded: bytes) -> bytes:
    """A copy to keep: whatever orjson gives holds on to a buffer of 4 KB or more."""
    return bytes(memoryview(encoded))


def encode(value: Any) -> bytes:
    return trimmed(orjson.dumps(value))


def decode_message(payload: bytes | None) -> list[Any]:
    """The record, or the array of records, in one Kafka message or one line."""
    if not payload:
        raise BadInput("message: is empty")
    if len(payload) > MAX_MESSAGE_BYTES:
        raise BadInput(f"message: is too large, at over {MAX_MESSAGE_BYTES} bytes")
    try:
        decoded = orjson.loads(payload)
    except orjson.JSONDecodeError:
        decoded = _decode_leniently(payload)
    if type(decoded) is not list:
        return [decoded]
    if len(decoded) > MAX_ARRAY_RECORDS:
        raise BadInput(f"message: is too large, at over {MAX_ARRAY_RECORDS} records")
    return decoded


def _decode_leniently(payload: bytes) -> Any:
    # Letting NaN through here lets validation name its field, and spares its neighbours in an array.
    try:
        return json.loads(payload.decode("utf-8-sig"))
    except RecursionError:
        raise BadInput(f"message: is nested deeper than {MAX_DEPTH} levels") from None
    except UnicodeDecodeError as error:
        raise BadInput(f"message: is not valid JSON: byte {error.start} is not UTF-8") from None
    except ValueError as error:
        raise BadInput(f"message: is not valid JSON: {error}") from None


def validate(raw: Any) -> Input:
    """Check one decoded record against its model."""
    _check_bounds(raw)
    if not isinstance(raw, dict):
        raise BadInput(f"record: must be a JSON object, not {_excerpt(raw)}")
    name = raw.get("type")
    if not isinstance(name, str) or name not in INPUTS:
        cause = "is missing" if name is None else f"{_excerpt(name)} is not known"
        raise BadInput(f"type: {cause}; use one of {', '.join(INPUTS)}")
    try:
        return INPUTS[name].model_validate(raw)
    except ValidationError as error:
        raise BadInput(describe_errors(error, limit=5, quote_input=True)) from None


def _check_bounds(raw: Any) -> None:
    level = [raw]
    for _ in range(MAX_DEPTH + 1):
        level = [value for value in level if isinstance(value, (dict, list))]
        if not level:
            break
        level = [child for value in level for child in (value.values() if isinstance(value, dict) else value)]
    else:
        raise BadInput(f"record: is nested deeper than {MAX_DEPTH} levels")
    try:
        size_bytes = len(orjson.dumps(raw))
    except orjson.JSONEncodeError as error:
        raise BadInput(f"record: is not valid JSON: {error}") from None
    if size_bytes > MAX_RECORD_BYTES:
        raise BadInput(f"record: is too large, at {size_bytes} bytes; the limit is {MAX_RECORD_BYTES}")


def describe_errors(error: ValidationError, whole: str = "", limit: int | None = 1, quote_input: bool = False) -> str:
    """The first `limit` of pydantic's errors, each as "field: cause". `whole` names an error that has no field.

    `quote_input` is for senders of records: it also says what was sent.
    """
    described = []
    for detail in error.errors()[:limit]:
        path, cause = list(map(str, detail["loc"])), detail["msg"].removeprefix("Value error, ")
        if quote_input:
            field, cause = ".".join(path), cause.replace("Input should", "must")[:300]
            if field:
                cause = "is missing" if detail["type"] == "missing" else f"{cause} (got {_excerpt(detail['input'])})"
        else:
            # A part with brackets names a member of a union, not a field.
            field = ".".join(part for part in path if "[" not in part)[:100]
        described.append(f"{field or whole}: {cause}" if field or whole else cause)
    return "; ".join(described)


def _excerpt(value: Any) -> str:
    text = json.dumps(value, default=str)
    return text if len(text) <= 60 else text[:57] + "..."
