"""What the disciplines share: a solver for each class, and all customers as their mixture."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from itertools import accumulate
from typing import Any, ClassVar

from queuecalc.arithmetic.precision import Value
from queuecalc.arithmetic.values import add, times, total, variance
from queuecalc.lazy import cached_property
from queuecalc.model.features import AMONG_OTHERS, GENERAL_SERVICE, Feature
from queuecalc.model.measures import COUNTS, OF_A_CLASS, Measure, Scope
from queuecalc.model.queue import CustomerClass, Queue
from queuecalc.solvers.disciplines.busy_period import Work
from queuecalc.solvers.evaluate import evaluate
from queuecalc.solvers.identities import AnySolver, derived, quantity
from queuecalc.solvers.inverted import Known, Mixed, Time, TransformTimes
from queuecalc.solvers.methods import exact_solver
from queuecalc.solvers.protocols import FLOW_MEASURES, LOAD_MEASURES, Direct, Means, MeanWait, Parts, lacks

# These follow from how the number present moves, whoever is served.
OF_THE_NUMBER = {
    *COUNTS,
    "p0",
    "L_sd",
    "Lq_sd",
    "L_arrival",
    "busy_period",
    "idle_period",
    "residual_service",
}
MEANS = {*LOAD_MEASURES, *FLOW_MEASURES, "L", "Lq", "W", "Wq"}


def alone(queue: Queue, own: CustomerClass, *features: Feature) -> Queue:
    """The same servers for this class only, first come, first served."""
    return replace(
        queue,
        classes=(),
        discipline="fcfs",
        arrival_rate=own.arrival_rate,
        service=own.service,
        service_rate=own.service_rate,
        declared=queue.declared - {GENERAL_SERVICE} | set(features),
    )


class OneClass(TransformTimes, Means):
    """One class, by its `place` in the order of priority. It gives `Wq`, and what else it can."""

    listed = OF_A_CLASS
    features: ClassVar[tuple[Feature, ...]] = (AMONG_OTHERS,)

    def __init__(self, whole: "ByClass", place: int) -> None:
        self.whole, self.place, self.own, self.route = whole, place, whole.classes[place], whole.route
        super().__init__(
            alone(whole.queue, self.own, *self.features), whole.memo.setdefault(f"class {place}", {})
        )

    @property
    def service(self) -> Known:
        return Known(self.own.service, 1 / self.own.service_rate)

    def is_shape_free(self, name: str) -> bool:
        return self.whole.is_shape_free(name)

    def is_costly(self, name: str) -> bool:
        return self.whole.is_costly(name)

    @property
    @abstractmethod
    def Wq(self) -> Value: ...

    @property
    def W(self) -> Value:
        return add(self.Wq, 1 / self.own.service_rate)

    @property
    def Lq(self) -> Value:
        return times(self.own.arrival_rate, self.Wq)

    def time(self, subject: str) -> Time:
        self.beyond_method()

    def nearest_atom(self, subject: str, t: Fraction) -> Fraction:
        return self.service.nearest(t) if subject == "W" else Fraction(0)

    def kept(self, name: str, make: Callable[[], Any]) -> Any:
        """What does not depend on the working precision is made once."""
        if name not in self.memo:
            self.memo[name] = make()
        return self.memo[name]


class ByClass(TransformTimes, MeanWait, Parts, Direct):
    """Poisson arrivals and unlimited room. A queue without classes is one class."""

    def guard(self) -> int:
        # A busy period lasts as 1/(1 − ρ)², where a wait lasts as 1/(1 − ρ).
        return 2 * self.nearness

    def is_shape_free(self, name: str) -> bool:
        return name in MEANS or (name == "p0" and self.servers == 1)

    def is_costly(self, name: str) -> bool:
        laws = [own.service for own in self.classes]
        is_quick = all(law.is_arithmetic for law in laws) and len(laws) <= 8
        return (
            name == "percentiles"
            and not is_quick
            and (len(laws) > 3 or any(law.is_costly or law.is_opaque for law in laws))
        )

    @cached_property
    def classes(self) -> tuple[CustomerClass, ...]:
        queue = self.queue
        return queue.classes or (CustomerClass("", queue.arrival_rate, queue.service, queue.service_rate),)

    @cached_property
    def ranks(self) -> tuple[list[Work], list[Work]]:
        """For each k, the work of the first k classes and that of the rest, on one server as fast as all."""
        each = [Work.of([own], self.servers) for own in self.classes]
        above, below = (list(accumulate(some, Work.joined, initial=Work({}))) for some in (each, each[::-1]))
        return above, below[::-1]

    @abstractmethod
    def solver_of(self, place: int) -> OneClass: ...

    @cached_property
    def _parts(self) -> dict[str, OneClass]:
        return {own.name: self.solver_of(place) for place, own in enumerate(self.classes)}

    def part(self, scope: Scope) -> OneClass:
        return self._parts[scope.customer_class]

    @cached_property
    def _shares(self) -> list[tuple[Fraction, OneClass]]:
        rate = self.queue.arrival_rate
        return [
            (part.own.arrival_rate / rate, part) for part in self._parts.values() if part.own.arrival_rate
        ]

    def _mean(self, name: str) -> Value:
        return total(times(share, quantity(part, name)) for share, part in self._shares)

    def _variance(self, name: str) -> Value:
        """The law of total variance, over the classes."""
        within = self._mean(f"{name}_variance")
        if len(self._shares) == 1:
            return within
        means = [(share, quantity(part, name)) for share, part in self._shares]
        return variance(add(within, total(times(p, times(x, x)) for p, x in means)), self._mean(name))

    @cached_property
    def Wq(self) -> Value:
        return self._mean("Wq")

    @property
    def p_wait(self) -> Value:
        return self._mean("p_wait")

    @property
    def Wq_variance(self) -> Value:
        return self._variance("Wq")

    @property
    def W_variance(self) -> Value:
        return self._variance("W")

    def time(self, subject: str) -> Time:
        return Mixed([(share, part.time(subject)) for share, part in self._shares])

    def nearest_atom(self, subject: str, t: Fraction) -> Fraction:
        return min((part.nearest_atom(subject, t) for _, part in self._shares), key=lambda x: abs(x - t))

    # One server is busy for as long in any order, as it never idles while there is work.

    @property
    def p0(self) -> Value:
        return self.queue.slack if self.servers == 1 else derived(self, "p0")

    @property
    def cycle_rate(self) -> Value:
        return self.queue.arrival_rate * self.queue.slack if self.servers == 1 else self.beyond_method()

    @property
    def sigma(self) -> Value:
        lacks("sigma belongs to queues without classes that are served in order of arrival.")

    def counted_as(self) -> Queue | None:
        """A first-come queue whose number present moves in the same way.

        That is so if the order ignores service times and interrupts nobody, or if service has no memory.
        """
        order, queue = self.queue.discipline, self.queue
        is_same = order in ("fcfs", "lcfs", "random") or (
            queue.service.is_exponential and order not in ("sjf", "srpt")
        )
        return replace(queue, classes=(), discipline="fcfs") if is_same else None

    @cached_property
    def counted(self) -> AnySolver | None:
        twin = self.counted_as()
        return exact_solver(twin, self.memo.setdefault("counted", {})) if twin else None

    def measure(self, measure: Measure) -> Value | None:
        return evaluate(self.counted, measure) if measure.subject in OF_THE_NUMBER and self.counted else None
