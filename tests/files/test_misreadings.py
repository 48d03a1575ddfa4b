"""Tables whose plainest reading is wrong. 1 kWh in a quarter of an hour is 4 kW."""

import pytest

from tests.files.test_green_button import channel, feed
from tests.support.converting import clock_and_mw, convert, pick

UTC = "--timezone UTC --resource-id M"
DAY = "2025-07-15"


def quarters(titles, *rows):
    lines = (f"{DAY} {10 + n // 4}:{n % 4 * 15:02},{row}" for n, row in enumerate(rows))
    return "\n".join([f"Time,{titles}", *lines])


def kw(content, flags=""):
    return [round(record["mw"] * 1000, 6) for record in convert(content, f"{UTC} {flags}").clean]


@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize("midnight", [f"{DAY},12:00 AM", f"{DAY},00:00", "2025-07-16,00:00"])
def test_the_midnight_that_ends_a_day_may_have_either_date(midnight, step):
    rows = [f"{DAY},23:45,250", f"{midnight},500", "2025-07-16,00:15,750"][::step]
    assert pick(convert("\n".join(["Date,End Time,kWh", *rows]), UTC).clean, "interval_start", "mw") == [
        (f"{DAY}T23:30:00Z", 1),
        (f"{DAY}T23:45:00Z", 2),
        ("2025-07-16T00:00:00Z", 3),
    ]


def test_a_last_column_of_midnight_ends_its_day():
    records = convert(f"Date,23:30,23:45,00:00\n{DAY},1,2,3", f"{UTC} --unit MW --stamp end").clean
    assert pick(records, "interval_start", "mw")[-1] == (f"{DAY}T23:45:00Z", 3)


def test_a_midnight_that_opens_each_meters_day_stays():
    rows = [f"{meter},{DAY},{hour:02}:00,1" for meter in "AB" for hour in range(24)]
    records = convert("\n".join(["Meter,Date,End Time,MW", *rows]), "--timezone UTC").clean
    assert min(pick(records, "interval_start")) == ("2025-07-14T23:00:00Z",)


@pytest.mark.parametrize("start", [330, 33001])
def test_a_slow_register_is_no_load(start):
    table = quarters("Meter Reading (kWh)", *[start] * 3, *[start + 1] * 3)
    assert "--cumulative" in convert(table, UTC).refusal
    assert kw(table, "--cumulative") == [0, 0, 4, 0, 0]


def test_a_net_register_is_refused():
    table = quarters("Net (kWh)", 50000, 50002, 50003, 50002, 50000, 49999, 50001)
    assert "running count" in convert(table, UTC).refusal
    assert "import and export registers" in convert(table, f"{UTC} --cumulative").refusal


def test_green_button_counts_that_are_labelled_as_intervals():
    counts = feed(channel([900_000, 900_250, 900_750, 901_000], accumulationBehaviour=4))
    assert "--cumulative" in convert(counts).refusal
    assert clock_and_mw(convert(counts, "--cumulative").clean) == [("19:15", 1), ("19:30", 2), ("19:45", 1)]
    assert kw(feed(channel([250, 500], accumulationBehaviour=4)), "--cumulative") == [1000, 2000]


def test_the_register_is_differenced_and_not_the_usage_beside_it():
    table = quarters("Meter Reading (kWh),Usage (kWh)", "700,9", "705,5", "712,7")
    assert kw(table, "--cumulative") == [20, 28]
    assert kw(table) == [36, 20, 28]


def test_aemo_prices_across_the_change_to_five_minutes():
    rows = ["09/30 23:30:00,50", "10/01 00:00:00,60", "10/01 00:05:00,70", "10/01 00:10:00,80"]
    records = convert("\n".join(["REGION,SETTLEMENTDATE,RRP", *(f"SA1,2021/{row}" for row in rows)])).clean
    prices = sorted(pick(records, "interval_start", "lmp"))
    assert [lmp for _, lmp in prices] == [50] * 6 + [60] * 6 + [70, 80]
    assert prices[0][0] == "2021-09-30T13:00:00Z"


@pytest.mark.parametrize(("usual", "other"), [("Consumption", "Generation"), ("F", "P")])
def test_one_row_of_another_kind_is_no_correction(usual, other):
    table = quarters("Channel,kWh", f"{usual},1", f"{usual},2", f"{usual},3") + f"\n{DAY} 10:15,{other},6"
    assert f"--where '2={usual}'" in convert(table, UTC).refusal
    assert kw(table, f"--where 2={usual}") == [4, 8, 12]


@pytest.mark.parametrize("title", ["Feed-in", "Return to grid", "Sent to the grid", "Solar export"])
def test_titles_of_export(title):
    assert kw(quarters(f"Usage (kWh),{title} (kWh)", "10,4", "2,6")) == [24, -16]


@pytest.mark.parametrize("flags", ["", "--interval 15"])
def test_an_actual_reading_outranks_a_later_estimate(flags):
    assert kw(quarters("Status,kW", "Actual,10", "Estimated,12") + f"\n{DAY} 10:00,Estimated,99", flags) == [10, 12]


@pytest.mark.parametrize("dash", ["-", " - "])
def test_a_start_takes_its_half_of_the_day_from_the_end(dash):
    ranges = ["11:45-12:00 PM", "12:00-12:15 PM", "1:00-1:15 PM", "11:45-12:00 AM"]
    table = "\n".join(["Date,Time,kWh", *(f"{DAY},{each.replace('-', dash)},250" for each in ranges)])
    assert clock_and_mw(convert(table, UTC).clean) == [("11:45", 1), ("12:00", 1), ("13:00", 1), ("23:45", 1)]


def test_a_second_dispatch_run_stays_in_its_own_interval():
    runs = {"00:14": 20, "02:44": 900, "05:14": 21, "10:14": 22}
    rows = (f"07/15/2025 10:{at},A,{lmp}" for at, lmp in runs.items())
    converted = convert("\n".join(["SCEDTimestamp,SettlementPoint,LMP", *rows]))
    prices = {start[11:16]: lmp for start, lmp in pick(converted.clean, "interval_start", "lmp")}
    assert prices == {"15:00": 900, "15:05": 21, "15:10": 22} and converted.noted("second reading")
