"""Any other stable G/G/m queue with unlimited room, approximately. An error here is a band, not a bound."""

import math
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction
from typing import cast

from queuecalc.arithmetic.floats import np
from queuecalc.arithmetic.precision import Estimate, Value, dec, working
from queuecalc.arithmetic.real import INFINITY, ONE, ZERO, exp, log
from queuecalc.arithmetic.text import brief
from queuecalc.arithmetic.values import add, ball, midpoint, over, times
from queuecalc.errors import Note, NumericalFailure
from queuecalc.lazy import cached_property
from queuecalc.model.measures import COUNTS, Measure
from queuecalc.model.queue import Queue
from queuecalc.numerics.quantile import count_quantile
from queuecalc.numerics.roots import bisect
from queuecalc.solvers.approximate.counts import Counts
from queuecalc.solvers.approximate.heavy_tails import wait_indexes
from queuecalc.solvers.approximate.scaling import Scaling
from queuecalc.solvers.evaluate import evaluate
from queuecalc.solvers.identities import quantity
from queuecalc.solvers.protocols import (
    FLOW_MEASURES,
    LOAD_MEASURES,
    ArrivalLaw,
    Direct,
    Means,
    NumberLaw,
    SojournLaw,
    Solver,
    WaitLaw,
)

# The band, in log Wq, that is left when the method sees no error of its own.
_LEAST_BAND = 0.025
_WIDEST_BAND = 1e8
# What the guessed shape of the law of the number adds to that.
_SHAPE_BAND = 0.25


def _banded(value: Decimal, band: float) -> Estimate:
    """`value`, give or take a factor of e^band."""
    return Estimate(value, value * (exp(Decimal(min(band, _WIDEST_BAND))) - 1))


