from bandwatch.records.batch import check_batch
from bandwatch.records.unknown_fields import UnknownFields
from tests.support import records as make

PJM = {"name": "pjm", "method": "fsl", "plc_mw": 5, "loss_factor": 1, "winter_peak_mw": 5, "winter_weather_factor": 1}
RECORDS = [
    make.resource(baseline={"method": "supplied", "adjustmnet": "weather"}),
    make.resource("demand", meter="load", program=PJM | {"plc_mww": 4}),
    make.resource("demand", meter="load", program=PJM),
    make.resource("demand", program={"name": "spp", "plc_mw": 5}),
    make.reading(0, 1, qualty="estimated"),
    make.reading(5, 1, qualty={"nested": 1, "too": 2}),
]


def found_in(records):
    found = UnknownFields()
    found.add(records)
    return found


def test_they_are_counted_at_any_depth():
    batch = check_batch(RECORDS)
    assert (batch.rejections, batch.unknown_fields) == ([], 5)


def test_each_is_named_with_its_count_and_the_nearest_known_field():
    assert found_in(RECORDS).named() == [
        ("telemetry", "qualty", 2, "quality"),
        ("resource", "baseline.adjustmnet", 1, "baseline.adjustment"),
        ("resource", "program.plc_mww", 1, "program.plc_mw"),
        ("resource", "program.plc_mw", 1, None),
    ]


def test_what_is_not_a_record_has_none():
    odd_parts = [make.resource(program=program) for program in (3, [[]], {"name": []}, {"name": "x", "y": 1})]
    assert found_in([None, 3, "type", [], {}, {"type": []}, {"type": "x", "y": 1}, *odd_parts]).named() == []


def test_the_names_kept_are_few_and_short():
    found = found_in([make.reading(0, 1, **{f"{number}{'x' * 5000}": 1}) for number in [*range(250), 0]])
    assert (len(found.named()), found.unnamed, found.named()[0].occurrences) == (100, 150, 2)
    assert max(len(unknown.field) for unknown in found.named()) == 80
