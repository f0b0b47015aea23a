"""The rule on units: what a bare number means, and the unit of the output."""

from fractions import Fraction
from typing import NamedTuple

from queuecalc.arithmetic.quantities import SECONDS, Quantity, parse_unit
from queuecalc.errors import InvalidInput


class MixedUnits(InvalidInput):
    """Some times and rates have a unit, and some have none."""


class Clock(NamedTuple):
    """`bare` is the unit of bare numbers, if declared; `unit` that of the output, if there is one."""

    bare: str | None = None
    unit: str | None = None
    is_chosen: bool = False

    @classmethod
    def of(cls, bare: str | None, output: str | None, given: dict[str, bool]) -> "Clock":
        """The clock for --unit and --output-unit. `given` says, by name, which inputs carry a unit."""
        if bare is not None:
            return cls(parse_unit(bare), parse_unit(output or bare), True)
        if any(given.values()):
            if not all(given.values()):
                raise _mixed(*(next(name for name in given if given[name] is has) for has in (False, True)))
            return cls(None, parse_unit(output or "s"), output is not None)
        if output is not None:
            raise InvalidInput("--output-unit needs to know the unit of the input. Add --unit.")
        return cls()

    def convert(self, quantity: Quantity, dimension: int, name: str) -> Fraction:
        """A time (dimension 1) or a rate (−1), in the unit of the output."""
        value, has_unit = quantity
        if not dimension:
            return value
        if self.unit is None:
            if has_unit and value:
                raise _mixed("the queue", name)
            return value
        if not has_unit and self.bare is None and value:
            raise _mixed(name, "the queue")
        source = SECONDS["s" if has_unit else self.bare or "s"]
        return value * (source / SECONDS[self.unit]) ** dimension


def _mixed(without: str, with_unit: str) -> MixedUnits:
    return MixedUnits(
        f"{with_unit} has a unit but {without} has none, which is ambiguous. Give every time and rate a "
        "unit (20ms, 40/s, or unit=ms after a file), or say what bare numbers mean with --unit."
    )
