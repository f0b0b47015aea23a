"""A law on the whole numbers, held as a list."""

from decimal import Decimal
from itertools import accumulate

from queuecalc.arithmetic.precision import Value
from queuecalc.arithmetic.real import ZERO, dot
from queuecalc.lazy import cached_property


class StateList:
    """The chances of 0, 1, 2, …, in proportion to `weights`. A weight of 0 is exactly 0."""

    def __init__(self, weights: list[Decimal]) -> None:
        self.weights, self.total = weights, sum(weights, ZERO)

    @cached_property
    def _tails(self) -> list[Decimal]:
        return list(accumulate(reversed(self.weights)))[::-1]

    def mass(self, low: int, high: int | None) -> Value:
        """The chance of `low` to `high`."""
        if low >= len(self.weights):
            return 0
        to_end = high is None or high >= len(self.weights) - 1
        weight = self._tails[low] if to_end else sum(self.weights[low : (high or 0) + 1], ZERO)
        return weight / self.total if weight else 0

    def mean(self, beyond: int = 0) -> Value:
        """The mean of (n − beyond)⁺."""
        weight = dot(self.weights[beyond:], map(Decimal, range(len(self.weights))))
        return weight / self.total if weight else 0

    def variance(self, beyond: int = 0) -> Value:
        """The variance of (n − beyond)⁺, taken about its likeliest value so that little cancels."""
        weights = [sum(self.weights[: beyond + 1], ZERO), *self.weights[beyond + 1 :]]
        peak = weights.index(max(weights))
        offsets = list(map(Decimal, range(-peak, len(weights) - peak)))
        moved = [k * weight for k, weight in zip(offsets, weights, strict=True)]
        second = dot(offsets, moved) / self.total
        return second - (sum(moved, ZERO) / self.total) ** 2 if second else 0
