"""The model commands: what each presets, takes and needs, and Kendall's notation for them."""

import re
from collections.abc import Collection
from typing import NamedTuple

from queuecalc.errors import InvalidInput, did_you_mean, quoted
from queuecalc.parsing.options import QUEUE_OPTIONS, RIVALS, flag

_RATES = ("arrival_rate", "interarrival_time", "service_rate", "service_time")
_IN_MARKOV = ("capacity", "population", "at", "start")


class Model(NamedTuple):
    """`fixed` values may be repeated but not contradicted; `needs` have no default; `takes` are optional."""

    name: str
    kendall: str
    family: str
    summary: str
    example: str
    fixed: dict[str, str]
    needs: tuple[str, ...] = ()
    takes: tuple[str, ...] = ()
    aliases: tuple[str, ...] = ()
    # From Kendall's notation: as typed, and the specs that a letter such as H2 allows for an option.
    notation: str = ""
    kinds: tuple[tuple[str, str], ...] = ()

    @property
    def options(self) -> list[str]:
        """The options worth showing in its help."""
        return [name for name in QUEUE_OPTIONS if name in (*self.needs, *self.takes, *_RATES)]


_M, _G, _S, _ONE = (
    {"arrival": "exp", "service": "exp"},
    {"service": "exp"},
    {"arrival": "exp"},
    {"servers": "1"},
)
# fmt: off
MODELS = {model.name: model for model in (
    Model("mm1", "M/M/1", "markov", "One server.", "-l 0.8 -u 1", _M | _ONE, (), _IN_MARKOV),
    Model("mmm", "M/M/m", "markov", "Several servers, one queue (Erlang C).",
          "-l 100/30min --service-time 3min -m 14", _M, ("servers",), _IN_MARKOV, ("mms", "mmc", "erlang-c")),
    Model("mm1k", "M/M/1", "markov", "One server, limited room.",
          "-l 1.2 -u 1 -K 10", _M | _ONE, ("capacity",), _IN_MARKOV),
    Model("mmmk", "M/M/m", "markov", "Several servers, limited room.",
          "-l 5 -u 2 -m 3 -K 8", _M, ("servers", "capacity"), _IN_MARKOV, ("mmsk", "mmck")),
    Model("mmmm", "M/M/m/m", "markov", "No waiting room (Erlang B); any service law.",
          "-l 7 -u 1 -m 10", _S, ("servers",), ("service", *_IN_MARKOV[1:]), ("erlang-b", "mgmm")),
    Model("mminf", "M/M/inf", "markov", "A server for everyone; any service law.",
          "-l 6 -u 2", _S, (), ("service", *_IN_MARKOV[1:]), ("mginf",)),
    Model("erlang-a", "M/M/m+M", "markov", "Waiting customers give up.",
          "-l 110 -u 1 -m 100 --patience 2", _M, ("servers", "patience"), _IN_MARKOV),
    Model("bd", "birth-death", "bd", "Any rates that depend on the number present.",
          "--birth '3/(n+1)' --death 2", {}, ("birth", "death"), ("servers", "capacity", "at", "start")),
    Model("gm1", "G/M/1", "gm", "One server.",
          "-a erlang:2 -l 0.8 -u 1", _G | _ONE, ("arrival",), ("capacity",)),
    Model("gmm", "G/M/m", "gm", "Several servers.",
          "-a hyperexp:cv=2 -l 8 -u 1 -m 10", _G, ("arrival", "servers"), ("capacity",), ("gms", "gmc")),
    Model("gm1k", "G/M/1", "gm", "One server, limited room.",
          "-a det -l 1 -u 1 -K 10", _G | _ONE, ("arrival", "capacity")),
    Model("gmmk", "G/M/m", "gm", "Several servers, limited room.",
          "-a erlang:2 -l 8 -u 1 -m 10 -K 15", _G, ("arrival", "servers", "capacity")),
    Model("mg1", "M/G/1", "mg", "One server (md1 for constant service).",
          "-s erlang:3 -l 0.7 -u 1", _S | _ONE, ("service",), ("capacity",)),
    Model("md1", "M/D/1", "mg", "One server, constant service.",
          "-l 0.8 -u 1", _S | _ONE | {"service": "det"}, (), ("capacity",)),
    Model("mg1k", "M/G/1", "mg", "One server, limited room.",
          "-s det -l 1.2 -u 1 -K 10", _S | _ONE, ("service", "capacity")),
    Model("mgm", "M/G/m", "general", "Random arrivals, several servers.",
          "-s det -l 4 -u 1 -m 5", _S, ("service", "servers"), (), ("mgs", "mgc")),
    Model("gg1", "G/G/1", "general", "One server.",
          "-a erlang:3 -s hyperexp:cv=2 -l 0.8 -u 1", _ONE, ("arrival", "service")),
    Model("ggm", "G/G/m", "general", "Several servers.",
          "-a erlang:3 -s hyperexp:cv=2 -l 2.7 -u 1 -m 3", {},
          ("arrival", "service", "servers"), (), ("ggs", "ggc")),
)}
# fmt: on
BY_NAME = {name: model for model in MODELS.values() for name in (model.name, *model.aliases)}

