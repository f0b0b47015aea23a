"""Scenarios for `batch`, one a row, handed on as they arrive."""

import json
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import NamedTuple

from queuecalc.errors import InvalidInput
from queuecalc.files.decoding import UNDECODED, Lines, open_lines
from queuecalc.files.layout import Layout, read_layout
from queuecalc.files.notation import shows_decimal_comma
from queuecalc.files.options import Options
from queuecalc.files.rows import delimited_rows, json_rows

_NOT_TEXT = "some bytes are not text in the encoding used. Name the file's encoding, or save it as UTF-8."


class Record(NamedTuple):
    """A row. When `error` is set, it says what is wrong and `fields` is empty."""

    line: int
    fields: dict[str, object]
    error: str | None
    decimal_comma: bool
    is_json: bool = False
    # A table's cells as they stand, even in a faulty row.
    cells: Sequence[str] = ()


def read_records(path: str, encoding: str | None = None, sheet: str | None = None) -> Iterator[Record]:
    """The rows of JSON Lines, a table or a sheet. A fault of the whole file is an InvalidInput."""
    # A header is required, so commas in a file without one need not be asked about.
    options = Options(path, column="1", encoding=encoding, sheet=sheet)
    with open_lines(options, keep=False) as lines:
        layout = read_layout(lines, options, eager=True)
        yield from _json_records(lines) if layout is None else _table_records(lines, layout)


def _json_records(lines: Lines) -> Iterator[Record]:
    for row in json_rows(lines, json.JSONDecoder(parse_float=Decimal, parse_constant=Decimal)):
        # An escape such as \ud800 makes a string that no output can encode.
        text = json.dumps(row.fields, ensure_ascii=False, default=str) if "\\u" in row.text else row.text
        if UNDECODED.search(text):
            yield Record(row.line, {}, _NOT_TEXT, False, True)
        else:
            yield Record(row.line, row.fields, row.error, False, True)


def _table_records(lines: Lines, layout: Layout) -> Iterator[Record]:
    if not layout.names:
        return
    if layout.header_line is None:
        raise InvalidInput(f"{lines.name} has no header. Add a first line that names the columns.")
    if UNDECODED.search("".join(layout.names)):
        raise lines.error(layout.header_line, _NOT_TEXT)
    keys = _distinct(layout.names)
    decimal_comma, empty = layout.separator == ";", True
    for row in delimited_rows(lines, layout):
        empty = False
        # Spreadsheets write tabs in every locale, so there `1,234` is 1.234 only after a `0,8`.
        if layout.separator in ("\t", None) and not decimal_comma:
            decimal_comma = any(map(shows_decimal_comma, row.cells))
        if error := row.error or (UNDECODED.search("".join(row.cells)) and _NOT_TEXT):
            yield Record(row.line, {}, error, decimal_comma, cells=row.cells)
        else:
            cells = zip(keys, layout.names, row.cells, strict=True)
            fields: dict[str, object] = {key: cell for key, name, cell in cells if name or cell}
            yield Record(row.line, fields, None, decimal_comma, cells=row.cells)
    if empty:
        raise lines.error(layout.header_line, "this reads as a header, but no rows follow it. Add some.")


def _distinct(names: list[str]) -> list[str]:
    """A key for each column.

    >>> _distinct(["a", "", "a"])
    ['a', 'column_2', 'a_3']
    """
    taken, keys = set(names), dict[str, None]()
    for position, name in enumerate(names, 1):
        key = name
        if not name or name in keys:
            key = f"{name or 'column'}_{position}"
            while key in taken:
                key += "_"
            taken.add(key)
        keys[key] = None
    return list(keys)
