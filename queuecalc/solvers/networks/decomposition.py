"""An open network without a product form, approximately (Whitt 1983, The Queueing Network Analyzer).

Each stream is known by its rate and its squared coefficient of variation, and each station is taken for a
G/G/m queue of its own. Visits in a row count as one longer service, as Whitt advises.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from itertools import accumulate
from operator import mul

from queuecalc.arithmetic.floats import Floats, np
from queuecalc.arithmetic.precision import Estimate, Value, dec
from queuecalc.arithmetic.values import is_zero, midpoint, times
from queuecalc.errors import Note
from queuecalc.model.network import BLIND, Network
from queuecalc.solvers.networks.base import NetworkSolver
from queuecalc.solvers.networks.solver import open_stretch

# The error allowed for in a wait, as a share of it: docs/networks.md has the measured ones.
BAND = Decimal("0.3")


def allowance(wait: Decimal, short: Fraction) -> Decimal:
    """The error allowed for in a wait. One below `short` is known only to within its own size."""
    return max(wait * BAND, min(wait, dec(short)))


def service_scvs(network: Network) -> list[float]:
    return [station.service.rough_scv for station in network.stations]


def can_approximate(network: Network) -> bool:
    """Whether each station without a product form ignores sizes and classes, and has a finite variance."""
    scvs = service_scvs(network)
    return all(network.stations[i].discipline in BLIND and scvs[i] < math.inf for i in network.irregular)


def rescaled(network: Network) -> tuple[Network, Fraction]:
    """The network in a unit of time near its greatest demand, so that floats can hold it; and that unit.

    The unit is a power of 2, which changes no rounding.
    """
    most = max(map(max, network.demands))
    unit = Fraction(2) ** (most.numerator.bit_length() - most.denominator.bit_length())
    chains = tuple(
        chain._replace(
            think_time=chain.think_time / unit,
            arrival_rate=chain.arrival_rate * unit,
            service_times=tuple(time / unit for time in chain.service_times),
        )
        for chain in network.chains
    )
    return replace(network, chains=chains), unit


def _moves(network: Network, rates: Sequence[float]) -> Floats:
    """The flow from each station to each other."""
    size = len(network.stations)
    flows = np.zeros((size, size))
    for rate, chain in zip(rates, network.chains, strict=True):
        visits = np.array(chain.visits, float)
        if network.routes:
            for i, row in enumerate(network.routes.onward):
                flows[i, list(row)] += rate * visits[i] * np.array(list(row.values()), float)
            continue
        entered = visits.clip(max=1)
        flows += np.diag(rate * (visits - entered))
        for i in range(size - 1):
            skipped = list(accumulate(1 - entered[i + 1 : -1], mul, initial=1.0))
            flows[i, i + 1 :] += rate * entered[i] * entered[i + 1 :] * skipped
    return flows


def variabilities(network: Network, rates: Sequence[float]) -> tuple[Floats, Floats]:
    """At each station, the squared coefficients of variation of the gaps and of the service times.

    These are QNA's traffic variability equations (Whitt 1983).
    """
    stations, flows = network.stations, _moves(network, rates)
    visits = np.array([chain.visits for chain in network.chains], float) * np.array(rates)[:, None]
    means = np.array([chain.service_times for chain in network.chains], float)
    # Each station's times are brought near 1, so that their squares stay in range however short they are.
    scaled = np.ldexp(means, -np.frexp(means.max(axis=0))[1])
    whole, first, second = ((visits * scaled**k).sum(axis=0).clip(1e-150) for k in range(3))
    is_shaped = np.array([i in network.irregular for i in range(len(stations))])
    square = (1 + np.array(service_scvs(network))) * (second / first) * (whole / first)
    own = np.where(is_shaped, square - 1, 1)
    again = flows.diagonal() / whole
    service, entering = again + (1 - again) * own.clip(0), whole * (1 - again)
    np.fill_diagonal(flows, 0)
    servers = np.array([station.servers or math.inf for station in stations], float)
    rho = ((visits * means).sum(axis=0) / servers).clip(max=1)
    # The share of a stream's variability that a station lets through.
    kept = 1 - rho**2
    for i in network.delays:
        kept[i] = 1 if stations[i].service.is_constant else 0.5
    shares, split = flows / entering, flows / entering[:, None]
    streams = 1 / ((shares**2).sum(axis=0) + (1 - shares.sum(axis=0)) ** 2)
    passed = shares * split / (1 + 4 * (1 - rho) ** 2 * (streams - 1))
    # The equations are for each coefficient less 1, which is 0 for a Poisson stream.
    added = rho**2 * (service - 1) / np.sqrt(servers)
    return (1 + np.linalg.solve(np.eye(len(stations)) - passed.T * kept, added @ passed)).clip(0), service


def describe_error(method: str, record: str) -> list[Note]:
    return [Note("approximation", f"This is an approximation: {method}. {record} Check it with --simulate.")]


class Decomposition(NetworkSolver):
    method, route, in_floats = "approximation", "each station as a G/G/m queue (QNA)", True

    @classmethod
    def applies(cls, network: Network) -> bool:
        return network.is_open and can_approximate(network)

    def notes(self) -> list[Note]:
        how = "each station is solved alone, from two moments of its gaps and its services"
        record = "On 30 networks, W was off by 1.5% at the median and 11% at worst, and Wq by 4.3% and 20%."
        return describe_error(how, record) + self.queue.path_notes

    def rate(self, c: int) -> Fraction:
        return self.queue.chains[c].arrival_rate

    def wait(self, c: int, i: int) -> Value:
        network = self.queue
        (_, servers, _, order), load = network.stations[i], network.open_loads[i]
        if not servers or is_zero(stretch := open_stretch(servers, load)):
            return 0
        if "variabilities" not in self.memo:
            scaled, _ = rescaled(network)
            self.memo["variabilities"] = variabilities(scaled, [float(c.arrival_rate) for c in scaled.chains])
        gaps, service = (float(scvs[i]) for scvs in self.memo["variabilities"])
        time = network.chains[c].service_times[i]
        if order != "ps":
            time = load / sum(chain.arrival_rate * chain.visits[i] for chain in network.chains)
        factor, rho = max(gaps + service, 1e-3) / 2, max(float(load / servers), 1e-3)
        if gaps < 1:
            # The correction of Krämer and Langenbach-Belz (1976), for regular arrivals.
            factor *= math.exp(-(1 - rho) * (1 - gaps) ** 2 / (3 * rho * factor))
        wait = midpoint(times(time, stretch)) * Decimal(factor)
        # Two moments cannot see that a regular station spaces its customers out for the next.
        if gaps < 0.99 and service < 0.1:
            return Estimate(wait, wait)
        return Estimate(wait, allowance(wait, time / 2 * (abs(gaps - 1) > 1e-6)))
