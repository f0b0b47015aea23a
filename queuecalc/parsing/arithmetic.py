"""Arithmetic on measures, and in the values of options, through the one expression parser."""

import re
from collections.abc import Collection
from fractions import Fraction
from string import ascii_letters
from typing import cast

from queuecalc.arithmetic.precision import working
from queuecalc.arithmetic.quantities import (
    DECIMAL,
    SECONDS,
    UNIT_NAMES,
    Quantity,
    parse_number,
    parse_time,
    within_range,
)
from queuecalc.errors import InvalidInput, quoted
from queuecalc.expressions.evaluation import real_value_at
from queuecalc.expressions.parser import FUNCTIONS, parse_expression
from queuecalc.expressions.tree import Node, Undefined
from queuecalc.model.measures import SCOPE
from queuecalc.parsing.units import Clock

_PIECE = re.compile(
    rf"(?!{SCOPE})(?P<number>{DECIMAL})\s*(?P<unit>%|[A-Za-zµμ]+\b(?![(\w.]))?"
    rf"|(?P<term>(?:{SCOPE})?(?:(?i:(?:p|pdf|service[-_]level)\s*\([^()]*\)|(?:arrival|service)-rate)|[^\W\d]\w*(?:(?<=[0-9])\.[0-9]+)?))"
    r"(?P<found>\s*\|\s*(?i:na)\s*=\s*[0-9]+)?"
)
# Textbooks write Wq(t) for the distribution function.
_CALL = re.compile(rf"\(\s*({DECIMAL}\s*[a-z]*)\s*\)")
# Every number matches, with or without a %, so that none is scanned again from each of its digits.
_NUMBER = re.compile(rf"({DECIMAL})(\s*%)?")
# An irrational value is kept to more digits than any answer can lose and still show.
_DIGITS = 1250


def parse_terms(text: str, clock: Clock | None, names: Collection[str]) -> tuple[Node, list[str]]:
    """An expression whose variable stands for each of the measures in it in turn, and those as typed.

    The `names` that --get has given hide the constants.
    """
    terms: list[str] = []

    def piece(match: re.Match[str]) -> str:
        unit = match["unit"]
        if unit == "%":
            return f"({parse_number(match[0])})"
        if unit in UNIT_NAMES:
            time = parse_time(match[0])
            return f"({clock.convert(time, 1, quoted(match[0])) if clock else time.value})"
        name = unit or match["term"]
        if not name or name in (*FUNCTIONS, "ln") or (name in ("e", "pi", "π") and name not in names):
            return match[0]
        if name.rpartition(".")[2].lower() in ("w", "wq") and (call := _CALL.match(text, match.end())):
            raise InvalidInput(
                f"{quoted(name + call[0])} is ambiguous. Write P({name}<={call[1]}) for a chance, "
                f"or {name}*{call[1]} for a product."
            )
        terms.append(name + (match["found"] or ""))
        return (match["number"] or "") + "x".ljust(len(terms[-1]))

    plain = _PIECE.sub(piece, text)
    try:
        return parse_expression(plain, "x", {}), terms
    except InvalidInput as error:
        raise type(error)(str(error).replace(quoted(plain.strip()), quoted(text.strip()))) from None


def _constant(text: str) -> Fraction:
    node = parse_expression(text, "", {})
    if len(node.steps) == 1 and node.steps[0][0] == "number":
        return cast(Fraction, node.steps[0][1])
    try:
        with working(_DIGITS):
            value = within_range(Fraction(real_value_at(node, None)), text)
        # A fraction whose decimals never end is echoed with only the digits asked.
        return value if value.denominator == 1 else value.limit_denominator(3**1400 * max(1, 1 // abs(value)))
    except Undefined as error:
        raise InvalidInput(f"{quoted(text)} is undefined: {error}.") from None


def parse_quantity(text: str, dimension: int) -> Quantity:
    """A value with arithmetic, whose closing unit belongs to all that stands before it.

    >>> parse_quantity("100*1.1/30min", -1).value * 60, parse_quantity("(1+2)min", 1).value
    (Fraction(11, 3), Fraction(180, 1))
    """
    text = re.sub(r"rp([sm])\s*$", r"/\1", text) if dimension < 0 else text
    head = text.rstrip().rstrip(ascii_letters + "µμ")
    unit = text[len(head) :].rstrip().lower()
    seconds = SECONDS[UNIT_NAMES[unit]] if dimension and unit in UNIT_NAMES else None
    if seconds and dimension < 0:
        if "/" not in head:
            raise InvalidInput(f"{quoted(text)} is a time, not a rate. Write it like 2*60/min.")
        head = head.rstrip().removesuffix("/")
    value = _constant(_NUMBER.sub(lambda n: f"({n[1]}/100)" if n[2] else n[0], head if seconds else text))
    return Quantity(value * seconds**dimension, True) if seconds else Quantity(value)
