"""The law of a birth–death chain at the end of an interval, and averaged over it, in floats.

Uniformisation gives both as polynomials in the one-step matrix P. They are evaluated in blocks, with powers
of the banded matrix P^16 (Paterson and Stockmeyer 1973), so thousands of steps cost a few hundred array
operations. Every term is positive.
"""

from collections.abc import Callable
from math import log, sqrt
from typing import NamedTuple

from queuecalc.arithmetic.floats import Floats, np
from queuecalc.arithmetic.precision import tick
from queuecalc.errors import PastLimit
from queuecalc.markov.uniformisation import most_events, poisson_weights

MAX_WORK, MAX_EVENTS = 5 * 10**9, 2 * 10**7
_BLOCK, _AT_ONCE = 16, 256
_ROUNDING = 3e-16
# The birth and death rates of an array of states, in units of one over the interval's length.
Rates = Callable[[Floats], tuple[Floats, Floats]]


class Backlog(NamedTuple):
    """The chances of `first`, `first` + 1, … present, with a relative and an absolute error."""

    first: int
    p: Floats
    relative: float = 0.0
    absolute: float = 0.0
    # The most that there can be, where that is known.
    top: int | None = None

    def trimmed(self, cut: float) -> "Backlog":
        held = (self.p > cut).nonzero()[0]
        low, high = int(held[0]), int(held[-1]) + 1
        lost = float(self.p[:low].sum() + self.p[high:].sum())
        return Backlog(self.first + low, self.p[low:high], self.relative, self.absolute + lost)


def _power(up: Floats, down: Floats, stay: Floats) -> Floats:
    """P^_BLOCK in dense blocks. Each gives a run of states from that run and its two neighbours."""
    # band[d, n] is the chance to come to n from n + d − _BLOCK.
    band = np.zeros((2 * _BLOCK + 1, len(up)))
    band[_BLOCK] = 1
    for step in range(_BLOCK):
        rows = band[_BLOCK - step - 1 : _BLOCK + step + 2]
        risen, fallen = rows[1:, :-1] * up[:-1], rows[:-1, 1:] * down[1:]
        rows *= stay
        rows[:-1, 1:] += risen
        rows[1:, :-1] += fallen
    blocks = np.zeros((len(up) // _BLOCK, _BLOCK, 3 * _BLOCK))
    for i in range(_BLOCK):
        blocks[:, i, i : i + len(band)] = band[:, i::_BLOCK].T
    return blocks


def _polynomials(start: Floats, up: Floats, down: Floats, coefficients: Floats) -> Floats:
    """Σ_k coefficients[i, k]·start·P^k for each i, where P has these chances of a step up and down."""
    size, stay = len(start), 1 - up - down
    power, padded = _power(up, down, stay), np.zeros(size + 2 * _BLOCK)
    law = padded[_BLOCK:-_BLOCK]
    sources = np.lib.stride_tricks.sliding_window_view(padded, 3 * _BLOCK)[::_BLOCK, :, None]
    law[:] = start
    blocks = coefficients.reshape(len(coefficients), -1, _BLOCK).transpose(2, 0, 1)
    sums = np.zeros((_BLOCK, len(coefficients), size))
    for first in range(0, blocks.shape[2], _AT_ONCE):
        tick()
        some = blocks[:, :, first : first + _AT_ONCE]
        laws = np.empty((some.shape[2], size))
        for row in laws:
            row[:] = law
            law[:] = (power @ sources).ravel()
        sums += (some.reshape(-1, len(laws)) @ laws).reshape(sums.shape)
    total: Floats = sums[-1]
    for part in sums[-2::-1]:
        part += total * stay
        part[:, 1:] += total[:, :-1] * up[:-1]
        part[:, :-1] += total[:, 1:] * down[1:]
        total = part
    return total


def _likely_range(start: Backlog, rates: Rates, depth: float) -> tuple[int, int]:
    """A first guess at the states that the chain can reach, from its drift and its spread."""
    ends = np.array([start.first, start.first + len(start.p) - 1])
    births, deaths = (rate.tolist() for rate in rates(ends.astype(float)))
    reach = most_events(births[0] + 1, depth)
    if reach > MAX_WORK**0.5 * 30:
        raise _too_long()
    # States far less likely in a steady state than those before them are hardly ever reached.
    states = np.arange(max(0, ends[0] - most_events(deaths[1], depth)), ends[1] + reach + 2)
    up, down = rates(states.astype(float))
    level = np.append(0, np.log(up[:-1].clip(1e-300) / down[1:].clip(1e-300)).cumsum())
    weight = np.full(len(states), -np.inf)
    weight[ends[0] - states[0] :][: len(start.p)] = np.log(start.p.clip(1e-300))
    odds = weight - level
    rising = np.minimum(np.maximum.accumulate(odds) + level, 0)
    falling = np.minimum(np.maximum.accumulate(odds[::-1])[::-1] + level, 0)
    likely = states[np.maximum(rising, falling) > -depth - log(births[0] + deaths[1] + 2)]
    # Nor does it get further than its drift and its spread carry it.
    spread = sqrt(2 * depth * (up[-1] + down[-1] + births[1])) + depth / 2
    centre = start.first + float(start.p @ np.arange(len(start.p)))
    above = states >= centre
    drift = int((np.cumsum(1 / (up - down)[above].clip(1e-9)) < 1).sum())
    return int(likely[0]) - 2, min(
        int(likely[-1]), max(int(ends[1] + spread / 4), int(centre + drift + spread))
    ) + 2


def _too_long() -> PastLimit:
    return PastLimit(
        f"an interval is limited to {MAX_EVENTS:.0e} events, and to {MAX_WORK:.0e} events times states. "
        "Make the intervals shorter, or leave out --carry-over."
    )


def over_interval(start: Backlog, rates: Rates, cut: float) -> tuple[Backlog, Backlog]:
    """The law at the end, and its average. The states followed are widened until under `cut` leaks out."""
    start, depth = start.trimmed(cut / 100), -log(cut)
    low, high = _likely_range(start, rates, depth)
    while True:
        low, high = max(min(low, start.first - 1), -1), max(high, start.first + len(start.p))
        up, down = rates(low + np.arange((high - low) // _BLOCK * _BLOCK + float(_BLOCK)))
        # The two end states only collect what leaks.
        up[[0, -1]] = down[[0, -1]] = 0
        pace = 1.02 * float((up + down).max()) + 1e-9
        if pace * len(up) > MAX_WORK or pace > MAX_EVENTS:
            raise _too_long()
        weights = poisson_weights(pace, (most_events(pace, depth) // _BLOCK + 2) * _BLOCK)
        law = np.zeros(len(up))
        law[start.first - low :][: len(start.p)] = start.p
        # The chain spends this share of the interval between its k-th event and the next.
        shares = np.append(weights[:0:-1].cumsum()[::-1], 0) / pace
        end, mean = _polynomials(law, up / pace, down / pace, np.array([weights, shares]))
        if max(end[0], end[-1]) <= cut:
            errors = start.relative + _ROUNDING * (len(weights) + 100), start.absolute + 3 * cut
            return Backlog(low + 1, end[1:-1], *errors), Backlog(low + 1, mean[1:-1], *errors)
        low, high = low - len(up) // 2 * bool(end[0] > cut), high + len(up) // 2 * bool(end[-1] > cut)
