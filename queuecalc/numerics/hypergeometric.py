"""Sums over sequences whose ratio of neighbours is (a + b·k)/(c + d·k).

Geometric, Poisson, binomial and negative binomial weights are all of this kind, and so is each
stretch of an M/M queue. They have one peak, so a sum starts there and walks outward until the terms
no longer count: a million states cost a few thousand steps, and nothing is ever subtracted.
"""

from decimal import Decimal
from itertools import accumulate
from typing import NamedTuple

from queuecalc.arithmetic.precision import epsilon, extra, precision, tick
from queuecalc.arithmetic.real import ONE, ZERO, dot, exp, largeness, log, power, special
from queuecalc.errors import PastLimit
from queuecalc.lazy import cached_property
from queuecalc.numerics.roots import first_true

MAX_WINDOW = 1_000_000
_BY_PRODUCT = 400


class Moments(NamedTuple):
    """The total of some weights, and the mean and variance of the index under them."""

    mass: Decimal
    mean: Decimal
    variance: Decimal

    def joined(self, other: "Moments") -> "Moments":
        """Those of both sets of weights together."""
        mass = self.mass + other.mass
        p, q = self.mass / mass, other.mass / mass
        between = p * q * (self.mean - other.mean) ** 2
        return Moments(mass, p * self.mean + q * other.mean, p * self.variance + q * other.variance + between)


def _too_wide() -> PastLimit:
    return PastLimit(f"the probability is spread over more than the limit of {MAX_WINDOW:,} states.")


def _log_product(start: Decimal, step: Decimal, count: int) -> Decimal:
    """The logarithm of start·(start + step)·…, with `count` factors."""
    if not step:
        return count * log(start)
    with extra(largeness(start / step) + 3):
        least = start / step if step > 0 else start / -step - count + 1
        return count * log(abs(step)) + special("loggamma", least + count) - special("loggamma", least)


def _geometric_sums(r: Decimal, count: int | None) -> tuple[Decimal, Decimal, Decimal]:
    """Σ r^k, Σ k·r^k and Σ k²·r^k over k < count, by doubling, which needs no special case at r = 1."""
    if count is None:
        s0 = 1 / (1 - r)
        return s0, r * s0 * s0, r * (1 + r) * s0**3
    s0 = s1 = s2 = ZERO
    n, scale = 0, ONE
    for bit in bin(count)[2:]:
        s2 += scale * (s2 + 2 * n * s1 + n * n * s0)
        s1 += scale * (s1 + n * s0)
        s0 += scale * s0
        n, scale = 2 * n, scale * scale
        if bit == "1":
            s0, s1, s2 = s0 + scale, s1 + n * scale, s2 + n * n * scale
            n, scale = n + 1, scale * r
    return s0, s1, s2


class HypergeometricTerms:
    """t_0 = e^log_first and t_(k+1) = t_k·(a + b·k)/(c + d·k), for k up to `last` (None: no end).

    `is_law` says that all the terms add up to 1.
    """

    def __init__(
        self,
        above: tuple[Decimal, Decimal],
        below: tuple[Decimal, Decimal],
        last: int | None = None,
        log_first: Decimal = ZERO,
        is_law: bool = False,
    ) -> None:
        (self.a, self.b), (self.c, self.d) = above, below
        self.last, self.log_first, self.is_law = last, log_first, is_law
        self.is_geometric = not self.b and not self.d

    def ratio(self, k: int) -> Decimal:
        """t_(k+1) / t_k."""
        return (self.a + self.b * k) / (self.c + self.d * k)

    def term(self, k: int) -> Decimal:
        """t_k."""
        if self.is_geometric or k <= _BY_PRODUCT:
            value = exp(self.log_first) if self.log_first else ONE
            if self.is_geometric:
                return value * power(self.a / self.c, k)
            a, b, c, d = self.a, self.b, self.c, self.d
            for _ in range(k):
                value = value * a / c
                a, c = a + b, c + d
            return value
        with extra(largeness(k) + 4):
            return exp(self.log_first + _log_product(self.a, self.b, k) - _log_product(self.c, self.d, k))

    def peak(self, low: int, high: int | None) -> int:
        """The index of the largest term from `low` to `high`."""
        if self.a + self.b * low <= self.c + self.d * low:
            return low
        if self.d > self.b:
            crossing = int((self.a - self.c) / (self.d - self.b)) + 1
            return max(low, crossing if high is None else min(crossing, high))
        if high is None:
            raise _too_wide()
        return high

    def _end(self, high: int | None) -> int | None:
        return self.last if high is None else high if self.last is None else min(high, self.last)

    def window(self, low: int = 0, high: int | None = None) -> tuple[int, list[Decimal]]:
        """The first index and the values of the terms that count in a sum from `low` to `high`."""
        high = self._end(high)
        peak = self.peak(low, high)
        if peak - low > MAX_WINDOW**2 and not self.is_geometric and peak != high:
            raise _too_wide()
        top = self.term(peak)
        floor = (top * epsilon()).scaleb(-3)
        b, d = self.b, self.d
        terms: list[Decimal] = []
        value, a, c = top, self.a + b * peak, self.c + d * peak
        # Two neighbours always count: they carry the mean and the variance when the peak holds nearly all.
        for steps in range(min(peak - low, MAX_WINDOW)):
            a, c = a - b, c - d
            value = value * c / a
            if value < floor and steps > 1:
                break
            terms.append(value)
        first = peak - len(terms)
        terms.reverse()
        terms.append(top)
        value, a, c = top, self.a + b * peak, self.c + d * peak
        for steps in range(MAX_WINDOW if high is None else min(high - peak, MAX_WINDOW)):
            value = value * a / c
            if value < floor and steps > 1:
                break
            terms.append(value)
            a, c = a + b, c + d
        if len(terms) > MAX_WINDOW:
            raise _too_wide()
        tick()
        return first, terms

    def mass(self, low: int = 0, high: int | None = None) -> Decimal:
        """The sum of the terms from `low` to `high`; 0 only when there are none."""
        high = self._end(high)
        if high is not None and low > high:
            return ZERO
        if self.is_geometric:
            return self.moments(low, high).mass
        if self.is_law and high is None and self.ratio(low) > Decimal("0.99"):
            head = self.mass(0, low - 1)
            if head < Decimal("0.99"):
                return 1 - head
        return sum(self.window(low, high)[1], ZERO)

    def moments(self, low: int = 0, high: int | None = None, origin: int = 0) -> Moments:
        """The moments of k − origin over the terms from `low` to `high`."""
        high = self._end(high)
        peak = self.peak(low, high)
        if self.is_geometric:
            count = None if high is None else high - low + 1
            s0, s1, s2 = _geometric_sums(self.a / self.c if peak == low else self.c / self.a, count)
            mass, s1 = s0 * self.term(peak), s1 if peak == low else -s1
        else:
            first, terms = self.window(low, high)
            offsets = list(map(Decimal, range(first - peak, first - peak + len(terms))))
            weighted = [k * term for k, term in zip(offsets, terms, strict=True)]
            mass = s0 = sum(terms, ZERO)
            s1, s2 = sum(weighted, ZERO), dot(offsets, weighted)
        return Moments(mass, peak - origin + s1 / s0, s2 / s0 - (s1 / s0) ** 2)

    @cached_property
    def total(self) -> Decimal:
        """The sum of all the terms."""
        return self.mass()


