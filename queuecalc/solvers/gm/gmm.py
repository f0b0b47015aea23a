"""G/M/1 and G/M/m with unlimited room.

What arrivals find is geometric from m − 1 on, with ratio σ. Time averages follow from the balance of
crossings: P(N = n) = λ·r_(n−1)/(min(n, m)·μ).
"""

from decimal import Decimal

from queuecalc.arithmetic.precision import Value, dec
from queuecalc.arithmetic.real import ZERO, exp, largeness, log, log1p, one_minus_exp
from queuecalc.arithmetic.values import add, difference, midpoint, minus, times
from queuecalc.errors import PastLimit
from queuecalc.lazy import cached_property
from queuecalc.solvers.geometric import GeometricWait
from queuecalc.solvers.gm.chain import ArrivalChain
from queuecalc.solvers.gm.takacs import LowerStates, Takacs
from queuecalc.solvers.identities import quantity
from queuecalc.solvers.protocols import ArrivalLaw, NumberLaw

MAX_STATE_SERVERS = 2500


class GMmSolver(GeometricWait, NumberLaw, ArrivalLaw):
    """Takács' closed form for the means; for the states below m, that or the embedded chain."""

    route = "embedded chain at arrivals"

    def guard(self) -> int:
        return self.nearness + largeness(self.queue.servers or 1) - 1

    def is_costly(self, name: str) -> bool:
        return name == "p0" and self.servers > (60 if self.queue.arrival.is_costly else 1000)

    @cached_property
    def _takacs(self) -> Takacs:
        return Takacs(self.queue.arrival, self.servers, self.queue.load, self.memo)

    @property
    def sigma(self) -> Decimal:
        return self._takacs.sigma

    @property
    def gap(self) -> Decimal:
        return self._takacs.gap

    @property
    def p_wait(self) -> Decimal:
        return self._takacs.r_m / self.gap

    @property
    def L_arrival(self) -> Value:
        return self._takacs.mean_below + self.p_wait * (self.servers + self.sigma / self.gap)

    @property
    def _queueing(self) -> Decimal:
        """P(N > m)."""
        return dec(self.queue.rho) * self.p_wait

    @property
    def Lq_variance(self) -> Value:
        return self._queueing * (1 + self.sigma - self._queueing) / self.gap**2

    @property
    def L_variance(self) -> Value:
        m, gap, sums = self.servers, self.gap, self._takacs
        below = dec(self.queue.load) * (sums.below + sums.mean_below)
        above = self._queueing * (m * m + 2 * m / gap + (1 + self.sigma) / gap**2)
        return difference(below + above, midpoint(quantity(self, "L")) ** 2)

    def _geometric(self, low: int, high: int | None) -> Decimal:
        """The sum of r_n from `low` ≥ m − 1 to `high`."""
        decay = -log1p(-self.gap) if self.gap < self.sigma else -log(self.sigma)
        skipped = low - self.servers
        tail = self.p_wait * (self.sigma**skipped if skipped < 100 else exp(-decay * skipped))
        return tail if high is None else tail * one_minus_exp(decay * (high - low + 1))

    @property
    def _by_chain(self) -> bool:
        """A quadrature at thousands of digits costs more than the chain, which needs no extra ones."""
        if self.servers > MAX_STATE_SERVERS:
            raise PastLimit(
                f"states below m are computed for up to {MAX_STATE_SERVERS:,} servers. "
                "The means, the waiting times and the states from m on have no such limit."
            )
        return self.queue.arrival.is_costly and self.servers > 60 and self.gap * self.servers > 0.5

    @cached_property
    def _closed_form(self) -> LowerStates:
        return LowerStates(self.queue.arrival, self.servers, self.queue.load, self.memo)

    @cached_property
    def _chain(self) -> tuple[list[Decimal], Decimal]:
        weights, idle = ArrivalChain(
            self.queue.arrival, self.servers, self.queue.load
        ).descend_from_geometric(self.sigma)
        assert idle is not None
        scale = self._takacs.r_m / self.sigma
        return [scale * weight for weight in weights], scale * idle

    @cached_property
    def _lower(self) -> list[Decimal]:
        """r_0 … r_(m−2)."""
        return self._chain[0] if self._by_chain else self._closed_form.chances()[:-1]

    def arrival_average(self, low: int, high: int | None) -> Value:
        m = self.servers
        if low == 0 and high is not None and high >= m - 1:
            return self._takacs.below + (self._geometric(m, high) if high >= m else 0)
        total = sum(self._lower[low : None if high is None else high + 1], ZERO) if low < m - 1 else ZERO
        return total + (self._geometric(max(low, m - 1), high) if high is None or high >= m - 1 else 0)

    @cached_property
    def p0(self) -> Value:
        if self.servers == 1:
            return 1 - self.queue.rho
        return self._chain[1] if self._by_chain else self._closed_form.idle()

    def time_average(self, low: int, high: int | None) -> Value:
        m = self.servers
        if low == 0 and high is not None:
            if high == 0:
                return self.p0
            if high >= m - 1:
                return minus(1, self.time_average(high + 1, None))
            return add(self.p0, self.time_average(1, high))
        last = m - 1 if high is None else min(high, m - 1)
        total = sum((self._lower[n - 1] / n for n in range(low, last + 1)), ZERO)
        if high is None or high >= m:
            total += self._geometric(max(low, m) - 1, None if high is None else high - 1) / m
        return times(self.queue.load, total)
