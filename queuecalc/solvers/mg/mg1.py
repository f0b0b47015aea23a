"""M/G/1 with unlimited room: the Pollaczek–Khinchine formulas, and the chain at departures (Kendall 1951)."""

from contextlib import suppress
from decimal import Decimal
from fractions import Fraction
from typing import cast

from queuecalc.arithmetic.precision import Estimate, Value, dec, epsilon, precision, working
from queuecalc.arithmetic.real import ZERO, exp, log1p, one_minus_exp
from queuecalc.arithmetic.values import add, ball, compare, midpoint, minus, over, times
from queuecalc.distributions.discrete import Discrete
from queuecalc.distributions.gamma import Gamma
from queuecalc.distributions.law import FloatLaw, PoissonCounts
from queuecalc.errors import NumericalFailure, PastLimit
from queuecalc.lazy import cached_property
from queuecalc.markov.embedded import skip_free_weights
from queuecalc.model.queue import Queue
from queuecalc.numerics.quantile import NEAR, Mass, count_quantile, remembered_quantile
from queuecalc.solvers.identities import quantity
from queuecalc.solvers.mg.chain import overshoot
from queuecalc.solvers.mg.percentiles import far_percentile
from queuecalc.solvers.mg.poles import ConstantTimes, GammaTimes, PoleTimes, RationalTimes
from queuecalc.solvers.mg.renewal import InvertedTimes, RenewalTimes
from queuecalc.solvers.mg.takacs import DiscreteTimes
from queuecalc.solvers.protocols import (
    FLOW_MEASURES,
    LOAD_MEASURES,
    MeanWait,
    NumberLaw,
    SojournLaw,
    Solver,
    WaitLaw,
)

MAX_STATE = 8192
MAX_GAMMA_SHAPE = 4000
_TOO_FAR = (
    f"M/G/1 states are computed up to n = {MAX_STATE:,} for this law. "
    "Ask for a nearer state or a lower percentile; those of W and Wq have no such limit."
)
_TWO_MOMENT_MEASURES = LOAD_MEASURES | FLOW_MEASURES | {"L", "Lq", "L_arrival", "W", "Wq", "Wq_given_wait"}
_TWO_MOMENT_MEASURES |= {"p0", "p_wait", "busy_period", "idle_period", "residual_service"}


