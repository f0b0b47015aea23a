"""The time of a whole pass through an open network in which nobody can be overtaken.

The stays along a path are then independent (Walrand and Varaiya 1980, Sojourn Times and the Overtaking
Condition in Jacksonian Networks). That needs at most one way from any station to another, service in order,
and one server at every queue but the first and the last (Burke 1969). A delay lets customers pass one
another, unless it is constant or no queue lies on one side of it.
"""

from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from itertools import pairwise
from math import prod
from typing import Any, NamedTuple

from queuecalc.arithmetic.precision import Value, tick
from queuecalc.arithmetic.values import add, midpoint, times, total, variance
from queuecalc.distributions.gamma import EXPONENTIAL, Gamma
from queuecalc.distributions.spectrum import arithmetic_of, transform
from queuecalc.lazy import cached_property
from queuecalc.model.features import NETWORK
from queuecalc.model.network import Chain
from queuecalc.model.queue import Queue
from queuecalc.solvers.identities import AnySolver, quantity
from queuecalc.solvers.inverted import NO_TIME, Inverse, Known, Mixed, Shifted, Time, TransformTimes, may_jump
from queuecalc.solvers.networks.base import NetworkSolver
from queuecalc.solvers.networks.open_laws import OpenStation

Path = tuple[int, ...]
_MOST_PATHS = 2000


class _Stay(NamedTuple):
    """A service, and before it perhaps the wait of an M/M/m queue."""

    service: Known
    queue: AnySolver | None

    def transform(self, s: Any) -> Any:
        if not self.queue:
            return transform(*self.service, s)
        number, own = arithmetic_of(s), self.queue.queue
        p_wait, rate = (
            number(midpoint(quantity(self.queue, "p_wait"))),
            own.servers * own.service_rate * own.slack,
        )
        return (1 - s / (s + number(rate)) * p_wait) / (s * number(self.service.mean) + 1)

    @property
    def moments(self) -> tuple[Value, Value]:
        """The mean and the variance."""
        if self.queue:
            return quantity(self.queue, "W"), quantity(self.queue, "W_variance")
        return self.service.mean, times(self.service.mean**2, self.service.law.scv)


