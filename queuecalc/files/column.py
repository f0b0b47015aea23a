"""The text of one column, gathered whole, since its last value may settle how to read its first."""

import json
import re
from array import array
from collections import deque
from collections.abc import Iterator, Sequence
from itertools import chain, islice
from typing import NamedTuple

from queuecalc.errors import InvalidInput, Note, PastLimit, quoted
from queuecalc.files.choice import choose_columns, label
from queuecalc.files.decoding import Lines, open_lines
from queuecalc.files.fields import split_block
from queuecalc.files.header import name_key
from queuecalc.files.layout import HEAD_ROWS, Layout, read_layout
from queuecalc.files.notation import shows_decimal_comma
from queuecalc.files.options import Options
from queuecalc.files.rows import JsonRow, delimited_rows, json_rows

MAX_ROWS = 10**7
MAX_CHARACTERS = 5 * 10**8

_SUMMARY = re.compile(
    r"(?:grand |sub)?(?:totals?|sum|summe|gesamt|totale|totaal|average|avg|mean|median|min|max):?",
    re.IGNORECASE,
)


class Block(NamedTuple):
    """Some thousand cells in one string, one a line, which takes a fifth of the memory of a list."""

    lines: Sequence[int]
    text: str

    def cells(self) -> Iterator[tuple[int, str]]:
        """Each cell with the number of its line in the file."""
        return zip(self.lines, self.text.split("\n"), strict=True)


class Column:
    """Trimmed cells in the file's order."""

    def __init__(self, file: str) -> None:
        self.file = file
        self.label = ""
        """Empty for a bare column."""
        self.blocks: list[Block] = []
        self.count = 0
        self.notes: list[Note] = []
        self.comma_locale = False
        """Whether the rest of the file suggests decimal commas."""
        self._characters = 0

    def add(self, lines: Sequence[int], cells: list[str]) -> None:
        """Append cells that hold no line breaks."""
        if cells:
            self.blocks.append(Block(lines, "\n".join(cells)))
            self.count += len(cells)
            self._characters += len(self.blocks[-1].text)
        if self.count > MAX_ROWS or self._characters > MAX_CHARACTERS:
            limit = f"{MAX_ROWS:,} rows" if self.count > MAX_ROWS else f"{MAX_CHARACTERS:,} characters"
            raise PastLimit(f"{self.file} has more than the limit of {limit}. Use a shorter stretch of it.")

    def cell(self, index: int) -> tuple[int, str]:
        """The line and text of a cell, for a message."""
        return next(islice(chain.from_iterable(map(Block.cells, self.blocks)), index, None))

    def error(self, line: int, problem: str, kind: type[InvalidInput] = InvalidInput) -> InvalidInput:
        """An error that says where."""
        return kind(f"{self.file}, line {line}{self.label and ', column '}{self.label}: {problem}")


def read_column(options: Options, instants: bool) -> Column:
    """The column that `options` names, or the only one that can be meant."""
    with open_lines(options.path, options.encoding) as lines:
        column = Column(lines.name)
        layout = read_layout(lines, options)
        if layout is None:
            _gather_json(column, lines, options, instants)
        elif layout.sample:
            _gather_table(column, lines, layout, options, instants)
        elif layout.header_line:
            raise lines.error(
                layout.header_line,
                f"{quoted(' '.join(layout.names))} reads as a header, and no values follow it. "
                "Put one value a line, or a row, under it.",
            )
    return column


def _choose(
    column: Column, names: list[str], sample: list[list[str]], options: Options, instants: bool
) -> list[int]:
    chosen = choose_columns(column.file, names, sample, options.column, instants)
    if names != [""]:
        column.label = " with ".join(label(names, index) for index in chosen)
    if len(chosen) > 1 or (options.column is None and len(names) > 1):
        what = "instants" if instants else "durations"
        reason = "to join date and time of day" if len(chosen) > 1 else f"the only one that holds {what}"
        column.notes.append(Note("column_chosen", f"Read column {column.label} of {column.file}, {reason}."))
    return chosen


