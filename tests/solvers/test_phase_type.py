"""The matrix-geometric solver against closed forms, a 45-digit solve of the generator, and simulation."""

from decimal import Decimal
from fractions import Fraction as F
from functools import cache
from itertools import product

import mpmath
import numpy as np
import pytest

from queuecalc.arithmetic.precision import Estimate, working
from queuecalc.arithmetic.values import midpoint
from queuecalc.distributions.discrete import CONSTANT
from queuecalc.distributions.gamma import EXPONENTIAL as M
from queuecalc.distributions.gamma import Gamma
from queuecalc.distributions.hyperexponential import BalancedHyperexponential, Hyperexponential
from queuecalc.distributions.hypoexponential import Hypoexponential
from queuecalc.errors import NumericalFailure
from queuecalc.model.measures import Measure, plain
from queuecalc.model.queue import Queue
from queuecalc.solvers.evaluate import evaluate
from queuecalc.solvers.identities import p_arrival, p_number, quantity
from queuecalc.solvers.phase_type.solver import PhaseTypeSolver
from tests.oracles import identity, in_decimals, inverse
from tests.support import simulate

mp = mpmath.MPContext()
mp.dps = 45


def erlang(k):
    return Gamma(F(k))


def hyper(scv):
    return BalancedHyperexponential(F(scv))


def queue(arrival, service, load, servers, mu=1):
    return Queue(arrival, F(load) * mu, service, F(mu), servers=servers)


def solver(*description):
    return PhaseTypeSolver(queue(*description), {})


def big(x):
    return mp.mpf(x.numerator) / x.denominator if isinstance(x, F | int) else mp.mpf(str(x))


def holds(estimate, truth, digits=8):
    """The truth is within the bound, and the bound is worth so many digits."""
    assert isinstance(estimate, Estimate)
    assert abs(big(estimate.value) - truth) <= big(estimate.error) <= abs(truth) * mp.mpf(10) ** -digits


@pytest.fixture(autouse=True)
def _precision():
    with working(30):
        yield


def exact_phases(law, rate):
    """The start, the rates, and whether the phases are in series."""
    if isinstance(law, Hyperexponential):
        with working(50):
            branches = law.branches()
        return [big(p) for p, _ in branches], [big(r) * rate for _, r in branches], False
    rates = law.rates if isinstance(law, Hypoexponential) else [law.shape] * law.stages
    return [1] + [0] * (len(rates) - 1), [big(r) * rate for r in rates], True


