"""G/G/1 whose service time has a rational transform P/Q, with any gaps (Cohen 1982, II.5.10).

With η the roots, the time in system has the transform P(s)·Π η/(s + η), so its tail is Σ d·e^(−ηt). A
customer is still there n gaps later with the chance Σ d·σⁿ, where σ = A*(η): G/M/1 with several σ.
"""

from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction

from queuecalc.arithmetic.precision import Value, mp, tick
from queuecalc.arithmetic.real import Mp, to_mp
from queuecalc.arithmetic.values import is_zero, minus, over, times, variance
from queuecalc.lazy import cached_property
from queuecalc.solvers.gg.roots import RootSolver, real_sum
from queuecalc.solvers.identities import quantity
from queuecalc.solvers.protocols import ArrivalLaw, MeanWait, NumberLaw, SojournLaw, WaitLaw


class RationalService(RootSolver, MeanWait, NumberLaw, ArrivalLaw, WaitLaw, SojournLaw):
    is_service = True

    @cached_property
    def _terms(self) -> list[tuple[Mp, Mp, Mp]]:
        """Each d, η and σ."""
        roots, ratio, terms = self.solve(), self.ratio(), []
        for z in roots:
            tick()
            (p, q, _, _), sigma = ratio.at(z), self.other(z)
            # A root may all but meet a zero of P, or a pole. Then the other side has the digits.
            d = (p if abs(p) > abs(q) * 1e-3 else q / sigma) * mp().fprod(
                x / (x - z) for x in roots if x is not z
            )
            terms.append((d, z, sigma))
        return terms

    def _sum(self, factor: Callable[[Mp, Mp], Mp]) -> Decimal:
        return real_sum([d * factor(eta, sigma) for d, eta, sigma in self._terms])

    def _in_time(self, factor: Callable[[Mp], Mp]) -> Decimal:
        """Over time the first gap is what is left of one, which turns a σ into λ(1 − σ)/η."""
        rho = to_mp(self.queue.rho)
        return self._sum(lambda eta, sigma: rho * (1 - sigma) / eta * factor(sigma))

    @property
    def Wq(self) -> Value:
        return over(self._sum(lambda eta, sigma: sigma / eta), self.queue.service_rate)

    @property
    def Wq_variance(self) -> Value:
        second = self._sum(lambda eta, sigma: 2 * sigma / eta**2)
        return variance(over(second, self.queue.service_rate**2), self.Wq)

    @property
    def L_arrival(self) -> Value:
        return self._sum(lambda _, sigma: sigma / (1 - sigma))

    @property
    def L_variance(self) -> Value:
        return variance(self._in_time(lambda sigma: (1 + sigma) / (1 - sigma) ** 2), quantity(self, "L"))

    @property
    def Lq_variance(self) -> Value:
        return variance(self._in_time(lambda sigma: sigma * (1 + sigma) / (1 - sigma) ** 2), self.Lq)

    def time_average(self, low: int, high: int | None) -> Value:
        if (low, high) in ((0, 0), (1, None)):
            return self.queue.rho if low else self.queue.slack
        if not low:
            return minus(1, self.time_average((high or 0) + 1, None))
        return self._in_time(lambda sigma: sigma ** (low - 1) - (0 if high is None else sigma**high))

    def arrival_average(self, low: int, high: int | None) -> Value:
        if not low:
            return minus(1, self.arrival_average((high or 0) + 1, None))
        return self._sum(lambda _, sigma: sigma**low - (0 if high is None else sigma ** (high + 1)))

    def _at(self, t: Fraction, is_wait: bool, is_density: bool) -> Value:
        x, exp = to_mp(t * self.queue.service_rate), mp().exp
        value = self._sum(lambda eta, sigma: exp(-eta * x) * sigma**is_wait * eta**is_density)
        return times(value, self.queue.service_rate**is_density)

    def wait_tail(self, t: Fraction) -> Value:
        return self._at(t, True, False)

    def wait_density(self, t: Fraction) -> Value:
        return self._at(t, True, True)

    def sojourn_tail(self, t: Fraction) -> Value:
        return 1 if not t and is_zero(self.queue.service.atom(t)) else self._at(t, False, False)

    def sojourn_density(self, t: Fraction) -> Value:
        service = self.queue.service
        return (
            0
            if not t and is_zero(service.density(t)) and is_zero(service.atom(t))
            else self._at(t, False, True)
        )
