"""M/D/m, exactly.

One service time later, those now in service have left, so the queue follows the random walk
Nq′ = (Nq + A − m)⁺ with A Poisson of mean a = λ/μ. The means come from the roots of
z^m = e^(a(z−1)) (Crommelin 1932), or at light load from the series of Spitzer (1956). The distributions
come from the walk's ladder heights, and from Franx (2001): P(Wq > t) = P(Nq + A(kD − t) ≥ km), k = ⌊t/D⌋ + 1.
"""

import math
from decimal import Decimal
from fractions import Fraction
from itertools import accumulate, count

from queuecalc.arithmetic.precision import Value, dec, epsilon, mp, precision, tick
from queuecalc.arithmetic.real import ONE, ZERO, dot, from_mp, largeness, log1p, one_minus_exp, to_mp
from queuecalc.arithmetic.values import add, difference, midpoint, minus, times
from queuecalc.errors import PastLimit
from queuecalc.lazy import cached_property
from queuecalc.model.queue import Queue
from queuecalc.numerics import polynomial
from queuecalc.numerics.hypergeometric import poisson
from queuecalc.numerics.roots import falling_root
from queuecalc.solvers.identities import p_number
from queuecalc.solvers.protocols import Means, NumberLaw, SojournLaw, Solver, WaitLaw

MAX_ROOTS = 40_000
MAX_DISTRIBUTION_SERVERS = 2000


def _series_cost(queue: Queue) -> float:
    """Roughly how many steps Spitzer's series takes for each digit."""
    m, rho = queue.servers or 1, queue.rho
    decay = m * (float(rho) - 1 - math.log(max(float(rho), 1e-300)))
    return 2.3 / decay * 50 / float(1 - rho) if decay > 1e-3 else math.inf


