"""Trying values of one option against the checks."""

from decimal import Decimal
from fractions import Fraction
from functools import partial
from typing import NamedTuple

from queuecalc.arithmetic.precision import Figure, context, dec
from queuecalc.arithmetic.quantities import SECONDS, Quantity
from queuecalc.arithmetic.text import brief
from queuecalc.errors import (
    InvalidInput,
    NoAnswer,
    Note,
    NumericalFailure,
    QueueError,
    Unavailable,
    Unstable,
    quoted,
)
from queuecalc.lazy import cached_property, load
from queuecalc.model.base import Model
from queuecalc.model.commands import Command
from queuecalc.model.features import (
    CAPACITY,
    CLASSES,
    GROUPS,
    LOG,
    NETWORK,
    NO_ARRIVALS,
    PATIENCE,
    SETUP,
    VACATION,
)
from queuecalc.model.measures import plain
from queuecalc.parsing.measures import Check
from queuecalc.parsing.options import TOTAL_RATE, Setting, as_setting, option_dimension
from queuecalc.parsing.scenario import Scenario, Settings
from queuecalc.parsing.specs import EXPRESSION_SPECS, spec_name
from queuecalc.parsing.units import MixedUnits
from queuecalc.planning.checks import distance, judge, settle
from queuecalc.planning.report import Request, Verdict
from queuecalc.solvers.methods import SIMULATE, choose
from queuecalc.solvers.solution import Solution

_FEW_DIGITS = 6
_UNKNOWN = Figure(Decimal(0), Decimal("Infinity"), 0)
Verdicts = list[Verdict] | None  # None where there is no steady state, or a check names a missing measure


def wants_less(check: Check) -> bool:
    """Whether it holds a time or a count down, as both `Wq < 1` and `P(Wq<1) > 90%` do."""
    measure = check.measure
    return ("<" in check.limits[0][0]) != ("<" in measure.relation or measure.kind == "service_level")


def wants_short_stays(check: Check) -> bool:
    """Whether it is a check that no queue can meet better than by the service time alone."""
    return check.measure.subject == "W" and wants_less(check) and not check.measure.given_wait


def _mentions_servers(setting: Setting) -> bool:
    """Whether it is a law whose expression has m in it."""
    is_expression = isinstance(setting, str) and spec_name(setting) in EXPRESSION_SPECS
    return is_expression and "m" in load("expressions.parser:names_in")(setting)


def _varied(settings: Settings, target: str) -> str:
    """The option to vary. Where the streams all have their own rates, `arrival_rate` is their sum."""

    def has(name: str, *options: str) -> bool:
        return any(
            f"{name}.{option}" in settings for option in ("arrival_rate", "interarrival_time", *options)
        )

    classes, stations = (str(settings.get(kind, "")).split() for kind in ("class", "station"))
    is_sum = all(has(name, "population") for name in classes) if classes else any(map(has, stations))
    return TOTAL_RATE if target == "arrival_rate" and is_sum else target


class Found(NamedTuple):
    """The value, and the queue there."""

    figure: Figure
    scenario: Scenario
    solution: Solution
    notes: list[Note]


