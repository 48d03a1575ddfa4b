"""Made-up exports of utilities and operators. 250 kWh in a quarter of an hour is 1 MW."""

import io
import random
import sys
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import pyarrow.parquet
import pytest
from click.testing import CliRunner

from bandwatch.cli.convert import convert as command
from tests.files.test_cases import FOLDER, assert_records_or_a_clear_error, damaged
from tests.files.test_green_button import T0_S, channel, feed
from tests.files.test_operators import MISO
from tests.support.converting import clock_and_mw, convert, convert_files, pick, workbook, zipped

UTC = "--timezone UTC --resource-id A"
DAY = "2025-07-15"
#: Each gives 1 MW from 19:00 UTC and 2 MW from 19:15.
TWO_QUARTERS = {
    "hour title": f"Hour beginning,kWh\n{DAY} 19:00,250\n{DAY} 19:15,500",
    "hour ending title": f"Date,Hour Ending,kWh\n{DAY},19:15,250\n{DAY},19:30,500",
    "unit column": f"Start,kWh,UOM\n{DAY} 19:00,1000,kW\n{DAY} 19:15,2000,kW",
    "reactive rows": f"Start,Value,Units\n{DAY} 19:00,250,kWh\n{DAY} 19:00,9,kVARh\n{DAY} 19:15,500,kWh",
    "length in seconds": f"Start,Duration,kWh\n{DAY} 19:00,900,250\n{DAY} 19:15,900,500",
    "clock range": f"Date,Time,kWh\n{DAY},19:00-19:15,250\n{DAY},19:15-19:30,500",
    "clock range, 12 hours": f"Date,Period,kWh\n{DAY},7:00 PM - 7:14 PM,250\n{DAY},7:15 PM - 7:29 PM,500",
    "range, one date": f"Interval,kWh\n{DAY} 19:00 - 19:15,250\n{DAY} 19:15 - 19:30,500",
    "range, two dates": "MTU,kWh\n15.07.2025 19:00 - 15.07.2025 19:15,250\n15.07.2025 19:15 - 15.07.2025 19:30,500",
    "ISO range": f"Period,kWh\n{DAY}T19:00Z/{DAY}T19:15Z,250\n{DAY}T19:15Z/{DAY}T19:30Z,500",
    "offset, no range": f"Time,kWh\n{DAY} 14:00-05:00,250\n{DAY} 14:15-05:00,500",
    "hour and minute": f"Date,Hour,Minute,kWh\n{DAY},19,0,250\n{DAY},19,15,500",
    "hour title, epoch": f"Hour,kWh\n{T0_S},250\n{T0_S + 900},500",
    "empty export": f"Start,Import kWh,Export kWh\n{DAY} 19:00,250,\n{DAY} 19:15,500,",
    "whole numbers with a point": f"Date,Time,kWh\n{DAY},1900.0,250\n{DAY},1915.0,500",
    "HHMM": "Date,Time,kWh\n20250715,1900,250\n20250715,1915,500",
    "MV-90, saved again": "RECORDER ID,DATE,HOUR,IN,UN,KWH\nR,71525,1915,15,KWH,250\nR,71525,1930,15,KWH,500",
    "MV-90, channels": "RECORDER ID,DATE,HOUR,IN,UN,KW,KVAR\nR,071525,1915,15,KW,1000,5\nR,071525,1930,15,KW,2000,5",
    "flow columns": f"Start,IMPORT (kWh),EXPORT (kWh)\n{DAY} 19:00,300,50\n{DAY} 19:15,500,0",
    "signed export": f"Start,kWh Delivered,kWh Received\n{DAY} 19:00,300,-50\n{DAY} 19:15,500,0",
    "net column": f"Start,Consumption kWh,Generation kWh,Net kWh\n{DAY} 19:00,300,50,250\n{DAY} 19:15,500,0,500",
    "flow rows": f"Start,Channel,kWh\n{DAY} 19:00,Received,50\n{DAY} 19:00,Delivered,300\n"
    f"{DAY} 19:15,Delivered,500\n{DAY} 19:15,Received,0",
    "flow rows by day": f"Date,Direction,Units,19:00,19:15\n{DAY},Import,kWh,300,500\n{DAY},Export,kWh,50,0",
    "lone export": f"Start,Export kWh\n{DAY} 19:00,250\n{DAY} 19:15,500",
    "final first": f"Start,kWh,Status\n{DAY} 19:00,250,Final\n{DAY} 19:00,9,Preliminary\n{DAY} 19:15,500,Final",
    "late stamps": f"Start,kWh\n{DAY} 19:00:04,250\n{DAY} 19:15:02,500",
    "no reading": f"Start,kWh\n{DAY} 19:00,250\n{DAY} 19:15,500\n{DAY} 19:30,NO DATA",
    "899 seconds": feed(channel([250, 500])).replace("<duration>900", "<duration>899"),
    "Duke": "<entry><IntervalBlock><interval><servicePointId>6</servicePointId><unitOfMeasure>kWH</unitOfMeasure>"
    "<secondsPerInterval>900</secondsPerInterval></interval>"
    + "".join(
        f"<IntervalReading><timePeriod><start>{T0_S + 900 * n}</start></timePeriod>"
        f"<value>{kwh}</value></IntervalReading>"
        for n, kwh in enumerate(("250.0", "500.00"))
    )
    + "</IntervalBlock></entry>",
}
ERCOT = (
    "DeliveryDate,DeliveryHour,DeliveryInterval,SettlementPointName,SettlementPointType,SettlementPointPrice,DSTFlag\n"
)
#: The text, and each price's start in UTC, minutes, market and value.
PRICES = {
    "MISO weekly": (
        "Weekly Real-Time 5-Min LMP\n\nMKTHOUR_EST,PNODENAME,LMP,CON_LMP,LOSS_LMP\n"
        "07/01/2025 14:05,N,30,1,1\nMISO makes no warranties",
        [("19:05", 5, "rt", 30)],
    ),
    "MISO 5 minutes": (f"INTERVAL,CPNODE,LMP,MLC,MCC\n{DAY}T14:05:00,N,30,1,1", [("19:00", 5, "rt", 30)]),
    "ERCOT, repeated hour": (
        f"{ERCOT}11/02/2025,2,4,N,LZ,30,N\n11/02/2025,2,4,N,LZEW,99,N\n11/02/2025,2,1,N,LZ,40,Y",
        [(f"06:{m}", 5, "rt", 30) for m in (45, 50, 55)] + [(f"07:{m:02}", 5, "rt", 40) for m in (0, 5, 10)],
    ),
    "ERCOT day-ahead": (
        "DeliveryDate,HourEnding,SettlementPoint,SettlementPointPrice,DSTFlag\n"
        "11/02/2025,01:00,N,20,N\n11/02/2025,02:00,N,30,N\n11/02/2025,02:00,N,40,Y\n11/02/2025,24:00,N,50,N",
        [("05:00", 60, "da", 20), ("06:00", 60, "da", 30), ("07:00", 60, "da", 40), ("05:00", 60, "da", 50)],
    ),
    "ERCOT dispatch": (
        "SCEDTimestamp,RepeatedHourFlag,SettlementPoint,LMP\n07/01/2025 14:00:19,N,N,30",
        [("19:00", 5, "rt", 30)],
    ),
    "AEMO": (
        "REGION,SETTLEMENTDATE,TOTALDEMAND,RRP,PERIODTYPE\nSA1,2025/07/01 10:05:00,1500,30,TRADE",
        [("00:00", 5, "rt", 30)],
    ),
    "AEMO, intervention": (
        "SETTLEMENTDATE,REGIONID,INTERVENTION,RRP\n2025-07-01 10:05:00,SA1,0,30\n2025-07-01 10:05:00,SA1,1,99",
        [("00:00", 5, "rt", 30)],
    ),
    "CAISO": (
        "INTERVALSTARTTIME_GMT,INTERVALENDTIME_GMT,NODE,MARKET_RUN_ID,LMP_TYPE,MW\n"
        + "".join(f"{DAY}T19:00:00-00:00,{DAY}T20:00:00-00:00,N,DAM,{part}\n" for part in ("LMP,30", "MCC,1")),
        [("19:00", 60, "da", 30)],
    ),
    "gridstatus, ERCOT": (
        ",Interval Start,Interval End,Location,Location Type,Market,SPP\n"
        f"0,{DAY} 14:00:00-05:00,{DAY} 15:00:00-05:00,N,Trading Hub,DAY_AHEAD_HOURLY,30",
        [("19:00", 60, "da", 30)],
    ),
    "gridstatus, hosted": (
        "interval_start_utc,interval_end_utc,market,location,location_type,lmp,energy,congestion,loss\n"
        f"{DAY}T19:00:00+00:00,{DAY}T19:05:00+00:00,REAL_TIME_5_MIN,N,Hub,30,28,1,1",
        [("19:00", 5, "rt", 30)],
    ),
}


