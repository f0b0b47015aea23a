"""M/M/m with a patience of any law (Baccelli and Hebuterne 1981, On Queues with Impatient Customers, in the
form of Zeltyn and Mandelbaum 2005, Call Centers with Impatient Customers).

With Ḡ the patience's survival function and H its integral, the offered wait V has the density
λ·P_(m−1)·exp(λH(x) − mμx), and the states below m are as in Erlang's formulas. A wait is the lesser of V and
the patience. Given V, the number waiting is Poisson with mean λH(V) (Brandt and Brandt 1999). Each measure is
thus an integral of positive terms.
"""

from decimal import Decimal
from fractions import Fraction
from typing import cast

from queuecalc.arithmetic.precision import Value, dec, extra
from queuecalc.arithmetic.real import ONE, ZERO, exp, largeness, smallness
from queuecalc.arithmetic.values import add, is_zero, midpoint, minus, over, times, variance
from queuecalc.distributions.law import Law
from queuecalc.errors import PastLimit
from queuecalc.lazy import cached_property
from queuecalc.model.measures import TIMES, Measure
from queuecalc.model.queue import Queue
from queuecalc.numerics.hypergeometric import HypergeometricTerms, Moments, poisson
from queuecalc.numerics.quantile import remembered_quantile
from queuecalc.solvers.evaluate import evaluate
from queuecalc.solvers.identities import given_wait, quantity
from queuecalc.solvers.protocols import Direct, MeanWait, NumberLaw, SojournLaw, Solver, WaitLaw
from queuecalc.solvers.variants.offered import Integral, Offered, Point, Weight
from queuecalc.solvers.variants.survival import Survival, inside

# The most arrivals or services in one mean patience.
MAX_EVENTS = 10**15


