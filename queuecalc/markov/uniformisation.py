"""Uniformisation: a chain in continuous time, watched at the events of a Poisson stream.

If the stream, of rate q, is faster than any state's rates, then exp(Qt) = Σ_k Poisson(k; qt)·(I + Q/q)^k,
in which every term is positive (Jensen 1953, Markoff chains as an aid in the study of Markoff processes).
"""

import math
from collections.abc import Iterable, Iterator
from decimal import Decimal
from itertools import accumulate, chain, islice, repeat
from typing import Any

from queuecalc.arithmetic.floats import Floats, np
from queuecalc.arithmetic.precision import tick
from queuecalc.lazy import cached_property
from queuecalc.numerics.matrices import MOST_POWER, Powers, too_far

# Up to this many expected events the sum is taken term by term, and beyond by squaring.
_DIRECT_EVENTS = 400
# Nearer to underflow than this, a sum has lost its digits.
UNDERFLOW = 1e-290


def most_events(mean: float, depth: float) -> int:
    """A count that a Poisson law passes with a chance below e^−depth, by Bernstein's inequality."""
    return int(mean + math.sqrt(2 * mean * depth) + depth)


def poisson_weights(mean: float, count: int) -> Floats:
    """The chances of 0, 1, … count − 1 events, which must be all that matter.

    They are found outward from the mode (Fox and Glynn 1988, Computing Poisson probabilities).
    """
    mode, weights = int(mean), np.ones(count)
    weights[mode + 1 :] = (mean / np.arange(mode + 1, count)).cumprod()
    weights[:mode] = (np.arange(mode, 0, -1) / mean).cumprod()[::-1]
    weights /= weights.sum()
    return weights


def uniformise(after_each_event: Iterable[Any], first: int, weights: Iterable[Any]) -> Any:
    """The mean of what holds after 0, 1, … events, given the chances of `first` events and more."""
    total = 0
    for k, (weight, value) in enumerate(
        zip(chain(repeat(None, first), weights), after_each_event, strict=False)
    ):
        if k >= first:
            total = total + weight * value
        if not k & 63:
            tick()
    return total


class Uniformised:
    """Quantities at any time, in floats, from a row of their values after each event.

    If the rows end, the last holds from then on.
    """

    def __init__(self, after_each_event: Iterator[Floats]) -> None:
        self._source, self._rows = after_each_event, list[list[float]]()

    def _sum(self, events: float, column: int, depth: float) -> float:
        count = most_events(events, depth) + 1 if events else 1
        for row in islice(self._source, max(0, count - len(self._rows))):
            self._rows.append(row.tolist())
            tick()
        weights, values = poisson_weights(events, count), [row[column] for row in self._rows[:count]]
        return float(weights[: len(values)] @ values + weights[len(values) :].sum() * values[-1])

    def at(self, events: float, column: int, most: float) -> float:
        """One of them, which is never above `most`, at a time by which so many events are expected."""
        value = self._sum(events, column, 50)
        if value < 1e-4 * most:
            # A small value may come from far more events than are likely.
            return self._sum(events, column, 40 + math.log(most) - math.log(max(value, UNDERFLOW)))
        return value


class Exponential:
    """start·exp(generator·t)·columns, in floats."""

    def __init__(self, start: Floats, generator: Floats, columns: list[Floats]) -> None:
        self.start, self.columns = start, np.array(columns)
        self.rate = 1.01 * float(-generator.diagonal().min())
        self._step = np.eye(len(start)) + generator / self.rate
        self._direct = Uniformised(map(np.matmul, repeat(self.columns), self._powers_times(start)))

    def _powers_times(self, rows: Floats) -> Iterator[Floats]:
        return accumulate(repeat(self._step), np.matmul, initial=rows)

    def _advanced(self, rows: Floats, events: float) -> Floats:
        """`rows` after a time in which at most an eighth of an event is expected."""
        advanced: Floats = uniformise(self._powers_times(rows), 0, poisson_weights(events, 15))
        return advanced

    @cached_property
    def _eighths(self) -> Powers:
        return Powers(self._advanced(np.eye(len(self.start)), 1 / 8))

    def at(self, t: float, column: int) -> Decimal:
        """The value for one of the columns."""
        events = self.rate * t
        if events > MOST_POWER:
            raise too_far()
        if events > _DIRECT_EVENTS:
            whole, part = divmod(8 * events, 1)
            return self._eighths.between(
                self._advanced(self.start, part / 8), int(whole), self.columns[column]
            )
        value = self._direct.at(events, column, float(self.columns[column].max()))
        return Decimal(value if value > UNDERFLOW else 0)
