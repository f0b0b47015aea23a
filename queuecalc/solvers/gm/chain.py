"""The chain embedded at arrivals in G/M/m (Kendall 1953). Time is in units of the mean gap.

It rises only one state at a time, so the flow across each cut gives the next stationary weight as a sum
of positive terms.
"""

from decimal import Decimal
from fractions import Fraction
from itertools import accumulate, repeat
from math import comb, log
from operator import add, mul
from typing import NamedTuple

from queuecalc.arithmetic.precision import Value, dec, epsilon, precision, tick
from queuecalc.arithmetic.real import ONE, ZERO, Real, to_decimal
from queuecalc.arithmetic.values import after_cancellation
from queuecalc.distributions.law import Law, PoissonCounts
from queuecalc.markov.embedded import arithmetic_for, inner, skip_free_weights


class Descent(NamedTuple):
    """Weights of the states 0…m−2 (0 where left out), and of time spent empty (None if left out)."""

    weights: list[Decimal]
    idle: Decimal | None


class ArrivalChain:
    """The number that arrivals find in G/M/m, with or without a capacity.

    Departures are the events of one Poisson stream of rate mμ, of which a share j/m is real while
    j < m servers are busy. That puts all four regions of p_ij in terms of the β_n.
    """

    def __init__(self, law: Law, m: int, load: Fraction) -> None:
        self.law, self.m, self.load = law, m, load
        # Under a heavy tail, each server's loop follows many more events.
        self.rate, self.number = dec(m / load), arithmetic_for("servers", 4 * m if law.is_heavy else m)
        self._counts = PoissonCounts([], [], [])
        self._phi = [self.number(1)]
        self._rows: dict[int, list[Real]] = {}

    def counts(self, n: int) -> PoissonCounts:
        """β_0…β_n, at least, with their tails."""
        if len(self._counts.exactly) <= n:
            self._counts = self.law.count_table(self.rate, max(n, 2 * len(self._counts.exactly) - 2))
        return self._counts

    def phi(self, j: int) -> Real:
        """A*(jμ): the chance that none of j busy servers finishes during a gap."""
        if len(self._phi) <= j:
            pairs = self.law.transform_grid(self.number(1 / self.load), min(self.m, 2 * j))
            self._phi = [self.number(1), *(value for value, _ in pairs)]
        return self._phi[j]

    def entry(self, i: int, j: int, capacity: int | None = None) -> Value:
        """p_ij."""
        start, m = i + 1 if capacity is None else min(i + 1, capacity), self.m
        if j > start:
            return 0
        if j >= m:
            return self.counts(start - j).exactly[start - j]
        if m == 1:
            return self.counts(start - 1).more_than[start - 1]
        if start not in self._rows:
            self._rows[start] = self._binomial_moments(start)
        terms = [comb(k, j) * moment for k, moment in enumerate(self._rows[start][j:], j)]
        return to_decimal(after_cancellation(sum(terms[2::2], terms[0]) - sum(terms[1::2]), max(terms)))

    def _binomial_moments(self, start: int) -> list[Real]:
        """E[C(N, k); N ≤ m] after one gap that begins with `start` customers."""
        m, queued = self.m, start - self.m
        if queued <= 0:
            return [comb(start, k) * self.phi(k) for k in range(start + 1)]
        beta, moments = list(map(self.number, self.counts(queued).exactly[: queued + 1])), []
        for k in range(m):
            stay = self.number(m - k) / m
            head = inner(beta[:queued], (stay**n for n in range(queued)))
            moments.append(comb(m, k) * after_cancellation(self.phi(k) - head, head) / stay**queued)
        return [*moments, beta[queued]]

    def upper_weights(self, capacity: int) -> list[Decimal]:
        """r_(m−1) … r_K, with r_K = 1. Counted down from K, the chain is that of M/G/1."""
        counts = self.counts(capacity - self.m + 1)
        return skip_free_weights(counts.exactly[0], counts.more_than, capacity - self.m + 2)[::-1]

    def descend(self, starts: list[Decimal], whole: bool) -> Descent:
        """The states below m − 1, given the weight of gaps that start with m, m + 1, … customers.

        Unless `whole`, it stops at states too rare to touch a mean or the chance of not waiting.
        """
        reach = int(min(self.rate, Decimal(10**6)))
        steps = len(starts) + int(self.m * (2.31 * precision() + 2 * log(self.m) + 8))
        # Under a light tail, the events of a gap run out long before the weight has drained to 0.
        if not self.law.is_heavy:
            steps = min(steps, reach + 14 * int(reach**0.5) + precision())
        while (result := self._descend(starts, steps, whole)) is None:
            steps *= 2
        return result

    def _descend(self, starts: list[Decimal], steps: int, whole: bool) -> Descent | None:
        """One attempt that follows `steps` events of a gap; None if that proves too few."""
        m, counts, number = self.m, self.counts(steps + 1), self.number
        more_than = list(map(number, counts.more_than[: steps + 1]))
        small, zero = number(epsilon()), number(0)
        self.phi(m)
        weights, total, lower = [ZERO] * (m - 1), number(sum(starts)), zero
        # here[n] is the weight in the state at hand after n events.
        here, is_cut = list(map(number, starts[:steps])), len(starts) > steps
        for j in range(m - 1, 0, -1):
            tick()
            stay, leave = number(m - j) / m, number(j + 1) / m
            floor, held = small * total * j / m, zero
            passing = [zero, *[held := held * stay + entering * leave for entering in here]]
            while held > floor and len(passing) <= steps:
                held *= stay
                passing.append(held)
            down = inner(passing, more_than) * j / m
            is_cut = is_cut or len(passing) > steps
            if is_cut and more_than[steps] * total > small * down:
                return None
            fresh = down / self.phi(j)
            weights[j - 1] = to_decimal(fresh)
            total, lower = total + fresh, lower + fresh
            if not whole and j < self.load and fresh * m < small * lower:
                return Descent(weights, None)
            floor, staying = small * total * j / m, accumulate(repeat(stay), mul, initial=fresh)
            here = list(map(add, passing[:steps], staying))
            while len(here) < steps and (fresh := next(staying)) > floor:
                here.append(fresh)
            is_cut = is_cut or len(here) == steps
            # Late stragglers count for less than the rest, but only once the bulk has come through.
            if here[-1] < floor and 2 * j * sum(here) > m * total:
                while here[-1] < floor:
                    here.pop()
        idle = to_decimal(inner(here, map(number, counts.excess[1 : steps + 2]))) / m
        if is_cut and counts.excess[steps] * to_decimal(total) > epsilon() * idle:
            return None if whole else Descent(weights, None)
        return Descent(weights, idle / self.rate)

    def descend_from_geometric(self, sigma: Decimal) -> Descent:
        """R_0 … R_(m−2) of the unlimited queue, in which r_(m−1+n) = σ^n."""
        length = int(epsilon().ln() / sigma.ln()) + 3
        return self.descend(list(accumulate(repeat(sigma, length), mul, initial=ONE)), whole=True)
