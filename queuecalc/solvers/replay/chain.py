"""A log with exponential service: the exact mean over all service times.

The numbers that successive arrivals find form the embedded chain of G/M/m (Kendall 1953), with the gap
fixed at each step. Its law is carried from gap to gap and averaged.
"""

from bisect import bisect_left
from fractions import Fraction
from typing import NamedTuple

from queuecalc.arithmetic.floats import Floats, np
from queuecalc.arithmetic.precision import Value, tick
from queuecalc.arithmetic.values import over, times
from queuecalc.errors import PastLimit
from queuecalc.markov.chances import Chances
from queuecalc.markov.deaths import Band
from queuecalc.model.log import Log, Window
from queuecalc.model.measures import Measure, plain
from queuecalc.progress import advance
from queuecalc.solvers.identities import quantity
from queuecalc.solvers.protocols import Direct
from queuecalc.solvers.replay.base import Replay, kept
from queuecalc.solvers.replay.replications import Replications
from queuecalc.solvers.stages import Column, StagedTimes

MOST_ARRIVALS = 300_000
# States rarer than the first are dropped; or than the second, when a figure needs them.
_CUTS = 1e-30, 1e-290
_ROUNDING = 2.0**-53
_MAXIMA = ("Wq_max", "Lq_max")


class _Law(NamedTuple):
    low: int
    p: Floats

    def padded(self, size: int) -> Floats:
        return np.concatenate([np.zeros(self.low), self.p, np.zeros(size - self.low - len(self.p))])


class _Stretch(NamedTuple):
    """A window's laws: as it opens, summed over what its arrivals find, and after them as it closes."""

    opening: _Law
    found: _Law
    closing: _Law
    # The errors of a chance: in proportion to it, and besides.
    relative: float
    absolute: float


def _stretches(log: Log, cut: float) -> list[_Stretch]:
    band, instants, stretches = Band(log.servers or 0, cut), log.trace.instants, []
    gap, length = float(log.tick * log.service_rate), log.window.length if log.window else None
    now: int | Fraction
    for number in range(log.span // length + 1 if length else 1):
        part = log.within(Window(length, number) if length else None)
        (now, end), opening = (instants[0] + edge / log.tick for edge in part.period), _Law(band.low, band.p)
        found = np.zeros(band.low + len(band.p) + len(part.customers))
        for place in part.customers:
            band.wait(gap * float(instants[place] - now))
            found[band.low : band.low + len(band.p)] += band.p
            band.arrive(log.capacity)
            now = instants[place]
            if not place % 1000:
                tick()
                advance("Replaying", place, log.size)
        band.wait(gap * float(end - now))
        held = found.nonzero()[0]
        law = _Law(int(held[0]), found[held[0] : held[-1] + 1].copy()) if len(held) else _Law(0, np.zeros(1))
        errors = (band.roundings + 100) * _ROUNDING, band.lost + cut
        stretches.append(_Stretch(opening, law, _Law(band.low, band.p), *errors))
    return stretches


class GapChain(Replay, StagedTimes[Log], Direct):
    route = "the chain of the number found, gap by gap"
    in_floats = True

    @classmethod
    def applies(cls, queue: Log) -> bool:
        return queue.size <= MOST_ARRIVALS

    def check(self) -> None:
        if not 1e-100 < self.queue.load < 1e100:
            raise PastLimit("a replay with exponential service needs an offered load within 1e±100.")

    def is_exact(self, name: str) -> bool:
        return name not in _MAXIMA

    def is_costly(self, name: str) -> bool:
        return name in _MAXIMA

    def refine(self, measure: Measure, is_for_verdict: bool) -> bool:
        if measure.subject in _MAXIMA:
            return self._replications.refine(measure, is_for_verdict)
        was_coarse, self.memo["cut"] = "cut" not in self.memo, _CUTS[1]
        return was_coarse

    @property
    def _stretch(self) -> _Stretch:
        log, cut = self.queue, self.memo.get("cut", _CUTS[0])
        length, number = log.window or (None, 0)
        size = 500 * (log.span // length + 1) if length else 0
        return kept(log, ("chain", length, cut), size, lambda: _stretches(log, cut))[number]

    @property
    def _top(self) -> int:
        """The most there can be by the window's end."""
        return min(self.queue.capacity or self.queue.size, self.queue.customers.stop)

    @property
    def _found(self) -> Chances:
        stretch, log = self._stretch, self.queue
        if not log.customers:
            return Chances(0, np.ones(1), np.zeros(1), 0, 0.0)
        p = stretch.found.padded(stretch.found.low + len(stretch.found.p)) / len(log.customers)
        return Chances(0, p, p * stretch.relative, min(self._top, log.customers.stop - 1), stretch.absolute)

    @property
    def _in_time(self) -> Chances:
        """By level crossings: falls from n come at min(n, m)·μ, and each undoes a rise to n."""
        log, (*laws, relative, absolute) = self.queue, self._stretch
        size = max(law.low + len(law.p) for law in laws) + 1
        before, found, after = (law.padded(size) for law in laws)
        if log.period[0] == log.period[1]:
            return Chances(0, after, after * relative, self._top, absolute)
        rises, reach = found[:-1], float(self.length * log.service_rate)
        stayed, left = (np.cumsum(p[:0:-1])[::-1] for p in (after, before))
        rates = np.minimum(np.arange(1, size), self.servers) * reach
        p, errors = (rises + left - stayed) / rates, relative * (rises + left + stayed) / rates
        # Those who arrive as the period closes are present for none of it.
        instants = log.trace.instants
        top = min(self._top, bisect_left(instants, instants[0] + log.period[1] / log.tick))
        p[top:] = errors[top:] = 0
        rest = absolute * (len(log.customers) + 2 * self._top) / reach
        empty, empty_error = 1 - p.sum(), errors.sum() + rest + 20 * _ROUNDING
        return Chances(0, np.append(empty, p), np.append(empty_error, errors), top, rest)

    def over_time(self, low: int, high: int | None, power: int) -> Value:
        return self._in_time.moment(low, high, power)

    def at_arrivals(self, low: int, high: int | None, power: int) -> Value:
        return self._found.moment(low, high, power)

    def among_joining(self, column: Column) -> Value:
        last = self.queue.capacity and self.queue.capacity - 1
        return over(self._found.of_column(column, last), quantity(self, "p_join"))

    def measure(self, measure: Measure) -> Value | None:
        if self.arrivals or measure.subject not in ("W", "W_sd") or measure.given_wait:
            return None
        # Nobody arrives, so nobody stays.
        return int(
            {"<": measure.point > 0, "<=": True, "=": not measure.point, ">=": not measure.point}.get(
                measure.relation, False
            )
        )

    @property
    def throughput(self) -> Value:
        return times(self.busy_servers, self.queue.service_rate)

    @property
    def _replications(self) -> Replications:
        """The chain forgets the past, so the longest wait and queue are simulated."""
        return Replications(self.queue, self.memo)

    @property
    def Wq_max(self) -> Value:
        return self._replications.measure(plain("Wq_max"))

    @property
    def Lq_max(self) -> Value:
        return self._replications.measure(plain("Lq_max"))
