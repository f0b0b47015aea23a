"""M/G/1 times in floats, for service laws with atoms, kinks or heavy tails.

In units of the mean service time, let k(x) = ρ·P(S > x) and z(x) = ρ·E[(S − x)⁺]. The tail G of the wait
solves the renewal equation G = z + k∗G, its density is w = (1 − ρ)(k + k∗k + …), and P(W > t) = G + w/ρ.

The first terms carry the jumps and kinks and are computed directly; the smoother rest is inverted from
its transform. G(t) depends on the law only up to t, so the law is faded out past t. That gives even a
heavy tail an exponential rate γ, and working with e^(γx)·G(x) keeps the digits of a tiny probability.
"""

import math
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from typing import Any, NamedTuple

from queuecalc.arithmetic.floats import Complexes, Floats, np
from queuecalc.arithmetic.precision import Estimate, Value, dec, tick
from queuecalc.arithmetic.real import exp, to_mp
from queuecalc.arithmetic.values import add, ball, midpoint, minus, times
from queuecalc.distributions.discrete import Discrete
from queuecalc.distributions.law import FloatLaw, Law
from queuecalc.lazy import cached_property
from queuecalc.numerics import fourier
from queuecalc.numerics.fourier import DAMPING, NO_DIGITS, TransformInverter, is_good
from queuecalc.numerics.quadrature import Panels

_SIZES = (1024, 4096, 16384, 65536, 262144)
_UNDERFLOW = 1e-280


class _Kinks(NamedTuple):
    """The roughest part of a transform: weight·(1 − B*)^waits·B*^services/s^order."""

    weight: float
    waits: int
    services: int
    order: int


