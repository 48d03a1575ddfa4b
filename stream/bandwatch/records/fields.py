"""Field types that input and output records share, with their limits."""

import re
from datetime import datetime
from typing import Annotated

from pydantic import AfterValidator, BeforeValidator, Field, PlainSerializer, PlainValidator, WithJsonSchema

from bandwatch.records.times import format_instant, parse_instant, require_grid

_DECIMAL = r"^-?[0-9]{1,12}(\.[0-9]{1,12})?$"


def _printable(text: str) -> str:
    if not text.isprintable() or text != text.strip():
        raise ValueError("must be printable text with no space at either end")
    return text


def _from_decimal_string(value: object) -> object:
    return float(value) if isinstance(value, str) and re.fullmatch(_DECIMAL, value) else value


Name = Annotated[str, Field(strict=True, min_length=1, max_length=128), AfterValidator(_printable)]
Text = Annotated[str, Field(strict=True, min_length=1, max_length=300), AfterValidator(_printable)]
Flag = Annotated[bool, Field(strict=True)]
Version = Annotated[int, Field(strict=True, ge=0, le=2**53)]
Money = Annotated[str, Field(pattern=r"^-?[0-9]+\.[0-9]{2}$", description="Positive: the participant pays.")]

Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
Megawatts = Annotated[Number, Field(ge=-1e6, le=1e6)]
PositiveMegawatts = Annotated[Number, Field(ge=0, le=1e6)]
MegawattHours = Annotated[Number, Field(ge=-1e7, le=1e7)]
DollarsPerMwh = Annotated[Number, Field(ge=-1e6, le=1e6)]
Fahrenheit = Annotated[Number, Field(ge=-100, le=160)]
Dollars = Annotated[
    Number,
    Field(ge=-1e9, le=1e9),
    BeforeValidator(_from_decimal_string),
    WithJsonSchema({"type": ["number", "string"], "pattern": _DECIMAL, "minimum": -1e9, "maximum": 1e9}),
]

Instant = Annotated[
    datetime,
    PlainValidator(parse_instant),
    PlainSerializer(lambda instant: format_instant(instant.timestamp()), when_used="json"),
    WithJsonSchema({"type": "string", "format": "date-time"}),
]
IntervalStart = Annotated[Instant, AfterValidator(lambda instant: require_grid(instant, 5))]
HourStart = Annotated[Instant, AfterValidator(lambda instant: require_grid(instant, 60))]
