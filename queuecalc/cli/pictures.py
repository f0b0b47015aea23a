"""--explain and the charts, which few calls need."""

import re
import sys
from collections.abc import Iterable
from fractions import Fraction
from functools import partial

from queuecalc.arithmetic.quantities import UNIT_NAMES
from queuecalc.cli.common import Given
from queuecalc.cli.terminal import Commentary, width
from queuecalc.errors import Note, QueueError
from queuecalc.lazy import load
from queuecalc.model.features import LOG, NETWORK
from queuecalc.output import explain
from queuecalc.output.plot_file import save
from queuecalc.output.words import encodable
from queuecalc.parsing.units import Clock
from queuecalc.planning.answer import answer
from queuecalc.planning.charts import queue_charts
from queuecalc.planning.report import Chart, Report
from queuecalc.planning.sweep import Sweep


def _in_spoken_unit(report: Report, sweep: Sweep, options: Given) -> Report:
    """The report again in the unit of a typed rate or a long service, where seconds are just the default."""
    assert report.scenario is not None
    rate, request = report.scenario.values.get("service_rate"), sweep.request
    measures = [*(r.measure for r in report.results.values()), *(v.check.measure for v in report.verdicts)]
    # The numbers in an expression are in the output's unit.
    if report.scenario.clock != Clock(None, "s") or request.objective or any(m.node for m in measures):
        return report
    typed = (
        re.search(r"([a-z]+)\s*$", text)
        for name in ("service_rate", "arrival_rate")
        for text in options.get(name, ())
    )
    unit = next((UNIT_NAMES[word[1]] for word in typed if word and word[1] in UNIT_NAMES), "s")
    if unit == "s" and isinstance(rate, Fraction) and rate * 60 <= 1:
        unit = "h" if rate * 3600 <= 1 else "min"
    if unit == "s" or report.method == "simulation":
        return report
    settings = sweep.fixed | {"output_unit": unit}
    again = answer(sweep.command, settings, request._replace(simulate=False))
    return report if again.error else again


def write_working(report: Report, sweep: Sweep, options: Given, form: str, is_alone: bool) -> None:
    report = _in_spoken_unit(report, sweep, options)
    stream = sys.stderr if form == "csv" else sys.stdout
    spell = partial(encodable, encoding=stream.encoding or "ascii")
    text = explain.as_markdown(report) if form == "markdown" else explain.as_text(report, width(), spell)
    stream.write("\n" * (not is_alone) + text)


def draw_queue(report: Report, form: str, options: Given, commentary: Commentary) -> None:
    assert report.scenario is not None
    features = report.scenario.queue.features
    draw = load("planning.network_charts:network_charts") if NETWORK in features else queue_charts
    charts = list((load("output.time_charts:whole_log_charts") if LOG in features else draw)(report))
    left_out = (chart for chart in charts if isinstance(chart, QueueError))
    report.notes += [Note("no_chart", f"One chart is left out: {error}") for error in left_out]
    draw_charts([chart for chart in charts if isinstance(chart, Chart)], form, options, commentary)


def draw_charts(charts: Iterable[Chart], form: str, options: Given, commentary: Commentary) -> None:
    charts = [chart for chart in charts if chart.lines]
    if not charts:
        commentary.notes([Note("no_chart", "There is nothing to draw.")])
        return
    if "plot" in options:
        sys.stdout.flush()
        draw = load("output.plot_terminal:draw")
        for chart in charts:
            draw(chart, sys.stdout if form in ("table", "bare") else sys.stderr, min(width(), 120))
    if "plot_file" in options:
        save(charts, options["plot_file"][0])
