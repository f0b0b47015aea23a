"""A network, from the options of its stations and classes. What they lack comes from the command line."""

from fractions import Fraction

from queuecalc.arithmetic.quantities import Quantity
from queuecalc.distributions.spec import Spec
from queuecalc.errors import Caution, InvalidInput, Note, PastLimit, did_you_mean, located, quoted, some_of
from queuecalc.lazy import load
from queuecalc.model.base import Model
from queuecalc.model.commands import Command
from queuecalc.model.network import Chain, Network, Routes, Station
from queuecalc.parsing.builder import ARRIVALS, SERVICE, Builder, Values, read_discipline
from queuecalc.parsing.options import TOTAL_RATE, flag
from queuecalc.parsing.units import Clock

MOST = {"population": 10**9, "servers": 10**9}
_ZERO, _ONE = Fraction(0), Fraction(1)
_LOAD = ("population", ARRIVALS.rate, ARRIVALS.time)


class _Reader:
    """The specs are read first, since their units bear on the clock."""

    def __init__(self, builder: Builder, output: str | None) -> None:
        self.builder, given = builder, builder.given
        # The options of the command line that some station or class has taken.
        self.taken: set[str] = set()
        self.classes = {name: self._class(name) for name in str(given.get("class", "")).split() or [""]}
        self.stations = {name: self._station(name) for name in str(given["station"]).split()}
        self.timed = {name for name, part in self.stations.items() if self._has_time(part)}
        self.specs = {name: self._spec(name, part) for name, part in self.stations.items()}
        self.clock = Clock.of(builder.bare, output, builder.has_unit)
        self.values = builder.values(self.clock)
        for key, value in self.values.items():
            if isinstance(value, int) and value > (most := MOST.get(key.rpartition(".")[2], value)):
                raise PastLimit(f"{flag(key)} is above this model's limit of {most:,}.")

    def _inherit(self, part: Builder, options: tuple[str, ...]) -> None:
        for option in filter(self.builder.given.__contains__, options):
            self.taken.add(option)
            part.given[option] = self.builder.given[option]
        part.inherit(self.builder, options)

    def _class(self, name: str) -> Builder:
        part = self.builder.part(name) if name else Builder({}, self.builder.bare)
        for option in part.given.keys() & {SERVICE.spec, SERVICE.rate, SERVICE.time}:
            raise InvalidInput(
                f"in a network, {flag(option)} belongs to a station. Give the class {name} its time at each, "
                "as in --demand cpu=10ms."
            )
        if not part.given.keys() & set(_LOAD):
            self._inherit(part, _LOAD)
        if "population" in part.given and "think_time" not in part.given:
            self._inherit(part, ("think_time",))
        return part

    def _station(self, name: str) -> Builder:
        part = self.builder.part(name)
        is_own_law = "service" in part.given
        for option in {"service", "discipline"} - part.given.keys():
            self._inherit(part, (option,))
        if not (part.rate(SERVICE) or "demand" in part.given or (is_own_law and part.own_rate(SERVICE))):
            self._inherit(part, (SERVICE.rate, SERVICE.time))
        return part

    @staticmethod
    def _has_time(part: Builder) -> bool:
        """Whether the time of one visit is given, and not only a demand."""
        return bool(part.rate(SERVICE) or ("service" in part.given and part.own_rate(SERVICE)))

    def _spec(self, name: str, part: Builder) -> Spec:
        if name not in self.timed:
            if "demand" not in part.given and not self._is_by_class(name):
                raise InvalidInput(
                    f"the station {name} has no service time. Give it one, as in --station '{name} "
                    "--service-time 5ms', or give a class a --demand there."
                )
            # Until the visits are known, the law is only a shape.
            part.quantities[SERVICE.time] = Quantity(_ONE)
        with located(f"at the station {name}, "):
            spec = part.spec(SERVICE)
        self.builder.absorb(part, name)
        return spec

    def _is_by_class(self, name: str) -> bool:
        return any(f"{name}.demand" in part.given for part in self.classes.values())

    def _rate(self, part: Builder) -> Fraction | None:
        rate = part.rate(ARRIVALS)
        return None if rate is None else self.clock.convert(rate, -1, "")

    def arrivals(self) -> tuple[dict[str, Fraction], tuple[Fraction, ...] | None]:
        """The rate of each open class; and the share that enters at each station, if they have their own."""
        rates = {name: rate for name, part in self.classes.items() if (rate := self._rate(part)) is not None}
        own, entry = [self._rate(part) for part in self.stations.values()], None
        is_plain = "" in self.classes and not self.classes[""].given
        if any(rate is not None for rate in own):
            if not is_plain:
                raise InvalidInput(
                    "a station with its own -l has no class and no population. Give arrivals either at the "
                    "stations, or with -l, -N or --class, whose customers start at the first station."
                )
            rates[""] = sum(filter(None, own), _ZERO)
            weights = [rate or _ZERO if rates[""] else Fraction(rate is not None) for rate in own]
            total = sum(weights, _ZERO)
            entry = tuple(weight / total for weight in weights)
        if (wanted := self.values.pop(TOTAL_RATE, None)) is not None:
            rates = {"": _ONE} if is_plain else rates
            if not (total := sum(rates.values(), _ZERO)):
                raise InvalidInput(
                    "nobody comes from outside, so there is no rate to vary. Give one with -l."
                )
            rates = {name: rate * Fraction(wanted) / total for name, rate in rates.items()}
        for name, part in self.classes.items():
            who = f"the class {name}" if name else "a network"
            if (name in rates) == ("population" in part.given):
                raise InvalidInput(
                    f"{who} is either open, with an arrival rate (-l), or closed, with a population (-N). "
                    f"Give {'only ' * (name in rates)}one of the two."
                )
            if name in rates and "think_time" in (part.given if name else self.builder.given):
                raise InvalidInput(
                    f"--think-time goes with a population, but {who} is open. Leave it out, or give -N "
                    "for -l."
                )
        return rates, entry

    def routes(
        self, entry: tuple[Fraction, ...] | None, is_closed: bool
    ) -> tuple[Routes, tuple[Fraction, ...]]:
        for name in (name for name, part in self.stations.items() if "visits" in part.given):
            cause = "--route" if "route" in self.values else "a station's own -l"
            raise InvalidInput(
                f"visits cannot be mixed with routes: with {cause}, the visits follow from the routes. "
                f"Leave out --visits of {name}, or use visits alone."
            )
        entry = entry or (_ONE, *[_ZERO] * (len(self.stations) - 1))
        routes, visits, notes = load("parsing.routes:read_routes")(
            self.values.get("route", ""), tuple(self.stations), entry, is_closed
        )
        self.builder.notes += notes
        return routes, visits

    def station(self, name: str, routed: Fraction | None) -> tuple[Station, Fraction, Fraction]:
        """A station, its visits, and the time of each; 0 if only the classes have that."""
        part, spec, values = self.stations[name], self.specs[name], self.values
        given, demand = routed or values.get(f"{name}.visits"), values.get(f"{name}.demand")
        visits = _ONE if given is None else Fraction(given)
        if name in self.timed:
            law, rate = part.law_and_rate(SERVICE, spec, self.clock)
            time = 1 / rate
            if demand is not None and given is not None and demand != visits * time:
                raise InvalidInput(
                    f"the demand of {name} is not its visits times its service time. Leave out one of them."
                )
            visits = visits if demand is None else Fraction(demand) / time
        elif spec.spread:
            raise InvalidInput(f"the law of {name} is a spread about a service time. Give that time too.")
        else:
            law, time = spec.law, self._time(name, Fraction(demand or 0), visits)
        order = read_discipline(
            str(part.given.get("discipline", "ps" if self._is_by_class(name) else "fcfs"))
        )
        if order in ("priority", "preemptive") and "" in self.classes:
            order = "fcfs"
            remark = f"With no --class, everybody at {name} has the same priority, and is served in order."
            self.builder.notes.append(Note("one_class", remark))
        servers = part.counts.get("servers", None if "servers" in part.given else 1)
        own: Values = {
            "servers": servers or "inf",
            "service": str(part.given["service"]),
            "discipline": order,
        }
        own |= ({"service_rate": 1 / time} if time else {}) | ({} if routed else {"visits": visits})
        values |= {f"{name}.{key}": value for key, value in own.items()}
        return Station(name, servers, law, order), visits, time

    @staticmethod
    def _time(name: str, demand: Fraction, visits: Fraction) -> Fraction:
        if demand and not visits:
            raise InvalidInput(f"the station {name} has a demand but no visits. Raise its --visits above 0.")
        return demand and demand / visits

    def chain(
        self, name: str, rate: Fraction, visits: tuple[Fraction, ...], times: tuple[Fraction, ...]
    ) -> Chain:
        own, by_station = self.classes[name].values(self.clock), dict(zip(self.stations, times, strict=True))
        counts = dict(zip(self.stations, visits, strict=True))
        for key in (key for key in own if "." in key):
            if (place := key.partition(".")[0]) not in counts:
                raise InvalidInput(
                    f"the class {name} has a demand at {quoted(place)}, which is no station."
                    f"{did_you_mean(place, counts)} Describe it with --station."
                )
            by_station[place] = self._time(place, Fraction(own[key]), counts[place])
        named = {key.partition(".")[0] for key in own if "." in key}
        if named and (rest := [x for x, time in by_station.items() if time and counts[x] and x not in named]):
            remark = f"The class {name} also visits {some_of(rest)}, as described for all."
            self.builder.notes.append(
                Note("inherited_demand", f"{remark} --demand {rest[0]}=0 keeps it away.")
            )
        times = tuple(by_station.values())
        visits = tuple(v if time else _ZERO for v, time in zip(visits, times, strict=True))
        if not any(visits):
            who = f"the class {name}" if name else "a customer"
            raise InvalidInput(f"{who} needs no service anywhere. Give a demand or visits above 0.")
        population, think = int(own.get("population", 0)) or None, Fraction(own.get("think_time", 0))
        load: Values = (
            {"population": population, "think_time": think} if population else {ARRIVALS.rate: rate}
        )
        self.values |= {f"{name}.{key}".lstrip("."): value for key, value in load.items()}
        return Chain(name, population, think, rate, visits, times)

    def remarks(self, stations: tuple[Station, ...]) -> list[Note]:
        unused = {key for key in self.builder.given if "." not in key} - {"station", "class", "route"}
        notes: list[Note] = [
            Caution("unused_option", f"No station or class takes {flag(key)} from the command line.")
            for key in sorted(unused - self.taken)
        ]
        assumed = [s for s in stations if s.servers and "discipline" not in self.stations[s.name].given]
        if shared := [s.name for s in assumed if s.discipline == "ps"]:
            names = some_of(shared)
            remark = f"Demands by class mean processor sharing (ps) at {names}. --discipline changes that."
            notes.append(Note("assumed_sharing", remark))
        return notes


