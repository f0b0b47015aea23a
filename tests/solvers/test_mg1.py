from decimal import Decimal
from fractions import Fraction
from itertools import pairwise, product

import pytest

from queuecalc import InvalidInput, solve
from queuecalc.arithmetic.precision import working
from queuecalc.distributions.gamma import Gamma
from queuecalc.numerics.generating import rough_tails
from queuecalc.solvers.mg.renewal import RenewalTimes
from tests import oracles
from tests.oracles import mp, real
from tests.support import agrees, assert_measures, cli


def mg1(service, rho, **more):
    return solve("mg1", service=service, arrival_rate=rho, service_rate=1, **more)


def assert_at_least_six_digits(solved, expected):
    for measure, truth in expected.items():
        answer = solved.get(measure)
        assert answer.digits >= 6 and agrees(answer, truth), (measure, answer, str(truth)[:30])


@pytest.mark.parametrize("capacity", [None, 7])
def test_exponential_service_gives_mm1(capacity):
    plain, general = (
        solve("mm1", arrival_rate=0.8, service_rate=1, capacity=capacity),
        mg1("exp", 0.8, capacity=capacity),
    )
    more = ["P(N>3)", "P(N=5)"] if capacity else ["P(N=5000)", "N_p99", "P(W>500)", "Wq_p99", "pdf(W,1)"]
    assert_measures(general, {name: plain.get(name, 35) for name in [*general.measures(), *more]})


@pytest.mark.parametrize(
    "spec", ["erlang:6", "gamma:0.3", "gamma:4.01", "hypoexp:1,1,30", "hyperexp:0.9@5,0.1@0.2"]
)
def test_all_digits_for_rational_and_gamma_laws(spec):
    assert_measures(mg1(spec, "0.7"), oracles.inverted_tails(spec, "0.7", "2.5"))


@pytest.mark.parametrize(("rho", "t"), [("0.95", "2"), ("0.95", "60.5"), ("0.1", "45"), ("0.5", "1e-9")])
def test_constant_service_against_erlangs_sum(rho, t):
    assert_measures(mg1("det", rho), {f"P(Wq>{t})": oracles.discrete_wait_tail({1: 1}, rho, t)})


def test_the_atom_in_the_system_time():
    expected = {"P(W<1)": 0, "P(W<=1)": "0.2", "P(W=1)": "0.2", "P(W>=1)": 1, "W_p20": 1, "Wq_p20": 0}
    assert_measures(mg1("det", "0.8"), expected)


@pytest.mark.parametrize("t", [1, 2, 10, 11, 12, "11.001", 150])
def test_atoms_and_kinks(t):
    chances, solved = (
        {1: Fraction(9, 10), 10: Fraction(1, 10)},
        solve("mg1", service="discrete:0.9@1,0.1@10", arrival_rate="0.1"),
    )

    def tail(x):
        return oracles.discrete_wait_tail(chances, "0.1", x) if x >= 0 else 1

    stay = sum(real(p) * tail(Fraction(t) - s) for s, p in chances.items())
    assert_at_least_six_digits(solved, {f"P(Wq>{t})": tail(Fraction(t)), f"P(W>{t})": stay})


@pytest.mark.parametrize(("rho", "t"), [("0.5", "1.1"), ("0.5", 90), ("0.999999", 10**6), ("1e-8", 3)])
def test_the_numerical_route_against_the_poles(rho, t):
    exact, numerical = mg1("erlang:40", rho), RenewalTimes(Fraction(rho), Gamma(Fraction(40)))
    names = {
        "wait_tail": "P(Wq>{})",
        "sojourn_tail": "P(W>{})",
        "wait_density": "pdf(Wq,{})",
        "sojourn_density": "pdf(W,{})",
    }
    for method, measure in names.items():
        with working(30, 15):
            value, error = getattr(numerical, method)(Fraction(t))
            assert abs(value - exact.get(measure.format(t), 25).value) <= error < value * Decimal("1e-6")


@pytest.mark.parametrize(("spec", "t"), [("weibull:2", 30), ("weibull:0.5", 3), ("weibull:0.5", 900)])
def test_weibull_service_against_inversion_of_its_closed_form(spec, t):
    assert_at_least_six_digits(mg1(spec, "0.6"), oracles.inverted_tails(spec, "0.6", t))


