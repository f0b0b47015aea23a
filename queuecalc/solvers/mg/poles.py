"""M/G/1 times to any number of digits, for constant, gamma and rational service.

The waiting time has transform (1 − ρ)s/D(s), with D(s) = s − ρ + ρB*(s) in units of the mean service
time, so its tail is Σ c·e^(pt) over the roots p of D, with c = −(1 − ρ)/D′(p). The roots are found one
by one because a contour around them can miss some at every precision alike. As B*(p) = 1 − p/ρ there,
the densities and the system time only multiply each c by a polynomial in p.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction
from itertools import count
from typing import Any

from queuecalc.arithmetic.precision import Value, dec, extra, mp, precision, tick
from queuecalc.arithmetic.real import (
    ONE,
    ZERO,
    despite_cancellation,
    exp,
    from_mp,
    log1p,
    one_minus_exp,
    to_mp,
)
from queuecalc.arithmetic.values import after_cancellation, minus, times
from queuecalc.distributions.law import Law
from queuecalc.errors import InvalidInput, NumericalFailure
from queuecalc.lazy import cached_property
from queuecalc.numerics import polynomial
from queuecalc.numerics.roots import falling_root

# A pole and its coefficient, doubled where it stands for a conjugate pair.
Pole = tuple[Any, Any]


class PoleTimes(ABC):
    """Tails and densities as sums over poles."""

    def __init__(self, rho: Fraction) -> None:
        self.rho = rho

    @abstractmethod
    def decay(self) -> Decimal:
        """γ, where the tail falls as e^(−γt)."""

    @abstractmethod
    def _terms(self, t: Any, in_system: bool, is_density: bool) -> list[Any]: ...

    def _factor(self, p: Any, in_system: bool, is_density: bool) -> Any:
        return (1 - p / to_mp(self.rho) if in_system else 1) * (-p if is_density else 1)

    def _sum(self, t: Fraction, in_system: bool, is_density: bool) -> Decimal:
        terms = self._terms(to_mp(t), in_system, is_density)
        result = after_cancellation(from_mp(mp().fsum(terms)), from_mp(max(map(abs, terms))))
        if result < 0:
            raise InvalidInput(
                "the service transform gives a negative probability, so it is not that of a time."
            )
        return result

    def wait_tail(self, t: Fraction) -> Value:
        return self._sum(t, False, False)

    def wait_density(self, t: Fraction) -> Value:
        return self._sum(t, False, True)

    def sojourn_tail(self, t: Fraction) -> Value:
        return self._sum(t, True, False)

    def sojourn_density(self, t: Fraction) -> Value:
        return self._sum(t, True, True)


class RationalTimes(PoleTimes):
    """With B* = P/Q the poles are the roots of ((s − ρ)Q + ρP)/s."""

    def __init__(self, rho: Fraction, law: Law) -> None:
        super().__init__(rho)
        self.law = law

    @cached_property
    def _poles(self) -> list[Pole]:
        # Roots lose up to half their digits where they nearly coincide, and more with the degree.
        with extra(precision() + 2 * len((self.law.rational() or [[], []])[1])):
            rho, (above, below) = dec(self.rho), self.law.rational() or ([], [])
            whole = polynomial.add(polynomial.multiply([-rho, ONE], below), [rho * c for c in above])
            reduced, numerator = [to_mp(c) for c in whole[1:]], [to_mp(c) for c in above]
            slope, load, value = polynomial.derivative(reduced), to_mp(self.rho), polynomial.evaluate
            return [
                (p, (load - 1) * load * value(numerator, p) / ((load - p) * p * value(slope, p)))
                for p in polynomial.complex_roots(reduced)
            ]

    def decay(self) -> Decimal:
        return -from_mp(max(p.real for p, _ in self._poles))

    def _terms(self, t: Any, in_system: bool, is_density: bool) -> list[Any]:
        return [c * self._factor(p, in_system, is_density) * mp().exp(p * t) for p, c in self._poles]


class GammaTimes(PoleTimes):
    """B* = (1 + s/k)^(−k). With x = k·log(1 + p/k), root j solves x + log(1 − p/ρ) = 2πij, for 2j ≤ k.

    A shape that is not whole adds a branch cut. With the poles taken out, Talbot's contour is safe for it
    (Abate and Valkó 2004, Multi-precision Laplace Transform Inversion).
    """

    def __init__(self, rho: Fraction, shape: Fraction | None) -> None:
        super().__init__(rho)
        self.shape = shape
        self._found: list[Pole] = []

    @cached_property
    def _first(self) -> tuple[Decimal, Decimal]:
        """−x and −p of the real root."""
        rho, k = dec(self.rho), dec(self.shape or 0)

        def decay(y: Decimal) -> Decimal:
            return k * one_minus_exp(y / k) if k else y

        y = falling_root(lambda y: log1p(decay(y) / rho) / y - 1, dec(1 - self.rho) * min(ONE, k or ONE))
        return y, decay(y)

    def decay(self) -> Decimal:
        return self._first[1]

    def _pole(self, j: int) -> Pole:
        ctx, rho, k = mp(), to_mp(self.rho), to_mp(self.shape or 0)

        def at(x: Any) -> tuple[Any, Any]:
            return (k * ctx.expm1(x / k), ctx.exp(x / k)) if k else (x, 1)

        def residual(x: Any) -> Any:
            return x + ctx.log(1 - at(x)[0] / rho) - 2j * ctx.pi * j

        def slope(x: Any) -> Any:
            p, u = at(x)
            return 1 - u / (rho - p)

        x = 2j * ctx.pi * j if j else -to_mp(self._first[0])
        if j:
            # Two steps of plain iteration bring Newton's method within reach of this root.
            for _ in range(2):
                x -= residual(x)
            last_step = ctx.sqrt(ctx.eps) / (100 * j)
            try:
                x = ctx.findroot(residual, x, solver="newton", df=slope, tol=last_step, maxsteps=100)
            except ValueError:
                raise NumericalFailure("a pole of the waiting-time transform was not found.") from None
        p, u = at(x)
        return p, (1 if not j or 2 * j == self.shape else 2) * (1 - rho) * u / (rho - p - u)

    def _poles(self) -> Iterator[Pole]:
        for j in count():
            if self.shape is not None and 2 * j > self.shape:
                return
            if j == len(self._found):
                tick()
                self._found.append(self._pole(j))
            yield self._found[j]

    def _terms(self, t: Any, in_system: bool, is_density: bool) -> list[Any]:
        terms: list[Any] = []
        for p, c in self._poles():
            terms.append(c * self._factor(p, in_system, is_density) * mp().exp(p * t))
            if abs(terms[-1]) < abs(terms[0]) * mp().eps / 1000:
                return terms
        if self.shape is None or self.shape.denominator == 1:
            return terms
        # The cut starts at −k, and what it adds is at most a modest multiple of e^(−kt).
        reach = 1e6 * (1 + to_mp(self.shape / self.rho)) ** 3 * mp().exp(-to_mp(self.shape) * t)
        if reach < abs(terms[0]) * mp().eps and t > 1:
            return terms
        return [*terms, self._cut(t, in_system, is_density)]

    def _cut(self, t: Any, in_system: bool, is_density: bool) -> Any:
        digits = precision()
        poles = [(p, c * self._factor(p, in_system, is_density) / 2) for p, c in self._poles()]
        with extra(digits):
            ctx, rho = mp(), to_mp(self.rho)
            k = to_mp(self.shape or 0)

            def rest(z: Any) -> Any:
                tick()
                s = z - k
                service = (z / k) ** -k
                whole = (1 - rho) * s / (s - rho + rho * service) * (service if in_system else 1)
                known = ctx.fsum(c / (s - p) + ctx.conj(c) / (s - ctx.conj(p)) for p, c in poles)
                return (whole - (0 if in_system else 1 - rho) if is_density else (1 - whole) / s) - known

            return ctx.invertlaplace(rest, t, method="talbot", degree=7 * digits // 4 + 2) * ctx.exp(-k * t)


class ConstantTimes(GammaTimes):
    """M/D/1: Erlang's finite alternating sum, and the poles for long times, where they converge fast."""

    def __init__(self, rho: Fraction) -> None:
        super().__init__(rho, None)

    def wait_tail(self, t: Fraction) -> Value:
        if t <= 0:
            return 1 if t else self.rho
        if t > precision():
            return super().wait_tail(t)

        def erlang() -> Decimal:
            total, scale, back = ZERO, exp(dec(self.rho * t)), exp(-dec(self.rho))
            for j in range(int(t) + 1):
                total += scale * dec(self.rho * (j - t)) ** j
                scale *= back / (j + 1)
            return 1 - dec(1 - self.rho) * total

        return despite_cancellation(erlang, exp(dec(2 * self.rho * t)), expected=int(t))

    def wait_density(self, t: Fraction) -> Value:
        return times(self.rho, minus(self.wait_tail(t - 1), self.wait_tail(t)))

    def sojourn_tail(self, t: Fraction) -> Value:
        return self.wait_tail(t - 1)

    def sojourn_density(self, t: Fraction) -> Value:
        return self.wait_density(t - 1)
