"""Each measure as a ratio of two totals, kept for every part of the run."""

import math
import operator
from collections import defaultdict
from functools import cache, partial

from queuecalc.arithmetic.floats import Flags, Floats, np
from queuecalc.model.base import Model
from queuecalc.model.features import PATIENCE, UNLIMITED_SERVERS
from queuecalc.model.measures import TIMES, Measure
from queuecalc.simulation.histogram import Histogram
from queuecalc.simulation.intervals import UNSEEN, Interval, chance, correlation, ratio
from queuecalc.simulation.plan import as_float
from queuecalc.simulation.stretch import Observer, Stretch

# A total is named after a variable (its sum), a variable and `#` (its weight), or a count of events.
_RATIOS = {
    "L": ("N", "N#"),
    "Lq": ("Nq", "N#"),
    "busy_servers": ("busy", "N#"),
    "utilization": ("busy", "N#"),
    "p0": ("empty", "N#"),
    "L_arrival": ("Na", "Na#"),
    "W": ("W", "joined"),
    "Wq": ("Wq", "joined"),
    "Wq_given_wait": ("Wq", "delayed"),
    "Wq_served": ("Wq_served", "completed"),
    "p_wait": ("delayed", "joined"),
    "p_block": ("blocked", "arrived"),
    "p_abandon": ("abandoned", "arrived"),
    "effective_arrival_rate": ("joined", "N#"),
    "throughput": ("completed", "N#"),
    "busy_period": ("busy", "first"),
    "idle_period": ("empty", "first"),
    "residual_service": ("residual", "arrived"),
}
_DEVIATIONS = {"L_sd": "N", "Lq_sd": "Nq", "W_sd": "W", "Wq_sd": "Wq"}
_SHARES = {"p0", "p_wait", "p_block", "p_abandon"}
_OF_A_LONG_RUN = {"p_abandon", "busy_period", "idle_period", "residual_service"}
_OF_THE_QUEUE = {"Lq", "Lq_sd", "Nq", "Wq", "Wq_given_wait", "p_wait", "busy_servers"}
_OF_CUSTOMERS = {"", *TIMES, "W_sd", "Wq_sd", "Wq_given_wait", "Wq_served", "p_wait", "p_block", "p_abandon"}


def can_estimate(queue: Model, measure: Measure, follows_customers: bool) -> bool:
    """Whether the model has this measure and a run can observe it."""
    name, is_plain = measure.subject, measure.kind == "plain"
    if measure.scope or measure.kind == "pdf" or (is_plain and name not in _RATIOS | _DEVIATIONS):
        return False
    if name == "Nd" or measure.node or measure.found is not None:
        return False
    if queue.at is not None and (name.startswith("W") or name in _OF_A_LONG_RUN):
        return False
    of_times = measure.kind == "service_level" or (name in TIMES and not is_plain)
    if not follows_customers and (of_times or name in ("W_sd", "Wq_sd", "residual_service")):
        return False
    is_unknown = queue.servers is None and UNLIMITED_SERVERS not in queue.features
    if is_unknown and (name in _OF_THE_QUEUE or measure.given_wait):
        return False
    if name in ("busy_period", "idle_period", "residual_service"):
        return queue.servers == 1
    if name in ("p_abandon", "Wq_served"):
        return PATIENCE in queue.features
    return {"p_block": queue.capacity, "utilization": queue.servers}.get(name, 0) is not None


def as_observed(queue: Model, measure: Measure) -> Measure:
    """The measure under the name that a run knows it by. Without a limit, Nd has the law of Na."""
    if measure.subject == "asa":
        return measure._replace(subject="Wq_served" if PATIENCE in queue.features else "Wq")
    return measure._replace(subject="Na") if measure.subject == "Nd" and queue.top is None else measure


def needs_levels(measures: list[Measure]) -> bool:
    """Whether any measure needs the number present, which takes a sort to rebuild."""
    return any(measure.subject not in _OF_CUSTOMERS for measure in measures)


