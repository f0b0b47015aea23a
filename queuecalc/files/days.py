"""Calendar dates, and the order of day, month and year in them."""

import re
from datetime import date, timedelta
from functools import lru_cache

from queuecalc.errors import InvalidInput, quoted
from queuecalc.files.column import Block, Column

ORDERS = ("dmy", "mdy", "ymd")
_MONTHS = "january february march april may june july august september october november december"
_MONTH_NUMBERS = {name[:n]: number for number, name in enumerate(_MONTHS.split(), 1) for n in (3, 4, 9)}
# These are the dates that can be read in more than one order.
OPEN_DAY = re.compile(
    r"(?<![-/.:\d])\d\d?(?:([-/.])\d\d?\1(?:\d{4}|\d\d)|[-/. ]?[A-Za-z]{3,9}[-/. ]?\d\d(?!(?<= \d\d):))(?!\d)"
    r"|(?<![^\n[ ])(?<!\d )\d{4}(?:19|20)?\d\d(?![^-\sTt:_])",
    re.ASCII | re.MULTILINE,
)


@lru_cache(maxsize=16384)
def read_day(text: str, order: str) -> date:
    """The date, or a ValueError. `order` settles only what the text leaves open.

    >>> {str(read_day(text, "ymd")) for text in ("24-Mar-15", "March 15th, 24", "2024-W11-5", "2024-075")}
    {'2024-03-15'}
    """
    text = re.sub(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? +|^\+0*|(?:,| at| @)$", "", text.lower())
    if re.fullmatch(r"\d{4}-?w\d\d(?:-?\d)?", text):
        return date.fromisoformat(text.upper())
    if match := re.fullmatch(r"(\d{4})-?(\d{3})", text):
        day = date(int(match[1]), 1, 1) + timedelta(min(int(match[2]), 367) - 1)
        if day.year != int(match[1]):
            raise ValueError(text)
        return day
    parts = _parts(text)
    if parts[0] in _MONTH_NUMBERS:
        order = "mdy"
    elif len(parts[0]) == 4 and parts[0].isdecimal():
        order = "ymd"
    elif parts[1] in _MONTH_NUMBERS and (order == "mdy" or not parts[0].isdecimal() or len(parts[2]) == 4):
        order = "dmy"
    fields = dict(zip(order, parts, strict=True))
    year = int(fields["y"])
    if len(fields["y"]) == 2:
        year += 2000 if year < 70 else 1900
    elif len(fields["y"]) != 4:
        raise ValueError(text)
    return date(year, _MONTH_NUMBERS.get(fields["m"]) or int(fields["m"]), int(fields["d"].rstrip("stndrh")))


def _parts(text: str) -> tuple[str, ...]:
    if re.fullmatch(r"\d{4}-\d\d", text):
        text += "-01"
    number = r"(\d{1,4}(?:st|nd|rd|th)?)(?!\d)"
    match = (
        re.fullmatch(r"(\d{1,4})([-/.])(\d\d?)\2(\d{1,4})", text)
        # No month is 19 or 20, so eight digits show at which end their year is.
        or re.fullmatch(r"(\d\d)()(\d\d)((?:19|20)?\d\d)", text)
        or re.fullmatch(r"(\d{4})()(\d\d)(\d\d)", text)
        or re.fullmatch(rf"{number}([-/. ]*)([a-z]{{3,9}})[-/., ]*{number}", text)
        or re.fullmatch(rf"([a-z]{{3,9}})([-/. ]+){number}[-/., ]+{number}", text)
    )
    if not match:
        raise ValueError(text)
    return match.group(1, 3, 4)


def exists(day: str, order: str) -> bool:
    """Whether `day` is a date when read in that order."""
    try:
        read_day(day, order)
    except (ValueError, OverflowError):
        return False
    return True


def day_orders(column: Column, exact: bool) -> list[str]:
    """The one order in which all the column's dates exist; unless `exact`, all that give the same gaps."""
    first_seen: dict[str, Block] = {}
    for block in column.blocks:
        for match in OPEN_DAY.finditer(block.text):
            first_seen.setdefault(match[0], block)
    named = any(re.search("[A-Za-z]", day) for day in first_seen)
    orders = ["dmy", "ymd"] if named and all(re.search("[A-Za-z]", day) for day in first_seen) else [*ORDERS]
    for day in first_seen:
        # Nobody writes the month first with points.
        fitting = [order for order in orders if exists(day, order) and (order == "dmy" or "." not in day)]
        # A date that fits none is reported, with its line, when it is read.
        orders = fitting or orders
        if len(orders) == 1:
            break
    days = [day for day in first_seen if all(exists(day, order) for order in orders)]
    if len(orders) == 1 or not days:
        return orders[:1]
    gaps = [tuple(read_day(day, order) - read_day(days[0], order) for day in days) for order in orders]
    # 15-Mar-24 has its day first, unless the dates lie closer together the other way round.
    if named and "mdy" not in orders and max(gaps[0]) - min(gaps[0]) <= max(gaps[1]) - min(gaps[1]):
        return orders[:1]
    # The order does not matter where it changes no gap, as within a single day.
    if (
        not exact
        and len(set(gaps)) == 1
        and sum(len(OPEN_DAY.findall(b.text)) for b in column.blocks) == column.count
    ):
        return orders
    for day in days:
        if len({read_day(day, order) for order in orders}) > 1:
            raise _ambiguous(column, first_seen[day], day, orders)
    return orders[:1]


def _ambiguous(column: Column, block: Block, day: str, orders: list[str]) -> InvalidInput:
    line, cell = next((line, cell) for line, cell in block.cells() if day in cell)
    choices = " or ".join(f",dates={order} for {read_day(day, order).isoformat()}" for order in orders)
    return column.error(
        line,
        f"the order of day, month and year in {quoted(cell)} is ambiguous, and no row settles it. "
        f"Add {choices}.",
    )
