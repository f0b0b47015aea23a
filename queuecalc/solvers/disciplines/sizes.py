"""Integrals over the size of a job, whose integrands hold other integrals up to that size.

The sizes are cut into cells: atoms, stretches with no density, and panels in log x. On a panel a function is
the polynomial through its values at Gauss's nodes, which gives its running integral too (Greengard 1991,
Spectral Integration and Two-Point Boundary Value Problems). Panels are halved until those polynomials settle.
"""

from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal
from fractions import Fraction
from functools import cache, lru_cache
from itertools import pairwise
from typing import Any, NamedTuple

from queuecalc.arithmetic.floats import np
from queuecalc.arithmetic.precision import dec, epsilon, extra, mp, precision, tick
from queuecalc.arithmetic.real import ONE, ZERO, exp, from_mp, log, to_mp
from queuecalc.arithmetic.values import midpoint
from queuecalc.distributions.discrete import Discrete
from queuecalc.numerics import polynomial
from queuecalc.numerics.enclosed import gauss_legendre
from queuecalc.solvers.inverted import DENSITY, Known

_MOST_PANELS, _FARTHEST = 3000, 1 << 17
Density = Callable[[Decimal], Decimal]


class TooRough(Exception):
    """The laws have more structure than the panels can follow."""


class _Rule(NamedTuple):
    """The matrices take a panel's weighted values to their sums up to each node, and to the last terms."""

    nodes: list[Decimal]
    weights: list[Decimal]
    running: Any
    last: Any


