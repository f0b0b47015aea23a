"""M/M/m in steady state, with any of a capacity, a finite source and abandonment.

P_n is in proportion to Π λ_k/μ_(k+1). On each side of n = m those products are hypergeometric terms,
measured from the state m. With a finite source, an arrival sees the queue of one source fewer
(Cooper, Introduction to Queueing Theory).
"""

from abc import abstractmethod
from decimal import Decimal
from fractions import Fraction
from math import isqrt, log2

from queuecalc.arithmetic.precision import GUARD, Value, dec, precision
from queuecalc.arithmetic.real import ONE, ZERO, largeness
from queuecalc.arithmetic.values import add, over, times
from queuecalc.lazy import cached_property
from queuecalc.model.queue import Queue
from queuecalc.numerics.hypergeometric import HypergeometricTerms, Moments
from queuecalc.solvers.geometric import GeometricWait
from queuecalc.solvers.identities import derived, quantity, residual_life
from queuecalc.solvers.no_wait import NoWait
from queuecalc.solvers.protocols import ArrivalLaw, Means, NumberLaw, Solver

# Past these, the numbers in Erlang's recursion grow long, or its roundings use up its spare places.
_MOST_BITS, _MOST_STEPS = 4000, 100_000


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
        top = self.queue.top
        return self.nearness + (largeness(top) - 1 if top else 0)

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
        key = self.servers, *self.queue.load.as_integer_ratio()
        sums = self.memo.setdefault("erlang", {})
        places, total = sums.get(key, (0, None))
        if places < precision() + 5:
            # Its error is bounded, so the next run may use it too.
            places = precision() + GUARD + 5
            sums[key] = places, (total := _erlang_sum(*key, places))
        return self._in_time.weight(0, self.servers - 1) if total is None else Decimal(total).scaleb(-places)


def _erlang_sum(m: int, p: int, q: int, places: int) -> int | None:
    """(1/B − 1)·10^places at the load a = p/q < m, where whole numbers are quicker than `decimal`.

    Erlang's recursion is x ← (x + 1)·k/a, and each step is out by less than one part in 10^places. The steps
    from a − d to a shrink what came before by e^(−d(d−1)/2a) at least, so it need not start sooner.
    """
    a = p // q
    first = max(1, a - isqrt(5 * (a + 1) * places) - 1)
    if (m - a) * log2(q * m // p + 1) + p.bit_length() > _MOST_BITS or m - first > _MOST_STEPS:
        return None
    x, one = 0, 10**places
    for factor in range(q * first, q * m + 1, q):
        x = (x + one) * factor // p
    return x
