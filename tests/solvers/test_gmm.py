from decimal import Decimal
from fractions import Fraction
from random import Random

import pytest

from queuecalc import Unstable, solve
from queuecalc.arithmetic.precision import working
from queuecalc.markov import embedded
from queuecalc.parsing.specs import parse_spec
from queuecalc.solvers.gm.chain import ArrivalChain
from queuecalc.solvers.gm.takacs import LowerStates
from tests import oracles
from tests.hunt.queues import CLOSED_FORMS
from tests.oracles import mp
from tests.support import assert_measures, cli


def gmm(arrival, rate, servers=1, **more):
    return solve("gmm", arrival=arrival, arrival_rate=rate, servers=servers, **{"service_rate": 1, **more})


def test_a_far_peak_against_erlangs_formula():
    exact = solve("mmm", arrival_rate=60_000, service_rate=1, servers=100_000)
    for name in ("Wq", "L_arrival", "L_sd"):
        assert gmm("exp", 60_000, 100_000).get(name, 30) == exact.get(name, 30)


@pytest.mark.parametrize("arrival", ["det", "gamma:0.3", "hyperexp:cv=3", "discrete:0.2@0,0.8@1"])
@pytest.mark.parametrize("rate", [7, 1200])
def test_leaping_to_the_peak_loses_nothing(arrival, rate, monkeypatch):
    summed = gmm(arrival, rate, 4000).get("Wq", 25)
    monkeypatch.setattr("queuecalc.solvers.gm.takacs._FAR", 100)
    assert gmm(arrival, rate, 4000).get("Wq", 25) == summed


def test_the_textbook_root_to_a_thousand_digits():
    solved = solve("gm1", arrival="lst:2mu^2/((s+mu)(s+2mu))", service_rate=7)
    with mp.workdps(1020):
        assert_measures(solved, {"sigma": 2 - mp.sqrt(2)}, 1000)


@pytest.mark.parametrize("rho", ["1/2303", "0.01", "0.5", "0.7213", "0.99", "0." + "9" * 30])
def test_sigma_for_constant_gaps_is_lamberts_function(rho):
    c = 1 / oracles.real(rho)
    sigma = -mp.lambertw(-c * mp.exp(-c)) / c
    assert_measures(gmm("det", rho), {"sigma": sigma, "Wq": sigma / (1 - sigma)}, 40)


def test_a_branch_point_at_zero():
    assert_measures(
        solve("gmm", arrival="lst:1-s/(1+sqrt(s))^2", service_rate=1, servers=2), {"sigma": mp.sqrt(2) - 0.5}
    )


def test_a_heavy_tail_at_the_edge_of_stability():
    # As ρ → 1, 1 − A*(s) = s + Γ(1 − α)(s·shortest)^α + O(s²) fixes 1 − σ to thousands of digits.
    alpha, rho = oracles.real("1.01"), 1 - mp.mpf(10) ** -30
    gap = ((1 / rho - 1) / -mp.gamma(1 - alpha) * (rho / (1 - 1 / alpha)) ** alpha) ** (1 / (alpha - 1))
    assert_measures(gmm("pareto:1.01", "0." + "9" * 30), {"W": 1 / gap}, 15)


@pytest.mark.parametrize(("load", "m"), [(3, 6), (9, 10), ("8.999999999999999999999", 10), ("1e-20", 3)])
def test_poisson_arrivals_give_erlang_c_even_where_the_terms_are_zero_over_zero(load, m):
    erlang = solve("mmm", arrival_rate=load, service_rate=1, servers=m)
    names = [*erlang.measures(), "P(N=2)", "P(Na<=1)", "P(Nq>2)", "N_p90", "P(W>2)", "W_p99"]
    assert_measures(gmm("exp", load, m), {name: erlang.get(name, 40) for name in names}, 30)


@pytest.mark.parametrize(
    "spec", ["det", "erlang:3", "hyperexp:cv=3", "discrete:0.99@1,0.01@300", "pareto:1.5"]
)
def test_the_closed_form_agrees_with_the_chain(spec):
    law, m, load = parse_spec(spec).law, 25, Fraction(17)
    with working(30, 20):
        closed = LowerStates(law, m, load, {})
        chances, idle = closed.chances(), closed.idle()
        weights, idle_weight = ArrivalChain(law, m, load).descend_from_geometric(+closed.takacs.sigma)
        for weight, chance in zip([idle_weight, *weights], [idle, *chances], strict=False):
            assert abs(weight * chances[-1] / chance - 1) < Decimal("1e-22")


def test_a_percentile_of_the_count_with_too_many_servers_for_the_lower_states():
    erlang = solve("mmm", arrival_rate=9990, service_rate=1, servers=10000)
    assert_measures(gmm("exp", 9990, 10000), {"N_p95": erlang.get("N_p95")}, 6)