def reference(arrival, service, load, m):
    """The generator written out state by state, with R by cyclic reduction."""
    (alpha, gap, chained), (beta, work, staged) = (
        exact_phases(arrival, big(F(load))),
        exact_phases(service, 1),
    )

    @cache
    def states(n):
        busy = sorted({tuple(sorted(c)) for c in product(range(len(work)), repeat=min(n, m))})
        return list(product(range(len(gap)), busy))

    def jumps(n, a, busy):
        if chained and a + 1 < len(gap):
            yield n, a + 1, busy, gap[a]
        else:
            for b, p in enumerate(alpha):
                for new, q in [((), 1)] if n >= m else [((j,), q) for j, q in enumerate(beta)]:
                    yield n + 1, b, busy + new, gap[a] * p * q
        for i, phase in enumerate(busy):
            rest = busy[:i] + busy[i + 1 :]
            if staged and phase + 1 < len(work):
                yield n, a, (*rest, phase + 1), work[phase]
            else:
                for new, q in [((), 1)] if n <= m else [((j,), q) for j, q in enumerate(beta)]:
                    yield n - 1, a, rest + new, work[phase] * q

    def block(n, to):
        matrix = mp.zeros(len(states(n)), len(states(to)))
        for i, state in enumerate(states(n)):
            for level, a, busy, rate in jumps(n, *state):
                if level == to:
                    matrix[i, states(to).index((a, tuple(sorted(busy))))] += rate
                if to == n:
                    matrix[i, i] -= rate
        return np.array([[Decimal(mp.nstr(x, 55)) for x in row] for row in matrix.tolist()])

    with in_decimals(55):
        up, level, down = (block(m + 1, m + 1 + step) for step in (1, 0, -1))
        edge, negligible = level, abs(up).max().scaleb(-47)
        while abs(up).max() > negligible:
            stay = inverse(-level)
            rise, fall = stay @ up, stay @ down
            edge, level, up, down = edge + up @ fall, level + up @ fall + down @ rise, up @ rise, down @ fall
        rates = {m + 1: -block(m, m + 1) @ inverse(edge)}
        for n in range(m, 0, -1):
            rates[n] = -block(n - 1, n) @ inverse(block(n, n) + rates[n + 1] @ block(n + 1, n))
        balance = block(0, 0) + rates[1] @ block(1, 0)
        balance[:, 0] = Decimal(1)
        rows = [inverse(balance)[0]]
        for n in range(1, m + 1):
            rows.append(rows[-1] @ rates[n])
        R, power = rates[m + 1], np.linalg.matrix_power
        series = inverse(identity(len(R)) - R)
        total = sum(sum(row) for row in rows[:m]) + sum(rows[m] @ series)
        top = rows[m] / total
        queued = sum(top @ R @ power(series, 2))
        truths = {
            "Lq": queued,
            "Lq_variance": 2 * sum(top @ power(R, 2) @ power(series, 3)) + queued - queued**2,
            "p_wait": sum(top @ series @ block(m, m + 1)) / Decimal(load),
            "p0": sum(rows[0]) / total,
            "far": sum(top @ power(R, 300)),
            "range": sum(top @ (power(R, 2) - power(R, 13)) @ series),
        }
    return {name: big(value) for name, value in truths.items()}


STIFF = Hypoexponential([F(10**6 + 1), F(10**6 + 1, 10**6)])


@pytest.mark.parametrize(
    ("description", "digits"),
    [
        ((erlang(3), hyper(2), "2.7", 3), 10),
        ((hyper(5), erlang(2), "1.5", 2), 10),
        ((hyper(4), hyper(4), "1.99999", 2), 6),
        ((erlang(2), erlang(2), "1.999999999", 2), 3),
        ((erlang(2), hyper(3), "1e-8", 3), 10),
        ((M, hyper(10**4), "2.4", 3), 8),
        ((STIFF, STIFF, "1.2", 2), 10),
    ],
)
def test_bounds_hold_against_a_precise_solve(description, digits):
    solved, truth, m = solver(*description), reference(*description), description[3]
    holds(p_number(solved, m + 300, m + 300), truth.pop("far"), digits)
    holds(p_number(solved, m + 2, m + 12), truth.pop("range"), digits)
    for name, value in truth.items():
        holds(quantity(solved, name), value, digits)


@pytest.mark.parametrize(("load", "m"), [("0.8", 1), ("95", 100), ("1e-30", 40)])
def test_exponential_laws_give_erlang_c(load, m):
    a, solved = big(F(load)), solver(M, M, load, m, 3)
    delayed = a**m / mp.factorial(m) / (1 - a / m)
    p0 = 1 / (sum(a**n / mp.factorial(n) for n in range(m)) + delayed)
    p_wait, decay = p0 * delayed, 3 * (m - a)
    holds(quantity(solved, "p0"), p0)
    holds(solved.p_wait, p_wait)
    holds(solved.Wq_variance, p_wait * (2 - p_wait) / decay**2)
    for t in (F(1, 100), F(5), F(2000)):
        holds(solved.wait_tail(t), p_wait * mp.exp(-decay * big(t)), 7)
        holds(solved.wait_density(t), p_wait * decay * mp.exp(-decay * big(t)), 7)


