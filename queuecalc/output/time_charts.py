"""What --plot shows for a replay: the load and the waits over time."""

from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction
from typing import cast

from queuecalc.arithmetic.text import brief
from queuecalc.errors import InvalidInput, Unavailable
from queuecalc.model.log import Log
from queuecalc.model.measures import Measure, plain
from queuecalc.output.sweep_charts import TOO_MANY_LINES, with_unit
from queuecalc.output.words import in_unit, spoken_unit, swept_words
from queuecalc.planning.charts import MAX_LINES, is_drawable, marked
from queuecalc.planning.report import Chart, Report
from queuecalc.planning.windows import solved_in_parts
from queuecalc.solvers.solution import Solution

_POINTS, _DIGITS = 60, 3
_LOAD, _WAITS = (
    plain("offered_load"),
    (plain("Wq"), Measure("Wq_p99", "percentile", "Wq", "", Fraction(99, 100))),
)


class TimeCharts:
    """A point for each window, at its opening, and a line for each scenario."""

    def __init__(self) -> None:
        self.charts: dict[str, Chart] = {}

    def add(self, report: Report) -> None:
        if report.solution and not report.error:
            self.add_window(report, report.solution)

    def add_window(self, report: Report, solution: Solution) -> None:
        assert report.scenario is not None
        log, clock = cast(Log, solution.queue), report.scenario.clock
        unit = spoken_unit(Decimal(brief(log.span / 3)), 1, clock) if not report.swept else clock.unit
        x = float(in_unit(Decimal(brief(log.period[0], 17)), 1, clock, unit, 17))
        swept = [f"{name} {text}" for name, text in swept_words(report).items()]
        checks = [verdict.check for verdict in report.verdicts]

        def plot(title: str, y_label: str, name: str, measure: Measure) -> None:
            """A window that lacks the measure, as when everybody is turned away, has no point."""
            try:
                y = float(solution.bounds(measure, _DIGITS).value)
            except Unavailable:
                return
            x_label = with_unit("time since the first arrival", unit, 1)
            chart = self.charts.get(title) or Chart(title, x_label, y_label, {})
            label = ", ".join(filter(None, [name, *swept]))
            if label not in chart.lines and len(chart.lines) == MAX_LINES:
                raise InvalidInput(TOO_MANY_LINES)
            if is_drawable(x, y):
                chart.lines.setdefault(label, []).append((x, y))
            for check in checks:
                if check.measure == measure:
                    chart = chart.bounded(check)
            self.charts[title] = marked(chart, solution.method(measure))

        plot("Load over time", "servers", "offered load", _LOAD)
        if not swept:
            plot("Load over time", "servers", "servers", plain("servers"))
        waits = _WAITS[:1] if swept else _WAITS
        for measure in waits:
            plot("Waits over time", with_unit("wait", clock.unit, 1), measure.key, measure)
        asked = [result.measure for result in report.results.values() if report.request.get]
        for measure in dict.fromkeys((*asked, *(check.measure for check in checks))):
            if measure not in (_LOAD, *waits) and measure.subject not in ("from", report.request.find):
                y_label = with_unit(measure.key, clock.unit, measure.dimension)
                plot(f"{measure.key} over time", y_label, "", measure)


def whole_log_charts(report: Report) -> Iterable[Chart]:
    """The charts for a report on a whole log, in windows of their own."""
    plotter = TimeCharts()
    for solution in solved_in_parts(report, _POINTS):
        plotter.add_window(report, solution)
    return plotter.charts.values()
