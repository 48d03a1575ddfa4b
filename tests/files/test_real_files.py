"""Other people's files, unedited. Expected values are read from them by the standard library, or stand in them."""

import csv
import json
import re
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from tests.support.cases import case_faults, case_path, read_lines
from tests.support.converting import convert_files, pick
from tests.support.processes import bandwatch
from tests.support.shared_files import shared_file

PACIFIC = ["--timezone", "America/Los_Angeles", "--resource-id", "office"]
HOUR = timedelta(hours=1)


def data(name):
    return shared_file(f"data/{name}")


def rows_of(path):
    return list(csv.reader(path.read_text().splitlines()))


def utc(text, form, zone=UTC, shift=timedelta()):
    return f"{datetime.strptime(text, form).replace(tzinfo=zone).astimezone(UTC) + shift:%Y-%m-%dT%H:%M:%SZ}"


def hourly_prices(path, market):
    converted = convert_files(path)
    assert (set(pick(converted.clean, "type", "market", "minutes")), converted.notes) == ({("price", market, 60)}, [])
    return pick(converted.records, "node", "interval_start", "lmp")


def replayed(*arguments):
    run = bandwatch("replay", *arguments, "--format", "jsonl")
    assert run.returncode == 0, run.stderr
    return [json.loads(line) for line in run.stdout.splitlines()]


def test_miso():
    path = data("miso/20260714_da_expost_lmp.csv")
    prices = hourly_prices(path, "da")
    assert ("ILLINOIS.HUB", "2026-07-15T00:00:00Z", 624.28) in prices  # HE 20
    assert prices == [
        (row[0], utc("07/14/2026", "%m/%d/%Y", shift=(5 + n) * HOUR), float(lmp))
        for row in rows_of(path)[5:]
        if row[2] == "LMP"
        for n, lmp in enumerate(row[3:])
    ]


def test_pjm_through_both_clock_changes():
    path = data("pjm/rt_hrl_lmps.csv")
    prices = hourly_prices(path, "rt")
    assert {("48592", "2025-11-02T05:00:00Z", 42.37), ("48592", "2025-11-02T06:00:00Z", 42.01)} <= set(prices)
    assert prices == [(row[2], utc(row[0], "%m/%d/%Y %I:%M:%S %p"), float(row[9])) for row in rows_of(path)[1:]]


def test_iso_new_england():
    path = data("isone/lmp_rt_final_20260602.csv")
    prices = hourly_prices(path, "rt")
    assert prices[-1] == (".Z.NEMASSBOST", "2026-06-03T03:00:00Z", 42.82)
    rows = [row for row in rows_of(path) if row[0] == "D"]
    assert prices == [(row[4], utc(row[1], "%m/%d/%Y", shift=(int(row[2]) + 3) * HOUR), float(row[6])) for row in rows]


def test_spp_on_a_23_hour_day():
    path = data("spp/DA-LMP-SL-202203130100.csv")
    prices = hourly_prices(path, "da")
    assert (prices[4], len({start for _, start, _ in prices})) == (("AEC", "2022-03-13T07:00:00Z", 21.7098), 23)
    assert prices == [
        (row[2], utc(row[1], "%m/%d/%Y %H:%M:%S", shift=-HOUR), float(row[4])) for row in rows_of(path)[1:]
    ]


@pytest.mark.parametrize(
    ("name", "titles", "flags"),
    [
        (
            "pjm/rt_hrl_lmps.csv",
            "x,start,node,a,b,c,d,e,f,lmp,g,h,i,j",
            ["EPT", "--repeated-hour", "in-order", "--date-order", "mdy"],
        ),
        ("spp/DA-LMP-SL-202203130100.csv", "hour ending,x,node,a,lmp,b,c,d", ["CPT"]),
    ],
)
def test_an_operators_local_times_come_to_its_own_utc(tmp_path, name, titles, flags):
    (tmp_path / "local.csv").write_text(titles + "\n" + data(name).read_text().partition("\n")[2])
    local = convert_files(tmp_path / "local.csv", "--timezone", *flags).clean
    fields = ("node", "interval_start", "minutes", "lmp")
    assert sorted(pick(local, *fields)) == sorted(pick(convert_files(data(name)).clean, *fields))


