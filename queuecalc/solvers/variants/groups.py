"""M^X/M/m: Poisson arrivals of groups of X customers (Chaudhry and Templeton 1983, A First Course in Bulk
Queues). A customer finds those who were there, and those ahead in its own group.

The flow across each level gives min(n + 1, m)·μ·P_(n+1) = λ·Σ P_k·P(X > n − k), where the sum, over E[X], is
the chance of finding n. Nothing is subtracted. One who finds m + j waits for j + 1 stages of rate mμ, so a
time's tail is a Poisson mixture over the stages done.
"""

from decimal import Decimal
from fractions import Fraction
from itertools import islice, pairwise
from typing import cast

from queuecalc.arithmetic.precision import Value, dec, epsilon, tick
from queuecalc.arithmetic.real import ONE, ZERO, dot, largeness, power
from queuecalc.arithmetic.values import add, over, times, variance
from queuecalc.distributions.group_size import GroupSize
from queuecalc.errors import PastLimit
from queuecalc.lazy import cached_property
from queuecalc.model.queue import Queue
from queuecalc.solvers.identities import quantity
from queuecalc.solvers.protocols import ArrivalLaw, Means, NumberLaw, SojournLaw, Solver, WaitLaw
from queuecalc.solvers.variants.mixed_erlang import Stages, most_stages

MAX_SERVERS, MAX_QUEUE = 10**6, 2 * 10**6


