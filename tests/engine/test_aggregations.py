"""Contributions that feed a resource's own rules, through any number of resources."""

import random
from dataclasses import replace

import numpy as np
import pytest

from bandwatch.markets import MARKETS
from bandwatch.markets.spp.market import Spp
from bandwatch.tariff.aggregation import AggregationKey
from bandwatch.tariff.findings import hourly
from bandwatch.tariff.market import Dependencies
from bandwatch.tariff.results import Evaluation
from tests.support import records as make
from tests.support.engine import Live, differences, replay, values

LEVELS = 6


class Chain(Spp):
    """A resource's reduction is its first reading plus those of the resources whose `node` names it."""

    def dependencies(self, registration, pack):
        return Dependencies(level=int(registration.resource_id[0]))

    def evaluate(self, block, pack, prices):
        evaluation = Evaluation.nothing(len(block.resources))
        for row, (resource, registration) in enumerate(zip(block.resources, block.registrations, strict=True)):
            hour_s = int(block.hours.start_s[row])
            total_mw = float(np.nan_to_num(block.hours.reading_mw[row, 0])) + sum(resource.contributions(hour_s))
            fields = dict.fromkeys(("target_mw", "baseline_mw", "load_mw", "shortfall_mw")) | {"reduction_mw": total_mw}
            onward = {AggregationKey.of_resource_hour(registration.node, hour_s): total_mw}
            finding = hourly("performance", hour_s, fields)
            evaluation.findings.append(
                (row, finding if registration.node == "N" else replace(finding, contributions=onward))
            )
        return evaluation


@pytest.fixture
def records(monkeypatch):
    monkeypatch.setitem(MARKETS, "spp", Chain())
    parents = {"0a": "1", "0b": "1"} | {str(level): str(level + 1) for level in range(1, LEVELS)} | {str(LEVELS): "N"}
    registrations = [make.spp(rid, node=node, meter="output") for rid, node in parents.items()]
    return [*registrations, make.reading(0, 1, "0a"), make.reading(0, 2, "0b"), make.reading(0, 10, "3")]


def test_a_replay_gives_each_result_once_with_all_that_feeds_it(records):
    assert values(replay(records), "performance", "reduction_mw") == [1, 2, 3, 3, 13, 13, 13, 13]


@pytest.mark.parametrize("seed", range(3))
def test_live_results_are_the_same_through_corrections_and_restarts(records, seed):
    records += [make.reading(0, 5, "0a", version=1), make.spp("0b", node="4", meter="output", version=1)]
    random.Random(seed).shuffle(records)
    live = Live(partitions=3)
    for record in records:
        live.feed([record])
        live.restart()
    assert values(live.results, "performance", "reduction_mw") == [5, 2, 5, 5, 15, 17, 17, 17]
    assert differences(live.results, replay(records)) == []


def test_a_contribution_behind_the_window_of_the_resource_that_it_feeds_is_reported(records):
    live = Live()
    live.feed([*records, *make.hours([0] * 3, 9 * make.DAY, "1")])
    live.expire()
    live.feed([make.reading(0, 5, "0a", version=1)])
    assert ["is in no total" in reason for reason in live.rejections] == [True]
