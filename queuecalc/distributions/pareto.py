"""The Pareto law of type I."""

from __future__ import annotations

import math
from decimal import Decimal
from fractions import Fraction
from typing import TYPE_CHECKING

from queuecalc.distributions.gamma import incomplete_gamma_fraction
from queuecalc.distributions.law import Law
from queuecalc.numerics.precision import Value, extra, precision
from queuecalc.numerics.real import INFINITY, dec, exp, power, special
from queuecalc.numerics.terms import poisson
from queuecalc.numerics.text import brief

if TYPE_CHECKING:
    from numpy.random import Generator

    from queuecalc.distributions.law import Floats


class Pareto(Law):
    """P(T > t) = (shortest/t)^α from `shortest` on. Moments of order α and above are infinite."""

    name = "Pareto"
    is_costly = True

    def __init__(self, alpha: Fraction) -> None:
        self.alpha, self.shortest = alpha, 1 - 1 / alpha

    def moment(self, k: int) -> Value:
        return self.alpha * self.shortest**k / (self.alpha - k) if k < self.alpha else INFINITY

    def transform(self, s: Decimal) -> Decimal:
        alpha, z = dec(self.alpha), s * dec(self.shortest)
        if 10 * z > precision() or alpha > precision():
            return alpha * exp(-z) * incomplete_gamma_fraction(-alpha, z)
        return alpha * special("expint", self.alpha + 1, z)

    def counts(self, rate: Decimal, n: int) -> list[Decimal]:
        # Below k = α the recurrence subtracts, and magnifies errors by (α − k)/z a step.
        size = (rate * dec(self.shortest)).adjusted()
        lost = sum(max(0, math.log10(self.alpha - k) - size) for k in range(min(n, math.ceil(self.alpha))))
        with extra(int(lost) + 5):
            alpha, z = dec(self.alpha), rate * dec(self.shortest)
            result, edge = [self.transform(rate)], exp(-z)
            for k in range(n):
                result.append(((k - alpha) * result[-1] + alpha * edge) / (k + 1))
                edge = edge * z / (k + 1)
        return result

    def _counts_and_rest(self, rate: Decimal, n: int) -> tuple[list[Decimal], Decimal, Decimal]:
        # Integration by parts turns both tails into the Poisson law at the shortest time and one count.
        *exactly, following = self.counts(rate, n + 1)
        alpha, z = dec(self.alpha), rate * dec(self.shortest)
        edge = poisson(z)
        reached = edge.mass(n + 1)
        if z > n + 2:
            short = edge.spread(0, n, origin=n + 1)
            over = z - n - 1 - short.mass * short.mean
        else:
            over = reached * edge.spread(n + 1, origin=n + 1).mean
        far = (n + 1) * following / alpha
        return exactly, reached + far, over + (z * reached + (n + 1) * far) / dec(self.alpha - 1)

    def survival(self, t: Fraction) -> Value:
        return 1 if t <= self.shortest else power(dec(self.shortest / t), self.alpha)

    def density(self, t: Fraction) -> Value:
        return 0 if t < self.shortest else dec(self.alpha / t) * power(dec(self.shortest / t), self.alpha)

    def quantile(self, share: Fraction) -> Value:
        return dec(self.shortest) * power(dec(1 / (1 - share)), 1 / self.alpha)

    def excess(self, t: Fraction) -> Value:
        if t <= self.shortest:
            return 1 - t
        return dec(t / (self.alpha - 1)) * power(dec(self.shortest / t), self.alpha)

    def formula(self, mean: Fraction) -> str:
        alpha, scale = brief(self.alpha), brief(self.shortest * mean)
        return f"{alpha}*({scale}s)^{alpha}*Gamma(-{alpha}, {scale}s)"

    def sample(self, random: Generator, size: int) -> Floats:
        return (1 + random.pareto(float(self.alpha), size)) * float(self.shortest)

    def float_survival(self, x: Floats) -> Floats:
        shortest = float(self.shortest)
        chances: Floats = (shortest / x.clip(shortest)) ** float(self.alpha)
        return chances

    def float_density(self, x: Floats) -> Floats:
        density: Floats = (x >= float(self.shortest)) * self.float_survival(x) * float(self.alpha) / x
        return density

    def landmarks(self) -> list[float]:
        step = min(0.5, 2 / float(self.alpha))
        return [float(self.shortest) * math.exp(step * i) for i in range(360)]
