"""A message that names a flag is right: with that flag, the file is read."""

import ast
import json
import re
import shlex
from pathlib import Path

import pytest

import bandwatch.files
from tests.files.test_cases import FOLDER
from tests.files.test_exports import DAY, register
from tests.files.test_green_button import channel, feed
from tests.files.test_openadr import event
from tests.files.test_operators import MISO, PJM
from tests.support.converting import convert, zipped

A, B, C = (f"{DAY}T19:{minute:02}Z" for minute in (0, 15, 30))
ID, CENTRAL = "--resource-id R", "--resource-id R --timezone CPT"
BARE_MISO = MISO[MISO.index("Node") :]
DUKE = (FOLDER / "duke_xml.xml").read_text()
CYRILLIC = f"Site,Start,MW\nЗавод,{A},1".encode("cp1251")
CYRILLIC_JSON = f'{{"type":"telemetry","resource_id":"Завод","interval_start":"{A}","mw":1}}\n'.encode("cp1251")
TWO_SPACINGS = "Start,kWh\n" + "".join(f"{1752606000 + 300 * n},1\n" for n in (*range(8), *range(9, 33, 3)))
#: The file, the flags that it has, and each set of further flags that the message offers.
CASES = [
    (f"Start,MW\n{DAY} 19:00,1", ID, "--timezone EST"),
    ("Start (CPT),MW\n2025-03-09 02:00,1\n2025-03-09 03:00,2", ID, "--timezone -06:00@*"),
    ("Start,MW\n2025-11-02 01:30,1", CENTRAL, "--repeated-hour first", "--timezone -06:00@*"),
    ("Date,HE,MW\n2025-11-02,02X,1", f"{ID} --timezone EST", "--timezone EPT@*"),
    ("Date,HE,MW\n2025-03-09,2,1\n2025-03-09,3,1", CENTRAL, "--hour-numbers counted"),
    (f"Date,Hour,MW\n{DAY},14,1", CENTRAL, "--stamp end"),
    ("Site,Start,MW\nR,14:00,1", CENTRAL, f"--set date={DAY}"),
    (f"Date,HE,Interval,MW\n{DAY},14,1,1", CENTRAL, "--interval 15"),
    ("Start,MW\n01/02/2025 14:00,1", CENTRAL, "--date-order dmy"),
    ("Start,MW\n07/15/2025 14:00,1", f"{CENTRAL} --date-order dmy", "--date-order mdy@*"),
    (f"Start;MW\n{A};1,234", ID, "--decimal comma"),
    (f"Start;MW\n{A};1,5", f"{ID} --decimal point", "--decimal comma@*"),
    (CYRILLIC, "", "--encoding cp1251"),
    (CYRILLIC_JSON, "", "--encoding cp1251"),
    (f"Start,Load\n{A},1", ID, "--unit kW"),
    (f"Node,Start,MCP\nN,{A},1", "", "--set product=spinning"),
    (f"Start,Target (°F)\n{A},1", f"{ID} --unit kW", "--unit MW@*"),
    (f"Start,kWh\n{A},1", ID, "--interval 15"),
    (f"Start,Target kWh\n{A},1", ID, "--interval 15"),
    (f"Start,kWh\n{A},1\n{DAY}T19:35Z,1", ID, "--interval 5"),
    (TWO_SPACINGS, ID, "--interval 5"),
    (f"Start,kWh\n{A},1\n{B},1\n{C},1", f"{ID} --interval 60", "--interval 15@*"),
    (f"Start,Minutes,kWh\n{A},60,1\n{B},60,1\n{C},60,1", ID, "--interval 15@*"),
    (register([9000, 9001, 9002, 9003]), ID, "--cumulative", "--readings interval"),
    (f"Start,Cumulative kWh\n{A},1\n{B},2", ID, "--cumulative", "--readings interval"),
    (register([9, 7, 5, 3, 1]), f"{ID} --cumulative", "--readings interval@*"),
    (f"Start,kW\n{A},1", f"{ID} --cumulative", "--readings interval@*"),
    (
        f"Start,Channel,kW\n{A},1,5\n{A},2,6\n{B},1,7\n{B},2,8",
        "--resource-id R",
        "--where 2=1",
        "--column resource_id=2",
    ),
    (f"Start,kW\n{A},1", "", ID),
    (f"Foo,Start,kW\nX,{A},1", "", "--column resource_id=Foo", ID),
    (f"Foo,Start,North kW\nX,{A},1", "", "--layout wide"),
    (f"Start,LMP\n{A},1", "", "--set node=N"),
    (f"{A},1", "--unit kW", ID),
    (f"Start,X,\n{A},1,2".replace(",\n", ",,Y\n") + ",3", "--unit kW --layout wide", "--header start,X,Z,Y@*"),
    (f"Start,X,X\n{A},1,2", "--unit kW", "--header start,X,Y@*"),
    (f"Start,X,Y\n{A},1,2", f"{ID} --unit kW", "--column value=X", "--layout wide"),
    (f"Site,Start,X,Y\nR,{A},1,2", "--unit kW", "--column value=X"),
    (f"Start,Load kW,Demand kW\n{A},1,2", ID, "--column value=2", "--layout wide"),
    (f"Start,End\n{A},{B}", ID, "--type instruction --set target_mw=1"),
    (f"Date,Stunde,kW\n{DAY},24,1", CENTRAL, "--column hour=Stunde"),
    ("Site,When,kW\nR,1752606000,1", "", "--column time=When"),
    (zipped({"baseline.csv": f"Start,kW\n{A},1"}), ID, "--type baseline", "--type telemetry"),
    (BARE_MISO, "--set market=rt", f"--set date={DAY}"),
    (BARE_MISO, f"--set date={DAY}", "--set market=da"),
    (PJM[: PJM.index("7/1/2025 4:05")], "", "--interval 5"),
    (DUKE, ID, "--unit kWh"),
    (DUKE, "--unit kWh", ID),
    (feed(channel([1, 2, 3], accumulationBehaviour=1)), "", "--cumulative"),
    (json.dumps(event(targets=None)), "", ID),
    (json.dumps(event("DISPATCH_SETPOINT_RELATIVE")), "", "--positive-setpoint shed"),
    (json.dumps(event("SIMPLE", [[1]])), "", "--set target_mw=1"),
    (json.dumps(event("PRICE", [[1]], "KWH")), "--unit $/kWh", "--set node=N"),
    (json.dumps(event(units=None)), "", "--unit kW"),
]
#: The same for notes, whose flag changes the records.
NOTED = [
    (f"Time,MW\n{A},1\n{B},2", ID, "--stamp end"),
    (f"Site,Start,MW\nSüd,{A},1".encode("cp1252"), "", "--encoding cp1251"),
    (feed(channel([250])), "", "--unit Wh@*"),
    (feed("<LocalTimeParameters><tzOffset>0</tzOffset></LocalTimeParameters>", channel([1])), "", "--timezone EPT@*"),
]


