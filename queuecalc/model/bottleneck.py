"""What the demands alone say of a network (Denning and Buzen 1978, The Operational Analysis of Queueing
Network Models). These hold for any laws and any order of service."""

from fractions import Fraction
from typing import NamedTuple

from queuecalc.model.network import Chain, Network


class Bounds(NamedTuple):
    """A pass takes at least `demand`. Passes end no faster than `ceiling`, which `station` sets."""

    demand: Fraction
    think_time: Fraction
    ceiling: Fraction | None
    station: str

    @property
    def knee(self) -> Fraction:
        """The population that would just fill the bottleneck if nobody ever waited."""
        return (self.demand + self.think_time) * (self.ceiling or 0)

    def most_throughput(self, population: int) -> Fraction:
        unhindered = population / (self.demand + self.think_time)
        return min(unhindered, self.ceiling or unhindered)

    def least_stay(self, population: int) -> Fraction:
        return population / self.most_throughput(population) - self.think_time


def bounds(network: Network, chain: Chain) -> Bounds:
    """Those of one class, with the servers that the other open classes leave it."""
    others = [(c.arrival_rate, c.demands) for c in network.chains if c.arrival_rate and c is not chain]
    rates = [
        ((station.servers - sum(rate * work[i] for rate, work in others)) / demand, station.name)
        for i, (station, demand) in enumerate(zip(network.stations, chain.demands, strict=True))
        if station.servers and demand
    ]
    ceiling, name = min(rates, key=lambda pair: pair[0]) if rates else (None, "")
    return Bounds(sum(chain.demands, Fraction(0)), chain.think_time, ceiling, name)
