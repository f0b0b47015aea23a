"""Every pair of features. A queue with both is refused, or each of them tells on its answer."""

from functools import cache
from itertools import combinations

import pytest

from tests.support import cli

FEATURES = [
    "-a erlang:2", "-a mmpp:1@3,4@1", "-s hyperexp:cv=2", "-m 2", "-m 1.5 --fractional", "-K 4", "-N 3",
    "--at 1", "--patience 2", "--patience 2 --patience-law det", "--group-size 2", "--setup-time 1",
    "--vacation-time 1", "--class a --class 'b -u 3'",
    *(f"--discipline {x}" for x in ("lcfs", "random", "ps", "sjf", "srpt")),
]  # fmt: skip
PAIRS = [pair for pair in combinations(FEATURES, 2) if pair[0].split()[0] != pair[1].split()[0]]


@cache
def answer(*features):
    """From the first command that takes these options."""
    options = " ".join(features) + " -m 1" * all("-m " not in feature for feature in features)
    for command in ("mmm", "erlang-a", "gmm", "mgm", "ggm"):
        laws = " -s exp" * (command in ("mgm", "ggm") and "-s " not in options)
        outcome = cli(f"{command} {options}{laws} -l 0.4 -u 1 --get W_sd --customers 400 --json")
        assert "internal error" not in outcome.err
        if not outcome.code:
            return outcome.json.get("simulation", outcome.json["measures"])["W_sd"]
        assert outcome.code in (2, 3) and "error: " in outcome.err
    return None


@pytest.mark.parametrize(("first", "second"), PAIRS)
def test_neither_feature_is_ignored(first, second):
    both = answer(first, second)
    assert both is None or both not in (answer(first), answer(second))
