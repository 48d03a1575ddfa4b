from bandwatch.markets.rulebook import RuleBook
from tests.support.records import DAY, epoch_s

PACKS = """
[[pack]]
name = "dated"
based_on = "miso-2011"
effective_from = 2025-07-15T15:00:00-05:00
band_fraction = 0.12

[[pack]]
name = "undated"
based_on = "dated"
band_min_mw = 2
"""


def test_a_pack_inherits_the_constants_of_its_base_but_not_its_date():
    rulebook = RuleBook.from_toml(PACKS)
    before, after = (rulebook.at("miso", epoch_s(minute)) for minute in (-3650 * DAY, 60))
    assert (before.name, before.band_fraction, before.band_min_mw) == ("undated", 0.12, 2)
    assert (after.name, after.band_min_mw) == ("dated", 6)
