"""Finding a model's command, by name or in Kendall's notation, and holding the options to it."""

import re
from collections.abc import Collection, Mapping

from queuecalc.errors import InvalidInput, did_you_mean, quoted
from queuecalc.model.commands import RATE_OPTIONS, Command
from queuecalc.model.features import (
    CAPACITY,
    GENERAL_ARRIVALS,
    GENERAL_SERVICE,
    NETWORK,
    STATE_RATES,
    UNLIMITED_SERVERS,
    WAITING,
    Feature,
)
from queuecalc.parsing.options import QUEUE_OPTIONS, RIVALS, flag
from queuecalc.parsing.specs import spec_name
from queuecalc.solvers.methods import commands

COMMANDS = commands()
BY_NAME = {name: command for command in COMMANDS.values() for name in (command.name, *command.aliases)}

_LAWS = ("arrival", "service")
_LETTER = r"(m|d|gi?|e_?[0-9]+|e_?[kr]|h_?[0-9]+)"
_KENDALL = re.compile(
    rf"{_LETTER}/{_LETTER}/([0-9]+|[mcsnk]|inf|∞)(?:/([0-9]+|[kmcsn]|inf|∞)?(?:/([0-9]+|n))?)?(\+m)?"
)


def find_command(name: str) -> Command:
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
) -> Command:
    room = None if room in ("inf", "∞") else room
    if servers in ("inf", "∞"):
        name = "mminf"
    elif arrival == "m" and room == servers:
        name, room = "mmmm", None
    else:
        name = "erlang-a" if impatient else _best_name(arrival == "m", service == "m", servers == "1")
    command = COMMANDS[name + "k" if room and name + "k" in COMMANDS else name]
    given = {
        "servers": servers if servers not in ("inf", "∞") else None,
        "capacity": room,
        "population": sources,
    }
    fixed = {option: value.lstrip("0") or "0" for option, value in given.items() if value and value.isdigit()}
    needs = [option for option, value in given.items() if value]
    kinds = []
    for option, letter in (("arrival", arrival), ("service", service)):
        stages = letter.removeprefix("e").lstrip("_")
        if spec := {"m": "exp", "d": "det"}.get(letter, f"erlang:{stages}" if stages.isdigit() else ""):
            fixed[option] = spec
        elif letter[0] in "eh":
            kinds.append((option, "erlang" if letter[0] == "e" else "hyperexp"))
        needs.append(option)
    allowed = (*command.needs, *command.takes)
    if (impatient and name != "erlang-a") or any(
        option not in allowed and fixed.get(option) != command.fixed.get(option, "") for option in needs
    ):
        raise InvalidInput(f"no model covers {quoted(text)}. Run queuecalc for the list of those there are.")
    needs = [option for option in dict.fromkeys((*needs, *command.needs)) if option not in fixed]
    return command._replace(
        fixed=command.fixed | fixed, needs=tuple(needs), notation=text, kinds=tuple(kinds)
    )


def _best_name(poisson: bool, exponential: bool, single: bool) -> str:
    return ("m" if poisson else "g") + ("m" if exponential else "g") + ("1" if single else "m")


def _suggestion(own: set[Feature], wanted: Mapping[str, str], typed: Collection[str]) -> str | None:
    """The command nearest to `wanted`, with the options that it needs beyond those `typed`."""
    ranked = []
    if "at" in wanted and any(wanted.get(name, "exp") != "exp" for name in _LAWS):
        return None
    for command in COMMANDS.values():
        # Where an option is not offered, the laws are exponential.
        fixed = {name: "exp" for name in _LAWS if name not in command.options} | command.fixed
        fits = all(fixed[n] == value if n in fixed else n in command.options for n, value in wanted.items())
        if fits and _own_features(command) == own:
            missing = [name for name in command.needs if name not in wanted]
            added = [
                n for n in wanted if n not in {*typed, *fixed} and (wanted[n] != "exp" or n in command.needs)
            ]
            parts = [f"{flag(n)} {wanted.get(n) or QUEUE_OPTIONS[n].kind}" for n in added + missing]
            unneeded = "capacity" in wanted and "capacity" not in command.needs
            words = command.name + " with " * bool(parts) + " ".join(parts)
            ranked.append((len(missing), len(added), unneeded, words))
    return min(ranked, key=lambda entry: entry[:3])[3] if ranked else None


def _own_features(command: Command) -> set[Feature]:
    """What makes a command's queue another one whatever the options."""
    return {*command.declares, *[CAPACITY] * command.is_loss} - {
        GENERAL_ARRIVALS,
        GENERAL_SERVICE,
        WAITING,
        STATE_RATES,
    }


def advice(command: Command, given: Mapping[str, object]) -> str:
    """A sentence that names a command for these options, or else those for all of them but one."""
    typed = {n: str(value) for n, value in given.items() if n in QUEUE_OPTIONS and n not in RATE_OPTIONS}
    typed |= {name: "exp" for name in _LAWS if spec_name(typed.get(name, "")) == "exp"}
    own, wanted = _own_features(command), command.fixed | typed
    if command.is_loss:
        wanted.setdefault("capacity", wanted.get("servers", ""))
    # An option may say the same as these two features, or overrule them.
    if whole := _suggestion(own - {CAPACITY, *[UNLIMITED_SERVERS] * ("servers" in typed)}, wanted, typed):
        return f"Use {whole}."
    choices = []
    for name in filter(typed.get, typed):
        rest = {other: value for other, value in typed.items() if other != name}
        if nearest := _suggestion(own, command.fixed | rest, rest):
            choices.append(f"{nearest} without {flag(name)}")
    mend = f"The nearest is {', or '.join(choices)}." if choices else "Leave one out."
    return f"No model covers all of these options. {mend}"


def check_options(command: Command, given: Mapping[str, object]) -> None:
    """Refuse options that the model lacks, that say the same thing twice, or that are missing."""
    allowed = {*command.options, *command.fixed}
    if command.is_loss and "class" in given:
        raise InvalidInput(
            f"{command.name} has no --class. Every class loses the same share, so give -l and --service-time "
            "for all of them together."
        )
    for option in given:
        if RIVALS.get(option) in given:
            raise InvalidInput(
                f"{flag(option)} and {flag(RIVALS[option])} say the same thing. Give only one."
            )
        if option not in allowed and "." not in option:
            raise InvalidInput(f"{command.name} has no {flag(option)}. {advice(command, given)}")
    # Each of these may say it in place of the option.
    stand_ins = {"service": "class", "patience": "patience_law"}
    for option in command.needs:
        if option not in given and stand_ins.get(option) not in given:
            short = QUEUE_OPTIONS[option].flags[0]
            names = flag(option) if short.startswith("--") else f"{flag(option)} ({short})"
            raise InvalidInput(
                f"{command.name} needs {names}, as in: queuecalc {command.name} {command.example}"
            )
    for option in ("capacity", "population") if "class" in given and NETWORK not in command.declares else ():
        if option in given:
            raise InvalidInput(
                f"classes are Poisson streams with unlimited room, so leave out --class or {flag(option)}."
                + " For a fixed number of customers in each class, use network." * (option == "population")
            )
    if "start" in given and "at" not in given:
        raise InvalidInput("--start has no effect on the steady state. Add --at TIME, or leave it out.")
