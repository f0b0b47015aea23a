"""Percentiles from a tail function."""

from collections.abc import Callable, Sequence
from decimal import Decimal
from fractions import Fraction
from functools import cache
from typing import Any

from queuecalc.arithmetic.precision import Estimate, Value, dec, epsilon, precision
from queuecalc.arithmetic.real import INFINITY, ZERO, log
from queuecalc.arithmetic.values import ball, compare, midpoint, minus
from queuecalc.numerics.roots import falling_root, first_true

_FLOAT_TOLERANCE = Decimal("1e-13")
# Up to here, listing the states is quicker than loading numpy.
NEAR = 128
# The chance of a count from the first number to the second, where None is no end.
Mass = Callable[[int, int | None], Value]


def time_quantile(
    tail: Callable[[Fraction], Value],
    cdf: Callable[[Fraction], Value],
    share: Fraction,
    guess: Decimal,
    trust: int = 1,
    nearest_jump: Callable[[Fraction], Fraction] | None = None,
) -> Value:
    """The least t with P(X ≤ t) ≥ share, for a law that is continuous past 0 or known by estimates.

    `trust` is how many digits of the guess are thought to be right. With `nearest_jump` the law may have
    atoms, and may be known by estimates in some places only.
    """
    # Working on the smaller of the two sides keeps the digits of extreme percentiles.
    side, level, sign = (tail, 1 - share, 1) if share >= Fraction(1, 100) else (cdf, share, -1)
    side = cache(side)

    def short(t: Fraction) -> bool | None:
        order = compare(side(t), level)
        return None if order is None else sign * order > 0

    at_zero = short(Fraction(0))
    if at_zero is None:
        return Estimate(ZERO, INFINITY)
    if not at_zero:
        return 0

    def excess(t: Decimal) -> Decimal:
        value = midpoint(side(Fraction(t)))
        return sign * (log(value / dec(level)) if value > 0 else -INFINITY)

    def is_estimated(t: Decimal) -> bool:
        return isinstance(side(Fraction(t)), Estimate)

    def atom_at(t: Decimal) -> Fraction | None:
        jump = nearest_jump(Fraction(t)) if nearest_jump else Fraction(0)
        is_near = abs(jump - Fraction(t)) < jump / 10**4
        return jump if is_near and short(jump) is False and short(jump * (1 - Fraction(epsilon()))) else None

    if atom := atom_at(guess):
        return atom
    root, high = guess, None
    if nearest_jump and trust == 1:
        # From a flat stretch between atoms the secant would leap far out, where values are costly.
        high = root
        while short(Fraction(high)):
            root, high = high, 2 * high
        high *= 2 if short(Fraction(high)) is None else Decimal("1.1")
    if nearest_jump or is_estimated(root):
        root = falling_root(excess, root, high=high, trust=min(trust, 6), tolerance=_FLOAT_TOLERANCE)
        trust = max(trust, 6)
    if atom := atom_at(root):
        return atom
    if not is_estimated(root):
        root = falling_root(excess, root, trust=trust)
        if not (nearest_jump and is_estimated(root)):
            return root
    for places in range(12, 0, -1):
        width = root.scaleb(-places)
        if short(Fraction(root - width)) is True and short(Fraction(root + width)) is False:
            return Estimate(root, width)
    return Estimate(root, INFINITY)


def remembered_quantile(
    memo: dict[str, Any],
    key: str,
    sides: Sequence[Callable[[Fraction], Value]],
    share: Fraction,
    guess: Callable[[], Decimal],
    nearest_jump: Callable[[Fraction], Fraction] | None = None,
) -> Value:
    """`time_quantile` of a tail and its complement, from where the search at the last precision ended."""
    (tail, cdf), key = sides, f"{key} {share}"
    start, trust = memo.get(key) or (guess(), 1)
    result = time_quantile(tail, cdf, share, +start, trust, nearest_jump)
    found, error = ball(result)
    if found and error.is_finite():
        memo[key] = found, (found.adjusted() - error.adjusted() if error else precision() - 4)
    return result


def count_quantile(mass: Mass, share: Fraction, top: int | None, pivot: int = 0) -> Value:
    """The least n with P(N ≤ n) ≥ share. States below `pivot` are looked at only if the answer is there."""

    def reached(n: int, when_unsure: bool) -> bool:
        if share >= Fraction(1, 100):
            order = compare(1 - share, mass(n + 1, None))
        else:
            order = compare(mass(0, n), share)
        unsure.append(order is None)
        return when_unsure if order is None else order >= 0

    unsure: list[bool] = []
    low = pivot if pivot and not reached(pivot - 1, True) else 0
    most = first_true(lambda n: reached(n, False), low, top)
    least = first_true(lambda n: reached(n, True), low, most) if any(unsure) else most
    return most if least == most else Estimate(Decimal((least + most + 1) // 2), Decimal(most - least))


def limited_quantile(mass: Mass, share: Fraction, limit: int) -> Value:
    """`count_quantile`, whose doubling steps pass the `limit` of `mass` only if the answer does."""
    found = count_quantile(mass, share, last := limit - 2)
    return count_quantile(mass, share, None, last) if found == last else found


def guided_quantile(mass: Mass, rough_tail: Callable[[int], Estimate], share: Fraction, limit: int) -> Value:
    """`limited_quantile`, where `mass` is costly and a rough P(N ≥ n) mostly decides."""

    def cheapest(low: int, high: int | None) -> Value:
        if (n := low if high is None else high + 1) > NEAR:
            value, level = (rough_tail(n), 1 - share) if high is None else (minus(1, rough_tail(n)), share)
            if compare(value, level) is not None:
                return value
        return mass(low, high)

    return limited_quantile(cheapest, share, limit)
