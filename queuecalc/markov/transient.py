"""The forward equations of a birth–death chain, solved by uniformisation.

The Poisson tails and the states too unlikely to follow are cut, and each cut adds to one bound on the
error. Where the spectral gap proves that the chain has settled, no step is taken.
"""

from collections import deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from decimal import Decimal
from itertools import accumulate
from math import prod
from operator import add, mul, truediv
from typing import Any, NamedTuple

from queuecalc.arithmetic.floats import np
from queuecalc.arithmetic.precision import epsilon, tick, working
from queuecalc.arithmetic.real import INFINITY, ONE, ZERO
from queuecalc.errors import InvalidInput, PastLimit
from queuecalc.markov.uniformisation import uniformise
from queuecalc.numerics.hypergeometric import poisson

MAX_STEPS = 400_000
MAX_STATES = 400_000
# In a range wider than this, the spectral gap is costly to test.
_WIDE = 20_000
# A chain that has risen this far may never settle.
_FAR = 4000
Rate = Callable[[int], Decimal]


class Transient(NamedTuple):
    """The chances of the states from `first` on, a bound on their total error, and the work it took."""

    first: int
    chances: list[Decimal]
    error: Decimal
    steps: int = 0
    work: int = 0


class _TooNarrow(Exception):
    def __init__(self, is_above: bool) -> None:
        self.is_above = is_above


def too_long() -> PastLimit:
    """The refusal of a time that takes too many steps."""
    return PastLimit(
        f"--at is limited to about {MAX_STEPS:,} arrivals and departures, unless the queue has settled. "
        "Ask for an earlier time, or leave --at out for the steady state."
    )


def _keeps_rising(birth: Rate, death: Rate, first: int, top: int | None) -> bool:
    """Whether samples of the rates show that the chain settles in no range that can be followed."""
    if top is not None and top < first + MAX_STATES:
        return False
    with suppress(InvalidInput):
        return all(birth(n) >= death(n + 1) for n in range(first, first + MAX_STATES, 499))
    return False


