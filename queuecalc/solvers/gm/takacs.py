"""What arrivals find in G/M/m, in closed form (Takács 1962, Introduction to the Theory of Queues).

With φ_j = A*(jμ) and C_j = Π_(i≤j) φ_i/(1 − φ_i),

    T_j = C(m, j) / (C_j·(1 − φ_j)) · (m(1 − φ_j) − j) / (m(1 − σ) − j),    r_m = 1/(1/(1 − σ) + ΣT_j).

The T_j are positive and peak near j = m(1 − σ), so the means need few of them and lose nothing.
The states below m are an alternating sum of the binomial moments U_j = r_m·C_j·Σ_(i>j) T_i.
"""

from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction
from itertools import accumulate
from typing import Any

from queuecalc.arithmetic.precision import dec, epsilon, extra, precision, tick
from queuecalc.arithmetic.real import (
    Mp,
    Real,
    exp,
    from_mp,
    largeness,
    log,
    order_of,
    smallness,
    special,
    to_decimal,
    to_mp,
)
from queuecalc.arithmetic.values import after_cancellation
from queuecalc.distributions.law import Law
from queuecalc.markov.embedded import arithmetic_for
from queuecalc.numerics.interpolation import log_odds, log_odds_sum
from queuecalc.solvers.gm.sigma import solve_sigma

# With the peak this far out, the terms before it are passed over.
_FAR = 30_000


class Takacs:
    """The sums, in units of the mean gap. `whole` keeps every term, for the states below m."""

    def __init__(self, law: Law, m: int, load: Fraction, memo: dict[str, Any], whole: bool = False) -> None:
        self.law, self.m, self.load = law, m, load
        self.root = solve_sigma(law, load / m, memo.get("sigma"))
        if "sigma" not in memo or memo["sigma"].digits < precision():
            memo["sigma"] = self.root
        self.sigma, self.gap = from_mp(self.root.value), from_mp(self.root.gap)
        self.number = arithmetic_for("servers" if whole else "terms", m)
        self.terms: list[Real] = []
        self.products = [1]
        self._sums = self._sum(whole)
        self.r_m, self.below, self.mean_below = map(to_decimal, self._sums)

    def _sum(self, whole: bool) -> tuple[Real, Real, Real]:
        """r_m, P(Na < m) and E[Na; Na < m]."""
        m, number = self.m, self.number
        sigma, gap = self.root[:2] if number is to_mp else (self.sigma, self.gap)
        peak, is_light = m * gap, sigma < gap
        nearest, small = int(2 * peak + 1) // 2, number(epsilon()) / m
        start = 1 if whole or nearest < _FAR else self._first_that_counts(nearest, small)
        binomial: Real = 1
        first = rest = 0
        for j, (phi, complement) in self._transforms(start):
            binomial = self._binomial(j - 1) if j == start > 1 else binomial
            share = binomial * (m - j + 1) / (j * phi)
            binomial = share * complement
            if j == m:
                term = share * phi / sigma
            elif j == nearest and 100 * abs(peak - j) < 1:
                term = share * number(self._close_quotient(j))
            elif is_light:
                term = share * (m - j - m * phi) / (m - j - m * sigma)
            else:
                term = share * (m * complement - j) / (peak - j)
            if j == 1:
                first, first_odds = term, phi / complement
            else:
                rest += term
            if whole:
                self.terms.append(term)
                self.products.append(self.products[-1] * phi / complement)
            elif j > nearest + 1 and term < small * rest:
                break
            if not j & 255:
                tick()
        r_m = 1 / (1 / gap + first + rest)
        return r_m, r_m * (first + rest), r_m * first_odds * rest

    def _transforms(self, start: int) -> Iterator[tuple[int, tuple[Real, Real]]]:
        """φ_j and 1 − φ_j, at 1 and from `start` on."""
        step = self.number(1 / self.load)
        if start > 1:
            yield 1, self._pair(step)
        yield from enumerate(self.law.transform_grid(step, self.m, start), start)

    def _pair(self, s: Decimal) -> tuple[Decimal, Decimal]:
        return next(self.law.transform_grid(s, 1))

    def _log_odds(self, j: int) -> Decimal:
        return log_odds(self._pair, dec(j / self.load))

    def _first_that_counts(self, nearest: int, small: Decimal) -> int:
        """T_j/T_(j−1) is about (m − j)(1 − φ_j)/(j·φ_j), which is above 1 all the way up to the peak."""

        def log_ratio(j: int) -> Decimal:
            return self._log_odds(j) + log(Decimal(self.m - j) / j)

        j, fall, depth, stride = min(nearest, self.m - 1), Decimal(0), 10 - log(small), 4
        while fall < depth:
            if (j := j - stride) < nearest // 2:
                return 1
            fall += stride * min(log_ratio(j), log_ratio(j + stride))
            stride += stride // 2
        return j

    def _binomial(self, j: int) -> Decimal:
        """C(m, j)/C_j, by its logarithm."""
        with extra(largeness(j * (1 + abs(self._log_odds(1)) + abs(self._log_odds(j)))) + 3):
            return special("binomial", self.m, j) * exp(log_odds_sum(self._pair, dec(1 / self.load), j))

    def _close_quotient(self, j: int) -> Mp:
        """The last factor of T_j near 0/0, as a divided difference, which is smooth in m(1 − σ)."""
        apart = self.m * self.root.gap - j or to_mp(epsilon())
        with extra(smallness(apart) + 3):
            step, pair = to_mp(1 / self.load), self.law.transform_and_complement
            return 1 - self.m * (pair((j + apart) * step)[1] - pair(j * step)[1]) / apart

    def binomial_moments(self) -> list[Real]:
        """U_0 … U_(m−1)."""
        later, r_m = list(accumulate(reversed(self.terms)))[::-1], self._sums[0]
        return [r_m * c * total for c, total in zip(self.products, later, strict=False)]


class LowerStates:
    """r_0 … r_(m−1), at a precision raised until the worst of the alternating sums, r_0, survives."""

    def __init__(self, law: Law, m: int, load: Fraction, memo: dict[str, Any]) -> None:
        self.load = load
        self.added: int = memo.get("lost", int(1.05 * load) + 6)
        while True:
            with extra(self.added):
                self.takacs = Takacs(law, m, load, memo, whole=True)
                self.moments = self.takacs.binomial_moments()
                size = sum(self.moments)
                empty = sum(self.moments[::2]) - sum(self.moments[1::2])
                lost = order_of(size / empty) + 4 if empty > 0 else precision()
                if lost <= self.added:
                    break
                self.added = lost if lost < precision() - 8 else self.added + precision() // 2 + 20
        memo["lost"] = self.added

    def chances(self) -> list[Decimal]:
        """The coefficients of ΣU_j·(z − 1)^j, by Horner's rule, which only subtracts."""
        with extra(self.added):
            result = [self.moments[-1]]
            for moment in self.moments[-2::-1]:
                tick()
                result = [a - b for a, b in zip([moment, *result], [*result, 0], strict=True)]
        return [+to_decimal(r) for r in result]

    def idle(self) -> Decimal:
        """p0 = 1 − a·Σ r_k/(k + 1) − ρ·p_wait, with the sum taken straight from the binomial moments."""
        with extra(self.added):
            terms = [moment / (j + 1) for j, moment in enumerate(self.moments)]
            served = to_decimal(sum(terms[::2]) - sum(terms[1::2]))
            waiting = self.takacs.r_m / self.takacs.gap / self.takacs.m
            load = dec(self.load)
            return after_cancellation(1 - load * (served + waiting), 1 + load * to_decimal(max(terms)))
