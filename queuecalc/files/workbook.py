"""A sheet of a workbook as delimited text, so that titles, headers and totals are found as in any table."""

import re
import zipfile
from collections.abc import Iterator
from datetime import timedelta
from decimal import Decimal
from io import BytesIO
from itertools import islice
from typing import NamedTuple

from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from queuecalc.errors import InvalidInput, PastLimit, did_you_mean, quoted
from queuecalc.files.kinds import VALUES, kind_of
from queuecalc.files.notation import shows_decimal_comma
from queuecalc.files.options import Options
from queuecalc.files.source import MAX_RATIO

MAX_BYTES = 256 << 20
ALWAYS_UNPACKED = 16 << 20
# calamine sets aside room for every cell in the rectangle, and ends the process if there is none.
MAX_CELLS = 2 * 10**7

# calamine gives an error, or a formula that was never worked out, as an empty cell. These make them text.
_SHOWN_ERRORS = {
    rb' t="e"': rb' t="str"',
    rb'(<c r="\w+"(?: s="\d+")?)><f>[^<]*</f>(?:<v ?/>|<v></v>)?</c>': rb'\1 t="str"><v>#N/A</v></c>',
    rb'-value=""( calcext:value-type="error")': rb'-value="#N/A"\1',
}


class Sheet(NamedTuple):
    name: str
    separator: str
    texts: Iterator[str]
    """A line for each row."""


def read_sheet(chunks: Iterator[bytes], file: str, options: Options) -> Sheet:
    """The sheet that `options` names, or else the first with data."""
    data = BytesIO()
    for chunk in chunks:
        data.write(chunk)
        if data.tell() > MAX_BYTES:
            raise _too_large(file, f"is over {MAX_BYTES >> 20} MB")
    try:
        data.seek(0)
        if data.read(2) == b"PK":
            data = _checked(data, file)
        data.seek(0)
        sheet = _chosen(CalamineWorkbook.from_filelike(data), file, options.sheet)
    except (InvalidInput, KeyboardInterrupt, SystemExit):
        raise
    # A panic in calamine is no Exception, and its class cannot be imported.
    except BaseException:
        raise InvalidInput(
            f"{file} is not a workbook that can be read: it is damaged, has a password, or is another kind "
            "of archive. Save the sheet as xlsx or CSV, or unzip it."
        ) from None
    # Numbers are written with the mark that the cells of text use, so that both are read rightly.
    texts = (cell for row in sheet.iter_rows() for cell in row if type(cell) is str and "," in cell)
    comma = options.decimal == "comma" if options.decimal else any(map(shows_decimal_comma, texts))
    separator = ";" if comma else "\t"
    return Sheet(sheet.name, separator, _lines(sheet, separator))


def _too_large(file: str, size: str) -> PastLimit:
    return PastLimit(f"{file} {size}, which is the limit for a workbook. Save the sheet as CSV.")


def _checked(data: BytesIO, file: str) -> BytesIO:
    """The archive, unpacked and with its errors shown, unless it is past a limit."""
    archive, unpacked = zipfile.ZipFile(data), BytesIO()
    size = sum(member.file_size for member in archive.infolist())
    if size > MAX_BYTES:
        raise _too_large(file, f"unpacks to over {MAX_BYTES >> 20} MB")
    if size > max(ALWAYS_UNPACKED, MAX_RATIO * data.getbuffer().nbytes):
        raise _too_large(file, f"unpacks to over {MAX_RATIO} times its size")
    if "xl/workbook.bin" in archive.namelist():
        raise InvalidInput(f"{file} is a binary workbook (xlsb). Save it as xlsx or CSV.")
    with zipfile.ZipFile(unpacked, "w") as copy:
        for name in dict.fromkeys(archive.namelist()):
            content = archive.read(name)
            if name == "content.xml" or "worksheets/" in name:
                if (_ods_cells if name == "content.xml" else _xlsx_cells)(content) > MAX_CELLS:
                    raise _too_large(file, f"has a sheet that spans over {MAX_CELLS:,} cells")
                for pattern, shown in _SHOWN_ERRORS.items():
                    content = re.sub(pattern, shown, content)
            copy.writestr(name, content)
    return unpacked


