"""Classes and orders of service, in the symbols of Kleinrock's Queueing Systems, volume 2."""

from collections.abc import Iterator
from fractions import Fraction
from functools import partial
from typing import Any

from queuecalc.arithmetic.precision import Value
from queuecalc.arithmetic.values import over, times, total
from queuecalc.lazy import load
from queuecalc.solvers.identities import AnySolver, quantity
from queuecalc.solvers.lessons.base import Lesson, given, little, load_step, pace, say
from queuecalc.solvers.methods import lesson_of

# Of more classes than these, the steps are told and only the first few are worked.
_MOST_WORKED = 8


def _worked(solver: AnySolver) -> list[tuple[int, str]]:
    return list(enumerate(solver.queue.class_names[:_MOST_WORKED], 1))


def _load(count: int, solver: AnySolver) -> Fraction:
    return Fraction(sum(own.load for own in solver.queue.classes[:count]) / solver.servers)


def _residual(count: int | None, solver: Any) -> Value:
    classes = solver.classes[:count]
    return total(times(c.arrival_rate / c.service_rate**2 / 2, c.service.moment(2)) for c in classes)


def _second(k: int, solver: Any) -> Value:
    own = solver.classes[k - 1]
    return over(own.service.moment(2), own.service_rate**2)


def _opening(solver: AnySolver) -> Iterator[Lesson]:
    queue, names = solver.queue, [name for _, name in _worked(solver)]
    if names:
        yield say("Each class has its own rates.", *(f"{{{name}.{x}}}" for name in names for x in "λμ"))
    yield given(queue)._replace(words="These are of all the classes together." * bool(names))
    yield load_step(queue)


def _cumulative(solver: AnySolver) -> Lesson:
    m = "" if solver.servers == 1 else "/{m}"
    return say(
        "Number the classes in order of priority. Let u_k be the load per server of the first k.",
        *(f"{{u_{k}}} = {f'{{u_{k - 1}}} + ' * (k > 1)}{{{x}.λ}}/{{{x}.μ}}{m}" for k, x in _worked(solver)),
        **{f"u_{k}": partial(_load, k) for k, _ in _worked(solver)},
    )


def _share(k: int, name: str) -> str:
    return f"{{{name}.λ}}·{{M2_{k}}}/2"


def _second_moments(solver: AnySolver) -> Lesson:
    values = {f"M2_{k}": partial(_second, k) for k, _ in _worked(solver)}
    words = "Let M2_k be the second moment of the service time of class k."
    return say(words, *(f"{{{name}}}" for name in values), **values)


def _first_wait(solver: Any) -> Iterator[Lesson]:
    """W0, the mean time until a server comes free."""
    queue, worked = solver.queue, _worked(solver)
    if queue.servers > 1:
        yield say(
            "An arrival waits with Erlang's chance C, whatever the order. Let W0 be the mean time until a "
            "server is free.",
            "{p_wait}",
            f"{{W0}} = {{p_wait}}/({pace(queue)})",
            W0=lambda s: over(quantity(s, "p_wait"), s.servers * s.queue.service_rate),
        )
        return
    is_whole = 0 < len(queue.classes) <= _MOST_WORKED
    yield from [_second_moments(solver)] * is_whole
    yield say(
        "Let W0 be the mean that is left, on arrival, of the service under way.",
        "{W0} = " + (" + ".join(_share(*pair) for pair in worked) if is_whole else "{λ}·{E[S²]}/2"),
        W0=partial(_residual, None),
    )


def _closing(solver: AnySolver, is_averaged: bool = True) -> Iterator[Lesson]:
    names = [name for _, name in _worked(solver)]
    if names:
        stays = (f"{{{x}.W}} = {{{x}.Wq}} + 1/{{{x}.μ}}" for x in names)
        yield say("Each class stays for its wait and its own service.", *stays)
    if names and is_averaged:
        terms = " + ".join(f"{{{x}.λ}}·{{{x}.Wq}}" for x in names)
        is_whole = len(solver.queue.classes) <= _MOST_WORKED
        yield say(
            "Over all customers, each class counts by its rate.", "{Wq}" + f" = ({terms})/{{λ}}" * is_whole
        )
    yield little(solver.queue, "Wq")


