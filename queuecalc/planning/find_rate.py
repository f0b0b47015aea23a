"""The least service rate, patience or fraction of servers, or the greatest arrival rate.

All are searched by their ease, which runs from 0 (the edge of stability, or an endless load) to infinity.
A root finder comes close, and the last digit is settled by the verdicts themselves.
"""

from collections.abc import Callable, Iterable
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction
from typing import cast

from queuecalc.arithmetic.precision import context, dec
from queuecalc.arithmetic.real import ONE
from queuecalc.errors import NoAnswer, NumericalFailure, PastLimit, QueueError
from queuecalc.model.bottleneck import bounds
from queuecalc.model.log import Log
from queuecalc.model.network import Network
from queuecalc.model.queue import Queue
from queuecalc.numerics.roots import falling_root, first_true
from queuecalc.planning.checks import EQUALITY_DIGITS
from queuecalc.planning.search import Found, Search
from queuecalc.solvers.solution import APPROXIMATE_DIGITS

_HARDEST = ("1e-3", "1e-9", "1e-30")
_EASIER = ("0.1", "1", "10", "1e3", "1e6", "1e12", "1e25", "1e50", "1e100")
# A measure that dips may meet its bound only over a short stretch.
_CLOSE = ("0.01", "0.03", "0.1", "0.2", "0.3", "0.5", "0.7", "1", "1.5", "2", "3", "5", "10", "30", "100")


def meanest_rate(search: Search) -> Found:
    """The search starts from a load that any method can solve, and from harder ones if that fails."""
    if search.needs_simulation(value_at_ease(search, ONE, True)):
        return _by_simulation(search)
    refusal: QueueError | None = None
    pushing: list[int] = []
    for low in map(Decimal, _HARDEST):
        try:
            pushing = search.failing(value_at_ease(search, low))
            if search.unavailable:
                raise search.unavailable
            if pushing:
                return _on_grid(search, value_at_ease(search, _root(search, low, pushing)), pushing)
        except NoAnswer as error:
            refusal = refusal or error
            if _known_digits(search) < search.digits:
                break
        except (PastLimit, NumericalFailure):
            # If the checks held at the last value, this is only a further try.
            if refusal is None and (pushing or low == Decimal(_HARDEST[0])):
                raise
            break
    if not pushing and search.edge:
        return _on_grid(search, search.edge, [])
    raise refusal or NoAnswer(
        f"the checks hold however {'great' if search.target == 'arrival_rate' else 'small'} the "
        f"{search.noun} is, so there is no limit to find."
    )


def value_at_ease(search: Search, ease: Decimal, is_round: bool = False) -> Fraction:
    factor = Fraction(ease) + bool(search.edge)
    value = (search.edge or _usual(search)) * factor ** (-1 if search.target == "arrival_rate" else 1)
    # A simulated value is reported as it was tried.
    return Fraction(context(APPROXIMATE_DIGITS).plus(dec(value)) if is_round else dec(value))


def _usual(search: Search) -> Fraction:
    """Where any value has a steady state, one at which the servers are about full."""
    queue, m = search.sample.queue, search.sample.queue.servers or 1
    if isinstance(queue, Network):
        return _usual_in_network(search, queue)
    # A model that only mentions the rates in its expressions has no load to go by.
    arrival, service = (
        (queue.arrival_rate or Fraction(1), queue.service_rate)
        if isinstance(queue, Queue | Log)
        else (Fraction(1),) * 2
    )
    size = queue.group_size.mean if isinstance(queue, Queue) and queue.group_size else 1
    if isinstance(queue, Queue) and queue.classes and search.target != "patience":
        # The classes that the option moves, as though they were alone.
        pairs = zip(*(cast(Queue, model).classes for model in search.pair), strict=True)
        load = size * sum(one.load for one, two in pairs if one.load != two.load) or Fraction(1)
        return Fraction(m / load if search.target == "arrival_rate" else load / m)
    usual = {"service_rate": size * arrival / m, "servers": arrival / service, "patience": 1 / service}
    return Fraction(usual.get(search.target, m * service / size))


def _usual_in_network(search: Search, network: Network) -> Fraction:
    """The service rate that would keep up with what the rest of the network lets through."""
    one, two = (cast(Network, model) for model in search.pair)
    needed = Fraction(0)
    for chain, other in zip(one.chains, two.chains, strict=True):
        moved = [x - y for x, y in zip(chain.service_times, other.service_times, strict=True)]
        times = tuple(time - 2 * change for time, change in zip(chain.service_times, moved, strict=True))
        rest = bounds(network, chain._replace(service_times=times))
        if chain.population and rest.demand + rest.think_time:
            shares = zip(chain.visits, moved, network.stations, strict=True)
            work = max(2 * visits * change / (station.servers or 1) for visits, change, station in shares)
            needed += rest.most_throughput(chain.population) * work
    return needed or Fraction(1)


def _known_digits(search: Search) -> int:
    """The digits that the checks had at the last value solved."""
    last = [verdicts for verdicts in search.judged.values() if verdicts][-1:]
    return min((verdict.figure.digits for verdicts in last for verdict in verdicts), default=search.digits)


