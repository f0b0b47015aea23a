"""What a solver is, and the small protocols through which it offers what it can.

Nothing here knows how one measure follows from another: that is in `identities`.
"""

from abc import abstractmethod
from fractions import Fraction
from typing import Any, Generic, NoReturn, Protocol, TypeVar

from queuecalc.arithmetic.precision import Value
from queuecalc.arithmetic.real import smallness
from queuecalc.arithmetic.text import brief
from queuecalc.arithmetic.values import minus, times
from queuecalc.errors import BeyondMethod, Note, PastLimit, Unavailable, Unstable, some_of
from queuecalc.model.base import Model
from queuecalc.model.features import STATE_RATES, TRANSIENT, UNLIMITED_SERVERS
from queuecalc.model.measures import CATALOGUE, Measure, Scope
from queuecalc.model.queue import Queue

MAX_NEARNESS = 100
LOAD_MEASURES = frozenset({"offered_load", "rho"})
FLOW_MEASURES = frozenset({"utilization", "busy_servers", "effective_arrival_rate", "throughput"})
M = TypeVar("M", bound=Model)


def lacks(reason: str) -> NoReturn:
    """Refuse a measure. The reason completes 'X is not available: …'."""
    raise Unavailable(reason)


def _those_that_fit(queue: Queue) -> str:
    fitting, room = [], (queue.servers or 1) * queue.arrival_rate / queue.customer_rate
    for own in queue.classes:
        if own.load < room:
            fitting.append(own.name)
            room -= own.load
    if not fitting:
        return "No class would fit even alone. "
    return f"Without the rest, {some_of(fitting)} would fit. "


def _require_spare_capacity(queue: Queue) -> None:
    """Raise `Unstable` unless ρ < 1."""
    if queue.slack.numerator <= 0:
        rho = queue.rho
        raise Unstable(
            f"the queue is unstable: rho = {brief(rho, 6 + min(smallness(rho - 1), 40))}, and a steady "
            f"state needs rho < 1. {_those_that_fit(queue) if queue.classes else ''}".strip(),
            f"It takes at least {brief(queue.load // 1 + 1, 15)} servers, "
            f"a service rate above {queue.said(queue.service_rate * rho, -1)} "
            f"or an arrival rate below {queue.said(queue.arrival_rate / rho, -1)}.",
        )
    if smallness(queue.slack) > MAX_NEARNESS + 2:
        raise PastLimit(f"1 - rho is below the limit of 1e-{MAX_NEARNESS}.")


class Solver(Generic[M]):
    """One method on one model. It is made afresh for each working precision, and computes when asked."""

    method = "exact"
    # The method in a few words.
    route: str
    # True where the method runs in floats, so that every figure is an `Estimate`.
    in_floats = False
    # Measures that scripts get only by asking, so that their default keys and columns stay as they are.
    unlisted: tuple[str, ...] = ()
    # The measures of a default report.
    listed: tuple[str, ...] = tuple(CATALOGUE)

    def __init__(self, queue: M, memo: dict[str, Any]) -> None:
        """`memo` is shared by the runs at all precisions: for first guesses, and for work in floats."""
        self.queue, self.memo = queue, memo

    @classmethod
    def applies(cls, queue: M) -> bool:
        """Whether the method can take this model, whose features its row covers."""
        return True

    def guard(self) -> int:
        """The digits that this queue is expected to lose."""
        return self.nearness

    @property
    def nearness(self) -> int:
        """The digits that every result loses to the nearness of saturation."""
        queue = self.queue
        return smallness(queue.slack) if isinstance(queue, Queue) and queue.needs_spare_capacity else 0

    def check(self) -> None:
        """Raise `Unstable`, or refuse the queue, before any measure is asked for."""
        if isinstance(self.queue, Queue) and self.queue.needs_spare_capacity:
            _require_spare_capacity(self.queue)

    def is_costly(self, name: str) -> bool:
        """Whether a default report should leave out this measure (or `percentiles`)."""
        return False

    def is_shape_free(self, name: str) -> bool:
        """Whether a measure depends on the laws only through their means and variances.

        `name` is a catalogue name, or a subject and a kind such as `W percentile`.
        """
        is_flow = name in FLOW_MEASURES or (name == "p0" and self.queue.servers == 1)
        return name in LOAD_MEASURES or (self.queue.capacity is None and is_flow)

    def is_exact(self, name: str) -> bool:
        """Whether a measure is exact even if the method is an approximation."""
        return self.method == "exact"

    def refine(self, measure: Measure, is_for_verdict: bool) -> bool:
        """Put more work into later figures, if that would sharpen this measure; whether it will."""
        return False

    def notes(self) -> list[Note]:
        """What a reader should know about the method."""
        return []

    def details(self) -> dict[str, object]:
        """Further keys for JSON."""
        return {}

    @property
    def servers(self) -> int:
        if self.queue.servers is not None:
            return self.queue.servers
        if UNLIMITED_SERVERS in self.queue.features:
            lacks("there is no fixed number of servers.")
        lacks("it needs the number of servers. Give it with -m.")

    @property
    def top(self) -> int | None:
        """The most customers there can be."""
        return self.queue.top

    def beyond_method(self) -> NoReturn:
        """Refuse what neither the solver nor an identity gives."""
        for feature in (TRANSIENT, STATE_RATES):
            if feature in self.queue.features:
                lacks(feature.reason)
        raise BeyondMethod(f"the method for this queue ({self.route}) does not give it.")


