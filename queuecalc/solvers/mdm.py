"""M/D/m, exactly.

One service time later, those now in service have left, so the queue follows the random walk
Nq′ = (Nq + A − m)⁺ with A Poisson of mean a = λ/μ. The means come from Crommelin's roots of
z^m = e^(a(z−1)), or at light load from Spitzer's series. The distributions come from the walk's ladder
heights (Grassmann and Jain's iteration), and Franx's P(Wq > t) = P(Nq + A(kD − t) ≥ km), k = ⌊t/D⌋ + 1.
"""

import math
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from itertools import accumulate, count

from queuecalc.errors import PastLimit
from queuecalc.model import Queue
from queuecalc.numerics.precision import Value, epsilon, extra, mp, precision, tick
from queuecalc.numerics.real import ONE, ZERO, dec, dot, from_mp, largeness, log1p, rise, to_mp
from queuecalc.numerics.roots import falling_root
from queuecalc.numerics.terms import poisson
from queuecalc.numerics.values import add, difference, middle, minus, times
from queuecalc.solvers.base import Solver

MAX_ROOTS = 40_000
MAX_DISTRIBUTION_SERVERS = 2000


def _series_cost(queue: Queue) -> float:
    """Roughly how many steps Spitzer's series takes for each digit."""
    m, rho = queue.servers or 1, queue.rho
    decay = m * (float(rho) - 1 - math.log(max(float(rho), 1e-300)))
    return 2.3 / decay * 50 / float(1 - rho) if decay > 1e-3 else math.inf


def fits(queue: Queue) -> bool:
    """Whether one of the two routes to the means is quick enough."""
    return (queue.servers or 1) <= MAX_ROOTS or _series_cost(queue) < 300_000


class _Walk:
    """The stationary law of Nq."""

    def __init__(self, m: int, load: Decimal) -> None:
        # Steps up are kept until they are negligible even under the tilt of the far tail.
        law = poisson(load)
        rising = [law.term(m + 1)]
        growth = 1 + falling_root(lambda x: m * log1p(x) / (load * x) - 1, m / load - 1)
        tilted = top = ONE
        while tilted > top * epsilon():
            ratio = load / (m + 1 + len(rising))
            rising.append(rising[-1] * ratio)
            tilted *= ratio * growth
            top = max(top, tilted)
        first, below = law.window(0, m - 1)
        falling = [ZERO] * (m - first - len(below)) + below[::-1]
        self.heights = self._ladder(rising, falling)
        self.empty = difference(ONE, sum(self.heights, ZERO))
        self._beyond = list(accumulate(reversed(self.heights)))[::-1]
        self._chances, self._tails = [self.empty], [ONE]

    @staticmethod
    def _ladder(rising: list[Decimal], falling: list[Decimal]) -> list[Decimal]:
        """The defective law of the first rise above the start, by 1, 2, …"""
        drops = falling
        while True:
            scale, heights, lower = sum(drops, ZERO), list[Decimal](), list[Decimal]()
            for x in reversed(rising):
                heights.append((x + dot(drops, reversed(heights))) / scale)
            heights.reverse()
            for x in reversed(falling):
                lower.append(x + dot(heights, reversed(lower)))
            tick()
            lower.reverse()
            if sum(abs(a - b) for a, b in zip(drops, lower, strict=True)) < 1000 * epsilon() * scale:
                return heights
            drops = lower

    def at(self, n: int, is_tail: bool) -> Decimal:
        """P(Nq = n), or P(Nq ≥ n)."""
        if n < 0:
            return ONE if is_tail else ZERO
        known, width = self._tails if is_tail else self._chances, len(self.heights)
        while len(known) <= n:
            k = len(known)
            if k > 2 * width and not k % width and self._is_geometric(known):
                return known[-1] * (known[-1] / known[-2]) ** (n - k + 1)
            tick()
            known.append(
                dot(self.heights, reversed(known)) + (self._beyond[k] if is_tail and k < width else 0)
            )
        return known[n]

    def _is_geometric(self, known: list[Decimal]) -> bool:
        ratio, width = known[-1] / known[-2], len(self.heights)
        return all(abs(known[-i] / known[-i - 1] / ratio - 1) < 1000 * epsilon() for i in range(2, width, 3))

    def with_arrivals(self, mean: Decimal, n: int, is_tail: bool) -> Decimal:
        """P(Nq + A = n), or P(Nq + A ≥ n), for A Poisson with this mean."""
        law = poisson(mean)
        total, term = ZERO, law.term(0)
        for j in range(n + 1):
            tick()
            total += term * self.at(n - j, is_tail)
            if j > mean and term < total * epsilon():
                return total
            term = term * mean / (j + 1)
        return total + (law.mass(n + 1) if is_tail else 0)


