"""Birth–death queues, one jump at a time: in the long run, and at a given time."""

import math
from collections.abc import Callable, Iterator
from functools import cache

from queuecalc.arithmetic.floats import Integers, Random, np
from queuecalc.arithmetic.precision import working
from queuecalc.errors import InvalidInput, PastLimit
from queuecalc.model.base import Model
from queuecalc.model.queue import Queue
from queuecalc.simulation.plan import as_float
from queuecalc.simulation.stretch import Source, Stretch

Rates = Callable[[int], tuple[float, float]]

MOST_JUMPS = 100_000
_USUAL_JUMPS = 30_000_000
MOST_STATES = 20_000
_BLOCK = 1 << 15


def rates_of(queue: Model) -> Rates:
    """The rates of arrival (turned away or not) and of departure with n present."""
    with working(20):
        birth, death = queue.rates()

    @cache
    def rates(n: int) -> tuple[float, float]:
        if abs(n - queue.start) > MOST_STATES:
            raise PastLimit(
                f"a simulation jump by jump can go at most {MOST_STATES:,} states from its start."
            )
        with working(20):
            up, down = float(birth(n)), float(death(n)) if n else 0.0
        if not (0 <= up < 1e300 and 0 <= down < 1e300):
            raise InvalidInput(f"the rates at n = {n} cannot be simulated: they must be from 0 to 1e300.")
        return up, down

    return rates


class _Odds(dict[int, float]):
    """The chance that the next jump from each state is an arrival, worked out on the first visit."""

    def __init__(self, rates: Rates) -> None:
        self.rates = rates

    def __missing__(self, n: int) -> float:
        up, down = self.rates(n)
        self[n] = up / (up + down) if up + down else math.nan
        return self[n]


class Jumps(Source):
    """The jump chain of a `bd` queue, with exponential holding times (Gillespie's direct method, 1977)."""

    def __init__(self, queue: Model, random: Random) -> None:
        self.queue, self.random, self.state = queue, random, 0
        self.odds = _Odds(rates_of(queue))

    def advance(self, size: int) -> Stretch:
        """The next 2·size jumps, of which about `size` are arrivals."""
        n, odds, path = self.state, self.odds, [self.state]
        top = math.inf if self.queue.capacity is None else self.queue.capacity
        for u in self.random.random(2 * size).tolist():
            # In a state with no way out the odds are not a number, and neither test holds.
            if u >= odds[n]:
                n -= 1
            elif u < odds[n] and n < top:
                n += 1
            path.append(n)
        self.state = n
        levels, steps = np.array(path[:-1]), np.diff(path)
        lowest = int(levels.min())
        pace = np.array([sum(odds.rates(k)) for k in range(lowest, int(levels.max()) + 1)])[levels - lowest]
        stretch = Stretch(levels, self.random.standard_exponential(2 * size) / np.where(pace > 0, pace, 1))
        stretch.found = levels[(steps >= 0) & (pace > 0)]
        stretch.arrived, stretch.joined = len(stretch.found), int((steps > 0).sum())
        stretch.completed = int((steps < 0).sum())
        if self.queue.servers is not None:
            stretch.delayed = int((levels[steps > 0] >= self.queue.servers).sum())
        return stretch


class Replications(Source):
    """Independent runs from `start` to the time `at`, advanced side by side."""

    def __init__(self, queue: Model, random: Random) -> None:
        if queue.start > 10**15:
            raise PastLimit("a simulation can start from at most 1e15 customers.")
        self.queue, self.random, self.rates = queue, random, rates_of(queue)
        self.horizon = float(min(queue.at or 0, 10**300))
        self.origin = queue.start - MOST_STATES - 1
        self.table = np.zeros((2, 2 * MOST_STATES + 3))
        self.known = range(0)
        self.usual = min(max(_USUAL_JUMPS // (self._trial() + 1), 500), 200_000)
        self._ends: Iterator[int] = iter(())

    def _moves(self, n: int) -> tuple[float, float]:
        up, down = self.rates(n)
        return up * (n != self.queue.top), down

    def _too_long(self) -> PastLimit:
        return PastLimit(
            f"a simulation can follow at most {MOST_JUMPS:,} arrivals and departures up to --at. "
            "Ask for an earlier time, or for the steady state."
        )

    def _trial(self) -> int:
        """The jumps in one run, to size the others by."""
        n, t = self.queue.start, 0.0
        for jumps in range(MOST_JUMPS):
            up, down = self._moves(n)
            if not up + down or (t := t + self.random.standard_exponential() / (up + down)) > self.horizon:
                return jumps
            n += 1 if self.random.random() * (up + down) < up else -1
        raise self._too_long()

    def _learn(self, low: int, high: int) -> None:
        known = self.known or range(low, low)
        for place in (*range(low, known.start), *range(known.stop, high + 1)):
            self.table[:, place] = self._moves(place + self.origin)
        self.known = range(min(low, known.start), max(high + 1, known.stop))

    def _block(self, size: int) -> Integers:
        ends, running = np.zeros(size, np.int64), np.arange(size)
        places, left = np.full(size, self.queue.start - self.origin), np.full(size, self.horizon)
        for _ in range(2 * MOST_JUMPS):
            self._learn(int(places.min()), int(places.max()))
            up = self.table[0][places]
            pace = up + self.table[1][places]
            with np.errstate(divide="ignore", over="ignore"):
                left -= self.random.standard_exponential(len(places)) / pace
            if not (going := left > 0).all():
                ends[running[~going]] = places[~going]
                running, places, left, up, pace = (x[going] for x in (running, places, left, up, pace))
                if not len(running):
                    return ends + self.origin
            places += 2 * (self.random.random(len(places)) * pace < up) - 1
        raise self._too_long()

    def expect(self, count: int) -> None:
        """Say how many runs will be asked for, so that they can be made in large blocks."""
        sizes = (min(_BLOCK, count - done) for done in range(0, count, _BLOCK))
        self._ends = (n for size in sizes for n in self._block(size).tolist())

    def advance(self, size: int) -> Stretch:
        """The end states of `size` more runs, each with the same weight."""
        queue, levels = self.queue, np.fromiter(self._ends, np.int64, size)
        states, places = np.unique(levels, return_inverse=True)
        up, down = np.array([self.rates(n) for n in states.tolist()])[places].T
        stretch = Stretch(levels, np.ones(size), levels, found_weights=up)
        joining = up * (levels < as_float(10**150 if queue.top is None else queue.top))
        stretch.arrived, stretch.joined = float(up.sum()), float(joining.sum())
        stretch.delayed = float(joining[levels >= as_float(queue.servers or 10**150)].sum())
        if isinstance(queue, Queue):
            down = np.minimum(levels, as_float(queue.servers or 10**150)) * float(queue.service_rate)
        stretch.completed = float(down.sum())
        return stretch
