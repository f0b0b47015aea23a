"""The working for the measures that --get and --check name, beyond those of the model's own lesson."""

from collections.abc import Iterator

from queuecalc.arithmetic.text import exact
from queuecalc.model.features import (
    CAPACITY,
    GENERAL_ARRIVALS,
    GENERAL_SERVICE,
    GROUPS,
    LOG,
    NETWORK,
    PATIENCE,
    POPULATION,
    SEVERAL_SERVERS,
    WAITING,
    Assumption,
)
from queuecalc.model.measures import COUNTS, ENTRIES, Measure
from queuecalc.model.queue import Queue
from queuecalc.solvers.evaluate import evaluate
from queuecalc.solvers.identities import AnySolver, holds
from queuecalc.solvers.lessons.base import Lesson, pace, say, servers, upto
from queuecalc.solvers.protocols import NumberLaw, offers

_STEADY = Assumption.STEADY_STATE
_SINGLE, _PLAIN = Assumption.SINGLE_ARRIVALS, Assumption.PLAIN_SERVICE
_USUAL = _STEADY | _SINGLE | Assumption.FIXED_RATES | Assumption.NO_ABANDONMENT


def _has_exponential_wait(solver: AnySolver) -> bool:
    features = solver.queue.features
    return WAITING in features and features <= {WAITING, SEVERAL_SERVERS, GENERAL_ARRIVALS}


def _is_mg1(solver: AnySolver) -> bool:
    return bool(solver.queue.features == {WAITING, GENERAL_SERVICE})


def _emptying(solver: AnySolver) -> list[str]:
    """The rate δ, where the lesson has not come to it."""
    is_new = _has_exponential_wait(solver) and GENERAL_ARRIVALS not in solver.queue.features
    return [f"{{δ}} = {pace(solver.queue)} - {{λ}}"] * is_new


def _short_formulas(solver: AnySolver) -> Iterator[tuple[str, str, str]]:
    """The measures without a parameter that have one in this queue, each with its words."""
    queue, top, features = solver.queue, upto(solver), solver.queue.features
    arriving = "{λ}·{X1}" if GROUPS in features else "{λ}"
    m, joining = servers(queue), arriving if solver.top is None else "{λ_e}"
    yield "staff", "Only some of the staff serve at any time.", f"{m}/(1 - {exact(queue.shrinkage or 0)})"
    if holds(solver, _SINGLE):
        yield "offered_load", "The offered load is the work that arrives per unit of time.", arriving + "/{μ}"
        yield "rho", "This is the offered load per server.", arriving + ("/{μ}" if m == "1" else "/({m}·{μ})")
    yield "Wq_given_wait", "Those who do not wait add nothing to the mean wait.", "{Wq}/{p_wait}"
    if is_plain := holds(solver, _PLAIN):
        yield "busy_period", "Busy and idle periods take turns.", "{idle_period}·(1 - {P_0})/{P_0}"
    busy = f"{joining}/{{μ}}" if holds(solver, _USUAL) else "({L} - {Lq})"
    yield "busy_servers", "This is the mean number in service.", busy
    yield "utilization", "The servers share those in service.", f"{busy}/{m}".removesuffix("/1")
    if PATIENCE in features:
        yield "throughput", "Each busy server finishes at the rate μ.", "{μ}·({L} - {Lq})"
    if holds(solver, Assumption.POISSON_ARRIVALS | _STEADY | _SINGLE):
        yield "L_arrival", "Poisson arrivals see time averages.", "{L}"
    if holds(solver, Assumption.POISSON_ARRIVALS | _STEADY | _SINGLE | _PLAIN):
        yield "idle_period", "An idle period lasts until the next arrival.", "1/{λ}"
        yield "sigma", "With Poisson arrivals, σ is the load.", "{ρ}"
    if offers(solver, NumberLaw) and solver.method == "exact":
        yield (
            "L_sd",
            "This is the deviation of the number present.",
            f"sqrt(Σ_(n=0..{top}) (n - {{L}})^2·P_n)",
        )
        if WAITING in features and is_plain:
            second = f"Σ_(n={m}..{top}) (n - {m})^2·P_n"
            yield "Lq_sd", "This is the deviation of the number waiting.", f"sqrt({second} - {{Lq}}^2)"
    if holds(solver, _USUAL):
        yield "throughput", "All who join are served.", joining
        if solver.top is None:
            yield "effective_arrival_rate", "Everybody joins.", arriving
    if holds(solver, _USUAL | _PLAIN):
        variance = "{c_S²}/{μ}^2" if GENERAL_SERVICE in features else "1/{μ}^2"
        words = "A wait is independent of the service that follows, so their variances add."
        yield "W_sd", words, f"sqrt({{Wq_sd}}^2 + {variance})"
        if m == "1":
            yield "p0", "The system is empty when the server is not busy.", f"1 - {joining}/{{μ}}"
    if _is_mg1(solver):
        formula = "sqrt({Wq}^2 + {λ}·{E[S³]}/(3·(1 - {ρ})))"
        yield "Wq_sd", "Takács' recursion gives the deviation of the wait.", formula
        yield "residual_service", "An arrival is likelier to meet a long service.", "{λ}·{E[S²]}/2"
    if _has_exponential_wait(solver):
        yield "Wq_sd", "The wait is 0, or else exponential.", "sqrt({p_wait}·(2 - {p_wait}))/{δ}"


