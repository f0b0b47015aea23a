"""What the commands share: reading their options, and sending reports to the streams."""

import sys
from collections.abc import Callable, Iterable
from typing import Protocol

from queuecalc.arithmetic.quantities import parse_unit, parse_whole
from queuecalc.cli.options import CHARTS, FORMATS
from queuecalc.cli.terminal import Commentary
from queuecalc.errors import InvalidInput, QueueError, located
from queuecalc.lazy import load
from queuecalc.output.writer import Layout, make_writer
from queuecalc.parsing.options import UNIT_OPTIONS, flag, parse_target
from queuecalc.planning.report import Chart, Report, Request

Given = dict[str, list[str]]


def single(options: Given, name: str) -> str | None:
    values = options.get(name, [])
    if len(set(values)) > 1:
        raise InvalidInput(f"{flag(name)} is given more than once. Give it once.")
    return values[0] if values else None


def singles(options: Given, names: Iterable[str]) -> dict[str, str]:
    values = {name: value for name in names if (value := single(options, name)) is not None}
    for name in values.keys() & UNIT_OPTIONS.keys():
        if "{" not in values[name]:
            parse_unit(values[name])
    return values


def _whole(options: Given, name: str) -> int | None:
    text = single(options, name)
    with located(f"{flag(name)}: "):
        return None if text is None else parse_whole(text)


def format_of(options: Given, default: str) -> str:
    chosen = [name for name in FORMATS if name in options]
    if len(chosen) > 1:
        raise InvalidInput(f"{flag(chosen[0])} and {flag(chosen[1])} are two formats. Choose one.")
    form = chosen[0] if chosen else "bare" if "get" in options and default == "table" else default
    if form == "csv" and not sys.stdout.isatty() and hasattr(sys.stdout, "reconfigure"):
        # CSV carries users' text into files, where no character may be lost to the locale.
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")
    return form


def digits_asked(options: Given, form: str) -> int:
    digits = _whole(options, "digits")
    return (6 if form in ("table", "markdown") else 15) if digits is None else digits


def request_of(options: Given, form: str, may_simulate: bool = False) -> Request:
    """A model that `may_simulate` unasked takes --customers and --seed without --simulate."""
    find, seed = single(options, "find"), _whole(options, "seed")
    if find is not None:
        find = parse_target(find)
    for name in ("customers", "seed"):
        if name in options and "simulate" not in options and not may_simulate:
            raise InvalidInput(f"{flag(name)} belongs to --simulate. Add that, or leave it out.")
    return Request(
        digits=digits_asked(options, form),
        get=tuple(options.get("get", ())),
        checks=tuple(options.get("check", ())),
        find=find,
        states=_whole(options, "states"),
        chain=_whole(options, "chain"),
        shows_all="all" in options,
        explain="explain" in options,
        simulate="simulate" in options,
        customers=_whole(options, "customers"),
        seed=1 if seed is None else seed,
        minimize=single(options, "minimize"),
        maximize=single(options, "maximize"),
        every=single(options, "every"),
    )


def wants_charts(options: Given) -> bool:
    return not CHARTS.keys().isdisjoint(options)


def check_output(request: Request, form: str, layout: Layout, options: Given) -> None:
    """Refuse, before any work is done, what could not be written."""
    if request.chain is not None and form != "json" and (form in ("csv", "bare") or not layout.is_single):
        raise InvalidInput("--chain does not fit in a row. Add --json; or, for a single queue, --table.")
    if (path := single(options, "plot_file")) is not None:
        load("output.plot_file:check_destination")(path)


class Plotter(Protocol):
    """What gathers the charts of many reports."""

    charts: dict[str, Chart]

    def add(self, report: Report) -> None: ...


def emit(
    reports: Iterable[Report],
    form: str,
    layout: Layout,
    options: Given,
    commentary: Commentary,
    plotter: Plotter | None,
    exit_code: Callable[[Report], int],
) -> int:
    """Write the rows of a sweep or a batch as they come, and then their charts. The highest exit code."""
    highest, writer = 0, make_writer(form, sys.stdout, layout)
    try:
        for report in reports:
            if plotter:
                plotter.add(report)
            writer.write(report)
            commentary.on(report)
            highest = max(highest, exit_code(report))
            if layout.size is None:
                # Whoever feeds a batch may wait for each answer.
                sys.stdout.flush()
    except (QueueError, KeyboardInterrupt):
        writer.close()
        raise
    writer.close()
    if plotter:
        load("cli.pictures:draw_charts")(plotter.charts.values(), form, options, commentary)
    return highest
