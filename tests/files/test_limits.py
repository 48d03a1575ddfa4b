"""Damaged, hostile and very large files."""

import gzip
import io
import json
import random
import tracemalloc
import zipfile

import pytest

from bandwatch.files import chunks, disk_sort, unpack
from bandwatch.files.formats import FileReader
from bandwatch.files.hints import Flag
from bandwatch.files.tables import table
from tests.files.test_as_saved import CLEAN, FORMS
from tests.files.test_green_button import channel, feed
from tests.files.test_layouts import SAMPLES, as_csv, flat
from tests.files.test_openadr import event, report
from tests.files.test_operators import MISO, PJM, aemo_units, iso_new_england
from tests.support import records as make
from tests.support.converting import convert, workbook, zipped

ROW = f"id,start,mw\nA,{make.at(0)},1\n"


def with_sheet(xml):
    with zipfile.ZipFile(io.BytesIO(workbook(Data=[["a"]]))) as book:
        return zipped({name: xml if "sheet1" in name else book.read(name) for name in book.namelist()})


def in_bzip2():
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_BZIP2) as archive:
        archive.writestr("a.csv", ROW)
    return packed.getvalue()


SHEET = (
    '<worksheet xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"><sheetData>{}</sheetData></worksheet>'
)
REFUSED = {
    "a gzip bomb": (lambda: gzip.compress(b"[" + b" " * 60_000_000), "unpacks to over 250 times"),
    "a zip bomb": (lambda: zipped({"a": b"[" + b" " * 60_000_000, "b": ROW}), "unpacks to over 250 times"),
    "a workbook bomb": (lambda: with_sheet(" " * 60_000_000), "unpacks to over 250 times"),
    "a huge row in a sheet": (lambda: with_sheet(SHEET.format("<row>" + "<c/>" * 2_000_000)), "a row of over 4 MiB"),
    "a row past a sheet's end": (lambda: with_sheet(SHEET.format('<row r="999999999"/>')), "larger than a sheet"),
    "entities in a sheet": (lambda: with_sheet('<!DOCTYPE a [<!ENTITY b "c">]>' + SHEET.format("&b;")), "Entities"),
    "deep packing": (lambda: zipped({"a": zipped({"b": zipped({"c": gzip.compress(b"")})})}), "more than 3 deep"),
    "too many members": (lambda: zipped(dict.fromkeys(map(str, range(10_001)), "")), "over 10,000 files"),
    "bzip2 in a zip": (in_bzip2, "other than deflate"),
    "a cut zip": (lambda: zipped({"a": ROW})[:-9], "cannot be read to its end"),
    "too many columns": (lambda: "1," * 20_000, "over 16,384 columns"),
    "deep JSON": (lambda: '{\n"a":' + "[" * 100_000, "nested deeper"),
    "deep TOML": (lambda: "[[resource]]\na = " + "[" * 100_000, "not valid TOML"),
    "a large document": (lambda: "[\n" + " " * (33 << 20), "over 32 MiB"),
    "an old workbook": (lambda: b"\xd0\xcf\x11\xe0" + bytes(99), "old xls"),
    "OpenDocument": (lambda: zipped({"content.xml": ""}), "save it as xlsx"),
    "noise": (lambda: random.Random(1).randbytes(9999), "is not text"),
    "prose": (lambda: "Dear all,\nplease find the data attached.\n", "neither a known header"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_it_is_refused_with_the_cause(name):
    make_content, cause = REFUSED[name]
    assert cause in convert(make_content()).refusal


@pytest.mark.parametrize("as_text", [as_csv, lambda records: "\n".join(map(json.dumps, records))])
def test_what_precedes_the_cut_in_a_gzip_is_kept(as_text):
    records = make.readings(range(3000))
    packed = gzip.compress(as_text(records).encode())
    converted = convert(packed[: len(packed) // 2])
    assert 1000 < len(converted.records) < 2000
    assert converted.records == records[: len(converted.records)]
    assert "cannot be read to its end" in converted.problems[-1]


def test_a_bad_member_does_not_stop_a_zip_nor_put_control_codes_in_a_message():
    converted = convert(zipped({"\x1b[2Jread me": "Dear all", "b.csv": ROW}))
    assert (len(converted.records), converted.problems[0][:14]) == (1, "-/?[2Jread me:")


def test_json_that_is_not_a_record_a_line():
    records = [make.resource(), make.reading(1, 1), make.reading(5, 2)]
    converted = convert(json.dumps(records, indent=1))
    assert (converted.records, converted.problems[0][:20]) == (records[::2], "-:8: interval_start:")
    many = make.readings(range(21_000))
    assert convert(json.dumps(many)).clean == many
    assert "cut short" in convert(json.dumps(records, indent=1)[:-1]).problems[0]


@pytest.mark.parametrize(("seconds", "flags"), [(300, [Flag("interval_s", 300)]), (300, []), (20, [])])
def test_memory_does_not_grow_with_the_file(monkeypatch, seconds, flags):
    monkeypatch.setattr(unpack, "HEAD_BYTES", 4096)
    monkeypatch.setattr(disk_sort, "_BATCH_ROWS", 100)
    monkeypatch.setattr(table, "HEAD_CELLS", 2000)
    monkeypatch.setattr(chunks, "CHUNK_RECORDS", 100)

    def peak_bytes(meters):
        rows = (f"M{m},{1752606000 + seconds * n},{m}.5\n" for m in range(meters) for n in range(600))
        stream = io.BytesIO(("id,start,mw\n" + "".join(rows)).encode())
        tracemalloc.start()
        count = sum(len(chunk.records) for chunk in FileReader(flags, print).read("-", stream))
        _, peak = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        assert count == meters * 2 * seconds
        return peak

    peak_bytes(1)  # Fills the caches.
    assert peak_bytes(16) < 1.5 * peak_bytes(4)


SEEDS = [
    *(CLEAN, FORMS["date and time apart"], FORMS["title rows"], FORMS["xlsx"], FORMS["zip"], MISO, PJM),
    *(iso_new_england("11/02/2025", [1, 2, "02X", 3]), aemo_units('10:05:00",U,0,1,2,6,6', '10:10:00",U,0,1,2,6,6')),
    *(as_csv(list(map(flat, SAMPLES))), as_csv(SAMPLES[:2]), feed(channel([1, 2]))),
    *(json.dumps(value, indent=1) for value in (event(duration="PT3H"), report())),
    "Date,HE,A (kWh),B (kWh)\n2025-03-09,1,1,2\n2025-03-09,2,1,2\n2025-11-02,25,1,2\n",
    "Site,Date,Start,End,Minutes,Target MW\nA,2025-11-02,01:00,01:30,30,2\n",
    '[defaults]\nnode = "N"\n[[resource]]\nid = "R"\nkind = "drr1"\nprogram = "miso"\neffective_from = 2025-07-15\n',
]
SCRAPS = [
    b"",
    *b', ; " \n \t \0 \xff 9 99999999999 - . e999 { [ ] } : = < nan 24:00 \\ud800 \xc2\xb2 date end'.split(b" "),
]


def damaged(content, chance):
    data = bytearray(content.encode() if isinstance(content, str) else content)
    for _ in range(chance.randint(1, 3)):
        at = chance.randrange(len(data) + 1)
        data[at : at + chance.choice((0, 1, 1, 4, 30))] = chance.choice(SCRAPS)
    return bytes(data)


@pytest.mark.parametrize("seed", range(len(SEEDS)))
def test_no_damage_makes_it_crash(seed):
    chance = random.Random(seed)
    for _ in range(40):
        converted = convert(damaged(SEEDS[seed], chance), "--timezone America/Chicago")
        assert converted.status == bool(converted.problems)


@pytest.mark.parametrize("text", ["oops\n{0}\n{0}", " {0}\n oops\n {0}", '{{"type":\n{0}\n{0}', "{0}\roops\r{0}"])
def test_json_lines_are_known_in_spite_of_a_bad_line(text):
    converted = convert(text.format(json.dumps(make.resource())))
    assert (converted.records, len(converted.problems)) == ([make.resource()] * 2, 1)
