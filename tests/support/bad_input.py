"""Messages that must be rejected, each with words that its cause must have."""

import json

from tests.support.records import reading


def _with(**fields):
    return json.dumps(reading(0, 1) | fields).encode()


BAD_MESSAGES = [
    (b'{"type": "telemetry", ', "not valid JSON"),
    (b'{"type": "\xff"}', "not UTF-8"),
    (b"12", "must be a JSON object"),
    (_with(type="telemetery"), 'type: "telemetery" is not known'),
    (_with(mw="12"), "mw: must be a valid number"),
    (_with(mw=True), "mw: must be a valid number"),
    (_with(mw=None), "mw: must be a valid number"),
    (_with(mw=float("nan")), "mw: must be a finite number"),
    (_with(mw=float("-inf")), "mw: must be a finite number"),
    (_with(resource_id=["R"]), "resource_id: must be a valid string"),
    (_with(resource_id="a\nb"), "resource_id: must be printable"),
    (_with(interval_start="2025-07-15T19:00:00"), "interval_start: has no UTC offset"),
    (_with(interval_start="2025-07-15T19:02:00Z"), "interval_start: is off the 5-minute grid"),
    (_with(interval_start="2025-07-15T19:05:00Z", minutes=15), "interval_start: is off the 15-minute grid"),
    (_with(interval_start="2150-07-15T19:00:00Z"), "interval_start: is too far in the future"),
    (_with(interval_start="9999-12-31T23:55:00-05:00"), "interval_start: is too far in the future"),
    (_with(note="x" * 100_000), "record: is too large"),
    (_with(note="X").replace(b'"X"', b"[" * 40 + b"]" * 40), "nested deeper"),
    (_with(note="X").replace(b'"X"', b"[" * 900 + b"]" * 900), "nested deeper"),
    (json.dumps([1] * 20_001).encode(), "over 20000 records"),
    (b"[" * 50_000, "nested deeper"),
]
