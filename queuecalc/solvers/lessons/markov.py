"""Birth–death queues, by the formulas of the textbooks (Kleinrock, Queueing Systems; Gross and Harris)."""

from collections.abc import Iterator

from queuecalc.model.features import WAITING
from queuecalc.model.queue import Queue
from queuecalc.solvers.identities import AnySolver
from queuecalc.solvers.lessons.base import (
    Lesson,
    blocking,
    from_load_to_arrivals,
    given,
    little,
    not_time_averages,
    queue_length,
    say,
    servers,
    upto,
)


def _balance(solver: AnySolver) -> Lesson:
    return Lesson(
        "The number present rises by one at an arrival and falls by one at a departure, at the rates in the "
        "diagram. In a steady state the flow up from each state equals the flow back.",
        (f"λ_n·P_n = μ_(n+1)·P_(n+1), for n = 0..{upto(solver, 1)}",),
        has_diagram=True,
    )


def _states(solver: AnySolver) -> Lesson:
    """The weights below and above m, for any mix of limits."""
    queue, top = solver.queue, upto(solver)
    power = "{N}!/({N} - n)!·{a}^n" if queue.population else "{a}^n"
    slower = "Π_(k=1..n-{m}) ({m} + k·{θ}/{μ})" if queue.patience else "{m}^(n - {m})"
    pieces = [(f"{power}/n!", "0", "{m}"), (f"{power}/({{m}}!·{slower})", "{m}+1", top)]
    if WAITING not in queue.features:
        pieces = [(f"{power}/n!", "0", top)]
    elif queue.servers == 1:
        pieces = [(power + "/(Π_(k=1..n-1) (1 + k·{θ}/{μ}))" * bool(queue.patience), "0", top)]
    total = " + ".join(f"Σ_(n={low}..{high}) {weight}" for weight, low, high in pieces)
    return say(
        "So each state's chance is a multiple of P_0, and they sum to 1.",
        f"{{P_0}} = 1/({total})",
        *(f"P_n = {{P_0}}·{weight}, for n = {low}..{high}" for weight, low, high in pieces),
    )


@from_load_to_arrivals
def erlang_c(solver: AnySolver) -> Iterator[Lesson]:
    yield _balance(solver)
    if solver.queue.servers == 1:
        yield say(
            "So the number present is geometric.", "{P_0} = 1 - {ρ}", "P_n = (1 - {ρ})·{ρ}^n, for n = 0..∞"
        )
        yield say(
            "Poisson arrivals see time averages, so they wait as often as the server is busy.",
            "{p_wait} = {ρ}",
            "{L} = {ρ}/(1 - {ρ})",
        )
        yield little(solver.queue, "L")
        return
    yield say(
        "So each state's chance is a multiple of P_0, and they sum to 1. From m on the series is geometric.",
        "{P_0} = 1/(Σ_(n=0..{m}-1) {a}^n/n! + {a}^{m}/({m}!·(1 - {ρ})))",
        "P_n = {P_0}·{a}^n/n!, for n = 0..{m}",
        "P_n = {P_0}·{a}^n/({m}!·{m}^(n - {m})), for n = {m}+1..∞",
    )
    yield say(
        "An arrival waits if every server is busy. This is the Erlang C formula.",
        "{p_wait} = {P_0}·{a}^{m}/({m}!·(1 - {ρ}))",
    )
    yield say(
        "While every server is busy, the queue is geometric with ratio ρ.", "{Lq} = {p_wait}·{ρ}/(1 - {ρ})"
    )
    yield little(solver.queue, "Lq")


def _means(solver: AnySolver) -> list[str]:
    has_queue = solver.queue.servers is not None
    return [f"{{L}} = Σ_(n=0..{upto(solver)}) n·P_n", *([queue_length(solver)] if has_queue else [])]


def _one_server_with_room(queue: Queue) -> Lesson:
    if queue.rho == 1:
        formulas = "{P_0} = 1/({K} + 1)", "P_n = {P_0}, for n = 0..{K}", "{L} = {K}/2"
        return say("With ρ = 1, all the states are equally likely.", *formulas)
    return say(
        "So the number present is geometric, cut off at K.",
        "{P_0} = (1 - {ρ})/(1 - {ρ}^({K} + 1))",
        "P_n = {P_0}·{ρ}^n, for n = 0..{K}",
        "{L} = {ρ}/(1 - {ρ}) - ({K} + 1)·{ρ}^({K} + 1)/(1 - {ρ}^({K} + 1))",
    )


@from_load_to_arrivals
def markov(solver: AnySolver) -> Iterator[Lesson]:
    queue, m = solver.queue, servers(solver.queue)
    is_plain = queue.servers == 1 and not (queue.population or queue.patience)
    yield _balance(solver)
    if is_plain:
        yield _one_server_with_room(queue)
    else:
        yield _states(solver)
        yield say("The means are sums over the states.", *_means(solver))
    yield from blocking(queue, "{P_K}")
    busy = f"Σ_(n={m}..{upto(solver, int(solver.top == queue.capacity))})"
    share = f"{busy} ({{N}} - n)·{{λ}}·P_n/{{λ_e}}" if queue.population else f"{busy} P_n"
    yield say(
        "One who joins has to wait if every server is busy.",
        f"{{p_wait}} = {share}" + "/(1 - {p_block})" * bool(queue.capacity and not queue.population),
    )
    if queue.patience:
        offered = "{λ_o}" if queue.population else "{λ}"
        yield say(
            "Each who waits gives up at the rate θ; this is Erlang A.",
            f"{{p_abandon}} = {{θ}}·{{Lq}}/{offered}",
        )
    lesson = little(queue, "L" if is_plain else "Lq")
    # L is known already.
    yield lesson if is_plain or queue.patience else lesson._replace(formulas=lesson.formulas[:2])


