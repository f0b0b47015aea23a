"""A column of numbers and durations (`12.5`, `1,5`, `12ms`, `00:03:20`), read exactly."""

import re
from fractions import Fraction
from functools import lru_cache
from itertools import compress, repeat

from queuecalc.arithmetic.quantities import SECONDS, UNIT_NAMES, parse_time, within_range
from queuecalc.errors import InvalidInput, PastLimit, quoted
from queuecalc.files.column import Block, Column
from queuecalc.files.kinds import Kind, kind_of
from queuecalc.files.notation import is_numeric, narrow, readings, with_clock
from queuecalc.files.options import Options
from queuecalc.files.series import Collector, Decimals, Series, aligned

_PLAIN_SHAPES = {
    "point": re.compile(r"0{1,40}(?:\.(0{1,40}))?"),
    "comma": re.compile(r"0{1,40}(?:,(0{1,40}))?"),
}
_ORDINARY = re.compile(r"([0-9]{1,40})(?:\.([0-9]{1,40}))?(?:[eE]([-+]?[0-9]{1,2}))? ?([a-zµμ]*)")
_DAYS_AND_CLOCK = re.compile(r"([0-9]{1,9})(?: days?,? |-(?=[0-9]+:[0-9]+:))([0-9:.]+)")


def read_durations(column: Column, options: Options) -> Series:
    """The column's values, none negative. Bare ones are in `options.unit`, if there is one."""
    if column.table.is_json and (
        options.decimal == "comma" or any("," in block.text for block in column.blocks)
    ):
        column.blocks = list(map(_without_points, column.blocks))
    mark = options.decimal or _decimal_mark(column)
    reader = _Reader(column, mark, options)
    collector = Collector(column)
    for block in column.blocks:
        collector.add(reader.read(block))
    return collector.series(has_unit=bool(options.unit or reader.first_with_unit))


