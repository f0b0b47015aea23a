"""The times of a customer who finds a given number, against the absorbing chain written out in full."""

from fractions import Fraction as F

import mpmath
import pytest

from queuecalc import InvalidInput, NumericalFailure, solve
from tests.oracles import expm
from tests.support import agrees, assert_measures


@pytest.fixture(autouse=True)
def digits():
    with mpmath.workdps(40):
        yield


def times(moves, start, t):
    """The tail, density and first two moments of the time to leave the states that `moves` has rates for."""
    place = {state: i for i, state in enumerate(moves)}
    rates, first = mpmath.zeros(len(place)), mpmath.zeros(1, len(place))
    for state, exits in moves.items():
        first[place[state]] = start.get(state, 0)
        for target, rate in exits:
            rates[place[state], place[state]] -= rate
            if target in place:
                rates[place[state], place[target]] += rate
    later, once = first * expm(rates * t), first * (-rates) ** -1
    return sum(later), -sum(later * rates), sum(once), 2 * sum(once * (-rates) ** -1)


def expected(found, m, mu, theta, suffix=""):
    """`found` gives the chance of each number; a state is the place in the queue, and 0 is in service."""
    places = range(1, max(found) - m + 2)
    waiting = {k: [(k - 1, m * mu + (k - 1) * theta), (None, theta)] for k in places}
    start = {k: found.get(m + k - 1, 0) for k in places} | {0: sum(p for n, p in found.items() if n < m)}
    result = {}
    for name, moves in (("Wq", waiting), ("W", waiting | {0: [(None, mu)]})):
        tail, density, mean, second = times(moves, start, 1)
        result |= {f"P({name}>1{suffix})": tail, f"pdf({name},1{suffix})": density, name + suffix: mean}
        result[f"{name}_sd{suffix}"] = mpmath.sqrt(second - mean**2)
    return result


@pytest.mark.parametrize(
    ("model", "options", "theta"),
    [
        ("mmm", {"servers": 3}, 0),
        ("mm1", {"servers": 1}, 0),
        ("gmmk", {"servers": 2, "arrival": "det", "capacity": 9}, 0),
        ("erlang-a", {"servers": 3, "patience": 2}, 0.5),
        ("erlang-a", {"servers": 1, "patience": 4, "population": 9}, 0.25),
    ],
)
def test_one_who_finds_six(model, options, theta):
    solved = solve(model, arrival_rate=1, service_rate=2, **options)
    assert_measures(solved, expected({6: 1}, options["servers"], 2, theta, "|Na=6"))
    assert_measures(
        solved, {"Wq|Na=0": 0, "W|Na=0": "0.5", "Wq_p99|Na=0": 0, "W_p50|Na=0": mpmath.log(2) / 2}
    )


def test_a_percentile_far_back_in_the_queue():
    solved = solve("mmm", arrival_rate=9, service_rate=1, servers=10)
    time = mpmath.mpf(str(solved.get("Wq_p95|Na=100009").value))
    assert float(mpmath.gammainc(100000, 10 * time, regularized=True)) == pytest.approx(0.05, rel=1e-10)


@pytest.mark.parametrize("theta", [0, 0.5])
def test_one_who_arrives_at_a_time(theta):
    rates = mpmath.zeros(7)
    for n in range(7):
        for target, rate in ((n + 1, 3 * (n < 6)), (n - 1, min(n, 2) + max(n - 2, 0) * theta)):
            if rate:
                rates[n, target], rates[n, n] = rate, rates[n, n] - rate
    law = expm(2 * rates)[1, :]
    options = {"arrival_rate": 3, "service_rate": 1, "servers": 2, "capacity": 6, "at": 2, "start": 1}
    solved = solve("erlang-a", patience=2, **options) if theta else solve("mmm", **options)
    assert_measures(solved, expected({n: law[n] / (1 - law[6]) for n in range(6)}, 2, 1, theta))
    assert "Wq" not in solved.measures()


