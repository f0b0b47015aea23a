"""The root σ in (0, 1) of σ = A*(c − cσ), where c = 1/ρ in units of the mean gap (Kendall 1953).

It is found in mpmath, from a start in floats where the law allows one.
"""

from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction
from typing import NamedTuple

from queuecalc.arithmetic.precision import precision, working
from queuecalc.arithmetic.real import Converter, Mp, Real, to_mp
from queuecalc.distributions.law import Law
from queuecalc.errors import NumericalFailure
from queuecalc.numerics.roots import falling_root


class Sigma(NamedTuple):
    """σ and 1 − σ, each to full relative precision, and how many digits they were solved to."""

    value: Mp
    gap: Mp
    digits: int


def solve_sigma(law: Law, rho: Fraction, earlier: Sigma | None = None) -> Sigma:
    """σ at the working precision. An `earlier` solution speeds it up."""
    if earlier is None and law.is_arithmetic and 1e-6 < float(rho) < 1 - 1e-6:
        with suppress(ArithmeticError, NumericalFailure), working(15):
            earlier = _solve(law, rho, None, float)._replace(digits=17)
    return _solve(law, rho, earlier, to_mp)


def _solve(law: Law, rho: Fraction, earlier: Sigma | None, number: Converter) -> Sigma:
    """The unknown is whichever of σ and 1 − σ is below a half, so either may be 1e-1000 and keep its digits.

    In both forms the function falls through 0 exactly once: the trivial root σ = 1 is divided out of the
    one and outside the bracket of the other.
    """
    pair, c = law.transform_and_complement, number(rho.denominator) / rho.numerator
    is_low = (earlier.value if earlier else pair(c / 2)[0]) < 0.5

    def excess(x: Real) -> Real:
        return pair(c * (1 - x))[0] - x if is_low else pair(c * x)[1] / x - 1

    if earlier:
        guess, trust = number(earlier.value if is_low else earlier.gap), max(1, earlier.digits - 6)
    else:
        guess, trust = pair(c)[0] if is_low else number(min((1 - rho) * Fraction(7, 5), Fraction(1, 2))), 1
    root = _one_step(excess, guess) if law.is_arithmetic and 2 * trust + 6 >= precision() else None
    # A root at exactly a half must lie inside the bracket, whichever side rounding put it on.
    root = root or falling_root(excess, guess, high=number(0.501), trust=trust)
    return Sigma(root, 1 - root, precision()) if is_low else Sigma(1 - root, root, precision())


def _one_step(f: Callable[[Real], Real], x: Real) -> Real | None:
    """One secant step, if it shows that `x` had half the digits, and so gives them all."""
    nudge, here = x / 10 ** (precision() // 2 + 1), f(x)
    if fall := here - f(x + nudge):
        steps = here / fall
        return x + steps * nudge if abs(float(steps)) < 10 else None
    return None
