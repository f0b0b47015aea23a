"""Functions of a rounded number at the working precision, and the bridge between `decimal` and mpmath."""

from collections.abc import Callable, Iterable
from decimal import Decimal
from fractions import Fraction
from operator import mul
from typing import Any, TypeAlias, TypeVar

from queuecalc.arithmetic.precision import context, dec, extra, mp, precision, tick

ZERO, ONE, HALF, INFINITY = Decimal(0), Decimal(1), Decimal("0.5"), Decimal("Infinity")
# Stands in for anything smaller. It is far below the smallest result that is ever shown.
VANISHING = Decimal("1e-10000000000")
_VANISHING_LOG = Decimal(-23025850929)
# Above this precision mpmath's exp and log are quicker than decimal's.
_MPMATH_FROM = 70

Exact = int | Fraction
# An mpmath number; and, in code that serves either library, one of those or a Decimal.
Mp: TypeAlias = Any
Real: TypeAlias = Any
Converter = Callable[[Any], Real]
R = TypeVar("R", bound=Decimal)


def to_mp(value: Exact | Real) -> Mp:
    """`value` as an mpmath real."""
    ctx = mp()
    if isinstance(value, int) and (spare := value.bit_length() - ctx.prec - 32) > 0:
        # mpmath would strip the zeros at the end of a long one a few at a time.
        return ctx.mpf((value >> spare, spare))
    if isinstance(value, (int, float)) or hasattr(value, "_mpf_"):
        return ctx.mpf(value)
    if isinstance(value, Decimal) and value.is_infinite():
        return ctx.inf * (1 if value > 0 else -1)
    if isinstance(value, Decimal) and abs(shift := value.adjusted()) > 100:
        return to_mp(context(ctx.dps + 5).scaleb(value, -shift)) * ctx.mpf(10) ** shift
    above, below = value.as_integer_ratio()
    return ctx.mpf(above) / below


def to_decimal(value: Exact | Real) -> Decimal:
    """`value` as a Decimal."""
    return from_mp(value) if hasattr(value, "_mpf_") else dec(value)


def converter(like: Real) -> Converter:
    """What turns numbers into the kind of `like`: a float, a Decimal or an mpmath number."""
    return to_decimal if isinstance(like, Decimal) else float if isinstance(like, float) else to_mp


def order_of(x: Real) -> int:
    """The power of ten of the first digit of `x`, which is not 0. For an mpmath number it may be 1 more."""
    return x.adjusted() if isinstance(x, Decimal) else int(mp().mag(x)) * 30103 // 100_000


def from_mp(value: Mp) -> Decimal:
    """The real part of an mpmath number."""
    sign, mantissa, exponent, _ = value.real._mpf_
    if not mantissa:
        return Decimal(float(value.real))
    if exponent < -33_219_280_948:
        return VANISHING
    scale = context(precision() + 3).power(2, int(exponent))
    return scale * (-int(mantissa) if sign else int(mantissa))


def special(name: str, *arguments: Exact | Decimal) -> Decimal:
    """The mpmath function of that name."""
    return from_mp(getattr(mp(), name)(*map(to_mp, arguments)))


def exp(x: Decimal) -> Decimal:
    """e^x, never 0."""
    if x < _VANISHING_LOG:
        return VANISHING
    return x.exp() if precision() < _MPMATH_FROM else special("exp", x)


def log(x: Decimal) -> Decimal:
    """The natural logarithm."""
    if precision() < _MPMATH_FROM or x <= 0:
        return x.ln()
    with extra(min(precision(), smallness(x - 1))):
        return special("log", x)


def smallness(x: Exact | Real) -> int:
    """How many zeros stand between the point and the first digit of `x`, plus one."""
    if not isinstance(x, Exact):
        return max(0, -order_of(x)) if x else 0
    above, below = x.as_integer_ratio()
    return max(0, (below.bit_length() - above.bit_length()) * 31 // 100 + 1) if above else 0


def largeness(x: Exact | Decimal) -> int:
    """How many digits `x` has before the point."""
    return max(0, dec(x).adjusted() + 1)


def one_minus_exp(x: Decimal) -> Decimal:
    """1 − e^(−x), without cancellation."""
    lost = smallness(x)
    if lost > precision():
        return x
    with extra(lost + 1):
        return 1 - exp(-x)


def log1p(x: Decimal) -> Decimal:
    """log(1 + x), without cancellation."""
    lost = smallness(x)
    if lost > precision():
        return x
    with extra(lost + 1):
        return log(1 + x)


def power(x: Decimal, exponent: Exact) -> Decimal:
    """x^exponent for positive x."""
    if exponent.denominator == 1 and abs(exponent.numerator) < 10**6:
        return x**exponent.numerator
    return exp(dec(exponent) * log(x))


def dot(left: Iterable[Decimal], right: Iterable[Decimal]) -> Decimal:
    """The sum of products, as far as the shorter reaches."""
    return sum(map(mul, left, right), ZERO)


def despite_cancellation(formula: Callable[[], R], size: Decimal = ONE, expected: int = 0) -> R:
    """A positive difference of terms of about `size`, with as many more digits as it loses."""
    added = expected + 3
    while True:
        tick()
        with extra(added):
            result = formula()
            lost = size.adjusted() - order_of(result) if result > 0 else precision()
            if lost <= added:
                return result
            added = lost + 3 if lost < precision() - 5 else added + precision()