_LAW = r"(m|d|gi?|e_?[0-9]+|e_?[kr]|h_?[0-9]+)"
_KENDALL = re.compile(
    rf"{_LAW}/{_LAW}/([0-9]+|[mcsn]|inf|∞)(?:/([0-9]+|[kmcsn]|inf|∞)?(?:/([0-9]+|n))?)?(\+m)?"
)


def find_model(name: str) -> Model:
    """The model for a command, one of its other names, or Kendall's notation."""
    lowered = name.strip().lower().replace("erlang_", "erlang-")
    if lowered in BY_NAME:
        return BY_NAME[lowered]
    if match := _KENDALL.fullmatch(lowered):
        return _from_kendall(name, *match.groups())
    hint = did_you_mean(lowered, {*BY_NAME, "batch", "dist"} - {lowered})
    raise InvalidInput(
        f"{quoted(name)} is not a model.{hint} Run queuecalc for the list, or use Kendall's notation "
        "with M, D, E2, H2 or G, as in M/M/3/10."
    )


def _from_kendall(
    text: str,
    arrival: str,
    service: str,
    servers: str,
    room: str | None,
    sources: str | None,
    impatient: str | None,
) -> Model:
    room = None if room in ("inf", "∞") else room
    if servers in ("inf", "∞"):
        name = "mminf"
    elif arrival == "m" and room == servers:
        name, room = "mmmm", None
    else:
        name = "erlang-a" if impatient else _best_name(arrival == "m", service == "m", servers == "1")
    model = MODELS[name + "k" if room and name + "k" in MODELS else name]
    given = {
        "servers": servers if servers not in ("inf", "∞") else None,
        "capacity": room,
        "population": sources,
    }
    fixed = {option: value for option, value in given.items() if value and value.isdigit()}
    needs = [option for option, value in given.items() if value]
    kinds = []
    for option, letter in (("arrival", arrival), ("service", service)):
        stages = letter.removeprefix("e").lstrip("_")
        if spec := {"m": "exp", "d": "det"}.get(letter, f"erlang:{stages}" if stages.isdigit() else ""):
            fixed[option] = spec
        elif letter[0] in "eh":
            kinds.append((option, "erlang" if letter[0] == "e" else "hyperexp"))
        needs.append(option)
    allowed = (*model.needs, *model.takes)
    if (impatient and name != "erlang-a") or any(
        option not in allowed and fixed.get(option) != model.fixed.get(option, "") for option in needs
    ):
        raise InvalidInput(f"no model covers {quoted(text)}. Run queuecalc for the list of those there are.")
    needs = [option for option in dict.fromkeys((*needs, *model.needs)) if option not in fixed]
    return model._replace(fixed=model.fixed | fixed, needs=tuple(needs), notation=text, kinds=tuple(kinds))


def _best_name(poisson: bool, exponential: bool, single: bool) -> str:
    return ("m" if poisson else "g") + ("m" if exponential else "g") + ("1" if single else "m")


def fitting_command(model: Model, option: str, given: Collection[str]) -> str:
    """A sentence that names the command for a queue like this one but with `option` open."""
    if option in ("birth", "death"):
        return "Use bd."
    if option == "patience":
        return "Use erlang-a."
    if option in ("population", "at", "start"):
        return "It belongs to the M/M models, such as mmm."
    if option == "capacity":
        return "For limited room use mmmk, gmmk or mg1k."
    if model.name == "mminf" and option == "servers":
        return "Use mmm, or mmmm for no waiting room."
    poisson, exponential = (
        name != option and model.fixed.get(name, "exp" if model.family == "bd" else "") == "exp"
        for name in ("arrival", "service")
    )
    name = _best_name(poisson, exponential, option != "servers" and model.fixed.get("servers") == "1")
    return f"Use {name}k." if "capacity" in given and name + "k" in MODELS else f"Use {name}."


def check_options(model: Model, given: Collection[str]) -> None:
    """Refuse options that the model lacks, that say the same thing twice, or that are missing."""
    for option in given:
        if RIVALS.get(option) in given:
            raise InvalidInput(
                f"{flag(option)} and {flag(RIVALS[option])} say the same thing. Give only one."
            )
        if not (option in _RATES or option in model.fixed or option in model.needs or option in model.takes):
            raise InvalidInput(f"{model.name} has no {flag(option)}. {fitting_command(model, option, given)}")
    for option in model.needs:
        if option not in given:
            short = QUEUE_OPTIONS[option].flags[0]
            names = flag(option) if short.startswith("--") else f"{flag(option)} ({short})"
            raise InvalidInput(f"{model.name} needs {names}, as in: queuecalc {model.name} {model.example}")
    if "start" in given and "at" not in given:
        raise InvalidInput("--start has no effect on the steady state. Add --at TIME, or leave it out.")
