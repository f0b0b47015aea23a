"""Any measure of the vocabulary, from what a solver offers."""

from decimal import Decimal
from fractions import Fraction
from functools import partial
from typing import cast

from queuecalc.arithmetic.precision import Estimate, Value, dec
from queuecalc.arithmetic.real import ONE, ZERO
from queuecalc.arithmetic.values import add, is_zero, midpoint, minus, over, times
from queuecalc.lazy import load
from queuecalc.model.features import PATIENCE, UNLIMITED_SERVERS, Assumption
from queuecalc.model.measures import INPUTS, TIMES, Measure
from queuecalc.numerics.quantile import count_quantile, remembered_quantile
from queuecalc.solvers.identities import (
    AnySolver,
    given_wait,
    holds,
    option,
    p_arrival,
    p_departure,
    p_number,
    quantity,
    require,
)
from queuecalc.solvers.protocols import Direct, Parts, SojournLaw, WaitLaw, lacks, offered, offers


def part_of(solver: AnySolver, names: tuple[str, ...]) -> AnySolver:
    """What offers the measures of a class or a station; with no names, the solver itself."""
    if not names:
        return solver
    scope = solver.queue.scope(names)
    return cast(Parts, offered(solver, Parts)).part(scope)


def evaluate(solver: AnySolver, measure: Measure) -> Value:
    """The measure at the working precision."""
    kind, subject, point = measure.kind, measure.subject, measure.point
    if measure.scope:
        return evaluate(part_of(solver, measure.scope), measure._replace(scope=()))
    if subject in INPUTS:
        return option(solver, subject)
    if measure.found is not None:
        customer = load("solvers.stages:for_one_who_finds")(solver, measure.found)
        return evaluate(customer, measure._replace(found=None))
    if offers(solver, Direct) and (own := cast(Direct, solver).measure(measure)) is not None:
        return own
    if measure.node:
        return cast(
            Value,
            load("expressions.of_values:value_of")(
                measure.node, [evaluate(solver, term) for term in measure.terms]
            ),
        )
    if kind == "plain":
        return quantity(solver, subject)
    if kind == "service_level":
        return _as_chance(_service_level(solver, point))
    if kind == "pdf":
        density = (
            _wait(solver).wait_density(point) if subject == "Wq" else _stay(solver).sojourn_density(point)
        )
        return _density_given_wait(solver, measure, density) if measure.given_wait else density
    if kind == "percentile":
        if subject in TIMES:
            return _time_percentile(solver, subject, point)
        mass = partial(_count, solver, subject)
        if hasattr(solver, "count_percentile"):
            return cast(Value, solver.count_percentile(subject, point, mass))
        return count_quantile(mass, point, solver.top, 0 if subject == "Nq" else solver.queue.servers or 0)
    if subject in TIMES:
        return _as_chance((_time_given_wait if measure.given_wait else _time_chance)(solver, measure))
    if measure.given_wait:
        require(solver, Assumption.PLAIN_SERVICE | Assumption.SINGLE_ARRIVALS)
        return _count_given_wait(solver, *measure.span)
    return _as_chance(_count(solver, subject, *measure.span))


def _as_chance(value: Value) -> Value:
    """An estimate may stray past 0 or 1 by its error."""
    return value._replace(value=min(max(value.value, ZERO), ONE)) if isinstance(value, Estimate) else value


def _count(solver: AnySolver, subject: str, low: int, high: int | None) -> Value:
    if subject == "Na":
        return p_arrival(solver, low, high)
    if subject == "Nd":
        return p_departure(solver, low, high)
    if subject == "N" or (high is not None and high < 0):
        return p_number(solver, low, high)
    # Nq = (N − m)⁺.
    require(solver, Assumption.PLAIN_SERVICE)
    if UNLIMITED_SERVERS in solver.queue.features:
        return int(low <= 0)
    m = solver.servers
    return p_number(solver, m + low if low > 0 else 0, None if high is None else m + high)


def _count_given_wait(solver: AnySolver, low: int, high: int | None) -> Value:
    given_wait(solver, 1)
    m, capacity = solver.servers, solver.queue.capacity
    last = None if capacity is None else capacity - 1
    if high is None or (last is not None and high > last):
        high = last
    if low <= m and high == last:
        return 1
    return over(p_arrival(solver, max(low, m), high), p_arrival(solver, m, last))


def _wait(solver: AnySolver) -> WaitLaw:
    return cast(WaitLaw, offered(solver, WaitLaw))


def _stay(solver: AnySolver) -> SojournLaw:
    return cast(SojournLaw, offered(solver, SojournLaw))


def _tail(solver: AnySolver, subject: str, t: Fraction) -> Value:
    return _wait(solver).wait_tail(t) if subject == "Wq" else _stay(solver).sojourn_tail(t)


def _cdf(solver: AnySolver, subject: str, t: Fraction) -> Value:
    if subject == "Wq":
        return _wait(solver).wait_cdf(t)
    if holds(solver, Assumption.STEADY_STATE | Assumption.FIXED_RATES | Assumption.NO_ABANDONMENT):
        # No stay is shorter than the shortest service.
        service, scaled = solver.queue.service, t * solver.queue.service_rate
        if scaled < service.shortest or (scaled == service.shortest and is_zero(service.cdf(scaled))):
            return 0
    return _stay(solver).sojourn_cdf(t)


