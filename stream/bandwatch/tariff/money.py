"""Dollars and cents."""

from collections.abc import Mapping
from decimal import ROUND_HALF_UP, Context, Decimal
from fractions import Fraction
from math import floor

_CENT = Decimal("0.01")
_EXACT = Context(prec=60)


def to_cents(amount_usd: float) -> Decimal:
    """Round half-up, once.

    Binary arithmetic can leave an exact half-cent slightly short, so the amount is first rounded to eight decimals.

    >>> to_cents(0.3 * (1 / 12))
    Decimal('0.03')
    """
    cents = Decimal(f"{amount_usd:.8f}").quantize(_CENT, ROUND_HALF_UP, _EXACT)
    return cents if cents else Decimal("0.00")


def allocate(total_usd: Decimal, weights: Mapping[str, float]) -> dict[str, Decimal]:
    """Split pro rata so that the cents add up: the odd ones go to the largest remainders, then by name.

    >>> {name: str(usd) for name, usd in allocate(Decimal("1.00"), {"a": 1, "b": 1, "c": 1}).items()}
    {'a': '0.34', 'b': '0.33', 'c': '0.33'}
    """
    cents = int(abs(total_usd) / _CENT)
    parts = {name: Fraction(str(weight)) for name, weight in weights.items()}
    whole = sum(parts.values())
    exact = {name: cents * part / whole for name, part in parts.items()}
    shares = {name: floor(share) for name, share in exact.items()}
    by_remainder = sorted(exact, key=lambda name: (shares[name] - exact[name], name))
    for name in by_remainder[: cents - sum(shares.values())]:
        shares[name] += 1
    return {name: (share if total_usd >= 0 else -share) * _CENT for name, share in shares.items()}
