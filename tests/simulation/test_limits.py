"""What cannot be simulated is refused before the work, and what is near the edge is answered."""

import pytest

from queuecalc.solvers.solution import Solution
from tests.support import cli


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("mmm -l 200001 -u 1 -m 200500", "200,000 customers in service"),
        ("mg1k -s erlang:2 -l 1e-9 -u 1 -K 5", "offered load of at least"),
        ("mg1 -s 'lst:exp(1-sqrt(1+2s))' -l 0.5", "cannot be sampled"),
        ("mm1 -l 3 -u 1 --at 11000", "20,000 states"),
        ("mm1 -l 0.5 -u 1 --at 1 --start 2e15", "1e15 customers"),
        ("mmm -l 2001 -u 1 -m 2100 --discipline random", "2,000 in service"),
        ("network -N 9000 --station 'a -m 3000 -u 1'", "2,000 in service"),
        (
            "replay -a timestamps:docs/examples/requests.csv,column=received -u 9/s -m 3 --customers 2e7",
            "16,000",
        ),
        ("mmm -l 1 -u 1 -m 2.5 --fractional", "does not cover"),
    ],
)
def test_the_refusal_comes_before_any_exact_figure(monkeypatch, line, words):
    monkeypatch.delattr(Solution, "quantity")
    outcome = cli(f"{line} --simulate")
    assert outcome.code == 2 and words in outcome.err


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("network -l 1e-8 --station 'a -u 1 --visits 1e7' --simulate", "4,000,000 visits"),
        ("network -l 1e-8 --station 'a -u 1 --visits 1e7 --discipline sjf'", "4,000,000 visits"),
        ("network -l 0 --station 'a -u 1' --station 'b -u 1 --discipline sjf'", "no arrivals"),
        ("network -l 0 --station 'a -u 1 -s det' --station 'b -u 1' --get W_p95", "no arrivals"),
        ("mm1 -l 0.5 -u 1 --vacation-time 1e-9 --simulate", "vacations or phases"),
        ("mm1 -l 0.5 -u 1 --vacation-time 1e-9 --discipline sjf", "vacations or phases"),
        ("gm1 -a mmpp:1@1e-9,2@1e-9 -u 2 --simulate", "vacations or phases"),
    ],
)
def test_a_run_that_could_never_end_is_refused(line, words):
    outcome = cli(f"{line} --get W")
    assert outcome.code == 2 and words in outcome.err


def test_a_run_too_short_for_a_warm_up():
    """So few come that they never meet, and each pass is 100 services of length 1."""
    network = "network -l 1e-6 --station 'a -u 1 -s det --visits 100 --discipline sjf'"
    outcome = cli(f"{network} --get a.residence --customers 10 -q")
    assert outcome.code == 0 and float(outcome.out) == pytest.approx(100, rel=0.2)
