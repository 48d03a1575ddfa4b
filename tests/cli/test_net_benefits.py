import json
from math import e, exp
from xml.etree import ElementTree

import pytest
from click.testing import CliRunner

from bandwatch.cli.net_benefits import net_benefits
from tests.support.processes import bandwatch

FUELS = "fuel,spot_price,forward_price,fuel_share\nGas,2.00,3.00,80%\n"
#: The curve of tests/rules/spp/test_net_benefits.py turns inelastic at 22 + e². The fuel prices add 40%.
THRESHOLD = (22 + e**2) * 1.4


def offers(hour_start, scale=1, fuel="gas"):
    # Narrow blocks, each priced at its middle, keep the steps close to the smooth curve.
    prices = (7 + mw / 1e3 + 3e-8 * mw**2 + 2e-12 * mw**3 + exp(mw / 1e4 + 1) for mw in range(10, 40_000, 20))
    return "".join(f"{hour_start},{fuel},20,{price * scale:.6f}\n" for price in prices)


OFFERS = "hour_start,fuel,mw,price\n" + offers("2025-07-01 16:00") + offers("2025-07-02T22:00:00Z", 2)


@pytest.fixture
def run(tmp_path):
    def with_files(*flags, offered=OFFERS, fuels=FUELS, loads=None, encoding="utf-8"):
        for name, text in (("offers", offered), ("fuels", fuels), ("loads", loads or "")):
            (tmp_path / f"{name}.csv").write_text(text, encoding)
        files = [tmp_path / "offers.csv", "--fuel-prices", tmp_path / "fuels.csv"]
        files += ["--loads", tmp_path / "loads.csv"] * bool(loads)
        return CliRunner().invoke(net_benefits, list(map(str, [*files, "--month", "2026-07", *flags])))

    return with_files


def threshold_of(result):
    assert result.exit_code == 0, result.stderr
    return json.loads(result.stdout)["threshold_price"]


def test_six_steps_to_a_threshold_that_is_known_with_its_plots(tmp_path):
    (tmp_path / "fuels.csv").write_text(FUELS)
    flags = ("--month", "2026-07", "--fuel-prices", tmp_path / "fuels.csv", "--plot", tmp_path / "fit.svg")
    done = bandwatch("net-benefits", "-", *flags, input=OFFERS)
    assert "Net Benefits Threshold for July 2026: $61.72/MWh" in done.stdout  # 1.5 × 41.1447
    assert ["2025-07-02", "17:00", "CDT", "2,000"] in [line.split()[:4] for line in done.stdout.splitlines()]
    assert done.stdout.count("│") > 10
    assert (done.returncode, done.stderr) == (0, "warning: only 2 of the 31 days of July 2025 have offers\n")
    drawing = ElementTree.parse(tmp_path / "fit.svg").getroot()
    assert "2025-07-01 16:00 CDT: 41.14 $/MWh" in list(drawing.itertext())
    assert len(drawing.findall(".//{*}polyline")) == 6


def test_loads_pick_the_peak_hour(run):
    offered = OFFERS + offers("2025-07-01 17:00", 4)
    assert "2025-07-01 has offers for 2 hours" in run(offered=offered).stderr
    loads = "hour_start,load_mw\n2025-07-01 16:00,40\n2025-07-01 17:00,41\n2025-07-02 17:00,9\n"
    assert threshold_of(run("--format", "json", offered=offered, loads=loads)) == pytest.approx(3 * THRESHOLD, 1e-5)


def test_other_fuels_and_days_with_no_threshold_are_told_of(run):
    offered = "hour_start,fuel,mw,price\n" + offers("2025-07-01 16:00", fuel="wind") + "2025-07-02 16:00,gas,5,5\n"
    result = run("--format", "json", offered=offered)
    assert threshold_of(result) == pytest.approx(THRESHOLD / 1.4, 1e-5)
    assert "offers of 'wind' are not adjusted" in result.stderr
    assert "2025-07-02 16:00 CDT is left out: it has under 7 prices" in result.stderr


def test_a_spreadsheets_export_reads_the_same(run):
    titled = OFFERS.replace("hour_start,fuel,mw,price", "July offers\n\nHour Start,Fuel,MW,Price ($/MWh)")
    european = titled.replace(",", ";").replace(".", ",").replace("gas", "Ｇａｓ.", 9)
    fuels = FUELS.replace("spot_price", "Spot price ($/MMBtu)")
    result = run("--format", "json", offered=european, fuels=fuels, encoding="utf-16")
    assert threshold_of(result) == pytest.approx(1.5 * THRESHOLD, 1e-5)


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        ({"offered": OFFERS + "2025-07-01 16:00,gas,5,\n"}, "offers.csv:4002: column 4 (price): is missing"),
        ({"offered": OFFERS + "2025-07-01 16:00,gas,-5,9\n"}, "'-5' is not between 0 and"),
        ({"offered": OFFERS + "2025-07-01 16:30,gas,5,9\n"}, "is not on the hour"),
        ({"offered": OFFERS + "2025-07-01 16:00,gas,1,500,9\n"}, "has 5 cells, and the header only 4"),
        ({"offered": OFFERS.replace("mw,", "kW,")}, "no header with the columns hour_start, fuel, mw, price"),
        ({"offered": OFFERS.replace("2025-", "2024-")}, "no offers from July 2025"),
        ({"offered": "hour_start,fuel,mw,price\n2025-07-01 16:00,gas,0,9\n"}, "no day has a threshold"),
        ({"fuels": FUELS.replace("80%", "80")}, "'80' is not between 0 and 1"),
        ({"fuels": FUELS.replace("2.00", "0")}, "column 2 (spot_price): '0' is not between"),
        ({"fuels": FUELS + "GAS,1,1,1\n"}, "two different rows for 'gas'"),
        ({"loads": "hour_start,load_mw\n2025-07-01 16:00,1\n2025-07-01 16:00,2\n"}, "two different loads"),
    ],
)
def test_bad_input_is_named_and_gives_no_threshold(run, files, cause):
    result = run(**files)
    assert (result.exit_code, result.stdout) == (1, "")
    assert cause in result.stderr


def test_a_plot_that_cannot_be_written(run, tmp_path):
    assert run("--plot", tmp_path / "offers.csv").exit_code == 2
    assert "cannot be written" in run("--plot", tmp_path / "absent/fit.svg").stderr


def test_rows_of_units_and_totals_are_not_offers(run):
    offered = OFFERS.replace("\n", "\n,,MW,$/MWh\n", 1) + "Total,,80000,\n"
    fuels = FUELS.replace("\n", "\n,$/MMBtu,$/MMBtu,%\n", 1)
    assert threshold_of(run("--format", "json", offered=offered, fuels=fuels)) == pytest.approx(1.5 * THRESHOLD, 1e-5)
    assert "the row of units says kW" in run(offered=offered.replace(",MW,", ",kW,")).stderr
