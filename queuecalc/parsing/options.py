"""The options that describe a queue, declared once for the command line, batch rows and the Python API."""

import re
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

from queuecalc.arithmetic.quantities import Quantity, parse_number, parse_rate, parse_time
from queuecalc.errors import InvalidInput, did_you_mean, located, quoted
from queuecalc.lazy import load

# An option's value: as typed, or already read, as it is in a range.
Setting = str | int | Quantity


class Option(NamedTuple):
    """`kind` is the placeholder shown in help; a switch has none. The last flag is the option's long name."""

    flags: tuple[str, ...]
    kind: str
    help: str

    @property
    def name(self) -> str:
        return self.flags[-1][2:].replace("-", "_")


def table(*options: Option) -> dict[str, Option]:
    """Options by name."""
    return {option.name: option for option in options}


QUEUE_OPTIONS = table(
    Option(("-a", "--arrival"), "SPEC", "Law of the time between arrivals."),
    Option(("-l", "--lambda", "--arrival-rate"), "RATE", "Arrival rate: 0.8, 120/min."),
    Option(("--interarrival-time",), "TIME", "Mean time between arrivals."),
    Option(("-s", "--service"), "SPEC", "Law of the service time."),
    Option(("-u", "--mu", "--service-rate"), "RATE", "Service rate of one server."),
    Option(("--aht", "--service-time"), "TIME", "Mean service time: 0.5, 200ms."),
    Option(("--rho",), "SHARE", "Load per server, in place of one of the two rates."),
    Option(("-m", "-c", "--agents", "--servers"), "N", "Number of servers."),
    Option(("--fractional",), "", "Let the number of servers be a fraction."),
    Option(("--shrinkage",), "SHARE", "Share of the staff who are away; adds the measure staff."),
    Option(("-K", "--capacity"), "N", "Most customers in the system, served ones included."),
    Option(("-N", "--population"), "N", "Users of a network; or sources, each of rate -l."),
    Option(("--patience",), "TIME", "Mean time before a waiting customer gives up."),
    Option(("--patience-law",), "SPEC", "Law of the patience; det is a time-out."),
    Option(("--class",), "CLASS", "A class and its own options: 'gold -l 10/h'; repeatable."),
    Option(("--discipline",), "ORDER", "fcfs, lcfs, random, priority, preemptive, ps, sjf or srpt."),
    Option(("--group-size",), "SIZE", "Customers who arrive together: 4, geometric:4, 0.5@1,0.5@5."),
    Option(("--setup-time",), "TIME", "Mean warm-up of a server that work reaches idle."),
    Option(("--setup",), "SPEC", "Law of the warm-up."),
    Option(("--vacation-time",), "TIME", "Mean absence of a server that finds no work."),
    Option(("--vacation",), "SPEC", "Law of the absence."),
    Option(("--station",), "STATION", "A station and its options: 'db -m 4 -u 200/s'; repeatable."),
    Option(("--route",), "ROUTE", "Where customers go next: 'app->db:30%'; repeatable."),
    Option(("--think-time",), "TIME", "Mean time between a customer's passes, with -N."),
    Option(("--set",), "SETTING", "Change or sweep one value of a class or station: db.servers=1..8."),
    Option(("--file",), "FILE", "The network as TOML or JSON."),
    Option(("--birth",), "EXPR", "Arrival rate in state n."),
    Option(("--death",), "EXPR", "Total departure rate in state n."),
    Option(("--at",), "TIME", "Solve at this time, not in steady state."),
    Option(("--start",), "N", "Customers at time 0, with --at (default 0)."),
)
# Only a class or a station has these.
ANY_OPTION = QUEUE_OPTIONS | table(Option(("--visits",), "NUMBER", ""), Option(("--demand",), "TIME", ""))
BY_SPELLING = {
    spelling[2:].replace("-", "_"): name
    for name, option in ANY_OPTION.items()
    for spelling in option.flags
    if spelling.startswith("--")
}
# Their names in Python, in JSON and in a network's file.
PLURALS = {"classes": "class", "stations": "station", "routes": "route"}
# With any of these, the options go through `parts.flattened`.
NESTED = frozenset({*PLURALS, *PLURALS.values(), "set", "file"})
# What --find varies to scale every arrival rate alike. No class or station can have this name.
TOTAL_RATE = "classes.arrival_rate"
UNIT_OPTIONS = table(
    Option(("--unit",), "UNIT", "Unit of bare numbers and of the output."),
    Option(("--output-unit",), "UNIT", "Unit of the output alone."),
)
# Stored batch files may have columns with these names, which must go on passing through.
NEW_OPTIONS: tuple[str, ...] = (
    "rho",
    "aht",
    "agents",
    "fractional",
    "shrinkage",
    "minimize",
    "maximize",
    "every",
)
NEW_OPTIONS += (*NESTED, "discipline", "patience_law", "group_size", "think_time")
NEW_OPTIONS += ("setup", "setup_time", "vacation", "vacation_time")
# Pairs of options that say the same thing.
RIVALS = {"arrival_rate": "interarrival_time", "service_rate": "service_time"}
RIVALS |= {time: rate for rate, time in RIVALS.items()}
_FROM_ZERO = {"at", "start", "arrival_rate", "rho", "shrinkage", "setup_time", "vacation_time"}
_FROM_ZERO |= {"think_time", "visits", "demand"}
ZERO_WITHOUT_ARRIVALS = ("servers", "service_time")
PARSERS: dict[str, Callable[[str], Quantity]] = {
    **dict.fromkeys(("N", "SHARE", "NUMBER"), lambda text: Quantity(parse_number(text))),
    "RATE": parse_rate,
    "TIME": parse_time,
}


