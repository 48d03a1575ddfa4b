"""Results that come one at a time: charges, verdicts, explanations and alerts."""

from collections.abc import Mapping, Sequence
from math import isnan
from typing import Any, NamedTuple

from bandwatch.records.outputs import ChargeType
from bandwatch.records.times import format_instant
from bandwatch.tariff.aggregation import AggregationKey, Contribution
from bandwatch.tariff.money import to_cents

#: Fields of an output record, by name. Its model in `records.outputs` gives their types.
Fields = dict[str, Any]


class Finding(NamedTuple):
    """An output record, less the fields that every result has. NaN in `fields` is sent as null."""

    type: str
    #: What tells it from its resource's other results of this type.
    id_parts: tuple[str, ...]
    #: When it happened, which picks its rule pack and registration.
    time_s: float
    fields: Fields
    flags: Sequence[str] = ()
    provisional: bool = False
    #: For an alert about data that has not come: it is held back until the wall clock passes this.
    not_before_s: float | None = None
    #: What it adds to each aggregation, for as long as it stands.
    contributions: Mapping[AggregationKey, Contribution] | None = None


#: A finding, with the row of the block that holds its hour.
RowFinding = tuple[int, Finding]


def figure(megawatts: float) -> float:
    """One quantity as it is reported."""
    return round(float(megawatts), 6) + 0.0


def raised(**conditions: object) -> list[str]:
    """The flags whose conditions hold, in the order given.

    >>> raised(estimated=True, shared=False)
    ['estimated']
    """
    return [flag for flag, holds in conditions.items() if holds]


def hourly(type_: str, hour_s: int, fields: Fields, flags: Sequence[str] = (), provisional: bool = False) -> Finding:
    """A result of which a resource has one an hour."""
    hour_start = format_instant(hour_s)
    return Finding(type_, (hour_start,), hour_s, {"hour_start": hour_start} | fields, flags, provisional)


def charge(
    charge_type: ChargeType,
    hour_s: int,
    amount_usd: float,
    *,
    clause: str,
    formula: str,
    determinants: Mapping[str, float],
    deployment_id: str | None = None,
    about: Sequence[str] = (),
    flags: Sequence[str] = (),
    provisional: bool = False,
) -> Finding:
    """An amount that the participant pays. NaN, which a missing price leads to, leaves it unpriced."""
    unpriced = isnan(amount_usd)
    fields = {
        "charge_type": charge_type,
        "hour_start": format_instant(hour_s),
        "deployment_id": deployment_id,
        "amount_usd": None if unpriced else str(to_cents(amount_usd)),
        "clause": clause,
        "formula": formula,
        "determinants": {name: float(f"{value:.13g}") + 0.0 for name, value in determinants.items()},
    }
    id_parts = (format_instant(hour_s), charge_type, *about)
    flags = [*flags, "unpriced"] if unpriced else flags
    return Finding("charge", id_parts, hour_s, fields, flags, provisional or unpriced)
