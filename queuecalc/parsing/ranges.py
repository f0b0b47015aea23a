"""Ranges such as `1..10`, `0.1..0.9:0.1` and `1s..5s:500ms`."""

import re
from collections.abc import Iterator
from fractions import Fraction
from itertools import count, islice
from typing import NamedTuple

from queuecalc.arithmetic.quantities import Quantity
from queuecalc.errors import InvalidInput, located, quoted
from queuecalc.parsing.options import PARSERS, Setting, as_setting, flag, kind_of_option, parse_value


class Range(NamedTuple):
    """`size` values, which are made only as they are used."""

    first: Fraction
    step: Fraction
    size: int
    has_unit: bool
    name: str

    def values(self) -> Iterator[Setting]:
        below = self.first.denominator * self.step.denominator
        for above in islice(count(int(self.first * below), int(self.step * below)), self.size):
            yield as_setting(self.name, Quantity(Fraction(above, below), self.has_unit), "")


def is_range(name: str, text: str) -> bool:
    """Whether an option's value is meant as a range."""
    return ".." in text and kind_of_option(name) in PARSERS


def parse_range(name: str, text: str) -> Range:
    """A range for a numeric option."""
    with located(f"{flag(name)}: in the range {quoted(text)}, "):
        return _range(name, text)


def sizes_in(text: str) -> list[str]:
    """A value of --group-size, or those of a range of whole sizes, such as `1..5`."""
    if not (whole := re.fullmatch(r"\s*([0-9]{1,6})\.\.([0-9]{1,6})(?::([1-9][0-9]{0,5}))?\s*", text)):
        return [text]
    return [*map(str, range(int(whole[1]), int(whole[2]) + 1, int(whole[3] or 1)))] or [text]


def _range(name: str, text: str) -> Range:
    def parse(item: str) -> Quantity:
        value = parse_value(name, item)
        return Quantity(Fraction(value)) if isinstance(value, int) else value

    start, _, rest = text.partition("..")
    if rest.startswith("."):
        raise InvalidInput("three dots are ambiguous. Write two, as in 1..5 or 0.1..0.5:0.1.")
    # A clock time has colons of its own; the end is written like the start.
    fields, own = rest.split(":"), start.count(":") + 1
    stop, stride = ":".join(fields[:own]), ":".join(fields[own:])
    first, last = parse(start), parse(stop)
    if not stride:
        ends = [
            re.fullmatch(r"\s*[0-9]+(?:e[0-9]+)?\s*(|/?[A-Za-zµμ]+|/[0-9]+[A-Za-zµμ]+)\s*", e)
            for e in (start, stop)
        ]
        if not ends[0] or not ends[1] or ends[0][1] != ends[1][1]:
            raise InvalidInput("a step is needed, as it is not of whole numbers. Write it like 0.1..0.9:0.1.")
        stride = "1" + ends[0][1]
    step = parse(stride)
    if len({quantity.has_unit for quantity in (first, last, step) if quantity.value}) > 1:
        raise InvalidInput("some numbers have a unit and some have none. Give each one a unit.")
    if not step.value or (last.value - first.value) / step.value < 0:
        raise InvalidInput("the step never reaches the end. Put the smaller value first, and a step above 0.")
    return Range(first.value, step.value, (last.value - first.value) // step.value + 1, step.has_unit, name)
