import csv
import io
import re
from datetime import datetime, timedelta
from xml.etree import ElementTree

import pytest

from tests.support.processes import bandwatch
from tests.support.shared_files import shared_file

MARKUP = "=1+<script>alert(1)</script>"
FLAGS = ("--backtest", "--timezone", "Europe/London", "--unit", "kW", "--type", "telemetry", "--stamp", "beginning")


@pytest.fixture
def sites(tmp_path):
    """June 2025, with no registrations. On Monday the 30th from 14:00, one site is 10% up and one at half its load."""
    lines = [f"time,steady,{MARKUP},idle,new"]
    for hour in (datetime.fromisoformat("2025-06-01") + timedelta(hours=count) for count in range(30 * 24)):
        odd = hour.day == 30 and 14 <= hour.hour < 18
        lines.append(f"{hour},{110 if odd else 100},{50 if odd else 100},0,{'7' * (hour.day == 30)}")
    (tmp_path / "sites.csv").write_text("\n".join(lines), "utf-8")
    return str(tmp_path / "sites.csv")


def test_every_method_is_scored_for_every_site_of_a_file(sites):
    run = bandwatch("baseline", sites, *FLAGS, "--since", "2025-06-30", "--format", "csv")
    assert run.returncode == 0, run.stderr
    rows = list(csv.DictReader(io.StringIO(run.stdout)))
    methods = ["ten_in_ten", "ten_in_ten+symmetric", "high_four_of_five", "high_four_of_five+additive", "ten_of_ten"]
    assert [row["method"] for row in rows] == methods * 4
    assert {(row["resource_id"], row["days"], row["bias"], row["error"], row["passes"]) for row in rows} == {
        ("steady", "1", "-0.090909", "0.090909", "true"),
        (f"'{MARKUP}", "1", "1.0", "1.0", "false"),
        ("idle", "1", "", "", "false"),
        ("new", "0", "", "", ""),
    }


def test_the_report_keeps_a_name_as_text_and_accounts_for_every_site(sites, tmp_path):
    run = bandwatch("baseline", sites, *FLAGS, "--since", "2025-06-30", "--report", str(tmp_path / "report.html"))
    assert ["ten_of_ten", "2", "54.5%", "45.5%", "1", "0"] in [line.split() for line in run.stdout.splitlines()]
    page = (tmp_path / "report.html").read_text("utf-8")
    # HTML allows `<` in a quoted attribute, and XML does not.
    page = re.sub(r' aria-label="[^"]*"', "", page)
    body = ElementTree.fromstring(page[page.index("<body") : page.index("</html>")])
    assert not body.findall(".//script")
    rows = {row[0].text: [cell.text for cell in row[1:]] for row in body.findall(".//tbody")[1]}
    assert rows == {
        "idle": ["its mean load is not above 0"],
        "new": ["no complete day with enough history"],
        MARKUP: ["1", "50.0", *["✕ 100.0%"] * 5],
        "steady": ["1", "110.0", *["9.1%"] * 5],
    }
    assert (len(body.findall(".//circle")), len(body.findall(".//polyline"))) == (10, 4)


def test_a_site_with_no_registration_is_tried_with_any_packs_baselines(sites, tmp_path):
    pack = '[[pack]]\nname = "own"\nbased_on = "pjm-2021"\n[pack.baselines.mine]\nweekdays_wanted = 6'
    (tmp_path / "own.toml").write_text(pack, "utf-8")
    run = bandwatch("baseline", sites, *FLAGS, "--since", "2025-06-30", "--rules", str(tmp_path / "own.toml"))
    assert ["mine+additive", "2", "54.5%"] in [line.split()[:3] for line in run.stdout.splitlines()]


@pytest.mark.parametrize(
    ("flags", "status", "cause"),
    [
        ([*FLAGS, "--months", "13"], 2, "not a month"),
        ([*FLAGS, "--months", "1-2"], 1, "no resource has a complete, non-event day"),
        ([*FLAGS, "--report", "nowhere/report.html"], 2, "there is no folder"),
        ([*FLAGS[1:], "--weekdays"], 2, "--weekdays needs --backtest"),
    ],
)
def test_it_says_what_is_wrong(sites, flags, status, cause):
    run = bandwatch("baseline", sites, *flags)
    assert (run.returncode, cause in run.stderr) == (status, True), run.stderr


@pytest.mark.slow
def test_the_manuals_figures_for_real_buildings():
    """The errors are model-computed, by a separate implementation."""
    flags = ("--layout", "wide", "--unit", "kW", "--timezone", "Europe/London", "--repeated-hour", "first")
    buildings = str(shared_file("data/cambridge/buildings.csv"))
    run = bandwatch("baseline", buildings, *flags, "--backtest", "--weekdays", "--months", "6-8")
    assert run.returncode == 0, run.stderr
    assert [line.split()[:3] for line in run.stdout.splitlines()[2:7]] == [
        ["ten_of_ten", "20", "5.2%"],
        ["ten_in_ten+symmetric", "20", "6.9%"],
        ["high_four_of_five+additive", "20", "7.0%"],
        ["ten_in_ten", "20", "11.2%"],
        ["high_four_of_five", "20", "12.2%"],
    ]
