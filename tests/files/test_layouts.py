import io

import pytest

from bandwatch.files.csv_writer import write_csv
from bandwatch.records.inputs import INPUTS
from bandwatch.records.wire import validate
from tests.support import records as make
from tests.support.cases import case_path, read_lines
from tests.support.converting import clock_and_mw, convert, convert_files, pick

AT, NEXT = make.at(0), make.at(15)
BASELINE = {"method": "ten_in_ten", "adjustment": "weather", "set_points": [[60, 1.5], [75, 4]]}
PJM = {
    "name": "pjm",
    "method": "fsl",
    "plc_mw": 2,
    "loss_factor": 1.06,
    "winter_peak_mw": 1.5,
    "winter_weather_factor": 1,
}
SAMPLES = [
    make.resource("drr1", meter="load", baseline=BASELINE, regulation_qualified=True, effective_from=AT),
    make.resource("demand", meter="load", program=PJM),
    make.reading(0, 1.5, minutes=15, quality="estimated", version=2),
    make.reading(0, 1.5, type="generation"),
    make.reading(0, 1.5, type="baseline"),
    make.sample(0.5, 3),
    make.hourly("meter", mwh=7),
    make.hourly("temperature", degrees_f=71.5),
    make.told(20, regulation_mw=1, cause="forecast_peak"),
    make.exemption(2, 30, "trip"),
    make.hourly("award", day_ahead_mwh=3, regulation_credits_usd=12.5, real_time_spinning_mw=4),
    make.hourly("offer", price=100, shutdown_cost_usd=500),
    make.deployment(5, end=make.at(40), test=False),
    make.price(-31.5, market="da"),
    make.price(8, product="spinning"),
    make.rate(0.3),
    make.scarcity("isone", balancing_ratio=0.85),
    make.withdrawal("P", 900, exports_mwh=4),
]


def flat(record):
    parts = {name: value for name, value in record.items() if isinstance(value, dict)}
    inner = {f"{name}.{key}": value for name, part in parts.items() for key, value in part.items()}
    return {name: value for name, value in record.items() if name not in parts} | inner


def as_csv(records):
    stream = io.StringIO()
    write_csv(stream, list({name: None for record in records for name in record}), records)
    return stream.getvalue()


def meaning(records):
    return [validate(record) for record in records]


def test_there_is_a_sample_of_every_type():
    assert {sample["type"] for sample in SAMPLES} == set(INPUTS)


@pytest.mark.parametrize("sample", SAMPLES, ids=lambda sample: sample["type"])
def test_the_contracts_own_titles_tell_the_type(sample):
    untyped = flat({name: value for name, value in sample.items() if name != "type"})
    flags = f"--type {sample['type']}" if sample["type"] in ("generation", "baseline") else ""
    assert meaning(convert(as_csv([untyped]), flags).clean) == meaning([sample])


@pytest.mark.parametrize("spread", [flat, dict])
@pytest.mark.parametrize("case", [None, "worked", "messy-fleet"])
def test_one_table_can_hold_every_type(case, spread):
    records = SAMPLES if case is None else read_lines(case_path(case))
    converted = convert(as_csv(list(map(spread, records)))).clean
    kept = [record for record in zip(meaning(converted), meaning(records), strict=True) if not record[1].cancelled]
    assert [found for found, _ in kept] == [wanted for _, wanted in kept]
    assert pick(converted, "cancelled", "version") == pick(records, "cancelled", "version")


def test_a_fleet_as_an_analyst_types_it():
    content = (
        "Site Name;Type;Pricing Node;Metering;Baseline;Adjustment;Set points;Market;Method;PLC (kW);Loss factor;"
        "Winter peak (kW);Winter weather factor;Regulation qualified;Enrolled;Size (MW)\n"
        "R;DRR1;N;Load;Ten-in-ten;Weather;60:1,5 75:4;;;;;;;Yes;2024-05-01;3\n"
        "R;Demand;N;Load;;;;PJM;FSL;2000;1,06;1500;1;;2024-05-01;3\n"
        "S;Windmill;N;;;;;;;;;;;;2024-05-01;3\n"
        "T;DRR1;N;;;;;;;;;;;Perhaps;2024-05-01;3\n"
    )
    converted = convert(content)
    assert converted.records == [
        {name: value for name, value in r.items() if name != "effective_from"} for r in SAMPLES[:2]
    ]
    assert converted.problems[0] == "-:5: column 14 (Regulation qualified): 'Perhaps' is neither true nor false"
    assert converted.problems[1].startswith("-:4: column 2 (Type): kind: must be 'generator'")
    assert converted.noted("columns that are not read: 'Enrolled', 'Size (MW)'")