def poisson(mean: Decimal) -> HypergeometricTerms:
    """The Poisson law."""
    return HypergeometricTerms((mean, ZERO), (ONE, ONE), None, -mean, is_law=True)


def _product_peak(
    left: HypergeometricTerms, right: HypergeometricTerms, shift: int, capped: bool
) -> tuple[int, int | None]:
    """Where left_k·right_(k+shift) peaks, and the last k. `capped` lets `right` only fall."""
    ends = [end for end in (left.last, None if right.last is None else right.last - shift) if end is not None]
    last = min(ends, default=None)

    def falls(k: int) -> bool:
        ratio = right.ratio(k + shift)
        return left.ratio(k) * (min(ONE, ratio) if capped else ratio) < 1

    return first_true(falls, 0, last), last


def _fade(left: HypergeometricTerms, right: HypergeometricTerms, shift: int, k: int, last: int | None) -> int:
    """The index past `k` beyond which the products no longer count."""
    size, floor, start = ONE, epsilon().scaleb(-3), k
    while size > floor and k != last:
        size *= left.ratio(k) * min(ONE, right.ratio(k + shift))
        k += 1
        if k - start > MAX_WINDOW:
            raise _too_wide()
    return k


def overlap(left: HypergeometricTerms, right: HypergeometricTerms) -> Decimal:
    """Σ left_k · right_k."""
    peak, last = _product_peak(left, right, 0, capped=False)
    total = top = left.term(peak) * right.term(peak)
    floor = (top * epsilon()).scaleb(-3)
    for step, end in ((1, last), (-1, 0)):
        k, value = peak, top
        while value > floor and k != end:
            ratio = left.ratio(min(k, k + step)) * right.ratio(min(k, k + step))
            value = value * ratio if step > 0 else value / ratio
            total, k = total + value, k + step
            tick()
    return total


def ordered_pairs(left: HypergeometricTerms, right: HypergeometricTerms, shift: int = 0) -> Decimal:
    """Σ left_k · right_j over all j ≥ k + shift."""
    peak, last = _product_peak(left, right, shift, capped=True)
    start = peak
    if left.is_geometric and last is not None:
        # A flat stretch can be long; all of it that lies below the bulk of `right` is summed at once.
        start = max(peak, right.peak(0, last + shift) - shift)
    k = _fade(left, right, shift, start, last)
    weight, term, beyond = left.term(k), right.term(k + shift), right.mass(k + shift)
    total, small = weight * beyond, epsilon().scaleb(-3)
    while k:
        k -= 1
        ratio = right.ratio(k + shift)
        weight, term = weight / left.ratio(k), term / ratio
        beyond += term
        product = weight * beyond
        total += product
        if ratio > 1 and term < small * beyond:
            return total + beyond * left.mass(0, k - 1)
        if k < peak and product < small * total:
            break
        if not k % 1024:
            tick()
    return total


def poisson_terms(mean: Decimal, count: int) -> list[Decimal]:
    """The Poisson chances of 0, 1, … count − 1."""
    return list(accumulate(range(1, count), lambda p, k: p * mean / k, initial=exp(-mean)))


def poisson_beyond(mean: Decimal, n: int) -> tuple[Decimal, Decimal]:
    """P(A > n) and E[(A − n − 1)⁺] for A Poisson, each summed on the side where nothing cancels."""
    if mean > 2 * n + 10 * precision():
        return ONE, mean - n - 1
    if mean > n + 2:
        short = poisson(mean).moments(0, n, origin=n + 1)
        return 1 - short.mass, mean - n - 1 - short.mass * short.mean
    rest = poisson(mean).moments(n + 1, origin=n + 1)
    return rest.mass, rest.mass * rest.mean
