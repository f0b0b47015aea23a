"""What a cell looks like. These are quick guesses that find the header and the column; parsing is strict."""

import re
from enum import Enum, auto

from queuecalc.files.notation import is_numeric, narrow, readings


class Kind(Enum):
    EMPTY = auto()
    MISSING = auto()
    TEXT = auto()
    NUMBER = auto()
    EPOCH = auto()
    CLOCK = auto()
    DAY = auto()
    INSTANT = auto()


VALUES = frozenset({Kind.NUMBER, Kind.EPOCH, Kind.CLOCK, Kind.DAY, Kind.INSTANT})

_MONTH = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}"
_DAY_OF_MONTH = r"\d\d?(?:st|nd|rd|th)?"
_DAY = (
    rf"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? +)?(?:\d{{1,4}}[-/.]\d\d?[-/.]\d{{1,4}}"
    rf"|(?:{_DAY_OF_MONTH}[-/. ]*{_MONTH}|{_MONTH}[-/. ]+{_DAY_OF_MONTH})(?:[-/., ]+\d{{2,4}})?)"
)
_CLOCK = r"\d+:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[ap]\.?m\.?)?"
_ZONE = r"(?: ?[a-z]{1,5})?(?: ?[-+]\d\d?(?::?\d\d)?)?(?: \d{4}| [a-z]{3,5}| \([a-z ]+\))?"
COMPACT_INSTANT = r"((?:19|20)\d\d)(0[1-9]|1[0-2])([0-3]\d)T?([0-2]\d)([0-5]\d)([0-5]\d)((?:\.\d+)?Z?)"
_SHAPES = [
    (kind, re.compile(pattern, re.IGNORECASE | re.ASCII))
    for kind, pattern in (
        (Kind.MISSING, r"[-+]?(?:nan|inf|infinity)|n/?a|null|none|nil|[-?]+|#n/a|#[a-z/0]+[!?]"),
        (Kind.EPOCH, r"[1-3]\d{9}(?:\d{3}){0,3}(?:[.,]\d+)?"),
        (Kind.NUMBER, rf"\d+ days?,? {_CLOCK}"),
        (Kind.CLOCK, _CLOCK),
        (Kind.DAY, _DAY),
        (Kind.INSTANT, rf"\[?{_DAY}(?:[T:_]|,? +(?:at |@ )?){_CLOCK}{_ZONE}\]?|{COMPACT_INSTANT}"),
    )
]


def kind_of(cell: str) -> Kind:
    """The kind of value in a cell.

    >>> [kind_of(cell).name for cell in ("1,5 min", "15 Mar 2024 09:30", "1551783627191", "n/a", "p95")]
    ['NUMBER', 'INSTANT', 'EPOCH', 'MISSING', 'TEXT']
    """
    cell = narrow(cell).replace("\u202f", " ") if ":" in cell else narrow(cell)
    if not cell:
        return Kind.EMPTY
    if len(cell) < 100:
        for kind, shape in _SHAPES:
            if shape.fullmatch(cell):
                return kind
    number = is_numeric(cell) and "\t" not in cell and ":" not in cell and readings(cell)
    return Kind.NUMBER if number else Kind.TEXT
