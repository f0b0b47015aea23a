"""Atoms and a density in pieces, with their integrals: in closed form where there is one."""

import math
from bisect import bisect_right
from decimal import Decimal
from fractions import Fraction
from functools import partial

from queuecalc.arithmetic.floats import Floats
from queuecalc.arithmetic.precision import Value, dec, extra, per_precision, working
from queuecalc.arithmetic.real import INFINITY, ZERO, dot, log
from queuecalc.arithmetic.values import add
from queuecalc.expressions.calculus import antiderivative, over_one_denominator
from queuecalc.expressions.pieces import Piece
from queuecalc.expressions.signs import bound
from queuecalc.expressions.terms import NOTHING, Terms, X, terms, total
from queuecalc.expressions.tree import Undefined
from queuecalc.expressions.values import exact_value, value
from queuecalc.lazy import cached_property
from queuecalc.numerics.enclosed import HORIZON, Arm, Kernel, Ranges, Rule, rule
from queuecalc.numerics.rational import simple_fraction
from queuecalc.numerics.sectors import Sector, log_of


def power_at(f: Terms, side: int) -> Fraction | None:
    """p where f behaves as x^p, for large x (`side` 1) or small (−1), apart from logarithms."""
    places = [side * HORIZON / n for n in (1, 2, 4)]
    if not all((b := bound(f, Sector(1, u, u))).sign and -1e9 < b.low <= b.high < 1e9 for u in places):
        return None
    with working(70):
        if not all(values := [abs(value(f, Decimal(u).exp())) for u in places]):
            return None
        far, middle, near = map(log, values)
        p = (far - middle) / Decimal(places[1])
        return Fraction(round(p, 50)) if abs(p - (middle - near) / Decimal(places[2])) < 1e-3 else None


def _powers(k: int, t: Ranges) -> tuple[Floats, Floats]:
    return (k * t.low, k * t.high) if k else (0 * t.cosine, 0 * t.cosine)