def test_reference_values_at_size():
    assert_measures(gmm("hyperexp:cv=2", 999000, 10**6), {"Wq": "0.0010301901904612636944"}, 15)
    expected = {
        "p0": "1.313694286836123994219017431533626e-52",
        "P(Na=50)": "1.6236724115725563995045171265554809e-8",
    }
    assert_measures(gmm("erlang:3", 90, 100), expected, 30)
    assert_measures(gmm("lognormal:cv=1.5", 4, 5), {"P(Na=1)": "0.04387119426937834044129647"}, 20)


@pytest.mark.parametrize("seed", range(12))
def test_identities(seed):
    random = Random(seed)
    spec, m = random.choice(CLOSED_FORMS), random.randint(1, 12)
    rate = Fraction(random.randint(5, 98), 100) * m
    solved, scale = gmm(spec, rate, m), Fraction(10) ** random.randint(-90, 90)

    def get(measure):
        return mp.mpf(str(solved.get(measure, 40).value))

    for count, mean in (("N", "L"), ("Na", "L_arrival")):
        head, beyond, sigma = (
            [get(f"P({count}={n})") for n in range(m)],
            get(f"P({count}>={m})"),
            get("sigma"),
        )
        assert abs(sum(head) + beyond - 1) < 1e-35
        assert_measures(solved, {mean: mp.fdot(head, range(m)) + beyond * (m + sigma / (1 - sigma))})
    assert_measures(solved, {"W": get("L") / oracles.real(rate), "Wq": get("Lq") / oracles.real(rate)})
    faster = gmm(spec, rate * scale, m, service_rate=scale)
    assert_measures(faster, {"L": get("L"), "W_p99": get("W_p99") / oracles.real(scale)})
    assert_measures(solved, solved.measures(40), 20)


@pytest.mark.parametrize(
    ("named", "transform"),
    [
        ("erlang:3", "(1+s)^-3"),
        ("det", "e^(-2s)"),
        ("uniform:0,2", "(1-exp(-2s))/(2s)"),
        ("hypoexp:1,2", "1/((1+s*sqrt(2))(1+s/sqrt(2)))"),
        ("hyperexp:0.3@1,0.7@4", "0.3/(1+s)+2.8/(4+s)"),
        ("discrete:0.9@1,0.1@10", "0.9exp(-s)+exp(-10s)/10"),
    ],
)
@pytest.mark.parametrize("capacity", [None, 9])
def test_a_named_law_and_its_transform(named, transform, capacity):
    expected = gmm(named, 3, 4, capacity=capacity).measures(35)
    assert_measures(gmm(f"lst:{transform}", 3, 4, capacity=capacity), expected)


def test_a_transform_with_rho_exactly_one_is_unstable():
    with pytest.raises(Unstable, match="rho = 1,"):
        solve("gm1", arrival="lst:(1-exp(-2s/3))/(2s/3)", service_rate=3)


@pytest.mark.parametrize("spec", ["det", "hyperexp:0.9@5,0.1@0.2"])
def test_the_chain_in_all_four_regions(spec):
    chain = cli(f"gmm -a {spec} -l 2 -u 1 -m 3 --chain 5 --json --digits 25").json["chain"]
    truth = oracles.arrival_matrix(spec, 2, 3, 7)
    for row, expected in zip(chain["matrix"], truth, strict=False):
        assert abs(sum(row) - 1) < Decimal("1e-23")
        assert all(abs(mp.mpf(str(p)) - q) <= q * 1e-24 for p, q in zip(row, expected[:7], strict=True))
    sigma = gmm(spec, 2, 3).get("sigma", 25).value
    assert abs(chain["J"] * (1 / (1 - sigma) + sum(chain["R"])) - 1) < Decimal("1e-22")
    assert abs(chain["K_constant"] * sigma**2 - chain["J"]) < Decimal("1e-22")
    assert chain["beta"][:4] == chain["matrix"][5][:2:-1]


@pytest.mark.parametrize("spec", ["erlang:3", "det", "lognormal:cv=0.5", "pareto:2.5"])
def test_the_loops_give_the_same_in_either_arithmetic(spec, monkeypatch):
    def answers(most):
        monkeypatch.setattr(embedded, "MOST_IN_MPMATH", dict.fromkeys(embedded.MOST_IN_MPMATH, most))
        lines = (f"gmm -a {spec} -m 6 --chain 7", f"gmmk -a {spec} -m 6 -K 12", f"mg1k -s {spec} -K 12")
        return [cli(f"{line} -l 4 -u 1 --json").json for line in lines]

    assert answers(0) == answers(100)
