import pytest

from tests.support.edge_cases import EDGE_CASES
from tests.support.engine import replay


@pytest.mark.parametrize("name", EDGE_CASES)
def test_edge_case(name):
    case = EDGE_CASES[name]
    assert case.faults(replay(case.records)) == [], f"{case.clause}: {case.story} {case.arithmetic}"


@pytest.mark.slow
def test_the_cases_do_not_disturb_one_another_in_one_run():
    """Charge rates and withdrawals are market-wide, so a prefix alone does not keep the cases apart."""
    together = replay([record for case in EDGE_CASES.values() for record in case.prefixed_records()])
    for case in EDGE_CASES.values():
        assert case.faults(case.own_results(together)) == case.faults(replay(case.records)), case.name


def test_each_kind_of_check_can_fail():
    recalled, owner, pjm = (
        EDGE_CASES[name] for name in ("reserve-recalled", "changes-owner-during-deployment", "pjm-past-midnight")
    )
    charge = {"type": "charge", "charge_type": "reserve_deployment_failure", "participant": "Old"}
    amounts = (["5000.00"], ["4000.00", "1000.00"], ["5000.01"], ["5000.00", None], [])
    assert [len(owner.faults([charge | {"amount_usd": usd} for usd in each])) for each in amounts] == [0, 0, 1, 1, 1]
    assert [len(recalled.faults(results)) for results in ([], [charge])] == [0, 1]
    met, missed = ({"type": "event_performance", "shortfall_mw": mw} for mw in (0, 1))
    assert [len(pjm.faults(results)) for results in ([met], [met, missed], [])] == [0, 1, 1]
