"""The means of a network, a class and a station, from each class's throughput and its wait at each visit.

These are the operational laws (Denning and Buzen 1978, The Operational Analysis of Queueing Network
Models), which hold whatever the laws and disciplines.
"""

from abc import abstractmethod
from collections.abc import Callable
from fractions import Fraction
from typing import Any

from queuecalc.arithmetic.precision import Value, working
from queuecalc.arithmetic.real import smallness
from queuecalc.arithmetic.text import brief
from queuecalc.arithmetic.values import add, is_zero, midpoint, over, times, total
from queuecalc.distributions.gamma import EXPONENTIAL
from queuecalc.errors import PastLimit, Unstable, some_of
from queuecalc.lazy import cached_property
from queuecalc.model.features import ALL, NETWORK, Assumption, Feature
from queuecalc.model.measures import Measure, Scope
from queuecalc.model.network import Network, Station
from queuecalc.model.queue import Queue
from queuecalc.solvers.evaluate import evaluate
from queuecalc.solvers.identities import AnySolver
from queuecalc.solvers.protocols import MAX_NEARNESS, Direct, Parts, Solver, lacks

FLOWS = frozenset({"throughput", "effective_arrival_rate", "busy_servers", "offered_load", "utilization"})
FLOWS |= {"rho", "visits", "demand"}
MEANS = FLOWS | {"L", "Lq", "W", "Wq", "asa", "residence"}
# The measures that the law of the number present gives.
OF_TIME_AVERAGES = ("N", "p0", "L_sd")
# The most states that are listed of a law with no end.
MOST_STATES = 5000
_FED = Feature("arrivals from a network", ALL & ~(Assumption.OPEN | Assumption.POISSON_ARRIVALS))


def require_spare_capacity(network: Network) -> None:
    """Raise `Unstable` if the open classes overload a station."""
    places = zip(network.stations, network.open_loads, strict=True)
    loads = [(load / s.servers, load, i) for i, (s, load) in enumerate(places) if s.servers and load]
    if not loads:
        return
    rho, load, i = max(loads, key=lambda entry: entry[0])
    if rho >= 1:
        flow = sum(chain.arrival_rate * chain.visits[i] for chain in network.chains)
        outside = sum(chain.arrival_rate for chain in network.chains)
        others = [network.station_names[j] for share, _, j in loads if share >= 1 and j != i]
        raise Unstable(
            f"the station {network.station_names[i]} is overloaded: "
            f"rho = {brief(rho, 6 + min(smallness(rho - 1), 40))}, and a steady state needs rho < 1. "
            f"It takes at least {brief(load // 1 + 1, 15)} servers there, a service rate above "
            f"{network.said(flow / load * rho, -1)} or an arrival rate below "
            f"{network.said(outside / rho, -1)}." + f" Also overloaded: {some_of(others)}." * bool(others)
        )
    if smallness(1 - rho) > MAX_NEARNESS + 2:
        raise PastLimit(f"at {network.station_names[i]}, 1 - rho is below the limit of 1e-{MAX_NEARNESS}.")