@cache
def leaf(name: str) -> str:
    """The option itself, without its class or station: `servers` in `db.servers`."""
    return name.rpartition(".")[2]


@cache
def kind_of_option(name: str) -> str:
    """The placeholder of an option, or nothing if there is no such option."""
    return option.kind if (option := ANY_OPTION.get(leaf(name))) else ""


@cache
def flag(name: str) -> str:
    """An option as messages name it."""
    owner, _, own = name.rpartition(".")
    return "--" + own.replace("_", "-") + f" of {owner}" * bool(owner)


def option_name(text: str) -> str:
    """The name that a word such as `Service-Rate` stands for."""
    owner, dot, own = text.strip().rpartition(".")
    return owner + dot + own.lower().replace("-", "_")


def parse_value(name: str, text: str) -> int | Quantity:
    """The value of a numeric option. A plain form is tried first, and then arithmetic."""
    try:
        value = PARSERS[kind_of_option(name)](text)
    except InvalidInput:
        # A date is no subtraction.
        if not re.search(r"[*^(]|[0-9][ /]*[-+]|/.*/", text) or re.match(
            r"\s*[0-9]+([-/])[0-9]+\1[0-9]+\s*$|.*:", text
        ):
            raise
        value = load("parsing.arithmetic:parse_quantity")(text, option_dimension(name))
    return as_setting(name, value, text)


def as_setting(name: str, value: Quantity, text: str) -> int | Quantity:
    """A count as a whole number. Whether servers may be a fraction is settled with the other options."""
    if kind_of_option(name) != "N" or (name == "servers" and value.value.denominator != 1):
        return value
    if value.value.denominator != 1:
        raise InvalidInput(f"{quoted(text)} is not a whole number.")
    return value.value.numerator


def read(name: str, value: Setting) -> Setting:
    """The value of a queue option as a whole number or a quantity; specs and expressions stay text."""
    if isinstance(value, str):
        if kind_of_option(name) not in PARSERS:
            return value
        if name.endswith(".servers") and value.strip().lower() in ("inf", "∞"):
            return "inf"
        with located(f"{flag(name)}: "):
            value = parse_value(name, value)
    if name == "shrinkage" and isinstance(value, Quantity) and value.value >= 1:
        raise InvalidInput("--shrinkage is a share below 1. Write it like 30% or 0.3.")
    number, may_be_zero = value if isinstance(value, int) else value.value.numerator, leaf(name) in _FROM_ZERO
    if number < 0 or not (number or may_be_zero or name in ZERO_WITHOUT_ARRIVALS):
        raise InvalidInput(f"{flag(name)}: it must be {'0 or more' if may_be_zero else 'above 0'}.")
    return value


TARGETS = ("servers", "capacity", "service_rate", "arrival_rate", "patience", "population")


def parse_target(text: str) -> str:
    """The option that --find names."""
    name = re.sub("agents$", "servers", option_name(text))
    if leaf(name) not in TARGETS or name.count(".") > 1:
        names = [target.replace("_", "-") for target in TARGETS]
        raise InvalidInput(f"--find takes {', '.join(names)}; not {quoted(text)}.{did_you_mean(text, names)}")
    return name


@cache
def option_dimension(name: str) -> int:
    """The power of time in an option's unit."""
    return {"RATE": -1, "TIME": 1}.get(kind_of_option(name), 0)
