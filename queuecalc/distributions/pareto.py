"""The Pareto law of type I."""

import math
from decimal import Decimal
from fractions import Fraction

from queuecalc.arithmetic.floats import Floats, Random
from queuecalc.arithmetic.precision import Value, dec, extra, mp, precision
from queuecalc.arithmetic.quantities import parse_number
from queuecalc.arithmetic.real import INFINITY, Mp, exp, from_mp, power, smallness, to_mp
from queuecalc.arithmetic.text import brief
from queuecalc.distributions.gamma import incomplete_gamma_fraction
from queuecalc.distributions.law import FloatLaw
from queuecalc.distributions.spec import Spec, within
from queuecalc.errors import InvalidInput
from queuecalc.numerics.hypergeometric import poisson_beyond


def _exponential_integral(order: Fraction, z: Mp) -> Mp:
    """E_p(z). For a small z mpmath first tries the asymptotic series, which is slow to fail."""
    if abs(z) > 1 or order.denominator == 1:
        return mp().expint(to_mp(order), z)
    with extra(smallness(order - round(order)) + 5):
        a = to_mp(1 - order)
        return z**-a * mp().gamma(a) - mp().hyp1f1(a, a + 1, -z) / a


class Pareto(FloatLaw):
    """P(T > t) = (shortest/t)^α from `shortest` on. Moments of order α and above are infinite."""

    name = "Pareto"
    is_costly = is_heavy = True

    def __init__(self, alpha: Fraction) -> None:
        self.alpha, self.shortest = alpha, 1 - 1 / alpha

    def moment(self, k: int) -> Value:
        return self.alpha * self.shortest**k / (self.alpha - k) if k < self.alpha else INFINITY

    def transform(self, s: Mp) -> Mp:
        """α·E_(α+1)(s·shortest), with E the exponential integral."""
        alpha, z = to_mp(self.alpha), s * to_mp(self.shortest)
        if 10 * z > precision() or alpha > precision():
            return alpha * mp().exp(-z) * to_mp(incomplete_gamma_fraction(-dec(self.alpha), from_mp(z)))
        return alpha * _exponential_integral(self.alpha + 1, z)

    def at_complex(self, s: Mp) -> Mp:
        return to_mp(self.alpha) * _exponential_integral(self.alpha + 1, s * to_mp(self.shortest))

    def transform_and_complement(self, s: Mp) -> tuple[Mp, Mp]:
        if s > 1 or self.alpha > precision():
            return super().transform_and_complement(s)
        z = s * to_mp(self.shortest)
        rest = z * _exponential_integral(self.alpha, z) - mp().expm1(-z)
        return 1 - rest, rest

    def counts(self, rate: Decimal, n: int) -> list[Decimal]:
        # Below k = α the recurrence subtracts, and magnifies errors by (α − k)/z a step.
        size = (rate * dec(self.shortest)).adjusted()
        factors = (max(float(self.alpha - k), 1) for k in range(min(n, math.ceil(self.alpha))))
        lost = sum(max(0, math.log10(factor) - size) for factor in factors)
        with extra(int(lost) + 5):
            alpha, z = dec(self.alpha), rate * dec(self.shortest)
            result, edge = [from_mp(self.transform(to_mp(rate)))], exp(-z)
            for k in range(n):
                result.append(((k - alpha) * result[-1] + alpha * edge) / (k + 1))
                edge = edge * z / (k + 1)
        return result

    def _counts_and_rest(self, rate: Decimal, n: int) -> tuple[list[Decimal], Decimal, Decimal]:
        # Integration by parts turns both tails into the Poisson law at the shortest time and one more count.
        *exactly, following, last = self.counts(rate, n + 2)
        alpha, z = dec(self.alpha), rate * dec(self.shortest)
        reached, over = poisson_beyond(z, n)
        far = (z * reached + (n + 1) * (n + 2) * last / alpha) / dec(self.alpha - 1)
        return exactly, reached + (n + 1) * following / alpha, over + far

    def survival(self, t: Fraction) -> Value:
        return 1 if t <= self.shortest else power(dec(self.shortest / t), self.alpha)

    def density(self, t: Fraction) -> Value:
        return 0 if t < self.shortest else dec(self.alpha / t) * power(dec(self.shortest / t), self.alpha)

    def quantile(self, share: Fraction) -> Value:
        return dec(self.shortest) * power(dec(1 / (1 - share)), 1 / self.alpha)

    def stop_loss(self, t: Fraction) -> Value:
        if t <= self.shortest:
            return 1 - t
        return dec(t / (self.alpha - 1)) * power(dec(self.shortest / t), self.alpha)

    def formula(self, mean: Fraction) -> str:
        alpha, scale = brief(self.alpha), brief(self.shortest * mean)
        return f"{alpha}*({scale}s)^{alpha}*Gamma(-{alpha}, {scale}s)"

    def sample(self, random: Random, size: int) -> Floats:
        return (1 + random.pareto(float(self.alpha), size)) * float(self.shortest)

    def float_survival(self, x: Floats) -> Floats:
        shortest = float(self.shortest)
        chances: Floats = (shortest / x.clip(shortest)) ** float(self.alpha)
        return chances

    def float_density(self, x: Floats) -> Floats:
        density: Floats = (x >= float(self.shortest)) * self.float_survival(x) * float(self.alpha) / x
        return density

    def breakpoints(self) -> list[float]:
        step = min(0.5, 2 / float(self.alpha))
        return [float(self.shortest) * math.exp(step * i) for i in range(360)]


def read(argument: str) -> Spec:
    if (alpha := parse_number(argument)) <= 1:
        raise InvalidInput("the index must be above 1, or there is no finite mean.")
    return Spec(Pareto(within(alpha, "1.001", "1e6", "the index")))
