import random
from decimal import Decimal

import pytest

from bandwatch.tariff.site_shares import SiteHour, share_among_sites


@pytest.mark.parametrize(
    ("amount_usd", "sites", "basis", "shares_usd"),
    [
        ("-90.00", [(1, 2), (5, 1), (5, -1)], "reduction", ["-60.00", "-30.00", "0.00"]),
        ("90.00", [(1, 2), (5, 2), (5, -1)], "shortfall", ["0.00", "30.00", "60.00"]),
        ("90.00", [(1, None), (5, 3), (None, 0)], "shortfall", ["30.00", "60.00", "0.00"]),
        ("90.00", [(1, 2), (2, 2)], "nominated", ["30.00", "60.00"]),
        ("-90.00", [(1, None), (2, -1)], "nominated", ["-30.00", "-60.00"]),
        ("90.00", [(1, None), (2, None)], "nominated", ["30.00", "60.00"]),
        ("-1.00", [(None, None)] * 3, "equal", ["-0.34", "-0.33", "-0.33"]),
        ("1.00", [], "equal", []),
    ],
)
def test_the_basis_and_the_shares(amount_usd, sites, basis, shares_usd):
    found = share_among_sites(Decimal(amount_usd), {str(number): SiteHour(*site) for number, site in enumerate(sites)})
    assert (found.basis, list(map(str, found.amounts_usd.values()))) == (basis, shares_usd)


@pytest.mark.parametrize("seed", range(5))
def test_the_shares_add_up_to_the_cent_in_any_order(seed):
    rng = random.Random(seed)
    sites = [(str(number), SiteHour(rng.random(), rng.choice([None, rng.uniform(-1, 1)]))) for number in range(300)]
    amount_usd = Decimal(rng.randrange(-(10**7), 10**7)) / 100
    shares_usd = share_among_sites(amount_usd, dict(sites)).amounts_usd
    assert sum(shares_usd.values()) == amount_usd
    assert share_among_sites(amount_usd, dict(reversed(sites))).amounts_usd == shares_usd