def read_counts(column: Column, options: Options) -> list[int]:
    """How many each row stands for."""
    series = read_durations(column, Options("", decimal=options.decimal))
    for index, value in enumerate(series.ticks):
        if series.has_unit or value % series.tick.denominator:
            line, cell = column.cell(index)
            raise column.error(
                line, f"{quoted(cell)} is not a count. Name a column of whole numbers in count=."
            )
        if value > 10**30 * series.tick.denominator:
            line, cell = column.cell(index)
            raise column.error(line, f"the count {quoted(cell)} is above the limit of 1e30. Correct it.")
    return [value // series.tick.denominator for value in series.ticks]


def _without_points(block: Block) -> Block:
    """The block with a JSON number such as 1.234 as 1234e-3, which reads the same under either mark."""
    cells = block.text.split("\n")
    for index, (cell, is_string) in enumerate(zip(cells, block.json_strings, strict=True)):
        if not is_string and (match := re.fullmatch(r"(-?\d+)\.(\d+)(?:[eE]([-+]?\d{1,9}))?", cell)):
            cells[index] = f"{match[1]}{match[2]}e{int(match[3] or 0) - len(match[2])}"
    return block._replace(text="\n".join(cells))


def _decimal_mark(column: Column) -> str:
    """The mark that some value in the column proves; failing that, the one its layout implies."""
    if not column.table.comma_locale and not any("," in block.text for block in column.blocks):
        return "point"
    doubtful = None
    for block in column.blocks:
        for line, cell in block.cells() if re.search("[.,]", block.text) else ():
            found = readings(cell) if is_numeric(cell) else {}
            if len(found) == 1:
                return next(iter(found))
            if doubtful is None and len(set(found.values())) == 2:
                doubtful = line, cell, found
    if doubtful is None:
        return "point"
    line, cell, found = doubtful
    if column.table.comma_locale and "," in cell:
        return "comma"
    raise column.error(
        line,
        f"{quoted(cell)} is ambiguous, and no other value settles it. "
        f"Add ,decimal=point to read {found['point']} or ,decimal=comma to read {found['comma']}.",
    )


@lru_cache(maxsize=16)
def _unit(name: str) -> tuple[int, int]:
    return _decimal(SECONDS[name])


def _decimal(value: Fraction) -> tuple[int, int]:
    """Digits and places of a fraction whose denominator divides a power of ten."""
    places, power = 0, 1
    while power % value.denominator:
        places, power = places + 8, power * 10**8
    return value.numerator * power // value.denominator, places


class _Reader:
    """Reads blocks of cells, and sees to it that bare numbers and times with units do not mix."""

    def __init__(self, column: Column, mark: str, options: Options) -> None:
        self._column, self._mark, self._unit, self._clock = column, mark, options.unit, options.clock
        self._factor, self._shift = _unit(options.unit or "s")
        self._first_bare: tuple[int, str] | None = None
        self.first_with_unit: tuple[int, str] | None = None

    def read(self, block: Block) -> Decimals:
        shapes = block.shapes()
        plain = {
            shape: len(match[1] or "") + self._shift
            for shape in set(shapes)
            if (match := _PLAIN_SHAPES[self._mark].fullmatch(shape))
        }
        places = list(map(plain.get, shapes, repeat(-1)))
        figures = block.text.replace(".", "").replace(",", "").split("\n")
        others = [index for index, count in enumerate(places) if count < 0] if -1 in places else []
        for index in others:
            figures[index] = "0"
        digits = list(map(int, figures))
        if not self._first_bare:
            self._first_bare = next(compress(block.cells(), digits), None)
        if self._factor != 1:
            digits = [value * self._factor for value in digits]
        cells = block.text.split("\n") if others else []
        for index in others:
            digits[index], places[index] = self._cell(block.lines[index], cells[index])
        self._refuse_mix()
        return aligned(digits, places)

    def _refuse_mix(self) -> None:
        if self._first_bare and self.first_with_unit and not self._unit:
            (line, bare), (other_line, other) = self._first_bare, self.first_with_unit
            raise self._column.error(
                line,
                f"{quoted(bare)} has no unit, but {quoted(other)} on line {other_line} has one. "
                "Add ,unit=U for the bare numbers.",
            )

    def _cell(self, line: int, cell: str) -> tuple[int, int]:
        try:
            digits, places, has_unit = _duration(
                with_clock(cell, self._clock) if self._clock else cell, self._mark
            )
        except InvalidInput as error:
            raise self._column.error(line, str(error), type(error)) from None
        if has_unit:
            self.first_with_unit = self.first_with_unit or (line, cell)
            return digits, places
        if digits and not self._first_bare:
            self._first_bare = line, cell
        return digits * self._factor, places + self._shift


@lru_cache(maxsize=4096)
def _duration(cell: str, mark: str) -> tuple[int, int, bool]:
    """Digits, places, and whether the value is in seconds."""
    match = _ORDINARY.fullmatch(cell) if mark == "point" else None
    if match and (not match[4] or match[4] in UNIT_NAMES):
        whole, fraction, exponent, word = match.groups("")
        factor, shift = _unit(UNIT_NAMES[word]) if word else (1, 0)
        digits, places = int(whole + fraction) * factor, len(fraction) - int(exponent or 0) + shift
        return digits * 10 ** max(0, -places), max(0, places), bool(word)
    text = narrow(cell)
    if re.fullmatch(r"[0-9]{1,9}:[0-5][0-9](?:[.,][0-9]+)?", text):
        hours = "" if re.search("[.,]", text) else " or ,clock=hh:mm"
        raise InvalidInput(f"{quoted(cell)} is ambiguous without its third part. Add ,clock=mm:ss{hours}")
    days = Fraction(0)
    if match := _DAYS_AND_CLOCK.fullmatch(text):
        days, text = int(match[1]) * SECONDS["d"], match[2]
    value, has_unit = parse_time(_in_point_notation(text, mark))
    if value < 0:
        raise InvalidInput(f"{quoted(cell)} is negative. Correct it or delete the row.")
    if days and not has_unit:
        raise InvalidInput(f"{quoted(cell)} is not a duration. Write it like 2 days 00:03:20.")
    return *_decimal(within_range(value + days, cell)), has_unit


def _in_point_notation(text: str, mark: str) -> str:
    kind = kind_of(text)
    if kind is Kind.MISSING:
        raise InvalidInput(f"{quoted(text)} marks a missing value. Fill it in or delete the row.")
    if kind in (Kind.DAY, Kind.INSTANT) and not (is_numeric(text) and readings(text).keys() == {"comma"}):
        raise InvalidInput(
            f"{quoted(text)} is a date, not a number or a duration. A column of dates goes with timestamps:."
        )
    if len(text) > 2000:
        raise PastLimit(f"{quoted(text)} is too long for a number. Correct it or delete the row.")
    # In a file, 3/15 is more likely a date than a fifth.
    if not is_numeric(text) or "/" in text or "%" in text:
        raise InvalidInput(
            f"{quoted(text)} is not a number or a duration such as 0.5, 12ms or 00:03:20. "
            "Correct it or delete the row; if it is the header, name it with ,column=NAME."
        )
    found = readings(text)
    if found and mark not in found:
        raise InvalidInput(
            f"{quoted(text)} does not fit the decimal {mark} that the column is read with. "
            "Write all the values alike."
        )
    if not found and "," in text:
        raise InvalidInput(f"{quoted(text)} is not one number. Put one value in each row.")
    return found.get(mark, text)
