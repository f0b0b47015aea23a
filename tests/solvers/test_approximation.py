"""The approximation against closed forms, exact solvers and simulation."""

import math
from collections import Counter
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction as F
from functools import cache
from itertools import pairwise
from random import Random

import pytest

from queuecalc.arithmetic.precision import working
from queuecalc.arithmetic.values import midpoint
from queuecalc.distributions.discrete import CONSTANT as D
from queuecalc.distributions.discrete import Discrete
from queuecalc.distributions.empirical import empirical
from queuecalc.distributions.gamma import EXPONENTIAL as M
from queuecalc.distributions.gamma import Gamma
from queuecalc.distributions.hyperexponential import BalancedHyperexponential
from queuecalc.distributions.lognormal import Lognormal
from queuecalc.distributions.pareto import Pareto
from queuecalc.distributions.transform import Transform
from queuecalc.distributions.uniform import Uniform
from queuecalc.distributions.weibull import Weibull
from queuecalc.expressions.parser import parse_expression
from queuecalc.model.measures import Measure, plain
from queuecalc.model.queue import Queue
from queuecalc.solvers.approximate import scaling
from queuecalc.solvers.approximate.fitting import Fitter
from queuecalc.solvers.approximate.heavy_tails import wait_indexes
from queuecalc.solvers.approximate.solver import Approximation
from queuecalc.solvers.evaluate import evaluate
from queuecalc.solvers.gm.gmm import GMmSolver
from queuecalc.solvers.identities import quantity
from queuecalc.solvers.phase_type.solver import PhaseTypeSolver
from tests.support import cli, simulate

U, WIDE, NARROW = Uniform(F(0)), Lognormal(F(4)), Lognormal(F(1, 100))
WEIBULL, HEAVY = Weibull(F(3, 4)), Pareto(F(3, 2))
FITTERS = cache(Fitter)
MEASURES = [plain(name) for name in ("Wq", "p_wait", "Wq_sd", "L_sd", "Lq_sd")]
MEASURES += [Measure(f"{x}_p95", "percentile", x, point=F(95, 100)) for x in ("W", "Wq")]


def solver(arrival, service, servers, rho, mu=1):
    return Approximation(Queue(arrival, servers * F(rho) * mu, service, F(mu), servers=servers), {})


def number(value):
    return float(midpoint(value))


@cache
def transform(text):
    return Transform(parse_expression(text, "s", {}))


@pytest.fixture(autouse=True)
def _precision_and_shared_fits(monkeypatch):
    """The fits of a law do not depend on the queue, and take most of the time."""
    monkeypatch.setattr(scaling, "Fitter", FITTERS)
    with working(25):
        yield


@pytest.mark.parametrize("service", [WIDE, U, D, WEIBULL, transform("exp(1-sqrt(1+2s))")])
def test_one_server_gives_pollaczek_khinchine(service):
    solved, second, third = (
        solver(M, service, 1, "0.8", 5),
        number(service.moment(2)),
        number(service.moment(3)),
    )
    assert number(solved.p_wait) == pytest.approx(0.8, 0.003)
    assert number(quantity(solved, "Wq")) == pytest.approx(2 * second / 5, 0.005)
    assert number(quantity(solved, "Wq_sd")) == pytest.approx(
        math.sqrt(4 * second**2 + 4 * third / 3) / 5, 0.02
    )


@pytest.mark.parametrize(
    ("description", "wait"),
    [((M, D, 5, "0.8"), 0.28906001), ((M, D, 500, "0.98"), 0.02864773), ((D, M, 10, "0.9"), 0.27030631)],
)
def test_reference_values(description, wait):
    assert number(quantity(solver(*description), "Wq")) == pytest.approx(wait, 0.01)


def test_a_million_servers_follow_halfin_and_whitt():
    p_wait = 1 / (1 + math.erfc(-(0.5**0.5)) / 2 * math.sqrt(2 * math.pi * math.e))
    solved = solver(M, M, 10**6, "0.999")
    assert number(solved.p_wait) == pytest.approx(p_wait, 0.01)
    assert number(quantity(solved, "Wq")) == pytest.approx(p_wait / 1000, 0.01)


@pytest.mark.parametrize("service", [WIDE, D])
def test_saturation_gives_kingmans_limit(service):
    solved = solver(U, service, 4, 1 - F(1, 10**30))
    assert number(quantity(solved, "Wq")) == pytest.approx((1 / 3 + number(service.scv)) / 8 * 1e30, 1e-6)
    assert number(quantity(solved, "Wq_sd")) == pytest.approx(number(quantity(solved, "Wq")), 1e-3)


def test_light_load_waits_as_erlang_c_does():
    assert number(solver(M, WIDE, 3, "1e-50").p_wait) / 4.5e-150 == pytest.approx(1, 0.02)


def test_a_queue_in_which_waiting_is_barely_possible():
    assert number(solver(D, U, 2, "0.50001").p_wait) < 1e-4


@pytest.mark.parametrize(
    "description",
    [(Gamma(F(3)), Gamma(F(5)), 5, "0.8"), (BalancedHyperexponential(F(6)), Gamma(F(3)), 10, "0.7")],
)
def test_phase_type_laws_give_the_exact_answer(description):
    solved = solver(*description)
    exact = PhaseTypeSolver(solved.queue, {})
    for measure in [*MEASURES, plain("L_arrival")]:
        assert number(evaluate(solved, measure)) == pytest.approx(number(evaluate(exact, measure)), 0.02)


