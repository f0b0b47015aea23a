"""Verdicts that no rounding decides."""

from collections.abc import Callable
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction
from time import monotonic

from queuecalc.arithmetic.precision import Figure, context, estimated, time_limit
from queuecalc.arithmetic.text import exact
from queuecalc.errors import InvalidInput, NumericalFailure, Unavailable, quoted
from queuecalc.model.measures import Measure, plain
from queuecalc.model.queue import Queue
from queuecalc.parsing.measures import Check
from queuecalc.planning.report import Verdict
from queuecalc.simulation.intervals import Simulation
from queuecalc.solvers.solution import APPROXIMATE_DIGITS, Solution

# Agreement with the bound to this many digits past those asked is equality.
EQUALITY_DIGITS = 30
_OPPOSITE = {"<": ">=", "<=": ">", ">": "<=", ">=": "<"}
_HOLDS = {"<": (-1,), "<=": (-1, 0), ">": (1,), ">=": (0, 1)}


def distance(figure: Figure, bound: Fraction, digits: int) -> Decimal:
    """The figure minus the bound."""
    wide = context(digits + EQUALITY_DIGITS + 20)
    return wide.subtract(figure.value, wide.divide(Decimal(bound.numerator), bound.denominator))


def _known_side(solution: Solution, measure: Measure, bound: Fraction) -> int:
    """-1 or 1 if a measure is off the best that it can be, by however little; otherwise 0."""
    queue, side, rest = solution.queue, -1, []
    if bound == 1 and measure.kind == "service_level":
        rest = [
            measure._replace(kind="chance", subject="Wq", relation=">"),
            *(plain(name).within(*measure.scope) for name in ("p_block", "p_abandon")),
        ]
    elif bound == 1 and measure.relation in _OPPOSITE:
        rest = [measure._replace(relation=_OPPOSITE[measure.relation])]
    elif (
        measure.kind == "plain" and measure.subject == "W" and isinstance(queue, Queue) and not queue.classes
    ):
        is_service_time = bound * queue.service_rate == 1 and not queue.patience
        side, rest = 1, [measure._replace(subject="Wq")] * is_service_time
    for part in rest:
        with suppress(Unavailable, NumericalFailure):
            figure = solution.bounds(part, 3)
            if figure.value > figure.error:
                return side
    return 0


def _holds(
    solution: Solution, check: Check, figure: Figure, limit: tuple[str, Fraction], digits: int
) -> bool | None:
    relation, bound = limit
    gap = distance(figure, bound, digits)
    is_near = gap.is_finite() and gap.copy_abs() <= context(5).multiply(figure.error, 2)
    if is_near and (side := _known_side(solution, check.measure, bound)):
        return side in _HOLDS[relation]
    if is_near and figure.digits >= digits:
        figure = solution.bounds(check.measure, digits + EQUALITY_DIGITS + 2)
        gap = distance(figure, bound, digits)
        tie = context(5).scaleb(figure.value.copy_abs(), -digits - EQUALITY_DIGITS)
        if gap.copy_abs() <= tie and figure.error <= tie:
            return 0 in _HOLDS[relation]
    if gap.is_finite() and figure.error and gap.copy_abs() <= figure.error:
        return None
    return int(gap > 0) - int(gap < 0) in _HOLDS[relation]


def judge(solution: Solution, check: Check, digits: int) -> Verdict:
    """Whether a check holds."""
    bound = sum(bound for _, bound in check.limits) / len(check.limits)
    if check.measure.subject == "rho" and bound > 1 and solution.queue.needs_spare_capacity:
        mend = f"Did you mean {exact(Fraction(bound))}%?" if bound <= 100 else "Lower it."
        raise InvalidInput(
            f"rho is below 1 in a stable queue, so {quoted(check.text)} decides nothing. {mend}"
        )
    figure, method = solution.bounds(check.measure, digits), solution.method(check.measure)
    outcomes = [_holds(solution, check, figure, limit, digits) for limit in check.limits]
    if method == "approximation":
        figure = figure._replace(digits=min(digits, APPROXIMATE_DIGITS))
    ok = False if False in outcomes else None if None in outcomes else True
    # A run that has missed the rare long services gives too low a mean, and too narrow an interval.
    is_heavy = method == "simulation" and any(note.code == "heavy_tail" for note in solution.notes())
    if (
        ok
        and is_heavy
        and (check.measure.node or (check.measure.kind == "plain" and check.measure.dimension == 1))
    ):
        return Verdict(check, figure, None, method)
    if ok is None and solution.refine(check.measure, is_for_verdict=True):
        with suppress(NumericalFailure):
            return judge(solution, check, digits)
    return Verdict(check, figure, ok, method)


def judge_interval(check: Check, low: float, high: float) -> bool | None:
    """A check on an estimate is decided only when the bound lies outside its interval."""
    outcomes = {
        (end > bound) - (end < bound) in _HOLDS[relation]
        for end in (low, high)
        for relation, bound in check.limits
    }
    is_below = any(high < bound for relation, bound in check.limits if ">" in relation)
    is_above = any(low > bound for relation, bound in check.limits if "<" in relation)
    return True if outcomes == {True} else False if is_below or is_above else None


def settle(verdict: Verdict, simulate: Callable[[list[Measure], int], Simulation], customers: int) -> Verdict:
    """An undecided verdict, by a simulation that is lengthened for as long as the time limit allows."""
    check, deadline = verdict.check, monotonic() + time_limit()
    while True:
        begun, run = monotonic(), simulate([check.measure], customers)
        codes, interval = {note.code for note in run.notes}, run.intervals.get(check.measure.key)
        if "heavy_tail" in codes or not (interval or "too_rare" in codes):
            return verdict
        if interval and "short_run" not in codes:
            ok = judge_interval(check, interval.low, interval.high)
            verdict = Verdict(check, estimated(*interval.ball()), ok, "simulation")
        customers *= 4
        if verdict.ok is not None or 5 * monotonic() - 4 * begun > deadline or customers > 10**10:
            return verdict
