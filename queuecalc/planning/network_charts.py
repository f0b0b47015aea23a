"""What --plot shows for a network: throughput and response time against the load, with their bounds."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from math import ceil
from typing import cast

from queuecalc.errors import QueueError
from queuecalc.model.bottleneck import bounds
from queuecalc.model.measures import plain
from queuecalc.model.network import Chain, Network
from queuecalc.planning.report import Chart, Report
from queuecalc.solvers.solution import Solution

# The loads that are solved, by the method.
_POINTS = {"exact": 32, "approximation": 16, "simulation": 8}


def bound_on(name: str, network: Network, chain: Chain) -> float | None:
    """The most throughput, or the least time, that the demands allow a class."""
    limits = bounds(network, chain)
    if chain.population:
        return float(
            (limits.most_throughput if name == "throughput" else limits.least_stay)(chain.population)
        )
    value = limits.ceiling if name == "throughput" else limits.demand
    return float(value) if value else None


def _loads(network: Network, count: int) -> Iterator[tuple[Fraction, Network]]:
    """The same mix from light load to past the knee; or, if it is open, nearly to the most that is stable."""
    chains = network.chains
    if network.is_open:
        rates = (
            [c.arrival_rate for c in chains]
            if any(c.arrival_rate for c in chains)
            else [Fraction(1)] * len(chains)
        )

        def scaled(factor: Fraction) -> Network:
            return replace(
                network,
                chains=tuple(c._replace(arrival_rate=x * factor) for c, x in zip(chains, rates, strict=True)),
            )

        busiest = max(scaled(Fraction(1)).loads(), default=0) or Fraction(1, 2)
        for factor in (Fraction(19 * k, 20 * count) / busiest for k in range(1, count + 1)):
            yield factor * sum(rates), scaled(factor)
        return
    knee = 1 / sum(c.population / (bounds(network, c).knee or c.population) for c in chains if c.population)
    factors = (max(Fraction(2 * knee), Fraction(5, 4)) * k / count for k in range(1, count + 1))
    for sizes in dict.fromkeys(
        tuple(c.population and ceil(c.population * x) for c in chains) for x in factors
    ):
        own = tuple(c._replace(population=size) for c, size in zip(chains, sizes, strict=True))
        yield Fraction(sum(filter(None, sizes))), replace(network, chains=own)


def network_charts(report: Report) -> Iterator[Chart]:
    assert report.solution is not None
    network, method = cast(Network, report.solution.queue), report.solution.solver.method
    unit, effort = network.unit or "time unit", report.request.effort._replace(growth=0)
    load = f"arrival rate (per {unit})" if network.is_open else "population"
    solved = []
    for x, model in _loads(network, _POINTS[method]):
        with suppress(QueueError):
            solved.append((float(x), model, Solution(model, effort)))
    methods = "".join(f" ({x})" for x in sorted({one.solver.method for *_, one in solved} - {"exact"}))
    for name, label in (("throughput", f"throughput (per {unit})"), ("W", f"W ({unit})")):
        lines, limits = {}, []
        for c, chain in enumerate(network.chains[:12]):
            measure = plain(name).within(*filter(None, [chain.name]))
            lines[chain.name] = [(x, float(one.bounds(measure, 3).value)) for x, _, one in solved]
            limits.append([(x, y) for x, model, _ in solved if (y := bound_on(name, model, model.chains[c]))])
        chart = Chart(
            f"{name} against the load{methods}", load, label, lines, asymptotes=tuple(filter(None, limits))
        )
        for check, *_ in report.verdicts:
            if (
                check.measure.kind == "plain"
                and check.measure.subject == name
                and set(check.measure.scope) <= lines.keys()
            ):
                chart = chart.bounded(check)
        yield chart
