"""One scenario, from its options to its report."""

import re
from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from itertools import chain
from typing import cast

from queuecalc.arithmetic.precision import Figure, Value
from queuecalc.errors import (
    BeyondMethod,
    InvalidInput,
    Note,
    NotInWindow,
    NumericalFailure,
    PastLimit,
    QueueError,
    Unavailable,
    Unstable,
)
from queuecalc.lazy import load
from queuecalc.model.commands import Command
from queuecalc.model.features import LOG
from queuecalc.model.measures import Measure, plain
from queuecalc.parsing.measures import parse_measure
from queuecalc.parsing.options import option_name
from queuecalc.parsing.scenario import Scenario, Settings
from queuecalc.parsing.specs import spec_name
from queuecalc.planning.checks import judge
from queuecalc.planning.report import Report, Request, Result, Verdict
from queuecalc.simulation.intervals import Interval, Simulation
from queuecalc.solvers.evaluate import part_of
from queuecalc.solvers.identities import AnySolver
from queuecalc.solvers.listing import Chain
from queuecalc.solvers.methods import CHAIN, choose, lesson_of
from queuecalc.solvers.solution import Solution

MAX_DIGITS = 1000
MAX_STATES = 100_000
MAX_CHAIN_ROWS = 200
_PERCENTILES = [
    Measure(f"{subject}_p{share}", "percentile", subject, "", Fraction(share, 100))
    for subject in ("Wq", "W")
    for share in (50, 95, 99)
]
_WORTH_SIMULATING = ("p_wait", "W", "Wq", "W_sd", "Wq_sd")


def is_found(text: str, request: Request) -> bool:
    """Whether --get names the thing that --find looks for."""
    return request.find is not None and re.sub("agents$", "servers", option_name(text)) == request.find


def check_request(request: Request) -> None:
    """Refuse what is wrong whatever the scenario."""
    for text in request.get:
        if not is_found(text, request):
            parse_measure(text, None, request.names)
    request.parsed_checks(None)
    if request.objective is not None:
        parse_measure(request.objective, None, request.names)
        if not request.find or None not in (request.minimize, request.maximize):
            raise InvalidInput("give one of --minimize and --maximize, and say what to vary with --find.")
    if len(dict(request.names)) < len(set(request.names)):
        raise InvalidInput("--get gives one name to two things. Rename one.")
    if not 1 <= request.digits <= MAX_DIGITS:
        raise InvalidInput(f"--digits must be from 1 to {MAX_DIGITS}.")
    if min(request.states or 0, request.chain or 0, request.seed) < 0:
        raise InvalidInput("--states, --chain and --seed must be 0 or more.")
    if request.find and not request.checks and request.objective is None:
        raise InvalidInput(
            "--find needs at least one --check to satisfy, such as --check 'Wq < 1', or a cost to --minimize."
        )
    if request.states is not None and request.states > MAX_STATES:
        raise PastLimit(f"--states is limited to {MAX_STATES:,}. Ask for single ones with --get 'P(N=n)'.")


def answers(command: Command, settings: Settings, request: Request) -> Iterable[Report]:
    """The report for one scenario, or one for each of its windows."""
    if request.every is None:
        return [answer(command, settings, request)]
    return cast(Iterable[Report], load("planning.windows:by_window")(command, settings, request))


def answer(command: Command, settings: Settings, request: Request) -> Report:
    """The report for one scenario. A failure is recorded in it, not raised."""
    report = Report(request)
    try:
        _solve(report, command, settings)
        _measure(report)
    except QueueError as error:
        report.error, report.results, report.verdicts = error, {}, []
        if isinstance(error, Unstable) and "rho" in settings:
            report.error = Unstable(error.cause, "Give --rho below 1.")
    return report


