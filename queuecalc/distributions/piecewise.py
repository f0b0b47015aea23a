"""The law of a distribution function or a density that was typed as an expression."""

import math
from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction
from functools import partial, reduce
from itertools import accumulate
from operator import mul

from queuecalc.arithmetic.floats import Floats, Random, np
from queuecalc.arithmetic.precision import Estimate, Value, dec, extra, mp, precision
from queuecalc.arithmetic.real import (
    ONE,
    ZERO,
    Converter,
    Mp,
    Real,
    despite_cancellation,
    dot,
    exp,
    from_mp,
    to_decimal,
    to_mp,
)
from queuecalc.arithmetic.text import brief
from queuecalc.arithmetic.values import add, compare, is_zero, midpoint, over, times
from queuecalc.distributions.law import Law
from queuecalc.distributions.mass import Mass
from queuecalc.distributions.mass_table import MassTable
from queuecalc.distributions.points import PointLaw, Points, laplace_sum
from queuecalc.expressions.calculus import as_exponential_polynomial
from queuecalc.expressions.terms import NOTHING
from queuecalc.expressions.values import exact_value
from queuecalc.lazy import cached_property
from queuecalc.numerics import polynomial
from queuecalc.numerics.enclosed import Ranges
from queuecalc.numerics.quantile import time_quantile
from queuecalc.numerics.sectors import log_of


def _poisson_weights(rates: Floats, powers: Floats, t: Ranges, turn: float = 0) -> tuple[Floats, Floats]:
    """Bounds on t^k·e^(−st), for the logarithms of some rates s and for some powers k."""
    near, far = (np.exp(np.minimum(rates + size, 700)) for size in (t.low, t.high))
    least = np.where(powers > 0, powers * t.low, 0) - far
    cosine = np.cos(np.minimum(np.arccos(t.cosine) + turn, math.pi)) if turn else t.cosine
    return least, np.where(powers > 0, powers * t.high, 0) - cosine * np.where(cosine > 0, near, far)


def _poisson_tails(rate: float, n: int, t: Ranges) -> tuple[Floats, Floats]:
    """Bounds on P(A ≥ n − 1) and E[(A − n + 1)⁺] for A of mean st: one term below, and Chernoff's above."""
    low, high = (np.minimum(rate + size, math.log(n)) for size in (t.low, t.high))
    least = n * low - np.exp(low) - math.lgamma(n + 1)
    chernoff = (n - 1) * (1 + high - math.log(n - 1)) - np.exp(high)
    turning = np.exp(np.minimum(rate + t.high, 700)) * (1 - t.cosine)
    return least, chernoff + turning + np.logaddexp(1, rate + t.high)


