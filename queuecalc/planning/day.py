"""--carry-over: the backlog that passes from row to row, and the summary of the whole day."""

from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction
from typing import Any, cast

from queuecalc.arithmetic.floats import np
from queuecalc.arithmetic.precision import Budget, context, dec, sure_digits, working
from queuecalc.arithmetic.quantities import parse_time
from queuecalc.arithmetic.real import ZERO
from queuecalc.arithmetic.text import brief, unit_suffix
from queuecalc.errors import Caution, InvalidInput, Note, NumericalFailure, PastLimit, QueueError, located
from queuecalc.markov.interval import Backlog
from queuecalc.model.features import CAPACITY, PATIENCE
from queuecalc.model.measures import Measure, plain
from queuecalc.model.queue import Queue
from queuecalc.parsing.options import read
from queuecalc.planning.report import Report
from queuecalc.solvers.solution import Solution

_DIGITS = 6
_OF_ALL, _OF_JOINING = ("p_block", "p_abandon"), ("W", "Wq", "p_wait")


def _weighed_by(measure: Measure) -> tuple[str, ...] | None:
    """The shares to take out of the arrivals to weigh a measure; None if it cannot be averaged so."""
    if measure.given_wait or measure.found is not None or measure.kind in ("percentile", "pdf"):
        return None
    if measure.kind == "service_level" or measure.subject in _OF_ALL:
        return ()
    if measure.subject in ("asa", "Wq_served"):
        return _OF_ALL
    return ("p_block",) if measure.subject in _OF_JOINING else None


class Day:
    """Memory does not grow with the rows."""

    def __init__(self, length: str, start: str | None) -> None:
        with located("--carry-over: "):
            if parse_time(length).value <= 0:
                raise InvalidInput("it must be above 0.")
        present = cast(int, read("start", start or "0"))
        if present > 10**6:
            raise PastLimit("with --carry-over, --start is limited to 1,000,000.")
        self.length, self.backlog = length, Backlog(present, np.ones(1), top=present) if present else None
        self._rows, self._arrivals, self._is_whole = 0, Fraction(0), True
        # By measure and unit: the weighted sum, the weights, and the weighted errors.
        self._sums: dict[tuple[str, str], tuple[Decimal, Decimal, Decimal]] = {}

    def _mean_backlog(self) -> float:
        return (
            self.backlog.first + float(self.backlog.p @ np.arange(len(self.backlog.p))) if self.backlog else 0
        )

    def follow(self, report: Report) -> None:
        """Take over what a row leaves."""
        solution, left = report.solution, self._mean_backlog()
        self.backlog = None
        if solution and (not report.error or isinstance(report.error, NumericalFailure)):
            try:
                self._carry(report, solution, left)
                return
            except QueueError as error:
                # What the row was asked may not have needed the interval solved.
                report.error, report.results, report.verdicts = error, {}, []
        self.backlog, self._is_whole = None, False
        text = f"Line {report.line} has no answer, which ends the carrying: the next row starts empty."
        report.notes.append(Caution("carry_ended", text))

    def _carry(self, report: Report, solution: Solution, left: float) -> None:
        queue = cast(Queue, solution.queue)
        if queue.interval:
            self.backlog = Budget.run(cast(Any, solution.solver).backlog)
            with working(20):
                self._add(report, solution, queue.arrival_rate * queue.interval.length)
        elif left >= 0.005:
            text = f"Line {report.line} is closed. Those present, {left:.3g} on average, are taken as served."
            report.notes.append(Note("closed_interval", text))
        self._rows += 1

    def _add(self, report: Report, solution: Solution, arrivals: Fraction) -> None:
        def share(name: str) -> Decimal:
            feature = {"p_block": CAPACITY, "p_abandon": PATIENCE}[name]
            return solution.bounds(plain(name), _DIGITS).value if feature in solution.queue.features else ZERO

        self._arrivals += arrivals
        known = {r.measure: r.figure for r in report.results.values()} | {
            v.check.measure: v.figure for v in report.verdicts
        }
        for measure in {m.key: m for m in (*known, plain("Wq"))}.values():
            if arrivals and (lost := _weighed_by(measure)) is not None:
                weight = dec(arrivals) * (1 - sum(map(share, lost)))
                value, error, *_ = known.get(measure) or solution.bounds(measure, _DIGITS)
                key = measure.key, unit_suffix(report.unit, measure.dimension)
                total, weights, errors = self._sums.get(key, (ZERO, ZERO, ZERO))
                self._sums[key] = total + weight * value, weights + weight, errors + weight * error

    def _figures(self) -> Iterator[str]:
        for (key, unit), (total, weights, errors) in self._sums.items():
            if digits := min(_DIGITS, sure_digits(total, errors)):
                yield f"{key} {brief(context(20).divide(total, weights), digits)}{unit}"

    def summary(self) -> Note:
        if not self._rows:
            return Note("whole_day", "No interval has an answer, so there is no summary.")
        rows = f"{self._rows:,} intervals" + " with an answer" * (not self._is_whole)
        figures = f", weighted by arrivals: {', '.join(self._figures())}" if self._sums else ""
        left = f"{self._mean_backlog():.3g} are left at the end, on average."
        return Note(
            "whole_day", f"The whole day, {rows} and {brief(self._arrivals)} arrivals{figures}. {left}"
        )