def _solve(report: Report, command: Command, settings: Settings) -> None:
    request = report.request
    if request.find:
        figure, report.scenario, report.solution, notes = load("planning.find:find")(
            command, settings, request
        )
        *scope, option = request.find.split(".")
        report.found = Result(plain(option).within(*scope), figure, report.method)
        report.notes += [*report.scenario.notes, *notes]
    else:
        report.scenario = request.scenario(command, settings)
        report.notes += report.scenario.notes
        report.solution = Solution(report.scenario.queue, request.effort)
    report.notes += report.solution.notes()


def _measure(report: Report) -> None:
    request, scenario, solution = report.request, report.scenario, report.solution
    assert scenario is not None and solution is not None
    if request.explain:
        report.lesson = lesson_of(solution.queue)
    # These have the tightest limits, so they come first.
    if request.simulate:
        load("planning.simulated:check_simulation")(report)
    if request.chain is not None:
        report.chain = _chain(solution, request.chain, request.digits)
    if request.states is not None:
        report.states = _states(report, solution, request.states)
    for text in request.get:
        if report.found and is_found(text, request):
            result = report.found._replace(measure=report.found.measure._replace(key=text.strip()))
        else:
            measure = parse_measure(text, scenario.clock, request.names)
            try:
                result = Result(measure, solution.figure(measure, request.digits), solution.method(measure))
            except NotInWindow as error:
                report.notes.append(Note("omitted", str(error)))
                continue
        report.results[result.measure.key] = result
    if not request.get:
        report.results = {r.measure.key: r for r in default_results(solution, request, report.notes)}
        if request.objective is not None:
            cost = parse_measure(request.objective, scenario.clock)
            report.results[cost.key] = Result(
                cost, solution.figure(cost, request.digits), solution.method(cost)
            )
    if request.checks:
        report.verdicts = [
            judge(solution, check, request.digits) for check in request.parsed_checks(scenario.clock)
        ]
    report.notes += _accuracy_notes(report)
    report.notes += [note for note in solution.notes() if note not in report.notes]
    if request.simulate and solution.solver.method != "simulation":
        load("planning.simulated:add_simulation")(report)
    if estimates := [result for result in report.results.values() if result.method == "simulation"]:
        intervals = {m.key: Interval.around(x.value, x.error, m.is_share) for m, x, _ in estimates}
        beside = report.simulation.intervals if report.simulation else {}
        report.simulation = Simulation(beside | intervals, solution.customers, request.seed, [])
        if request.get:
            report.notes.append(_estimates_note(intervals, report.simulation))
    report.notes += second_opinion(scenario, solution, report.verdicts, request)


def _estimates_note(intervals: dict[str, Interval], run: Simulation) -> Note:
    """A bare number has no room for a mark."""
    ranges = "; ".join(f"{key} {x.low:.4g} to {x.high:.4g}" for key, x in intervals.items())
    return Note("simulation", f"Simulated, with seed {run.seed}. The 95% intervals: {ranges}.")


def second_opinion(
    scenario: Scenario, solution: Solution, verdicts: list[Verdict], request: Request
) -> list[Note]:
    """What a replay has to say of a steady-state answer on a log."""
    if LOG in scenario.queue.features or spec_name(str(scenario.values.get("arrival"))) != "timestamps":
        return []
    return cast(list[Note], load("planning.second_opinion:by_replay")(scenario, solution, verdicts, request))


def default_results(solution: Solution, request: Request, notes: list[Note]) -> list[Result]:
    """Every measure without a parameter that the model has, less the costly ones, which a note names."""
    # If even the mean is out of reach, that is the answer, and the rest need not be tried.
    mean = solution.figure(plain("L"), request.digits)
    costly, failed, results = dict[str, None](), [], []
    solution.fills_gaps = request.simulate
    for measure, is_costly in _listed(solution, request.percentiles):
        try:
            if is_costly:
                costly[measure.key.rpartition(".")[2]] = None
                continue
            figure = mean if measure.key == "L" else solution.figure(measure, request.digits)
            results.append(Result(measure, figure, solution.method(measure)))
        except BeyondMethod:
            if solution.has_gaps and measure.subject in _WORTH_SIMULATING:
                costly[measure.key.rpartition(".")[2]] = None
        except Unavailable:
            continue
        except (PastLimit, NumericalFailure) as error:
            failed.append((measure.key, str(error)))
    solution.fills_gaps = True
    if costly:
        notes.append(Note("omitted", f"Left out, as they take longer: {', '.join(costly)}. Ask with --get."))
    if failed:
        notes.append(Note("omitted", f"Left out: {', '.join(key for key, _ in failed)}. {failed[0][1]}"))
    return results