def test_a_fleet_in_toml():
    content = """
        [defaults]
        node = "N"
        meter = "load"

        [[resource]]
        id = "R"
        kind = "drr1"
        regulation_qualified = true
        effective_from = 2025-07-15T14:00:00
        baseline = { method = "ten_in_ten", adjustment = "weather", set_points = [[60, 1.5], [75, 4]] }

        [[resource]]
        id = 17
        kind = "Demand"
        program = "spp"
        participnt = "P"

        [[resource]]
        id = "S"
    """
    converted = convert(content, "--timezone EST")
    assert converted.records == [SAMPLES[0], make.resource("demand", "17", meter="load", program={"name": "spp"})]
    assert (converted.problems, converted.noted("'participnt'")) == (["-:19: kind: is missing"], True)
    assert convert(content).problems[0].startswith("-:6: effective_from: 2025-07-15 14:00:00 has no time zone")
    assert convert('[resources.R]\nkind = "generator"\nnode = "N"').clean == [make.resource()]
    assert "is not valid TOML" in convert("[[resource]]\nkind = generator").refusal


@pytest.mark.parametrize(
    ("header", "flags"),
    [
        ("Time,North (kW),South (MW),Total\n", ""),
        (",North_kw,South_mw,Total\n", ""),
        ("Zeit,North,South,Total\n,kW,MW,MW\n", ""),
        ("Time,North,South (MW),Total\n", "--unit kW"),
        ("", ["--header", "time, North kW, South MW, total"]),
    ],
)
def test_a_column_for_each_meter(header, flags):
    converted = convert(f"{header}{AT},1500,2,3.5\n{NEXT},oops,4,4\n{make.at(30)},500,,0.5\n", flags)
    assert pick(converted.records, "resource_id", "mw") == [("North", 1.5), ("North", 0.5), ("South", 2), ("South", 4)]
    assert [": column 2 (North" in problem for problem in converted.problems] == [True]


def test_wide_tables_of_other_types():
    content = f"Hour ending,A,B\n{make.at(60)},30,40\n"
    prices = convert(content, "--type price --unit $/MWh --set market=day-ahead").clean
    assert prices == [make.price(lmp, node=node, market="da") for node, lmp in (("A", 30), ("B", 40))]
    targets = convert(content, "--type instruction --unit MW --layout wide --resource-id other").clean
    assert targets == [make.told(30, rid="A"), make.told(40, rid="B")]


def test_a_row_for_each_day_and_a_column_for_each_quarter_hour():
    records = convert("Meter,Date,Units,00:15,00:30\nA,2025-07-15,kWh,250,500\n", "--timezone UTC --stamp end").clean
    assert clock_and_mw(records) == [("00:00", 1), ("00:15", 2)]


def test_several_measures_in_one_row():
    content = f"Site,Start,Minutes,Load (kW),Generation (kW),Baseline (kW),Target (MW)\nR,{AT},15,1000,200,3000,2\n"
    readings = (("telemetry", 1), ("generation", 0.2), ("baseline", 3))
    expected = [make.reading(0, mw, type=type_, minutes=15) for type_, mw in readings]
    assert convert(content).clean == [*expected, make.told(2, until=15)]
    by_ends = convert(f"Site,End,Output MW,Target MW\nR,{NEXT},1,2\nR,{make.at(30)},1,3\n").clean
    assert by_ends[:3] == [make.told(2, 0, 15), make.told(3, 15, 30), make.reading(0, 1, minutes=15)]
    assert convert(f"Unit,Start,Generation MW\nR,{AT},5\n").clean == [make.reading(0, 5)]


