"""Normalising constants of closed and mixed product-form networks, from positive terms alone.

G(N) is the coefficient of z^N in Π F_i(a_i + u_i), where u_i = Σ_c D_ic·z_c holds a station's demands and a_i
is its open load (Buzen 1973, Computational Algorithms for Closed Queueing Networks with Exponential Servers;
Reiser and Kobayashi 1975 for several classes). A delay has F(w) = e^w, and m servers have

    F(w) = P(w)/(1 − w/m), with P(w) = Σ_(n<m) (1 − n/m)·w^n/n!.

So only one short recurrence a station runs over the whole population, and the polynomials P, whose terms are
positive, are needed just near its end. Nothing is ever divided out of a product, which would subtract.
"""

import math
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache, reduce
from itertools import accumulate, chain, islice, product, repeat, tee
from typing import NamedTuple

from queuecalc.arithmetic.precision import dec, precision, tick
from queuecalc.arithmetic.real import ONE, ZERO, dot
from queuecalc.lazy import cached_property
from queuecalc.numerics.roots import first_true

# Multiplications at one precision.
MOST_WORK = 60_000_000
# A power series is held by rows. A row runs through the powers of the first class's z.
Row = list[Decimal]


class Centre(NamedTuple):
    """`servers` is None for a delay. `demands` are the closed classes', and `load` the open ones'."""

    servers: int | None
    demands: tuple[Fraction, ...]
    load: Fraction = Fraction(0)

    @property
    def ratios(self) -> Row:
        """1/(1 − (a + u)/m) is in proportion to 1/(1 − Σ ratio_c·z_c)."""
        return [dec(demand / ((self.servers or 1) - self.load)) for demand in self.demands]

    def polynomial(self, size: int, is_queue: bool = False) -> Row:
        """The first coefficients in u of m·P(a + u); or, on that scale, of (a + u)^m/m!·m/(m − a)."""
        m = self.servers or 1
        degrees = range(min(size, m + is_queue))
        if not self.load:
            weights = [Decimal(j == m if is_queue else m - j) for j in degrees]
        elif is_queue:
            weights = [term * dec(m / (m - self.load)) for term in powers(dec(self.load), m + 1)[::-1]]
        else:
            weights = list(accumulate(accumulate(powers(dec(self.load), m))))[::-1]
        return [weight * term for weight, term in zip(weights, powers(ONE, len(degrees)), strict=False)]


def powers(x: Decimal, count: int) -> Row:
    """x^n/n! for n below `count`."""
    return list(accumulate(range(1, count), lambda term, n: term * x / n, initial=ONE))


class Lattice:
    """Power series that are cut off at these sizes, one for each class."""

    def __init__(self, sizes: Sequence[int]) -> None:
        self.sizes = sizes
        self.strides = [math.prod(sizes[c + 1 :]) for c in range(1, len(sizes))]

    def places(self) -> Iterator[tuple[int, ...]]:
        """The powers of the other classes in each row."""
        return product(*map(range, self.sizes[1:]))

    def exponential(self, demands: Iterable[Fraction]) -> Iterator[Row]:
        """e^u."""
        first, *others = (powers(dec(d), size) for d, size in zip(demands, self.sizes, strict=True))
        return ([scale * term for term in first] for scale in map(math.prod, product(*others)))

    def _add_earlier(self, row: Row, place: tuple[int, ...], factors: Row, earlier: Sequence[Row]) -> Row:
        for power, stride, factor in zip(place, self.strides, factors[1:], strict=True):
            if power and factor:
                row = [x + factor * y for x, y in zip(row, earlier[-stride], strict=True)]
        return row

    def divided(self, rows: Iterable[Row], ratios: Row) -> Iterator[Row]:
        """A series over 1 − Σ ratio_c·z_c. Only the rows that are still needed are kept."""
        recent, ratio = deque[Row](maxlen=max(self.strides, default=0)), ratios[0]
        for place, row in zip(self.places(), rows, strict=True):
            tick()
            held = ZERO
            recent.append(
                row := [held := x + ratio * held for x in self._add_earlier(row, place, ratios, recent)]
            )
            yield row

    def times(self, rows: list[Row], centre: Centre, is_queue: bool = False) -> list[Row]:
        """A series times a centre's polynomial: by convolution for one class, else by Horner's rule."""
        coefficients, demands = centre.polynomial(sum(self.sizes), is_queue), list(map(dec, centre.demands))
        if not self.strides:
            scales = accumulate(repeat(demands[0]), Decimal.__mul__, initial=ONE)
            return [convolved(rows[0], list(map(Decimal.__mul__, coefficients, scales)), self.sizes[0])]
        result = [[coefficients[-1] * x for x in row] for row in rows]
        for coefficient in coefficients[-2::-1]:
            tick()
            previous, result, earlier = result, [], list[Row]()
            for place, row, old in zip(self.places(), rows, previous, strict=True):
                shifted = [coefficient * x + demands[0] * y for x, y in zip(row, [ZERO, *old], strict=False)]
                result.append(self._add_earlier(shifted, place, demands, earlier))
                earlier.append(old)
        return result

    def series(self, centres: Sequence[Centre]) -> Iterable[Row]:
        """Every coefficient of a product of centres, up to a common factor."""
        rows: Iterable[Row] = self.exponential(_delay(centres, len(self.sizes)))
        for centre in (centre for centre in centres if centre.servers):
            rows = self.divided(rows, centre.ratios)
            rows = list(rows) if centre.servers == 1 else self.times(list(rows), centre)
        return rows


