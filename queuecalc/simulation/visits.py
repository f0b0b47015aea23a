"""Estimates for a class, a station or the whole, from the rows that a run has kept."""

from collections.abc import Iterator
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from queuecalc.arithmetic.floats import Flags, Floats, np
from queuecalc.distributions.discrete import Discrete
from queuecalc.model.features import SETUP, VACATION
from queuecalc.model.measures import Measure, Scope, plain
from queuecalc.simulation.layout import INTERRUPTING, Layout
from queuecalc.simulation.plan import as_float
from queuecalc.simulation.stretch import Observer, Stretch
from queuecalc.simulation.tally import Tally, can_estimate

# The columns of a row. Stations count from 1, and a whole pass through a network has the place PASS.
CAME, LEFT, STAY, WAIT, CLASS, PLACE, FATE = range(7)
COLUMNS, PASS = 7, 0
SERVED, GAVE_UP, UNFINISHED, TURNED_AWAY = range(4)
_OF_A_PASS = {"throughput", "effective_arrival_rate", "L", "L_sd", "N", "W", "W_sd", "Wq", "Lq", "p0"}
_OF_A_PASS |= {"", "Wq_sd", "p_wait", "Wq_given_wait"}


class Window(NamedTuple):
    """The instants at which the parts of a run begin and end, and the customers who come between them."""

    cuts: Floats
    customers: int


class View:
    """The visits of one scope. Means of times are areas under the path, so they miss no stay however long."""

    def __init__(self, layout: Layout, scope: Scope, rows: Floats, window: Window, unit: Fraction) -> None:
        self.queue = queue = layout.seen_by(scope)
        self.is_pass = not (layout.queue or scope.station)
        # Then all those beyond the number of servers wait, and nobody else does.
        self.is_plain = not (scope.customer_class or self.is_pass or queue.features & {SETUP, VACATION})
        service = as_float(1 / (queue.service_rate * unit))
        has_atoms = any(isinstance(x, Discrete) or x.has_atoms for laws in layout.laws for x in laws)
        self.observer = Observer(unit, False, has_atoms or bool(queue.patience_law), service, 1e-11)
        # Who comes at the instant of a visit of no length is, in a network, the same customer again.
        counted = rows[:, FATE] != TURNED_AWAY if layout.queue else rows[:, LEFT] > rows[:, CAME]
        order = np.lexsort((rows[:, FATE] if layout.queue else counted, rows[:, CAME]))
        self.stretches = list(self._stretches(rows[order], counted[order], window.cuts))
        self._tallies: dict[str, Tally] = {}

    def _stretches(self, rows: Floats, counted: Flags, cuts: Floats) -> Iterator[Stretch]:
        """`counted` marks the visits that a later arrival can find."""
        joins = rows[:, FATE] != TURNED_AWAY
        came, left, stays, waits, _, _, fates = rows[joins].T
        waits = np.where(waits > self.observer.tie, waits, 0)
        # Even a visit of no length ends after it begins.
        gone = np.sort(np.maximum(left, np.nextafter(came, np.inf))[counted[joins]])
        found = counted.cumsum() - counted - gone.searchsorted(rows[:, CAME], side="right")
        # An interrupted wait is put in one piece before the service, which keeps the mean number waiting.
        starts = came[:0] if self.is_plain else np.where(waits < stays, np.minimum(came + waits, left), left)
        instants = np.concatenate([cuts, came, starts, left])
        order, sizes = instants.argsort(kind="stable"), [len(cuts), len(came), len(starts), len(left)]
        levels, queued = (np.repeat(steps, sizes)[order].cumsum() for steps in ([0, 1, 0, -1], [0, 1, -1, 0]))
        spans = np.diff(instants[order])
        ends = np.flatnonzero(order < len(cuts)), rows[:, CAME].searchsorted(cuts), came.searchsorted(cuts)
        for path, arrived, joined in zip(
            *([slice(*pair) for pair in pairwise(x)] for x in ends), strict=True
        ):
            served = fates[joined] != GAVE_UP
            yield Stretch(
                levels[path],
                spans[path],
                found[arrived],
                waits[joined],
                stays[joined],
                served,
                queued=None if self.is_plain else queued[path],
                arrived=len(found[arrived]),
                joined=len(served),
                delayed=int(np.count_nonzero(waits[joined])),
                completed=int(np.count_nonzero(served)),
            )

    def tally(self, measure: Measure) -> Tally:
        """Totals that hold a measure. The means share theirs, and so do the percentiles of one variable."""
        is_mean = measure.kind == "plain" and not measure.subject.endswith("_sd")
        key = "" if is_mean else measure.subject if measure.kind == "percentile" else None
        if key in self._tallies:
            return self._tallies[key]
        tally = Tally(self.queue, [measure], len(self.stretches), self.observer)
        for part, stretch in enumerate(self.stretches):
            tally.add(part, stretch)
        return tally if key is None else self._tallies.setdefault(key, tally)

    @property
    def means(self) -> Tally:
        return self.tally(plain("L"))

    def can_estimate(self, measure: Measure) -> bool:
        name, queue = measure.subject, self.queue
        if name == "residual_service" or (self.is_pass and name not in _OF_A_PASS):
            return False
        is_interrupted = queue.discipline in INTERRUPTING
        if name in ("Nq", "Lq_sd") and is_interrupted and not self.is_plain:
            return False
        if name in ("busy_period", "idle_period") and not self.is_plain:
            return False
        if (
            name == "Na"
            and measure.given_wait
            and (queue.discipline in (*INTERRUPTING, "sjf") or not self.is_plain)
        ):
            return False
        return name == "residence" or can_estimate(queue, measure, True)
