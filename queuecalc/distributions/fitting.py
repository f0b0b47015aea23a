"""A matrix-exponential law whose transform agrees with a given law's at chosen points.

Its rates and weights may be complex, which lets a few phases imitate even a constant. Only values of
the transform are needed, so every law can be fitted, whatever moments it lacks.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from queuecalc.distributions.gamma import Gamma
from queuecalc.distributions.law import Law
from queuecalc.numerics.configurations import Clock
from queuecalc.numerics.curve import Curve
from queuecalc.numerics.matrices import Floats
from queuecalc.numerics.precision import Budget, mp, tick, working
from queuecalc.numerics.real import to_mp
from queuecalc.numerics.values import middle

_DIGITS = 32
# A time of 0 is stood in for by a phase this much faster than any other.
_INSTANT = 300
# Where a fit has a growing term, its points are moved by these factors before a phase is given up.
_SHIFTS = ((1, 1), (1, 0.3), (0.4, 3))
_EXPONENTIAL = Clock(np.ones(1), -np.ones((1, 1)), np.ones(1), np.ones(1))


class _Terms(NamedTuple):
    """P(T > t) ≈ Σ weight·e^(−rate·t)."""

    rates: NDArray[np.complex128]
    weights: NDArray[np.complex128]


class Fitter:
    """The fits of one law, which share its transform values."""

    def __init__(self, law: Law) -> None:
        self.law = law
        self.second = Budget().sure(lambda: law.moment(2), _DIGITS).value
        with working(_DIGITS):
            self.zero = middle(law.atom(Fraction(0)))
            self.scv = float(Budget().sure(lambda: law.scv, 6).value)
        self._known: dict[Decimal, Decimal] = {}
        self._fits: dict[tuple[int, float, float], Clock] = {}

    def damped_mean(self, s: Decimal) -> Decimal:
        """g(s) = (1 − E[e^(−sT)])/s, the transform of the survival function."""
        if s not in self._known:
            self._known[s] = Budget().sure(lambda: self.law.both(s)[1] / s, _DIGITS - 8).value
        return self._known[s]

    def dispersion(self, mean: Decimal) -> float:
        """The variance over the mean of the renewals within a random time, less that time's own share.

        For an exponential time it is (1 + A)/(1 − A) − 2·mean with A the transform at 1/mean: 1 for a
        short time, the scv for a long one.
        """
        with working(_DIGITS):
            mean = Decimal(f"{min(max(mean, Decimal('1e-3')), Decimal(10**9)):.3g}")
            return max(0.0, float(2 * mean / self.damped_mean(1 / mean) - 1 - 2 * mean))

    @cached_property
    def survival(self) -> Callable[[Floats], Floats]:
        """P(T > x) in floats: the law's own, or a fit's where it has only a transform or phases."""
        with suppress(NotImplementedError):
            self.law.float_survival(np.ones(1))
            return self.law.float_survival
        if self.scv < 0.1:
            return Gamma(1 / Fraction(max(self.scv, 1e-12))).float_survival
        clock = self.fit(8, self.slowest(1e-5), 20)
        curve = Curve.of_matrix(clock.start, clock.generator, clock.total)
        return lambda x: np.exp(curve.log_tail(x))

    def slowest(self, floor: float) -> float:
        """The s, down to `floor`, below which the variance tells all: (1 − g(s))/s is near E[T²]/2."""
        s = Decimal("0.125")
        with working(_DIGITS):
            while s > floor and (1 - self.damped_mean(s)) / s < self.second * Decimal("0.42"):
                s /= 2
        return float(s)

    def fit(self, phases: int, low: float, high: float) -> Clock:
        """The law with mean 1 and at most so many phases that agrees at points from `low` to `high`.

        In the basis returned, the first state is the equilibrium mix of phases and the others sum to 0.
        """
        if (phases, low, high) not in self._fits:
            self._fits[phases, low, high] = self._first_sound_fit(phases, low, high)
        return self._fits[phases, low, high]

    def _first_sound_fit(self, phases: int, low: float, high: float) -> Clock:
        if not self.law.is_exponential:
            for n in range(phases - bool(self.zero), 1, -1):
                for lower, higher in _SHIFTS:
                    tick()
                    terms = self._interpolate(n, low * lower, high * higher)
                    if (
                        terms
                        and _is_nearly_a_law(terms)
                        and (clock := _real_form(self._with_zero(terms, high)))
                    ):
                        return clock
        return _EXPONENTIAL

    def _interpolate(self, n: int, low: float, high: float) -> _Terms | None:
        """The multipoint Padé approximant g = P/Q, with P(0) = Q(0) = 1 and s·g(s) → P(T > 0).

        The unknowns are Q's n further coefficients, then P's n − 1. A finite variance is matched too.
        """
        with working(_DIGITS):
            rows, right = [[0] * (n - 1) + [to_mp(1 - self.zero)] + [0] * (n - 2) + [-1]], [0 * mp().one]
            if self.second.is_finite():
                rows.append([1] + [0] * (n - 1) + [-1] + [0] * (n - 2))
                right.append(to_mp(self.second) / 2)
            for point in np.geomspace(low, high, 2 * n - 1 - len(rows)):
                s = Decimal(f"{point:.2g}")
                g, x = to_mp(self.damped_mean(s)), to_mp(s)
                rows.append([g * x**k for k in range(n)] + [-(x**k) for k in range(n - 1)])
                right.append((1 - g) / x)
            with working(3 * _DIGITS):
                try:
                    solution = [float(x) for x in mp().lu_solve(mp().matrix(rows), mp().matrix(right))]
                except (ZeroDivisionError, TypeError):
                    return None
        if not all(map(math.isfinite, solution)) or not solution[n - 1]:
            return None
        below, above = np.array([1, *solution[:n]])[::-1], np.array([1, *solution[n:]])[::-1]
        poles = np.roots(below).astype(np.complex128)
        weights = np.polyval(above, poles) / np.polyval(np.polyder(below), poles)
        # A law with fewer phases than the fit leaves poles that cancel against zeros.
        felt = np.abs(weights) * np.maximum(1, np.abs(poles) ** -2.0) > 1e-9
        return _Terms(-poles[felt], weights[felt])

    def _with_zero(self, terms: _Terms, high: float) -> _Terms:
        if not self.zero:
            return terms
        instant = _INSTANT * max(high, float(np.abs(terms.rates).max()))
        return _Terms(np.append(terms.rates, instant), np.append(terms.weights, float(self.zero)))


def _is_nearly_a_law(terms: _Terms) -> bool:
    """Whether every term fades and no frequency is amplified."""
    rates, weights = terms
    if not len(rates) or not np.isfinite(weights).all() or rates.real.min() <= 0:
        return False
    frequencies = 1j * np.geomspace(np.abs(rates).min() / 30, np.abs(rates).max() * 3, 300)[:, None]
    gain = np.abs((weights * rates / (rates + frequencies)).sum(axis=1)).max()
    return bool(gain < 1.02 * abs(weights.sum()))


def _real_form(terms: _Terms) -> Clock | None:
    size = len(terms.rates)
    generator, start, total, eye = np.zeros((size, size)), np.zeros(size), np.zeros(size), np.eye(size)
    i = 0
    for rate, weight in zip(*terms, strict=True):
        if rate.imag == 0:
            generator[i, i], start[i], total[i] = -rate.real, weight.real, 1
            i += 1
        elif rate.imag > 0:
            generator[i : i + 2, i : i + 2] = [[-rate.real, -rate.imag], [rate.imag, -rate.real]]
            start[i : i + 2], total[i] = (2 * weight.real, 2 * weight.imag), 1
            i += 2
    start /= start @ total
    # Large weights of mixed sign would cancel; states whose survival curves are orthonormal have none.
    try:
        orthonormal = np.linalg.inv(np.linalg.cholesky(_overlaps(generator, total)))
    except np.linalg.LinAlgError:
        return None
    occupancy = np.linalg.solve(-generator.T, start)
    mean = occupancy @ total
    basis = np.vstack([occupancy / mean, np.linalg.svd((orthonormal @ total)[None])[2][1:] @ orthonormal])
    inverse = np.linalg.inv(basis)
    generator, start = mean * basis @ generator @ inverse, start @ inverse
    # Both hold by construction; setting them keeps rounding out of the mean.
    start[0] = 1
    generator[0] = -start
    return Clock(start, generator, -generator[:, 0], eye[0])


def _overlaps(generator: Floats, total: Floats) -> Floats:
    """The integrals of the products of the states' survival curves, from Lyapunov's equation."""
    eye = np.eye(len(total))
    flat = np.linalg.solve(np.kron(generator, eye) + np.kron(eye, generator), -np.outer(total, total).ravel())
    return np.asarray(flat, np.float64).reshape(eye.shape)


def regularity(clock: Clock) -> float:
    """∫ P(T > t)² dt: 1 for a constant, 1/2 for an exponential time."""
    return float(clock.start @ _overlaps(clock.generator, clock.total) @ clock.start)
