"""A model as a simulation of Ciw's, which can be run on and keeps a row of numbers for each visit."""

from array import array
from collections import deque
from collections.abc import Iterator
from fractions import Fraction
from itertools import repeat
from math import inf
from operator import attrgetter
from typing import Any

import ciw

from queuecalc.distributions.gamma import EXPONENTIAL
from queuecalc.distributions.law import Law
from queuecalc.simulation.draws import Draws
from queuecalc.simulation.layout import Layout
from queuecalc.simulation.stations import Shared, Station
from queuecalc.simulation.visits import PASS, SERVED, TURNED_AWAY, UNFINISHED

_DATE = attrgetter("next_event_date")


class Arrivals(ciw.ArrivalNode):  # type: ignore[misc]
    """Thinking is exponential, so the next of a closed class to come is drawn anew as their number moves."""

    def initialise_event_dates_dict(self) -> None:
        self.event_dates_dict = {1: {k: self.inter_arrival(1, k) for k in range(len(self.simulation.gaps))}}

    def inter_arrival(self, node: int, k: int) -> Any:
        gap, thinking = next(self.simulation.gaps[k]), self.simulation.thinking[k]
        return gap if thinking is None else gap // thinking if thinking else inf

    def increment_time(self, original: int, increment: int) -> Any:
        return self.simulation.current_time + increment

    def batch_size(self, node: int, k: int) -> Any:
        return next(self.simulation.groups)

    def release_individual(self, node: Any, ind: Any) -> None:
        simulation, k = self.simulation, ind.customer_class
        ind.entry, ind.received, ind.path = simulation.current_time, 0, simulation.paths[k]()
        if simulation.thinking[k] is not None:
            simulation.thinking[k] -= 1
        simulation.nodes[-1].send_on(ind)

    def take_back(self, k: int) -> None:
        self.simulation.thinking[k] += 1
        self.event_dates_dict[1][k] = self.increment_time(0, self.inter_arrival(1, k))
        self.find_next_event_date()


class Corridor(ciw.ExitNode):  # type: ignore[misc]
    """Everybody who leaves a station stays here until all the departures of that instant are over."""

    simulation: Any

    def __init__(self) -> None:
        super().__init__()
        self.all_individuals: deque[Any] = deque()

    def accept(self, ind: Any, completed: bool = True) -> None:
        if self.simulation.layout.queue:
            self.send_on(ind)
        else:
            self.all_individuals.append(ind)
            self.next_event_date = self.simulation.current_time

    def have_event(self) -> None:
        self.send_on(self.all_individuals.popleft())
        if not self.all_individuals:
            self.next_event_date = inf

    def send_on(self, ind: Any) -> None:
        simulation = self.simulation
        if (place := next(ind.path, None)) is not None:
            station = simulation.transitive_nodes[place]
            if station.number_of_individuals < station.node_capacity:
                station.accept(ind)
                return
            simulation.record(ind, station.id_number, ind.entry, 0, TURNED_AWAY)
        if not simulation.layout.queue:
            simulation.record(ind, PASS, ind.entry, ind.received, SERVED)
        if simulation.thinking[ind.customer_class] is not None:
            simulation.nodes[0].take_back(ind.customer_class)


def _network(layout: Layout) -> Any:
    """The frame alone: Ciw would copy any distribution given here, so the nodes draw for themselves."""
    stations = layout.network.stations
    centres = [ciw.ServiceCentre(inf if s.discipline == "ps" else s.servers or inf, inf) for s in stations]
    nothing, out = [None] * len(stations), ciw.routing.NetworkRouting([ciw.routing.Leave() for _ in stations])
    customers = ciw.CustomerClass(nothing, nothing, out, 0, nothing, nothing, nothing, {})
    network = ciw.Network(centres, dict.fromkeys(range(len(layout.network.chains)), customers))
    network.system_capacity = inf
    return network


