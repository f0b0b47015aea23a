"""The roots of A*(−s)·B*(s) = 1 on the side where one of the two transforms is rational.

By Rouché's theorem they are as many as that transform's order, with s = 0 among them if it is the arrivals'
(Cohen 1982, The Single Server Queue, II.5.10 and 11). So once that many are found, none is missing.
"""

from decimal import Decimal
from fractions import Fraction
from typing import Any

from queuecalc.arithmetic.precision import extra, mp, precision, tick, working
from queuecalc.arithmetic.real import Mp, from_mp, smallness, to_mp
from queuecalc.arithmetic.values import after_cancellation
from queuecalc.distributions.gamma import Gamma
from queuecalc.distributions.law import Law
from queuecalc.errors import NumericalFailure
from queuecalc.model.queue import Queue
from queuecalc.numerics.polynomial import complex_roots, derivative, evaluate
from queuecalc.solvers.protocols import Solver

# The highest order that is solved, and that beside a law whose transform is costly.
MOST_ORDER, MOST_COSTLY_ORDER = 100, 24
# In light traffic the roots crowd round a repeated pole. Past so many digits to part them, the row declines.
_MOST_CROWDING = 400


def order_of(law: Law) -> int:
    """The degree of a rational transform's denominator; 0 for any other law."""
    if isinstance(law, Gamma):
        return int(law.shape) if law.shape.denominator == 1 else 0
    with working(20):
        return len(ratio[1]) - 1 if (ratio := law.rational()) else 0


def real_sum(terms: list[Mp]) -> Decimal:
    """A sum over roots, of which enough must be left."""
    return after_cancellation(from_mp(mp().fsum(terms)), from_mp(max(map(abs, terms))))


class Ratio:
    """P(−z)/Q(−z), with P(0) = Q(0) = 1: a rational transform for this mean, on the far side of the axis."""

    def __init__(self, law: Law, mean: Fraction) -> None:
        self.order, self.is_erlang, scale = order_of(law), isinstance(law, Gamma), -to_mp(mean)
        self.pole = -self.order / scale
        if not self.is_erlang:
            sides: Any = law.rational()
            self.above, self.below = (
                [to_mp(c) / to_mp(side[0]) * scale**k for k, c in enumerate(side)] for side in sides
            )
            self.pole = abs(self.below[-1]) ** (-mp().one / self.order)

    def at(self, z: Mp) -> tuple[Mp, Mp, Mp, Mp]:
        """The numerator, the denominator, and their slopes."""
        if self.is_erlang:
            lower = (base := 1 - z / self.pole) ** (self.order - 1)
            return 1, lower * base, 0, -lower * self.order / self.pole
        p, q, dp, dq = self.above, self.below, derivative(self.above), derivative(self.below)
        return evaluate(p, z), evaluate(q, z), evaluate(dp, z), evaluate(dq, z)

    def level(self, height: Mp) -> list[Mp]:
        """The z other than 0 at which Q(−z) = height·P(−z)."""
        ctx, skipped = mp(), int(height == 1)
        if self.is_erlang:
            radius = ctx.root(height, self.order)
            return [self.pole * (1 - radius * turn) for turn in ctx.unitroots(self.order)[skipped:]]
        above = self.above + [0] * self.order
        p = [q - height * c for q, c in zip(self.below, above, strict=False)][skipped:]
        # A change below the precision parts a double root.
        nudge = +ctx.eps
        with extra(precision() + 10):
            return complex_roots([p[0] * (1 + nudge), *p[1:]])


