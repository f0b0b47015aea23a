"""M^X/G/1 (Burke 1975, Delays in Single-Server Queues with Batch Input).

A group waits as one customer of M/G/1 would, with the work of all its members. A customer then waits for the
J who are ahead of it in the group, where P(J = j) = P(X > j)/E[X]. The number present has the law of M/G/1's
chain, with the customers who come during a service in place of its arrivals.
"""

from decimal import Decimal
from fractions import Fraction
from functools import cache, partial
from itertools import islice
from typing import Any, NamedTuple, cast

from queuecalc.arithmetic.precision import Value, dec, tick
from queuecalc.arithmetic.real import ZERO
from queuecalc.arithmetic.values import add, is_zero, midpoint, minus, over, times, total, variance
from queuecalc.distributions.group_size import GroupSize
from queuecalc.distributions.spectrum import arithmetic_of, survival_transform, transform
from queuecalc.lazy import cached_property
from queuecalc.markov.embedded import skip_free_weights
from queuecalc.numerics.quantile import Mass
from queuecalc.solvers.identities import quantity
from queuecalc.solvers.inverted import (
    CDF,
    DENSITY,
    NO_TIME,
    Inverse,
    Known,
    Mixed,
    Shifted,
    Time,
    TransformTimes,
    at_zero,
    beyond_zero,
    may_jump,
)
from queuecalc.solvers.listed import mass_from_head
from queuecalc.solvers.mg.percentiles import far_percentile
from queuecalc.solvers.protocols import ArrivalLaw, MeanWait, NumberLaw

MAX_STATE = 2048


