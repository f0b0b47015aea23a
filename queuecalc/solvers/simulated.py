"""Any queue or network, by the event simulation. What the inputs alone settle stays exact."""

import math
from collections import deque
from fractions import Fraction
from typing import Any, cast
from weakref import ref

from queuecalc.arithmetic.precision import Value
from queuecalc.arithmetic.text import brief
from queuecalc.arithmetic.values import ball, times, total
from queuecalc.errors import Caution, Note, Unstable
from queuecalc.lazy import cached_property
from queuecalc.model.features import PATIENCE, POPULATION
from queuecalc.model.measures import OF_A_CLASS, Measure, Scope, plain
from queuecalc.model.network import BLIND, Network
from queuecalc.model.queue import Queue
from queuecalc.simulation.events import Run, checked_plan, planned
from queuecalc.simulation.intervals import Effort, Interval, Simulation
from queuecalc.simulation.layout import Layout, layout_of
from queuecalc.simulation.plan import moment
from queuecalc.simulation.run import heavy_tails, with_nobody
from queuecalc.simulation.tally import as_observed
from queuecalc.solvers.networks.base import FLOWS, NetworkSolver
from queuecalc.solvers.protocols import FLOW_MEASURES, LOAD_MEASURES, Direct, Parts, Solver, lacks

# The length of a first look at a check, beside that of a usual run.
_FIRST = Fraction(1, 4)
_MOMENTS = dict.fromkeys(("L", "Lq", "L_arrival", "W", "Wq", "asa", "Wq_given_wait", "residence"), 1)
_MOMENTS |= dict.fromkeys(("L_sd", "Lq_sd", "W_sd", "Wq_sd"), 2)
# Only the last few runs are kept, so that a sweep stays small. The seed brings back any other.
_recent: deque[Run] = deque(maxlen=3)


def _remarks(layout: Layout) -> list[Note]:
    places = [Scope("", station.name) for station in layout.network.stations]
    notes = (note for place in places for note in heavy_tails(layout.seen_by(place)))
    return [Caution(*note) for note in dict.fromkeys(notes)] + layout.network.path_notes


class Simulated(Solver[Queue], Direct, Parts):
    """One scope of a run. Its `queue` is that scope, seen as a queue."""

    method = "simulation"
    route = "event simulation, on Ciw"
    in_floats = True

    def __init__(self, model: Queue | Network, memo: dict[str, Any], scope: Scope | None = None) -> None:
        self.model, self.layout, self.scope = model, layout_of(model), scope or Scope()
        super().__init__(self.layout.seen_by(self.scope), memo)
        self.listed = OF_A_CLASS if self.scope.customer_class else self.listed

    def part(self, scope: Scope) -> "Simulated":
        return Simulated(self.model, self.memo, scope)

    def check(self) -> None:
        super().check()
        planned(self.layout)

    def notes(self) -> list[Note]:
        return _remarks(self.layout)

    def is_exact(self, name: str) -> bool:
        queue = self.queue
        serves_all = queue.capacity is None and not queue.features & {PATIENCE, POPULATION}
        return name in LOAD_MEASURES or (serves_all and name in FLOW_MEASURES)

    is_shape_free = is_exact

    @property
    def _effort(self) -> Effort:
        return cast(Effort, self.memo["effort"])

    @property
    def _length(self) -> Fraction:
        return cast(Fraction, self.memo.get("length", Fraction(1) if self._effort.customers else _FIRST))

    def refine(self, measure: Measure, is_for_verdict: bool) -> bool:
        growth = Fraction(self._effort.growth)
        wanted = min(4 * self._length, growth**2) if is_for_verdict else min(Fraction(1), growth)
        if wanted <= self._length or self.memo.get("is cut"):
            return False
        self.memo["length"] = wanted
        return True

    def _run(self) -> Run:
        if (run := self.memo.get("run", lambda: None)()) is None:
            _recent.append(run := Run(self.layout, self._effort.customers, self._effort.seed))
            self.memo["run"] = ref(run)
        run.reach(self._length)
        self.memo["customers"], self.memo["is cut"] = run.window.customers, run.is_cut
        return cast(Run, run)

    def _may_be_infinite(self, order: int) -> bool:
        """A moment of a stay needs the same of a service; and the next one, if a long job holds others up."""
        if (key := f"endless {self.scope.station} {order}") not in self.memo:
            names = (
                [self.scope.station] if self.scope.station else [s.name for s in self.layout.network.stations]
            )
            self.memo[key] = any(
                math.isinf(moment(law, order + (queue.discipline not in ("ps", "srpt"))))
                for queue in (self.layout.seen_by(Scope("", name)) for name in names)
                if queue.needs_spare_capacity
                for law in filter(None, (queue.service, queue.setup, queue.vacation))
            )
        return bool(self.memo[key])

    def measure(self, measure: Measure) -> Value | None:
        name = measure.subject
        if measure.node or (self.layout.queue and measure.kind == "plain" and self.is_exact(name)):
            return None
        if measure.kind == "plain" and name in _MOMENTS and self._may_be_infinite(_MOMENTS[name]):
            lacks(
                "with so heavy a tail it may be infinite, which no simulation can show. "
                "Ask for a percentile or a chance, as in --get W_p95."
            )
        run, measure = self._run(), as_observed(self.queue, measure)
        if not run.view(self.scope).can_estimate(measure):
            if name in ("p_block", "p_abandon", "Wq_served", "sigma"):
                return None
            lacks("no exact method gives it for this model, and the simulation does not estimate it.")
        interval, notes = run.estimate(self.scope, measure)
        longest = self._effort.growth if measure.kind == "percentile" else 1
        if not interval and self._length < longest and not run.is_cut:
            self.memo["length"] = 2 * self._length
            return self.measure(measure)
        # A check is looked at again and again as the run grows, so an early look must be stricter.
        is_early = self._length < min(1, self._effort.growth)
        if not is_early:
            others = [note for note in self.memo.get("notes", ()) if note.code != "short_run"]
            self.memo["notes"] = others + notes if notes else self.memo.get("notes", [])
        value = (interval or lacks("the simulation saw too few cases of it. Raise --customers.")).ball()
        return value._replace(error=value.error * (1 + is_early))


