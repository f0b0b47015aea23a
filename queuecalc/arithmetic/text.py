"""Numbers as text."""

from decimal import Decimal
from fractions import Fraction

from queuecalc.arithmetic.precision import context


def numeral(value: Decimal, digits: int) -> str:
    """`value` to `digits` significant digits, valid as JSON. No zero is ever padding.

    >>> [numeral(Decimal(x), 4) for x in ("0.80000", "1200", "123456", "0.0000123456")]
    ['0.8', '1200', '1.235e+5', '1.235e-5']
    """
    if value.is_infinite():
        return str(value)
    rounded = context(digits).normalize(value)
    if not rounded:
        return "0"
    return format(rounded, "f" if -5 < rounded.adjusted() < min(digits, 40) else "e")


def brief(value: int | Fraction | Decimal, digits: int = 6) -> str:
    """Any number, rounded for a message."""
    if not isinstance(value, Decimal):
        value = context(digits + 3).divide(Decimal(value.numerator), value.denominator)
    return numeral(value, digits)


def exact(value: int | Fraction, digits: int = 15) -> str:
    """A number that the user gave: whole where its decimals end, else to `digits`."""
    above, below = value.as_integer_ratio()
    room = above.bit_length() // 3 + below.bit_length() + 2
    if pow(10, below.bit_length(), below) or room > 8000:
        return brief(value, digits)
    return numeral(context(room).divide(above, below), max(room, 20))


def unit_suffix(unit: str | None, dimension: int) -> str:
    """What follows a number whose unit has this power of time.

    >>> [unit_suffix("s", dimension) for dimension in (-1, 0, 1, 2)]
    ['/s', '', ' s', ' s^2']
    """
    if unit is None or not dimension:
        return ""
    return f"/{unit}" if dimension == -1 else f" {unit}" + f"^{dimension}" * (dimension != 1)
