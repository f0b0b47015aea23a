"""The value of an expression, to full precision however it cancels."""

import math
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

from queuecalc.arithmetic.floats import np
from queuecalc.arithmetic.precision import extra, mp, precision, tick, working
from queuecalc.arithmetic.real import to_decimal, to_mp
from queuecalc.expressions.tree import OPERATORS, SMOOTH, Node, Undefined, exactly, run


class _Unsure(Exception):
    """A divisor, or the side of a step that a value is on, is lost in rounding at this precision."""


_NOTHING = -(10**18)
_HUGE_ARGUMENT = 50  # bits


class _Ball(NamedTuple):
    """An mpmath number, and the binary exponents of its size and of its rounding error."""

    value: Any
    size: int
    error: int


class _Tracker:
    """Arithmetic that follows its own rounding error, and keeps fractions exact while it can.

    With `takes_ties`, floor and ceil take a value within rounding of a whole number to be that number.
    """

    def __init__(self, x: Any, takes_ties: bool = True) -> None:
        self.ctx, self.x, self.takes_ties = mp(), x, takes_ties

    def ball(self, value: Any, error: int = _NOTHING) -> _Ball:
        if isinstance(value, _Ball):
            return value
        if isinstance(value, Fraction | Decimal):
            value = to_mp(value)
        size = self.ctx.mag(value) if value else _NOTHING
        if not isinstance(size, int):
            raise Undefined("it is infinite")
        return _Ball(value, size, max(error, size - self.ctx.prec))

    def leaf(self, kind: str, value: Any) -> Any:
        value = value if kind == "number" else self.x if kind == "x" else +getattr(self.ctx, kind)
        return value if isinstance(value, Fraction) else self.ball(value)

    def apply(self, operation: str, *operands: Any) -> Any:
        exact = all(isinstance(x, Fraction) for x in operands)
        if exact and (result := exactly(operation, *operands)) is not None:
            return result
        if len(operands) == 1:
            return self._function(operation, self.ball(operands[0]))
        a, b = map(self.ball, operands)
        if operation in "+-":
            return self.ball(OPERATORS[operation](a.value, b.value), max(a.error, b.error))
        if operation == "*":
            return self.ball(a.value * b.value, max(a.error + b.size, b.error + max(a.size, a.error)))
        if operation == "/":
            self._nonzero(b)
            return self.ball(a.value / b.value, max(a.error - b.size, b.error + a.size - 2 * b.size))
        if operation == "^":
            return self._power(a, b, operands[1])
        if operation == "mod":
            whole = self.apply("floor", self.apply("/", a, b))
            return self.apply("-", a, self.apply("*", whole, b))
        return a if (a.value.real <= b.value.real) == (operation == "min") else b

    def _nonzero(self, x: _Ball) -> None:
        if x.error > x.size - 4:
            raise _Unsure

    def _power(self, a: _Ball, b: _Ball, exponent: Any) -> _Ball:
        if a.error > a.size - 4 and b.value.real > 0:
            return self.ball(self.ctx.zero, max(_NOTHING, int(a.error * min(b.value.real, 1))))
        self._nonzero(a)
        if isinstance(exponent, Fraction) and abs(exponent) < 10**6:
            result = self.ball(a.value ** (int(exponent) if exponent.denominator == 1 else b.value))
            lost = max(0, b.size) + abs(a.size).bit_length()
            return self.ball(result.value, result.size + a.error - a.size + lost)
        return self.ball(self._function("exp", self.apply("*", b, self._function("log", a))))

    def _function(self, name: str, a: _Ball) -> Any:
        ctx, x = self.ctx, a.value
        if name in ("neg", "abs"):
            return self.ball(OPERATORS[name](x, None), a.error)
        if name in ("floor", "ceil"):
            nearest = ctx.nint(x.real)
            near = abs(x - nearest) <= ctx.ldexp(1, a.error + 8)
            if a.error > -20 or (near and not self.takes_ties):
                raise _Unsure
            return Fraction(int(nearest if near else getattr(ctx, name)(x.real)))
        if name == "sqrt":
            return self.apply("^", a, Fraction(1, 2))
        if name == "log":
            self._nonzero(a)
            return self.ball(ctx.log(x), a.error - a.size)
        if a.size > _HUGE_ARGUMENT and name not in ("atan", "tanh", "erf"):
            if name == "exp" and x.real < -1e14:
                return self.ball(ctx.zero, -(10**14))
            if a.size > 4000 or name not in ("sin", "cos", "tan", "erfc"):
                raise Undefined("it overflows")
        if name == "tanh" and a.size > _HUGE_ARGUMENT:
            return self.ball(ctx.sign(x.real))
        try:
            result = self.ball(getattr(ctx, name)(x))
        except ValueError:
            raise Undefined(f"{name} has a pole there") from None
        except OverflowError:
            raise Undefined("it overflows") from None
        if name == "exp":
            slope = result.size
        elif name in ("erfc", "gamma"):
            slope = result.size + abs(a.size) + 2
        else:
            slope = max(0, result.size) * (2 if name == "tan" else 1)
        return self.ball(result.value, a.error + slope)


