"""M/M/m in steady state, with any of a capacity, a finite source and abandonment.

P_n is in proportion to Π λ_k/μ_(k+1). On each side of n = m those products are hypergeometric terms,
measured from the state m. With a finite source, an arrival sees the queue of one source fewer
(Cooper, Introduction to Queueing Theory).
"""

from abc import abstractmethod
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import cast

from queuecalc.arithmetic.precision import Value, dec
from queuecalc.arithmetic.real import ONE, ZERO, largeness
from queuecalc.arithmetic.values import add, over, times
from queuecalc.model.queue import Queue
from queuecalc.numerics.hypergeometric import HypergeometricTerms, Moments
from queuecalc.solvers.geometric import GeometricWait
from queuecalc.solvers.identities import derived, quantity, residual_life
from queuecalc.solvers.no_wait import NoWait
from queuecalc.solvers.protocols import ArrivalLaw, Means, NumberLaw, Solver

# The longest whole numbers with which Erlang's sum is quicker than at the working precision.
_MOST_BITS = 4000


class _States:
    """The weights of the states, with rates in units of μ."""

    def __init__(self, queue: Queue, sources: int | None) -> None:
        self.top = min((n for n in (queue.capacity, sources) if n is not None), default=None)
        self.m = m = min(n for n in (queue.servers, self.top) if n is not None)
        load, self.theta = (
            dec(queue.load),
            dec(1 / (queue.patience * queue.service_rate) if queue.patience else 0),
        )
        self.births = (load, ZERO) if sources is None else (load * (sources - m), -load)
        falling = (load, ZERO) if sources is None else (load * (sources - m + 1), load)
        self.below = HypergeometricTerms((Decimal(m), -ONE), falling, m)
        self.above = HypergeometricTerms(
            self.births, (m + self.theta, self.theta), None if self.top is None else self.top - m
        )

    def weight(self, low: int, high: int | None) -> Decimal:
        m, total = self.m, ZERO
        if low == 0 and m > 0 and (high is None or high >= m - 1):
            total = self._free
        elif low < m:
            total = self.below.mass(1 if high is None else max(1, m - high), m - low)
        if high is None and low <= m:
            return total + self.above.total
        return total + self.above.mass(max(0, low - m), None if high is None else high - m)

    @cached_property
    def _free(self) -> Decimal:
        return self.below.mass(1)

    @cached_property
    def total(self) -> Decimal:
        return self.weight(0, None)

    def chance(self, low: int, high: int | None) -> Value:
        weight = self.weight(low, high)
        return weight / self.total if weight else 0

    @cached_property
    def lower(self) -> Moments:
        """The spread of N over the states up to m."""
        mass, mean, variance = self.below.moments(origin=self.m)
        return Moments(mass, -mean, variance)

    @cached_property
    def queued(self) -> Moments | None:
        """The spread of N − m over the states above m."""
        return None if self.top == self.m else self.above.moments(1)

    @cached_property
    def whole(self) -> Moments:
        queued = self.queued
        return self.lower.joined(queued._replace(mean=queued.mean + self.m)) if queued else self.lower


class MarkovSolver(Solver[Queue], Means, NumberLaw, ArrivalLaw):
    """Counts and flows. `WaitingMarkov` adds the times."""

    route = "birth-death balance equations"

    def guard(self) -> int:
        return self.nearness + largeness(self.queue.top or 1) - 1

    @cached_property
    def _in_time(self) -> _States:
        return _States(self.queue, self.queue.population)

    @cached_property
    def _at_arrivals(self) -> _States:
        sources = self.queue.population
        return self._in_time if sources is None else _States(self.queue, sources - 1)

    def time_average(self, low: int, high: int | None) -> Value:
        return self._in_time.chance(low, high)

    def arrival_average(self, low: int, high: int | None) -> Value:
        return self._at_arrivals.chance(low, high)

    @property
    def busy_servers(self) -> Value:
        if self.queue.population is None and self.queue.patience is None:
            return times(self.queue.load, quantity(self, "p_join"))
        states = self._in_time
        full = states.m * states.queued.mass if states.queued else ZERO
        return (states.lower.mass * states.lower.mean + full) / states.total

    @property
    def throughput(self) -> Value:
        return times(self.queue.service_rate, self.busy_servers)

    @property
    def offered_rate(self) -> Value:
        if self.queue.population is None:
            return self.queue.arrival_rate
        # λ(N − L) would cancel when nearly every source is in the system.
        leaving = add(self.throughput, over(self.Lq, self.queue.patience) if self.queue.patience else 0)
        return over(leaving, quantity(self, "p_join"))

    @property
    def Lq(self) -> Value:
        queued = self._in_time.queued
        return queued.mass * queued.mean / self._in_time.total if queued else 0

    @property
    def L_arrival(self) -> Value:
        return self._at_arrivals.whole.mean if self._at_arrivals.top != 0 else 0

    @property
    def L_variance(self) -> Value:
        return self._in_time.whole.variance

    @property
    def Lq_variance(self) -> Value:
        states = self._in_time
        return states.queued.joined(Moments(states.lower.mass, ZERO, ZERO)).variance if states.queued else 0

    @property
    def p_abandon(self) -> Value:
        if self.queue.patience is None:
            return derived(self, "p_abandon")
        return over(over(self.Lq, self.queue.patience), self.offered_rate)


class LossSolver(NoWait, MarkovSolver):
    """Erlang's and Engset's loss systems, whose states hold for any service law (Sevastyanov 1957)."""

    @classmethod
    def applies(cls, queue: Queue) -> bool:
        return queue.top is not None

    @property
    def Wq_served(self) -> Value:
        return 0 if self.queue.patience else derived(self, "Wq_served")

    @property
    def residual_service(self) -> Value:
        # Even a finite source meets a service at a random point here, as what is left of each is independent.
        return residual_life(self)

    def service_level(self, t: Fraction) -> Value:
        return quantity(self, "p_join")


class ErlangDelay(GeometricWait):
    """Erlang's C formula, for a whole or a real number of servers."""

    @cached_property
    @abstractmethod
    def free(self) -> Decimal:
        """1/B − 1, the weight of the states with a free server beside that of m."""

    @cached_property
    def gap(self) -> Decimal:
        return dec(self.queue.slack)

    @cached_property
    def p_wait(self) -> Value:
        return 1 / (1 + self.free * self.gap)

    @property
    def _p_prompt(self) -> Decimal:
        odds = self.free * self.gap
        return odds / (1 + odds)


class ErlangC(ErlangDelay, MarkovSolver):
    """M/M/m with nothing added (Erlang 1917)."""

    @property
    def sigma(self) -> Value:
        return self.queue.rho

    @cached_property
    def free(self) -> Decimal:
        m, (p, q) = self.servers, self.queue.load.as_integer_ratio()
        if m * max(p, q * m).bit_length() > _MOST_BITS:
            return self._in_time.weight(0, m - 1)
        if (key := f"free {m} {p}/{q}") not in self.memo:
            # Erlang's recursion, in whole numbers, serves the runs at every precision.
            above, below = 0, 1
            for factor in range(q, q * m + 1, q):
                above, below = (above + below) * factor, below * p
            self.memo[key] = Decimal(above), Decimal(below)
        above, below = self.memo[key]
        return cast(Decimal, above / below)
