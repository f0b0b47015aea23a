"""One run: warm up, tally the parts, and say how far the intervals can be trusted."""

import math
from collections.abc import Iterator

from queuecalc.arithmetic.floats import Random, np
from queuecalc.errors import Caution, InvalidInput, Note, PastLimit
from queuecalc.model.base import Model
from queuecalc.model.measures import Measure
from queuecalc.model.queue import Queue
from queuecalc.progress import advance
from queuecalc.simulation.customers import Customers
from queuecalc.simulation.intervals import PARTS, Interval, Simulation
from queuecalc.simulation.jumps import Jumps, Replications
from queuecalc.simulation.plan import MEMORIES, USUAL_RUN, Plan, check_load, moment, plan
from queuecalc.simulation.stretch import Source, Stretch
from queuecalc.simulation.tally import Tally, can_estimate, needs_levels

FEWEST_CUSTOMERS, MOST_CUSTOMERS = 10, 10**10
_STRETCH = 1 << 13
_BATCHES = 32
# Correlations between neighbouring parts: at the first, batches are made longer; at the second, that fails.
_LINGERING, _STUCK = 0.25, 0.5


def by_customers(queue: Queue, measures: list[Measure], customers: int | None, seed: int) -> Simulation:
    """Estimate those of the measures that a run can observe, from `customers` arrivals after warm-up."""
    random, measures = _start(queue, customers, seed), [m for m in measures if can_estimate(queue, m, True)]
    run = plan(queue, customers)
    return _observe(queue, Customers(queue, random, needs_levels(measures)), run, measures, seed)


def by_jumps(queue: Model, measures: list[Measure], customers: int | None, seed: int) -> Simulation:
    """The same for a queue given by its rates."""
    source, size = Jumps(queue, _start(queue, customers, seed)), customers or USUAL_RUN
    return _observe(queue, source, Plan(max(size // 10, 10_000), size, 1, 0), measures, seed)


def by_replications(queue: Model, measures: list[Measure], customers: int | None, seed: int) -> Simulation:
    """The same at a point in time, from `customers` independent runs."""
    source = Replications(queue, _start(queue, customers, seed))
    source.expect(size := customers or source.usual)
    return _observe(queue, source, Plan(0, size, 1, 0), measures, seed)


def with_nobody(queue: Model, measures: list[Measure], customers: int | None, seed: int) -> Simulation:
    """No run, so that a sweep or a batch with an idle row can still be simulated."""
    return Simulation({}, 0, seed, [Note("no_arrivals", "With no arrivals there is nothing to simulate.")])


def _observe(queue: Model, source: Source, run: Plan, measures: list[Measure], seed: int) -> Simulation:
    measures, tie = [m for m in measures if can_estimate(queue, m, source.follows_customers)], source.tie
    done = 0

    def stretch(size: int) -> Stretch:
        nonlocal done
        advance("Simulating", done := done + size, run.warm_up + run.customers)
        return source.advance(size)

    for size in _stretches(run.warm_up):
        stretch(size)
    parts = min(PARTS, run.customers)
    tally = Tally(queue, measures, parts, source)
    for part in range(parts):
        for size in _stretches((run.customers + part) // parts):
            tally.add(part, stretch(size))

    persistence = 0.0 if queue.at is not None else tally.persistence()
    if isinstance(source, Jumps):
        run = run._replace(memory=tally.measured_memory())
    batches, is_short = batching(run, persistence)
    estimates = {m.key: tally.interval(m, batches, run.customers / run.memory) for m in measures}
    notes = [short_run(run)] * is_short + (heavy_tails(source.queue) if isinstance(source, Customers) else [])
    if missing := [key for key, estimate in estimates.items() if estimate is None]:
        notes.append(Note("too_rare", f"The simulation saw too few cases to estimate {', '.join(missing)}."))
    intervals = {m.key: _widened(x, m, tie, float(source.unit)) for m in measures if (x := estimates[m.key])}
    return Simulation(intervals, run.customers, seed, notes)


def batching(run: Plan, persistence: float) -> tuple[int, bool]:
    """How many batches to take, and whether the run is too short even for those."""
    is_correlated = run.customers < MEMORIES * run.memory or persistence > _STUCK
    batches = _BATCHES // (4 if is_correlated else 2 if persistence > _LINGERING else 1)
    return min(run.customers, batches), is_correlated or run.customers < run.needed


def _widened(interval: Interval, measure: Measure, tie: float, unit: float) -> Interval:
    """Allow for services having been shortened by `tie`, so that they end before a simultaneous arrival."""
    if measure.subject in ("L_sd", "Lq_sd"):
        margin = (2 * tie) ** 0.5
    else:
        margin = 2 * tie * unit if measure.dimension == 1 else 2 * tie
    is_whole = measure.kind == "percentile" and not measure.dimension
    return (
        interval
        if is_whole
        else interval._replace(low=max(0.0, interval.low - margin), high=interval.high + margin)
    )


def check_run(queue: Model, customers: int | None) -> None:
    """Refuse a length or a time scale that no run can have."""
    if customers is not None and customers < FEWEST_CUSTOMERS:
        raise InvalidInput(f"--customers must be at least {FEWEST_CUSTOMERS} for an interval.")
    if customers is not None and customers > MOST_CUSTOMERS:
        raise PastLimit("--customers can be at most 1e10, which takes about an hour.")
    rates = (queue.arrival_rate, queue.service_rate) if isinstance(queue, Queue) else ()
    if not all(1e-150 < rate < 1e150 for rate in rates if rate):
        raise PastLimit("a simulation needs rates within 1e±150. Use another time scale.")


def check_customers(queue: Queue, customers: int | None, seed: int) -> None:
    """Refuse what `by_customers` would: the load, or a law that cannot be sampled."""
    check_load(queue)
    for law in (queue.service, queue.arrival):
        law.sample(np.random.default_rng(seed), 1)


def check_replications(queue: Model, customers: int | None, seed: int) -> None:
    """Refuse what `by_replications` would in its trial run."""
    Replications(queue, np.random.default_rng(seed))


def _start(queue: Model, customers: int | None, seed: int) -> Random:
    check_run(queue, customers)
    return np.random.default_rng(seed)


def _stretches(count: int) -> Iterator[int]:
    return (min(_STRETCH, count - done) for done in range(0, count, _STRETCH))


def short_run(run: Plan, most: int = MOST_CUSTOMERS) -> Note:
    needed = max(run.needed, MEMORIES * run.memory)
    wanted = needed if needed > run.customers else 10 * run.customers
    step = 10 ** int(math.log10(wanted))
    advice = f"Try --customers {math.ceil(wanted / step) * step}."
    if wanted > most:
        advice = "No run within the limit is long enough."
    return Caution(
        "short_run",
        f"A run of {run.customers:,} is too short for a queue of this load, size and variability, "
        f"so its intervals may miss more often than 1 time in 20. {advice}",
    )


def heavy_tails(queue: Queue) -> list[Note]:
    """An average of waits has a variance only if the service time has a fourth moment."""
    for role, law in (("service", queue.service), ("interarrival", queue.arrival)):
        if math.isinf(moment(law, 2)):
            cause = f"The {role} time has infinite variance, so simulated averages"
            break
    else:
        if queue.servers is None or queue.top is not None or math.isfinite(moment(queue.service, 4)):
            return []
        cause = "The service time has no fourth moment, so simulated mean waits and deviations"
    return [
        Note("heavy_tail", f"{cause} settle slowly, and their intervals may be too narrow at any length.")
    ]
