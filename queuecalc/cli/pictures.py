"""--explain and the charts, which few calls need."""

import sys
from functools import partial

from queuecalc.cli.common import Given
from queuecalc.cli.terminal import Commentary, width
from queuecalc.errors import Note, QueueError
from queuecalc.lazy import load
from queuecalc.model.features import LOG, NETWORK
from queuecalc.output import explain
from queuecalc.output.plot_file import save
from queuecalc.output.words import encodable
from queuecalc.planning.charts import queue_charts
from queuecalc.planning.report import Chart, Report


def write_working(report: Report, form: str, is_alone: bool) -> None:
    stream = sys.stderr if form == "csv" else sys.stdout
    spell = partial(encodable, encoding=stream.encoding or "ascii")
    text = explain.as_markdown(report) if form == "markdown" else explain.as_text(report, width(), spell)
    stream.write("\n" * (not is_alone) + text)


def draw_queue(report: Report, form: str, options: Given, commentary: Commentary) -> None:
    assert report.scenario is not None
    features = report.scenario.queue.features
    draw = load("planning.network_charts:network_charts") if NETWORK in features else queue_charts
    charts = list(
        load("output.time_charts:TimeCharts")().of_whole(report) if LOG in features else draw(report)
    )
    left_out = (chart for chart in charts if isinstance(chart, QueueError))
    report.notes += [Note("no_chart", f"One chart is left out: {error}") for error in left_out]
    draw_charts([chart for chart in charts if isinstance(chart, Chart)], form, options, commentary)


def draw_charts(charts: list[Chart], form: str, options: Given, commentary: Commentary) -> None:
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
