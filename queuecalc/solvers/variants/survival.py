"""A law's survival function Ḡ as polynomial pieces, which give H(x) = ∫Ḡ = E[min(T, x)] anywhere."""

from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise

from queuecalc.arithmetic.precision import Estimate, dec, epsilon, extra, tick
from queuecalc.arithmetic.real import ZERO, dot
from queuecalc.distributions.empirical import ReducedEmpirical
from queuecalc.distributions.law import Law
from queuecalc.numerics import chebyshev
from queuecalc.solvers.protocols import lacks

# A law may find its survival function by subtracting from 1.
_SPARE = 14


class Piece:
    """A stretch inside which Ḡ neither jumps nor bends. `before` are H and ∫H at its start."""

    def __init__(
        self, low: Fraction, high: Fraction, series: chebyshev.Series, before: list[Decimal]
    ) -> None:
        self.low, self.high, self.start, self.end = low, high, dec(low), dec(high)
        self.is_flat, self._half, self._series = len(series) == 1, dec(high - low) / 2, [series]
        for value in before:
            self._series.append(chebyshev.antiderivative(self._series[-1], self._half, value))

    def at(self, x: Decimal) -> list[Decimal]:
        """Ḡ, H and ∫H."""
        terms = chebyshev.polynomials((x - self.start) / self._half - 1, len(self._series[2]))
        return [dot(series, terms) for series in self._series]


def inside(x: Fraction, low: Fraction, high: Fraction) -> Fraction:
    """x, kept short of a jump at `high`."""
    return min(max(x, low), high - (high - low) * Fraction(epsilon()))


class Survival:
    """The pieces up to a horizon that can be moved out. The error in H is that of the working precision.

    Ḡ only falls, and the ends of a piece are among its points, so no narrow step can hide between them.
    """

    def __init__(self, law: Law, horizon: Fraction) -> None:
        self.law, self.pieces = law.reduced if isinstance(law, ReducedEmpirical) else law, list[Piece]()
        self._next = Fraction(0), horizon

    def extend(self) -> None:
        """Double the horizon."""
        low, high = self._next
        law = self.law.discrete_up_to(high) or self.law
        cuts = dict.fromkeys((low, *sorted(t for t in law.kinks(low, high) if low < t < high), high))
        # An interruption must leave the pieces as they were.
        pieces = self.pieces[-1:]
        for a, b in pairwise(cuts):
            for part in _fitted(law, a, b):
                pieces.append(Piece(*part, pieces[-1].at(pieces[-1].end)[1:] if pieces else [ZERO, ZERO]))
        self.pieces[-1:], self._next = pieces, (high, 2 * high)


def _fitted(law: Law, low: Fraction, high: Fraction) -> Iterator[tuple[Fraction, Fraction, chebyshev.Series]]:
    def survival(t: Fraction) -> Decimal:
        with extra(_SPARE):
            if isinstance(value := law.survival(t), Estimate):
                lacks("a transform does not give the patience closely enough. Give its law by cdf: or pdf:.")
            return dec(value)

    tick()
    values, half = [survival(inside(high, low, high)), survival(low)], (high - low) / 2
    allowed, error = epsilon() * (1 / dec(half) + 100 * values[1]), values[1] - values[0]
    if error <= allowed:
        yield low, high, values[:1]
        return
    while (order := 2 * len(values) - 2) <= chebyshev.highest_order():
        fresh = [survival(low + half * (1 + Fraction(s))) for s in chebyshev.points(order)[1::2]]
        values = [value for pair in zip(values, fresh, strict=False) for value in pair] + values[-1:]
        before, error = error, chebyshev.unresolved(values)
        if error <= allowed:
            series = chebyshev.coefficients(values)
            while len(series) > 2 and 10 * abs(series[-1]) < allowed:
                series.pop()
            yield low, high, series
            return
        if order >= 8 and chebyshev.is_hopeless(order, before, error, allowed):
            break
    # Many laws are not smooth at 0, which is approached faster.
    middle = low + half if low else high / 4
    yield from _fitted(law, low, middle)
    yield from _fitted(law, middle, high)