def _plain(solver: AnySolver, name: str) -> tuple[str, ...]:
    for known, words, formula in () if LOG in solver.queue.features else _short_formulas(solver):
        if known == name:
            return words, *(_emptying(solver) if "δ" in formula else ()), f"{{{name}}} = {formula}"
    return _bare(name, ENTRIES[name].words)


def _bare(name: str, meaning: str) -> tuple[str, str]:
    return f"{name} ({meaning}) has no short formula here, and comes from the same solution.", f"{{{name}}}"


def _chance_of_count(solver: AnySolver, measure: Measure) -> str:
    """A sum over the states, or nothing where the method has no law."""
    low, high = measure.span
    shift, law = 0, "P_n" if measure.subject in ("N", "Nq") else "r_n"
    if measure.subject == "Nq":
        shift = solver.queue.servers or 0
        low, high = low and low + shift, high if high is None or high < 0 else high + shift
    if (
        measure.given_wait
        or (measure.subject == "Nd" and solver.top)
        or (measure.subject == "Nq" and not shift)
    ):
        return ""
    if high is None or high >= (solver.top or high + 1):
        return f"Σ_(n={low}..{upto(solver)}) {law}"
    return law.replace("n", str(low)) if low == high else f"Σ_(n={low}..{high}) {law}"


def _tail(solver: AnySolver, subject: str, t: str) -> str:
    """P(Wq > t) or P(W > t), where it has a closed form."""
    queue = solver.queue
    if _has_exponential_wait(solver):
        if subject == "Wq":
            return f"{{p_wait}}·e^(-{{δ}}·{t})"
        if queue.servers == 1:
            return f"e^(-{{δ}}·{t})"
        if queue.arrival.is_exponential and queue.load == queue.servers - 1:
            return f"(1 + {{p_wait}}·{{μ}}·{t})·e^(-{{μ}}·{t})"
        return f"e^(-{{μ}}·{t}) + {{p_wait}}·{{μ}}·(e^(-{{μ}}·{t}) - e^(-{{δ}}·{t}))/({{δ}} - {{μ}})"
    limits = {WAITING, SEVERAL_SERVERS, GENERAL_ARRIVALS, CAPACITY, POPULATION}
    if subject == "Wq" and WAITING in queue.features and queue.features <= limits:
        m, mean = servers(queue), f"{pace(queue)}·{t}"
        stages = f"r_n·(Σ_(k=0..n-{m}) e^(-{mean})·({mean})^k/k!)"
        return f"Σ_(n={m}..{upto(solver, 1)}) {stages}" + "/(1 - {p_block})" * bool(queue.capacity)
    if (
        subject == "W"
        and WAITING not in queue.features
        and holds(solver, _USUAL | Assumption.EXPONENTIAL_SERVICE)
    ):
        return f"e^(-{{μ}}·{t})"
    return ""


