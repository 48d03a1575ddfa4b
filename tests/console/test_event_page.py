"""The event view in Chromium, on the results of a real worker."""

import re
from datetime import datetime
from urllib.parse import urlencode
from zoneinfo import ZoneInfo

from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from tests.support.console import minutes_now, send_outputs
from tests.support.engine import pick, replay
from tests.support.records import (
    DAY,
    HOUR,
    aggregate,
    epoch_s,
    hours,
    isone,
    minute_of,
    pjm,
    price,
    readings,
    resource,
    site,
    spp,
    told,
)

#: Each with its name, its nomination, and its reductions in three intervals. Its usual load is 20 MW.
SITES = {
    "cold": ("Cold Store", 9, [9, 3, 3]),
    "mill": ("<b>Mill</b>", 8.5, [8.5, 8.5, 8.5]),
    "mall": ("Mall", 2, [2]),
    "shop": ("Shop", 0.5, [0.5, 0.5, 0.5]),
}


def figure(page, name):
    return page.locator(".figure", has=page.get_by_text(name, exact=True))


def assert_accessible(page):
    for scheme in ("dark", "light"):
        page.emulate_media(color_scheme=scheme)
        assert (report := Axe().run(page)).violations_count == 0, report.generate_report()


def test_an_event_is_followed_from_its_dispatch_to_its_worst_site(cluster, start_console, page):
    worker, console = cluster.worker("--window-days", 30), start_console()
    start = minutes_now() // 5 * 5 - 15
    hour_start = start // HOUR * HOUR
    first = hour_start - HOUR
    records = [aggregate(), *(price(300, hour_start + later) for later in (0, HOUR))]
    for rid, (name, nominated_mw, _) in SITES.items():
        about = {"name": name, "contact": "Desk, 555-0100", "baseline": {"method": "ten_in_ten"}}
        records += [site(rid, nominated_mw=nominated_mw, **about), *hours([20] * 16 * 24, first - 16 * DAY, rid)]
        records += readings([20] * ((start - first) // 5), first, rid)
    cluster.send(records)
    worker.wait_ready()
    page.set_viewport_size({"width": 1440, "height": 900})
    page.goto(console.wait_ready().url)
    expect(page.get_by_label("Happening now")).to_contain_text("No event is running")

    cluster.send([told(20, start, start + 2 * HOUR, "AGG")])
    expect(figure(page, "Delivering")).to_contain_text(re.compile(r"No data.*Target 20.00\sMW"))
    expect(figure(page, "Time left")).to_contain_text(re.compile(r"1 h (3[5-9]|4[0-5]) min"))

    for rid, (_, _, reductions_mw) in SITES.items():
        cluster.send(readings([20 - mw for mw in reductions_mw], start, rid))
    expect(figure(page, "Delivering")).to_contain_text("12.0 of 20.0 MW")
    expect(figure(page, "Sites reporting")).to_contain_text(re.compile(r"3 of 4.*2.00\sMW unmeasured"))
    # The band's lower edge is 14 MW, and 2 × 8 ÷ 12 MWh are missing, at $300.
    expect(page.locator(".figures")).to_contain_text("+2.00 MW to 14.00 MW")
    expect(figure(page, "Cost of shortfall")).to_contain_text("≈ $400 so far")
    names, rows = page.locator("a.site"), page.locator(".sites tbody tr")
    expect(names).to_have_text(["Cold Store", "Mall", "<b>Mill</b>", "Shop"])
    expect(rows.nth(1)).to_contain_text("Silent")
    expect(rows.last).to_contain_text("500 kW")
    expect(rows.first.get_by_role("img")).to_have_accessible_name(re.compile(r"From 9.00\sMW to 3.00\sMW"))
    expect(rows.first.get_by_role("link", name="555-0100")).to_have_attribute("href", "tel:5550100")
    for drawn in ("output", "target", "band", "to-come", "unmeasured"):
        expect(page.locator(f".chart > svg path.{drawn}")).to_have_attribute("d", re.compile("^M"))
    for part in (page.locator(".figures"), page.locator(".chart"), rows.last):
        expect(part).to_be_in_viewport(ratio=1)
    assert_accessible(page)

    page.set_viewport_size({"width": 390, "height": 844})
    for part in (".figures", ".chart > svg"):
        expect(page.locator(part)).to_be_in_viewport(ratio=1)
    expect(page.locator(".figures").get_by_role("link", name="555-0100")).to_be_in_viewport()
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    page.set_viewport_size({"width": 1440, "height": 900})

    with page.expect_download() as download:
        page.get_by_role("button", name="Download CSV").click()
    assert download.value.path().read_text().count(",deficient,") == 2
    page.locator(".sites th").get_by_role("button", name="Now").click()
    expect(names).to_have_text(["<b>Mill</b>", "Cold Store", "Shop", "Mall"])
    page.get_by_placeholder("Name or contact").fill("cold")
    expect(names).to_have_text(["Cold Store"])

    names.click()
    expect(page.get_by_role("heading", level=1)).to_have_text("Cold Store cold")
    expect(page.locator(".readout")).to_contain_text(re.compile(r"load 17.00\sMW.*baseline 20.00\sMW"))
    expect(page.get_by_label("Baseline days").locator("tbody tr").nth(1)).to_contain_text("20.00 MW")
    assert_accessible(page)
    page.locator("input[name=start]").fill("2025-05-01T00:00")
    page.locator("input[name=end]").fill("2025-05-02T00:00")
    expect(page).to_have_url(re.compile("start=2025-05-01T05.*end=2025-05-02T05"))

    page.get_by_role("link", name="Sites", exact=True).click()
    expect(page.get_by_label("Site records").locator("tbody tr")).to_have_count(4)
    assert_accessible(page)

    page.keyboard.press("5")
    page.get_by_label("Current events").get_by_role("link", name="AGG").click()
    expect(figure(page, "Delivering")).to_be_visible()
    cluster.send([told(20, start, start + 2 * HOUR, "AGG", version=1, cancelled=True)])
    expect(page.locator("main")).to_contain_text(re.compile("No event is running.*has been cancelled"))


def test_a_lone_resources_event_in_each_market(cluster, start_console, page):
    start = minutes_now() // 5 * 5 - 10
    hour_start = start // HOUR * HOUR
    records = [
        resource("lmr", "miso"),
        spp("spp"),
        isone("isone"),
        pjm("fsl", "pjm", loss_factor=1, winter_peak_mw=5, winter_weather_factor=1),
    ]
    records += [*readings([3, 3], start, "miso"), *readings([3, 3], start, "spp"), *readings([2, 2], start, "pjm")]
    # ISO New England counts a missing reading as zero, so its history begins at a midnight.
    first_day = datetime.fromtimestamp(epoch_s(start - 16 * DAY), ZoneInfo("America/New_York"))
    first = minute_of(first_day.replace(hour=0, minute=0).isoformat())
    records += [*hours([5] * ((hour_start - first) // HOUR), first, "isone"), *readings([2, 2], start, "isone")]
    records += readings([5] * ((start - hour_start) // 5), hour_start, "isone")
    records += [told(4, start, start + 2 * HOUR, market) for market in ("miso", "pjm", "isone", "spp")]
    send_outputs(cluster, results := replay(records, now_s=epoch_s(start + 10)))
    cluster.send([price(120, hour_start + later) for later in (0, HOUR)])
    console = start_console().wait_ready()
    for market, zone in (("miso", "EST"), ("pjm", "E[SD]T"), ("isone", "E[SD]T"), ("spp", "C[SD]T")):
        (event,) = pick(results, "event", market=market)
        page.goto(f"{console.url}/#/now?{urlencode({'id': event['id']})}")
        expect(page.get_by_role("heading", level=1)).to_have_text(market)
        expect(figure(page, "Delivering")).to_contain_text(re.compile(f"3.00 of 4.00 MW.*{zone}"))
        # 2 × 1 ÷ 12 MWh at $120. Only MISO's penalties are computed, and the others say so.
        cost = figure(page, "Cost of shortfall" if market == "miso" else "Cost, before penalties")
        expect(cost).to_contain_text("$20.00 so far")
        expect(page.locator(".sites")).to_have_count(0)
