"""The least servers, room, service rate or patience, or the greatest load, at which every check holds.

Each check is taken to change its verdict at most once. Those that fail at the meanest value push the
answer up; the first value that satisfies them is the answer if the other checks still hold there, and
otherwise there is none. That settles checks that pull opposite ways in one search.
"""

from typing import cast

from queuecalc.arithmetic.precision import working
from queuecalc.errors import InvalidInput
from queuecalc.lazy import load
from queuecalc.model.base import Model, unknown_name
from queuecalc.model.commands import Command
from queuecalc.model.features import NETWORK
from queuecalc.parsing.commands import advice, check_options
from queuecalc.parsing.options import RIVALS, UNIT_OPTIONS, flag
from queuecalc.parsing.scenario import Settings
from queuecalc.planning.find_count import least_count
from queuecalc.planning.find_population import greatest_population
from queuecalc.planning.find_rate import meanest_rate
from queuecalc.planning.report import Request
from queuecalc.planning.search import Found, Search

_OF_A_PART = {
    "class": ("arrival_rate", "service_rate", "population"),
    "station": ("servers", "service_rate", "arrival_rate"),
}


def _check_owner(given: Settings, owner: str, option: str) -> None:
    kinds = {name: kind for kind in _OF_A_PART for name in str(given.get(kind, "")).split()}
    if owner not in kinds:
        raise InvalidInput(f"--find: {unknown_name(owner, kinds)}")
    if option not in (known := _OF_A_PART[kinds[owner]]):
        names = ", ".join(name.replace("_", "-") for name in known)
        raise InvalidInput(f"of the {kinds[owner]} {owner}, --find takes {names}.")


def _check_target(command: Command, given: Settings, target: str) -> None:
    """Refuse a search for something that is already fixed."""
    if target in command.fixed:
        raise InvalidInput(
            f"{command.name} fixes the {target} here. {advice(command, {**given, target: ''})}"
        )
    owner, _, option = target.rpartition(".")
    if owner:
        _check_owner(given, owner, option)
    elif target == "servers" and NETWORK in command.declares:
        first = str(given.get("station", "db")).split()[0]
        raise InvalidInput(f"say whose servers to look for, as in --find {first}.servers.")
    elif target not in command.options:
        check_options(command, {n: v for n, v in given.items() if n not in UNIT_OPTIONS} | {target: ""})
    for name in (target, RIVALS.get(target), "rho" if option in RIVALS else None):
        if name in given:
            raise InvalidInput(f"--find looks for {flag(target)}, so leave out {flag(name or '')}.")


def _parts(model: Model) -> list[object]:
    """The numbers of its classes and stations."""
    rates = [(own.arrival_rate, own.service_rate) for own in getattr(model, "classes", ())]
    return [*rates, *getattr(model, "chains", ()), *(s.servers for s in getattr(model, "stations", ()))]


def _check_effect(search: Search) -> None:
    """Refuse a search for what each class or station sets for itself, and one that has no steady state."""
    queue = search.sample.queue
    if NETWORK in queue.features or (queue.class_names and search.target.endswith("rate")):
        if _parts(search.pair[0]) == _parts(search.pair[1]):
            names = queue.class_names if search.target == "population" else queue.station_names
            option = f"{(names or queue.class_names)[0]}.{search.target.replace('_', '-')}"
            raise InvalidInput(
                f"nothing here depends on the {search.noun}."
                + f" Say whose to look for, as in --find {option}." * (not search.owner)
            )
        _ = search.edge


def find(command: Command, settings: Settings, request: Request) -> Found:
    """The answer to --find."""
    assert request.find is not None
    _check_target(command, settings, request.find)
    with working(request.digits + 45):
        search = Search(command, settings, request, request.find)
        _check_effect(search)
        if request.objective is not None:
            return cast(Found, load("planning.optimum:best_value")(search))
        if search.is_real:
            return meanest_rate(search)
        return greatest_population(search) if search.target == "population" else least_count(search)
