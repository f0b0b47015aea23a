"""The default report: the main measures, on one screen of 80 by 24."""

from collections.abc import Iterator

from queuecalc.arithmetic.real import ZERO
from queuecalc.model.features import (
    CAPACITY,
    INTERVAL,
    NETWORK,
    PATIENCE,
    POPULATION,
    STATE_RATES,
    TRANSIENT,
    WAITING,
    Assumption,
    assumptions,
)
from queuecalc.model.measures import key_of
from queuecalc.model.queue import Queue
from queuecalc.output.words import digits_of, spoken, spoken_unit
from queuecalc.parsing.units import Clock
from queuecalc.planning.report import Report, Result

# fmt: off
GROUPS = {
    "To staff": ("staff",),
    "How busy": ("arrivals", "utilization", "busy_servers", "offered_load", "throughput", "p0"),
    "Who waits": ("p_wait", "Wq_given_wait", "Wq_max", "sigma"),
    "Who is lost": ("p_block", "p_abandon"),
    "How many": ("Lq", "L", "Lq_max", "L_arrival"),
}
# fmt: on
TIME_ROWS = {"Wq": "wait", "W": "in system"}
TIME_COLUMNS = {"mean": "", "sd": "_sd", "p50": "_p50", "p95": "_p95", "p99": "_p99"}
_MOST_ROWS = 9
# Where there is no room for all, the first of these go first.
_DISPENSABLE = ("Wq_given_wait", "L_arrival", "arrivals", "offered_load", "p0", "throughput")


def _repeats(report: Report) -> Iterator[str]:
    """The measures that say, for this model, only what another row or the input does."""
    assert report.solution is not None
    results, queue = report.results, report.solution.queue
    shown = {key: digits_of(result.figure) for key, result in results.items()}
    if "utilization" in results or shown.get("busy_servers") == shown.get("L"):
        yield "busy_servers"
    if queue.servers == 1 and queue.needs_spare_capacity:
        yield from ("offered_load", "sigma")
    if isinstance(queue, Queue) and queue.population:
        # This load is that of one source, and with room for all of them nobody is lost.
        yield from ("offered_load", *["p_block"] * (queue.top == queue.population))
    if not queue.features & {NETWORK, CAPACITY, PATIENCE, POPULATION, STATE_RATES, TRANSIENT, INTERVAL}:
        yield "throughput"
    if Assumption.POISSON_ARRIVALS in assumptions(queue.features):
        yield from ("L_arrival", "sigma")
    if WAITING not in queue.features and shown.get("Lq") == "0" and STATE_RATES not in queue.features:
        yield from ("p_wait", "Lq", "Wq", "Wq_max", "Lq_max")


def main_measures(report: Report) -> tuple[list[tuple[str, str]], list[str]]:
    """The groups and keys of the single figures, and the keys of the times."""
    results = report.results
    kept = results.keys() - set(_repeats(report))
    rows = [(group, key) for group, keys in GROUPS.items() for key in keys if key in kept]
    rows[:0] = [("Best", key) for key in results if key == key_of(report.request.objective or "")]
    spare = [key for key in _DISPENSABLE if key in kept][
        : max(0, len(rows) + bool(report.found) - _MOST_ROWS)
    ]
    return [row for row in rows if row[1] not in spare], [key for key in TIME_ROWS if key in kept]


def marked(result: Result, clock: Clock, unit: str | None = None) -> tuple[str, str]:
    """A result and its unit as people say them, with the mark of a method that is not exact."""
    measure, figure, method = result
    value, label = spoken(figure, measure.dimension, clock, unit)
    return {"approximation": "~", "simulation": "~", "assumed_shape": "*"}.get(method, "") + value, label


def time_row(report: Report, key: str) -> list[str]:
    """The mean, deviation and percentiles of a time, in one unit."""
    assert report.scenario is not None
    clock, results = report.scenario.clock, [report.results.get(key + end) for end in TIME_COLUMNS.values()]
    sizes = [result.figure.value for result in results if result and result.figure.value.is_finite()]
    # A mean that is minute beside the percentiles would otherwise give them many more places.
    unit = spoken_unit(max(report.results[key].figure.value, max(sizes, default=ZERO) / 100), 1, clock)
    label = f"{key}, {TIME_ROWS[key]}" + (f" ({unit})" if unit else "")
    return [label, *(marked(result, clock, unit)[0] if result else "" for result in results)]
