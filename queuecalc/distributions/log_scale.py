"""Transforms by quadrature, for laws such as the lognormal and Weibull that are smooth in log T.

The integrands are log-concave, so the trapezoid rule converges geometrically (Trefethen and Weideman 2014,
The Exponentially Convergent Trapezoidal Rule). The step is chosen from the working precision and the
sharpest peak that the rule must resolve, and the range from where the integrands fade. One grid serves
thousands of integrals, each of which `mpmath.quad` would start afresh.
"""

import math
from abc import abstractmethod
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction

from queuecalc.arithmetic.floats import Floats, np
from queuecalc.arithmetic.precision import dec, per_precision, precision, tick, working
from queuecalc.arithmetic.real import Converter, Mp, Real, exp, from_mp, log1p, special, to_decimal, to_mp
from queuecalc.distributions.points import PointLaw, Points, laplace_sum, mixed_poisson
from queuecalc.errors import PastLimit
from queuecalc.numerics.roots import bisect
from queuecalc.numerics.sectors import log_of

_MOST_POINTS = 300_000
# The counts that the first grid serves.
FIRST_BLOCK = 256


def _crossing(f: Callable[[float], float], start: float, direction: int) -> float:
    """Where `f`, positive at `start`, turns negative on the way in `direction`."""
    step = 1e-3
    while f(start + direction * step) > 0:
        step *= 2
    return start + direction * bisect(lambda x: f(start + direction * x) <= 0, 0.0, step)


def capped_exp(x: float) -> float:
    return math.exp(min(x, 700.0))


class LogScaleLaw(PointLaw):
    """log T = centre + width·V, where V has a fixed log-concave density."""

    is_costly = True
    _longest_grid = 20_000
    # How fast the log-density of V grows along the imaginary direction: 1 for e^v, 0 for a parabola.
    _growth: float

    def __init__(self) -> None:
        with working(30):
            self.centre, self.width = map(float, self.placement())

    @per_precision
    def _nodes(self, step: float, bend: int | None, number: Converter) -> dict[int, tuple[Real, Real]]:
        """The points of one grid that have been needed so far."""
        return {}

    @abstractmethod
    def placement(self) -> tuple[Decimal, Decimal]:
        """The centre and the width."""

    @abstractmethod
    def _shape(self, v: float) -> tuple[float, float, float]:
        """The log-density of V up to a constant, its slope, and minus its second derivative."""

    @abstractmethod
    def _node(self, u: Decimal, bend: int | None) -> tuple[Decimal, Decimal]:
        """v at the grid point u, and the density of V times dv/du."""

    def _extent(self, s: Decimal, k: int, depth: float) -> tuple[float, float, float, float]:
        """Where e^(−sT)·T^k fades on the left, peaks, and fades on the right, and its curvature."""
        offset = log_of(s)

        def damping(v: float) -> float:
            return capped_exp(offset + self.centre + self.width * v)

        def slope(v: float) -> float:
            return self._shape(v)[1] + self.width * (k - damping(v))

        def height(v: float) -> float:
            return self._shape(v)[0] + self.width * k * v - damping(v)

        direction = 1 if slope(0) > 0 else -1
        peak = _crossing(lambda v: direction * slope(v), 0, direction)
        floor = height(peak) - depth
        if floor < -1e10:
            raise PastLimit(f"the {self.name} law's transform is below the smallest result there can be.")
        left, right = (_crossing(lambda v: height(v) > floor, peak, side) for side in (-1, 1))
        return left, peak, right, self._shape(peak)[2] + self.width**2 * damping(peak)

    def at_complex(self, s: Mp) -> Mp:
        """The further s is turned from the real axis, the finer the rule must be."""
        rate = from_mp(s)
        return laplace_sum(self.points(rate, rate, 0, to_mp, 1 + 1.3 * float(abs(s.imag) / s.real)), s)

    def counts(self, rate: Decimal, n: int) -> list[Decimal]:
        """High counts need a fine grid, but only a short one; so each doubling has its own."""
        counts: list[Decimal] = []
        while (first := len(counts)) <= n:
            last = min(n, max(FIRST_BLOCK, 2 * first))
            counts += mixed_poisson(self.points(rate, rate, last, least=first), rate, last, first)
        return counts

    def _far_points(self, low: Decimal, rate: Decimal, n: int) -> Points:
        return self.points(low, rate, n, least=n - 2 if n > FIRST_BLOCK else 0)

    def points(
        self,
        low: Decimal,
        high: Decimal,
        power: int,
        number: Converter = to_decimal,
        finer: float = 1,
        least: int = 0,
    ) -> Points:
        """Powers of T below `least` are not served."""
        depth = 2.303 * (precision() + 2)
        left, peak, _, curvature = self._extent(high, least, depth)
        right = self._extent(low, power if low else min(power, 1), depth)[2]
        if power:
            _, _, reach, sharpest = self._extent(high, power, depth)
            right, curvature = max(right, reach), max(curvature, sharpest)
        frequency = depth * max(self._growth, self.width) / 1.45 + math.sqrt(2.2 * curvature * depth)
        # Steps come from a short list, so that neighbouring arguments share their nodes.
        step = 1.2 ** math.floor(math.log(2 * math.pi / frequency / finer * depth, 1.2)) / depth
        bend = None
        if self._growth and not least:
            # This density fades slowly on the left; the grid is stretched there, well clear of the peak.
            bend = 2 * math.floor(peak / 2) - 4
            left = max(left, bend - math.log(max(bend - left, 1)))
        first, last = math.floor(left / step), math.ceil(right / step) + 1
        if last - first > _MOST_POINTS:
            raise PastLimit(f"the {self.name} law would need more than {_MOST_POINTS:,} quadrature points.")
        nodes, (centre, width) = self._nodes(step, bend, number), self.placement()
        for i in range(first, last + 1):
            if i not in nodes:
                tick()
                v, weight = self._node(i * Decimal(step), bend)
                nodes[i] = number(exp(centre + width * v)), number(weight * Decimal(step))
        chosen = [nodes[i] for i in range(first, last + 1)]
        return [t for t, _ in chosen], [weight for _, weight in chosen]

    def _standard(self, t: Fraction) -> Decimal:
        centre, width = self.placement()
        # mpmath's logarithm is the quicker, but near 1 it would lose what t − 1 keeps.
        return ((log1p(dec(t - 1)) if 9 < 10 * dec(t) < 11 else special("log", t)) - centre) / width

    def _float_standard(self, x: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            standard: Floats = (np.log(x) - self.centre) / self.width
        return standard
