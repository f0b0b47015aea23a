"""From the values of the options to laws and rates in one unit."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from fractions import Fraction
from typing import Any, NamedTuple

from queuecalc.arithmetic.quantities import SECONDS, Quantity
from queuecalc.arithmetic.real import INFINITY
from queuecalc.arithmetic.text import brief
from queuecalc.distributions.law import Law
from queuecalc.distributions.spec import Spec
from queuecalc.errors import InvalidInput, Note, did_you_mean, located, quoted
from queuecalc.lazy import cached_property, load
from queuecalc.model.base import Model
from queuecalc.model.commands import RATE_OPTIONS, Command
from queuecalc.model.features import DISCIPLINES, NO_SERVICE_TIME
from queuecalc.model.queue import Queue
from queuecalc.parsing.options import RIVALS, Setting, flag, option_dimension
from queuecalc.parsing.specs import EXPRESSION_SPECS, Parameters, parse_spec, spec_name
from queuecalc.parsing.units import Clock

Values = dict[str, str | int | Fraction]
_ONE = Fraction(1)
_NO_FIELDS = {*RATE_OPTIONS, "rho", "fractional", "arrival", "service", "class"}


class Side(NamedTuple):
    """The names that belong to arrivals, to service, or to another time that has a law."""

    spec: str
    rate: str
    time: str
    symbol: str
    short: str


ARRIVALS = Side("arrival", "arrival_rate", "interarrival_time", "lambda", "-l")
SERVICE = Side("service", "service_rate", "service_time", "mu", "-u")
SIDES = (ARRIVALS, SERVICE)
# The other times that have a law.
_PATIENCE = Side("patience_law", "", "patience", "", "")
_TIMED = (_PATIENCE, Side("setup", "", "setup_time", "", ""), Side("vacation", "", "vacation_time", "", ""))
_ORDERS = {name: name for name in ("fcfs", *DISCIPLINES)} | {"fifo": "fcfs", "lifo": "lcfs", "siro": "random"}


class Builder:
    """The options of one scenario, on their way to laws and rates in one unit."""

    def __init__(self, given: dict[str, Setting], bare: str | None) -> None:
        self.given, self.bare = given, bare
        self.quantities = {name: value for name, value in given.items() if isinstance(value, Quantity)}
        self.counts = {name: value for name, value in given.items() if isinstance(value, int)}
        self.has_unit = {
            flag(name): q.has_unit
            for name, q in self.quantities.items()
            if q.value and option_dimension(name)
        }
        # A zero needs no unit, but where every rate and time is zero, a unit that one has is the queue's.
        self.has_unit = self.has_unit or {flag(n): True for n, q in self.quantities.items() if q.has_unit}
        self.notes: list[Note] = []

    def owned_by(self, name: str) -> dict[str, Setting]:
        """The options of a class or a station, without its name."""
        return self._owners.get(name, {})

    @cached_property
    def _owners(self) -> dict[str, dict[str, Setting]]:
        owners: dict[str, dict[str, Setting]] = {}
        for key, value in self.given.items():
            owner, _, option = key.partition(".")
            owners.setdefault(owner if option else "", {})[option] = value
        return owners

    def part(self, name: str, inherited: Iterable[str] = ()) -> "Builder":
        """A builder for one class or station, which takes these options from here unless it has its own."""
        own = self.owned_by(name)
        for option in (option for option in own if RIVALS.get(option) in own):
            raise InvalidInput(f"{flag(option)} and {flag(RIVALS[option])} of {name} say the same. Give one.")
        return Builder({key: self.given[key] for key in inherited if key in self.given} | own, self.bare)

    def inherit(self, other: "Builder", names: Iterable[str]) -> None:
        """Take these quantities from another builder, if it has them."""
        for name in other.quantities.keys() & set(names):
            self.given[name] = self.quantities[name] = other.quantities[name]

    def absorb(self, part: "Builder", name: str) -> None:
        """Take over what a part has learnt of its specs: their units, and the notes on them."""
        self.has_unit |= {
            f"{key} of {name}": has for key, has in part.has_unit.items() if " " in key or ":" in key
        }
        self.notes += [note for note in part.notes if note not in self.notes]

    def rate(self, side: Side) -> Quantity | None:
        if (time := self.quantities.get(side.time)) is not None:
            return Quantity(1 / time.value if time.value else time.value, time.has_unit)
        return self.quantities.get(side.rate)

    def share_load(self, known: Sequence[Spec | None] = (None, None)) -> None:
        """Let --rho set the rate that is not given. A spec with its own scale counts as a rate."""
        if "rho" not in self.quantities:
            return
        if "population" in self.given:
            raise InvalidInput(
                "with a finite source the load depends on the state. Give -l and -u, not --rho."
            )
        arrival, service = map(self.rate, SIDES)
        if arrival and service:
            raise InvalidInput("--rho and both rates say too much. Leave out one of the three.")
        if not (arrival or service):
            service = self.own_rate(SERVICE, known[1])
            arrival = None if service else self.own_rate(ARRIVALS, known[0])
        if not (arrival or service):
            service = self.quantities["service_rate"] = Quantity(_ONE)
            self.has_unit["--rho alone"] = False
            unit = "times are counted in mean services" if self.bare is None else f"per {self.bare}"
            self.notes.append(Note("unit_service", f"No rate is given, so the service rate is 1: {unit}."))
        work = self.quantities["rho"].value * (
            self.counts.get("servers") or self.quantities.get("servers", Quantity(Fraction(0))).value
        )
        work /= self.group_size.mean if self.group_size else 1
        if service:
            self.quantities["arrival_rate"] = service._replace(value=service.value * work)
        elif arrival and arrival.value and work:
            self.quantities["service_rate"] = arrival._replace(value=arrival.value / work)
        else:
            raise InvalidInput("with no load, --rho cannot tell the service rate. Give it with -u.")

    @cached_property
    def group_size(self) -> Any:
        """The law of a group's size, where groups can be larger than 1."""
        with located("--group-size: "):
            text = self.given.get("group_size")
            return None if text is None else load("distributions.group_size:read")(str(text))

    def own_rate(self, side: Side, known: Spec | None = None) -> Quantity | None:
        """The rate that a spec with its own scale has."""
        # A spec that mentions a rate has no scale until that is set. Any other fault is met again later.
        with suppress(InvalidInput):
            if mean := (known or parse_spec(str(self.given.get(side.spec, "exp")), ())).mean:
                return mean._replace(value=1 / mean.value)
        return None

    def parameters(self, text: str) -> tuple[Parameters, bool]:
        """The values of the names in an expression, and whether they make its time scale seconds."""
        names, values, in_seconds = load("expressions.parser:names_in")(text), [], False
        for side in SIDES:
            if side.symbol in names and (rate := self.rate(side)):
                own = Clock.of(self.bare, None, {}).bare if rate.has_unit else None
                values.append((side.symbol, rate.value * SECONDS[own or "s"]))
                in_seconds |= rate.has_unit and own is None
        if "m" in names and "servers" in self.counts:
            values.append(("m", Fraction(self.counts["servers"])))
        return tuple(values), in_seconds

    def spec(self, side: Side, known: Spec | None = None) -> Spec:
        """The side's spec, unless it is `known` already, with its own scale taken into account."""
        text, rate = str(self.given.setdefault(side.spec, "exp")), self.rate(side)
        parameters, in_seconds = self.parameters(text) if spec_name(text) in EXPRESSION_SPECS else ((), False)
        if side.spec == "arrival" and dict(parameters).get(side.symbol) == 0:
            # A transform in terms of the rate says nothing at 0, where the law does not matter.
            text, parameters = "exp", ()
        with located(f"{flag(side.spec)}: " if side.spec != "spec" else ""):
            spec = known or parse_spec(text, parameters)
            if not spec.law.is_renewal and side.spec not in ("arrival", "spec"):
                raise InvalidInput(
                    "mmpp: describes a stream of arrivals, so it goes with -a. For a mix of short and long "
                    "times, use hyperexp:."
                )
        self.notes += spec.notes
        if spec.mean is None:
            if rate is None and not side.short:
                raise InvalidInput(
                    f"{flag(side.spec)} is only a shape. Give its mean with {flag(side.time)}."
                )
            if rate is None:
                raise InvalidInput(
                    f"give the {side.spec} rate with {side.short}, or its mean with {flag(side.time)}."
                )
            if spec.spread and spec.spread[0].value:
                self.has_unit[text] = spec.spread[0].has_unit
            return spec
        mean = Quantity(spec.mean.value, spec.mean.has_unit or in_seconds)
        if (own := dict(parameters).get(side.symbol)) is not None:
            if abs(own * mean.value - 1) * 10 ** min(1000, spec.law.known_digits or 1000) > 1:
                raise InvalidInput(
                    f"{flag(side.spec)}: an expression that mentions {side.symbol} must have mean "
                    f"1/{side.symbol} = {brief(1 / own if own else INFINITY)}, "
                    f"but its mean is {brief(mean.value)}. "
                    "Correct it, or use plain numbers."
                )
        elif rate is not None:
            shown = brief(mean.value) + " s" * mean.has_unit
            remark = f"{quoted(text)} has its own mean, {shown}; it is rescaled to the rate or time given."
            self.notes.append(Note("rescaled", remark))
        else:
            self.has_unit[f"{flag(side.spec)} {quoted(text, 40)}"] = mean.has_unit
        return spec._replace(mean=mean)

    def values(self, clock: Clock) -> Values:
        return {
            name: clock.convert(value, option_dimension(name), name) if isinstance(value, Quantity) else value
            for name, value in self.given.items()
        }

    def law_and_rate(self, side: Side, spec: Spec, clock: Clock) -> tuple[Law, Fraction]:
        if quantity := self.rate(side):
            rate = clock.convert(quantity, -1, "")
        else:
            rate = 1 / clock.convert(spec.mean or Quantity(_ONE), 1, "")
        if not spec.spread:
            return spec.law, rate
        spread, power = spec.spread
        scv = (clock.convert(spread, power, "") * rate**power) ** (3 - power) - (spec.is_raw and rate > 0)
        if scv < 0:
            raise InvalidInput(
                f"the second moment, {brief(clock.convert(spread, power, ''), 15)}, cannot be below the "
                f"squared mean, {brief(1 / rate**2, 15)}. For a variance, use var:X."
            )
        return load("distributions.two_moments:two_moment_law")(scv), rate

    def timed_specs(self) -> dict[Side, Spec]:
        """Those of patience, setup and vacation. A mean of 0 is the same as none."""
        specs = {}
        for side in _TIMED:
            mean = None if side is _PATIENCE else self.quantities.get(side.time)
            if mean and not mean.value:
                del self.given[side.time]
                self.given.pop(side.spec, None)
            elif mean or side.spec in self.given:
                specs[side] = self.spec(side)
        return specs

    def timed_fields(self, specs: dict[Side, Spec], clock: Clock, values: Values) -> dict[str, Any]:
        """The model's fields for those. `values` gains their means."""
        fields: dict[str, Any] = {}
        for side, spec in specs.items():
            law, rate = self.law_and_rate(side, spec, clock)
            fields[side.spec] = None if side is _PATIENCE and law.recognised().is_exponential else law
            fields[side.time] = values[side.time] = 1 / rate
        return fields


