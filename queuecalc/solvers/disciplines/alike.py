"""Queues that another solver answers, because classes or the order of service make no difference."""

from dataclasses import replace

from queuecalc.arithmetic.precision import Value
from queuecalc.arithmetic.values import add, square_root, times
from queuecalc.errors import Note
from queuecalc.lazy import cached_property
from queuecalc.model.features import NO_ARRIVALS, UNLIMITED_SERVERS
from queuecalc.model.measures import COUNTS, OF_A_CLASS, Measure, Scope, plain
from queuecalc.model.queue import CustomerClass, Queue
from queuecalc.solvers.disciplines.base import MEANS, OF_THE_NUMBER, alone
from queuecalc.solvers.evaluate import evaluate
from queuecalc.solvers.identities import AnySolver
from queuecalc.solvers.methods import exact_solver
from queuecalc.solvers.protocols import Direct, Parts, Solver

# A class has its share of these.
_SHARED_OUT = {"offered_load", "rho", "utilization", "busy_servers", "effective_arrival_rate", "throughput"}
_SHARED_OUT |= {"L", "Lq"}
_RANKED = ("priority", "preemptive")
_ORDER_FREE = {*MEANS, *OF_THE_NUMBER, "p_wait", "p_block", "p_abandon", "Wq_given_wait"}


class _Delegate(Solver[Queue], Direct):
    """What stands on the solver of its `twin`."""

    @staticmethod
    def twin(queue: Queue) -> Queue:
        raise NotImplementedError

    @classmethod
    def applies(cls, queue: Queue) -> bool:
        return exact_solver(cls.twin(queue), {}) is not None

    @cached_property
    def inner(self) -> AnySolver:
        solver = exact_solver(self.twin(self.queue), self.memo.setdefault("twin", {}))
        assert solver is not None
        return solver

    @property
    def route(self) -> str:  # type: ignore[override]
        return self.inner.route

    def guard(self) -> int:
        return self.inner.guard()

    def check(self) -> None:
        if self.queue.classes:
            super().check()
        self.inner.check()

    def notes(self) -> list[Note]:
        return self.inner.notes()

    def is_costly(self, name: str) -> bool:
        return self.inner.is_costly(name)

    def is_shape_free(self, name: str) -> bool:
        return self.inner.is_shape_free(name)


class Reordered(_Delegate):
    """lcfs or random. The number present moves as under fcfs, and so Little's law gives the same means."""

    @staticmethod
    def twin(queue: Queue) -> Queue:
        return replace(queue, discipline="fcfs")

    def measure(self, measure: Measure) -> Value | None:
        if self.queue.patience and measure.subject in ("Wq_served", "asa"):
            self.beyond_method()
        is_same = measure.subject in (_ORDER_FREE if measure.kind == "plain" else COUNTS)
        return evaluate(self.inner, measure) if is_same else None


class Pooled(_Delegate, Parts):
    """Classes that the queue cannot tell apart, or that never meet."""

    @staticmethod
    def twin(queue: Queue) -> Queue:
        is_plain = _never_meet(queue) or queue.discipline in _RANKED
        return replace(queue, classes=(), discipline="fcfs" if is_plain else queue.discipline)

    @classmethod
    def applies(cls, queue: Queue) -> bool:
        is_ranked = queue.discipline in _RANKED and len(queue.classes) > 1
        is_alike = len({own[2:] for own in queue.classes}) == 1 and not is_ranked
        return (is_alike or _never_meet(queue)) and super().applies(queue)

    def measure(self, measure: Measure) -> Value | None:
        # The terms of an expression may name classes, which the twin lacks.
        return None if measure.node else evaluate(self.inner, measure)

    def part(self, scope: Scope) -> AnySolver:
        own = self.queue.classes[self.queue.class_names.index(scope.customer_class)]
        if not _never_meet(self.queue):
            return _Share(self, own)
        solver = exact_solver(alone(self.queue, own), self.memo.setdefault(f"class {own.name}", {}))
        assert solver is not None
        solver.listed = OF_A_CLASS
        return solver


def _never_meet(queue: Queue) -> bool:
    return bool(queue.features & {UNLIMITED_SERVERS, NO_ARRIVALS})


class _Share(Solver[Queue], Direct):
    """A customer of this class fares as any other."""

    listed = OF_A_CLASS

    def __init__(self, whole: Pooled, own: CustomerClass) -> None:
        super().__init__(alone(whole.queue, own), {})
        self.inner, self.route = whole.inner, whole.route
        self.share = own.arrival_rate / whole.queue.arrival_rate

    def is_costly(self, name: str) -> bool:
        return self.inner.is_costly(name)

    def is_shape_free(self, name: str) -> bool:
        return self.inner.is_shape_free(name)

    def measure(self, measure: Measure) -> Value:
        if measure.subject == "L_sd" and not (self.queue.group_size and self.share < 1):
            # Each one present is of this class, or not, as if by a toss; but a whole group is of one class.
            mean, spread = (evaluate(self.inner, plain(name)) for name in ("L", "L_sd"))
            own = times(self.share, spread)
            return square_root(add(times(own, own), times(self.share * (1 - self.share), mean)))
        if measure.subject in (*OF_THE_NUMBER, "L_sd") and self.share < 1:
            self.beyond_method()
        return times(self.share if measure.subject in _SHARED_OUT else 1, evaluate(self.inner, measure))
