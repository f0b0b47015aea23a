"""Mathematics as people type it, read by recursive descent. Nothing is ever evaluated as Python."""

import re
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Any, NamedTuple, NoReturn

from queuecalc.arithmetic.precision import working
from queuecalc.arithmetic.quantities import DECIMAL, MAX_EXPONENT, parse_number
from queuecalc.errors import InvalidInput, PastLimit, did_you_mean, quoted
from queuecalc.expressions.evaluation import real_value_at, value_at
from queuecalc.expressions.tree import SMOOTH, STEPPED, Node, Undefined, exactly

MAX_LENGTH = 20_000
MAX_DEPTH = 120
PARAMETERS = {"mu": "-u", "lambda": "-l", "m": "-m"}

_TOKEN = re.compile(rf"\s*(?:({DECIMAL})|([A-Za-z_][A-Za-z_0-9]*|[μµλπ])|(\*\*|[-+*/^(),\[\]!])|(\S))")
_LOOKALIKES = str.maketrans({"−": "-", "×": "*", "·": "*", "÷": "/", "²": "^2", "³": "^3"})
_SYNONYMS = {"μ": "mu", "µ": "mu", "λ": "lambda", "π": "pi", "ln": "log", "arctan": "atan", "**": "^"}
_DERIVED = ("log2", "log10", "log1p", "expm1", "factorial", "sech")
_OF_SEVERAL = ("min", "max", "pow", "mod")
FUNCTIONS = (*SMOOTH, *STEPPED, *_DERIVED, *_OF_SEVERAL)
_CLOSERS = {"(": ")", "[": "]"}

Steps = list[tuple[str, Any]]


class _Token(NamedTuple):
    kind: str
    text: str
    start: int
    end: int


def _number(value: int | Fraction) -> Steps:
    return [("number", Fraction(value))]