def convolved(left: Row, right: Row, size: int) -> Row:
    skipped = next((n for n, term in enumerate(right) if term), len(right) - 1)
    short, long = sorted((left, right[skipped:]), key=len)
    result, short, count = [ZERO] * skipped, short[::-1], len(short)
    for n in range(1, min(size - skipped, len(long) + count - 1) + 1):
        result.append(dot(short, long[n - count : n]) if n >= count else dot(short[count - n :], long[:n]))
        if not n % 256:
            tick()
    return result


def _delay(centres: Iterable[Centre], classes: int) -> list[Fraction]:
    delays = [centre.demands for centre in centres if not centre.servers]
    return [sum((demands[c] for demands in delays), Fraction(0)) for c in range(classes)]


def _leap(state: Row, ratios: Row, steps: int) -> Row:
    """The recurrences of `_ends` after so many steps with no input, by squaring their triangular matrix."""
    count = len(ratios)
    matrix = [ratios[: k + 1] for k in range(count)]
    matrix += [[*ratios, *[ZERO] * k, ratio] for k, ratio in enumerate(ratios)]
    while steps:
        tick()
        state = [dot(row, state) for row in matrix] if steps % 2 else state
        if steps := steps // 2:
            columns = [[row[j] for row in matrix[j:]] for j in range(2 * count)]
            matrix = [[dot(row[j:], columns[j]) for j in range(len(row))] for row in matrix]
    return state


