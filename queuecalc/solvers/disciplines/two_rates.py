"""M/M/m with two classes of different rates, under preemption: the low class's mean wait.

The high class is an M/M/m queue of its own, and leaves the other (m − i)⁺ servers. So the low class is a
quasi-birth–death process whose phase is i (Mitrani and King 1981, Multiprocessor Systems with Preemptive
Priorities). The phases from m up are one busy period of M/M/1, which is a mixture of exponential times;
Gauss's rule makes that a few dozen phases at any load. Two rules, and the balance of work, bound the error.
"""

import math
from decimal import Decimal
from fractions import Fraction

from queuecalc.arithmetic.floats import Floats, np
from queuecalc.arithmetic.precision import Estimate, dec, tick
from queuecalc.errors import NumericalFailure, PastLimit
from queuecalc.markov.levels import Level, first_passage
from queuecalc.model.queue import CustomerClass
from queuecalc.numerics.matrices import fundamental_matrix


def _busy_period(rho: Fraction, order: int) -> tuple[Floats, Floats]:
    """Chances and rates, for μ = 1: the rate r = 1 − 2√ρ·cos θ + ρ has the weight 2sin²θ/(πr)."""
    root = math.sqrt(rho)
    gap = float(1 - rho) / (1 + root)
    cuts = np.append(0, math.pi / 2.0 ** np.arange(math.ceil(math.log2(math.pi / gap)), -1, -1))
    nodes, weights = np.polynomial.legendre.leggauss(order)
    half = np.diff(cuts)[:, None] / 2
    theta = (cuts[:-1, None] + half * (1 + nodes)).ravel()
    rates = gap**2 + 4 * root * np.sin(theta / 2) ** 2
    chances = (half * weights).ravel() * np.sin(theta) ** 2 / rates
    return chances / chances.sum(), rates


def _solve(high: CustomerClass, up: float, pace: float, m: int, order: int) -> tuple[float, float, float]:
    """The low class's means in queue and in service, and how much errors grow. The high one has μ = 1."""
    chances, rates = _busy_period(high.load / m, order)
    size, births = m + len(rates), float(high.load)
    moves, below = np.zeros((size, size)), np.arange(m - 1)
    moves[below, below + 1], moves[below + 1, below] = births, below + 1
    moves[m - 1, m:], moves[m:, m - 1] = births * chances, m * rates
    free = (m - np.arange(size)).clip(0)
    passage = first_passage(Level(up * np.eye(size), moves, np.diag(pace * free)))
    ratio = up * fundamental_matrix(moves + up * passage, pace * free)
    series = np.linalg.inv(np.eye(size) - ratio)
    # For each phase of a level: the weight of that level and all above, and of those who wait and are served.
    sums = series @ np.column_stack([np.ones(size), m - free + ratio @ series.sum(axis=1), free])
    for level in range(m - 1, -1, -1):
        tick()
        busy = np.minimum(level, free)
        sums = np.column_stack([np.ones(size), level - busy, busy]) + ratio @ sums
        if level:
            dwell = fundamental_matrix(moves + up * passage, pace * busy)
            ratio, passage = up * dwell, dwell * (pace * busy)
    moves += up * passage
    whole, queued, served = (
        np.append(1, moves[0, 1:] @ fundamental_matrix(moves[1:, 1:], moves[1:, 0])) @ sums
    )
    return queued / whole, served / whole, float(series.sum(axis=1).max())


def mean_wait(high: CustomerClass, low: CustomerClass, servers: int) -> Estimate:
    slack = 1 - (high.load + low.load) / servers
    # A class of nobody is the limit of a rare one.
    low = low if low.arrival_rate else low._replace(arrival_rate=low.service_rate * slack**2 / 10**18)
    up, pace = low.arrival_rate / high.service_rate, low.service_rate / high.service_rate
    if not all(1e-60 < x < 1e60 for x in (up, pace, high.load)) or slack < 1e-12:
        raise PastLimit("the rates are too extreme for floats.")
    with np.errstate(all="ignore"):
        (rough, _, _), (queued, served, growth) = (
            _solve(high, float(up), float(pace), servers, n) for n in (9, 12)
        )
    if not 1e-250 < queued < math.inf:
        raise NumericalFailure("it lies outside the range of the floats that this method works in.")
    error = abs(rough / queued - 1) + 10 * abs(served / float(low.load) - 1) + 1e-15 * (growth + 10 * servers)
    wait = Decimal(queued) / dec(low.arrival_rate)
    return Estimate(wait, wait * Decimal(error))
