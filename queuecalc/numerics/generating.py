"""The terms of a generating function, by the trapezoid rule on a circle (Abate and Whitt 1992, Numerical
Inversion of Probability Generating Functions)."""

from collections.abc import Callable
from decimal import Decimal

from queuecalc.arithmetic.precision import extra, mp, precision, tick
from queuecalc.arithmetic.real import Mp, despite_cancellation, from_mp, to_mp


def coefficients(function: Callable[[Mp], Mp], n: int) -> list[Decimal]:
    """Those of z⁰ to zⁿ, which are positive and at most 1, each to full relative precision."""
    result, size = list[Decimal](), 2 * n + 2

    def least() -> Decimal:
        with extra((digits := precision()) // 2):
            ctx = mp()
            radius, roots = ctx.root(to_mp(10) ** -digits, size), ctx.unitroots(size)
            values = [function(radius * root) for root in roots[: n + 2]]
            values += map(ctx.conj, values[n:0:-1])
            result.clear()
            for k in range(n + 1):
                tick()
                total = ctx.fdot(values, (roots[-j * k % size] for j in range(size)))
                result.append(from_mp(total / size / radius**k))
        return min(result)

    despite_cancellation(least)
    return result
