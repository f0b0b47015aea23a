"""The forward equations of a birth–death chain, solved by uniformisation.

The chain is watched at the events of a Poisson stream that is faster than any state's rates, so every
term is positive. Three things are cut, and each adds to one bound on the error: the Poisson tails,
states too unlikely to follow, and the steps after the stationary law has been reached.
"""

from collections.abc import Callable
from decimal import Decimal
from itertools import accumulate
from operator import mul
from typing import Any, NamedTuple

import numpy as np

from queuecalc.errors import PastLimit
from queuecalc.numerics.precision import epsilon, tick, working
from queuecalc.numerics.real import ONE, ZERO
from queuecalc.numerics.terms import poisson

MAX_STEPS = 400_000
Rate = Callable[[int], Decimal]


class Transient(NamedTuple):
    """The chances of the states from `first` on, a bound on their total error, and the work it took."""

    first: int
    chances: list[Decimal]
    error: Decimal
    steps: int
    work: int


def too_long() -> PastLimit:
    """The refusal of a time that takes too many steps."""
    return PastLimit(
        f"--at is limited to about {MAX_STEPS:,} arrivals and departures, unless the queue settles sooner. "
        "Ask for an earlier time, or leave --at out for the steady state."
    )


def evolve(birth: Rate, death: Rate, start: int, time: Decimal, in_floats: bool) -> Transient:
    """The law at `time`. The states followed are a range around `start`, widened until nothing leaks out."""
    below = above = 16
    while True:
        low, high, births = start, start, [birth(start)]
        while low > max(0, start - below) and death(low):
            low -= 1
        while high < start + above and births[-1]:
            high += 1
            births.append(birth(high))
        births = [*map(birth, range(low, start)), *births]
        deaths = [death(n) if n else ZERO for n in range(low, high + 1)]
        result = _follow(births, deaths, start - low, time, in_floats)
        if isinstance(result, Transient):
            return result._replace(first=low)
        below, above = (2 * below, above) if result == "below" else (below, above + above // 2 + 16)
        if max(below, above) > 4 * MAX_STEPS:
            raise too_long()


def _stationary(births: list[Decimal], deaths: list[Decimal]) -> list[Decimal] | None:
    if not all(births[:-1]) or not all(deaths[1:]):
        floor = max((n for n, rate in enumerate(deaths) if not rate), default=0)
        if not all(births[:-1]):
            return None
        rest = _stationary(births[floor:], deaths[floor:])
        return rest and [ZERO] * floor + rest
    weights = list(accumulate((b / d for b, d in zip(births, deaths[1:], strict=False)), mul, initial=ONE))
    total = sum(weights)
    return [weight / total for weight in weights]


def _follow(
    births: list[Decimal], deaths: list[Decimal], start: int, time: Decimal, in_floats: bool
) -> Transient | str:
    """One attempt on a fixed range of states, or the side on which it is too narrow."""
    size, pace = len(births), max(b + d for b, d in zip(births, deaths, strict=True)) * Decimal("1.02")
    if not pace:
        return Transient(0, [Decimal(n == start) for n in range(size)], ZERO, 0, 0)
    events = pace * time
    cut, rounding = (Decimal("1e-40"), Decimal("3e-16")) if in_floats else (epsilon(), 100 * epsilon())

    def array(values: list[Decimal]) -> Any:
        return np.array(values, dtype=float if in_floats else object)

    # The ends reflect; the chance that they ever had to is part of the error.
    exits = deaths[0] / pace, births[-1] / pace
    births, deaths = [*births[:-1], ZERO], [ZERO, *deaths[1:]]
    up, down = array([b / pace for b in births]), array([d / pace for d in deaths])
    stay = array([1 - (b + d) / pace for b, d in zip(births, deaths, strict=True)])
    limit = _stationary(births, deaths)
    with working(-cut.adjusted()):
        first, weights = poisson(events).window() if events < 2 * MAX_STEPS else (2 * MAX_STEPS, [ONE])
    shares, small, target = array(weights), array([cut])[0], array(limit or [])
    total, now, low = array([ZERO] * size), array([ONE]), start
    error, work = ZERO, 0
    for step in range(first + len(weights)):
        high = low + len(now)
        if step >= first:
            total[low:high] += shares[step - first] * now
        for side, edge, chance in (("below", low == 0, now[0]), ("above", high == size, now[-1])):
            if edge and exits[side == "above"] * Decimal(chance) > 1000 * cut:
                return side
        if step % 64 == 63:
            tick()
            if step > MAX_STEPS:
                raise too_long()
            if limit:
                apart = Decimal(abs(now - target[low:high]).sum() + target[:low].sum() + target[high:].sum())
                if apart < rounding * (100 + step // 8):
                    leaks = [rate * limit[end] * events for rate, end in zip(exits, (0, -1), strict=True)]
                    if max(leaks) > 1000 * cut * step:
                        return "below" if leaks[0] > leaks[1] else "above"
                    total += target * (shares[step + 1 - first :].sum() if step >= first else 1)
                    error = 2 * apart + rounding * size
                    break
        following = array([ZERO, ZERO])
        following = np.concatenate([following[:1], now * stay[low:high], following[1:]])
        following[2:] += now * up[low:high]
        following[:-2] += now * down[low:high]
        begin, end = int(low == 0), len(following) - (high == size)
        while following[begin] < small:
            begin += 1
        while following[end - 1] < small:
            end -= 1
        now, low, work = following[begin:end], low - 1 + begin, work + end - begin + 20
    return Transient(0, list(map(Decimal, total.tolist())), error + 4000 * cut * (step + 1), step, work)
