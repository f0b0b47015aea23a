"""`queuecalc batch`."""

import sys

from queuecalc.cli.common import (
    Given,
    check_output,
    emit,
    format_of,
    request_of,
    single,
    singles,
    wants_charts,
)
from queuecalc.cli.terminal import Commentary
from queuecalc.errors import InvalidInput
from queuecalc.files.records import read_records
from queuecalc.lazy import load
from queuecalc.output.writer import Layout
from queuecalc.parsing.options import NESTED, QUEUE_OPTIONS, UNIT_OPTIONS
from queuecalc.planning.batch import Batch


def run_batch(argument: str | None, options: Given, commentary: Commentary) -> int:
    path = argument or "-"
    if path == "-" and (sys.stdin is None or sys.stdin.isatty()):
        raise InvalidInput("batch reads a file, or rows piped to it. Give a file: queuecalc batch rows.csv")
    form, layout = format_of(options, "json"), Layout(None)
    request = request_of(options, form, may_simulate=True)
    check_output(request, form, layout, options)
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
    charts = load("output.sweep_charts:RowCharts")() if wants_charts(options) else None
    return emit(reports, form, layout, options, commentary, charts, lambda report: report.exit_code)
