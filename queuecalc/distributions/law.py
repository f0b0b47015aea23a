"""What every law offers. A law has mean 1; times and rates here are in units of that mean."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from decimal import Decimal
from fractions import Fraction
from itertools import accumulate
from typing import Any, NamedTuple

from queuecalc.arithmetic.floats import Floats, Random
from queuecalc.arithmetic.precision import Budget, Value, working
from queuecalc.arithmetic.real import (
    ONE,
    VANISHING,
    ZERO,
    Mp,
    Real,
    converter,
    despite_cancellation,
    largeness,
    order_of,
    smallness,
    to_mp,
)
from queuecalc.arithmetic.text import brief
from queuecalc.arithmetic.values import minus, times, variance
from queuecalc.errors import InvalidInput
from queuecalc.lazy import cached_property
from queuecalc.numerics.fourier import Turns
from queuecalc.numerics.generating import coefficients
from queuecalc.numerics.interpolation import chebyshev_grid
from queuecalc.numerics.quantile import time_quantile


class PoissonCounts(NamedTuple):
    """The law of the number A of Poisson events during one time, for k = 0…n."""

    exactly: list[Decimal]
    more_than: list[Decimal]
    excess: list[Decimal]  # E[(A − k)⁺]


class Phases(NamedTuple):
    """A phase-type law: where it starts, the rate of each phase, and whether phase i leads to i + 1."""

    start: list[float]
    rates: list[float]
    in_series: bool


class Law(ABC):
    """The law of a time T with mean 1. From its name and the four abstract methods, the rest follows."""

    name: str
    is_exponential = False
    # Successive times are independent.
    is_renewal = True
    # The transform is computed with + − × ÷ alone, so it takes a float or a Decimal as well.
    is_arithmetic = False
    # The transform needs a quadrature or a long sum, so solvers ask for as few values as they can.
    is_costly = False
    # The tail is slower than any exponential.
    is_heavy = False
    # Nothing is known but the transform, so times need its inversion.
    is_opaque = False
    # Only two moments were given, and the rest of the shape is an assumption.
    is_assumed = False
    # Some times above 0 have a chance of their own, though the law is not a `Discrete`.
    has_atoms = False
    # The mean or the shape was found numerically, to so many digits.
    known_digits: int | None = None
    shortest = Fraction(0)
    longest: Fraction | None = None

    @abstractmethod
    def moment(self, k: int) -> Value:
        """E[T^k], which may be infinite."""

    @abstractmethod
    def transform(self, s: Mp) -> Mp:
        """E[e^(−sT)], for a positive mpmath s; and for a complex one, unless `at_complex` is its own."""

    @abstractmethod
    def survival(self, t: Fraction) -> Value:
        """P(T > t)."""

    @abstractmethod
    def density(self, t: Fraction) -> Value:
        """The density at t, from the right, leaving out any atoms."""

    @property
    def scv(self) -> Value:
        """The squared coefficient of variation."""
        return variance(self.moment(2), 1)

    @cached_property
    def rough_scv(self) -> float:
        """`scv` as a float, whatever the working precision."""
        return float(Budget().sure(lambda: self.scv, 6).value)

    @property
    def is_many_valued(self) -> bool:
        """Whether its transform, as written, cannot be followed to complex s."""
        return False

    @property
    def is_constant(self) -> bool:
        """Whether T is always 1."""
        return self.shortest == 1

    def formula(self, mean: Fraction) -> str:
        """The transform, as text, when the law is scaled to `mean`."""
        return f"that of the {self.name} law with mean {brief(mean)}"

    def transform_and_complement(self, s: Mp) -> tuple[Mp, Mp]:
        """The transform and 1 minus it, each to full relative precision."""
        value = s

        def complement() -> Mp:
            nonlocal value
            value = self.transform(s)
            return 1 - value

        rest = despite_cancellation(complement, expected=smallness(s))
        return value, rest

    def at_complex(self, s: Any) -> Any:
        """`transform` right of the axis; or, where a law can give it, that in floats at an array."""
        if hasattr(s, "shape"):
            raise NotImplementedError
        return self.transform(s)

    def transform_grid(self, step: Real, n: int, first: int = 1) -> Iterator[tuple[Real, Real]]:
        """`transform_and_complement` at first·step, … n·step, in the arithmetic of `step`."""
        number, pair = converter(step), self.transform_and_complement

        def converted(s: Real) -> tuple[Real, Real]:
            value, rest = pair(to_mp(s))
            # A chain divides by the value, and its weights must stay within the range of a Decimal.
            return number(VANISHING if order_of(value) < VANISHING.adjusted() else value), number(rest)

        if n > 256 and isinstance(step, Decimal) and not self.is_arithmetic:
            return chebyshev_grid(converted, step, n, first)
        return map(pair if self.is_arithmetic else converted, (step * j for j in range(first, n + 1)))

    def counts(self, rate: Decimal, n: int) -> list[Decimal]:
        """The chances of 0…n events of a Poisson stream during T, each to full relative precision.

        They are the coefficients of the transform at rate·(1 − z).
        """
        return coefficients(lambda z: self.at_complex(to_mp(rate) * (1 - z)), n)

    def count_table(self, rate: Decimal, n: int) -> PoissonCounts:
        """`counts` with their tails, summed from the far end so that tiny ones keep their digits."""
        exactly, more, excess = self._counts_and_rest(rate, n)
        more_than = list(accumulate(exactly[:0:-1], initial=more))[::-1]
        return PoissonCounts(exactly, more_than, list(accumulate(more_than[::-1], initial=excess))[:0:-1])

    def _counts_and_rest(self, rate: Decimal, n: int) -> tuple[list[Decimal], Decimal, Decimal]:
        """The counts, P(A > n) and E[(A − n − 1)⁺]."""
        exactly, more = list[Decimal](), ZERO

        def excess() -> Decimal:
            nonlocal exactly, more
            exactly = self.counts(rate, n)
            heads = list(accumulate(exactly))
            more = 1 - heads[-1]
            return rate - (n + 1) + sum(heads)

        rest = despite_cancellation(excess, max(rate, Decimal(n + 1)), self._expected_loss(rate, n))
        return [+p for p in exactly], +more, +rest

    def _expected_loss(self, rate: Decimal, n: int) -> int:
        """The digits lost in finding the tails past n by subtraction."""
        # With more events expected than n + 2, the excess is at least 1.
        if rate > n + 2:
            return largeness(n)
        with working(12):
            return smallness(self.counts(+rate, n + 2)[-1] / (n + 1)) + 1

    def cdf(self, t: Fraction) -> Value:
        """P(T ≤ t)."""
        return minus(1, self.survival(t))

    def atom(self, t: Fraction) -> Value:
        """P(T = t)."""
        return 0

    def quantile(self, share: Fraction) -> Value:
        """The least t with P(T ≤ t) ≥ share."""
        return time_quantile(self.survival, self.cdf, share, ONE)

    def kinks(self, low: Fraction, high: Fraction) -> Iterable[Fraction]:
        """The times at which the survival function jumps or bends: at least those from `low` to `high`."""
        return self.shortest, self.longest or self.shortest

    def recognised(self) -> "Law":
        """The same law under its own name, where a transform typed by the user is a known one."""
        return self

    def discrete_up_to(self, t: Fraction) -> "Law | None":
        """For a law of atoms alone: one with finitely many, and mean 1, that is the same up to t."""
        return None

    def turns(self) -> Turns:
        """For an opaque law: where inversion must look for structure finer than it resolves."""
        return Turns()

    def coarser(self) -> "Law | None":
        """For data that was reduced: a cruder reduction, against which results are compared."""
        return None

    def rational(self) -> tuple[list[Decimal], list[Decimal]] | None:
        """The transform's numerator and denominator, lowest power first, where it is rational."""
        return None

    def phases(self) -> Phases | None:
        """The phases, where the law is of phase type and has no more than a few thousand."""
        return None

    def sample(self, random: Random, size: int) -> Floats:
        """Independent draws."""
        raise InvalidInput(f"the {self.name} law cannot be sampled.")


class FloatLaw(Law):
    """A law that can also be had in floats, which gives M/G/1 times with kinks and far tails."""

    @abstractmethod
    def float_survival(self, x: Floats) -> Floats:
        """`survival` at an array."""

    @abstractmethod
    def float_density(self, x: Floats) -> Floats:
        """`density` at an array."""

    @abstractmethod
    def breakpoints(self) -> list[float]:
        """Points between which the survival function is smooth and changes gently."""

    @abstractmethod
    def stop_loss(self, t: Fraction) -> Value:
        """E[(T − t)⁺]."""

    def missed_by_floats(self, t: Fraction) -> Value:
        """The part of ∫P(T > t − x)dF(x), for x up to t, that `float_density` leaves out."""
        return times(self.atom(Fraction(0)), self.survival(t))
