"""Distributing an hour's charges among participants, pro rata."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from decimal import Decimal
from math import fsum
from typing import NamedTuple

from bandwatch.records.inputs import Withdrawal
from bandwatch.records.times import format_instant
from bandwatch.tariff.aggregation import Contribution
from bandwatch.tariff.findings import Finding
from bandwatch.tariff.money import allocate

#: A distribution has these flags if any of its charges has.
INHERITED_FLAGS = ("missing_as_zero", "unmeasured")


class _Charge(NamedTuple):
    type: str
    amount_usd: str | None
    status: str
    flags: list[str]


def distributions(
    contributions: Sequence[Contribution], distribute: Callable[[str, Decimal, Sequence[Withdrawal]], list[Finding]]
) -> Iterator[Finding]:
    """Total one hour's charges by type, and have the market distribute each total.

    A contribution is a `withdrawal` record, or a charge in its stored form: [type, amount, status, *flags].
    """
    records = [Withdrawal.model_validate(found) for found in contributions if isinstance(found, dict)]
    withdrawals = [withdrawal for withdrawal in records if not withdrawal.cancelled]
    charges = [_Charge._make([*found[:3], found[3:]]) for found in contributions if isinstance(found, list)]
    for charge_type in sorted({charge.type for charge in charges if charge.amount_usd is not None}):
        of_type = [charge for charge in charges if charge.type == charge_type]
        total_usd = sum((Decimal(charge.amount_usd or 0) for charge in of_type), Decimal())
        flags = sorted({flag for charge in of_type for flag in charge.flags})
        provisional = any(charge.status != "complete" for charge in of_type)
        for share in distribute(charge_type, total_usd, withdrawals):
            yield share._replace(flags=[*share.flags, *flags], provisional=provisional)


def pro_rata(
    charge_type: str, hour_s: int, total_usd: Decimal, withdrawals_mwh: Mapping[str, float], clause: str
) -> list[Finding]:
    """Offset the total among those who withdrew energy, to the cent."""
    shares_mwh = {participant: mwh for participant, mwh in withdrawals_mwh.items() if mwh > 0}
    hour_start = format_instant(hour_s)
    market_mwh = fsum(shares_mwh.values())
    return [
        Finding(
            "distribution",
            (hour_start, charge_type, participant),
            hour_s,
            {
                "participant": participant,
                "charge_type": charge_type,
                "hour_start": hour_start,
                "amount_usd": str(amount_usd),
                "clause": clause,
                "formula": "−total_usd × withdrawal_mwh ÷ market_withdrawal_mwh",
                "determinants": {
                    "total_usd": float(total_usd),
                    "withdrawal_mwh": shares_mwh[participant],
                    "market_withdrawal_mwh": market_mwh,
                },
            },
        )
        for participant, amount_usd in sorted(allocate(-total_usd, shares_mwh).items())
    ]
