"""The rows of a table that `where=` keeps."""

from array import array
from collections.abc import Iterator
from itertools import compress

from queuecalc.errors import InvalidInput, Note, quoted
from queuecalc.files.choice import named
from queuecalc.files.conditions import offers, predicate
from queuecalc.files.doubts import near_misses
from queuecalc.files.options import Condition, Options
from queuecalc.files.table import Rows, Table

# So many of a column's values are kept, for messages.
MOST_REMEMBERED = 200


class _Test:
    """A condition on a column, and the first values that it passed and refused."""

    def __init__(self, table: Table, condition: Condition, options: Options) -> None:
        self.table, self.condition, self.index = table, condition, named(table, condition.column)
        self.seen: dict[bool, dict[str, None]] = {True: {}, False: {}}
        self._holds = predicate(condition, options, table)

    def applied(self, rows: Rows, place: int) -> Rows:
        """The rows whose cell in the column at `place` meets the condition."""
        numbers, columns = rows
        cells, verdicts = columns[place], {}
        for cell in dict.fromkeys(cells):
            try:
                verdicts[cell] = holds = self._holds(cell)
            except InvalidInput as error:
                raise self.table.error(
                    numbers[cells.index(cell)], self.table.label(self.index), str(error)
                ) from None
            if len(self.seen[holds]) < MOST_REMEMBERED:
                self.seen[holds][cell] = None
        if all(verdicts.values()):
            return rows
        mask = list(map(verdicts.__getitem__, cells))
        return array("q", compress(numbers, mask)), [list(compress(column, mask)) for column in columns]


def kept_rows(table: Table, options: Options, indexes: list[int], notes: list[Note]) -> Iterator[Rows]:
    """The columns at `indexes`, in the rows for which every condition holds. A note counts them."""
    tests = [_Test(table, condition, options) for condition in options.where]
    total = kept = 0
    for rows in table.read(indexes + [test.index for test in tests]):
        total += len(rows[0])
        for place, test in enumerate(tests, len(indexes)):
            rows = test.applied(rows, place)
        kept += len(rows[0])
        yield rows[0], rows[1][: len(indexes)]
    if total and not kept:
        last = next(test for test in reversed(tests) if test.seen[False])
        raise InvalidInput(
            f"{quoted(str(last.condition)[1:], 200)} leaves no row of {table.file}. In its place, write "
            f"{offers(table.key(last.index), last.seen[False])}"
        )
    if tests:
        notes.append(Note("rows_kept", f"Kept {kept:,} of the {total:,} rows of {table.file}."))
    for test in tests:
        if test.condition.operator in ("=", "!="):
            notes += near_misses(table, test.condition, test.seen[test.condition.operator == "!="])
