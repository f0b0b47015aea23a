"""A queue or a network in one form: stations, and the streams of customers who visit them."""

from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from queuecalc.distributions.gamma import EXPONENTIAL
from queuecalc.distributions.law import Law
from queuecalc.distributions.mixture import mixed
from queuecalc.model.measures import Scope
from queuecalc.model.network import Chain, Network, Station
from queuecalc.model.queue import CustomerClass, Queue

INTERRUPTING = ("preemptive", "ps", "srpt")
_NONE = Fraction(0)


class Layout(NamedTuple):
    """`laws` are those of service, by class and station. `queue` is None for a network."""

    network: Network
    laws: list[list[Law]]
    queue: Queue | None

    def members(self, scope: Scope) -> tuple[list[int], list[int]]:
        """The numbers of the classes and of the stations in a scope."""
        chains, stations = self.network.chains, self.network.stations
        return (
            [k for k, chain in enumerate(chains) if scope.customer_class in ("", chain.name)],
            [i for i, station in enumerate(stations) if scope.station in ("", station.name)],
        )

    def pace(self, k: int) -> Fraction:
        """The passes of a class in unit time; if it is closed, the bound of Muntz and Wong (1974) on them."""
        chain = self.network.chains[k]
        if chain.population is None:
            return chain.arrival_rate
        demands = self.network.demands[k]
        most = (s.servers / d for s, d in zip(self.network.stations, demands, strict=True) if s.servers and d)
        return min([chain.population / (chain.think_time + sum(demands)), *most])

    def seen_by(self, scope: Scope) -> Queue:
        """A scope as a queue of its own, for its rates. A whole network is taken for one server each."""
        classes, stations = self.members(scope)
        if queue := self.queue:
            if not scope.customer_class:
                return queue
            _, rate, law, speed = queue.classes[classes[0]]
            return replace(queue, classes=(), arrival_rate=rate, service=law, service_rate=speed)
        chains = self.network.chains
        flows = [
            (self.pace(k) * chains[k].visits[i], self.laws[k][i], 1 / chains[k].service_times[i])
            for k in classes
            for i in stations
            if chains[k].visits[i] and chains[k].service_times[i]
        ]
        law, speed = mixed(flows) if flows else (EXPONENTIAL, Fraction(1))
        station = self.network.stations[stations[0]] if scope.station else Station("", None, law, "fcfs")
        shares = [chains[k].visits[stations[0]] if scope.station else 1 for k in classes]
        rate = sum((self.pace(k) * share for k, share in zip(classes, shares, strict=True)), _NONE)
        load = sum((flow / own for flow, _, own in flows), _NONE)
        closed = [chains[k].population for k, share in zip(classes, shares, strict=True) if share]
        return Queue(
            EXPONENTIAL,
            rate,
            law,
            rate / load if load else speed,
            population=sum(filter(None, closed)) or None,
            discipline=station.discipline,
            servers=station.servers,
            unit=self.network.unit,
        )


def layout_of(model: Queue | Network) -> Layout:
    """A queue is one station, and its finite source a closed class that thinks between its visits."""
    if isinstance(model, Network):
        return Layout(model, [[station.service for station in model.stations]] * len(model.chains), None)
    classes = model.classes or (CustomerClass("", model.arrival_rate, model.service, model.service_rate),)
    think = 1 / model.arrival_rate if model.population else _NONE
    chains = tuple(
        Chain(own.name, model.population, think, own.arrival_rate, (Fraction(1),), (1 / own.service_rate,))
        for own in classes
    )
    station = Station("", model.servers, model.service, model.discipline)
    return Layout(Network((station,), chains, None, servers=None), [[own.service] for own in classes], model)
