"""Times that are known by their transforms: tails, densities and percentiles with only their sure digits.

Floats come first. Where they give too few digits and every law is smooth, Euler summation in mpmath gives
any number (Abate and Whitt 2006, A Unified Framework for Numerically Inverting Laplace Transforms).
"""

import math
from abc import abstractmethod
from collections.abc import Callable, Sequence
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction
from functools import partial
from itertools import accumulate
from typing import Any, NamedTuple, Protocol

from queuecalc.arithmetic.floats import Complexes, np
from queuecalc.arithmetic.precision import Estimate, Value, mp, precision, target, working
from queuecalc.arithmetic.real import from_mp, to_mp
from queuecalc.arithmetic.values import is_zero, midpoint, minus, over, times, total
from queuecalc.distributions.discrete import Discrete
from queuecalc.distributions.gamma import EXPONENTIAL
from queuecalc.distributions.law import Law
from queuecalc.distributions.spectrum import arithmetic_of, needs_quadrature, smoothness, transform
from queuecalc.errors import BeyondMethod, NumericalFailure
from queuecalc.lazy import cached_property
from queuecalc.model.queue import Queue
from queuecalc.numerics.fourier import DAMPING, NO_DIGITS, Turns, frequencies, harmonics, invert, is_good
from queuecalc.numerics.quantile import remembered_quantile
from queuecalc.solvers.identities import quantity
from queuecalc.solvers.protocols import SojournLaw, Solver, WaitLaw

TAIL, CDF, DENSITY = "survival", "cdf", "density"
_MOST_STAGES = 100
# The digits that may go on cancellation in a far tail, before it is given only as a bound.
_MOST_LOST = 600


class Time(Protocol):
    """The law of a time. `side` is TAIL, CDF or DENSITY. Unless `is_fine`, an `Estimate` will do."""

    def at(self, side: str, t: Fraction, is_fine: bool) -> Value: ...

    def atom(self, t: Fraction) -> Value: ...


class Known(NamedTuple):
    """A time with this law and mean; with a mean of 0, no time at all."""

    law: Law
    mean: Fraction

    def at(self, side: str, t: Fraction, is_fine: bool) -> Value:
        if not self.mean:
            return int(side == CDF)
        if is_fine and t and self.law.is_opaque and self.law.rational():
            return Inverse(partial(transform, *self), [self], Fraction(1)).at(side, t, True)
        if self.law.is_opaque and not self.law.rational() and t > 4 * self.mean and not self.nearest(t):
            # The law itself would spend seconds on the digits of a tail that hardly counts here.
            return Inverse(partial(transform, *self), [self], Fraction(1), jumps=True).at(side, t, False)
        value: Value = getattr(self.law, side)(t / self.mean)
        return over(value, self.mean) if side == DENSITY else value

    def nearest(self, t: Fraction) -> Fraction:
        """The atom nearest to t; 0 if there is none."""
        atoms = self.mean and self.law.discrete_up_to(t / self.mean)
        return atoms.nearest(t / self.mean) * self.mean if isinstance(atoms, Discrete) else Fraction(0)

    def atom(self, t: Fraction) -> Value:
        if self.law.is_opaque and not self.law.rational() and t and self.mean:
            raise BeyondMethod("a transform does not show its atoms. Ask for a range, with < or >.")
        return self.law.atom(t / self.mean) if self.mean else int(not t)


NO_TIME = Known(EXPONENTIAL, Fraction(0))


