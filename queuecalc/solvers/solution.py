"""A solved queue: any figure, to any number of digits, each computed when it is asked for."""

from collections.abc import Callable
from copy import copy
from decimal import Decimal
from typing import Any, cast

from queuecalc.arithmetic.precision import (
    Budget,
    Figure,
    Value,
    context,
    estimated,
    precision,
    sure_digits,
    target,
    working,
)
from queuecalc.distributions.law import Law
from queuecalc.distributions.spec import as_far_as_known
from queuecalc.errors import BeyondMethod, Note, NumericalFailure, PastLimit, Unavailable
from queuecalc.lazy import cached_property, load
from queuecalc.model.base import Model
from queuecalc.model.measures import INPUTS, Measure
from queuecalc.simulation.intervals import USUAL_EFFORT, Effort
from queuecalc.solvers.evaluate import evaluate, part_of
from queuecalc.solvers.identities import AnySolver
from queuecalc.solvers.methods import SIMULATED, SOLVE, choose, fallback_of

APPROXIMATE_DIGITS = 3


def _without_working(law: Law) -> Law:
    """A copy that has computed nothing yet. What a law keeps may hold functions, which cannot be pickled."""
    bare = copy(law)
    for name in vars(law):
        if isinstance(getattr(type(law), name, None), cached_property):
            delattr(bare, name)
    return bare