class Search:
    """Solves and judges each value once.

    Checks go by their index. A `meaner` value is one that gives less: fewer servers, say, or more load. The
    `pushing` checks are those that fail at the meanest.
    """

    def __init__(self, command: Command, settings: Settings, request: Request, target: str) -> None:
        self.command, self.settings, self.request, self.digits = command, settings, request, request.digits
        # `target` is the option without the class or station that it belongs to.
        self.owner, _, self.target = target.rpartition(".")
        self.varied, whose = _varied(settings, target), f" of {self.owner}" * bool(self.owner)
        self.words = self.target.replace("_", " ") + whose
        self.noun = "number of " * (self.target == "servers") + self.words
        self.solved: dict[int | Fraction, tuple[Scenario, Solution | None]] = {}
        self.judged: dict[int | Fraction, Verdicts] = {}
        self.unavailable: Unavailable | None = None
        self.in_seconds: Fraction | None = None
        self.dimension = option_dimension(target)
        # In a loss system the capacity is not given, and moves with the servers.
        self.is_capacity_given = "capacity" in settings or "capacity" in command.fixed
        # --rho fixes the load per server, so each server brings more load.
        self.load_grows = "rho" in settings and target == "servers"
        self.laws_move = target == "servers" and any(map(_mentions_servers, settings.values()))
        self.sample = self._first_scenario()
        is_fraction = target == "servers" and "fractional" in self.sample.values
        # It takes any value, not only whole ones.
        self.is_real = bool(self.dimension) or (is_fraction and NO_ARRIVALS not in self.sample.queue.features)
        # In a replay, one who is let in may keep out several later ones; and --rho moves every arrival.
        features = self.sample.queue.features
        self.may_turn_back = LOG in features and (CAPACITY in features or self.load_grows)
        checks = request.parsed_checks(self.sample.clock)
        # The two sides of `==` pull opposite ways, so each counts as a check of its own.
        self.checks = [
            Check(check.text, check.measure, (limit,)) for check in checks for limit in check.limits
        ]

    def describe(self, value: int | Fraction) -> Scenario:
        scale = (self.in_seconds or Fraction(1)) ** self.dimension
        setting = as_setting(self.varied, Quantity(value * scale, self.in_seconds is not None), "")
        return self.request.scenario(self.command, {**self.settings, self.varied: setting})

    def _first_scenario(self) -> Scenario:
        """Any valid scenario. It shows whether the rate searched for needs a unit, and which."""
        if not self.dimension:
            return self.describe(
                1 if self.target == "servers" or NETWORK in self.command.declares else 10**30
            )
        try:
            scenario = self.describe(1)
        except InvalidInput as fault:
            self.in_seconds = Fraction(1)
            try:
                scenario = self.describe(1)
            except MixedUnits:
                if isinstance(fault, MixedUnits):
                    raise
                # The unit was not what was wrong.
                raise fault from None
        self.in_seconds = SECONDS[scenario.clock.unit] if scenario.clock.unit else None
        return scenario

    @cached_property
    def pair(self) -> tuple[Model, Model]:
        """The model at the values 1 and 2, which show what the option moves."""
        return self.describe(1).queue, self.describe(2).queue

    @cached_property
    def edge(self) -> Fraction | None:
        """The value at which the steady state is lost, if there is one.

        Each load is linear in an arrival rate, and in the inverse of a service rate or of the servers.
        """
        power, edges = 1 if self.target == "arrival_rate" else -1, []
        for place, (one, two) in enumerate(zip(*(model.loads() for model in self.pair), strict=True)):
            slope = (two - one) / (Fraction(2) ** power - 1)
            if (rest := one - slope) >= 1 and "rho" not in self.settings:
                names = [s.name for s in getattr(self.sample.queue, "stations", ()) if s.servers]
                raise Unstable(
                    f"{names[place] if names else 'the queue'} is overloaded whatever the {self.noun}: its "
                    f"load per server is at least {brief(rest)}, and a steady state needs it below 1. "
                    "Give it more servers, or less work."
                )
            edges += [(1 - rest) / slope] if slope > 0 else []
        return min(edges) ** power if edges else None

    @property
    def is_simulated(self) -> bool:
        """Whether a value has cost a simulation of events, which takes seconds."""
        is_used = any(v.method == "simulation" for verdicts in self.judged.values() for v in verdicts or ())
        return is_used and LOG not in self.sample.queue.features

    def needs_simulation(self, value: Fraction) -> bool:
        """Whether the checks are simulated at this value. Where they cannot be, they are not tried."""
        solution = None if LOG in self.sample.queue.features else self.solution(value)
        if solution and (solution.has_gaps or solution.solver.method == "simulation"):
            self.verdicts(value)
        return self.is_simulated

    def solution(self, value: int | Fraction) -> Solution | None:
        if value not in self.solved:
            scenario = self.describe(value)
            try:
                self.solved[value] = scenario, Solution(scenario.queue, self.request.effort)
            except Unstable:
                self.solved[value] = scenario, None
        return self.solved[value][1]

    def verdicts(self, value: int | Fraction) -> Verdicts:
        if value not in self.judged:
            solution, self.judged[value] = self.solution(value), None
            try:
                self.judged[value] = (
                    [self._judge(solution, check) for check in self.checks] if solution else None
                )
            except Unavailable as error:
                self.unavailable = error
        return self.judged[value]

    def _judge(self, solution: Solution, check: Check) -> Verdict:
        """With --simulate, a count is settled by it. A rate has no end of values too close to call."""
        request, queue, is_rate = self.request, solution.queue, self.is_real
        # At a point in time, few digits can be had in floats, and most counts are far from the bound.
        if queue.at is not None and not is_rate and self.digits > _FEW_DIGITS:
            figure = solution.bounds(check.measure, _FEW_DIGITS)
            if distance(figure, check.limits[0][1], _FEW_DIGITS).copy_abs() > 10 * figure.error:
                return judge(solution, check, _FEW_DIGITS)
        try:
            verdict = judge(solution, check, self.digits)
        except NumericalFailure:
            # A search passes through loads at which no run would settle.
            if solution.method(check.measure) != "simulation" or LOG in queue.features:
                raise
            return Verdict(check, _UNKNOWN, None, "simulation")
        is_open = verdict.ok is None and verdict.method == "approximation"
        if not (is_open and request.simulate) or is_rate:
            return verdict
        simulate = partial(load(choose(SIMULATE, queue).path), queue, seed=request.seed)
        return settle(verdict, simulate, simulate([check.measure], request.customers).customers)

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

    def is_ample(self, value: int, share: Decimal) -> bool:
        """Whether less than this share of customers meet the limit on the servers, or on the room."""
        if (solution := self.solution(value)) is None:
            return False
        # Lq is as small as p_wait there, and no method leaves it to a simulation.
        name = "Lq" if solution.has_gaps or self.owner else "p_wait"
        full = plain("p_block" if solution.queue.capacity == value else name)
        return solution.bounds(full.within(self.owner) if self.owner else full, 3).value < share

    def may_dip(self, check: Check) -> bool:
        """Whether a check's measure may fall and then rise, as a mean over a changing mix of classes does."""
        measure, queue = check.measure, self.sample.queue
        if measure.kind in ("pdf", "expression") or measure.relation == "=":
            return True
        is_load = self.target in ("arrival_rate", "population") and self.varied != TOTAL_RATE
        is_mixed = len(queue.class_names) > 1 and set(measure.scope).isdisjoint(queue.class_names)
        return is_load and (is_mixed or SETUP in queue.features)

    def closest(self, index: int) -> int | Fraction:
        """Of the values tried, the first at which a check came nearest to holding."""
        return min(self.judged, key=lambda value: context(9).plus(self.violation(value, [index])))

    def shown(self, verdict: Verdict) -> str:
        """A check's measure, with its unit."""
        text = self.sample.queue.said(verdict.figure.value, verdict.check.measure.dimension)
        return "unknown" if verdict.figure is _UNKNOWN else text

    def no_answer(
        self, value: int | Fraction, index: int, scope: str = "", mend: str = "", is_best: bool = False
    ) -> QueueError:
        """Why no value will do; or, where the method is too coarse to know that, that it cannot tell."""
        verdicts, check = self.verdicts(value), self.checks[index]
        if verdicts:
            state = f"{check.measure.key} is {self.shown(verdicts[index])}"
        else:
            state = "there is no such measure" if self.solution(value) else "there is no steady state"
        tried = self.sample.queue.said(value, self.dimension, 9)
        state = f"at {self.words} = {tried}, {state}" + ", and it gets no nearer" * is_best
        if verdicts and verdicts[index].ok is None and not mend:
            return NumericalFailure(
                f"the method cannot tell whether any {self.words} makes {quoted(check.text)} hold{scope}: "
                f"{state}, too near the bound. Move the bound."
            )
        is_alone = not self.sample.queue.features & {CLASSES, GROUPS, SETUP, VACATION, PATIENCE}
        if self.may_dip(check):
            mend = (
                "That assumes that the measure only rises or only falls, which this one may not: try a sweep."
            )
        elif (
            self.target == "arrival_rate"
            and wants_short_stays(check)
            and is_alone
            and not (scope or self.owner)
        ):
            mend = "With nobody waiting, that is the service time alone. Relax the check."
        return NoAnswer(
            f"no value of {self.words} makes {quoted(check.text)} hold{scope}: {state}. "
            + (mend or "Relax the check, or change another option.")
        )

    def _simulation_remark(self, value: int | Fraction, meaner: int | Fraction) -> str:
        failing = [x for x in self.judged if (x - value) * (meaner - value) > 0 and self.is_surely_failing(x)]
        nearest = min(failing, key=lambda x: abs(Fraction(x) - value), default=None)
        end = f", and fail at {self.sample.queue.said(nearest, self.dimension)}" if nearest else ""
        return (
            f"By simulation, the checks hold at the value found{end}. A longer run, with --customers, "
            "may show that they hold a little further."
        )

    def found_count(self, value: int, pushing: list[int], meaner: int | None) -> Found:
        """As `found`, for a whole number, which has all its digits."""
        return self.found(value, max(self.digits, len(str(value))), pushing, meaner)

    def found(
        self, value: int | Fraction, digits: int, pushing: list[int], meaner: int | Fraction | None
    ) -> Found:
        """The answer at the first value that satisfies the `pushing` checks, if the others hold there."""
        for index in self.failing(value):
            others = {quoted(self.checks[i].text) for i in pushing} - {quoted(self.checks[index].text)}
            raise self.no_answer(
                value, index, f" together with {' and '.join(sorted(others))}" if others else ""
            )
        scenario, solution = self.solved[value]
        assert solution is not None
        notes = []
        if self.varied == TOTAL_RATE:
            remark = "The arrival rate found is the sum of those given, which are all scaled alike."
            notes.append(Note("find_scaled", remark))
        if meaner is not None and self.is_simulated and (self.is_real or not self.is_surely_failing(meaner)):
            notes.append(Note("find_undecided", self._simulation_remark(value, meaner)))
        elif meaner is not None and not self.is_surely_failing(meaner):
            remark = "The checks surely hold at the value found; at the next one the method cannot tell."
            notes.append(Note("find_undecided", remark))
        if self.may_turn_back:
            remark = (
                f"The checks hold at the {self.words} found, and not at the next. With -K or --rho, "
                "a replay's verdicts may change more than once, so they might hold further on: try a sweep."
            )
            notes.append(Note("find_assumed", remark))
        return Found(
            Figure(dec(value), Decimal(0), digits, "the checks are not sharper"), scenario, solution, notes
        )
