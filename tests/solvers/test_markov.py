from decimal import Decimal
from fractions import Fraction

import pytest

from queuecalc import InvalidInput, NumericalFailure, Unstable, solve
from tests import oracles
from tests.oracles import mp, real
from tests.support import assert_measures

TIMES = ["P(Wq>0.3)", "P(Wq<=0.3)", "P(W>2)", "pdf(W,1)", "pdf(Wq,1)", "Wq_p99", "W_p50", "service_level(1)"]


def queue(model, rate, **options):
    return solve(model, arrival_rate=rate, **{"service_rate": 1, **options})


@pytest.mark.parametrize("patience", [None, "0.3", "50"])
@pytest.mark.parametrize(("m", "capacity", "population"), [(1, 5, None), (3, 8, 12), (2, None, 6), (4, 4, 9)])
def test_finite_queues_against_dense_matrices(m, capacity, population, patience):
    options = {"capacity": capacity, "population": population, "patience": patience}
    solved = queue("erlang-a" if patience else "mmm", "1.7", servers=m, **options)
    expected = oracles.markov("1.7", m, t="0.8", **options)
    assert_measures(solved, {name: value if abs(value) > 1e-50 else 0 for name, value in expected.items()})


@pytest.mark.parametrize("m", [1, 4])
@pytest.mark.parametrize(("model", "far"), [("mmm", {"capacity": 10**6}), ("erlang-a", {"patience": "1e40"})])
def test_a_far_capacity_or_endless_patience_changes_nothing(m, model, far):
    plain = queue("mmm", Fraction(9, 10) * m, servers=m)
    expected = {name: plain.get(name, 30) for name in [*plain.measures(), *TIMES] if name != "sigma"}
    assert_measures(queue(model, Fraction(9, 10) * m, servers=m, **far), expected, 20)


def test_closed_forms():
    assert_measures(
        queue("mm1", 2, service_rate=3), {"P(W>2)": mp.exp(-2), "busy_period": 1, "idle_period": 0.5}
    )
    assert_measures(queue("mm1", 1, capacity=10**6), {"L": 500000, "p_block": 1 / real(10**6 + 1)})
    assert_measures(queue("mm1", 3, capacity=700), {"p0": 2 / (real(3) ** 701 - 1)})
    assert_measures(
        queue("mminf", 3, service="det"), {"P(N=5)": mp.exp(-3) * 243 / 120, "W_p99": 1, "P(W<1)": 0}
    )
    blocked = mp.exp(-9500) * real(9500) ** 10000 / mp.gammainc(10001, 9500)
    assert_measures(queue("erlang-b", 9500, servers=10000), {"p_block": blocked})
    assert_measures(queue("mmm", 999000, servers=10**6), {"p_wait": "0.22330339029134409079"}, 15)


@pytest.mark.parametrize("digits", [15, 60])
@pytest.mark.parametrize(
    ("m", "load"),
    [(1, "1/3"), (50, "0.004"), (400, "2/7"), (1000, "990"), (3000, "1500.5"), (20000, "19999.999")],
)
def test_erlang_c_against_the_incomplete_gamma_function(m, load, digits):
    with mp.workdps(100):
        a = real(Fraction(load))
        blocked = mp.exp(-a) * a**m / mp.gammainc(m + 1, a)
        expected = {"p_wait": mp.nstr(m * blocked / (m - a * (1 - blocked)), 80)}
    assert_measures(queue("mmm", load, servers=m), expected, digits)


def test_patience_equal_to_service_time_makes_the_count_poisson():
    solved = queue("erlang-a", 5000, servers=3000, patience=1)
    assert_measures(
        solved, {"L": 5000, "L_sd": mp.sqrt(5000), "p0": mp.exp(-5000), "W_sd": 1, "P(W>2)": mp.exp(-2)}
    )


@pytest.mark.parametrize(("rho", "expected"), [("0.5", 1), ("0.5" + "0" * 50 + "1", 2)])
def test_a_percentile_exactly_on_a_step(rho, expected):
    assert_measures(queue("mm1", rho), {"N_p75": expected}, 6)


def test_given_a_wait():
    expected = {
        "P(Wq>1|wait)": mp.exp(-2),
        "P(Na=12|wait)": "0.128",
        "P(W>1|wait)": 2 * mp.exp(-1) - mp.exp(-2),
    }
    assert_measures(queue("mmm", 8, servers=10), expected)


@pytest.mark.parametrize("capacity", [None, 9])
@pytest.mark.parametrize("death", ["mu*min(n,m)", "2min(sqrt(n^2),3)"])
def test_bd_gives_mmm(capacity, death):
    options = {"servers": 3, "capacity": capacity}
    general = solve("bd", birth=5, death=death, service_rate=2 if "mu" in death else None, **options)
    plain = queue("mmm", 5, service_rate=2, **options)
    assert {"L", "Lq_sd", "Wq", "p_wait", "utilization"} <= general.measures().keys()
    assert_measures(
        general, {name: plain.get(name, 35) for name in [*general.measures(), "P(N>7)", "P(Na=2)"]}
    )