def register(reads):
    """From each quarter-hour's read in kWh, or None where there is no row."""
    rows = [f"{T0_S + 900 * n},{kwh}\n" for n, kwh in enumerate(reads) if kwh is not None]
    random.Random(1).shuffle(rows)
    return "Time,kWh\n" + "".join(rows)


def parquet():
    first = datetime(2025, 11, 2, 1, tzinfo=ZoneInfo("America/Chicago"))
    starts = [first, first.replace(fold=1), first + timedelta(hours=1)]
    times = pyarrow.timestamp("ns", "America/Chicago")
    frame = {
        "Interval Start": pyarrow.array(starts, times),
        "Interval End": pyarrow.array([*starts[1:], first + timedelta(hours=2)], times),
        "Market": pyarrow.array(["DAY_AHEAD_HOURLY"] * 3).dictionary_encode(),
        "Location": ["N"] * 3,
        "LMP": pyarrow.array([30.1, 1.234, float("nan")], "float32"),
    }
    pyarrow.parquet.write_table(pyarrow.table(frame), saved := io.BytesIO())
    return saved.getvalue()


@pytest.mark.parametrize("name", TWO_QUARTERS)
def test_two_quarter_hours(name):
    records = convert(TWO_QUARTERS[name], UTC).clean
    assert (clock_and_mw(records), pick(records, "minutes")) == ([("19:00", 1), ("19:15", 2)], [(15,), (15,)])