class Solution:
    """Raises `Unstable` or `InvalidInput` when made, if the queue has no answer at all."""

    def __init__(self, model: Model, effort: Effort = USUAL_EFFORT) -> None:
        self.queue, self._budget = model.with_laws(lambda law: law.recognised()), Budget()
        self._solvers: dict[tuple[int, int], AnySolver] = {}
        self._memo: dict[str, Any] = {"effort": effort}
        # Whether a measure that the method lacks comes from its fallback, and those that have.
        self.fills_gaps, self._gaps = True, set[Measure]()
        with working(20):
            row = choose(SOLVE, self.queue)
            self._kind, self._fallback_path = load(row.path), fallback_of(row, self.queue)
            self.solver: AnySolver = self._kind(self.queue, self._memo)
            guard = self.solver.guard()
            self._losses = guard, guard and min(guard, self.solver.nearness)
            self._notes = self._budget.run(self._examine)
        self.is_assumed = any(law.is_assumed for law in self.queue.laws.values())
        # The same queue on a cruder reduction of its data, where there is one.
        self._coarser = self.queue.with_laws(lambda law: law.coarser())

    def __reduce__(self) -> tuple[type, tuple[Model]]:
        """A pickle holds the question, and none of the working."""
        return Solution, (self.queue.with_laws(_without_working),)

    @cached_property
    def _twin(self) -> "Solution":
        return Solution(self._coarser)

    def _examine(self) -> list[Note]:
        self.solver.check()
        return self.solver.notes()

    def _current(self) -> AnySolver:
        key = precision(), target()
        if key not in self._solvers:
            self._solvers[key] = self._kind(self.queue, self._memo)
        return self._solvers[key]

    @property
    def has_gaps(self) -> bool:
        """Whether a measure that the method lacks can be simulated."""
        return self._fallback_path.startswith(SIMULATED)

    @cached_property
    def _fallback(self) -> AnySolver:
        solver: AnySolver = load(self._fallback_path)(self.queue, self._memo)
        solver.check()
        return solver

    @cached_property
    def _fallback_notes(self) -> list[Note]:
        return self._fallback.notes()

    def _value(self, solver: AnySolver, measure: Measure) -> Value:
        if not (self._fallback_path and (self.fills_gaps or not self.has_gaps)):
            return evaluate(solver, measure)
        if measure.node:
            terms = [self._value(solver, term) for term in measure.terms]
            return cast(Value, load("expressions.of_values:value_of")(measure.node, terms))
        if measure not in self._gaps:
            try:
                return evaluate(solver, measure)
            except BeyondMethod:
                self._gaps.add(measure)
        value = evaluate(self._fallback, measure)
        self._notes += [note for note in self._fallback_notes if note not in self._notes]
        return value

    def refine(self, measure: Measure, is_for_verdict: bool) -> bool:
        """Put more work into later figures, if that would sharpen this measure; whether it will."""
        is_gap = self._gaps and self.method(measure) == "simulation"
        return (self._fallback if is_gap else self.solver).refine(measure, is_for_verdict)

    def quantity(self, formula: Callable[[AnySolver], Value], digits: int) -> Figure:
        """Anything that a solver can compute. The figure may have no sure digit."""
        figure = self._budget.sure(lambda: formula(self._current()), digits, *self._losses)
        figure = as_far_as_known(figure, self.queue.laws.values(), self._losses[1])
        if self._coarser is not self.queue and self.solver.method == "exact":
            twin = self._twin
            other = twin._budget.sure(lambda: formula(twin._current()), digits, *self._losses)
            if other.value != figure.value:
                rough = context(10)
                moved = rough.abs(context(digits + 20).subtract(other.value, figure.value))
                error = rough.add(rough.add(moved, figure.error), rough.scaleb(rough.abs(figure.value), -13))
                if (agreed := sure_digits(figure.value, error)) < figure.digits:
                    return Figure(
                        figure.value, error, agreed, "the data was reduced to fewer distinct values"
                    )
        return figure

    @property
    def customers(self) -> int:
        """How many the last simulated figure rests on."""
        return int(self._memo.get("customers", 0))

    def notes(self) -> list[Note]:
        """What a reader should know about the method. A solver may add to `memo["notes"]` as it works."""
        return [*self._notes, *self._memo.get("notes", ())]

    def method(self, measure: Measure) -> str:
        """`exact`, `approximation`, `simulation`, or `assumed_shape` where only two moments were given."""
        if measure.subject in INPUTS or measure.found is not None:
            return "exact"
        if measure.node:
            methods = set(map(self.method, measure.terms))
            return next(
                (name for name in ("simulation", "approximation", "assumed_shape") if name in methods),
                "exact",
            )
        if self._gaps and measure in self._gaps:
            return self._fallback.method
        name = measure.subject if measure.kind == "plain" else f"{measure.subject} {measure.kind}"
        if measure.kind == "chance" and not measure.given_wait:
            if measure.subject == "N" and measure.span in ((0, 0), (1, None)):
                name = "p0"
            elif measure.subject == "Wq" and not measure.point:
                name = "p_wait"
        solver = part_of(self.solver, measure.scope)
        if not solver.is_exact(name):
            return "approximation" if self.solver.method == "approximation" else "simulation"
        return "assumed_shape" if self.is_assumed and not solver.is_shape_free(name) else "exact"

    def bounds(self, measure: Measure, digits: int) -> Figure:
        """A measure and its error, which may be too wide for any digit."""
        try:
            figure = self.quantity(lambda solver: self._value(solver, measure), digits)
        except (Unavailable, PastLimit, NumericalFailure) as error:
            raise type(error)(f"{measure.key} is not available: {error}") from None
        if self.method(measure) == "simulation":
            figure = estimated(figure.value, figure.error)
            return figure._replace(digits=min(digits, figure.digits))
        return figure

    def figure(self, measure: Measure, digits: int) -> Figure:
        """A measure, with at least one digit."""
        figure = self.bounds(measure, digits)
        is_vague = self.method(measure) == "simulation" or figure.digits < min(digits, 6)
        if is_vague and self.refine(measure, is_for_verdict=False):
            figure = self.bounds(measure, digits)
        is_rough = (self.solver.method != "exact" or self._gaps) and self.method(measure) == "approximation"
        if is_rough and figure.error.is_finite():
            return figure._replace(digits=min(digits, APPROXIMATE_DIGITS), reason="")
        if figure.digits == 0:
            bound = context(2).fma(2, figure.error, figure.value.copy_abs())
            size = f" It is below {bound:e}." if bound < Decimal("0.01") else ""
            raise NumericalFailure(f"no digit of {measure.key} is sure: {figure.reason}.{size}")
        return figure