def _bracket(
    search: Search, low: Decimal, eases: Iterable[str], pushing: list[int], is_round: bool = False
) -> tuple[Decimal, Decimal]:
    """The first of these eases at which the pushing checks hold, and the one before it."""
    failing = pushing
    for high in map(Decimal, eases):
        try:
            if not (failing := search.failing(value_at_ease(search, high, is_round), pushing)):
                return low, high
        except PastLimit:
            raise search.no_answer(value_at_ease(search, low), failing[0]) from None
        low = high
    raise search.no_answer(search.closest(failing[0]), failing[0], is_best=True)


def _by_simulation(search: Search) -> Found:
    """Bisection to about 1%, in some ten runs, none of them very near saturation."""
    for low in map(Decimal, ("0.03",) if search.edge else ("0.2", "0.01")):
        if pushing := search.failing(hard := value_at_ease(search, low, True)):
            break
    else:
        raise NumericalFailure(
            f"the checks hold with the {search.noun} at {search.sample.queue.said(hard, search.dimension)}, "
            "and a heavier load cannot be simulated. Tighten the checks."
        )
    if search.unavailable:
        raise search.unavailable
    low, high = _bracket(search, low, ("1", "5", "100", "1e5"), pushing, True)
    value, meaner = (value_at_ease(search, ease, True) for ease in (high, low))
    while abs(value / meaner - 1) > 0.01 or high > low * Decimal("1.2"):
        middle = (low * high).sqrt()
        if (rate := value_at_ease(search, middle, True)) in (value, meaner):
            break
        if search.failing(rate, pushing):
            low, meaner = middle, rate
        else:
            high, value = middle, rate
    return search.found(value, APPROXIMATE_DIGITS, pushing, meaner)


def _root(search: Search, low: Decimal, pushing: list[int]) -> Decimal:
    """The ease at which the pushing checks come to hold."""
    may_dip = any(search.may_dip(search.checks[index]) for index in pushing)
    low, high = _bracket(search, low, (*_CLOSE, *_EASIER[3:]) if may_dip else _EASIER, pushing)

    def violation(ease: Decimal) -> Decimal:
        # It must stay off 0 where a stepped measure sits on its bound.
        rate = value_at_ease(search, ease)
        return search.violation(rate, pushing) or Decimal(1 if search.failing(rate, pushing) else -1)

    digits = search.digits if _known_digits(search) >= search.digits else min(search.digits, 10)
    with suppress(NumericalFailure):
        return falling_root(
            violation, (low * high).sqrt(), high=high, tolerance=Decimal(1).scaleb(-digits - 2)
        )
    return high


def _on_grid(search: Search, guess: Fraction, pushing: list[int]) -> Found:
    """The first holding value with the digits asked: fewer if the checks are coarse, more if need be."""
    # Only the last values tried count, since a method may give way to another near saturation.
    last = [verdicts for verdicts in search.judged.values() if verdicts][-2:]
    is_rough = any(v.method in ("approximation", "simulation") for verdicts in last for v in verdicts)
    digits = min(search.digits, APPROXIMATE_DIGITS if is_rough else max(_known_digits(search), 1) + 1)
    value, meaner = _first_holding(search, guess, digits, pushing)
    while digits > 1 and not is_rough and not search.is_surely_failing(meaner):
        digits -= 1
        value, meaner = _first_holding(search, guess, digits, pushing)
    # Where other checks fail here but hold one step back, there may be room between the two.
    while (others := search.failing(value)) and not search.failing(meaner, others):
        if is_rough or digits > search.digits + EQUALITY_DIGITS + 5:
            break
        digits += 1
        value, meaner = _first_holding(search, value, digits, pushing)
    return search.found(value, digits, pushing, meaner)


def _first_holding(
    search: Search, near: Fraction, digits: int, pushing: list[int]
) -> tuple[Fraction, Fraction]:
    """The first number of so many digits at which the pushing checks hold, and the one before it."""
    value_of, start = _grid(dec(near), digits, search.target != "arrival_rate")

    def holds(i: int) -> bool:
        return bool(search.verdicts(value_of(i))) and not (pushing and search.failing(value_of(i), pushing))

    if holds(start):
        index = start + 1 - first_true(lambda back: not holds(start - back), 1)
    else:
        index = first_true(holds, start + 1)
    return value_of(index), value_of(index - 1)


def _grid(near: Decimal, digits: int, rises: bool) -> tuple[Callable[[int], Fraction], int]:
    """Numbers of so many digits, numbered from the mean side to the generous one, and the one near `near`."""
    first, sign = 10 ** (digits - 1), 1 if rises else -1

    def value_of(index: int) -> Fraction:
        decade, offset = divmod(sign * index, 9 * first)
        if abs(decade) > 1100:
            raise NoAnswer("the search for the rate ran past 1e±1000. Relax the checks.")
        return Fraction(first + offset, first) * Fraction(10) ** int(decade)

    decade = near.adjusted()
    return value_of, sign * (9 * first * decade + int(near.scaleb(digits - 1 - decade)) - first)
