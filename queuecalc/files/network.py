"""A network's file, in TOML or JSON, as a dictionary of options. Numbers stay exact."""

import re
from decimal import Decimal
from typing import Any

from queuecalc.errors import InvalidInput, PastLimit, printable, quoted
from queuecalc.files.decoding import UNDECODED, Lines, open_lines
from queuecalc.files.options import Options
from queuecalc.lazy import LazyModule

_json, _toml = LazyModule("json"), LazyModule("tomllib")

MAX_CHARACTERS = 5_000_000
# The deepest that means anything is classes.web.demand.cpu, with a list of values to sweep.
MAX_DEPTH = 8
_LONGEST_NUMBER = 10**4000
# The TOML reader takes time and memory by the square of the parts in a dotted key.
_DEEP_KEY = re.compile(r"""(?:\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+){50}""")
# A line of the fence that a file was pasted in, or a comment.
_FENCE, _COMMENT = (re.compile(rf"^[ \t]*(?:{start}).*", re.MULTILINE) for start in ("```", "//|#"))
_TOML_MENDS = {
    "Cannot ": "Give each table and key once.",
    "Expected '='": "Write each option as key = value.",
    "Invalid value": 'Text goes in straight quotes, as in service_time = "5ms".',
    "Expected newline": 'A value with a unit goes in quotes, as in service_time = "5ms".',
}


def read_network(path: str) -> dict[str, Any]:
    """The options in a file, or in standard input for `-`. The format is told from the content."""
    with open_lines(Options(path), keep=True) as lines:
        if lines.sheet is not None:
            raise InvalidInput(f"{lines.name} is a workbook. Write the network as TOML or JSON.")
        text = lines.whole(MAX_CHARACTERS)
    if text is None:
        raise PastLimit(
            f"{lines.name} is longer than {MAX_CHARACTERS:,} characters, the limit for a network."
        )
    text = _FENCE.sub("", re.sub("\r\n?", "\n", text).replace("\xa0", " "))
    plain = _COMMENT.sub("", text)
    try:
        document = _from_json(plain, lines) if re.match(r"\s*(\[\s*)?\{", plain) else _from_toml(text, lines)
        if not isinstance(document, dict) or not document:
            raise InvalidInput(
                f"{lines.name} describes no network. It should hold one table of options, with its stations."
            )
        return {key: _checked(value, key, lines.name) for key, value in document.items()}
    except RecursionError:
        raise PastLimit(f"{lines.name} is nested more than {MAX_DEPTH} deep, which no network is.") from None
    except (ValueError, ArithmeticError):
        raise PastLimit(f"{lines.name} has a number that is too long or too large. Shorten it.") from None


def _from_json(text: str, lines: Lines) -> object:
    def table(pairs: list[tuple[str, object]]) -> dict[str, object]:
        seen = dict[str, object]()
        for key, value in pairs:
            if key in seen:
                raise InvalidInput(f"{lines.name} has the key {quoted(key)} twice in one object. Keep one.")
            seen[key] = value
        return seen

    try:
        return _json.loads(text, parse_float=Decimal, parse_constant=Decimal, object_pairs_hook=table)
    except _json.JSONDecodeError as error:
        reason = error.msg.removesuffix(" at").removesuffix(" starting")
        raise lines.error(
            error.lineno, f"this is not valid JSON ({reason} at column {error.colno})."
        ) from None


def _from_toml(text: str, lines: Lines) -> object:
    if _DEEP_KEY.search(text):
        raise RecursionError
    try:
        return _toml.loads(text, parse_float=Decimal)
    except _toml.TOMLDecodeError as error:
        reason, _, place = str(error).rpartition(" (at ")
        rows = text.rstrip().split("\n")
        line = min(int(found[0]) if (found := re.search("[0-9]+", place)) else len(rows), len(rows))
        mend = next((f" {mend}" for start, mend in _TOML_MENDS.items() if reason.startswith(start)), "")
        problem = f"{quoted(rows[line - 1].strip())} is not valid TOML ({printable(reason[:100])}).{mend}"
        raise lines.error(line, problem) from None


def _checked(value: object, key: str, file: str, depth: int = 1) -> object:
    """The value, with infinity as the command line spells it."""
    if depth > MAX_DEPTH:
        raise RecursionError
    if UNDECODED.search(key) or (isinstance(value, str) and UNDECODED.search(value)):
        raise InvalidInput(f"{file} is not UTF-8 text at {quoted(key)}. Save it as UTF-8.")
    if value is None:
        raise InvalidInput(f"in {file}, {quoted(key)} is null. Give it a value, or leave the key out.")
    if isinstance(value, int) and abs(value) > _LONGEST_NUMBER:
        raise ValueError
    if isinstance(value, dict):
        return {own: _checked(item, f"{key}.{own}", file, depth + 1) for own, item in value.items()}
    if isinstance(value, list):
        return [_checked(item, key, file, depth + 1) for item in value]
    return "inf" if value == Decimal("Infinity") else value