def test_a_utilitys_download_with_inclusive_ends():
    content = (
        'Name,A CUSTOMER\nAddress,"1 MAIN ST, SPRINGFIELD"\nAccount Number,123456\nService,Service 1\n\n'
        "TYPE,DATE,START TIME,END TIME,USAGE,UNITS,COST,NOTES\n"
        "Electric usage,2025-07-15,23:30,23:44,250,kWh,$0.07,\nElectric usage,2025-07-15,23:45,00:00,500,kWh,$0.14,\n"
    )
    assert clock_and_mw(convert(content, "--timezone UTC --resource-id A").clean) == [("23:30", 1), ("23:45", 2)]


@pytest.mark.parametrize(
    ("row", "flags"),
    [
        ("{time},{mw}", "--resource-id R"),
        ("R,{time},{mw}", ""),
        ("{mw}\t{time}\tR", ""),
        ("{time},99,{mw}", "--resource-id R --column value=3"),
        ("7,{time},{mw}", "--column resource_id=1 --resource-id R@*"),
    ],
)
def test_no_header(row, flags):
    content = "\n".join(row.format(time=time, mw=mw) for time, mw in ((AT, 1.5), (NEXT, 2)))
    expected = [make.reading(0, 1.5, minutes=15), make.reading(15, 2, minutes=15)]
    assert convert(content, f"--unit MW {flags}").clean == expected


def test_a_bad_first_row_is_not_taken_for_a_header():
    converted = convert(f"2025-07-15T25:00Z,1\n{AT},2\n{NEXT},3\n", "--unit MW --resource-id R")
    assert (len(converted.records), converted.problems[0][:15]) == (2, "-:1: column 1: ")


def test_titles_that_mean_nothing_to_us_can_be_mapped():
    content = f"Zählpunkt;Ende;Wirkleistung;Spannung\nR;{NEXT};1,5;230\n"
    flags = "--column resource_id=Zählpunkt,end=Ende --column value=wirkleistung --unit MW --interval 15m"
    assert convert(content, flags).clean == [make.reading(0, 1.5, minutes=15)]


def test_dates_alone_are_not_taken_as_midnight():
    content = "Meter,Date,Interval,kW\nA,2025-07-15,1,5\nA,2025-07-15,2,6\n"
    assert "time of day" in convert(content, "--timezone UTC --interval 15").refusal


def test_a_flag_fills_in_and_only_overrules_a_file_that_it_names(tmp_path):
    (tmp_path / "a.csv").write_text(f"id,start,kW\nA,{AT},1\n")
    (tmp_path / "b.csv").write_text(f"start,load\n{AT},1\n")
    files = [*sorted(tmp_path.iterdir()), "--unit", "MW", "--resource-id", "B"]
    filled = convert_files(*files)
    assert pick(filled.clean, "resource_id", "mw") == [("A", 0.001), ("B", 1)]
    assert filled.noted("a.csv: note: the file's own unit stands, kW")
    overruled = convert_files(*files, "--unit", "GW@A.*", "--resource-id", "x@y@a.csv").clean
    assert pick(overruled, "resource_id", "mw") == [("x@y", 1000), ("B", 1)]
    assert convert_files(*files, "--unit", "kW@c.csv").status == 2


@pytest.mark.parametrize(
    "flags", ["--unit kVA", "--timezone Mars", "--interval 0", "--set colour=red", "--encoding zip", "--column x=1"]
)
def test_a_bad_flag_is_wrong_usage(flags):
    assert convert("", flags).status == 2


def test_register_covers_only_what_the_files_do_not():
    content = as_csv([make.resource("drr1", "A"), make.reading(0, 1, "A"), make.reading(0, 1, "B")])
    records = convert(content, "--register kind=drr1,node=N,meter=load --register baseline=forecast").clean
    assert records[3:] == [make.resource("drr1", "B", meter="load", baseline={"method": "forecast"})]
    assert convert(content, "--register kind=drr1").problems == ["--register: node: is missing"]


