"""Workbooks, JSON documents and aligned tables."""

import io
import json
import zipfile
from datetime import datetime, time, timedelta
from fractions import Fraction as F

import openpyxl
import pytest
import xlwt

from queuecalc.errors import InvalidInput, PastLimit
from queuecalc.files import json_document, workbook
from queuecalc.files.records import read_records
from tests.files.reading import values
from tests.support import read_samples, read_series


def xlsx(**sheets):
    book, data = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(data)
    return data.getvalue()


def ods(*rows):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        body = "".join(
            f'<table:table-row table:number-rows-repeated="{down}"><table:table-cell '
            f'table:number-columns-repeated="{across}" {cell}/></table:table-row>'
            for down, across, cell in rows
        )
        archive.writestr("content.xml", f'<o><table:table table:name="S">{body}</table:table></o>')
    return data.getvalue()


CALLS = [
    ["Calls; week 10"],
    [],
    [None, "at", "aht", 'a "note"'],
    [None, datetime(2025, 3, 4), time(0, 3, 20), "two\nlines"],
    [None, datetime(2025, 3, 4, 0, 0, 1, 500000), timedelta(hours=30), 0.8],
    [None, datetime(2025, 3, 4, 0, 1), timedelta(seconds=1.25), 42],
]


def test_a_workbook(saved):
    path = saved(xlsx(Cover=[["Read me"]], Calls=CALLS, Other=[[1.234], ["1,5"], [1e-7]]))
    assert values(read_samples(path + ",column=aht", False)) == [F("1.25"), 200, 108000]
    assert values(read_samples(path + ",column=2", True)) == [F("1.5"), F("58.5")]
    assert values(read_samples(path + ",sheet=other", False)) == [F("1e-7"), F("1.234"), F("1.5")]
    sources = [
        read_series(path + o, False).source for o in (",column=3", ",column=3,sheet=Calls", ",sheet=Other")
    ]
    assert sources[0] == sources[1] != sources[2]
    assert [(r.line, r.fields["aht"], r.fields['a "note"']) for r in read_records(path, None, "Calls")] == [
        (4, "00:03:20", "two lines"),
        (5, "30:00:00", "0.8"),
        (6, "00:00:01.25", "42"),
    ]


def test_older_and_open_workbooks(saved):
    book, data = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("S")
    for row, cell in enumerate(["wait", 1.5, 2]):
        sheet.write(row, 0, cell)
    book.save(data)
    assert values(read_samples(saved(data.getvalue()), False)) == [F("1.5"), 2]
    times = [
        (n, 1, f'office:value-type="time" office:time-value="PT{h}H03M20S"') for n, h in ((2, "00"), (1, 30))
    ]
    assert values(read_samples(saved(ods(*times, (10**6, 1024, ""))), False)) == [200, 200, 108200]


@pytest.mark.parametrize(
    ("content", "options", "says"),
    [
        (xlsx(S=[[1], ["#DIV/0!"], [2]]), "", "row 2.*missing value"),
        (xlsx(S=[[1], ["=A1+1"], [2]]), "", "row 2.*missing value"),
        (xlsx(S=[["name", "ms"], ["a", 1], ["b", 2], ["Total", 3]]), "", "row 4.*sums up"),
        (xlsx(Calls=CALLS), ",sheet=cals", "Did you mean Calls"),
        (xlsx(), "", "no values"),
        (xlsx(Calls=CALLS)[:-200], "", "damaged"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "", "damaged"),
        (xlsx(S=[[1], *[[]] * 2000, {"XFD": 1}]), "", "20,000,000 cells"),
        (ods((10**6, 90, 'office:value-type="float" office:value="1"')), "", "20,000,000 cells"),
        ("[" * 100_000, "", "100 deep"),
        ("[" * 150 + "1" + "]" * 150, "", "100 deep"),
        ('{"a": [1, 2], "b": [{"c": [1, 2]}]}', ",column=a,where=c=1", "one value for each"),
        ('{"t": [1, 2, 3], "ok": [true, false, true, true]}', ",where=ok=true", "one value for each"),
        ('{"a": [1, 2, 3, 4], "b": [3, 5, 7]}', ",start=a,end=b", "one value for each"),
        ('[{"t": 1}, {"u": 1}, {"t": 2}]', ",column=t", "item 2.*missing"),
        ("[[1, 10], [2, 20]]", "", "several columns"),
        ("name wait\na 1\nb c 2\nd 3\n", "", "line 3.*3 fields"),
        ("5 weeks\n3 months\n7 weeks\n", "", "'5 weeks'"),
        ("2025-03-04 09:00:00 took 5\n2025-03-04 09:00:01 sent 7 bytes\n", "", "several columns"),
    ],
    ids=lambda value: ascii(value)[:24],
)
def test_refusals(saved, content, options, says):
    with pytest.raises(InvalidInput, match=says):
        read_samples(saved(content) + options, False)


