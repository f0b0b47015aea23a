import gzip
import io
import random
import subprocess
import sys
from collections import Counter
from datetime import datetime, timedelta
from fractions import Fraction as F
from itertools import pairwise

import pytest

from queuecalc.errors import InvalidInput, PastLimit
from queuecalc.files import column, series, source, tally
from tests.files.reading import codes, values
from tests.support import read_samples

TABLE = "id,elapsed,name\n1,1234.5,café\n2,0.25,b\n3,12,c\n"
EUROPEAN = "id;elapsed;name\n1;1.234,5;café\n2;0,25;b\n3;12;c\n"


@pytest.mark.parametrize(
    "content",
    [
        TABLE,
        *(TABLE.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
        gzip.compress(TABLE.encode("utf-16"), mtime=0),
        gzip.compress(TABLE[:20].encode(), mtime=0) + gzip.compress(TABLE[20:].encode(), mtime=0) + b"\0\0",
        *(TABLE.replace("\n", end) for end in ("\r\n", "\r", "\n\n", ",\n", "\n,,\n")),
        *(TABLE.replace(",", separator) for separator in ("\t", ";", " , ", "|")),
        *(top + TABLE for top in ("Report, May 2024\n\n", "Report,,\n,,\n", "# a, b, c, d\n", "Rows,3,\n")),
        "# " + TABLE,
        f"```csv\n{TABLE}```\n",
        TABLE.upper().rstrip(),
        TABLE.replace("café", '"two\nlines, ""quoted"""'),
        TABLE.replace("café", '"' + "x" * 140_000 + '"'),
        TABLE.replace("1234.5", '"1,234.5"'),
        TABLE.replace("0.25", "２.５e-１"),
        EUROPEAN,
        "sep=;\n" + EUROPEAN.replace("1.2", "1\u00a02"),
        'name,elapsed\n"\na, b",1234.5\n"\n",0.25\nc,12\n',
        '"\n1234.5"\n"\n0.25"\n12\n',
        "name,99%\na,1234.5\nb,0.25\nc,12\n",
        "1234.5\n.25\n+12.\n",
        "1234,5\n0,25\n12\n",
        "elapsed\n1234,5\n0,25\n12,0\n",
        'Title\n\n"elapsed"\n"1234.5"\n"0.25"\n"12"\n',
        '// log\n{"t": {"ms": 1234.5}, "ok": true}\n\n{"t": {"ms": "0.25"}}\n{"t": {"ms": 12}}\n',
    ],
    ids=lambda content: ascii(content[:30]),
)
def test_every_way_of_saving_gives_the_same_values(saved, content):
    samples = read_samples(saved(content), False)
    assert values(samples) == [F(1, 4), 12, F(2469, 2)]
    assert not samples.has_unit


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        ("12ms\n1,5 min\n00:03:20\n1h30min\n0\n", "", [0, F(3, 250), 90, 200, 5400]),
        ("1 day, 0:00:01\n0 days 00:00:00.5\n", "", [F(1, 2), 86401]),
        ("250\n2s\n", ",unit=ms", [F(1, 4), 2]),
        ("0.30000000000000004\n1e-05\n1E3\n", ",unit=s", [F(1, 10**5), F(30000000000000004, 10**17), 1000]),
        ("1,500\n2,250\n", ",decimal=comma,unit=h", [5400, 8100]),
        ("1,500\n2,250\n", ",decimal=point,unit=s", [1500, 2250]),
        ("1,500\n2,250\n", ",column=2,unit=s", [250, 500]),
        ('a,"Wait, all"\n5,1\n7,2\n', ", Column = wait, ALL ,unit=min", [60, 120]),
        ("a;время\n5;1\n7;2\n".encode("cp1251"), ",column=время,encoding=cp1251,unit=s", [1, 2]),
        ("Title\nwait\n1\n2\n", ",column=wait,unit=s", [1, 2]),
    ],
)
def test_units_and_options(saved, content, options, expected):
    samples = read_samples(saved(content, "May, June.csv") + options, False)
    assert (values(samples), samples.has_unit) == (expected, True)


def test_summary(saved):
    samples = read_samples(saved("2\n4\n4\n4\n5\n5\n7\n9\n"), False)
    assert samples[:7] == ([2, 4, 5, 7, 9], [1, 3, 2, 1, 1], 1, False, 8, 5, pytest.approx(0.4))
    assert samples.notes[0].text.endswith("8 durations, mean 5, cv 0.4.")


