"""From a command and its options to a model."""

from collections.abc import Collection, Mapping
from fractions import Fraction
from typing import NamedTuple

from queuecalc.arithmetic.quantities import Quantity, parse_time
from queuecalc.arithmetic.text import brief, exact
from queuecalc.distributions.law import Law
from queuecalc.errors import InvalidInput, Note, quoted
from queuecalc.lazy import load
from queuecalc.model.base import Model
from queuecalc.model.commands import Command
from queuecalc.model.features import STATE_RATES
from queuecalc.parsing.builder import Builder, Side, Values
from queuecalc.parsing.commands import advice, check_options
from queuecalc.parsing.options import QUEUE_OPTIONS, UNIT_OPTIONS, ZERO_WITHOUT_ARRIVALS, Setting, flag, read
from queuecalc.parsing.specs import EXPRESSION_SPECS, FILE_SPECS, parse_spec, spec_name
from queuecalc.parsing.units import Clock

Settings = Mapping[str, Setting]


class Scenario(NamedTuple):
    """A queue, with what is needed to talk about it. `values` are all options in the unit of the output."""

    queue: Model
    command: Command
    title: str
    clock: Clock
    values: Values
    notes: list[Note]
    # The options that were given, not worked out.
    given: Collection[str]


def check_spec_text(name: str, text: str) -> None:
    """Catch a number given where a law belongs."""
    if text.strip()[:1] in tuple("0123456789."):
        mend = (
            "Servers are -m, and the service rate is -u"
            if name.endswith("service")
            else "The arrival rate is -l"
        )
        raise InvalidInput(
            f"{flag(name)} takes a distribution such as exp or erlang:3, not {quoted(text)}. {mend}."
        )


def describe(command: Command, settings: Settings) -> Scenario:
    """The scenario for one value of each option."""
    given = {name: read(name, value) for name, value in settings.items() if name not in UNIT_OPTIONS}
    for name in given:
        if name.endswith(("arrival", "service")):
            check_spec_text(name, str(given[name]))
    if str(given.pop("fractional", "false")).lower() not in ("false", "no", "off", "0"):
        given["fractional"] = "true"
    elif isinstance(servers := given.get("servers"), Quantity):
        mend = " For the continuous formulas, add --fractional." * ("fractional" in command.options)
        raise InvalidInput(f"--servers: {exact(servers.value)} is not a whole number.{mend}")
    _check_repeats(command, given)
    check_options(command, given)
    for name, text in command.fixed.items():
        given[name] = read(name, text)
    bare, output = [str(settings[name]) if name in settings else None for name in UNIT_OPTIONS]
    _check_zeros(given, STATE_RATES not in command.declares)
    builder = Builder(given, bare)
    queue, title, clock, values = load(command.builder)(builder, command, output)
    queue.unit = clock.unit
    if queue.capacity is not None and queue.capacity < (queue.servers or 0):
        capacity, m = queue.capacity, queue.servers
        raise InvalidInput(
            f"the capacity counts those in service, so -K {brief(capacity, 15)} cannot be below the "
            f"{brief(m, 15)} servers. For {brief(capacity, 15)} waiting places give "
            f"-K {brief(capacity + m, 15)}."
        )
    if queue.top is not None and queue.start > queue.top:
        raise InvalidInput(f"--start cannot be above {queue.top}, the most customers there can be.")
    return Scenario(queue, command, title, clock, values, builder.notes, tuple(given))


def describe_law(text: str, settings: Mapping[str, str]) -> tuple[Law, Clock, Fraction, list[Note]]:
    """A law on its own, with its mean. `settings` may hold `mean`, units, and what a transform mentions."""
    given = {name: read(name, value) for name, value in settings.items() if name in QUEUE_OPTIONS}
    _check_zeros(given)
    builder = Builder({**given, "spec": text}, settings.get("unit"))
    side = Side("spec", "", "mean", "", "--mean")
    if "mean" in settings:
        builder.quantities["mean"] = mean = parse_time(settings["mean"])
        builder.has_unit["--mean"] = mean.has_unit
        if mean.value <= 0:
            raise InvalidInput("--mean must be above 0.")
    elif spec_name(text) not in EXPRESSION_SPECS and (shape := parse_spec(text, ())).mean is None:
        if shape.spread:
            raise InvalidInput(f"{quoted(text)} needs the mean too. Give it with --mean.")
        builder.quantities["mean"] = Quantity(Fraction(1))
        builder.notes.append(
            Note("unit_mean", "This spec is only a shape, shown with mean 1. Scale it with --mean.")
        )
    if given and spec_name(text) not in EXPRESSION_SPECS:
        raise InvalidInput("dist takes -l, -u and -m only for an expression that mentions them. Use --mean.")
    spec = builder.spec(side)
    clock = Clock.of(builder.bare, settings.get("output_unit"), builder.has_unit)
    law, rate = builder.law_and_rate(side, spec, clock)
    return law, clock, 1 / rate, builder.notes


def _check_zeros(given: dict[str, Setting], has_laws: bool = False) -> None:
    """Only a queue that nobody comes to can do without servers, or without a service time."""

    def is_zero(name: str) -> bool:
        return name in given and getattr(given[name], "value", given[name]) == 0

    for name in ZERO_WITHOUT_ARRIVALS:
        if is_zero(name) and not (has_laws and is_zero("arrival_rate") and "at" not in given):
            raise InvalidInput(f"{flag(name)}: it must be above 0.")


def _check_repeats(command: Command, given: dict[str, Setting]) -> None:
    """An option that the model fixes may be given only with that same value."""
    if command.is_loss and "capacity" in given and given["capacity"] == given.get("servers"):
        del given["capacity"]
    for name, kind in command.kinds:
        if spec_name(typed := str(given.get(name, kind))) != kind:
            raise InvalidInput(f"{command.notation} needs {flag(name)} {kind}:..., not {quoted(typed)}.")
    for name, text in command.fixed.items():
        typed = str(given.get(name, text))
        if typed != text and (spec_name(typed), typed.partition(":")[2]) != text.partition(":")[::2]:
            if name in ("arrival", "service") and spec_name(typed) not in (*EXPRESSION_SPECS, *FILE_SPECS):
                parse_spec(typed)
            mend = "Change one of them." if command.notation else advice(command, given)
            called = command.notation or command.name
            raise InvalidInput(f"{called} means {flag(name)} {text}, not {quoted(typed)}. {mend}")
