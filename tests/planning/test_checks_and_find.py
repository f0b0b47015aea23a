from decimal import Decimal

import pytest

from queuecalc.planning import search
from tests.support import cli


@pytest.mark.parametrize(
    ("check", "code"),
    [
        ("Wq < 4", 1),
        ("Wq <= 4", 0),
        ("Wq == 4", 0),
        ("Wq < 4.00000000000000000000001", 0),
        ("Wq >= 4.00000000000000000000001", 1),
        ("Wq == 4.1 +- 0.1", 0),
        ("Wq == 4.1 +- 2%", 1),
        ("P(N>=1) <= 80%", 0),
    ],
)
def test_printed_rounding_never_decides(check, code):
    outcome = cli(["mm1", "-l", "0.8", "-u", "1", "--digits", "2", "--json", "--check", check])
    assert outcome.code == code and outcome.json["checks"][0]["ok"] is (code == 0)
    assert outcome.err.startswith("FAIL" if code else "PASS")


def test_a_verdict_gives_the_value_and_the_bound():
    err = cli("mm1 -l 40/s --service-time 20ms --get W --check 'W < 50ms'").err
    assert err == "FAIL W < 50ms: W is 0.1 s, needs < 0.05 s\n"


def test_a_bound_too_close_for_the_method_is_undecided():
    # Early on, P(Wq ≤ t) = (1 − ρ)·e^(ρt) whatever the law, here to more digits than floats have.
    line = "mg1 -s uniform:1,3 -l 0.25 --get L --json --check 'P(Wq<=1) < 0.64201270834387074203671028403'"
    outcome = cli(line)
    assert outcome.code == 4 and outcome.json["checks"][0]["ok"] is None


@pytest.mark.parametrize(
    ("line", "found"),
    [
        ("mmm -l 100/30min --service-time 3min --find servers --check 'service_level(20s) >= 80%'", "14"),
        ("mm1 -l 1 -u 2 --find capacity --check 'p_block < 0.1%'", "9"),
        ("mm1 -l 0.9 -u 1 --find capacity --check 'p_block < 5%' --check 'Wq < 5'", "11"),
        ("mm1 -u 3 --find arrival-rate --check 'W <= 0.7' --digits 5", "1.5714"),
        ("mm1 -l 1 --find service-rate --check 'W <= 3' --digits 5", "1.3334"),
        ("mm1 -u 3 --find arrival-rate --check 'W <= 1'", "2"),
        ("mm1 -u 3 --find arrival-rate --check 'W < 1' --digits 3", "1.99"),
        ("mm1 -l 60/min --find service-rate --check 'W <= 500ms' --output-unit min", "180"),
        ("mm1 -u 1 --find arrival-rate --check 'N_p75 <= 1'", "0.5"),
        ("mmmm -u 1 -m 1 --find arrival-rate --check 'p_block <= 75%'", "3"),
        ("mm1 -u 1 --find arrival-rate --check 'L>=1.001' --check 'L<=1.002' --digits 2", "0.5004"),
        ("mm1 -u 1 --find arrival-rate --check 'L >= 1e7' --digits 9", "0.999999999"),
        ("mmm -l 0.1 -u 1 -N 10 --find servers --check 'Wq_given_wait <= 0.12'", "9"),
        ("mm1 -l 1 -u 2 --at 0 --start 20 --find capacity --check 'p_block < 1'", "21"),
        ("gg1 -a det -s det -u 2 --find arrival-rate --check 'Wq <= 0'", "2"),
    ],
)
def test_find_rounds_toward_the_side_that_holds(line, found):
    outcome = cli(f"{line} --json")
    assert outcome.code == 0 and list(outcome.json["found"].values()) == [Decimal(found)]


@pytest.mark.parametrize(
    "line",
    [
        "mmm -l 5 -u 1 --find servers --check 'W < 0.5'",
        "mm1 -l 2 -u 1 --find capacity --check 'p_block < 5%'",
        "mm1 -l 0.9 -u 1 --find capacity --check 'p_block < 0.1%' --check 'Wq < 5'",
        "mm1 -u 1 --find arrival-rate --check 'W < 1'",
        "mmm -l 8 -u 1 --find servers --check 'Wq <= 0'",
    ],
)
def test_no_value_can_do(line):
    outcome = cli(f"{line} --json")
    assert (outcome.code, outcome.json["status"]) == (1, "no_answer")


def test_the_number_of_solves_is_logarithmic(monkeypatch):
    solves, real = [], search.Solution
    monkeypatch.setattr(search, "Solution", lambda queue: solves.append(queue) or real(queue))
    found = int(cli("mmm -l 1e5 -u 1 --find servers --check 'p_wait < 1%' --get servers").out)
    assert len(solves) < 25
    assert [
        cli(f"mmm -l 1e5 -u 1 -m {m} --check 'p_wait < 1%' --get L").code for m in (found - 1, found)
    ] == [1, 0]