class _Spectrum:
    """The transforms of z and k on a vertical line, for the law faded out from `horizon` to `end`."""

    def __init__(
        self, law: FloatLaw, rho: Fraction, horizon: float, end: float, tilted: bool, size: int
    ) -> None:
        self.law, self.rho, self.idle, self.horizon, self.end = law, float(rho), float(1 - rho), horizon, end
        self.period, self.rate, self.underflows = 4 * end, 0.0, False
        marks = [law.breakpoints(), np.linspace(0, end, size // 8 + 1), np.linspace(horizon, end, 9)]
        x, logs = self._nodes(marks)
        if tilted:
            self.rate = self._cramer_rate(x, logs)
            x, logs = self._nodes([*marks, np.arange(2000) * 4 / self.rate])
            self.rate = self._cramer_rate(x, logs)
            self.underflows &= logs[-1] + self.rate * x[-1] > -60
        damped = np.exp(logs + (self.rate - DAMPING / self.period) * x)
        self.s = fourier.frequencies(self.period, size) - self.rate
        self.z = fourier.exponential_sums(x, damped, self.period, size)
        self.k = self.rho - self.s * self.z
        self.renewal = 1 / (self.idle + self.s * self.z)

    def _nodes(self, marks: list[Any]) -> tuple[Floats, Floats]:
        """Quadrature nodes, and the logarithm of z times each weight."""
        panels = Panels(self.end, marks, 16 if len(marks[0]) < 3000 else 6)
        beyond = float(midpoint(self.law.stop_loss(Fraction(self.end))))
        excess = panels.onward(self.law.float_survival(panels.x), beyond).ravel()
        x = panels.x.ravel()
        weighted = (
            excess * panels.weights.ravel() * fourier.fade((x - self.horizon) / (self.end - self.horizon))
        )
        kept = (excess > _UNDERFLOW) & (weighted > 0)
        self.underflows = self.law.longest is None and beyond < _UNDERFLOW
        return x[kept], np.log(weighted[kept]) + math.log(self.rho)

    def _cramer_rate(self, x: Floats, logs: Floats) -> float:
        """γ with γ·z*(−γ) = 1 − ρ, by Newton's method on log γ, in which the equation is convex."""
        rate = min(self.idle / float(np.exp(logs).sum()), float(((700 - logs) / x).min()))
        for _ in range(200):
            tick()
            exponents = logs + rate * x
            terms = np.exp(exponents - exponents.max())
            gap = exponents.max() + math.log(terms.sum() * rate / self.idle)
            rate *= math.exp(-gap / (1 + rate * (terms @ x) / terms.sum()))
            if gap < 1e-13:
                break
        return rate

    @cached_property
    def _atoms(self) -> Complexes:
        """B* of the service times up to `end`, for a discrete law."""
        assert isinstance(self.law, Discrete)
        x, chances, _ = self.law.floats
        kept = x <= self.end
        damped = np.exp(np.log(chances[kept]) - self.s[0].real * x[kept])
        return fourier.exponential_sums(x[kept], damped, self.period, len(self.s))

    def _inverse(self, values: Complexes, kinks: _Kinks, t: float) -> tuple[float, float]:
        """`fourier.invert`, allowing for kinks at sums of service times, however fine their pattern."""
        value, error = fourier.invert(values, self.period, t)
        # Past sixteen services, every kink is in the sixteenth derivative or beyond.
        if isinstance(self.law, Discrete) and t < 16 * self.law.floats[0][-1]:
            either = 1 + self._atoms
            # Each further wait brings smoother kinks, which are smaller by this ratio.
            ratio = min(self.rho * self.period / math.pi / len(values), 0.5 / abs(either[0]))
            sizes = either**kinks.waits * self._atoms**kinks.services / (1 - ratio * either)
            error += kinks.weight * fourier.kink_error(sizes, kinks.order, self.period, t)
        return value, error

    def invert(self, values: Complexes, kinks: _Kinks, t: float, is_density: bool) -> Estimate:
        """The value at t of a transform on this line."""
        value, error = self._inverse(values, kinks, t)
        # What later periods can leak: e^(γx)·G(x) never exceeds 1, and an untilted rest never ρ.
        leak = 1.0 if self.rate else self.rho**2
        if is_density:
            # A service time multiplies the bound by B*(−γ) = 1 + γ/ρ, which is large in light traffic.
            leak *= (2 * self.idle + self.rate + 1 / self.end) * (1 + self.rate / self.rho)
            if not self.rate:
                # The renewal function of k is at most 5 + 4x, which bounds a density early in heavy traffic.
                leak = min(leak, self.idle * (5 + 20 * self.end) * (1 + 1 / self.end))
        error += 2 * math.exp(-DAMPING) * leak + abs(value) * (1e-12 + 1e-14 * self.rate * t)
        scale = exp(-Decimal(self.rate) * Decimal(t))
        if not math.isfinite(value + error) or (self.rate and self._misses_the_tail(t, scale)):
            return NO_DIGITS
        return Estimate(Decimal(value) * scale, Decimal(error) * scale)

    def invert_rising(self, values: Complexes, kinks: _Kinks, t: float) -> Estimate:
        """The same for a function that grows, on a line that is not tilted."""
        value, error = self._inverse(values, kinks, t)
        # The leak of a function that grows as fast as x³, judged from its size early in the period.
        error += 2e-10 * abs(values[0] * self.s[0])
        return Estimate(Decimal(value), Decimal(error)) if math.isfinite(value + error) else NO_DIGITS

    def _misses_the_tail(self, t: float, scale: Decimal) -> bool:
        """Whether a part of the law too small for floats would have mattered."""
        tail = midpoint(self.law.survival(Fraction(t)))
        return self.underflows or (0 < tail < _UNDERFLOW and tail > scale.scaleb(-30))


class RenewalTimes:
    """For a law with a known survival function."""

    def __init__(self, rho: Fraction, law: FloatLaw, most_terms: int = _SIZES[-1]) -> None:
        self._sizes = [size for size in _SIZES if size <= most_terms]
        self.rho, self.law, self._weight = rho, law, float((1 - rho) * rho**2)
        self._spectrum = lru_cache(maxsize=24)(lambda *key: _Spectrum(law, rho, *key))

    def _solve(
        self,
        t: Fraction,
        known: Value,
        rest: Callable[[_Spectrum], Complexes],
        kinks: _Kinks,
        is_density: bool,
    ) -> Estimate:
        """known + the inverse of rest, by the cheapest set-up that gives the digits."""
        if not (1e-150 < t < 1e150 and self.rho > 1e-150):
            return NO_DIGITS
        time, best = float(t), NO_DIGITS
        shared = 2 ** (math.ceil(2 * math.log2(time)) / 2)
        for horizon, end, tilted in ((shared, 1.5, False), (shared, 1.25, True), (time, 1.03, True)):
            previous = NO_DIGITS
            for size in self._sizes:
                with np.errstate(all="ignore"):
                    spectrum = self._spectrum(horizon, horizon * end, tilted, size)
                    latest = ball(add(known, spectrum.invert(rest(spectrum), kinks, time, is_density)))
                best = min(best, latest, key=lambda estimate: estimate.error)
                if is_good(best) or (size > 4096 and is_good(best, 7)):
                    return best
                if size > 4096 * (1 + 3 * tilted) and 3 * latest.error > previous.error:
                    break
                previous = latest
        return best

    def _rising(
        self, t: Fraction, known: Value, rest: Callable[[_Spectrum], Complexes], kinks: _Kinks
    ) -> Value:
        """(1 − ρ)(known + the inverse of rest), for a distribution function."""
        best = NO_DIGITS
        for size in self._sizes[:4] if 1e-150 < t < 1e150 else ():
            with np.errstate(all="ignore"):
                line = self._spectrum(float(t), 1.5 * float(t), False, size)
                best = ball(
                    add(known, line.invert_rising(rest(line) * line.renewal / line.s, kinks, float(t)))
                )
            if is_good(best):
                break
        return times(1 - self.rho, best)

    def wait_cdf(self, t: Fraction) -> Value:
        known = minus(1 + self.rho, times(self.rho, self.law.stop_loss(t)))
        return self._rising(t, known, lambda line: line.k**2, _Kinks(float(self.rho**2), 2, 0, 3))

    def sojourn_cdf(self, t: Fraction) -> Value:
        served, slack = self.law.cdf(t), self.rho * (t - self.law.shortest)
        kinks = _Kinks(float(self.rho), 1, 1, 2)
        inverted = self._rising(t, served, lambda line: line.k * (1 - line.s * line.k / line.rho), kinks)
        # Very early, the few who wait and still finish by t are within a known share of those who do not.
        plain = midpoint(times(1 - self.rho, served))
        bounded = Estimate(plain, 2 * plain * dec(slack) + plain.scaleb(-15)) if slack < 1 else NO_DIGITS
        return min(ball(inverted), bounded, key=lambda estimate: estimate.error)

    def _convolution(self, f: Callable[[Floats], Floats], t: Fraction) -> Estimate:
        """ρ·∫f(x)·P(S > t − x)dx, in two halves so that each end is resolved."""
        law, time = self.law, float(t)
        survival, marks, is_stepped = (
            law.float_survival,
            np.array(law.breakpoints()),
            isinstance(law, Discrete),
        )
        panels = Panels(time / 2, [marks, time - marks], 1 if is_stepped else 16)
        x = panels.x
        total = float((panels.weights * (f(x) * survival(time - x) + f(time - x) * survival(x))).sum())
        value = dec(self.rho) * Decimal(total)
        # Rounding moves each step a little, which counts where few pairs of services reach t.
        moved = 0.0
        if isinstance(law, Discrete):
            atoms, chances, _ = law.floats
            moved = 1e-15 * time * float(chances @ survival(time * (1 - 1e-15) - atoms))
        return Estimate(value, value.scaleb(-12) + dec(self.rho) * Decimal(moved))

    def _tail_start(self, t: Fraction) -> Value:
        return times(self.rho * (1 - self.rho), self.law.stop_loss(t))

    def _density_start(self, t: Fraction) -> Value:
        """The first two terms of w/ρ."""
        return times(1 - self.rho, add(self.law.survival(t), self._convolution(self.law.float_survival, t)))

    @staticmethod
    def _tail_rest(line: _Spectrum) -> Complexes:
        return line.z * (line.rho + line.idle * line.k) * line.renewal

    @staticmethod
    def _density_rest(line: _Spectrum) -> Complexes:
        return line.idle / line.rho * line.k**3 * line.renewal

    def wait_tail(self, t: Fraction) -> Value:
        return self._solve(t, self._tail_start(t), self._tail_rest, _Kinks(self._weight, 2, 0, 3), False)

    def wait_density(self, t: Fraction) -> Value:
        kinks = _Kinks(self._weight, 3, 0, 3)
        return times(self.rho, self._solve(t, self._density_start(t), self._density_rest, kinks, True))

    def sojourn_tail(self, t: Fraction) -> Value:
        known = add(self._tail_start(t), self._density_start(t))
        kinks = _Kinks(self._weight, 2, 1, 3)
        return self._solve(
            t, known, lambda line: self._tail_rest(line) + self._density_rest(line), kinks, True
        )

    def sojourn_density(self, t: Fraction) -> Value:
        law = self.law
        if isinstance(law, Discrete):
            # This term is exact, because the density jumps where t is the sum of two service times.
            second = ball(self.rho * law.second_spans(t))
        else:
            second = self._convolution(law.float_density, t)
            # The innermost panel is too wide for a density that is infinite at 0.
            inner = abs(midpoint(law.cdf(min(t, Fraction(1)) / 2**59)) - midpoint(law.atom(Fraction(0))))
            second = Estimate(second.value, second.error + second.value * inner)
            second = ball(add(second, times(self.rho, law.missed_by_floats(t))))
        known = times(1 - self.rho, add(law.density(t), second))
        return self._solve(
            t,
            known,
            lambda line: line.idle * line.k**2 * (1 - line.s * line.k / line.rho) * line.renewal,
            _Kinks(self._weight, 2, 1, 2),
            True,
        )


class InvertedTimes:
    """For a law known only by its transform."""

    def __init__(self, rho: Fraction, law: Law) -> None:
        turns = law.turns()

        def inverter(
            function: Callable[[Any, Any, Any], Any], rises: bool = False
        ) -> Callable[[Fraction], Value]:
            def transform(s: Any) -> Any:
                number = float if isinstance(s, np.ndarray) else to_mp
                service = law.at_complex(s)
                # The transform of the wait, less its atom at 0, is (1 − ρ)·k/(1 − k).
                k, idle = number(rho) * (1 - service) / s, number(1 - rho)
                return function(s, (idle, idle * k / (1 - k)), service)

            return TransformInverter(transform, turns, rises).at

        self.wait_cdf = inverter(lambda s, wait, _: sum(wait) / s, rises=True)
        self.sojourn_cdf = inverter(lambda s, wait, service: sum(wait) * service / s, rises=True)
        self.wait_tail = inverter(lambda s, wait, _: (1 - sum(wait)) / s)
        self.sojourn_tail = inverter(lambda s, wait, service: (1 - sum(wait) * service) / s)
        self.wait_density = inverter(lambda s, wait, _: wait[1])
        self.sojourn_density = inverter(lambda s, wait, service: sum(wait) * service)
