"""Gauss–Legendre quadrature on panels, in floats."""

from collections.abc import Callable, Iterable
from functools import cache

from queuecalc.arithmetic.floats import Floats, np


@cache
def _rule(order: int) -> tuple[Floats, Floats, Floats]:
    """Nodes and weights on (−1, 1), and the matrix that integrates from each node up to 1."""
    legendre = np.polynomial.legendre
    nodes, weights = legendre.leggauss(order)
    cardinal = np.linalg.inv(legendre.legvander(nodes, order - 1))
    return nodes, weights, -np.asarray(legendre.legval(nodes, legendre.legint(cardinal, lbnd=1)), float)


class Panels:
    """The interval from 0 to `end`, cut at `marks`. `x` and `weights` have one row a panel."""

    def __init__(self, end: float, marks: Iterable[Iterable[float]], order: int = 16) -> None:
        # Halving toward 0 resolves whatever a law does there, and any power-law stretch.
        halvings = end * 0.5 ** np.arange(60 + max(0, int(np.log2(end))))
        cuts = np.concatenate([[0.0], halvings, *(np.asarray(row, float) for row in marks)])
        self.cuts = np.unique(cuts[(cuts >= 0) & (cuts <= end)])
        nodes, weights, self._onward = _rule(order)
        self._half = np.diff(self.cuts)[:, None] / 2
        self.x: Floats = self.cuts[:-1, None] + self._half * (1 + nodes)
        self.weights: Floats = self._half * weights

    def onward(self, values: Floats, beyond: float) -> Floats:
        """The integral from each node to the end, plus `beyond`."""
        totals = (values * self.weights).sum(axis=1)
        later = np.append(np.cumsum(totals[:0:-1])[::-1], 0.0) + beyond
        integrals: Floats = later[:, None] + self._half * (values @ self._onward)
        return integrals


def integral_from(f: Callable[[Floats], Floats], x: Floats, marks: list[float]) -> Floats:
    """The integral of `f` from each x to the last mark, past which `f` is negligible."""
    panels = Panels(marks[-1], [marks, x.ravel()], order=8)
    totals = (f(panels.x) * panels.weights).sum(axis=1)
    later = np.append(np.cumsum(totals[::-1])[::-1], 0.0)
    return later[np.minimum(panels.cuts.searchsorted(x), len(later) - 1)]
