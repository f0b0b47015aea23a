"""The form of a lesson, and the steps that most of them share.

A formula is `{x} = f({y})`, where the solver's numbers take the place of the names in braces. A sum has
its bounds, as in Σ_(n=0..{m}), and reaches to the next + or − outside brackets. A formula for many values of
an index ends in `, for n = 0..{m}`. Each can be evaluated as it is printed, and a test does so.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import NamedTuple

from queuecalc.arithmetic.precision import Value
from queuecalc.model.features import POPULATION, WAITING
from queuecalc.model.queue import Queue
from queuecalc.solvers.identities import AnySolver
from queuecalc.solvers.protocols import ArrivalLaw, offers

Formula = Callable[[AnySolver], Value]


class Lesson(NamedTuple):
    """`values` are the numbers that only this step names. A step may show the state diagram."""

    words: str
    formulas: tuple[str, ...]
    values: Mapping[str, Formula] = {}
    has_diagram: bool = False


Lessons = Callable[[AnySolver], Iterable[Lesson]]


def say(words: str, *formulas: str, **values: Formula) -> Lesson:
    return Lesson(words, formulas, values)


def upto(solver: AnySolver, less: int = 0) -> str:
    """The last state, or the one so far before it, as the bound of a sum."""
    queue = solver.queue
    if solver.top is None:
        return "∞"
    name = (
        "{K}" if solver.top == queue.capacity else "{N}" if POPULATION in queue.features else str(solver.top)
    )
    return f"{name}-{less}" if less else name


def given(queue: Queue) -> Lesson:
    present = {
        "m": queue.servers not in (None, 1),
        "K": queue.capacity,
        "N": queue.population,
        "θ": queue.patience,
    }
    return say("", "{λ}", "{μ}", *(f"{{{name}}}" for name, is_there in present.items() if is_there))


def servers(queue: Queue) -> str:
    """Their number in a formula. A lesson on one server does not define m."""
    return "1" if queue.servers == 1 else "{m}"


def pace(queue: Queue) -> str:
    """The rate of all the servers."""
    return "{μ}" if queue.servers == 1 else "{m}·{μ}"


def load_step(queue: Queue) -> Lesson:
    formulas = ["{ρ} = {λ}/{μ}"] if queue.servers == 1 else ["{a} = {λ}/{μ}", "{ρ} = {a}/{m}"]
    if queue.needs_spare_capacity:
        return say("A steady state needs work to arrive more slowly than it can be done: ρ < 1.", *formulas)
    why = "customers give up" if queue.top is None else "the number present is bounded"
    why = "everyone has a server" if queue.servers is None else why
    is_plain = queue.servers == 1 and not (queue.population or queue.patience) and WAITING in queue.features
    return say(
        f"There is a steady state at any load, because {why}.", formulas[0] if is_plain else "{a} = {λ}/{μ}"
    )


def little(queue: Queue, known: str) -> Lesson:
    """From one of Wq, Lq and L to the others."""
    rate = "{λ}" if queue.top is None else "{λ_e}"
    words = "Little's law links numbers to times" + (
        "." if queue.top is None else ", at the rate of those who join."
    )
    if queue.patience:
        return say(words, f"{{Wq}} = {{Lq}}/{rate}", f"{{W}} = {{L}}/{rate}")
    if known == "L":
        return say(words, f"{{W}} = {{L}}/{rate}", "{Wq} = {W} - 1/{μ}", f"{{Lq}} = {rate}·{{Wq}}")
    first = f"{{Lq}} = {rate}·{{Wq}}" if known == "Wq" else f"{{Wq}} = {{Lq}}/{rate}"
    return say(
        f"{words} A stay is a wait and a service.", first, "{W} = {Wq} + 1/{μ}", f"{{L}} = {rate}·{{W}}"
    )


def not_time_averages(solver: AnySolver, why: str) -> Lesson:
    return say(
        f"What arrivals find is not the time average: {why}.",
        f"{{L_arrival}} = Σ_(n=0..{upto(solver)}) n·r_n",
    )


def _arrivals_view(solver: AnySolver) -> Iterator[Lesson]:
    if solver.queue.population is not None:
        why = "a source that is already in the system cannot arrive, so arrivals are rarer when it is full"
        lesson = not_time_averages(solver, why)
        seen = f"r_n = {{λ}}·({{N}} - n)·P_n/{{λ_o}}, for n = 0..{upto(solver)}"
        yield lesson._replace(formulas=(seen, *lesson.formulas))
    elif not solver.queue.arrival.is_exponential:
        lesson = not_time_averages(
            solver, "only Poisson arrivals see that. Regular ones find less, and bunched ones more"
        )
        yield (
            lesson
            if offers(solver, ArrivalLaw) and solver.method == "exact"
            else lesson._replace(formulas=("{L_arrival}",))
        )


def from_load_to_arrivals(middle: Lessons) -> Lessons:
    """Most workings begin with what is given and the stability condition, and end with what arrivals see."""
    return lambda solver: [
        given(solver.queue),
        load_step(solver.queue),
        *middle(solver),
        *_arrivals_view(solver),
    ]


def blocking(queue: Queue, share: str) -> Iterator[Lesson]:
    """The rate of those who join. `share` is the formula for the share of arrivals that find no room."""
    joining = "{λ}·(1 - {p_block})"
    if queue.population is not None:
        yield say("Only the sources that are not in the system send customers.", "{λ_o} = {λ}·({N} - {L})")
        share, joining = "{λ}·({N} - {K})·{P_K}/{λ_o}", "{λ_o}·(1 - {p_block})" if queue.capacity else "{λ_o}"
    if queue.capacity is not None:
        words = "An arrival that finds the system full is turned away."
        yield say(words, f"{{p_block}} = {share}", f"{{λ_e}} = {joining}")
    elif queue.population is not None:
        yield say("All of them join.", "{λ_e} = {λ_o}")


def queue_length(solver: AnySolver) -> str:
    m = servers(solver.queue)
    return f"{{Lq}} = Σ_(n={m}..{upto(solver)}) (n - {m})·P_n"


def sums_over_levels(solver: AnySolver) -> tuple[str, str]:
    return queue_length(solver), f"{{p_wait}} = Σ_(n={servers(solver.queue)}..∞) r_n"
