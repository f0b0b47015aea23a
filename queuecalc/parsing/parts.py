"""Classes, stations and routes, brought to plain options with dotted names such as `db.servers`.

In that form they are read, swept and searched like any other. The options `class` and `station` then
hold only the names, and `route` the routes, each parted by spaces.
"""

import re
import shlex
from collections.abc import Iterable, Mapping
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise

from queuecalc.errors import InvalidInput, PastLimit, did_you_mean, located, quoted
from queuecalc.lazy import load
from queuecalc.model.base import unknown_name
from queuecalc.model.commands import RATE_OPTIONS
from queuecalc.parsing.measures import is_measure
from queuecalc.parsing.options import (
    ANY_OPTION,
    BY_SPELLING,
    PLURALS,
    RIVALS,
    UNIT_OPTIONS,
    flag,
    leaf,
    option_name,
)

MOST = {"class": 1000, "station": 10_000}
Options = dict[str, list[str]]
_TAKES = {
    "class": (*RATE_OPTIONS, "service", "population", "think_time", "demand"),
    "station": (*RATE_OPTIONS, "service", "servers", "discipline", "visits", "demand"),
}
_EXAMPLES = {"class": "'gold -l 10/h'", "station": "'db -m 4 --service-time 5ms'"}
_BY_FLAG = {text: name for name, option in ANY_OPTION.items() for text in option.flags}
# What gives way when one of these is set in its place.
_REPLACES = {name: (rival,) for name, rival in RIVALS.items()} | {
    "service_rate": ("service_time", "demand"),
    "service_time": ("service_rate", "demand"),
    "demand": ("service_rate", "service_time"),
    "population": ("arrival_rate", "interarrival_time"),
    "arrival_rate": ("interarrival_time", "population", "think_time"),
    "interarrival_time": ("arrival_rate", "population", "think_time"),
}


class _Layer:
    """The options from one source: a file, or the command line."""

    def __init__(self) -> None:
        self.options: Options = {}
        self.names: dict[str, str] = {}
        self.counts = dict.fromkeys(MOST, 0)
        self.routes: dict[str, str] = {}

    def add(self, key: str, value: object) -> None:
        is_number = isinstance(value, int | float | Decimal | Fraction) and not isinstance(value, bool)
        if not (is_number or isinstance(value, str)):
            raise InvalidInput(f"{quoted(key)} must be a number or text.")
        self.options.setdefault(key, []).append(str(value))

    def declare(self, kind: str, name: str) -> None:
        if not re.fullmatch(r"\w+", name):
            raise InvalidInput(
                f"a {kind} starts with its name, in letters, digits and _, as in --{kind} {_EXAMPLES[kind]}; "
                f"not {quoted(name)}."
            )
        if is_measure(name) or name in PLURALS:
            raise InvalidInput(f"{quoted(name)} is the name of a measure. Give the {kind} another name.")
        if name in self.names:
            raise InvalidInput(f"the name {quoted(name)} is given twice. Rename one, or give it all at once.")
        if self.counts[kind] == MOST[kind]:
            raise PastLimit(f"there are more than the limit of {MOST[kind]:,} for --{kind}.")
        self.names[name] = kind
        self.counts[kind] += 1

    def of_part(
        self, name: str, option: str | None, typed: str, value: object, is_typed: bool = False
    ) -> None:
        """An option of a class or a station: a flag that `is_typed`, or a key."""
        kind = self.names[name]
        if option not in _TAKES[kind]:
            flags = [flag(known) if is_typed else known for known in _TAKES[kind]]
            raise InvalidInput(
                f"the {kind} {name} cannot have {quoted(typed)}.{did_you_mean(typed, flags)} "
                f"A {kind} takes {', '.join(flags)}."
            )
        if (kind, option) != ("class", "demand"):
            return self.add(f"{name}.{option}", value)
        if isinstance(value, str) and "=" in value:
            value = dict([value.split("=", 1)])
        if not isinstance(value, Mapping):
            raise InvalidInput(f"a demand of the class {name} names its station, as in --demand cpu=10ms.")
        for station, time in value.items():
            self.add(f"{name}.{str(station).strip()}.demand", time)
        return None

    def from_text(self, kind: str, text: str) -> None:
        """`NAME OPTIONS`."""
        lexer = shlex.shlex(text, posix=True)
        lexer.whitespace_split, lexer.commenters, lexer.escape = True, "", ""
        try:
            name, *words = [*lexer] or [""]
        except ValueError:
            raise InvalidInput(f"--{kind} {quoted(text)} has a quotation mark with no partner.") from None
        self.declare(kind, name)
        for word in (rest := iter(words)):
            typed, equals, attached = word.partition("=") if word.startswith("--") else (word, "", "")
            value = attached if equals else next(rest, None)
            if value is None and _BY_FLAG.get(typed) in _TAKES[kind]:
                raise InvalidInput(f"{typed} of the {kind} {name} needs a value.")
            self.of_part(name, _BY_FLAG.get(typed), typed, value, is_typed=True)

    def from_table(self, kind: str, name: object, table: object) -> None:
        self.declare(kind, name := str(name))
        if not isinstance(table, Mapping):
            raise InvalidInput(f"the {kind} {name} must be a table of options, such as service_time = '5ms'.")
        for key, value in table.items():
            if value is not None:
                self.of_part(name, BY_SPELLING.get(option_name(str(key))), str(key), value)

    def route(self, text: object) -> None:
        """`a->b:30%`, or a line of stations `a->b->c`."""
        path, colon, share = "".join(str(text).replace("→", "->").split()).partition(":")
        stops = path.split("->")
        if not re.fullmatch(r"\w+(->\w+)+", path) or (colon and (len(stops) > 2 or not share)):
            raise InvalidInput(f"{quoted(str(text))} is not a route. Write it like 'a->b' or 'a->b:30%'.")
        for step in map("->".join, pairwise(stops)):
            if step in self.routes:
                raise InvalidInput(f"the route {step} is given twice. Give it once, with its whole share.")
            self.routes[step] = step + colon + share

    def read(self, options: Mapping[str, object]) -> "_Layer":
        for key, value in options.items():
            kind, items = PLURALS.get(key, key), value if isinstance(value, list | tuple) else [value]
            if kind in MOST and isinstance(value, Mapping):
                for name, table in value.items():
                    self.from_table(kind, name, table)
                continue
            for item in items:
                if kind in MOST and not isinstance(item, str):
                    raise InvalidInput(f"{quoted(key)} must be a table with the options of each, by name.")
                if kind in MOST:
                    self.from_text(kind, str(item))
                elif kind == "route":
                    self.route(item)
                else:
                    self.add(key, item)
        return self

    def drop(self, keys: Iterable[str]) -> None:
        """Make way for these options."""
        for key in keys:
            owner, option = key.removesuffix(leaf(key)), leaf(key)
            for other in (option, *_REPLACES.get(option, ())):
                self.options.pop(owner + other, None)

    def override(self, other: "_Layer") -> None:
        for name, kind in other.names.items():
            if self.names.get(name) != kind:
                self.declare(kind, name)
        self.drop(other.options)
        self.options |= other.options
        self.routes |= other.routes


