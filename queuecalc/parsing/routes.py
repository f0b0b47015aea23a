"""A network's routes, and the visits that follow from them."""

from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache

from queuecalc.arithmetic.quantities import parse_number
from queuecalc.arithmetic.text import brief
from queuecalc.errors import InvalidInput, Note, did_you_mean, located, quoted, some_of
from queuecalc.markov.visits import reached, reverse, visits
from queuecalc.model.network import Routes


def _shares(text: str, names: Sequence[str]) -> list[dict[int, Fraction]]:
    places = {name: i for i, name in enumerate(names)}
    onward: list[dict[int, Fraction]] = [{} for _ in names]
    for route in text.split():
        step, _, typed = route.partition(":")
        with located(f"in the route {quoted(route)}, "):
            source, end = ends = step.split("->")
            for name in (name for name in ends if name not in places):
                raise InvalidInput(
                    f"no station is called {quoted(name)}.{did_you_mean(name, names)} Describe it with "
                    "--station. To leave the network takes no route: what is left over leaves."
                )
            if not 0 <= (share := parse_number(typed or "1")) <= 1:
                raise InvalidInput(f"the share is {brief(100 * share)}%. Give one from 0 to 100%, as in 30%.")
        if share:
            onward[places[source]][places[end]] = share
    for name, row in zip(names, onward, strict=True):
        if (total := sum(row.values())) > 1:
            raise InvalidInput(
                f"the routes from {name} add up to {brief(100 * total, 15)}%. Lower them to 100% or less; "
                "a route with no share takes all."
            )
    return onward


@lru_cache(maxsize=4)
def read_routes(
    text: str, names: tuple[str, ...], entry: tuple[Fraction, ...], is_closed: bool
) -> tuple[Routes, tuple[Fraction, ...], list[Note]]:
    """The routes, the visits in one pass, and any remark on them."""
    onward, notes = _shares(text, names), []
    entered = reached((i for i, share in enumerate(entry) if share), onward)
    for name in (name for i, name in enumerate(names) if i not in entered):
        mend = "" if is_closed else ", give it arrivals of its own with -l"
        raise InvalidInput(f"nobody reaches the station {name}. Add a route to it{mend}, or leave it out.")
    if is_closed and all(sum(row.values()) == 1 for row in onward):
        onward = [{j: share for j, share in row.items() if j} for row in onward]
        notes.append(Note("cycle", f"No route leaves the network, so each return to {names[0]} ends a pass."))
    left = reached((i for i, row in enumerate(onward) if sum(row.values()) < 1), reverse(onward))
    if trapped := [name for i, name in enumerate(names) if i not in left]:
        raise InvalidInput(
            f"nobody ever leaves {some_of(trapped)}: the routes there "
            "add up to 100% and lead nowhere else. Lower a share, since what is left over leaves."
        )
    return Routes(entry, tuple(onward)), visits(entry, onward), notes
