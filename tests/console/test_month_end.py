"""A month's end, through Kafka, a real worker and the console."""

import io
import json
import time
from datetime import timedelta
from decimal import Decimal

import openpyxl
from playwright.sync_api import expect

from bandwatch.ledger.desk.reviews import today_at
from bandwatch.tariff.review_periods import last_day
from tests.support.console import send_outputs
from tests.support.engine import pick, replay
from tests.support.ledger import an_hour_of_energy
from tests.support.processes import bandwatch, wait_for
from tests.support.records import DAY, HOUR, at, reading, readings
from tests.support.requests import ask, upload


def total_of(records, before):
    return sum(Decimal(each["amount_usd"]) for each in pick(replay(records), "charge") if each["hour_start"] < before)


def test_a_closed_month_holds_still_when_a_reading_is_corrected_60_days_late(real_cluster, start_console, db):
    real_cluster.worker("--stale-minutes", 0).wait_ready()
    console, august = start_console(db=db).wait_ready(), "2025-08-01T05:00:00Z"

    def send(records):
        real_cluster.send(records)
        real_cluster.wait_acked()
        total_usd = str(total_of(real_cluster.sent, "9999"))
        wait_for(lambda: console.get("statement")["total_usd"] == total_usd, f"a total of {total_usd}")

    def command(*arguments):
        return json.loads(bandwatch("statement", *arguments, "--db", db, "--format", "json").stdout)

    send([*an_hour_of_energy(100), *an_hour_of_energy(102, 10 * DAY), *an_hour_of_energy(99, 20 * DAY)])
    closed = command("close", "July", "--month", "2025-07")
    assert Decimal(closed["total_usd"]) == total_of(real_cluster.sent, august) != 0

    send([*an_hour_of_energy(100, 60 * DAY), *readings([100] * 48, 60 * DAY + HOUR)])
    send([reading(10, 103, version=1)])
    after, (adjustment,) = console.get("statement", period="July", per="month"), command("adjustments", "July")["lines"]
    assert (after["lines"], after["total_usd"]) == (closed["lines"], closed["total_usd"])
    # 3 MW more for five minutes, at $40.
    assert adjustment["change_usd"] == after["period"]["adjustments_usd"] == "-10.00"
    assert Decimal(after["total_usd"]) + Decimal(adjustment["change_usd"]) == total_of(real_cluster.sent, august)
    assert adjustment["determinants"] == {"non_excessive_mwh": {"before": 100, "after": 100.25}}

    def revised_reading():
        return console.get("adjustments", period="July")["lines"][0]["results"].get(f"interval/R/{at(10)}")

    assert wait_for(revised_reading, "the interval")["reading_mw"] == {"before": 100, "after": 103}


def test_an_analyst_closes_resettles_compares_and_downloads_on_the_page(cluster, start_console, page, tmp_path):
    send_outputs(cluster, replay(an_hour_of_energy(100, rid="00123")))
    token = "a-token-for-the-analyst"
    console = start_console(token=token).wait_ready()
    page.goto(f"{console.url}/#/statement?from=2025-07-01&to=2025-07-31&market=miso&kind=non_excessive_energy")
    page.get_by_label("This console's token").fill(token)
    page.keyboard.press("Enter")
    expect(page.locator(".tiles")).to_contain_text("−$400.00Net")
    page.get_by_role("link", name="✕ Non-excessive energy").click()

    def fill_in(opener, action, **fields):
        page.get_by_role("button", name=opener).click()
        for name, value in fields.items():
            field = page.locator(f"dialog [name={name}]")
            if name.startswith("file"):
                field.set_input_files({"name": "file.txt", "mimeType": "text/plain", "buffer": value.encode()})
            else:
                field.fill(value)
        page.locator("dialog").get_by_role("button", name=action, exact=True).click()
        expect(page.locator("dialog")).to_be_hidden()

    def show(name):
        page.get_by_label("Reports").get_by_role("link", name=name).click()

    fill_in("Close these days", "Close", name="July <b>")
    expect(page.locator(".tiles")).to_contain_text("Net, as closed")
    show("Resettle")
    files = "\n".join(map(json.dumps, an_hour_of_energy(101, rid="00123")))
    fill_in(
        "Replay files",
        "Show the difference",
        files=files,
        resources="00123",
        first_day="2025-07-15",
        last_day="2025-07-15",
    )
    expect(page.get_by_label("Resettlement")).to_contain_text("non_excessive_mwh: 100 → 101")
    assert console.get("adjustments", period="July <b>")["lines"] == []
    fill_in("Enter these", "Enter")
    table = upload("resource_id,interval_start,mw\n00123,2025-07-15 14:00,113\n", "local.csv")
    local = {"files": [upload(files), table], "resource_ids": ["00123"], "timezone": "EST"}
    answer = ask(console, "post", "/resettlements", local | dict.fromkeys(("first_day", "last_day"), "2025-07-15"))[1]
    assert answer["lines"][0]["determinants"]["non_excessive_mwh"] == {"before": 101, "after": 102}
    show("Adjustments")
    expect(page.locator(".total")).to_contain_text("All adjustments −$40.00")
    with page.expect_download() as download:
        page.get_by_role("button", name="Download xlsx").click()
    header, line = openpyxl.load_workbook(io.BytesIO(download.value.path().read_bytes())).worksheets[0].values
    assert {"resource_id": "00123", "change_usd": -40}.items() <= dict(zip(header, line, strict=True)).items()

    show("Compare")
    fill_in("Save a map", "Save", file="code,charge_type\nRT_ASSET_EN,non_excessive_energy\n")
    fill_in("Compare a file", "Compare", file="Operating Date,Code,Amount\n2025-07-15,RT_ASSET_EN,-401.50\n")
    expect(page.get_by_label("Differences").locator("tr", has_text="Non-excessive")).to_contain_text(
        "−$400.00−$401.50−$1.50"
    )
    show("Reviews")
    fill_in("Note a step", "Note", day="2025-07-15", taken_on="2025-08-22")
    expect(page.get_by_label("Reviews")).to_contain_text("2025-09-08●Auto-confirmed")

    # Its last day is after today, so the test may run across midnight.
    today = today_at(time.time())
    days = (today - timedelta(count) for count in range(30, 0, -1))
    taken_on = next(day for day in days if last_day("submitted", day) > today)
    fill_in("Note a step", "Note", day="2025-07-16", taken_on=str(taken_on))
    page.goto(f"{console.url}/#/alerts")
    expect(page.get_by_label("Firing alerts")).to_contain_text("The settlement of 2025-07-16 was submitted")
