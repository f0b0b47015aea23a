"""Telling the header from the title above it and the data below it."""

import re
import unicodedata
from typing import NamedTuple

from queuecalc.files.fields import split_row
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


def find_header(
    head: list[HeadRow], body: list[HeadRow], separator: str | None, width: int, column: str | None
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
        return next((row for row in plain if 2 * filled(row) > width), plain[0] if plain else None)

    labels, fewest = [], min(map(filled, usual[-3:]))
    for row in plain:
        telling = [cells[row][index] for index in numeric if index < len(cells[row])]
        kinds = [kind_of(cell) for cell in telling]
        # Some names are numbers (a year, a percentile), so the majority decides.
        if 2 * sum(kind in VALUES for kind in kinds) >= len(numeric):
            if filled(row) >= fewest and len(cells[row]) >= width:
                break
        elif any(
            kind is Kind.TEXT and not _SPOILT_VALUE.match(cell)
            for kind, cell in zip(kinds, telling, strict=True)
        ):
            labels.append(row)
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
