"""The terms of a generating function, by the trapezoid rule on a circle (Abate and Whitt 1992, Numerical
Inversion of Probability Generating Functions)."""

from collections.abc import Callable
from decimal import Decimal

from queuecalc.arithmetic.floats import Complexes, np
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


def rough_tails(function: Callable[[Complexes], Complexes], n: int) -> tuple[list[float], float]:
    """P(N > 0), P(N > 1), … to a little past n, in floats, from E[z^N]; and a bound on their error.

    The function may round badly near z = 1, so two circles are compared. What both could miss, such as the
    error of a quadrature, is far below the last term of the bound.
    """
    size, k = 4 * n, np.arange(n + n // 4)
    runs = []
    for damping in (20, 24):
        z = np.exp(-(damping + 2j * np.pi * np.arange(size // 2 + 1)) / size)
        runs.append(np.fft.irfft((1 - function(z)) / (1 - z))[k] * np.exp(damping * k / size))
    error = 10 * float(np.abs(runs[0] - runs[1]).max()) + 1e-8
    return (runs[0].tolist(), error) if error < 1 else ([], 0)