def _polynomials(centres: Sequence[Centre], sizes: Sequence[int]) -> Iterator[list[Row]]:
    """The product of all the centres' polynomials; then the same with each in turn as a queue."""
    corner = Lattice(sizes)

    def without_each(rows: list[Row], some: Sequence[Centre]) -> Iterator[list[Row]]:
        if len(some) == 1:
            yield rows
            return
        halves = some[: len(some) // 2], some[len(some) // 2 :]
        for own, other in (halves, halves[::-1]):
            yield from without_each(reduce(corner.times, (c for c in other if c.servers != 1), rows), own)

    unit = list(corner.exponential([Fraction(0)] * len(sizes))) if len(sizes) > 1 else [[ONE]]
    for place, (centre, rest) in enumerate(zip(centres, without_each(unit, centres), strict=True)):
        if not place:
            yield corner.times(rest, centre)
        yield corner.times(rest, centre, is_queue=True)


@lru_cache(maxsize=4)
def _kept(centres: Sequence[Centre], sizes: Sequence[int], digits: int) -> list[list[Row]]:
    """They are the same for most of a sweep over the population."""
    return list(_polynomials(centres, sizes))


@lru_cache(maxsize=4)
def _whole_rows(delay: Fraction, ratios: tuple[Decimal, ...], size: int, digits: int) -> list[Row]:
    """`Convolution._ends` for one class, at every population below `size`, so that a sweep shares them."""
    lattice = Lattice([size])
    rows = list(lattice.exponential([delay]))
    for ratio in ratios:
        rows = list(lattice.divided(rows, [ratio]))
    return rows + [next(lattice.divided(rows, [ratio])) for ratio in ratios]


class Convolution:
    """A network with these closed populations, the largest first. At least one centre has servers."""

    def __init__(self, centres: Sequence[Centre], populations: Sequence[int]) -> None:
        self.populations, self.delay = populations, _delay(centres, len(populations))
        self.queues = {i: centre for i, centre in enumerate(centres) if centre.servers}
        self.degrees = [min((centre.servers or 1) - 1, sum(populations)) for centre in self.queues.values()]
        self.corner = Lattice([min(n + 1, sum(self.degrees) + 3) for n in populations])

    @property
    def _is_short(self) -> bool:
        return self.populations[0] * len(self.queues) < 10_000

    @property
    def work(self) -> int:
        """About how many multiplications the means take, at the usual precision."""
        classes, count, degree = len(self.populations), len(self.queues), sum(self.degrees)
        shifts = sum(4 * (centre.servers or 1) for centre in self.queues.values() if centre.load)
        if classes > 1:
            rows, (width, *others) = math.prod(n + 1 for n in self.populations[1:]), self.corner.sizes
            steps = degree * (count.bit_length() + 2) + 3 * count
            horner = math.prod(others) * (width + 8) * steps * (classes + 1)
            return shifts + rows * (self.populations[0] + 9) * 2 * count * classes + horner
        pairs = degree**2 - sum(d * d for d in self.degrees)
        first, last = (0, self.populations[0]) if self._is_short else self._window(30)
        gap = self.populations[0] - last
        steps = last - first + 4 * self.corner.sizes[0] + min(gap, count**2 * gap.bit_length())
        return shifts + pairs + 2 * count * steps

    def _window(self, digits: int) -> tuple[int, int]:
        """For one class: the least and the most customers at the delays that count, to so many digits.

        With r the largest of the K + 1 ratios, one more customer in the queues, where there are d, multiplies
        their weight by at least r, and by at most r·(d + K + 1)/(d + 1).
        """
        (top,), (delay,), count = self.populations, self.delay, len(self.queues)
        if not (ratio := max(c.demands[0] / ((c.servers or 1) - c.load) for c in self.queues.values())):
            return top + 1 - self.corner.sizes[0], top
        mean, least = delay / ratio, top + 1 - self.corner.sizes[0]
        if not mean:
            return 0, 0
        slope, depth = (
            math.log(mean.numerator) - math.log(mean.denominator),
            2.31 * digits + math.log(top) + 7,
        )

        def weight(j: int) -> float:
            return j * slope - math.lgamma(j + 1)

        def most(j: int) -> float:
            return weight(j) + math.lgamma(least - j + count + 1) - math.lgamma(least - j + 1)

        low, high = min(least, int(mean)), min(top, int(mean))
        floor, ceiling = most(low) - depth, weight(high) - depth
        first = first_true(lambda j: most(j) > floor, 0, low)
        return first, first_true(lambda j: j == top or weight(j) < ceiling, high, top)

    def _ends(self) -> list[list[Row]]:
        """H = e^(delays)/Π(1 − u_i/m_i), and H over each factor once more, backward from the populations."""
        ratios, width = [centre.ratios for centre in self.queues.values()], self.corner.sizes[0]
        if len(self.populations) == 1:
            return [[row] for row in self._single_ends([ratio for (ratio,) in ratios], width)]
        lattice = Lattice([n + 1 for n in self.populations])
        ends: list[list[Row]] = [[] for _ in range(len(ratios) + 1)]
        shared: Iterable[Row] = lattice.exponential(self.delay)
        for k, own in enumerate(ratios, 1):
            # Rows pass through the recurrences one at a time, but not through more than Python can nest.
            shared = lattice.divided(shared if k % 200 else list(shared), own)
        plain, *copies = tee(shared, len(ends))
        for place, *rows in zip(lattice.places(), plain, *map(lattice.divided, copies, ratios), strict=True):
            if all(
                n - k < size
                for n, k, size in zip(self.populations[1:], place, self.corner.sizes[1:], strict=True)
            ):
                for end, row in zip(ends, rows, strict=True):
                    end.append(row[: -width - 1 : -1])
        return [end[::-1] for end in ends]

    def _single_ends(self, ratios: Row, width: int) -> list[Row]:
        (top,), delay, count = self.populations, dec(self.delay[0]), len(ratios)
        if self._is_short:
            whole = _whole_rows(self.delay[0], tuple(ratios), 1 << top.bit_length(), precision())
            return [row[top + 1 - width : top + 1][::-1] for row in whole]
        first, last = self._window(precision())
        terms = accumulate(range(first + 1, last + 1), lambda term, n: term * delay / n, initial=ONE)
        inputs, state = chain(terms, repeat(ZERO)), [ZERO] * (2 * count)

        def advance(steps: int) -> list[Row]:
            tick()
            rows = [list(islice(inputs, steps))]
            for k, ratio in enumerate(ratios * 2):
                held = state[k]
                row = [held := x + ratio * held for x in rows[0]]
                state[k], rows = held, [row] if k < count else [*rows, row]
            return rows

        gap = top - width - last
        gap = gap if gap > count**2 * gap.bit_length() else 0
        for left in range(top + 1 - width - gap - first, 0, -4096):
            advance(min(left, 4096))
        state = _leap(state, ratios, gap) if gap else state
        return [row[::-1] for row in advance(width)]

    def _at(self, polynomial: list[Row], end: list[Row]) -> Row:
        """The coefficients of a product at the populations, and with one fewer of each class in turn."""
        pairs = list(zip(self.corner.places(), polynomial, strict=True))
        values = [
            sum((dot(row, end[k][shift:]) for k, (_, row) in enumerate(pairs)), ZERO) for shift in (0, 1)
        ]
        for c, stride in enumerate(self.corner.strides):
            inside = (
                (k, row) for k, (place, row) in enumerate(pairs) if place[c] + 1 < self.corner.sizes[c + 1]
            )
            values.append(sum((dot(row, end[k + stride]) for k, row in inside), ZERO))
        return values

    @cached_property
    def constants(self) -> tuple[Row, dict[int, Row]]:
        """G, and each station's Q, at the populations and then with one fewer of each class.

        Q/G is the mean of (n + 1 − m)⁺/m, which is a visit's wait over its service time. Its series has
        w^m/(m!·m·(1 − w/m)²) in place of the station's F.
        """
        whole, *ends = self._ends()
        centres, sizes = tuple(self.queues.values()), tuple(self.corner.sizes)
        is_small = len(centres) * math.prod(sizes) < 10_000
        polynomials = iter(_kept(centres, sizes, precision()) if is_small else _polynomials(centres, sizes))
        constants = self._at(next(polynomials), whole)
        return constants, dict(zip(self.queues, map(self._at, polynomials, ends), strict=True))