def test_green_button_on_a_25_hour_day():
    path = data("green_button/pge_espi_2019-11-02.xml")
    records = convert_files(path).clean
    milliwatt_hours = re.findall(r"<ns0:value[^>]*>(\d+)<", path.read_text())
    assert [record["mw"] for record in records] == pytest.approx([int(value) / 1e9 for value in milliwatt_hours])
    starts = [utc("2019-11-02 07", "%Y-%m-%d %H", shift=n * HOUR) for n in range(24 + 25)]
    assert pick(records, "resource_id", "minutes", "interval_start") == [("5391320451", 60, at) for at in starts]


@pytest.mark.parametrize("name", ["PUBLIC_DVD_{}_202407010000.CSV", "PUBLIC_ARCHIVE_{}_FILE01_202408010000.CSV"])
def test_aemo(name):
    def rows(table):
        _, header, *body, _ = rows_of(data(f"aemo/{name.format(table)}"))
        for row in (dict(zip(header, cells, strict=True)) for cells in body):
            yield row, utc(row["SETTLEMENTDATE"], "%Y/%m/%d %H:%M:%S", shift=-10 * HOUR - HOUR / 12)

    prices = convert_files(data(f"aemo/{name.format('DISPATCHPRICE')}")).clean
    wanted = [(row["REGIONID"], start, float(row["RRP"])) for row, start in rows("DISPATCHPRICE")]
    assert pick(prices, "node", "interval_start", "lmp") == wanted
    records = convert_files(data(f"aemo/{name.format('DISPATCHLOAD')}")).clean
    records.sort(key=lambda record: record["type"])
    assert sorted(pick(records[:2880], "resource_id", "interval_start", "target_mw", "ramp_mw_per_min")) == sorted(
        (row["DUID"], start, float(row["TOTALCLEARED"]), {"AGLHAL": 12, "HDWF2": 21}[row["DUID"]])
        for row, start in rows("DISPATCHLOAD")
    )
    # Two units, and two runs of days, each of whose last intervals has no reading at its end.
    assert [record["type"] for record in records[2880:]] == ["telemetry"] * (2880 - 4)


def test_replay_of_aemos_own_files_gives_the_expected_results(tmp_path):
    rates = [record for record in read_lines(case_path("aemo-five-days")) if record["type"] == "charge_rate"]
    (tmp_path / "rates.csv").write_text("Hour start,Rate\n" + "".join(f"{r['hour_start']},0.25\n" for r in rates))
    flags = ["--register", "kind=generator,node=SA1", "--set", "ramp_mw_per_min=0@*LOAD*"]
    results = replayed(*sorted(data("aemo").iterdir()), tmp_path / "rates.csv", *flags)
    days = [r for r in results if "2024-07-29" < r.get("hour_start", r.get("interval_start", "")) < "2024-08-04"]
    # The expected results are of five days, and were computed with no prices.
    faults = case_faults("aemo-five-days", [r for r in days if not r.get("charge_type", "").endswith("_energy")])
    # Their input was rounded to four decimals.
    assert [fault for fault in faults if len(fault) < 4 or fault[3] != pytest.approx(fault[2], abs=1e-4)] == []


def test_lbnl_by_the_quarter_hour_with_its_gaps():
    path, zone = data("lbnl/test_kw.csv"), ZoneInfo("America/Los_Angeles")
    records = convert_files(path, *PACIFIC, "--unit", "kW", "--stamp", "end").clean
    assert pick(records[:1], "interval_start", "minutes", "mw") == [("2013-08-01T06:45:00Z", 15, 0.005168)]
    assert pick(records, "interval_start", "mw") == [
        (utc(time, "%Y-%m-%d %H:%M:%S", zone, -HOUR / 4), pytest.approx(float(kw) / 1000))
        for time, kw in rows_of(path)
        if kw != "nan"
    ]


