"""Recognising a fraction from its digits."""

from decimal import Decimal
from fractions import Fraction


def simple_fraction(x: Decimal, digits: int, margin: int = 6) -> Fraction | None:
    """The fraction that agrees with `x` to `digits`, if one is too short for that to be chance.

    Its denominator is `margin` digits shorter than one that could match any number so well.

    >>> simple_fraction(Decimal(2) / 3, 25), simple_fraction(Decimal(2).sqrt(), 25)
    (Fraction(2, 3), None)
    """
    size = Fraction(10) ** x.adjusted()
    guess = (Fraction(x) / size).limit_denominator(10 ** (digits // 2 - margin)) * size
    return guess if abs(guess - Fraction(x)) * 10**digits <= size else None