class Means(Protocol):
    """`Lq` at least. Any other name of the catalogue or of `identities` may be a property in the same way."""

    @property
    @abstractmethod
    def Lq(self) -> Value: ...


class MeanWait(Means):
    """`Lq` by Little's law, for a solver that finds `Wq` first and turns nobody away."""

    queue: Queue

    @property
    @abstractmethod
    def Wq(self) -> Value: ...

    @property
    def Lq(self) -> Value:
        return times(self.queue.customer_rate, self.Wq)


class NumberLaw(Protocol):
    """The law of the number present. A range is never empty or the whole, and None means no upper end."""

    @abstractmethod
    def time_average(self, low: int, high: int | None) -> Value:
        """P(low ≤ N ≤ high)."""


class ArrivalLaw(Protocol):
    """The law of the number that arrivals find, those turned away included."""

    @abstractmethod
    def arrival_average(self, low: int, high: int | None) -> Value:
        """P(low ≤ Na ≤ high)."""


class WaitLaw(Protocol):
    """The law of the wait among those who join, at t ≥ 0."""

    @abstractmethod
    def wait_tail(self, t: Fraction) -> Value: ...

    @abstractmethod
    def wait_density(self, t: Fraction) -> Value: ...

    def wait_cdf(self, t: Fraction) -> Value:
        return minus(1, self.wait_tail(t))

    def wait_quantile(self, share: Fraction) -> Value | None:
        """None leaves it to a search along the tail."""
        return None


class SojournLaw(Protocol):
    """The same for the time in system."""

    @abstractmethod
    def sojourn_tail(self, t: Fraction) -> Value: ...

    def sojourn_density(self, t: Fraction) -> Value:
        raise BeyondMethod("the method for this queue does not give it.")

    def sojourn_cdf(self, t: Fraction) -> Value:
        return minus(1, self.sojourn_tail(t))

    def sojourn_quantile(self, share: Fraction) -> Value | None:
        return None


class Direct(Protocol):
    """A solution that answers some measures as a whole, such as one that counts customers."""

    @abstractmethod
    def measure(self, measure: Measure) -> Value | None:
        """None leaves it to the other protocols."""


class Parts(Protocol):
    """A solution with classes or stations."""

    @abstractmethod
    def part(self, scope: Scope) -> Solver[Any]:
        """What offers the measures of one of them."""


def offers(solver: Solver[Any], protocol: type) -> bool:
    """Whether a solver declares a protocol. Having methods of the same names is not enough."""
    return protocol in type(solver).__mro__


def offered(solver: Solver[Any], protocol: type) -> Any:
    """The solver as that protocol, or a refusal."""
    return solver if offers(solver, protocol) else solver.beyond_method()
