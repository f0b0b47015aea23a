"""Carrying out an invocation: from its options to reports, and from reports to the streams."""

import sys
from typing import cast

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
from queuecalc.cli.options import TOOL_OPTIONS
from queuecalc.cli.scan import Invocation
from queuecalc.cli.terminal import Commentary, with_progress
from queuecalc.errors import InvalidInput
from queuecalc.lazy import load
from queuecalc.model.commands import RATE_OPTIONS
from queuecalc.output.writer import Layout, make_writer
from queuecalc.parsing.commands import find_command
from queuecalc.parsing.options import NESTED, QUEUE_OPTIONS, UNIT_OPTIONS, kind_of_option, parse_target
from queuecalc.parsing.specs import forget_files
from queuecalc.planning.answer import check_request
from queuecalc.planning.sweep import Sweep

# With any other option, an answer may be simulated without --simulate.
_NEVER_SIMULATED = {*RATE_OPTIONS, "rho", "service", "servers", "fractional", "shrinkage", "population"}
_NEVER_SIMULATED |= {"birth", "death", "at", "start"}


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
    request = request_of(options, form, may_simulate=not _NEVER_SIMULATED.issuperset(queue_options))
    check_request(request)
    with commentary.showing_progress():
        sweep = Sweep(model, queue_options, singles(options, UNIT_OPTIONS), request)
    layout = Layout(sweep.size if sweep.axes or request.every else 0)
    check_output(request, form, layout, options)
    return (_single_queue if layout.is_single else _sweep)(sweep, form, layout, options, commentary)


def _single_queue(sweep: Sweep, form: str, layout: Layout, options: Given, commentary: Commentary) -> int:
    for_people = form in ("table", "markdown")
    sweep.request = sweep.request._replace(
        percentiles=for_people and not sweep.request.explain, is_alone=True
    )
    with commentary.showing_progress():
        report = next(sweep.reports())
    # The working stands in for the default table; anything else that was asked for is printed as well.
    has_more = options.keys() & {"get", "all", "states", "chain", "simulate"} or report.method == "simulation"
    is_replaced = sweep.request.explain and for_people and not has_more
    if not is_replaced and (not report.error or form == "json" or (form == "csv" and report.exit_code != 2)):
        writer = make_writer(form, sys.stdout, layout)
        writer.write(report)
        writer.close()
    if sweep.request.explain and not report.error and form != "json":
        load("cli.pictures:write_working")(report, sweep, options, form, is_replaced)
    if wants_charts(options) and not report.error:
        load("cli.pictures:draw_queue")(report, form, options, commentary)
    commentary.on(report)
    return report.exit_code


def _sweep(sweep: Sweep, form: str, layout: Layout, options: Given, commentary: Commentary) -> int:
    if sweep.request.explain and form != "json":
        raise InvalidInput(
            "--explain shows one queue at a time. Give each option one value, with no --every; or add --json."
        )
    reports, charts = sweep.reports(), None
    if not commentary.is_quiet:
        reports = with_progress(reports, sweep.size, form in ("json", "bare"))
    if wants_charts(options) and sweep.request.every:
        charts = load("output.time_charts:TimeCharts")()
    elif wants_charts(options):
        charts = load("output.sweep_charts:SweepCharts")(sweep.numeric_sizes, sweep.size)
    return emit(reports, form, layout, options, commentary, charts, sweep.exit_code)