@pytest.mark.parametrize(
    "spelling",
    [
        "%Y-%m-%dT%H:%M:%SZ",
        "%Y-%m-%d %H:%M:%S,000",
        "%Y/%m/%d %H:%M:%S",
        "%d/%m/%Y %H:%M:%S",
        "%m/%d/%y %I:%M:%S %p",
        "%d.%m.%Y, %H:%M:%S",
        "%d %b %Y %H:%M:%S",
        "%d-%b-%y %H:%M:%S",
        "%B %d, %Y at %I:%M:%S\u202f%p",
        "[%d/%b/%Y:%H:%M:%S +0100]",
        "%a, %d %b %Y %H:%M:%S GMT",
        "%a %b %d %H:%M:%S CET %Y",
        "%Y%m%dT%H%M%SZ",
        "%Y%m%d%H%M%S",
    ],
)
def test_date_spellings(saved, spelling):
    start = datetime(2024, 2, 28, 23, 59, 50)
    cells = [(start + timedelta(seconds=s)).strftime(spelling) for s in (45_000, 0, 20, 20, 200_000)]
    samples = read_samples(saved("when\n" + "\n".join(cells)) + ",ties=keep", True)
    assert (values(samples), samples.has_unit) == ([0, 20, 44_980, 155_000], True)


@pytest.mark.parametrize(
    ("cells", "options", "gaps"),
    [
        ([f"2024-01-01 00:00:0{s}" for s in ("0.0000001", "0.0000004", "1.0000004")], "", [F(3, 10**7), 1]),
        ([f"2024-01-01T00:00:0{s}Z" for s in ("0", "0.000000001", "1.5")], "", [F("1e-9"), F("1.499999999")]),
        (["2024-03-31T01:59+01:00", "2024-03-31T03:00+0200", "2024-03-30T21:00-05"], "", [60, 3600]),
        (["1700000000", "1700000001.5", "1700000004"], "", [F(3, 2), F(5, 2)]),
        (["1700000000000", "1700000000001", "1700000000004"], "", [F(1, 1000), F(3, 1000)]),
        ([f"170000000000000000{n}" for n in (0, 1, 3)], "", [F(1, 10**9), F(2, 10**9)]),
        (["01/02/2024", "02/02/2024", "04/02/2024"], ",dates=dmy", [86400, 2 * 86400]),
        (["01/02/2024", "02/02/2024", "04/02/2024"], ",dates=mdy", [31 * 86400, 60 * 86400]),
        (["01/02/2024 10:00", "01/02/2024 10:01", "01/02/2024 10:03"], "", [60, 120]),
        (["day,time", "2024-01-01,23:59:00", "2024-01-02,00:00:00", "2024-01-02,00:02:00"], "", [60, 120]),
        (["11:59:00 AM", "12:00:00 PM", "1:00 PM"], "", [60, 3600]),
        (["45366.5", "45366.75", "45367.25"], ",unit=d", [21600, 43200]),
    ],
)
def test_gaps_are_exact(saved, cells, options, gaps):
    samples = read_samples(saved("\n".join(cells)) + options, True)
    assert (values(samples), samples.has_unit) == (gaps, True)


def test_guesses_are_told(saved):
    log = "Log\n\nat,x\n1700000000,5\n1700000001,7\n1700000003,6\n"
    assert codes(read_samples(saved(log), True))[1:] == ["column_chosen", "title_skipped", "epoch_unit"]
    bare = read_samples(saved("190\n311\n477\n"), True)
    assert (codes(bare), bare.has_unit) == (["data_summary"], False)


@pytest.mark.parametrize(
    ("content", "options", "instants", "says"),
    [
        ("a,elapsed\n5,1\n7,2\n", "", False, "column=NAME.*'a', 'elapsed'"),
        (TABLE, ",column=elapse", False, "Did you mean elapsed"),
        (TABLE, ",colum=id", False, "Did you mean column"),
        (TABLE, ",dates=us", False, "dmy or mdy"),
        (TABLE, ",encoding=hex", False, "not a text encoding"),
        ("a,a\n5,1\n7,2\n", ",column=a", False, "column=1 or ,column=2"),
        (TABLE + "4,,d\n", "", False, "line 5, column 'elapsed'.*missing"),
        (TABLE + "4,5\n", "", False, "line 5.*2 fields"),
        (TABLE + "Total,1246.75,\n", ",column=elapsed", False, "line 5.*'Total'"),
        ("NaN\n1\n2\n", "", False, "line 1.*'NaN'"),
        ("about 5\n1\n2\n", "", False, "line 1.*'about 5'"),
        ("1," * 30_000, "", False, "20,000 columns"),
        ("12x\n1\n2\n", "", False, "line 1.*'12x'"),
        ("wait\noops\n1\n2\n", "", False, "line 2.*'oops'"),
        ("1\n\n-2\n", "", False, "line 3.*'-2' is negative"),
        ("1\n2ms\n", "", False, "line 1.*no unit"),
        ("03:20\n04:10\n", "", False, "line 1.*ambiguous"),
        ("1\n2\n1e999999999\n", "", False, "line 3.*limit"),
        ("1,5\n2,25\n", "", False, "decimal=comma"),
        ("a;b\nx;1.234\ny;567\n", "", False, "line 2.*decimal=point"),
        ("a;b\nx;1,5\ny;2.5\n", "", False, "line 3.*decimal comma"),
        ("2024-01-01\n2024-01-02\n", "", False, "timestamps:"),
        ("0\n0\n", "", False, "are 0"),
        ("5\n5\n5\n", "", True, "the same"),
        ("1\n2\n", "", True, "too few"),
        ("", "", False, "no values"),
        ("wait\n", "", False, "no values"),
        ("01/02/2024\n02/02/2024\n04/02/2024\n", "", True, "line 1.*dates=dmy.*dates=mdy"),
        ("2024-02-28\n2024-02-29\n2024-02-30\n", "", True, "line 3.*not a valid date"),
        ("Mar 1 10:00:00\nMar 1 10:00:01\nMar 1 10:00:03\n", "", True, "year"),
        (
            "2024-01-01 00:00:00Z\n2024-01-01 00:00:01\n2024-01-01 00:00:03\n",
            "",
            True,
            "line 2.*no time zone",
        ),
        ("1700000000\n0\n1700000001\n", "", True, "line 2.*epoch seconds"),
        ('{"a": 1}\n{"b": 2}\n', ",column=a", False, "line 2.*missing"),
        ('{"a": 1}\n' * 40 + '{"a": 2} x\n', "", False, "line 41.*not valid JSON"),
        ('[\n{"a": 1},\n', "", False, "line 3.*not valid JSON"),
        (b"PK\x03\x04rest", "", False, "workbook"),
        (bytes(5000), "", False, "binary"),
        (gzip.compress(TABLE.encode(), mtime=0)[:-9], "", False, "cut short"),
        (b"\x1f\x8bnot gzip at all", "", False, "damaged"),
        ("1" * 1_100_000, "", False, "line 1.*longer"),
    ],
    ids=lambda value: ascii(value)[:24],
)
def test_refusals_name_the_cause(saved, content, options, instants, says):
    with pytest.raises(InvalidInput, match=says):
        read_samples(saved(content) + options, instants)


