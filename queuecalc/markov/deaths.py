"""The law of the number present as time passes with no arrivals, at m exponential servers. All in floats."""

from bisect import bisect_left
from math import exp, expm1, lgamma, log
from typing import cast

from queuecalc.arithmetic.floats import Floats, np
from queuecalc.lazy import cached_property

# A long time is taken in pieces, each with at most this many departures expected.
_PIECE = 100.0


class Band:
    """The chances `p` of `low`, `low` + 1, … present. Time is in mean services.

    Chances below `cut` are dropped from both ends. `lost` bounds all that has been dropped so far, and
    `roundings` counts the roundings that any one chance has been through. Every term is positive.
    """

    def __init__(self, servers: int, cut: float) -> None:
        self.servers, self.cut = servers, cut
        self.low, self.p, self.lost, self.roundings = 0, np.ones(1), 0.0, 0.0
        # With a mean of y, k or more departures have a chance below y^k/k!.
        self._means = [0.0]
        while self._means[-1] <= _PIECE:
            self._means.append(exp((log(cut) + lgamma(len(self._means) + 1)) / len(self._means)))
        self._counts = np.arange(1.0, len(self._means) + 1)

    @cached_property
    def _descent(self) -> Floats:
        """Row j is the law of how far below m the chain falls in j steps, uniformised at the rate of m."""
        size, m = len(self._means), self.servers
        depth = np.arange(min(size, m + 1))
        rows = np.zeros((size, len(depth)))
        rows[0, 0] = 1
        for j in range(1, size):
            rows[j] = rows[j - 1] * (depth / m)
            rows[j, 1:] += (rows[j - 1] * ((m - depth) / m))[:-1]
        return rows

    def arrive(self, capacity: int | None) -> None:
        """One more comes, and joins unless the room is full."""
        if self.low + len(self.p) - 1 != capacity:
            self.low += 1
        elif len(self.p) > 1:
            self.p = np.append(self.p[:-2], self.p[-2] + self.p[-1])
            self.low += 1
        self.roundings += 5

    def wait(self, time: float) -> None:
        while time > 0 and (high := self.low + len(self.p) - 1):
            busy = min(high, self.servers)
            piece = min(time, _PIECE / busy)
            self._pass(piece, busy * piece)
            time -= piece

    def _pass(self, time: float, mean: float) -> None:
        """A time in which at most `mean` departures are expected."""
        m, low, p = self.servers, self.low, self.p
        terms = max(2, bisect_left(self._means, mean))
        # The new band starts `terms` − 1 states lower, and may reach below 0 for now.
        new, first = np.zeros(len(p) + terms - 1), low - terms + 1
        split = len(p) if low + len(p) - 1 <= m else max(0, m - low)
        if split:
            thinned = self._thinned(p[:split], time, min(terms, low + split))
            new[split + terms - 1 - len(thinned) : split + terms - 1] = thinned
        if split < len(p):
            # From m up, departures are Poisson. Those that would take the number below m are steps of
            # the uniformised chain instead (Jensen 1953).
            weights = np.empty(terms)
            weights[0] = exp(-mean)
            np.divide(mean, self._counts[: terms - 1], out=weights[1:])
            moved = np.correlate(p[split:], weights.cumprod(), "full")
            below = max(0, m + 1 - first - split)
            new[split + below :] += moved[below:]
            if below:
                fallen = moved[below - 1 :: -1] @ self._descent[:below, :below]
                new[split + below - len(fallen) : split + below] += fallen[::-1]
        held = (new > self.cut).nonzero()[0]
        self.low, self.p = first + int(held[0]), new[held[0] : held[-1] + 1]
        self.lost += self.cut * (len(new) + 1)
        self.roundings += 12 + 3 * mean

    def _thinned(self, p: Floats, time: float, terms: int) -> Floats:
        """With nobody waiting, each leaves independently: the law of those left is binomial."""
        size, low = len(p), self.low
        states = np.arange(low, low + size, dtype=float)
        # Row d holds the chances that d leave. Read in shorter rows, equal outcomes fall in one column.
        grid = np.zeros((terms, size + terms))
        cells = grid[::-1, :size]
        np.multiply(p, np.exp(states * -time), out=cells[0])
        gone = self._counts[: terms - 1, None]
        np.multiply(states - (gone - 1), expm1(time) / gone, out=cells[1:])
        np.multiply.accumulate(cells, out=cells)
        return cast(Floats, grid.ravel()[:-terms].reshape(terms, -1).sum(0))
