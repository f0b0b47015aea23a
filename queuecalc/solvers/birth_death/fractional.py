"""The Erlang formulas for a real number of servers, 1/B = e^a·a^(−m)·Γ(m + 1, a).

See Jagerman (1974, Some properties of the Erlang loss function).
"""

from dataclasses import replace
from decimal import Decimal
from fractions import Fraction

from queuecalc.arithmetic.precision import Value, dec
from queuecalc.arithmetic.real import ONE, ZERO, exp, largeness, log, special
from queuecalc.arithmetic.values import add, midpoint, minus, over, times, variance
from queuecalc.lazy import cached_property
from queuecalc.model.queue import Queue
from queuecalc.numerics.hypergeometric import HypergeometricTerms
from queuecalc.solvers.birth_death.erlang import ErlangDelay
from queuecalc.solvers.birth_death.waiting import WaitingMarkov
from queuecalc.solvers.identities import p_number, quantity
from queuecalc.solvers.no_wait import NoWait
from queuecalc.solvers.protocols import Means, Solver, WaitLaw


class _Continuous(Solver[Queue]):
    route = "continuous Erlang formulas"

    def guard(self) -> int:
        return self.nearness + largeness(self.queue.load)

    @cached_property
    def free(self) -> Decimal:
        """1/B − 1, the weight of the states with a free server beside that of m.

        Erlang's recursion brings it down to the fraction of m, where the gamma function is cheap.
        """
        whole, part = divmod(Fraction(self.servers), 1)
        load = dec(self.queue.load)
        terms = HypergeometricTerms((dec(self.servers), -ONE), (load, ZERO), whole)
        rest = dec(part) * exp(load - dec(part) * log(load)) * special("gammainc", part, self.queue.load)
        return terms.mass(1) + terms.term(whole) * rest


class ContinuousB(NoWait, _Continuous):
    guard = _Continuous.guard

    @property
    def p_block(self) -> Value:
        return 1 / (1 + self.free)

    @property
    def p_join(self) -> Value:
        return self.free / (1 + self.free)


class ContinuousC(_Continuous, ErlangDelay):
    """The wait is exponential, as it is for a whole number."""


class ContinuousA(_Continuous, Means, WaitLaw):
    """Those who wait see only the rate mμ, so they fare as they would at one server of that rate."""

    @cached_property
    def _twin(self) -> WaitingMarkov:
        return WaitingMarkov(
            replace(self.queue, servers=1, service_rate=self.servers * self.queue.service_rate), {}
        )

    @cached_property
    def _scale(self) -> Decimal:
        """The chance of waiting, over that at the one server."""
        idle, busy = midpoint(p_number(self._twin, 0, 0)), midpoint(quantity(self._twin, "p_wait"))
        return 1 / (busy + idle * self.free * dec(self.queue.rho))

    def _scaled(self, name: str) -> Value:
        return times(self._scale, quantity(self._twin, name))

    @property
    def p_wait(self) -> Value:
        return self._scaled("p_wait")

    @property
    def Lq(self) -> Value:
        return self._scaled("Lq")

    @property
    def p_abandon(self) -> Value:
        return self._scaled("p_abandon")

    @property
    def throughput(self) -> Value:
        return times(self.queue.arrival_rate, minus(1, self.p_abandon))

    @property
    def Wq_served(self) -> Value:
        return over(times(self._scaled("Wq_served"), self._twin.throughput), self.throughput)

    @property
    def Wq_variance(self) -> Value:
        mean = quantity(self._twin, "Wq")
        return variance(
            times(self._scale, add(self._twin.Wq_variance, times(mean, mean))), self._scaled("Wq")
        )

    def wait_tail(self, t: Fraction) -> Value:
        return times(self._scale, self._twin.wait_tail(t))

    def wait_density(self, t: Fraction) -> Value:
        return times(self._scale, self._twin.wait_density(t))

    def service_level(self, t: Fraction) -> Value:
        return minus(1, times(self._scale, minus(1, self._twin.service_level(t))))
