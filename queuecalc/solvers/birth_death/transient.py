"""Birth–death queues at a point in time."""

from collections.abc import Callable
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction

from queuecalc.arithmetic.precision import (
    Estimate,
    Imprecise,
    Value,
    dec,
    precision,
    sure_digits,
    target,
    working,
)
from queuecalc.arithmetic.real import ZERO, dot
from queuecalc.arithmetic.values import add, is_zero, midpoint, over, times
from queuecalc.lazy import cached_property
from queuecalc.markov.transient import MAX_STEPS, Rate, Transient, evolve, too_long
from queuecalc.model.base import Model
from queuecalc.model.features import UNLIMITED_SERVERS, Assumption
from queuecalc.model.queue import Queue
from queuecalc.solvers.identities import require
from queuecalc.solvers.protocols import ArrivalLaw, Means, NumberLaw, lacks
from queuecalc.solvers.stages import Column, StagedTimes

# State updates beyond which floats are used: when a few digits are asked, and whatever is asked.
_QUICK_WORK, _MOST_WORK = 200_000, 6_000_000


class TransientSolver(StagedTimes[Model], Means, NumberLaw, ArrivalLaw):
    """Rates are those of the instant, and shares and times those of one who arrives just then."""

    route = "Chapman-Kolmogorov equations, by uniformisation"
    unlisted = ("p_abandon", "W", "W_sd", "Wq", "Wq_sd", "Wq_given_wait", "Wq_served")

    def guard(self) -> int:
        return 16

    @cached_property
    def _rates(self) -> tuple[Rate, Rate]:
        return self.queue.rates()

    @property
    def _waits_from(self) -> int | None:
        return None if UNLIMITED_SERVERS in self.queue.features else self.servers

    def _joining(self, n: int) -> Decimal:
        return ZERO if n == self.queue.capacity else self._rates[0](n)

    @cached_property
    def _coming(self) -> Rate:
        """The weight of each state among arrivals. With none, it is that for one who did come."""
        if isinstance(self.queue, Queue) and not self.queue.arrival_rate:
            return replace(self.queue, arrival_rate=Fraction(1)).rates()[0]
        return self._rates[0]

    def _entering(self, n: int) -> Decimal:
        return ZERO if n == self.queue.capacity else self._coming(n)

    def _evolve(self, like: Transient | None) -> Transient:
        queue = self.queue
        time = dec(queue.at or 0)
        if not time:
            return Transient(queue.start, [Decimal(1)], ZERO)
        endless = isinstance(queue, Queue) and replace(queue, at=None).needs_spare_capacity and queue.rho >= 1
        if endless and self._rates[0](0) * time > MAX_STEPS / 2:
            raise too_long()
        return evolve(self._joining, self._rates[1], queue.top, queue.start, time, like)

    @cached_property
    def _precise(self) -> Transient:
        return self._evolve(self._rough)

    @property
    def _rough(self) -> Transient:
        if "floats" not in self.memo:
            with working(45):
                self.memo["floats"] = TransientSolver(self.queue, {})._evolve(None)
        rough: Transient = self.memo["floats"]
        return rough

    def _mean(self, f: Callable[[int], int | Decimal], near: int | None = None) -> Value:
        """E[f(N)] for f ≥ 0. `near` is a state where f > 0, for an f that may be 0 on all states followed."""

        def total(law: Transient) -> tuple[Decimal, Decimal]:
            values = [Decimal(f(n)) for n in range(law.first, law.first + len(law.chances))]
            largest = max(values) or (Decimal(1) if near is not None and self._reaches(near) else ZERO)
            return dot(law.chances, values), 2 * largest * law.error

        rough = self._rough
        value, error = total(rough)
        if not value and not error:
            return 0
        error += value * (rough.steps + 50) * Decimal("8e-16")
        digits = sure_digits(value, error)
        if (rough.work > _QUICK_WORK and digits >= target()) or (rough.work > _MOST_WORK and digits >= 3):
            return Estimate(value, error)
        value, error = total(self._precise)
        if sure_digits(value, error) < target() + 2:
            raise Imprecise(precision())
        return value

    def _reaches(self, state: int) -> bool:
        """Whether the chain can get to a state at all."""
        start, top = self.queue.start, self.top
        if not self.queue.at or (top is not None and state > top):
            return state == start
        if isinstance(self.queue, Queue):
            return state <= start or bool(self.queue.arrival_rate)
        up = all(map(self._joining, range(start, min(state, start + 10**5))))
        return up and all(map(self._rates[1], range(start, max(state, start - 10**5), -1)))

    def _within(self, low: int, high: int | None, rate: Rate | None = None) -> Value:
        nearest = max(low, self.queue.start if high is None else min(high, self.queue.start))
        if rate and self._reaches(nearest) and not rate(nearest):
            nearest = max(low, nearest - 1)
        possible = not rate or (self._reaches(nearest) and bool(rate(nearest)))
        return self._mean(
            lambda n: (rate(n) if rate else 1) if low <= n <= (n if high is None else high) else 0,
            nearest if possible else None,
        )

    def time_average(self, low: int, high: int | None) -> Value:
        return self._within(low, high)

    def among_joining(self, column: Column) -> Value:
        require(self, Assumption.FIXED_RATES)
        values: dict[int, Decimal] = {}

        def weighted(n: int) -> Decimal:
            if n not in values:
                states = range(n, max(n + 64, self._rough.first + len(self._rough.chances)))
                values.update(zip(states, column(states), strict=True))
            return values[n] * self._entering(n)

        # Of the states not followed, a column is sure to be above 0 in the first where one waits, if in any.
        m = self.queue.servers or 0
        near = m if (self.top is None or m < self.top) and weighted(m) else 0 if weighted(0) else None
        return self._per_arrival(self._mean(weighted, near), self._within(0, None, self._entering))

    def _per_arrival(self, value: Value, rate: Value) -> Value:
        return lacks("nobody can arrive at that time.") if is_zero(rate) else over(value, rate)

    def arrival_average(self, low: int, high: int | None) -> Value:
        return self._per_arrival(self._within(low, high, self._coming), self._within(0, None, self._coming))

    @property
    def offered_rate(self) -> Value:
        return self._within(0, None, self._rates[0])

    @property
    def effective_arrival_rate(self) -> Value:
        return self._within(0, None, self._joining)

    @property
    def p_wait(self) -> Value:
        if (m := self._waits_from) is None:
            return 0
        return self._per_arrival(self._within(m, None, self._entering), self._within(0, None, self._entering))

    @property
    def busy_servers(self) -> Value:
        m = self._waits_from
        return self._mean(lambda n: min(n, m or n))

    @property
    def throughput(self) -> Value:
        if isinstance(self.queue, Queue):
            # Those who give up depart too, but complete nothing.
            return times(self.busy_servers, self.queue.service_rate)
        return self._within(1, None, self._rates[1])

    def _beyond(self, m: int | None, degree: int = 1) -> Value:
        """The mean of (N − m)⁺, or its variance."""
        if m is None:
            return 0
        mean = self._mean(lambda n: max(n - m, 0), max(m + 1, self.queue.start))
        if degree == 1 or is_zero(mean):
            return mean
        # About the mean itself, so that nothing cancels; an error in the mean enters only squared.
        centre = midpoint(mean)
        spread = self._mean(lambda n: (max(n - m, 0) - centre) ** 2, m + 1) if self.queue.at else 0
        return add(spread, Estimate(ZERO, mean.error**2)) if isinstance(mean, Estimate) else spread

    @property
    def L(self) -> Value:
        return self._beyond(0)

    @property
    def Lq(self) -> Value:
        return self._beyond(self._waits_from)

    @property
    def L_variance(self) -> Value:
        return self._beyond(0, 2)

    @property
    def Lq_variance(self) -> Value:
        return self._beyond(self._waits_from, 2)

    @property
    def L_arrival(self) -> Value:
        return self._per_arrival(
            self._mean(lambda n: n * self._coming(n)), self._within(0, None, self._coming)
        )
