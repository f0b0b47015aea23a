"""A JSON document as a table. A column is a path of keys, and the arrays along it give the rows."""

import json
import re
from collections.abc import Iterator
from functools import partial
from itertools import islice, zip_longest

from queuecalc.errors import InvalidInput, PastLimit, quoted
from queuecalc.files.decoding import MAX_LINE, Lines
from queuecalc.files.json_lines import DECODER, MAX_FIELDS, SAMPLED, Path, cell_text
from queuecalc.files.rows import MAX_DEPTH
from queuecalc.files.table import Form, Rows, Table

MAX_CHARACTERS = 2 * 10**8
# Each value takes some hundred bytes once it is parsed, however short its text.
MAX_VALUES = 10**7
_BLOCK = 8192
# Around a document there may be comments, or the fence that it was pasted in.
_AROUND = re.compile(r"(?:\s|(?://|#|```).*)*+")

# A value's index in each of the arrays that lead to it.
_Position = tuple[int, ...]


def is_document(opening: str) -> bool:
    """Whether a file that starts so is JSON, but not one object a line."""
    opening = opening[_skipped(opening, 0) :]
    first, _, rest = opening.strip().partition("\n")
    if first.startswith("["):
        # A log's line may open with a bracket too, and so may a column's name.
        value = r'-?[\d.]+(?:[eE][-+]?\d+)?|"[^"]*"|null'
        return bool(re.match(rf"\s*\[\s*(?:[\[{{]|\]\s*\Z|(?:{value})\s*(?:,|\]\s*\Z))", opening))
    if not re.match(r'\s*\{\s*"', opening):
        return False
    if _skipped(rest, 0) == len(rest):
        return "[" in first or len(first) > MAX_LINE
    if first.rstrip().endswith((",", "[", "{")) and not rest.startswith("{"):
        return True
    return len(first) > MAX_LINE or not (first.rstrip().endswith("}") or rest.startswith("{"))


def _skipped(text: str, start: int) -> int:
    return next(_AROUND.finditer(text, start)).end()


def document_table(lines: Lines) -> Table:
    """All of `lines`. Several documents in a row count as an array of them."""
    root = _parsed(lines)
    found: dict[Path, list[str]] = {}
    _survey(root, (), 0, found, lines.name)
    sample = list(map(list, zip_longest(*found.values(), fillvalue="")))
    read = partial(_read, root, list(found), lines.name)
    return Table(lines.name, Form.DOCUMENT, [".".join(path) for path in found], sample, read, [], {})


def _past_limit(file: str, limit: str) -> PastLimit:
    return PastLimit(
        f"{file} is {limit}, the limit for a JSON document. Write its rows as JSON Lines or CSV."
    )


def _parsed(lines: Lines) -> object:
    text = lines.whole(MAX_CHARACTERS)
    if text is None:
        raise _past_limit(lines.name, f"longer than {MAX_CHARACTERS:,} characters")
    if sum(map(text.count, ",[{")) > MAX_VALUES:
        raise _past_limit(lines.name, f"packed with more than {MAX_VALUES:,} commas and opening brackets")
    documents, end = [], 0
    try:
        while (start := _skipped(text, end)) < len(text):
            document, end = DECODER.raw_decode(text, start)
            documents.append(document)
    except RecursionError:
        raise _past_limit(lines.name, f"nested more than {MAX_DEPTH} deep") from None
    except json.JSONDecodeError as error:
        reason = error.msg.removesuffix(" at").removesuffix(" starting")
        raise lines.error(
            error.lineno, f"this is not valid JSON ({reason} at column {error.colno}). Save it again in full."
        ) from None
    return documents[0] if len(documents) == 1 else documents


def _item(value: object) -> object:
    """An element of an array. One that is itself an array of plain values is a row, with numbered fields."""
    if isinstance(value, list) and value and not isinstance(value[0], list | dict):
        return {str(number): cell for number, cell in enumerate(value, 1)}
    return value


def _survey(value: object, path: Path, depth: int, found: dict[Path, list[str]], file: str) -> None:
    """Collect the paths under `value`, each with its first cells."""
    if depth > MAX_DEPTH:
        raise _past_limit(file, f"nested more than {MAX_DEPTH} deep")
    if isinstance(value, dict):
        for key, item in islice(value.items(), MAX_FIELDS):
            _survey(item, (*path, key), depth + 1, found, file)
    elif isinstance(value, list):
        for item in value[:SAMPLED]:
            _survey(_item(item), path, depth + 1, found, file)
    elif (path in found or len(found) < MAX_FIELDS) and len(cells := found.setdefault(path, [])) < SAMPLED:
        cells.append(cell_text(value))


def _walk(value: object, path: Path, position: _Position = ()) -> Iterator[tuple[_Position, str]]:
    while path and isinstance(value, dict):
        value, path = value.get(path[0]), path[1:]
    if isinstance(value, list) and len(position) < MAX_DEPTH:
        for index, item in enumerate(value):
            yield from _walk(_item(item), path, (*position, index))
    else:
        yield position, "" if path else cell_text(value)


def _read(root: object, paths: list[Path], file: str, indexes: list[int]) -> Iterator[Rows]:
    """A row for each value of the first column. The others lie beside or above it, or run parallel."""
    rows = _walk(root, paths[indexes[0]])
    others = [dict(_walk(root, paths[index])) for index in indexes[1:]]
    depths = [sorted(set(map(len, other)), reverse=True) for other in others]
    done = deepest = 0
    while block := list(islice(rows, _BLOCK)):
        columns = [[cell for _, cell in block]]
        for index, other, sizes in zip(indexes[1:], others, depths, strict=True):
            cells = [next((other[at[:n]] for n in sizes if at[:n] in other), None) for at, _ in block]
            if None in cells:
                raise _unmatched(file, paths[index], paths[indexes[0]])
            columns.append([cell or "" for cell in cells])
        yield range(done + 1, done + len(block) + 1), columns
        done += len(block)
        if others:
            deepest = max(deepest, *(len(at) for at, _ in block))
    # A parallel array with values left over may be out of step anywhere.
    for index, other, sizes in zip(indexes[1:], others, depths, strict=True):
        if len(other) > done > 0 and sizes[0] >= deepest:
            raise _unmatched(file, paths[index], paths[indexes[0]])


def _unmatched(file: str, other: Path, first: Path) -> InvalidInput:
    return InvalidInput(
        f"in {file}, {quoted('.'.join(other))} does not have one value for each of "
        f"{quoted('.'.join(first))}. Name a field that does."
    )
