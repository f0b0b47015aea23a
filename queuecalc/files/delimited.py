"""A delimited or aligned file as a table."""

import re
from array import array
from collections import deque
from collections.abc import Iterator
from functools import partial
from itertools import chain

from queuecalc.errors import Note, quoted
from queuecalc.files.decoding import Lines
from queuecalc.files.fields import split_block
from queuecalc.files.layout import Layout
from queuecalc.files.notation import shows_decimal_comma
from queuecalc.files.rows import delimited_rows
from queuecalc.files.table import Form, Rows, Table

_SUMMARY = re.compile(
    r"(?:grand |sub)?(?:totals?|sum|summe|gesamt|totale|totaal|average|avg|mean|median|min|max|count"
    r"|std|std?\.? ?dev|standard deviation|variance):?",
    re.IGNORECASE,
)


def delimited_table(lines: Lines, layout: Layout) -> Table:
    """The rest of `lines`."""
    if layout.header_line and not layout.sample:
        raise lines.error(
            layout.header_line,
            f"{quoted(' '.join(layout.names))} reads as a header, and no values follow it. "
            "Put one value a line, or a row, under it.",
        )
    notes = []
    if skipped := layout.skipped:
        text = (
            f"Passed over {len(skipped)} line{'s' * (len(skipped) > 1)} of title or comments in "
            f"{lines.name}, from line {skipped[0].line}: {quoted(skipped[0].text.strip())}."
        )
        notes.append(Note("title_skipped", text))
    form = Form.SHEET if lines.sheet else Form.ALIGNED if callable(layout.separator) else Form.DELIMITED
    form = Form.LOG if layout.ragged else form
    # A sheet's numbers are written with commas only if its separator is the semicolon.
    commas = layout.separator == ";" or (
        not lines.sheet and any(map(shows_decimal_comma, chain(*layout.sample)))
    )
    totals: dict[int, str] = {}
    read = partial(_read, lines, layout, totals)
    return Table(lines.name, form, layout.names, layout.sample, read, notes, totals, commas)


def _read(lines: Lines, layout: Layout, totals: dict[int, str], indexes: list[int]) -> Iterator[Rows]:
    """A block at a time where all is regular, else row by row."""
    width = len(layout.names)
    last: deque[tuple[int, list[str]]] = deque(maxlen=4)
    while block := lines.arrived():
        numbers = range(lines.number, lines.number + len(block))
        fields = split_block(block, layout.separator, width) or []
        columns = [list(map(str.strip, fields[index::width])) for index in indexes]
        # A row with none of its cells empty is no empty row.
        if fields and any(map(all, columns)):
            last.extend((numbers[i], fields[i * width : (i + 1) * width]) for i in range(len(block))[-4:])
            lines.advance(len(block))
            yield numbers, columns
            continue
        rows = list(delimited_rows(lines, layout, numbers.stop))
        for row in rows:
            if row.error:
                raise lines.error(row.line, row.error)
        last.extend((row.line, row.cells) for row in rows[-4:])
        columns = [[row.cells[index].replace("\n", " ") for row in rows] for index in indexes]
        yield array("q", [row.line for row in rows]), columns
    totals.update(_totals(layout, last, indexes[0]))


def _totals(layout: Layout, last: deque[tuple[int, list[str]]], index: int) -> Iterator[tuple[int, str]]:
    """A spreadsheet's total would pass for one more, very long, duration."""
    for line, cells in reversed(last):
        # A footnote under the total has nothing in the column that is read.
        if not cells[index].strip():
            continue
        first = next((cell.strip() for cell in cells if cell.strip()), "")
        if not _SUMMARY.fullmatch(first) or sum(first in row for row in layout.sample) > 1:
            return
        # Max and Count are also names: such a row is data if it is as full as the first one.
        sparse = sum(bool(cell.strip()) for cell in cells) < sum(map(bool, layout.sample[0]))
        if sparse or first.lower() not in ("min", "max", "count"):
            yield line, first
