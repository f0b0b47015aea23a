"""Whether a cell meets a `where=`."""

import operator
import re
import unicodedata
from collections.abc import Callable, Iterable
from decimal import Decimal
from fractions import Fraction

from queuecalc.arithmetic.quantities import parse_time
from queuecalc.errors import InvalidInput, quoted
from queuecalc.files.column import JsonString
from queuecalc.files.dates import read_moment
from queuecalc.files.kinds import Kind, kind_of
from queuecalc.files.notation import plain_number, readings, with_clock
from queuecalc.files.options import Condition, Options
from queuecalc.files.table import Table

_COMPARISONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_PLAIN = re.compile(r"-?[0-9]{1,40}(\.[0-9]{1,40})?")


def predicate(condition: Condition, options: Options, table: Table) -> Callable[[str], bool]:
    """Whether a cell meets the condition. One that cannot be compared is an InvalidInput."""
    value, wanted = condition.value, not condition.operator.startswith("!")
    if condition.operator.endswith("~"):
        return lambda cell: (value in cell) == wanted
    if condition.operator not in _COMPARISONS:
        comma = options.decimal == "comma" if options.decimal else table.comma_locale
        value = _canonical(value, comma)
        return lambda cell: (_canonical(cell, comma) == value) == wanted
    compare = _COMPARISONS[condition.operator]
    unmarked = options._replace(decimal=None)
    bound, sort = _size(value, unmarked, False)
    json_with_commas = table.is_json and options.decimal == "comma"

    def holds(cell: str) -> bool:
        # The point of a JSON number is decimal, whatever decimal= says of the strings.
        number = json_with_commas and "." in cell and not isinstance(cell, JsonString)
        size, found = _size(cell, unmarked if number else options, table.comma_locale) if cell else (0, sort)
        if found != sort and size and bound:
            raise InvalidInput(
                f"{quoted(cell)} is {found}, but {quoted(value)} in where= is {sort}. Write them alike."
            )
        return bool(cell) and compare(size, bound)

    return holds


def offers(column: str, values: Iterable[str]) -> str:
    """The conditions that pick each of the first few values, for a message."""
    texts = []
    for value in list(values)[:8]:
        shown = value[: next((i for i, c in enumerate(value[:80]) if not c.isprintable()), 80)]
        texts.append(str(Condition(column, "=" if shown == value else "~", shown)))
    return " or ".join(texts)


def _canonical(text: str, comma: bool) -> str:
    """Text without what saving it again changes: 200 may become 200.0, 0.5 0,5, and true TRUE."""
    text = unicodedata.normalize("NFKC", text)
    if comma and "," in text:
        text = re.sub(r"^(-?\d+),(\d+)$", r"\1.\2", text)
    if text.lower() in ("true", "false"):
        return text.lower()
    return re.sub(r"^(-?\d+)\.0+$", r"\1", text) if text.endswith("0") and "." in text else text


def _size(text: str, options: Options, comma_locale: bool) -> tuple[Decimal | Fraction, str]:
    comma = options.decimal == "comma" if options.decimal else comma_locale
    if (match := _PLAIN.fullmatch(text)) and not (comma and match[1]):
        return Decimal(text), "a bare number"
    if kind_of(text) in (Kind.DAY, Kind.INSTANT):
        seconds, zoned = read_moment(text, options.dates)
        return seconds, f"a date {'with' if zoned else 'without'} an offset from UTC"
    text = with_clock(text, options.clock)
    value, has_unit = parse_time(readings(text).get(options.decimal or "") or plain_number(text, comma))
    return value, "a time with a unit" if has_unit else "a bare number"