class Approximation(Solver[Queue], Means, NumberLaw, ArrivalLaw, WaitLaw, SojournLaw, Direct):
    """The measures of a queue from its summary: the odds of waiting, and the law of a wait."""

    method = "approximation"
    route = "fitted or discretised laws"
    in_floats = True

    @property
    def unlisted(self) -> tuple[str, ...]:  # type: ignore[override]
        return ("p0",) * (self.servers > 1)

    def is_exact(self, name: str) -> bool:
        return name in LOAD_MEASURES | FLOW_MEASURES or (name == "p0" and self.servers == 1)

    def notes(self) -> list[Note]:
        how = "both laws are fitted by sums of exponentials and that queue is solved"
        if self._scaling.on_lattice:
            how = "the wait is followed on a lattice from one round of services to the next"
        can_sample = not any(law.is_opaque for law in self.queue.laws.values())
        text = (
            f"This is an approximation: {how}. {self._record()}" + " Check it with --simulate." * can_sample
        )
        return [Note("approximation", text)]

    def _record(self) -> str:
        """The errors measured on queues like this one, as docs/approximation.md lists them."""
        arrival, service, p_wait, band = self._scaling.arrival, self._scaling.service, ONE, 0.0
        with suppress(NumericalFailure), working(20):
            p_wait, band = self._chances[0], self._band
        discrete = [law.atom(law.shortest) != 0 for law in self.queue.laws.values()]
        on_points = [
            has and not law.is_constant for has, law in zip(discrete, self.queue.laws.values(), strict=True)
        ]
        narrow = self.servers > 1 and 0 < service.scv < 0.24
        unmeasured = {
            "more than 200 servers": self.servers > 200,
            "a load per server beyond 0.5 to 0.95": not Fraction(1, 2) <= self.queue.rho <= Fraction(19, 20),
            "a cv above 2": max(arrival.scv, service.scv) > 4.01,
            "a power tail": math.isfinite(self._indexes[0]),
            "measured data": any(law.name in ("empirical", "histogram") for law in self.queue.laws.values()),
            "fewer than 5% wait": p_wait < 0.05,
        }
        if reasons := "; ".join(reason for reason, holds in unmeasured.items() if holds):
            size = (
                f"{math.expm1(band):.0%}"
                if band < 0.7
                else f"a factor of {brief(exp(Decimal(min(band, _WIDEST_BAND))), 2)}"
            )
            own = f" By the method's own checks, Wq may be off by {size}, or by more." if band else ""
            return f"Its error has not been measured on queues like this one ({reasons}).{own}"
        if (all(discrete) and any(on_points)) or (narrow and arrival.scv < 0.24):
            return "With both laws discrete or nearly constant, it has been off by 28% against simulation."
        is_main = self.servers <= 50 and not narrow and not any(on_points) and not 0 < arrival.scv < 0.24
        median, worst = ("0.5%", "2.9%") if is_main else ("0.7%", "17%")
        return f"On similar queues, Wq was off long simulations by {median} at the median, {worst} at worst."

    @property
    def _scaling(self) -> Scaling:
        if "scaling" not in self.memo:
            self.memo["scaling"] = Scaling(self.queue)
        scaling: Scaling = self.memo["scaling"]
        return scaling

    @property
    def _indexes(self) -> tuple[float | Fraction, float | Fraction]:
        if "wait indexes" not in self.memo:
            self.memo["wait indexes"] = wait_indexes(self.queue)
        return cast(tuple[float, float], self.memo["wait indexes"])

    def _is_infinite(self, order: int) -> bool:
        """Whether that moment of the wait is."""
        finite_below, infinite_from = self._indexes
        if finite_below <= order < infinite_from:
            raise NumericalFailure(
                "with a power tail and a whole-number load, no theorem says whether it is finite. "
                "Ask for p_wait or a percentile, or move the load off the whole number."
            )
        return order >= infinite_from

    @cached_property
    def _chances(self) -> tuple[Decimal, Decimal]:
        """Of waiting and of not waiting, each with its own digits."""
        odds = exp(self._scaling.summary.log_odds)
        return odds / (1 + odds), 1 / (1 + odds)

    @cached_property
    def _wait(self) -> Decimal:
        """The mean wait of those who wait, in the queue's unit."""
        return self._scaling.summary.wait / dec(self.queue.service_rate)

    @property
    def _band(self) -> float:
        return _LEAST_BAND + self._scaling.summary.log_error

    def _moment_band(self, order: int) -> float:
        """A fit ends at a few thousand services, and so misses part of a moment that is barely finite."""
        index = self._indexes[0]
        missed = 0.0 if index > order + 2 else 3 * 1e-3 ** float(index - order)
        return order * self._band + missed

    @property
    def p_wait(self) -> Value:
        """odds/(1 + odds)."""
        return self.wait_tail(Fraction(0))

    @property
    def Wq_given_wait(self) -> Value:
        """The summary's own."""
        return INFINITY if self._is_infinite(1) else _banded(self._wait, min(self._moment_band(1), 1.5))

    @property
    def p_wait_as_divisor(self) -> Value:
        """The band of whatever is divided already holds that of p_wait."""
        return self._chances[0]

    @property
    def Lq(self) -> Value:
        """λ·p_wait·E[Wq | wait]."""
        if self._is_infinite(1):
            return INFINITY
        return _banded(dec(self.queue.arrival_rate) * self._chances[0] * self._wait, self._moment_band(1))

    @property
    def L_arrival(self) -> Value:
        """L, plus the fitted queue's difference between the two."""
        if self.queue.arrival.is_exponential or self._is_infinite(1):
            return quantity(self, "L")
        surplus = self._scaling.summary.surplus
        if surplus is None or midpoint(quantity(self, "L")) + Decimal(surplus) <= 0:
            self.beyond_method()
        return add(
            quantity(self, "L"), Estimate(Decimal(surplus), Decimal(abs(surplus) * min(self._band, 0.5)))
        )

    @property
    def Wq_variance(self) -> Value:
        """p_wait·E[Wq² | wait] − Wq²."""
        if self._is_infinite(2):
            return INFINITY
        p_wait, second = self._chances[0], Decimal(self._scaling.summary.curve.second_moment)
        return _banded(p_wait * (second - p_wait) * self._wait**2, 2 * self._moment_band(2))

    @property
    def Lq_variance(self) -> Value:
        """λ²·Var Wq + Lq·(the dispersion of arrivals): those who queue are those who came during a wait."""
        rate = self.queue.arrival_rate
        dispersion = self._scaling.arrival.dispersion(dec(rate) * self._wait)
        return add(times(self.Wq_variance, rate**2), times(self.Lq, _banded(Decimal(dispersion), 0.1)))

    @property
    def L_variance(self) -> Value:
        """Var Nq + Var(busy) + 2·Lq·(m − λ/μ), since every server is busy while anybody queues."""
        busy = _banded(self._scaling.busy_variance(*map(float, self._chances)), min(0.1 + self._band, 0.3))
        return add(add(self.Lq_variance, busy), times(self.Lq, 2 * (self.servers - self.queue.load)))

    def time_average(self, low: int, high: int | None) -> Value:
        """One server is idle for 1 − ρ of the time."""
        if self.servers == 1 and (low, high) in ((0, 0), (1, None)):
            return self.queue.rho if low else 1 - self.queue.rho
        return (
            self.arrival_average(low, high)
            if self.queue.arrival.is_exponential
            else self._mass(False, low, high)
        )

    def arrival_average(self, low: int, high: int | None) -> Value:
        if (low, high) == (self.servers, None):
            return self.p_wait
        return (
            self.wait_cdf(Fraction(0))
            if (low, high) == (0, self.servers - 1)
            else self._mass(True, low, high)
        )

    def _mass(self, at_arrivals: bool, low: int, high: int | None) -> Value:
        """An error in the scale of the law grows with the depth of its tail."""
        if "counts" not in self.memo:
            self.memo["counts"] = Counts(self._scaling, *map(float, self._chances))
        if (chance := self.memo["counts"].mass(at_arrivals, low, high)) < 1e-280:
            raise NumericalFailure("it is too small for the floats that this method works in.")
        depth = -math.log(min(chance, 1))
        return _banded(Decimal(chance), (_SHAPE_BAND + min(self._band, 0.5)) * depth * (1 + depth / 10))

    def measure(self, measure: Measure) -> Value | None:
        """A percentile of a count is read from the chances as they stand, and then given its band."""
        if measure.kind != "percentile" or measure.subject not in COUNTS:
            return None

        def mass(low: int, high: int | None) -> Value:
            chance = measure._replace(kind="chance", relation="<=" if high is not None else ">=")
            return Fraction(
                midpoint(evaluate(self, chance._replace(point=Fraction(low if high is None else high))))
            )

        count = midpoint(count_quantile(mass, measure.point, None))
        return Estimate(count, 1 + count * Decimal(min(self._band, 1) + _SHAPE_BAND / 2))

    def _in_waits(self, t: Fraction) -> float:
        return float(min(dec(t) / self._wait, Decimal("1e100")))

    def _log_tail(self, t: Fraction) -> float:
        """log P(Wq > t | wait)."""
        return float(self._scaling.summary.curve.log_tail(np.array([self._in_waits(t)]))[0])

    def wait_tail(self, t: Fraction) -> Value:
        """p_wait·P(Wq > t | wait). An error in the scale of the wait grows with the depth of the tail."""
        (p_wait, prompt), depth = self._chances, -self._log_tail(t)
        band = self._band * min(1.0, 3 * float(prompt)) + min(self._band, 0.5) * depth * (1 + depth / 10)
        return _banded(p_wait * exp(Decimal(-depth)), band)

    def wait_cdf(self, t: Fraction) -> Value:
        """The chance of no wait, plus that of a short one."""
        p_wait, prompt = self._chances
        value = prompt + p_wait * Decimal(-math.expm1(self._log_tail(t)))
        tail = self.wait_tail(t)
        assert isinstance(tail, Estimate)
        return Estimate(value, min(tail.error, ONE))

    def wait_density(self, t: Fraction) -> Value:
        """The tail times its hazard."""
        hazard = self._scaling.summary.curve.hazard(self._in_waits(t))
        return times(self.wait_tail(t), _banded(Decimal(hazard) / self._wait, 0.1))

    def wait_quantile(self, share: Fraction) -> Value:
        """The inverse of `wait_tail`."""
        if (depth := float(log(self._chances[0] / dec(1 - share)))) <= 0:
            # It is 0 for certain only if that holds across the band of p_wait.
            if (most := float(log(sum(ball(self.p_wait), ZERO) / dec(1 - share)))) <= 0:
                return 0
            return Estimate(ZERO, 2 * self._wait * Decimal(self._scaling.summary.curve.time_of(-most)))
        value = self._wait * Decimal(self._scaling.summary.curve.time_of(-depth))
        return Estimate(value, Decimal(min(self._band, 3)) * (value * Decimal(1 + depth / 5) + self._wait))

    def sojourn_tail(self, t: Fraction) -> Value:
        """P(Wq + S > t), the two being independent."""
        tail = self._scaling.sojourn_tail(
            float(min(t * self.queue.service_rate, Fraction(10**300))), float(self._chances[0])
        )
        if not tail:
            raise NumericalFailure("it is too small for the floats that this method works in.")
        depth = -math.log(tail)
        return _banded(Decimal(tail), min(self._band, 0.5) * depth * (1 + depth / 10) + 1e-6)

    def sojourn_quantile(self, share: Fraction) -> Value:
        """The inverse of `sojourn_tail`, by bisection on a logarithmic scale."""
        scaling, p_wait, level = self._scaling, float(self._chances[0]), float(1 - share)
        if not 1e-290 < level < 1 - 1e-12:
            raise NumericalFailure("it lies too far out for the floats that this method works in.")
        if (1 - p_wait) * float(scaling.service.zero) >= share:
            is_sure = (1 - sum(ball(self.p_wait), ZERO)) * scaling.service.zero >= share
            return 0 if is_sure else Estimate(ZERO, self._wait + dec(1 / self.queue.service_rate))
        log_time = bisect(lambda x: scaling.sojourn_tail(math.exp(x), p_wait) <= level, -690.0, 690.0)
        band = min(self._band, 0.5) * min(1, p_wait / level) * (1 - math.log(level) / 5) + 0.005
        return over(_banded(Decimal(math.exp(log_time)), band), self.queue.service_rate)
