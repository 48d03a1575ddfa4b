import random

import pytest

from tests.support.converting import clock_and_mw, convert, pick

T0_S = 1752606000  # 2025-07-15T19:00:00Z


def read(readings, flags="", title="MW"):
    """From (seconds after 19:00, value) pairs."""
    content = f"time,{title}\n" + "".join(f"{T0_S + second},{value}\n" for second, value in readings)
    return convert(content, f"--resource-id A {flags}")


def test_fast_readings_give_their_mean_in_any_order_and_however_often_repeated():
    readings = [(60 * minute + 7, minute) for minute in range(10)]
    messy = readings + readings[2:4]
    random.Random(1).shuffle(messy)
    assert clock_and_mw(read(readings).clean) == clock_and_mw(read(messy).clean) == [("19:00", 2), ("19:05", 7)]


def test_a_reading_stamped_at_its_end_counts_in_the_interval_that_ends_then():
    readings = [(60 * minute, minute) for minute in range(1, 11)]
    assert clock_and_mw(read(readings, "--stamp end").clean) == [("19:00", 3), ("19:05", 8)]


def test_under_half_an_interval_is_missing_and_under_nine_tenths_is_estimated():
    counts = (10, 9, 8, 5, 4)
    readings = [(300 * interval + 30 * n, 6) for interval, count in enumerate(counts) for n in range(count)]
    converted = read(readings)
    assert pick(converted.clean, "mw", "quality") == [(6, None), (6, None), (6, "estimated"), (6, "estimated")]
    assert converted.noted("too few readings, which stay missing: 1")
    assert [len(read(readings, f"--min-coverage {share}").clean) for share in ("0", "90%", "100")] == [5, 2, 1]


def test_nan_is_not_averaged_as_zero():
    assert clock_and_mw(read(zip(range(0, 300, 60), (4, "nan", 4, "", 4), strict=True)).clean) == [("19:00", 4)]


def test_readings_off_the_grid_are_shared_out_by_time():
    # 19:02 to 19:07 at 10, then 20 and 30. The last interval has only two minutes.
    records = read([(120, 10), (420, 20), (720, 30)]).clean
    assert clock_and_mw(records) == [("19:00", 10), ("19:05", (2 * 10 + 3 * 20) / 5), ("19:10", (2 * 20 + 3 * 30) / 5)]
    assert pick(records, "quality") == [("estimated",), (None,), (None,)]


@pytest.mark.parametrize("minutes", [1, 2, 5, 10, 15, 30, 60])
def test_energy_is_kept_whatever_the_interval(minutes):
    readings = [(second, 100 + second % 7) for second in range(0, 7200, 60 * minutes)]
    records = read(readings, title="kWh").clean
    assert sum(record.get("minutes", 5) for record in records) == 120
    mwh = sum(record["mw"] * record.get("minutes", 5) / 60 for record in records)
    assert mwh == pytest.approx(sum(kwh for _, kwh in readings) / 1000)


def test_a_revenue_meter_hour_is_a_sum_and_needs_every_part():
    readings = [(900 * n, kwh) for n, kwh in enumerate((100, 200, 300, 400, 500, "nan", 500, 500))]
    assert pick(read(readings, "--type meter", "kWh").clean, "hour_start", "mwh") == [("2025-07-15T19:00:00Z", 1)]


def test_temperatures_are_averaged_into_hours_in_fahrenheit():
    assert pick(read([(0, 20), (1800, 30)], title="Temp (°C)").clean, "type", "degrees_f") == [("temperature", 77)]


def test_a_change_of_spacing_is_refused_since_it_would_scale_the_energy():
    readings = [(900 * n, 3) for n in range(8)] + [(7200 + 300 * n, 1) for n in range(8)]
    assert "15 minutes apart in one part and 5 minutes in another" in read(readings, title="kWh").refusal


def test_each_meter_has_its_own_spacing_and_one_gap_is_a_missing_row():
    rows = [("A", 0), ("A", 5), ("A", 10), ("B", 0), ("B", 15), ("B", 30), ("C", 0), ("C", 10)]
    records = convert("id,time,kWh\n" + "".join(f"{name},{T0_S + 60 * minute},1000\n" for name, minute in rows)).clean
    assert pick(records, "resource_id", "mw") == [("A", 12)] * 3 + [("B", 4)] * 3 + [("C", 12)] * 2


@pytest.mark.parametrize("seconds", [[0], [0, 86_400], [0, 2100]])
def test_a_length_that_the_spacing_does_not_show_is_asked_for(seconds):
    readings = [(second, 250) for second in seconds]
    assert "give --interval" in read(readings, title="kWh").refusal
    assert read(readings, "--interval 15", "kWh").clean[0]["mw"] == 1


def test_two_values_for_one_time_and_a_running_count_are_pointed_out():
    assert read([(0, 1), (0, 2), (300, 3)]).noted("line 3 gives 'A' a second reading for one time")
    assert read([(0, 1), (300, 1), (0, 2), (300, 2)], "--interval 5").noted("line 4 gives 'A' a second reading")
    assert not read([(300, 1), (0, 1), (600, 2)], "--interval 5").noted("second reading")
    counts = [(900 * n, 50_000 + 7 * n) for n in range(30)]
    assert "give --cumulative" in read(counts, title="kWh").refusal
    assert "give --cumulative" in read([*counts, (27_000, 3)], title="kWh").refusal
