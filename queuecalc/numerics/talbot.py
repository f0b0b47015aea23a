"""Laplace inversion along Talbot's contour."""

from collections.abc import Callable
from typing import Any

from queuecalc.numerics.precision import mp, tick


def talbot(function: Callable[[Any], Any], t: Any, digits: int) -> Any:
    """The inverse at t of a transform whose singularities all lie on the negative real axis.

    The fixed Talbot contour; it needs a working precision of about twice `digits`.
    """
    ctx, size = mp(), int(1.75 * digits) + 2
    radius = 2 * size / (5 * t)
    total = ctx.exp(radius * t) * function(ctx.mpc(radius)).real / 2
    for k in range(1, size):
        tick()
        angle = ctx.pi * k / size
        cotangent = ctx.cot(angle)
        s = radius * angle * ctx.mpc(cotangent, 1)
        if s.real * t < -3 * digits - 20:
            break
        total += (ctx.exp(s * t) * function(s) * ctx.mpc(1, angle + (angle * cotangent - 1) * cotangent)).real
    return total * radius / size
