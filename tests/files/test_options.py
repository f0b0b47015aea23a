import io
import os
import random
import sys
from datetime import datetime, timedelta
from fractions import Fraction as F

import pytest

from queuecalc import progress
from queuecalc.errors import InvalidInput
from queuecalc.files import source
from tests.files.reading import codes, values, warnings
from tests.support import read_samples, read_series

LOG = """at,done,path,status,ms,ok
2025-03-04T09:00:00+01:00,2025-03-04T08:00:01Z,/a,200,10,TRUE
2025-03-04T09:00:30+01:00,2025-03-04T08:00:32Z,"/b,c=d",200.0,20,true
2025-03-04T09:00:10+01:00,2025-03-04T08:00:13Z,/a,500,300,false
2025-03-04T18:00:00+01:00,2025-03-04T17:00:04Z,"/b,c=d",,40,true
2025-03-06T09:01:00+01:00,2025-03-06T08:01:05Z,/ab,404,50,false
"""


def instants(ordered):
    return [ordered.label(tick) for tick in ordered.ticks]


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ("where=status=200", [10, 20]),
        ("where=ok=true", [10, 20, 40]),
        ("where=Path!=/a", [20, 40, 50]),
        ("where=path~/a,where=ms<300", [10, 50]),
        ("where=path!~b", [10, 300]),
        ("where=status>200", [50, 300]),
        ("where=5>=50", [50, 300]),
        ('where=path="/b,c=d"', [20, 40]),
        ('where="path=/b,c=d"', [20, 40]),
        ('where=status!=""', [10, 20, 50, 300]),
        ("where=done<2025-03-04T09:00:20+01:00", [10, 300]),
        ("start=at,since=2025-03-04T08:00:10Z,until=2025-03-04T18:00", [20, 300]),
        ("start=at,hours=9-17", [10, 20, 50, 300]),
        ("start=at,busiest=30s", [10, 300]),
    ],
)
def test_choosing_rows(saved, options, expected):
    assert values(read_samples(f"{saved(LOG)},{options},column=ms", False)) == expected


def test_a_value_that_is_nearly_the_one_asked_for(saved):
    samples = read_samples(saved("kind,ms\ncafé,1\ncafe\u0301,2\nCafé,3\n") + ",where=kind=café", False)
    assert (values(samples), warnings(samples)) == ([1, 2], ["near_miss"])


def test_durations_between_instants(saved):
    assert values(read_samples(saved(LOG) + ",start=at,end=done", False)) == [1, 2, 3, 4, 5]
    # Only the ends show that the day comes first.
    path = saved("in;out\n01/02/2024 10:00;13/02/2024 10:00\n02/02/2024 10:00;03/02/2024 10:00\n")
    assert values(read_samples(path + ",start=in,end=out", False)) == [86400, 12 * 86400]


def test_closed_hours_are_cut_out_and_labels_still_know_the_day(saved):
    ordered = read_series(saved(LOG) + ",column=at,hours=09:00-17:00", True)
    assert [(t - ordered.ticks[0]) * ordered.tick for t in ordered.ticks] == [0, 10, 30, 8 * 3600 + 60]
    assert (list(ordered.rows), instants(ordered)[-1]) == ([2, 4, 3, 6], "2025-03-06 09:01:00")
    nights = (
        "2025-03-29T23:00+01:00\n2025-03-30T00:30+01:00\n2025-03-30T12:00+02:00\n2025-03-30T22:10+02:00\n"
    )
    assert values(read_samples(saved(nights) + ",hours=22:00-01:00", True)) == [40 * 60, 90 * 60]


@pytest.mark.parametrize(
    ("cells", "options", "labels"),
    [
        ("1741089600500 1741089601000 1741089609000", "", "2025-03-04 12:00:00.500+00:00"),
        ("1741089599 1741089600 1741089601 1741089602", ",since=12:00", "2025-03-04 12:00:00+00:00"),
        ("1741089599 1741089600 1741089601 1741089602", ",since=1741089600", "2025-03-04 12:00:00+00:00"),
        ("09:00 09:30 09:40 10:00", ",clock=hh:mm,since=09:30", "09:30:00"),
        ("01/02/24T10:00 01/02/24T10:01 01/02/24T10:03", "", "10:00:00"),
        ("1 2.5 3 4", ",since=2", "2.5"),
        ("1 2 3 4", ",unit=min,since=2", "120 s"),
    ],
)
def test_labels(saved, cells, options, labels):
    assert instants(read_series(saved(cells.replace(" ", "\n")) + options, True))[0] == labels


