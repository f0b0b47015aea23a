from fractions import Fraction as F

import pytest

from queuecalc.errors import InvalidInput
from tests.files.reading import values, warnings
from tests.support import read_samples

DAY = 86400


@pytest.mark.parametrize(
    "line",
    [
        "2024-03-15 {} INFO a",
        "2024-03-15 {} INFO",
        "2024-03-15 {} INFO start",
        "2024-03-15 {} served",
        "2024-03-15 {} INFO took 5, 7, 9",
        "2024-03-15 {} INFO sizes=1,2,3",
        "2024-03-15 {} - app.web - WARNING - slow; retrying",
        "2024-03-15 {}:INFO:root:a",
        "2024-03-15 {}: a",
        '2024-03-15 {} [main] DEBUG due 2025-01-01 10:00:00, "quoted',
        "[2024-03-15 {}] INFO in app: a, b",
        "[2024-03-15T{}][INFO ][o.e.n.Node] a",
        "INFO 2024-03-15 {} views 12 a",
        "2024-03-15 {},INFO,a",
        "2024-03-15 {}|INFO|a, b",
        "2024-03-15 {}\tINFO\ta",
        "2024-03-15 {} | INFO | a",
        "2024-03-15T{}Z",
        "2024-03-15T{}+01:00 a",
        "15 Mar 2024 {} ERROR a",
        "{} INFO a",
    ],
)
@pytest.mark.parametrize("tails", [("", "", ""), ("", ", b, c", " d")])
def test_milliseconds_after_a_comma(saved, line, tails):
    times = ("09:30:00,123", "09:30:00,623", "09:30:01,923")
    tails = tails if line.count(" ") > 2 else ("", "", "")
    path = saved("".join(f"{line.format(time)}{tail}\n" for time, tail in zip(times, tails, strict=True)))
    assert values(read_samples(path, True)) == [F(1, 2), F(13, 10)]


@pytest.mark.parametrize(
    ("header", "ends"),
    [
        ("at,ms\n", ("120", "080", "250")),
        ("", ("200,/a", "404,/b", "200,/c")),
        ("", ("200 OK,/a", "404 Not Found,/b", "200 OK,/c")),
        ("", ("120 ms,a", "130 ms,b", "250 ms,c")),
    ],
)
def test_a_field_after_the_seconds_is_no_decimals(saved, header, ends):
    rows = [f"2024-03-15 09:30:0{second},{end}\n" for second, end in zip((0, 1, 3), ends, strict=True)]
    assert values(read_samples(saved(header + "".join(rows)), True)) == [1, 2]


@pytest.mark.parametrize(
    ("cells", "options", "gaps"),
    [
        ("20240228 20240301 20240302", "", [DAY, 2 * DAY]),
        ("202403150959 202403151000 202403151002", "", [60, 120]),
        ("20240315095959 20240315100000 20240315100002", "", [1, 2]),
        ("20240315095959123 20240315100000000 20240315100002123", "", [F("0.877"), F("2.123")]),
        ("28022024 01032024 02032024", ",dates=dmy", [DAY, 2 * DAY]),
        ("240228 240301 240302", ",dates=ymd", [DAY, 2 * DAY]),
        ("2024031523 2024031600 2024031602", ",dates=ymd", [3600, 7200]),
        ("20240228 20240301 20240302", ",unit=s", [1, 73]),
        ("20240130 20240170 20240199", "", [29, 40]),
        ("19999990 20000000 20000101", "", [10, 101]),
        ("946684800000 946684800500 946684802000", "", [F(1, 2), F(3, 2)]),
        ("1710495000 1710495060 1710495199", ",dates=ymd", [60, 139]),
        ("24-Mar-15 24-Mar-16 24-Mar-18", ",dates=ymd", [DAY, 2 * DAY]),
        ("24-Mar-15 24-Mar-16 24-Mar-17", ",dates=dmy", [365 * DAY, 366 * DAY]),
        ("30-Dec-69 31-Dec-69 31-Dec-68", "", [DAY, 364 * DAY]),
        ("31-Dec-70 01-Jan-71 31-Dec-99", "", [DAY, (29 * 365 + 7 - 1) * DAY]),
        ("2024-Mar-15 16MAR2024 Mar-18-24", "", [DAY, 2 * DAY]),
        ("2024-075 2024-076 2024-078", "", [DAY, 2 * DAY]),
        ("2024-W11 2024-W12 2024W125", "", [4 * DAY, 7 * DAY]),
        ("2024-01 2024-02 2024-03", "", [29 * DAY, 31 * DAY]),
    ],
)
def test_dates_and_numbers(saved, cells, options, gaps):
    samples = read_samples(saved(cells.replace(" ", "\n")) + options, True)
    assert (values(samples), warnings(samples)) == (gaps, [])