@pytest.mark.parametrize("name", PRICES)
def test_an_operators_prices(name):
    content, expected = PRICES[name]
    found = [(r["interval_start"][11:16], r.get("minutes", 5), r["market"], r["lmp"]) for r in convert(content).clean]
    assert found == expected


def test_intervals_that_are_numbered_through_a_day_of_25_hours():
    content = "Date,Interval,MW\n" + "".join(f"2025-11-02,{n},{n}\n" for n in range(1, 101))
    records = convert(content, "--timezone CPT --resource-id A").clean
    assert pick([records[0], records[-1]], "interval_start", "minutes", "mw") == [
        ("2025-11-02T05:00:00Z", 15, 1),
        ("2025-11-03T05:45:00Z", 15, 100),
    ]


@pytest.mark.parametrize(("clock", "day"), [("19:00", "2015-01-11"), ("1900", "2015-04-20")])
def test_five_digits_are_a_serial_unless_the_time_is_packed_too(clock, day):
    records = convert(f"Date,Time,MW\n42015,{clock},1", UTC).clean
    assert pick(records, "interval_start") == [(f"{day}T19:00:00Z",)]


def test_aemos_plain_table_of_units():
    rows = "2025/07/01 10:05:00,U,1,10,20\n2025/07/01 10:05:00,U,0,90,90\n2025/07/01 10:10:00,U,0,20,30"
    records = convert(f"SETTLEMENTDATE,DUID,INTERVENTION,INITIALMW,TOTALCLEARED\n{rows}").clean
    found = {(r["interval_start"][11:16], r.get("mw"), r.get("target_mw")) for r in records}
    assert found == {("00:00", 15, None), ("00:00", None, 20), ("00:05", None, 30)}