def _of_times(solver: AnySolver, measure: Measure) -> tuple[str, ...]:
    kind, subject, key = measure.kind, measure.subject or "Wq", f"{{{measure.key}}}"
    t, is_simple = exact(measure.point, 8), _has_exponential_wait(solver)
    if not (tail := _tail(solver, subject, t)):
        route = (
            "inverting the Pollaczek-Khinchine transform"
            if _is_mg1(solver)
            else f"the same method ({solver.route})"
        )
        return f"The law of {subject} has no short formula here, and comes from {route}.", key
    words = (
        "The wait is 0, or else exponential."
        if is_simple
        else "One who finds n waits for n - m + 1 departures."
    )
    words = words if subject == "Wq" else "A stay is a wait, if any, and then an exponential service."
    head, is_exponential = (
        [words, *_emptying(solver)],
        is_simple and (subject == "Wq" or solver.queue.servers == 1),
    )
    start = "{p_wait}" if subject == "Wq" and not measure.given_wait else "1"
    if kind == "percentile":
        rest = exact(1 - measure.point)
        head[0] += f" The percentile is the least time at which the tail is down to {rest}."
        if is_exponential:
            root = f"ln({start}/{rest})/{{δ}}"
            return *head, f"{key} = " + (root if subject == "W" else f"max(0, {root})")
        return *head, key, *[f"{rest} = {_tail(solver, subject, key)}"] * (subject == "W")
    if kind == "pdf":
        return (
            (*head, f"{key} = " + f"{start}·{{δ}}·e^(-{{δ}}·{t})".removeprefix("1·"))
            if is_exponential and (subject == "Wq" or not measure.given_wait)
            else (*head, key)
        )
    if measure.relation == "=" or not measure.point or (measure.given_wait and subject == "W"):
        return *head, key
    if measure.given_wait:
        tail = f"e^(-{{δ}}·{t})" if is_simple else f"({tail})/{{p_wait}}"
    formula = tail if ">" in measure.relation else f"1 - ({tail})" if " + " in tail else f"1 - {tail}"
    if kind == "service_level" and solver.queue.capacity:
        formula = f"(1 - {{p_block}})·({formula})"
    return *head, f"{key} = {formula}"


def _of_one_customer(solver: AnySolver, measure: Measure) -> tuple[str, ...]:
    queue, found, key = solver.queue, measure.found or 0, f"{{{measure.key}}}"
    place = found + 1 - (queue.servers or found + 1)
    if place <= 0 or not isinstance(queue, Queue):
        return f"One who finds {found} present " + (
            "is served at once." if place <= 0 else f"is number {place} in the queue."
        ), key
    words = (
        f"One who finds {found} present is number {place} in the queue, and moves up at each departure ahead."
    )
    leaving = f" + {place}·{{θ}}" * bool(queue.patience)
    wait = f"{place}/({pace(queue)}{leaving})"
    formulas = {"Wq": wait, "p_abandon": f"{{θ}}·{wait}"} | ({} if leaving else {"W": f"{wait} + 1/{{μ}}"})
    formula = formulas.get(measure.subject) if measure.kind == "plain" else None
    return words, f"{key} = {formula}" if formula else key


def _is_special(solver: AnySolver, measure: Measure) -> bool:
    """Whether the formulas below, which are those of one whole queue, might not hold for a measure."""
    if measure.scope or NETWORK in solver.queue.features:
        return True
    if measure.found is not None:
        return not holds(solver, _PLAIN | _SINGLE | Assumption.IN_ORDER)
    return not holds(solver, {"Nq": _PLAIN, "Nd": _SINGLE}.get(measure.subject, Assumption.NONE))


def slot_of(measure: Measure) -> str:
    """The name of a measure in the formulas."""
    is_named = measure.kind == "plain" and measure.found is None
    return ".".join((*measure.scope, measure.subject)) if is_named else measure.key


def lesson_on(solver: AnySolver, measure: Measure, meaning: str) -> Lesson:
    """The step for one measure. Where no formula is known to hold, it has only the value and its meaning."""
    key = f"{{{measure.key}}}"
    texts: tuple[str, ...]
    if measure.node:
        texts = "This is your expression.", key
    elif _is_special(solver, measure):
        words, slot = _bare(slot_of(measure), meaning)
        return Lesson(words, (slot,), {slot_of(measure): lambda solver: evaluate(solver, measure)})
    elif measure.kind == "plain" and measure.found is None:
        return say(*_plain(solver, measure.subject))
    elif measure.found is not None:
        texts = _of_one_customer(solver, measure)
    elif measure.subject not in COUNTS:
        texts = _of_times(solver, measure)
    elif measure.kind == "percentile":
        texts = f"This is the least count at which the chances sum to {exact(measure.point)} or more.", key
    elif total := _chance_of_count(solver, measure):
        words = (
            "A departure leaves what an arrival finds."
            if measure.subject == "Nd"
            else "This sums the chances of its states."
        )
        texts = words, f"{key} = {total}"
    elif measure.given_wait:
        texts = "This is the share of those who have to wait that find such a number.", key
    elif measure.subject == "Nd":
        texts = "A departure leaves what one who joins finds, so this is its share among those who join.", key
    else:
        texts = "Nobody ever waits.", key
    return Lesson(texts[0], texts[1:], {measure.key: lambda solver: evaluate(solver, measure)})