def test_lbnl_temperatures():
    path, zone = data("lbnl/test_temp.csv"), ZoneInfo("America/Los_Angeles")
    records = convert_files(path, *PACIFIC, "--unit", "F").clean
    wanted = [(utc(time, "%Y-%m-%d %H:%M:%S", zone), float(degrees)) for time, degrees in rows_of(path)]
    assert pick(records, "hour_start", "degrees_f") == wanted


@pytest.mark.slow
def test_lbnl_by_twenty_seconds_gives_the_independently_made_means():
    records = convert_files(data("lbnl/load_20s.csv"), *PACIFIC, "--unit", "kW", "--min-coverage", "0").clean
    wanted = [record for record in read_lines(case_path("lbnl-office")) if record["type"] == "telemetry"]
    assert [record["interval_start"] for record in records] == [record["interval_start"] for record in wanted]
    assert [record["mw"] for record in records] == pytest.approx([record["mw"] for record in wanted], abs=5.1e-7)


@pytest.mark.slow
def test_replay_of_lbnls_own_files_gives_the_expected_results():
    flags = ["--unit", "kW", "--min-coverage", "0", "--type", "instruction@*days*", "--set", "target_mw=0.005"]
    flags += ["--register", "kind=drr1,node=N,meter=load,baseline=ten_in_ten,baseline.adjustment=symmetric"]
    results = replayed(data("lbnl/load_20s.csv"), data("lbnl/test_dr_days.csv"), *PACIFIC, *flags)
    assert case_faults("lbnl-office", results) == []


#: For each example that gives records: each one's start, and its value in MW or $/MWh.
OPENADR_READ = {
    "event_L0525": [("2023-02-10T00", 170)],
    "event_L0553": [("2023-02-10T00", 170)],
    "event_L0682": [("2025-06-25T00", 170), ("2025-06-25T01", 30), ("2025-06-25T02", 110)],
    "event_L0752": [("2023-02-10T00", 170), ("2023-02-10T01", 220), ("2023-02-10T02", 220)],
    "event_L1075": [("2023-02-10T00", 170)],
    "event_L1130": [("2023-02-10T00", 170)],
    "event_L1313": [("2025-03-14T00", 2)],
    "event_L1385": [("2023-02-10T00", 170), ("2023-02-10T01", 30)],
    "event_L1614": [("2025-03-14T00", 0)],
    "event_L1974": [("2023-02-10T00", 0.0005)],
    "report_L1904": [("2023-02-10T00", 0.00004)],
}
OPENADR_FAULTY = {"report_L1167": "has no start", "report_L1471": "USAGE stands twice in one interval"}
OPENADR_MAPPED = {"PRICE", "SIMPLE", "DISPATCH_SETPOINT", "USAGE", "DATA_QUALITY"}


def test_each_openadr_example_is_read_or_refused_by_name():
    examples = sorted(data("openadr3/examples").iterdir())
    assert {path.stem for path in examples} > OPENADR_READ.keys()
    for path in examples:
        converted = convert_files(path, "--resource-id", "R", "--set", "node=N,target_mw=2", "--unit", "$/kWh")
        values = [(r["interval_start"][:13], r.get("lmp", r.get("target_mw", r.get("mw")))) for r in converted.records]
        assert values == OPENADR_READ.get(path.stem, []), path
        unmapped = set(re.findall(r'"type": "(\w+)"', path.read_text())) - OPENADR_MAPPED
        causes = [f"'{type_}' is not mapped" for type_ in unmapped] + [OPENADR_FAULTY.get(path.stem)]
        causes = list(filter(None, causes))
        assert len(converted.problems) == len(causes), (path, converted.problems)
        assert all(cause in "".join(converted.problems) for cause in causes), path
        assert converted.records or converted.problems or converted.notes, path