@pytest.mark.parametrize("spec", ["erlang:2", "det", "hyperexp:cv=2"])
def test_a_tiny_chance_at_the_edge_of_stability(spec):
    # At three digits, two runs must not agree on a difference that neither can see.
    rho = 1 - Fraction(182, 10**27)
    assert_measures(mg1(spec, rho), {"P(Wq<=0.06)": mg1(spec, rho).get("P(Wq<=0.06)", 60)}, 3)
    assert_measures(mg1("det", rho), {"P(Wq<=0.06)": real(1 - rho) * mp.exp(real("0.06"))}, 3)


@pytest.mark.parametrize(
    "text", ["1/sqrt((1+s)(1+2s)(1+3s))", "sqrt(exp(-s)/(1+s))", "(1+6s+11s^2+6s^3)^-0.5"]
)
def test_a_root_that_leaves_its_branch_is_refused_not_inverted(text):
    solved = mg1(f"lst:{text}", "0.5")
    assert_measures(solved, {"p0": "0.5"})
    with pytest.raises(InvalidInput, match="principal branch"):
        solved.get("P(W<=1)")


def test_a_transform_with_a_delay():
    assert_measures(mg1("lst:exp(-s)/(1+s)", "0.5"), {"P(W<0.4)": 0, "P(W>0.4)": 1})
    assert_measures(solve("mminf", service="lst:2^(-s)", arrival_rate=1), {"W_p50": mp.log(2)})


def test_heavy_tails():
    solved = mg1("pareto:1.5", "0.6")
    assert_measures(solved, {"Wq": "Infinity", "L_sd": "Infinity", "p0": "0.4"})
    # Far out, the tail is ρ/(1 − ρ) times that of the remaining service.
    far = real("1.5") * 2 / 3 / mp.sqrt(3) * real("1e-20")
    assert_at_least_six_digits(solved, {"P(Wq>1e40)": far})
    assert agrees(solved.get("P(Wq>10)", 9), "0.17081607769")
    assert agrees(mg1("lognormal:scv=2", "0.6").get("P(Wq>6)", 9), "0.11535020695")


def test_a_transform_with_kinks_matches_its_named_law():
    named, typed = mg1("uniform:0,2", "0.6"), mg1("lst:(1-exp(-2s))/(2s)", "0.6")
    for measure in ("P(Wq>1.5)", "P(W>3)", "P(Wq>60)"):
        a, b = named.get(measure, 7), typed.get(measure, 7)
        assert a.digits == b.digits == 7 and agrees(a, b)


@pytest.mark.parametrize(
    ("spec", "time"),
    [
        ("gamma:1.5", "W"),
        *product(
            ["det", "uniform:0,2", "weibull:1.5", "lognormal:cv=0.5", "discrete:0.5@0.5,0.5@1.5"], ["Wq", "W"]
        ),
    ],
)
def test_the_tail_falls_and_integrates_to_the_mean(spec, time):
    from numpy.polynomial.legendre import leggauss

    solved, (nodes, weights) = mg1(spec, "0.3"), leggauss(4)
    total, tails = 0, []
    for low, high in pairwise([0, 0.5, 1, 1.5, 2, 2.5, 3, 4, 6, 9, 14]):
        values = [float(solved.get(f"P({time}>{low + (high - low) * (1 + x) / 2:.9f})", 6)) for x in nodes]
        total, tails = total + (high - low) / 2 * (weights @ values), tails + values
    assert tails == sorted(tails, reverse=True) and 0 < tails[-1] < tails[0] <= 1
    assert total == pytest.approx(float(solved.get(time)), rel=1e-4)


@pytest.mark.parametrize("spec", ["det", "uniform:0,2", "weibull:0.8", "pareto:9"])
def test_a_large_capacity_changes_nothing(spec):
    plain = mg1(spec, "0.3")
    assert_measures(
        mg1(spec, "0.3", capacity=200), {m: plain.get(m, 20) for m in ("L", "Wq", "P(N>4)", "L_sd")}, 9
    )