@pytest.mark.parametrize(
    "description",
    [
        (D, Lognormal(F(1, 4)), 15, "0.9"),
        (WIDE, D, 5, "0.6"),
        (U, WEIBULL, 4, "0.7"),
        (D, NARROW, 1, "0.9"),
        (Discrete([0, 1, 3], [2, 1, 1]), U, 3, "0.6"),
        (HEAVY, U, 4, "0.6"),
    ],
)
def test_close_to_simulation(description):
    solved = solver(*description)
    run = simulate(solved.queue, MEASURES, 300_000, 1)
    for measure in MEASURES:
        _, low, high = run.intervals[measure.key]
        slack = 0.1 if measure.key == "L_sd" else 0.05
        assert (1 - slack) * low <= number(evaluate(solved, measure)) <= (1 + slack) * high, measure.key


@pytest.mark.parametrize("description", [(U, WIDE, 3, "0.7"), (U, D, 3, "0.9"), (NARROW, NARROW, 10, "0.97")])
def test_the_tails_are_those_of_laws_with_the_stated_means(description):
    solved = solver(*description)
    times = [F(0), *(F(1.03**k) for k in range(-250, 250))]
    for tail, mean in (
        (solved.wait_tail, quantity(solved, "Wq")),
        (solved.sojourn_tail, quantity(solved, "W")),
    ):
        points = [(t, tail(t).value) for t in times if t < 200 * number(quantity(solved, "Wq")) + 4]
        assert all(1 >= a >= b > 0 for (_, a), (_, b) in pairwise(points))
        area = sum(float(u - t) * float(a + b) / 2 for (t, a), (u, b) in pairwise(points))
        assert area == pytest.approx(number(mean), 0.02)
    assert solved.wait_tail(F(0)) == solved.p_wait
    assert number(solved.wait_tail(F(solved.wait_quantile(F(99, 100)).value))) == pytest.approx(0.01)


@pytest.mark.parametrize(
    ("service", "servers", "rho", "finite"),
    [
        (HEAVY, 2, "0.8", []),
        (HEAVY, 5, "0.5", ["Wq"]),
        (HEAVY, 10, "0.45", ["Wq", "Wq_sd"]),
        (Pareto(F(5, 2)), 2, "0.8", ["Wq"]),
        (transform("1-s/(1+sqrt(s))^2"), 5, "0.7", []),
        (transform("1-s/(1+sqrt(s))^2"), 5, "0.5", ["Wq"]),
    ],
)
def test_spare_servers_make_moments_finite(service, servers, rho, finite):
    solved = solver(M, service, servers, rho)
    assert [name for name in ("Wq", "Wq_sd") if midpoint(quantity(solved, name)).is_finite()] == finite
    assert Decimal(0) < midpoint(solved.p_wait) < 1


def test_it_says_what_it_is():
    inside, outside = solver(U, U, 2, "0.8"), solver(U, BalancedHyperexponential(F(9)), 2, "0.3")
    assert inside.is_exact("utilization")
    assert not inside.is_exact("Wq")
    assert [note.code for note in inside.notes()] == ["approximation"]
    assert "not been measured" not in inside.notes()[0].text
    assert "a cv above 2" in outside.notes()[0].text


@pytest.mark.parametrize(
    ("description", "words"),
    [
        ((M, U, 2, "0.7"), "2.9% at worst"),
        ((M, NARROW, 2, "0.7"), "17% at worst"),
        ((D, NARROW, 2, "0.92"), "28%"),
        ((M, U, 2, "0.99"), "not been measured on queues like this one (a load"),
        ((M, Pareto(F(5, 2)), 2, "0.7"), "(a power tail)"),
    ],
)
def test_the_note_quotes_the_error_of_queues_like_this_one(description, words):
    assert words in solver(*description).notes()[0].text


@pytest.mark.parametrize(("servers", "rho"), [(2, "0.05"), (8, "0.1")])
def test_bursty_data_lies_in_a_band_that_is_narrow(servers, rho):
    # Gaps within a burst, between requests and between sessions, as in a production log.
    random = Random(3)
    kinds = random.choices([(3, 2), (8, 0.7), (13, 1)], [0.3, 0.695, 0.005], k=3000)
    ticks, weights = zip(
        *sorted(Counter(int(random.lognormvariate(*kind)) for kind in kinds).items()), strict=True
    )
    gaps = empirical(list(ticks), list(weights))
    rough = solver(gaps, Gamma(F(100001, 100000)), servers, rho)
    exact = GMmSolver(replace(rough.queue, service=M), {})
    for name in ("Wq", "p_wait"):
        value, error = quantity(rough, name)
        assert abs(value - midpoint(quantity(exact, name))) < error < value / 5


@pytest.mark.parametrize(
    ("arrival", "alpha", "servers", "is_infinite"),
    [
        # Two servers at a load of 1 have a tail of index α(α − 1), which is 1 at α = 1.618.
        (M, "1.7", 2, False),
        (M, "1.6", 2, True),
        # Otherwise it lies between (α − 1)(m − 1) and (α − 1)m.
        (Pareto(F(6, 5)), "1.7", 2, None),
        (Pareto(F(6, 5)), "1.5", 2, True),
        (M, "1.4", 3, None),
        (M, "1.6", 3, False),
    ],
)
def test_a_whole_number_load_claims_only_what_is_proved(arrival, alpha, servers, is_infinite):
    finite_below, infinite_from = wait_indexes(
        solver(arrival, Pareto(F(alpha)), servers, F(1, servers)).queue
    )
    assert (False if finite_below > 1 else True if infinite_from <= 1 else None) is is_infinite


def test_a_mean_that_may_be_infinite_passes_no_check():
    outcome = cli("mgm -s pareto:1.4 -l 1 -u 1 -m 3 --get p_wait --check 'Wq < 1e6'")
    assert outcome.code == 4 and "whether it is finite" in outcome.err