def _xlsx_cells(content: bytes) -> int:
    """The rows times the columns, from A1 to the last of each that holds something."""
    rows = max(map(int, re.findall(rb' r="[A-Z]+(\d+)"[^>/]*>', content)), default=0)
    columns = set(re.findall(rb' r="([A-Z]+)\d+"[^>/]*>', content))
    widths = (sum((letter - 64) * 26**place for place, letter in enumerate(name[::-1])) for name in columns)
    return rows * max(widths, default=0)


def _ods_cells(content: bytes) -> int:
    """The same, summed over the sheets, since all are loaded. A row or a cell may stand for many."""
    total = 0
    for table in content.split(b"<table:table ")[1:]:
        row = column = rows = columns = 0
        for match in re.finditer(rb"<table:(?:covered-)?table-(row|cell)(?![-\w])([^>]*)", table):
            repeats = re.search(rb'-repeated="(\d+)', match[2])
            count = int(repeats[1]) if repeats else 1
            row, column = (row + count, 0) if match[1] == b"row" else (row, column + count)
            if b"value-type" in match[2]:
                rows, columns = row, max(columns, column)
        total += rows * columns
    return total


def _chosen(book: CalamineWorkbook, file: str, wanted: str | None) -> CalamineSheet:
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    names = [sheet.name for sheet in sheets]
    if wanted:
        numbered = {str(number): name for number, name in enumerate(names, 1)}
        name = (numbered | {name.casefold().strip(): name for name in names}).get(wanted.casefold())
        if name is None:
            raise InvalidInput(
                f"{file} has no sheet {quoted(wanted)}.{did_you_mean(wanted, names)} "
                f"The sheets are {', '.join(map(quoted, names[:40]))}."
            )
        names = [name]
    else:
        names = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
    fallback = None
    for sheet in map(book.get_sheet_by_name, names):
        if sheet.start:
            fallback = fallback or sheet
            # A cover sheet has only words, or a date at most.
            top = islice(sheet.iter_rows(), sheet.start[0], sheet.start[0] + 200)
            if sum(kind_of(_text(cell, ".")) in VALUES for row in top for cell in row[:200]) > 1:
                return sheet
    if fallback is None:
        raise InvalidInput(
            f"{file} holds no values{' in that sheet' * bool(wanted)}. Check that it was saved."
        )
    return fallback


def _lines(sheet: CalamineSheet, separator: str) -> Iterator[str]:
    mark = "," if separator == ";" else "."
    margin = separator * (sheet.start or (0, 0))[1]
    rows = sheet.iter_rows()
    while block := list(islice(rows, 1000)):
        yield "".join(margin + separator.join([_text(c, mark) for c in row]) + "\n" for row in block)


def _text(cell: object, mark: str) -> str:
    """A cell on one line. Times have hours, minutes and seconds, so they cannot be mistaken."""
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0").replace(".", mark)
    if isinstance(cell, str) and (match := re.fullmatch(r"PT(\d{1,9})H(\d\d)M([\d.]+)S", cell)):
        # This is how a duration of a day or more comes from OpenDocument.
        return ":".join(match.groups())
    if isinstance(cell, timedelta):
        seconds, rest = divmod(abs(cell), timedelta(seconds=1))
        decimals = f"{Decimal(rest.microseconds).scaleb(-6).normalize():f}"[1:]
        return (
            f"{'-' * (cell.days < 0)}{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}{decimals}"
        )
    text = re.sub(r"[\t\r\n]", " ", str(cell))
    return '"' + text.replace('"', '""') + '"' if '"' in text or ";" in text else text
