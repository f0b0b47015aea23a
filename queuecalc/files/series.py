"""Exact decimals as whole numbers over one power of ten."""

from fractions import Fraction
from operator import mul
from typing import NamedTuple

from queuecalc.errors import PastLimit
from queuecalc.files.column import Column

# One value of 1e-900 would otherwise make every other a number of 900 digits.
MAX_DIGITS = 4 * 10**8


class Decimals(NamedTuple):
    """The numbers `digits[i] / 10**places`."""

    digits: list[int]
    places: int


class Series(NamedTuple):
    """The values `ticks[i] * tick` in the file's order: in seconds if `has_unit`, else bare."""

    ticks: list[int]
    tick: Fraction
    has_unit: bool


def aligned(digits: list[int], places: list[int]) -> Decimals:
    """The numbers `digits[i] / 10**places[i]` over one denominator."""
    distinct = set(places)
    most = max(distinct)
    if len(distinct) == 1:
        return Decimals(digits, most)
    factors = {count: 10 ** (most - count) for count in distinct}
    return Decimals(list(map(mul, digits, map(factors.__getitem__, places))), most)


class Collector:
    """Joins the blocks of a column."""

    def __init__(self, column: Column) -> None:
        self._column = column
        self._parts: list[Decimals] = []
        self._before = self._after = 0

    def add(self, part: Decimals) -> None:
        """Append a block's values."""
        self._parts.append(part)
        self._before = max(self._before, max(part.digits).bit_length() * 3 // 10 - part.places)
        self._after = max(self._after, part.places)
        if (self._before + self._after) * self._column.count > MAX_DIGITS:
            raise PastLimit(
                f"the values in {self._column.file} span {self._before + self._after} digits, too many to "
                f"keep exactly in {self._column.count:,} rows. Round them, or remove the extreme ones."
            )

    def series(self, has_unit: bool) -> Series:
        """All the values, over one power of ten."""
        ticks: list[int] = []
        self._parts.reverse()
        while self._parts:
            part = self._parts.pop()
            factor = 10 ** (self._after - part.places)
            ticks += part.digits if factor == 1 else [value * factor for value in part.digits]
        return Series(ticks, Fraction(1, 10**self._after), has_unit)
