"""Closed and mixed networks, approximately (Chandy and Neuse 1982, Linearizer).

Mean value analysis needs the queues that a customer finds, which are those of the network without it.
Linearizer takes each class's shares of the stations to move in a straight line with the populations, and
learns the slopes by solving with one fewer of each class. A customer who finds A on average is given the wait
of the open queue that holds A on average, which allows for several servers and for other service laws.
"""

from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from typing import cast

from queuecalc.arithmetic.floats import Floats, np
from queuecalc.arithmetic.precision import Estimate, Value, dec, tick
from queuecalc.errors import Note, NumericalFailure, PastLimit
from queuecalc.lazy import cached_property
from queuecalc.model.network import Network
from queuecalc.solvers.networks.base import NetworkSolver
from queuecalc.solvers.networks.decomposition import (
    allowance,
    can_approximate,
    describe_error,
    rescaled,
    variabilities,
)

MOST_PAIRS, MOST_SERVERS = 600, 10_000
# The most error allowed for in a throughput, as a share of it.
_RATE_BAND = Decimal("0.09")
_ROUNDS = 3


def _curve(servers: int, factor: float) -> Callable[[Floats], Floats]:
    """The mean wait over the service time, by the mean number present. Waits are `factor` of M/M/m's.

    Those come from Erlang's C formula, by the recursion for Erlang's B, on a grid of loads.
    """
    spare = 1 / (1 + np.exp(np.linspace(-30, 30, 6001)))
    load, blocked = servers * (1 - spare), np.ones(len(spare))
    for n in range(1, servers + 1):
        blocked = load * blocked / (n + load * blocked)
    stretch = factor * blocked / (spare + (1 - spare) * blocked) / (servers * spare)
    present = load * (1 + stretch)
    return lambda found: np.interp(found, present, stretch)


def _fixed_point(step: Callable[[Floats], Floats], start: Floats) -> Floats:
    """Plain steps crawl near the knee, so they are lengthened by Newton's method as the gap closes.

    That is pseudo-transient continuation (Kelley and Keyes 1998). `step` takes many points at once.
    """
    x, eye, span, before = start, np.eye(len(start)), 1.0, np.inf
    for _ in range(500):
        tick()
        scale = x + 1e-3
        values = step(x + np.vstack([0 * x, 1e-7 * scale * eye]))
        gap = (values[0] - x) / scale
        if (size := np.abs(gap).max()) < 1e-13 or before <= size < 1e-10:
            return x
        span, before = min(span * 3, 1e14), size
        slopes = ((values[1:] - values[0]) / scale / 1e-7).T
        # Where a queue is still growing, too long a step would run backward, or past 0.
        while (move := scale * np.linalg.solve(eye * (1 + 1 / span) - slopes, gap)).min() < 0 and span > 1e-9:
            if (move > -0.9 * scale).all() and (span < 1e3 or move @ gap > 0 or size < 1e-3):
                break
            span /= 4
        x = np.maximum(x + move, x / 10)
    raise NumericalFailure("the approximation did not settle. Ask for a smaller network, or use --simulate.")


class _Analysis:
    """Arrays run over the classes and then the stations. `factors` scale each station's waits."""

    def __init__(self, network: Network, factors: Floats) -> None:
        chains = network.chains
        self.visits, self.times = (
            np.array([getattr(c, x) for c in chains], float) for x in ("visits", "service_times")
        )
        self.populations, self.think, self.outside = (
            np.array([getattr(c, x) or 0 for c in chains], float)
            for x in ("population", "think_time", "arrival_rate")
        )
        queues = {i: s.servers or 1 for i, s in enumerate(network.stations) if i not in network.delays}
        self.curves = {i: _curve(servers, factors[i]) for i, servers in queues.items()}
        self.is_pooled = np.array([s.discipline != "ps" for s in network.stations])
        # An open queue would let a few regular customers outrun the server, which this share of A prevents.
        present = (self.populations @ (self.visits > 0)).clip(1)
        self.shrinks = np.where(self.populations[:, None] > 0, present / (present - 1 + factors), 1)

    def means(self, queues: Floats, populations: Floats, bends: Floats) -> tuple[Floats, Floats]:
        """The throughputs and the waits by the visit, from the queue lengths."""
        own = np.where(populations > 0, 1 / populations.clip(1), 0)[:, None]
        found = (queues.sum(axis=-2, keepdims=True) - own * queues + bends).clip(0) * self.shrinks
        stretch = np.zeros_like(found)
        for i, curve in self.curves.items():
            stretch[..., i] = curve(found[..., i])
        weights = queues + 1e-30 * self.visits + 1e-200
        pooled = (weights * self.times).sum(axis=-2, keepdims=True) / weights.sum(axis=-2, keepdims=True)
        waits = stretch * np.where(self.is_pooled, pooled, self.times)
        return self.outside + populations / (
            self.think + (self.visits * (waits + self.times)).sum(axis=-1)
        ), waits

    def _queues(self, populations: Floats, slopes: Floats, start: Floats) -> Floats:
        bends = np.einsum("ck,kci->ci", (populations - np.eye(len(populations))).clip(0), slopes)

        def step(points: Floats) -> Floats:
            rates, waits = self.means(points.reshape(-1, *start.shape), populations, bends)
            queues: Floats = rates[..., None] * self.visits * (waits + self.times)
            return queues.reshape(len(points), -1)

        self.bends = bends
        return _fixed_point(step, start.ravel()).reshape(start.shape)

    def solve(self) -> tuple[Floats, Floats]:
        full, demands = self.populations, self.visits * self.times
        slopes = np.zeros((len(full), *demands.shape))
        queues = demands * (self.outside + full / (self.think + demands.sum(axis=1)))[:, None]
        queues = self._queues(full, slopes, queues)
        for _ in range(_ROUNDS):
            shares, new = queues / full.clip(1)[:, None], np.zeros_like(slopes)
            for c in np.flatnonzero(full):
                fewer = full - (np.arange(len(full)) == c)
                new[:, c] = self._queues(fewer, slopes, queues) / fewer.clip(1)[:, None] - shares
            queues = self._queues(full, slopes := new * (full > 0)[:, None, None], queues)
        return self.means(queues, full, self.bends)


