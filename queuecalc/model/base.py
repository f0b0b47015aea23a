"""What all models share. Every time and rate is exact and in the unit of the output."""

from collections.abc import Callable, Iterable
from dataclasses import MISSING, dataclass, fields, replace
from decimal import Decimal
from fractions import Fraction
from functools import cache
from typing import Any, Self

from queuecalc.arithmetic.text import brief, unit_suffix
from queuecalc.distributions.law import Law
from queuecalc.errors import InvalidInput, did_you_mean, quoted, some_of
from queuecalc.lazy import cached_property
from queuecalc.model.features import BY_FIELD, SEVERAL_SERVERS, Feature
from queuecalc.model.measures import Scope


@dataclass(kw_only=True)
class Model:
    """A field that is away from its default is a feature, so no method can overlook a new one."""

    capacity: int | None = None
    at: Fraction | None = None
    start: int = 0
    servers: int | None
    # What the command asks for, whatever the values: `gm1 -a exp` is solved as G/M/1.
    declared: frozenset[Feature] = frozenset()
    # The unit of its times, for messages.
    unit: str | None = None
    # The share of the staff who are not serving at any time.
    shrinkage: Fraction | None = None

    @cached_property
    def features(self) -> frozenset[Feature]:
        kind: Any = type(self)
        found = {feature for name, default, feature in _defaults(kind) if getattr(self, name) != default}
        found |= {SEVERAL_SERVERS} if (self.servers or 1) > 1 else set()
        return self.declared.union(found, self._own_features())

    def _own_features(self) -> Iterable[Feature]:
        return ()

    def said(self, value: int | Fraction | Decimal, dimension: int, digits: int = 6) -> str:
        """A time (dimension 1) or a rate (−1), with its unit. A slow rate is said per minute or per hour."""
        unit = self.unit
        for longer in ("min", "h") if unit == "s" and dimension == -1 else ():
            if 0 < value < 1:
                value, unit = Fraction(value) * 60, longer
        return brief(value, digits) + unit_suffix(unit, dimension)

    @property
    def top(self) -> int | None:
        """The most customers there can be."""
        return self.capacity

    @property
    def needs_spare_capacity(self) -> bool:
        """Whether a steady state exists only for ρ < 1."""
        return False

    @property
    def laws(self) -> dict[str, Law]:
        """The laws in it, by field."""
        return {}

    def with_laws(self, change: Callable[[Law], Law | None]) -> Self:
        """The model with each law put through `change`; the same object if that changes none."""
        own = self.laws
        laws = {name: change(law) or law for name, law in own.items()}
        return self if laws == own else self._with_laws(laws)

    def _with_laws(self, laws: dict[str, Any]) -> Self:
        return replace(self, **laws)

    def loads(self) -> Iterable[Fraction]:
        """The load per server at each place where a steady state needs it below 1."""
        return ()

    @property
    def class_names(self) -> tuple[str, ...]:
        return ()

    @property
    def station_names(self) -> tuple[str, ...]:
        return ()

    def scope(self, names: tuple[str, ...]) -> Scope:
        """What the names before a measure stand for: a class, a station, or one of each."""
        classes, stations = self.class_names, self.station_names
        for name in names:
            if name not in classes and name not in stations:
                raise InvalidInput(unknown_name(name, (*classes, *stations)))
        own, place = ([name for name in names if name in known] for known in (classes, stations))
        if len(own) > 1 or len(place) > 1:
            raise InvalidInput(
                f"{'.'.join(names)} names two of a kind. Name a class, a station or one of each."
            )
        return Scope("".join(own), "".join(place))

    def rates(self) -> tuple[Callable[[int], Decimal], Callable[[int], Decimal]]:
        """The rates of all arrivals and of all departures with n present, where times are exponential."""
        raise NotImplementedError


def unknown_name(name: str, names: Iterable[str]) -> str:
    """The message for a name that no class or station has."""
    known = list(names)
    mend = f"The names are {some_of(known)}."
    mend = mend if known else "Describe it with --class."
    return f"no class or station is called {quoted(name)}.{did_you_mean(name, known)} {mend}"


@cache
def _defaults(kind: Any) -> list[tuple[str, object, Feature]]:
    return [
        (f.name, f.default, BY_FIELD.get(f.name) or Feature(f.name.replace("_", " ")))
        for f in fields(kind)
        if f.default is not MISSING and f.name not in ("declared", "unit", "shrinkage", "discipline")
    ]
