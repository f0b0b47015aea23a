"""Chebyshev series on [−1, 1], at the working precision (Trefethen 2013, Approximation Theory and
Approximation Practice). Orders are powers of 2, so that each has the points of the one before.
"""

from decimal import Decimal
from functools import cache
from itertools import pairwise

from queuecalc.arithmetic.precision import extra, precision
from queuecalc.arithmetic.real import ONE, ZERO, dot

Series = list[Decimal]


def highest_order() -> int:
    """Past this, it is quicker to halve the interval."""
    return 1 << max(5, (5 * precision() // 4).bit_length())


@cache
def _cosines(order: int, digits: int) -> list[Decimal]:
    """cos(πk/order) for a whole turn, by halving angles."""
    with extra(order.bit_length()):
        quarter = [ONE, ZERO]
        while len(quarter) <= order // 2:
            twice = (2 + 2 * quarter[1]).sqrt()
            quarter = [c for a, b in pairwise(quarter) for c in (a, (a + b) / twice)] + [ZERO]
    half = quarter + [-c for c in quarter[-2::-1]]
    return half + half[-2:0:-1]


def points(order: int) -> list[Decimal]:
    """From 1 down to −1."""
    return _cosines(order, precision())[: order + 1]


@cache
def _row(order: int, k: int, digits: int) -> list[Decimal]:
    cosines, parts = _cosines(order, digits), order if k % order else 2 * order
    return [cosines[j * k % (2 * order)] * (2 if j % order else 1) / parts for j in range(order + 1)]


def coefficients(values: list[Decimal], first: int = 0) -> Series:
    """Those of the polynomial that has these values at the `points`, from the `first` on."""
    return [dot(_row(len(values) - 1, k, precision()), values) for k in range(first, len(values))]


def unresolved(values: list[Decimal]) -> Decimal:
    """The size of the last coefficients, which is about the error of that polynomial."""
    return sum(map(abs, coefficients(values, len(values) - 3)), ZERO)


@cache
def _weights(order: int, digits: int) -> list[Decimal]:
    even = range(0, order + 1, 2)
    areas, rows = [2 / Decimal(1 - k * k) for k in even], [_row(order, k, digits) for k in even]
    return [dot(areas, column) for column in zip(*rows, strict=True)]


def area(values: list[Decimal]) -> Decimal:
    """The integral of that polynomial (Clenshaw and Curtis 1960)."""
    return dot(_weights(len(values) - 1, precision()), values)


def antiderivative(series: Series, scale: Decimal, start: Decimal) -> Series:
    """start + scale·∫ from −1."""
    padded = [2 * series[0], *series[1:], ZERO, ZERO]
    rest = [scale * (padded[k - 1] - padded[k + 1]) / (2 * k) for k in range(1, len(series) + 1)]
    return [start + sum(rest[::2]) - sum(rest[1::2]), *rest]


def polynomials(s: Decimal, count: int) -> list[Decimal]:
    """T_0(s), T_1(s), …"""
    values, twice = [ONE, s], 2 * s
    for _ in range(count - 2):
        values.append(twice * values[-1] - values[-2])
    return values


def is_hopeless(order: int, before: Decimal, error: Decimal, allowed: Decimal) -> bool:
    """Whether an error that fell from `before` in the last doubling will not be `allowed` in time."""
    return error >= before or error * (error / before) ** (2 * highest_order() // order) > allowed
