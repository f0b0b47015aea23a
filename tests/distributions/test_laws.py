"""Each law against plain quadrature of its density."""

from decimal import Decimal
from fractions import Fraction
from functools import cache
from random import Random

import pytest
from mpmath import MPContext

from queuecalc.arithmetic.precision import dec, working
from queuecalc.arithmetic.real import to_decimal, to_mp
from queuecalc.distributions.empirical import Empirical
from queuecalc.parsing.specs import parse_spec

mp = MPContext()
mp.dps = 22
ONE = mp.one


def lognormal(scv):
    variance = mp.log(1 + scv)
    return lambda t: mp.npdf(mp.log(t), -variance / 2, mp.sqrt(variance)) / t, 0


def weibull(shape):
    scale = mp.gamma(1 + 1 / shape)
    return lambda t: shape / t * (t * scale) ** shape * mp.exp(-min((t * scale) ** shape, 1e4)), 0


def pareto(alpha):
    return lambda t: alpha / t * ((1 - 1 / alpha) / t) ** alpha, 1 - 1 / alpha


DENSITIES = {
    "lognormal:scv=2": lognormal(2),
    "weibull:0.75": weibull(ONE * 3 / 4),
    "weibull:3": weibull(ONE * 3),
    "pareto:3.5": pareto(ONE * 7 / 2),
    "pareto:4": pareto(ONE * 4),
    "gamma:2.5": (lambda t: 2.5 * (2.5 * t) ** 1.5 * mp.exp(-2.5 * t) / mp.gamma(2.5), 0),
    "hyperexp:0.25@0.5,0.75@1.5": (lambda t: mp.exp(-t / 2) / 8 + 9 * mp.exp(-1.5 * t) / 8, 0),
    "hypoexp:4,4,2": (lambda t: 8 * mp.exp(-2 * t) - (8 + 16 * t) * mp.exp(-4 * t), 0),
    "uniform:0.5,1.5": (lambda t: int(t < 1.5), ONE / 2),
    "lst:exp(1-sqrt(1+2s))": (lambda t: mp.exp(-((t - 1) ** 2) / (2 * t)) / mp.sqrt(2 * mp.pi * t**3), 0),
}
# Every quadrature of a density takes it at the same points.
DENSITIES = {spec: (cache(density), least) for spec, (density, least) in DENSITIES.items()}
decay = cache(lambda t: mp.exp(-2 * t))


def expectation(spec, f, start=0):
    density, least = DENSITIES[spec]
    least = max(least, start)
    return mp.quad(lambda t: f(t) * density(t), [least, *(x for x in (1.5, 6) if x > least), mp.inf])


def assert_close(value, truth, digits=15):
    value = getattr(value, "value", value)
    assert abs(mp.mpf(str(to_decimal(value))) / truth - 1) < 10.0**-digits


@pytest.mark.parametrize("spec", DENSITIES)
def test_transform_moments_and_counts(spec):
    law = parse_spec(spec).law
    with working(30, 20):
        value, rest = law.transform_and_complement(to_mp(Decimal("0.7")))
        assert_close(value, expectation(spec, lambda t: mp.exp(-7 * t / 10)))
        assert_close(rest, 1 - mp.mpf(str(value)))
        assert_close(law.transform_and_complement(to_mp(Decimal("1e-40")))[1], mp.mpf("1e-40"))
        assert_close(law.moment(2), expectation(spec, lambda t: t**2))
        table = law.count_table(Decimal(2), 6)
        counts = [
            expectation(spec, lambda t, k=k: decay(t) * (2 * t) ** k) / mp.factorial(k) for k in range(7)
        ]
        for k in (0, 3, 6):
            assert_close(table.exactly[k], counts[k])
            assert_close(table.more_than[k], 1 - sum(counts[: k + 1]))
            assert_close(table.excess[k], 2 - k + sum((k - j) * counts[j] for j in range(k)))