def _roots(m: int, rho: Fraction) -> list[tuple[Decimal, Decimal, int]]:
    """Crommelin's roots other than 1, each as Re z, |z|² and how many roots it stands for (2: a pair)."""
    ctx, load, roots = mp(), to_mp(rho), []
    for k in range(1, m // 2 + 1):
        tick()
        z = -ctx.lambertw(-load * ctx.exp(-load) * ctx.expjpi(ctx.mpf(2 * k) / m)) / load
        roots.append((from_mp(z), from_mp(z * ctx.conj(z)), 1 if 2 * k == m else 2))
    return roots


def _drops(roots: list[tuple[Decimal, Decimal, int]]) -> list[Decimal]:
    """The law of the walk's first fall below its start, by 1…m: z^m − (z − 1)·Π(z − z_k), from the top."""
    product = [ONE, -ONE]
    # Roots are taken from all round the curve in turn, or the partial products would grow as 2^m.
    for k in sorted(range(len(roots)), key=lambda k: f"{k:020b}"[::-1]):
        tick()
        real, square, copies = roots[k]
        product = polynomial.multiply([ONE, -2 * real, square] if copies == 2 else [ONE, -real], product)
    return [-c for c in product[1:]]


class _Walk:
    """The stationary law of Nq: a geometric sum of the walk's rises to new heights."""

    def __init__(self, m: int, load: Decimal, spare: Decimal, drops: list[Decimal]) -> None:
        # Steps up are kept until they are negligible even under the tilt of the far tail.
        steps = [poisson(load).term(m)]
        growth = 1 + falling_root(lambda x: m * log1p(x) / (load * x) - 1, spare / load)
        tilted = top = ONE
        while tilted > top * epsilon() or len(steps) < 3:
            ratio = load / (m + len(steps))
            steps.append(steps[-1] * ratio)
            tilted *= ratio * growth
            top = max(top, tilted)
        # The Wiener-Hopf factorisation, divided out from the far end, where all its terms are positive.
        visits: list[Decimal] = []
        for chance in reversed(steps):
            tick()
            visits.append(chance + dot(drops, reversed(visits)))
        scale = 1 - visits.pop()
        self.heights = [v / scale for v in reversed(visits)]
        self.empty = spare / (scale * dot(drops, map(Decimal, count(1))))
        self._beyond = list(accumulate(reversed(self.heights)))[::-1]
        self._chances, self._tails = [self.empty], [ONE]
        self._ratios: dict[bool, Decimal] = {}

    def at(self, n: int, is_tail: bool) -> Decimal:
        """P(Nq = n), or P(Nq ≥ n)."""
        if n < 0:
            return ONE if is_tail else ZERO
        known, width = self._tails if is_tail else self._chances, len(self.heights)
        while len(known) <= n:
            k = len(known)
            if is_tail not in self._ratios and k > 2 * width and not k % width and self._is_geometric(known):
                self._ratios[is_tail] = known[-1] / known[-2]
            if is_tail in self._ratios:
                return known[-1] * self._ratios[is_tail] ** (n - k + 1)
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


class MDmSolver(Solver[Queue], Means, NumberLaw, WaitLaw, SojournLaw):
    """Arrivals see time averages."""

    route = "Crommelin's roots"

    @classmethod
    def applies(cls, queue: Queue) -> bool:
        """Whether service is constant, and one of the two routes to the means is quick enough."""
        return queue.service.is_constant and ((queue.servers or 1) <= MAX_ROOTS or _series_cost(queue) < 6e4)

    def guard(self) -> int:
        return self.nearness + 2 * largeness(self.queue.servers or 1) + 2

    def is_costly(self, name: str) -> bool:
        return self.servers > 300 and (name in ("p0", "percentiles") or name.endswith("_sd"))

    @cached_property
    def _means(self) -> tuple[Decimal, Decimal]:
        """Lq and p_wait."""
        by_roots = self.servers <= MAX_ROOTS and 1500 * self.servers < _series_cost(self.queue) * precision()
        return self._by_roots() if by_roots else self._by_series()

    @cached_property
    def _roots(self) -> list[tuple[Decimal, Decimal, int]]:
        return _roots(self.servers, self.queue.rho)

    def _by_roots(self) -> tuple[Decimal, Decimal]:
        m, total, product = self.servers, ZERO, ONE
        for real, square, copies in self._roots:
            distance = 1 - 2 * real + square
            total, product = (
                total + copies * (1 - real) / distance,
                product * (distance if copies == 2 else 1 - real),
            )
        spare = m - self.queue.load
        queued = difference(total, dec((m * (m - 1) - self.queue.load**2) / (2 * spare)))
        return queued, difference(ONE, dec(spare) / product)

    def _by_series(self) -> tuple[Decimal, Decimal]:
        m, queued, exponent = self.servers, ZERO, ZERO
        for n in count(1):
            mass, mean, _ = poisson(n * dec(self.queue.load)).moments(n * m, origin=n * m)
            queued, exponent = queued + mass * mean / n, exponent + mass / n
            if mass * max(ONE, mean) < epsilon() * min(queued, exponent):
                break
        return queued, one_minus_exp(exponent)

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
        load = self.queue.load
        return _Walk(self.servers, dec(load), dec(self.servers - load), _drops(self._roots))

    @property
    def _factorial_moment(self) -> Decimal:
        """E[Nq(Nq − 1)], for a geometric sum of ladder heights."""
        walk = self._walk
        pairs = dot(walk.heights, (Decimal(i * (i - 1)) for i in count(1))) / walk.empty
        return pairs + 2 * midpoint(self.Lq) ** 2

    @property
    def Lq_variance(self) -> Value:
        return self._factorial_moment + midpoint(self.Lq) - midpoint(self.Lq) ** 2

    @property
    def L_variance(self) -> Value:
        return add(self.Lq_variance, self.queue.load)

    @property
    def Wq_variance(self) -> Value:
        return (self._factorial_moment - midpoint(self.Lq) ** 2) / dec(self.queue.arrival_rate**2)

    def time_average(self, low: int, high: int | None) -> Value:
        walk, load = self._walk, dec(self.queue.load)
        if high is None:
            return walk.with_arrivals(load, low, True)
        if high > low and high > load:
            return minus(p_number(self, low, None), p_number(self, high + 1, None))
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

    def sojourn_tail(self, t: Fraction) -> Value:
        return self.wait_tail(t - 1 / self.queue.service_rate)

    def sojourn_density(self, t: Fraction) -> Value:
        return self.wait_density(t - 1 / self.queue.service_rate)