def evolve(
    birth: Rate, death: Rate, top: int | None, start: int, time: Decimal, like: Transient | None = None
) -> Transient:
    """The law at `time`: in floats, or at the working precision given the float result, `like`.

    The states followed are a range around `start`, which is widened until nothing leaks out.
    """
    cut = Decimal("1e-40") if like is None else epsilon()
    below, above = (start - like.first, like.first + len(like.chances) - start) if like else (16, 16)
    low, births, deaths = start, deque([birth(start)]), deque([death(start) if start else ZERO])
    while below + above < MAX_STATES:
        while low > start - below and deaths[0]:
            low -= 1
            births.appendleft(birth(low))
            deaths.appendleft(death(low) if low else ZERO)
        while (n := low + len(births)) <= start + above and births[-1]:
            births.append(birth(n))
            deaths.append(death(n))
        chain = _Chain(list(births), list(deaths), cut)
        try:
            law = chain.settled(start - low, time) or chain.follow(start - low, time, in_floats=like is None)
            return law._replace(first=low)
        except _TooNarrow as side:
            if n > start + _FAR and chain.pace * time > MAX_STEPS and _keeps_rising(birth, death, n, top):
                break
            below, above = (below, above * 3 // 2 + 16) if side.is_above else (2 * below + 1, above)
    raise too_long()


class _Chain:
    """A range of states whose ends reflect. The chance that they ever had to is part of the error."""

    def __init__(self, births: list[Decimal], deaths: list[Decimal], cut: Decimal) -> None:
        self.exits, self.cut, self.work = (deaths[0], births[-1]), cut, 0
        self.births, self.deaths = [*births[:-1], ZERO], [ZERO, *deaths[1:]]
        self.pace = max(map(add, births, deaths)) * Decimal("1.02")

    def settled(self, start: int, time: Decimal) -> Transient | None:
        """The stationary law π, if √(1/π_start)·e^(−gap·time), which bounds the distance to it, is small."""
        births, deaths = self.births[:-1], self.deaths[1:]
        tick()
        if not all(births) or not all(deaths):
            return None
        # π at each end over π_start bounds the chance of being there at any time.
        ends = prod(map(truediv, deaths[:start], births)), prod(map(truediv, births[start:], deaths[start:]))
        leaks = [rate * time * end > self.cut for rate, end in zip(self.exits, ends, strict=True)]
        if any(leaks) and len(births) > _WIDE and self.pace * time > MAX_STEPS:
            raise _TooNarrow(not leaks[0])
        weights = list(accumulate(map(truediv, births, deaths), mul, initial=ONE))
        total = sum(weights, ZERO)
        needed = ((total / weights[start]).adjusted() // 2 + 2 - self.cut.adjusted()) * Decimal("2.31") / time
        # The gap exceeds `needed` if every pivot of this shifted tridiagonal matrix is positive.
        pivot, coupling = ONE, ZERO
        for birth, death, next_birth in zip(births, deaths, self.births[1:], strict=True):
            if (pivot := birth + death - needed - coupling / pivot) <= 0:
                return None
            coupling = next_birth * death
        if any(leaks):
            raise _TooNarrow(not leaks[0])
        return Transient(0, [weight / total for weight in weights], 4 * self.cut)

    def _time_to_leave(self, start: int) -> Decimal:
        """The mean time until the chain would rise past its range, as a sum of the times to rise by one."""
        births, step, total = [*self.births[:-1], self.exits[1]], ZERO, ZERO
        if not all(births):
            return INFINITY
        for n, (birth, death) in enumerate(zip(births, self.deaths, strict=True)):
            step = (1 + death * step) / birth
            if n >= start:
                total += step
        return total

    def follow(self, start: int, time: Decimal, in_floats: bool) -> Transient:
        if self.pace * time > MAX_STEPS:
            raise too_long()
        # By Markov's inequality the range then leaks, which is known without a step.
        if self._time_to_leave(start) < time * Decimal("0.99"):
            raise _TooNarrow(True)
        with working(-self.cut.adjusted()):
            first, weights = poisson(self.pace * time).window()
        kind, steps = float if in_floats else object, first + len(weights)
        total = uniformise(self._laws(start, kind), first, np.array(weights, kind))
        return Transient(0, list(map(Decimal, total.tolist())), 4000 * self.cut * steps, steps - 1, self.work)

    def _laws(self, start: int, kind: Any) -> Iterator[Any]:
        """The law after each event. Only the band of states that count is worked on."""
        size, pace, cut = len(self.births), self.pace, self.cut
        up, down = (np.array([rate / pace for rate in rates], kind) for rates in (self.births, self.deaths))
        stay = np.array([1 - (b + d) / pace for b, d in zip(self.births, self.deaths, strict=True)], kind)
        limits = [cut, *(1000 * cut * pace / rate if rate else INFINITY for rate in self.exits)]
        small, *tolerated = np.array(limits, kind)
        # A spare place at each end takes the moves, of chance 0, out of the range.
        law, low, high = np.array([ZERO] * (size + 2), kind), start, start + 1
        law[start + 1] = ONE
        while True:
            now = law[low + 1 : high + 1].copy()
            if (is_above := high == size and now[-1] > tolerated[1]) or (low == 0 and now[0] > tolerated[0]):
                raise _TooNarrow(bool(is_above))
            yield law[1:-1]
            law[low + 1 : high + 1] = now * stay[low:high]
            law[low + 2 : high + 2] += now * up[low:high]
            law[low:high] += now * down[low:high]
            low, high = max(low - 1, 0), min(high + 1, size)
            while law[low + 1] < small:
                law[low + 1], low = ZERO, low + 1
            while law[high] < small:
                law[high], high = ZERO, high - 1
            self.work += high - low + 20