class Inverse:
    """A time above 0, by its transform at an array (see `distributions.spectrum`). It is worth keeping.

    `parts` are the laws that go into it. The transform may lose digits as 1/`slack`. The time is never below
    `shortest`, and has no atom unless it `jumps`. Up to `repeats` of its parts may follow one another.
    """

    # A transform that finds itself ill-conditioned raises this factor on its rounding error.
    loss = 1.0
    # The most that the real part of its argument should be, for its conditioning.
    rightmost = math.inf
    # An odd factor on the period keeps its arguments off the round numbers where it is 0/0.
    stretch = 1.0

    def __init__(
        self,
        transform: Callable[[Any], Any],
        parts: Sequence[Known],
        slack: Fraction | Decimal,
        shortest: Fraction = Fraction(0),
        jumps: bool = False,
        repeats: int = 1,
    ) -> None:
        self.repeats = repeats
        self.transform, self.parts, self.shortest, self.jumps = transform, set(parts), shortest, jumps
        self._is_costly = any(needs_quadrature(law) or law.is_opaque for law, _ in parts)
        self._noise = (8e-15 if self._is_costly else 2e-15) / max(float(slack), 1e-200)
        self._values: dict[float, Complexes] = {}

    def atom(self, t: Fraction) -> Value:
        if self.jumps and t and t >= self.shortest:
            raise BeyondMethod("a transform does not show its atoms. Ask for a range, with < or >.")
        return 0

    def at(self, side: str, t: Fraction, is_fine: bool) -> Value:
        if t < self.shortest or (t == self.shortest and side != DENSITY and not (self.jumps and t)):
            return int(side == TAIL)
        if not t:
            raise BeyondMethod("the inversion does not reach t = 0. Ask for a time just above it.")
        rough = NO_DIGITS
        with np.errstate(all="ignore"), suppress(NumericalFailure):
            rough = self._in_floats(side, t) if 1e-150 < t < 1e150 and self._noise < 1e-4 else rough
        if not is_fine or self._stages > _MOST_STAGES or precision() > 4 * target() + _MOST_LOST:
            return rough
        fine = self._by_euler(side, t)
        # The two routes share nothing but the transform.
        return fine if abs(fine - rough.value) <= 2 * rough.error else rough

    @staticmethod
    def _of_side(side: str, s: Any, values: Any) -> Any:
        return values if side == DENSITY else (values if side == CDF else 1 - values) / s

    @cached_property
    def _stages(self) -> float:
        return self.repeats * max(smoothness(law) or math.inf for law, _ in self.parts)

    @cached_property
    def _turns(self) -> Turns:
        """The periods with which the law may repeat itself, in a way that only high frequencies show."""
        delays, periods = [], []
        for law, mean in self.parts:
            if isinstance(law, Discrete) and not needs_quadrature(law):
                delays += [mean * tick / law.mean_ticks for tick in law.ticks if tick]
            elif law.is_opaque:
                periods += [period * float(mean) for period in law.turns().periods]
            elif midpoint(law.scv) < 0.1:
                periods.append(float(mean))
        step = Turns.step_of(delays)
        return Turns(tuple({*periods, *map(float, delays), *[float(step or 0)] * bool(step)}), step)

    def _spectrum(self, period: float, size: int) -> Complexes:
        known = self._values.get(period, np.zeros(0, complex))
        if len(known) < size:
            known = self._values[period] = np.append(
                known, self.transform(frequencies(period, size)[len(known) :])
            )
        return known[:size]

    def _in_floats(self, side: str, t: Fraction) -> Estimate:
        time, best = float(t), NO_DIGITS
        period = self.stretch * 2.0 ** math.ceil(math.log2(max(4 * time, DAMPING / self.rightmost)))
        for size in (512, 1024, 4096) if self._is_costly else (512, 2048, 8192, 32768, 131072):
            s, values = frequencies(period, size), self._spectrum(period, size)
            at_kink = side != DENSITY and not self.jumps and self._turns.is_lone_kink(t, period / size)
            value, error = invert(self._of_side(side, s, values), period, time, at_kink)
            error += self._unseen(side, period, size, time)
            # Rounding in the transform, and what later periods leak, as a share of 1 or of a typical density.
            floor = self._noise * self.loss * math.exp(DAMPING * time / period) + 2 * math.exp(-DAMPING)
            if any(law.is_opaque for law, _ in self.parts):
                floor *= 1 + period / DAMPING / float(min(mean for _, mean in self.parts))
            rounding = floor * (DAMPING / period * (1 + abs(values).sum() / 32) if side == DENSITY else 1)
            if not math.isfinite(value + error):
                break
            best = min(best, Estimate(Decimal(value), Decimal(error + rounding)), key=lambda x: x.error)
            if error < rounding or is_good(best, min(target() + 2, 9)):
                break
        return best

    def _unseen(self, side: str, period: float, size: int, time: float) -> float:
        """How far a pattern too fine for `size` terms may move the value."""
        resolution, turns = period / size, self._turns
        if not any(needs_quadrature(law) for law, _ in self.parts):
            return harmonics(lambda s: self._of_side(side, s, self.transform(s)), turns, period, size, time)
        stepped = [
            mean
            for law, mean in self.parts
            if needs_quadrature(law) and (law.has_atoms or isinstance(law, Discrete))
        ]
        if not (means := [*map(float, stepped), *(c for c in turns.periods if c < 4 * resolution)]):
            return 0
        # Steps this close leave a sawtooth in the tail if they are atoms, and otherwise in the density.
        density = abs(invert(self._spectrum(period, size), period, time)[0])
        share = 1 if self.jumps else min(1, resolution / min(means))
        return density * share * (1 if side == DENSITY else resolution)

    def _by_euler(self, side: str, t: Fraction) -> Decimal:
        """A law of more stages rings for longer, so more terms are summed before the averaging starts."""
        m = 17 * precision() // 10 + 2
        direct = math.ceil(m * max(1, self._stages / 6))
        with working(m + 5):
            ctx, time = mp(), to_mp(t)
            shift = m * ctx.ln10 / 3
            s = np.array([ctx.mpc(shift, ctx.pi * k) / time for k in range(direct + m + 1)])
            values = self._of_side(side, s, self.transform(s))
            last = [*accumulate(math.comb(m, k) for k in range(m))][::-1]
            weights = [2 ** (m - 1), *[2**m] * direct, *last]
            series = ctx.fdot(
                (w * (-1) ** k, x.real) for k, (w, x) in enumerate(zip(weights, values, strict=True))
            )
            result = from_mp(series * ctx.exp(shift) / 2**m / time)
        return +result