class Portion(Solver[Any], Direct):
    """Some of the classes, at one station or at all."""

    whole: "NetworkSolver"
    classes: list[int]
    place: int | None = None
    listed: tuple[str, ...] = ("throughput", "W", "L")

    def _sum(self, term: Callable[[int, int], Value], weights: list[Value]) -> Value:
        """Σ weight·term over the classes and the stations that they visit."""
        chains = self.whole.queue.chains
        places = range(len(chains[0].visits)) if self.place is None else [self.place]
        return total(
            times(weight, total(term(c, i) for i in places if chains[c].visits[i]))
            for c, weight in zip(self.classes, weights, strict=True)
        )

    def _visits(self, c: int, i: int) -> Value:
        return self.whole.queue.chains[c].visits[i]

    def _demand(self, c: int, i: int) -> Value:
        return self.whole.queue.demands[c][i]

    def _waits(self, c: int, i: int) -> Value:
        return times(self._visits(c, i), self.whole.wait(c, i))

    @cached_property
    def _rates(self) -> list[Value]:
        return [self.whole.rate(c) for c in self.classes]

    @cached_property
    def _is_idle(self) -> bool:
        return is_zero(self.throughput)

    def _mean(self, term: Callable[[int, int], Value], by_visit: bool) -> Value:
        """By the pass or by the visit. With no arrivals it is the limit, in which the classes count alike."""
        is_plain = len(self.classes) == 1 or self._is_idle
        weights: list[Value] = [1] * len(self.classes) if is_plain else self._rates
        count = self._sum(self._visits, weights) if by_visit and self.place is not None else total(weights)
        return (
            lacks("nobody visits this station.") if is_zero(count) else over(self._sum(term, weights), count)
        )

    @cached_property
    def throughput(self) -> Value:
        return total(self._rates) if self.place is None else self._sum(self._visits, self._rates)

    @property
    def effective_arrival_rate(self) -> Value:
        return self.throughput

    arrival_rate = effective_arrival_rate

    @cached_property
    def busy_servers(self) -> Value:
        return self._sum(self._demand, self._rates)

    @property
    def offered_load(self) -> Value:
        return self.busy_servers

    @property
    def servers(self) -> int:
        if self.place is None:
            first = self.whole.queue.station_names[0]
            lacks(f"it belongs to a station. Put a name and a dot before it, as in {first}.utilization.")
        return super().servers

    @property
    def utilization(self) -> Value:
        return over(self.busy_servers, self.servers)

    rho = utilization

    @cached_property
    def Lq(self) -> Value:
        return self._sum(self._waits, self._rates)

    @property
    def L(self) -> Value:
        return add(self.Lq, self.busy_servers)

    @cached_property
    def Wq(self) -> Value:
        return self._mean(self._waits, by_visit=True)

    @property
    def asa(self) -> Value:
        return self.Wq

    @property
    def W(self) -> Value:
        return add(self.Wq, self._mean(self._demand, by_visit=True))

    @property
    def residence(self) -> Value:
        return add(self._mean(self._waits, by_visit=False), self.demand)

    @property
    def visits(self) -> Value:
        return self._mean(self._visits, by_visit=False)

    @property
    def demand(self) -> Value:
        return self._mean(self._demand, by_visit=False)

    @property
    def service_rate(self) -> Value:
        return over(1, self._mean(self._demand, by_visit=True))

    @property
    def population(self) -> Value:
        counts = [self.whole.queue.chains[c].population for c in self.classes]
        return sum(filter(None, counts)) or lacks("it is open, and has no population.")

    @property
    def think_time(self) -> Value:
        if len(self.classes) > 1:
            lacks(f"it belongs to a class, as in {self.whole.queue.class_names[0]}.think_time.")
        return self.population and self.whole.queue.chains[self.classes[0]].think_time

    @cached_property
    def _laws(self) -> AnySolver:
        return self.whole.laws(self.classes, 0 if self.whole.queue.is_one_visit else self.place)

    def measure(self, measure: Measure) -> Value | None:
        if measure.node or (measure.kind == "plain" and measure.subject in self.whole.by_formula):
            return None
        if measure.subject in ("p_block", "p_abandon", "Wq_served", "sigma"):
            lacks("it belongs to a single queue. In a network nobody is turned away or gives up.")
        if self.place is not None:
            self._mean(self._visits, by_visit=True)
        return evaluate(self._laws, measure)

    def is_exact(self, name: str) -> bool:
        return self.whole.method == "exact" or (name in FLOWS and self.whole.queue.is_open)

    def is_shape_free(self, name: str) -> bool:
        return name in FLOWS or (name in MEANS and not self.whole.queue.irregular)


