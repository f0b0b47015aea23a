"""A column of dates with times of day, read exactly."""

import re
from datetime import UTC, datetime, timedelta
from fractions import Fraction
from functools import lru_cache
from itertools import repeat
from operator import add, floordiv, mul, sub

from queuecalc.errors import InvalidInput, quoted
from queuecalc.files.column import Block, Column
from queuecalc.files.days import OPEN_DAY, day_orders, read_day
from queuecalc.files.notation import narrow
from queuecalc.files.options import Options
from queuecalc.files.series import Collector, Decimals, Series, aligned

_EPOCH = datetime(1970, 1, 1)
_OFFSET = "an offset from UTC"
_NO_ZONE = "no time zone"
# Whether an instant has a date, and how its time zone is given. A column's must all agree.
_Style = tuple[bool, str]

_ISO_SHAPE = re.compile(r"0000-00-00[T ]00:00:00(?:[.,]0{1,30})?(?:Z|[-+]00(?::?00)?)?")
_BELOW_MICROSECONDS = re.compile(r"^.{19}(?:[.,][0-9]{1,6}([0-9]*))?", re.MULTILINE)
# These three give the day, hours, minutes, seconds, decimals, and what follows them.
_ISO = re.compile(
    r"([-+/.\dW]{6,13})(?:T|[ _-](?=\d{6}))(\d\d)(?::?(\d\d)(?::?(\d\d))?)?(?:[.,](\d{1,30}))?([-+Z].*)?",
    re.IGNORECASE | re.ASCII,
)
_COMPACT = re.compile(r"(\d{8})(\d\d)(?:(\d\d)(?:(\d\d)(?:[.,]?(\d{1,30}))?)?)?([-+Z].*)?", re.ASCII)
_PARTS = re.compile(r"(?:(.*?)[T:_ ])??(\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d{1,30}))?)?(?![\d:])(.*)", re.ASCII)
_AFTER_CLOCK = re.compile(
    r" *(?:(?P<half>[ap])(?:\.?m)?\b\.?)? *(?P<name>[a-z]{1,5})? *"
    r"(?:(?P<sign>[-+])(?P<hours>2[0-3]|[01]?\d)(?::?(?P<minutes>[0-5]\d))?(?: [a-z]{3,5}| \([a-z ]+\))?)?"
    r"(?: *(?<= )(?P<year>\d{4}))?(?:\[[-+\w/=!]+\])*\]?",
    re.IGNORECASE | re.ASCII,
)


def read_dates(column: Column, options: Options) -> tuple[Series, bool]:
    """The column's instants in seconds since 1970, and whether their days are known, not just their gaps."""
    orders: list[str] = [options.dates] if options.dates else []
    collector = Collector(column)
    styles: dict[_Style, tuple[int, str]] = {}
    for block in column.blocks:
        values = _iso_block(block, styles)
        if values is None:
            orders = orders or day_orders(column, exact=bool(options.since or options.until))
            values = _any_block(column, block, orders[0], styles)
        if len(styles) > 1:
            raise _mixed(column, styles)
        collector.add(values)
    return collector.series(has_unit=True), len(orders) < 2


def read_moment(text: str, order: str | None) -> tuple[Fraction, bool]:
    """One instant in seconds since 1970, and whether it has an offset from UTC."""
    day = OPEN_DAY.search(text)
    try:
        if not order and day and not re.search("[A-Za-z]", day[0]):
            raise InvalidInput(
                f"the order of day and month in {quoted(text)} is open. Add ,dates=dmy or ,dates=mdy"
            )
        digits, places, (_, zone) = _instant(text, order or "dmy")
    except (ValueError, OverflowError):
        raise InvalidInput(f"{quoted(text)} is not a valid date. Write it like 2024-03-15T09:30.") from None
    return Fraction(digits, 10**places), zone == _OFFSET


def utc_offset(cell: str) -> int | None:
    """How many seconds a valid instant's clock is ahead of UTC, if it says."""
    offset, zone = _zone(_parts(cell)[-1])
    return offset if zone == _OFFSET else None


def _mixed(column: Column, styles: dict[_Style, tuple[int, str]]) -> InvalidInput:
    ((dated, has), (line, cell)), ((other_dated, other_has), (other_line, other)) = list(styles.items())[:2]
    wanted = "an offset such as +01:00"
    if dated != other_dated:
        wanted = "a date"
        has, other_has = ("a date", "no date") if dated else ("no date", "a date")
    return column.error(
        other_line,
        f"{quoted(other)} has {other_has}, but {quoted(cell)} on line {line} has {has}. "
        f"Give every instant {wanted}, or none of them.",
    )


