"""The classes of one queue. What a class leaves out comes from the command line."""

from fractions import Fraction

from queuecalc.arithmetic.quantities import Quantity
from queuecalc.distributions.gamma import EXPONENTIAL
from queuecalc.distributions.law import Law
from queuecalc.distributions.mixture import mixed
from queuecalc.errors import Caution, InvalidInput, located, quoted
from queuecalc.model.commands import RATE_OPTIONS, Command
from queuecalc.model.queue import CustomerClass
from queuecalc.parsing.builder import ARRIVALS, SERVICE, SIDES, Builder, Side, Values
from queuecalc.parsing.commands import advice
from queuecalc.parsing.options import TOTAL_RATE, flag
from queuecalc.parsing.specs import spec_name
from queuecalc.parsing.units import Clock


class Classes:
    """Made before the clock is known, since the classes' units bear on it."""

    def __init__(self, builder: Builder, command: Command) -> None:
        self.builder, self.names = builder, str(builder.given["class"]).split()
        # The classes whose rate, on either side, is that of the command line.
        self.lacking: dict[Side, list[str]] = {side: [] for side in SIDES}
        self.parts = {name: self._part(name, command) for name in self.names}
        self.unknown = self._unknown() if "rho" in builder.given else None
        self.specs = {}
        for name, part in self.parts.items():
            if part.rate(ARRIVALS) is None:
                raise InvalidInput(
                    f"the class {name} has no arrival rate. Give it one, as in --class '{name} -l 0.5'."
                )
            with located(f"in the class {name}, "):
                self.specs[name] = part.spec(SERVICE)
            builder.absorb(part, name)
        for side in (side for side in SIDES if builder.rate(side) and not self.lacking[side]):
            remark = f"Every class has its own {side.spec} rate, so that of the command line is not used."
            builder.notes.append(Caution("unused_option", remark))

    def _part(self, name: str, command: Command) -> Builder:
        given, own = self.builder.given, self.builder.owned_by(name)
        for option in own.keys() - {*RATE_OPTIONS, "service"}:
            raise InvalidInput(f"{flag(option)} belongs to the classes of a network. Leave it out of {name}.")
        law, fixed = str(own.get("service", "")), command.fixed.get("service")
        if law and fixed and law != fixed and spec_name(law) != fixed:
            others = {key: value for key, value in given.items() if key not in command.fixed}
            raise InvalidInput(
                f"{command.name} means --service {fixed}, but the class {name} has {quoted(law)}. "
                + advice(command, others | {"service": law})
            )
        if not law and "service" in command.needs and "service" not in given:
            raise InvalidInput(f"the class {name} has no service law. Give it one, as in '{name} -s exp'.")
        part = self.builder.part(name, ("service", "servers"))
        for side in SIDES:
            # A class's own law with a scale is not rescaled to the rate of the others.
            if not (part.rate(side) or (side is SERVICE and law and part.own_rate(side))):
                self.lacking[side].append(name)
                part.inherit(self.builder, (side.rate, side.time))
        return part

    def _unknown(self) -> Side:
        """The side on which --rho sets the rate of the classes that have none. For now that rate is 1."""
        missing = {
            side: [p for p in self.parts.values() if not (p.rate(side) or p.own_rate(side))] for side in SIDES
        }
        if bool(missing[ARRIVALS]) == bool(missing[SERVICE]):
            raise InvalidInput(
                "with classes, --rho sets either the arrival rate or the service rate of those that have "
                "none. Give every class the one, and leave out the other."
            )
        side, other = (ARRIVALS, SERVICE) if missing[ARRIVALS] else (SERVICE, ARRIVALS)
        known = next(iter(self.parts.values()))
        rate = known.rate(other) or known.own_rate(other)
        for part in missing[side]:
            part.quantities[side.rate] = Quantity(Fraction(1), bool(rate and rate.has_unit))
        self.lacking[side] = [name for name, part in self.parts.items() if part in missing[side]]
        return side

    def _fitted(self, classes: list[CustomerClass], side: Side, load: Fraction) -> list[CustomerClass]:
        """The classes with the unknown rate scaled so that they bring this load."""
        scaled = sum(c.load for c in classes if c.name in self.lacking[side])
        room = load - sum(c.load for c in classes) + scaled
        if room <= 0 or not scaled:
            raise InvalidInput("--rho leaves no load to the classes that have no rate. Raise it.")
        factor = room / scaled if side is ARRIVALS else scaled / room
        return [
            c._replace(**{side.rate: getattr(c, side.rate) * factor}) if c.name in self.lacking[side] else c
            for c in classes
        ]

    def finish(self, clock: Clock, values: Values) -> tuple[CustomerClass, ...]:
        """The classes. `values` gains their options, and loses the rates and service law that they shared."""
        classes = [
            CustomerClass(
                name,
                clock.convert(part.rate(ARRIVALS) or Quantity(Fraction(0)), -1, ""),
                *part.law_and_rate(SERVICE, self.specs[name], clock),
            )
            for name, part in self.parts.items()
        ]
        if self.unknown:
            load, group = Fraction(values["rho"]) * int(values["servers"]), self.builder.group_size
            classes = self._fitted(classes, self.unknown, load / group.mean if group else load)
        if (wanted := values.pop(TOTAL_RATE, None)) is not None:
            if not (total := sum(c.arrival_rate for c in classes)):
                raise InvalidInput("no class has arrivals, so there is no mix to scale. Give one a rate.")
            classes = [c._replace(arrival_rate=c.arrival_rate * Fraction(wanted) / total) for c in classes]
        for c in classes:
            own = self.parts[c.name].values(clock) | {"arrival_rate": c.arrival_rate}
            own |= {"service_rate": c.service_rate}
            values |= {f"{c.name}.{key}": value for key, value in own.items() if key != "servers"}
        for name in (*RATE_OPTIONS, "service"):
            values.pop(name, None)
        return tuple(classes)

    @staticmethod
    def together(classes: tuple[CustomerClass, ...]) -> tuple[tuple[Law, Fraction], tuple[Law, Fraction]]:
        """The laws and rates of all the classes as one stream."""
        service = mixed([(c.arrival_rate, c.service, c.service_rate) for c in classes])
        return (EXPONENTIAL, sum((c.arrival_rate for c in classes), Fraction(0))), service
