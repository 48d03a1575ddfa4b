import json
import time
from datetime import UTC, datetime
from decimal import Decimal

import pytest
from click.testing import CliRunner

from bandwatch.cli.main import main
from bandwatch.ledger import writing
from bandwatch.ledger.database import Database
from bandwatch.ledger.entries import own_row
from tests.support.cases import case_path, read_lines
from tests.support.engine import replay
from tests.support.ledger import an_hour_of_energy
from tests.support.outputs import charge
from tests.support.records import DAY, HOUR, reading

FAILURE, DEVIATION = "reserve_deployment_failure", "excessive_deficient_deployment"
CHARGES = [
    charge("256.50"),
    charge("1000.00", HOUR),
    charge("5.00", charge_type=DEVIATION, status="provisional"),
    charge(None, DAY),
    charge("-400.00", rid="S", participant="=cmd()", market="spp", charge_type="spp_day_ahead_demand_reduction"),
]


def run(*arguments, **settings):
    return CliRunner().invoke(main, ["statement", *map(str, arguments)], catch_exceptions=False, **settings)


def enter(path, records):
    database = Database(str(path))
    database.migrate()
    writing.record(database, [own_row(record, 0) for record in records])
    database.close()
    return path


@pytest.fixture
def db(tmp_path):
    return enter(tmp_path / "ledger.db", CHARGES)


def test_by_day_participant_and_charge_type_from_the_ledger_or_from_results(db):
    done = run("--db", db, "--format", "csv")
    assert done.stdout.splitlines() == [
        "day,market,participant,charge_type,amount_usd,charges,provisional,unpriced",
        f"2025-07-15,miso,Acme,{DEVIATION},5.00,1,1,0",
        f"2025-07-15,miso,Acme,{FAILURE},1256.50,2,0,0",
        "2025-07-15,spp,'=cmd(),spp_day_ahead_demand_reduction,-400.00,1,0,0",
        f"2025-07-16,miso,Acme,{FAILURE},,1,0,1",
    ]
    assert "leaves out 1 amount with no price" in done.stderr
    assert run("--results", "-", "--format", "csv", input="\n".join(map(json.dumps, CHARGES * 2))).stdout == done.stdout
    assert (
        json.loads(run("--db", db, "--to", "2025-07-15", "--market", "miso", "--format", "json").stdout)["total_usd"]
        == "1261.50"
    )
    assert run("--db", db, "--from", "0001-01-01", "--to", "9999-12-31", "--format", "csv").stdout == done.stdout
    assert "2025-07-15 14:00 CDT" in run("--db", db, "--by", "hour").stdout


def test_all_four_markets():
    results = "\n".join(map(json.dumps, replay(read_lines(case_path("other-markets")))))
    expected = read_lines(case_path("other-markets.expected"))
    money = run("--results", "-", "--format", "json", input=results)
    assert (
        Decimal(json.loads(money.stdout)["total_usd"])
        == sum(Decimal(row.get("amount_usd") or 0) for row in expected)
        != 0
    )
    assert "--performance" in money.stderr
    lines = json.loads(run("--results", "-", "--performance", "--format", "json", input=results).stdout)["lines"]
    assert {line["market"] for line in lines} == {"pjm", "isone"}
    assert {(line["resource_id"], line["hour_start"]): line["reduction_mw"] for line in lines} == {
        (row["resource_id"], row["hour_start"]): pytest.approx(row["reduction_mw"], abs=1e-5)
        for row in expected
        if row["type"] == "performance"
    }


def test_what_changed_and_how_it_stood(db):
    time.sleep(0.01)
    then = datetime.now(UTC).isoformat()
    time.sleep(0.01)
    enter(db, [charge("200.00", revision=2)])
    assert run("--db", db, "--since", then, "--format", "csv").stdout.splitlines()[1:] == [
        f"2025-07-15,miso,Acme,R,2025-07-15T19:00:00Z,{FAILURE},256.50,200.00,-56.50,revised"
    ]
    assert json.loads(run("--db", db, "--as-of", then, "--format", "json").stdout)["total_usd"] == "861.50"


