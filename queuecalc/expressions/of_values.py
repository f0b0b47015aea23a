"""An expression in computed values, which keeps their promise: what is lost to cancellation is won back."""

from decimal import Decimal, DecimalException
from fractions import Fraction
from itertools import product
from typing import cast

from queuecalc.arithmetic.precision import (
    GUARD,
    Estimate,
    Imprecise,
    Value,
    epsilon,
    extra,
    precision,
    spare,
    sure_digits,
    target,
)
from queuecalc.arithmetic.real import INFINITY, ZERO
from queuecalc.arithmetic.values import ball, compare, is_zero, midpoint, minus, over, times
from queuecalc.errors import Unavailable
from queuecalc.expressions.evaluation import applied
from queuecalc.expressions.tree import OPERATORS, Node, Undefined, exactly, run

# Past this precision, what still cancels may well be 0, which no precision would show.
_MOST_DIGITS = 500
# The second of two runs has digits to spare for this loss. A greater one may spoil both alike, as when
# 1 − 1e-40 is rounded to 1 and then raised to the power 1e40.
_HARMLESS_LOSS = 2 * GUARD - 2


def _sum(a: Value, b: Value, sign: int) -> Value:
    try:
        return minus(a, b if sign < 0 else times(-1, b))
    except Imprecise:
        if precision() < _MOST_DIGITS:
            raise
        return Estimate(midpoint(a) + sign * midpoint(b), abs(midpoint(a)) * epsilon().sqrt())


def _rounded(operation: str, x: Value) -> Value:
    """floor or ceil, where a value that ties with a whole number is that number."""
    middle, error = ball(x)
    if error > Decimal("0.25"):
        return Estimate(middle, error + 1)
    order = compare(x, nearest := round(middle))
    if order is None:
        return Estimate(Decimal(nearest), Decimal(1))
    return nearest + (min(order, 0) if operation == "floor" else max(order, 0))


def _ends(x: Value) -> tuple[int | Fraction | Decimal, ...]:
    """The ends of the range in which a value lies."""
    if isinstance(x, int | Fraction):
        return (x,)
    middle, error = x if isinstance(x, Estimate) else (x, 10 * epsilon() * abs(x))
    return middle - error, middle + error


def _function(operation: str, *operands: Value) -> Value:
    """Any other operation. The error of an operand is carried by trying the ends of its range."""
    value = applied(operation, *(x.value if isinstance(x, Estimate) else x for x in operands))
    if all(isinstance(x, int | Fraction) for x in operands):
        return value
    try:
        change = max(abs(applied(operation, *corner) - value) for corner in product(*map(_ends, operands)))
        error = 2 * change + abs(value) * epsilon()
    except (Undefined, OverflowError):
        error = INFINITY
    if not any(isinstance(x, Estimate) for x in operands):
        if sure_digits(value, error) > min(target(), precision() - _HARMLESS_LOSS):
            return value
        if spare() < _MOST_DIGITS:
            raise Imprecise(precision())
    return Estimate(value, error)


def _apply(operation: str, *operands: Value) -> Value:
    a, b = operands[0], operands[-1]
    if all(isinstance(x, int | Fraction) for x in operands):
        result = exactly(operation, *map(Fraction, cast(tuple[int, ...], operands)))
        return _function(operation, *operands) if result is None else result
    if operation == "/" and is_zero(b):
        raise Undefined("it divides by zero")
    if any(midpoint(x).is_infinite() for x in operands):
        if operation not in OPERATORS or operation in ("floor", "ceil"):
            raise Undefined("a measure in it is infinite")
        return cast(Decimal, OPERATORS[operation](midpoint(a), midpoint(b))) or 0
    if operation in ("+", "-"):
        return _sum(a, b, 1 if operation == "+" else -1)
    if operation in ("*", "/", "neg"):
        return over(a, b) if operation == "/" else times(a, -1 if operation == "neg" else b)
    if operation in ("floor", "ceil"):
        return _rounded(operation, a)
    if operation == "mod":
        return _apply("-", a, _apply("*", b, _apply("floor", _apply("/", a, b))))
    if operation in ("min", "max") and (order := compare(a, b)) is not None:
        return a if (order < 0) == (operation == "min") else b
    if operation == "abs":
        return times(-1, a) if midpoint(a) < 0 else a
    return _function(operation, *operands)


def value_of(node: Node, values: list[Value]) -> Value:
    """The expression, whose variable stands for each of the values in turn."""
    following = iter(values)

    def leaf(kind: str, number: Fraction) -> Value:
        return number if kind == "number" else next(following) if kind == "x" else applied(kind)

    try:
        result = run(node, leaf, _apply)
    except Imprecise:
        if any(isinstance(x, Decimal) for x in values):
            raise
        # More digits would not change the values, so only the expression is worked again.
        with extra(precision()):
            return value_of(node, values)
    except (Undefined, DecimalException) as error:
        raise Unavailable(f"it is undefined here{f': {error}' * isinstance(error, Undefined)}.") from None
    if isinstance(result, Decimal) and not result and precision() >= _MOST_DIGITS:
        return Estimate(ZERO, epsilon().sqrt())
    return int(result) if isinstance(result, Fraction) and result.denominator == 1 else result
