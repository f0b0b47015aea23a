"""A network: its traffic, its demands and its bottleneck, and then its method."""

from collections.abc import Iterator
from fractions import Fraction
from functools import partial
from typing import Any

from queuecalc.markov.visits import reverse
from queuecalc.model.bottleneck import bounds
from queuecalc.model.network import Network
from queuecalc.solvers.identities import AnySolver
from queuecalc.solvers.lessons.base import Lesson, say

# With more stations or classes than these, only the first are worked.
_MOST_WORKED = 10


def _traffic(network: Network) -> Iterator[Lesson]:
    names, routes = network.station_names, network.routes
    if routes is None:
        yield say("These are the visits in one pass.", *(f"{{{x}.visits}}" for x in names[:_MOST_WORKED]))
        return
    equations = []
    for name, entry, sources in list(zip(names, routes.entry, reverse(routes.onward), strict=True))[
        :_MOST_WORKED
    ]:
        terms = [str(entry)] * bool(entry)
        terms += [f"{share}·" * (share != 1) + f"{{{names[i]}.visits}}" for i, share in sources.items()]
        equations.append(f"{{{name}.visits}} = {' + '.join(terms)}")
    yield say(
        "The traffic equations: a station's visits in one pass are those from outside and those that the "
        "stations send it. They are solved together.",
        *equations,
    )


def _bound(name: str, solver: AnySolver) -> Fraction:
    return Fraction(getattr(bounds(solver.queue, solver.queue.chains[0]), name))


def _demands(solver: Any, names: tuple[str, ...]) -> Iterator[Lesson]:
    network: Network = solver.queue
    is_whole, neck = len(network.stations) <= _MOST_WORKED, solver.details()["bottleneck"]
    words = "A demand is the service that one pass takes at a station."
    if network.class_names:
        pairs = [
            (c.name, x)
            for c in network.chains[:_MOST_WORKED]
            for x, v in zip(names, c.visits, strict=False)
            if v
        ]
        yield say(words, *(f"{{{own}.{x}.demand}}" for own, x in pairs))
        yield from [say(f"The bottleneck is {neck}, whose servers are the busiest.")] * bool(neck)
        return
    yield from _traffic(network)
    whole = "{demand}" + f" = {' + '.join(f'{{{x}.demand}}' for x in names)}" * is_whole
    yield say(words, *(f"{{{x}.demand}} = {{{x}.visits}}/{{{x}.μ}}" for x in names), whole)
    if neck:
        knee = [] if network.is_open else ["{N_knee} = ({demand} + {think_time})·{X_max}"]
        yield say(
            f"The bottleneck is {neck}, which has the most demand for each server. The throughput "
            "stays below X_max."
            + " Past a population of N_knee, more customers mostly add to the queue there."
            * bool(knee),
            f"{{X_max}} = {{{neck}.m}}/{{{neck}.demand}}",
            *knee,
            X_max=partial(_bound, "ceiling"),
            N_knee=partial(_bound, "knee"),
        )


def _method(solver: AnySolver) -> str:
    if solver.method == "simulation":
        return "No formula covers this network, so it is simulated event by event, with Ciw."
    if solver.route != "product form":
        return f"The times at the stations come from this method ({solver.method}): {solver.route}."
    if solver.queue.is_open:
        return "Each station behaves as an M/M/m queue with its own flow (Jackson), which gives its time."
    return (
        "The chance of a state is a product of one factor for each station, over a constant G(N), which "
        "is found by convolution (Buzen). The throughput is G(N - 1)/G(N), and a visitor finds the network "
        "without itself."
    )


def network(solver: AnySolver) -> Iterator[Lesson]:
    model: Network = solver.queue
    stations = [s for i, s in enumerate(model.stations) if model.visitors(i)][:_MOST_WORKED]
    names, classes = tuple(s.name for s in stations), model.class_names[:_MOST_WORKED]
    yield Lesson("Customers move through the stations as drawn.", (), has_diagram=True)
    yield from _demands(solver, model.station_names[:_MOST_WORKED] if classes else names)
    yield say(
        _method(solver),
        *(f"{{{x}.throughput}}" for x in classes),
        "{throughput}",
        *(f"{{{x}.W}}" for x in names),
    )
    if solver.method == "simulation":
        return
    yield say(
        "Little's law gives the number at each station, and the work that flows in gives its utilization.",
        *(f"{{{x}.throughput}} = {{throughput}}·{{{x}.visits}}" for x in names),
        *(f"{{{x}.L}} = {{{x}.throughput}}·{{{x}.W}}" for x in names),
        *(f"{{{x}.utilization}} = {{throughput}}·{{{x}.demand}}/{{{x}.m}}" for x, m, *_ in stations if m),
    )
    stays = " + ".join(f"{{{x}.visits}}·{{{x}.W}}" for x in names)
    yield say(
        "A pass takes the time of all its visits.",
        "{W}" + f" = {stays}" * (len(model.stations) <= _MOST_WORKED),
        "{L} = {throughput}·{W}",
        *(f"{{{x}.W}} = {{{x}.L}}/{{{x}.throughput}}" for x in classes),
    )