class MG1Solver(Solver[Queue], MeanWait, NumberLaw, WaitLaw, SojournLaw):
    """Wq = λE[S²]/(2(1 − ρ)). Arrivals, departures and time all see the same law."""

    route = "Pollaczek-Khinchine formulas"

    def is_shape_free(self, name: str) -> bool:
        return name in _TWO_MOMENT_MEASURES

    def is_costly(self, name: str) -> bool:
        law = self.queue.service
        if name != "percentiles":
            return False
        if isinstance(law, Gamma):
            return law.shape > (60 if law.shape.denominator == 1 else 15)
        if law.is_opaque:
            return law.rational() is None
        return law.is_costly and isinstance(law, FloatLaw) and len(law.breakpoints()) > 3000

    @property
    def p_wait(self) -> Value:
        return self.queue.rho

    @property
    def Wq(self) -> Value:
        return over(self.residual_service, 1 - self.queue.rho)

    @property
    def residual_service(self) -> Value:
        return times(self.queue.rho / (2 * self.queue.service_rate), self.queue.service.moment(2))

    @property
    def Wq_variance(self) -> Value:
        rho = self.queue.rho
        third = times(rho / (3 * (1 - rho) * self.queue.service_rate**2), self.queue.service.moment(3))
        return add(times(self.Wq, self.Wq), third)

    # A departure leaves behind those who arrived during its stay, which links counts to times.

    @property
    def L_variance(self) -> Value:
        return add(quantity(self, "L"), times(self.queue.arrival_rate**2, quantity(self, "W_variance")))

    @property
    def Lq_variance(self) -> Value:
        return add(self.Lq, times(self.queue.arrival_rate**2, self.Wq_variance))

    def _states(self, size: int) -> tuple[list[Decimal], PoissonCounts]:
        size = max(16, 1 << (size - 1).bit_length()) if size < 256 else -(-size // 256) * 256
        known: dict[int, tuple[list[Decimal], PoissonCounts]] = self.memo.setdefault("states", {})
        if precision() not in known or len(known[precision()][0]) < size:
            if size > MAX_STATE:
                raise PastLimit(_TOO_FAR)
            size = min(MAX_STATE, max(size, 2 * len(known[precision()][0]) if precision() in known else 0))
            counts = self.queue.service.count_table(dec(self.queue.rho), size)
            known[precision()] = skip_free_weights(counts.exactly[0], counts.more_than, size), counts
        return known[precision()]

    @cached_property
    def _geometric_from(self) -> tuple[int, Decimal] | None:
        """The state from which the law falls at its limiting rate to the working precision, and that rate."""
        longest = self.queue.service.longest
        for size in (256, 1024, 4096) if self._poles or longest else ():
            weights = self._states(size)[0]
            if self._poles:
                growth, span = self._poles.decay() / dec(self.queue.rho), 4
            elif longest and 16 * longest < size:
                # Past the reach of one service, a run of equal ratios goes on for ever.
                growth, span = weights[size - 2] / weights[size - 1] - 1, size // 2
            else:
                continue
            steps = (weights[n - 1] / weights[n] / (1 + growth) for n in range(size - span, size))
            if all(abs(step - 1) < 1000 * epsilon() for step in steps):
                return size - 1, log1p(growth)
        return None

    def time_average(self, low: int, high: int | None) -> Value:
        rho = self.queue.rho
        if high == 0 or (low == 1 and high is None):
            return 1 - rho if high == 0 else rho
        if (
            max(low, high or 0) > 256
            and self._geometric_from
            and max(low, high or 0) > self._geometric_from[0]
        ):
            start, decay = self._geometric_from
            if low < start:
                return add(self.time_average(low, start - 1), self.time_average(start, high))
            tail = (
                dec(1 - rho)
                * self._states(start + 1)[0][start]
                * exp(-decay * (low - start))
                / one_minus_exp(decay)
            )
            return tail if high is None else tail * one_minus_exp(decay * (high - low + 1))
        if high is not None:
            return dec(1 - rho) * sum(self._states(high + 1)[0][low : high + 1], ZERO)
        return overshoot(*self._states(low), low)

    def count_percentile(self, subject: str, share: Fraction, mass: Mass) -> Value:
        if self._poles:
            return count_quantile(mass, share, None)
        if 1 - share < 1e-6 and not self.queue.service.longest and midpoint(mass(NEAR, None)) > 1 - share:
            # So small a tail is beyond floats. But a departure leaves those who came during its stay, and
            # in this time more than MAX_STATE come with a chance of over 0.98.
            with working(20, 3), suppress(NumericalFailure):
                time = (MAX_STATE + 200) / self.queue.arrival_rate
                if compare(times(Fraction("0.98"), self.sojourn_tail(time)), 1 - share) == 1:
                    raise PastLimit(_TOO_FAR)
        return far_percentile(self, subject, share, mass, MAX_STATE)

    @cached_property
    def _poles(self) -> PoleTimes | None:
        law, rho = self.queue.service, self.queue.rho
        if law.is_constant:
            return ConstantTimes(rho)
        if isinstance(law, Gamma):
            return GammaTimes(rho, law.shape) if law.shape <= MAX_GAMMA_SHAPE else None
        return RationalTimes(rho, law) if law.rational() else None

    def _time(self, name: str, t: Fraction) -> Value:
        """A tail, density or distribution function at t > 0. It needs the law only up to t."""
        law, rho, t = self.queue.service, self.queue.rho, t * self.queue.service_rate
        if self._poles:
            return cast(Value, getattr(self._poles, name)(t))
        law, known = law.discrete_up_to(t) or law, self.memo.setdefault("times", {})
        if law not in known:
            if isinstance(law, Discrete):
                known[law] = DiscreteTimes(rho, law)
            else:
                known[law] = RenewalTimes(rho, law) if isinstance(law, FloatLaw) else InvertedTimes(rho, law)
        return cast(Value, getattr(known[law], name)(t))

    def wait_tail(self, t: Fraction) -> Value:
        return self._time("wait_tail", t) if t else self.queue.rho

    def wait_density(self, t: Fraction) -> Value:
        mu, rho = self.queue.service_rate, self.queue.rho
        at_zero = times(rho * (1 - rho), minus(1, self.queue.service.atom(Fraction(0))))
        return times(mu, self._time("wait_density", t) if t else at_zero)

    def sojourn_tail(self, t: Fraction) -> Value:
        law, scaled = self.queue.service, t * self.queue.service_rate
        if scaled <= law.shortest:
            return minus(1, times(1 - self.queue.rho, law.atom(scaled)))
        return self._time("sojourn_tail", t)

    def sojourn_density(self, t: Fraction) -> Value:
        law, mu, rho = self.queue.service, self.queue.service_rate, self.queue.rho
        if t * mu <= law.shortest:
            after_atom = times(law.atom(t * mu), self.wait_density(Fraction(0)))
            return add(after_atom, times(mu * (1 - rho), law.density(t * mu)))
        return times(mu, self._time("sojourn_density", t))

    def _sharpest(self, complement: Value, name: str, t: Fraction) -> Value:
        """A small probability from floats is better had directly than as 1 minus its tail."""
        if (
            isinstance(complement, Estimate)
            and t
            and complement.value < 0.5
            and complement.error > complement.value / 10**9
        ):
            direct = ball(self._time(name, t))
            return min(complement, direct, key=lambda estimate: estimate.error)
        return complement

    def wait_cdf(self, t: Fraction) -> Value:
        return self._sharpest(super().wait_cdf(t), "wait_cdf", t)

    def sojourn_cdf(self, t: Fraction) -> Value:
        law, scaled = self.queue.service, t * self.queue.service_rate
        if scaled <= law.shortest:
            return times(1 - self.queue.rho, law.atom(scaled))
        return self._sharpest(super().sojourn_cdf(t), "sojourn_cdf", t)

    def _quantile(self, share: Fraction, in_system: bool) -> Value | None:
        """For a discrete law, whose times are atoms of W."""
        law, mu = self.queue.service, self.queue.service_rate
        if law.is_constant or not law.discrete_up_to(Fraction(0)):
            return None

        def nearest_jump(t: Fraction) -> Fraction:
            atoms = law.discrete_up_to(t * mu)
            return atoms.nearest(t * mu) / mu if in_system and isinstance(atoms, Discrete) else Fraction(0)

        sides = (self.sojourn_tail, self.sojourn_cdf) if in_system else (self.wait_tail, self.wait_cdf)
        mean = midpoint(quantity(self, name := "W" if in_system else "Wq_given_wait"))
        # In light traffic a percentile of W is that of the service time, and it is never less.
        least = midpoint(over(law.quantile(share), mu)) if in_system else ZERO
        guess = max(least, mean if mean.is_finite() else dec(1 / mu))
        return remembered_quantile(self.memo, name, sides, share, lambda: guess, nearest_jump)

    def wait_quantile(self, share: Fraction) -> Value | None:
        return self._quantile(share, False)

    def sojourn_quantile(self, share: Fraction) -> Value | None:
        law = self.queue.service
        if compare(times(self.queue.slack, law.atom(law.shortest)), share) in (0, 1):
            return law.shortest / self.queue.service_rate
        return self._quantile(share, True)
