"""Who is woken, and for what: a real worker, a real Alertmanager with the shipped routes, and a webhook."""

import signal
import time
from datetime import UTC, datetime, timedelta

import pytest
from playwright.sync_api import expect

from tests.support import records as make
from tests.support.console import minutes_now, send_outputs
from tests.support.outputs import alert
from tests.support.processes import wait_for
from tests.support.records import DAY, HOUR


@pytest.fixture
def paged(start_console, alertmanager, webhook):
    """Starts a console that has both receivers."""

    def start(*flags):
        alertmanager.start().wait_answers("/-/ready")
        receivers = ("--alertmanager", alertmanager.url, "--webhook", webhook.url, "--page-url", "https://ops.example")
        return start_console(*receivers, *flags).wait_ready()

    return start


def firing(console, kind):
    return [each for each in console.get("alerts")["alerts"] if each["alert"]["kind"] == kind]


def pages_after_one_more(cluster, alertmanager, webhook):
    """Whatever was on its way has arrived once a later alert has."""
    send_outputs(cluster, [alert(rid="last")])
    wait_for(lambda: ("reserve_failure", "last") in alertmanager.pages(), "the last page")
    wait_for(lambda: "last" in [each["resource_id"] for each in webhook.alerts()], "the last post")
    posts = [(each["kind"], each["resource_id"], each["state"]) for each in webhook.alerts()]
    return [page for page in alertmanager.pages() if page[1] != "last"], [post for post in posts if post[1] != "last"]


def test_a_failing_aggregate_pages_once_and_stays_acknowledged_across_the_hour(
    real_cluster, paged, alertmanager, webhook
):
    hour, names = (minutes_now() - 30) // HOUR * HOUR, [f"S{number}" for number in range(10)]
    # The last hour to begin may have begun over an hour ago.
    console = paged("--history-minutes", 180)
    real_cluster.worker("--stale-minutes", 0)
    real_cluster.send([make.aggregate(), make.told(25, hour - HOUR, hour + HOUR, "AGG"), make.price(87.5, hour - HOUR)])
    real_cluster.send([make.site(name, meter="output", nominated_mw=2.5) for name in names])

    def delivers_nothing(*minutes):
        real_cluster.send([make.reading(hour + minute, 0, name) for minute in minutes for name in names])

        def caught_up():
            found = firing(console, "under_delivery")
            return [each for each in found if each["alert"]["latest_at"] == make.at(hour + minutes[-1] + 5)]

        (found,) = wait_for(caught_up, "the alert")
        return found

    first = delivers_nothing(-20, -15)["alert"]
    # 25 MW for ten minutes at $87.50.
    assert (first["severity"], first["at_stake_mw"], first["at_stake_usd"]) == ("critical", 25, "364.58")
    for minute in (-10, -5, 0, 5, 10, 15):
        found = delivers_nothing(minute)
        # It was seen a revision ago, which is good enough.
        assert minute > -10 or console.acknowledge(first)["not_taken"] == {}
    assert (found["alert"]["id"], found["acknowledgement"]["by"]) == (first["id"], "Ada")
    wait_for(lambda: firing(console, "deviation_charge"), "the charge's alert")
    assert console.get("status")["unacknowledged"] == 0

    pages, posts = pages_after_one_more(real_cluster, alertmanager, webhook)
    assert (pages, posts) == ([("under_delivery", "AGG")], [("under_delivery", "AGG", "firing")])
    assert webhook.alerts()[0]["link"] == "https://ops.example/#/resource?id=AGG"
    assert [(each["alert_id"], each["by"]) for each in webhook.acknowledgements()] == [(first["id"], "Ada")]


def test_300_silent_sites_give_one_page(real_cluster, paged, alertmanager, webhook):
    now, names = minutes_now() // 5 * 5, [f"S{number}" for number in range(400)]
    console = paged()
    real_cluster.send([make.aggregate(), make.told(0.8, now - 40, now + HOUR, "AGG")])
    real_cluster.send([make.site(name, meter="output", nominated_mw=0.002) for name in names])
    real_cluster.send([make.reading(now - 40, 0.002, name) for name in names])
    real_cluster.send([make.reading(now + minute, 0.002, name) for minute in (-15, -10, -5) for name in names[300:]])
    real_cluster.worker()
    (found,) = wait_for(lambda: firing(console, "telemetry_stale"), "the alert")
    assert found["alert"]["message"].startswith("AGG: 300 of 400 sites silent")
    pages, posts = pages_after_one_more(real_cluster, alertmanager, webhook)
    assert (pages, posts) == ([("telemetry_stale", "AGG")], [("telemetry_stale", "AGG", "firing")])