def value_at(node: Node, x: Any, patience: int = 0) -> Any:
    """The value at `x` (a Fraction, a Decimal or an mpmath number): a Fraction, or an mpmath number.

    Precision is raised for as long as the expression cancels. What is still lost after about four
    times the working precision, and `patience` digits more, is taken to be 0. The same goes for the
    distance from a step of floor or ceil.
    """
    wanted, added = int(precision() * 3.33), 6
    limit = 4 * (precision() + node.span) + patience + 100
    while True:
        tick()
        with extra(added):
            tracker, missing = _Tracker(x, takes_ties=added > limit), precision()
            try:
                result = run(node, tracker.leaf, tracker.apply)
            except _Unsure:
                if added > limit:
                    raise Undefined("it divides by zero") from None
            else:
                if isinstance(result, Fraction):
                    return result
                if result.error <= result.size - wanted:
                    return result.value
                if result.error < -(10**11):
                    return tracker.ctx.ldexp(1, -(10**11))
                if result.error < result.size - 8:
                    missing = (result.error - result.size + wanted) // 3 + 6
                elif added > limit:
                    return Fraction(0)
        added += missing


class _AngleWatcher(_Tracker):
    """Records the angle of everything whose logarithm or fractional power is taken."""

    def __init__(self, x: Any) -> None:
        super().__init__(x)
        self.angles: list[float] = []

    def watch(self, operation: str, *operands: Any) -> Any:
        is_whole = operation == "^" and isinstance(operands[1], Fraction) and operands[1].denominator == 1
        if operation in ("log", "sqrt", "^") and not is_whole:
            self.angles.append(float(self.ctx.arg(self.ball(operands[0]).value)))
        return self.apply(operation, *operands)


def crosses_a_cut(node: Node, scale: Any) -> bool:
    """Whether a root or a logarithm leaves its principal branch on the way up the imaginary axis.

    If none does there, none does to the right of it either, and principal values continue the function.
    """
    reach, before = 25 * (6 + min(node.span, 30)), None
    with working(30):
        for k in range(-reach, reach):
            tick()
            watcher = _AngleWatcher(mp().mpf(10) ** (k / 25) * mp().mpc(1e-6, 1) / scale)
            try:
                run(node, watcher.leaf, watcher.watch)
            except (Undefined, _Unsure):
                continue
            if before and any(abs(a - b) > math.pi for a, b in zip(before, watcher.angles, strict=True)):
                return True
            before = watcher.angles
    return False


def real_value_at(node: Node, x: Any, patience: int = 0) -> Decimal:
    """`value_at` as a Decimal, which is 0 only for a value of 0."""
    value = value_at(node, x, patience)
    if value.imag and abs(value.imag) > abs(value.real) * mp().sqrt(mp().eps):
        raise Undefined("it is not a real number")
    return to_decimal(value.real)


def applied(operation: str, *operands: int | Fraction | Decimal) -> Decimal:
    """One operation on numbers; or, with none, the constant `e` or `pi`."""
    steps = [("number", Fraction(x) if isinstance(x, int) else x) for x in operands]
    return real_value_at(Node((*steps, (operation, len(steps))), ""), None)


def values_in_floats(node: Node, x: Any) -> Any:
    """The expression on a numpy array, with no care for rounding. Not every function is available."""

    def leaf(kind: str, value: Any) -> Any:
        return x if kind == "x" else np.complex128(float(value) if kind == "number" else getattr(math, kind))

    def apply(operation: str, a: Any, b: Any = None) -> Any:
        if operation in ("+", "-", "*", "/", "neg"):
            return OPERATORS[operation](a, b)
        if operation == "^":
            return a**b
        if operation not in SMOOTH[:9]:
            raise NotImplementedError
        return getattr(np, operation)(a)

    try:
        return run(node, leaf, apply)
    except OverflowError:
        raise NotImplementedError from None
