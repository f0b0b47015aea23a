"""One queue as tables of text. The rich and Markdown formats both draw these."""

from collections.abc import Iterator
from decimal import Decimal

from queuecalc.arithmetic.precision import Figure
from queuecalc.model.measures import ENTRIES
from queuecalc.output.parts import part_keys, part_sheets
from queuecalc.output.sheet import Sheet, without_empty_columns
from queuecalc.output.summary import TIME_COLUMNS, main_measures, marked, time_row
from queuecalc.output.words import digits_of, meaning, queue_in_words, spoken, spoken_unit
from queuecalc.planning.report import Report, Result
from queuecalc.solvers.listing import Chain


def headline(report: Report) -> tuple[str, str]:
    """The model with its method, and the inputs."""
    assert report.scenario is not None and report.solution is not None
    method = "exact" if report.method == "exact" else report.method.upper()
    return f"{report.scenario.title}, {method}: {report.solution.solver.route}", queue_in_words(
        report.scenario
    )


def measure_row(report: Report, result: Result) -> list[str]:
    assert report.scenario is not None
    (measure, figure, method), clock = result, report.scenario.clock
    dimension = measure.dimension
    value, unit = marked(result, clock)
    if report.simulation is None:
        entry = ENTRIES.get(measure.subject) if measure.kind == "plain" else None
        return [measure.key, entry.symbol if entry else "", value, unit, meaning(measure)]
    shown = spoken_unit(figure.value, dimension, clock)
    interval = report.simulation.intervals.get(measure.key, ())
    texts = [spoken(Figure(Decimal(x), Decimal(0), 4), dimension, clock, shown)[0] for x in interval]
    mean = texts[0] if texts and method != "simulation" else ""
    return [measure.key, value, mean, " to ".join(texts[1:]), unit]


def _chain_sheets(chain: Chain) -> Iterator[Sheet]:
    width = len(chain.matrix[0])
    header = ["from \\ to", *map(str, range(width))]
    header[-1] = f">={width - 1}" if chain.has_rest_column else header[-1]
    rows = [[str(i), *map(digits_of, row)] for i, row in enumerate(chain.matrix)]
    yield Sheet("Embedded chain", header, rows, range(width + 1))
    names = {"beta": "β_n", "R": "R_n", "a": "a_n"}
    series = {names[key]: values for key, values in chain.series.items() if values}
    rows = [
        [str(n), *(digits_of(values[n]) if n < len(values) else "" for values in series.values())]
        for n in range(max(map(len, series.values())))
    ]
    yield Sheet("", ["n", *series], rows, range(len(series) + 1))
    if chain.constants:
        rows = [[key[0], digits_of(value)] for key, value in chain.constants.items()]
        yield Sheet("", ["constant", "value"], rows, range(1, 2))


def _is_summary(report: Report) -> bool:
    return not (report.request.get or report.request.shows_all)


def _is_by_parts(report: Report) -> bool:
    assert report.solution is not None
    model = report.solution.queue
    return (
        bool(model.class_names or model.station_names) and _is_summary(report) and not report.request.simulate
    )


def _header(report: Report) -> list[str]:
    """That of `measure_row`."""
    if report.simulation:
        return ["measure", "value", "simulated", "95% interval", "unit"]
    return ["measure", "", "value", "unit", "meaning"]


def _measure_sheets(report: Report) -> Iterator[Sheet]:
    assert report.solution is not None
    results, (grouped, times) = report.results, main_measures(report)
    found = [report.found] if report.found and not report.request.get else []
    if _is_by_parts(report):
        chosen = [*found, *(results[key] for group, key in grouped if group in ("Best", "To staff"))]
        if rows := [measure_row(report, result) for result in chosen]:
            yield Sheet("", _header(report), rows, range(1, 4))
        yield from part_sheets(report)
    elif report.simulation:
        keys = [key for _, key in grouped] + [key + end for key in times for end in ("", "_p95", "_p99")]
        keys += part_keys(report)
        chosen = [results[key] for key in (keys if _is_summary(report) else results) if key in results]
        rows = [measure_row(report, result) for result in (*found, *chosen)]
        yield Sheet("", _header(report), rows, range(1, 4))
    elif not _is_summary(report):
        rows = [measure_row(report, result) for result in (*found, *results.values())]
        yield Sheet("", _header(report), rows, range(2, 3))
    else:
        rows, last = [], ""
        for group, result in [
            *(("Found", x) for x in found),
            *((group, results[key]) for group, key in grouped),
        ]:
            key, _, *rest = measure_row(report, result)
            rest[-1] += " (σ)" * (
                key == "p_wait" and "sigma" in results and report.solution.queue.servers == 1
            )
            rows.append([group * (group != last), key, *rest])
            last = group
        yield Sheet("", ["", "measure", "value", "unit", "meaning"], rows, range(2, 3), 2)
        if times:
            yield Sheet(
                "", ["How long", *TIME_COLUMNS], [time_row(report, key) for key in times], range(1, 6)
            )


def sheets(report: Report) -> Iterator[Sheet]:
    """The measures, then the states and the chain where they were asked for."""
    yield from map(without_empty_columns, _measure_sheets(report))
    if report.states:
        rows = [[str(n), *(digits_of(p) if p else "" for p in pair)] for n, pair in enumerate(report.states)]
        yield without_empty_columns(
            Sheet("States", ["n", "P(N=n), in time", "P(Na=n), at arrivals"], rows, range(3))
        )
    if report.chain:
        yield from _chain_sheets(report.chain)


def legend(report: Report) -> list[str]:
    """What the marks in the table mean."""
    marks = {"approximation": "~ approximate.", "assumed_shape": "* rests on the assumed gamma shape."}
    lines = [
        words for method, words in marks.items() if any(r.method == method for r in report.results.values())
    ]
    if _is_by_parts(report) and report.solution and report.solution.solver.details().get("bottleneck"):
        lines.append("< the bottleneck. Wq and W are by the visit.")
    if report.simulation and report.simulation.customers:
        lines.append(f"Simulated: {report.simulation.customers:,} customers, seed {report.simulation.seed}.")
    lines += ["--all shows more."] * _is_summary(report)
    return [" ".join(lines)] if lines else []
