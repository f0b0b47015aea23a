"""Laws by their distribution function, density, percentiles or second moment."""

import math
import pickle
from decimal import Decimal
from random import Random

import numpy as np
import pytest
from mpmath import MPContext

from queuecalc.arithmetic.precision import working
from queuecalc.expressions.parser import parse_expression
from queuecalc.expressions.signs import bound
from queuecalc.expressions.terms import as_terms
from queuecalc.numerics.sectors import Sector
from queuecalc.parsing.specs import parse_spec
from tests.support import cli

mp = MPContext()
mp.dps = 60
ONE = mp.one


def figures(line, names, digits=15):
    code, out, err = cli(f"{line} --digits {digits} " + " ".join(f"--get '{name}'" for name in names.split()))
    assert code == 0, err
    return out.split()


def assert_close(texts, truths, digits=15):
    for text, truth in zip(texts, map(mp.mpf, truths), strict=True):
        assert mp.mpf(text.replace("Infinity", "inf")) == truth or abs(mp.mpf(text) / truth - 1) < 10 ** (
            1 - digits
        )


@pytest.mark.parametrize(
    ("spec", "mean", "m2", "median"),
    [
        ("cdf:1-exp(-2t)", 0.5, 0.5, mp.ln2 / 2),
        ("cdf:1-0.5^t", 1 / mp.ln2, 2 / mp.ln2**2, 1),
        ("cdf:min(t/2,1)", 1, ONE * 4 / 3, 1),
        ("pdf:max(0,1-abs(t-1))", 1, ONE * 7 / 6, 1),
        ("cdf:max(0,1-exp(-(t-1)))", 2, 5, 1 + mp.ln2),
        ("cdf:min(t^2/2,1)", mp.sqrt(8) / 3, 1, 1),
        ("cdf:1-0.5exp(-t)", 0.5, 1, 0),
        ("cdf:min(floor(t)/6,1)", 3.5, ONE * 91 / 6, 3),
        ("cdf:floor(log2(min(max(t,1),8)))/3", ONE * 14 / 3, 28, 4),
        ("cdf:min(1,t/4+floor(t)/4)", 1.25, ONE * 23 / 12, 1),
        ("cdf:1-0.5^floor(t)", 2, 6, 1),
        ("cdf:1-0.75^ceil(2t)", 1.5, 5.25, 1),
        ("pdf:2/(1+t)^3", 1, mp.inf, mp.sqrt(2) - 1),
        ("cdf:max(0,1-0.5/t^2-0.5/t^2.00001)", 1.5 + ONE / 2 / mp.mpf("1.00001"), mp.inf, None),
        ("cdf:t^4/(1+t^4)", mp.pi / mp.sqrt(8), mp.pi / 2, 1),
        ("cdf:tanh(t)", mp.ln2, mp.pi**2 / 12, mp.atanh(0.5)),
        ("cdf:1-exp(-(1e200t)^2)", mp.sqrt(mp.pi) / 2 / 10**200, ONE / 10**400, mp.sqrt(mp.ln2) / 10**200),
        ("pdf:-log(min(t,1))", 0.25, ONE / 9, None),
        ("pdf:exp(-(t-1000)^2/2e-6)/sqrt(2e-6pi)", 1000, "1000000.000001", None),
        ("cdf:1-(1-1e-30)exp(-t)-1e-30exp(-(t/1e30)^2)", 1 + mp.sqrt(mp.pi) / 2, 10**30, mp.ln2),
    ],
)
def test_figures_against_closed_forms(spec, mean, m2, median):
    truths = [mean, m2] + [median] * (median is not None)
    assert_close(figures(f"dist '{spec}'", "mean m2" + " p50" * (median is not None)), truths)


