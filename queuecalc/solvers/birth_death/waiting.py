"""The times in M/M/m with a capacity, a finite source or abandonment (Palm 1957; Riordan 1962)."""

from decimal import Decimal
from fractions import Fraction

from queuecalc.arithmetic.precision import Value, dec
from queuecalc.arithmetic.real import ONE, ZERO, dot, exp
from queuecalc.arithmetic.values import add, difference, midpoint, over, times
from queuecalc.lazy import cached_property
from queuecalc.numerics.hypergeometric import HypergeometricTerms, Moments, ordered_pairs, overlap
from queuecalc.solvers.birth_death.erlang import MarkovSolver
from queuecalc.solvers.identities import derived, quantity
from queuecalc.solvers.protocols import SojournLaw, WaitLaw
from queuecalc.solvers.stages import impatient_moments, stages_done


class WaitingMarkov(MarkovSolver, WaitLaw, SojournLaw):
    """The numbers found are hypergeometric terms, as are the stages done, so each law sums pairs of terms.

    Inside, time is in units of 1/μ.
    """

    def is_costly(self, name: str) -> bool:
        queue = self.queue
        places = queue.top or 10**30
        if queue.patience:
            places = min(places, int(queue.arrival_rate * queue.patience * (queue.population or 1)))
        return name == "percentiles" and places > 20_000 and queue.rho * (queue.population or 1) > 0.999

    def _ahead(self, rate: Decimal | None = None) -> HypergeometricTerms:
        """The weights of finding j waiting, were the first stage of the wait to have this rate, not m."""
        states, capacity = self._at_arrivals, self.queue.capacity
        ends = [n - states.m for n in (states.top, capacity and capacity - 1) if n is not None]
        return HypergeometricTerms(
            states.births, ((rate or states.m) + states.theta, states.theta), min(ends, default=None)
        )

    def _stages(self, rate: Decimal, t: Decimal) -> HypergeometricTerms:
        return stages_done(rate, self._at_arrivals.theta, t)

    @cached_property
    def _prompt(self) -> Decimal:
        return self._at_arrivals.weight(0, self.servers - 1)

    @cached_property
    def _joining(self) -> Decimal:
        return self._prompt + self._ahead().total

    def _scaled(self, t: Fraction) -> Decimal:
        return dec(t * self.queue.service_rate)

    def wait_tail(self, t: Fraction) -> Value:
        if not t:
            return quantity(self, "p_wait")
        x = self._scaled(t)
        unserved = ordered_pairs(self._stages(Decimal(self.servers), x), self._ahead())
        return exp(-self._at_arrivals.theta * x) * unserved / self._joining

    def wait_cdf(self, t: Fraction) -> Value:
        if not t:
            return self._prompt / self._joining
        tail = midpoint(self.wait_tail(t))
        if tail < Decimal("0.99") or self.queue.patience:
            return difference(ONE, tail)
        return self._started(self._scaled(t), ZERO) / self._joining

    def _started(self, x: Decimal, leaving: Decimal) -> Decimal:
        """The weight of those whose service starts by x, each counted e^(leaving·wait) times."""
        m, theta = self.servers, self._at_arrivals.theta
        rate = m - leaving + theta
        if not x:
            return self._prompt
        return self._prompt + m / rate * ordered_pairs(self._ahead(rate), self._stages(rate, x), 1)

    def service_level(self, t: Fraction) -> Value:
        return self._started(self._scaled(t), ZERO) / self._at_arrivals.total

    def _giving_up(self, t: Fraction) -> Value:
        return over(self.wait_tail(t), self.queue.patience) if self.queue.patience else 0

    def wait_density(self, t: Fraction) -> Value:
        stages = self._stages(self.servers + self._at_arrivals.theta, self._scaled(t))
        starting = (overlap(stages, self._ahead()) if t else ONE) / self._joining
        return add(times(self.servers * self.queue.service_rate, starting), self._giving_up(t))

    def _in_service(self, t: Fraction) -> Decimal:
        x = self._scaled(t)
        if self.servers > 1 or self.queue.patience or not t:
            return exp(-x) * self._started(x, ONE) / self._joining
        one_more = HypergeometricTerms((x, ZERO), (Decimal(2), ONE), None, -x)
        return (self._prompt * exp(-x) + x * overlap(one_more, self._ahead())) / self._joining

    def sojourn_tail(self, t: Fraction) -> Value:
        return add(self.wait_tail(t), self._in_service(t)) if t else 1

    def sojourn_cdf(self, t: Fraction) -> Value:
        return difference(midpoint(self.wait_cdf(t)), self._in_service(t)) if t else 0

    def sojourn_density(self, t: Fraction) -> Value:
        return add(self._giving_up(t), times(self.queue.service_rate, self._in_service(t)))

    @cached_property
    def _impatient_moments(self) -> tuple[Decimal, Decimal]:
        """E[Wq²], and E[Wq; served]."""
        first, weights = self._ahead().window()
        moments = impatient_moments(
            Decimal(self.servers), self._at_arrivals.theta, range(first, first + len(weights))
        )
        second, served = (dot(weights, column) / self._joining for column in zip(*moments, strict=True))
        return second, served

    @property
    def _p_served(self) -> Decimal:
        return midpoint(over(self.throughput, quantity(self, "effective_arrival_rate")))

    @property
    def Wq_served(self) -> Value:
        if not self.queue.patience:
            return derived(self, "Wq_served")
        return over(self._impatient_moments[1] / self._p_served, self.queue.service_rate)

    @property
    def Wq_variance(self) -> Value:
        mu = self.queue.service_rate
        if self.queue.patience:
            return difference(self._impatient_moments[0] / dec(mu**2), midpoint(quantity(self, "Wq")) ** 2)
        stages = self._ahead().moments(origin=-1).joined(Moments(self._prompt, ZERO, ZERO))
        return over(stages.mean + stages.variance, (self.servers * mu) ** 2)

    @property
    def W_variance(self) -> Value:
        if not self.queue.patience:
            return derived(self, "W_variance")
        second, served = self._impatient_moments
        total = (second + 2 * served + 2 * self._p_served) / dec(self.queue.service_rate**2)
        return difference(total, midpoint(quantity(self, "W")) ** 2)
