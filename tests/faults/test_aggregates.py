"""Aggregates of sites across two workers. Sums that were routed twice, or not at all, would show in the results."""

import signal
from datetime import datetime

import orjson

from tests.support.cases import read_lines
from tests.support.edge_cases import EdgeCase
from tests.support.engine import differences, fold, pick, replay
from tests.support.processes import wait_for
from tests.support.shared_files import shared_file

FLAGS = ("--partitions", 4, "--stale-minutes", 0)


def with_times(fields):
    times = {name: value for name, value in fields.items() if name.endswith(("start", "end")) and value}
    return fields | {name: datetime.fromisoformat(value) for name, value in times.items()}


def portfolio_cases():
    folder = shared_file("cases/portfolio")
    for name, case in orjson.loads((folder / "expected.json").read_bytes()).items():
        checks = [each | {part: with_times(each.get(part, {})) for part in ("where", "is")} for each in case["checks"]]
        yield EdgeCase(name, "", case["why"], "", read_lines(folder / f"{name}.jsonl"), checks)


def test_the_portfolio_cases_survive_a_kill_between_a_commit_and_its_outputs(real_cluster):
    cases = list(portfolio_cases())
    records = [record for case in cases for record in case.prefixed_records()]
    victim, survivor = (real_cluster.worker(*FLAGS, faulty=True) for _ in range(2))
    wait_for(lambda: victim.metric("bandwatch_partitions") == survivor.metric("bandwatch_partitions") == 2, "a share")
    real_cluster.send(records[::2])
    real_cluster.wait_acked()
    victim.arm("kill", "committed")
    real_cluster.send(records[1::2])
    assert victim.process.wait(60) == -signal.SIGKILL
    real_cluster.wait_results(300)
    outputs = real_cluster.outputs()
    assert pick(outputs, "rejected") == []
    results = fold(outputs)
    assert differences(results, replay(records)) == []
    assert {case.name: found for case in cases if (found := case.faults(case.own_results(results)))} == {}