@pytest.mark.parametrize("case", CASES, ids=lambda case: case[2])
def test_the_flag_that_a_rejection_names_gets_the_file_read(case):
    content, flags, *remedies = case
    message = convert(content, flags).problems[0]
    for remedy in remedies:
        assert remedy.split()[0] in message
        assert ("@FILE" in message) >= ("@" in remedy)
        assert convert(content, shlex.split(f"{flags} {remedy}")).clean


@pytest.mark.parametrize(("content", "flags", "remedy"), NOTED, ids=[case[2] for case in NOTED])
def test_the_flag_that_a_note_names_changes_the_records(content, flags, remedy):
    before = convert(content, flags)
    assert before.noted(f"give {remedy.split()[0]}")
    assert convert(content, f"{flags} {remedy}").clean != before.clean


def test_every_message_that_offers_a_flag_has_a_case():
    results = [convert(content, flags) for content, flags, *_ in CASES + NOTED]
    said = "\n".join(line for result in results for line in result.problems + result.notes)
    trees = (
        ast.parse(path.read_text(encoding="utf-8")) for path in Path(bandwatch.files.__file__).parent.rglob("*.py")
    )
    texts = {node.value for tree in trees for node in ast.walk(tree) if isinstance(node, ast.Constant)}
    offers = [text for text in texts if isinstance(text, str) and re.search(r"(give|see|with|or) --[a-z]", text)]
    assert [text for text in offers if text not in said] == []
