"""The inputs and measures that exercises use."""

from decimal import Decimal

import mpmath
import pytest

from queuecalc import solve
from tests.support import assert_measures, cli


@pytest.mark.parametrize(
    ("line", "arrival", "service"),
    [
        ("mm1 --rho 2/4", "0.5", "1"),
        ("M/M/c -m 3 --rho 70% -u 2", "4.2", "2"),
        ("G/M/k -a det -m 2 --rho 0.5 -l 30/min", "0.5", "0.5"),
        ("mg1 -s uniform:1,3 --rho 0.5", "0.25", "0.5"),
        ("gm1 -a uniform:1,3 --rho 0.5", "0.5", "1"),
        ("mm1 --rho 0 --service-time 4", "0", "0.25"),
    ],
)
def test_rho_sets_the_missing_rate(line, arrival, service):
    given = cli(f"{line} --get L --json").json["input"]
    assert (given["arrival_rate"], given["service_rate"]) == (Decimal(arrival), Decimal(service))


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("mm1 --rho 0.5 -l 1 -u 2", "Leave out one"),
        ("mm1 --rho 0.5 -N 4", "finite source"),
        ("mminf --rho 0.5", "has no --rho"),
        ("bd --birth 1 --death 2 --rho 0.5", "has no --rho"),
        ("mm1 --rho 0.5 -u 1 --find arrival-rate --check 'L < 1'", "leave out --rho"),
        ("mm1 -l 1 -u 2 --at 1 --get 'P(Nd=0)'", "not available"),
    ],
)
def test_refusals(line, words):
    code, _, err = cli(line)
    assert code == 2 and words in err


def test_rho_is_swept():
    assert cli("mm1 --rho 0.5..0.8:0.3 --get L").out.split() == ["0.5", "1", "0.8", "4"]


def test_a_stored_column_called_rho_passes_through(tmp_path):
    path = tmp_path / "rows.csv"
    path.write_text("mu,rho\n2,0.75\n")
    passed = cli(f"batch '{path}' --model mm1 -l 1 --get L")
    assert passed.json["measures"]["L"] == 1 and passed.json["extra"] == {"rho": "0.75"}
    assert "--read rho" in passed.err
    for rest in ("--read rho", "--rho {rho}"):
        assert cli(f"batch '{path}' --model mm1 {rest} --get L").json["measures"]["L"] == 3


def test_what_departures_leave():
    """M/M/1/2 at ρ = 1: a departure from 1 or from 2 is equally likely. M/D/1: π_1 = (1 − ρ)(e^ρ − 1)."""
    assert_measures(solve("mm1k", rho=1, capacity=2), {"P(Nd=0)": "0.5", "P(Nd=2)": 0, "P(Nd<=1)": 1})
    with mpmath.workdps(40):
        assert_measures(solve("md1", rho=0.5), {"P(Nd=1)": mpmath.expm1(0.5) / 2})


def test_densities_given_a_wait():
    """In M/M/1 such a wait is exponential with rate μ − λ, and the stay is that plus a service."""
    with mpmath.workdps(40):
        wait, stay = mpmath.exp(-1) / 2, mpmath.exp(-1) - mpmath.exp(-2)
        assert_measures(
            solve("mm1", rho=0.5), {"pdf(Wq,2|wait)": wait, "pdf(W,2|wait)": stay, "pdf(W,0|wait)": 0}
        )


def test_clock_times():
    line = "mm1 -l 1/5:00 --service-time 2:30 --get W --check 'W < 5:01' --clock"
    assert cli(f"{line} mm:ss").out == "300\n" and cli(f"{line} hh:mm").out == "18000\n"
    assert cli("mm1 -l 0 --service-time 1-02:00:00 --get W").out == "93600\n"


def test_a_wait_with_an_argument_is_not_taken_for_a_product():
    refused = cli("mm1 -l 1 -u 2 --get 'Wq(3)'")
    assert refused.code == 2 and "P(Wq<=3)" in refused.err
    assert cli("mm1 -l 1 -u 2 --get 'Wq(1-rho)'").out == "0.25\n"
