"""Scenarios from the rows of a file, each answered as it arrives."""

import re
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction
from itertools import takewhile
from math import sqrt

from queuecalc.arithmetic.quantities import Quantity, parse_whole
from queuecalc.errors import Caution, InvalidInput, Note, QueueError, did_you_mean, nearest, quoted
from queuecalc.files.header import name_key
from queuecalc.files.kinds import Kind, kind_of
from queuecalc.files.notation import plain_number
from queuecalc.files.records import Record
from queuecalc.lazy import load
from queuecalc.model.queue import Queue
from queuecalc.parsing.clock_times import in_three_parts
from queuecalc.parsing.commands import find_command
from queuecalc.parsing.options import (
    BY_SPELLING,
    NESTED,
    NEW_OPTIONS,
    PARSERS,
    PLURALS,
    QUEUE_OPTIONS,
    RIVALS,
    UNIT_OPTIONS,
    ZERO_WITHOUT_ARRIVALS,
    parse_target,
    read,
)
from queuecalc.planning.answer import answers, check_request
from queuecalc.planning.report import Report, Request

_QUESTIONS = ("get", "check", "find", "digits", "states", "minimize", "maximize", "every")
_KEYS = {name: name for name in ("model", *_QUESTIONS, *UNIT_OPTIONS)} | PLURALS
_KEYS |= {spelling: name for spelling, name in BY_SPELLING.items() if name in QUEUE_OPTIONS}
_SHORT = {f[1]: name for name, option in QUEUE_OPTIONS.items() for f in option.flags if len(f) == 2}
_SHORT |= {"k": "capacity", "M": "servers", "λ": "arrival_rate", "μ": "service_rate", "µ": "service_rate"}
_TOTAL = re.compile(r"(?:(?:grand ?|sub-?)?totals?|sum) ?:?")
_COLUMN = re.compile(r"\{([^{}]+)\}")
_DOTTED = re.compile(r"\w+\.([\w-]+)")
_NOBODY = [Quantity(Fraction(0), has_unit) for has_unit in (False, True)]
_PACES = ("arrival_rate", "interarrival_time", "arrival")
_MOST_REMEMBERED = 1000


def _fold(key: str) -> str:
    return "_".join(key.lower().replace("-", " ").split())


def _text(key: str, value: object) -> str:
    if (isinstance(value, bool) and _fold(key) != "fractional") or not isinstance(value, str | int | Decimal):
        raise InvalidInput(f"{quoted(key)} must be a number or text.")
    return str(value).strip()


def _in_place(cell: str, slot: re.Match[str]) -> str:
    """A cell that is arithmetic goes in brackets where a neighbouring operator would take it apart."""
    before, after = slot.string[: slot.start()].rstrip()[-1:], slot.string[slot.end() :].lstrip()[:1]
    if not re.fullmatch(r"[-+*/^. 0-9]+", cell) or re.search("data:|timestamps:", slot.string):
        return cell
    is_sum = re.search(r"[0-9.] *[-+]", cell) and (before in tuple("-*/^") or after in tuple("*/^"))
    is_product = re.search(r"[*/^]", cell) and (before in tuple("/^") or after == "^")
    return f"({cell})" if is_sum or is_product else cell


