"""Queues with a general law, in the symbols of Kleinrock's Queueing Systems."""

import re
from collections.abc import Iterator
from functools import partial

from queuecalc.arithmetic.precision import Value, working
from queuecalc.arithmetic.real import from_mp, power, to_mp
from queuecalc.arithmetic.values import midpoint, over
from queuecalc.model.queue import Queue
from queuecalc.solvers.identities import AnySolver, p_arrival, p_departure, quantity
from queuecalc.solvers.lessons.base import (
    Lesson,
    blocking,
    from_load_to_arrivals,
    given,
    little,
    pace,
    queue_length,
    say,
    sums_over_levels,
)

_STEPS = 3
# With more servers than these, the R_n are not listed one by one; with more than those, not at all.
_MOST_LISTED, _MOST_WORKED = 6, 60


def _iterate(steps: int, solver: AnySolver) -> Value:
    queue, x = solver.queue, to_mp(solver.queue.rho)
    for _ in range(steps):
        x = queue.arrival.transform((1 - x) / to_mp(queue.rho))
    return from_mp(x)


def _sigma(queue: Queue) -> Iterator[Lesson]:
    with working(20):
        text = queue.arrival.formula(1 / queue.arrival_rate)
    # A law with no formula of plain arithmetic is described in words.
    is_plain = re.fullmatch(r"(?:exp|sqrt|log|[-+*/^() .0-9s]|(?<=[0-9])e)*", text)
    formula = re.sub(r"(?<=[0-9)])(?=[s(]|exp)", "·", text).replace("**", "^").replace("*", "·")

    def at(x: str) -> str:
        argument = f"{pace(queue)}·(1 - {x})"
        return re.sub(r"\bs\b", f"({argument})", formula) if is_plain else f"A*({argument})"

    beyond = "" if queue.servers == 1 else " from m - 1 on"
    yield say(
        f"The numbers that successive arrivals find form a Markov chain, whose law is geometric{beyond} with "
        "ratio σ." + ("" if is_plain else f" Here A*(s) is as follows: {text}."),
        *([f"A*(s) = {formula}"] if is_plain else []),
        f"σ = A*({pace(queue)}·(1 - σ))".replace("{", "").replace("}", ""),
        *([f"σ = {at('σ')}"] if is_plain else []),
    )
    yield say(
        "Start from σ_0 = ρ, and put each value into the right side to get the next. They close in on the "
        "root.",
        *(f"{{σ_{k}}} = {at(f'{{σ_{k - 1}}}' if k > 1 else '{ρ}')}" for k in range(1, _STEPS + 1)),
        "{σ}",
        **{f"σ_{k}": partial(_iterate, k) for k in range(1, _STEPS + 1)},
    )


def _ratio(low: int, high: int, solver: AnySolver) -> Value:
    return over(p_arrival(solver, low, high), p_arrival(solver, solver.servers - 1, solver.servers - 1))


def _constant(solver: AnySolver) -> Value:
    m = solver.servers
    return over(p_arrival(solver, m - 1, m - 1), power(midpoint(quantity(solver, "sigma")), m - 1))


def _several_servers(m: int) -> Iterator[Lesson]:
    listed = range(m - 2, max(-1, m - 2 - _MOST_LISTED), -1) if m <= _MOST_WORKED else ()
    yield say(
        "From m - 1 on, R_n is a power of σ. Below that, each balance equation gives the next one down.",
        "R_n = {σ}^(n - {m} + 1), for n = {m}-1..∞",
        "R_(n-1) = (R_n - Σ_(i=n..∞) R_i·p_(i,n))/p_(n-1,n), for n = 1..{m}-1",
        *(f"{{R_{n}}}" for n in listed),
        **{f"R_{n}": partial(_ratio, n, n) for n in listed},
    )
    is_whole = m - 1 <= _MOST_LISTED
    lower = " + ".join(f"{{R_{n}}}" for n in range(m - 1)) if is_whole else "{R_sum}"
    yield say(
        "The chances sum to 1, which gives J. From m - 1 on, r_n = K·σ^n, where K is Kleinrock's constant.",
        *([] if is_whole else ["{R_sum} = Σ_(n=0..{m}-2) R_n"]),
        f"{{J}} = 1/(1/(1 - {{σ}}) + {lower})",
        "{K} = {J}/{σ}^({m} - 1)",
        R_sum=partial(_ratio, 0, m - 2),
        K=_constant,
    )
    yield say("An arrival waits if it finds m or more.", "{p_wait} = {J}·{σ}/(1 - {σ})")


@from_load_to_arrivals
def gmm(solver: AnySolver) -> Iterator[Lesson]:
    queue = solver.queue
    yield from _sigma(queue)
    if queue.servers == 1:
        yield say(
            "An arrival waits unless it finds nobody.",
            "r_n = (1 - {σ})·{σ}^n, for n = 0..∞",
            "{p_wait} = {σ}",
        )
    else:
        yield from _several_servers(queue.servers)
    yield say(
        "A wait, if there is one, is exponential.",
        f"{{δ}} = {pace(queue)}·(1 - {{σ}})",
        "{Wq} = {p_wait}/{δ}",
    )
    yield little(queue, "Wq")