class RootSolver(Solver[Queue]):
    """G/G/1, in units of the mean service. `is_service` says which law is the rational one."""

    is_service: bool
    route = "roots of the characteristic equation"

    @classmethod
    def _laws(cls, queue: Queue) -> tuple[tuple[Law, Fraction], tuple[Law, Fraction]]:
        """The rational law and the other, each with its mean."""
        gap, service = (queue.arrival, 1 / queue.rho), (queue.service, Fraction(1))
        return (service, gap) if cls.is_service else (gap, service)

    @classmethod
    def _crowding(cls, queue: Queue) -> int:
        """The digits that it takes to tell the roots apart, and to sum over them."""
        (law, mean), (other, scale) = cls._laws(queue)
        with working(15):
            if (phases := law.phases()) and not phases.in_series:
                return order_of(law)
            if isinstance(law, Gamma) and not cls.is_service:
                return 2
            return order_of(law) // 2 + smallness(other.transform(Ratio(law, mean).pole * to_mp(scale)))

    @classmethod
    def applies(cls, queue: Queue) -> bool:
        (law, _), (other, _) = cls._laws(queue)
        if not 0 < order_of(law) <= (MOST_COSTLY_ORDER if other.is_costly else MOST_ORDER):
            return False
        if other.is_many_valued:
            return False
        return cls._crowding(queue) <= (_MOST_CROWDING // 10 if other.is_costly else _MOST_CROWDING)

    @property
    def unlisted(self) -> tuple[str, ...]:  # type: ignore[override]
        """Stored scripts count on the default columns, which lack this where service is short or narrow."""
        arrival, service = self.queue.arrival, self.queue.service
        is_narrow = (service.longest or 11) <= 10 or service.rough_scv < 0.03
        return ("L_arrival",) * (is_narrow and not (order_of(arrival) and order_of(service)))

    def guard(self) -> int:
        if "crowding" not in self.memo:
            self.memo["crowding"] = self._crowding(self.queue)
        return int(2 * self.nearness + self.memo["crowding"])

    def other(self, z: Mp) -> Mp:
        """The transform of the other law."""
        tick()
        law, mean = self._laws(self.queue)[1]
        return law.at_complex(z * to_mp(mean))

    def ratio(self) -> Ratio:
        return Ratio(*self._laws(self.queue)[0])

    def solve(self) -> list[Mp]:
        """The roots, as z = ±s right of the axis. A search in few digits comes first."""
        if "roots" not in self.memo:
            with working(self.guard() + 10):
                ratio = self.ratio()
                start = sorted(ratio.level(self.other(ratio.pole).real), key=abs)[not self.is_service :]
                # Two real roots may have to become a pair, which a symmetric start would not allow.
                tilt = min(abs(z - ratio.pole) / abs(z) for z in [*start, 2 * ratio.pole]) / 100
                self.memo["roots"] = self._polished([z * (1 + 1j * tilt) for z in start])
        roots = self.memo["roots"] = self._polished(list(map(mp().mpc, self.memo["roots"])))
        return roots

    def _polished(self, roots: list[Mp]) -> list[Mp]:
        """Newton's method on Q(−z) − P(−z)·other(z), with 0 and the other roots divided out (Aberth 1973)."""
        ctx, ratio, rho = mp(), self.ratio(), to_mp(self.queue.rho)
        close = to_mp(Decimal(1).scaleb((self.guard() - precision()) // 2 - 1))
        moving, width = set(range(len(roots))), ctx.sqrt(ctx.eps)
        for _ in range(200 + precision()):
            for i in sorted(moving):
                z, step = roots[i], width * max(abs(roots[i]), rho)
                (p, q, dp, dq), value = ratio.at(z), self.other(z)
                slope = dq - dp * value - p * (self.other(z + step) - value) / step
                apart = [z, *(z - root for j, root in enumerate(roots) if j != i)]
                pull = ctx.fsum(1 / gap for gap in apart) - self.is_service / (z + rho)
                move = (miss := q - p * value) / (slope - miss * pull)
                # A step toward the axis, where transforms are costly, is reflected or held back.
                new, steepest = z - move, 2 + 2 * abs(z.imag) / z.real
                roots[i] = ctx.mpc(max(abs(new.real), abs(new.imag) / steepest), new.imag)
                if abs(move) < close * min(map(abs, apart)):
                    moving.remove(i)
            if not moving:
                return roots
        raise NumericalFailure("the roots of the characteristic equation were not all found.")