@pytest.mark.parametrize("spec", DENSITIES)
def test_distribution_function(spec):
    law, digits = parse_spec(spec).law, 8 if spec.startswith("lst") else 15
    with working(40, 20):
        beyond = expectation(spec, lambda t: 1, 1.25)
        assert_close(law.survival(Fraction(5, 4)), beyond, digits)
        assert_close(law.cdf(Fraction(5, 4)), 1 - beyond, digits)
        assert_close(law.density(Fraction(5, 4)), DENSITIES[spec][0](ONE * 5 / 4), digits)
        point = law.quantile(Fraction(9, 10))
        assert_close(
            Fraction(1, 10),
            expectation(spec, lambda t: 1, mp.mpf(str(dec(getattr(point, "value", point))))),
            digits,
        )


@pytest.mark.parametrize("spec", [*DENSITIES, "det", "discrete:0.5@0,0.4@1,0.1@9"])
def test_tiny_tails_are_the_sums_of_the_counts_beyond(spec):
    law = parse_spec(spec).law
    with working(25, 15):
        near, far = law.count_table(Decimal("0.01"), 25), law.count_table(Decimal("0.01"), 40)
        assert_close(near.more_than[25], mp.mpf(str(far.more_than[25])), 20)
        assert_close(near.excess[25], mp.mpf(str(far.excess[25])), 20)


@pytest.mark.parametrize("spec", ["lognormal:cv=2", "gamma:0.5", "pareto:1.5", "det"])
def test_a_long_grid_matches_single_values(spec):
    law = parse_spec(spec).law
    with working(20, 12):
        pairs = list(law.transform_grid(Decimal("0.001"), 1500))
        for j in (1, 333, 1500):
            for value, truth in zip(
                pairs[j - 1], law.transform_and_complement(to_mp(Decimal("0.001") * j)), strict=True
            ):
                assert_close(value, mp.mpf(str(truth)), 16)


@pytest.mark.parametrize("s", ["0.001", "3", "1e6"])
def test_measured_data_is_summed_exactly(s):
    random = Random(1)
    ticks = sorted({1000 + int(random.lognormvariate(9, 2)) for _ in range(900)})
    with working(30, 20):
        value = Empirical(ticks, [1] * len(ticks)).transform(to_mp(Decimal(s)))
    rate = mp.mpf(s) * len(ticks) / sum(ticks)
    assert_close(value, mp.fsum(mp.exp(-rate * t) for t in ticks) / len(ticks), 17)


@pytest.mark.parametrize(
    ("spec", "log_density"),
    [
        (
            "lognormal:cv=2",
            lambda u: -((u + mp.log(5) / 2) ** 2) / (2 * mp.log(5)) - mp.log(2 * mp.pi * mp.log(5)) / 2,
        ),
        ("weibull:0.5", lambda u: (u + mp.log(2)) / 2 - mp.exp((u + mp.log(2)) / 2) - mp.log(2)),
        ("weibull:1/10", lambda u: (v := (u + mp.loggamma(11)) / 10) - mp.exp(v) - mp.log(10)),
    ],
)
def test_high_counts_and_their_tails_match_direct_integrals(spec, log_density):
    def mean_of(f, k):
        cuts = [mp.log(k / 2) + x / 8 for x in (*range(-12, 6), 8, 16, 32, 64, 128, 256, 512)]
        return mp.quad(lambda u: f(2 * mp.exp(u)) * mp.exp(log_density(u)), cuts, method="gauss-legendre")

    def beyond(k, x):
        return (
            1 - mp.gammainc(k + 1, x, regularized=True)
            if x > k
            else mp.gammainc(k + 1, 0, x, regularized=True)
        )

    with working(22, 12):
        table = parse_spec(spec).law.count_table(Decimal(2), 600)
    with mp.workdps(25):
        for k in (256, 257, 515, 600):
            assert_close(table.exactly[k], mean_of(lambda x, k=k: x**k * mp.exp(-x) / mp.factorial(k), k), 17)
        assert_close(table.more_than[600], mean_of(lambda x: beyond(600, x), 600), 17)
        assert_close(table.excess[600], mean_of(lambda x: x * beyond(599, x) - 600 * beyond(600, x), 600), 17)


def test_a_pareto_index_just_above_a_whole_number():
    law = parse_spec(f"pareto:4.{'0' * 400}1").law
    with working(30, 20):
        count = law.counts(Decimal(2), 6)[6]
    assert_close(count, expectation("pareto:4", lambda t: decay(t) * (2 * t) ** 6) / 720)