def _from_file(path: str) -> _Layer:
    document = load("files.network:read_network")(path)
    known = {name: name for name in (*PLURALS, *UNIT_OPTIONS)} | BY_SPELLING
    with located(f"{quoted(path)}: "):
        for key in (key for key in document if known.get(option_name(key)) in (None, "file", "set")):
            raise InvalidInput(f"there is no option {quoted(key)}.{did_you_mean(key, known)}")
        return _Layer().read({known[option_name(key)]: value for key, value in document.items()})


def _set(texts: list[str], names: dict[str, str]) -> _Layer:
    """`db.servers=4`; a class's demand is `web.demand.cpu=10ms`."""
    layer = _Layer()
    layer.names = names
    for text in texts:
        path, equals, value = text.partition("=")
        words = path.strip().split(".")
        name, *rest = words[words[0] in PLURALS :] or [""]
        if not equals or not rest or len(rest) > 1 + ("demand" in rest):
            raise InvalidInput(f"--set takes NAME.OPTION=VALUE, as in db.servers=4; not {quoted(text)}.")
        if name not in names:
            raise InvalidInput(f"--set: {unknown_name(name, names)}")
        if len(rest) > 1:
            rest.remove("demand")
            rest, value = ["demand"], f"{rest[0]}={value}"
        layer.of_part(name, BY_SPELLING.get(option_name(rest[0])), rest[0], value.strip())
    return layer


def flattened(options: Mapping[str, object], target: str | None = None) -> Options:
    """The values of each option. The file gives way to the other options, they to --set, and all to --find.

    >>> flattened({"class": ["gold -l 1", "rest -l 2"], "set": ["rest.arrival-rate=1..3"]})
    {'gold.arrival_rate': ['1'], 'rest.arrival_rate': ['1..3'], 'class': ['gold rest']}
    """
    typed = _Layer().read(options)
    paths, changes = typed.options.pop("file", []), typed.options.pop("set", [])
    if len(paths) > 1:
        raise InvalidInput("a network is read from one file. Give one.")
    layer = _from_file(paths[0]) if paths else _Layer()
    layer.drop([target] if target else [])
    layer.override(typed)
    layer.override(_set(changes, layer.names))
    if target and "." in target:
        if (name := target.partition(".")[0]) not in layer.names:
            raise InvalidInput(f"--find: {unknown_name(name, layer.names)}")
        layer.drop([target])
    lists = {kind: [name for name, own in layer.names.items() if own == kind] for kind in MOST}
    lists["route"] = list(layer.routes.values())
    return layer.options | {kind: [" ".join(items)] for kind, items in lists.items() if items}


def one_each(options: Mapping[str, object], target: str | None = None) -> dict[str, str]:
    """The same where there can be no sweep."""
    values = flattened(options, target)
    for name in (name for name, texts in values.items() if len(texts) > 1):
        raise InvalidInput(f"{flag(name)} is given more than once. Give it once.")
    return {name: texts[0] for name, texts in values.items()}