def _gather_table(column: Column, lines: Lines, layout: Layout, options: Options, instants: bool) -> None:
    chosen = _choose(column, layout.names, layout.sample, options, instants)
    column.comma_locale = layout.separator == ";" or any(map(shows_decimal_comma, chain(*layout.sample)))
    if skipped := layout.skipped:
        text = (
            f"Passed over {len(skipped)} line{'s' * (len(skipped) > 1)} of title or comments in "
            f"{column.file}, from line {skipped[0].line}: {quoted(skipped[0].text)}."
        )
        column.notes.append(Note("title_skipped", text))
    width = len(layout.names)
    last: deque[tuple[int, list[str]]] = deque(maxlen=4)
    while block := lines.arrived():
        numbers = range(lines.number, lines.number + len(block))
        fields = split_block(block, layout.separator, width) or []
        parts = [list(map(str.strip, fields[index::width])) for index in chosen]
        if fields and all(map(all, parts)):
            column.add(
                numbers, parts[0] if len(parts) == 1 else list(map(" ".join, zip(*parts, strict=True)))
            )
            last.extend((numbers[i], fields[i * width : (i + 1) * width]) for i in range(len(block))[-4:])
            lines.advance(len(block))
            continue
        kept, cells = array("q"), []
        for row in delimited_rows(lines, layout, numbers.stop):
            if row.error:
                raise lines.error(row.line, row.error)
            last.append((row.line, row.cells))
            if not all(picked := [row.cells[index] for index in chosen]):
                raise column.error(row.line, "the value is missing. Fill it in or delete the row.")
            kept.append(row.line)
            cells.append(" ".join(picked).replace("\n", " "))
        column.add(kept, cells)
    _refuse_totals(lines, layout, last)


def _refuse_totals(lines: Lines, layout: Layout, last: deque[tuple[int, list[str]]]) -> None:
    """A spreadsheet's total would pass for one more, very long, duration."""
    for line, cells in last:
        first = next((cell.strip() for cell in cells if cell.strip()), "")
        if _SUMMARY.fullmatch(first) and sum(first in row for row in layout.sample) < 2:
            # Max is also a name: a row that is as full as the first one is data.
            sparse = sum(bool(cell.strip()) for cell in cells) < sum(map(bool, layout.sample[0]))
            if sparse or first.lower() not in ("min", "max"):
                raise lines.error(line, f"the row {quoted(first)} sums up the others. Delete it.")


def _leaves(fields: dict[str, object], path: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], str]]:
    for key, value in fields.items():
        if isinstance(value, dict):
            yield from _leaves(value, (*path, key))
        else:
            yield (*path, key), value if isinstance(value, str) else ""


def _gather_json(column: Column, lines: Lines, options: Options, instants: bool) -> None:
    # Numbers stay text, to be read exactly and by the same rules as a table's.
    rows = json_rows(lines, json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str))
    head = list(islice(rows, HEAD_ROWS))
    for row in head:
        if row.error:
            raise lines.error(row.line, row.error)
    leaves = [dict(_leaves(row.fields)) for row in head]
    paths = list(dict.fromkeys(chain(*leaves)))
    if not paths:
        return
    sample = [[found.get(path, "") for path in paths] for found in leaves[:30]]
    chosen = [
        paths[i] for i in _choose(column, [".".join(path) for path in paths], sample, options, instants)
    ]
    kept, cells = array("q"), []
    for row in chain(head, rows):
        if row.error:
            raise lines.error(row.line, row.error)
        cell = _value(column, row, chosen[0])
        kept.append(row.line)
        cells.append(cell if len(chosen) == 1 else f"{cell} {_value(column, row, chosen[1])}")
        if len(cells) == 1000:
            column.add(kept, cells)
            kept, cells = array("q"), []
    column.add(kept, cells)


def _value(column: Column, row: JsonRow, path: tuple[str, ...]) -> str:
    value: object = row.fields
    for key in path:
        if not isinstance(value, dict):
            value = None
        elif key in value:
            value = value[key]
        else:
            value = next((item for name, item in value.items() if name_key(name) == name_key(key)), None)
    if isinstance(value, str) and (text := value.strip()):
        return text.replace("\n", " ")
    problem = "missing" if value is None or isinstance(value, str) else "not a number or a time"
    raise column.error(
        row.line, f"the value in {quoted(row.text)} is {problem}. Correct it or delete the line."
    )