class Mixed(NamedTuple):
    """A time that is each of some others with a chance."""

    terms: Sequence[tuple[Value, Time]]

    def at(self, side: str, t: Fraction, is_fine: bool) -> Value:
        return total(times(p, x.at(side, t, is_fine)) for p, x in self.terms if not is_zero(p))

    def atom(self, t: Fraction) -> Value:
        return total(times(p, x.atom(t)) for p, x in self.terms if not is_zero(p))


class Shifted(NamedTuple):
    """A time after a constant one."""

    time: Time
    delay: Fraction

    def at(self, side: str, t: Fraction, is_fine: bool) -> Value:
        return int(side == TAIL) if t < self.delay else self.time.at(side, t - self.delay, is_fine)

    def atom(self, t: Fraction) -> Value:
        return 0 if t < self.delay else self.time.atom(t - self.delay)


def at_zero(law: Law) -> Value:
    """P(T = 0)."""
    return law.atom(Fraction(0))


def beyond_zero(zero: Value, whole: Callable[[Any], Any], make: Callable[[Any], Inverse]) -> Time:
    """A time that is 0 with the chance `zero`, from its `whole` transform. `make` inverts the rest."""
    if is_zero(zero):
        return make(whole)

    def rest(s: Any) -> Any:
        share = arithmetic_of(s)(midpoint(zero))
        return (whole(s) - share) / (1 - share)

    inverse = make(rest)
    inverse.loss = 1 / max(float(midpoint(minus(1, zero))), 1e-200)
    return Mixed([(zero, NO_TIME), (minus(1, zero), inverse)])


def may_jump(law: Law) -> bool:
    """Whether it may have an atom above 0."""
    return isinstance(law, Discrete) or law.has_atoms or (law.is_opaque and not law.rational())


class TransformTimes(Solver[Queue], WaitLaw, SojournLaw):
    """The laws of Wq and W, for a solver that gives each as a `Time`."""

    @abstractmethod
    def time(self, subject: str) -> Time:
        """That of `Wq` or of `W`."""

    @cached_property
    def _times(self) -> dict[str, Time]:
        return {}

    def _time(self, subject: str) -> Time:
        if subject not in self._times:
            self._times[subject] = self.time(subject)
        return self._times[subject]

    def nearest_atom(self, subject: str, t: Fraction) -> Fraction:
        """Where a percentile near t might rest, if anywhere."""
        return Fraction(0)

    def time_atom(self, subject: str, t: Fraction) -> Value:
        return self._time(subject).atom(t)

    def _sharpest(self, compute: Callable[[bool], Value]) -> Value:
        value = compute(False)
        if isinstance(value, Estimate) and not is_good(value, target()):
            value = compute(True)
        if isinstance(value, Estimate) and value.error > Decimal("1e-4") and not is_good(value, 1):
            raise BeyondMethod("the inversion of its transform gives no sure digit here.")
        return value

    def _side(self, subject: str, side: str, t: Fraction) -> Value:
        return self._sharpest(partial(self._time(subject).at, side, t))

    def _quantile(self, subject: str, share: Fraction) -> Value:
        law, nearest = self._time(subject), partial(self.nearest_atom, subject)

        def guess() -> Decimal:
            mean = midpoint(quantity(self, subject))
            return mean if mean.is_finite() and mean else midpoint(1 / self.queue.service_rate)

        def search(is_fine: bool) -> Value:
            sides = [partial(law.at, side, is_fine=is_fine) for side in (TAIL, CDF)]
            return remembered_quantile(self.memo, subject, sides, share, guess, nearest)

        return self._sharpest(search)

    def wait_tail(self, t: Fraction) -> Value:
        return self._side("Wq", TAIL, t)

    def wait_cdf(self, t: Fraction) -> Value:
        return self._side("Wq", CDF, t)

    def wait_density(self, t: Fraction) -> Value:
        return self._side("Wq", DENSITY, t)

    def wait_quantile(self, share: Fraction) -> Value:
        return self._quantile("Wq", share)

    def sojourn_tail(self, t: Fraction) -> Value:
        return self._side("W", TAIL, t)

    def sojourn_cdf(self, t: Fraction) -> Value:
        return self._side("W", CDF, t)

    def sojourn_density(self, t: Fraction) -> Value:
        return self._side("W", DENSITY, t)

    def sojourn_quantile(self, share: Fraction) -> Value:
        return self._quantile("W", share)
