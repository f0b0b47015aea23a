"""Damaged files give a result or an InvalidInput, never another exception."""

import gzip
import random
from contextlib import suppress
from functools import cache

import pytest

from queuecalc.errors import InvalidInput
from queuecalc.files import layout
from queuecalc.files.notation import plain_number
from queuecalc.files.records import read_records
from tests.files.test_options import LOG
from tests.files.test_tools import FILES as TOOLS
from tests.files.test_tools import SCRAPE, stored
from tests.support import read_samples

FILES = [
    'at,wait,name\n2024-03-15T09:30:00.1234567Z,1.5,"a, b"\n2024-03-15T09:31:00Z,2,c\n2024-03-16,7,d\n',
    "Title\n\nat;wait\n15/03/2024 9:30 PM;1,5 min\n16/03/2024 9:30 AM;00:03:20\n01/04/2024 1:00 AM;3s\n",
    '{"at": 1700000000000, "wait":1e-3}\n{"at": 1700000000500, "wait":2}\n{"at": 1700000000700, "wait":3}\n',
    "15 Mar 2024 10:00\n16 Mar 2024 11:00\n1 Apr 2024 12:00\n",
    "1\n2.5\n30\n4\n",
    "2024-03-15 09:30:00,123 INFO a\n2024-03-15 09:30:00,623 INFO b, c\n2024-03-15 09:30:01,923 WARN c\n",
    "date   at       wait\n------ -------- ----\n250304 09:00:00 5\n250304 09:00:00 0\n250315 10:00:00 7\n",
    '{"at": [1, 2, 2, 9], "wait": [1, 2, 0, 4]}',
    LOG,
    SCRAPE,
    *map(stored, ("locust.csv", "jobs.swf", "hyperfine.json")),
    *TOOLS.values(),
]
PIECES = [
    *'\n\r\t,;|"{}[]:.-+/# e09\0é²٣',
    "e999",
    "9" * 5000,
    "NaN",
    "sep=",
    "\ufeff",
    "ms",
    "\\ud800",
    "```",
]
OPTIONS = ["", "", ",column=at", ",column=wait", ",column=1", ",decimal=comma", ",dates=ymd", ",unit=d"]
MORE = [
    "where=wait>1",
    "where=1!=a",
    "count=wait",
    "start=at,end=at",
    "since=2024-03-15",
    "until=5",
    "hours=9-10",
]
MORE += ["busiest=1h", "busiest=2", "ties=spread", "clock=mm:ss", "count=2,ties=keep", "since=09:00"]


def damaged(rng):
    text = rng.choice(FILES)
    for _ in range(rng.randint(1, 4)):
        at = rng.randrange(len(text) + 1)
        text = text[:at] + rng.choice([*PIECES, "", ""]) + text[at + rng.choice([0, 0, 1, 3, 40]) :]
    data = text.encode(rng.choice(["utf-8", "utf-8", "utf-16", "cp1252"]), "replace")
    data = gzip.compress(data, mtime=0) if rng.random() < 0.1 else data
    return data[: rng.randrange(len(data) + 1)] if rng.random() < 0.1 else data


@pytest.mark.parametrize("seed", range(2))
def test_damaged_files(saved, seed, monkeypatch):
    # In a file with no header, the search for one looks at the same cells thousands of times.
    monkeypatch.setattr(layout, "kind_of", cache(layout.kind_of))
    rng = random.Random(seed)
    for _ in range(75):
        path = saved(damaged(rng))
        for instants in (False, True):
            with suppress(InvalidInput):
                samples = read_samples(
                    path + rng.choice(OPTIONS) + rng.choice(["", f",{rng.choice(MORE)}"]), instants
                )
                assert samples.ticks == sorted(set(samples.ticks))
                assert samples.ticks[0] >= 0
                assert sum(samples.weights) == samples.count
        with suppress(InvalidInput):
            for record in read_records(path):
                for value in record.fields.values():
                    plain_number(str(value), record.decimal_comma).encode()