def read_discipline(text: str) -> str:
    """The standard name of an order of service."""
    if (name := text.strip().lower()).startswith(("lcfs", "lifo")) and "pr" in name:
        raise InvalidInput("lcfs here never interrupts. On one server, ps has the means of preemptive lcfs.")
    if name not in _ORDERS:
        raise InvalidInput(
            f"{quoted(text)} is not a discipline.{did_you_mean(name, _ORDERS)} "
            f"They are fcfs, {', '.join(DISCIPLINES)}."
        )
    return _ORDERS[name]


def model_fields(command: Command, values: Values) -> dict[str, Any]:
    """Every option but the laws and rates becomes a field of the model, so none can be dropped."""
    fields = {name: value for name, value in values.items() if name not in _NO_FIELDS and "." not in name}
    return {"servers": None, **fields, "declared": frozenset(command.declares)}


def build_queue(builder: Builder, command: Command, output: str | None) -> tuple[Model, str, Clock, Values]:
    """A `Queue`, its name in Kendall's notation, its clock, and the options in that clock's unit."""
    classes = load("parsing.classes:Classes")(builder, command) if "class" in builder.given else None
    if not classes:
        builder.share_load()
    specs, timed = [] if classes else [builder.spec(side) for side in SIDES], builder.timed_specs()
    clock = Clock.of(builder.bare, output, builder.has_unit)
    values = builder.values(clock)
    if classes:
        own = classes.finish(clock, values)
        arrival, service = classes.together(own)
    else:
        arrival, service = (builder.law_and_rate(*pair, clock) for pair in zip(SIDES, specs, strict=True))
    values |= {"arrival_rate": arrival[1], "service_rate": service[1]}
    fields = model_fields(command, values) | builder.timed_fields(timed, clock, values)
    if classes:
        fields["classes"] = own
    if "discipline" in fields:
        fields["discipline"] = values["discipline"] = read_discipline(fields["discipline"])
        if fields["discipline"] in ("priority", "preemptive") and not classes:
            fields["discipline"] = "fcfs"
            remark = "With no --class, everybody has the same priority, and is served in order of arrival."
            builder.notes.append(Note("one_class", remark))
        if fields["discipline"] == "ps" and "patience" in fields:
            raise InvalidInput(
                "under ps every service starts at once, so nobody is left to give up. "
                "Leave out --patience, or choose another discipline."
            )
    if "group_size" in fields:
        fields["group_size"] = builder.group_size
    if command.is_loss:
        fields["capacity"] = fields["servers"]
    if not service[1]:
        # The rate is never read, since the feature keeps no formula that has it.
        service, fields["declared"] = (service[0], _ONE), fields["declared"] | {NO_SERVICE_TIME}
        del values["service_rate"]
    queue = Queue(*arrival, *service, **fields)
    return queue, _kendall(command, queue), clock, values


def _kendall(command: Command, queue: Queue) -> str:
    title = command.kendall.removesuffix("+M")
    if not queue.service.is_exponential:
        title = title.replace("M/M", "M/G")
    if queue.group_size or not queue.arrival.is_renewal:
        title = (title[0] if queue.arrival.is_renewal else "MMPP") + "^X" * bool(queue.group_size) + title[1:]
    has_room = queue.capacity is not None and not command.is_loss
    title += "/K" * has_room + ("+G" if queue.patience_law else "+M") * bool(queue.patience)
    return title + ("/N" if queue.capacity is not None else "//N") * (queue.population is not None)