class _Steps(NamedTuple):
    """J constant services."""

    size: GroupSize
    step: Fraction

    def _at_least(self, j: int) -> Value:
        return over(self.size.excess(j), self.size.mean)

    def at(self, side: str, t: Fraction, is_fine: bool) -> Value:
        tail = self._at_least(t // self.step + 1)
        return 0 if side == DENSITY else minus(1, tail) if side == CDF else tail

    def atom(self, t: Fraction) -> Value:
        j, rest = divmod(t, self.step)
        return 0 if rest else minus(self._at_least(j), self._at_least(j + 1))


class GeneralGroups(TransformTimes, MeanWait, NumberLaw, ArrivalLaw):
    route = "Pollaczek-Khinchine formulas, for a group as one customer"

    def is_shape_free(self, name: str) -> bool:
        is_mean = name in ("L", "Lq", "L_arrival", "W", "Wq", "busy_period", "idle_period")
        return is_mean or super().is_shape_free(name)

    @property
    def _size(self) -> GroupSize:
        return cast(GroupSize, self.queue.group_size)

    @cached_property
    def _ahead(self) -> tuple[Fraction, Fraction]:
        """E[J] and E[J(J − 1)]."""
        size = self._size
        return size.binomial_moment(2) / size.mean, 2 * size.binomial_moment(3) / size.mean

    @cached_property
    def _p_first(self) -> Value:
        """The chance that those ahead in the group take no time."""
        if is_zero(zero := at_zero(self.queue.service)):
            return 1 / self._size.mean
        return cast(Decimal, self._size.ahead(midpoint(zero), dec))

    @property
    def p_wait(self) -> Value:
        return minus(1, times(self.queue.slack, self._p_first))

    def _mean_and_variance(self, second: Value, third: Value) -> tuple[Value, Value]:
        """Those of Pollaczek and Khinchine, from what arrives in a unit of time: λE[S²] and λE[S³]."""
        mean = over(second, 2 * self.queue.slack)
        return mean, add(times(mean, mean), over(third, 3 * self.queue.slack))

    @cached_property
    def _of_group(self) -> tuple[Value, Value]:
        """The mean and variance of a group's wait, in units of the mean service."""
        (j1, j2), moment, rho = self._ahead, self.queue.service.moment, self.queue.rho
        third = total([moment(3), times(6 * j1, moment(2)), 3 * j2])
        return self._mean_and_variance(times(rho, add(moment(2), 2 * j1)), times(rho, third))

    @property
    def Wq(self) -> Value:
        (j1, _), queue = self._ahead, self.queue
        group = times(queue.rho / (2 * queue.slack), add(queue.service.moment(2), 2 * j1))
        return over(add(group, j1), queue.service_rate)

    @property
    def Wq_variance(self) -> Value:
        (j1, j2), queue = self._ahead, self.queue
        within = add(times(j1, queue.service.scv), j2 + j1 - j1**2)
        return over(add(self._of_group[1], within), queue.service_rate**2)

    @property
    def L_arrival(self) -> Value:
        return add(quantity(self, "L"), self._ahead[0])

    @cached_property
    def _during_service(self) -> tuple[Value, Value]:
        """The second and third factorial moments of the number who come during a service."""
        (j1, j2), moment, rho = self._ahead, self.queue.service.moment, self.queue.rho
        third = total([times(rho**3, moment(3)), times(6 * rho**2 * j1, moment(2)), 3 * rho * j2])
        return add(times(rho**2, moment(2)), 2 * rho * j1), third

    @property
    def Lq_variance(self) -> Value:
        return total(self._mean_and_variance(*self._during_service))

    @property
    def L_variance(self) -> Value:
        """N is Nq plus, independently, those who come during a service."""
        rho = self.queue.rho
        return add(self.Lq_variance, variance(add(self._during_service[0], rho), rho))

    def _states(self, length: int) -> list[Decimal]:
        """More than n come if some group takes the count from n or less to more. Nothing is subtracted."""
        queue, size = self.queue, self._size
        counts = queue.service.count_table(dec(queue.arrival_rate / queue.service_rate), length)
        reached = [ZERO] * length
        for more in reversed(counts.more_than[:length]):
            tick()
            reached = [more, *size.added_to(reached)[1:]]
        more_than = list(islice(size.crossings(reached), length))
        return [dec(queue.slack) * x for x in skip_free_weights(counts.exactly[0], more_than, length)]

    @cached_property
    def _head(self) -> Any:
        return cache(self._states)

    def time_average(self, low: int, high: int | None) -> Value:
        if (low, high) in ((0, 0), (1, None)):
            return self.queue.rho if low else self.queue.slack
        return mass_from_head(self._head, low, high, MAX_STATE)

    def arrival_average(self, low: int, high: int | None) -> Value:
        def found(length: int) -> list[Decimal]:
            crossings = islice(self._size.crossings(self._head(length)), length)
            return [x / dec(self._size.mean) for x in crossings]

        if high == 0:
            return self.queue.slack / self._size.mean
        return mass_from_head(found, low, high, MAX_STATE)

    def count_percentile(self, subject: str, share: Fraction, mass: Mass) -> Value:
        return far_percentile(self, subject, share, mass, MAX_STATE)

    def time(self, subject: str) -> Time:
        queue, size, is_stay = self.queue, self._size, subject == "W"
        service = law, mean = Known(queue.service, 1 / queue.service_rate)
        if is_stay and law.is_constant:
            return Shifted(self._time("Wq"), mean)

        def within(s: Any) -> Any:
            """Of one who is not the first of its group, from the start of the first one's service."""
            each, first = transform(law, mean, s), arithmetic_of(s)(1 / size.mean)
            return (size.ahead(each, arithmetic_of(s)) - first) / (1 - first) * (each if is_stay else 1)

        def behind_others(s: Any) -> Any:
            number, left = arithmetic_of(s), survival_transform(law, mean, s)
            ahead = size.ahead(each := 1 - s * left, number)
            work = left * ahead * number(queue.service_rate)
            return (
                work * number(queue.slack) / (1 - work * number(queue.rho)) * ahead * (each if is_stay else 1)
            )

        # Rounding in the transform of one service grows with its power.
        longest, shortest = size.largest or size.mean, mean * law.shortest
        inverse = partial(Inverse, parts=[service], repeats=size.largest or 1)
        prompt: Time = _Steps(size, mean)
        if not law.is_constant:
            later = 1 - 1 / size.mean
            zero = over(minus(self._p_first, 1 - later), later)
            rest = partial(
                inverse, slack=later / longest, shortest=shortest * (1 + is_stay), jumps=may_jump(law)
            )
            others = beyond_zero(times(zero, at_zero(law)) if is_stay else zero, within, rest)
            prompt = Mixed([(1 - later, service if is_stay else NO_TIME), (later, others)])
        delayed = inverse(behind_others, slack=queue.slack / longest, shortest=shortest * is_stay)
        return Mixed([(queue.slack, prompt), (queue.rho, delayed)])

    def nearest_atom(self, subject: str, t: Fraction) -> Fraction:
        law, rate = self.queue.service, self.queue.service_rate
        return round(t * rate) / rate if law.is_constant else Known(law, 1 / rate).nearest(t)