@pytest.mark.parametrize(
    "cell",
    [
        *("20240316T010000+0100", "20240316T0100+01", "20240316T00Z", "2024-03-16t00:00:00z"),
        *("2024-03-15T24:00Z", "2024-03-15 24:00:00Z", "2024-03-15T23:59:60Z", "2024-03-16T00:00:00-00:00"),
        *("2024-W11-6T00:00Z", "2024W116T0000Z", "2024-076T00:00Z", "2024076T000000,0Z"),
        *("2024-03-16T05.5+05:30", "2024-03-15T23:30.0−00:30", "2024-03-16T23:00+23:00"),
        *("+002024-03-16T00:00Z", "2024-03-16T01:00+01:00[Europe/Paris]", "20240316010000+0100"),
    ],
)
def test_iso_8601(saved, cell):
    path = saved(f"{cell}\n2024-03-15T23:59:00Z\n2024-03-16T00:02:00Z\n")
    assert values(read_samples(path, True)) == [60, 120]


@pytest.mark.parametrize("cell", ["2024-03-15T24:01", "2023-366T00:00", "2024-W54-1T00", "2024-03-15 09.30"])
def test_what_iso_8601_does_not_allow(saved, cell):
    with pytest.raises(InvalidInput, match=r"line 3.*not a valid date"):
        read_samples(saved(f"2024-03-15T23:59\n2024-03-16T00:02\n{cell}\n"), True)


@pytest.mark.parametrize("day", ["202403{}", "{}/03/2024"])
def test_a_date_and_a_compact_time_in_two_columns(saved, day):
    path = saved(f"date,time\n{day},235959\n{day},000001\n{day},000100\n".format(15, 16, 16))
    assert values(read_samples(path + ",column=time", True)) == [2, 59]


def test_doubtful_dates_are_not_passed_in_silence(saved):
    with pytest.raises(InvalidInput, match="dates=dmy for 2015-03-24 or ,dates=ymd for 2024-03-15"):
        read_samples(saved("24-Mar-15 09:30\n24-Mar-16 09:30\n24-Mar-17 09:30\n"), True)
    with pytest.raises(InvalidInput, match="line 21"):
        read_samples(saved("".join(f"202403{day}\n" for day in (*range(11, 31), 41))), True)
    for cells in ("240228 240301 240302", "28022024 01032024 02032024", "20240228 20240301 20240332"):
        assert warnings(read_samples(saved(cells.replace(" ", "\n")), True)) == ["maybe_dates"]


@pytest.mark.parametrize("options", ["", ",decimal=comma"])
@pytest.mark.parametrize("numbers", [1, 9000])
def test_the_point_of_a_json_number_is_decimal(saved, options, numbers):
    path = saved('{"t": 1.234}\n' * numbers + '{"t": "1,5"}\n{"t": "2.000"}\n{"t": 2.5e1}\n')
    assert values(read_samples(path + options, False)) == [F("1.234")] * numbers + [F("1.5"), 25, 2000]


@pytest.mark.parametrize(
    ("content", "says"),
    [
        ("2024-03-15 9:30 AM\n2024-03-15 9:40 AM\n9:45 AM\n", "line 3.*'9:45 AM' has no date"),
        ("9:30 AM\n9:40 AM\n2024-03-15 09:45:00\n", "line 3.*'9:30 AM' on line 1 has no date"),
    ],
)
def test_times_with_and_without_a_date_do_not_mix(saved, content, says):
    with pytest.raises(InvalidInput, match=says):
        read_samples(saved(content), True)


@pytest.mark.parametrize("cell", ["{}T093000", "{}t09:30", "[{} 09:30]", "Fri {} 09:30"])
@pytest.mark.parametrize(("day", "order"), [("2403{}", "ymd"), ("01{}2024", "mdy")])
def test_the_order_in_a_compact_date_is_open_whatever_surrounds_it(saved, cell, day, order):
    path = saved("at;x\n" + "".join(f"{cell.format(day.format(n))};a\n" for n in ("02", "03", "05")))
    with pytest.raises(InvalidInput, match=f"ambiguous.*dates={order}"):
        read_samples(path + ",column=at", True)
    assert values(read_samples(f"{path},column=at,dates={order}", True)) == [DAY, 2 * DAY]


def test_a_lone_p_is_the_afternoon_and_no_time_zone(saved):
    path = saved("3/15/24 12:40p\n3/15/24 12:50p\n3/15/24 1:10p\n")
    assert values(read_samples(path, True)) == [600, 1200]


@pytest.mark.parametrize("line", [1, 3])
def test_an_offset_has_under_60_minutes(saved, line):
    cells = [f"2024-03-15T09:3{n}:00+01:{99 if n == line else 30}\n" for n in (1, 2, 3)]
    with pytest.raises(InvalidInput, match=f"line {line}.*not a valid date"):
        read_samples(saved("".join(cells)), True)


def test_the_point_of_a_json_number_is_decimal_in_a_condition(saved):
    path = saved('{"t": 1.234}\n{"t": "1,500"}\n{"t": "1.700"}\n{"t": 3}\n')
    assert values(read_samples(path + ",decimal=comma,where=t<2", False)) == [F("1.234"), F("1.5")]
