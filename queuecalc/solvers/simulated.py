"""Any queue or network, by the event simulation. What the inputs alone settle stays exact."""

from collections import deque
from fractions import Fraction
from functools import cached_property
from typing import Any, cast
from weakref import ref

from queuecalc.arithmetic.precision import Estimate, Value
from queuecalc.arithmetic.values import add, times
from queuecalc.errors import Note
from queuecalc.model.features import GROUPS, SETUP, VACATION
from queuecalc.model.measures import Measure, Scope, plain
from queuecalc.model.network import Network
from queuecalc.model.queue import Queue
from queuecalc.simulation.events import Run, planned
from queuecalc.simulation.intervals import Effort, Interval, Simulation
from queuecalc.simulation.layout import Layout, layout_of
from queuecalc.solvers.protocols import Direct, Parts, Solver, lacks

# The lengths of a first look at a check, beside that of a usual run.
_FIRST = Fraction(1, 4)
# Only the last few runs are kept, so that a sweep stays small. The seed brings back any other.
_recent: deque[Run] = deque(maxlen=3)


class Simulated(Solver[Any], Direct, Parts):
    method = "simulation"
    route = "event simulation, on Ciw"
    in_floats = True

    def __init__(self, queue: Queue | Network, memo: dict[str, Any]) -> None:
        super().__init__(queue, memo)
        self.layout, self.scope = layout_of(queue), Scope()

    def part(self, scope: Scope) -> Solver[Any]:
        part = Simulated(self.layout.queue or self.layout.network, self.memo)
        part.scope, part.queue = scope, self.layout.seen_by(scope)
        return part

    def check(self) -> None:
        super().check()
        planned(self.layout)

    @cached_property
    def _known(self) -> dict[str, Value]:
        return {}

    def is_exact(self, name: str) -> bool:
        return name in ("rho", "offered_load")

    def measure(self, measure: Measure) -> Value | None:
        if measure.node or measure.subject in ("asa", "rho", "offered_load"):
            return None
        effort = self.memo["effort"]
        if "run" not in self.memo:
            self.memo["run"] = Run(self.layout, effort.customers, effort.seed)
        run = self.memo["run"]
        run.reach(Fraction(1))
        self.memo["customers"] = run.window.customers
        if not run.view(self.scope).can_estimate(measure):
            lacks("the simulation does not estimate it.")
        interval, _ = run.estimate(self.scope, measure)
        return interval.ball() if interval else lacks("the simulation saw too few cases of it.")


def simulate(model: Queue | Network, measures: list[Measure], customers: int | None, seed: int) -> Simulation:
    """--simulate, beside an exact answer."""
    run, intervals = Run(layout_of(model), customers, seed), {}
    run.reach(Fraction(1))
    for measure in measures:
        scope = model.scope(measure.scope)
        own = measure._replace(scope=())
        if run.view(scope).can_estimate(own) and (interval := run.estimate(scope, own)[0]):
            intervals[measure.key] = interval
    return Simulation(intervals, run.window.customers, seed, [])
