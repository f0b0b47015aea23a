"""The least value of a function with one dip."""

from collections.abc import Callable
from fractions import Fraction

from queuecalc.arithmetic.precision import dec

_GOLDEN = Fraction(382, 1000)


def golden_section(
    order: Callable[[Fraction, Fraction], int | None],
    low: Fraction,
    best: Fraction,
    high: Fraction,
    is_enough: Callable[[Fraction, Fraction], bool],
) -> tuple[Fraction, Fraction]:
    """The best point and the width of its bracket (Kiefer 1953, Sequential Minimax Search for a Maximum).

    `order(a, b)` is the sign of f(a) − f(b), and of two that tie the lesser point is kept. The search ends
    when `is_enough(best, width)`, or when `order` cannot tell and gives None.
    """
    while not is_enough(best, high - low):
        trial = Fraction(dec(best + _GOLDEN * ((high if high - best > best - low else low) - best)))
        if (sign := order(trial, best)) is None:
            break
        if sign < 0 or (not sign and trial < best):
            best, trial = trial, best
        low, high = (low, trial) if trial > best else (trial, high)
    return best, high - low