def build(builder: Builder, command: Command, output: str | None) -> tuple[Model, str, Clock, Values]:
    """A `Network`, its name, its clock, and the options in that clock's unit."""
    reader = _Reader(builder, output)
    rates, entry = reader.arrivals()
    routes, routed = reader.routes(entry, not rates) if entry or "route" in builder.given else (None, ())
    places = (reader.station(name, routed[i] if routed else None) for i, name in enumerate(reader.stations))
    stations, visits, times = zip(*places, strict=True)
    chains = tuple(reader.chain(name, rates.get(name, _ZERO), visits, times) for name in reader.classes)
    for station, share in zip(stations, entry or (), strict=False):
        reader.values |= {f"{station.name}.{ARRIVALS.rate}": share * rates[""]} if share else {}
    for chain in chains if routes else ():
        for station in (s for s, v in zip(stations, chain.visits, strict=True) if not v):
            who = f"the class {chain.name}" if chain.name else "customers"
            raise InvalidInput(
                f"the routes take {who} to {station.name}, with no service time there. Give a demand above 0."
            )
    builder.notes += reader.remarks(stations)
    network = Network(stations, chains, routes, servers=None, declared=frozenset(command.declares))
    kind = "Open" if network.is_open else "Closed" if network.top else "Mixed"
    return network, f"{kind} network", reader.clock, reader.values
