"""Ciw's nodes, with what they lack: orders by size, an absent server, and ties settled by rule.

Ciw is by Palmer, Knight, Harper and Hawa (2019), Ciw: An Open-Source Discrete Event Simulation Library.
It draws from Python's global generator to settle ties and to serve at random, so those steps are replaced.
"""

from collections.abc import Callable, Iterator
from math import inf
from operator import attrgetter
from typing import Any

import ciw

from queuecalc.arithmetic.floats import np
from queuecalc.errors import PastLimit
from queuecalc.simulation.visits import GAVE_UP, SERVED

MOST_PRESENT = 10_000
# Ciw's own priorities hold at every station alike, so here they are a rank like the others. Least is first.
_BY_CLASS, _BY_SIZE = attrgetter("customer_class", "turn"), attrgetter("time_left", "turn")
_RANKS = {"priority": _BY_CLASS, "preemptive": _BY_CLASS, "sjf": _BY_SIZE, "srpt": _BY_SIZE}


class Station(ciw.Node):  # type: ignore[misc]
    """A customer's service time is drawn as it arrives. A server is made when it is first needed."""

    # What looking at one customer costs, beside the cost in a plain queue.
    weight = 1
    next_event_date: float

    def __init__(self, id_: int, simulation: Any) -> None:
        super().__init__(id_, simulation)
        layout, draws, place = simulation.layout, simulation.draws, id_ - 1
        self.spec, queue = layout.network.stations[place], layout.queue
        self.services = [
            draws.times(laws[place], chain.service_times[place])
            for chain, laws in zip(layout.network.chains, layout.laws, strict=True)
        ]
        self.service_discipline = self._discipline(draws.stream(np.random.Generator.random))
        self.priority_preempt = "resume" if self.spec.discipline in ("preemptive", "srpt") else False
        self.node_capacity = (queue and queue.capacity) or inf
        self.patience, self.setups, self.vacations = (
            simulation.extras.get(name) for name in ("patience", "setup", "vacation")
        )
        self.reneging = self.patience is not None
        # The shortest of a group can be chosen only once all of it has come.
        self.gathers = self.spec.discipline == "sjf" and bool(queue and queue.group_size)
        # When an absent server will be back, and when the last event here took place.
        self.back, self.latest, self.turns = inf, 0, 0

    def _discipline(self, chances: Iterator[float]) -> Callable[[list[Any], int], Any]:
        name = self.spec.discipline
        if rank := _RANKS.get(name):
            return lambda waiting, _: min(waiting, key=rank)
        if name == "random":
            return lambda waiting, _: waiting[int(next(chances) * len(waiting))]
        return ciw.disciplines.LIFO if name == "lcfs" else ciw.disciplines.FIFO  # type: ignore[no-any-return]

    def create_starting_servers(self) -> list[Any]:
        return []

    def find_free_server(self, ind: Any) -> Any:
        server = super().find_free_server(ind)
        if server is None and self.c != inf and len(self.servers) < self.c:
            self.add_new_servers(1)
            return self.servers[-1]
        return server

    def accept(self, ind: Any, completed: bool = False) -> None:
        if self.number_of_individuals >= MOST_PRESENT:
            raise PastLimit(
                f"the simulation came to its limit of {MOST_PRESENT:,} customers in one queue. Lower "
                "the load."
            )
        ind.work = ind.time_left = next(self.services[ind.customer_class])
        ind.turn = self.turns = self.turns + 1
        if self.back == inf:
            self.back = self._return()
        super().accept(ind)
        self.update_next_event_date()

    def _return(self) -> float:
        """When service can begin for one who arrives now, if it must be put off."""
        if self.setups and not self.number_of_individuals:
            return self.now + next(self.setups)  # type: ignore[no-any-return]
        if self.vacations and not self.number_of_individuals:
            back = self.latest + next(self.vacations)
            while back < self.now:
                back += next(self.vacations)
            return back  # type: ignore[no-any-return]
        return self.now if self.gathers else inf

    def update_next_event_date(self) -> None:
        super().update_next_event_date()
        if self.back != inf and self.back <= self.next_event_date:
            self.next_event_date, self.next_event_type = self.back, "return"
        self.simulation.looks += self.weight * self.number_of_individuals

    def have_event(self) -> None:
        if self.next_event_type == "return":
            self.back = inf
            self.start_serving()
        else:
            super().have_event()
        self.latest = self.now
        self.update_next_event_date()

    def start_serving(self) -> None:
        while (ind := self.choose_next_customer()) and (server := self.find_free_server(ind)):
            self.begin_service_if_possible_release(ind, server)

    def choose_next_customer(self) -> Any:
        return super().choose_next_customer() if self.back == inf else None

    def decide_between_simultaneous_individuals(self) -> Any:
        return self.next_individual[0]

    def decide_preempt(self, ind: Any) -> None:
        """The last in rank gives way. Ciw would take the last to have started, who may have come first."""
        if self.priority_preempt:
            rank, served = _RANKS[self.spec.discipline], [server.cust for server in self.servers]
            for other in served:
                other.time_left = other.service_end_date - self.now
            if rank(ind) < rank(last := max(served, key=rank)):
                # Ciw would hold it to a deadline that may have passed, and turn the clock back.
                if last.time_left < last.work:
                    last.reneging_date = inf
                self.preempt(last, ind)

    def get_service_time(self, ind: Any) -> Any:
        return ind.time_left

    def get_reneging_date(self, ind: Any) -> Any:
        return self.now + next(self.patience)

    def write_individual_record(self, ind: Any) -> None:
        self.simulation.record(ind, self.id_number, ind.arrival_date, ind.work, SERVED)

    def write_reneging_record(self, ind: Any) -> None:
        self.simulation.record(ind, self.id_number, ind.arrival_date, 0, GAVE_UP)

    def write_interruption_record(self, ind: Any) -> None:
        pass


class Shared(Station, ciw.PSNode):  # type: ignore[misc]
    """Processor sharing in whole ticks.

    In Ciw's floats, of two who end together the second can fall due a moment ago, and then never leaves.
    """

    weight = 4
    last_occupancy: int

    def update_all_service_end_dates(self) -> None:
        now, servers, before = self.now, self.spec.servers, self.last_occupancy
        self.last_occupancy = shares = max(self.number_of_individuals, servers) if self.back == inf else 0
        for ind in self.all_individuals:
            if before:
                ind.time_left -= (now - ind.date_last_update) * servers // before
            ind.date_last_update = now
            ind.service_end_date = now - -ind.time_left * shares // servers if shares else inf

    start_serving = update_all_service_end_dates
