"""The least servers, capacity or service rate, or the greatest arrival rate, at which every check holds.

Each check is taken to change its verdict at most once. Those that fail at the meanest value push the
answer up; the first value that satisfies them is the answer if the other checks still hold there, and
otherwise there is none. That settles checks that pull opposite ways in one search.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from queuecalc.errors import (
    InvalidInput,
    NoAnswer,
    Note,
    NumericalFailure,
    PastLimit,
    Unavailable,
    Unstable,
    did_you_mean,
    quoted,
)
from queuecalc.numerics.precision import Figure, working
from queuecalc.numerics.real import dec
from queuecalc.numerics.roots import falling_root, first_true
from queuecalc.numerics.text import brief
from queuecalc.parsing.measures import Check, parse_check
from queuecalc.parsing.models import Model, fitting_command
from queuecalc.parsing.numbers import SECONDS, Quantity
from queuecalc.parsing.options import RIVALS, Setting, flag
from queuecalc.parsing.scenario import Scenario, Settings, describe
from queuecalc.planning.checks import distance, judge
from queuecalc.report import Request, Verdict
from queuecalc.solvers.choice import MAX_GENERAL_CAPACITY, MAX_GENERAL_SERVERS, MAX_MARKOV_SIZE
from queuecalc.solvers.solution import APPROXIMATE_DIGITS, Solution

TARGETS = ("servers", "capacity", "service_rate", "arrival_rate")
Verdicts = list[Verdict] | None  # None where there is no steady state, or no such measure


class Found(NamedTuple):
    """The value, and the queue there."""

    figure: Figure
    scenario: Scenario
    solution: Solution
    notes: list[Note]


def parse_target(text: str) -> str:
    """The option that --find names."""
    name = text.strip().lower().replace("-", "_")
    if name not in TARGETS:
        names = [target.replace("_", "-") for target in TARGETS]
        raise InvalidInput(f"--find takes {', '.join(names)}; not {quoted(text)}.{did_you_mean(text, names)}")
    return name


def _check_target(model: Model, given: Settings, target: str) -> None:
    """Refuse a search for something that is already fixed."""
    if target in model.fixed:
        raise InvalidInput(f"{model.name} fixes the {target} here. {fitting_command(model, target, given)}")
    for name in (target, RIVALS.get(target)):
        if name in given:
            raise InvalidInput(f"--find looks for {flag(target)}, so leave out {flag(name or '')}.")


class _Search:
    def __init__(self, model: Model, settings: Settings, request: Request, target: str) -> None:
        self.model, self.settings, self.target, self.digits = model, settings, target, request.digits
        self.words = target.replace("_", " ")
        self.solved: dict[int | Fraction, tuple[Scenario, Solution | None]] = {}
        self.judged: dict[int | Fraction, Verdicts] = {}
        self.unavailable: Unavailable | None = None
        self.in_seconds: Fraction | None = None
        self.sample = self._first_scenario()
        checks = [parse_check(text, self.sample.clock) for text in request.checks]
        # The two sides of `==` pull opposite ways, so each counts as a check of its own.
        self.checks = [
            Check(check.text, check.measure, (limit,)) for check in checks for limit in check.limits
        ]

    def _describe(self, value: int | Fraction) -> Scenario:
        setting: Setting = int(value)
        if self.target.endswith("rate"):
            setting = Quantity(value / (self.in_seconds or Fraction(1)), self.in_seconds is not None)
        return describe(self.model, {**self.settings, self.target: setting})

    def _first_scenario(self) -> Scenario:
        """Any valid scenario. It shows whether the rate searched for needs a unit, and which."""
        if not self.target.endswith("rate"):
            return self._describe(1 if self.target == "servers" else 10**30)
        try:
            scenario = self._describe(1)
        except InvalidInput:
            self.in_seconds = Fraction(1)
            scenario = self._describe(1)
        self.in_seconds = SECONDS[scenario.clock.unit] if scenario.clock.unit else None
        return scenario

    def solution(self, value: int | Fraction) -> Solution | None:
        if value not in self.solved:
            scenario = self._describe(value)
            try:
                self.solved[value] = scenario, Solution(scenario.queue)
            except Unstable:
                self.solved[value] = scenario, None
        return self.solved[value][1]

    def verdicts(self, value: int | Fraction) -> Verdicts:
        if value not in self.judged:
            solution, self.judged[value] = self.solution(value), None
            try:
                self.judged[value] = (
                    None
                    if solution is None
                    else [judge(solution, check, self.digits) for check in self.checks]
                )
            except Unavailable as error:
                self.unavailable = error
        return self.judged[value]

    def failing(self, value: int | Fraction, among: list[int] | None = None) -> list[int]:
        verdicts = self.verdicts(value)
        return [i for i in among or range(len(self.checks)) if not verdicts or verdicts[i].ok is not True]

    def is_surely_failing(self, value: int | Fraction) -> bool:
        verdicts = self.verdicts(value)
        return not verdicts or any(verdict.ok is False for verdict in verdicts)

    def violation(self, value: int | Fraction, among: list[int]) -> Decimal:
        """How far the worst of these checks is from surely holding, relative to its bound."""
        verdicts = self.verdicts(value)
        if not verdicts:
            return Decimal("Infinity")
        gaps = []
        for check, figure, _, _ in (verdicts[i] for i in among):
            relation, bound = check.limits[0]
            gap = distance(figure, bound, self.digits) * (1 if "<" in relation else -1)
            size = abs(dec(bound)) + abs(figure.value)
            gaps.append(
                gap
                if gap.is_infinite()
                else (gap + figure.error * (figure.digits < self.digits)) / (size or 1)
            )
        return max(gaps)

    def no_answer(self, value: int | Fraction, index: int, context: str) -> NoAnswer:
        verdicts, check = self.verdicts(value), self.checks[index]
        state = (
            f"{check.measure.key} is {brief(verdicts[index].figure.value)}"
            if verdicts
            else "there is no steady state"
        )
        return NoAnswer(
            f"no value of {self.words} makes {quoted(check.text)} hold{context}: at {self.words} = "
            f"{brief(value, 9)}, {state}. Relax the check, or change another option."
        )

    def found(
        self, value: int | Fraction, digits: int, pushing: list[int], meaner: int | Fraction | None
    ) -> Found:
        for index in self.failing(value):
            others = " and ".join(dict.fromkeys(quoted(self.checks[i].text) for i in pushing))
            raise self.no_answer(value, index, f" together with {others}")
        scenario, solution = self.solved[value]
        assert solution is not None
        notes = []
        if meaner is not None and not self.is_surely_failing(meaner):
            remark = "The checks surely hold at the value found; at the next one the method cannot tell."
            notes.append(Note("find_undecided", remark))
        return Found(
            Figure(dec(value), Decimal(0), digits, "the checks are not sharper"), scenario, solution, notes
        )

    def count(self) -> Found:
        queue = self.sample.queue
        is_markov = queue.family in ("markov", "bd")
        if self.target == "capacity":
            least = anchor = queue.servers or 1
            most, step = MAX_MARKOV_SIZE if is_markov else MAX_GENERAL_CAPACITY, 1
        else:
            most = MAX_MARKOV_SIZE if is_markov else MAX_GENERAL_SERVERS
            most = queue.capacity if queue.capacity and "capacity" in self.settings else most
            anchor = min(
                most,
                math.ceil(queue.load * (queue.population or 1) / (1 + queue.load * bool(queue.population))),
            )
            step = math.isqrt(anchor)
            least = first_true(
                lambda m: self.solution(m) is not None, anchor if queue.needs_spare_capacity else 1, most
            )
        if not self.verdicts(least) and least < most and self.unavailable:
            least += 1
            if not self.verdicts(least):
                raise self.unavailable
        pushing, value = self.failing(least), least
        if pushing:
            low, high = self._bracket(least, max(least, anchor), step, most, pushing)
            while low + 1 < high:
                middle = (low + high) // 2
                low, high = (middle, high) if self.failing(middle, pushing) else (low, middle)
            value = high
        return self.found(
            value, max(self.digits, len(str(value))), pushing, value - 1 if value > least else None
        )

    def _bracket(self, low: int, high: int, step: int, most: int, pushing: list[int]) -> tuple[int, int]:
        """A failing value and a holding one. It gives up when, far out, a check has stopped coming closer."""
        far = high + 100 * step
        while failing := self.failing(high, pushing):
            if high >= most:
                raise self.no_answer(high, failing[0], f" up to the limit of {most:,}")
            for index in failing:
                if high > far and not self._comes_closer(low, high, index):
                    raise self.no_answer(high, index, "")
            low, high, step = high, min(high + step, most), 2 * step
        return low, high

    def _comes_closer(self, before: int, after: int, index: int) -> bool:
        old, new = self.verdicts(before), self.verdicts(after)
        if not old or not new or not new[index].figure.value.is_finite():
            return False
        was, now = old[index].figure, new[index].figure
        gain = (was.value - now.value) * (1 if "<" in self.checks[index].limits[0][0] else -1)
        return gain > abs(now.value).scaleb(-self.digits - 4)

    def rate(self) -> Found:
        queue, m = self.sample.queue, self.sample.queue.servers or 1
        rises = self.target == "service_rate"
        edge = queue.arrival_rate / m if rises else m * queue.service_rate

        def at(ease: Decimal) -> Fraction:
            """The rate for an ease from 0 (the meanest value) to infinity."""
            factor = Fraction(ease) + queue.needs_spare_capacity
            return Fraction(dec(edge * factor if rises else edge / factor))

        for low in map(Decimal, ("1e-3", "1e-9", "1e-30")):
            if pushing := self.failing(at(low)):
                break
        else:
            if not queue.needs_spare_capacity:
                raise NoAnswer(f"the checks hold at every {self.words}, so there is no limit to find.")
            return self._on_grid(dec(edge), rises, [])
        if self.unavailable:
            raise self.unavailable
        for high in map(Decimal, ("0.1", "1", "10", "1e3", "1e6", "1e12", "1e25", "1e50", "1e100")):
            try:
                if not (failing := self.failing(at(high), pushing)):
                    break
            except PastLimit:
                raise self.no_answer(at(low), pushing[0], "") from None
            low = high
        else:
            raise self.no_answer(at(low), failing[0], "")
        guess = (low * high).sqrt()
        coarse = any(v.figure.digits < self.digits for v in self.verdicts(at(high)) or ())
        tolerance = Decimal(1).scaleb(-min(self.digits, 10 if coarse else self.digits) - 2)
        with suppress(NumericalFailure):
            guess = falling_root(
                lambda ease: self._signed(at(ease), pushing), guess, high=high, tolerance=tolerance
            )
        return self._on_grid(dec(at(guess)), rises, pushing)

    def _signed(self, value: Fraction, pushing: list[int]) -> Decimal:
        """The violation, made to stay off 0 where a stepped measure sits on its bound."""
        return self.violation(value, pushing) or Decimal(1 if self.failing(value, pushing) else -1)

    def _on_grid(self, guess: Decimal, rises: bool, pushing: list[int]) -> Found:
        """The first holding value among those with the digits asked, or with as many as the checks decide."""
        digits, known = self.digits, [verdicts for verdicts in self.judged.values() if verdicts][-1]
        is_rough = any(verdict.method == "approximation" for verdict in known)
        digits = min(
            digits, APPROXIMATE_DIGITS if is_rough else 1 + min(max(v.figure.digits, 1) for v in known)
        )
        while True:
            value_of, start = _grid(guess, digits, rises)

            def holds(i: int, value_of: Callable[[int], Fraction] = value_of) -> bool:
                return bool(self.verdicts(value_of(i))) and not (
                    pushing and self.failing(value_of(i), pushing)
                )

            if holds(start):
                index = start + 1 - first_true(lambda back, start=start: not holds(start - back), 1)  # type: ignore[misc]
            else:
                index = first_true(holds, start + 1)
            if is_rough or digits == 1 or self.is_surely_failing(value_of(index - 1)):
                return self.found(value_of(index), digits, pushing, value_of(index - 1))
            digits -= 1


def _grid(near: Decimal, digits: int, rises: bool) -> tuple[Callable[[int], Fraction], int]:
    """Numbers of so many digits, numbered from the mean side to the generous one, and the one near `near`."""
    first, sign = 10 ** (digits - 1), 1 if rises else -1

    def value_of(index: int) -> Fraction:
        decade, offset = divmod(sign * index, 9 * first)
        if abs(decade) > 1100:
            raise NoAnswer("the search for the rate ran past 1e±1000. Relax the checks.")
        return Fraction(first + offset, first) * Fraction(10) ** int(decade)

    decade = near.adjusted()
    return value_of, sign * (9 * first * decade + int(near.scaleb(digits - 1 - decade)) - first)


def find(model: Model, settings: Settings, request: Request) -> Found:
    """The answer to --find."""
    assert request.find is not None
    _check_target(model, settings, request.find)
    with working(request.digits + 45):
        search = _Search(model, settings, request, request.find)
        return search.rate() if request.find.endswith("rate") else search.count()
