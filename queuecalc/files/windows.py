"""Choosing rows by their instants: `since=`, `until=`, `hours=` and `busiest=`."""

import re
from bisect import bisect_left
from fractions import Fraction
from itertools import compress, repeat
from math import ceil
from operator import ge, lt, sub

from queuecalc.arithmetic.quantities import parse_time
from queuecalc.errors import InvalidInput, Note, quoted
from queuecalc.files.dates import read_moment
from queuecalc.files.instants import Instants, is_epoch
from queuecalc.files.kinds import Kind, kind_of
from queuecalc.files.notation import with_clock
from queuecalc.files.options import Options
from queuecalc.files.ordered import DAY, Calendar, Ordered, Scale


def within_bounds(instants: Instants, options: Options) -> list[bool]:
    """For each row, whether it lies from `since=` up to `until=`."""
    inside = [True] * len(instants.series.ticks)
    wall = _as_written(instants, instants.offsets())
    for text, compare in ((options.since, ge), (options.until, lt)):
        if text:
            bound, absolute = _bound(text, instants, wall, options)
            holds = map(
                compare,
                instants.series.ticks if absolute else wall,
                repeat(ceil(bound / instants.series.tick)),
            )
            inside = list(map(min, inside, holds))
    return inside


def _as_written(instants: Instants, offsets: list[int] | None) -> list[int]:
    """The instants by the clock that the file shows."""
    ticks, second = instants.series.ticks, instants.series.tick.denominator
    return [tick + offset * second for tick, offset in zip(ticks, offsets, strict=True)] if offsets else ticks


def _bound(text: str, instants: Instants, wall: list[int], options: Options) -> tuple[Fraction, bool]:
    """A bound in the instants' unit, and whether it has its own offset from UTC."""
    (scale, offset, *_), file, kind = instants.calendar, instants.column.file, kind_of(text)
    example = instants.column.cell(0)[1]
    if kind is Kind.CLOCK and scale is not Scale.NUMBERS:
        # Where clock= says how the cells are read, it says so for the bound too.
        if with_clock(example, options.clock) != example:
            text = with_clock(text, options.clock)
        days = {tick * instants.series.tick // DAY for tick in (min(wall), max(wall))}
        if len(days) == 1:
            return days.pop() * DAY + read_moment(f"1970-01-01 {text}", None)[0], False
    elif scale is Scale.DATES and kind is not Kind.EPOCH:
        seconds, zoned = read_moment(text, options.dates)
        if not (zoned and offset is None):
            return seconds, zoned
    elif instants.unit and kind in (Kind.NUMBER, Kind.EPOCH):
        value, has_unit = parse_time(text)
        value *= 1 if has_unit else instants.unit
        # An epoch time in another unit than the file's would lie before or after every row.
        misplaced = scale is Scale.DATES and not is_epoch(value)
        if (instants.series.has_unit or not has_unit) and not misplaced:
            return value, True
    elif kind is Kind.CLOCK and instants.series.has_unit:
        return parse_time(with_clock(text, options.clock)).value, True
    raise InvalidInput(
        f"{quoted(text)} cannot be held against the instants in {file}. "
        f"Write it as they are written, like {quoted(example)}."
    )


def open_hours(instants: Instants, hours: str) -> tuple[list[int], list[bool], Calendar]:
    """The instants with closed time cut out, whether each lies in the open time, and the way back."""
    opening, length = _parse_hours(hours)
    file, second = instants.column.file, instants.series.tick.denominator
    if instants.calendar.scale is Scale.NUMBERS:
        raise InvalidInput(
            f"hours= needs dates or times of day, and {file} holds plain numbers. Use since= and until=."
        )
    offsets = instants.offsets()
    wall = _as_written(instants, offsets)
    days = [(tick - opening * second) // (DAY * second) for tick in wall]
    inside = [(tick - opening * second) % (DAY * second) < length * second for tick in wall]
    open_days = sorted(set(compress(days, inside)))
    if offsets and len(set(compress(zip(days, offsets, strict=True), inside))) > len(open_days):
        raise InvalidInput(
            f"{file} has several offsets from UTC within a day, so hours= has no one clock to go by. "
            "Write the instants in one time zone."
        )
    closed = {day: (day * DAY + opening - rank * length) * second for rank, day in enumerate(open_days)}
    in_utc = bool(instants.unit) and instants.calendar.offset == 0
    text = f"Only {hours}{' UTC' * in_utc} of {file} is read, on {len(open_days):,} days laid end to end."
    instants.column.notes.append(Note("open_hours", text))
    openings = tuple(day * DAY + opening for day in open_days)
    calendar = Calendar(instants.calendar.scale, 0 if in_utc else None, openings, length)
    return list(map(sub, wall, map(closed.get, days, repeat(0)))), inside, calendar


def _parse_hours(text: str) -> tuple[int, int]:
    """The second of the day at which the hours open, and how long they last: perhaps past midnight."""
    clock = r"([01]?\d|2[0-4])(?::([0-5]\d)(?::([0-5]\d))?)?"
    if match := re.fullmatch(rf"{clock} *[-–] *{clock}", text, re.ASCII):
        parts = list(map(int, match.groups("0")))
        opening, closing = (3600 * h + 60 * m + s for h, m, s in (parts[:3], parts[3:]))
        if max(opening, closing) <= DAY:
            return opening, (closing - opening) % DAY or DAY
    raise InvalidInput(f"hours= takes two times of day, as in ,hours=09:00-17:00 and not {quoted(text)}.")


def busiest(ordered: Ordered, instants: Instants, options: Options) -> Ordered:
    """The earliest stretch of the length in `busiest=`, from an arrival on, that holds the most arrivals."""
    text, file, ticks = options.busiest or "", instants.column.file, ordered.ticks
    length, has_unit = parse_time(with_clock(text, options.clock))
    if has_unit and not ordered.has_unit:
        raise InvalidInput(f"the instants in {file} have no unit, so give busiest= a bare number too.")
    if length <= 0 or not (has_unit or ordered.calendar.scale is Scale.NUMBERS):
        raise InvalidInput(f"busiest= takes a length of time, as in ,busiest=15min and not {quoted(text)}.")
    span = ceil(length * (1 if has_unit else instants.unit or 1) / ordered.tick)
    first = most = 0
    for index, tick in enumerate(ticks):
        # A stretch beats the best so far only if it reaches the arrival that many places on.
        if index + most < len(ticks) and ticks[index + most] < tick + span:
            first, most = index, bisect_left(ticks, tick + span, index) - index
    ordered.notes.append(
        Note(
            "busiest",
            f"Only the busiest {text} of {file} is read: {most:,} of its {len(ticks):,} arrivals, "
            f"from {ordered.label(ticks[first])}.",
        )
    )
    return ordered._replace(ticks=ticks[first : first + most], rows=ordered.rows[first : first + most])
