"""Laws that are, or are computed as, a weighted set of points."""

from __future__ import annotations

from abc import abstractmethod
from bisect import bisect_right
from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from itertools import accumulate
from math import lcm, prod
from operator import add, mul
from typing import TYPE_CHECKING

from queuecalc.distributions.law import Law
from queuecalc.numerics.precision import Value, epsilon, extra, precision, tick, working
from queuecalc.numerics.real import ONE, ZERO, dec, dot, exp, largeness, smallness
from queuecalc.numerics.terms import poisson
from queuecalc.numerics.text import brief

if TYPE_CHECKING:
    from numpy.random import Generator

    from queuecalc.distributions.law import Floats

Points = tuple[list[Decimal], list[Decimal]]
_STRIDE = 24


class PointLaw(Law):
    """A law whose expectations are sums over points: its own, or those of a quadrature rule."""

    @abstractmethod
    def points(self, low: Decimal, high: Decimal, power: int) -> Points:
        """Rising times and their weights, good for e^(−sT)·T^k with s from low to high and k to `power`."""

    def transform(self, s: Decimal) -> Decimal:
        times, weights = self.points(s, s, 0)
        tick()
        return dot(weights, (exp(-s * t) for t in times))

    def ladder(self, step: Decimal, n: int) -> Iterator[tuple[Decimal, Decimal]]:
        if n > 500 and self.is_costly:
            yield from super().ladder(step, n)
            return
        # Each rung is the last one times e^(−step·t): no further exponentials.
        fine = extra(smallness(step) + largeness(n) + 3 + smallness(self.both(step)[1] / min(ONE, step)))
        with fine:
            times, terms = self.points(step, step * n, 0)
            factors = [exp(-step * t) for t in times]
        stride = max(1, 256 // len(times))
        for done in range(0, n, stride):
            with fine:
                tick()
                rungs = []
                for _ in range(min(stride, n - done)):
                    terms = list(map(mul, terms, factors))
                    value = sum(terms, ZERO)
                    rungs.append((value, ONE - value))
            yield from rungs

    def counts(self, rate: Decimal, n: int) -> list[Decimal]:
        return _mixed_poisson(self.points(rate, rate, n), rate, n)

    def _expected_loss(self, rate: Decimal, n: int) -> int:
        if rate > n + 2:
            return super()._expected_loss(rate, n)
        with working(8):
            times, weights = self.points(rate, rate, n + 2)
            last = dot(weights, (exp(-rate * t) * (rate * t) ** (n + 2) for t in times))
            return smallness(last / prod(map(Decimal, range(1, n + 3))) / (n + 1)) + 1

    def _counts_and_rest(self, rate: Decimal, n: int) -> tuple[list[Decimal], Decimal, Decimal]:
        if self.is_costly and self._expected_loss(rate, n) < 30:
            return super()._counts_and_rest(rate, n)
        times, weights = self.points(ZERO, rate, n + 2)
        exactly = _mixed_poisson((times, weights), rate, n)
        more = excess = ZERO
        small = epsilon()
        for t, weight in zip(reversed(times), reversed(weights), strict=True):
            if not t or weight * (1 + rate * t) < small * min(more, excess):
                continue
            tick()
            mean, law = rate * t, poisson(rate * t)
            if mean > 2 * n + 10 * precision():
                chance, beyond = ONE, mean - n - 1
            elif mean > n + 2:
                short = law.spread(0, n, origin=n + 1)
                chance, beyond = 1 - short.mass, mean - n - 1 - short.mass * short.mean
            else:
                rest = law.spread(n + 1, origin=n + 1)
                chance, beyond = rest.mass, rest.mass * rest.mean
            more, excess = more + weight * chance, excess + weight * beyond
            if chance < small * more and beyond < small * excess:
                break
        return exactly, more, excess


def _mixed_poisson(points: Points, rate: Decimal, n: int) -> list[Decimal]:
    """Σ weight·Poisson(rate·t) at 0…n, each point walked from its mode for only as long as it counts.

    Once a point is negligible beside larger ones it stays so at every higher count, and beside smaller
    ones at every lower count; hence one pass upward from the largest, and one downward from the smallest.
    """
    total, small = [ZERO] * (n + 1), epsilon().scaleb(-3)
    factorials = list(accumulate(range(1, n + 1), mul, initial=ONE))
    starts = []
    for t, weight in zip(*points, strict=True):
        mean = rate * t
        mode = n if mean > n else int(mean)
        starts.append((mean, mode, weight * exp(-mean) * (mean**mode if mode else 1) / factorials[mode]))
    counts = list(map(Decimal, range(n + 2)))
    inverses = [1 / k for k in counts[1:]]
    # Steps are taken a stride at a time, which keeps the inner loops out of Python.
    for mean, k, term in reversed(starts):
        while k <= n and term > small * total[k]:
            *terms, term = accumulate(map(mean.__mul__, inverses[k : k + _STRIDE]), mul, initial=term)
            total[k : k + _STRIDE] = map(add, total[k : k + _STRIDE], terms)
            k += _STRIDE
        tick()
    for mean, k, term in starts:
        while k and term * k > small * total[k - 1] * mean:
            low = max(0, k - _STRIDE)
            terms = list(accumulate(map((1 / mean).__mul__, counts[k:low:-1]), mul, initial=term))
            total[low:k] = map(add, total[low:k], terms[:0:-1])
            k, term = low, terms[-1]
        tick()
    return total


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
        self._points: dict[int, Points] = {}
        self._moments: dict[int, Fraction] = {}

    @classmethod
    def of(cls, chances: dict[Fraction, Fraction]) -> Discrete:
        """The law with these chances of these times, rescaled to mean 1."""
        times = sorted(chances)
        tick, weight = lcm(*(t.denominator for t in times)), lcm(*(p.denominator for p in chances.values()))
        return cls([int(t * tick) for t in times], [int(chances[t] * weight) for t in times])

    def points(self, low: Decimal, high: Decimal, power: int) -> Points:
        if precision() not in self._points:
            mean, weight = dec(self.mean_ticks), Decimal(self.weight)
            self._points[precision()] = [t / mean for t in self.ticks], [w / weight for w in self.weights]
        return self._points[precision()]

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

    def quantile(self, share: Fraction) -> Value:
        needed = -(-share * self.weight // 1)
        return self.ticks[bisect_right(self._heads, needed - 1) - 1] / self.mean_ticks

    @cached_property
    def _areas(self) -> list[int]:
        return list(accumulate(map(mul, self.ticks, self.weights), initial=0))

    def excess(self, t: Fraction) -> Value:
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
        import numpy as np

        top, bottom = self.mean_ticks.denominator, self.mean_ticks.numerator
        times = np.array([t * top / bottom for t in self.ticks])
        chances = np.array([w / self.weight for w in self.weights])
        return times, chances, np.array([(self.weight - head) / self.weight for head in self._heads])

    def sample(self, random: Generator, size: int) -> Floats:
        times, _, tails = self.floats
        draws: Floats = times[(-tails[1:-1]).searchsorted(-random.random(size))]
        return draws

    def float_survival(self, x: Floats) -> Floats:
        times, _, tails = self.floats
        chances: Floats = tails[times.searchsorted(x, side="right")]
        return chances

    def landmarks(self) -> list[float]:
        return list(self.floats[0])


CONSTANT = Discrete([1], [1])
