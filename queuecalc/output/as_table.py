"""Rich tables for a terminal. No value is ever cut: a wide table is split, and a long number folds."""

import re
from collections.abc import Iterable, Iterator
from typing import TextIO

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table
from rich.text import Text

from queuecalc.errors import printable
from queuecalc.output.grid import GridWriter, with_units
from queuecalc.output.sheet import Sheet, with_columns, without_empty_columns
from queuecalc.output.sheets import headline, legend, sheets
from queuecalc.output.words import encodable
from queuecalc.output.writer import Layout
from queuecalc.planning.report import Report

# A long sweep or batch is drawn in tables of this many rows, so that memory stays flat.
_ROWS_A_TABLE = 500
# The gaps between columns, and the width past which a text folds.
_RULED, _NARROW, _WIDEST = 3, 2, 40
# Of the measures that nobody asked for, these make way, in turn, before a table is split.
_DISPENSABLE = ("L", "Lq", "Lq_max", "W", "arrivals")


def _heading(name: str, is_ruled: bool) -> list[str]:
    """Where room is short, a unit stands under its name."""
    return [name] if is_ruled else re.split(r" (?=\(\S+\)$)", name)


class Screen:
    """Prints users' text as text, never as markup."""

    def __init__(self, stream: TextIO) -> None:
        self.console = Console(
            file=stream, highlight=False, force_terminal=None if stream.isatty() else False
        )

    def _text(self, text: str, style: str = "") -> Text:
        return Text(encodable(printable(text), self.console.encoding), style)

    def line(self, text: str, style: str = "") -> None:
        for part in self._text(text, style).wrap(self.console, self.console.width, overflow="fold"):
            part.rstrip()
            self.console.print(part)

    def fits(self, sheet: Sheet, columns: Iterable[int], gap: int = _NARROW) -> bool:
        """Whether these columns fit the width, with long texts folded."""
        header = [max(_heading(name, gap == _RULED), key=cell_len) for name in sheet.header]
        widths = (min(_WIDEST, max(cell_len(row[i]) for row in (header, *sheet.rows))) for i in columns)
        return sum(width + gap for width in widths) + (1 if gap == _RULED else -gap) <= self.console.width

    def sheet(self, sheet: Sheet, may_split: bool = True) -> None:
        """Ruled if that fits; otherwise without the upright rules, and if need be in several parts."""
        if sheet.title:
            self.line(sheet.title, "bold")
        everything = range(len(sheet.header))
        is_ruled = self.fits(sheet, everything, _RULED) or not may_split
        for columns in [list(everything)] if is_ruled else self._pages(sheet):
            if is_ruled:
                table = Table(box=box.ROUNDED, border_style="dim")
            else:
                table = Table(
                    box=box.SIMPLE_HEAD,
                    border_style="dim",
                    show_edge=False,
                    padding=(0, 0, 0, 1),
                    pad_edge=False,
                )
            for i in columns:
                table.add_column(
                    Text("\n").join(map(self._text, _heading(sheet.header[i], is_ruled))),
                    justify="right" if i in sheet.numeric else "left",
                    overflow="fold",
                )
            for row in sheet.rows:
                table.add_row(*(self._text(row[i], "cyan" if i < sheet.keys else "") for i in columns))
            self.console.print(table)
            if columns[-1] != everything[-1]:
                self.console.print()

    def _pages(self, sheet: Sheet) -> Iterator[list[int]]:
        """Groups of columns that fit the width, each led by the key columns."""
        page = list(range(sheet.keys))
        for i in range(sheet.keys, len(sheet.header)):
            if len(page) > sheet.keys and not self.fits(sheet, [*page, i]):
                yield page
                page = list(range(sheet.keys))
            page.append(i)
        yield page


class TableWriter(GridWriter):
    for_people = True

    def __init__(self, stream: TextIO, layout: Layout) -> None:
        super().__init__(stream, layout)
        self.screen = Screen(stream)
        self._sheet = Sheet("", [], [], range(0))
        self._is_default, self._left_out = True, dict[str, None]()

    def start(self, header: list[str], reports: list[Report]) -> None:
        keys = 1 if self.layout.size is None else len(self.inputs)
        self._is_default = not (reports[0].request.get or reports[0].request.shows_all)
        titles = {report.scenario.title for report in reports if report.scenario}
        title = titles.pop() if len(titles) == 1 and self.layout.size else ""
        self._sheet = Sheet(title, with_units(header, reports), [], range(len(header)), keys)

    def row(self, cells: list[str], report: Report) -> None:
        self._sheet.rows.append(cells)
        if len(self._sheet.rows) == _ROWS_A_TABLE:
            self._draw()

    def _narrowed(self, sheet: Sheet) -> Sheet:
        """The sheet less what standard error says anyway, and less spare measures if that makes it fit."""
        names, everything = [name.partition(" (")[0] for name in sheet.header], range(len(sheet.header))
        own = range(len(self.inputs) + (self.layout.size is None), len(names))
        usual = {"status": "ok", "method": "exact"}
        idle = [
            i
            for i in own
            if names[i] == "error" or {row[i] for row in sheet.rows} <= {"", usual.get(names[i])}
        ]
        spare = [
            i for name in _DISPENSABLE for i in own if names[i] == name and self._is_default and i not in idle
        ]
        for count in range(len(spare) + 1):
            if self.screen.fits(sheet, kept := [i for i in everything if i not in idle + spare[:count]]):
                if count:
                    self._left_out.update(dict.fromkeys(names[i] for i in spare[:count]))
                return with_columns(sheet, kept)
        return with_columns(sheet, [i for i in everything if i not in idle])

    def _draw(self) -> None:
        if self._sheet.rows:
            self.screen.sheet(without_empty_columns(self._narrowed(self._sheet)))
            self._sheet.rows.clear()

    def close(self) -> None:
        super().close()
        self._draw()
        if self._left_out:
            self.screen.line(
                f"Left out to fit: {', '.join(self._left_out)}. --all shows every measure.", "dim"
            )

    def write(self, report: Report) -> None:
        if not self.layout.is_single:
            super().write(report)
        elif not report.error:
            title, inputs = headline(report)
            self.screen.line(title, "bold" if report.method == "exact" else "bold yellow")
            if inputs:
                self.screen.line(inputs)
            for place, sheet in enumerate(sheets(report)):
                self.screen.sheet(sheet, may_split=place > 0 or "(all)" in sheet.header)
            for line in legend(report):
                self.screen.line(line, "dim")
