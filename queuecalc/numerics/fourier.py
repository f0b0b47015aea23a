"""Laplace inversion along a vertical line, with an error bound that notices kinks and jumps.

f(t) is the Fourier series of e^(−at)·f(t) over a period well beyond t (Abate and Whitt 1992, The
Fourier-Series Method for Inverting Transforms of Probability Distributions), under a smooth filter, so that
roughness elsewhere does not reach t. The error is judged from the modulus of the complex sum over the
last octave of frequencies. Unlike the real part, it does not vanish by chance, or at the middle of a jump.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction
from functools import cache
from typing import Any, NamedTuple

from queuecalc.arithmetic.floats import Complexes, Floats, np
from queuecalc.arithmetic.precision import Estimate, mp, target, tick, working
from queuecalc.arithmetic.real import INFINITY, ZERO, from_mp, to_mp

# a·period: later periods leak in at e^(−32), and rounding grows by e^8 at a quarter of the period.
DAMPING = 32.0
NO_DIGITS = Estimate(ZERO, INFINITY)


def fade(x: Floats) -> Floats:
    """1 up to 0, then smoothly down to 0 at 1."""
    result = (x < 0.5).astype(float)
    inside = (x > 0) & (x < 1)
    result[inside] = [math.erfc(12 * v - 6) / 2 for v in x[inside].tolist()]
    return result


@cache
def _filter(size: int) -> Floats:
    weights = fade(np.arange(size) / size)
    weights[0] /= 2
    return weights


def frequencies(period: float, size: int) -> Complexes:
    """The points at which `invert` wants the transform."""
    return np.asarray((DAMPING + 2j * np.pi * np.arange(size)) / period)


def invert(values: Complexes, period: float, t: float, at_kink: bool = False) -> tuple[float, float]:
    """f(t), and a bound on its error apart from the leak of later periods.

    `at_kink` says that any kink near t is exactly at t. A cluster of kinks around t looks the same from here.
    """
    size = len(values)
    terms = values * np.exp(frequencies(period, size) * t) * (2 / period)
    fine, middle, coarse = (terms[:n] @ _filter(n) for n in (size, size // 2, size // 4))
    rounding = 4e-15 * float((np.abs(terms) * np.sqrt(1 + np.arange(size) / 4)) @ _filter(size))
    # At a kink the error falls as 1/size, and the second candidate extrapolates that away.
    candidates = [(fine, fine - middle), (2 * fine - middle, 2 * fine - 3 * middle + coarse)]
    value, change = min(candidates[: 1 + at_kink], key=lambda candidate: abs(candidate[1]))
    return float(value.real), 4 * float(abs(change)) + rounding


def kink_error(kinks: Complexes, order: int, period: float, t: float) -> float:
    """The most that `invert` can miss of f, where f*(s) = m*(s)/s^order and `kinks` is the transform of |m|.

    With Ω the highest frequency, the filter misses at most (2/Ω)^(order − 1)·exp(−(Ωu/24)²)/(2·order − 2)
    of a unit kink at a distance u. The sum over all kinks has no cancellation, so no pattern can hide in it.
    """
    size = len(kinks)
    bell = np.exp(-((12 * np.arange(size) / size) ** 2))
    bell[0] /= 2
    near = (kinks * np.exp(frequencies(period, size) * t) @ bell).real * 24 / math.sqrt(math.pi) / size
    return float(abs(near) * (period / math.pi / size) ** (order - 1) / (2 * order - 2))


def exponential_sums(x: Floats, weights: Floats, period: float, size: int) -> Complexes:
    """Σ weight·e^(−2πikx/period) for k < size: FFTs of a grid, with a Taylor series for the offsets."""
    cells = 4 * size
    position = x / period * cells
    cell = np.rint(position).astype(np.int64)
    offset, turn = position - cell, -2j * np.pi * np.arange(size) / cells
    total, factor = np.zeros(size, complex), np.ones(size, complex)
    for power in range(1, 17):
        tick()
        total += factor * np.fft.rfft(np.bincount(cell, weights, cells))[:size]
        weights, factor = weights * offset, factor * turn / power
    return total


def is_good(estimate: Estimate, digits: int | None = None) -> bool:
    """Whether an estimate has the digits asked, or as many as floats are likely to give."""
    return estimate.error <= abs(estimate.value).scaleb(-(digits or min(target(), 8)) - 1)


class Turns(NamedTuple):
    """The periods with which a law may repeat itself, and the step of a lattice that holds all its delays.

    The transform of such a law dies away and comes back at 2π/period, perhaps past every frequency summed.
    """

    periods: tuple[float, ...] = ()
    step: Fraction | None = None

    @classmethod
    def of(cls, transform: Callable[[Any], Any], delays: list[Fraction]) -> "Turns":
        """From the delays, and from where the transform is seen to come back most, as near a lattice."""
        step = cls.step_of(delays)
        periods = {*delays, *([step] if step else ())}
        with np.errstate(all="ignore"), suppress(NotImplementedError):
            sizes = np.nan_to_num(np.abs(transform(1 + 1j * np.arange(1, 2**16))))
            rises = sizes - np.minimum.accumulate(sizes)
            if rises.max() > 1e-13:
                periods.add(Fraction(2 * math.pi / (1 + int(rises.argmax()))))
        return cls(tuple(float(c) for c in sorted(periods) if 1e-14 < c < 1e200), step)

    @staticmethod
    def step_of(delays: list[Fraction]) -> Fraction | None:
        """The longest step of which every delay is a multiple."""
        unit = math.lcm(*(c.denominator for c in delays))
        return Fraction(math.gcd(*(int(c * unit) for c in delays)), unit) if delays else None

    def beyond(self, frequency: float) -> list[float]:
        """The first harmonics that lie above `frequency`."""
        return [2 * math.pi / c for c in self.periods if c * frequency < 2 * math.pi]

    def is_lone_kink(self, t: Fraction, resolution: float) -> bool:
        """Whether t is on the lattice, and its neighbours there are well resolved."""
        return self.step is not None and self.step > 16 * resolution and not t % self.step


def harmonics(function: Callable[[Any], Any], turns: Turns, period: float, size: int, t: float) -> float:
    """How far f may swing at t with the periods that are too short for `size` terms."""
    total, steps = 0.0, np.arange(1 - size, size)
    for centre in turns.beyond(math.pi * size / period / 2):
        points = (DAMPING + 2j * np.pi * steps) / period
        # A band that reaches down to 0 would take in f itself.
        weights = np.exp(-((6 * steps / min(size, centre * period / 2 / np.pi)) ** 2))
        total += 8 / period * abs(function(points + 1j * centre) * np.exp(points * t) @ weights)
    return total


class TransformInverter:
    """The inverse of a transform known only right of the axis. It takes an mpmath number, or an array."""

    def __init__(self, function: Callable[[Any], Any], turns: Turns, rises: bool = False) -> None:
        self._function, self._turns, self._rises = function, turns, rises
        self._values: dict[float, list[complex]] = {}

    def at(self, t: Fraction) -> Estimate:
        """The value at t > 0."""
        if not 1e-200 < t < 1e200:
            return NO_DIGITS
        period, best = 2.0 ** math.ceil(math.log2(4 * t)), NO_DIGITS
        values = self._values.setdefault(period, [])
        for size in (1024, 2048, 4096, 8192, 16384):
            with working(24 + 2 * max(0, int(math.log10(period)))):
                while len(values) < size:
                    values += self._octave(frequencies(period, max(16, 2 * len(values)))[len(values) :])
                error = harmonics(self._band, self._turns, period, size, float(t))
            at_kink = self._turns.is_lone_kink(t, period / size)
            value, change = invert(np.array(values[:size]), period, float(t), at_kink)
            error += change
            leak = 1e-13 * (abs(value) + abs(values[0]) * DAMPING / period)
            if self._rises:
                # A distribution function may be far larger a period later; it is never above 1.
                later = abs(complex(self._function(mp().mpc(0.25 / period)))) / period
                leak = math.exp(-DAMPING) * min(1, later) + 1e-13 * abs(value)
            best = Estimate(Decimal(value), Decimal(error + leak))
            if is_good(best):
                return best
            if abs(value) < 1e-5 and error < 1e-9:
                break
        if is_good(best, 6) or best.error > Decimal("1e-9"):
            return best
        return min(best, self._far_tail(t), key=lambda estimate: estimate.error)

    def _octave(self, points: Complexes) -> list[complex]:
        """The transform at a run of points: in floats, if at a few of them that loses nothing."""

        def precise(s: complex) -> complex:
            return complex(self._function(mp().mpc(s)))

        if len(points) > 16:
            with np.errstate(all="ignore"), suppress(NotImplementedError):
                values = self._function(points)
                # The rounding of a delay's phase grows with the frequency, but mostly cancels in the sum.
                noise = 1e-15 * len(points) * np.abs(values).mean()
                probes = [0, *range(len(points) - 1, 0, -len(points) // 7)]
                if all(abs(values[i] - precise(points[i])) < noise for i in probes):
                    return list(values)
        return list(map(precise, points.tolist()))

    def _band(self, points: Complexes) -> Any:
        with np.errstate(all="ignore"), suppress(NotImplementedError):
            if np.isfinite(values := self._function(points)).all():
                return values
        return np.array([complex(self._function(mp().mpc(s))) for s in points])

    def _far_tail(self, t: Fraction) -> Estimate:
        """A value too small for floats, by the same filtered series at rising precision."""
        previous = result = NO_DIGITS
        for digits in (30, 55, 80, 130):
            with working(digits + 20 + digits * self._rises):
                value, error = self._precise(t, digits)
            if previous is not NO_DIGITS:
                result = Estimate(value, error + 2 * abs(value - previous.value))
            # An error far above the rounding comes from a jump or a kink, where precision gains little.
            is_rough = error.adjusted() > 10 - digits and 10 * error > min(abs(value), previous.error)
            if is_good(result) or is_rough:
                break
            previous = Estimate(value, error)
        return result

    def _precise(self, t: Fraction, digits: int) -> Estimate:
        """The series over a period of 2t, and what its last octave and the harmonics past it may add."""
        ctx, time, depth = mp(), to_mp(t), 2.3 * digits
        # What leaks from later periods is small beside a falling function, but not a rising one.
        shift, size = ctx.mpf(depth / 2 if self._rises else 12 + digits / 10), 2 * int(4 * depth)
        weights = [ctx.erfc(ctx.sqrt(depth) * (2 * k - size) / size) / 2 for k in range(size)]
        weights[0] /= 2

        def terms(steps: range) -> list[Any]:
            return [(-1) ** (k % 2) * self._function(ctx.mpc(shift, ctx.pi * k) / time) for k in steps]

        series = terms(range(size))
        total = ctx.fdot(weights, series)
        error = abs(total - ctx.fdot(weights[::2], series))
        for centre in self._turns.beyond(math.pi * size / float(t) / 4):
            k, narrow = round(centre * float(t) / math.pi), weights[::4]
            sides = terms(range(k, k + len(narrow))), terms(range(k, k - len(narrow), -1))
            error += abs(sum(ctx.fdot(narrow, side) for side in sides))
        return Estimate(*(from_mp(x * ctx.exp(shift) / time) for x in (total, 4 * error)))