@pytest.mark.parametrize("seed", range(20))
def test_the_busiest_stretch_against_a_search_of_all(saved, seed):
    rng = random.Random(seed)
    times = [rng.randrange(100) for _ in range(40)]
    best = max((sorted(t for t in times if s <= t < s + 15) for s in sorted(times)), key=len)
    ordered = read_series(saved("\n".join(map(str, times))) + ",busiest=15,ties=keep", True)
    assert list(ordered.ticks) == best
    assert list(ordered.rows) == [
        line for _, line in sorted((t, n) for n, t in enumerate(times, 1) if t in best)
    ]


def test_counts(saved):
    path = saved("ms,count\n10,900000000\n100,90000000\n7,0\n1000,10000000\n") + ",count=count"
    assert read_samples(path, False)[:6] == (
        [1, 10, 100],
        [9 * 10**8, 9 * 10**7, 10**7],
        10,
        False,
        10**9,
        28,
    )
    ordered = read_series(saved("ms,count\n10,2\n7,0\n5,1\n") + ",count=2", False)
    assert (list(ordered.ticks), list(ordered.rows)) == ([10, 10, 5], [2, 2, 4])


def test_counted_arrivals_stay_in_their_intervals(saved):
    path = saved(
        "at,calls\n2025-03-04 09:00,40\n2025-03-04 09:30,0\n2025-03-04 16:30,70\n2025-03-05 09:00,9\n"
    )
    ordered = read_series(path + ",count=calls,hours=09:00-17:00,until=2025-03-05", True)
    labels = instants(ordered)
    assert list(ordered.rows) == [2] * 40 + [4] * 70
    assert "2025-03-04 09:00" < labels[0] < labels[39] < "2025-03-04 09:30"
    assert "2025-03-04 16:30" < labels[40] < labels[-1] < "2025-03-04 17:00"
    last = instants(read_series(saved("at,n\n0,1\n10,1\n30,500\n") + ",column=at,count=n", True))[-1]
    assert 49 < float(last) < 50


def test_a_coarse_clock_is_spread_into_poisson_arrivals(saved):
    rng, now, seconds = random.Random(1), 0.0, []
    for _ in range(5000):
        now += rng.expovariate(50)
        seconds.append(1741089600 + int(now))
    path = saved("\n".join(map(str, seconds)))
    spread = read_samples(path, True)
    assert spread.cv == pytest.approx(1, abs=0.06) and "ties_spread" in codes(spread) and not warnings(spread)
    instants = read_series(path, True)
    assert [tick * instants.tick // 1 for tick in instants.ticks] == seconds
    assert set(values(read_samples(path + ",ties=keep", True))) == {0, 1}


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        ("3:20\n75:01.5\n", ",clock=mm:ss", [200, F("4501.5")]),
        ("3:20\n1:00:01\n", ",clock=hh:mm", [3601, 12000]),
        ("1-02:00:00\n00:00:01\n", "", [1, 93600]),
    ],
)
def test_clock_times(saved, content, options, expected):
    assert values(read_samples(saved(content) + options, False)) == expected


@pytest.mark.parametrize(
    ("options", "says"),
    [
        ("column=ms,where=status", "takes a condition"),
        ("column=ms,where=state=1", "Did you mean status"),
        ("column=ms,where=path>5", "line 2, column 'path'"),
        ("column=ms,where=ms>1s", "Write them alike"),
        ("end=done", "start="),
        ("start=at", "needs end="),
        ("start=done,end=at", "line 6.*before the start"),
        ("column=ms,count=at", "is a date"),
        ("column=ms,since=2025-03-04", "start=NAME"),
        ("column=ms,start=at,since=2026-01-01", "runs from 2025-03-04 09:00:00"),
        ("column=ms,start=at,since=09:00", "Write it as they are"),
        ("column=ms,start=at,since=01/02/2025", "dates="),
        ("column=ms,start=at,hours=day", "two times of day"),
        ("column=ms,start=at,busiest=15", "length of time"),
        ("column=ms,sheet=1", "no workbook"),
    ],
)
def test_refusals(saved, options, says):
    with pytest.raises(InvalidInput, match=says):
        read_samples(f"{saved(LOG)},{options}", False)


