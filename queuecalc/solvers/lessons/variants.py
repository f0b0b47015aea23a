"""Time-outs, groups, an absent server, and arrivals whose rate moves."""

from collections.abc import Iterator
from fractions import Fraction
from functools import partial
from typing import Any

from queuecalc.arithmetic.precision import Value
from queuecalc.arithmetic.values import times
from queuecalc.solvers.identities import AnySolver
from queuecalc.solvers.lessons.base import (
    Lesson,
    from_load_to_arrivals,
    given,
    little,
    pace,
    say,
    servers,
    sums_over_levels,
)

_MOST_LISTED = 6


@from_load_to_arrivals
def patience(solver: AnySolver) -> Iterator[Lesson]:
    yield say(
        "Let V be the wait of a customer who would never give up, and H(x) the mean of the lesser of x "
        "and the patience. V has a density in proportion to exp(λ·H(x) - m·μ·x) (Baccelli and Hebuterne). "
        "A customer gives up if V exceeds its patience, so these are integrals over V.",
        "{p_wait}", "{p_abandon}", "{Wq}",
    )  # fmt: skip
    yield say(
        "Little's law counts those who give up as well. Only the rest are served.",
        "{Lq} = {λ}·{Wq}",
        "{L} = {Lq} + {λ}·(1 - {p_abandon})/{μ}",
        "{W} = {L}/{λ}",
    )


def _groups(solver: AnySolver) -> Iterator[Lesson]:
    yield given(solver.queue)
    yield say("Here λ counts groups.", "{X1}", "{X2}", f"{{ρ}} = {{λ}}·{{X1}}/({pace(solver.queue)})")


def _by_the_customer() -> Lesson:
    return say(
        "Little's law holds at the rate of customers. Each also finds those ahead in its own group.",
        "{Lq} = {λ}·{X1}·{Wq}",
        "{W} = {Wq} + 1/{μ}",
        "{L} = {λ}·{X1}·{W}",
        "{L_arrival} = {L} + {X2}/{X1}",
    )


def markov_groups(solver: AnySolver) -> Iterator[Lesson]:
    yield from _groups(solver)
    m = servers(solver.queue)
    yield say(
        "The number falls to n as often as a group takes it past n, which is as often as a customer finds n. "
        "One who finds n waits for n - m + 1 departures.",
        f"min(n + 1, {m})·{{μ}}·P_(n+1) = {{λ}}·{{X1}}·r_n, for n = 0..∞",
        f"{{p_wait}} = Σ_(n={m}..∞) r_n",
        f"{{Wq}} = Σ_(n={m}..∞) (n - {m} + 1)·r_n/({pace(solver.queue)})",
    )
    yield _by_the_customer()


def general_groups(solver: AnySolver) -> Iterator[Lesson]:
    yield from _groups(solver)
    yield say(
        "A group waits as one customer of M/G/1 would, with the work of all its members. A customer "
        "then waits for those ahead in the group.",
        "{E[S²]}",
        "{Wq} = {λ}·({X1}·{E[S²]} + 2·{X2}/{μ}^2)/(2·(1 - {ρ})) + {X2}/({X1}·{μ})",
    )
    yield _by_the_customer()


def _away(k: int, solver: Any) -> Value:
    return times(solver.absence.mean**k, solver.absence.law.moment(k))


@from_load_to_arrivals
def absence(solver: AnySolver) -> Iterator[Lesson]:
    is_setup = bool(solver.queue.setup_time)
    yield say(
        f"Let U1 and U2 be the mean and the second moment of a {'setup' if is_setup else 'vacation'}.",
        "{U1}", "{U2}", "{E[S²]}",
        U1=partial(_away, 1), U2=partial(_away, 2),
    )  # fmt: skip
    delay = "(2·{U1} + {λ}·{U2})/(2·(1 + {λ}·{U1}))" if is_setup else "{U2}/(2·{U1})"
    yield say(
        "The wait is that of M/G/1, plus what an arrival would have to wait while nobody is being served "
        "(Fuhrmann and Cooper).",
        f"{{Wq}} = {{λ}}·{{E[S²]}}/(2·(1 - {{ρ}})) + {delay}",
    )
    yield little(solver.queue, "Wq")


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
        *sums_over_levels(solver),
    )
    yield little(solver.queue, "Lq")
