"""Preemptive priority, with service resumed where it stopped. A class never notices those below it."""

from fractions import Fraction
from typing import Any

from queuecalc.arithmetic.precision import Value, extra, precision, working
from queuecalc.arithmetic.real import from_mp, to_mp
from queuecalc.arithmetic.values import add, is_zero, midpoint, minus, over, times, total
from queuecalc.distributions.spectrum import arithmetic_of, transform
from queuecalc.errors import PastLimit
from queuecalc.lazy import cached_property, load
from queuecalc.model.features import AMONG_OTHERS, PREEMPTIVE
from queuecalc.model.measures import Measure
from queuecalc.model.queue import CustomerClass, Queue
from queuecalc.solvers.disciplines.base import ByClass, OneClass, alone
from queuecalc.solvers.disciplines.busy_period import Work
from queuecalc.solvers.evaluate import evaluate
from queuecalc.solvers.identities import AnySolver, quantity
from queuecalc.solvers.inverted import CDF, DENSITY, NO_TIME, TAIL, Inverse, Known, Mixed, Time, may_jump
from queuecalc.solvers.methods import exact_solver
from queuecalc.solvers.protocols import Direct

# For two classes of different rates. The work grows as the fourth power.
MOST_SERVERS = 250


class _Solved:
    """A time whose law another solver gives."""

    def __init__(self, solver: AnySolver, subject: str) -> None:
        self.solver, self.subject = solver, subject

    def _measure(self, kind: str, relation: str, t: Fraction) -> Value:
        return evaluate(self.solver, Measure("", kind, self.subject, relation, t))

    def at(self, side: str, t: Fraction, is_fine: bool) -> Value:
        return self._measure("pdf" if side == DENSITY else "chance", {TAIL: ">", CDF: "<="}.get(side, ""), t)

    def atom(self, t: Fraction) -> Value:
        return self._measure("chance", "=", t)


class _Top(OneClass, Direct):
    """The first class has the servers to itself."""

    @cached_property
    def inner(self) -> AnySolver:
        return (
            exact_solver(alone(self.whole.queue, self.own), self.kept("alone", dict)) or self.beyond_method()
        )

    def measure(self, measure: Measure) -> Value:
        return evaluate(self.inner, measure)

    Wq = property(lambda self: quantity(self.inner, "Wq"))
    p_wait = property(lambda self: quantity(self.inner, "p_wait"))
    Wq_variance = property(lambda self: quantity(self.inner, "Wq_variance"))

    def time(self, subject: str) -> Time:
        return _Solved(self.inner, subject)


