"""The most sources of a queue, or the most customers in a closed network."""

from dataclasses import replace
from fractions import Fraction
from math import ceil
from typing import cast

from queuecalc.arithmetic.precision import dec
from queuecalc.errors import NoAnswer, PastLimit
from queuecalc.model.bottleneck import bounds
from queuecalc.model.measures import TIMES, Measure
from queuecalc.model.network import Chain, Network
from queuecalc.numerics.roots import bisect, first_true
from queuecalc.planning.search import Found, Search
from queuecalc.solvers.methods import SOLVE, choose


def greatest_population(search: Search) -> Found:
    """The last value before a check that holds for one customer fails."""
    queue = search.sample.queue
    least = max(1, queue.start)
    least = first_true(lambda n: bool(search.verdicts(n)), least, max(least, _most_servers(search) + 1))
    if not search.verdicts(least):
        raise search.unavailable or search.no_answer(least, 0)
    limiting = [i for i in range(len(search.checks)) if i not in search.failing(least)]
    first = (_in_network if isinstance(queue, Network) else _in_queue)(search, least, limiting)
    return search.found_count(first - 1, limiting, first)


def _most_servers(search: Search) -> int:
    """With no more customers than this, a measure of those who wait may not exist."""
    queue = search.sample.queue
    return max(place.servers or 1 for place in getattr(queue, "stations", [queue]))


def _no_limit(scope: str) -> NoAnswer:
    return NoAnswer(f"the checks hold {scope}, so there is no limit to find.")


def _in_queue(search: Search, least: int, limiting: list[int]) -> int:
    most = choose(SOLVE, replace(search.sample.queue, population=1)).limits["population"]  # type: ignore[call-arg]
    if not limiting and search.failing(most):
        raise search.no_answer(least, 0)
    if (
        not limiting
        or (first := first_true(lambda n: bool(search.failing(n, limiting)), least, most + 1)) > most
    ):
        raise _no_limit(f"for a population of {most:,}")
    return first


def _growing(search: Search) -> list[Chain]:
    """The classes whose population is searched for."""
    pairs = zip(*(cast(Network, model).chains for model in search.pair), strict=True)
    return [one for one, two in pairs if one.population != two.population]


def knee(search: Search) -> int:
    """About the population that fills the bottleneck, whatever share of it the other classes take."""
    network, growing = cast(Network, search.pair[0]), _growing(search)
    others = sum(chain.population or 0 for chain in network.chains if chain not in growing)
    return max(1, *(ceil(bounds(network, chain).knee) for chain in growing)) + others


def _ceiling(search: Search, measure: Measure) -> Fraction | None:
    """What a measure of flow tends to and never reaches, as the bottleneck is idle now and then."""
    network, (chain, *more) = cast(Network, search.pair[0]), _growing(search)
    limits, work = bounds(network, chain), chain.demands
    is_all = len(network.chains) == 1
    if (
        more
        or measure.kind != "plain"
        or not limits.ceiling
        or max(work) == limits.demand + limits.think_time
    ):
        return None
    scope = network.scope(measure.scope)
    if scope.station == limits.station and measure.subject == "utilization" and not scope.customer_class:
        return Fraction(1)
    if not (is_all or scope.customer_class == chain.name):
        return None
    each = {"throughput": Fraction(1)}
    if scope.station:
        place = network.station_names.index(scope.station)
        each = {"throughput": chain.visits[place], "busy_servers": work[place]}
        each |= {"utilization": work[place] / m} if (m := network.stations[place].servers) else {}
    return limits.ceiling * each[measure.subject] if each.get(measure.subject) else None


def _has_settled(search: Search, measure: Measure, bound: Fraction | None, population: int) -> bool:
    """Whether, far past the knee, each doubling moves a measure ever less, and too little to meet a bound."""
    network = cast(Network, search.pair[0])
    reach = 0 if measure.kind == "percentile" else measure.point
    if measure.subject in TIMES or measure.kind == "service_level":
        reach *= max(bounds(network, chain).ceiling or 0 for chain in _growing(search))
    if population < 8 * (knee(search) + reach + (measure.found or 0)):
        return False
    solutions = (search.solution(population // part) for part in (4, 2, 1))
    a, b, c = (solution.bounds(measure, search.digits) for solution in solutions if solution)
    step, noise = abs(c.value - b.value), 2 * (b.error + c.error)
    is_slowing = 10 * (step - noise) <= 6 * abs(b.value - a.value)
    is_clear = bound is None or 3 * step <= abs(dec(bound) - c.value)
    return (
        is_slowing
        and is_clear
        and all(_has_settled(search, term, None, population) for term in measure.terms)
    )


def _in_network(search: Search, least: int, limiting: list[int]) -> int:
    """The first population at which a limiting check fails: doubling from the knee, then bisection."""
    reasons, low, high = [], least, max(knee(search), least + 1)
    for index, (_, measure, ((relation, bound),)) in enumerate(search.checks):
        if (ceiling := _ceiling(search, measure)) and bound >= ceiling:
            station = bounds(network := cast(Network, search.pair[0]), _growing(search)[0]).station
            reasons.append(f"{station} keeps {measure.key} below {network.said(ceiling, measure.dimension)}")
            if ">" in relation:
                raise search.no_answer(
                    least, index, mend=f"At any population, {reasons[-1]}. Relax the check."
                )
            limiting[:] = [i for i in limiting if i != index]
    if len(reasons) == len(search.checks):
        raise _no_limit(f"at any population, as {reasons[0]}")
    refusals: dict[int, PastLimit] = {}

    def fails(population: int) -> bool:
        try:
            return bool(limiting and search.failing(population, limiting))
        except PastLimit as error:
            refusals[population] = error
            return True

    while not fails(high):
        checks = (search.checks[index] for index in limiting)
        if high > 4 * knee(search) and all(
            _has_settled(search, c.measure, c.limits[0][1], high) for c in checks
        ):
            for index in search.failing(high):
                raise search.no_answer(search.closest(index), index, f" up to {high:,}")
            raise _no_limit(f"for a population of {high:,}, by which the bottleneck has long been full")
        low, high = high, 2 * high
    if (first := bisect(fails, low, high)) in refusals:
        raise PastLimit(f"the checks hold for a population of {first - 1:,}. Beyond that, {refusals[first]}")
    return first