class Piecewise(PointLaw):
    """A `Mass` rescaled to total 1 and mean 1. `mean` is its own, and may be rounded."""

    name = "general"
    is_costly = True

    def __init__(self, mass: Mass, mean: Fraction) -> None:
        self.mass, self.mean, self.is_heavy, self.alpha = mass, mean, mass.is_heavy, mass.index
        held = [t for piece in mass.pieces if piece.formula for t in piece[:2]] + list(mass.atoms)
        ends = [t / mean for t in held if isinstance(t, Fraction)]
        self.shortest, self.longest = min(ends), None if None in held else max(ends)
        self.has_atoms = any(mass.atoms)
        self._kept: tuple[int, Value, Value] = (0, 1, 1)
        self._totals()

    def _totals(self) -> tuple[Value, Value]:
        """The whole mass and the mean. Sums that cancel need them at the working precision."""
        if precision() > self._kept[0]:
            with extra(10 * bool(self._kept[0])):
                whole = self.mass.integral(0)
                self._kept = precision(), whole, over(self.mass.integral(1), whole)
        return self._kept[1:]

    def _share(self, mass: Value) -> Value:
        return over(mass, self._totals()[0])

    def moment(self, k: int) -> Value:
        return (
            1 if k == 1 else over(self._share(self.mass.integral(k)), reduce(times, [self._totals()[1]] * k))
        )

    def points(
        self, low: Decimal, high: Decimal, power: int, number: Converter = to_decimal, turn: float = 0
    ) -> Points:
        """The rates may be turned from the real axis by an angle."""
        whole, mean = map(midpoint, self._totals())
        if power and not low:
            own, weights = self.mass.rule(partial(_poisson_tails, log_of(high / mean), power))
        else:
            # A range of rates is a grid with the lowest as its step.
            rates = log_of(low / mean) + np.log(np.arange(1, round(high / low) + 1 if low else 2))
            own, weights = self.mass.rule(partial(_poisson_weights, rates, np.arange(power + 1.0), turn=turn))
        atoms = ((dec(t), dec(exact_value(p))) for t, p in self.mass.atoms.items())
        pairs = sorted([*zip(own, weights, strict=True), *atoms])
        return [number(t / mean) for t, p in pairs if p], [number(p / whole) for _, p in pairs if p]

    def transform_grid(self, step: Real, n: int, first: int = 1) -> Iterator[tuple[Real, Real]]:
        return (Law if self._ratio else PointLaw).transform_grid(self, step, n, first)

    def counts(self, rate: Decimal, n: int) -> list[Decimal]:
        if not self._ratio:
            return super().counts(rate, n)
        # Each term c·t^k·e^(−rt) gives a negative binomial law, and terms of opposite sign may cancel.
        result = list[Decimal]()

        def least_share() -> Decimal:
            rows = [[dec(self.mass.atoms.get(Fraction(0), NOTHING).fraction or 0)] + [ZERO] * n]
            for c, k, r in self._form:
                ratio = rate / (both := rate + dec(r * self.mean))
                first = dec(c * math.factorial(k) * self.mean ** (k + 1)) / both ** (k + 1)
                rows.append(
                    list(accumulate((ratio * (k + j) / j for j in range(1, n + 1)), mul, initial=first))
                )
            columns: list[tuple[Decimal, ...]] = list(zip(*rows, strict=True))
            result[:] = (sum(column, ZERO) for column in columns)
            return min(a / max(column) for a, column in zip(result, columns, strict=True))

        despite_cancellation(least_share)
        return result

    def _counts_and_rest(self, rate: Decimal, n: int) -> tuple[list[Decimal], Decimal, Decimal]:
        # A heavy tail is too long to sum, and loses little by subtraction.
        return (Law if self.is_heavy or self._ratio else PointLaw)._counts_and_rest(self, rate, n)

    def _expected_loss(self, rate: Decimal, n: int) -> int:
        return Law._expected_loss(self, rate, n)

    def transform(self, s: Mp) -> Mp:
        if self._ratio:
            with extra(10):
                above, below = (polynomial.evaluate(list(map(to_mp, p)), s) for p in self._ratio)
                return above / below
        times, weights = self.points(rate := from_mp(s), rate, 0)
        return to_mp(dot(weights, (exp(-rate * t) for t in times)))

    def at_complex(self, s: Mp) -> Mp:
        if self._ratio:
            return self.transform(s)
        size = from_mp(abs(s))
        return laplace_sum(self.points(size, size, 0, to_mp, abs(float(mp().arg(s)))), s)

    @cached_property
    def _form(self) -> list[tuple[Fraction, int, Fraction]]:
        """Each (c, k, r) of a density Σ c·t^k·e^(−rt), if all of them are fractions."""
        form = as_exponential_polynomial(self.mass.pieces[0].formula) if len(self.mass.pieces) == 1 else None
        plain = [
            (c.fraction, int(k), r.fraction)
            for c, k, r in form or ()
            if c.fraction and r.fraction and k in range(41)
        ]
        return plain if len(plain) == len(form or ()) <= 60 else []

    @cached_property
    def _ratio(self) -> tuple[list[Fraction], list[Fraction]] | None:
        """The transform of such a density, which is Σ c·k!/(r + s)^(k + 1)."""
        atom = self.mass.atoms.get(Fraction(0), NOTHING).fraction
        if not self._form or atom is None or self._totals()[0] != 1:
            return None
        above, below = [atom], [Fraction(1)]
        for c, k, rate in self._form:
            factor = reduce(polynomial.multiply, [[rate, 1 / self.mean]] * (k + 1))
            part = [c * math.factorial(k) * b for b in below]
            above = polynomial.add(polynomial.multiply(above, factor), part)
            above, below = polynomial.in_lowest_terms(above, polynomial.multiply(below, factor))
        return [a / below[0] for a in above], [b / below[0] for b in below]

    def rational(self) -> tuple[list[Decimal], list[Decimal]] | None:
        return self._ratio and (list(map(dec, self._ratio[0])), list(map(dec, self._ratio[1])))

    def survival(self, t: Fraction) -> Value:
        if t < self.shortest or (t == self.shortest and is_zero(self.atom(t))):
            return 1
        return self._share(self.mass.side(t * self.mean, True))

    def cdf(self, t: Fraction) -> Value:
        return 1 if self.longest and t >= self.longest else self._share(self.mass.side(t * self.mean, False))

    def density(self, t: Fraction) -> Value:
        return times(self.mean, self._share(self.mass.density(t * self.mean)))

    def atom(self, t: Fraction) -> Value:
        return self._share(exact_value(self.mass.atoms.get(t * self.mean, NOTHING)))

    def quantile(self, share: Fraction) -> Value:
        # The search for a root would stray on a flat stretch or at a jump, so the ends are tried first.
        for start, _, _ in self.mass.pieces:
            if (order := compare(below := self.cdf(t := start / self.mean), share)) != -1:
                atom = self.atom(t)
                if order == 0 or (not is_zero(atom) and compare(add(share, atom), below) != -1):
                    return t
                break
        return time_quantile(self.survival, self.cdf, share, ONE)

    def kinks(self, low: Fraction, high: Fraction) -> list[Fraction]:
        return [t / self.mean for t in (*(piece[0] for piece in self.mass.pieces), *self.mass.atoms)]

    def stop_loss(self, t: Fraction) -> Value:
        if t <= self.shortest or (self.longest and t >= self.longest):
            return max(1 - t, Fraction(0))
        return over(self._share(self.mass.excess(t * self.mean)), self.mean)

    def formula(self, mean: Fraction) -> str:
        if self._ratio is None or len(self._ratio[1]) > 6:
            return "the integral of exp(-st) over the law as given"
        above, below = (
            " + ".join(brief(c * mean**k) + ("", "s", f"s^{k}")[min(k, 2)] for k, c in enumerate(p) if c)
            for p in self._ratio
        )
        return f"({above})/({below})".replace("+ -", "- ")

    @cached_property
    def _table(self) -> MassTable:
        return MassTable(self.mass, self.mean)

    def sample(self, random: Random, size: int) -> Floats:
        return self._table.sample(random, size)

    def float_survival(self, x: Floats) -> Floats:
        return self._table.survival(x)

    def float_density(self, x: Floats) -> Floats:
        return self._table.density(x)

    def breakpoints(self) -> list[float]:
        return self._table.marks

    def missed_by_floats(self, t: Fraction) -> Value:
        """Atoms, and as an error the mass too near the end of a piece for floats to place it."""
        atoms = (
            times(self.atom(a / self.mean), self.survival(t - a / self.mean))
            for a in self.mass.atoms
            if a <= t * self.mean
        )
        ends, masses = self._table.slivers
        lags = np.maximum(float(t) * (1 - 1e-13) - ends, 0)
        error = masses @ ((ends <= float(t)) * self.float_survival(lags))
        return reduce(add, [Estimate(ZERO, Decimal(float(error))), *atoms])