class Mass:
    """`pieces` hold the density. `cdfs` hold the distribution function on each, where that was given."""

    def __init__(
        self, pieces: list[Piece], atoms: dict[Fraction, Terms], cdfs: list[Terms] | None = None
    ) -> None:
        self.pieces, self.atoms, self._cdfs = pieces, atoms, cdfs
        self._starts = [piece.start for piece in pieces]
        # Each finite piece is integrated from both ends to its middle, with x as the distance from the end.
        self.arms: list[tuple[Arm, Terms]] = []
        for start, end, f in pieces:
            ends = (
                [(start, Fraction(1))]
                if end is None
                else [(start, (end - start) / 2), (end, (start - end) / 2)]
            )
            for origin, reach in ends if f else ():
                g = over_one_denominator(f.at(X * (1 if reach > 0 else -1) + origin))
                top = HORIZON if end is None else 0.0
                self.arms.append((Arm(origin, reach, top, partial(value, g), partial(bound, g)), g))

    @cached_property
    def index(self) -> Fraction | None:
        """α, where the mass beyond t falls as t^(−α)."""
        if not self.pieces[-1].formula or (p := power_at(f := self.arms[-1][1], 1)) is None:
            return None
        # Powers that are nearly equal still blend at the horizon, so each term is looked at too.
        own = (power_at(Terms([item]), 1) for item in f.items.items())
        return -1 - max([p, *(q for q in own if q is not None and q < p + 1e-3)])

    @cached_property
    def is_heavy(self) -> bool:
        """Whether the tail is slower than any exponential."""
        far = Sector(1, 600, 600)
        return bool(self.pieces[-1].formula) and bound(self.arms[-1][1], far).high > -math.exp(540)

    @cached_property
    def grows(self) -> bool:
        """Whether the density is still above 1 at the horizon."""
        far = Sector(1, HORIZON, HORIZON)
        return bool(self.pieces[-1].formula) and bound(self.arms[-1][1], far).low > 0

    def between(self, start: Fraction, end: Fraction) -> Decimal:
        """The integral of the density alone."""
        return sum(self.rule(partial(_powers, 0), start, end)[1], ZERO)

    def rule(self, kernel: Kernel, start: Fraction = Fraction(0), end: Fraction | None = None) -> Rule:
        """A rule for the density between two times."""
        panels = []
        for arm, _ in self.arms:
            last = arm.place(end) if end is not None else arm.top if arm.reach > 0 else -HORIZON
            first = arm.place(start)
            panels.append((arm, first, last) if arm.reach > 0 else (arm, last, first))
        return rule(panels, kernel)

    def _primitives(self, k: int) -> list[Terms] | None:
        """∫t^k·f(t)dt on each piece. On the last it is 0 at infinity."""
        found = [antiderivative(X**k * piece.formula) for piece in self.pieces]
        return None if None in found else [g or NOTHING for g in found]

    @cached_property
    def primitives(self) -> list[list[Terms] | None]:
        """`_primitives` for the powers 0 to 3."""
        return [self._primitives(k) for k in range(4)]

    def _in_closed_form(self, k: int, start: Fraction, end: Fraction | None) -> Terms | None:
        if (primitives := self.primitives[k] if k < 4 else self._primitives(k)) is None:
            return None
        parts = []
        for piece, g in zip(self.pieces, primitives, strict=True):
            low, high = (
                max(start, piece.start),
                min((t for t in (end, piece.end) if t is not None), default=None),
            )
            if g and (high is None or low < high):
                try:
                    parts.append((NOTHING if high is None else g.at(high)) - g.at(low))
                except Undefined:
                    return None
        return total(parts)

    @per_precision
    def integral(self, k: int, start: Fraction | None = None, end: Fraction | None = None) -> Value:
        """∫t^k over the times above `start`, if there is one, and up to and including `end`."""
        if end is None and self.index is not None and k >= self.index:
            return INFINITY
        atoms = total(
            p * t**k
            for t, p in self.atoms.items()
            if (start is None or t > start) and (end is None or t <= end)
        )
        if (closed := self._in_closed_form(k, start or Fraction(0), end)) is not None:
            return exact_value(closed + atoms)
        times, weights = self.rule(partial(_powers, k), start or Fraction(0), end)
        rest = dot(weights, (t**k for t in times)) if k else sum(weights, ZERO)
        return add(exact_value(atoms), rest if weights else 0)

    def excess(self, t: Fraction) -> Value:
        """∫(x − t) over the times x above t."""
        atoms = total(p * (x - t) for x, p in self.atoms.items() if x > t)
        first, whole = (self._in_closed_form(k, t, None) for k in (1, 0))
        if first is not None and whole is not None:
            return exact_value(first - whole * t + atoms)
        with extra(6):
            times, weights = self.rule(partial(_powers, 1), t)
            return dot(weights, (x - dec(t) for x in times)) + dec(exact_value(atoms))

    def place(self, t: Fraction) -> int:
        """The number of the piece that holds just after t."""
        return bisect_right(self._starts, t) - 1

    def side(self, t: Fraction, is_above: bool) -> Value:
        """The mass above t, or that up to and including it."""
        piece = self.pieces[place := self.place(t)]
        if self._cdfs and t > piece.start:
            f = self._cdfs[place]
            return exact_value(terms(1) - f if is_above else f, t)
        return self.integral(0, t) if is_above else self.integral(0, None, t)

    def density(self, t: Fraction) -> Value:
        """The density just after t."""
        start, _, f = self.pieces[self.place(t)]
        return (
            exact_value(f, t) if t > start else exact_value(limit(f, t, 1)) if is_bounded(f, t) else INFINITY
        )


def is_bounded(f: Terms, t: Fraction, direction: int = 1) -> bool:
    """Whether f stays finite on the way to t."""
    near = over_one_denominator(f.at(X * direction + t))
    return (power_at(near, -1) or 0) >= 0


def limit(f: Terms, t: Fraction, direction: int) -> Terms:
    """The limit of a bounded f at t, from above (`direction` 1) or below (−1)."""
    try:
        return f.at(t)
    except Undefined:
        near = over_one_denominator(f.at(X * direction + t))
        with working(170):
            at_horizon = bound(near, Sector(1, -HORIZON, -HORIZON)).high
            found = value(near, Decimal("1e-600" if at_horizon > -300 else "1e-50000"))
            # A power of 1/log x is still falling there.
            is_zero = abs(found) < 1e-150 or at_horizon < log_of(found) - 1
            return terms(0 if is_zero else simple_fraction(found, 150) or Fraction(found))