@pytest.mark.parametrize(
    ("text", "flags", "expected"),
    [
        (
            "Settlement statement\n\nOperating Day,Participant,Charge Type,Amount ($)\n"
            '7/15/2025,Acme,Reserve Deployment Failure,"$1,000.00"\n7/15/2025,Acme,Reserve Deployment Failure,260\n'
            "7/15/2025,Acme,Admin fee,(2.50)\n7/16/2025,Acme,Reserve Deployment Failure,9\n",
            [],
            [
                "2025-07-15,Acme,admin_fee,,-2.50,-2.50,only in theirs",
                f"2025-07-15,Acme,{DEVIATION},5.00,,-5.00,only in ours",
                f"2025-07-15,Acme,{FAILURE},1256.50,1260.00,3.50,amounts differ",
                f"2025-07-16,Acme,{FAILURE},,9.00,,ours is not fully priced",
            ],
        ),
        (
            f"date;market;charge;amount\n15.07.2025;MISO;{FAILURE};-1.256,51\n15.07.2025;MISO;{DEVIATION};-5,02\n",
            ["--credits-positive", "--tolerance", "0.01"],
            [f"2025-07-15,miso,{DEVIATION},5.00,5.02,0.02,ours is provisional"],
        ),
    ],
)
def test_differences_from_the_operators_statement(db, tmp_path, text, flags, expected):
    (theirs := tmp_path / "theirs.csv").write_text(text, encoding="utf-16")
    assert run("--db", db, "--compare", theirs, "--format", "csv", *flags).stdout.splitlines()[1:] == expected


@pytest.mark.parametrize("form", ["csv", "xlsx"])
@pytest.mark.parametrize(
    "lines", [["--by", "hour"], ["--by", "charge_type"], ["--per", "month", "--by", "resource", "--to", "2025-07-16"]]
)
def test_our_own_statement_has_no_differences_from_the_ledger(db, tmp_path, form, lines):
    odd = [
        charge("1.00", rid="00123", participant=None),
        charge("2.00", rid="-a;=b", participant="Total"),
        charge(None, 2 * HOUR),
    ]
    enter(db, [*odd, charge("3.00", 2 * DAY, rid="Süd")])
    (own := tmp_path / "own").write_bytes(run("--db", db, *lines, "--format", form).stdout_bytes)
    compared = run("--db", db, "--compare", own, "--format", "json")
    assert (json.loads(compared.stdout)["lines"], "note" in compared.stderr) == ([], False)
    enter(db, [charge("256.51", revision=2)])
    assert json.loads(run("--db", db, "--compare", own, "--format", "json").stdout)["total_usd"] == "-0.01"


def test_a_saved_map_turns_the_operators_codes_into_charge_types(db, tmp_path):
    (codes := tmp_path / "codes.csv").write_text(
        f"Code,Charge Type\nRT_PEN,{FAILURE}\nRT_PEN,{DEVIATION}\nRT_PEN_ADJ,{FAILURE}\nADMIN,ignore\n"
    )
    rows = ("RT_PEN,1200", "RT_PEN_ADJ,60", "ADMIN,9", "NEW,1")
    (theirs := tmp_path / "theirs.csv").write_text(
        "date,participant,code,amount\n" + "".join(f"2025-07-15,ACME,{row}\n" for row in rows)
    )
    given = run("--db", db, "--compare", theirs, "--codes", codes, "--format", "csv")
    assert given.stdout.splitlines()[1:] == [
        f"2025-07-15,Acme,{DEVIATION}+{FAILURE},1261.50,1260.00,-1.50,ours is provisional",
        "2025-07-15,Acme,new,,1.00,1.00,only in theirs",
    ]
    assert "does not have 'new'" in given.stderr and "says: 'admin'" in given.stderr
    assert "RT_PEN_ADJ" in run("codes", codes, "--db", db).stdout
    assert run("--db", db, "--compare", theirs, "--format", "csv").stdout == given.stdout


