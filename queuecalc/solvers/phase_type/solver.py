"""PH/PH/m, exactly, by the matrix-geometric method in floats.

The method is that of Neuts (1981, Matrix-Geometric Solutions in Stochastic Models).
The queue is solved twice, in different units of time, so that the two solves round differently. A figure's
error bound is a multiple of their difference, plus a floor that grows with the queue's conditioning.
"""

import math
from abc import abstractmethod
from collections.abc import Callable
from fractions import Fraction
from operator import methodcaller
from typing import Any, cast

from queuecalc.arithmetic.precision import Estimate, Value, working
from queuecalc.arithmetic.values import is_zero, midpoint, over, times
from queuecalc.distributions.law import Law, Phases
from queuecalc.errors import NumericalFailure
from queuecalc.markov.configurations import Configurations, count
from queuecalc.markov.qbd import QuasiBirthDeath
from queuecalc.model.queue import Queue
from queuecalc.solvers.phase_type.chain import Chain, PhaseChain, matrices
from queuecalc.solvers.protocols import ArrivalLaw, Means, NumberLaw, SojournLaw, Solver, WaitLaw

# A configuration is a way to spread the servers over the service phases; a state adds the arrival phase.
MOST_STATES = 1000
MOST_CONFIGURATIONS = 500
MOST_SERVERS = 250
# The arrival phases times the sum over the levels of the configurations cubed: a few seconds.
MOST_WORK = 12 * 10**8
_LEAST_SPARE = Fraction(1, 10**11)
_WIDEST_RATES = 1e10
_PACES = (1.0, 0.7390851332151607)
_SAFETY = 8
_TAIL, _DENSITY = 0, 1


def _mean(name: str) -> Any:
    """A measure that is read straight from the chain."""
    return property(lambda solver: solver._estimate(methodcaller(name)))


def phases_of(law: Law) -> Phases:
    """Those of a law that is known to have them."""
    with working(25):
        return cast(Phases, law.phases())


def rarity(law: Phases, rival: float) -> float:
    """About −log10 of the chance that a time ends before an exponential one of the rate `rival`, at worst."""
    by_phase = [math.log10(1 + rival / rate) for rate in law.rates]
    return sum(by_phase) if law.in_series else max(by_phase)


def fits_floats(queue: Queue) -> bool:
    """Whether both laws are of phase type, with rates that floats can hold together."""
    with working(20):
        arrival, service = queue.arrival.phases(), queue.service.phases()
    if arrival is None or service is None or not Fraction(1, 10**220) <= queue.load <= 10**100:
        return False
    if any(not 0 < max(law.rates) <= _WIDEST_RATES * min(law.rates) for law in (arrival, service)):
        return False
    # The chance of an arrival before the next completion must not underflow.
    return rarity(arrival, (queue.servers or 1) * max(service.rates) / float(queue.load)) < 230


class ChainSolver(Solver[Queue], Means, NumberLaw, ArrivalLaw, WaitLaw, SojournLaw):
    """The measures of a Markov chain that is solved twice in floats."""

    route = "matrix-geometric"
    in_floats = True

    @abstractmethod
    def _solve(self, pace: float) -> Chain:
        """A chain with the methods of `PhaseChain`."""

    @property
    def _chains(self) -> list[Chain]:
        chains: list[Chain] = self.memo.setdefault("phase chains", [])
        for pace in _PACES[len(chains) :]:
            chains.append(self._solve(pace))
        return chains

    def _estimate(self, read: Callable[[Any], Estimate]) -> Estimate:
        chains = self._chains
        with working(25):
            (value, floor), (other, _) = map(read, chains)
            if not (value.is_finite() and other.is_finite() and value > 0):
                raise NumericalFailure("it is too small for the floats that this method works in.")
            return Estimate(value, floor + _SAFETY * abs(value - other))

    def _in_services(self, t: Fraction) -> float:
        return float(min(t * self.queue.service_rate, Fraction(10**200)))

    p_wait, Lq, L_arrival = _mean("p_wait"), _mean("Lq"), _mean("L_arrival")
    L_variance, Lq_variance = _mean("L_variance"), _mean("Lq_variance")

    @property
    def Wq_variance(self) -> Value:
        """2y·T⁻²·(I − R)⁻¹·1 − Wq²."""
        return over(self._estimate(methodcaller("wait_variance")), self.queue.service_rate**2)

    def time_average(self, low: int, high: int | None) -> Value:
        """P(N = m + 1 + j) = y·Rʲ·z."""
        return self._estimate(lambda chain: chain.mass(False, low, high))

    def arrival_average(self, low: int, high: int | None) -> Value:
        """P(Na = m + j) = y·Rʲ·1."""
        return self._estimate(lambda chain: chain.mass(True, low, high))

    def wait_tail(self, t: Fraction) -> Value:
        """y·exp(Tt)·(I − R)⁻¹·1 with T = C0 + R·C1, the service moves without and with a completion."""
        return self._estimate(lambda chain: chain.wait(self._in_services(t), _TAIL))

    def wait_density(self, t: Fraction) -> Value:
        """y·exp(Tt)·C1·1."""
        density = self._estimate(lambda chain: chain.wait(self._in_services(t), _DENSITY))
        return times(density, self.queue.service_rate)

    def wait_cdf(self, t: Fraction) -> Value:
        """1 − the tail, or the chance of absorption where that would cancel."""
        if midpoint(self.wait_tail(t)) < 0.99:
            return super().wait_cdf(t)
        return self._estimate(lambda chain: chain.wait_cdf(self._in_services(t)))

    def sojourn_tail(self, t: Fraction) -> Value:
        """The tail of the phase-type law that runs through the wait and then the service."""
        return self._estimate(lambda chain: chain.stay(self._in_services(t), _TAIL)) if t else 1

    def sojourn_density(self, t: Fraction) -> Value:
        """The density of that law."""
        if not t and is_zero(self.queue.service.density(t)):
            return 0
        density = self._estimate(lambda chain: chain.stay(self._in_services(t), _DENSITY))
        return times(density, self.queue.service_rate)

    def sojourn_cdf(self, t: Fraction) -> Value:
        """As `wait_cdf`."""
        if not t or midpoint(self.sojourn_tail(t)) < 0.99:
            return super().sojourn_cdf(t)
        return self._estimate(lambda chain: chain.stay_cdf(self._in_services(t)))


class PhaseTypeSolver(ChainSolver):
    """Phase-type arrivals and service, m servers, unlimited room."""

    @classmethod
    def applies(cls, queue: Queue) -> bool:
        """Whether both laws are of phase type, within the size and the range that floats can solve."""
        if (
            (servers := queue.servers or 1) > MOST_SERVERS
            or queue.slack < _LEAST_SPARE
            or not fits_floats(queue)
        ):
            return False
        phases, stages = (len(phases_of(law).rates) for law in (queue.arrival, queue.service))
        sizes = [count(stages, n) for n in range(1, servers + 1)]
        is_small = sizes[-1] <= min(MOST_CONFIGURATIONS, MOST_STATES // phases)
        return is_small and phases * sum(size**3 for size in sizes) <= MOST_WORK

    def _solve(self, pace: float) -> Chain:
        arrival = matrices(phases_of(self.queue.arrival)).faster(float(self.queue.load) * pace)
        service = matrices(phases_of(self.queue.service)).faster(pace)
        process = QuasiBirthDeath(arrival, Configurations(service, self.servers), self.servers)
        return PhaseChain(process, len(arrival.start), service, pace)
