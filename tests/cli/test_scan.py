"""The quick reader and Typer take the same lines alike."""

from random import Random

import pytest

from queuecalc.cli import app
from queuecalc.cli.options import MODEL_OPTIONS, TOOL_OPTIONS
from queuecalc.cli.scan import scan

VALUES = ["1", "0.8", "", "-", "-1", "--json", "--", "-h", "a b", "x=y", "erlang:3", "1..3", "λ"]
STRAYS = ["--bogus", "-z", "--json=1", "--serv", "-l1", "--", "-", "file.csv", ""]


def random_line(random):
    command = random.choice(["mm1", "gmm", "bd", "M/M/3", "MMM", "batch", "dist"])
    options, words = list(TOOL_OPTIONS.get(command, MODEL_OPTIONS).values()), [command]
    for option in random.choices(random.sample(options, 4), k=random.randint(0, 6)):
        flag, value = random.choice(option.flags), random.choice(VALUES)
        is_joined = flag.startswith("--") and random.random() < 0.3
        words += [flag] if not option.kind else [f"{flag}={value}"] if is_joined else [flag, value]
    if random.random() < 0.4:
        words.insert(random.randint(1, len(words)), random.choice(STRAYS))
    return words


def essence(invocation):
    """A switch counts once, and the order of the options is that of a sweep."""
    command, argument, options = invocation
    table = TOOL_OPTIONS.get(command, MODEL_OPTIONS)
    return command.lower(), argument, [(name, v if table[name].kind else [""]) for name, v in options.items()]


@pytest.mark.parametrize("seed", range(2))
def test_typer_agrees_with_every_line_that_scan_takes(seed, monkeypatch, typer_built_once):
    random, read, taken = Random(seed), [], 0
    monkeypatch.setattr(app, "run", lambda invocation: read.append(invocation) or 0)
    for words in (random_line(random) for _ in range(60)):
        if quick := scan(words):
            assert app.run_with_typer(words) == 0
            assert essence(read.pop()) == essence(quick), words
            taken += 1
    assert taken > 20