class _Part(Portion):
    def __init__(self, whole: "NetworkSolver", classes: list[int], place: int | None) -> None:
        super().__init__(whole.queue if place is None else whole.alone(place), whole.memo)
        self.whole, self.classes, self.place = whole, classes, place
        self.route, self.method = whole.route, whole.method
        if place is not None:
            self.listed = ("utilization", "throughput", "L", "Lq", "W", "Wq", "residence")


class View(Solver[Any]):
    """What gives the laws of some classes at a station. The whole network has the place −1."""

    def __init__(self, whole: "NetworkSolver", classes: list[int], place: int | None) -> None:
        super().__init__(whole.queue if place is None else whole.alone(place), whole.memo)
        self.whole, self.network, self.route = whole, whole.queue, whole.route
        self.classes, self.place = classes, -1 if place is None else place

    @property
    def station(self) -> Station:
        return self.network.stations[self.place]

    @property
    def visiting(self) -> list[int]:
        """The classes that are ever there; at a pure delay, only those asked about, as they never meet."""
        chains, is_shared = self.network.chains, self.place < 0 or self.station.servers
        present = (c for c, chain in enumerate(chains) if self.place < 0 or chain.visits[self.place])
        return [c for c in present if is_shared or c in self.classes]


class NetworkSolver(Portion, Parts):
    """A method gives `rate` and `wait`, and whatever `laws` it can."""

    queue: Network
    # The measures that follow from those two.
    by_formula = MEANS

    def __init__(self, queue: Network, memo: dict[str, Any]) -> None:
        super().__init__(queue, memo)
        self.whole, self.classes = self, list(range(len(queue.chains)))
        self._parts: dict[Scope, Portion] = {}

    @abstractmethod
    def rate(self, c: int) -> Value:
        """The passes of a class in a unit of time."""

    @abstractmethod
    def wait(self, c: int, i: int) -> Value:
        """The mean time of a visit, less its service."""

    def laws(self, classes: list[int], place: int | None) -> AnySolver:
        """What gives every measure that is not `by_formula`."""
        self.beyond_method()

    def part(self, scope: Scope) -> Portion:
        if scope not in self._parts:
            network, (own, station) = self.queue, scope
            classes = [network.class_names.index(own)] if own else self.classes
            self._parts[scope] = _Part(
                self, classes, network.station_names.index(station) if station else None
            )
        return self._parts[scope]

    def alone(self, i: int) -> Queue:
        """A station as a queue, with features that bar any formula that needs to know its arrivals."""
        if (key := f"station {i}") not in self.memo:
            network, station = self.queue, self.queue.stations[i]
            means = {chain.service_times[i] for chain in network.visitors(i)}
            features = frozenset({_FED if len(means) == 1 else NETWORK})
            self.memo[key] = Queue(
                *(EXPONENTIAL, Fraction(1), station.service, 1 / max(means, default=Fraction(1))),
                servers=station.servers,
                discipline=station.discipline if station.servers else "fcfs",
                declared=features,
            )
        queue: Queue = self.memo[key]
        return queue

    @property
    def nearness(self) -> int:
        return max((smallness(1 - rho) for rho in self.queue.loads() if rho), default=0)

    def check(self) -> None:
        require_spare_capacity(self.queue)

    def details(self) -> dict[str, object]:
        """The bottleneck is the station with the highest utilization; the first of them on a tie."""
        network = self.queue
        # One class loads the stations in proportion to its demands, whatever its throughput.
        if len(network.chains) == 1 or (network.is_open and not any(network.open_loads)):
            rates = [Fraction(1)] * len(network.chains)
        else:
            with working(20):
                rates = [
                    Fraction(midpoint(self.memo.get("rates", {}).get(c) or self.rate(c)))
                    for c in self.classes
                ]
        loads = {
            station.name: sum(x * row[i] for x, row in zip(rates, network.demands, strict=True))
            / station.servers
            for i, station in enumerate(network.stations)
            if station.servers
        }
        return {"bottleneck": max(loads, key=loads.__getitem__, default=None)}