@pytest.mark.parametrize(
    ("line", "names", "written", "named", "digits"),
    [
        ("gmm -u 1 -m 2 -a", "sigma Wq", "pdf:4t*exp(-2t)", "erlang:2 -l 1", 40),
        ("gmmk -u 0.3 -m 3 -K 9 -a", "p_block", "cdf:(1-exp(-t))^2", "hypoexp:1,2", 20),
        ("mg1 -l 0.3 -s", "P(W>3) P(N>20)", "cdf:1-2exp(-t)+exp(-2t)", "hypoexp:1,2", 20),
        ("gm1 -u 1 -a", "sigma", "cdf:max(0,1-exp(1-t))", "'lst:exp(-s)/(1+s)'", 15),
        ("mg1k -l 0.3 -K 30 -s", "p_block", "pdf:max(0,1-abs(t-1))", "'lst:((1-exp(-s))/s)^2'", 15),
        ("mg1 -l 0.7 -u 1 -s", "P(W>3) pdf(W,2)", "cdf:max(0,1-1/t^5)", "pareto:5", 8),
        ("mg1 -l 0.4 -s", "pdf(W,1.5)", "cdf:min(1,0.5+t/4)", "'lst:0.5+(1-exp(-2s))/(4s)'", 7),
        ("mminf -l 1 -u 1 -s", "P(W>9)", "cdf:1-erfc(log(t)/sqrt(2log(2)))/2", "lognormal:cv=1", 15),
        ("mg1 -l 0.5 --service-time 1 -s", "Wq", "m2:3", "var:2", 30),
    ],
)
def test_the_same_law_by_name(line, names, written, named, digits):
    assert_close(
        figures(f"{line} '{written}'", names, digits), figures(f"{line} {named}", names, digits), digits
    )


@pytest.mark.parametrize("spec", ["cdf:1-exp(-t)", "cdf:1-exp(-sqrt(2t))", "pdf:max(0,1-abs(t-1))"])
def test_the_boundary_of_stability_is_exact(spec):
    assert cli(f"gm1 -a '{spec}' -u 1").code == 3


def test_digits_stop_where_the_mean_is_known():
    (mean,) = figures("dist 'cdf:1-exp(-t^2)'", "mean", 55)
    assert len(mean) == 32
    assert_close([mean], [mp.sqrt(mp.pi) / 2], 30)


@pytest.mark.parametrize("square", ["3", "3e120", "3e-400"])
def test_an_irrational_kink_limits_the_digits_at_any_scale(square):
    (mean,) = figures(f"dist 'cdf:min(1,t^2/{square})'", "mean", 400)
    assert len(Decimal(mean).as_tuple().digits) <= 80
    assert_close([mean], [2 * mp.sqrt(square) / 3], 50)


def test_a_slow_fall_to_zero_is_no_atom():
    assert figures("mminf -l 1 -s 'cdf:1/(1-log(min(t,1)))^20'", "P(W<=0)") == ["0"]


def test_an_expression_takes_the_rates():
    assert figures("mg1 -s 'pdf:4mu^2*t*exp(-2mu*t)' -l 1/min -u 2/min", "Wq") == ["22.5"]


@pytest.mark.parametrize(
    ("spec", "says"),
    [
        ("pdf:exp(-2t)", "total is 0.5,"),
        ("pdf:exp(-t)+exp(-((t-7.3)*1e4)^2)", "total is 1.000177"),
        ("pdf:1-t", "negative at"),
        ("pdf:1/t", "infinite near t = 0"),
        ("pdf:0.5", "total is infinite"),
        ("cdf:exp(-t)", "falls at"),
        ("cdf:t/2", "grows without bound"),
        ("cdf:2-2exp(-t)", "tends to 2"),
        ("cdf:1-exp(1-t)", "negative, -1.71828"),
        ("cdf:t/(1+t)", "no finite mean"),
        ("cdf:1", "mean is 0"),
        ("cdf:1-exp(-sqrt(t-1))", "not a real number"),
        ("m2:0.5 --mean 1", "below the squared mean"),
        ("lognormal:mean=1,p99=50", "at most 14.9685 times"),
        ("gamma:mean=1,p50=1", "below its mean"),
        ("weibull:p50=2,p99=1", "must be above"),
        ("gamma:p50=2", "two different percentiles"),
        ("lognormal:p50=1s,p99=3", "unit"),
    ],
)
def test_refusals(spec, says):
    code, _, err = cli(["dist", *spec.split()])
    assert code == 2
    assert says in " ".join(err.split())