def _service_level(solver: AnySolver, t: Fraction) -> Value:
    """Where some give up, only the solver can tell those served from the rest."""
    if hasattr(solver, "service_level") and not holds(solver, Assumption.NO_ABANDONMENT):
        return cast(Value, solver.service_level(t))
    law = _wait(solver)
    require(solver, Assumption.NO_ABANDONMENT)
    return times(quantity(solver, "p_join"), law.wait_cdf(t))


def _time_percentile(solver: AnySolver, subject: str, share: Fraction) -> Value:
    own = _wait(solver).wait_quantile(share) if subject == "Wq" else _stay(solver).sojourn_quantile(share)
    if own is not None:
        return own
    is_served = holds(solver, Assumption.FIXED_RATES | Assumption.NO_ABANDONMENT)
    if subject == "W" and is_served and solver.queue.service.is_constant:
        return add(_time_percentile(solver, "Wq", share), 1 / solver.queue.service_rate)
    sides = [partial(side, solver, subject) for side in (_tail, _cdf)]
    return remembered_quantile(solver.memo, subject, sides, share, partial(_typical_time, solver, subject))


def _typical_time(solver: AnySolver, subject: str) -> Decimal:
    is_idle = subject == "Wq" and is_zero(quantity(solver, "p_wait"))
    mean = midpoint(0 if is_idle else quantity(solver, "W" if subject == "W" else "Wq_given_wait"))
    return (
        mean if mean.is_finite() and mean > 0 else dec(1 / getattr(solver.queue, "service_rate", Fraction(1)))
    )


def _time_chance(solver: AnySolver, measure: Measure) -> Value:
    subject, relation, t = measure.subject, measure.relation, measure.point
    if relation in ("<=", ">"):
        return (_tail if relation == ">" else _cdf)(solver, subject, t)
    if hasattr(solver, "time_atom"):
        own: Value = solver.time_atom(subject, t)
        if relation == "=":
            return own
        return (
            add(_tail(solver, subject, t), own)
            if relation == ">="
            else minus(_cdf(solver, subject, t), own)
            if t
            else 0
        )
    # An atom needs a customer who does not wait: at 0 for Wq, at an atom of the service time for W.
    require(solver, Assumption.OWN_SERVICE)
    share: Value = int(t == 0)
    is_first = t == 0
    if subject == "W":
        require(solver, Assumption.FIXED_RATES)
        service, scaled = solver.queue.service, t * solver.queue.service_rate
        share, is_first = service.atom(scaled), is_first or scaled == service.shortest
        if relation == "=" and t and service.is_opaque:
            lacks("a transform does not show its atoms. Ask for a range, with < or >.")
    if is_zero(share):
        whole = (_cdf if relation == "<" else _tail)(solver, subject, t)
        return 0 if relation == "=" else whole
    atom = times(share, _cdf(solver, "Wq", Fraction(0)))
    if relation == "=":
        return atom
    if relation == ">=":
        return 1 if is_first else add(_tail(solver, subject, t), atom)
    return 0 if is_first else minus(_cdf(solver, subject, t), atom)


def _density_given_wait(solver: AnySolver, measure: Measure, density: Value) -> Value:
    """Those who do not wait stay for just a service."""
    given_wait(solver, 1)
    if measure.subject == "W":
        require(solver, Assumption.FIXED_RATES | Assumption.OWN_SERVICE)
        service, rate = solver.queue.service, solver.queue.service_rate
        scaled = measure.point * rate
        if (
            scaled <= service.shortest
            and not solver.queue.features & {PATIENCE}
            and is_zero(service.atom(scaled))
        ):
            return 0
        prompt = times(_cdf(solver, "Wq", Fraction(0)), times(rate, service.density(scaled)))
        density = density if is_zero(prompt) else minus(density, prompt)
    return given_wait(solver, density)


def _time_given_wait(solver: AnySolver, measure: Measure) -> Value:
    """Among those who wait neither time has an atom, unless the solver knows better."""
    t = measure.point
    if measure.subject == "W":
        require(solver, Assumption.FIXED_RATES | Assumption.OWN_SERVICE)
    given_wait(solver, 1)
    tail: Value
    if measure.subject == "Wq":
        tail = given_wait(solver, _tail(solver, "Wq", t)) if t else 1
    elif (scaled := t * solver.queue.service_rate) <= (service := solver.queue.service).shortest:
        tail = 1
    else:
        prompt = times(_cdf(solver, "Wq", Fraction(0)), service.survival(scaled))
        tail = given_wait(solver, minus(_tail(solver, "W", t), prompt))
    atom: Value = 0
    if t and measure.relation not in ("<=", ">") and hasattr(solver, "time_atom"):
        atom = solver.time_atom(measure.subject, t)
        if measure.subject == "W" and not is_zero(atom):
            solver.beyond_method()
        atom = given_wait(solver, atom)
    tail = add(tail, atom)
    return atom if measure.relation == "=" else tail if ">" in measure.relation else minus(1, tail)