def first_come(solver: AnySolver) -> Iterator[Lesson]:
    yield from _opening(solver)
    yield from _first_wait(solver)
    yield say(
        "An arrival waits for that, and on average for ρ·Wq more. The order ignores service times, so "
        "it moves the spread of the waits and not their mean, which is the same for every class.",
        "{Wq} = {W0}/(1 - {ρ})",
        *(f"{{{name}.Wq}} = {{Wq}}" for _, name in _worked(solver)),
    )
    yield from _closing(solver, is_averaged=False)


def _room(k: int) -> str:
    return f"(1 - {{u_{k - 1}}})·(1 - {{u_{k}}})" if k > 1 else "1 - {u_1}"


def cobham(solver: AnySolver) -> Iterator[Lesson]:
    yield from (*_opening(solver), _cumulative(solver), *_first_wait(solver))
    yield say(
        "A customer waits for that, for those queued in its own class and above, and for those of higher "
        "classes who come meanwhile. Solving class by class gives Cobham's formula.",
        *(f"{{{name}.Wq}} = {{W0}}/({_room(k)})" for k, name in _worked(solver)),
    )
    yield from _closing(solver)


def preemptive(solver: AnySolver) -> Iterator[Lesson]:
    yield from _opening(solver)
    worked = _worked(solver)
    if solver.servers > 1:
        how = "the first k classes together are an M/M/m queue, and a class is the difference of two such"
        if not solver.queue.service.is_exponential:
            how = (
                "the first class is an M/M/m queue, and the last comes from the Markov chain of both numbers"
            )
        yield say(
            f"A class never notices those below it. So {how}.", *(f"{{{x}.Wq}}" for _, x in worked), "{Wq}"
        )
        yield from _closing(solver, is_averaged=False)
        return
    yield from (_cumulative(solver), _second_moments(solver))
    yield say(
        "A class never notices those below it. Let V_k be what is left of the services of the first k.",
        *(f"{{V_{k}}} = {f'{{V_{k - 1}}} + ' * (k > 1)}{_share(k, name)}" for k, name in worked),
        **{f"V_{k}": partial(_residual, k) for k, _ in worked},
    )
    yield say(
        "A customer waits to start, as in Cobham's formula, and is then held up by higher classes.",
        *(
            f"{{{x}.Wq}} = {{V_{k}}}/({_room(k)})"
            + f" + {{u_{k - 1}}}/((1 - {{u_{k - 1}}})·{{{x}.μ}})" * (k > 1)
            for k, x in worked
        ),
    )
    yield from _closing(solver)


def sharing(solver: AnySolver) -> Iterator[Lesson]:
    yield from _opening(solver)
    yield say(
        "Under sharing, the number present has the law that it has in M/M/m, whatever the service law. "
        "Each customer is slowed in proportion to its own service.",
        "{Lq} = {ρ}^2/(1 - {ρ})" if solver.servers == 1 else "{Lq}",
        "{Wq} = {Lq}/{λ}",
        *(f"{{{name}.Wq}} = {{Wq}}·{{μ}}/{{{name}.μ}}" for _, name in _worked(solver)),
    )
    yield from _closing(solver, is_averaged=False)


def shortest(solver: AnySolver) -> Iterator[Lesson]:
    yield from _opening(solver)
    words = "Each size of job is a class of its own, and the shorter come first. So Cobham's formula"
    if solver.queue.discipline == "srpt":
        words += ", with a job moving up as it is served,"
    yield say(
        f"{words} gives the wait of each size, and the mean is an integral over the sizes.",
        *(f"{{{name}.Wq}}" for _, name in _worked(solver)),
        "{Wq}",
    )
    yield from _closing(solver, is_averaged=False)


def _of_twin(solver: Any) -> Iterator[Lesson]:
    def on_twin(formula: Any, outer: Any) -> Any:
        return formula(outer.inner)

    for lesson in load(lesson_of(solver.inner.queue))(solver.inner):
        yield lesson._replace(values={name: partial(on_twin, f) for name, f in lesson.values.items()})


def reordered(solver: AnySolver) -> Iterator[Lesson]:
    yield say("The order ignores service times, so the number present and the means are those of fcfs.")
    yield from _of_twin(solver)


def pooled(solver: AnySolver) -> Iterator[Lesson]:
    yield say("No class is treated differently from another, so they are solved as one stream.")
    yield from _of_twin(solver)
    yield say("These are the stays of the classes.", *(f"{{{name}.W}}" for _, name in _worked(solver)))