class _Levels:
    """The weights of the states, and of what customers find. `ratio` is set once they fall geometrically."""

    def __init__(self, size: GroupSize, load: Decimal, servers: int) -> None:
        self.size, self.load, self.m = size, load, servers
        self.weights, self.found, self.ratio = [ONE], list[Decimal](), ZERO
        self._crossings = size.crossings(self.weights)
        self._list(servers + 1)

    def _list(self, length: int) -> None:
        weights, found, load, m = self.weights, self.found, self.load, self.m
        while len(found) < length:
            tick()
            for crossing in islice(self._crossings, min(length - len(found), 10_000)):
                found.append(crossing)
                weights.append(crossing * load / min(len(found), m))

    def reach(self, n: int) -> None:
        """List the states up to n, or until they settle: a run of equal ratios as long as a group goes on."""
        span = (self.size.largest or 1) + 1
        while len(self.found) <= n and not self.ratio:
            if (queued := len(self.found) - self.m) > MAX_QUEUE:
                raise PastLimit(f"with these groups, states are listed up to {MAX_QUEUE:,} in the queue.")
            self._list(len(self.found) + 32 + queued // 4)
            if queued > span:
                last, allowed = self.found[-1] / self.found[-2], 10 * (span + 10) * epsilon()
                if all(abs(b / a / last - 1) < allowed for a, b in pairwise(self.found[-span - 1 :])):
                    self.ratio = last


class MarkovGroups(Solver[Queue], Means, NumberLaw, ArrivalLaw, WaitLaw, SojournLaw):
    route = "the flow across each level"
    _listed: Stages | None = None

    @property
    def _size(self) -> GroupSize:
        return cast(GroupSize, self.queue.group_size)

    def guard(self) -> int:
        return self.nearness + largeness(self.servers * (self._size.largest or self._size.mean))

    def check(self) -> None:
        super().check()
        if self.servers > MAX_SERVERS:
            raise PastLimit(f"with groups, --servers is limited to {MAX_SERVERS:,}.")

    def is_costly(self, name: str) -> bool:
        return name == "percentiles" and (self._size.largest or 0) > 5000

    @cached_property
    def _levels(self) -> _Levels:
        return _Levels(self._size, dec(self.queue.arrival_rate / self.queue.service_rate), self.servers)

    @cached_property
    def _total(self) -> Decimal:
        """The sum of the weights, from the mean number of idle servers."""
        m = self.servers
        return dot(map(Decimal, range(m, 0, -1)), self._levels.weights) / dec(m * self.queue.slack)

    @cached_property
    def _customers(self) -> Decimal:
        """The sum of the weights of what customers find."""
        return self._total * dec(self._size.mean)

    def _found(self, low: int, high: int | None) -> Decimal:
        """The chance of finding `low` to `high`."""
        levels, m = self._levels, self.servers
        levels.reach(low if high is None else high)
        last = len(levels.found) - 1
        if high is None and low <= last:
            level = max(low, m)
            beyond = self._size.overshoot(levels.weights, level, 1) / dec(self.queue.slack)
            return sum(levels.found[low:level], beyond) / self._customers
        weight = sum(levels.found[low : (high or 0) + 1], ZERO)
        if high is None or high > last:
            first, ratio = max(low, last + 1), levels.ratio
            share = ONE if high is None else 1 - power(ratio, high + 1 - first)
            weight += levels.found[last] * power(ratio, first - last) * share / (1 - ratio)
        return weight / self._customers

    def arrival_average(self, low: int, high: int | None) -> Value:
        return self._found(low, high)

    def time_average(self, low: int, high: int | None) -> Value:
        m = self.servers
        share = sum(self._levels.weights[low : min(m, m if high is None else high) + 1], ZERO) / self._total
        if high is not None and high <= m:
            return share
        return share + dec(self.queue.rho) * self._found(max(low - 1, m), high and high - 1)

    @cached_property
    def _ahead(self) -> list[Decimal]:
        """E[C(J, k); a wait] for k = 0, 1, 2, where J are waiting ahead. Each follows from those before."""
        size, moments = self._size, list[Decimal]()
        for k in range(3):
            pairs = (
                dec((size.binomial_moment(i) + size.binomial_moment(i + 1)) / size.mean)
                for i in range(k, 0, -1)
            )
            first = size.overshoot(self._levels.weights, self.servers, k + 1) / self._customers
            moments.append((first + dec(self.queue.rho) * dot(moments, pairs)) / dec(self.queue.slack))
        return moments

    @cached_property
    def _pace(self) -> Fraction:
        return self.servers * self.queue.service_rate

    @property
    def Lq(self) -> Value:
        return times(self.queue.rho, self._ahead[0] + self._ahead[1])

    @property
    def Wq_variance(self) -> Value:
        return variance(over(dot(self._ahead, map(Decimal, (2, 4, 2))), self._pace**2), quantity(self, "Wq"))

    @property
    def Lq_variance(self) -> Value:
        return variance(times(self.queue.rho, dot(self._ahead, map(Decimal, (1, 3, 2)))), self.Lq)

    @property
    def L_variance(self) -> Value:
        """N² is N·min(N, m) + N·Nq, and the first has the mean λ/μ times 1 more than is found."""
        queued = add(self.Lq_variance, times(self.Lq, add(self.Lq, self.servers)))
        return variance(add(times(self.queue.load, add(self.L_arrival, 1)), queued), quantity(self, "L"))

    @property
    def L_arrival(self) -> Value:
        size = self._size
        return add(quantity(self, "L"), size.binomial_moment(2) / size.mean)

    def _stages(self, t: Fraction) -> Stages:
        """Those that may be done by t."""
        m, levels = self.servers, self._levels
        levels.reach(m + most_stages(t * self._pace))
        if self._listed is None or len(self._listed.ending) < len(levels.found) - m:
            ending = [weight / self._customers for weight in levels.found[m:]]
            last, prompt = self._found(len(levels.found) - 1, None), self._found(0, m - 1)
            self._listed = Stages(prompt, ending, last, levels.ratio, m)
        return self._listed

    def wait_tail(self, t: Fraction) -> Value:
        return self._stages(t).waiting(dec(t * self._pace)) if t else self._ahead[0]

    def wait_density(self, t: Fraction) -> Value:
        return times(self._pace, self._stages(t).starting(dec(t * self._pace)))

    def _in_service(self, t: Fraction) -> Decimal:
        return self._stages(t).in_service(dec(t * self._pace))

    def sojourn_tail(self, t: Fraction) -> Value:
        return add(self.wait_tail(t), self._in_service(t)) if t else 1

    def sojourn_density(self, t: Fraction) -> Value:
        return times(self.queue.service_rate, self._in_service(t))
