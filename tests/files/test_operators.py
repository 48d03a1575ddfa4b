"""Made-up files in the operators' layouts, for what the real ones do not show."""

import pytest

from tests.support.converting import clock_and_mw, convert, convert_files, pick, workbook

HOURS = ",".join(f"HE {hour}" for hour in range(1, 25))
MISO = f"""Real-Time Market LMPs
03/09/2025

,,,All Hours-Ending are Eastern Standard Time (EST)
Node,Type,Value,{HOURS}
A.HUB,Hub,LMP,{",".join(map(str, range(24)))}
A.HUB,Hub,MCC{",-.5" * 24}
"""
PJM = """datetime_beginning_utc,datetime_beginning_ept,pnode_id,pnode_name,type,total_lmp_rt,row_is_current,version_nbr
7/1/2025 4:00:00 PM,7/1/2025 12:00:00 PM,11,MILL,LOAD,30.5,True,2
7/1/2025 4:00:00 PM,7/1/2025 12:00:00 PM,11,MILL,LOAD,99,False,1
7/1/2025 4:05:00 PM,7/1/2025 12:05:00 PM,12,MILL,GEN,31,True,1
"""
AEMO_TITLE = "C,NEMP.WORLD,DISPATCHIS,AEMO,PUBLIC,2025/07/01,00:00:00,1,,1\n"
AEMO_UNITS = (
    "I,DISPATCH,UNIT_SOLUTION,5,SETTLEMENTDATE,DUID,INTERVENTION,INITIALMW,TOTALCLEARED,RAMPDOWNRATE,RAMPUPRATE\n"
)
AEMO_END = 'C,"END OF REPORT",9\n'


def iso_new_england(date, labels):
    return (
        '"C","Day-Ahead Energy Market Hourly LMP Report"\n'
        '"H","Date","Hour Ending","Location ID","Location Name","Locational Marginal Price"\n'
        '"H","Date","HE","String","String","Number"\n'
        + "".join(f'"D","{date}","{label:02}","4000",".H.HUB",{n}\n' for n, label in enumerate(labels))
        + '"T","9 lines"\n'
    )


def aemo_units(*rows):
    return AEMO_TITLE + AEMO_UNITS + "".join(f'D,DISPATCH,UNIT_SOLUTION,5,"2025/07/01 {r}\n' for r in rows) + AEMO_END


def hours_and_prices(records):
    return [(int(record["interval_start"][11:13]), record["lmp"]) for record in records]


def test_miso_keeps_standard_time_on_the_day_that_clocks_change():
    records = convert(MISO).clean
    assert hours_and_prices(records) == [((5 + n) % 24, n) for n in range(24)]
    assert set(pick(records, "node", "market", "minutes")) == {("A.HUB", "rt", 60)}
    assert records[0]["interval_start"] == "2025-03-09T05:00:00Z"
    assert convert(workbook(Sheet=[line.split(",") for line in MISO.splitlines()])).clean == records


def test_flags_meant_for_other_files_do_not_change_a_report():
    flags = "--timezone UTC --date-order dmy --unit $/kWh --stamp beginning --interval 5 --set market=da --type meter"
    for report in (MISO, PJM):
        assert convert(report, f"{flags} --decimal comma").clean == convert(report).clean


def test_a_report_that_has_lost_its_heading_asks_for_it():
    bare = MISO[MISO.index("Node") :]
    assert "--set date=" in convert(bare).refusal
    assert "--set market=" in convert(bare, "--set date=2025-03-09").refusal
    assert convert(bare, "--set date=2025-03-09,market=rt").clean == convert(MISO).clean


def test_pjm_gives_current_rows_under_ids_since_names_repeat():
    assert pick(convert(PJM).clean, "node", "interval_start", "minutes", "lmp", "version") == [
        ("11", "2025-07-01T16:00:00Z", None, 30.5, 2),
        ("12", "2025-07-01T16:05:00Z", None, 31, 1),
    ]
    assert convert(PJM, "--column node=pnode_name").clean[0]["node"] == "MILL"
    one_time = PJM[: PJM.index("7/1/2025 4:05")]
    assert "--interval" in convert(one_time).refusal
    assert pick(convert(one_time.replace("_rt", "_da")).clean, "market", "minutes") == [("da", 60)]


@pytest.mark.parametrize(
    ("date", "labels", "first_utc"),
    [("11/02/2025", [1, 2, "02X", 3], 4), ("03/09/2025", [1, 2, 4, 5], 5), ("03/09/2025", [1, 3, 4, 5], 5)],
)
def test_iso_new_england_on_the_days_that_clocks_change(date, labels, first_utc):
    records = convert(iso_new_england(date, labels)).clean
    assert hours_and_prices(records) == [(first_utc + n, n) for n in range(4)]
    assert {record["market"] for record in records} == {"da"}


def test_spp_by_five_minutes_is_real_time():
    content = "Interval,GMTIntervalEnd,Settlement Location,Pnode,LMP\n07/01/2025 11:05:00,07/01/2025 16:05:00,A,B,-2\n"
    assert convert(content).clean == [
        {"type": "price", "node": "A", "interval_start": "2025-07-01T16:00:00Z", "market": "rt", "lmp": -2}
    ]


def test_aemo_pairs_rows_in_any_order_and_across_files(tmp_path):
    (tmp_path / "a").write_text(aemo_units('10:15:00",U,0,30,20,60,120', '10:30:00",U,0,70,70,60,120'))
    (tmp_path / "b").write_text(
        aemo_units(
            '10:10:00",U,1,20,30,60,120',
            '10:10:00",U,0,999,999,60,120',
            '10:05:00",U,0,10,20,60,120',
            '10:05:00",U,0,10,20,60,120',
        )
    )
    records = convert_files(tmp_path / "a", tmp_path / "b").clean
    assert clock_and_mw([r for r in records if r["type"] == "telemetry"]) == [("00:00", 15), ("00:05", 25)]
    assert {(r["interval_start"][11:16], r["target_mw"], r["ramp_mw_per_min"]) for r in records if "mw" not in r} == {
        ("00:00", 20, 2),
        ("00:05", 30, 2),
        ("00:10", 20, 1),
        ("00:25", 70, 2),
    }


def test_aemo_names_what_it_leaves_out():
    other = "I,DISPATCH,CONSTRAINT,5,SETTLEMENTDATE,RHS\nD,DISPATCH,CONSTRAINT,5,2025/07/01 10:05:00,4\n"
    assert "holds none of the AEMO tables" in convert(AEMO_TITLE + other + AEMO_END).refusal
    units = aemo_units('10:05:00",U,0,10,x,60,120', '10:10:00",U,0,10,20,60,120', '10:15:00",U,0,1')
    converted = convert(AEMO_TITLE + other + units.removesuffix(AEMO_END))
    assert converted.problems == [
        "-:6: column 9 (TOTALCLEARED): 'x' is not a number",
        "-:8: the row has 8 cells where 11 are expected",
    ]
    assert (len(converted.records), converted.noted("CONSTRAINT"), converted.noted("cut short")) == (1, True, True)
