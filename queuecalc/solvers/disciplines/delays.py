"""Service without interruption: fcfs, lcfs and priority, on one server or in M/M/m.

A wait is a delay cycle (Conway, Maxwell and Miller 1967, Theory of Scheduling): the work that a customer
finds ahead, stretched by the busy periods of those who come later and go first. Given a wait, M/M/m is one
server of rate mμ (Davis 1966; Kella and Yechiali 1985).
"""

from typing import Any

from queuecalc.arithmetic.precision import Value
from queuecalc.arithmetic.values import add, minus, over, times, total, variance
from queuecalc.distributions.spectrum import arithmetic_of, transform
from queuecalc.lazy import cached_property
from queuecalc.model.queue import Queue
from queuecalc.solvers.disciplines.base import MEANS, ByClass, OneClass
from queuecalc.solvers.disciplines.busy_period import Work
from queuecalc.solvers.identities import quantity
from queuecalc.solvers.inverted import NO_TIME, Inverse, Mixed, Time


class Uninterrupted(OneClass):
    """It gives the mean and second moment of a wait, if there is one, and that wait's law."""

    @property
    def p_wait(self) -> Value:
        whole = self.whole
        return (
            whole.queue.rho if whole.servers == 1 or not whole.counted else quantity(whole.counted, "p_wait")
        )

    def moments(self) -> tuple[Value, Value]:
        raise NotImplementedError

    def delay(self, subject: str) -> Time:
        """The wait, or the stay, of one who waits."""
        self.beyond_method()

    @cached_property
    def Wq(self) -> Value:
        return times(self.p_wait, self.moments()[0])

    @property
    def Wq_variance(self) -> Value:
        return variance(times(self.p_wait, self.moments()[1]), self.Wq)

    @cached_property
    def _p_prompt(self) -> Value:
        return minus(1, self.p_wait)

    def time(self, subject: str) -> Time:
        prompt = self.service if subject == "W" else NO_TIME
        return Mixed(
            [(self._p_prompt, prompt), (self.p_wait, self.kept(subject, lambda: self.delay(subject)))]
        )


class _Delayed(Uninterrupted):
    @cached_property
    def _work(self) -> tuple[Work, Work, Work]:
        """That of those who overtake this class, of those whom it queues behind, and of the rest."""
        (above, below), k = self.whole.ranks, self.place
        groups = {"fcfs": (above[0], above[-1], above[0]), "lcfs": (above[-1], above[0], above[-1])}
        return groups.get(self.whole.queue.discipline) or (above[k], above[k + 1], below[k + 1])

    def moments(self) -> tuple[Value, Value]:
        """Cobham's formula (1954), and the second moment by the same argument."""
        first, ahead, behind = self._work
        rho, slack = self.whole.queue.rho, 1 - ahead.load
        mean = over(add(ahead.moment(2), behind.moment(2)), 2 * slack * rho)
        third = over(add(ahead.moment(3), behind.moment(3)), 3 * slack * rho)
        second = add(times(mean, over(ahead.moment(2), slack)), third)
        room = 1 - first.load
        return over(mean, room), total([over(second, room**2), over(times(mean, first.moment(2)), room**3)])

    def delay(self, subject: str) -> Time:
        (first, ahead, behind), queue, service = self._work, self.whole.queue, self.service

        def wait(s: Any) -> Any:
            z, number = first.stretched(s), arithmetic_of(s)
            own = ahead.residual(z)
            found = (behind.residual(z) + own * number(queue.slack)) / (1 - own) / number(queue.rho)
            return found * transform(*service, s) if subject == "W" else found

        parts = [*first.rates, *ahead.rates, *behind.rates, *[service] * (subject == "W")]
        return Inverse(wait, parts, queue.slack, service.mean * service.law.shortest * (subject == "W"))

    # On one server a class leaves in order, so a departure leaves behind those who came during its stay.

    @property
    def L_variance(self) -> Value:
        if self.servers > 1 or self.whole.queue.discipline == "lcfs":
            self.beyond_method()
        return add(quantity(self, "L"), times(self.own.arrival_rate**2, quantity(self, "W_variance")))


class Delays(ByClass):
    @property
    def route(self) -> str:  # type: ignore[override]
        routes = {"priority": "Cobham's formula and delay cycles", "lcfs": "delay cycles"}
        return routes.get(self.queue.discipline, "Pollaczek-Khinchine formulas")

    @classmethod
    def applies(cls, queue: Queue) -> bool:
        return queue.servers == 1 or queue.service.is_exponential

    def is_shape_free(self, name: str) -> bool:
        return name in MEANS or name in ("p0", "p_wait", "Wq_given_wait", "busy_period", "idle_period")

    def solver_of(self, place: int) -> OneClass:
        return _Delayed(self, place)
