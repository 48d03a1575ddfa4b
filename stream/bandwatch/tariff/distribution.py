"""Handing an hour's charges on to participants, pro rata."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from math import fsum

from bandwatch.records.inputs import Withdrawal
from bandwatch.records.times import format_instant
from bandwatch.tariff.aggregation import Contribution
from bandwatch.tariff.findings import Finding
from bandwatch.tariff.money import allocate

#: A distribution has these flags if any of its charges has.
INHERITED_FLAGS = ("missing_as_zero", "unmeasured")


def distributions(
    contributions: Sequence[Contribution],
    distribute: Callable[[Mapping[str, Decimal], Sequence[Withdrawal]], list[Finding]],
) -> list[Finding]:
    """Total one hour's charges by type, and have the market hand each total on.

    A contribution is a `withdrawal` record, or a charge as [type, amount, status, *flags].
    """
    totals_usd: dict[str, Decimal] = defaultdict(Decimal)
    flags: dict[str, set[str]] = defaultdict(set)
    provisional = set()
    for charge_type, amount_usd, status, *raised in (found for found in contributions if isinstance(found, list)):
        flags[charge_type].update(raised)
        if amount_usd is not None:
            totals_usd[charge_type] += Decimal(amount_usd)
        if status != "complete":
            provisional.add(charge_type)
    withdrawals = [Withdrawal.model_validate(found) for found in contributions if isinstance(found, dict)]
    return [
        replace(share, flags=[*share.flags, *sorted(flags[charge_type])], provisional=charge_type in provisional)
        for share in distribute(dict(sorted(totals_usd.items())), [load for load in withdrawals if not load.cancelled])
        for charge_type in [share.fields["charge_type"]]
    ]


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
