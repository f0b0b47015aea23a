"""What every replay shares: the measures that follow from the laws of the number present."""

from abc import abstractmethod
from collections.abc import Callable, Hashable
from fractions import Fraction
from typing import Any, TypeVar, cast

from queuecalc.arithmetic.precision import Value
from queuecalc.arithmetic.values import over, times
from queuecalc.errors import NotInWindow
from queuecalc.model.log import Log
from queuecalc.solvers.moments import NumberMoments
from queuecalc.solvers.protocols import ArrivalLaw

T = TypeVar("T")
# The measures that no service time, drawn or not, can change.
OF_THE_LOG_ALONE = ("offered_load", "rho", "arrivals", "from")
# The numbers kept from earlier work, at up to 32 bytes each.
_MOST_KEPT = 6_000_000
_kept: dict[tuple[Hashable, Hashable], tuple[int, Hashable, Any]] = {}


def kept(log: Log, purpose: Hashable, size: int, compute: Callable[[], T], detail: Hashable = None) -> T:
    """Work on a log, shared by its windows and precisions, and redone when its `detail` changes.

    No solver holds it, so that a sweep stays small: the work on other queues is dropped, oldest first.
    """
    rates = log.arrival_rate, log.service_rate, log.patience
    queue = log.trace, rates, log.service, log.patience_law, log.servers, log.capacity
    entry = _kept.pop((queue, purpose), None)
    if entry is None or entry[1] != detail:
        room = _MOST_KEPT - size
        for key, (taken, *_) in reversed(list(_kept.items())):
            if (room := room - taken) < 0 and key[0] != queue:
                _kept.pop(key, None)
        entry = size + 1000, detail, compute()
    _kept[queue, purpose] = entry
    return cast(T, entry[2])


class Replay(NumberMoments[Log], ArrivalLaw):
    """Customers' measures are over those who arrive in the window, and time averages over its period.

    Where nobody arrives, nobody waits or stays. A period of no length has the state after its arrivals.
    """

    @abstractmethod
    def at_arrivals(self, low: int, high: int | None, power: int) -> Value:
        """As `over_time`, for the number that arrivals find."""

    def arrival_average(self, low: int, high: int | None) -> Value:
        return self.at_arrivals(low, high, 0)

    def is_shape_free(self, name: str) -> bool:
        return name in OF_THE_LOG_ALONE

    @property
    def arrivals(self) -> Value:
        return len(self.queue.customers)

    @property
    def length(self) -> Fraction:
        """The period's length, by which a count becomes a rate."""
        opening, closing = self.queue.period
        if opening == closing:
            raise NotInWindow("the log ends as its last window opens, so that has no rates.")
        return closing - opening

    @property
    def offered_rate(self) -> Value:
        """The last arrival only closes the span, so that n arrivals make n − 1 gaps."""
        customers = self.queue.customers
        return (len(customers) - (customers.stop == self.queue.size)) / self.length

    @property
    def offered_load(self) -> Value:
        log, durations = self.queue, self.queue.trace.durations
        mean = 1 / log.service_rate
        if durations and log.window and (places := log.customers):
            mean *= sum(durations[places.start : places.stop]) / log.trace.mean_duration / len(places)
        return times(self.offered_rate, mean)

    @property
    def rho(self) -> Value:
        return over(self.offered_load, self.servers)

    @property
    def L_arrival(self) -> Value:
        return self.at_arrivals(0, None, 1)


# The name is a keyword of Python's, so it cannot be given in the class.
setattr(Replay, "from", property(lambda replay: replay.queue.period[0]))