class Tally:
    """The totals of a run. Times are in units of `unit`, in which a typical wait is `scale`."""

    def __init__(self, queue: Model, measures: list[Measure], parts: int, source: Observer) -> None:
        self.queue, self.measures, self.source = queue, measures, source
        self.unit, self.scale, self.tie = source.unit, source.mean_service, source.tie
        self.servers = math.inf if queue.servers is None else as_float(queue.servers)
        self.totals: dict[str, Floats] = defaultdict(lambda: np.zeros(parts))
        self.origins: dict[str, float] = {}
        self.histograms = {
            measure.subject: Histogram(parts, self.scale if measure.subject in TIMES else None)
            for measure in measures
            if measure.kind == "percentile"
        }

    def _variable(self, stretch: Stretch, name: str) -> tuple[Floats, Floats | None]:
        """The values of a variable, and their weights where it is averaged over time."""
        if name in TIMES:
            return stretch.waits if name == "Wq" else stretch.stays, None
        if name == "Na":
            return stretch.found.astype(np.float64), stretch.found_weights
        if name == "Nq" and stretch.queued is not None:
            return stretch.queued.astype(np.float64), stretch.spans
        levels = stretch.levels.astype(np.float64)
        return levels if name == "N" else (levels - self.servers).clip(0), stretch.spans

    def add(self, part: int, stretch: Stretch) -> None:
        """Count a stretch into one part."""
        variable = cache(partial(self._variable, stretch))
        sums: dict[str, float] = {
            "arrived": stretch.arrived,
            "joined": stretch.joined,
            "blocked": max(0, stretch.arrived - stretch.joined),
            "delayed": stretch.delayed,
            "completed": stretch.completed,
            "abandoned": stretch.joined - stretch.completed,
            "residual": stretch.residual,
            "first": int(np.count_nonzero(stretch.found == 0)),
            "empty": _sum(stretch.levels == 0, stretch.spans),
            "busy": _sum(stretch.levels - variable("Nq")[0], stretch.spans),
            "Wq_served": _sum(stretch.served, stretch.waits),
        }
        for name in ("N", "Nq", "Na", *TIMES):
            values, weights = variable(name)
            sums[name], sums[name + "#"] = _sum(values, weights), _weight(values, weights)
        if not self.source.follows_customers:
            # Nobody is followed, but the area under the path is the time spent by all.
            sums["W"], sums["Wq"] = sums["N"], sums["Nq"]
            sums["N2"] = _sum(variable("N")[0] ** 2, stretch.spans)
        for measure in self.measures:
            if measure.kind == "service_level":
                prompt = stretch.waits <= as_float(measure.point / self.unit) + self.tie
                sums[measure.key] = int(np.count_nonzero(prompt & stretch.served))
            elif measure.kind == "chance":
                values, weights = variable(measure.subject)
                if measure.given_wait:
                    waited = self._waited(stretch, measure.subject)
                    values, weights = values[waited], None if weights is None else weights[waited]
                sums[measure.key] = _sum(self._holds(measure, values), weights)
                sums[measure.key + "#"] = _weight(values, weights)
            elif measure.subject in _DEVIATIONS:
                values, weights = variable(_DEVIATIONS[measure.subject])
                if len(values):
                    # Squares are taken about an early value, or a narrow law would cancel to noise.
                    offsets = values - self.origins.setdefault(measure.key, float(values[len(values) // 2]))
                    sums[measure.key + "1"] = _sum(offsets, weights)
                    sums[measure.key + "2"] = _sum(offsets * offsets, weights)
        for name, histogram in self.histograms.items():
            histogram.add(part, *variable(name))
        for name, amount in sums.items():
            self.totals[name][part] += amount

    def _waited(self, stretch: Stretch, subject: str) -> Flags:
        if subject in TIMES:
            return stretch.waits > 0
        return (stretch.found >= self.servers) & (stretch.found < as_float(self.queue.capacity or 10**150))

    def _holds(self, measure: Measure, values: Floats) -> Flags:
        point, slack = as_float(measure.point), 0.0
        if measure.subject in TIMES:
            point = as_float(measure.point / self.unit)
            slack = self.tie + 1e-14 * point
        if measure.relation == "=":
            return np.abs(values - point) <= slack
        compare = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}[measure.relation]
        holds: Flags = compare(values, point + slack if measure.relation in ("<=", ">") else point - slack)
        return holds

    def persistence(self) -> float:
        """The correlation between the congestion in neighbouring parts."""
        name = "W" if self.totals["W#"].any() else "N"
        return correlation(self.totals[name], self.totals[name + "#"])

    def measured_memory(self) -> float:
        """The arrivals that make one independent trial: a walk crosses its range in about range² steps."""
        weight = self.totals["N#"].sum()
        return 1 + 2 * max(
            0.0, float(self.totals["N2"].sum() / weight - (self.totals["N"].sum() / weight) ** 2)
        )

    def interval(self, measure: Measure, batches: int, trials: float) -> Interval | None:
        """The estimate in the queue's own unit. `trials` is what the run is worth in independent ones."""
        result = self._interval(measure, batches, trials)
        if result is None or not all(map(math.isfinite, result)):
            return None
        if measure.subject == "utilization":
            return Interval(*(min(1.0, x) for x in result.scaled(1 / self.servers)))
        if measure.dimension or (measure.kind == "plain" and measure.subject not in _SHARES):
            return result.scaled(float(self.unit**measure.dimension))
        return result

    def _interval(self, measure: Measure, batches: int, trials: float) -> Interval | None:
        totals, name, unseen = self.totals, measure.subject, min(1.0, UNSEEN / trials)
        if measure.kind == "percentile":
            share = partial(chance, batches=batches, unseen=unseen)
            return self.histograms[name].percentile(float(measure.point), share, self.source.has_atoms)
        if name in _DEVIATIONS:
            return self._deviation(measure, batches, unseen)
        whole = "arrived" if measure.kind == "service_level" else measure.key + "#"
        above, below = (
            totals[key] for key in _RATIOS.get(name if measure.kind == "plain" else "", (measure.key, whole))
        )
        if not below.any():
            return None
        if measure.given_wait or name in ("Wq_given_wait", "busy_period", "idle_period"):
            # These rest on those who waited, or found the queue empty; a handful shows no spread.
            if (witnesses := int(np.count_nonzero(below))) < 5:
                return None
            unseen = min(1.0, UNSEEN / max(witnesses, trials * below.sum() / totals["arrived"].sum()))
        if measure.kind != "plain" or name in _SHARES:
            return chance(above, below, batches, unseen)
        result = ratio(above, below, batches)
        if name in ("busy_servers", "utilization") and result.low > self.servers - unseen:
            return result._replace(low=max(0.0, self.servers - unseen))
        if np.count_nonzero(above) < 5 and measure.dimension >= 0:
            return result._replace(high=max(result.high, unseen * self._typical(measure)))
        return result

    def _typical(self, measure: Measure) -> float:
        """The size allowed for an excursion that the run never met."""
        return self.scale if measure.dimension else 2.0

    def _deviation(self, measure: Measure, batches: int, unseen: float) -> Interval | None:
        """The root of the mean square about the run's own mean."""
        weight = self.totals[_DEVIATIONS[measure.subject] + "#"]
        if not weight.any():
            return None
        first, second = self.totals[measure.key + "1"], self.totals[measure.key + "2"]
        mean = first.sum() / weight.sum()
        squares = (second - 2 * mean * first + mean * mean * weight).clip(0)
        result = ratio(squares, weight, batches)
        if np.count_nonzero(second) < 5:
            result = result._replace(high=max(result.high, 2 * unseen * self._typical(measure) ** 2))
        return Interval(*map(math.sqrt, result))


def _sum(values: Floats | Flags, weights: Floats | None) -> float:
    return float(values.sum() if weights is None else weights @ values)


def _weight(values: Floats, weights: Floats | None) -> float:
    return float(len(values) if weights is None else weights.sum())