@from_load_to_arrivals
def loss(solver: AnySolver) -> Iterator[Lesson]:
    queue = solver.queue
    if queue.service.is_exponential:
        yield _balance(solver)
    else:
        yield say(
            "With no waiting, the states depend on the service law only through its mean.", "{W} = 1/{μ}"
        )
    yield _states(solver)
    if queue.population:
        yield say("The mean is a sum over the states.", f"{{L}} = Σ_(n=0..{upto(solver)}) n·P_n")
        yield from blocking(queue, "")
        yield say(
            "Nobody waits. With a finite source and no waiting room, this is Engset's model.", "{W} = 1/{μ}"
        )
        return
    yield say(
        "An arrival that finds every server busy is lost. This is the Erlang B formula.",
        "{p_block} = ({a}^{m}/{m}!)/(Σ_(n=0..{m}) {a}^n/n!)".replace("{m}", servers(queue)),
        "{λ_e} = {λ}·(1 - {p_block})",
    )
    yield say("Nobody waits, and Little's law gives the number in service.", "{W} = 1/{μ}", "{L} = {λ_e}·{W}")


@from_load_to_arrivals
def infinite(solver: AnySolver) -> Iterator[Lesson]:
    if solver.queue.service.is_exponential:
        yield _balance(solver)
    yield say(
        "The number present is Poisson, whatever the service law.",
        "{P_0} = e^(-{a})",
        "P_n = e^(-{a})·{a}^n/n!, for n = 0..∞",
    )
    yield say("Nobody waits, and Little's law gives the mean.", "{W} = 1/{μ}", "{L} = {λ}·{W}")


def birth_death(solver: AnySolver) -> Iterator[Lesson]:
    top = upto(solver)
    yield _balance(solver)
    yield say(
        "So each state's chance is a multiple of P_0. There is a steady state because they have a finite "
        "sum.",
        f"{{P_0}} = 1/(1 + Σ_(n=1..{top}) Π_(k=1..n) λ_(k-1)/μ_k)",
        f"P_n = {{P_0}}·Π_(k=1..n) λ_(k-1)/μ_k, for n = 0..{top}",
    )
    yield say(
        "The means are sums over the states.",
        *_means(solver),
        f"{{λ_e}} = Σ_(n=0..{upto(solver, 1)}) λ_n·P_n",
    )
    yield say("Little's law links numbers to times.", "{W} = {L}/{λ_e}", "{Wq} = {Lq}/{λ_e}")
    yield not_time_averages(solver, "they see each state in proportion to its birth rate")


def transient(solver: AnySolver) -> Iterator[Lesson]:
    if isinstance(solver.queue, Queue):
        yield given(solver.queue)
    yield say("The queue is followed from a known start, so no steady state is needed.", "{N_0}", "{t}")
    yield say(
        "Each chance changes by the flow in less the flow out; these are the Chapman-Kolmogorov equations. "
        "They are solved by uniformisation, in which the chain takes a step at each event of a fast Poisson "
        "stream.",
        f"dP_n/dt = λ_(n-1)·P_(n-1) + μ_(n+1)·P_(n+1) - (λ_n + μ_n)·P_n, for n = 1..{upto(solver, 1)}",
        "{P_0}",
    )._replace(has_diagram=True)
    yield say("The means are sums over the states at that time.", *_means(solver))


def empty(solver: AnySolver) -> Iterator[Lesson]:
    yield say("Nobody arrives, so the queue is always empty and nobody waits.", "{P_0}", "{L}", "{Wq}")


def interval(solver: AnySolver) -> Iterator[Lesson]:
    yield given(solver.queue)
    yield say(
        "The Chapman-Kolmogorov equations are followed over the interval, from what the last one left. Here "
        "P_n is the average over the interval, which is also what Poisson arrivals see.",
        *_means(solver),
    )


@from_load_to_arrivals
def continuous(solver: AnySolver) -> Iterator[Lesson]:
    queue = solver.queue
    yield say(
        "Let Γ be the upper incomplete gamma function. With it, Erlang B holds for any real number of "
        "servers.",
        "{B} = {a}^{m}·e^(-{a})/Γ({m} + 1, {a})",
        B=lambda s: 1 / (1 + s.free),  # type: ignore[attr-defined]
    )
    if queue.capacity is not None:
        yield say("That share is lost.", "{p_block} = {B}", "{λ_e} = {λ}·(1 - {p_block})", "{L} = {λ_e}/{μ}")
    elif queue.patience:
        busy = "(1 + Σ_(n=1..∞) Π_(k=1..n) {λ}/({m}·{μ} + k·{θ}))"
        yield say(
            "Erlang A follows from it.",
            f"{{p_wait}} = 1/(1 + (1/{{B}} - 1)/{busy})",
            "{Lq}",
            "{Wq} = {Lq}/{λ}",
        )
    else:
        yield say(
            "Erlang C follows from it.", "{p_wait} = {B}/(1 - {ρ}·(1 - {B}))", "{Lq} = {p_wait}·{ρ}/(1 - {ρ})"
        )
        yield little(queue, "Lq")
