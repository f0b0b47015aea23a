"""The gamma family, with the exponential and Erlang laws."""

from decimal import Decimal
from fractions import Fraction

from queuecalc.arithmetic.floats import Floats, Random, np
from queuecalc.arithmetic.precision import Value, dec, epsilon, extra, mp, tick
from queuecalc.arithmetic.quantities import parse_number, parse_whole
from queuecalc.arithmetic.real import (
    INFINITY,
    ONE,
    Mp,
    exp,
    from_mp,
    largeness,
    log,
    smallness,
    special,
    to_mp,
)
from queuecalc.arithmetic.text import brief
from queuecalc.arithmetic.values import midpoint, minus
from queuecalc.distributions.law import FloatLaw, Phases
from queuecalc.distributions.spec import Spec, positive
from queuecalc.lazy import load
from queuecalc.numerics.hypergeometric import HypergeometricTerms
from queuecalc.numerics.quadrature import integral_from

_MOST_PHASES = 2000


class Gamma(FloatLaw):
    """Transform (1 + s/k)^(−k) for shape k."""

    def __init__(self, shape: Fraction, assumed: bool = False) -> None:
        self.shape, self.is_assumed = shape, assumed
        self.is_exponential = shape == 1
        self.stages = shape.numerator if shape.denominator == 1 and shape <= _MOST_PHASES else 0
        self.is_arithmetic = 0 < self.stages <= 8
        self.name = "exponential" if shape == 1 else "Erlang" if shape.denominator == 1 else "gamma"

    def moment(self, k: int) -> Value:
        product = Fraction(1)
        for i in range(1, k):
            product *= 1 + i / self.shape
        return product

    def transform(self, s: Mp) -> Mp:
        return self.transform_and_complement(s)[0]

    def transform_and_complement(self, s: Mp) -> tuple[Mp, Mp]:
        if self.is_arithmetic:
            # 1 − r^k = (1 − r)(1 + r + … + r^(k−1)) has no cancellation and needs no logarithm.
            total = s + self.stages
            value = r = self.stages / total
            rest = term = s / total
            for _ in range(self.stages - 1):
                term *= r
                value, rest = value * r, rest + term
            return value, rest
        ctx, k = mp(), to_mp(self.shape)
        exponent = -k * ctx.log1p(s / k)
        return ctx.exp(exponent), -ctx.expm1(exponent)

    def counts(self, rate: Decimal, n: int) -> list[Decimal]:
        k = dec(self.shape)
        p = rate / (rate + k)
        result = [from_mp(self.transform(to_mp(rate)))]
        for i in range(n):
            result.append(result[-1] * p * (k + i) / (i + 1))
        return result

    def _kernel(self, x: Decimal) -> Decimal:
        """x^k e^(−x) / Γ(k)."""
        with extra(largeness(self.shape) + 3):
            return exp(dec(self.shape) * log(x) - x - special("loggamma", self.shape))

    def cdf(self, t: Fraction) -> Value:
        if not t:
            return 0
        k, x = dec(self.shape), dec(self.shape * t)
        if x > k + 20:
            return minus(1, self.survival(t))
        return self._kernel(x) / k * HypergeometricTerms((x, Decimal(0)), (k + 1, ONE)).total

    def survival(self, t: Fraction) -> Value:
        k, x = dec(self.shape), dec(self.shape * t)
        if x <= k + 20:
            return minus(1, self.cdf(t))
        return self._kernel(x) * incomplete_gamma_fraction(k, x)

    def density(self, t: Fraction) -> Value:
        if not t:
            return 1 if self.shape == 1 else 0 if self.shape > 1 else INFINITY
        return self._kernel(dec(self.shape * t)) / dec(t)

    def quantile(self, share: Fraction) -> Value:
        # For x below the last digit, P(kT ≤ x) is x^k/Γ(k + 1). A search would crawl to the least such x.
        small = epsilon()
        with extra(smallness(self.shape) + 12):
            k = dec(self.shape)
            x = exp(log(dec(share)) / k)
            if x < small and (x := x * exp(special("loggamma", k + 1) / k)) < small:
                return x / k
        return super().quantile(share)

    def formula(self, mean: Fraction) -> str:
        base = f"(1 + {brief(mean / self.shape)}s)"
        return f"1/{base}" if self.shape == 1 else f"{base}^-{brief(self.shape)}"

    def phases(self) -> Phases | None:
        k = self.stages
        return Phases([1.0] + [0.0] * (k - 1), [float(k)] * k, True) if k else None

    def sample(self, random: Random, size: int) -> Floats:
        return random.standard_gamma(float(self.shape), size) / float(self.shape)

    def float_survival(self, x: Floats) -> Floats:
        return integral_from(self.float_density, x, self.breakpoints())

    def float_density(self, x: Floats) -> Floats:
        k = float(self.shape)
        with extra(largeness(self.shape)):
            peak = float(self._kernel(dec(self.shape)))
        with np.errstate(all="ignore"):
            density: Floats = peak * np.exp(k * (np.log(x) - (x - 1))) / x
        return density

    def breakpoints(self) -> list[float]:
        deviation = float(self.shape) ** -0.5
        return [x for i in range(-80, 81) if (x := 1 + i * deviation / 2) > 0]

    def stop_loss(self, t: Fraction) -> Value:
        with extra(largeness(self.shape * t) + smallness(self.shape) + 3):
            tail = self.survival(t)
            assert isinstance(tail, Decimal)
            return self._kernel(dec(self.shape * t)) / dec(self.shape) + dec(1 - t) * tail


def incomplete_gamma_fraction(a: Decimal, x: Decimal) -> Decimal:
    """Γ(a, x)·e^x·x^(−a) by Legendre's continued fraction, which is quick when x − a is large.

    It is evaluated forward (Lentz 1976, Generating Bessel Functions in Mie Scattering Calculations Using
    Continued Fractions). mpmath's `gammainc` gives up when both a and x are large.
    """
    limit = 100 * epsilon()
    with extra(5):
        b = x + 1 - a
        c, d = INFINITY, 1 / b
        result, i = d, 0
        while True:
            i += 1
            numerator, b = i * (a - i), b + 2
            c, d = b + numerator / c, 1 / (b + numerator * d)
            result *= (factor := c * d)
            if abs(factor - 1) * i < limit:
                return result
            tick()


EXPONENTIAL = Gamma(Fraction(1))


def _read_percentiles(argument: str) -> Spec:
    """The width is the scv. It is loaded late, since every queue loads this module."""
    family = load("distributions.percentiles:Family")(
        "gamma",
        lambda w: Gamma(1 / w),
        lambda p, w: log(midpoint(Gamma(Fraction(1 / w)).quantile(p))),
        ("1e-6", "1e4"),
        70,
    )
    spec: Spec = load("distributions.percentiles:read_percentiles")(family, argument)
    return spec


def read(argument: str) -> Spec:
    if "=" in argument:
        return _read_percentiles(argument)
    return Spec(Gamma(positive(parse_number(argument), "the shape")))


def read_erlang(argument: str) -> Spec:
    return Spec(Gamma(positive(Fraction(parse_whole(argument)), "the number of stages")))


def read_exp(_: str) -> Spec:
    return Spec(EXPONENTIAL)
