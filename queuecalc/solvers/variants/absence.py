"""M/G/1 whose server takes vacations, or must be set up after standing idle.

A wait is that of M/G/1 plus an independent delay (Fuhrmann and Cooper 1985, Stochastic Decompositions in the
M/G/1 Queue with Generalized Vacations). The delay is what an arrival sees of the absence U: all of it, if it
comes while the server stands idle, and otherwise what is left. The numbers present are the arrivals during
such times.
"""

from decimal import Decimal
from fractions import Fraction
from functools import cache, partial
from typing import Any

from queuecalc.arithmetic.precision import Value, dec
from queuecalc.arithmetic.values import add, is_zero, minus, times, variance
from queuecalc.distributions.gamma import EXPONENTIAL
from queuecalc.distributions.spectrum import arithmetic_of, survival_transform, transform
from queuecalc.lazy import cached_property
from queuecalc.markov.embedded import skip_free_weights
from queuecalc.model.measures import Measure
from queuecalc.numerics.quantile import Mass
from queuecalc.solvers.inverted import (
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
from queuecalc.solvers.listed import convolved, mass_from_head
from queuecalc.solvers.mg.mg1 import MG1Solver
from queuecalc.solvers.mg.percentiles import far_percentile
from queuecalc.solvers.protocols import Direct, MeanWait, NumberLaw

MAX_STATE = 4096


class AbsentServer(TransformTimes, MeanWait, NumberLaw, Direct):
    route = "M/G/1 and an independent delay (Fuhrmann and Cooper)"

    def is_shape_free(self, name: str) -> bool:
        return name != "p0" and (name in ("L", "Lq", "L_arrival", "W", "Wq") or super().is_shape_free(name))

    @cached_property
    def absence(self) -> Known:
        queue = self.queue
        mean = queue.setup_time or queue.vacation_time or Fraction(0)
        return Known(queue.setup or queue.vacation or EXPONENTIAL, mean)

    @cached_property
    def plain(self) -> MG1Solver:
        """It reads nothing of the absence."""
        return MG1Solver(self.queue, {})

    @cached_property
    def _p_whole(self) -> Fraction:
        """The share of the time without service for which the server stands idle."""
        return 1 / (1 + self.queue.arrival_rate * self.absence.mean) if self.queue.setup_time else Fraction(0)

    def _delay(self, k: int) -> Value:
        """Its kth moment."""
        (law, mean), whole = self.absence, self._p_whole
        left = times((1 - whole) / (k + 1), law.moment(k + 1))
        return times(mean**k, add(times(whole, law.moment(k)), left))

    @property
    def p_wait(self) -> Value:
        return minus(1, times(self.queue.slack * self._p_whole, at_zero(self.absence.law)))

    @property
    def Wq(self) -> Value:
        return add(self.plain.Wq, self._delay(1))

    @property
    def Wq_variance(self) -> Value:
        return add(self.plain.Wq_variance, variance(self._delay(2), self._delay(1)))

    L_variance, Lq_variance = MG1Solver.L_variance, MG1Solver.Lq_variance

    def _states(self, is_queue: bool, size: int) -> list[Decimal]:
        queue, (law, mean), whole = self.queue, self.absence, dec(self._p_whole)
        counts = queue.service.count_table(dec(queue.rho), size + 1)
        weights = skip_free_weights(counts.exactly[0], counts.more_than, size + 1)
        weights = [weights[0] + weights[1], *weights[2:]] if is_queue else weights
        during = law.count_table(rate := dec(queue.arrival_rate * mean), size)
        pairs = zip(during.exactly, during.more_than, strict=True)
        extra = [dec(queue.slack) * (whole * all_ + (1 - whole) * more / rate) for all_, more in pairs]
        return convolved(weights, extra)

    @cached_property
    def _heads(self) -> Any:
        return cache(self._states)

    def time_average(self, low: int, high: int | None, is_queue: bool = False) -> Value:
        if (low, high) == (0, None) or (high is not None and high < low):
            return int(high is None)
        return mass_from_head(partial(self._heads, is_queue), low, high, MAX_STATE)

    def count_percentile(self, subject: str, share: Fraction, mass: Mass) -> Value:
        return far_percentile(self, subject, share, mass, MAX_STATE)

    def measure(self, measure: Measure) -> Value | None:
        """While the server is away, Nq is not N − 1."""
        if measure.subject != "Nq" or measure.given_wait:
            return None
        queued = partial(self.time_average, is_queue=True)
        if measure.kind == "percentile":
            return self.count_percentile("Nq", measure.point, queued)
        return queued(max(measure.span[0], 0), measure.span[1])

    @property
    def _service(self) -> Known:
        return Known(self.queue.service, 1 / self.queue.service_rate)

    def _first(self, subject: str) -> Time:
        """The time of one who sets off a setup: the only one that may have atoms."""
        absence, service = self.absence, self._service
        if subject == "Wq":
            return absence
        for fixed, other in ((absence, service), (service, absence)):
            if fixed.law.is_constant:
                return Shifted(other, fixed.mean)
        parts = [absence, service]
        return beyond_zero(
            times(at_zero(absence.law), at_zero(service.law)),
            lambda s: transform(*absence, s) * transform(*service, s),
            lambda f: Inverse(
                f,
                parts,
                Fraction(1),
                sum((mean * law.shortest for law, mean in parts), Fraction(0)),
                all(may_jump(law) or not is_zero(at_zero(law)) for law, _ in parts),
            ),
        )

    def time(self, subject: str) -> Time:
        queue, absence, service, whole = self.queue, self.absence, self._service, self._p_whole
        if subject == "W" and service.law.is_constant:
            return Shifted(self._time("Wq"), service.mean)
        first = queue.slack * whole

        def others(s: Any) -> Any:
            number, away = arithmetic_of(s), survival_transform(*absence, s)
            work = survival_transform(*service, s) * number(queue.arrival_rate)
            delay = (1 - s * away) * work * number(whole) + away * number((1 - whole) / absence.mean)
            wait = delay / (1 - work) * number(queue.slack / (1 - first))
            return wait * transform(*service, s) if subject == "W" else wait

        shortest = service.mean * service.law.shortest * (subject == "W")
        rest = Inverse(others, [absence, service], queue.slack, shortest)
        return Mixed([(first, self._first(subject)), (1 - first, rest)])

    def nearest_atom(self, subject: str, t: Fraction) -> Fraction:
        absence, service = self.absence, self._service
        if subject == "Wq" or not self._p_whole:
            return absence.nearest(t) * bool(self._p_whole)
        for fixed, other in ((absence, service), (service, absence)):
            if fixed.law.is_constant:
                return fixed.mean + other.nearest(max(t - fixed.mean, Fraction(0)))
        return Fraction(0)