def test_draws_follow_the_law():
    spec = parse_spec("cdf:min(1,t/4+floor(t)/4)")
    draws = pickle.loads(pickle.dumps(spec.law)).sample(np.random.default_rng(1), 100_000) * 1.25
    for t, chance in ((0.5, 0.125), (0.999, 0.25), (1.001, 0.5), (1.999, 0.75), (2.001, 1)):
        assert (draws <= t).mean() == pytest.approx(chance, abs=0.006)


@pytest.mark.parametrize(
    ("text", "f"),
    [
        ("(1-exp(-t))^2.5", lambda t: (1 - mp.exp(-t)) ** 2.5),
        ("t^2/(1+t^2)-sin(t)", lambda t: t**2 / (1 + t**2) - mp.sin(t)),
        ("erf(t-2)*exp(-(t-3)^2)", lambda t: mp.erf(t - 2) * mp.exp(-((t - 3) ** 2))),
        ("atan(t)-tanh(t)+log(t)", lambda t: mp.atan(t) - mp.tanh(t) + mp.log(t)),
    ],
)
def test_bounds_hold_off_the_real_axis(text, f):
    random = Random(1)
    with working(20):
        terms = as_terms(parse_expression(text, "t", {}))
        for _ in range(150):
            low, width = random.uniform(-6, 3), 10 ** random.uniform(-3, 0)
            turn = random.choice((0, width))
            box = bound(terms, Sector(1, low, low + width, turn))
            y = f(mp.exp(mp.mpc(low + random.choice((0, 0.5, 1)) * width, turn)))
            assert box.low <= mp.log(abs(y)) <= box.high
            assert not box.sign or abs(mp.arg(y * box.sign)) <= box.turn + 1e-12


def test_a_lognormal_law_by_percentiles():
    sigma = mp.log(7.5) / (mp.sqrt(2) * mp.erfinv(mp.mpf("0.98")))
    mean, *given = figures("dist lognormal:p50=40ms,p99=300ms", "mean p50 p99", 50)
    assert given == ["0.04", "0.3"]
    assert_close([mean], [mp.exp(sigma**2 / 2) / 25], 50)


@pytest.mark.parametrize("family", ["gamma", "weibull"])
def test_percentiles_of_the_exponential_law(family):
    assert_close(figures(f"dist {family}:p50=1,p75=2", "mean cv", 30), [1 / mp.ln2, 1], 30)


def test_of_two_fits_the_less_variable_is_taken():
    spec, z = parse_spec("lognormal:mean=1,p99=5"), 2.3263478740408408
    sigma = z - math.sqrt(z * z - 2 * math.log(5))
    assert [note.code for note in spec.notes] == ["two_fits"]
    assert float(spec.law.scv) == pytest.approx(math.expm1(sigma**2), rel=1e-12)


def test_percentiles_that_lie_close_together():
    # At the median, log q rises with p at the rate σ·√(2π), which these two put at 1.
    zeros = "0" * 199
    (scv,) = figures(f"dist lognormal:p50=1,p50.{zeros}1=1.{zeros}001", "scv", 50)
    assert_close([scv], [mp.expm1(1 / (2 * mp.pi))], 50)


def test_the_median_of_a_very_variable_gamma_law():
    (median,), shape = figures("dist cv:1e4", "p50"), ONE / 10**8
    below = mp.gammainc(shape, 0, shape * mp.mpf(median), regularized=True)
    assert abs(below - 0.5) < 1e-14 * shape
