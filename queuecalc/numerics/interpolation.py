"""A costly transform at a long row of evenly spaced points, by Chebyshev interpolation."""

from collections.abc import Callable, Iterator
from decimal import Decimal
from functools import cache

from queuecalc.arithmetic.precision import epsilon, mp, precision, tick
from queuecalc.arithmetic.real import ONE, ZERO, dot, exp, from_mp, log, special

Pair = Callable[[Decimal], tuple[Decimal, Decimal]]


def chebyshev_grid(pair: Pair, step: Decimal, n: int, first: int) -> Iterator[tuple[Decimal, Decimal]]:
    """φ and 1 − φ at first·step, … n·step. Their log-odds keep both to full relative precision."""
    for block, series in _blocks(pair, step, first, n):
        half = Decimal(len(block) - 1) / 2
        for j in block:
            if series:
                ratio = exp(_clenshaw(series, (j - block.start - half) / half))
                yield 1 / (1 + ratio), ratio / (1 + ratio)
            else:
                yield pair(step * j)


def log_odds(pair: Pair, s: Decimal) -> Decimal:
    value, rest = pair(s)
    return log(rest / value)


def log_odds_sum(pair: Pair, step: Decimal, n: int) -> Decimal:
    """The sum of log((1 − φ)/φ) at step, … n·step, in a time that grows as log n."""
    total = ZERO
    for block, series in _blocks(pair, step, 1, n):
        half = Decimal(len(block) - 1) / 2
        total += dot(series[::2], (_polynomial_sum(k, half) for k in range(0, len(series), 2)))
        total += 0 if series else sum(log_odds(pair, step * j) for j in block)
    return total


def _polynomial_sum(k: int, half: Decimal) -> Decimal:
    """An even T_k over −1 to 1 in steps of 1/half. The Euler–Maclaurin formula is exact for a polynomial."""
    total, derivative = 2 * half / (1 - k * k) + 1, ONE
    for p in range(1, k):
        derivative *= (k * k - (p - 1) ** 2) / ((2 * p - 1) * half * (p + 1))
        total += 2 * derivative * _bernoulli(p + 1, precision()) if p % 2 else 0
    return total


@cache
def _bernoulli(n: int, digits: int) -> Decimal:
    return special("bernoulli", n)


def _blocks(pair: Pair, step: Decimal, first: int, n: int) -> Iterator[tuple[range, list[Decimal]]]:
    """Blocks that double in length, each with the series of its log-odds, or with none if it is short.

    A block whose coefficients have not died away is halved.
    """
    order = int(1.35 * precision()) + 4
    length, cosines = first, list[Decimal]()
    while first <= n:
        tick()
        length, series = min(length, n - first + 1), list[Decimal]()
        if length >= 2 * order:
            cosines = cosines or [from_mp(mp().cospi(mp().mpf(k) / (2 * order))) for k in range(4 * order)]
            centre, half = first + Decimal(length - 1) / 2, Decimal(length - 1) / 2
            odds = [log_odds(pair, step * (centre + half * cosines[2 * i + 1])) for i in range(order)]
            series = [
                2 * dot(odds, (cosines[k * (2 * i + 1) % (4 * order)] for i in range(order))) / order
                for k in range(order)
            ]
            noise = 30 * epsilon() * (1 + abs(series[0]))
            if max(map(abs, series[-3:])) > noise:
                length //= 2
                continue
            while len(series) > 1 and abs(series[-1]) < noise / 10:
                series.pop()
            series[0] /= 2
        yield range(first, first + length), series
        first += length
        length = min(2 * length, first)


def _clenshaw(series: list[Decimal], x: Decimal) -> Decimal:
    """Σ series[k]·T_k(x) (Clenshaw 1955, A Note on the Summation of Chebyshev Series)."""
    a = b = ZERO
    twice = 2 * x
    for c in series[:0:-1]:
        a, b = twice * a - b + c, a
    return x * a - b + series[0]
