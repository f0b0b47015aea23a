"""G/M/m/K, from the chain embedded at arrivals (Hokstad 1975)."""

from decimal import Decimal

from queuecalc.arithmetic.precision import Value, dec
from queuecalc.arithmetic.real import ZERO, dot
from queuecalc.lazy import cached_property
from queuecalc.markov.states import StateList
from queuecalc.model.queue import Queue
from queuecalc.solvers.gm.chain import ArrivalChain
from queuecalc.solvers.listed import ListedSolver
from queuecalc.solvers.stages import Column, StagedTimes


class GMmKSolver(ListedSolver, StagedTimes[Queue]):
    """The chain at arrivals, from the top down."""

    route = "embedded chain at arrivals"

    def is_costly(self, name: str) -> bool:
        return name == "p0" and self.servers > 300

    @cached_property
    def _chain(self) -> ArrivalChain:
        return ArrivalChain(self.queue.arrival, self.servers, self.queue.load)

    @cached_property
    def _upper(self) -> list[Decimal]:
        return self._chain.upper_weights(self.queue.capacity or 0)

    def _solve(self, whole: bool) -> tuple[StateList, StateList]:
        *joining, blocked = self._upper
        lower, idle = self._chain.descend([*joining[:-1], joining[-1] + blocked], whole)
        found, load, m = [*lower, *self._upper], dec(self.queue.load), self.servers
        present = [load * r / min(n, m) for n, r in enumerate(found[:-1], 1)]
        if idle is None and not whole and found[0]:
            return self._whole
        return StateList([idle or ZERO, *present]), StateList(found)

    @cached_property
    def _whole(self) -> tuple[StateList, StateList]:
        return self._solve(True)

    @cached_property
    def _likely(self) -> tuple[StateList, StateList]:
        """Without the states too rare to touch a mean."""
        return self._whole if self.servers <= 100 else self._solve(False)

    @property
    def in_time(self) -> StateList:
        return self._likely[0]

    @property
    def at_arrivals(self) -> StateList:
        return self._likely[1]

    def _mass(self, which: int, low: int, high: int | None) -> Value:
        likely = self._likely[which]
        enough = (
            likely.weights[low] or high is None or high >= min(self.queue.load // 1 + 1, self.servers - 1)
        )
        return (likely if enough else self._whole[which]).mass(low, high)

    def time_average(self, low: int, high: int | None) -> Value:
        return self._mass(0, low, high)

    def arrival_average(self, low: int, high: int | None) -> Value:
        return self._mass(1, low, high)

    def among_joining(self, column: Column) -> Value:
        found = self.at_arrivals.weights[:-1]
        total = dot(found, column(range(len(found))))
        return total / sum(found, ZERO) if total else 0
