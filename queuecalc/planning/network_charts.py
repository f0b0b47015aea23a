"""What --plot shows for a network: throughput and response time against the load, with their bounds."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import partial
from math import ceil
from typing import cast

from queuecalc.errors import QueueError
from queuecalc.model.bottleneck import bounds
from queuecalc.model.measures import plain
from queuecalc.model.network import Chain, Network
from queuecalc.planning.charts import MAX_LINES, attempt, marked
from queuecalc.planning.report import Chart, Report
from queuecalc.solvers.solution import Solution

# The loads that are solved, by the method.
_POINTS = {"exact": 32, "approximation": 16, "simulation": 8}


def bound_on(name: str, network: Network, chain: Chain) -> float | None:
    """The most throughput, or the least time, that the demands allow a class."""
    limits = bounds(network, chain)
    value = limits.ceiling if name == "throughput" else limits.demand
    if chain.population:
        value = (limits.most_throughput if name == "throughput" else limits.least_stay)(chain.population)
    return float(value) if value and value < 1e300 else None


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


def _chart(report: Report, name: str, solved: list[tuple[Fraction, Network, Solution]]) -> Chart:
    assert report.solution is not None
    network = cast(Network, report.solution.queue)
    unit = network.unit or "time unit"
    load = f"arrival rate (per {unit})" if network.is_open else "population"
    label = f"throughput (per {unit})" if name == "throughput" else f"W ({unit})"
    lines, limits = {}, []
    for c, chain in enumerate(network.chains[:MAX_LINES]):
        measure = plain(name).within(*filter(None, [chain.name]))
        lines[chain.name] = [(float(x), float(one.bounds(measure, 3).value)) for x, _, one in solved]
        limits.append([(float(x), y) for x, one, _ in solved if (y := bound_on(name, one, one.chains[c]))])
    chart = Chart(f"{name} against the load", load, label, lines, asymptotes=tuple(filter(None, limits)))
    for *_, one in solved:
        chart = marked(chart, one.solver.method)
    for check, *_ in report.verdicts:
        if (
            check.measure.kind == "plain"
            and check.measure.subject == name
            and set(check.measure.scope) <= lines.keys()
        ):
            chart = chart.bounded(check)
    return chart


def network_charts(report: Report) -> Iterator[Chart | QueueError]:
    """The throughput and the response time; or why not."""
    assert report.solution is not None
    effort, solved = report.request.effort._replace(growth=0), []
    for x, model in _loads(cast(Network, report.solution.queue), _POINTS[report.solution.solver.method]):
        with suppress(QueueError):
            solved.append((x, model, Solution(model, effort)))
    for name in ("throughput", "W"):
        yield attempt(partial(_chart, report, name, solved))
