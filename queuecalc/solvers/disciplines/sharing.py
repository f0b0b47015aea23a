"""Processor sharing, and service in random order, whose waits in M/M/m have the same law."""

from dataclasses import replace
from fractions import Fraction
from typing import Any, NamedTuple

from queuecalc.arithmetic.precision import Value, mp, per_precision, precision, tick
from queuecalc.arithmetic.real import Mp, from_mp, to_mp
from queuecalc.arithmetic.values import add, minus, over, times
from queuecalc.distributions.gamma import EXPONENTIAL
from queuecalc.lazy import cached_property
from queuecalc.model.features import AMONG_OTHERS, GENERAL_SERVICE, SHARING
from queuecalc.model.measures import Measure
from queuecalc.model.queue import Queue
from queuecalc.solvers.disciplines.base import MEANS, OF_THE_NUMBER, ByClass, OneClass
from queuecalc.solvers.disciplines.busy_period import Work
from queuecalc.solvers.disciplines.delays import Delays, Uninterrupted
from queuecalc.solvers.identities import quantity
from queuecalc.solvers.inverted import CDF, DENSITY, TAIL, Time


class _Node(NamedTuple):
    weight: Mp
    rate: Mp


class RandomOrderTime:
    """The wait of one who waits in M/M/1 in random order, and the stay under sharing (Borst and others 2003).

    It is a mixture of exponential times (Flatto 1997, The Waiting Time Distribution for the Random Order
    Service M/M/1 Queue). With r = 1 − 2√ρ·cos θ + ρ, and φ the angle of e^(iθ) − √ρ, the rate μr has the
    weight

        2(1 − ρ)·sin θ·e^((2φ − θ)cot θ)/((e^(π·cot θ) + 1)·r²) dθ,  for 0 < θ < π.

    Every term is positive, and in u = log(θ/(π − θ)) the trapezoid rule converges geometrically.
    An exponential service of rate `then` may follow.
    """

    def __init__(self, rho: Fraction, rate: Fraction, then: Fraction | None = None) -> None:
        self.rho, self.rate, self.then = rho, rate, then

    def atom(self, t: Fraction) -> Value:
        return 0

    @per_precision
    def _constants(self) -> tuple[Mp, Mp, Mp]:
        root, slack = mp().sqrt(to_mp(self.rho)), to_mp(1 - self.rho)
        return root, slack / (1 + root), 2 * slack

    @per_precision
    def _node(self, u: float) -> _Node:
        ctx, (root, gap, factor) = mp(), self._constants()
        theta = ctx.pi / (1 + (odds := ctx.exp(-u)))
        sine, fall = ctx.sin(theta * min(1, odds)), 2 * ctx.sin(theta / 2) ** 2
        r, cot = gap * gap + 2 * root * fall, (1 - fall) / sine
        # Near 0 and π the two exponentials are vast, and only their ratio is needed.
        turn = 2 * ctx.atan2(sine, gap - fall) - theta - ctx.pi * (cot > 0)
        weight = factor * sine * ctx.exp(turn * cot) / (1 + ctx.exp(-ctx.pi * abs(cot))) / r**2
        return _Node(weight * theta * odds / (1 + odds), r * to_mp(self.rate))

    def _kernel(self, side: str, rate: Mp, t: Mp) -> Mp:
        ctx = mp()
        if self.then is None:
            return (
                -ctx.expm1(-rate * t) if side == CDF else ctx.exp(-rate * t) * (1 if side == TAIL else rate)
            )
        own = to_mp(self.then)
        apart = abs(rate - own) * t
        convolution = ctx.exp(-min(rate, own) * t) * t * (-ctx.expm1(-apart) / apart if apart else 1)
        return rate * own * convolution if side == DENSITY else ctx.exp(-rate * t) + rate * convolution

    def at(self, side: str, t: Fraction, is_fine: bool) -> Value:
        if not t and (side != DENSITY or self.then):
            return int(side == TAIL)
        if side == CDF and self.then:
            return minus(1, self.at(TAIL, t, is_fine))
        time, small, terms = to_mp(t), mp().mpf(10) ** -precision(), dict[float, Any]()

        def term(u: float) -> Mp:
            if u not in terms:
                weight, rate = self._node(u)
                terms[u] = weight * self._kernel(side, rate, time)
            return terms[u]

        step, peak, previous = 0.5, 0.0, 0
        while True:
            tick()
            for direction in (step, -step):
                while term(peak + direction) > term(peak):
                    peak += direction
            whole = term(peak)
            for direction in (step, -step):
                u = peak
                while (last := term(u := u + direction)) > small * whole:
                    whole += last
            # Halving the step squares the error.
            if abs(previous / (whole * step) - 1) ** 4 < small**3:
                return from_mp(whole * step)
            step, previous = step / 2, whole * step


