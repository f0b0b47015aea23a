"""A column of instants: dates, epoch times, times of day or bare numbers."""

import re
from datetime import UTC, datetime
from fractions import Fraction
from itertools import islice
from typing import NamedTuple

from queuecalc.arithmetic.quantities import SECONDS
from queuecalc.errors import Caution, InvalidInput, Note, quoted
from queuecalc.files.column import Column
from queuecalc.files.dates import read_dates, utc_offset
from queuecalc.files.days import OPEN_DAY, ORDERS, exists
from queuecalc.files.durations import read_durations
from queuecalc.files.kinds import COMPACT, Kind, kind_of
from queuecalc.files.options import Options
from queuecalc.files.ordered import DAY, Calendar, Scale
from queuecalc.files.series import Series

_EPOCH_UNITS = {"s": "seconds", "ms": "milliseconds", "us": "microseconds", "ns": "nanoseconds"}
# 1990 to 2050 in a spreadsheet's count of days.
_SERIAL_DAYS = (32_874, 54_789)
_SERIAL_1970 = 25_569
# A clock time after something else, or with AM or PM, is no duration, even if it is no valid date either.
# Nor is anything that opens with a year and a dash, or has the T or W of ISO 8601.
_DATED = re.compile(
    r"\d(?! day).*[- /].*\d:\d\d|:\d\d\s?[ap]\.?m|^\d{4}[-w]\w\d|^[-/.\d]{6,10}[t ]\d\d", re.IGNORECASE
)
_COMPACT = re.compile(f"^{COMPACT}$", re.MULTILINE)


class Instants(NamedTuple):
    """A column's instants in the file's order."""

    series: Series
    calendar: Calendar
    column: Column
    unit: Fraction | None
    """The seconds that 1 stands for, where the cells are numbers: 1 if they are bare."""

    def offsets(self) -> list[int] | None:
        """The seconds by which each cell's clock is ahead of UTC; None if the cells are read as written."""
        if self.unit or self.calendar.offset is None:
            return None
        return [utc_offset(cell) or 0 for block in self.column.blocks for _, cell in block.cells()]


def is_epoch(seconds: Fraction) -> bool:
    """Whether seconds since 1970 fall in 1990 to 2100, where no unit can be mistaken for another."""
    return 631_152_000 <= seconds < 4_102_444_800


def read_instants(column: Column, options: Options) -> Instants:
    """How the instants were understood is added to the column's notes."""
    cells = [cell for _, cell in islice(column.blocks[0].cells(), 20)]
    undated = kind_of(cells[0]) is Kind.CLOCK
    if undated:
        text = f"The times in {column.file} have no date, so they are sorted as times of one day."
        column.notes.append(Note("time_of_day", text))
    if _are_dates(column, cells, options):
        series, known = read_dates(column, options)
        calendar = Calendar(Scale.DATES if known and not undated else Scale.TIMES, utc_offset(cells[0]))
        return Instants(series, calendar, column, None)
    read = read_durations(column, options)
    series = read if read.has_unit else _with_epoch_unit(column, read)
    unit = SECONDS[options.unit] if options.unit else series.tick / read.tick
    if series.has_unit and is_epoch(series.ticks[0] * series.tick):
        if options.unit == "d" and series.ticks[0] * series.tick >= _SERIAL_DAYS[0] * DAY:
            shift = _SERIAL_1970 * DAY * series.tick.denominator
            series = series._replace(ticks=[tick - shift for tick in series.ticks])
            return Instants(series, Calendar(Scale.DATES), column, unit)
        return Instants(series, Calendar(Scale.DATES, 0), column, unit)
    return Instants(series, Calendar(Scale.TIMES if undated else Scale.NUMBERS), column, unit)


def _are_dates(column: Column, cells: list[str], options: Options) -> bool:
    # 20240315093000 is a date, unless a unit says that it counts something.
    if options.unit and cells[0].replace(".", "", 1).isdecimal():
        return False
    if all(map(str.isdecimal, cells)) and len(cells[0]) != 14:
        return _are_compact_dates(column, cells, options)
    dates = sum(
        kind_of(cell) in (Kind.DAY, Kind.INSTANT) or bool(_DATED.search(cell[:100])) for cell in cells
    )
    return 2 * dates >= len(cells)


def _are_compact_dates(column: Column, cells: list[str], options: Options) -> bool:
    """Whether digits are dates. A counter soon passes through a month 13 or a minute 60."""
    if options.dates and len(cells[0]) in (6, 8):
        return True
    if any(map(_COMPACT.match, cells)):
        share = sum(len(_COMPACT.findall(block.text)) for block in column.blocks) / column.count
        if share > 0.9:
            text = f"The numbers in {column.file} are read as dates. If they count time, add ,unit=U."
            column.notes.append(Note("compact_dates", text))
        elif share >= 0.5:
            text = (
                f"The numbers in {column.file} are read as they are, since only {share:.0%} of them are "
                "dates. If all should be, correct the others."
            )
            column.notes.append(Caution("maybe_dates", text))
        return share > 0.9
    for order in ORDERS:
        if all(_could_be_date(cell, order) for block in column.blocks for _, cell in block.cells()):
            if options.dates:
                return True
            text = (
                f"The numbers in {column.file}, such as {cells[0]}, could all be dates. If they are, "
                f"give their order, as in ,dates={order}; if not, give their unit with ,unit=U."
            )
            column.notes.append(Caution("maybe_dates", text))
            break
    if options.dates and len(cells[0]) == 12:
        raise InvalidInput(
            f"the numbers in {column.file}, such as {cells[0]}, are not dates with a year of four digits. "
            "Write the year in full; or, if they count time, leave out dates=."
        )
    return False


def _could_be_date(cell: str, order: str) -> bool:
    if len(cell) == 10:
        return order == "ymd" and bool(_COMPACT.match(cell + "00"))
    return bool(OPEN_DAY.fullmatch(cell)) and exists(cell, order)


def _with_epoch_unit(column: Column, series: Series) -> Series:
    ticks, tick = series.ticks, series.tick
    spread = sorted(ticks[:: len(ticks) // 100 + 1])
    typical = spread[len(spread) // 2] * tick
    for unit, word in _EPOCH_UNITS.items():
        if not is_epoch(typical * SECONDS[unit]):
            continue
        tick *= SECONDS[unit]
        first = min(ticks)
        for extreme in (first, max(ticks)):
            if not is_epoch(extreme * tick):
                line, cell = column.cell(ticks.index(extreme))
                raise column.error(
                    line,
                    f"{quoted(cell)} is far from the other values, which look like epoch {word}. "
                    "Correct it or delete the row; if it is right, say the unit with ,unit=U.",
                )
        start = datetime.fromtimestamp(int(first * tick), UTC)
        text = (
            f"By their size, the numbers in {column.file} are epoch {word}, from "
            f"{start:%Y-%m-%d %H:%M} UTC. If they are not, add ,unit=U."
        )
        column.notes.append(Note("epoch_unit", text))
        return Series(ticks, tick, True)
    if tick < SECONDS["ms"] and _SERIAL_DAYS[0] <= min(ticks) * tick and max(ticks) * tick < _SERIAL_DAYS[1]:
        text = (
            f"The numbers in {column.file} are read as they are. "
            "If they are a spreadsheet's serial dates, which count days, add ,unit=d."
        )
        column.notes.append(Note("serial_dates", text))
    return series
