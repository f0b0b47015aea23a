"""Networks with a product form (Jackson 1957; Gordon and Newell 1967; Baskett and others 1975)."""

from decimal import Decimal
from fractions import Fraction
from typing import cast

from queuecalc.arithmetic.precision import Value
from queuecalc.arithmetic.real import largeness
from queuecalc.arithmetic.values import times
from queuecalc.distributions.gamma import EXPONENTIAL
from queuecalc.errors import PastLimit
from queuecalc.lazy import cached_property, load
from queuecalc.model.network import Network
from queuecalc.model.queue import Queue
from queuecalc.solvers.identities import AnySolver
from queuecalc.solvers.networks.base import NetworkSolver, require_spare_capacity
from queuecalc.solvers.networks.convolution import MOST_WORK, Centre, Convolution


def closed_classes(network: Network) -> list[int]:
    """Their indexes, the largest population first."""
    sizes = {c: chain.population for c, chain in enumerate(network.chains) if chain.population}
    return sorted(sizes, key=sizes.__getitem__, reverse=True)


def centres_of(network: Network) -> list[Centre]:
    """The stations as the closed classes see them, and last the thinking."""
    closed = closed_classes(network)
    centres = []
    for i, station in enumerate(network.stations):
        demands = tuple(network.demands[c][i] for c in closed)
        servers = station.servers if any(demands) and i not in network.delays else None
        centres.append(Centre(servers, demands, network.open_loads[i]))
    return [*centres, Centre(None, tuple(network.chains[c].think_time for c in closed))]


def open_stretch(servers: int, work: Fraction) -> Value:
    """The mean wait in M/M/m over the mean service time."""
    if not work:
        return 0
    queue = Queue(EXPONENTIAL, work, EXPONENTIAL, Fraction(1), servers=servers)
    return cast(Value, load("solvers.birth_death.erlang:ErlangC")(queue, {}).Wq)


class ProductForm(NetworkSolver):
    """An open class meets the network in its steady state, and a closed one meets it without itself.

    That is the arrival theorem (Lavenberg and Reiser 1980; Sevcik and Mitrani 1981). The throughput of a
    closed class is G(N − 1)/G(N).
    """

    route = "product form"

    @classmethod
    def applies(cls, queue: Network) -> bool:
        # No other method could solve an overloaded network either.
        require_spare_capacity(queue)
        if queue.irregular:
            return False
        return len(closed_classes(queue)) < 2 or not cls(queue, {})._is_too_large

    @property
    def _is_too_large(self) -> bool:
        return self._convolution is not None and self._convolution.work > MOST_WORK

    def check(self) -> None:
        if self._is_too_large:
            raise PastLimit(
                "the network has too many stations or servers for its population: it would take more "
                f"than the limit of {MOST_WORK:,} steps. Give -m inf to a station at which nobody waits."
            )

    def guard(self) -> int:
        return self.nearness + largeness(sum(chain.population or 0 for chain in self.queue.chains))

    @cached_property
    def _convolution(self) -> Convolution | None:
        """None if no closed class ever waits."""
        if "centres" not in self.memo:
            self.memo["centres"] = [] if self.queue.is_open else centres_of(self.queue)
        centres = self.memo["centres"]
        populations = [self.queue.chains[c].population or 0 for c in self._closed]
        return Convolution(centres, populations) if any(centre.servers for centre in centres) else None

    @cached_property
    def _closed(self) -> list[int]:
        return closed_classes(self.queue)

    def _met_by(self, c: int) -> int:
        """Where the constants of the network that a class meets stand in their list."""
        return self._closed.index(c) + 1 if self.queue.chains[c].population else 0

    def rate(self, c: int) -> Value:
        chain = self.queue.chains[c]
        if not chain.population:
            return chain.arrival_rate
        if self._convolution is None:
            return chain.population / (chain.think_time + sum(self.queue.demands[c]))
        constants = self._convolution.constants[0]
        rate: Decimal = constants[self._met_by(c)] / constants[0]
        self.memo.setdefault("rates", {})[c] = rate
        return rate

    @cached_property
    def _stretches(self) -> list[Value]:
        """For the stations that no closed class visits."""
        network = self.queue
        shared = self._convolution.queues if self._convolution else {}
        return [
            open_stretch(station.servers, network.open_loads[i]) if station.servers and i not in shared else 0
            for i, station in enumerate(network.stations)
        ]

    def wait(self, c: int, i: int) -> Value:
        time = self.queue.chains[c].service_times[i]
        if self._convolution is None or i not in self._convolution.queues:
            return times(time, self._stretches[i])
        (constants, waits), k = self._convolution.constants, self._met_by(c)
        return times(time, waits[i][k] / constants[k] or 0)

    def laws(self, classes: list[int], place: int | None) -> AnySolver:
        network = self.queue
        is_open = network.is_open if place is None else not any(c.population for c in network.visitors(place))
        return cast(AnySolver, load(_OPEN if is_open else _CLOSED)(self, classes, place))


_OPEN, _CLOSED = "solvers.networks.open_laws:laws_of", "solvers.networks.closed_laws:laws_of"