class Passage(TransformTimes):
    route = "independent stays along each path"

    def __init__(self, whole: NetworkSolver, classes: list[int]) -> None:
        self.whole, self.network, self.classes = whole, whole.queue, classes
        own = Queue(
            EXPONENTIAL, Fraction(1), EXPONENTIAL, Fraction(1), servers=1, declared=frozenset({NETWORK})
        )
        super().__init__(own, whole.memo.setdefault(f"passage {classes}", {}))
        notes = whole.memo.setdefault("notes", [])
        notes += [note for note in self.network.path_notes if note not in notes]

    def _paths_of(self, chain: Chain) -> Iterator[tuple[Fraction, Path]]:
        """Each way through, with its chance."""
        if not (routes := self.network.routes):
            if max(chain.visits) > 1 or sum(0 < v < 1 for v in chain.visits) > 10:
                self.beyond_method()
            ways: list[tuple[Fraction, Path]] = [(Fraction(1), ())]
            for i, v in enumerate(chain.visits):
                ways = [
                    (p * q, (*path, *step)) for p, path in ways for q, step in ((v, [i]), (1 - v, [])) if q
                ]
            yield from ways
            return
        ways = [(share, (i,)) for i, share in enumerate(routes.entry) if share]
        for chance, path in ways:
            onward = routes.onward[path[-1]]
            if len(ways) > _MOST_PATHS or not onward.keys().isdisjoint(path):
                self.beyond_method()
            ways += [(chance * share, (*path, j)) for j, share in onward.items()]
            if leaving := 1 - sum(onward.values()):
                yield chance * leaving, path

    def _require_order(self, paths: set[Path]) -> None:
        stations, onward = self.network.stations, defaultdict[int, set[int]](set)

        def keeps_order(i: int) -> bool:
            times = {chain.service_times[i] for chain in self.network.visitors(i)}
            return stations[i].servers == 1 or (
                not stations[i].servers and stations[i].service.is_constant and len(times) == 1
            )

        for path in paths:
            queues = [k for k, i in enumerate(path) if stations[i].servers]
            inner = path[queues[0] : queues[-1] + 1] if queues else ()
            if not all(map(keeps_order, inner[1:-1])) or any(
                stations[path[k]].discipline != "fcfs" for k in queues
            ):
                self.beyond_method()
            for i, j in pairwise(inner):
                onward[i].add(j)
        for first in list(onward):
            reached = [first]
            for i in reached:
                tick()
                if not onward[i].isdisjoint(reached):
                    self.beyond_method()
                reached += onward[i]

    @cached_property
    def _ways(self) -> list[tuple[Fraction, list[_Stay]]]:
        network, whole = self.network, self.whole
        paths = [list(self._paths_of(chain)) for chain in network.chains]
        self._require_order({path for ways in paths for _, path in ways})
        rates = {c: network.chains[c].arrival_rate for c in self.classes}
        rates = rates if any(rates.values()) else dict.fromkeys(rates, Fraction(1))
        queues = {
            i: OpenStation(whole, whole.classes, i).timed
            for i, station in enumerate(network.stations)
            if station.servers and network.open_loads[i]
        }

        def stay(c: int, i: int) -> _Stay:
            return _Stay(
                Known(network.stations[i].service, network.chains[c].service_times[i]), queues.get(i)
            )

        return [
            (rate / sum(rates.values()) * chance, [stay(c, i) for i in path])
            for c, rate in rates.items()
            for chance, path in paths[c]
            if rate
        ]

    @cached_property
    def _moments(self) -> list[tuple[Fraction, Value, Value]]:
        return [(p, *(total(stay.moments[k] for stay in stays) for k in (0, 1))) for p, stays in self._ways]  # type: ignore[misc]

    @property
    def W(self) -> Value:
        return total(times(p, mean) for p, mean, _ in self._moments)

    @property
    def W_variance(self) -> Value:
        return variance(total(times(p, add(own, times(x, x))) for p, x, own in self._moments), self.W)

    def _summed(self, ways: list[tuple[Fraction, list[_Stay]]]) -> Inverse:
        share, stays = sum(p for p, _ in ways), {stay for _, some in ways for stay in some}

        def mixed(s: Any) -> Any:
            values, number = {stay: stay.transform(s) for stay in stays}, arithmetic_of(s)
            return sum(prod(map(values.__getitem__, some)) * number(p / share) for p, some in ways)

        # A long line of queues is about as regular as a law of so many stages.
        longest = max(len(some) for _, some in ways)
        parts = [
            *(stay.service for stay in stays),
            Known(Gamma(Fraction(longest)), Fraction(midpoint(self.W))),
        ]
        jumps = any(all(may_jump(stay.service.law) for stay in some) for _, some in ways)
        return Inverse(mixed, parts, Fraction(1, longest), jumps=jumps)

    @cached_property
    def _law(self) -> Mixed:
        """Constant delays only shift a time. Paths with the same shift are inverted together."""
        terms, sums = (
            defaultdict[Shifted, Fraction](Fraction),
            defaultdict[Fraction, list[tuple[Fraction, list[_Stay]]]](list),
        )
        for p, stays in self._ways:
            shift = sum((stay.service.mean for stay in stays if stay.service.law.is_constant), Fraction(0))
            rest = [stay for stay in stays if not stay.service.law.is_constant]
            if len(rest) > 1 or (rest and rest[0].queue):
                sums[shift].append((p, rest))
            else:
                terms[Shifted(rest[0].service if rest else NO_TIME, shift)] += p
        summed = (
            (sum(p for p, _ in ways), Shifted(self._summed(ways), shift)) for shift, ways in sums.items()
        )
        return Mixed([*((p, time) for time, p in terms.items()), *summed])

    def time(self, subject: str) -> Time:
        return self._law

    def nearest_atom(self, subject: str, t: Fraction) -> Fraction:
        shifted = [term for _, term in self._law.terms if isinstance(term, Shifted)]
        atoms = (
            x.delay + (x.time.nearest(t - x.delay) if t > x.delay else 0)
            for x in shifted
            if isinstance(x.time, Known)
        )
        return min(atoms, key=lambda atom: abs(atom - t), default=Fraction(0))
