"""A log with random service times, by independent replications of the whole of it.

A measure is taken over all the replications together, and its interval comes from how far sections of them
stray from that (sectioning; Asmussen and Glynn, Stochastic Simulation). It serves for percentiles too.
"""

from contextlib import suppress
from decimal import Decimal
from math import isinf, sqrt
from typing import cast

from queuecalc.arithmetic.precision import Estimate, Value, dec, working
from queuecalc.arithmetic.real import INFINITY, dot
from queuecalc.arithmetic.values import add, ball, midpoint
from queuecalc.errors import Caution, Note, NotInWindow, PastLimit, Unavailable
from queuecalc.model.log import Log
from queuecalc.model.measures import Measure, plain
from queuecalc.simulation.intervals import UNSEEN, Effort, Interval, Simulation, student
from queuecalc.simulation.plan import moment
from queuecalc.solvers.evaluate import evaluate
from queuecalc.solvers.protocols import Direct, Solver
from queuecalc.solvers.replay.base import OF_THE_LOG_ALONE, kept
from queuecalc.solvers.replay.observed import KnownPath, Observed, Sample, known_sample, walk

MOST_ARRIVALS = 3_000_000
# Customers in all: for a first look at a check, for a printed figure, and at most.
_FIRST, _USUAL, MOST_CUSTOMERS = 250_000, 4_000_000, 16_000_000
# A replication costs as much as this many customers, however short the log is.
_OVERHEAD = 500
_SECTIONS, _FEWEST = 16, 5


class Replications(Solver[Log], Direct):
    method = "simulation"
    route = "seeded replications of the log"
    in_floats = True

    def check(self) -> None:
        if self.queue.size > MOST_ARRIVALS:
            raise PastLimit(
                f"a replay with random service times is limited to {MOST_ARRIVALS:,} arrivals. Take part "
                "of the log, with since= and until= or busiest=, or use -s data: or -s det."
            )
        if (self._effort.customers or 0) > MOST_CUSTOMERS:
            raise PastLimit(f"in a replay --customers is limited to {MOST_CUSTOMERS:,}.")

    def is_exact(self, name: str) -> bool:
        return name in OF_THE_LOG_ALONE

    is_shape_free = is_exact

    def notes(self) -> list[Note]:
        law = self.queue.service
        if law and isinf(moment(law, 2)):
            text = "The service time has infinite variance, so the intervals may be too narrow at any length."
            return [Caution("heavy_tail", text)]
        if law and law.is_exponential and not self.queue.patience:
            return [Note("long_log", "The log is too long for the exact method, so it is simulated.")]
        return []

    @property
    def _effort(self) -> Effort:
        effort: Effort = self.memo["effort"]
        return effort if effort.growth else effort._replace(customers=effort.customers or 2 * _FIRST)

    def _count(self, customers: int | None) -> int:
        """The replications that make up so many customers."""
        size = self.queue.size
        if customers is None or not self._effort.customers:
            size = max(size, _OVERHEAD)
        fewest = _FEWEST if self._effort.growth or size < _FIRST else 2
        return min(max(fewest, (customers or _FIRST) // size), MOST_CUSTOMERS // _OVERHEAD)

    @property
    def count(self) -> int:
        return cast(int, self.memo.get("replications") or self._count(self._effort.customers))

    def refine(self, measure: Measure, is_for_verdict: bool) -> bool:
        count, wanted = self.count, self._count(self._effort.customers or _USUAL)
        if is_for_verdict:
            wanted = min(4 * count, self._count(self._effort.growth * _USUAL))
        if wanted <= count or not self._effort.growth:
            return False
        self.memo["replications"] = wanted
        return True

    def _samples(self) -> list[Sample]:
        """That of all the paths, and then that of each section."""
        log, count, seed = self.queue, self.count, self._effort.seed

        def cut() -> list[Sample]:
            purpose = "paths", count, seed, log.window and log.window.length
            paths, step = kept(log, purpose, count * log.size, lambda: walk(log, count, seed))
            sections = [paths[first::_SECTIONS] for first in range(min(count, _SECTIONS))]
            return [Sample(log, some, step) for some in (paths, *sections)]

        self.memo["customers"] = log.size * (1 if log.is_determined else count)
        if log.is_determined:
            return [known_sample(log)] * 3
        return kept(log, ("samples", count, seed), count * log.size, cut, log.window)

    def measure(self, measure: Measure) -> Value:
        log = self.queue
        if self.is_exact(measure.subject):
            return evaluate(KnownPath(log, {}), measure)
        if log.service and log.customers and measure.kind == "plain":
            # A wait is independent of the service that follows, whose own moments need no estimate.
            if measure.subject == "W" and not log.patience:
                return add(self.measure(plain("Wq")), 1 / log.service_rate)
            if measure.subject == "W_sd" and midpoint(log.service.moment(2)).is_infinite():
                return INFINITY
        whole, *sections = self._samples()
        value, strays = midpoint(evaluate(Observed(log, whole), measure)), []
        for section in sections:
            # A section in which nobody waits has no mean among those who do.
            with suppress(Unavailable):
                strays.append(midpoint(evaluate(Observed(log, section), measure)) - value)
        if len(strays) < min(len(sections), _FEWEST):
            raise (NotInWindow if log.window else Unavailable)("the simulation saw too few cases of it.")
        n = len(strays)
        error = Decimal(student(n - 1) / sqrt(n * (n - 1))) * dot(strays, strays).sqrt()
        if measure.kind != "percentile" and log.customers and not log.is_determined:
            error = max(error, self._unseen(measure))
        # A check is looked at again and again as the run grows, so an early look must be stricter.
        is_early = bool(self._effort.growth) and self.count < self._count(self._effort.customers or _USUAL)
        return Estimate(value, error * (1 + is_early))

    def _unseen(self, measure: Measure) -> Decimal:
        """How much the run may have missed of an event that touches a few customers when it comes."""
        log = self.queue
        chance = Decimal(3 * UNSEEN) / (self.count * len(log.customers))
        return chance * dec(1 / log.service_rate) ** measure.dimension


def check_replay(log: Log, customers: int | None, seed: int) -> None:
    """Refuse what `simulate` would. A log that leaves nothing to chance is walked once, at any size."""
    if not log.is_determined:
        Replications(log, {"effort": Effort(customers, seed)}).check()


def simulate(log: Log, measures: list[Measure], customers: int | None, seed: int) -> Simulation:
    """--simulate, beside an exact answer."""
    check_replay(log, customers, seed)
    solver, intervals = Replications(log, {"effort": Effort(customers, seed)}), {}
    solver.refine(plain("Wq"), is_for_verdict=False)
    for measure in measures:
        with suppress(Unavailable), working(20):
            intervals[measure.key] = Interval.around(*ball(solver.measure(measure)), measure.is_share)
    return Simulation(intervals, solver.memo.get("customers", 0), seed, [])
