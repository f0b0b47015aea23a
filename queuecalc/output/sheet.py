"""A table of text, before any format draws it."""

from typing import NamedTuple


class Sheet(NamedTuple):
    """`numeric` are the columns to align on the right; the first `keys` columns name the row."""

    title: str
    header: list[str]
    rows: list[list[str]]
    numeric: range
    keys: int = 1


def without_empty_columns(sheet: Sheet) -> Sheet:
    """The sheet less the columns that no row fills."""
    return with_columns(sheet, [i for i in range(len(sheet.header)) if any(row[i] for row in sheet.rows)])


def with_columns(sheet: Sheet, kept: list[int]) -> Sheet:
    numeric = [place for place, i in enumerate(kept) if i in sheet.numeric]
    rows = [[row[i] for i in kept] for row in sheet.rows]
    return Sheet(
        sheet.title, [sheet.header[i] for i in kept], rows, range(min(numeric), max(numeric) + 1), sheet.keys
    )
