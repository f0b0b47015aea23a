"""Markdown pipe tables."""

import re
import sys
from collections.abc import Iterable

from queuecalc.errors import printable
from queuecalc.output.grid import GridWriter, with_units
from queuecalc.output.sheet import Sheet
from queuecalc.output.sheets import headline, legend, sheets
from queuecalc.output.words import spelt_out
from queuecalc.planning.report import Report

_MARKUP = re.compile(r"[\\`*\[\]|~$]|(?<![^\W_])_|_(?![^\W_])")
_TAG = re.compile(r"<(?=[^\s\d=])")


def escaped(text: str) -> str:
    """Text that stays text. Unless the output is UTF-8, it is plain ASCII, which reads the same in both."""
    text, is_narrow = printable(text), not (sys.stdout.encoding or "").lower().startswith("utf")
    # Symbols are spelt out, but not the letters of a word in Greek.
    if is_narrow and not re.search("[α-ω]{3}|[ά-ί]", text):
        text = spelt_out(text)
    text = _MARKUP.sub(r"\\\g<0>", _TAG.sub("&lt;", text.replace("&", "&amp;")))
    return text.encode("ascii", "xmlcharrefreplace").decode() if is_narrow else text


def _line(cells: Iterable[str]) -> str:
    return "| " + " | ".join(map(escaped, cells)) + " |\n"


def _head(header: list[str], numeric: range) -> str:
    return (
        _line(header) + "|" + "".join("--:|" if i in numeric else "---|" for i in range(len(header))) + "\n"
    )


def sheet_text(sheet: Sheet) -> str:
    """A sheet as a pipe table."""
    title = f"{sheet.title}:\n\n" if sheet.title else ""
    return title + _head(sheet.header, sheet.numeric) + "".join(map(_line, sheet.rows))


class MarkdownWriter(GridWriter):
    for_people = True

    def start(self, header: list[str], reports: list[Report]) -> None:
        self.stream.write(_head(with_units(header, reports), range(0)))

    def row(self, cells: list[str], report: Report) -> None:
        self.stream.write(_line(cells))

    def write(self, report: Report) -> None:
        if not self.layout.is_single:
            super().write(report)
        elif not report.error:
            blocks = [sheet_text(sheet) for sheet in sheets(report)]
            caption = [f"{'; '.join(headline(report))}.", *legend(report)]
            self.stream.write("\n".join([*blocks, *(escaped(line) + "\n" for line in caption)]))