class _Parser:
    def __init__(self, text: str, variable: str, parameters: Mapping[str, Fraction]) -> None:
        self.text, self.variable, self.parameters = text, variable, parameters
        self.tokens = [self._token(match) for match in _TOKEN.finditer(text)]
        self.tokens.append(_Token("end", "", len(text), len(text)))
        self.place = self.depth = self.span = self.irrational = 0

    def _token(self, match: re.Match[str]) -> _Token:
        group = match.lastindex or 0
        if group == 4:
            self.fail(f"{quoted(match[4])} at position {match.start(4) + 1} has no meaning in mathematics")
        kind = ("number", "name", "symbol")[group - 1]
        return _Token(kind, _SYNONYMS.get(match[group], match[group]), match.start(group), match.end())

    def fail(self, problem: str) -> NoReturn:
        raise InvalidInput(f"in {quoted(self.text)}, {problem}{'' if problem[-1] in '.?' else '.'}")

    @property
    def next(self) -> _Token:
        return self.tokens[self.place]

    def take(self, *texts: str) -> str | None:
        if self.next.kind != "symbol" or self.next.text not in texts:
            return None
        self.place += 1
        return self.tokens[self.place - 1].text

    def unexpected(self, wanted: str) -> NoReturn:
        if self.next.text == ",":
            self.fail(f"the comma at position {self.next.start + 1} is out of place: write decimals as 0.8")
        found = "the end" if self.next.kind == "end" else quoted(self.next.text)
        self.fail(f"{wanted} was expected at position {self.next.start + 1}, not {found}")

    def nested(self, parse: Callable[[], Steps]) -> Steps:
        self.depth += 1
        if self.depth > 2 * MAX_DEPTH:
            raise PastLimit(f"{quoted(self.text)} is nested deeper than the limit of {MAX_DEPTH}.")
        steps = parse()
        self.depth -= 1
        return steps

    def combine(self, operation: str, *operands: Steps) -> Steps:
        """The steps of an operation, with constants worked out and held to the limit on size."""
        steps = operands[0]
        numbers = [x[0][1] for x in operands if len(x) == 1 and x[0][0] == "number"]
        try:
            if len(numbers) == len(operands) and (value := exactly(operation, *numbers)) is not None:
                return self.constant(value)
            if operation in ("floor", "ceil", "mod") and all(("x", 0) not in x for x in operands):
                return self.stepped(operation, *operands)
            for operand in operands[1:]:
                steps += operand
            steps.append((operation, len(operands)))
            if len(steps) < 60 and ("x", 0) not in steps:
                self.irrational += 1
                with working(15):
                    rounded = real_value_at(Node(tuple(steps), ""), None) if self.irrational < 300 else None
                self.sized(rounded.adjusted() if rounded else 0)
        except Undefined as error:
            if "overflows" in str(error):
                self.sized(2 * MAX_EXPONENT)
            self.fail(f"a constant is undefined: {error}")
        return steps

    def stepped(self, operation: str, *operands: Steps) -> Steps:
        """floor, ceil or mod of constants. The whole part is settled here, since rounding could move it."""
        a, b = operands[0], operands[-1]
        if operation == "mod":
            whole = self.stepped("floor", self.combine("/", list(a), b))
            return self.combine("-", a, self.combine("*", whole, b))
        with working(15):
            return self.constant(value_at(Node((*a, (operation, 1)), "", self.span), None, 2 * MAX_EXPONENT))

    def constant(self, value: Fraction) -> Steps:
        above, below = (int(abs(n).bit_length() * 0.30103) for n in value.as_integer_ratio())
        self.sized(above - below if value else 0)
        self.span = max(self.span, above, below)
        if self.span > 4 * MAX_EXPONENT:
            raise PastLimit(f"a constant in {quoted(self.text)} is longer than {4 * MAX_EXPONENT} digits.")
        return _number(value)

    def sized(self, exponent: int) -> None:
        if abs(exponent) > MAX_EXPONENT + 1:
            raise PastLimit(f"a constant in {quoted(self.text)} is beyond the limit of 1e±{MAX_EXPONENT}.")
        self.span = max(self.span, abs(exponent))

    def sum(self) -> Steps:
        steps = self.product()
        while sign := self.take("+", "-"):
            steps = self.combine(sign, steps, self.product())
        return steps

    def product(self) -> Steps:
        begin, steps, operation = self.next.start, self.signed(), "*"
        while True:
            if written := self.take("*", "/"):
                operation, after = written, self.next.start
            elif not self.is_implied():
                return steps
            elif operation == "/":
                self.ambiguous(begin, after)
            steps = self.combine(operation, steps, self.signed())

    def is_implied(self) -> bool:
        """Whether a factor follows with no sign before it."""
        if self.next.kind == "number" and self.tokens[self.place - 1].text not in ")]":
            self.unexpected("an operator")
        return self.next.kind in ("name", "number") or self.next.text in _CLOSERS

    def ambiguous(self, begin: int, after: int) -> NoReturn:
        split = self.next.start
        self.nested(self.signed)
        end = self.tokens[self.place - 1].end
        head, first, second = self.text[begin:after], self.text[after:split].strip(), self.text[split:end]
        self.fail(
            f"{quoted(self.text[begin:end])} is ambiguous. Write {quoted(f'{head}({first}*{second})')} "
            f"or {quoted(f'({head}{first})*{second}')}"
        )

    def signed(self) -> Steps:
        negative = False
        while sign := self.take("+", "-"):
            negative ^= sign == "-"
        begin, steps = self.next.start, self.atom()
        if self.take("!"):
            steps = self.call("factorial", [steps])
        if self.take("^"):
            after = self.next.start
            steps = self.combine("^", steps, self.nested(self.signed))
            if self.is_implied():
                self.ambiguous(begin, after)
        return self.combine("neg", steps) if negative else steps

    def atom(self) -> Steps:
        token = self.next
        if token.text in _CLOSERS:
            return self.bracket(several=False)[0]
        if token.kind not in ("number", "name"):
            self.unexpected("a number, a name or a bracket")
        self.place += 1
        if token.kind == "number":
            return self.constant(parse_number(token.text))
        if token.text not in FUNCTIONS:
            return self.name(token.text)
        if self.next.text not in _CLOSERS:
            self.fail(f"{token.text} needs brackets: {token.text}(...)")
        return self.call(token.text, self.bracket(several=True))

    def bracket(self, several: bool) -> list[Steps]:
        closer = _CLOSERS[self.take(*_CLOSERS) or ""]
        self.depth += 1
        items = [self.nested(self.sum)]
        while several and self.take(","):
            items.append(self.nested(self.sum))
        self.depth -= 1
        if not self.take(closer):
            self.unexpected(quoted(closer))
        return items

    def name(self, word: str) -> Steps:
        if word in (self.variable, "e", "pi"):
            return [("x" if word == self.variable else word, 0)]
        if word in self.parameters:
            return self.constant(self.parameters[word])
        if word in PARAMETERS:
            self.fail(f"{word} has no value. Give it with {PARAMETERS[word]}")
        known = (self.variable, *PARAMETERS, "e", "pi", *FUNCTIONS)
        return self.fail(
            f"the name {quoted(word)} is unknown.{did_you_mean(word, known)} The variable is "
            f"{self.variable}, and names are never split: put * between two of them"
        )

    def call(self, name: str, operands: list[Steps]) -> Steps:
        first, do = operands[0], self.combine
        if name in ("min", "max") and len(operands) > 1:
            for operand in operands[1:]:
                first = do(name, first, operand)
            return first
        if len(operands) != (2 if name in _OF_SEVERAL else 1):
            self.fail(f"{name} takes {'two values' if name in _OF_SEVERAL else 'one value, with no comma'}")
        if name in ("log2", "log10"):
            return do("/", do("log", first), do("log", _number(int(name[3:]))))
        if name in ("log1p", "factorial"):
            return do("log" if name == "log1p" else "gamma", do("+", first, _number(1)))
        if name == "expm1":
            return do("-", do("exp", first), _number(1))
        if name == "sech":
            return do("/", _number(1), do("cosh", first))
        return do("^" if name == "pow" else name, *operands)


def names_in(text: str) -> set[str]:
    """The parameters that an expression mentions."""
    words = {match[2] for match in _TOKEN.finditer(text[:MAX_LENGTH])}
    return {_SYNONYMS.get(word, word) for word in words} & PARAMETERS.keys()


def parse_expression(text: str, variable: str, parameters: Mapping[str, Fraction]) -> Node:
    """An expression in `variable`, with the values of `mu`, `lambda` and `m` filled in."""
    if len(text) > MAX_LENGTH:
        raise PastLimit(f"the expression is longer than the limit of {MAX_LENGTH:,} characters.")
    parser = _Parser(text.translate(_LOOKALIKES).strip(), variable, parameters)
    try:
        steps = parser.sum()
    except RecursionError:
        raise PastLimit(f"{quoted(text)} is nested deeper than the limit of {MAX_DEPTH}.") from None
    if parser.next.kind != "end":
        parser.unexpected("an operator")
    return Node(tuple(steps), text.strip(), parser.span)


def scaled(node: Node, factor: Fraction) -> Node:
    """The expression times a constant."""
    return node if factor == 1 else node._replace(steps=(*node.steps, ("number", factor), ("*", 2)))