class SimulatedNetwork(NetworkSolver):
    method, route, in_floats = Simulated.method, Simulated.route, True
    by_formula = FLOWS

    @cached_property
    def _whole(self) -> Simulated:
        return Simulated(self.queue, self.memo)

    def check(self) -> None:
        super().check()
        planned(self._whole.layout)
        for i in self.queue.irregular:
            self._require_room(i)

    def _require_room(self, i: int) -> None:
        """Closed classes that go first may leave too little for the open ones, which only a run can tell."""
        network, (name, servers, _, order) = self.queue, self.queue.stations[i]
        if order in BLIND or not (servers and network.open_loads[i]):
            return
        last = max(c for c, chain in enumerate(network.chains) if chain.arrival_rate and chain.visits[i])
        ranks = range(len(network.chains) if order in ("sjf", "srpt") else last)
        ahead = [c for c in ranks if network.chains[c].population and network.demands[c][i]]
        taken, error = ball(total(times(self.rate(c), network.demands[c][i]) for c in ahead))
        words = f"closed classes that go first keep about {brief(taken, 2)} of its servers busy"
        words += f", and the open ones need {brief(network.open_loads[i])} more"
        if taken - error > (room := servers - network.open_loads[i]):
            raise Unstable(
                f"the station {name} is overloaded: {words}.",
                "Add servers there, or put the open ones first.",
            )
        if taken + error > room:
            self.memo.setdefault("notes", []).append(
                Caution("near_overload", f"{name} may be overloaded: {words}.")
            )

    def notes(self) -> list[Note]:
        return self._whole.notes()

    def refine(self, measure: Measure, is_for_verdict: bool) -> bool:
        return self._whole.refine(measure, is_for_verdict)

    def rate(self, c: int) -> Value:
        if not (chain := self.queue.chains[c]).population:
            return chain.arrival_rate
        return cast(Value, self.laws([c], None).measure(plain("throughput")))

    def wait(self, c: int, i: int) -> Value:
        return cast(Value, self.laws([c], i).measure(plain("Wq")))

    def laws(self, classes: list[int], place: int | None) -> Simulated:
        own = self.queue.chains[classes[0]].name if len(classes) == 1 else ""
        return self._whole.part(Scope(own, "" if place is None else self.queue.station_names[place]))


def check_events(model: Queue | Network, customers: int | None, seed: int) -> None:
    """Refuse what `simulate` would as it starts."""
    if (layout := layout_of(model)).seen_by(Scope()).arrival_rate:
        checked_plan(layout, customers)


def simulate(model: Queue | Network, measures: list[Measure], customers: int | None, seed: int) -> Simulation:
    """--simulate, beside an exact answer."""
    if not (layout := layout_of(model)).seen_by(Scope()).arrival_rate:
        return with_nobody(model, measures, customers, seed)
    run, intervals, notes = Run(layout, customers, seed), dict[str, Interval](), _remarks(layout)
    run.reach(Fraction(1))
    for measure in sorted(measures, key=lambda measure: measure.scope):
        scope, own = model.scope(measure.scope), measure._replace(scope=())
        if run.view(scope).can_estimate(own):
            interval, remarks = run.estimate(scope, own)
            intervals |= {measure.key: interval} if interval else {}
            notes += remarks
    return Simulation(intervals, run.window.customers, seed, list(dict.fromkeys(notes)))
