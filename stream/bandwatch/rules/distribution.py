"""Handing an hour's charges on to participants, pro rata."""

from collections.abc import Mapping
from decimal import Decimal
from math import fsum

from bandwatch.records.times import format_instant
from bandwatch.rules.findings import Finding
from bandwatch.rules.money import allocate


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
