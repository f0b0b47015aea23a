"""An expression in x > 0 as a sum of terms, in which whatever can cancel has cancelled.

A term is a fraction times powers of factors. A factor is x, π, a function of a sum, or a sum in brackets.
Powers of sums are not multiplied out, since (x − 1000)² would lose its digits. The kinks of min, max and
abs all become `ramp`, which is max(0, ·), and the steps become `floor`.
"""

from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from typing import Any, NamedTuple

from queuecalc.arithmetic.precision import tick
from queuecalc.errors import PastLimit
from queuecalc.expressions.tree import Node, Undefined, exactly, run
from queuecalc.lazy import cached_property

_MOST_TERMS = 2000
_HALF = Fraction(1, 2)


class Factor(NamedTuple):
    """`name` is "x", "pi", a function, or "()" for plain brackets."""

    name: str
    inner: "Terms"


Product = frozenset[tuple[Factor, Fraction]]
_NO_FACTORS: Product = frozenset()


class Terms:
    """A sum of products with their coefficients. It is never changed."""

    def __init__(self, items: Iterable[tuple[Product, Fraction]] = ()) -> None:
        sums: dict[Product, Fraction] = {}
        for product, c in items:
            sums[product] = sums[product] + c if product in sums else c
        self.items = {product: c for product, c in sums.items() if c}
        self._hash = hash(frozenset(self.items.items()))
        self.varies: bool = any(f.name == "x" or f.inner.varies for f in self.factors())

    def __hash__(self) -> int:
        return self._hash

    def __reduce__(self) -> tuple[type, tuple[Any]]:
        """Hashes differ between processes."""
        return Terms, (list(self.items.items()),)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Terms) and self.items == other.items

    def __bool__(self) -> bool:
        return bool(self.items)

    def __add__(self, other: "Terms | Fraction | int") -> "Terms":
        return Terms([*self.items.items(), *terms(other).items.items()])

    def __neg__(self) -> "Terms":
        return Terms((product, -c) for product, c in self.items.items())

    def __sub__(self, other: "Terms | Fraction | int") -> "Terms":
        return self + -terms(other)

    def __mul__(self, other: "Terms | Fraction | int") -> "Terms":
        right = terms(other).items
        if len(self.items) * len(right) > _MOST_TERMS:
            raise PastLimit(f"multiplied out, it has more than the limit of {_MOST_TERMS:,} terms.")
        return total(term([*p, *q], c * d) for p, c in self.items.items() for q, d in right.items())

    def __pow__(self, p: Fraction | int) -> "Terms":
        if not self and p < 0:
            raise Undefined("it divides by zero")
        if not self and p:
            return self
        if len(self.items) == 1:
            ((product, c),) = self.items.items()
            # A root may be taken of each factor only where each is positive.
            if p.denominator == 1 or (c > 0 and all(f.name in ("x", "pi", "exp") for f, _ in product)):
                return term([*((f, q * p) for f, q in product), (Factor("()", terms(c)), Fraction(p))])
        # A rising exponential is taken out, so that e^x/(1 + e^x)² is no ratio of two huge numbers.
        lead = max((f.inner for f in self.factors() if f.name == "exp"), key=_rise, default=NOTHING)
        if _rise(lead) > 0 and p < 0:
            return term(
                [(Factor("()", self * call("exp", -lead)), Fraction(p)), (Factor("exp", lead), Fraction(p))]
            )
        return term([(Factor("()", self), Fraction(p))])

    def factors(self) -> Iterator[Factor]:
        """The outermost factors."""
        return (factor for product in self.items for factor, _ in product)

    @cached_property
    def in_integers(self) -> list[tuple[int, int, list[tuple[Factor, int, int]]]]:
        """The terms with each fraction as two integers, which are quicker in a loop."""
        return [
            (*c.as_integer_ratio(), [(f, *p.as_integer_ratio()) for f, p in product])
            for product, c in self.items.items()
        ]

    @property
    def fraction(self) -> Fraction | None:
        """The value, where it is plainly a fraction."""
        return None if any(self.items) else self.items.get(_NO_FACTORS, Fraction(0))

    def rebuilt(self, change: Callable[[str, "Terms"], "Terms | None"]) -> "Terms":
        """With the factors replaced, innermost first, for which `change(name, inner)` gives something."""

        def new(factor: Factor) -> Terms:
            inner = factor.inner and factor.inner.rebuilt(change)
            changed = change(factor.name, inner)
            return call(factor.name, inner) if changed is None else changed

        parts = []
        for product, c in self.items.items():
            part = terms(c)
            for factor, p in product:
                part *= new(factor) ** p
            parts.append(part)
        return total(parts)

    def at(self, x: "Terms | Fraction | int") -> "Terms":
        """With something else in place of x."""
        return self.rebuilt(lambda name, _: terms(x) if name == "x" else None) if self.varies else self


