"""One of a run of intervals in an M/M queue, which starts with what the last one left."""

from fractions import Fraction
from typing import Any, cast

from queuecalc.arithmetic.floats import Floats, np
from queuecalc.arithmetic.precision import Value
from queuecalc.arithmetic.values import over, times
from queuecalc.errors import PastLimit
from queuecalc.lazy import cached_property
from queuecalc.markov.chances import Chances
from queuecalc.markov.interval import Backlog, over_interval
from queuecalc.solvers.identities import quantity
from queuecalc.solvers.moments import NumberMoments
from queuecalc.solvers.stages import Column, StagedTimes

# States rarer than these are dropped: as a rule, and in a search.
_CUTS = 1e-50, 1e-15


class IntervalSolver(StagedTimes[Any], NumberMoments[Any]):
    """Poisson arrivals see the law averaged over the interval, and wait as though its servers stayed on."""

    route = "forward equations over the interval"
    in_floats = True

    def _rates(self, states: Floats) -> tuple[Floats, Floats]:
        queue, length = self.queue, self.queue.interval.length
        arrival, service = float(queue.arrival_rate * length), float(queue.service_rate * length)
        busy = states if queue.servers is None else np.minimum(states, queue.servers)
        leaving = (states - busy) * float(length / queue.patience) if queue.patience else 0
        return np.where(states < (queue.capacity or np.inf), arrival, 0.0), busy * service + leaving

    def check(self) -> None:
        queue, length = self.queue, self.queue.interval.length
        if max(queue.arrival_rate, queue.service_rate, 1 / (queue.patience or length)) * length > 10**9:
            raise PastLimit(
                "an interval is limited to 1e9 times the mean gap, service or patience. Shorten it."
            )

    @property
    def _laws(self) -> tuple[Backlog, Backlog]:
        if "laws" not in self.memo:
            _, start, is_searched = self.queue.interval
            self.memo["laws"] = over_interval(start, self._rates, _CUTS[is_searched])
        return cast(tuple[Backlog, Backlog], self.memo["laws"])

    def backlog(self) -> Backlog:
        """What the interval leaves to the next."""
        return self._laws[0]._replace(top=self.top)

    @cached_property
    def top(self) -> int | None:
        """A backlog may be above a capacity that has fallen."""
        start, most = self.queue.interval.backlog, self.queue.capacity if self.queue.arrival_rate else 0
        return None if most is None or start.top is None else cast(int, max(most, start.top))

    @property
    def _chances(self) -> Chances:
        first, p, relative, absolute, _ = self._laws[1]
        top = self.top if self.top is not None else 2 * (first + len(p) + (self.queue.servers or 0))
        return Chances(first, p, p * relative, top, absolute)

    def over_time(self, low: int, high: int | None, power: int) -> Value:
        return self._chances.moment(low, high, power)

    def time_average(self, low: int, high: int | None) -> Value:
        chances = self._chances
        return (chances if self.top is not None else chances._replace(top=chances.top + low)).moment(
            low, high, 0
        )

    def among_joining(self, column: Column) -> Value:
        last = self.queue.capacity and self.queue.capacity - 1
        return over(self._chances.of_column(column, last), quantity(self, "p_join"))

    @property
    def p_wait(self) -> Value:
        return self.wait_tail(Fraction(0))

    @property
    def throughput(self) -> Value:
        return times(self.busy_servers, self.queue.service_rate)
