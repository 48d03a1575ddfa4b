import pytest

from bandwatch.markets import EDITIONS
from bandwatch.markets.constants_page import page
from bandwatch.markets.miso.pack import MisoPack
from tests.support.processes import ROOT


def test_the_page_of_constants_is_current():
    assert (ROOT / "docs/rules/constants.md").read_text("utf-8") == page() + "\n", "run `make schemas`"


@pytest.mark.parametrize("market", EDITIONS)
def test_every_constant_has_a_description_a_unit_and_a_clause(market):
    for name, schema in EDITIONS[market].pack.model_json_schema()["properties"].items():
        if name not in ("name", "effective_from", "baselines"):
            assert all(schema.get(part) for part in ("description", "unit", "clause")), name


@pytest.mark.parametrize(
    ("constants", "cause"),
    [
        ({"ramp_term": "greater"}, "'added' or 'lesser'"),
        ({"band_fraction": 1.5}, "less than or equal to 1"),
        ({"symmetric_hours": 5}, "symmetric_hours is above symmetric_lead_hours"),
        ({"symmetric_lead_hours": 7}, "symmetric_lead_hours is above earliest_adjusted_hour"),
    ],
)
def test_a_constant_outside_its_limits_is_refused(constants, cause):
    with pytest.raises(ValueError, match=cause):
        MisoPack(name="own", **constants)
