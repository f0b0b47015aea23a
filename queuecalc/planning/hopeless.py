"""A check that fails from the start, and also in the limit of endless servers or room, never holds."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from queuecalc.arithmetic.text import brief
from queuecalc.distributions.gamma import EXPONENTIAL
from queuecalc.errors import QueueError
from queuecalc.model.base import Model
from queuecalc.model.measures import INPUTS
from queuecalc.model.network import Network
from queuecalc.model.queue import Queue
from queuecalc.parsing.measures import Check
from queuecalc.planning.checks import distance, judge
from queuecalc.planning.search import Search, wants_less, wants_short_stays
from queuecalc.solvers.solution import Solution

# With a server for everyone, these do not depend on the arrival law.
_FREE_OF_ARRIVALS = ("L", "Lq", "W", "Wq", "p_wait", "throughput")
_BUSY = ("utilization", "rho")


class _Limit(NamedTuple):
    """A model that no count can better, and the check as it reads there."""

    model: Model
    check: Check
    words: str
    is_never_reached: bool


def _alone(queue: Queue, scope: tuple[str, ...]) -> Queue:
    """The customers of the queue, or of one class, each with a server that is ready at once."""
    own = next((own for own in queue.classes if own.name in scope), queue)
    rate = own.arrival_rate * (queue.group_size.mean if queue.group_size else 1)
    return Queue(
        *(EXPONENTIAL, rate, own.service, own.service_rate, queue.population),
        interval=queue.interval,
        servers=None,
        at=queue.at,
        start=queue.start,
    )


def _of_a_queue(search: Search, queue: Queue, check: Check) -> Iterator[_Limit]:
    measure, is_room, is_bounded = check.measure, search.target == "capacity", search.is_capacity_given
    alone = _alone(queue, measure.scope), check._replace(measure=measure._replace(scope=()))
    # Where any number can come at once, no finite queue is quite the same as the endless one.
    can_crowd = not (queue.population or is_bounded or (queue.arrival.shortest and queue.service.longest))
    can_crowd &= queue.at != 0
    # Those who give up may stay for less than a service. Only with an exponential patience and endless
    # room does the stay move one way, toward the service time, as servers are added.
    if wants_short_stays(check) and not (queue.patience and (is_room or is_bounded or queue.patience_law)):
        yield _Limit(*alone, "The service time alone makes it", can_crowd and not is_room)
    if is_room:
        yield _Limit(replace(queue, capacity=None), check, "With endless room it is", can_crowd)
    elif not (is_bounded or (queue.patience_law and measure.subject in ("L", "W"))) and (
        measure.subject in _FREE_OF_ARRIVALS or measure.kind == "service_level"
    ):
        yield _Limit(*alone, "With a server for everyone it is", can_crowd)


def _of_a_network(search: Search, network: Network, check: Check) -> Iterator[_Limit]:
    """Where closed classes compete, a quicker station may help one of them and then hurt it."""
    is_counted = check.measure.subject in (*_BUSY, *INPUTS)
    if (network.is_open or len(network.chains) == 1) and not is_counted:
        stations = tuple(s._replace(servers=None) if s.name == search.owner else s for s in network.stations)
        words = f"With a server for everyone at {search.owner} it is"
        yield _Limit(replace(network, stations=stations), check, words, network.is_open)


def _reasons(search: Search, check: Check) -> Iterator[str]:
    queue, measure, (relation, bound) = search.sample.queue, check.measure, check.limits[0]
    is_room, is_own = search.target == "capacity", isinstance(queue, Queue) or search.owner in measure.scope
    if not is_room and is_own and measure.subject in _BUSY and ">" in relation:
        yield "More servers only lower it. Relax the check."
    if is_room and isinstance(queue, Queue) and measure.subject == "p_block" and "<" in relation:
        is_overloaded = any(load > 1 for load in replace(queue, capacity=None).loads())
        if is_overloaded and bound <= (floor := 1 - 1 / queue.rho):
            why = f"The servers cannot keep up, so it stays above {brief(floor)} at any capacity."
            yield f"{why} Add servers."
    assert isinstance(queue, Queue | Network)
    limits = (
        _of_a_queue(search, queue, check) if isinstance(queue, Queue) else _of_a_network(search, queue, check)
    )
    for model, own, words, is_never_reached in limits:
        with suppress(QueueError):
            solution = Solution(model)
            solution.fills_gaps = False
            if solution.solver.method == "simulation":
                continue
            limit = judge(solution, own, search.digits)
            is_on_bound = not distance(limit.figure, bound, search.digits) and measure.kind != "percentile"
            if is_on_bound and is_never_reached and limit.ok is not False:
                yield f"It comes ever closer to {search.shown(limit)}, but never gets there. Relax the check."
            if limit.ok is False:
                yield f"{words} {search.shown(limit)}. Relax the check."


def refuse_hopeless(search: Search, least: int, pushing: list[int]) -> None:
    """Raise for a check that no count satisfies, where that can be seen without a search."""
    if search.laws_move or not isinstance(search.sample.queue, Queue | Network):
        return
    for index in pushing:
        check = search.checks[index]
        # More room first raises a service level, as fewer are turned away, and then lowers it.
        has_peak = search.target == "capacity" and check.measure.kind == "service_level"
        # The limits are taken at the load of one server, which says nothing of how high a measure can go.
        may_rise = search.load_grows and not wants_less(check)
        if not (has_peak or may_rise or check.measure.found is not None or search.may_dip(check)):
            for reason in _reasons(search, check):
                raise search.no_answer(least, index, mend=reason)