class Engine(ciw.Simulation):  # type: ignore[misc]
    """`rows` has the columns that `visits` names, with times in `unit`. It starts with nobody present."""

    def __init__(self, layout: Layout, seed: int) -> None:
        self.layout, self.rows, self.events, self.looks = layout, array("d"), 0, 0
        self._prepare(layout, seed)
        kinds = [Shared if s.discipline == "ps" and s.servers else Station for s in layout.network.stations]
        super().__init__(
            _network(layout), node_class=kinds, arrival_node_class=Arrivals, exit_node_class=Corridor
        )
        self.current_time, self.nodes[-1].simulation = 0, self
        # At one instant, departures go before arrivals.
        self.active_nodes = [*self.transitive_nodes, self.nodes[-1], self.nodes[0]]

    def _prepare(self, layout: Layout, seed: int) -> None:
        queue, chains = layout.queue, layout.network.chains
        arrival = queue.arrival if queue else EXPONENTIAL
        gaps = [
            (arrival, c.think_time if c.population is not None else c.arrival_rate and 1 / c.arrival_rate)
            for c in chains
        ]
        extras: dict[str, tuple[Law, Fraction]] = {}
        if queue:
            given = {
                "patience": (queue.patience_law, queue.patience),
                "setup": (queue.setup, queue.setup_time),
                "vacation": (queue.vacation, queue.vacation_time),
            }
            extras = {name: (law or EXPONENTIAL, mean) for name, (law, mean) in given.items() if mean}
        services = (
            zip(laws, c.service_times, strict=True) for laws, c in zip(layout.laws, chains, strict=True)
        )
        times = [*gaps, *extras.values(), *(pair for pairs in services for pair in pairs)]
        self.draws = draws = Draws(((law, mean) for law, mean in times if mean), seed)
        self.unit, self.ticks = draws.shortest, int(draws.shortest / draws.tick)
        self.thinking = [chain.population for chain in chains]
        self.gaps: list[Iterator[float]] = [
            draws.times(*gap) if chain.population or chain.arrival_rate else repeat(inf)
            for gap, chain in zip(gaps, chains, strict=True)
        ]
        self.extras = {name: draws.times(*time) for name, time in extras.items()}
        self.groups = draws.stream(queue.group_size.sample) if queue and queue.group_size else repeat(1)
        self.paths = [draws.paths(chain.visits, layout.network.routes) for chain in chains]

    def _row(self, ind: Any, place: int, since: int, work: int, fate: int) -> tuple[float, ...]:
        now, ticks = self.current_time, self.ticks
        stay = now - since
        return (
            since / ticks,
            now / ticks,
            stay / ticks,
            (stay - work) / ticks,
            ind.customer_class,
            place,
            fate,
        )

    def record(self, ind: Any, place: int, since: int, work: int, fate: int) -> None:
        self.rows.extend(self._row(ind, place, since, work, fate))
        ind.received += work

    def _present(self) -> Iterator[Any]:
        return (ind for node in self.nodes[1:] for ind in node.all_individuals)

    def unfinished(self) -> list[tuple[float, ...]]:
        """Rows for those who are present, as though they left now."""
        rows = [
            self._row(ind, node.id_number, ind.arrival_date, 0, UNFINISHED)
            for node in self.transitive_nodes
            for ind in node.all_individuals
        ]
        passing = () if self.layout.queue else self._present()
        return rows + [self._row(ind, PASS, ind.entry, ind.received, UNFINISHED) for ind in passing]

    @property
    def arrived(self) -> int:
        return int(self.nodes[0].number_of_individuals)

    @property
    def oldest(self) -> float:
        """The number, in order of arrival, of the customer who has been present longest."""
        return min((ind.id_number for ind in self._present()), default=inf)

    @property
    def cost(self) -> float:
        """The work done, in events of a short queue. A count, unlike a time, is the same in every run."""
        each = 1 + (len(self.nodes) + len(self.gaps)) / 300
        return self.events * each + self.looks / 150 + self.draws.count / 100

    def advance(self, events: int) -> None:
        """Ciw's own loop would look at every station after each event, and settle ties at random."""
        for _ in range(events):
            node = min(self.active_nodes, key=_DATE)
            self.current_time = node.next_event_date
            node.have_event()
        self.events += events