@pytest.mark.parametrize(
    ("module", "limit", "content"),
    [
        (workbook, "MAX_BYTES", xlsx(Calls=CALLS)),
        (workbook, "ALWAYS_UNPACKED", ods((1, 1, " " * 10**7))),
        (json_document, "MAX_CHARACTERS", json.dumps([1.5] * 500)),
        (json_document, "MAX_VALUES", json.dumps([[]] * 600)),
    ],
    ids=lambda value: value if isinstance(value, str) and value.isupper() else "",
)
def test_limits(saved, monkeypatch, module, limit, content):
    monkeypatch.setattr(module, limit, 1000)
    with pytest.raises(PastLimit, match="limit"):
        read_samples(saved(content), False)


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("[1.5, 20, 300]", ""),
        ('// timed\n```json\n{"t": [1.5, 20, 300]}\n```\n', ""),
        ('[\r\n"1.5",\r\n20,\r\n3e2\r\n]'.encode("utf-16"), ""),
        ('{"pad": "' + "x" * 1_100_000 + '", "t": [1.5, 20, 300]}', ""),
        ('{\n"t": 1.5\n}\n{\n"t": 20\n}\n{\n"t": 300\n}\n', ""),
        ('[{"t": 1.5},\n{"t": 20},\n{"t": 300}]', ""),
        ("[[7, 1.5], [8, 20], [9, 300]]", ",column=2"),
        ('{"t": [1.5, 9, 20, 300], "ok": [true, false, true, true]}', ",where=ok=true"),
        (
            '{"r": [{"k": "a", "t": [1.5, 20]}, {"k": "b", "t": [7]}, {"k": "a", "t": [300]}]}',
            ",column=r.t,where=r.k=a",
        ),
        (json.dumps([{"k": "a", "t": t} for t in ([], [], [1.5, 20, 300], [])]), ",where=k=a"),
        ('id name wait\n1 "a b" 1.5\n2 [c d] 20\n3 e 300\n', ""),
        (
            "Job name   Wait time\nmy job           1.5\nb, c              20\nd                300\n",
            ",column=wait time",
        ),
        ("name  wait\n----  ----\n       1.5\na b     20\nc      300\n", ""),
        (
            "date time wait\n2025-03-04 09:00:00 1.5\n2025-03-04 09:00:01 20\n2025-03-04 09:00:02 300\n",
            ",column=wait",
        ),
        ("at wait\n2025-03-04 09:00:00 1.5\n2025-03-04 09:00:01 20\n2025-03-04 09:00:02 300\n", ""),
        ("GET 1500 ms\nPUT 20 s\nGET 5 min\n", ""),
        ("# t wait\n0 1.5\n4 20\n9 300\n", ",column=wait"),
    ],
    ids=lambda value: ascii(value)[:24],
)
def test_documents_and_aligned_tables(saved, content, options):
    assert values(read_samples(saved(content) + options, False)) == [F("1.5"), 20, 300]