def test_paths(saved, tmp_path, monkeypatch):
    saved("1\n3\n")
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(tmp_path))
    assert read_samples("~/data.csv", False).mean == 2
    for path, says in (("~", "directory"), ("~/dta.csv,unit=s", "Did you mean data"), ("", "missing")):
        with pytest.raises(InvalidInput, match=says):
            read_samples(path, False)
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(b"1\n5\n")))
    assert read_samples("-,unit=min", False).mean == 180


@pytest.mark.parametrize(
    ("module", "limit", "content"),
    [
        (column, "MAX_ROWS", "1\n" * 1001),
        (series, "MAX_DIGITS", "1\n1e-900\n"),
        (source, "ALWAYS_UNPACKED", gzip.compress(b"1\n" * 10**6, mtime=0)),
    ],
    ids=["rows", "digits", "gzip"],
)
def test_limits(saved, monkeypatch, module, limit, content):
    monkeypatch.setattr(module, limit, 1000)
    with pytest.raises(PastLimit):
        read_samples(saved(content), False)


@pytest.mark.parametrize("digits", [3, 25])
def test_a_file_of_many_blocks(saved, monkeypatch, digits):
    monkeypatch.setattr(source, "CHUNK", 257)
    rng = random.Random(digits)
    cells = [f"{rng.randrange(50)}.{rng.randrange(3):0{digits}}" for _ in range(2000)]
    rows = [rng.choice(["x", "é", '"a,\r\nb"', '"c"']) + f",{cell}\r\n" for cell in cells]
    path = saved("name,wait\r\n" + "".join(rows))
    small = read_samples(path, False)
    assert Counter(values(small)) == Counter(map(F, cells))
    monkeypatch.setattr(tally, "MIN_FOR_NUMPY", 1)
    assert read_samples(path, False) == small
    assert values(read_samples(path, True)) == sorted(b - a for a, b in pairwise(sorted(map(F, cells))))


def test_small_files_need_no_heavy_library(saved):
    path = saved("2024-01-01 00:00:00\n2024-01-01 00:00:01\n2024-01-01 00:00:03\n")
    script = (
        f"import sys, queuecalc.parsing.measured as s; s.read_gaps({path!r});"
        "assert 'numpy' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.parametrize("below", ["Count,3", "Std Dev,1", "Made by hand,"])
def test_a_total_is_found_above_other_closing_rows(saved, below):
    path = saved(f"name,ms\na,1\nb,2\nc,3\nTotal,6\n{below}\n")
    with pytest.raises(InvalidInput, match="sums up the others"):
        read_samples(path + ',where=ms!=""', False)


def test_a_last_row_named_count_is_data(saved):
    assert values(read_samples(saved("query,ms\nselect,1\ninsert,2\ncount,3\n"), False)) == [1, 2, 3]


def test_many_values_that_floats_cannot_tell_apart(saved, monkeypatch):
    monkeypatch.setattr(tally, "MIN_FOR_NUMPY", 1)
    samples = read_samples(saved("".join(f"1.{n:022}\n" for n in range(51))), False)
    assert samples.mean == 1 + F(25, 10**22)
