"""The least number of servers, or capacity."""

import math
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction

from queuecalc.errors import PastLimit, QueueError
from queuecalc.model.features import INTERVAL, KNOWN_DURATIONS, NO_ARRIVALS, TRANSIENT
from queuecalc.model.log import Log
from queuecalc.model.measures import COUNTS, INPUTS, plain
from queuecalc.model.network import Network
from queuecalc.model.queue import Queue
from queuecalc.numerics.roots import bisect, first_true
from queuecalc.planning.checks import distance
from queuecalc.planning.hopeless import refuse_hopeless
from queuecalc.planning.search import Found, Search
from queuecalc.solvers.methods import SOLVE, choose

# The customers, over all the values tried, that a search of a replay may take one value at a time.
_MOST_REPLAYED = 20_000_000
_MOST_STEPS_FROM_GUESS = 12
_NEGLIGIBLE, _UNSEEN = Decimal("1e-10"), Decimal("1e-6")
_MOST_AT_A_STATION = 10**7


def least_count(search: Search) -> Found:
    """Doubling steps from a likely value, then bisection."""
    if found := _near_guess(search):
        return found
    least, anchor, most = count_range(search)
    if search.may_turn_back and (found := _one_by_one(search, least, most)):
        return found
    if not search.verdicts(least) and search.unavailable:
        least = min(least + 1, most)
        if not search.verdicts(least):
            raise search.unavailable
    pushing, value = search.failing(least), least
    if pushing:
        refuse_hopeless(search, least, pushing)
        low, value = _bracket(search, least, max(least, anchor), most, pushing)
        value = bisect(lambda n: not _short(search, n, pushing), low, value)
    return search.found_count(value, pushing, value - 1 if value > least else None)


def _near_guess(search: Search) -> Found | None:
    """A few single steps from the square-root rule's guess, to a value that holds above one that does not."""
    queue, margin = search.sample.queue, search.request.margin
    if (
        margin is None
        or search.target != "servers"
        or not isinstance(queue, Queue)
        or not 1 < queue.load < 1e8
    ):
        return None
    value = round(float(queue.load) + margin * math.sqrt(queue.load))
    for _ in range(_MOST_STEPS_FROM_GUESS):
        if not 1 < value < (queue.capacity or math.inf) or search.unavailable:
            break
        if search.failing(value):
            value += 1
        elif not search.failing(value - 1):
            value -= 1
        elif search.verdicts(value - 1):
            return search.found_count(value, [], value - 1)
    return None


def _one_by_one(search: Search, least: int, most: int) -> Found | None:
    """Every value in turn, where the durations are known and that is affordable."""
    log = search.sample.queue
    if not isinstance(log, Log) or KNOWN_DURATIONS not in log.features:
        return None
    for value in range(least, min(most, least + _MOST_REPLAYED // (log.size + 1000)) + 1):
        if not search.failing(value):
            search.may_turn_back = False
            return search.found_count(value, [], None)
        solution = search.solution(value)
        assert solution is not None
        # Once nobody is turned away, more room changes nothing.
        if value == most or (search.target == "capacity" and not solution.bounds(plain("p_block"), 3).value):
            raise search.unavailable or search.no_answer(value, search.failing(value)[0])
    return None


def count_range(search: Search) -> tuple[int, int, int]:
    """The least value that is valid and stable, a likely one, and the limit."""
    queue = search.sample.queue
    if isinstance(queue, Network):
        least = int(search.edge or 0) + 1
        return least, least, max(least, _MOST_AT_A_STATION)
    if search.target == "capacity":
        least = max(queue.servers or 1, queue.start)
        most = choose(SOLVE, replace(queue, capacity=least)).limits["capacity"]
        return least, least, max(least, queue.size) if isinstance(queue, Log) else most
    most = choose(SOLVE, queue).limits["servers"]
    most = queue.capacity if queue.capacity and search.is_capacity_given else most
    busy = Fraction(1)
    if isinstance(queue, Log):
        # With a server each, nobody waits, and only what counts the servers still changes.
        measures = [check.measure for check in search.checks]
        is_counted = any(m.node or m.subject in ("utilization", "rho", "servers", "staff") for m in measures)
        busy, most = queue.load, most if is_counted else min(most, queue.size)
    if isinstance(queue, Queue):
        busy = queue.population * queue.load / (1 + queue.load) if queue.population else queue.load
    if NO_ARRIVALS in queue.features and queue.at is None:
        return 0, 0, most
    anchor = 1 if search.laws_move else min(most, math.ceil(busy) or 1)
    least = first_true(
        lambda m: search.solution(m) is not None, anchor if queue.needs_spare_capacity else 1, most
    )
    return least, anchor, most


def _short(search: Search, value: int, pushing: list[int]) -> list[int]:
    """The checks that want more. A measure that has ceased to exist, as when nobody waits, wants no more."""
    return search.failing(value, pushing) if search.verdicts(value) else []


def _bracket(search: Search, low: int, high: int, most: int, pushing: list[int]) -> tuple[int, int]:
    """A value that is short and one that is not. Flatness alone ends nothing, as it may not last."""
    step = math.isqrt(high) or 1
    while True:
        try:
            if not (failing := _short(search, high, pushing)):
                return low, high
        except PastLimit as error:
            raise search.no_answer(low, pushing[0], f" up to {low:,}", f"At {high:,}, {error}") from None
        if high >= most or _has_settled(search, low, high, failing[0]):
            break
        low, high, step = high, min(high + step, most), 2 * step
    # The steps may have passed over a peak.
    index, best = failing[0], int(search.closest(failing[0]))
    before = max((int(value) for value in search.judged if value < best), default=best)
    after = min((int(value) for value in search.judged if value > best), default=best)
    if search.violation(best, [index]) < search.violation(after, [index]) and not search.is_simulated:
        bisect(lambda n: search.violation(n + 1, [index]) > search.violation(n, [index]), before - 1, after)
        best = int(min(search.judged, key=lambda n: search.violation(n, [index])))
        if not _short(search, best, pushing):
            return before, best
    raise search.no_answer(best, index, f" up to {most:,}" * (high >= most), is_best=True)


def _has_settled(search: Search, low: int, high: int, index: int) -> bool:
    """Whether a measure is flat because nobody meets the limit that is being raised."""
    before, after, solution = search.verdicts(low), search.verdicts(high), search.solution(low)
    if low == high or not (before and after and solution):
        return False
    queue, is_simulated = solution.queue, after[index].method == "simulation" and search.is_simulated
    if not isinstance(queue, Queue | Network) or not queue.features.isdisjoint((TRANSIENT, INTERVAL)):
        return False
    # A measure of states beyond the limit is flat until the limit reaches them.
    measure = search.checks[index].measure
    is_beyond = measure.kind == "chance" and measure.subject in COUNTS and measure.point >= low
    if is_beyond or measure.node or measure.subject in INPUTS or measure.found is not None:
        return False
    bound, digits = search.checks[index].limits[0][1], search.digits
    old, new = (distance(verdicts[index].figure, bound, digits) for verdicts in (before, after))
    with suppress(QueueError):
        if is_simulated:
            # No run would see what so few meet. What counts the servers goes on changing all the same.
            return measure.subject not in ("utilization", "rho") and search.is_ample(low, _UNSEEN)
        is_flat = after[index].ok is not None and abs(new - old) < abs(new) * _NEGLIGIBLE
        return is_flat and search.is_ample(low, _NEGLIGIBLE**2)
    return False