def test_standard_input_can_be_read_twice(monkeypatch):
    monkeypatch.setattr(source, "CHUNK", 50)
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(LOG.encode())))
    arrivals, durations = read_series("-,column=at", True), read_series("-,column=ms", False)
    assert (list(arrivals.rows), list(durations.rows)) == ([2, 4, 3, 5, 6], [2, 3, 4, 5, 6])
    assert arrivals.source == durations.source


def test_a_file_is_known_by_any_path_and_its_changes_show(saved, monkeypatch):
    path, seen = saved("1\n2\n"), []
    monkeypatch.setattr(progress, "watchers", [lambda task, *amounts: seen.append(amounts)])
    monkeypatch.chdir(os.path.dirname(path))
    assert read_series(path, False).source == read_series("./data.csv", False).source
    assert read_series(path, False).source != read_series(saved("1\n2\n", "other"), False).source
    assert seen[0] == (4, 4)
    before = source.fingerprint(path + ",unit=s")
    assert source.fingerprint(path) == before
    assert source.fingerprint(saved("1\n3\n")) != before


def office_days():
    rng = random.Random(2)
    seconds = sorted(day * 86400 + rng.randrange(8 * 3600) for day in (0, 1, 4) for _ in range(200))
    return "".join(f"{datetime(2025, 3, 3, 9) + timedelta(seconds=second)}\n" for second in seconds)


def test_nights_are_noticed(saved):
    path = saved(office_days())
    assert ",hours=09:00-17:00" in dict(read_samples(path, True).notes)["long_gaps"]
    samples = read_samples(path + ",hours=09:00-17:00", True)
    assert (float(samples.mean), warnings(samples)) == (pytest.approx(144, rel=0.01), [])


def test_serial_dates_count_from_1900(saved):
    # A spreadsheet shows 45367 as 16 March 2024.
    path = saved("45366.5\n45367.25\n45367.5\n45367.75\n") + ",unit=d,since=2024-03-16"
    assert instants(read_series(path, True)) == [f"2024-03-16 {hour}:00:00" for hour in ("06", "12", "18")]


def test_a_bound_is_read_as_the_instants_are(saved):
    path = saved("01:00\n02:00\n05:00\n20:00\n") + ",clock=mm:ss,until=10:00"
    assert values(read_samples(path, True)) == [60, 180]
    path = saved("at,took\n09:00:00,1:00\n09:30:00,2:00\n10:30:00,3:00\n")
    assert values(read_samples(path + ",start=at,column=took,clock=mm:ss,until=10:00", False)) == [60, 120]
    path = saved("1741089600000\n1741089601000\n1741089603000\n1741089607000\n")
    assert values(read_samples(path + ",since=1741089601000", True)) == [2, 4]
    with pytest.raises(InvalidInput, match="like '1741089600000'"):
        read_samples(path + ",since=1741089601", True)


def test_a_condition_of_equality_takes_a_decimal_comma(saved):
    path = saved("weight;took\n0,5;1\n1,5;2\n2,0;4\n0,5;8\n") + ",column=took"
    assert values(read_samples(path + ",where=weight!=0.5", False)) == [2, 4]
    assert values(read_samples(path + ",where=weight!=2", False)) == [1, 2, 8]


def test_a_count_too_large_to_be_true_is_refused(saved):
    with pytest.raises(InvalidInput, match=r"line 3.*above the limit"):
        read_samples(saved("took,n\n5,1\n0,1e900\n") + ",column=took,count=n", False)


def test_digits_said_to_be_dates_are_never_read_as_numbers(saved):
    with pytest.raises(InvalidInput, match="Write the year in full"):
        read_samples(saved("240315093059\n240315093100\n240315093101\n") + ",dates=ymd", True)
