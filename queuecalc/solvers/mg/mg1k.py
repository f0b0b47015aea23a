"""M/G/1/K, from the chain embedded at departures (Cooper, Introduction to Queueing Theory).

One who joins n others waits for the rest of a service and n − 1 whole ones. That rest depends on n, through
the arrivals that the service has seen (Takagi 1993, Queueing Analysis, vol. 2).
"""

from decimal import Decimal
from fractions import Fraction
from itertools import accumulate
from typing import Any

from queuecalc.arithmetic.floats import np
from queuecalc.arithmetic.precision import Value, dec, tick, working
from queuecalc.arithmetic.real import ZERO, dot
from queuecalc.arithmetic.values import midpoint, minus, over, times, total, variance
from queuecalc.distributions.law import PoissonCounts
from queuecalc.distributions.spectrum import arithmetic_of, transform
from queuecalc.lazy import cached_property
from queuecalc.markov.embedded import skip_free_weights
from queuecalc.markov.states import StateList
from queuecalc.solvers.identities import quantity
from queuecalc.solvers.inverted import NO_TIME, Inverse, Known, Mixed, Shifted, Time, TransformTimes
from queuecalc.solvers.listed import ListedSolver
from queuecalc.solvers.mg.chain import overshoot


class MG1KSolver(ListedSolver, TransformTimes):
    """With π the law at departures, P_n = π_n/(π_0 + ρ) below K.

    P_K is not taken as the rest, which would cancel, but from the arrivals lost during a service.
    """

    route = "embedded chain at departures"
    unlisted = ("W_sd", "Wq_sd")

    def is_costly(self, name: str) -> bool:
        law = self.queue.service
        return name == "percentiles" and (law.is_opaque or (self.top or 0) > (30 if law.is_costly else 200))

    @cached_property
    def _counts(self) -> PoissonCounts:
        return self.queue.service.count_table(dec(self.queue.load), self.top or 0)

    @cached_property
    def _weights(self) -> list[Decimal]:
        return skip_free_weights(self._counts.exactly[0], self._counts.more_than, self.top or 0)

    @cached_property
    def in_time(self) -> StateList:
        return StateList([*self._weights, overshoot(self._weights, self._counts, self.top or 0)])

    @cached_property
    def _found(self) -> list[Decimal]:
        """π, which is also what those who join find."""
        whole = sum(self._weights, ZERO)
        return [weight / whole for weight in self._weights]

    @property
    def _starts(self) -> list[Decimal]:
        """The chances that a service starts with 1, 2, … present."""
        return [self._found[0] + self._found[1], *self._found[2:]]

    @property
    def Wq_variance(self) -> Value:
        """After k arrivals, the rest of a service has the moments E[(A − k − 1)⁺]/λ, and so on."""
        if self.top == 1:
            return 0
        if midpoint(second := self.queue.service.moment(2)).is_infinite():
            return second
        rho, excess, starts = dec(self.queue.load), self._counts.excess, self._starts
        # By k: the starts that leave room for k more and this customer, and the whole services that they add.
        room = list(accumulate(starts))[::-1]
        queued = list(accumulate(i * start for i, start in enumerate(starts)))[::-1]
        cross = dot(excess[1:], (ahead + k * room[k] for k, ahead in enumerate(queued)))
        rests = minus(times(second, sum(room, ZERO)), 2 * dot(accumulate(excess[1:]), room) / rho**2)
        whole = sum((n * chance for n, chance in enumerate(self._found[1:])), ZERO)
        pairs = sum((n * (n - 1) * chance for n, chance in enumerate(self._found[1:])), ZERO)
        moment = total([rests, 2 * cross / rho, times(second, whole), pairs])
        return variance(over(moment, self.queue.service_rate**2), quantity(self, "Wq"))

    def _forward(self, each: Any, w: Any, number: Any) -> Any:
        """Σ P_n*(s)·B*(s)^(n−1), by the balance of each state with the rest of its service; w = 1 − s/λ."""
        found = [number(chance / self._p_wait) for chance in self._found]
        rest, result, power = each * found[0], 0, 1
        for n in range(1, len(found)):
            tick()
            rest = (rest + each * found[n] - found[n - 1]) / w
            result, power = rest * power + result, each * power
        return result

    def _backward(self, each: Any, w: Any) -> Any:
        """The same where |w| < 1, from the rest after k arrivals: Σ w^j·P(A = k + 1 + j)."""
        starts = [float(start / self._p_wait) for start in self._starts]
        rest, result, ahead, power = np.polyval(self._far[0][: len(starts) : -1], w), 0 * w, 0 * w, 1 + 0 * w
        for k, start in zip(range(len(starts), 0, -1), starts, strict=True):
            rest, ahead = self._far[0][k] + w * rest, ahead + start * power
            result, power = result * each + rest * ahead, power * each
        return result

    @property
    def _far(self) -> tuple[list[float], float]:
        """The chances of the arrivals in a service to twice the capacity and more, and of yet more."""
        if "far" not in self.memo:
            with working(20):
                counts = self.queue.service.count_table(dec(self.queue.load), 2 * len(self._found) + 40)
            self.memo["far"] = list(map(float, counts.exactly)), float(counts.more_than[-1])
        far: tuple[list[float], float] = self.memo["far"]
        return far

    @cached_property
    def _p_wait(self) -> Decimal:
        return sum(self._found[1:], ZERO)

    def time(self, subject: str) -> Time:
        queue, size = self.queue, len(self._found)
        service = law, mean = Known(queue.service, 1 / queue.service_rate)
        if size == 1:
            return service if subject == "W" else NO_TIME
        if subject == "W" and law.is_constant:
            return Shifted(self._time("Wq"), mean)

        def delayed(s: Any) -> Any:
            each, w = transform(law, mean, s), 1 - s / arithmetic_of(s)(queue.arrival_rate)
            wait = self._forward(each, w, arithmetic_of(s))
            if s.dtype != object:
                # Each point takes the route that loses less: one divides by w, and the other cuts a series.
                growth = np.maximum(1, abs(each / w)) ** (size - 2) / abs(w)
                loss = np.maximum(1, growth / float(max(self._p_wait, Decimal("1e-200"))))
                if len(near := np.flatnonzero((loss > 30) & (abs(w) < 1))):
                    cut = 1 + 1e15 * self._far[1] * size * abs(w[near]) ** (size + 40) / float(self._p_wait)
                    near, cut = near[cut < loss[near]], cut[cut < loss[near]]
                    wait[near], loss[near] = self._backward(each[near], w[near]), cut
                inverse.loss = max(inverse.loss, float(loss.max()))
            return wait * each if subject == "W" else wait

        shortest = mean * law.shortest * (subject == "W")
        inverse = Inverse(delayed, [service], Fraction(1, size), shortest, repeats=2 * size)
        return Mixed([(self._found[0], service if subject == "W" else NO_TIME), (self._p_wait, inverse)])

    def wait_tail(self, t: Fraction) -> Value:
        longest = self.queue.service.longest
        is_past = longest and t * self.queue.service_rate >= longest * (len(self._found) - 1)
        return 0 if is_past else super().wait_tail(t)

    def sojourn_tail(self, t: Fraction) -> Value:
        longest = self.queue.service.longest
        is_past = longest and t * self.queue.service_rate >= longest * len(self._found)
        return 0 if is_past else super().sojourn_tail(t)

    def nearest_atom(self, subject: str, t: Fraction) -> Fraction:
        return Known(self.queue.service, 1 / self.queue.service_rate).nearest(t) * (subject == "W")
