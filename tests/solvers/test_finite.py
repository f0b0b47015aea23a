import pytest

from queuecalc import solve
from tests import oracles
from tests.oracles import mp, real
from tests.support import agrees, assert_measures, cli

SPECS = ["det", "gamma:0.3", "uniform:0,2", "discrete:0.5@0,0.5@2"]


def nonzero(expected):
    return {name: value if abs(value) > 1e-40 else 0 for name, value in expected.items()}


@pytest.mark.parametrize("spec", SPECS)
@pytest.mark.parametrize(("load", "m", "capacity"), [("1", 1, 4), ("5", 3, 7), ("2", 4, 4)])
def test_gmmk_against_a_dense_solve(spec, load, m, capacity):
    solved = solve("gmmk", arrival=spec, arrival_rate=load, service_rate=1, servers=m, capacity=capacity)
    assert_measures(solved, nonzero(oracles.gmmk(spec, load, m, capacity, "0.7")))


@pytest.mark.parametrize("spec", SPECS)
@pytest.mark.parametrize(("load", "capacity"), [("0.4", 6), ("3", 5), ("1", 1)])
def test_mg1k_against_a_dense_solve(spec, load, capacity):
    solved = solve("mg1k", service=spec, arrival_rate=load, service_rate=1, capacity=capacity)
    assert_measures(solved, nonzero(oracles.mg1k(spec, load, capacity)))


@pytest.mark.parametrize("load", [60, 150, 900])
def test_poisson_arrivals_give_mmmk(load):
    options = {"arrival_rate": load, "service_rate": 1, "servers": 150, "capacity": 260}
    plain, general = solve("mmmk", **options), solve("gmmk", arrival="exp", **options)
    assert_measures(
        general,
        {
            name: plain.get(name, 25)
            for name in [*plain.measures(), "W_p99", "P(Na=3)", "P(Wq<=0)", "P(N<150)"]
        },
        15,
    )


@pytest.mark.parametrize("spec", ["erlang:2", "lognormal:cv=0.5", "pareto:2"])
def test_a_large_capacity_changes_nothing(spec):
    options = {"arrival": spec, "arrival_rate": 2, "service_rate": 1, "servers": 4}
    plain = solve("gmm", **options)
    expected = {name: plain.get(name, 20) for name in [*plain.measures(), "P(W>2)"] if name != "sigma"}
    assert_measures(solve("gmm", capacity=150, **options), expected, 15)


def test_tiny_blocking_keeps_its_digits():
    solved = solve("mg1k", service="erlang:2", arrival_rate="0.5", service_rate=1, capacity=100)
    assert_measures(solved, {"p_block": "1.3110106440671126135373030950853297e-39"}, 30)


def test_the_loss_system_against_palms_formula():
    m, total, product = 500, 1, 1
    for j in range(1, m + 1):
        product *= mp.expm1(j / real(300))
        total += mp.binomial(m, j) * product
    solved = solve("gmmk", arrival="det", arrival_rate=300, service_rate=1, servers=m, capacity=m)
    assert_measures(solved, {"p_block": 1 / total}, 15)


def test_a_short_wait_in_a_long_full_queue_takes_far_more_events_than_are_likely():
    """At a load of 1e30, one who joins waits for K − 1 whole services, which are 2(K − 1) stages."""
    solved = solve("ggm", arrival="hyperexp:cv=2", service="erlang:2", rho="1e30", servers=1, capacity=1300)
    answer = solved.get("P(Wq<=750)")
    assert answer.digits >= 9 and agrees(answer, mp.gammainc(2598, 0, 1500, regularized=True))


def test_with_one_place_a_stay_is_a_service():
    line = "mg1k -s erlang:4 -l 3 -u 1 -K 1 --get Wq_sd --get W_sd --get Wq_p99 --get 'P(W>0.25)' --digits 5"
    # P(W > 1/4) = e^(−1)·(1 + 1 + 1/2 + 1/6).
    assert cli(line).out.split() == ["0", "0.5", "0", "0.98101"]