@pytest.mark.parametrize("spec", ["det", "uniform:0,2"])
def test_far_states_follow_the_finite_queue(spec):
    # Below its capacity, M/G/1/K has the same states up to a constant factor.
    # Past state 256, M/G/1 goes by the limiting ratio.
    finite = mg1(spec, "0.99", capacity=340)
    ratio = mp.mpf(str(finite.get("P(N=330)", 30).value)) / mp.mpf(str(finite.get("p0", 30).value))
    assert_measures(mg1(spec, "0.99"), {"P(N=330)": ratio / 100}, 20)


def test_two_moments_give_the_means_and_mark_the_rest():
    report = cli("mg1 -l 0.5 -s sd:4 --service-time 1 --json").json
    assert report["measures"]["Wq"] == Decimal("8.5") and "Wq" not in report["accuracy"]
    assert report["accuracy"]["Wq_sd"]["method"] == report["notes"][0]["code"] == "assumed_shape"


def test_the_chain_at_departures():
    chain = cli("md1 -l 0.5 -u 1 --chain 3 --json").json["chain"]
    assert [float(a) for a in chain["a"]] == pytest.approx(
        [float(mp.exp(-0.5) / 2**n / mp.factorial(n)) for n in range(4)]
    )
    assert all(len(row) == 5 and abs(sum(row) - 1) < Decimal("1e-14") for row in chain["matrix"])
    assert chain["matrix"][3][:4] == [0, 0, *chain["a"][:2]]


@pytest.mark.parametrize(
    "line",
    [
        # The tail falls as 1/√n, and is still above 0.1% at millions.
        "-s pareto:1.5 -l 0.9 --get N_p99.9",
        "-s pareto:1.5 -l 0.9 --get N_p99.99999999999",
        # In heavy traffic it is e^(−n(1 − ρ)) or so, which falls to 1% at 46,000.
        "-s 'lst:exp(1-sqrt(1+2s))' -l 0.9999 --get N_p99",
    ],
)
def test_a_percentile_beyond_the_last_state_is_refused_with_a_mend(line):
    refused = cli(f"mg1 -u 1 {line}")
    assert refused.code == 2 and "8,192" in refused.err and "lower percentile" in refused.err


@pytest.mark.parametrize(
    ("service", "rate", "more", "subject", "percent", "least"),
    [
        ("pareto:2.5", 0.9, {}, "N", "99.99", 512),
        ("lognormal:cv=0.5", 0.99997, {}, "Nq", "0.9", 128),
        ("uniform:0,2", 0.9, {}, "Na", "99.9999999999", 128),
        ("det", 0.32, {"group_size": 3}, "Na", "99.9", 128),
        ("erlang:2", 0.24, {"group_size": "geometric:4"}, "Nq", "90", 128),
        ("det", 0.9, {"setup_time": 50}, "N", "99", 128),
        ("erlang:2", 0.9, {"vacation_time": 200, "vacation": "uniform:0,400"}, "Nq", "90", 128),
    ],
)
def test_a_far_percentile_lies_where_the_listed_states_cross_its_share(
    service, rate, more, subject, percent, least
):
    solved = mg1(service, rate, **more)
    count = int(solved.get(f"{subject}_p{percent}").value)
    within, before = (solved.get(f"P({subject}>{n})").value for n in (count, count - 1))
    assert count > least and within <= 1 - Decimal(percent) / 100 < before


def test_the_tail_in_floats_is_that_of_mm1():
    tails, error = rough_tails(lambda z: 0.1 / (1 - 0.9 * z), 1024)
    assert tails[62] == pytest.approx(0.9**63, rel=1e-9)
    assert max(abs(tail - 0.9**n) for n, tail in enumerate(tails, 1)) < error < 1e-7


def test_a_far_percentile_too_near_a_step_for_floats():
    solved = mg1("uniform:0,2", 0.98)
    step = 100 * solved.get("P(N<=200)", 18).value
    assert [solved.get(f"N_p{step + nudge}").value for nudge in (Decimal("-1e-12"), Decimal("1e-12"))] == [
        200,
        201,
    ]
