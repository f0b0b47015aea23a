"""Exponential phases side by side (hyperexponential) or one after another (hypoexponential)."""

from __future__ import annotations

from collections import Counter
from decimal import Decimal
from fractions import Fraction
from itertools import accumulate
from math import factorial, prod
from typing import TYPE_CHECKING

from queuecalc.distributions.law import Law, Phases
from queuecalc.numerics import polynomial
from queuecalc.numerics.precision import Value, epsilon, extra, precision, tick
from queuecalc.numerics.real import ONE, ZERO, dec, exp, rise
from queuecalc.numerics.text import brief
from queuecalc.numerics.values import survived

if TYPE_CHECKING:
    from numpy.random import Generator

    from queuecalc.distributions.law import Floats


class Hyperexponential(Law):
    """With chance p_i, an exponential time of rate r_i."""

    name = "hyperexponential"

    def __init__(self, branches: list[tuple[Fraction, Fraction]]) -> None:
        """`branches` are (chance, rate), with distinct rates and mean 1."""
        self._exact = branches

    def branches(self) -> list[tuple[Decimal, Decimal]]:
        """The chances and rates at the working precision."""
        return [(dec(p), dec(rate)) for p, rate in self._exact]

    def moment(self, k: int) -> Value:
        return factorial(k) * sum(p / rate**k for p, rate in self._exact)

    def transform(self, s: Decimal) -> Decimal:
        return self.both(s)[0]

    def both(self, s: Decimal) -> tuple[Decimal, Decimal]:
        value = rest = ZERO
        for p, rate in self.branches():
            share = p / (rate + s)
            value, rest = value + share * rate, rest + share * s
        return value, rest

    def counts(self, rate: Decimal, n: int) -> list[Decimal]:
        return self._counts_and_rest(rate, n)[0]

    def _counts_and_rest(self, rate: Decimal, n: int) -> tuple[list[Decimal], Decimal, Decimal]:
        exactly, more, excess = [ZERO] * (n + 1), ZERO, ZERO
        for reached, own in self.branches():
            stop, go_on = own / (own + rate), rate / (own + rate)
            for k in range(n + 1):
                exactly[k] += reached * stop
                reached *= go_on
            more, excess = more + reached, excess + reached * rate / own
        return exactly, more, excess

    def survival(self, t: Fraction) -> Value:
        return sum((p * exp(-rate * dec(t)) for p, rate in self.branches()), ZERO) if t else 1

    def cdf(self, t: Fraction) -> Value:
        return sum((p * rise(rate * dec(t)) for p, rate in self.branches()), ZERO) if t else 0

    def density(self, t: Fraction) -> Value:
        return sum((p * rate * exp(-rate * dec(t)) for p, rate in self.branches()), ZERO)

    def formula(self, mean: Fraction) -> str:
        return " + ".join(f"{brief(p)}/(1 + {brief(dec(mean) / rate)}s)" for p, rate in self.branches())

    def rational(self) -> tuple[list[Decimal], list[Decimal]]:
        above, below = [ZERO], [ONE]
        for p, rate in self.branches():
            above = polynomial.add(polynomial.multiply(above, [ONE, 1 / rate]), [p * c for c in below])
            below = polynomial.multiply(below, [ONE, 1 / rate])
        return above, below

    def phases(self) -> Phases:
        branches = self.branches()
        return Phases([float(p) for p, _ in branches], [float(rate) for _, rate in branches], False)

    def sample(self, random: Generator, size: int) -> Floats:
        chances, rates, _ = self.phases()
        draws: Floats = random.standard_exponential(size) / random.choice(rates, size, p=chances)
        return draws


class BalancedHyperexponential(Hyperexponential):
    """Two branches that each give half of the mean, chosen to have a given scv > 1."""

    def __init__(self, scv: Fraction) -> None:
        self._scv = scv
        self._known: dict[int, list[tuple[Decimal, Decimal]]] = {}

    def branches(self) -> list[tuple[Decimal, Decimal]]:
        if precision() not in self._known:
            likely = (1 + dec((self._scv - 1) / (self._scv + 1)).sqrt()) / 2
            rare = 1 / (2 * dec(self._scv + 1) * likely)
            self._known[precision()] = [(likely, 2 * likely), (rare, 2 * rare)]
        return self._known[precision()]

    def moment(self, k: int) -> Value:
        if k <= 3:
            return (1, 1, 1 + self._scv, 3 * self._scv * (1 + self._scv))[k]
        return factorial(k) * sum(p / rate**k for p, rate in self.branches())


class Hypoexponential(Law):
    """The sum of exponential stages, whose rates may repeat."""

    name = "hypoexponential"

    def __init__(self, rates: list[Fraction]) -> None:
        self.rates = rates

    def moment(self, k: int) -> Value:
        sums = [Fraction(1)] + [Fraction(0)] * k
        for rate in self.rates:
            for i in range(1, k + 1):
                sums[i] += sums[i - 1] / rate
        return factorial(k) * sums[k]

    def transform(self, s: Decimal) -> Decimal:
        return self.both(s)[0]

    def both(self, s: Decimal) -> tuple[Decimal, Decimal]:
        value, rest = ONE, ZERO
        for rate in map(dec, self.rates):
            share = value / (rate + s)
            value, rest = share * rate, rest + share * s
        return value, rest

    def counts(self, rate: Decimal, n: int) -> list[Decimal]:
        return self._counts_and_rest(rate, n)[0]

    def _counts_and_rest(self, rate: Decimal, n: int) -> tuple[list[Decimal], Decimal, Decimal]:
        exactly, more, excess = [ONE] + [ZERO] * n, ZERO, ZERO
        for own in map(dec, self.rates):
            tick()
            stop, go_on = own / (own + rate), rate / (own + rate)
            visits = list(accumulate(exactly, lambda held, new, q=go_on: held * q + new))  # type: ignore[misc]
            exactly, more = [stop * v for v in visits], more + go_on * visits[-1]
            excess += more * rate / own
        return exactly, more, excess

    def _partial_fractions(self, t: Fraction, derivative: bool) -> Decimal:
        # Repeated rates are pulled apart by less than the working precision, at the cost of more digits.
        apart, spent = epsilon(), precision() * (max(Counter(self.rates).values()) - 1)
        with extra(spent):
            rates = [dec(rate) * (1 + i * apart if spent else 1) for i, rate in enumerate(self.rates)]
            terms = [
                prod((r / (r - own) for j, r in enumerate(rates) if j != i), start=own if derivative else ONE)
                * exp(-own * dec(t))
                for i, own in enumerate(rates)
            ]
            return survived(sum(terms, ZERO), max(map(abs, terms)))

    def survival(self, t: Fraction) -> Value:
        return self._partial_fractions(t, False) if t else 1

    def density(self, t: Fraction) -> Value:
        return self._partial_fractions(t, True) if t else 0

    def formula(self, mean: Fraction) -> str:
        return "1/(" + "".join(f"(1 + {brief(mean / rate)}s)" for rate in self.rates) + ")"

    def rational(self) -> tuple[list[Decimal], list[Decimal]]:
        below = [ONE]
        for rate in self.rates:
            below = polynomial.multiply(below, [ONE, dec(1 / rate)])
        return [ONE], below

    def phases(self) -> Phases:
        return Phases([1.0] + [0.0] * (len(self.rates) - 1), [float(rate) for rate in self.rates], True)

    def sample(self, random: Generator, size: int) -> Floats:
        first, *others = (float(1 / rate) for rate in self.rates)
        return sum((random.exponential(mean, size) for mean in others), random.exponential(first, size))
