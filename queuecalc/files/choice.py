"""Which column is meant."""

from itertools import pairwise

from queuecalc.errors import InvalidInput, did_you_mean, quoted
from queuecalc.files.header import name_key
from queuecalc.files.kinds import VALUES, Kind, kind_of

_MOST_LISTED = 40
_ROW_NUMBER_NAMES = {"", "#", "id", "index", "n", "no", "no.", "nr", "row"}


def label(names: list[str], index: int) -> str:
    """A column as messages name it."""
    return quoted(names[index]) if names[index] else str(index + 1)


def choose_columns(
    file: str, names: list[str], sample: list[list[str]], wanted: str | None, instants: bool
) -> list[int]:
    """The index of the column to read; two, when the date and the time of day are kept apart."""
    if wanted is None and len(names) == 1:
        return [0]
    chosen = None if wanted is None else _named(file, names, wanted)
    if chosen is not None and not instants:
        return [chosen]
    columns = [[row[index] for row in sample[:30] if index < len(row)] for index in range(len(names))]
    kinds = [set(map(kind_of, cells)) & VALUES for cells in columns]

    def holding(*sought: Kind) -> list[int]:
        return [index for index, found in enumerate(kinds) if found.intersection(sought)]

    days = [index for index, found in enumerate(kinds) if found == {Kind.DAY}]
    clocks, stamps = holding(Kind.CLOCK), holding(Kind.INSTANT, Kind.EPOCH)
    if chosen is not None:
        return [*days, chosen] if len(days) == 1 and kinds[chosen] == {Kind.CLOCK} else [chosen]
    if instants and len(days) == len(clocks) == 1 and not stamps:
        return days + clocks
    numbers = [i for i in holding(Kind.NUMBER, Kind.CLOCK) if not _numbers_rows(names[i], columns[i])]
    likely = (sorted({*stamps, *clocks}) or sorted(days + numbers)) if instants else numbers
    if len(likely) == 1:
        return likely
    raise InvalidInput(
        f"{file} has several columns, and it is not clear which holds the "
        f"{'instants' if instants else 'durations'}. Add ,column=NAME or its number. "
        f"{_listing(names)}"
    )


def _numbers_rows(name: str, cells: list[str]) -> bool:
    if name_key(name) not in _ROW_NUMBER_NAMES or not all(c.isdecimal() and len(c) < 20 for c in cells):
        return False
    return all(int(after) == int(before) + 1 for before, after in pairwise(cells))


def _named(file: str, names: list[str], wanted: str) -> int:
    key = name_key(wanted)
    matches = [index for index, name in enumerate(names) if name == wanted] or [
        index for index, name in enumerate(names) if name_key(name) == key
    ]
    if len(matches) == 1:
        return matches[0]
    if matches:
        raise InvalidInput(
            f"{file} has {len(matches)} columns named {quoted(wanted)}. Choose by number: "
            + " or ".join(f",column={index + 1}" for index in matches[:5])
        )
    if wanted.isdecimal() and len(wanted) < 10 and 1 <= int(wanted) <= len(names):
        return int(wanted) - 1
    hint = did_you_mean(wanted, [name for name in names[:1000] if name.isprintable() and len(name) < 60])
    if not all(map(str.isascii, [wanted, *names])):
        hint += " If the names look garbled, add ,encoding=NAME (such as cp1251)."
    raise InvalidInput(f"{file} has no column {quoted(wanted)}.{hint} {_listing(names)}")


def _listing(names: list[str]) -> str:
    if not any(names):
        return f"There is no header, so its columns go by number, from 1 to {len(names)}."
    more = f" and {len(names) - _MOST_LISTED} more" if len(names) > _MOST_LISTED else ""
    return f"The columns are {', '.join(label(names, i) for i in range(len(names[:_MOST_LISTED])))}{more}."
