"""Stations, and the classes of customers who move among them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple, Self

from queuecalc.distributions.law import Law
from queuecalc.model.base import Model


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

    @property
    def class_names(self) -> tuple[str, ...]:
        return tuple(chain.name for chain in self.chains if chain.name)

    @property
    def station_names(self) -> tuple[str, ...]:
        return tuple(station.name for station in self.stations)

    @property
    def laws(self) -> dict[str, Law]:
        return {station.name: station.service for station in self.stations}

    def _with_laws(self, laws: dict[str, Law]) -> Self:
        return replace(self, stations=tuple(s._replace(service=laws[s.name]) for s in self.stations))

    def loads(self) -> Iterator[Fraction]:
        for i, station in enumerate(self.stations):
            if station.servers:
                work = (c.arrival_rate * c.visits[i] * c.service_times[i] for c in self.chains)
                yield sum(work, Fraction(0)) / station.servers