@pytest.mark.parametrize(
    ("birth", "death", "expected"),
    [
        ("3/(n+1)", "2", {"p0": mp.exp(-1.5), "L": 1.5}),
        ("n+1", "n+3", {"p0": real("2/3"), "L": 1, "L_sd": "Infinity", "P(N>10)": real("2/156")}),
        ("(n+1)^2", "(n+1)^2", {"p0": 6 / mp.pi**2, "L": "Infinity"}),
        ("1-n/3", "n/3", {"L": 1.5, "P(N>3)": 0}),
        ("1", "1+1e-20", {"L": "1e20"}),
        ("1", "n-1", {"p0": 0, "L": 2}),
        ("1e9-n", "1e9*n", {"L": 1 / (1 + real("1e-9"))}),
        ("exp(-n)", "1", {"p0": 1 / mp.fsum(mp.exp(-n * (n - 1) // 2) for n in range(30))}),
    ],
)
def test_bd_closed_forms(birth, death, expected):
    assert_measures(solve("bd", birth=birth, death=death), expected)


@pytest.mark.parametrize(
    ("birth", "death", "error", "words"),
    [
        ("n+1", "n", Unstable, "no steady state"),
        ("n+1", "n+1", Unstable, "no steady state"),
        ("1+n/1e50", "2", Unstable, "no steady state"),
        ("sqrt(n+1)", "log(n+1)", Unstable, "no steady state"),
        ("sqrt(n+1)", "sqrt(n+3)", NumericalFailure, "cannot tell"),
        ("1000000.5-n", "1e9*n", InvalidInput, "negative .* n = 1000001"),
        ("1", "1/(n-5)^2", InvalidInput, "undefined .* n = 5"),
        ("sqrt(7.5-n)", "1", InvalidInput, "undefined .* n = 8"),
    ],
)
def test_bd_refusals(birth, death, error, words):
    with pytest.raises(error, match=words):
        solve("bd", birth=birth, death=death)


@pytest.mark.parametrize(
    ("birth", "death", "capacity", "measure"),
    [
        ("1", "1.000001+1/(n+1)", None, "L"),
        ("1", "1.00002+exp(-n)", None, "L"),
        ("n+1", "1.00001n", None, "L_arrival"),
        ("exp(-n)", "sqrt(min(n,4))", 10**9, "L"),
    ],
)
def test_bd_with_too_many_states(birth, death, capacity, measure):
    with pytest.raises(InvalidInput, match="3,000,000 states"):
        solve("bd", birth=birth, death=death, capacity=capacity).get(measure)


def test_bd_ends_at_a_lone_zero_far_below_its_capacity():
    solved = solve("bd", birth="abs(sqrt(n)-50)", death="abs(sqrt(n-1)-50)", capacity=10**9)
    assert_measures(solved, {"L": 1250, "P(N=2500)": 1 / mp.mpf(2501)})


def test_at_a_time_against_the_matrix_exponential():
    law = oracles.transient([3] * 9, [min(n, 2) + Fraction(max(0, n - 2), 4) for n in range(9)], 1, "0.7")
    mean = mp.fdot(law, range(9))
    expected = {
        "p0": law[0],
        "p_block": law[8],
        "L": mean,
        "L_sd": mp.sqrt(mp.fdot(law, [(n - mean) ** 2 for n in range(9)])),
    }
    assert_measures(queue("erlang-a", 3, servers=2, capacity=8, patience=4, at="0.7", start=1), expected)


def test_at_a_time_in_closed_form():
    mean = 3 * (1 - mp.exp(-2))
    far = mp.exp(-mean) * mean**60 / mp.factorial(60)
    assert_measures(queue("mminf", 6, service_rate=2, at=1), {"L": mean, "P(N=60)": far}, 15)
    assert_measures(solve("bd", birth="n", death="n", at="0.25", start=1), {"p0": "0.2", "L": 1}, 12)
    assert_measures(queue("mm1", 2, at=10), {"L": "10.974845824701802715298905914180656"}, 30)


@pytest.mark.parametrize("at", ["60", "1e50"])
def test_a_late_time_gives_the_steady_state(at):
    steady = queue("mmm", 1, servers=3)
    expected = {name: steady.get(name, 30) for name in ("L", "Lq", "p0", "p_wait", "L_sd")}
    assert_measures(queue("mmm", 1, servers=3, at=at, start=4), expected, 12)


@pytest.mark.parametrize("measure", ["busy_period", "idle_period", "residual_service", "sigma"])
def test_long_run_measures_are_refused_at_a_time(measure):
    with pytest.raises(InvalidInput, match="point in time"):
        queue("mm1", "0.5", at=1).get(measure)


def test_a_finite_source_meets_a_service_less_often_than_time_does():
    # An arrival sees the two other sources: busy with chance 2/3, and then half a service is left.
    solved = solve("mmmm", service="det", arrival_rate=1, service_rate=1, servers=1, population=3)
    assert_measures(solved, {"residual_service": Decimal(1) / 3})


def test_a_chain_that_keeps_rising_settles_only_against_a_top():
    with pytest.raises(InvalidInput, match="--at is limited"):
        solve("bd", birth="sqrt(n+1)", death=1, at="1e9").get("L")
    # The free places below the capacity are geometric with ratio 1/2.
    assert_measures(solve("bd", birth=2, death=1, capacity=9000, at="1e9"), {"L": 8999}, 12)
