"""Awards, offers and reserve prices, as an analyst's spreadsheet has them."""

import pytest

from tests.support.converting import convert, convert_files, pick

HOUR = "2025-07-15T19:00:00Z"


@pytest.mark.parametrize(
    "titles",
    [
        "resource_id,hour_start,day_ahead_mwh,day_ahead_spinning_mw,real_time_spinning_mw,real_time_regulation_mw",
        "Resource,Hour beginning,DA energy (MWh),DA Spin (MW),RT Spin (MW),RT Reg (MW)",
        "Site,Hour start,Day-ahead MWh,Day-ahead spinning reserve MW,Spinning RT MW,Real-time regulating reserve (MW)",
    ],
)
def test_awards(titles):
    cleared = {"day_ahead_mwh": 20, "day_ahead_spinning_mw": 10, "real_time_spinning_mw": 12}
    assert convert(f"{titles}\nR,{HOUR},20,10,12,\n").clean == [
        {"type": "award", "resource_id": "R", "hour_start": HOUR} | cleared
    ]


@pytest.mark.parametrize(
    ("table", "shutdown_cost_usd"),
    [
        (f"resource_id,hour_start,price,shutdown_cost_usd\nR,{HOUR},100,500", 500),
        (f"resource_id,hour_start,price\nR,{HOUR},100", None),
        (f'Resource,Hour beginning,Offer price ($/MWh),Shutdown cost ($)\nR,{HOUR},$100.00,"$3,000.00"', 3000),
        (f"Resource,Hour beginning,Offer (c/kWh)\nR,{HOUR},10", None),
        (f"type,resource_id,hour_start,price\noffer,R,{HOUR},100", None),
    ],
)
def test_offers(table, shutdown_cost_usd):
    found = pick(convert(table + "\n").clean, "type", "hour_start", "price", "shutdown_cost_usd")
    assert found == [("offer", HOUR, 100, shutdown_cost_usd)]


@pytest.mark.parametrize(
    ("table", "flags"),
    [
        (f"Node,Hour beginning,Price ($/MWh)\nN,{HOUR},30", ""),
        (f"Hour beginning,Price ($/MWh)\n{HOUR},30", "--set node=N"),
        (f"Resource,Node,Hour beginning,Price ($/MWh)\nR,N,{HOUR},30", ""),
        (f"type,node,interval_start,price\nprice,N,{HOUR},30", "--unit $/MWh"),
    ],
)
def test_a_node_s_price_is_no_offer(table, flags):
    assert pick(convert(table + "\n", flags).clean, "type", "node", "lmp", "product") == [("price", "N", 30, None)]


def test_prices_of_several_products_in_rows_stay_apart():
    rows = [
        f"N,2025-07-15T19:{minute:02}:00Z,{product},{price}"
        for minute in (0, 5, 10)
        for product, price in (("Energy", 30), ("Spin", 8), ("Regulating Reserve", 20), ("SUPP", 1))
    ]
    found = convert("\n".join(["Node,Time,Product,Price ($/MWh)", *rows, ""]))
    assert sorted(pick(found.clean, "product", "lmp")) == sorted(
        [("energy", 30), ("spinning", 8), ("regulation", 20), ("supplemental", 1)] * 3
    )
    assert not found.noted("second reading")


def test_prices_of_several_products_in_columns():
    found = convert(f"Node,Hour beginning,DA LMP,DA Spin MCP,RT Spin MCP,RegMCP\nN,{HOUR},30,8,12,20\n").clean
    assert pick(found, "market", "product", "lmp") == [
        ("da", None, 30),
        ("da", "spinning", 8),
        ("rt", "spinning", 12),
        (None, "regulation", 20),
    ]


def test_a_clearing_price_needs_its_product():
    table = f"Node,Hour beginning,MCP\nN,{HOUR},8\n"
    assert "--set product=" in convert(table).refusal
    assert pick(convert(table, "--set product=spinning").clean, "product", "lmp") == [("spinning", 8)]


def test_a_fleet_says_who_sells_day_ahead_and_a_column_of_megawatts_does_not():
    assert pick(convert("Site,Kind,Node,Day-ahead\nR,drr1,N,no\n").clean, "day_ahead") == [(False,)]
    assert pick(convert("Site,Kind,Node,Day-ahead (MW)\nR,drr1,N,0\n").clean, "day_ahead") == [(None,)]


@pytest.mark.parametrize(
    "titles", ["program,interval_start,until,rate,balancing_ratio", "Program,Start,End,Rate ($/MWh),Balancing ratio"]
)
def test_scarcity(titles):
    until = "2025-07-15T19:30:00Z"
    terms = {"program": "isone", "interval_start": HOUR, "until": until, "rate": 9337, "balancing_ratio": 0.85}
    assert convert(f"{titles}\nISO-NE,{HOUR},{until},9337,0.85\n").clean == [{"type": "scarcity"} | terms]


@pytest.mark.parametrize("title", ["Balancing ratio", "Market"])
def test_a_scarcity_that_lacks_its_program_is_no_charge_rate(title):
    assert "has no program" in convert(f"Start,End,Rate,{title}\n{HOUR},2025-07-15T20:00:00Z,2280,1\n").refusal


def test_a_charge_rate_beside_its_market_is_no_scarcity():
    assert pick(convert(f"Program,Hour beginning,Rate\nMISO,{HOUR},0.3\n").clean, "type") == [("charge_rate",)]


def test_an_award_that_replaces_another_is_noted(tmp_path):
    for name, column in (("da", "DA Spin (MW)"), ("rt", "RT Spin (MW)")):
        (tmp_path / f"{name}.csv").write_text(f"Resource,Hour beginning,{column}\nR,{HOUR},5\n")
    assert convert_files(tmp_path / "da.csv", tmp_path / "rt.csv").noted("The other award is dropped whole")
    titles = "Resource,Hour beginning,DA energy (MWh),DA Spin (MW)"
    assert convert(f"{titles}\nR,{HOUR},10,\nR,{HOUR},,5\n").noted("dropped whole")
    assert not convert(f"{titles}\nR,{HOUR},10,5\nR,{HOUR},10,5\n").noted("dropped whole")


def test_a_row_of_several_hours_is_an_offer_for_each_but_no_award():
    table = f"Resource,Start,End,{{}}\nR,{HOUR},2025-07-15T21:00:00Z,10\n"
    offers = pick(convert(table.format("Offer ($/MWh)")).clean, "hour_start", "price")
    assert offers == [(HOUR, 10), ("2025-07-15T20:00:00Z", 10)]
    assert "give a row for each hour" in convert(table.format("DA energy (MWh)")).refusal


def test_reserve_is_priced_by_the_megawatt():
    assert pick(convert(f"Node,Hour beginning,Spin MCP ($/MW)\nN,{HOUR},8\n").clean, "product", "lmp") == [
        ("spinning", 8)
    ]


@pytest.mark.parametrize(("title", "cell"), [("", "85%"), (" (%)", "85"), (" (%)", "85 %"), (" (%)", "0.85")])
def test_a_ratio_may_be_a_percentage(title, cell):
    table = f"Program,Start,End,Rate,Balancing ratio{title}\nisone,{HOUR},2025-07-15T20:00:00Z,1,{cell}\n"
    assert pick(convert(table).clean, "balancing_ratio") == [(0.85,)]
