"""The factors exp(−c·s) of a transform: the delays c, and the series in them where there is nothing else."""

import math
from contextlib import suppress
from fractions import Fraction
from heapq import heappop, heappush
from typing import Any, NamedTuple

from queuecalc.arithmetic.precision import Value, mp, tick, working
from queuecalc.arithmetic.real import from_mp, to_mp
from queuecalc.arithmetic.values import add, is_zero, midpoint, over, times
from queuecalc.expressions.evaluation import applied
from queuecalc.expressions.tree import OPERATORS, Node, exactly, run

MOST_PRODUCTS = 40_000
_ZERO, _ONE = Fraction(0), Fraction(1)


def delays(node: Node) -> set[Fraction]:
    """Each c > 0 for which something in the expression turns as exp(±c·s) far up the imaginary axis."""
    found, depth = set[Fraction](), 60 + 4 * node.span

    def leaf(kind: str, value: Any) -> Any:
        return to_mp(value) if kind == "number" else s if kind == "x" else +getattr(mp(), kind)

    def apply(operation: str, a: Any, b: Any = None) -> Any:
        tick()
        if operation in OPERATORS:
            return OPERATORS[operation](a, b)
        if operation == "^":
            operation, a = "exp", b * mp().log(a)
        if abs(a) > abs(s) ** 1.5 and operation not in ("log", "sqrt"):
            raise OverflowError
        if operation in ("exp", "sinh", "cosh", "tanh"):
            slope = Fraction(from_mp(abs(a.imag / s.imag))).limit_denominator(10 ** (depth // 4))
            found.add(slope)
        return getattr(mp(), operation)(a)

    with working(2 * depth), suppress(ArithmeticError, TypeError, ValueError):
        s = mp().mpc(1, 10**depth)
        run(node, leaf, apply)
    return found - {_ZERO}


class Series(NamedTuple):
    """Σ c·exp(−t·s), with c by t. The terms with t beyond `end` are not known."""

    terms: dict[Fraction, Value]
    end: Fraction | float = math.inf

    @property
    def first(self) -> Fraction | float:
        return min(self.terms, default=self.end)


class _Line(NamedTuple):
    """slope·s + rest."""

    slope: Value
    rest: Series


class _OtherForm(Exception):
    pass


def _constant(value: Value) -> Series:
    return Series({} if is_zero(value) else {_ZERO: value})


def _number(x: _Line) -> Value | None:
    is_number = not x.slope and x.rest.end == math.inf and not any(x.rest.terms)
    return x.rest.terms.get(_ZERO, _ZERO) if is_number else None


def _value(operation: str, *operands: Any) -> Value:
    """An operation on constants, exact where it can be."""
    is_exact = operands and all(isinstance(x, int | Fraction) for x in operands)
    result = exactly(operation, *map(Fraction, operands)) if is_exact else None
    return applied(operation, *operands) if result is None else result


class _Expansion:
    """Arithmetic on series. An endless one is taken `reach` past its first term."""

    def __init__(self, reach: Fraction | None) -> None:
        self.reach, self.products = reach, 0

    def leaf(self, kind: str, value: Any) -> _Line:
        if kind == "x":
            return _Line(_ONE, Series({}))
        return _Line(0, _constant(value if kind == "number" else _value(kind)))

    def apply(self, operation: str, *operands: _Line) -> _Line:
        numbers = list(map(_number, operands))
        a, b = operands[0], operands[-1]
        if None not in numbers:
            return _Line(0, _constant(_value(operation, *numbers)))
        if operation == "neg":
            return self.apply("*", a, self.leaf("number", -_ONE))
        if operation == "-":
            return self.apply("+", a, self.apply("neg", b))
        if operation == "/":
            return self.apply("*", a, self.apply("^", b, self.leaf("number", -_ONE)))
        if operation == "sqrt":
            return self.apply("^", a, self.leaf("number", _ONE / 2))
        if operation == "^" and numbers[1] is None:
            return self.apply("exp", self.apply("*", b, self._log(a)))
        if operation == "+":
            p, q = a.rest.terms, b.rest.terms
            terms = {t: add(p.get(t, 0), q.get(t, 0)) for t in p | q}
            return _Line(add(a.slope, b.slope), _known(terms, min(a.rest.end, b.rest.end)))
        if operation == "*" and (numbers != [None, None] or not (a.slope or b.slope)):
            slope = add(times(a.slope, numbers[1] or 0), times(b.slope, numbers[0] or 0))
            return _Line(slope, self._product(a.rest, b.rest))
        if operation == "exp" and isinstance(a.slope, int | Fraction):
            return _Line(0, self._product(Series({Fraction(-a.slope): 1}), self._function("exp", a.rest)))
        if operation in ("^", "log") and not a.slope:
            return _Line(0, self._function(operation, a.rest, numbers[-1] or 0))
        raise _OtherForm

    def _log(self, a: _Line) -> _Line:
        return self.leaf("number", _ONE) if _number(a) == _value("e") else self.apply("log", a)

    def _times(self, a: Value, b: Value) -> Value:
        """A product that is counted, and is rounded once it is too long to be worth keeping exact."""
        tick()
        self.products += 1
        if self.products > MOST_PRODUCTS:
            raise _OtherForm
        product = times(a, b)
        is_long = self.reach and isinstance(product, Fraction) and product.denominator.bit_length() > 1000
        return midpoint(product) if is_long else product

    def _product(self, a: Series, b: Series) -> Series:
        end = min(a.end + b.first, b.end + a.first)
        terms: dict[Fraction, Value] = {}
        rising = sorted(b.terms.items())
        for t, c in a.terms.items():
            for u, d in rising:
                if (v := t + u) > end:
                    break
                terms[v] = add(terms.get(v, 0), self._times(c, d))
        return _known(terms, end)

    def _function(self, name: str, a: Series, p: Value = 0) -> Series:
        """y = exp(a), log(a) or a^p, term by term from y′ = a′y, ay′ = a′ or ay′ = p·a′y.

        The last is J. C. P. Miller's recurrence (Knuth, The Art of Computer Programming 2, §4.7).
        """
        shift = _ZERO if name == "exp" else min(a.terms, default=None)
        if shift is None or a.first < shift or a.end < shift or (name == "log" and shift):
            raise _OtherForm
        if shift and not isinstance(p, int | Fraction):
            raise _OtherForm
        lead = a.terms.get(shift, _ZERO)
        later = sorted(
            (t - shift, c if name == "exp" else over(c, lead)) for t, c in a.terms.items() if t > shift
        )
        end = a.end - shift
        if later and name == "^" and end == math.inf and isinstance(p, Fraction) and p in range(1, 2001):
            last: Fraction | float = p * later[-1][0]
        elif later and self.reach is None:
            raise _OtherForm
        else:
            last = end = min(end, self.reach or 0) if later else end
        first = _value(name, lead, p) if name == "^" else _value(name, lead)
        terms: dict[Fraction, Value] = {}
        pending: dict[Fraction, Value] = {_ZERO: 1 if name == "log" else first}
        times_due = [_ZERO]
        while times_due:
            t = heappop(times_due)
            terms[t] = y = pending.pop(t)
            for u, c in later if not is_zero(y) else ():
                if (v := t + u) > last:
                    break
                if v not in pending:
                    heappush(times_due, v)
                weight = u if name == "exp" else (-t or u) if name == "log" else add(times(p, u), -t)
                pending[v] = add(pending.get(v, 0), self._times(times(over(weight, v), c), y))
        terms[_ZERO] = first
        start = Fraction(p) * shift if isinstance(p, int | Fraction) else _ZERO
        return _known({t + start: c for t, c in terms.items()}, end + start)


def _known(terms: dict[Fraction, Value], end: Fraction | float) -> Series:
    return Series({t: c for t, c in terms.items() if t <= end and not is_zero(c)}, end)


def as_exponentials(node: Node, reach: Fraction | None = None) -> Series | None:
    """The expression as a finite sum; or, with `reach`, as about that much of an endless one."""
    expansion = _Expansion(reach)
    try:
        slope, series = run(node, expansion.leaf, expansion.apply)
    except (_OtherForm, ArithmeticError):
        return None
    return None if slope else series
