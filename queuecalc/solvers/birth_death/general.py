"""Any birth–death queue in steady state: P_n in proportion to Π birth(k)/death(k + 1) (Kleinrock 1975)."""

from decimal import Decimal
from itertools import accumulate, count
from math import comb
from operator import mul, truediv

from queuecalc.arithmetic.precision import Value, epsilon, extra, precision, tick, working
from queuecalc.arithmetic.real import INFINITY, ONE, ZERO, largeness
from queuecalc.arithmetic.values import add, difference, is_zero, midpoint, times
from queuecalc.errors import InvalidInput, PastLimit
from queuecalc.lazy import cached_property
from queuecalc.model.birth_death import BirthDeath, Rate
from queuecalc.numerics.hypergeometric import HypergeometricTerms
from queuecalc.solvers.birth_death.state_space import StateSpace, ratio_stays_above, state_space
from queuecalc.solvers.identities import p_number, per_customer, quantity
from queuecalc.solvers.protocols import ArrivalLaw, Means, NumberLaw, Solver, lacks

MAX_STATES = 3_000_000


def _too_many_states() -> PastLimit:
    return PastLimit(f"the sum needs more than the limit of {MAX_STATES:,} states. Give a smaller -K.")


class _Weights:
    """The weights from the floor up, listed as far as needed, and sums over them to any distance."""

    def __init__(self, birth: Rate, death: Rate, shape: StateSpace) -> None:
        self.birth, self.death, self.shape = birth, death, shape
        self.listed, self.births = [ONE], list[Decimal]()
        self._sums: dict[tuple[int, int | None, int, int, bool], Decimal] = {}
        self.reach(shape.settled)
        self.peak = shape.floor + self.listed.index(max(self.listed))

    def reach(self, n: int) -> None:
        floor, listed = self.shape.floor, self.listed
        if n - floor > MAX_STATES:
            raise _too_many_states()
        while (first := floor + len(listed) - 1) < n:
            tick()
            last = min(n, first + 20_000)
            births = self.birth.between(first, last)
            self.births += births
            listed += accumulate(
                map(truediv, births, self.death.between(first + 1, last + 1)), mul, initial=listed.pop()
            )

    def sum(
        self, low: int, high: int | None, degree: int = 0, origin: int = 0, born: bool = False
    ) -> Decimal:
        """Σ weight·(n − origin)^degree from `low` to `high`, times the birth rate if `born`."""
        low, top = max(low, self.shape.floor), self.shape.top
        key = (low, top if high is None or (top is not None and high > top) else high, degree, origin, born)
        if key not in self._sums:
            self._sums[key] = self._sum(*key)
        return self._sums[key]

    def run(self, low: int, high: int, degree: int, origin: int, born: bool) -> list[Decimal]:
        if low > high:
            return []
        self.reach(high)
        floor = self.shape.floor
        terms = self.listed[low - floor : high - floor + 1]
        if born:
            terms = list(map(mul, terms, [*self.births[low - floor : high - floor], self.birth(high)]))
        for _ in range(degree):
            terms = list(map(mul, terms, count(low - origin)))
        return terms

    def _sum(self, low: int, high: int | None, degree: int, origin: int, born: bool) -> Decimal:
        shape = self.shape
        if high is not None and (high <= shape.settled or low > high or shape.power is not None):
            return sum(self.run(low, high, degree, origin, born), ZERO)
        total = sum(self.run(low, shape.settled - 1, degree, origin, born), ZERO)
        n = max(low, shape.settled)
        if shape.is_flat:
            rate, start = self.birth(shape.settled), shape.settled
            flat = HypergeometricTerms((rate, ZERO), (self.death(start + 1), ZERO))
            mass, mean, variance = flat.moments(
                n - start, None if high is None else high - start, origin - start
            )
            moment = (ONE, mean, variance + mean * mean)[degree]
            return total + self.listed[start - shape.floor] * mass * moment * (rate if born else 1)
        if shape.power is not None:
            finite = shape.power - degree - shape.growth * born > 1
            return total + self._power_tail(n, degree, origin, born) if finite else INFINITY
        size, step, next_check = abs(total), 32, n + 2000
        while high is None or n <= high:
            terms = self.run(
                n, n + step - 1 if high is None else min(n + step - 1, high), degree, origin, born
            )
            total, size = total + sum(terms, ZERO), size + sum(map(abs, terms), ZERO)
            n, step = n + step, min(2 * step, 4096)
            if n > origin + 4 and abs(terms[-1]) * n < epsilon() * size:
                break
            if n > next_check and not degree and (high is None or high - shape.floor > MAX_STATES):
                self._require_fall(n - 1, epsilon() * (1 + size / (terms[-1] * n)), born)
                next_check = 2 * n
        return total

    def _require_fall(self, n: int, factor: Decimal, born: bool) -> None:
        """Refuse a sum whose terms must fall by this factor from n on, if they cannot within the limit."""
        states = range(n, self.shape.floor + MAX_STATES + 1)
        with working(20):
            level = (+factor) ** (ONE / len(states))
            if level < 1 and ratio_stays_above(self.birth, self.death, level, states, born):
                raise _too_many_states()

    def _power_tail(self, n: int, degree: int, origin: int, born: bool) -> Decimal:
        """A sum whose terms fall as a power of n, by the u-transformation of Levin (1973)."""
        start, order = max(n, 2 * origin + 1, precision()), precision()
        head = sum(self.run(n, start - 1, degree, origin, born), ZERO)
        self.reach(start)
        with extra(order * (largeness(start) + 1)):
            weight, partial, above, below = self.listed[start - self.shape.floor], ZERO, ZERO, ZERO
            for j, k in enumerate(range(start, start + order + 1)):
                tick()
                term = weight * (k - origin) ** degree * (self.birth(k) if born else 1)
                partial += term
                factor = (-1) ** j * comb(order, j) * Decimal(k) ** (order - 2) / term
                above, below = above + factor * partial, below + factor
                weight = weight * self.birth(k) / self.death(k + 1)
            return head + above / below

    def share(
        self, low: int, high: int | None, degree: int = 0, origin: int = 0, born: bool = False
    ) -> Value:
        """A `sum` over the total of the same kind; exactly 0 where no state adds to it."""
        total = self.sum(0, None, born=born)
        if not total or total.is_infinite():
            lacks(f"in the long run arrivals come at a rate of {'0' if not total else 'infinity'}.")
        part = self.sum(low, high, degree, origin, born)
        return part / total if part else 0


