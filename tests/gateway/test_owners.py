"""What a participant's token may write."""

import pytest

from bandwatch.gateway.owners import Owners
from tests.support import records as make
from tests.support.records import at

REGISTERED = [
    make.resource(rid="ours", participant="A"),
    make.resource(rid="theirs", participant="B", group="their bus"),
    make.resource(rid="nobody's"),
    make.aggregate(rid="our aggregate", participant="A"),
    make.aggregate(rid="their aggregate", participant="B"),
    make.site("our site", "our aggregate"),
    make.site("their site", "their aggregate"),
    make.site("waiting", "to come"),
    make.resource(rid="cancelled", participant="B"),
    {"type": "resource", "resource_id": "cancelled", "cancelled": True},
    make.resource(rid="sold", participant="A"),
    make.resource(rid="sold", participant="B", effective_from=at(60)),
    make.resource(rid="bought", participant="B"),
    make.resource(rid="bought", participant="A", effective_from=at(60)),
]


def refusals(*records, complete=True):
    owners = Owners()
    owners.take(REGISTERED)
    owners.is_complete = complete
    return owners.refusals(records, frozenset("A"))


@pytest.mark.parametrize(
    "records",
    [
        [make.reading(0, 1, "ours"), make.reading(0, 1, "our site"), make.deployment(1, rid="ours")],
        [make.reading(0, 1, "new site"), make.site("new site", "new"), make.aggregate(rid="new", participant="A")],
        [make.reading(55, 1, "sold"), make.reading(60, 1, "bought")],
        [make.resource(rid="bought", participant="A", effective_from=at(120))],
        [{"type": "resource", "resource_id": "ours", "cancelled": True}, make.withdrawal("A", 5)],
    ],
)
def test_it_writes_its_own(records):
    assert refusals(*records) == {}


@pytest.mark.parametrize(
    ("record", "cause"),
    [
        *(
            (make.reading(0, 1, name), "resource_id: is not")
            for name in ("theirs", "their site", "nobody's", "unknown")
        ),
        (make.reading(60, 1, "sold"), "resource_id: is not"),
        (make.reading(55, 1, "bought"), "resource_id: is not"),
        (make.told(5, 0, 120, "sold"), "resource_id: is not"),
        (make.told(5, 0, None, "sold", cancelled=True), "resource_id: is not"),
        (make.deployment(1, 120, rid="bought"), "resource_id: is not"),
        *(
            (make.resource(rid=name, participant="A", version=9), "resource_id: is taken")
            for name in ("theirs", "nobody's", "their site", "their bus", "to come", "cancelled", "sold", "bought")
        ),
        (make.resource(rid="theirs", participant="A", effective_from=at(600)), "resource_id: is taken"),
        (make.resource(rid="bought", effective_from=at(60), cancelled=True), "resource_id: is taken"),
        (make.site("their site", "our aggregate"), "resource_id: is taken"),
        (make.site("our site", "their aggregate"), "aggregate: is not"),
        (make.resource(rid="ours", participant="B"), "participant: is not"),
        (make.resource(rid="new"), "participant: is not"),
        (make.resource(rid="ours", participant="A", group="theirs"), "group: is taken"),
        (make.withdrawal("B", 5), "participant: is not"),
        (make.price(5), "type: applies to every participant"),
        (make.rate(5), "type: applies to every participant"),
    ],
)
def test_it_writes_nothing_else(record, cause):
    assert refusals(record)[0].startswith(cause)


def test_it_takes_no_new_id_once_registrations_have_been_lost():
    assert "may be taken" in refusals(make.resource(rid="new", participant="A"), complete=False)[0]
