"""An expression's Taylor series, by arithmetic on truncated power series (Knuth, The Art of Computer
Programming 2, §4.7)."""

from decimal import Decimal
from fractions import Fraction
from typing import Any

from queuecalc.arithmetic.precision import dec, mp, tick
from queuecalc.arithmetic.real import HALF, ONE, ZERO, dot, exp, from_mp, log, special
from queuecalc.expressions.tree import Node, Undefined, run
from queuecalc.numerics import polynomial

Series = list[Decimal]
# A removable singularity at the centre uses up this many orders at most.
_SPARE = 4


class _Algebra:
    """Series of up to `size` terms. Trailing zeros are left off, which keeps polynomials cheap."""

    def __init__(self, variable: Series, size: int) -> None:
        self.variable, self.size = variable, size

    def leaf(self, kind: str, value: Any) -> Series:
        if kind == "x":
            return self.variable
        return [dec(value) if isinstance(value, Fraction) else from_mp(+getattr(mp(), kind))]

    def apply(self, operation: str, a: Series, b: Series | None = None) -> Series:
        if b is None:
            return self._function(operation, a)
        if operation in ("min", "max"):
            return a if (a[0] <= b[0]) == (operation == "min") else b
        if operation == "mod":
            raise Undefined("mod is not smooth")
        operations = {"+": polynomial.add, "-": polynomial.subtract, "*": self.times, "/": self.over}
        result: Series = operations.get(operation, self.power)(a, b)  # type: ignore[operator]
        return result

    def times(self, a: Series, b: Series) -> Series:
        a, b = sorted((a, b), key=len)
        if len(a) <= 3:
            return polynomial.multiply(a, b)[: self.size]
        size, product = min(self.size, len(a) + len(b) - 1), []
        b = b + [ZERO] * (size - len(b))
        for k in range(size):
            tick()
            product.append(dot(a, b[k::-1]))
        return product

    def over(self, a: Series, b: Series) -> Series:
        for _ in range(_SPARE):
            if not b[0] and len(a) > 1 and len(b) > 1:
                a, b = a[1:], b[1:]
        if len(b) == 1:
            return [c / b[0] for c in a]
        quotient: Series = []
        rest = b[1:]
        for k in range(self.size):
            tick()
            quotient.append(((a[k] if k < len(a) else ZERO) - dot(rest, reversed(quotient))) / b[0])
        return quotient

    def power(self, a: Series, b: Series) -> Series:
        if len(b) > 1:
            return self.exp(self.times(b, self._function("log", a)))
        p = b[0]
        whole = p == p.to_integral_value() and abs(p) < 10**9
        if whole and 0 <= p <= 4:
            result = [ONE]
            for _ in range(int(p)):
                result = self.times(result, a)
            return result
        # From a·f′ = p·a′·f.
        result, rest = [a[0] ** int(p) if whole else exp(p * log(a[0]))], a[1:]
        slope = polynomial.derivative(a)
        for k in range(1, min(self.size, int(p) * len(rest) + 1) if whole and p > 0 else self.size):
            tick()
            total = (p + 1) * dot(slope, reversed(result)) - k * dot(rest, reversed(result))
            result.append(total / (k * a[0]))
        return result if rest else result[:1]

    def exp(self, a: Series) -> Series:
        result, slope = [exp(a[0])], polynomial.derivative(a)
        for k in range(1, self.size if len(a) > 1 else 1):
            tick()
            result.append(dot(slope, reversed(result)) / k)
        return result

    def _sine_and_cosine(self, a: Series) -> tuple[Series, Series]:
        sine, cosine, slope = [special("sin", a[0])], [special("cos", a[0])], polynomial.derivative(a)
        for k in range(1, self.size):
            tick()
            up, down = dot(slope, reversed(cosine)) / k, -dot(slope, reversed(sine)) / k
            sine.append(up)
            cosine.append(down)
        return sine, cosine

    def _log_gamma_slope(self, a: Series) -> Series:
        """ψ(a), by Horner's rule on its own Taylor series."""
        shift, result = [ZERO, *a[1:]], [ZERO]
        for k in range(self.size - 1, 0, -1):
            coefficient = (-1) ** (k + 1) * special("zeta", k + 1, a[0])
            result = self.times(polynomial.add(result, [coefficient]), shift)
        return polynomial.add(result, [special("digamma", a[0])])

    def _integral(self, first: Decimal, outer_slope: Series, a: Series) -> Series:
        slope = self.times(outer_slope, polynomial.derivative(a))
        return [first, *(c / k for k, c in enumerate(slope[: self.size - 1], 1))]

    def _function(self, name: str, a: Series) -> Series:
        negated = [-c for c in a]
        if name in ("neg", "abs"):
            return a if name == "abs" and a[0] >= 0 else negated
        if len(a) == 1:
            return [special(name, a[0])]
        if name in ("exp", "sqrt"):
            return self.exp(a) if name == "exp" else self.power(a, [HALF])
        if name == "log":
            return self._integral(log(a[0]), self.over([ONE], a), a)
        if name in ("sin", "cos", "tan"):
            sine, cosine = self._sine_and_cosine(a)
            return sine if name == "sin" else cosine if name == "cos" else self.over(sine, cosine)
        if name in ("sinh", "cosh", "tanh"):
            up, down = ([c / 2 for c in self.exp(x)] for x in (a, negated))
            sine, cosine = polynomial.subtract(up, down), polynomial.add(up, down)
            return sine if name == "sinh" else cosine if name == "cosh" else self.over(sine, cosine)
        if name == "atan":
            slope = self.over([ONE], polynomial.add([ONE], self.times(a, a)))
            return self._integral(special("atan", a[0]), slope, a)
        if name in ("erf", "erfc"):
            scale = (2 if name == "erf" else -2) / from_mp(mp().sqrt(mp().pi))
            bell = [scale * c for c in self.exp(self.times(a, negated))]
            return self._integral(special(name, a[0]), bell, a)
        if name == "gamma":
            shape = self.exp(self._integral(ZERO, self._log_gamma_slope(a), a))
            return self.times([special("gamma", a[0])], shape)
        raise Undefined(f"{name} is not smooth")


def taylor(node: Node, centre: Decimal, step: Decimal, size: int) -> Series:
    """The first `size` coefficients of z in the expression at centre + step·z, rounding errors included."""
    algebra = _Algebra([centre, step], size + _SPARE)
    series = run(node, algebra.leaf, algebra.apply)
    return (series + [ZERO] * size)[:size]