def test_a_server_that_speeds_up_with_its_backlog():
    """A state is one's place and the number present. Later arrivals make the departures quicker."""
    top, birth, death = 6, lambda n: mpmath.mpf(6) / (n + 2), mpmath.sqrt
    weights = [mpmath.fprod(birth(k) / death(k + 1) for k in range(n)) * birth(n) for n in range(top)]
    moves = {
        (k, n): [((k - 1, n - 1), death(n)), ((k, n + 1), birth(n) * (n < top))]
        for n in range(3, top + 1)
        for k in range(1, n - 1)
    }
    solved = solve("bd", birth="6/(n+2)", death="sqrt(n)", servers=2, capacity=top)
    for suffix, start in (
        ("", {(n - 1, n + 1): weights[n] / sum(weights) for n in range(2, top)}),
        ("|Na=4", {(3, 5): 1}),
    ):
        tail, density, mean, second = times(moves, start, 1)
        truths = {f"P(Wq>1{suffix})": tail, f"pdf(Wq,1{suffix})": density, f"Wq{suffix}": mean}
        for name, truth in (truths | {f"Wq_sd{suffix}": mpmath.sqrt(second - mean**2)}).items():
            assert (answer := solved.get(name)).digits >= 10 and agrees(answer, truth), name


@pytest.mark.parametrize("death", ["min(n,4)", "min(n,4)+1e-30n"])
def test_bd_reduces_to_erlang_c(death):
    plain = solve("mmm", arrival_rate=3, service_rate=1, servers=4)
    solved = solve("bd", birth="3", death=death, servers=4)
    for name in ("Wq_p95", "P(Wq<2)", "P(Wq>2|wait)", "service_level(1)", "Wq_sd", "Wq|Na=9", "P(Wq>1|Na=9)"):
        answer = solved.get(name, 20)
        assert answer.digits >= (20 if death == "min(n,4)" else 9) and agrees(answer, plain.get(name, 30)), (
            name
        )


@pytest.mark.parametrize(("rate", "t"), [("0.01", 2000), ("0.001", 100_000), ("0.5", 1000), ("1e-9", 10**8)])
def test_a_far_tail_of_the_wait_in_bd(rate, t):
    rho = mpmath.mpf(rate)
    tail = rho * mpmath.exp((rho - 1) * t)
    expected = {f"P(Wq>{t})": tail, f"pdf(Wq,{t})": (1 - rho) * tail}
    assert_measures(solve("bd", birth=rate, death="1", servers=1), expected, 15)


def test_a_far_tail_that_comes_from_states_behind_a_barrier():
    """Births are rare up to 40 present, and then nearly keep up with the deaths."""
    rare, common, t = mpmath.mpf("0.001"), mpmath.mpf("0.9"), 1000
    weights = {n: rare ** min(n + 1, 41) * common ** max(n - 40, 0) for n in range(4000)}
    term, unserved, tail = mpmath.exp(-t), 0, 0
    for n in range(1, 4000):
        unserved, term = unserved + term, term * t / n
        tail += weights[n] * unserved
    solved = solve("bd", birth="min(0.9,max(0.001,n-40))", death="1", servers=1)
    assert_measures(solved, {f"P(Wq>{t})": tail / sum(weights.values())}, 15)


def test_a_far_tail_is_not_erlang_if_service_slows_down_far_out():
    solved = solve("bd", birth="0.001", death="max(0.002,min(1,51-n))", servers=1)
    with pytest.raises(NumericalFailure, match="no digit"):
        solved.get("P(Wq>1000)")


def test_the_last_place_in_a_huge_room():
    solved = solve("bd", birth="1", death="2", servers=1, capacity=10**9)
    assert_measures(solved, {"Wq|Na=999999999": "499999999.5"}, 15)


@pytest.mark.parametrize(
    ("model", "options", "measure", "words"),
    [
        ("md1", {}, "Wq|Na=2", "not exponential"),
        ("mm1k", {"capacity": 3}, "Wq|Na=3", "at most 2"),
        ("mm1", {}, "L|Na=3", "wait or stay"),
        ("mm1", {}, "Wq|Na=-1", "from 0 up"),
    ],
)
def test_refusals(model, options, measure, words):
    with pytest.raises(InvalidInput, match=words):
        solve(model, rho=F(1, 2), **options).get(measure)
