"""The law of a histogram: uniform within each bucket."""

from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from functools import reduce

from queuecalc.arithmetic.floats import Floats, Random, np
from queuecalc.arithmetic.precision import Value, dec
from queuecalc.arithmetic.real import Mp, to_mp
from queuecalc.arithmetic.values import times, total
from queuecalc.distributions.law import FloatLaw
from queuecalc.distributions.mixture import Mixture, Part
from queuecalc.distributions.uniform import Uniform


class Binned(Mixture, FloatLaw):
    """A mixture of uniform laws. A bucket that ends at 0 holds times of 0."""

    name = "histogram"

    def __init__(self, bins: list[tuple[Fraction, Fraction, Fraction]]) -> None:
        """`bins` are rising (low, high, chance), on any scale."""
        mean = sum((low + high) / 2 * chance for low, high, chance in bins)
        self._zero = sum((chance for _, high, chance in bins if not high), Fraction(0))
        self._buckets = [(p, Uniform(2 * a / (a + b)), (a + b) / 2 / mean) for a, b, p in bins if b]
        super().__init__([Part(*bucket) for bucket in self._buckets])
        self.shortest = bins[0][0] / mean

    def _mixed_floats(self, part: Callable[[Uniform, float], Floats]) -> Floats:
        return reduce(np.add, (float(p) * part(law, float(mean)) for p, law, mean in self._buckets))

    def transform(self, s: Mp) -> Mp:
        return to_mp(self._zero) + super().transform(s)

    def counts(self, rate: Decimal, n: int) -> list[Decimal]:
        first, *others = super().counts(rate, n)
        return [first + dec(self._zero), *others]

    def stop_loss(self, t: Fraction) -> Value:
        return total(times(p * mean, law.stop_loss(t / mean)) for p, law, mean in self._buckets)

    def atom(self, t: Fraction) -> Value:
        return 0 if t else self._zero

    def quantile(self, share: Fraction) -> Value:
        share -= self._zero
        for p, law, mean in self._buckets:
            if 0 < share <= p:
                return times(mean, law.quantile(share / p))
            share -= p
        return 0

    def kinks(self, low: Fraction, high: Fraction) -> list[Fraction]:
        return [m * end for _, law, m in self._buckets for end in (law.shortest, law.longest)]

    def formula(self, mean: Fraction) -> str:
        return f"the weighted mean of the uniform transforms of {len(self._buckets)} buckets"

    def sample(self, random: Random, size: int) -> Floats:
        chances, means, spans = np.array([(p, m, m * law.span) for p, law, m in self._buckets], float).T
        part = random.choice(len(means), size, p=chances / chances.sum())
        draws: Floats = means[part] + spans[part] * (random.random(size) - 0.5)
        return draws * (random.random(size) >= float(self._zero))

    def float_survival(self, x: Floats) -> Floats:
        return self._mixed_floats(lambda law, mean: law.float_survival(x / mean))

    def float_density(self, x: Floats) -> Floats:
        return self._mixed_floats(lambda law, mean: law.float_density(x / mean) / mean)

    def breakpoints(self) -> list[float]:
        return sorted(set(map(float, self.kinks(self.shortest, self.longest or self.shortest))))
