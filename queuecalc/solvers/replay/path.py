"""One passage of a log's customers through the queue, in whole numbers, so that ties are exact."""

from collections import deque
from collections.abc import Iterator, Sequence
from fractions import Fraction
from heapq import heappop, heappush, heapreplace
from itertools import starmap
from math import gcd, lcm
from operator import mul
from typing import cast

from queuecalc.arithmetic.floats import Flags, Integers, np
from queuecalc.arithmetic.precision import tick
from queuecalc.lazy import cached_property
from queuecalc.model.log import Log
from queuecalc.progress import advance

_CHUNK = 1 << 16
_TURNED_AWAY = -1


def common_step(*times: Fraction) -> Fraction:
    """The longest time of which each of these is a whole multiple."""
    return Fraction(gcd(*(t.numerator for t in times)), lcm(*(t.denominator for t in times)))


def wholes(numbers: Sequence[int] | Integers, factor: int = 1, less: int = 0) -> Integers:
    """(numbers − less)·factor; as Python's own integers where 64 bits might not hold them."""
    try:
        array = np.asarray(numbers, np.int64)
        if max(abs(less), (int(array.max()) - less + 1) * factor) < 2**61:
            return (array - less) * factor
    except OverflowError:
        pass
    return cast(Integers, (np.asarray(numbers, object) - less) * factor)


def total(numbers: Integers, power: int) -> int:
    """The exact sum of the numbers, or of their squares. Python's integers are made a few at a time."""
    if int(numbers.max()) ** power * len(numbers) < 2**63:
        return int((numbers**power).sum())
    chunks = (numbers[i : i + _CHUNK].tolist() for i in range(0, len(numbers), _CHUNK))
    return sum(sum(chunk if power == 1 else map(mul, chunk, chunk)) for chunk in chunks)


def _starts(arrivals: Integers, durations: Integers, servers: int, places: int | None) -> Iterator[Integers]:
    """Each customer takes the server that comes free first (Kiefer and Wolfowitz 1955)."""
    free = [0] * servers
    # Services start in order, so every place is taken until the earliest of the last few has started.
    recent = deque([0] * (places or 0), places)

    def start(t: int, length: int) -> int:
        if free[0] <= t:
            heapreplace(free, t + length)
            return t
        if not places or recent[0] > t:
            return _TURNED_AWAY
        recent.append(free[0])
        return heapreplace(free, free[0] + length)

    for first in range(0, len(arrivals), _CHUNK):
        tick()
        times, lengths = arrivals[first : first + _CHUNK], durations[first : first + _CHUNK]
        pairs = zip(times.tolist(), lengths.tolist(), strict=True)
        if places is None:
            earliest = [heapreplace(free, (free[0] if free[0] > t else t) + length) for t, length in pairs]
            yield np.maximum(np.array(earliest, times.dtype), times)
        else:
            yield np.array(list(starmap(start, pairs)), times.dtype)


def _offers(
    arrivals: Integers, durations: Integers, servers: int, places: int | None, patience: Integers
) -> Iterator[Integers]:
    """When each would start if it stayed. Nobody waits for a later one, so who gives up is known at once."""
    free, leaving = [0] * servers, list[int]()

    def offer(t: int, length: int, limit: int) -> int:
        if (start := max(free[0], t)) > t and places is not None:
            while leaving and leaving[0] <= t:
                heappop(leaving)
            if len(leaving) >= places:
                return _TURNED_AWAY
            heappush(leaving, min(start, t + limit))
        if start - t <= limit:
            heapreplace(free, start + length)
        return start

    for first in range(0, len(arrivals), _CHUNK):
        tick()
        columns = (column[first : first + _CHUNK].tolist() for column in (arrivals, durations, patience))
        yield np.array(list(map(offer, *columns)), arrivals.dtype)


