"""Carrying out an invocation: from its options to reports, and from reports to the streams."""

import re
import sys
from fractions import Fraction
from typing import cast

from queuecalc.arithmetic.quantities import UNIT_NAMES
from queuecalc.cli.common import Given, check_chain, emit, format_of, request_of, single, singles
from queuecalc.cli.options import TOOL_OPTIONS
from queuecalc.cli.scan import Invocation
from queuecalc.cli.terminal import Commentary, with_progress
from queuecalc.errors import InvalidInput
from queuecalc.lazy import load
from queuecalc.model.features import LOG
from queuecalc.output.writer import Layout, make_writer
from queuecalc.parsing.commands import find_command
from queuecalc.parsing.options import NESTED, QUEUE_OPTIONS, UNIT_OPTIONS, kind_of_option, parse_target
from queuecalc.parsing.specs import forget_files
from queuecalc.parsing.units import Clock
from queuecalc.planning.answer import answer, check_request
from queuecalc.planning.report import Report
from queuecalc.planning.sweep import Sweep

# With one of these, an answer may be simulated without --simulate.
_MAY_SIMULATE = {"class", "station", "discipline", "patience", "patience_law", "group_size", "capacity"}
_MAY_SIMULATE |= {"setup", "setup_time", "vacation", "vacation_time", "arrival"}


def run(invocation: Invocation) -> int:
    """The exit code."""
    command, argument, options = invocation
    commentary = Commentary(options)
    if (name := command.lower()) not in TOOL_OPTIONS:
        options = _flattened(
            options | {"file": [argument, *options.get("file", ())]} if argument else options
        )
    if (clock := single(options, "clock")) is not None:
        spelt = load("parsing.clock_times:in_three_parts")
        options = {name: [spelt(name, text, clock) for text in texts] for name, texts in options.items()}
    forget_files([argument or "", *(text for texts in options.values() for text in texts)])
    if name in TOOL_OPTIONS:
        return commentary.exit_code(load(f"cli.{name}:run_{name}")(argument, options, commentary))
    return commentary.exit_code(_model(command, options, commentary))


def _flattened(options: Given) -> Given:
    """The options with those of each class and station under dotted names."""
    if NESTED.isdisjoint(options):
        return options
    own = {name: texts for name, texts in options.items() if name in QUEUE_OPTIONS | UNIT_OPTIONS}
    target = None if (find := single(options, "find")) is None else parse_target(find)
    rest = {name: texts for name, texts in options.items() if name not in own}
    return rest | cast(Given, load("parsing.parts:flattened")(own, target))


def _model(command: str, options: Given, commentary: Commentary) -> int:
    model, form = find_command(command), format_of(options, "table")
    queue_options = {
        name: values for name, values in options.items() if kind_of_option(name) or name in QUEUE_OPTIONS
    }
    request = request_of(options, form, LOG in model.declares or not _MAY_SIMULATE.isdisjoint(options))
    check_request(request)
    with commentary.showing_progress():
        sweep = Sweep(model, queue_options, singles(options, UNIT_OPTIONS), request)
    layout = Layout(sweep.size if sweep.axes or request.every else 0)
    check_chain(request, form, layout)
    if (path := single(options, "plot_file")) is not None:
        load("output.plot_file:check_destination")(path)
    return (_single_queue if layout.is_single else _sweep)(sweep, form, layout, options, commentary)


def _single_queue(sweep: Sweep, form: str, layout: Layout, options: Given, commentary: Commentary) -> int:
    for_people = form in ("table", "markdown")
    sweep.request = sweep.request._replace(
        percentiles=for_people and not sweep.request.explain, is_alone=True
    )
    with commentary.showing_progress():
        report = next(sweep.reports())
    # The working stands in for the default table; anything else that was asked for is printed as well.
    has_more = options.keys() & {"get", "states", "chain", "simulate"} or report.method == "simulation"
    is_replaced = sweep.request.explain and for_people and not has_more
    if not is_replaced and (not report.error or form == "json" or (form == "csv" and report.exit_code != 2)):
        writer = make_writer(form, sys.stdout, layout)
        writer.write(report)
        writer.close()
    if sweep.request.explain and not report.error and form != "json":
        load("cli.pictures:write_working")(_in_spoken_unit(report, sweep, options), form, is_replaced)
    if options.keys() & {"plot", "plot_file"} and not report.error:
        load("cli.pictures:draw_queue")(report, form, options, commentary)
    commentary.on(report)
    return report.exit_code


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


def _sweep(sweep: Sweep, form: str, layout: Layout, options: Given, commentary: Commentary) -> int:
    if sweep.request.explain and form != "json":
        raise InvalidInput(
            "--explain shows one queue at a time. Give each option one value, with no --every; or add --json."
        )
    reports, charts = sweep.reports(), None
    if not commentary.is_quiet:
        reports = with_progress(reports, sweep.size, form in ("json", "bare"))
    if options.keys() & {"plot", "plot_file"}:
        if sweep.request.every:
            charts = load("output.time_charts:TimeCharts")()
        else:
            charts = load("output.sweep_charts:SweepCharts")(sweep.numeric_sizes, sweep.size)
        reports = charts.watching(reports)
    code = emit(reports, make_writer(form, sys.stdout, layout), commentary, sweep.exit_code, flush=False)
    if charts:
        load("cli.pictures:draw_charts")(
            [chart for chart in charts.charts.values() if chart.lines], form, options, commentary
        )
    return code