def _listed(solution: Solution, with_percentiles: bool) -> Iterator[tuple[Measure, bool]]:
    """The measures of the whole, then of each class and station, and whether each is costly."""
    queue = solution.queue
    for scope in ((), *((name,) for name in (*queue.class_names, *queue.station_names))):
        solver = part_of(solution.solver, scope)
        names = [name for name in solver.listed if with_percentiles or name not in solver.unlisted]
        names += ["staff"] * (queue.shrinkage is not None and not scope)
        names += ("Wq_max", "Lq_max", "arrivals") if LOG in queue.features else ()
        times = _PERCENTILES if with_percentiles and not queue.station_names else ()
        for measure in (*map(plain, names), *times):
            is_costly = solver.is_costly(measure.key if measure.kind == "plain" else "percentiles")
            yield measure.within(*scope) if scope else measure, is_costly


def _states(report: Report, solution: Solution, last: int) -> list[tuple[Figure | None, Figure | None]]:
    def chance(subject: str, n: int) -> Figure:
        measure = Measure(f"P({subject}={n})", "chance", subject, "=", Fraction(n))
        figure = solution.figure(measure, report.request.digits)
        report.state_methods.add(solution.method(measure))
        return figure

    # From the top, so that a solver which lists its states does so once.
    in_time = [chance("N", n) for n in range(last, -1, -1)][::-1]
    try:
        return [(p, chance("Na", n)) for n, p in enumerate(in_time)]
    except Unavailable as error:
        report.notes.append(Note("omitted", str(error)))
        return [(p, None) for p in in_time]


def _chain(solution: Solution, last: int, digits: int) -> Chain:
    if last > MAX_CHAIN_ROWS:
        raise PastLimit(f"--chain is limited to {MAX_CHAIN_ROWS} rows.")

    def figure(formula: Callable[[AnySolver], Value]) -> Figure:
        result = solution.quantity(formula, digits)
        if not result.digits:
            raise NumericalFailure(f"an entry of the chain has no sure digit: {result.reason}.")
        return result

    return cast(Chain, load(choose(CHAIN, solution.queue).path)(solution.queue, last, figure))


def _accuracy_notes(report: Report) -> Iterator[Note]:
    asked, short, assumed = report.request.digits, dict[str, list[str]](), []
    for measure, figure, method in (
        *report.results.values(),
        *([report.found] if report.found and not report.request.get else ()),
    ):
        if figure.digits < asked and method not in ("approximation", "simulation"):
            short.setdefault(figure.reason, []).append(f"{measure.key} ({figure.digits})")
        if method == "assumed_shape":
            assumed.append(measure.key)
    for state in chain.from_iterable(report.states):
        if state and state.digits < asked and state.reason:
            short.setdefault(state.reason, []).append("some states")
    for reason, names in short.items():
        listed = ", ".join(dict.fromkeys(names))
        yield Note("fewer_digits", f"Fewer than {asked} digits are sure, as {reason}: {listed}.")
    if report.solution and report.solution.is_assumed:
        free = [key for key, result in report.results.items() if result.method == "exact"]
        parts = [f"These hold for every law with those two moments: {', '.join(free)}."] if free else []
        parts += [f"These rest on the gamma shape: {', '.join(assumed)}."] if assumed else []
        yield Note(
            "assumed_shape", " ".join(["Only two moments are given, so a gamma law is assumed.", *parts])
        )
