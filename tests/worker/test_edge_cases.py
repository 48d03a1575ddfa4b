from tests.support.edge_cases import EDGE_CASES
from tests.support.engine import fold, pick


def test_the_edge_cases_give_the_same_results_through_kafka(real_cluster):
    real_cluster.worker().wait_ready()
    real_cluster.send([record for case in EDGE_CASES.values() for record in case.prefixed_records()])
    assert real_cluster.differences_from_replay() == []
    outputs = real_cluster.outputs()
    assert pick(outputs, "rejected") == []
    results = fold(outputs)
    faults = {name: found for name, case in EDGE_CASES.items() if (found := case.faults(case.own_results(results)))}
    assert faults == {}
