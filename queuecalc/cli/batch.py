"""`queuecalc batch`."""

import sys

from queuecalc.cli.common import Given, check_chain, emit, format_of, request_of, single, singles
from queuecalc.cli.terminal import Commentary
from queuecalc.errors import InvalidInput
from queuecalc.files.records import read_records
from queuecalc.lazy import load
from queuecalc.output.writer import Layout, make_writer
from queuecalc.parsing.options import NESTED, QUEUE_OPTIONS, UNIT_OPTIONS
from queuecalc.planning.batch import Batch


def run_batch(argument: str | None, options: Given, commentary: Commentary) -> int:
    path = argument or "-"
    if path == "-" and (sys.stdin is None or sys.stdin.isatty()):
        raise InvalidInput("batch reads a file, or rows piped to it. Give a file: queuecalc batch rows.csv")
    form, layout = format_of(options, "json"), Layout(None)
    request = request_of(options, form, may_simulate=True)
    check_chain(request, form, layout)
    batch = Batch(
        singles(options, ("model", *(name for name in QUEUE_OPTIONS if name not in NESTED), *UNIT_OPTIONS)),
        {name: texts for name, texts in options.items() if name in NESTED},
        options.get("keep", ()),
        options.get("read", ()),
        request,
        single(options, "clock"),
        single(options, "carry_over"),
    )
    reports = batch.reports(
        read_records(path, single(options, "encoding"), single(options, "sheet")), commentary.notes
    )
    if (path_of_chart := single(options, "plot_file")) is not None:
        load("output.plot_file:check_destination")(path_of_chart)
    charts = load("output.sweep_charts:RowCharts")() if options.keys() & {"plot", "plot_file"} else None
    reports = charts.watching(reports) if charts else reports
    code = emit(
        reports,
        make_writer(form, sys.stdout, layout),
        commentary,
        lambda report: report.exit_code,
        flush=True,
    )
    if charts:
        load("cli.pictures:draw_charts")(list(charts.charts.values()), form, options, commentary)
    return code
