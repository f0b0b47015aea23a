"""Stations, and the classes of customers who move among them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple, Self

from queuecalc.distributions.law import Law
from queuecalc.errors import Note
from queuecalc.lazy import cached_property
from queuecalc.model.base import Model
from queuecalc.model.features import CLASSES, Feature

_ASSUMED_PATH = Note(
    "assumed_path",
    "Visits and demands give no path, so a customer is taken to pass the stations in the order given, "
    "making all the visits to each in a row.",
)
# These never interrupt a service, and look neither at its length nor at the class.
BLIND = ("fcfs", "lcfs", "random")


class Station(NamedTuple):
    """`servers` is None for a pure delay."""

    name: str
    servers: int | None
    service: Law
    discipline: str


class Chain(NamedTuple):
    """A class of customers: closed if it has a `population`. Where there are no classes, its name is empty.

    For each station it has the visits in one pass, and the mean service time of a visit.
    """

    name: str
    population: int | None
    think_time: Fraction
    arrival_rate: Fraction
    visits: tuple[Fraction, ...]
    service_times: tuple[Fraction, ...]

    @property
    def demands(self) -> list[Fraction]:
        """The service that one pass takes at each station."""
        return [visits * time for visits, time in zip(self.visits, self.service_times, strict=True)]


class Routes(NamedTuple):
    """The share of passes that start at each station, and of its departures that go to each other one."""

    entry: tuple[Fraction, ...]
    onward: tuple[Mapping[int, Fraction], ...]


@dataclass
class Network(Model):
    """Without `routes`, only the visits are known."""

    stations: tuple[Station, ...]
    chains: tuple[Chain, ...]
    routes: Routes | None

    def _own_features(self) -> list[Feature]:
        return [CLASSES] * bool(self.class_names)

    @cached_property
    def class_names(self) -> tuple[str, ...]:
        return tuple(chain.name for chain in self.chains if chain.name)

    @cached_property
    def station_names(self) -> tuple[str, ...]:
        return tuple(station.name for station in self.stations)

    @property
    def laws(self) -> dict[str, Law]:
        return {station.name: station.service for station in self.stations}

    def _with_laws(self, laws: dict[str, Law]) -> Self:
        return replace(self, stations=tuple(s._replace(service=laws[s.name]) for s in self.stations))

    @cached_property
    def is_open(self) -> bool:
        return not any(chain.population for chain in self.chains)

    @cached_property
    def top(self) -> int | None:
        populations = [chain.population or 0 for chain in self.chains]
        return sum(populations) if all(populations) else None

    @cached_property
    def demands(self) -> list[list[Fraction]]:
        """Visits times service time, by class and then by station."""
        return [chain.demands for chain in self.chains]

    @cached_property
    def open_loads(self) -> list[Fraction]:
        """The servers that the open classes keep busy at each station."""
        pairs = [(c.arrival_rate, self.demands[k]) for k, c in enumerate(self.chains) if c.arrival_rate]
        places = range(len(self.stations))
        return [sum((rate * row[i] for rate, row in pairs), Fraction(0)) for i in places]

    def loads(self) -> Iterator[Fraction]:
        return (a / s.servers for a, s in zip(self.open_loads, self.stations, strict=True) if s.servers)

    @property
    def is_one_visit(self) -> bool:
        """Whether there is one station, to which everybody comes once."""
        return len(self.stations) == 1 and all(chain.visits[0] == 1 for chain in self.chains)

    @property
    def path_notes(self) -> list[Note]:
        """For a result that rests on the order in which the stations are passed."""
        return [] if self.routes or self.is_one_visit else [_ASSUMED_PATH]

    def visitors(self, i: int) -> list[Chain]:
        return [chain for chain in self.chains if chain.visits[i]]

    @cached_property
    def delays(self) -> frozenset[int]:
        """The stations that have a server for everybody who could be there."""

        def is_ample(servers: int, visitors: list[Chain]) -> bool:
            return sum(chain.population or servers + 1 for chain in visitors) <= servers

        places = enumerate(self.stations)
        return frozenset(i for i, s in places if not s.servers or is_ample(s.servers, self.visitors(i)))

    @cached_property
    def irregular(self) -> frozenset[int]:
        """The stations that break the product form (Baskett, Chandy, Muntz and Palacios 1975).

        It allows any laws at a delay or under processor sharing, and otherwise one exponential law for all.
        """

        def is_regular(i: int, station: Station) -> bool:
            is_alike = len({chain.service_times[i] for chain in self.visitors(i)}) == 1
            is_memoryless = station.discipline in BLIND and station.service.is_exponential and is_alike
            return is_memoryless or station.discipline == "ps" or i in self.delays

        return frozenset(i for i, station in enumerate(self.stations) if not is_regular(i, station))
