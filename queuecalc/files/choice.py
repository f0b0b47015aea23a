"""Which column is meant."""

import re
from collections.abc import Collection
from itertools import pairwise

from queuecalc.errors import InvalidInput, did_you_mean, quoted
from queuecalc.files.days import ORDERS, exists
from queuecalc.files.header import name_key
from queuecalc.files.kinds import VALUES, Kind, kind_of
from queuecalc.files.table import Form, Table

_MOST_LISTED = 40
_ROW_NUMBER_NAMES = {"", "#", "id", "index", "n", "no", "no.", "nr", "row"}
_DATE_NAME = re.compile(r"(?:^|[\W_])(?:date|day|dt|datum|fecha|ymd|y+mmdd)(?:$|[\W_])|date$")


def choose_columns(
    table: Table,
    wanted: str | None,
    instants: bool,
    taken: Collection[int] = (),
    option: str = "column",
    dated: bool = False,
) -> list[int]:
    """The index of the column to read; two, when the date and the time of day are kept apart.

    The columns in `taken` have another use. `option` is the one that would name the column, and `dated`
    tells that the user gave an order of day and month.
    """
    if wanted is None and len(table.names) == 1:
        return [0]
    chosen = None if wanted is None else named(table, wanted)
    if chosen is not None and not instants:
        return [chosen]
    columns = [table.cells(index)[:30] for index in range(len(table.names))]
    kinds = [set(map(kind_of, cells)) & VALUES for cells in columns]

    def holding(*sought: Kind) -> list[int]:
        return [index for index, found in enumerate(kinds) if found.intersection(sought)]

    days = [index for index, found in enumerate(kinds) if found == {Kind.DAY}]
    if chosen is None:
        numbers = [
            i for i in holding(Kind.NUMBER, Kind.CLOCK) if not _is_row_counter(table.names[i], columns[i])
        ]
        timed = holding(Kind.CLOCK, Kind.INSTANT, Kind.EPOCH)
        likely = (timed or sorted(days + numbers)) if instants else numbers
        if table.form is Form.LOG:
            # Only the instant has a fixed place in a line of a log; its message may hold any number.
            fixed = [
                i for i, cell in enumerate(table.sample[0]) if i in timed and kinds[i] == {kind_of(cell)}
            ]
            likely = fixed[:1] if instants else []
        likely = [index for index in likely if index not in taken] if len(likely) > 1 else likely
        if len(likely) != 1:
            raise InvalidInput(
                f"{table.file} has several columns, and it is not clear which holds the "
                f"{'instants' if instants else 'durations'}. Add ,{option}=NAME or its number. "
                f"{_listing(table)}"
            )
        chosen = likely[0]
    compact = re.search("^$|time|hms|hhmm", name_key(table.names[chosen])) and all(
        re.fullmatch(r"[0-2]\d([0-5]\d){2}", cell) for cell in columns[chosen]
    )
    if instants and (compact or kinds[chosen] == {Kind.CLOCK}):
        written = [index for index in date_columns(table) if all(map(_is_day, columns[index]))]
        # Under another name, six digits may as well be a ticket's number.
        called = [i for i in written if not table.names[i] or _DATE_NAME.search(name_key(table.names[i]))]
        days = [index for index in days or called or (written if dated else []) if index != chosen]
        if len(days) == 1:
            return [*days, chosen]
    return [chosen]


def date_columns(table: Table) -> list[int]:
    """The columns whose name or cells suggest dates."""
    return [
        index
        for index, name in enumerate(table.names[:200])
        if (name and _DATE_NAME.search(name_key(name)))
        or set(map(kind_of, table.cells(index)[:30])) == {Kind.DAY}
        or all(len(cell) in (6, 8) and _is_day(cell) for cell in table.cells(index))
    ]


def _is_day(cell: str) -> bool:
    return any(exists(cell, order) for order in ORDERS)


def _is_row_counter(name: str, cells: list[str]) -> bool:
    if name_key(name) not in _ROW_NUMBER_NAMES or not all(c.isdecimal() and len(c) < 20 for c in cells):
        return False
    return all(int(after) == int(before) + 1 for before, after in pairwise(cells))


def matching(names: list[str], wanted: str) -> list[int]:
    """The columns of that name: as written, or else in any case, or else at the end of a path."""
    key = name_key(wanted)
    return (
        [index for index, name in enumerate(names) if name == wanted]
        or [index for index, name in enumerate(names) if name_key(name) == key]
        or [
            index
            for index, name in enumerate(names)
            if name_key(name).endswith(f".{key}") and not key.isdecimal()
        ]
    )


def named(table: Table, wanted: str) -> int:
    """The column with that name or number."""
    file, names = table.file, table.names
    matches = matching(names, wanted)
    if len(matches) == 1:
        return matches[0]
    if matches:
        raise InvalidInput(
            f"{file} has {len(matches)} columns named {quoted(wanted)}. In its place, write "
            + " or ".join(table.option("column", index) for index in matches[:5])
        )
    if wanted.isdecimal() and len(wanted) < 10 and 1 <= int(wanted) <= len(names):
        return int(wanted) - 1
    hint = did_you_mean(wanted, [name for name in names[:1000] if name.isprintable() and len(name) < 60])
    if not all(map(str.isascii, [wanted, *names])):
        hint += " If the names look garbled, add ,encoding=NAME (such as cp1251)."
    raise InvalidInput(f"{file} has no column {quoted(wanted)}.{hint} {_listing(table)}")


def _listing(table: Table) -> str:
    names = table.names
    if not any(names):
        cells = ", ".join(f"{n} {quoted(cell, 30)}" for n, cell in enumerate(table.sample[0][:20], 1))
        return f"There is no header, so its columns go by number, from 1 to {len(names)}: {cells}."
    more = f" and {len(names) - _MOST_LISTED} more" if len(names) > _MOST_LISTED else ""
    return f"The columns are {', '.join(map(table.label, range(len(names[:_MOST_LISTED]))))}{more}."
