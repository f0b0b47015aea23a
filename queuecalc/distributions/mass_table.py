"""A `Mass` in floats, for the simulator and for M/G/1 times.

The density is interpolated from precise values, since the expression itself may overflow or cancel in
floats. Each panel is good to about 14 digits of the mass that lies beyond it.
"""

from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction

from queuecalc.arithmetic.floats import Floats, Integers, Random, np
from queuecalc.arithmetic.precision import dec, tick, working
from queuecalc.arithmetic.real import exp
from queuecalc.distributions.mass import Mass, power_at
from queuecalc.errors import PastLimit
from queuecalc.expressions.values import exact_value
from queuecalc.lazy import cached_property
from queuecalc.numerics.enclosed import Arm, gauss_legendre, split_point
from queuecalc.numerics.sectors import log_of

_ORDER = 24
_MOST_PANELS = 20_000
_LOG_RANGE = 690.0
_SLIVER = Fraction(1, 10**15)
_CELLS = 512


def _panels(arms: list[tuple[Arm, float, float]]) -> Iterator[tuple[Arm, float, float]]:
    """Panels on which a polynomial will do, from the latest back. Negligible ones are left out."""
    waiting, floor = list(arms), -_LOG_RANGE + 40
    for _ in range(_MOST_PANELS):
        if not waiting:
            return
        tick()
        arm, low, high = waiting.pop()
        row = arm.bounds(low, high)
        least, most, on_ellipse = row[0][3], row[0][4], row[2][4]
        if most < floor - 45:
            continue
        if most < max(floor, least) + 5 and on_ellipse < max(floor, least) + 13 and high - low <= 16:
            floor = max(floor, least)
            yield arm, low, high
        elif low < (middle := split_point(low, high)) < high:
            waiting += [(arm, low, middle), (arm, middle, high)][:: 1 if arm.reach > 0 else -1]
        else:
            break
    raise PastLimit("the law is too sharp, or cancels too far, to be tabulated. Simplify its expression.")


class MassTable:
    """Times are in units of `mean`. On a panel, t = origin + middle·e^(half·z) for z from −1 to 1."""

    def __init__(self, mass: Mass, mean: Fraction) -> None:
        with working(20, 15):
            atoms = [(float(t / mean), float(exact_value(p))) for t, p in mass.atoms.items()]
            arms, slivers = [], []
            for arm, f in mass.arms:
                # Floats cannot tell what is this near an end from the end itself.
                near = arm.origin * _SLIVER or mean * _SLIVER**19
                near = near if arm.top else min(near, abs(arm.reach) / 2)
                arms.append(
                    (arm, log_of(near) - arm.shift, min(arm.top, log_of(mean) + _LOG_RANGE - arm.shift))
                )
                start, end = sorted((arm.origin, arm.origin + (near if arm.reach > 0 else -near)))
                is_singular = (power_at(f, -1) or 0) < 0
                sliver = mass.between(start, end) if is_singular else dec(near) * arm.density(dec(near / 2))
                slivers.append((float(arm.origin / mean), float(sliver)))
            rows, weights = [], []
            for arm, low, high in reversed(list(_panels(arms))):
                way = 1 if arm.reach > 0 else -1
                middle = dec(arm.reach / mean) * exp((Decimal(low) + Decimal(high)) / 2)
                rows.append((float(arm.origin / mean), float(middle), way * (high - low) / 2))
                weights.append(list(map(float, arm.nodes(low, high, _ORDER)[1][::way])))
            nodes = np.array([float(x) for x, _ in gauss_legendre(_ORDER, 20)])
        legendre = np.polynomial.legendre
        self._origin, self._middle, self._half = np.array(rows).T
        self._series = (
            np.array(weights) @ legendre.legvander(nodes, _ORDER - 1) * (np.arange(_ORDER) + 0.5)
        ).T
        self._onward = -legendre.legint(self._series, lbnd=1)
        self._later = np.append(np.cumsum(2 * self._series[0, :0:-1])[::-1], 0.0)
        self._starts, self._ends = self._times(np.array([[-1.0], [1.0]]))
        self._points, self._chances = np.array(sorted(atoms + slivers)).T
        self._points_later = np.append(np.cumsum(self._chances[::-1])[::-1], 0.0)
        ends, masses = np.array(slivers).T
        self.slivers = ends, 10 * masses
        inner = (self._times(np.linspace(-1, 1, 2 + int(3 * abs(h))), i) for i, h in enumerate(self._half))
        self.marks: list[float] = np.unique(np.concatenate([self._points, *inner])).tolist()

    def _times(self, z: Floats, row: int | slice = slice(None)) -> Floats:
        times: Floats = self._origin[row] + self._middle[row] * np.exp(self._half[row] * z)
        return times

    def _evaluate(self, series: Floats, x: Floats) -> tuple[Floats, Integers]:
        """A series of each time's panel there, and the number of that panel."""
        row = np.maximum(self._starts.searchsorted(x, side="right") - 1, 0)
        with np.errstate(all="ignore"):
            z = np.log(np.maximum((x - self._origin[row]) / self._middle[row], 0)) / self._half[row]
        z, a, b = z.clip(-1, 1), 0 * x, 0 * x
        # Clenshaw's recurrence, without a copy of the series for every time.
        for k in range(len(series) - 1, -1, -1):
            a, b = series[k][row] + (2 * k + 1) / (k + 1) * z * a - (k + 1) / (k + 2) * b, a
        return np.maximum(a, 0), row

    def survival(self, x: Floats) -> Floats:
        """P(T > x)."""
        own, row = self._evaluate(self._onward, x)
        points = self._points_later[self._points.searchsorted(x, side="right")]
        chances: Floats = own * (x < self._ends[row]) + self._later[row] + points
        return chances

    def density(self, x: Floats) -> Floats:
        """The density, without the atoms."""
        own, row = self._evaluate(self._series, x)
        inside = (x >= self._starts[row]) & (x < self._ends[row] * (1 + 1e-15))
        with np.errstate(all="ignore"):
            return np.where(
                inside & (x != self._origin[row]), own / abs(self._half[row] * (x - self._origin[row])), 0
            )

    @cached_property
    def _cells(self) -> tuple[Floats, Floats, Floats]:
        """The starts and widths of cells narrow enough to be uniform, and their running total of mass."""
        z = np.linspace(-1, 1, _CELLS + 1)
        edges = self._times(z[:, None]).T
        masses = np.maximum(-np.diff(np.polynomial.legendre.legval(z, self._onward)), 0)
        running = np.cumsum(np.append(masses, self._chances))
        return np.append(edges[:, :-1], self._points), np.append(np.diff(edges), 0 * self._points), running

    def sample(self, random: Random, size: int) -> Floats:
        """Independent draws."""
        starts, widths, running = self._cells
        cell = running.searchsorted((1 - random.random(size)) * running[-1])
        draws: Floats = starts[cell] + widths[cell] * random.random(size)
        return draws