class Impatient(Solver[Queue], MeanWait, NumberLaw, WaitLaw, SojournLaw, Direct):
    """Inside, time is in units of the mean patience, and weights are beside that of m − 1 present."""

    route = "the offered wait (Baccelli and Hebuterne)"

    @property
    def _law(self) -> Law:
        return cast(Law, self.queue.patience_law)

    @property
    def _unit(self) -> Fraction:
        return cast(Fraction, self.queue.patience)

    @cached_property
    def _drain(self) -> Fraction:
        return self.servers * self.queue.service_rate * self._unit

    @property
    def _events(self) -> Fraction:
        return self._drain * max(Fraction(1), self.queue.rho)

    def guard(self) -> int:
        """The exponent of the density is a difference of terms as large as the events in one patience."""
        return largeness(self._events) + smallness(self._drain)

    def check(self) -> None:
        if self._events > MAX_EVENTS:
            raise PastLimit(
                f"the patience lasts for more than the limit of {MAX_EVENTS:.0e} arrivals or services. "
                "Shorten it, or leave it out."
            )

    @cached_property
    def _offered(self) -> Offered:
        horizon = Fraction(1, 1 << int(self._events / 16).bit_length())
        return Offered(Survival(self._law, horizon), dec(self._drain * self.queue.rho), dec(self._drain))

    @cached_property
    def _free(self) -> HypergeometricTerms:
        """The weights of m − 1, m − 2, … 0 present."""
        last = self.servers - 1
        return HypergeometricTerms((Decimal(last), -ONE), (dec(self.queue.load), ZERO), last)

    @cached_property
    def _all(self) -> Integral:
        return Integral(self._offered, lambda _: ONE)

    @cached_property
    def _served(self) -> Integral:
        return Integral(self._offered, lambda point: point.served)

    @cached_property
    def _total(self) -> Decimal:
        return self._free.total + self._offered.rate * self._all.beyond(ZERO)

    @property
    def _p_prompt(self) -> Decimal:
        return self._free.total / self._total

    def _share(self, integral: Decimal) -> Decimal:
        return self._offered.rate * integral / self._total

    def _mean(self, weight: Weight, is_quadratic: bool = True) -> Decimal:
        """E[weight(V); V > 0]."""
        return self._share(Integral(self._offered, weight, is_quadratic).beyond(ZERO))

    def _longer(self, t: Fraction) -> Decimal:
        """P(V > t)."""
        return self._share(self._all.beyond(dec(t / self._unit)))

    @property
    def p_wait(self) -> Value:
        return self.wait_tail(Fraction(0))

    @cached_property
    def _p_served(self) -> Decimal:
        return self._p_prompt + self._share(self._served.beyond(ZERO))

    @property
    def p_abandon(self) -> Value:
        def giving_up(point: Point) -> Decimal:
            with extra(5):
                return midpoint(self._law.cdf(inside(Fraction(point.x), point.piece.low, point.piece.high)))

        # The pieces of Ḡ are too coarse for a minute share, which needs the law itself.
        return 1 - self._p_served if self._p_served < Decimal("0.999") else self._mean(giving_up, False)

    @property
    def throughput(self) -> Value:
        return times(self.queue.arrival_rate, self._p_served)

    @cached_property
    def Wq(self) -> Value:
        return times(self._unit, self._mean(lambda point: point.wait))

    @cached_property
    def Wq_served(self) -> Value:
        return times(self._unit, self._mean(lambda point: point.x * point.served) / self._p_served)

    @cached_property
    def _mean_square(self) -> Value:
        return times(self._unit**2, self._mean(lambda point: point.square))

    @property
    def Wq_variance(self) -> Value:
        return variance(self._mean_square, self.Wq)

    @property
    def W_variance(self) -> Value:
        service = 1 / self.queue.service_rate
        served = times(times(2 * service, self._p_served), add(self.Wq_served, service))
        return variance(add(self._mean_square, served), quantity(self, "W"))

    @cached_property
    def _queue_square(self) -> Decimal:
        return midpoint(self.Lq) + self._offered.rate**2 * self._mean(lambda point: point.wait**2)

    @property
    def Lq_variance(self) -> Value:
        return variance(self._queue_square, self.Lq)

    @property
    def L_variance(self) -> Value:
        """N − m is taken apart on each side of 0, so that the size of m costs no digits."""
        _, idle, spread = self._free.moments(origin=-1)
        busy = self._longer(Fraction(0))
        queued = midpoint(self.Lq) / busy
        above = Moments(busy, queued, midpoint(variance(self._queue_square / busy, queued)))
        return above.joined(Moments(self._p_prompt, -idle, spread)).variance

    def time_average(self, low: int, high: int | None) -> Value:
        m, rate = self.servers, self._offered.rate
        fewest, most = max(low - m, 0), None if high is None else high - m

        def queued(point: Point) -> Decimal:
            return poisson(rate * point.wait).mass(fewest, most) if point.wait else Decimal(not fewest)

        share = self._free.mass(0 if most is None else max(0, -1 - most), m - 1 - low) / self._total
        if most is None and not fewest:
            return share + self._longer(Fraction(0))
        return share + self._mean(queued, False) if most is None or most >= 0 else share

    def wait_tail(self, t: Fraction) -> Value:
        staying = self._law.survival(t / self._unit)
        return 0 if is_zero(staying) else times(staying, self._longer(t))

    def wait_cdf(self, t: Fraction) -> Value:
        if is_zero(staying := self._law.survival(x := t / self._unit)):
            return 1
        return add(self._law.cdf(x), times(staying, self._p_prompt + self._share(self._all.up_to(dec(x)))))

    def service_level(self, t: Fraction) -> Value:
        return self._p_prompt + self._share(self._served.up_to(dec(t / self._unit)))

    def _giving_up(self, t: Fraction) -> Value:
        density = over(self._law.density(t / self._unit), self._unit)
        return 0 if is_zero(density) else times(density, self._longer(t))

    def wait_density(self, t: Fraction) -> Value:
        offered = over(self._share(self._offered.at(dec(x := t / self._unit))), self._unit)
        return add(times(self._law.survival(x), offered), self._giving_up(t))

    @cached_property
    def _started(self) -> Integral:
        """Of Ḡ·f·e^(μx)."""
        offered, slower = self._offered, dec(self._drain * (self.servers - 1) / self.servers)
        return Integral(Offered(offered.survival, offered.rate, slower), lambda point: point.served)

    def _in_service(self, t: Fraction, prompt: Decimal) -> Value:
        started = prompt + self._share(self._started.up_to(dec(t / self._unit)))
        return started * exp(-dec(t * self.queue.service_rate)) or 0

    def sojourn_tail(self, t: Fraction) -> Value:
        if not t and is_zero(self._law.atom(t)):
            return 1
        return add(self.wait_tail(t), self._in_service(t, self._p_prompt))

    def sojourn_cdf(self, t: Fraction) -> Value:
        return minus(self.wait_cdf(t), self._in_service(t, self._p_prompt)) if t else self._atom(t)

    def sojourn_density(self, t: Fraction) -> Value:
        return add(self._giving_up(t), times(self.queue.service_rate, self._in_service(t, self._p_prompt)))

    def _atom(self, t: Fraction) -> Value:
        """The share who give up after exactly t, which is an atom of both times."""
        chance = self._law.atom(t / self._unit)
        return 0 if is_zero(chance) else times(chance, self._longer(t))

    def measure(self, measure: Measure) -> Value | None:
        """What the identities would get wrong, as they know no atoms of those who give up."""
        t, relation, is_stay = measure.point, measure.relation, measure.subject == "W"
        if measure.subject not in TIMES or measure.kind not in ("chance", "pdf"):
            return None
        is_counted = t or (is_stay and not measure.given_wait)
        if relation in ("=", "<", ">=") and is_counted and not is_zero(atom := self._atom(t)):
            atom = given_wait(self, atom) if measure.given_wait else atom
            if relation == "=":
                return atom
            if not t:
                return int(relation == ">=")
            whole = evaluate(self, measure._replace(relation=">" if relation == ">=" else "<="))
            return (add if relation == ">=" else minus)(whole, atom)
        if not (is_stay and measure.given_wait):
            return None
        serving = self._in_service(t, ZERO)
        if measure.kind == "pdf":
            return given_wait(self, add(self._giving_up(t), times(self.queue.service_rate, serving)))
        tail = given_wait(self, add(self.wait_tail(t), serving)) if t else 1
        return 0 if relation == "=" else tail if ">" in relation else minus(1, tail)

    def _nearest_jump(self, t: Fraction) -> Fraction:
        x = t / self._unit
        law = self._law.discrete_up_to(x) or self._law
        return (
            min(
                law.kinks(x * Fraction(999, 1000), x * Fraction(1001, 1000)),
                key=lambda k: abs(k - x),
                default=0,
            )
            * self._unit
        )

    def _quantile(self, subject: str, share: Fraction) -> Value | None:
        if not (self._law.has_atoms or self._law.discrete_up_to(Fraction(0))):
            return None
        sides = (self.sojourn_tail, self.sojourn_cdf) if subject == "W" else (self.wait_tail, self.wait_cdf)
        mean = "W" if subject == "W" else "Wq_given_wait"
        return remembered_quantile(
            self.memo, subject, sides, share, lambda: midpoint(quantity(self, mean)), self._nearest_jump
        )

    def wait_quantile(self, share: Fraction) -> Value | None:
        return self._quantile("Wq", share)

    def sojourn_quantile(self, share: Fraction) -> Value | None:
        return self._quantile("W", share)