def test_parquet_keeps_both_passes_of_a_repeated_hour(monkeypatch):
    content = parquet()
    expected = [("2025-11-02T06:00:00Z", "da", 30.1), ("2025-11-02T07:00:00Z", "da", 1.234)]
    assert pick(convert(content).clean, "interval_start", "market", "lmp") == expected
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    assert "bandwatch[parquet]" in convert(content).refusal


@pytest.mark.parametrize(
    ("reads", "expected_mw"),
    [
        ([99_500, 99_750, 0, 250], [1, 1, 1]),
        ([99_400, 99_650, 99_900, 150, 400], [1, 1, 1, 1]),
        ([48_000, 48_250, 10, 260, 510], [1, None, 1, 1]),
        ([48_000, 48_250, None, 49_250, 49_500], [1, 2, 2, 1]),
        ([48_000, 48_250, 0, 0, 49_000, 49_250, 49_500], [1, 1, 1, 1, 1, 1]),
        ([48_000, 48_250, 48_500, 7, 49_000, 49_250], [1, 1, None, None, 1]),
        ([48_000, 48_250, *[None] * 4, 49_500, 49_750], [1, *[None] * 5, 1]),
    ],
    ids=["rollover to zero", "rollover", "reset", "short gap", "failed reads", "bad read", "long gap"],
)
def test_a_running_count(reads, expected_mw):
    records = convert(register(reads), f"{UTC} --cumulative").clean
    starts = [f"{19 + n // 4}:{n % 4 * 15:02}" for n in range(len(expected_mw))]
    assert clock_and_mw(records) == [pair for pair in zip(starts, expected_mw, strict=True) if pair[1] is not None]


def test_energy_that_is_spread_over_a_gap_is_an_estimate():
    records = convert(register([48_000, 48_250, None, 49_250]), f"{UTC} --cumulative").clean
    assert pick(records, "quality") == [(None,), ("estimated",), ("estimated",)]


@pytest.mark.parametrize("reads", [[48_000, 48_001, 48_003, 48_004], [9995, 9996, 9997, 9999, 0.5, 1, 2, 3]])
def test_a_running_count_is_refused_without_the_flag(reads):
    assert "give --cumulative" in convert(register(reads), f"{UTC} --interval 15").refusal


def test_two_running_counts_are_netted():
    content = f"Time,Import kWh,Export kWh\n{DAY} 19:00,9000,500\n{DAY} 19:15,9300,550\n{DAY} 19:30,9800,550"
    assert clock_and_mw(convert(content, f"{UTC} --cumulative").clean) == [("19:00", 1), ("19:15", 2)]


def test_import_with_no_export_beside_it_stays_missing():
    converted = convert(f"Start,Import kW,Export kW\n{DAY} 19:00,1000,0\n{DAY} 19:15,500,", UTC)
    assert (clock_and_mw(converted.clean), converted.noted("only one of import and export")) == ([("19:00", 1)], True)


def test_files_that_disagree_are_counted():
    files = {name: f"Start,MW\n{DAY} 19:00,1\n{DAY} 19:15,{mw}\n{DAY} 19:30,{mw}" for name, mw in (("a", 2), ("b", 3))}
    assert convert(zipped(files), UTC).noted("-/b: note: disagrees with -/a on 2 intervals")
    assert not convert(zipped({"a": files["a"], "b": files["a"]}), UTC).noted("disagrees")
    assert convert_files(FOLDER / "miso_prelim_after_final.zip").noted("on 24 intervals")


def test_customers_who_share_a_usage_points_number_stay_apart():
    channels = (channel([250 * n], name=str(n)).replace("/UsagePoint", f"/User/{n}/UsagePoint") for n in (1, 2))
    assert pick(convert(feed(*channels)).clean, "resource_id", "mw") == [("1-7", 1), ("2-7", 2)]