class _Interrupted(OneClass):
    """On one server. A stay is the delay cycle of the work V found in this class and above, and a service.

    V is the wait of M/G/1 for those classes (Kleinrock, Queueing Systems, volume 2).
    """

    features = (AMONG_OTHERS, PREEMPTIVE)

    @cached_property
    def _work(self) -> tuple[Work, Work]:
        classes = self.whole.classes
        return Work.of(classes[: self.place]), Work.of(classes[: self.place + 1])

    @cached_property
    def _found(self) -> tuple[Value, Value]:
        """The mean and variance of the time before service first starts."""
        first, ahead = self._work
        mean, third = (over(ahead.moment(k), k * (1 - ahead.load)) for k in (2, 3))
        return first.cycle(mean, add(times(mean, mean), third))

    @property
    def Wq(self) -> Value:
        load = self._work[0].load
        return add(self._found[0], load / (1 - load) / self.own.service_rate)

    def _variance(self, factor: Fraction) -> Value:
        """`factor` is how much of the service's own spread counts."""
        spread = times(factor**2 / self.own.service_rate**2, self.own.service.scv)
        return add(self._found[1], self._work[0].cycle(self.service.mean, spread)[1])

    @property
    def W_variance(self) -> Value:
        return self._variance(Fraction(1))

    @property
    def Wq_variance(self) -> Value:
        return self._variance(self._work[0].load)

    @property
    def L_variance(self) -> Value:
        """A class leaves in order, so a departure leaves behind those who came during its stay."""
        return add(quantity(self, "L"), times(self.own.arrival_rate**2, self.W_variance))

    @cached_property
    def _unmet(self) -> tuple[Value, Value]:
        """The chances that a service is not interrupted, and that it is."""
        rates = self._work[0].rates.items()
        rate = total(times(rate, minus(1, law.atom(Fraction(0)))) for (law, _), rate in rates)
        if is_zero(rate):
            return 1, 0
        unmet, met = self.own.service.transform_and_complement(
            to_mp(midpoint(over(rate, self.own.service_rate)))
        )
        return from_mp(unmet), from_mp(met)

    @property
    def p_wait(self) -> Value:
        load = self._work[1].load
        return add(load, times(1 - load, self._unmet[1]))

    def time(self, subject: str) -> Time:
        """Those who find no work ahead are kept apart, since only their times can have atoms."""
        load, service = self._work[1].load, self.service
        found, fresh = self.kept(subject, lambda: self._inverses(subject, service))
        if subject == "Wq":
            fresh = Mixed([(self._unmet[0], NO_TIME), (self._unmet[1], fresh)])
        return Mixed([(load, found), (1 - load, fresh)])

    def _inverses(self, subject: str, service: Known) -> tuple[Time, Time]:
        first, ahead = self._work
        parts, slack = [*ahead.rates, service], 1 - ahead.load
        shortest = service.mean * service.law.shortest * (subject == "W")

        def cycle(s: Any, z: Any) -> Any:
            return (
                transform(*service, z if subject == "W" else z * first.residual(z))
                if first.rates or subject == "W"
                else s * 0 + 1
            )

        def found(s: Any) -> Any:
            work = ahead.residual(z := first.stretched(s))
            return work / (1 - work) * cycle(s, z) * arithmetic_of(s)(slack / ahead.load)

        def fresh(s: Any) -> Any:
            values = cycle(s, first.stretched(s))
            if subject == "W":
                return values
            with working(precision() if s.dtype == object else 20):
                unmet, met = (
                    arithmetic_of(s)(midpoint(p)) for p in _Interrupted(self.whole, self.place)._unmet
                )
            return (values - unmet) / met

        jumps = any(may_jump(law) for law, _ in ([service] if subject == "W" else first.rates))
        room = slack if subject == "W" else min(midpoint(slack), midpoint(self._unmet[1]))
        inverse = Inverse(fresh, parts, room, shortest, jumps)
        if jumps and (
            atoms := load("solvers.disciplines.atoms:cycle_atoms")(first, service, subject, inverse)
        ):
            return Inverse(found, parts, slack, shortest), atoms
        return Inverse(found, parts, slack, shortest), inverse

    def nearest_atom(self, subject: str, t: Fraction) -> Fraction:
        self.time(subject)
        fresh = self.memo[subject][1]
        return Fraction(fresh.nearest(t) if hasattr(fresh, "nearest") else 0)


class _AmongServers(OneClass):
    """The means in M/M/m, where the classes above share one rate."""

    features = (AMONG_OTHERS, PREEMPTIVE)

    def _queued(self, rate: Fraction) -> Value:
        """Lq of the M/M/m queue of the classes above, with this arrival rate."""
        top = self.whole.classes[0]._replace(arrival_rate=rate)
        return quantity(exact_solver(alone(self.whole.queue, top), {}) or self.beyond_method(), "Lq")

    @cached_property
    def Wq(self) -> Value:
        own, above = self.own, self.whole.classes[: self.place]
        rate = sum((c.arrival_rate for c in above), Fraction(0))
        if own.service_rate != above[0].service_rate and rate:
            return self._from_chain(above[0]._replace(arrival_rate=rate))
        if not rate:
            return quantity(_Top(self.whole, self.place), "Wq")
        # With one rate, the first k classes together are an M/M/m queue. A class of nobody is the limit.
        added = own.arrival_rate or self.whole.queue.slack * rate / 10 ** (precision() + 8)
        with extra(0 if own.arrival_rate else precision() + 8 + self.whole.nearness):
            return over(minus(self._queued(rate + added), self._queued(rate)), added)

    def _from_chain(self, above: CustomerClass) -> Value:
        solve = load("solvers.disciplines.two_rates:mean_wait")
        try:
            wait: Value = self.kept("chain", lambda: solve(above, self.own, self.servers))
        except PastLimit:
            self.beyond_method()
        return wait


class Preemptive(ByClass):
    @property
    def route(self) -> str:  # type: ignore[override]
        if self.servers == 1:
            return "delay cycles under preemption"
        return "nested M/M/m queues" if self.queue.service.is_exponential else "the chain of two classes"

    @classmethod
    def applies(cls, queue: Queue) -> bool:
        """With several servers, whether every class has its means."""
        if queue.servers == 1:
            return True
        rates = {own.service_rate for own in queue.classes[:-1]}
        is_small = queue.service.is_exponential or (queue.servers or 0) <= MOST_SERVERS
        return all(own.service.is_exponential for own in queue.classes) and len(rates) <= 1 and is_small

    def solver_of(self, place: int) -> OneClass:
        return (_Top if not place else _Interrupted if self.servers == 1 else _AmongServers)(self, place)

    def measure(self, measure: Measure) -> Value | None:
        return None if measure.given_wait else super().measure(measure)
