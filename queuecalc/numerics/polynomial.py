"""Polynomials as lists of coefficients, lowest power first."""

from decimal import Decimal
from fractions import Fraction
from itertools import pairwise, zip_longest
from typing import Any, TypeVar

from queuecalc.arithmetic.precision import mp, tick
from queuecalc.errors import NumericalFailure
from queuecalc.numerics.roots import first_true

Number = TypeVar("Number", Decimal, Fraction)


def trimmed(p: list[Number]) -> list[Number]:
    """`p` without leading zeros; the zero polynomial keeps one."""
    end = len(p)
    while end > 1 and not p[end - 1]:
        end -= 1
    return p[:end]


def add(p: list[Number], q: list[Number]) -> list[Number]:
    return trimmed([a + b for a, b in zip_longest(p, q, fillvalue=p[0] * 0)])


def subtract(p: list[Number], q: list[Number]) -> list[Number]:
    return add(p, [-c for c in q])


def multiply(p: list[Number], q: list[Number]) -> list[Number]:
    product = [p[0] * 0] * (len(p) + len(q) - 1)
    for i, a in enumerate(p):
        for j, b in enumerate(q):
            product[i + j] += a * b
    return trimmed(product)


def derivative(p: list[Any]) -> list[Any]:
    return [k * c for k, c in enumerate(p)][1:] or [p[0] * 0]


def evaluate(p: list[Any], x: Any) -> Any:
    total = p[-1]
    for c in p[-2::-1]:
        total = total * x + c
    return total


def shifted(p: list[Fraction]) -> list[Fraction]:
    """p(x + 1)."""
    result = [p[-1]]
    for c in p[-2::-1]:
        result = add(multiply(result, [Fraction(1), Fraction(1)]), [c])
    return result


def divide(p: list[Fraction], q: list[Fraction]) -> tuple[list[Fraction], list[Fraction]]:
    """Quotient and remainder."""
    rest, quotient = list(p), []
    while len(rest) >= len(q):
        factor = rest.pop() / q[-1]
        quotient.append(factor)
        for i, c in enumerate(q[-2::-1], 1):
            rest[-i] -= factor * c
    return quotient[::-1] or [Fraction(0)], trimmed(rest or [Fraction(0)])


def in_lowest_terms(p: list[Fraction], q: list[Fraction]) -> tuple[list[Fraction], list[Fraction]]:
    """p/q without common factors, by Euclid's algorithm."""
    a, b = p, q
    while any(b):
        tick()
        a, b = [c / b[-1] for c in b], divide(a, b)[1]
    return divide(p, a)[0], divide(q, a)[0]


def sign_changes(p: list[Fraction]) -> list[int]:
    """Whole numbers n ≥ 0 that include each at which the sign of p(n) differs from that of p(n − 1)."""
    if len(p) == 1:
        return []

    def sign(n: int) -> int:
        value = evaluate(p, n)
        return int(value > 0) - int(value < 0)

    # Between the sign changes of its differences, p is monotone on the whole numbers.
    turns = sign_changes(subtract(shifted(p), p))
    bound = 2 + int(max(abs(c / p[-1]) for c in p))
    found = []
    for low, high in pairwise(sorted({0, *turns, max([bound, *turns])})):
        while (first := sign(low)) != sign(high):
            low = first_true(lambda n: sign(n) != first, low, high)
            found.append(low)
    return found


def complex_roots(p: list[Any]) -> list[Any]:
    """All roots of a polynomial with mpmath coefficients, each to full relative precision.

    Aberth's method, started on the circles of the Newton polygon, which copes with roots of very different
    sizes (Bini 1996, Numerical Computation of Polynomial Zeros by Means of Aberth's Method).
    """
    ctx, slope = mp(), derivative(p)
    roots: list[Any] = []
    while (low := len(roots)) < len(p) - 1:
        radius, high = min(
            (abs(p[low] / p[k]) ** (ctx.one / (k - low)), k) for k in range(low + 1, len(p)) if p[k]
        )
        roots += [radius * ctx.expj(6.283 * k / (high - low) + 2.1 + low) for k in range(high - low)]
    settled = False
    for _ in range(100 + 3 * ctx.dps):
        worst = 0
        for i, z in enumerate(roots):
            tick()
            value = evaluate(p, z)
            repulsion = ctx.fsum(1 / (z - other) for other in roots if other is not z)
            step = value / (evaluate(slope, z) - value * repulsion)
            roots[i], worst = z - step, max(worst, abs(step / z))
        if settled:
            return roots
        settled = worst < ctx.sqrt(ctx.eps)
    raise NumericalFailure("the poles of the transform could not be told apart.")