class Path:
    """A departure goes before an arrival at the same instant, and before a time-out.

    A stay of no length is not counted present. One who gives up has waited its patience, and has no service.
    """

    def __init__(self, log: Log, arrivals: Integers, durations: Integers, patience: Integers | None) -> None:
        size, servers, capacity = len(arrivals), log.servers or 0, log.capacity
        if (
            int(arrivals[-1]) + float(durations.sum(dtype=float) if durations.dtype != object else 2**62)
            >= 2**61
        ):
            arrivals, durations = arrivals.astype(object), durations.astype(object)
        self.arrivals, self.durations = arrivals, durations
        self.waits: Integers = np.empty(size, arrivals.dtype)
        places, done = None if capacity is None else min(capacity - servers, size), 0
        queue = arrivals, durations, min(servers, size), places
        for starts in _starts(*queue) if patience is None else _offers(*queue, patience):
            self.waits[done : done + len(starts)] = starts
            if (done := done + len(starts)) > _CHUNK:
                advance("Replaying", done, size)
        # The wait of one who is turned away comes out negative.
        self.waits -= arrivals
        self.gave_up: Flags = np.broadcast_to(False, size) if patience is None else self.waits > patience
        if patience is not None:
            self.waits = np.minimum(self.waits, patience).astype(arrivals.dtype)
            self.durations = np.where(self.gave_up, 0, durations)

    @cached_property
    def _is_counted(self) -> Flags:
        return np.where(self.waits == 0, self.durations, self.waits) > 0

    @cached_property
    def _entries(self) -> Integers:
        return self.arrivals if self._is_counted.all() else self.arrivals[self._is_counted]

    @cached_property
    def _exits(self) -> Integers:
        exits = (self.arrivals + self.waits + self.durations)[self._is_counted]
        exits.sort(kind="stable" if exits.dtype == object else None)
        return exits

    def found(self, places: slice) -> Integers:
        """The number present that each of these arrivals finds."""
        times, counted = self.arrivals[places], self._is_counted[places]
        if not len(times):
            return np.zeros(0, np.int64)
        before: Integers = self._entries.searchsorted(times[0]) + counted.cumsum() - counted
        return before - self._exits.searchsorted(times, "right")

    def present(self, t: int) -> int:
        """The number present just after all that happens at an instant."""
        return int(self._entries.searchsorted(t, "right") - self._exits.searchsorted(t, "right"))

    def most_present(self, places: slice, opening: int) -> int:
        """The most there are from an instant until the last of these arrivals."""
        return int((self.found(places) + self._is_counted[places]).max(initial=self.present(opening)))

    def departures(self, opening: int, closing: int) -> int:
        """How many finish after one instant and by another."""
        if self.gave_up.any():
            ends = (self.arrivals + self.waits + self.durations)[(self.waits >= 0) & ~self.gave_up]
            return int(np.count_nonzero((ends > opening) & (ends <= closing)))
        at = slice(*self.arrivals.searchsorted([opening, closing], "right"))
        instant = np.count_nonzero((self.waits[at] == 0) & (self.durations[at] == 0))
        return int(np.ptp(self._exits.searchsorted([opening, closing], "right")) + instant)

    def occupation(self, opening: int, closing: int) -> Integers:
        """The time spent with 0, 1, 2, … present.

        Each rise to n starts a stretch with n or more, which the next fall from n ends.
        """
        rises, falls = (
            range(*times.searchsorted([opening, closing], "right")) for times in (self._entries, self._exits)
        )
        entries, exits = self._entries[rises.start : rises.stop], self._exits[falls.start : falls.stop]
        reached = np.arange(rises.start, rises.stop) + 1 - self._exits.searchsorted(entries, "right")
        at_first = self.present(opening)
        at_least = np.zeros(reached.max(initial=at_first) + 2, entries.dtype)
        at_least[: at_first + 1] = closing - opening
        # Sums of 64 bits may wrap on the way, and still end right.
        np.add.at(at_least, reached, closing - entries)
        left = self._entries.searchsorted(exits) - np.arange(falls.start, falls.stop)
        np.add.at(at_least, left, exits - closing)
        return -np.diff(at_least)
