"""--simulate: estimates beside a report's figures, and verdicts where an approximation has none."""

from collections.abc import Iterator
from contextlib import suppress
from typing import cast

from queuecalc.arithmetic.precision import Value, working
from queuecalc.arithmetic.values import ball
from queuecalc.errors import Note, Unavailable
from queuecalc.expressions.of_values import value_of
from queuecalc.lazy import load
from queuecalc.model.base import Model
from queuecalc.model.measures import INPUTS, Measure
from queuecalc.planning.checks import judge_interval, settle
from queuecalc.planning.report import Report
from queuecalc.simulation.intervals import Interval, Simulation
from queuecalc.simulation.run import check_run
from queuecalc.simulation.tally import as_observed
from queuecalc.solvers.evaluate import evaluate
from queuecalc.solvers.methods import SIMULATE, choose
from queuecalc.solvers.solution import Solution


def _observable(measure: Measure, queue: Model) -> Iterator[Measure]:
    """What the simulator must watch for a measure. It follows nobody from a given state."""
    if measure.found is not None:
        return
    if measure.node:
        yield from (part for term in measure.terms for part in _observable(term, queue))
    elif measure.subject not in INPUTS:
        yield as_observed(queue, measure)


def _combined(measure: Measure, solution: Solution, intervals: dict[str, Interval]) -> Value:
    """An expression over the ranges of its terms, which is wider than its own 95% interval would be."""
    if measure.node:
        return value_of(measure.node, [_combined(term, solution, intervals) for term in measure.terms])
    if measure.subject in INPUTS:
        return evaluate(solution.solver, measure)
    return intervals[measure.key].ball()


def check_simulation(report: Report) -> None:
    """Refuse what `add_simulation` would, before any time is spent on the exact figures."""
    assert report.scenario is not None and report.solution is not None
    request, queue = report.request, report.scenario.queue
    check_run(queue, request.customers)
    if report.solution.solver.method != "simulation" and (check := choose(SIMULATE, queue).check):
        load(check)(queue, request.customers, request.seed)


def add_simulation(report: Report) -> None:
    assert report.scenario is not None and report.solution is not None
    request, queue = report.request, report.scenario.queue
    asked = [result.measure for result in report.results.values()]
    rough = [verdict.check.measure for verdict in report.verdicts if verdict.method == "approximation"]
    watched = {part.key: part for measure in (*asked, *rough) for part in _observable(measure, queue)}
    simulate = load(choose(SIMULATE, queue).path)
    report.simulation = simulation = simulate(queue, list(watched.values()), request.customers, request.seed)
    report.notes += [note for note in simulation.notes if note not in report.notes]
    for measure in (measure for measure in asked if measure.node):
        with suppress(KeyError, Unavailable), working(20):
            value, error = ball(_combined(measure, report.solution, simulation.intervals))
            simulation.intervals[measure.key] = Interval(*map(float, (value, value - error, value + error)))
    for place, verdict in enumerate(report.verdicts):
        seen = (
            simulation.intervals.get(verdict.check.measure.key) if verdict.method == "approximation" else None
        )
        # An approximation's verdict does not stand against a run that says the opposite.
        if seen and judge_interval(verdict.check, seen.low, seen.high) not in (None, verdict.ok):
            report.verdicts[place] = verdict._replace(ok=None)
    for key in watched.keys() - report.results.keys():
        simulation.intervals.pop(key, None)
    unseen = [m.key for m in asked if m.key not in simulation.intervals and m.subject not in INPUTS]
    if unseen and request.get and not simulation.notes:
        report.notes.append(Note("not_simulated", f"The simulator does not estimate {', '.join(unseen)}."))

    def again(measures: list[Measure], customers: int) -> Simulation:
        run = cast(Simulation, simulate(queue, measures, customers, request.seed))
        # The interval that is shown must be the one that decided the check.
        simulation.intervals.update(run.intervals)
        return run

    for place, verdict in enumerate(report.verdicts):
        if verdict.ok is None and verdict.method == "approximation":
            report.verdicts[place] = settle(verdict, again, simulation.customers)
