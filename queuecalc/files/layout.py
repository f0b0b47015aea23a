"""Finding a file's format, separator and header from its first lines."""

import re
from collections import Counter
from typing import NamedTuple

from queuecalc.errors import PastLimit, quoted
from queuecalc.files.decoding import Lines
from queuecalc.files.fields import is_empty, split_row, whole_row
from queuecalc.files.header import HeadRow, find_header, is_comment
from queuecalc.files.kinds import VALUES, Kind, kind_of
from queuecalc.files.options import Options

HEAD_ROWS = 120
MAX_COLUMNS = 20_000
# Earlier ones win a tie, since a file with semicolons also has commas in its numbers.
SEPARATORS = ("\t", ";", ",", "|")
# Looking at more would make a very wide table slow to open, and tell nothing new.
_HEAD_CHARACTERS = 200_000


class Layout(NamedTuple):
    """The shape of a delimited file."""

    separator: str | None
    """None for a single column."""
    names: list[str]
    """As written; all empty when there is no header."""
    header_line: int | None
    skipped: list[HeadRow]
    """The title and comments above the header."""
    sample: list[list[str]]
    """The first rows of data."""


def read_layout(lines: Lines, options: Options, eager: bool = False) -> Layout | None:
    """Consume the lines above the data. None stands for JSON Lines.

    An `eager` reader stops looking as soon as a header has a row under it, so a pipe is not kept waiting.
    """
    declared = _skip_opening(lines)
    head: list[HeadRow] = []
    ahead = size = 0
    while len(head) < HEAD_ROWS and ahead < 100 * HEAD_ROWS and (line := lines.peek(ahead)) is not None:
        if _is_json(lines, line, lines.number + ahead, head):
            return None
        if is_empty(line):
            ahead += 1
            continue
        if max(map(line.count, SEPARATORS)) >= MAX_COLUMNS:
            raise PastLimit(
                f"{lines.name}, line {lines.number + ahead}: there are more than the limit of "
                f"{MAX_COLUMNS:,} columns. Put each value, or each row, on a line of its own."
            )
        parts = whole_row(lines, ahead)
        head.append(HeadRow(lines.number + ahead, lines.number + ahead + len(parts), "\n".join(parts)))
        ahead += len(parts)
        size += len(line)
        if eager and (evident := _evident_separator(head, declared)) is not None:
            return _layout(lines, head, head[-1:], evident or None, None)
        if size > _HEAD_CHARACTERS and len(head) > 3:
            break
    if not head:
        return Layout(None, [], None, [], [])
    filled = [row for row in head if not is_comment(row.text)] or head
    body = [row for row in filled if re.search(r"\d", row.text)] or filled
    return _layout(lines, head, body, declared or _separator(lines, head, body, options), options.column)


def _skip_opening(lines: Lines) -> str | None:
    """Consume empty lines and Excel's `sep=` line, and return the separator that it declares."""
    while (line := lines.peek()) is not None and is_empty(line):
        lines.skip_empty()
    if match := re.fullmatch(r'"?sep=([^"\w])"?[ ,;\t]*', line or "", re.IGNORECASE):
        lines.advance()
        return match[1]
    return None


def _is_json(lines: Lines, line: str, number: int, head: list[HeadRow]) -> bool:
    text = line.strip()
    first = all(is_comment(row.text) for row in head)
    if first and (text in ("[", "{") or re.match(r"\[\s*\{", text)):
        command = "jq -c ." if text == "{" else "jq -c '.[]'"
        raise lines.error(number, f"this is JSON, but not one object a line. Convert it with {command}")
    if first:
        return text.startswith("{") and not re.match(r"\{[\w-]+\}[,;\t]", text)
    # A broken first line must not make the objects after it look like a table.
    return len(head) < 10 and text.startswith('{"') and text.endswith("}")


def _evident_separator(head: list[HeadRow], declared: str | None) -> str | None:
    """The separator (empty for one column) under which the last row fits a header above it, if any."""
    *above, last = [row.text for row in head if not is_comment(row.text)] or [""]
    for separator in (declared,) if declared else SEPARATORS:
        row = split_row(last, separator)
        has_digits = any(re.match(r"[-+.,]?\d", cell) for cell in row)
        for names in (split_row(text, separator) for text in above if len(row) > 1):
            named = sum(map(bool, names))
            # Two rows of two words each may yet be a title and a header.
            likely = has_digits or named == len(row) > 2 or len(above) > 2
            fits = len(names) == len(row) or named == len(names) == sum(map(bool, row))
            full = 2 * named >= len(row) and any(names[-2:])
            if likely and fits and full and not any(kind_of(name) in VALUES for name in names):
                return separator
    # A date under a line of text is more often part of a title than a single column's first value.
    single = bool(above) and not any(separator in text for separator in SEPARATORS for text in above)
    return "" if single and kind_of(last) in (Kind.NUMBER, Kind.CLOCK) else None


def _usual_width(rows: list[HeadRow], separator: str | None) -> int:
    widths = Counter(len(split_row(row.text, separator)) for row in rows)
    return max(widths, key=lambda width: (widths[width], width))


def _separator(lines: Lines, head: list[HeadRow], body: list[HeadRow], options: Options) -> str | None:
    def support(separator: str) -> int:
        width = _usual_width(body, separator)
        return sum(len(split_row(row.text, separator)) == width for row in head) if width > 1 else 0

    best = max(SEPARATORS, key=support)
    if not support(best):
        return None
    values = [row for row in body if kind_of(row.text) in VALUES]
    if best != "," or 2 * len(values) <= len(body):
        return best
    return "," if _commas_separate(lines, head, values, options) else None


def _commas_separate(lines: Lines, head: list[HeadRow], values: list[HeadRow], options: Options) -> bool:
    """Whether lines such as `1,5` are two fields, rather than one value."""
    above = [row.text for row in head if row.line < values[0].line]
    if options.decimal and not options.column:
        return False
    if above and not is_comment(above[-1]):
        return len(split_row(above[-1], ",")) > 1
    if any("," not in row.text or re.search("[a-z].*,|, ", row.text) for row in values):
        return False
    if options.column:
        return True
    raise lines.error(
        values[0].line,
        f"{quoted(values[0].text)} may be one value or several columns, and there is no header to tell. "
        "Add a header, or ,decimal=comma (or point) for one value, or ,column=NUMBER for columns.",
    )


def _layout(
    lines: Lines, head: list[HeadRow], body: list[HeadRow], separator: str | None, column: str | None
) -> Layout:
    width = _usual_width(body, separator)
    header = find_header(head, body, separator, width, column)
    if header:
        names, start = split_row(re.sub(r"^# +", "", header.text), separator), header.end
    else:
        names = [""] * width
        start = next((row.line for row in head if not is_comment(row.text)), head[-1].end)
    lines.advance(start - lines.number)
    skipped = [row for row in head if row.line < start and row is not header]
    sample = [split_row(row.text, separator) for row in head if row.line >= start]
    return Layout(separator, names, header.line if header else None, skipped, sample)