@pytest.mark.parametrize(
    ("day", "rows", "first_utc"),
    [
        ("2025-03-09", ["01:00,1", "02:00,0", "03:00,2", "04:00,3"], 7),
        ("2025-03-09", ["01:00,1", "02:00,No Data", "03:00,2", "04:00,3"], 7),
        ("2025-03-09", ["01:00,1", "02:00,2", "04:00,3"], 7),
        ("2025-11-02", ["01:00,1", "01:00*,2", "02:00,3"], 6),
    ],
)
def test_fillers_and_marks_at_a_change_of_the_clocks(day, rows, first_utc):
    content = "Date,Start,MW\n" + "".join(f"{day},{row}\n" for row in rows)
    records = convert(content, "--timezone CPT --resource-id A").clean
    assert clock_and_mw(records) == [(f"{first_utc + n:02}:00", n + 1) for n in range(3)]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("100,NEM12,202507150000,MDP,RETAILER\n200,6001234567,E1,1,E1,N1,1,kWh,30,\n", "is NEM12"),
        ("ISA*00*          *00*          *01*1~GS*PT*1~ST*867*0001~", "EDI 867"),
        (f"Start,Usage (therms)\n{DAY} 19:00,1", "'Usage (therms)'"),
        ("Date,HE,kWh\n" + "".join(f"{DAY},{n // 4 + 1},{n}\n" for n in range(8)), "three or more values"),
        (
            "Start,Type,kW\n" + "".join(f"{DAY} 19:{m},Consumption,9\n{DAY} 19:{m},Generation,1\n" for m in (15, 30)),
            "--where",
        ),
        (f"Start,kWh,Unit\n{DAY} 19:00,1,therms", "no unit of electric power"),
    ],
)
def test_what_is_refused_by_name(content, cause):
    assert cause in convert(content, "--timezone UTC --resource-id A --unit kWh").refusal


def test_a_preview_shows_how_a_file_was_understood():
    content = f"Meter,End (EST),kWh\nM,{DAY} 14:15,250\nM,{DAY} 14:30,500\nM,{DAY} 15:00,250\n"
    assert CliRunner().invoke(command, ["-", "--preview"], input=content).stdout.splitlines() == [
        "-",
        "  columns  telemetry from 3 (kWh), resource_id from 1 (Meter), time from 2 (End (EST))",
        "  unit     kWh",
        "  zone     UTC-05:00",
        "  stamps   end intervals",
        "Records: 3 telemetry",
        "M, telemetry: 1 to 2 MW, in 15-minute intervals",
        f"  {DAY} 19:00 to {DAY} 20:00 UTC; 1 gap, the longest 15 minutes from {DAY} 19:30",
        f"  |{'▁' * 18}{'█' * 18}{' ' * 18}{'▁' * 18}|",
    ]


SAMPLES = {name: text.encode() for name, text in TWO_QUARTERS.items()}
SAMPLES |= {name: text.encode() for name, (text, _) in PRICES.items()}
SAMPLES |= {
    "parquet": parquet(),
    "xlsx": workbook(Sheet=[line.split(",") for line in MISO.splitlines()]),
    "toml": b'[[resource]]\nid = "R"\nkind = "generator"\nnode = "N"\n',
    "jsonl": (FOLDER / "duke_xml.expected.jsonl").read_bytes(),
    "openadr": b'{"programID": "p", "intervalPeriod": {"start": "2025-07-15T19:00:00Z", "duration": "PT15M"},\n'
    b'"intervals": [{"id": 0, "payloads": [{"type": "SIMPLE", "values": [0]}]}]}',
}


@pytest.mark.timeout(60)
@pytest.mark.parametrize("name", SAMPLES)
def test_a_damaged_sample_gives_records_or_a_clear_error(name):
    draw = random.Random(name)
    for _ in range(10):
        assert_records_or_a_clear_error(damaged(SAMPLES[name], draw), UTC)
