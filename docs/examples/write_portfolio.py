"""Write portfolio.xlsx, the tutorial's spreadsheet, with an event that began last hour and is running now.

Run it again to add the readings that have come since.
"""

from datetime import datetime, timedelta, timezone
from math import pi, sin
from pathlib import Path

from openpyxl import Workbook, load_workbook

#: Each with its name, the kW that it has nominated, and the kW that it gives once half an hour has passed.
SITES = {
    "cold-1": ("Ashford Cold Store", 6000, 1000),
    "cold-2": ("Belmont Cold Store", 4000, 4000),
    "mill-1": ("Corton Paper Mill", 5000, 3000),
    "mill-2": ("Dunwood Sawmill", 2000, 2000),
    "water-1": ("Elkton Water Works", 1500, 1500),
    "mall-1": ("Fairhaven Mall", 1000, 1000),
    "shop-1": ("Glendale Supermarket", 300, 300),
    "shop-2": ("Hartford Supermarket", 200, 200),
}
SILENT = "mall-1"
MINUTE, HOUR = timedelta(minutes=1), timedelta(hours=1)

now = datetime.now(timezone(-5 * HOUR)).replace(tzinfo=None)
start = now.replace(minute=0, second=0, microsecond=0) - HOUR
if Path("portfolio.xlsx").exists():
    _, earlier_start, earlier_end, _ = list(load_workbook("portfolio.xlsx")["Dispatch"].values)[1]
    if now < earlier_end:
        start = earlier_start


def load_kw(site: str, time: datetime) -> int | None:
    _, nominated_kw, later_kw = SITES[site]
    usual_kw = round(nominated_kw * (3 - 0.5 * sin(time.hour * pi / 12)))
    if time < start:
        return usual_kw
    if time >= start + 50 * MINUTE and site == SILENT:
        return None
    if time < start + 30 * MINUTE:
        return usual_kw - nominated_kw
    # In the second hour the cold store has been called, and has mended half of its shortfall.
    return usual_kw - (3500 if site == "cold-1" and time >= start + HOUR else later_kw)


def readings(times: list[datetime]) -> list[list[object]]:
    titles: list[object] = ["Interval beginning", *(f"{site} (kW)" for site in SITES)]
    return [titles, *([time, *(load_kw(site, time) for site in SITES)] for time in times)]


hours = [start + number * HOUR for number in range(3)]
sheets: dict[str, list[list[object]]] = {
    "Aggregates": [
        ["Resource", "Kind", "Node", "Participant", "Aggregation"],
        ["Lakeside", "drr1", "MICHIGAN.HUB", "Lakeside Power", "site_baselines"],
    ],
    "Sites": [
        ["Site", "Aggregate", "Site name", "Contact", "Nominated kW", "Meter", "Baseline"],
        *(
            [site, "Lakeside", name, f"Duty manager, 555-010{number}", nominated_kw, "load", "ten_in_ten"]
            for number, (site, (name, nominated_kw, _)) in enumerate(SITES.items())
        ),
    ],
    "History": readings([start - number * HOUR for number in range(16 * 24, 0, -1)]),
    "Meters": readings([start + 5 * number * MINUTE for number in range((now - start) // (5 * MINUTE))]),
    "Dispatch": [["Resource", "Start", "End", "Target (MW)"], ["Lakeside", start, start + 3 * HOUR, 20]],
    "Prices": [["Node", "Hour beginning", "LMP"], *(["MICHIGAN.HUB", hour, 250] for hour in hours)],
    "Rates": [["Hour beginning", "Charge rate"], *([hour, 0.3] for hour in hours)],
}
book = Workbook(write_only=True)
for title, rows in sheets.items():
    sheet = book.create_sheet(title)
    for row in rows:
        sheet.append(row)
book.save("portfolio.xlsx")
print(f"portfolio.xlsx: {len(SITES)} sites, in an event that is running now")
