"""The page, in Chromium."""

import re
import signal
from datetime import datetime, timedelta, timezone
from urllib.parse import urlencode

from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from tests.support.cases import case_path, read_lines
from tests.support.console import minutes_now, send_outputs
from tests.support.engine import pick, replay
from tests.support.outputs import alert, interval
from tests.support.processes import wait_for
from tests.support.records import at, deployment, exemption, price, rate, reading, readings, resource, sample, told

EST = timezone(timedelta(hours=-5))
TOKEN = "correct-horse/battery+staple"


def fact(scope, name):
    return scope.locator("dl > div", has=scope.page.get_by_text(name, exact=True)).locator("dd")


def test_a_reserve_failure_goes_from_kafka_to_the_page_and_to_alertmanager(cluster, start_console, alertmanager, page):
    alertmanager.start().wait_answers("/-/ready")
    cluster.worker().wait_ready()
    console = start_console("--alertmanager", alertmanager.url).wait_ready()
    page.goto(f"{console.url}/#/reserve")
    expect(page.locator("#health")).to_contain_text("No data yet")

    now = minutes_now()
    start, mark = now - 7, now + 3
    hour_start = (mark - 1) // 60 * 60
    cluster.send([resource("drr2", "Mill", meter="load", regulation_qualified=True, participant="Acme")])
    cluster.send(
        [reading(now // 5 * 5 - 5, 30, "Mill"), sample(start, 30, "Mill"), deployment(15, start, "CR-7", "Mill")]
    )
    card = page.locator("article.card")
    expect(card).to_contain_text("Running")
    expect(fact(card, "Required")).to_have_text("15.00 MW")
    expect(fact(card, "Mark")).to_contain_text(datetime.fromisoformat(at(mark)).astimezone(EST).strftime("%H:%M EST"))
    first = card.get_by_role("timer").inner_text()
    assert re.fullmatch(r"[0-3]:\d\d", first)
    expect(card.get_by_role("timer")).not_to_have_text(first)

    cluster.send([sample(mark, 18, "Mill")])
    expect(card).to_contain_text("Failed")
    expect(card).to_contain_text("12.0 of 15.0 MW")
    expect(fact(card, "After")).to_have_text("18.00 MW")
    expect(fact(card, "Charge")).to_have_text("unpriced")
    expect(page.locator(".alarm")).to_contain_text("Mill, reserve deployment CR-7: failed, with 12 of 15 MW delivered")

    def paged():
        return [found for found in alertmanager.pager.alerts() if found["labels"]["alertname"] == "reserve_failure"]

    assert (found := wait_for(paged, "the pager")[0])["status"] == "firing"
    assert found["labels"].items() >= {"resource_id": "Mill", "deployment_id": "CR-7", "severity": "critical"}.items()

    cluster.send([price(85.5, hour_start)])
    card.get_by_role("link", name="$256.50").click()
    expect(page.locator(".sum")).to_have_text("shortfall_mw × lmp= 3 × 85.5= $256.50")
    expect(fact(page.locator("main"), "Tariff clause")).to_have_text("MISO § 40.3.4.e.i")
    expect(page.get_by_label("Revisions").locator("tbody tr").first).to_contain_text("lmp: missing → 85.5")
    expect(page.get_by_label("Revisions").locator("tbody tr").last).to_contain_text("unpriced")

    page.keyboard.press("3")
    expect(page.get_by_label("Firing alerts")).to_contain_text("Reserve failure")
    for key in ("ArrowDown", "Enter", *"Ada", "Enter"):
        page.keyboard.press(key)
    expect(page.get_by_label("Firing alerts")).to_contain_text("✓ Ada")
    expect(page.locator(".alarm")).to_have_count(0)


def test_every_view_is_accessible_in_both_themes_and_names_stay_text(cluster, start_console, page):
    name = '<img src=x onerror="alert(1)"> & #?/%'
    records = [
        resource("drr1", name, participant="<b>P</b>"),
        told(20, rid=name),
        exemption(35, 45, rid=name),
        rate(0.3),
    ]
    records += [*readings([20, 10, 10, 10, 30, 20, None, 0, 0, 20, 20, 20], rid=name)]
    records += [resource(rid="G"), *readings([50] * 4, rid="G"), deployment(5, rid="G"), price(80)]
    send_outputs(cluster, replay(records))
    console = start_console().wait_ready()
    page.goto(console.url)
    expect(page.locator("#banners")).to_contain_text("Stale data")
    expect(page).to_have_title(re.compile("^NOT LIVE"))

    page.get_by_label("Fleet", exact=True).get_by_role("link", name=name).click()
    expect(page.get_by_role("heading", level=1)).to_have_text(name)
    states = page.locator(".slot").evaluate_all("slots => slots.map(slot => slot.classList[1])")
    deviating = ["deficient", "deficient", "deficient", "excessive"]
    assert states == ["in_band", *deviating, "in_band", "missing", "exempt", "exempt", *["in_band"] * 3]
    page.locator(".chart > svg").focus()
    for _ in range(7):
        page.keyboard.press("ArrowLeft")
    expect(page.locator(".readout")).to_contain_text(
        re.compile(r"14:20–14:25 EST.*Above band.*30.00\sMW.*14.00 to 26.00")
    )
    chart_url = page.url
    page.get_by_role("link", name="Excessive/deficient deployment").click()
    # 160 MW over eleven intervals is 13.33 MWh, at $0.30.
    expect(page.locator(".sum")).to_contain_text("= |13.333333| × 0.3 + max(0, 0)= $4.00")

    views = [page.url, chart_url, *(f"{console.url}/#/{view}" for view in ("fleet", "reserve", "alerts", "charges"))]
    for url in views:
        page.goto(url)
        page.reload()
        expect(page.locator("main table").first).to_be_visible()
        assert page.locator("main img, main td b").count() == 0
        for scheme in ("light", "dark"):
            page.emulate_media(color_scheme=scheme)
            # The stale veil is kept off, so that the live colours are the ones checked.
            page.evaluate("document.body.classList.remove('doubtful'); document.body.classList.toggle = () => {}")
            assert (report := Axe().run(page)).violations_count == 0, report.generate_report()
    expect(page.locator(".total")).to_contain_text("$404.00")


def test_a_large_fleet_is_searched_filtered_and_paged_without_losing_the_keyboard(cluster, start_console, page):
    last = minutes_now() // 5 * 5 - 5
    fleet = [interval(last, rid=f"site-{n:05}", target_mw=20, output_mw=20) for n in range(10_000)]
    send_outputs(cluster, fleet)
    console = start_console().wait_ready()
    page.goto(console.url)
    rows = page.locator("tbody tr")
    expect(page.get_by_label("Pages")).to_contain_text("1–100 of 10,000 resources")
    expect(page.locator("#health")).to_contain_text("Live")
    page.get_by_role("link", name="Next").click()
    expect(rows.first).to_contain_text("site-00100")

    page.keyboard.press("/")
    page.keyboard.type("E-099")
    expect(page.get_by_label("Pages")).to_have_text("100 resources")
    page.keyboard.press("ArrowDown")
    send_outputs(cluster, [interval(last, "deficient", 2, rid="site-09977", run_length=3, lower_mw=14)])
    expect(rows.first).to_contain_text(re.compile("site-09977.*Below band.*3 of 4"))
    expect(page.get_by_role("link", name="site-09900")).to_be_focused()
    page.get_by_role("link", name="Outside band").click()
    expect(rows).to_have_count(1)


def test_signing_in_and_a_lost_or_silent_connection(cluster, start_console, page):
    send_outputs(cluster, [interval(minutes_now() // 5 * 5 - 5)])
    console = start_console(token=TOKEN).wait_ready()
    page.goto(console.url)
    for token, outcome in (("wrong", "That is not this console's token"), (TOKEN, "In band")):
        page.get_by_label("This console's token").fill(token)
        page.keyboard.press("Enter")
        expect(page.locator("body")).to_contain_text(outcome)

    freeze, thaw = (lambda how=how: console.process.send_signal(how) for how in (signal.SIGSTOP, signal.SIGCONT))
    for cut, mend in ((freeze, thaw), (console.kill, console.start)):
        cut()
        expect(page.locator("#banners")).to_contain_text(re.compile(r"Connection lost.*since \d\d:\d\d:\d\d EST"))
        expect(page.locator("body")).to_have_class("doubtful")
        mend()
        expect(page.locator("#health")).to_contain_text("Live")
        expect(page.locator("#banners")).to_be_empty()


def test_another_sites_page_can_neither_acknowledge_nor_listen(cluster, start_console, page, alertmanager):
    send_outputs(cluster, [alert()])
    console = start_console().wait_ready()
    # Any other server's page will do as the other site.
    page.goto(alertmanager.start().wait_answers("/-/ready").url + "/-/ready")
    heard = page.evaluate(
        """async ([url, id]) => {
          const body = JSON.stringify({ alerts: [{ id, revision: 1 }], by: "another site" });
          const post = (options) => fetch(`${url}/api/v1/acknowledgements`, { method: "POST", body, ...options });
          const headers = { "Content-Type": "application/json" };
          await Promise.allSettled([post({ mode: "no-cors" }), post({ headers })]);
          const socket = new WebSocket(`${url.replace("http", "ws")}/api/v1/live`);
          return new Promise((done) => (socket.onmessage = socket.onclose = ({ type }) => done(type)));
        }""",
        [console.url, alert()["id"]],
    )
    assert (heard, console.get("status")["unacknowledged"]) == ("close", 1)


def test_the_other_markets_on_their_own_clocks(cluster, start_console, page):
    records = read_lines(case_path("other-markets"))
    results = replay(
        [record | {"participant": "Acme"} if record["type"] == "resource" else record for record in records]
    )
    send_outputs(cluster, results)
    console = start_console().wait_ready()
    for market, type_, label, zone in (
        ("pjm", "event_performance", "Event averages", "EDT|EST"),
        ("isone", "demand_reduction_value", "Demand Reduction Value", "EDT|EST"),
        ("spp", "charge", "Charges", "CDT|CST"),
    ):
        found = pick(results, type_, market=market)[-1]
        end = datetime.fromisoformat(found.get("start") or found["hour_start"]) + timedelta(hours=2)
        page.goto(f"{console.url}/#/resource?{urlencode({'id': found['resource_id'], 'end': end.isoformat()})}")
        mw = found.get("reduction_mw")
        figure = found["amount_usd"].lstrip("-") if mw is None else f"{mw * 1000:.0f} kW" if mw < 1 else f"{mw:.2f} MW"
        expect(page.get_by_label(label, exact=True)).to_contain_text(figure)
        expect(page.locator(".readout")).to_contain_text(re.compile(zone))
    page.goto(f"{console.url}/#/charges?market=spp&day={found['hour_start'][:10]}")
    expect(page.get_by_label("Statement", exact=True)).to_contain_text("SPP day-ahead demand reduction")
    page.goto(f"{console.url}/#/charges?day={pick(results, 'net_position')[0]['start'][:10]}")
    expect(page.get_by_label("Net positions")).to_be_visible()