class MDmSolver(Solver):
    """Arrivals see time averages."""

    route, topic = "Crommelin's roots", "mdm"

    @classmethod
    def guard(cls, queue: Queue) -> int:
        return 2 * super().guard(queue) + largeness(queue.servers or 1) + 2

    def is_costly(self, name: str) -> bool:
        return self.servers > 100 and (name in ("p0", "percentiles") or name.endswith("_sd"))

    @cached_property
    def _means(self) -> tuple[Decimal, Decimal]:
        """Lq and p_wait."""
        by_roots = self.servers <= MAX_ROOTS and 1500 * self.servers < _series_cost(self.queue) * precision()
        return self._by_roots() if by_roots else self._by_series()

    def _by_roots(self) -> tuple[Decimal, Decimal]:
        ctx, m, rho = mp(), self.servers, to_mp(self.queue.rho)
        total, product = ctx.zero, ctx.one
        for k in range(1, m // 2 + 1):
            tick()
            gap = 1 + ctx.lambertw(-rho * ctx.exp(-rho) * ctx.expjpi(ctx.mpf(2 * k) / m)) / rho
            copies = 1 if 2 * k == m else 2
            total, product = total + copies * (1 / gap).real, product * abs(gap) ** copies
        spare = m - self.queue.load
        queued = difference(from_mp(total), dec((m * (m - 1) - self.queue.load**2) / (2 * spare)))
        return queued, difference(ONE, dec(spare) / from_mp(product))

    def _by_series(self) -> tuple[Decimal, Decimal]:
        m, queued, exponent = self.servers, ZERO, ZERO
        for n in count(1):
            mass, mean, _ = poisson(n * dec(self.queue.load)).spread(n * m, origin=n * m)
            queued, exponent = queued + mass * mean / n, exponent + mass / n
            if mass * max(ONE, mean) < epsilon() * min(queued, exponent):
                break
        return queued, rise(exponent)

    @property
    def Lq(self) -> Value:
        return self._means[0]

    @property
    def p_wait(self) -> Value:
        return self._means[1]

    @cached_property
    def _walk(self) -> _Walk:
        if self.servers > MAX_DISTRIBUTION_SERVERS:
            raise PastLimit(
                f"M/D/m distributions are computed for up to {MAX_DISTRIBUTION_SERVERS:,} servers."
            )
        with extra(4):
            return _Walk(self.servers, dec(self.queue.load))

    @property
    def _factorial_moment(self) -> Decimal:
        """E[Nq(Nq − 1)], for a geometric sum of ladder heights."""
        walk = self._walk
        pairs = dot(walk.heights, (Decimal(i * (i - 1)) for i in count(1))) / walk.empty
        return pairs + 2 * middle(self.Lq) ** 2

    @property
    def Lq_variance(self) -> Value:
        return self._factorial_moment + middle(self.Lq) - middle(self.Lq) ** 2

    @property
    def L_variance(self) -> Value:
        return add(self.Lq_variance, self.queue.load)

    @property
    def Wq_variance(self) -> Value:
        return (self._factorial_moment - middle(self.Lq) ** 2) / dec(self.queue.arrival_rate**2)

    def _present(self, low: int, high: int | None) -> Value:
        walk, load = self._walk, dec(self.queue.load)
        if high is None:
            return walk.with_arrivals(load, low, True)
        if high - low > 2 * self.servers:
            return minus(self.present(low, None), self.present(high + 1, None))
        return sum((walk.with_arrivals(load, n, False) for n in range(low, high + 1)), ZERO)

    def _franx(self, t: Fraction, is_tail: bool) -> Decimal:
        scaled = t * self.queue.service_rate
        k = math.floor(scaled) + 1
        return self._walk.with_arrivals(
            dec(self.queue.load * (k - scaled)), k * self.servers - (not is_tail), is_tail
        )

    def wait_tail(self, t: Fraction) -> Value:
        return self._franx(t, True) if t > 0 else self.p_wait if not t else 1

    def wait_density(self, t: Fraction) -> Value:
        return times(self.queue.arrival_rate, self._franx(t, False)) if t >= 0 else 0

    def system_tail(self, t: Fraction) -> Value:
        return self.wait_tail(t - 1 / self.queue.service_rate)

    def system_density(self, t: Fraction) -> Value:
        return self.wait_density(t - 1 / self.queue.service_rate)

    def system_quantile(self, share: Fraction) -> Value:
        return add(self.wait_quantile(share), 1 / self.queue.service_rate)
