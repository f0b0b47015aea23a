"""A matrix-exponential law whose transform agrees with a given law's at chosen points.

Its rates and weights may be complex, which lets a few phases imitate even a constant. Only values of
the transform are needed, so every law can be fitted, whatever moments it lacks.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction
from functools import cache
from typing import Any

from queuecalc.arithmetic.floats import Floats, np
from queuecalc.arithmetic.precision import Budget, Imprecise, mp, tick, working
from queuecalc.arithmetic.real import from_mp, to_mp
from queuecalc.arithmetic.values import midpoint
from queuecalc.distributions.discrete import Discrete
from queuecalc.distributions.gamma import Gamma
from queuecalc.distributions.law import FloatLaw, Law
from queuecalc.lazy import cached_property
from queuecalc.markov.configurations import MatrixExponentialLaw
from queuecalc.solvers.approximate.curve import Curve

_DIGITS = 32
# A time of 0 is stood in for by a phase this much faster than any other.
_INSTANT = 300
# Where a fit has a growing term, its points are moved by these factors before a phase is given up.
_SHIFTS = ((1, 1), (1, 0.3), (0.4, 3))
_EXPONENTIAL = MatrixExponentialLaw(np.ones(1), -np.ones((1, 1)), np.ones(1), np.ones(1))


class Fitter:
    """The fits of one law, which share its transform values."""

    def __init__(self, law: Law) -> None:
        self.law = law
        self.second = Budget().sure(lambda: law.moment(2), _DIGITS).value
        with working(_DIGITS):
            self.zero = midpoint(law.atom(Fraction(0)))
        self.scv = law.rough_scv
        self.damped_mean, self.fit = cache(self._damped_mean), cache(self._fit)

    def _damped_mean(self, s: Decimal) -> Decimal:
        """g(s) = (1 − E[e^(−sT)])/s, the transform of the survival function."""
        # The fits of a law that spans many scales are well conditioned, so floats will do for its long sum.
        if isinstance(self.law, Discrete) and len(self.law.ticks) > 500 and self.scv > 1:
            times, chances, _ = self.law.floats
            return Decimal(float(chances @ -np.expm1(-float(s) * times))) / s
        pair = self.law.transform_and_complement
        return Budget().sure(lambda: from_mp(pair(to_mp(s))[1]) / s, _DIGITS - 8).value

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
        if isinstance(self.law, FloatLaw):
            return self.law.float_survival
        if self.scv < 0.1:
            return Gamma(1 / Fraction(max(self.scv, 1e-12))).float_survival
        law = self.fit(8, self.slowest(1e-5), 20)
        curve = Curve.of_matrix(law.start, law.generator, law.total)
        return lambda x: np.exp(curve.log_tail(x))

    def stop_loss(self, t: float) -> float:
        """E[(T − t)⁺]."""
        with suppress(Imprecise), working(_DIGITS, 8):
            if isinstance(self.law, FloatLaw):
                return float(midpoint(self.law.stop_loss(Fraction(t))))
        distances = t * np.geomspace(1e-12, 1e60, 4000)
        return float(self.survival(t + distances) @ distances) * math.log(distances[1] / distances[0])

    def slowest(self, floor: float) -> float:
        """The s, down to `floor`, below which the variance tells all: (1 − g(s))/s is near E[T²]/2."""
        s = Decimal("0.125")
        with working(_DIGITS):
            while s > floor and (1 - self.damped_mean(s)) / s < self.second * Decimal("0.42"):
                s /= 2
        return float(s)

    def _fit(self, phases: int, low: float, high: float) -> MatrixExponentialLaw:
        """The law with mean 1 and at most so many phases that agrees at points from `low` to `high`.

        In the basis returned, the first state is the equilibrium mix of phases and the others sum to 0.
        """
        for n in range(int(min(phases, self.order)) - bool(self.zero), 1 - bool(self.zero), -1):
            for lower, higher in _SHIFTS:
                tick()
                with working(3 * _DIGITS):
                    ratio = self._interpolate(n, low * lower, high * higher)
                    law = ratio and _orthonormal(*ratio)
                if law and _is_nearly_a_law(law):
                    return _about_equilibrium(self._with_zero(law, high) if self.zero else law)
        return _EXPONENTIAL

    @cached_property
    def order(self) -> float:
        """The phases with which a fit is the law itself."""
        with working(_DIGITS):
            phases, ratio = self.law.phases(), None if isinstance(self.law, Gamma) else self.law.rational()
        return len(phases.rates) if phases else len(ratio[1]) - 1 + bool(self.zero) if ratio else math.inf

    def _interpolate(self, n: int, low: float, high: float) -> tuple[list[Any], list[Any]] | None:
        """The multipoint Padé approximant g = P/Q, with P(0) = Q(0) = 1 and s·g(s) → P(T > 0).

        The unknowns are Q's n further coefficients, then P's n − 1. A finite variance is matched too.
        """
        one, positive = mp().one, to_mp(1 - self.zero)
        if n == 1:
            return [one], [one, 1 / positive]
        rows, right = [[0] * (n - 1) + [positive] + [0] * (n - 2) + [-1]], [0 * one]
        if self.second.is_finite():
            rows.append([1] + [0] * (n - 1) + [-1] + [0] * (n - 2))
            right.append(to_mp(self.second) / 2)
        for point in np.geomspace(low, high, 2 * n - 1 - len(rows)):
            s = Decimal(f"{point:.2g}")
            g, x = to_mp(self.damped_mean(s)), to_mp(s)
            rows.append([g * x**k for k in range(n)] + [-(x**k) for k in range(n - 1)])
            right.append((1 - g) / x)
        try:
            solution = list(mp().lu_solve(mp().matrix(rows), mp().matrix(right)))
        except (ZeroDivisionError, TypeError):
            return None
        return [one, *solution[n:]], [one, *solution[:n]]

    def _with_zero(self, law: MatrixExponentialLaw, high: float) -> MatrixExponentialLaw:
        rate = _INSTANT * max(high, float(np.abs(law.generator).max()))
        generator, total = np.pad(law.generator, (0, 1)), np.append(law.total, math.sqrt(2 * rate))
        generator[-1, -1] = -rate
        return MatrixExponentialLaw(
            np.append(law.start, float(self.zero) / total[-1]), generator, -generator @ total, total
        )


def _orthonormal(above: list[Any], below: list[Any]) -> MatrixExponentialLaw | None:
    """The law whose survival has the transform above/below, if every term of it fades.

    Routh's table, R_(k+1) = R_(k−1) − α_k·s·R_k from the even and odd parts of `below`, is that test. The
    functions R_k/below are also orthogonal, so in their basis nothing cancels, even if poles are repeated.
    """
    n = len(above)
    older, row = ([c * ((n - k) % 2 == odd) for k, c in enumerate(below)] for odd in (0, 1))
    alphas, weights = [], []
    for degree in range(n - 1, -1, -1):
        if not row[degree] * older[degree + 1] > 0:
            return None
        alphas.append(older[degree + 1] / row[degree])
        weights.append(above[degree] / row[degree])
        above = [c - weights[-1] * r for c, r in zip(above, row, strict=False)]
        older, row = row, [c - alphas[-1] * r for c, r in zip(older, [0, *row], strict=False)]
    alpha = np.array([float(x) for x in alphas])
    if not 1e-15 < alpha.min() <= alpha.max() < 1e30:
        return None
    coupling = 1 / np.sqrt(alpha[1:] * alpha[:-1])
    generator, total = np.diag(coupling, -1) - np.diag(coupling, 1), np.eye(n)[0] * math.sqrt(2 / alpha[0])
    generator[0, 0] = -1 / alpha[0]
    return MatrixExponentialLaw(
        np.array([float(x) for x in weights]) / np.sqrt(2 * alpha), generator, -generator @ total, total
    )


def _is_nearly_a_law(law: MatrixExponentialLaw) -> bool:
    """Whether no frequency is amplified, as none is by the transform of a law."""
    poles = np.linalg.eigvals(law.generator)
    frequencies = np.append(np.geomspace(np.abs(poles).min() / 30, np.abs(poles).max() * 3, 200), poles.imag)
    matrices = 1j * frequencies[:, None, None] * np.eye(len(poles)) - law.generator
    gains = np.abs(law.start @ np.linalg.inv(matrices) @ law.exits)
    return bool(poles.real.max() < 0 and gains.max() < 1.02 * (law.start @ law.total))


def _about_equilibrium(law: MatrixExponentialLaw) -> MatrixExponentialLaw:
    """The same law with mean 1, in a basis of the equilibrium mix of phases and of mixes that sum to 0."""
    occupancy = np.linalg.solve(-law.generator.T, law.start)
    mean = occupancy @ law.total
    basis = np.vstack([occupancy / mean, np.linalg.svd(law.total[None])[2][1:]])
    inverse = np.linalg.inv(basis)
    generator, start = mean * basis @ law.generator @ inverse, law.start @ inverse
    # Both hold by construction; setting them keeps rounding out of the mean.
    start[0] = 1
    generator[0] = -start
    return MatrixExponentialLaw(start, generator, -generator[:, 0], np.eye(len(start))[0])


def regularity(law: MatrixExponentialLaw) -> float:
    """∫ P(T > t)² dt, by Lyapunov's equation: 1 for a constant, 1/2 for an exponential time."""
    eye = np.eye(len(law.start))
    kronecker_sum = np.kron(law.generator, eye) + np.kron(eye, law.generator)
    return float(
        np.kron(law.start, law.start) @ np.linalg.solve(-kronecker_sum, np.kron(law.total, law.total))
    )
