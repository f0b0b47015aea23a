"""The bound of a check on an expression, which must not let the check pass by accident."""

from contextlib import suppress
from fractions import Fraction
from itertools import product

from queuecalc.arithmetic.precision import working
from queuecalc.arithmetic.quantities import parse_number, parse_rate, parse_time
from queuecalc.arithmetic.values import midpoint
from queuecalc.errors import InvalidInput, Unavailable, quoted
from queuecalc.expressions.of_values import value_of
from queuecalc.expressions.tree import run
from queuecalc.model.measures import Measure
from queuecalc.parsing.units import Clock

# A plain number may stand for a quantity of any kind, and a sum of unlike kinds is of none.
_ANY, _MIXED = "any", "mixed"
Power = int | str
_MOST_SHARES = 6


def _power_of_time(measure: Measure) -> Power:
    if measure.node is None:
        return measure.dimension
    terms = iter(measure.terms)

    def apply(operation: str, *powers: Power) -> Power:
        known = [power for power in powers if power != _ANY]
        if len(set(known)) < 2 and operation in ("+", "-", "neg", "abs", "min", "max", "floor", "ceil"):
            return known[0] if known else _ANY
        if operation in ("*", "/") and _MIXED not in known:
            a, b = (power if isinstance(power, int) else 0 for power in powers)
            return a + b if operation == "*" else a - b
        return _MIXED

    return run(measure.node, lambda kind, _: _power_of_time(next(terms)) if kind == "x" else _ANY, apply)


def _is_share(measure: Measure) -> bool:
    """Whether it is made of shares, and stays from 0 to 1 at their ends and at their middles."""
    if measure.node is None:
        return measure.is_share
    if not 0 < len(measure.terms) <= _MOST_SHARES or not all(map(_is_share, measure.terms)):
        return False
    corners = product([Fraction(k, 2) for k in range(3)], repeat=len(measure.terms))
    with suppress(Unavailable), working(20):
        return all(0 <= midpoint(value_of(measure.node, list(corner))) <= 1 for corner in corners)
    return False


def of_expression(text: str, measure: Measure, clock: Clock | None) -> Fraction:
    """A bare number is in the output's unit, as the terms are. One with a unit must be of the right kind."""
    power = _power_of_time(measure)
    if text.rstrip()[-1:].isalpha():
        is_rate = "/" in text or text.rstrip().endswith(("rps", "rpm"))
        dimension = -1 if is_rate else 1
        if isinstance(power, int) and power != dimension:
            raise InvalidInput(
                f"{quoted(measure.key)} is not a {'rate' if is_rate else 'time'}. Leave out the unit."
            )
        quantity = (parse_rate if is_rate else parse_time)(text)
        return clock.convert(quantity, dimension, "the bound") if clock else quantity.value
    bound = parse_number(text)
    if clock and clock.bare not in (None, clock.unit) and power in (1, -1) and bound:
        raise InvalidInput(f"the bound may be in {clock.bare} or in {clock.unit}. Give it a unit.")
    if bound > 1 and _is_share(measure):
        raise InvalidInput(
            f"{quoted(measure.key)} is a share, at most 1, so this bound decides nothing. Add a %."
        )
    return bound