class BirthDeathSolver(Solver[BirthDeath], Means, NumberLaw, ArrivalLaw):
    """Arrivals see the states in proportion to birth(n)·P_n."""

    route = "birth-death balance equations"

    def guard(self) -> int:
        return 4 + min(200, 2 * max(self.queue.birth.span, self.queue.death.span))

    def check(self) -> None:
        if "state space" not in self.memo:
            birth, death = self.memo["rates"] = self.queue.rates()
            self.memo["state space"] = state_space(birth, death, self.queue.capacity)

    @cached_property
    def _weights(self) -> _Weights:
        self.check()
        birth, death = self.memo["rates"]
        return _Weights(birth, death, self.memo["state space"])

    @property
    def top(self) -> int | None:
        return self._weights.shape.top

    def time_average(self, low: int, high: int | None) -> Value:
        return self._weights.share(low, high)

    def arrival_average(self, low: int, high: int | None) -> Value:
        self._arrivals_defined()
        return self._weights.share(low, high, born=True)

    def _arrivals_defined(self) -> None:
        if self.top is not None:
            try:
                self._weights.birth(self.top)
            except InvalidInput:
                lacks("the birth rate at the capacity, which counts those turned away, is not a rate.")

    def _joining(self, low: int) -> Decimal:
        """The weight of those who join in the states from `low` up."""
        return self._weights.sum(low, None if self.top is None else self.top - 1, born=True)

    def _born(self, low: int) -> Value:
        """The rate at which they join."""
        rate = self._joining(low)
        return rate / self._weights.sum(0, None) if rate else 0

    @property
    def effective_arrival_rate(self) -> Value:
        return self._born(0)

    @property
    def p_wait(self) -> Value:
        return per_customer(self, self._born(self.servers))

    @property
    def cycle_rate(self) -> Value:
        if is_zero(rate := times(quantity(self, "p0"), self._weights.birth(0) or 0)):
            lacks("the system is either never empty or never busy.")
        return rate

    @property
    def L(self) -> Value:
        return self._weights.share(1, None, 1)

    @property
    def Lq(self) -> Value:
        return self._weights.share(self.servers + 1, None, 1, self.servers)

    @property
    def L_arrival(self) -> Value:
        self._arrivals_defined()
        return self._weights.share(1, None, 1, born=True)

    @property
    def busy_servers(self) -> Value:
        m = self.servers
        return add(self._weights.share(1, m - 1, 1), times(m, p_number(self, m, None)))

    def _variance(self, beyond: int) -> Value:
        weights = self._weights
        centre = max(weights.peak, beyond)
        first, second = (
            midpoint(weights.share(beyond + 1, None, k, centre))
            + (beyond - centre) ** k * midpoint(weights.share(0, beyond))
            for k in (1, 2)
        )
        return second if second.is_infinite() else difference(second, first**2) if second else 0

    @property
    def L_variance(self) -> Value:
        return self._variance(0)

    @property
    def Lq_variance(self) -> Value:
        return self._variance(self.servers)
