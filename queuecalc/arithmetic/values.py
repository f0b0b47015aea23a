"""Arithmetic on `Value`s: exact stays exact, an estimate carries its error, and no loss goes unseen."""

from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction

from queuecalc.arithmetic.precision import Estimate, Imprecise, Value, dec, epsilon, precision, spare, target
from queuecalc.arithmetic.real import INFINITY, ZERO, R, order_of

# Two probabilities that agree to this many digits past those asked are taken as equal.
_TIE_DIGITS = 110


def midpoint(x: Value) -> Decimal:
    """The value without its error bound."""
    return x.value if isinstance(x, Estimate) else dec(x)


def ball(x: Value) -> Estimate:
    """Any value as a middle and an error bound."""
    return x if isinstance(x, Estimate) else Estimate(dec(x), ZERO)


def is_zero(x: Value) -> bool:
    """Whether `x` is exactly 0."""
    return not isinstance(x, Decimal | Estimate) and x == 0


def _rounded(value: Decimal, error: Decimal, size: Decimal) -> Value:
    return value if value.is_infinite() else Estimate(value, error + 100 * epsilon() * size)


def add(a: Value, b: Value) -> Value:
    """a + b, for terms of one sign."""
    if isinstance(a, Estimate) or isinstance(b, Estimate):
        x, y = ball(a), ball(b)
        return _rounded(x.value + y.value, x.error + y.error, abs(x.value) + abs(y.value))
    if isinstance(a, Decimal) or isinstance(b, Decimal):
        return dec(a) + dec(b)
    return a + b


def total(terms: Iterable[Value]) -> Value:
    """The sum of terms of one sign."""
    result: Value = 0
    for term in terms:
        result = add(result, term)
    return result


def minus(a: Value, b: Value) -> Value:
    """a − b. When that leaves too few digits, the whole figure is computed again with more."""
    if isinstance(a, Estimate) or isinstance(b, Estimate):
        y = ball(b)
        return add(a, Estimate(-y.value, y.error))
    if isinstance(a, Decimal) or isinstance(b, Decimal):
        return difference(dec(a), dec(b))
    return a - b


def difference(a: Decimal, b: Decimal) -> Decimal:
    """`minus` for two decimals."""
    return after_cancellation(a - b, max(abs(a), abs(b)))


def after_cancellation(result: R, size: R) -> R:
    """`result`, a sum of terms of mixed sign up to `size`, provided that enough of it is left."""
    if not isinstance(result, Decimal) or result.is_finite():
        lost = order_of(size) - order_of(result) if result else precision()
        if (missing := lost + 3 - spare()) > 0:
            raise Imprecise(missing + 5)
    return result


def times(a: Value, b: Value) -> Value:
    """a · b."""
    if is_zero(a) or is_zero(b):
        return 0
    if isinstance(a, Estimate) or isinstance(b, Estimate):
        (x, dx), (y, dy) = ball(a), ball(b)
        if (product := x * y).is_infinite():
            return product
        if (dx + dy).is_infinite():
            return Estimate(product, INFINITY)
        return _rounded(product, abs(x) * dy + abs(y) * dx + dx * dy, abs(product))
    if isinstance(a, Decimal) or isinstance(b, Decimal):
        return dec(a) * dec(b)
    return a * b


def over(a: Value, b: Value) -> Value:
    """a / b."""
    if is_zero(a):
        return 0
    if isinstance(b, Estimate):
        room = abs(b.value) - b.error
        if room <= 0:
            return Estimate(ZERO, INFINITY)
        return times(a, Estimate(1 / b.value, b.error / (abs(b.value) * room)))
    if isinstance(b, Decimal):
        return 0 if b.is_infinite() else times(a, 1 / b)
    return times(a, Fraction(b.denominator, b.numerator))


def square_root(x: Value) -> Value:
    """√x."""
    if isinstance(x, Estimate):
        root = max(x.value, ZERO).sqrt()
        return Estimate(root, x.error / root if root else x.error.sqrt())
    return 0 if is_zero(x) else dec(x).sqrt()


def variance(second_moment: Value, mean: Value) -> Value:
    """E[X²] − E[X]², infinite when the second moment is."""
    if midpoint(second_moment).is_infinite():
        return INFINITY
    return minus(second_moment, times(mean, mean))


def compare(a: Value, b: Value) -> int | None:
    """The sign of a − b, or None where an estimate is too coarse to tell."""
    if isinstance(a, Estimate) or isinstance(b, Estimate):
        gap, error = midpoint(a) - midpoint(b), ball(a).error + ball(b).error
        return None if abs(gap) <= error else 1 if gap > 0 else -1
    if not isinstance(a, Decimal) and not isinstance(b, Decimal):
        return (a > b) - (a < b)
    gap, size = dec(a) - dec(b), abs(dec(b))
    if abs(gap) <= size.scaleb(-target() - 2):
        if (missing := _TIE_DIGITS + 40 - spare()) > 0:
            raise Imprecise(missing)
        if abs(gap) <= size.scaleb(40 - target() - spare()):
            return 0
    return 1 if gap > 0 else -1
