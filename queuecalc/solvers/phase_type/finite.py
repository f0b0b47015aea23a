"""PH/PH/m/K and MMPP/PH/m/K, exactly, from the whole Markov chain in floats."""

from dataclasses import replace

from queuecalc.arithmetic.floats import np
from queuecalc.distributions.gamma import EXPONENTIAL
from queuecalc.distributions.mmpp import Modulated
from queuecalc.markov.configurations import count
from queuecalc.model.queue import Queue
from queuecalc.solvers.no_wait import NoWait
from queuecalc.solvers.phase_type.chain import Chain, matrices
from queuecalc.solvers.phase_type.finite_chain import FiniteChain
from queuecalc.solvers.phase_type.solver import MOST_STATES, ChainSolver, fits_floats, phases_of, rarity
from queuecalc.solvers.protocols import Solver

# The sum over the levels of s³ + 60,000·s, for s states: a few seconds.
MOST_WORK = 6 * 10**9


class FiniteRoom(ChainSolver):
    """A level is the number present, and a state within it the arrival phase and the servers' phases."""

    route = "Markov chain of the phases"

    @classmethod
    def applies(cls, queue: Queue) -> bool:
        """Whether there is room to wait, and the laws have phases, and few enough."""
        return queue.capacity != queue.servers and _is_solvable(queue)

    def _solve(self, pace: float) -> Chain:
        law, speed = self.queue.arrival, float(self.queue.load) * pace
        if isinstance(law, Modulated):
            quiet, arriving = law.switches(), np.diag(np.array(law.rates, float))
        else:
            gap = matrices(phases_of(law))
            quiet, arriving = gap.generator, np.outer(gap.exits, gap.start)
        service = matrices(phases_of(self.queue.service)).faster(pace)
        return FiniteChain(speed * quiet, speed * arriving, service, self.servers, self.top or 0, pace)


class NoRoom(NoWait, FiniteRoom):
    """The same with K = m."""

    is_shape_free = Solver.is_shape_free

    @classmethod
    def applies(cls, queue: Queue) -> bool:
        return queue.capacity == queue.servers and _is_solvable(queue)


def _is_solvable(queue: Queue) -> bool:
    law, servers = queue.arrival, queue.servers or 1
    if not fits_floats(queue if law.is_renewal else replace(queue, arrival=EXPONENTIAL)):
        return False
    if isinstance(law, Modulated) and not law.fits_floats(queue.load):
        return False
    phases = len(law.rates if isinstance(law, Modulated) else phases_of(law).rates)
    stages = len((service := phases_of(queue.service)).rates)
    # The chance of a completion before the next arrival must not underflow either.
    if rarity(service, float(queue.load)) > 100 or phases * count(stages, servers) > MOST_STATES:
        return False
    sizes = (phases * count(stages, min(n, servers)) for n in range(queue.capacity or 0))
    return sum(size**3 + 60_000 * size for size in sizes) <= MOST_WORK
