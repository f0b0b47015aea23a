"""Telling the header from the title above it and the data below it."""

import re
import unicodedata
from typing import NamedTuple

from queuecalc.files.fields import Separator, split_row
from queuecalc.files.kinds import VALUES, Kind, kind_of

# A first value such as `12x`, `<5` or `about 5` is to be reported, not taken for a name.
_SPOILT_VALUE = re.compile(r"(?:about|approx|around|ca|circa|over|under)\W+\d|\W*\d", re.IGNORECASE)


class HeadRow(NamedTuple):
    """One of the first rows of a file, on lines `line` up to but not including `end`."""

    line: int
    end: int
    text: str


def is_comment(text: str) -> bool:
    """Whether a line is a comment, unlike `#N/A` and a header whose first name is `#`."""
    return bool(re.match(r"\s*(?://|#(?![,;\t|\d]))", text)) and kind_of(text) is not Kind.MISSING


def name_key(name: str) -> str:
    """A column name without the differences of case, padding and Unicode form that people do not see."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def is_numeric_name(cell: str) -> bool:
    """Whether a number is of a kind that often names a column: a percentile or a year."""
    return bool(re.fullmatch(r"\d+(?:[.,]\d+)? ?%|(?:19|20)\d\d", cell))


def find_header(
    head: list[HeadRow],
    body: list[HeadRow],
    separator: Separator,
    width: int,
    column: str | None,
    required: bool,
) -> HeadRow | None:
    """The row of `head` that names the columns of `body`, whose rows mostly have `width` fields."""
    cells = {row: split_row(row.text, separator) for row in head}

    def filled(row: HeadRow) -> int:
        return min(width, sum(map(bool, cells[row])))

    if column and not column.isdecimal():
        key = name_key(column)
        if naming := [row for row in head if key in map(name_key, cells[row])]:
            return max(naming, key=filled)

    usual = [row for row in body if len(cells[row]) == width][-20:]
    numeric = [
        index
        for index in range(min(width, 200))
        if 2 * sum(kind_of(cells[row][index]) in VALUES for row in usual) >= len(usual)
    ]
    plain = [row for row in head if not is_comment(row.text)]
    if not numeric:
        # A first row that opens like all the others is data, in a form that is not known here.
        if plain and not required and all(map(_SPOILT_VALUE.match, filter(None, cells[plain[0]]))):
            return None
        return next((row for row in plain if 2 * filled(row) > width), plain[0] if plain else None)

    labels: list[HeadRow] = []
    fallback = None
    fewest = min(map(filled, usual[-3:]))
    for row in plain:
        telling = {index: cells[row][index] for index in numeric if index < len(cells[row])}
        values = [index for index, cell in telling.items() if kind_of(cell) in VALUES]
        words = sum(kind_of(cell) is Kind.TEXT and not _SPOILT_VALUE.match(cell) for cell in telling.values())
        # Some names are numbers (a year, a percentile), so the majority decides.
        if 2 * len(values) < len(numeric):
            if words:
                labels.append(row)
        elif filled(row) >= fewest and len(cells[row]) >= width:
            # Failing any other header, words over numbers make one, and so does 90% over 12.
            numbered = all(is_numeric_name(telling[index]) for index in values)
            unlike = any("%" in telling[i] and "%" not in cells[usual[-1]][i] for i in values)
            worded = words >= (1 if required or numbered else 2)
            if labels or fallback or not (worded or (numbered and unlike)):
                break
            fallback = row
    if fallback and not labels:
        return fallback
    if not labels:
        # numpy and gnuplot write the header as a comment.
        above = [row for row in head if plain and row.line < plain[0].line][-1:]
        return next((row for row in above if len(cells[row]) == width), None)

    most = max(map(filled, labels))
    best = [row for row in labels if filled(row) == most]
    # Of rows that touch, the first is the header: the next may be a bad row, which must not pass for one.
    while len(best) > 1 and (best[-2].end == best[-1].line or width > 2):
        best.pop()
    return best[-1]
