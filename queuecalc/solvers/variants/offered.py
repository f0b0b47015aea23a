"""Means over the offered wait V: the wait of a customer who would never give up.

Its density is in proportion to f(x) = exp(λH(x) − drain·x), with time in units of the mean patience. The
exponent is concave, so f has one peak, and however narrow that is, it lies beside the largest value seen.
Panels are halved until their errors vanish beside the whole. Where Ḡ is flat, the rule is exact.
"""

from bisect import bisect_left
from collections.abc import Callable
from decimal import Decimal
from typing import NamedTuple

from queuecalc.arithmetic.precision import epsilon, extra, tick
from queuecalc.arithmetic.real import ONE, VANISHING, ZERO, dot, exp, smallness
from queuecalc.lazy import cached_property
from queuecalc.numerics import chebyshev
from queuecalc.solvers.variants.survival import Piece, Survival

_FIRST_ORDER = 8


class Point(NamedTuple):
    """V = x, with the chance Ḡ of being served, and the mean H and the mean square of the wait."""

    x: Decimal
    served: Decimal
    wait: Decimal
    square: Decimal
    piece: Piece


Weight = Callable[[Point], Decimal]


class Offered:
    """f, on one panel for each piece of Ḡ so far. All its integrals share their points."""

    def __init__(self, survival: Survival, rate: Decimal, drain: Decimal) -> None:
        self.survival, self.rate, self.drain, self._panels = survival, rate, drain, list[_Panel]()

    def panels_from(self, first: int) -> "list[_Panel]":
        """At least one."""
        pieces = self.survival.pieces
        if len(pieces) == first:
            self.survival.extend()
        self._panels += (_Panel(self, piece, piece.start, piece.end) for piece in pieces[len(self._panels) :])
        return self._panels[first:]

    def density(self, point: Point) -> Decimal:
        return exp(self.rate * point.wait - self.drain * point.x)

    def at(self, x: Decimal) -> Decimal:
        """f(x)."""
        pieces = self.survival.pieces
        while not pieces or pieces[-1].end < x:
            self.survival.extend()
        return self.density(_point(pieces[bisect_left(pieces, x, key=lambda piece: piece.end)], x))


def _point(piece: Piece, x: Decimal) -> Point:
    served, wait, area = piece.at(x)
    return Point(x, served, max(wait, ZERO), 2 * (x * wait - area), piece)


class _Panel:
    def __init__(self, offered: Offered, piece: Piece, start: Decimal, end: Decimal) -> None:
        self.offered, self.piece, self.start, self.end = offered, piece, start, end
        self.half, self._samples = (end - start) / 2, dict[int, tuple[Point, Decimal]]()

    def cut(self, x: Decimal) -> "list[_Panel]":
        return [_Panel(self.offered, self.piece, *ends) for ends in ((self.start, x), (x, self.end))]

    @cached_property
    def halves(self) -> "list[_Panel]":
        return self.cut(self.start + self.half)

    def sampled(self, weight: Weight, order: int) -> tuple[Decimal, Decimal]:
        """∫ weight·f, and its error in units of what rounding does to the exponent."""
        offered, stride, values = self.offered, chebyshev.highest_order() // order, []
        for k, s in enumerate(chebyshev.points(order)):
            if k * stride not in self._samples:
                point = _point(self.piece, self.start + self.half * (1 + s))
                self._samples[k * stride] = point, offered.density(point)
            point, density = self._samples[k * stride]
            values.append(weight(point) * density)
        noise = 100 + offered.rate + offered.drain * self.end
        return self.half * chebyshev.area(values), self.half * chebyshev.unresolved(values) / noise

    @cached_property
    def exact_rule(self) -> tuple[list[Point], list[Decimal]]:
        """Three points and their weights, for a quadratic times an exponential f (Filon 1928)."""
        points = [_point(self.piece, x) for x in (self.start, self.start + self.half, self.end)]
        slope = self.offered.rate * points[0].served - self.offered.drain
        points, fall = points[:: -1 if slope > 0 else 1], max(2 * abs(slope) * self.half, epsilon())
        with extra(3 * smallness(fall) + 2):
            # These are the integrals of 1, s and s² against e^(−fall·s), from 0 to 1.
            plain = (1 - (last := exp(-fall))) / fall
            linear = (plain - last) / fall
            square = (2 * linear - last) / fall
        scale = 2 * self.half * self.offered.density(points[0])
        shares = 2 * square - 3 * linear + plain, 4 * (linear - square), 2 * square - linear
        return points, [scale * share for share in shares]


class _Part(NamedTuple):
    panel: _Panel
    order: int
    value: Decimal
    error: Decimal


class Integral:
    """Of weight·f. A weight that `is_quadratic` in x wherever Ḡ is flat needs no sampling there."""

    def __init__(self, offered: Offered, weight: Weight, is_quadratic: bool = True) -> None:
        self.offered, self.weight, self.is_quadratic = offered, weight, is_quadratic
        self._parts, self._pieces = list[_Part](), 0

    def _part(self, panel: _Panel, order: int = _FIRST_ORDER) -> _Part:
        tick()
        if self.is_quadratic and panel.piece.is_flat:
            points, weights = panel.exact_rule
            return _Part(panel, 0, dot(weights, map(self.weight, points)), ZERO)
        return _Part(panel, order, *panel.sampled(self.weight, order))

    def _extend(self) -> None:
        panels = self.offered.panels_from(self._pieces)
        self._parts += list(map(self._part, panels))
        self._pieces += len(panels)

    def _place(self, x: Decimal) -> int:
        """The number of parts before x, which is made the end of one."""
        while not self._parts or self._parts[-1].panel.end <= x:
            self._extend()
        place = bisect_left(self._parts, x, key=lambda part: part.panel.end)
        if x and x < (panel := self._parts[place].panel).end:
            self._parts[place : place + 1] = map(self._part, panel.cut(x))
        return place + bool(x)

    def _refined(self, part: _Part) -> list[_Part]:
        is_unresolved = 10 ** (part.order // 4) * part.error > abs(part.value)
        if part.order == chebyshev.highest_order() or is_unresolved:
            return list(map(self._part, part.panel.halves))
        return [self._part(part.panel, 2 * part.order)]

    def _sum(self, first: int, last: int) -> Decimal:
        while True:
            parts = self._parts[first:last]
            total = sum((part.value for part in parts), ZERO)
            allowed = 10 * epsilon() * abs(total)
            if all(part.error <= allowed for part in parts):
                return total
            parts = [
                new for part in parts for new in (self._refined(part) if part.error > allowed else [part])
            ]
            self._parts[first:last], last = parts, first + len(parts)

    def up_to(self, x: Decimal) -> Decimal:
        return self._sum(0, self._place(x))

    def beyond(self, x: Decimal) -> Decimal:
        """Past its peak f falls at least as fast as it does at the horizon, which bounds what is left."""
        first, offered = self._place(x), self.offered
        while True:
            last = self._parts[-1].panel
            edge = _point(last.piece, last.end)
            if (slope := offered.drain - offered.rate * edge.served) > 0:
                total, density = self._sum(first, len(self._parts)), offered.density(edge)
                if density <= VANISHING or density * max(ONE, self.weight(edge)) < epsilon() * total * slope:
                    return total
            self._extend()