@lru_cache(maxsize=4)
def _rule(digits: int) -> _Rule:
    n = 2 * (digits // 2 + 2)
    nodes, weights = map(list, zip(*gauss_legendre(n, digits), strict=True))
    legendre = [np.array([ONE] * n), np.array(nodes)]
    for k in range(1, n):
        tick()
        legendre.append((legendre[1] * legendre[k] * (2 * k + 1) - legendre[k - 1] * k) / (k + 1))
    areas = [legendre[1] + 1, *(legendre[k + 1] - legendre[k - 1] for k in range(1, n))]
    running = np.array(legendre[:n]).T @ np.array(areas) / 2
    return _Rule(nodes, weights, running, np.array(legendre[n - 2 : n]).T)


def _density(service: Known) -> Density:
    """A rational transform gives its density as a sum over its poles."""
    law, mean = service
    if not law.is_opaque:
        return lambda x: midpoint(service.at(DENSITY, Fraction(x), True))
    with extra(digits := precision() * len((law.rational() or [[], []])[1])):
        if not (ratio := law.rational()):
            raise TooRough
        above, below = ([*map(to_mp, p)] for p in ratio)
        slope, value = polynomial.derivative(below), polynomial.evaluate
        poles = [
            (p / to_mp(mean), value(above, p) / value(slope, p)) for p in polynomial.complex_roots(below)
        ]

    def density(x: Decimal) -> Decimal:
        with extra(digits):
            return from_mp(mp().fsum(c * mp().exp(p * to_mp(x)) for p, c in poles)) / dec(mean)

    return density


def _atoms(service: Known) -> dict[Decimal, Decimal]:
    law, mean = service
    if isinstance(law, Discrete):
        # Each is rounded once, so that sizes which are equal in two laws stay so.
        above, below = (mean / law.mean_ticks).as_integer_ratio()
        return {
            Decimal(t * above) / below: Decimal(w) / law.weight
            for t, w in zip(law.ticks, law.weights, strict=True)
        }
    chances = ((t, law.atom(t)) for t in {Fraction(0), *law.kinks(Fraction(0), Fraction(0))})
    return {dec(t * mean): midpoint(p) for t, p in chances if p}


def _edges(service: Known, density: Density, small: Decimal) -> Iterator[Decimal]:
    """Where the density bends, where it peaks if it is narrow, and steps outward until it has faded."""
    law, mean = service
    yield from (dec(t * mean) for t in (Fraction(1), *law.kinks(Fraction(0), Fraction(0))))
    width = midpoint(law.scv).sqrt()
    while 0 < width < Decimal("0.5"):
        yield from (dec(mean) * (1 - width), dec(mean) * (1 + width))
        width *= 2
    for sign, end in ((-1, law.shortest), (1, law.longest)):
        u, is_faded = sign, False
        while not is_faded and not (end and sign * (exp(Decimal(u)) - dec(end)) > 0):
            if abs(u) > _FARTHEST:
                raise TooRough
            yield (x := dec(mean) * exp(Decimal(u)))
            is_faded = abs(u) > 2 and density(x) * x * max(x, dec(mean)) / dec(mean) < small
            u *= 2


class Sizes:
    """All the nodes, in arrays of Decimals: the points first, and then the panels.

    Summing f(x)·`chances` gives a mean over a law, and summing f(x)·`lengths` an integral.
    """

    def __init__(
        self, edges: list[Decimal], atoms: dict[Known, dict[Decimal, Decimal]], panel: Any, is_smooth: bool
    ) -> None:
        self._rule = _rule(precision())
        spans = list(pairwise(edges))
        # Sizes below the first edge have no chance, but a job passes through them.
        flat, curved = ([(ZERO, edges[0])], spans) if is_smooth else ([(ZERO, edges[0]), *spans], [])
        self.points, self.spans = len(edges) + len(flat), curved
        panels = [panel(*span) for span in curved]
        self.x = np.array([*edges, *(high for _, high in flat), *(x for p in panels for x in p[0])])
        self.lengths = np.array(
            [ZERO] * len(edges) + [b - a for a, b in flat] + [w for p in panels for w in p[1]]
        )
        self.is_atom = (np.arange(len(self.x)) < len(edges)).astype(int).astype(object)
        self.chances = {
            kind: np.array(
                [own.get(x, ZERO) for x in edges]
                + [ZERO] * len(flat)
                + [c for p in panels for c in p[2][kind]]
            )
            for kind, own in atoms.items()
        }
        # The cells alternate: a stretch, then the edge at its end.
        self._order = np.argsort(np.append(2 * np.arange(len(edges)) + 1, 2 * np.arange(len(edges))))

    def _panels(self, values: Any) -> Any:
        return values[self.points :].reshape(len(self.spans), len(self._rule.nodes))

    def _running(self, values: Any, direction: int) -> Any:
        """The sum of the cells before (1) or after (−1) each node, and its share of its own panel."""
        panels, order = self._panels(values), self._order[::direction]
        cells = np.append(values[: self.points], panels.sum(axis=1))
        cells[order] = np.append(np.array([ZERO]), cells[order[:-1]].cumsum())
        within = (panels[:, ::direction] @ self._rule.running)[:, ::direction] + cells[self.points :, None]
        return np.append(cells[: self.points], within)

    def below(self, values: Any) -> Any:
        """The sum over smaller sizes."""
        return self._running(values, 1)

    def above(self, values: Any) -> Any:
        """The sum over greater sizes."""
        return self._running(values, -1)

    def _unsettled(self, values: Any, tolerance: Decimal) -> Any:
        return (abs(self._panels(values) @ self._rule.last).sum(axis=1) > tolerance * values.sum()).astype(
            bool
        )

    @classmethod
    def integrals(
        cls, services: Sequence[Known], integrands: Callable[["Sizes"], list[Any]], slack: Decimal
    ) -> list[Decimal]:
        """The sums of the arrays that `integrands` gives. An error in the load counts 1/`slack` times."""
        atoms, tolerance = {kind: _atoms(kind) for kind in services}, epsilon().scaleb(3)
        densities = {kind: _density(kind) for kind in services if not isinstance(kind.law, Discrete)}
        marks = {x for kind, f in densities.items() for x in _edges(kind, f, epsilon() * slack)}
        edges, rule = sorted(marks.union(*atoms.values())), _rule(precision())

        @cache
        def panel(low: Decimal, high: Decimal) -> tuple[Any, Any, dict[Known, Any]]:
            tick()
            half = log(high / low) / 2 if low else ZERO
            x = np.array([high * exp(half * (u - 1)) for u in rule.nodes])
            lengths = x * rule.weights * half if low else np.array(rule.weights) * high / 2
            return (
                x,
                lengths,
                {
                    kind: lengths * ([*map(densities[kind], x)] if kind in densities and low else 0)
                    for kind in services
                },
            )

        while not densities or len(edges) <= _MOST_PANELS:
            sizes = cls(edges, atoms, panel, bool(densities))
            results = integrands(sizes)
            laws = [
                sizes.chances[kind] * factor for kind in densities for factor in (1, sizes.x / dec(kind.mean))
            ]
            unsettled = [sizes._unsettled(values, tolerance) for values in (*laws, *results) if densities]
            halves = {
                (a * b).sqrt() for (a, b), *flags in zip(sizes.spans, *unsettled, strict=True) if any(flags)
            }
            if halves <= set(edges):
                # Each law must be all there, in its chances and in its mean.
                if all(abs(values.sum() - 1) < tolerance.scaleb(3) for values in laws):
                    return [values.sum() for values in results]
                break
            edges = sorted(halves.union(edges))
        raise TooRough