def _iso_block(block: Block, styles: dict[_Style, tuple[int, str]]) -> Decimals | None:
    """The usual case at the standard library's speed; None if any cell needs a closer look."""
    shapes = set(block.shapes())
    if not all(map(_ISO_SHAPE.fullmatch, shapes)):
        return None
    cells = block.text.split("\n")
    try:
        moments = list(map(datetime.fromisoformat, cells))
        epoch = _EPOCH.replace(tzinfo=UTC) if moments[0].tzinfo else _EPOCH
        digits = list(map(floordiv, map(sub, moments, repeat(epoch)), repeat(timedelta(microseconds=1))))
    except (ValueError, TypeError):
        return None
    # datetime takes an offset of +01:99.
    if epoch.tzinfo and any(shape[-1] != "Z" for shape in shapes):
        endings = {cell[-2:] for cell in cells}
        if max(filter(str.isdecimal, endings)) > "59":
            return None
    styles.setdefault((True, _OFFSET if epoch.tzinfo else _NO_ZONE), (block.lines[0], cells[0]))
    if not any("0" * 7 in shape for shape in shapes):
        return Decimals(digits, 6)
    # datetime drops the decimals after the sixth.
    if len(shapes) == 1:
        end = 20 + len(re.findall("0+", shapes.pop())[6])
        rests = [cell[26:end] for cell in cells]
    else:
        rests = _BELOW_MICROSECONDS.findall(block.text)
    extra = max(map(len, rests))
    below = map(int, map(str.ljust, rests, repeat(extra), repeat("0")))
    return Decimals(list(map(add, map(mul, digits, repeat(10**extra)), below)), 6 + extra)


def _any_block(column: Column, block: Block, order: str, styles: dict[_Style, tuple[int, str]]) -> Decimals:
    digits, places = [], []
    for line, cell in block.cells():
        try:
            value, decimals, style = _instant(cell, order)
        except (ValueError, OverflowError):
            raise column.error(
                line,
                f"{quoted(cell)} is not a valid date and time. Write it like 2024-03-15 09:30:00, "
                "year included, or delete the row."
                + " If the column counts time, add ,unit=U."
                * cell.isdecimal(),
            ) from None
        if style not in styles:
            styles[style] = line, cell
        digits.append(value)
        places.append(decimals)
    return aligned(digits, places)


def _parts(cell: str) -> tuple[str, ...]:
    if len(cell) > 100:
        raise ValueError(cell)
    if not cell.isascii():
        cell = " ".join(narrow(cell).split())
    match = _ISO.fullmatch(cell) or (
        _PARTS.fullmatch(cell)
        if ":" in cell
        else _COMPACT.fullmatch(cell) or _PARTS.fullmatch(f"{cell} 0:00")
    )
    if not match:
        raise ValueError(cell)
    return match.groups("")


def _instant(cell: str, order: str) -> tuple[int, int, _Style]:
    """The digits of the seconds since 1970, how many of them are decimals, and the instant's style."""
    day, hours, minutes, seconds, fraction, after = _parts(cell)
    start, style = _start_of_hour(day, hours, after, order)
    if minutes > "59" or seconds > "60" or (hours == "24" and (minutes + seconds + fraction).strip("0")):
        raise ValueError(cell)
    whole = start + 60 * int(minutes or 0) + int(seconds or 0)
    if not fraction:
        return whole, 0, style
    # In ISO 8601, the decimals are those of the last part given.
    size = 1 if seconds else 60 if minutes else 3600
    return whole * 10 ** len(fraction) + size * int(fraction), len(fraction), style


@lru_cache(maxsize=16384)
def _start_of_hour(day: str, hours: str, after: str, order: str) -> tuple[int, _Style]:
    match, hour = _AFTER_CLOCK.fullmatch(after), int(hours)
    if not match or hour > (12 if match["half"] else 24):
        raise ValueError(after)
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"] in "pP")
    offset, zone = _zone(after)
    if not day and not match["half"]:
        raise ValueError(day)
    days = (read_day(f"{day} {match['year'] or ''}".strip("[ "), order) - _EPOCH.date()).days if day else 0
    return 86400 * days + 3600 * hour - offset, (bool(day), zone)


@lru_cache(maxsize=256)
def _zone(after: str) -> tuple[int, str]:
    match = _AFTER_CLOCK.fullmatch(after)
    if not match:
        raise ValueError(after)
    offset, name = 0, (match["name"] or "").upper()
    if match["sign"]:
        offset = int(match["sign"] + "1") * (3600 * int(match["hours"]) + 60 * int(match["minutes"] or 0))
    # A name such as CST stands for several offsets, but drops out of the gaps if every row has it.
    known = match["sign"] or name in ("Z", "UT", "UTC", "GMT")
    return offset, _OFFSET if known else f"the zone {name}" if name else _NO_ZONE
