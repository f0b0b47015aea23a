"""Laws on finitely many times, the constant among them."""

from bisect import bisect_left, bisect_right
from decimal import Decimal
from fractions import Fraction
from itertools import accumulate
from math import lcm
from operator import mul

from queuecalc.arithmetic.floats import Floats, Random, np
from queuecalc.arithmetic.precision import Value, per_precision
from queuecalc.arithmetic.quantities import Quantity, parse_time
from queuecalc.arithmetic.real import Converter, to_decimal
from queuecalc.arithmetic.text import brief
from queuecalc.distributions.points import PointLaw, Points
from queuecalc.distributions.spec import Spec, positive, read_weighted
from queuecalc.lazy import cached_property

MAX_POINTS = 10_000


class Discrete(PointLaw):
    """Finitely many times, each with its chance."""

    name = "discrete"

    def __init__(self, ticks: list[int], weights: list[int]) -> None:
        """`ticks` are distinct and rising, on any scale; chances are in proportion to `weights`."""
        self.ticks, self.weights, self.weight = ticks, weights, sum(weights)
        self.mean_ticks = Fraction(sum(map(mul, ticks, weights)), self.weight)
        self.shortest, self.longest = ticks[0] / self.mean_ticks, ticks[-1] / self.mean_ticks
        self.is_costly = len(ticks) > 40
        if len(ticks) == 1:
            self.name = "constant"
        self._moments: dict[int, Fraction] = {}

    @classmethod
    def of(cls, chances: dict[Fraction, Fraction]) -> "Discrete":
        """The law with these chances of these times, rescaled to mean 1."""
        times = sorted(chances)
        tick, weight = lcm(*(t.denominator for t in times)), lcm(*(p.denominator for p in chances.values()))
        return cls([int(t * tick) for t in times], [int(chances[t] * weight) for t in times])

    def points(self, low: Decimal, high: Decimal, power: int, number: Converter = to_decimal) -> Points:
        return self._points(number)

    @per_precision
    def _points(self, number: Converter) -> Points:
        mean, weight = number(self.mean_ticks), number(self.weight)
        return [t / mean for t in self.ticks], [w / weight for w in self.weights]

    def moment(self, k: int) -> Value:
        if k not in self._moments:
            total = sum(w * t**k for t, w in zip(self.ticks, self.weights, strict=True))
            self._moments[k] = total / self.mean_ticks**k / self.weight
        return self._moments[k]

    @cached_property
    def _heads(self) -> list[int]:
        return list(accumulate(self.weights, initial=0))

    def _place(self, t: Fraction) -> int:
        return bisect_right(self.ticks, t * self.mean_ticks // 1)

    def survival(self, t: Fraction) -> Value:
        return 1 - Fraction(self._heads[self._place(t)], self.weight)

    def density(self, t: Fraction) -> Value:
        return 0

    def atom(self, t: Fraction) -> Value:
        place = self._place(t) - 1
        return Fraction(self.weights[place], self.weight) if self.ticks[place] == t * self.mean_ticks else 0

    def discrete_up_to(self, t: Fraction) -> "Discrete":
        return self

    def kinks(self, low: Fraction, high: Fraction) -> list[Fraction]:
        return [x / self.mean_ticks for x in self.ticks[max(0, self._place(low) - 1) : self._place(high)]]

    def nearest(self, t: Fraction) -> Fraction:
        """The time that is nearest to t."""
        place = self._place(t)
        return min(
            (x / self.mean_ticks for x in self.ticks[max(0, place - 1) : place + 1]), key=lambda x: abs(x - t)
        )

    def second_spans(self, t: Fraction) -> Fraction:
        """P(T₁ ≤ t < T₁ + T₂), for two independent times."""
        reach, ticks = t * self.mean_ticks // 1, self.ticks
        longer = (self.weight - self._heads[bisect_right(ticks, reach - x)] for x in ticks[: self._place(t)])
        return Fraction(sum(map(mul, self.weights, longer)), self.weight**2)

    def quantile(self, share: Fraction) -> Fraction:
        return self.ticks[bisect_left(self._heads, share * self.weight) - 1] / self.mean_ticks

    @cached_property
    def _areas(self) -> list[int]:
        return list(accumulate(map(mul, self.ticks, self.weights), initial=0))

    def stop_loss(self, t: Fraction) -> Value:
        place = self._place(t)
        return (
            1 - (self._areas[place] / self.mean_ticks + t * (self.weight - self._heads[place])) / self.weight
        )

    def formula(self, mean: Fraction) -> str:
        if len(self.ticks) > 6:
            return f"the weighted mean of exp(-t*s) over {len(self.ticks):,} times t"
        return " + ".join(
            (f"{brief(Fraction(w, self.weight))}*" if w != self.weight else "")
            + f"exp(-{brief(t * mean / self.mean_ticks)}s)"
            for t, w in zip(self.ticks, self.weights, strict=True)
        )

    @cached_property
    def floats(self) -> tuple[Floats, Floats, Floats]:
        """The times, their chances, and the chance of each time or a longer one (then 0), in floats."""
        top, bottom = self.mean_ticks.denominator, self.mean_ticks.numerator
        times = np.array([t * top / bottom for t in self.ticks])
        chances = np.array([w / self.weight for w in self.weights])
        return times, chances, np.array([(self.weight - head) / self.weight for head in self._heads])

    def sample(self, random: Random, size: int) -> Floats:
        times, _, tails = self.floats
        draws: Floats = times[(-tails[1:-1]).searchsorted(-random.random(size))]
        return draws

    def float_survival(self, x: Floats) -> Floats:
        times, _, tails = self.floats
        chances: Floats = tails[times.searchsorted(x, side="right")]
        return chances

    def float_density(self, x: Floats) -> Floats:
        return 0 * x

    def breakpoints(self) -> list[float]:
        return list(self.floats[0])


CONSTANT = Discrete([1], [1])


def read(argument: str) -> Spec:
    chances, has_unit = read_weighted(argument, parse_time, MAX_POINTS)
    mean = sum((p * positive(t, "a time", or_zero=True) for t, p in chances.items()), Fraction(0))
    scale = Quantity(positive(mean, "the mean"), has_unit)
    return Spec(Discrete.of(chances), scale)


def read_det(_: str) -> Spec:
    return Spec(CONSTANT)