def test_a_stopped_worker_shows_and_pages(real_cluster, paged, alertmanager, webhook, page):
    console, worker = paged(), real_cluster.worker()
    real_cluster.send([make.resource(), make.reading(minutes_now() // 5 * 5 - 5, 1)])
    page.goto(console.url)
    expect(page.locator("#health")).to_contain_text("Live")
    real_cluster.wait_acked()
    worker.process.send_signal(signal.SIGSTOP)
    expect(page.locator("#banners")).to_contain_text("No worker is running")
    expect(page.locator("#health")).to_contain_text("Not live")
    wait_for(lambda: alertmanager.pages() == [("workers_stopped", "bandwatch")], "the page")
    assert console.request("/readyz")[0] == 200

    worker.process.send_signal(signal.SIGCONT)
    wait_for(lambda: [each["state"] for each in webhook.alerts()] == ["firing", "resolved"], "the resolution")
    expect(page.locator("#health")).to_contain_text("Live")


def test_a_month_s_backfill_pages_nobody(real_cluster, paged, alertmanager, webhook):
    today = (minutes_now() - 3 * HOUR) // HOUR * HOUR
    console = paged()
    real_cluster.worker().wait_ready()
    real_cluster.send([make.resource(), make.reading(minutes_now() // 5 * 5 - 5, 0)])
    for start in range(today - 30 * DAY, today, DAY):
        # Each day ends with 25 MW that is not delivered, and has a failed reserve call.
        day = [make.told(25, start + 20 * HOUR, start + DAY), make.deployment(10, start + 10, f"d{start}")]
        real_cluster.send([*day, *make.readings([0] * 288, start)])
    real_cluster.wait_results()
    (failure, *_) = wait_for(lambda: firing(console, "reserve_failure"), "the last day's failure")
    assert (failure["alert"]["severity"], failure["history"]) == ("critical", True)
    assert console.get("status")["unacknowledged_critical"] == 0
    pages, _ = pages_after_one_more(real_cluster, alertmanager, webhook)
    assert pages == []
    assert [each["resource_id"] for each in webhook.alerts() if each["severity"] == "critical"] == ["last"]


def test_silences_are_in_step_both_ways_and_what_they_held_back_is_sent_when_they_end(
    cluster, paged, alertmanager, webhook, page
):
    console = paged()
    send_outputs(cluster, [alert("under_delivery", severity="warning")])
    page.goto(f"{console.url}/#/alerts")
    page.get_by_role("button", name="Silence").click()
    page.get_by_label("Your name").fill("Ada")
    page.get_by_label("Note (optional)").fill("<b>crew on site</b>")
    page.get_by_role("dialog").get_by_role("button", name="Silence").click()
    expect(page.get_by_label("Silences")).to_contain_text("<b>crew on site</b>")
    (copy,) = wait_for(alertmanager.silences, "the copy")
    assert (copy["createdBy"], {each["value"] for each in copy["matchers"]}) == (
        "Ada",
        {"bandwatch", "under_delivery", "R", "Acme"},
    )
    assert round((datetime.fromisoformat(copy["endsAt"]).timestamp() - time.time()) / 600) == 6

    send_outputs(cluster, [alert("under_delivery", 2)])
    pages, posts = pages_after_one_more(cluster, alertmanager, webhook)
    assert (pages, len(posts)) == ([], 1)
    alertmanager.api("DELETE", f"silence/{copy['id']}")
    wait_for(
        lambda: [each["severity"] for each in webhook.alerts() if each["resource_id"] == "R"][1:] == ["critical"], "it"
    )
    assert console.get("silences")["silences"] == []

    now = datetime.now(UTC)
    times = {"startsAt": now.isoformat(), "endsAt": (now + timedelta(hours=2)).isoformat()}
    for name, value in (("alertname", "under_.+"), ("job", "another system")):
        matchers = [{"name": name, "value": value, "isRegex": True}]
        alertmanager.api("POST", "silences", times | {"matchers": matchers, "createdBy": "Bo", "comment": name})
    expect(page.get_by_label("Firing alerts")).to_contain_text("silenced for 1 h 59 min")
    page.get_by_role("button", name="End now").click()
    page.get_by_role("button", name="End it").click()
    wait_for(lambda: [each["comment"] for each in alertmanager.silences()] == ["job"], "its end in Alertmanager")


def test_every_note_is_kept_can_be_undone_and_shows_once_resolved(cluster, start_console, webhook, page):
    console = start_console("--webhook", webhook.url).wait_ready()
    send_outputs(cluster, [alert()])
    page.goto(f"{console.url}/#/alerts")
    for action, note in (("Acknowledge", "calling"), ("Add a note", "no answer"), ("Undo", "going home")):
        page.get_by_label("Firing alerts").get_by_role("button", name=action).click()
        page.get_by_label("Your name").fill("Ada")
        page.get_by_label("Note (optional)").fill(note)
        page.get_by_role("dialog").get_by_role("button", name=action).click()
        expect(page.get_by_label("Firing alerts")).to_contain_text(note)
        assert console.get("status")["unacknowledged"] == (action == "Undo")
    send_outputs(cluster, [alert(revision=2, state="resolved")])
    for note in ("calling", "no answer", "Undone by Ada"):
        expect(page.get_by_label("Resolved alerts")).to_contain_text(note)
    send_outputs(cluster, [alert(revision=9)])
    expect(page.get_by_label("Firing alerts")).to_contain_text("no answer")
    wait_for(lambda: len(webhook.acknowledgements()) == 3, "the posts")
    assert [(each["state"], each["note"]) for each in webhook.acknowledgements()] == [
        ("acknowledged", "calling"),
        ("acknowledged", "no answer"),
        ("undone", "going home"),
    ]


def test_an_alertmanager_that_lost_its_silences_gets_them_before_the_alerts(
    cluster, start_console, alertmanager, webhook
):
    console = start_console("--alertmanager", alertmanager.url, "--webhook", webhook.url).wait_ready()
    assert console.request("/api/v1/silences", {"resource_id": "R", "minutes": 5, "by": "Ada"})[0] == 200
    send_outputs(cluster, [alert("under_delivery")])
    wait_for(lambda: len(console.get("status")["delivery_troubles"]) == 2, "the warnings")
    alertmanager.start()
    wait_for(alertmanager.active, "the alert")
    assert pages_after_one_more(cluster, alertmanager, webhook) == ([], [])
