"""The number that departures leave behind in M/G/1 (Kendall 1951). A counts the arrivals in a service."""

from decimal import Decimal
from functools import partial

from queuecalc.arithmetic.precision import Value, dec
from queuecalc.arithmetic.real import to_decimal
from queuecalc.distributions.law import PoissonCounts
from queuecalc.markov.embedded import arithmetic_for, inner
from queuecalc.model.queue import Queue
from queuecalc.solvers.identities import AnySolver
from queuecalc.solvers.listing import Chain, Figures, shared


def departure_entry(counts: PoissonCounts, i: int, j: int, or_beyond: bool = False) -> Value:
    """p_ij, or the sum of row i from column j on."""
    arrivals = j - max(i - 1, 0)
    if or_beyond:
        return counts.more_than[arrivals - 1] if arrivals > 0 else 1
    return counts.exactly[arrivals] if arrivals >= 0 else 0


def overshoot(weights: list[Decimal], counts: PoissonCounts, level: int) -> Decimal:
    """The weighted number of arrivals during one service that take the system past `level`."""
    number = arithmetic_for("states", level)
    starts = list(map(number, [weights[0], *weights[level - 1 : 0 : -1]]))
    return to_decimal(inner(starts, map(number, [counts.excess[level - 1], *counts.excess[1:level]])))


def at_departures(queue: Queue, last: int, figure: Figures) -> Chain:
    """Rows 0…`last`, for --chain."""
    is_whole = queue.capacity is not None and queue.capacity <= last + 1
    last = min(last, (queue.capacity or last + 1) - 1)

    def entry(i: int, j: int, is_rest: bool, solver: AnySolver) -> Value:
        counts = shared(solver, lambda: solver.queue.service.count_table(dec(queue.load), last + 1))
        return departure_entry(counts, i, j, is_rest)

    width = last + 1 + (not is_whole)
    matrix = [[figure(partial(entry, i, j, j == width - 1)) for j in range(width)] for i in range(last + 1)]
    arrivals = [figure(partial(entry, 0, n, False)) for n in range(last + 1)]
    return Chain(matrix, not is_whole, {"a": arrivals}, {})
