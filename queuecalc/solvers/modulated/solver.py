"""MMPP/M/m, exactly, by the matrix-geometric method in floats."""

from fractions import Fraction
from typing import cast

from queuecalc.arithmetic.floats import np
from queuecalc.distributions.mmpp import Modulated
from queuecalc.errors import PastLimit
from queuecalc.markov.levels import ModulatedProcess
from queuecalc.solvers.phase_type.chain import Chain, PhaseChain, matrices
from queuecalc.solvers.phase_type.solver import ChainSolver, phases_of

# The servers times the phases.
MOST_STATES = 200_000
MOST_BACKLOG = 10**13


class ModulatedSolver(ChainSolver):
    """Arrivals see each phase in proportion to its rate as well as to its time."""

    def check(self) -> None:
        super().check()
        law = cast(Modulated, self.queue.arrival)
        if not law.fits_floats(self.queue.load):
            raise PastLimit("mmpp: is limited to rates and lengths within a factor of 1e30 of a service's.")
        if self.servers > (most := MOST_STATES // len(law.rates)):
            raise PastLimit(
                f"--servers is above the limit of {most:,} for mmpp: with {len(law.rates)} phases."
            )
        # The excess of a phase over what the servers can do builds a queue, and rounding grows with that.
        excesses = (x * (rate - 1 / self.queue.rho) for rate, x in zip(law.rates, law.lengths, strict=True))
        if max(Fraction(1), *excesses) > MOST_BACKLOG * self.queue.slack:
            raise PastLimit(
                "with mmpp:, the backlog that one phase builds, over 1 - rho, is limited to 1e13. "
                "Add servers, or solve each phase as a queue of its own."
            )

    def _solve(self, pace: float) -> Chain:
        law, speed = cast(Modulated, self.queue.arrival), float(self.queue.load) * pace
        rates = speed * np.array(law.rates, float)
        process = ModulatedProcess(rates, speed * law.switches(), pace, self.servers)
        return PhaseChain(process, len(rates), matrices(phases_of(self.queue.service)).faster(pace), pace)