class Batch:
    """`defaults` are option values for every row, and may name columns as `{calls}`.

    `nested` are the classes, stations and so on, which a row's own replace.
    """

    def __init__(
        self,
        defaults: dict[str, str],
        nested: dict[str, list[str]],
        keep: Iterable[str],
        to_read: Iterable[str],
        request: Request,
        clock: str | None,
        carry_over: str | None,
    ) -> None:
        self.clock, self._margin = clock, None if carry_over is None else 1.0
        self._day = (
            None if carry_over is None else load("planning.day:Day")(carry_over, defaults.pop("start", None))
        )
        self.defaults, self.keep, self.request = defaults, set(map(_fold, keep)), request
        self.nested, texts = nested, [text for texts in nested.values() for text in texts]
        texts += (*defaults.values(), *request.checks, request.objective or "", request.every or "")
        self.named = {_fold(column) for text in texts for column in _COLUMN.findall(text)}
        for column in (wanted := set(map(_fold, to_read))) - _KEYS.keys():
            raise InvalidInput(f"--read: no option is called {quoted(column)}.{did_you_mean(column, _KEYS)}")
        self._unread = set(NEW_OPTIONS) - wanted
        self._own_columns: Collection[str] = ()
        self.seen: set[str] = set()
        if "{" not in defaults.get("model", "{"):
            find_command(defaults["model"])
        fixed_checks = tuple(text for text in request.checks if "{" not in text)
        check_request(request._replace(checks=fixed_checks, find=None, minimize=None, maximize=None))

    def _option(self, key: str) -> str | None:
        folded = _fold(key)
        name = None if folded in self.keep or folded in self.named else _KEYS.get(folded)
        return name if name in self._own_columns or folded not in self._unread else None

    def _choose_columns(self, record: Record) -> None:
        """Settle whether this row reads the columns of `NEW_OPTIONS` without --read.

        A row of a new model cannot come from a file that was stored before those options. Nor can one with
        a table of classes and no arrival rate, which would have had no answer.
        """
        own = (str(value) for key, value in record.fields.items() if value and self._option(key) == "model")
        self._own_columns, keys = (), {*map(self._option, record.fields), *self.defaults}
        has_classes = isinstance(record.fields.get("classes"), dict) and keys.isdisjoint(_PACES)
        with suppress(InvalidInput):
            command = find_command(next(own, "") or self._filled(self.defaults.get("model", ""), record))
            if command.reads_all_columns or has_classes:
                self._own_columns = {*command.options, *_QUESTIONS}

    def _notes(self, keys: Iterable[str]) -> list[Note]:
        """What was made of the columns, said once for each."""
        fresh = [key for key in keys if key not in self.seen and len(self.seen) < _MOST_REMEMBERED]
        self.seen.update(fresh)
        notes = []
        if options := [quoted(key) for key in fresh if self._option(key)]:
            remark = (
                f"Read as options: {', '.join(options)}. To pass one through instead, give --keep COLUMN."
            )
            notes.append(Note("columns_as_options", remark))
        for key in fresh:
            if _fold(key) in self.keep | self.named:
                continue
            if _fold(key) in _KEYS and not self._option(key):
                remark = (
                    f"{quoted(key)} is passed through. To take it as the option, give --read {_fold(key)}."
                )
                notes.append((Caution if _fold(key) in PLURALS else Note)("near_miss", remark))
            elif (dotted := _DOTTED.fullmatch(key)) and _KEYS.get(_fold(dotted[1])) in QUEUE_OPTIONS:
                remark = f"{quoted(key)} is passed through. To use it, give --set '{key}={{{key}}}'."
                notes.append(Caution("near_miss", remark))
            elif _fold(key) not in _KEYS and (
                guess := _SHORT.get(key.strip()) or nearest(_fold(key), _KEYS.keys() - self._unread, 0.8)
            ):
                # These two are columns of our own output, which is often read back.
                level = Note if _fold(key) in ("status", "checks") else Caution
                notes.append(
                    level("near_miss", f"{quoted(key)} is passed through. Did you mean the option {guess}?")
                )
        return notes

    def _filled(self, template: str, record: Record) -> str:
        def cell(match: re.Match[str]) -> str:
            for key, value in record.fields.items():
                if _fold(key) == _fold(match[1]):
                    if value is None or value == "":
                        raise InvalidInput(f"{quoted(key)} is empty. Fill it in.")
                    return _in_place(_cell(key, value, record), match)
            known = ", ".join(map(quoted, list(record.fields)[:20]))
            raise InvalidInput(f"there is no column {quoted(match[1])}. The columns are {known}.")

        return _COLUMN.sub(cell, template)

    def _by_clock(self, name: str, text: str) -> str:
        return in_three_parts(name, text, self.clock) if self.clock else text

    def _zeros(self, record: Record, given: dict[str, str]) -> dict[str, str]:
        """An interval with no calls has no handling time, and no staff, to fill in."""
        blank = {_fold(key) for key, value in record.fields.items() if _is_blank(value)}
        zeros = {}
        for name in ZERO_WITHOUT_ARRIVALS:
            if name in given:
                is_left_out = _is_blank(given[name]) or not blank.isdisjoint(
                    map(_fold, _COLUMN.findall(given[name]))
                )
            else:
                is_left_out = name in map(self._option, blank) and RIVALS.get(name) not in given
            if is_left_out and name not in (self.request.find, given.get("find")):
                zeros[name] = "0"
        return zeros

    def _answers(self, record: Record) -> Iterable[Report]:
        if record.error:
            raise InvalidInput(record.error)
        own: dict[str, str] = {}
        lists: dict[str, tuple[str, ...]] = {}
        nested: dict[str, object] = {}
        for key, value in record.fields.items():
            name = self._option(key)
            if name is None or value is None or value == "":
                continue
            if name in own or name in lists or name in nested:
                raise InvalidInput(f"{name} is given twice, once as {quoted(key)}. Remove one.")
            if name in NESTED:
                # A cell of a table holds several, parted by semicolons.
                nested[name] = value.split(";") if isinstance(value, str) and name != "file" else value
            elif name in ("get", "check"):
                lists[name] = tuple(
                    _text(key, item) for item in (value if isinstance(value, list) else [value])
                )
            else:
                is_number = name in QUEUE_OPTIONS and QUEUE_OPTIONS[name].kind in PARSERS
                own[name] = _cell(key, value, record) if is_number else _text(key, value)
        inherited = {n: t for n, t in self.defaults.items() if n not in own and RIVALS.get(n) not in own}
        rate = own.get("arrival_rate") or self._filled(inherited.get("arrival_rate", ""), record)
        if rate and read("arrival_rate", self._by_clock("arrival_rate", rate)) in _NOBODY:
            own |= self._zeros(record, inherited | own)
        settings = {
            name: self._filled(text, record) for name, text in inherited.items() if name not in own
        } | own
        if "model" not in settings:
            raise InvalidInput("the row names no model. Add a model column, or give --model.")
        request = self._request(record, settings, lists)
        for name in self.nested.keys() - nested.keys():
            nested[name] = [self._filled(text, record) for text in self.nested[name]]
        if nested:
            settings = load("parsing.parts:one_each")(settings | nested, request.find)
        if self.clock:
            settings = {name: self._by_clock(name, text) for name, text in settings.items()}
        return answers(find_command(settings.pop("model")), settings, request)

    def _request(
        self, record: Record, settings: dict[str, str], lists: dict[str, tuple[str, ...]]
    ) -> Request:
        base = self.request
        request = base._replace(
            get=base.get + lists.get("get", ()),
            checks=tuple(self._filled(text, record) for text in base.checks) + lists.get("check", ()),
            find=parse_target(settings.pop("find")) if "find" in settings else base.find,
            digits=parse_whole(settings.pop("digits")) if "digits" in settings else base.digits,
            states=parse_whole(settings.pop("states")) if "states" in settings else base.states,
            minimize=settings.pop("minimize", base.minimize and self._filled(base.minimize, record)),
            maximize=settings.pop("maximize", base.maximize and self._filled(base.maximize, record)),
            every=settings.pop("every", base.every and self._filled(base.every, record)),
            margin=self._margin,
            carried=self._day and (self._day.length, self._day.backlog),
        )
        if self.clock:
            request = request._replace(
                get=tuple(self._by_clock("get", text) for text in request.get),
                checks=tuple(self._by_clock("check", text) for text in request.checks),
                minimize=request.minimize and self._by_clock("minimize", request.minimize),
                maximize=request.maximize and self._by_clock("maximize", request.maximize),
                every=request.every and self._by_clock("every", request.every),
            )
        check_request(request)
        return request

    def _learn_from(self, report: Report) -> None:
        if self._day:
            self._day.follow(report)
        queue = report.solution and report.solution.queue
        if report.found and isinstance(queue, Queue) and queue.servers and 1 < queue.load < 1e8:
            self._margin = float(queue.servers - queue.load) / sqrt(queue.load)

    def reports(self, records: Iterable[Record], remark: Callable[[list[Note]], None]) -> Iterator[Report]:
        """A report for each row. What is said of rows that get none goes to `remark`."""
        is_empty = True
        for record in records:
            if label := _total(record.cells):
                text = f"Line {record.line} is skipped: {quoted(label)} sums up the other rows."
                remark([Note("total_skipped", text)])
                continue
            is_empty = False
            self._choose_columns(record)
            try:
                reports = self._answers(record)
            except QueueError as error:
                reports = [Report(self.request, error)]
            for report in reports:
                report.line, report.cells, report.has_free_keys = record.line, record.fields, record.is_json
                report.extra = {key: value for key, value in record.fields.items() if not self._option(key)}
                report.notes[:0] = self._notes(record.fields)
                self._learn_from(report)
                yield report
        if self._day and not is_empty:
            remark([self._day.summary()])
        if is_empty and self.request.checks:
            raise InvalidInput("there are no rows, so the checks were held against nothing. Check the file.")


def _is_blank(value: object) -> bool:
    return kind_of(str(value).strip()) in (Kind.EMPTY, Kind.MISSING)


def _total(cells: Sequence[str]) -> str | None:
    """The label of a spreadsheet's total: a word before the row's first number, or else its first word."""
    words = (cell for cell in cells if kind_of(cell) is Kind.TEXT)
    labels = (*takewhile(lambda cell: kind_of(cell) is not Kind.NUMBER, cells), next(words, ""))
    return next((cell for cell in labels if _TOTAL.fullmatch(name_key(cell))), None)


def _cell(key: str, value: object, record: Record) -> str:
    """A cell as the command line would take it."""
    text = _text(key, value)
    return text if record.is_json else plain_number(text, record.decimal_comma)