def test_one_server_gives_pollaczek_khinchine():
    solved, rho = solver(M, erlang(3), "0.7", 1), big(F(7, 10))
    second, third = big(F(4, 3)), big(F(20, 9))
    wait = rho * second / (2 * (1 - rho))
    spread = wait**2 + rho * third / (3 * (1 - rho))
    holds(quantity(solved, "Wq"), wait)
    holds(solved.Wq_variance, spread)
    holds(solved.L_arrival, rho * (wait + 1))
    holds(solved.L_variance, rho**2 * (spread + second - 1) + rho * (wait + 1))

    def stay(s):
        service = (1 + s / 3) ** -3
        return (1 - rho) * s * service / (s - rho + rho * service)

    for t in (F(1, 10**6), F(2), F(150)):
        holds(solved.sojourn_tail(t), mp.invertlaplace(lambda s: (1 - stay(s)) / s, big(t)))
        holds(solved.sojourn_cdf(t), mp.invertlaplace(lambda s: stay(s) / s, big(t)))
        holds(solved.sojourn_density(t), mp.invertlaplace(stay, big(t)))
    assert solved.sojourn_density(F(0)) == 0


def test_hypoexponential_arrivals_give_the_textbook_root():
    solved, sigma = solver(Hypoexponential([F(3, 2), F(3)]), M, F(2, 3), 1), 2 - mp.sqrt(2)
    holds(p_arrival(solved, 4, 4), (1 - sigma) * sigma**4)
    holds(
        evaluate(solved, Measure("", "percentile", "Wq", point=F(99, 100))), mp.log(100 * sigma) / (1 - sigma)
    )


@pytest.mark.parametrize(
    ("description", "wait", "p_wait"),
    [
        ((M, erlang(2), 4, 5), "0.42322607254", "0.54841042971"),
        ((M, hyper(4), 18, 20), "0.61029912204", "0.57147375315"),
        ((hyper(5), erlang(4), 3, 4), "1.5934480363", "0.78713595054"),
    ],
)
def test_reference_values(description, wait, p_wait):
    solved = solver(*description)
    assert abs(quantity(solved, "Wq").value - Decimal(wait)) < 1e-9
    assert abs(solved.p_wait.value - Decimal(p_wait)) < 1e-9


def test_inside_the_simulated_intervals():
    measures = [plain(name) for name in ("Wq", "p_wait", "p0", "L_arrival", "L_sd", "Lq_sd", "W_sd", "Wq_sd")]
    measures += [Measure(f"P({x}>2)", "chance", x, ">", F(2)) for x in ("W", "Wq", "N", "Na")]
    measures += [Measure(f"{x}_p90", "percentile", x, point=F(9, 10)) for x in ("W", "Wq", "N")]
    solved = solver(hyper(3), erlang(3), 2, 3)
    run = simulate(solved.queue, measures, 400_000, 1)
    for measure in measures:
        _, low, high = run.intervals[measure.key]
        assert low <= midpoint(evaluate(solved, measure)) <= high, measure.key


def test_size_limit():
    assert PhaseTypeSolver.applies(queue(M, hyper(4), 95, 100))
    assert PhaseTypeSolver.applies(queue(hyper(4), erlang(4), 7, 8))
    assert not PhaseTypeSolver.applies(queue(M, erlang(4), 40, 50))
    assert not PhaseTypeSolver.applies(queue(M, hyper(4), 9000, 10**4))
    assert not PhaseTypeSolver.applies(queue(M, CONSTANT, 1, 2))
    assert not PhaseTypeSolver.applies(queue(M, Gamma(F(5, 2)), 1, 2))
    assert not PhaseTypeSolver.applies(queue(M, erlang(2), 2 - F(1, 10**20), 2))
    assert not PhaseTypeSolver.applies(queue(erlang(5), erlang(2), "1e-90", 2))


def test_a_tail_beyond_floats_is_refused():
    with pytest.raises(NumericalFailure):
        solver(M, erlang(2), 1, 2).wait_tail(F(10**40))
