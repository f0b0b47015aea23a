"""Laws that are, or are computed as, a weighted set of points."""

from abc import abstractmethod
from collections.abc import Iterator
from decimal import Decimal
from itertools import accumulate
from math import prod
from operator import add, mul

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
    to_decimal,
    to_mp,
)
from queuecalc.distributions.law import FloatLaw
from queuecalc.numerics.hypergeometric import poisson_beyond

Points = tuple[list[Decimal], list[Decimal]]


_STRIDE = 24


class PointLaw(FloatLaw):
    """A law whose expectations are sums over points: its own, or those of a quadrature rule."""

    @abstractmethod
    def points(self, low: Decimal, high: Decimal, power: int, number: Converter = to_decimal) -> Points:
        """Rising times and their weights, good for e^(−sT)·T^k with s from low to high and k to `power`."""

    def transform(self, s: Mp) -> Mp:
        times, weights = self.points(from_mp(s), from_mp(s), 0, to_mp)
        tick()
        return mp().fdot(weights, map(mp().exp, map((-s).__mul__, times)))

    def transform_grid(self, step: Real, n: int, first: int = 1) -> Iterator[tuple[Real, Real]]:
        if n == 1 or first > 1 or (n > 500 and self.is_costly):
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
            chance, beyond = poisson_beyond(rate * t, n)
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
