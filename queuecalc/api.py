"""The Python API: describe a queue, then ask for measures."""

import operator
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from queuecalc.arithmetic.floats import np
from queuecalc.arithmetic.precision import Figure
from queuecalc.arithmetic.text import numeral
from queuecalc.errors import InvalidInput, Note, did_you_mean, quoted
from queuecalc.lazy import load
from queuecalc.model.features import LOG
from queuecalc.parsing.commands import find_command
from queuecalc.parsing.measures import parse_measure
from queuecalc.parsing.options import NESTED, PLURALS, QUEUE_OPTIONS, UNIT_OPTIONS
from queuecalc.parsing.scenario import Scenario, describe
from queuecalc.parsing.specs import forget_files
from queuecalc.planning.answer import check_request, default_results, second_opinion
from queuecalc.planning.report import Request
from queuecalc.solvers.solution import Solution


class Answer(NamedTuple):
    """A value, rounded to its `digits` sure digits, and its `method` as JSON names it."""

    value: Decimal
    digits: int
    method: str

    def __float__(self) -> float:
        return float(self.value)


def _answer(figure: Figure, method: str) -> Answer:
    return Answer(Decimal(numeral(figure.value, figure.digits)), figure.digits, method)


def _checked(digits: int) -> int:
    try:
        digits = operator.index(digits)
    except TypeError:
        raise InvalidInput(f"digits must be a whole number, not {quoted(str(digits))}.") from None
    check_request(Request(digits))
    return digits


@contextmanager
def _whatever_numpy_is_set_to() -> Iterator[None]:
    """The methods in floats let values underflow, and look for trouble themselves."""
    with np.errstate(all="ignore") if "numpy" in sys.modules else nullcontext():
        yield


class Solved:
    """A queue that has an answer. Made by `solve`; each measure is computed when asked for."""

    def __init__(self, scenario: Scenario) -> None:
        self._clock, self._solution = scenario.clock, Solution(scenario.queue)
        self._replay = scenario if LOG in scenario.queue.features else None
        self.unit: str | None = scenario.clock.unit
        self.notes: list[Note] = [*scenario.notes, *self._solution.notes()]
        self.notes += second_opinion(scenario, self._solution, [], Request(is_alone=True))

    @_whatever_numpy_is_set_to()
    def get(self, measure: str, digits: int = 15) -> Answer:
        """One measure, named as for --get."""
        digits = _checked(digits)
        parsed = parse_measure(measure, self._clock)
        figure = self._solution.figure(parsed, digits)
        self.notes += [note for note in self._solution.notes() if note not in self.notes]
        return _answer(figure, self._solution.method(parsed))

    @_whatever_numpy_is_set_to()
    def measures(self, digits: int = 15) -> dict[str, Answer]:
        """The measures of the default report. Any that are left out are named in `notes`."""
        digits, notes = _checked(digits), list[Note]()
        results = default_results(self._solution, Request(digits), notes)
        self.notes += [note for note in notes if note not in self.notes]
        return {measure.key: _answer(figure, method) for measure, figure, method in results}

    def every(self, length: str | int | float | Fraction | Decimal) -> "list[Solved]":
        """A replay in each window of this length, as for --every."""
        if self._replay is None:
            raise InvalidInput("only a log has windows. Use replay.")
        return list(map(Solved, load("planning.windows:cut")(self._replay, str(length))))


@_whatever_numpy_is_set_to()
def solve(
    model: str,
    **options: str | int | float | Fraction | Decimal | Sequence[str] | Mapping[str, object] | None,
) -> Solved:
    """A queue, by its command and the long names of its options. A float means the decimal it prints as.

    >>> solve("gm1", arrival="hypoexp:1,2", service_rate=1).get("sigma", digits=20).value
    Decimal('0.5857864376269049512')
    """
    known = {*QUEUE_OPTIONS, *UNIT_OPTIONS, *PLURALS}
    for other, name in (("agents", "servers"), ("aht", "service_time")):
        if other in options and name not in options:
            options[name] = options.pop(other)
    for name in options.keys() - known:
        raise InvalidInput(f"there is no option {name}.{did_you_mean(name, known)}")
    given = {name: value for name, value in options.items() if value is not None}
    if NESTED.isdisjoint(given):
        settings = {name: str(value) for name, value in given.items()}
    else:
        settings = load("parsing.parts:one_each")(given)
    forget_files(settings.values())
    return Solved(describe(find_command(model), settings))
