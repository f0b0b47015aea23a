"""Arrivals whose rate moves round a cycle of phases."""

from collections.abc import Iterator
from fractions import Fraction
from functools import partial

from queuecalc.solvers.identities import AnySolver
from queuecalc.solvers.lessons.base import Lesson, from_load_to_arrivals, little, queue_length, say

_MOST_LISTED = 6


def _rate(i: int, solver: AnySolver) -> Fraction:
    return Fraction(solver.queue.arrival.rates[i] * solver.queue.arrival_rate)


def _length(i: int, solver: AnySolver) -> Fraction:
    return Fraction(solver.queue.arrival.lengths[i] / solver.queue.arrival_rate)


@from_load_to_arrivals
def modulated(solver: AnySolver) -> Iterator[Lesson]:
    if len(phases := range(len(solver.queue.arrival.rates))) <= _MOST_LISTED:
        arrivals = " + ".join(f"{{nu{i + 1}}}·{{T{i + 1}}}" for i in phases)
        yield say(
            "Each phase has arrivals at its rate nu for a mean time T, and λ is the mean over a cycle.",
            f"{{λ}} = ({arrivals})/({' + '.join(f'{{T{i + 1}}}' for i in phases)})",
            **{f"nu{i + 1}": partial(_rate, i) for i in phases},
            **{f"T{i + 1}": partial(_length, i) for i in phases},
        )
    yield say(
        "Together with the phase, the number present is a Markov chain in levels. Once every server is busy, "
        "each level's chances are those of the last times one matrix (Neuts). Arrivals see each phase in "
        "proportion to its rate as well as to its time, and the means are sums over the levels.",
        queue_length(solver),
        f"{{p_wait}} = Σ_(n={1 if solver.servers == 1 else '{m}'}..∞) r_n",
    )
    yield little(solver.queue, "Lq")