def _within_capacity(network: Network, rates: Floats, waits: Floats) -> tuple[Floats, Floats]:
    """Where a station has been given more than it can do, its closed classes wait there until they fit."""
    demands, visits = np.array(network.demands, float), np.array([c.visits for c in network.chains], float)
    populations = np.array([chain.population or 0 for chain in network.chains])
    for i, station in enumerate(network.stations):
        own = (populations > 0) & (visits[:, i] > 0)
        if (
            station.servers
            and (excess := rates[own] @ demands[own, i] / float(station.servers - network.open_loads[i])) > 1
        ):
            waits[own, i] += (excess - 1) * populations[own] / rates[own] / visits[own, i]
            rates[own] /= excess
    return rates, waits


class Linearizer(NetworkSolver):
    method, route, in_floats = "approximation", "mean value analysis by Linearizer", True

    @classmethod
    def applies(cls, network: Network) -> bool:
        return can_approximate(network)

    def check(self) -> None:
        super().check()
        network = self.queue
        if len(network.chains) * len(network.stations) > MOST_PAIRS:
            raise PastLimit(
                f"past the exact size, the classes times the stations are limited to {MOST_PAIRS}."
            )
        if any(
            (s.servers or 0) > MOST_SERVERS for i, s in enumerate(network.stations) if i not in network.delays
        ):
            raise PastLimit(
                f"where a closed network is approximated, a station has at most {MOST_SERVERS:,} servers."
            )

    def notes(self) -> list[Note]:
        if self.queue.irregular:
            record = "On 30 networks, throughput and W were within 3% at the median, and 10% at worst."
            how = "a first-come station has no product form here"
            return describe_error(how, record) + self.queue.path_notes
        record = "On 100 smaller networks, throughput and W were within 0.5% at the median, and 7% at worst."
        return describe_error("the closed classes are past the exact size", record)

    @cached_property
    def _means(self) -> tuple[Floats, Floats, Fraction]:
        """The throughputs and the waits, and the unit of time that they are in."""
        if "means" not in self.memo:
            network, unit = rescaled(self.queue)
            with np.errstate(all="ignore"):
                means = _Analysis(network, np.ones(len(network.stations))).solve()
                if network.irregular:
                    gaps, services = variabilities(network, means[0].tolist())
                    means = _Analysis(network, ((gaps + services) / 2).clip(0.02)).solve()
            self.memo["means"] = (*_within_capacity(network, *means), unit)
        return cast(tuple[Floats, Floats, Fraction], self.memo["means"])

    def rate(self, c: int) -> Value:
        if not (chain := self.queue.chains[c]).population:
            return chain.arrival_rate
        rates, _, unit = self._means
        rate = Decimal(rates[c]) / dec(unit)
        error = sum(self._wait(c, i).error * dec(visits) for i, visits in enumerate(chain.visits))
        return Estimate(rate, rate * min(_RATE_BAND, error * rate / chain.population + Decimal("1e-9")))

    def _wait(self, c: int, i: int) -> Estimate:
        _, waits, unit = self._means
        wait, time = Decimal(waits[c, i]) * dec(unit), self.queue.chains[c].service_times[i]
        return Estimate(wait, allowance(wait, time / (2 if self.queue.irregular else 10)))

    def wait(self, c: int, i: int) -> Value:
        return 0 if i in self.queue.delays else self._wait(c, i)