@pytest.mark.parametrize("encoding", ["cp1252", "mac-roman"])
def test_a_code_page_is_asked_for_and_not_guessed(db, tmp_path, encoding):
    enter(db, [charge("1.00", rid="E", participant="Énergie")])
    (theirs := tmp_path / "theirs.csv").write_text(
        f"day,participant,charge,amount\n2025-07-15,Énergie,{FAILURE},1\n", encoding=encoding
    )
    refused = run("--db", db, "--compare", theirs)
    assert (refused.exit_code, refused.stdout, "--encoding" in refused.stderr) == (1, "", True)
    assert (
        json.loads(run("--db", db, "--compare", theirs, "--encoding", encoding, "--format", "json").stdout)["lines"]
        == []
    )


def test_an_empty_statement_that_cannot_be_trusted_gives_no_total(db):
    done = run("--db", db, "--market", "nyiso")
    assert "0.00" not in done.stdout
    assert "no market is called 'nyiso'; the ledger knows 'miso', 'spp'" in done.stderr


def test_resettling_enters_nothing_until_it_is_confirmed_or_if_a_record_is_rejected(tmp_path):
    db = enter(tmp_path / "ledger.db", replay(an_hour_of_energy(100)))
    good, bad = tmp_path / "good.jsonl", tmp_path / "bad.jsonl"
    good.write_text("\n".join(map(json.dumps, an_hour_of_energy(101))))
    bad.write_text(json.dumps(reading(0, "much")))

    def resettle(*arguments):
        done = run("resettle", "--db", db, "--resource", "R", "--month", "2025-07", *arguments)
        energy = run("--db", db, "--charge-type", "non_excessive_energy", "--format", "json")
        return done.exit_code, "-40.00" in done.stdout, json.loads(energy.stdout)["total_usd"]

    assert resettle(good) == (0, True, "-400.00")
    assert resettle(good, bad, "--yes") == (1, False, "-400.00")
    run("close", "July", "--db", db, "--month", "2025-07")
    assert resettle(good, "--yes") == (0, True, "-440.00")
    assert max(map(len, run("adjustments", "July", "--db", db).stdout.splitlines())) < 400
    assert resettle(good, "--yes") == (0, False, "-440.00")


@pytest.mark.parametrize(
    ("flags", "text", "status", "cause"),
    [
        (["--db", "absent.db"], "", 1, "there is no ledger at absent.db"),
        (["--db", "file"], "not SQLite" * 100, 1, "not a database"),
        (["--since", "2025-07-15T00:00:00"], "", 2, "has no UTC offset"),
        (["--from", "2025-07-16", "--to", "2025-07-15"], "", 2, "--to is before --from"),
        (["--results", "file"], '{"type": "telemetry"}', 1, "file:1: is not a result"),
        (["--results", "file"], '{"id": "charge/', 1, "not valid JSON"),
        (["--compare", "file"], "day,charge_type,amount\n2025-07-15,x,\n", 1, "is missing"),
        (["--compare", "file"], "day,charge_type,amount\n01/02/2025,x,1\n", 1, "--date-order"),
        (["--compare", "file"], "day,amount\n2025-07-15,1\n", 1, "charge_type, amount_usd"),
        (["--compare", "file"], "charge_type,amount\nx,1\n", 1, "has no column for the day"),
        (["--compare", "file"], "month,charge_type,amount\nJuly,x,1\n", 1, "is not a month such as"),
        (["--compare", "file", "--resource", "R"], "day,charge,amount\n2025-07-15,x,1\n", 1, "has no such column"),
        (["--month", "2025-13"], "", 2, "is not a month"),
        (["--month", "2025-07", "--to", "2025-07-15"], "", 2, "--month goes with neither"),
        (["--to", "2025-02-30"], "", 2, "is not a day"),
        (["--per", "month", "--by", "hour"], "", 1, "cannot also be for a month"),
        (["--period", "July"], "", 1, "none is called 'July'"),
        (["periods"], "", 2, "give the flags after `periods`"),
    ],
)
def test_refusals_name_their_cause(db, tmp_path, monkeypatch, flags, text, status, cause):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "file").write_text(text)
    done = run("--db", db, *flags)
    assert (done.exit_code, done.stdout, cause in done.stderr) == (status, "", True), done.stderr
    assert not (tmp_path / "absent.db").exists()
