"""The law of a histogram: uniform within each bucket."""

from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from functools import reduce

from queuecalc.arithmetic.floats import Floats, Random, np
from queuecalc.arithmetic.precision import Value, dec
from queuecalc.arithmetic.real import Mp, dot, to_mp
from queuecalc.arithmetic.values import add, over, times
from queuecalc.distributions.law import FloatLaw
from queuecalc.distributions.uniform import Uniform


class Binned(FloatLaw):
    """A mixture of uniform laws. A bucket that ends at 0 holds times of 0."""

    name = "histogram"

    def __init__(self, bins: list[tuple[Fraction, Fraction, Fraction]]) -> None:
        """`bins` are rising (low, high, chance), on any scale."""
        mean = sum((low + high) / 2 * chance for low, high, chance in bins)
        self._zero = sum((chance for _, high, chance in bins if not high), Fraction(0))
        # Each part is a chance, a mean, and a law with mean 1.
        self._parts = [(p, (a + b) / 2 / mean, Uniform(2 * a / (a + b))) for a, b, p in bins if b]
        self.shortest, self.longest = bins[0][0] / mean, bins[-1][1] / mean

    def _mixed(self, part: Callable[[Uniform, Fraction], Value]) -> Value:
        return reduce(add, (times(p, part(law, mean)) for p, mean, law in self._parts))

    def _mixed_floats(self, part: Callable[[Uniform, float], Floats]) -> Floats:
        return reduce(np.add, (float(p) * part(law, float(mean)) for p, mean, law in self._parts))

    def moment(self, k: int) -> Value:
        return self._mixed(lambda law, mean: times(mean**k, law.moment(k)))

    def transform(self, s: Mp) -> Mp:
        return to_mp(self._zero) + sum(to_mp(p) * law.transform(s * to_mp(m)) for p, m, law in self._parts)

    def counts(self, rate: Decimal, n: int) -> list[Decimal]:
        chances = [dec(p) for p, _, _ in self._parts]
        rows = [law.counts(rate * dec(mean), n) for _, mean, law in self._parts]
        first, *others = (dot(chances, column) for column in zip(*rows, strict=True))
        return [first + dec(self._zero), *others]

    def survival(self, t: Fraction) -> Value:
        return self._mixed(lambda law, mean: law.survival(t / mean))

    def density(self, t: Fraction) -> Value:
        return self._mixed(lambda law, mean: over(law.density(t / mean), mean))

    def stop_loss(self, t: Fraction) -> Value:
        return self._mixed(lambda law, mean: times(mean, law.stop_loss(t / mean)))

    def atom(self, t: Fraction) -> Value:
        return 0 if t else self._zero

    def quantile(self, share: Fraction) -> Value:
        share -= self._zero
        for p, mean, law in self._parts:
            if 0 < share <= p:
                return times(mean, law.quantile(share / p))
            share -= p
        return 0

    def kinks(self, low: Fraction, high: Fraction) -> list[Fraction]:
        return [m * end for _, m, law in self._parts for end in (law.shortest, law.longest)]

    def formula(self, mean: Fraction) -> str:
        return f"the weighted mean of the uniform transforms of {len(self._parts)} buckets"

    def sample(self, random: Random, size: int) -> Floats:
        chances, means, spans = np.array([(p, m, m * law.span) for p, m, law in self._parts], float).T
        part = random.choice(len(means), size, p=chances / chances.sum())
        draws: Floats = means[part] + spans[part] * (random.random(size) - 0.5)
        return draws * (random.random(size) >= float(self._zero))

    def float_survival(self, x: Floats) -> Floats:
        return self._mixed_floats(lambda law, mean: law.float_survival(x / mean))

    def float_density(self, x: Floats) -> Floats:
        return self._mixed_floats(lambda law, mean: law.float_density(x / mean) / mean)

    def breakpoints(self) -> list[float]:
        return sorted(set(map(float, self.kinks(self.shortest, self.longest or self.shortest))))