def test_a_long_table_with_unknown_titles_is_not_taken_as_wide():
    for content in (f"Foo,Time,Bar (kW)\nA,{AT},1\n", f"Foo,Time,Bar (kW)\n1,{AT},1\n2,{AT},1\n"):
        assert "has no resource_id" in convert(content).refusal
    assert "no column of numbers" in convert(f"Time,Foo,Bar\n{AT},high,low\n", "--layout wide").refusal


def test_a_prices_title_names_its_market():
    content = f"Node,Hour beginning,DA LMP,RT LMP\nN,{AT},30,40\n"
    assert "several columns" in convert(content).refusal
    assert convert(content, ["--column", "lmp=DA LMP"]).clean == [make.price(30, market="da")]
    assert convert(content, ["--column", "lmp=RT LMP"]).clean == [make.price(40, market="rt")]


def test_a_limit_on_readings_is_set_only_by_its_full_name():
    assert convert("Site,Kind,Node,Max MW\nR,generator,N,9\n").clean == [make.resource()]
    named = convert("Site,Kind,Node,Validation max kW\nR,generator,N,9000\n").clean
    assert named == [make.resource(validation={"max_mw": 9})]


def test_flags_for_a_file_of_events_leave_loads_and_deployments_alone():
    assert convert(f"Site,Start,Load MW\nR,{AT},1\n", "--type instruction").clean == [make.reading(0, 1)]
    assert convert(f"Site,Deployment,Start,MW\nR,d1,{AT},5\n", "--interval 15").clean == [make.deployment(5, 0)]


def test_a_meter_that_starts_with_bad_values_is_still_a_meter():
    converted = convert(f"Time,A (MW),B (MW)\n{AT},1,offline\n{NEXT},1,offline\n")
    assert (len(converted.records), len(converted.problems)) == (2, 2)


def test_flags_come_from_the_environment_too(monkeypatch):
    monkeypatch.setenv("BANDWATCH_RESOURCE_ID", "Plant 1")
    monkeypatch.setenv("BANDWATCH_UNIT", "kW")
    assert convert(f"{AT},1000\n").clean == [make.reading(0, 1, "Plant 1")]


def test_a_table_of_sites_needs_no_kind_or_node():
    content = (
        "Site,Site name,Aggregate,Contact,Nominated kW,Baseline,Meter,Enrolled,Retired\n"
        '007,Bakery,North,"Ann, 555 0101",120,ten in ten,load,,\n'
        "007,Bakery,South,,80,ten in ten,load,2025-07-15,\n"
        "007,,South,,,,,2025-08-01,yes\n"
    )
    site = {"type": "resource", "resource_id": "007", "kind": "site", "aggregate": "South"}
    bakery = site | {"name": "Bakery", "meter": "load", "baseline": {"method": "ten_in_ten"}}
    assert convert(content, "--timezone EST").records == [
        bakery | {"aggregate": "North", "contact": "Ann, 555 0101", "nominated_mw": 0.12},
        bakery | {"nominated_mw": 0.08, "effective_from": "2025-07-15T05:00:00Z"},
        site | {"retired": True, "effective_from": "2025-08-01T05:00:00Z"},
    ]


@pytest.mark.parametrize("content", ["Name,Kind,Node\nR,drr1,N\n", "Name,Aggregate\nR,North\n"])
def test_with_no_other_id_a_name_is_the_id(content):
    assert [(record["resource_id"], record.get("name")) for record in convert(content).records] == [("R", None)]


def test_a_sites_row_may_say_when_it_joins_and_leaves():
    content = 'Site,Aggregate,Contact,Joined,Left\na,N,"Ann\n555",2025-06-01,2025-08-01\nb,N,,2025-06-01,2025-05-01\n'
    converted = convert(content, "--timezone UTC")
    assert [(r["contact"], r["effective_from"], r.get("retired")) for r in converted.records] == [
        ("Ann 555", "2025-06-01T00:00:00Z", None),
        ("Ann 555", "2025-08-01T00:00:00Z", True),
    ]
    assert converted.problems == ["-:4: the site leaves at 2025-05-01T00:00:00Z, which is not after it joins"]
