"""Laws that are, or are computed as, a weighted set of points."""

from abc import abstractmethod
from collections.abc import Iterator
from decimal import Decimal
from itertools import accumulate, repeat
from math import isqrt
from operator import add, mul, truediv

from queuecalc.arithmetic.precision import epsilon, extra, mp, tick, working
from queuecalc.arithmetic.real import (
    ONE,
    ZERO,
    Converter,
    Mp,
    Real,
    converter,
    dot,
    exp,
    from_mp,
    largeness,
    smallness,
    special,
    to_decimal,
    to_mp,
)
from queuecalc.distributions.law import FloatLaw
from queuecalc.numerics.hypergeometric import poisson_beyond

Points = tuple[list[Decimal], list[Decimal]]

_STRIDE = 16


class PointLaw(FloatLaw):
    """A law whose expectations are sums over points: its own, or those of a quadrature rule."""

    # Past so many values of a costly transform, interpolation is quicker than summing each.
    _longest_grid = 500

    @abstractmethod
    def points(self, low: Decimal, high: Decimal, power: int, number: Converter = to_decimal) -> Points:
        """Rising times and their weights, good for e^(−sT)·T^k with s from low to high and k to `power`."""

    def transform(self, s: Mp) -> Mp:
        return laplace_sum(self.points(from_mp(s), from_mp(s), 0, to_mp), s)

    def transform_grid(self, step: Real, n: int, first: int = 1) -> Iterator[tuple[Real, Real]]:
        if n == 1 or first > 1 or (n > self._longest_grid and self.is_costly):
            yield from super().transform_grid(step, n, first)
            return
        # Each term is the last one times e^(−step·t): no further exponentials.
        number, rest = converter(step), from_mp(self.transform_and_complement(to_mp(step))[1])
        step = to_decimal(step)
        fine = extra(smallness(step) + largeness(n) + 3 + smallness(rest / min(ONE, step)))
        with fine:
            times, terms = self.points(step, step * n, 0)
            factors = [exp(-step * t) for t in times]
        stride = max(1, 256 // len(times))
        for done in range(0, n, stride):
            with fine:
                tick()
                pairs = []
                for _ in range(min(stride, n - done)):
                    terms = list(map(mul, terms, factors))
                    value = sum(terms, ZERO)
                    pairs.append((number(value), number(ONE - value)))
            yield from pairs

    def counts(self, rate: Decimal, n: int) -> list[Decimal]:
        return mixed_poisson(self.points(rate, rate, n), rate, n)

    def _far_points(self, low: Decimal, rate: Decimal, n: int) -> Points:
        """`points` that are good for the count n, and if `low` is 0 for all beyond it."""
        return self.points(low, rate, n)

    def _expected_loss(self, rate: Decimal, n: int) -> int:
        if rate > n + 2:
            return super()._expected_loss(rate, n)
        with working(8):
            times, weights = self._far_points(rate, rate, n + 2)
            last = dot(weights, (exp(-rate * t) * (rate * t) ** (n + 2) for t in times))
            return smallness(last / special("factorial", n + 2) / (n + 1)) + 1

    def _counts_and_rest(self, rate: Decimal, n: int) -> tuple[list[Decimal], Decimal, Decimal]:
        if self.is_costly and self._expected_loss(rate, n) < 30:
            return super()._counts_and_rest(rate, n)
        times, weights = self._far_points(ZERO, rate, n + 2)
        more = excess = ZERO
        small = epsilon()
        for t, weight in zip(reversed(times), reversed(weights), strict=True):
            if not t or weight * (1 + rate * t) < small * min(more, excess):
                continue
            tick()
            chance, beyond = poisson_beyond(rate * t, n)
            more, excess = more + weight * chance, excess + weight * beyond
            if chance < small * more and beyond < small * excess:
                break
        return self.counts(rate, n), more, excess


def laplace_sum(points: Points, s: Mp) -> Mp:
    """Σ weight·e^(−st), over points that are mpmath numbers."""
    (times, weights), ctx = points, mp()
    tick()
    return ctx.fdot(weights, map(ctx.exp, map((-s).__mul__, times)))


def mixed_poisson(points: Points, rate: Decimal, n: int, first: int = 0) -> list[Decimal]:
    """Σ weight·Poisson(rate·t) at first…n, each point walked from its mode for only as long as it counts.

    Once a point is negligible beside larger ones it stays so at every higher count, and beside smaller
    ones at every lower count; hence one pass upward from the largest, and one downward from the smallest.
    """
    # These are k! times the chances.
    total, small, starts = [ZERO] * (n + 1), epsilon().scaleb(-3), []
    for t, weight in zip(*points, strict=True):
        mean = rate * t
        mode = n if mean > n else max(first, int(mean))
        starts.append((mean, mode, weight * exp(-mean) * (mean**mode if mode else 1)))
    # Steps are taken a stride at a time, which keeps the inner loops out of Python.
    for mean, k, term in reversed(starts):
        while k <= n and term > small * total[k]:
            stride = _STRIDE + isqrt(k)
            *terms, term = accumulate(repeat(mean, stride), mul, initial=term)
            total[k : k + stride] = map(add, total[k : k + stride], terms)
            k += stride
        tick()
    for mean, k, term in starts:
        while k > first and term > small * total[k - 1] * mean:
            low = max(first, k - _STRIDE - isqrt(k))
            terms = list(accumulate(repeat(1 / mean, k - low), mul, initial=term))
            total[low:k] = map(add, total[low:k], terms[:0:-1])
            k, term = low, terms[-1]
        tick()
    factorials = list(accumulate(range(1, n + 1), mul, initial=ONE))
    return list(map(truediv, total[first:], factorials[first:]))