class _AtRandom(Uninterrupted):
    def moments(self) -> tuple[Value, Value]:
        """The second moment is that of fcfs over 1 − ρ/2 (Takács 1963)."""
        work, queue = Work.of(self.whole.classes, self.servers), self.whole.queue
        mean, third = (over(work.moment(k), k * queue.slack * queue.rho) for k in (2, 3))
        return mean, over(add(times(2 * queue.rho, times(mean, mean)), third), 1 - queue.rho / 2)

    def delay(self, subject: str) -> Time:
        queue = self.whole.queue
        if not queue.service.is_exponential or self.own[2:] != (queue.service, queue.service_rate):
            self.beyond_method()
        then = queue.service_rate if subject == "W" else None
        return RandomOrderTime(queue.rho, self.servers * queue.service_rate, then)


class RandomOrder(Delays):
    route = "the means of fcfs, and Flatto's integral"

    def solver_of(self, place: int) -> OneClass:
        return _AtRandom(self, place)


class _Shared(OneClass):
    features = (AMONG_OTHERS, SHARING)

    @property
    def Wq(self) -> Value:
        """A stay is in proportion to the service that is needed."""
        assert self.whole.counted is not None
        return over(quantity(self.whole.counted, "Lq"), self.whole.queue.load * self.own.service_rate)

    @property
    def p_wait(self) -> Value:
        """On one server, those do not wait who find it idle and see nobody come, or who need no service."""
        queue, own = self.whole.queue, self.own
        if self.servers > 1 or any(c.service.atom(Fraction(0)) for c in self.whole.classes):
            self.beyond_method()
        met = own.service.transform_and_complement(to_mp(queue.arrival_rate / own.service_rate))[1]
        return add(queue.rho, times(queue.slack, from_mp(met)))

    def _of_mm1(self) -> Queue:
        queue = self.whole.queue
        is_plain = queue.service.is_exponential and self.own[2:] == (queue.service, queue.service_rate)
        return queue if is_plain and self.servers == 1 else self.beyond_method()

    @property
    def W_variance(self) -> Value:
        """Coffman, Muntz and Trotter 1970, Waiting Time Distributions for Processor-Sharing Systems."""
        queue = self._of_mm1()
        return (2 + queue.rho) / (2 - queue.rho) / (queue.service_rate * queue.slack) ** 2

    def time(self, subject: str) -> Time:
        queue = self._of_mm1() if subject == "W" else self.beyond_method()
        law: Time = self.kept("W", lambda: RandomOrderTime(queue.rho, queue.service_rate))
        return law

    @cached_property
    def L_variance(self) -> Value:
        """Each one present is of this class with a chance in proportion to its load (BCMP 1975)."""
        assert self.whole.counted is not None
        share = self.own.load / self.whole.queue.load
        mean, spread = (quantity(self.whole.counted, name) for name in ("L", "L_variance"))
        return add(times(share * (1 - share), mean), times(share**2, spread))


class Sharing(ByClass):
    """The number present has the law of M/M/m, whatever the service law (Cohen 1979)."""

    route = "processor sharing"

    def is_shape_free(self, name: str) -> bool:
        return name in MEANS or name.partition(" ")[0] in OF_THE_NUMBER

    def solver_of(self, place: int) -> OneClass:
        return _Shared(self, place)

    def counted_as(self) -> Queue:
        queue = self.queue
        return replace(
            queue,
            classes=(),
            discipline="fcfs",
            service=EXPONENTIAL,
            declared=queue.declared - {GENERAL_SERVICE},
        )

    def measure(self, measure: Measure) -> Value | None:
        return (
            None if measure.subject == "residual_service" or measure.given_wait else super().measure(measure)
        )
