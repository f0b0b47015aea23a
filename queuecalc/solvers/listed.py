"""Queues whose state probabilities are at hand as lists."""

from abc import abstractmethod
from collections.abc import Callable
from decimal import Decimal

from queuecalc.arithmetic.precision import Value
from queuecalc.arithmetic.real import ZERO, dot, largeness
from queuecalc.arithmetic.values import minus
from queuecalc.errors import PastLimit
from queuecalc.markov.states import StateList
from queuecalc.model.queue import Queue
from queuecalc.solvers.protocols import ArrivalLaw, Means, NumberLaw, Solver


def past_last_state(most: int) -> PastLimit:
    return PastLimit(f"for this model, states are computed up to n = {most:,}.")


def mass_from_head(head: Callable[[int], list[Decimal]], low: int, high: int | None, most: int) -> Value:
    """The chance of `low` to `high`, where `head` lists the first so many chances of an endless law."""
    if (size := low if high is None else high + 1) > most:
        raise past_last_state(most)
    # Neighbouring states share a list.
    chances = head(max(8, 1 << (size - 1).bit_length()) if size < 128 else -(-size // 128) * 128)
    return minus(1, sum(chances[:low], ZERO)) if high is None else sum(chances[low:size], ZERO)


def convolved(left: list[Decimal], right: list[Decimal]) -> list[Decimal]:
    """The law of a sum, as far as both lists reach."""
    return [dot(left, right[n::-1]) for n in range(min(len(left), len(right)))]


class ListedSolver(Solver[Queue], Means, NumberLaw, ArrivalLaw):
    """A queue whose state probabilities are at hand as lists."""

    def guard(self) -> int:
        return largeness(self.queue.capacity or 1) - 1

    @property
    @abstractmethod
    def in_time(self) -> StateList: ...

    @property
    def at_arrivals(self) -> StateList:
        return self.in_time

    def time_average(self, low: int, high: int | None) -> Value:
        return self.in_time.mass(low, high)

    def arrival_average(self, low: int, high: int | None) -> Value:
        return self.at_arrivals.mass(low, high)

    @property
    def Lq(self) -> Value:
        return self.in_time.mean(self.servers)

    @property
    def L_arrival(self) -> Value:
        return self.at_arrivals.mean()

    @property
    def L_variance(self) -> Value:
        return self.in_time.variance()

    @property
    def Lq_variance(self) -> Value:
        return self.in_time.variance(self.servers)
