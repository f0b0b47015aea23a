"""A replay window by window, for --every and for the chart over time."""

from collections.abc import Iterator
from typing import cast

from queuecalc.arithmetic.quantities import parse_time
from queuecalc.errors import InvalidInput, Note, PastLimit, QueueError, located
from queuecalc.model.commands import Command
from queuecalc.model.log import Log, Window
from queuecalc.parsing.scenario import Scenario, Settings, describe
from queuecalc.planning.answer import answer
from queuecalc.planning.report import Report, Request
from queuecalc.planning.search import Search
from queuecalc.solvers.solution import Solution

MAX_WINDOWS = 100_000


def cut(scenario: Scenario, every: str) -> list[Scenario]:
    """A replay in each of its windows of this length."""
    if not isinstance(log := scenario.queue, Log):
        raise InvalidInput(
            f"--every cuts a log into windows, and {scenario.command.name} has none. Use replay."
        )
    with located("--every: "):
        length = scenario.clock.convert(parse_time(every), 1, "it")
        if length <= 0:
            raise InvalidInput("it must be above 0.")
        if log.span >= MAX_WINDOWS * length:
            raise PastLimit(f"that makes more than the limit of {MAX_WINDOWS:,} windows. Make them longer.")
    return [scenario._replace(queue=log.within(Window(length, n))) for n in range(log.span // length + 1)]


def windows(command: Command, settings: Settings, request: Request) -> list[Log]:
    """The log in each window of --every. A search may move none, so any of its values will do."""
    if request.find == "arrival_rate":
        raise InvalidInput("the arrival rate moves the windows, so --every cannot go with a search for it.")
    search = Search(command, settings, request, request.find) if request.find else None
    scenario = search.sample if search else describe(command, settings)
    tried = search.pair if search and search.load_grows else ()
    if len({log.arrival_rate for log in tried if isinstance(log, Log)}) > 1:
        raise InvalidInput(
            "with --rho, the servers set the arrival rate, which moves the windows of --every. "
            "Give -l in place of --rho."
        )
    return [cast(Log, part.queue) for part in cut(scenario, request.every or "")]


def solved_in_parts(report: Report, most: int) -> Iterator[Solution]:
    """A whole log in up to `most` even windows, with five arrivals or more to a window on average."""
    assert report.solution is not None
    log = cast(Log, report.solution.queue)
    count = max(2, min(most, log.size // 5))
    # A little over the even share, so that the last arrival opens no window of its own.
    length = ((log.trace.instants[-1] - log.trace.instants[0]) // count + 1) * log.tick
    for number in range(log.span // length + 1):
        yield Solution(log.within(Window(length, number)), report.request.effort)


def by_window(command: Command, settings: Settings, request: Request) -> Iterator[Report]:
    """A report for each window. A fault that they would all share gives one report."""
    try:
        logs = windows(command, settings, request)
    except QueueError as error:
        yield Report(request, error)
        return
    for log in logs:
        report = answer(command, settings, request._replace(window=log.window))
        opening = log.trace.label(log.trace.instants[0] + log.period[0] / log.tick)
        report.window = {"from": opening, "arrivals": len(log.customers)}
        if not log.customers:
            report.notes.append(Note("empty_window", "In a window with no arrivals, nobody waits or stays."))
        yield report
