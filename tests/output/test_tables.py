"""What people read: the default report, wide tables, and units."""

import re

import pytest

from queuecalc.parsing.commands import COMMANDS
from tests.support import cli

LINES = [
    f"{command.name} {command.example}" for command in COMMANDS.values() if not command.reads_all_columns
] + [
    "erlang-a -l 100/30min --service-time 3min --patience 2min -K 30 --find servers --check 'Wq < 9s'",
    "gmmk -a hyperexp:cv=2 -l 1000/s --service-time 1ms -m 30 -K 40",
    "replay -a timestamps:docs/examples/requests.csv,column=received -s det --service-time 50ms -m 3 -K 9",
]


@pytest.mark.parametrize("line", LINES)
def test_the_default_report_fits_a_screen(line):
    rows = cli(line).out.splitlines()
    assert len(rows) <= 24 and max(map(len, rows)) <= 80
    assert any("How busy" in row for row in rows[:8]) and any("W, in system" in row for row in rows)


@pytest.mark.parametrize(
    ("line", "names"),
    [
        ("network docs/examples/shop.toml", ["app", "db", "disk", "bottleneck"]),
        ("mmm -m 4 -u 12 --discipline priority --class 'gold -l 10' --class 'rest -l 30'", ["gold", "rest"]),
    ],
)
def test_stations_and_classes_fit_a_screen(line, names):
    text = cli(line).out
    assert len(text.splitlines()) <= 24 and max(map(len, text.splitlines())) <= 80
    assert all(name in text for name in names)


def test_the_times_stand_in_two_rows():
    """In M/M/1 the stay is exponential with rate μ − λ, and half wait."""
    rows = [
        re.split(r" *│ *", row)[1:-1] for row in cli("mm1 -l 500/s -u 1000/s --digits 3").out.splitlines()
    ]
    assert ["Wq, wait (ms)", "1", "1.73", "0", "4.61", "7.82"] in rows
    assert ["W, in system (ms)", "2", "2", "1.39", "5.99", "9.21"] in rows


def test_all_shows_what_repeats():
    brief, whole = (cli(f"mm1 -l 1 -u 2 {rest}").out for rest in ("", "--all"))
    assert "sigma" not in brief and "throughput" not in brief
    assert all(f"│ {name} " in whole for name in cli("mm1 -l 1 -u 2 --json").json["measures"])
    assert "L_sd" in cli("mm1 -l 1..2 -u 3 --all").out


@pytest.mark.parametrize(
    "line",
    [
        "erlang-a -l 1/s..3/s -u 1/s -m 2..3 -K 6 --patience 1s",
        "batch docs/examples/calls.csv --model mmm -l '{calls}/30min' --service-time 3min -m 20 --table",
    ],
)
def test_rows_stay_in_one_table(line):
    text = cli(line).out
    assert max(map(len, text.splitlines())) <= 80
    assert text.count("utilization") == 1 and "\n\n" not in text and "Wq" in text


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("mm1 -l 3/min -u 2/min --unit min", "service rate above 3/min or an arrival rate below 2/min"),
        ("mm1 -l 1/s..2/s -u 2/s --check 'W < 9s'", "arrival_rate=2/s: the queue is unstable"),
        ("mm1 -l 1/s -u 2/s --csv --output-unit ms", "Times are in ms"),
        ("mm1 -u 1/s --find arrival-rate --check 'W < 0.5s'", "/h, W is 1 s"),
    ],
)
def test_messages_have_units(line, words):
    assert words in cli(line).err
