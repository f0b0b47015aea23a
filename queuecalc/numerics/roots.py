"""Roots of monotone functions.

mpmath's `findroot` judges by an absolute tolerance and needs a start near the root. Ours may be 1e-1000.
"""

from collections.abc import Callable
from typing import TypeVar, cast

from queuecalc.arithmetic.precision import epsilon, precision, tick
from queuecalc.arithmetic.real import HALF, INFINITY, R, Real, converter
from queuecalc.errors import NumericalFailure

X = TypeVar("X", int, float)


def falling_root(
    f: Callable[[Real], Real], guess: R, *, high: Real = None, trust: int = 1, tolerance: Real = None
) -> R:
    """The x in (0, high) at which `f` falls through 0, to a relative `tolerance`, in the guess's arithmetic.

    The secant method inside a bracket (Dekker 1969, Finding a Zero by Means of Successive Linear
    Interpolation). Where it strays or stalls, the bracket is halved, on a logarithmic scale while it is
    wide, so the root may lie thousands of powers of ten from the guess.
    `trust` is how many digits of the guess are thought to be right.
    """
    number = converter(guess)
    tolerance = tolerance or number(100 * epsilon())
    low, reach, before, f_before = number(0), number(2), guess, f(guess)
    if not f_before:
        return guess
    nudge, infinity = before / 10 ** min(trust, precision() // 2), number(INFINITY)
    x: Real
    if f_before > 0:
        low, high = guess, infinity if high is None else high
        x = min(guess + nudge, (guess + high) / 2)
    else:
        high, x = guess, guess - nudge
    last_step = older_step = infinity
    for attempt in range(200 + 8 * precision()):
        tick()
        if not (f_x := f(x)):
            return cast(R, x)
        low, high = (x, high) if f_x > 0 else (low, x)
        usable = f_x != f_before and abs(f_x) != infinity != abs(f_before)
        following: R = x - f_x * (x - before) / (f_x - f_before) if usable else -x
        step, span = abs(following - x), abs(following - before) * 100
        # The secant's next error is about the product of its last two.
        if span < x and step * span <= tolerance * x * x and low <= following <= high:
            return following
        if high - low <= tolerance * low:
            return cast(R, x)
        is_crawling = attempt > 3 and high > 16 * low and 8 * step > x
        if not low < following < high or 2 * step > older_step or is_crawling:
            if high == infinity or not low:
                following = low * reach if low else high / reach
                reach *= reach
            else:
                following = (low * high) ** number(HALF) if high > 4 * low else (low + high) / 2
        older_step, last_step = last_step, abs(following - x)
        before, f_before, x = x, f_x, following
    raise NumericalFailure("the search for a root did not converge.")


def bisect(holds: Callable[[X], bool], low: X, high: X) -> X:
    """The least value above `low` at which a condition that stays true holds; at most `high`.

    >>> bisect(lambda x: x * x >= 2, 1.0, 2.0), bisect(lambda n: n * n >= 1000, 0, 100)
    (1.4142135623730951, 32)
    """
    # Floats run out of bits within 70 halvings, unless they chase a root at 0.
    for _ in range(70 + int(high - low).bit_length()):
        middle = (low + high) // 2 if isinstance(low, int) else (low + high) / 2
        if low < middle < high:
            low, high = (low, middle) if holds(middle) else (middle, high)
    return high


def first_true(holds: Callable[[int], bool], low: int = 0, high: int | None = None) -> int:
    """`bisect` from `low` itself, with doubling steps until there is a bracket.

    This is exponential search (Bentley and Yao 1976, An Almost Optimal Algorithm for Unbounded Searching).

    >>> first_true(lambda n: n * n >= 1000)
    32
    """
    step, top = 1, low
    while (high is None or top < high) and not holds(top):
        tick()
        low, top, step = top + 1, top + step, 2 * step
    return bisect(holds, low - 1, top if high is None else min(top, high))
