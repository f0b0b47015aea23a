"""An open network of one station that is visited once: a plain queue, with all that its methods give."""

from fractions import Fraction
from typing import Any

from queuecalc.arithmetic.precision import Value
from queuecalc.distributions.gamma import EXPONENTIAL
from queuecalc.errors import Note
from queuecalc.lazy import load
from queuecalc.model.measures import plain
from queuecalc.model.network import Network
from queuecalc.model.queue import CustomerClass, Queue
from queuecalc.solvers.evaluate import evaluate, part_of
from queuecalc.solvers.identities import AnySolver
from queuecalc.solvers.methods import SOLVE, choose
from queuecalc.solvers.networks.base import NetworkSolver, require_spare_capacity


def _as_queue(network: Network) -> Queue:
    _, servers, law, order = network.stations[0]
    classes = tuple(
        CustomerClass(c.name, c.arrival_rate, law, 1 / c.service_times[0]) for c in network.chains
    )
    queue = Queue(EXPONENTIAL, *classes[0][1:], discipline=order, servers=servers, unit=network.unit)
    return queue.with_classes(classes) if network.class_names else queue


class Alone(NetworkSolver):
    def __init__(self, network: Network, memo: dict[str, Any]) -> None:
        super().__init__(network, memo)
        queue = _as_queue(network)
        self.inner: AnySolver = load(choose(SOLVE, queue).path)(queue, memo.setdefault("alone", {}))
        self.method, self.route, self.in_floats = self.inner.method, self.inner.route, self.inner.in_floats

    @classmethod
    def applies(cls, network: Network) -> bool:
        if not (network.is_open and network.is_one_visit):
            return False
        require_spare_capacity(network)
        return cls(network, {}).method != "simulation"

    def guard(self) -> int:
        return self.inner.guard()

    def notes(self) -> list[Note]:
        return self.inner.notes()

    def rate(self, c: int) -> Fraction:
        return self.queue.chains[c].arrival_rate

    def wait(self, c: int, i: int) -> Value:
        return evaluate(self.laws([c], i), plain("Wq"))

    def laws(self, classes: list[int], place: int | None) -> AnySolver:
        is_all = len(classes) == len(self.classes)
        return part_of(self.inner, () if is_all else (self.queue.class_names[classes[0]],))
