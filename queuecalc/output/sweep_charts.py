"""What --plot shows for a sweep."""

from fractions import Fraction

from queuecalc.arithmetic.text import brief
from queuecalc.errors import InvalidInput
from queuecalc.model.network import Network
from queuecalc.output.words import swept_words, unit_label
from queuecalc.parsing.options import option_dimension
from queuecalc.planning.charts import MAX_LINES, is_drawable, marked
from queuecalc.planning.network_charts import bound_on
from queuecalc.planning.report import Chart, Report, Result

TOO_MANY_LINES = f"the chart would have more than {MAX_LINES} lines. Sweep fewer values."
_BOUNDED = ("throughput", "W")


class SweepCharts:
    """Each measure against the numeric option with most values, with a line for each value of the others."""

    def __init__(self, sizes: dict[str, int], total: int) -> None:
        """`sizes` count the values of each numeric option swept, and `total` all the scenarios."""
        if not sizes:
            raise InvalidInput("to plot a sweep, sweep a number too, such as -l 0.1..0.9:0.1.")
        self.axis = max(reversed(sizes), key=lambda name: sizes[name])
        if total > MAX_LINES * sizes[self.axis]:
            raise InvalidInput(TOO_MANY_LINES)
        self.charts: dict[str, Chart] = {}
        self._asymptotes: dict[str, dict[str, list[tuple[float, float]]]] = {}

    def _place(self, report: Report) -> str | int | Fraction:
        return report.swept[self.axis]

    def add(self, report: Report) -> None:
        if report.error or report.scenario is None:
            return
        label = ", ".join(f"{name} {text}" for name, text in swept_words(report).items() if name != self.axis)
        checked = {v.check.measure.key: Result(v.check.measure, v.figure, v.method) for v in report.verdicts}
        results, model = list(report.results.values()), report.scenario.queue
        if not report.request.get:
            usual = report.found or report.results.get("Wq") or report.results["L"]
            results = list(checked.values()) if checked and not report.found else [usual]
            if isinstance(model, Network) and not (checked or report.found):
                results = [report.results[name] for name in _BOUNDED]
        place = self._place(report)
        x = float(brief(Fraction(place), 17))
        for measure, figure, method in results:
            key, y = measure.key, float(figure.value)
            chart = self.charts.get(key) or Chart(
                f"{key} against {self.axis.replace('_', ' ')}",
                with_unit(self.axis, report.unit, option_dimension(self.axis)),
                with_unit(key, report.unit, measure.dimension),
                {},
                is_stepped=isinstance(place, int) and self.axis in report.swept,
            )
            for check, *_ in report.verdicts:
                if check.measure[1:] == measure[1:]:
                    chart = chart.bounded(check)
            if key in _BOUNDED and isinstance(model, Network) and len(model.class_names) < 2:
                lines = self._asymptotes.setdefault(key, {})
                if (bound := bound_on(key, model, model.chains[0])) and is_drawable(x, bound):
                    lines.setdefault(label, []).append((x, bound))
                chart = chart._replace(asymptotes=(*lines.values(),))
            if is_drawable(x, y):
                chart.lines.setdefault(label, []).append((x, y))
            self.charts[key] = marked(chart, method)


class RowCharts(SweepCharts):
    """Each measure along the rows of a batch."""

    def __init__(self) -> None:
        self.axis, self.charts, self._asymptotes, self._row = "row", {}, {}, 0

    def add(self, report: Report) -> None:
        self._row += 1
        super().add(report)

    def _place(self, report: Report) -> int:
        return self._row


def with_unit(name: str, unit: str | None, dimension: int) -> str:
    label = unit_label(unit or "time unit", dimension)
    return f"{name} ({label.replace('/', 'per ')})" if label else name