@from_load_to_arrivals
def gmmk(solver: AnySolver) -> Iterator[Lesson]:
    queue = solver.queue
    yield say(
        "The numbers that successive arrivals find form a Markov chain. Its flow up across each cut equals "
        "its flow down, which gives each r_n from those above it; and they sum to 1.",
        "r_(n-1)·p_(n-1,n) = Σ_(i=n..{K}) r_i·(Σ_(k=0..n-1) p_(i,k)), for n = 1..{K}",
    )
    yield from blocking(queue, "{r_K}")
    busy = "{μ}" if queue.servers == 1 else "(min(n, {m})·{μ})"
    yield say(
        "In time too, rises to n are as frequent as falls from n.",
        f"P_n = {{λ}}·r_(n-1)/{busy}, for n = 1..{{K}}",
        queue_length(solver),
    )
    yield little(queue, "Lq")


@from_load_to_arrivals
def mg1(solver: AnySolver) -> Iterator[Lesson]:
    yield say(
        "Poisson arrivals see time averages, so they wait as often as the server is busy.",
        "{p_wait} = {ρ}",
        "{P_0} = 1 - {ρ}",
    )
    yield say(
        "A second moment is the variance plus the squared mean.", "{c_S²}", "{E[S²]} = (1 + {c_S²})/{μ}^2"
    )
    yield say(
        "An arrival waits for what is left of the service under way, λ·E[S²]/2 on average, and for those in "
        "the queue, ρ·Wq. Solving for Wq gives the Pollaczek-Khinchine formula.",
        "{Wq} = {λ}·{E[S²]}/(2·(1 - {ρ}))",
    )
    yield little(solver.queue, "Wq")


@from_load_to_arrivals
def mg1k(solver: AnySolver) -> Iterator[Lesson]:
    yield say(
        "The numbers that successive departures leave form a Markov chain. Each of its equations gives the "
        "next π_n from those below it, and they sum to 1.",
        "π_n = π_0·α_n + Σ_(i=1..n+1) π_i·α_(n-i+1), for n = 0..{K}-2",
        "{π_0}",
        π_0=lambda solver: p_departure(solver, 0, 0),
    )
    yield say(
        "Below K, time averages are in proportion to these.",
        "P_n = π_n/({π_0} + {ρ}), for n = 0..{K}-1",
        "{P_K} = 1 - 1/({π_0} + {ρ})",
        queue_length(solver),
    )
    yield from blocking(solver.queue, "{P_K}")
    yield little(solver.queue, "Lq")


@from_load_to_arrivals
def mdm(solver: AnySolver) -> Iterator[Lesson]:
    yield say(
        "The numbers present one service time apart form a Markov chain. Let z_k be the m - 1 roots of the "
        "first equation inside the unit circle. Crommelin's formulas give the means from them.",
        "z_k^{m} = e^({a}·(z_k - 1)), for k = 1..{m}-1",
        "{p_wait} = 1 - ({m} - {a})/(Π_(k=1..{m}-1) (1 - z_k))",
        "{Lq} = Σ_(k=1..{m}-1) 1/(1 - z_k) + ({a}^2 - {m}·({m} - 1))/(2·({m} - {a}))",
    )
    yield little(solver.queue, "Lq")


@from_load_to_arrivals
def phase_type(solver: AnySolver) -> Iterator[Lesson]:
    yield say(
        "Together with the phases of the gap and of the services, the number present is a Markov chain in "
        "levels. Once every server is busy, each level's chances are those of the last times one matrix, "
        "which solves a quadratic equation in the moves up, within and down (Neuts). The means are sums "
        "over the levels.",
        *sums_over_levels(solver),
    )
    yield little(solver.queue, "Lq")


@from_load_to_arrivals
def finite(solver: AnySolver) -> Iterator[Lesson]:
    yield say(
        "Together with the phases of the arrivals and of the services, the number present is a finite Markov "
        "chain. Its balance equations are solved level by level, and the means are sums over the levels.",
        queue_length(solver),
    )
    yield from blocking(solver.queue, "{r_K}")
    yield little(solver.queue, "Lq")


def _by_roots(words: str, solver: AnySolver) -> Iterator[Lesson]:
    yield say(
        "A wait is the last wait, plus a service, less a gap; or 0 (Lindley). With B*(s) the transform "
        f"of the service time, that is solved through the roots of A*(-s)·B*(s) = 1. {words}",
        "{p_wait}",
        "{Wq}",
    )
    yield little(solver.queue, "Wq")


rational_service = from_load_to_arrivals(
    partial(
        _by_roots,
        "B* is a ratio of polynomials, so there are as many left of the axis as its order, and the "
        "wait's tail has an exponential term for each.",
    )
)
rational_arrivals = from_load_to_arrivals(
    partial(
        _by_roots,
        "A* is a ratio of polynomials, so there are as many right of the axis as its order, counting 0. The "
        "wait's transform has no pole at any of them, which settles it.",
    )
)


def never_busy(solver: AnySolver) -> Iterator[Lesson]:
    yield given(solver.queue)
    yield say(
        "The longest service is over within as many of the shortest gaps as there are servers, so one is "
        "always free.",
        "{S_max}", "{A_min}", "{Wq}",
    )  # fmt: skip
    yield little(solver.queue, "Wq")


@from_load_to_arrivals
def approximation(solver: AnySolver) -> Iterator[Lesson]:
    yield say(
        "No exact formula is known for this queue. Waiting grows with the variability of both laws.",
        "{c_A²}",
        "{c_S²}",
    )
    yield say(
        f"These two are approximations ({solver.route}), and so is all that follows.", "{p_wait}", "{Wq}"
    )
    yield little(solver.queue, "Wq")