def _rise(f: Terms) -> Fraction:
    """The coefficient of x."""
    return f.items.get(next(iter(X.items)), Fraction(0))


def terms(value: Terms | Fraction | int) -> Terms:
    """A number as a sum."""
    return value if isinstance(value, Terms) else Terms([(_NO_FACTORS, Fraction(value))])


def total(parts: Iterable[Terms]) -> Terms:
    """The sum of sums."""
    return Terms(item for part in parts for item in part.items.items())


def _root(x: Fraction, p: Fraction) -> Fraction | None:
    """x^p, where that is plainly a fraction."""
    if p.denominator > 1 and x > 0 and max(x.as_integer_ratio()) < 1e300:
        root = Fraction(*(round(n ** (1 / p.denominator)) for n in x.as_integer_ratio()))
        if exactly("^", root, Fraction(p.denominator)) == x:
            x, p = root, Fraction(p.numerator)
    return exactly("^", x, p)


def term(factors: Iterable[tuple[Factor, Fraction]], c: Fraction = Fraction(1)) -> Terms:
    """c times the factors, with like ones gathered and all exponentials made one."""
    tick()
    powers: dict[Factor, Fraction] = {}
    exponents, kept, sums = [], [], []
    for factor, p in factors:
        powers[factor] = powers[factor] + p if factor in powers else p
    for factor, p in powers.items():
        value = factor.inner.fraction if factor.name == "()" else None
        if factor.name == "exp":
            exponents.append(factor.inner if p == 1 else factor.inner * p)
        elif value is not None and (value := _root(value, p)) is not None:
            c *= value
        elif factor.name == "()" and p == 1:
            sums.append(factor.inner)
        elif p:
            kept.append((factor, p))
    if exponents and (exponent := total(exponents)):
        kept.append((Factor("exp", exponent), Fraction(1)))
    result = Terms([(frozenset(kept), c)])
    for inner in sums:
        result *= inner
    return result


NOTHING, UNIT = Terms(), terms(1)
X, PI = (term([(Factor(name, NOTHING), Fraction(1))]) for name in ("x", "pi"))
_REWRITTEN: dict[str, Callable[..., Terms]] = {
    "+": Terms.__add__,
    "-": Terms.__sub__,
    "*": Terms.__mul__,
    "neg": Terms.__neg__,
    "()": lambda a: a,
    "/": lambda a, b: a * b**-1,
    "^": lambda a, b: call("exp", b * call("log", a)) if b.fraction is None else a**b.fraction,
    "sqrt": lambda a: a**_HALF,
    "max": lambda a, b: b + call("ramp", a - b),
    "min": lambda a, b: a - call("ramp", a - b),
    "abs": lambda a: call("ramp", a) * 2 - a,
    "ceil": lambda a: -call("floor", -a),
    "mod": lambda a, b: a - b * call("floor", a * b**-1),
    "erf": lambda a: UNIT - call("erfc", a),
    "tan": lambda a: call("sin", a) * call("cos", a) ** -1,
    "sinh": lambda a: (call("exp", a) - call("exp", -a)) * _HALF,
    "cosh": lambda a: (call("exp", a) + call("exp", -a)) * _HALF,
    "tanh": lambda a: UNIT - (call("exp", a * 2) + 1) ** -1 * 2,
}


def call(name: str, *operands: Terms) -> Terms:
    """An operation or a function of the parser's."""
    if name in _REWRITTEN:
        return _REWRITTEN[name](*operands)
    (a,) = operands
    if (value := a.fraction) is not None:
        if name == "log" and value <= 0:
            raise Undefined("it takes the logarithm of a number that is not above 0")
        if (value := max(value, Fraction(0)) if name == "ramp" else exactly(name, value)) is not None:
            return terms(value)
    elif name in ("exp", "log") and len(a.items) == 1:
        ((product, c),) = a.items.items()
        (factor, p), *others = product
        if not others and p == 1 and name == "exp" and factor.name == "log":
            return factor.inner**c
        if not others and c == 1 and name == "log" and factor.name == "exp":
            return factor.inner
    return term([(Factor(name, a), Fraction(1))])


def as_terms(node: Node) -> Terms:
    """A parsed expression, with its variable as x."""
    leaves = {"x": X, "pi": PI, "e": call("exp", UNIT)}
    return run(node, lambda kind, value: leaves.get(kind) or terms(value), call)
