"""A run of the event simulation: how long it lasts, where it is cut, and how far it can be trusted."""

from dataclasses import replace
from fractions import Fraction

from queuecalc.arithmetic.floats import Floats, np
from queuecalc.arithmetic.precision import OutOfTime, tick
from queuecalc.distributions.mmpp import Modulated
from queuecalc.errors import Note, PastLimit, Unavailable
from queuecalc.lazy import load
from queuecalc.model.measures import Measure, Scope
from queuecalc.model.queue import Queue
from queuecalc.progress import advance
from queuecalc.simulation.intervals import PARTS, Interval, ratio
from queuecalc.simulation.layout import Layout
from queuecalc.simulation.plan import MEMORIES, Plan, arrival_pace, in_service, plan
from queuecalc.simulation.run import FEWEST_CUSTOMERS, batching, check_run, short_run
from queuecalc.simulation.visits import CAME, CLASS, COLUMNS, PASS, PLACE, View, Window

MOST_VISITS, MOST_IN_SERVICE, MOST_SPELLS = 4_000_000, 2_000, 10_000_000
# The cost of a usual run, and how many times that it may take where a queue has a long memory.
USUAL_COST, _LONGEST = 500_000, 2
_CHUNK = 128


def planned(layout: Layout) -> Plan:
    """The plan of the slowest station, counted in passes. `customers` is the most that a run may have."""
    whole = layout.seen_by(Scope())
    queues = [whole] if layout.queue else [layout.seen_by(Scope("", s.name)) for s in layout.network.stations]
    queues = [queue for queue in queues if queue.arrival_rate]
    if not queues:
        raise Unavailable("with no arrivals there is nothing to simulate. Give a rate above 0.")
    if max(map(in_service, queues)) > MOST_IN_SERVICE:
        raise PastLimit(
            f"the simulation of this model can have at most {MOST_IN_SERVICE:,} in service at one place."
        )
    if layout.queue:
        return plan(whole, FEWEST_CUSTOMERS)._replace(customers=MOST_VISITS)
    # A closed class holds its own arrivals back, and is forgotten once all of it has made a pass.
    memory = needed = float(whole.population or 0)
    for queue in queues:
        servers = None if queue.population else queue.servers
        own = plan(replace(queue, population=None, servers=servers), FEWEST_CUSTOMERS)
        passes = float(whole.arrival_rate / queue.arrival_rate)
        memory, needed = max(memory, own.memory * passes), max(needed, own.needed * passes)
    visits = 1 + sum(queue.arrival_rate for queue in queues) / whole.arrival_rate
    return Plan(int(10 * memory), int(MOST_VISITS / visits), memory, max(needed, MEMORIES * memory))


def _spells(queue: Queue) -> Fraction:
    """About how many vacations and phases of a modulated stream are drawn, one by one, for each arrival."""
    lengths = queue.arrival.lengths if isinstance(queue.arrival, Modulated) else ()
    phases = Fraction(len(lengths), sum(lengths) or 1)
    if not queue.vacation_time:
        return phases
    return phases + (1 - in_service(queue)) / arrival_pace(queue) / queue.vacation_time


def checked_plan(layout: Layout, customers: int | None) -> Plan:
    """`planned`, for a run that is to be made: it refuses all that can be known beforehand."""
    run = planned(layout)
    check_run(layout.seen_by(Scope()), customers)
    if run.customers < 2:
        raise PastLimit(f"a simulation can have at most {MOST_VISITS:,} visits, too few for two passes here.")
    if layout.queue and _spells(layout.queue) > MOST_SPELLS:
        raise PastLimit(
            f"a simulation can follow at most {MOST_SPELLS:,} vacations or phases for each arrival. "
            "Make them longer."
        )
    return run


class Run:
    """One path of a model, which can be lengthened. The same seed and length give the same window."""

    def __init__(self, layout: Layout, customers: int | None, seed: int) -> None:
        self.layout, self.plan, self.asked = layout, checked_plan(layout, customers), customers
        self.engine = load("simulation.engine:Engine")(layout, seed)
        self.length, self.is_cut = Fraction(0), False
        self._latest: tuple[Scope, View] | None = None

    def _warm_up(self, customers: int) -> int:
        return int(min(max(customers / 20, self.plan.warm_up), max(customers, 2000)))

    def reach(self, length: Fraction) -> None:
        """Run on to so many times the usual length, or until time is up."""
        if length <= self.length or self.is_cut:
            return
        engine, needed = self.engine, self.plan.needed * 1.06 * length
        wanted = min(int((self.asked or 0) * length) or self.plan.customers, self.plan.customers)
        total, budget = wanted + self._warm_up(wanted), USUAL_COST * float(length)
        try:
            while engine.arrived < total:
                share = engine.arrived / total
                if not self.asked:
                    enough = max(
                        min(engine.cost / budget, engine.arrived / needed), engine.cost / budget / _LONGEST
                    )
                    share = max(share, enough)
                    if share >= 1 and engine.arrived > 100:
                        break
                self._step(share)
            end, stop = min(engine.arrived, total), 1.25 * engine.cost + USUAL_COST / 10
            while engine.oldest <= end and engine.cost < stop:
                self._step(1)
        except OutOfTime:
            if (end := min(engine.arrived * 9 // 10, total)) < 1000:
                raise
            self.is_cut = True
        count = wanted if end == total else end - min(end // 2, self._warm_up(end))
        self.length, self._latest = length, None
        # The window opens at the last arrival of the warm-up, or at 0 if there is none.
        came = np.append(0, np.sort(self._rows(Scope())[:, CAME]))
        cuts = came[np.linspace(end - count, end, min(PARTS, count) + 1).astype(np.int64)]
        self.window = Window(cuts, count)

    def _step(self, share: float) -> None:
        tick()
        self.engine.advance(_CHUNK)
        advance("Simulating", int(100 * min(share, 0.99)), 100)

    def _rows(self, scope: Scope) -> Floats:
        classes, stations = self.layout.members(scope)
        place = stations[0] + 1 if self.layout.queue or scope.station else PASS

        def own(numbers: Floats) -> Floats:
            rows = numbers.reshape(-1, COLUMNS)
            return rows.compress((rows[:, PLACE] == place) & np.isin(rows[:, CLASS], classes), axis=0)

        return np.concatenate([own(np.frombuffer(self.engine.rows)), own(np.array(self.engine.unfinished()))])

    def view(self, scope: Scope) -> View:
        if self._latest is None or self._latest[0] != scope:
            self._latest = scope, View(self.layout, scope, self._rows(scope), self.window, self.engine.unit)
        return self._latest[1]

    def estimate(self, scope: Scope, measure: Measure) -> tuple[Interval | None, list[Note]]:
        """A measure of a scope, if enough of it was seen, and the warnings that go with it."""
        view, run = self.view(scope), self.plan._replace(customers=self.window.customers)
        batches, is_short = batching(run, view.means.persistence())
        notes = [short_run(run, self.plan.customers)] * is_short
        if measure.subject == "residence":
            passes = np.histogram(self._rows(Scope(scope.customer_class))[:, CAME], self.window.cuts)[0]
            if not passes.any():
                return None, notes
            return ratio(view.means.totals["N"], passes * 1.0, batches).scaled(float(self.engine.unit)), notes
        trials = max(1e-9, min(run.customers / run.memory, view.means.totals["arrived"].sum()))
        return view.tally(measure).interval(measure, batches, trials), notes
