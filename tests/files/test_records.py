import gzip
import sys
from decimal import Decimal
from types import SimpleNamespace

import pytest

from queuecalc.errors import InvalidInput
from queuecalc.files.notation import plain_number
from queuecalc.files.records import read_records

TABLE = "Model,rate,name\nmm1,0.8,café\nmmm,2,b\n"


@pytest.mark.parametrize(
    "content",
    [
        *(TABLE.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "cp1252")),
        gzip.compress(TABLE.encode(), mtime=0),
        "sep=;\n" + TABLE.replace(",", ";"),
        TABLE.replace(",", " \t "),
        TABLE.replace("\n", ",\r\n"),
        "Plan,,\nMade,2024-01-01,\n,,\n" + TABLE,
        "Plan, Monday\n" + TABLE + ",,\n",
    ],
)
def test_tables(saved, content):
    assert [record.fields for record in read_records(saved(content))] == [
        {"Model": "mm1", "rate": "0.8", "name": "café"},
        {"Model": "mmm", "rate": "2", "name": "b"},
    ]


def test_odd_names_lose_nothing(saved):
    (record,) = read_records(saved("a,a,,a_2\n1,2,3,4\n"))
    assert record.fields == {"a": "1", "a_2_": "2", "column_3": "3", "a_2": "4"}


def test_a_bad_table_row_costs_only_itself(saved):
    content = b'a,b\n1\n2,2\n3,3,3\n4,"open\n5,5\n6,\xe2\xf0\xe5\xec\xff\n7,"two\nlines"\n8,8\n'
    records = list(read_records(saved(content)))
    assert [r.line for r in records if r.error] == [2, 4, 5, 7]
    assert [(r.line, r.fields["b"]) for r in records if not r.error] == [
        (3, "2"),
        (6, "5"),
        (8, "two\nlines"),
        (10, "8"),
    ]


def test_a_bad_json_row_costs_only_itself(saved):
    bad = ["oops", "[1]", '{"a":', '{"a":' + "[" * 5000, '{"a":"\\ud800"}', '{"a":' + "1" * 5000 + "}"]
    good = '{"a": 0.10000000000000000001, "b": 3, "c": [null]}'
    records = list(read_records(saved("".join(f"{line}\n{good}\n" for line in bad))))
    assert [r.line for r in records if r.error] == [1, 3, 5, 7, 9, 11]
    expected = {"a": Decimal("0.10000000000000000001"), "b": 3, "c": [None]}
    assert [r.fields for r in records[1::2]] == [expected] * 6


@pytest.mark.parametrize(
    "arrivals",
    [
        [b'{"a": 1}\n', b'{"a": 2}\n'],
        [b"a,b\r\n1,x\r", b"\n2,y\r\n"],
        [b"Title\n\na;b\n1,5;x\n", b"2;y\n"],
        [b"model,a,s\nmg1,exp,det\n", b"gm1,det,exp\n"],
        [b"slot,calls,90%,95%\n08:00,42,1,2\n", b"08:30,50,1,2\n"],
        [b"calls\n100\n", b"120\n"],
        [gzip.compress(b"a,b\n1,x\n", mtime=0), gzip.compress(b"2,y\n", mtime=0)],
    ],
)
def test_a_row_comes_out_before_the_next_is_waited_for(monkeypatch, arrivals):
    pipe = []
    monkeypatch.setattr(sys, "stdin", SimpleNamespace(buffer=SimpleNamespace(read1=lambda _: pipe.pop())))
    records = read_records("-")
    for arrival in arrivals:
        pipe.append(arrival)
        assert next(records).error is None


def test_decimal_comma_follows_the_layout(saved):
    def flags(content):
        return [record.decimal_comma for record in read_records(saved(content))]

    assert flags("a;b\n1;2\n") == [True]
    assert flags("a,b\n1,2\n") == [False]
    assert flags("a\tb\n1.125\t2\n0,8\t2\n1,125\t2\n") == [False, True, True]


@pytest.mark.parametrize(("content", "says"), [("1,2\n3,4\n", "no header"), ("a,b\n", "no rows")])
def test_faults_of_the_whole_file(saved, content, says):
    with pytest.raises(InvalidInput, match=says):
        list(read_records(saved(content)))


@pytest.mark.parametrize("decimal_comma", [False, True])
def test_plain_number(decimal_comma):
    rewritten = {"0,8": "0.8", "1,5 min": "1.5 min", "1.234,5": "1234.5", '"1,234.5"': "1234.5"}
    rewritten |= {"1,234,567": "1234567", "100/0,5h": "100/0.5h", "80,5%": "80.5%", "-1,5e-3": "-1.5e-3"}
    kept = ["hypoexp:1,2", "0.8", "1..10", "1,2,3", "00:03:20", "Smith, J", "", "15.03.2024"]
    for text, expected in (rewritten | {text: text for text in kept}).items():
        assert plain_number(text, decimal_comma) == expected


def test_three_digits_after_the_mark():
    assert plain_number("1,234", True) == plain_number("1.234", False) == "1.234"
    for text, decimal_comma in (("1,234", False), ("1.234", True)):
        with pytest.raises(InvalidInput, match="ambiguous"):
            plain_number(text, decimal_comma)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("slot,calls,90%,95%", "08:00,42,1,2"),
        ("slot,calls,90%,95%", "08:00,42,80%,85%"),
        ("name,50%,99.9%", "a,1,2"),
        ("calls,2023,2024", "42,1,2"),
        ("calls,0.5,1", "42,1,2"),
    ],
)
def test_names_that_are_numbers(saved, header, row):
    fields = dict(zip(header.split(","), row.split(","), strict=True))
    assert [record.fields for record in read_records(saved(f"{header}\n{row}\n{row}\n"))] == [fields] * 2


def test_a_title_with_a_year_is_no_header(saved):
    assert [r.fields for r in read_records(saved("Week 10, 2024\ncalls,aht\n42,3\n"))] == [
        {"calls": "42", "aht": "3"}
    ]


def test_a_first_cell_that_opens_with_a_line_break(saved):
    records = read_records(saved('"\nname",rate\n"\nfirst, one",1\n,"\n2"\n'))
    assert [r.fields for r in records] == [{"name": "first, one", "rate": "1"}, {"name": "", "rate": "2"}]
