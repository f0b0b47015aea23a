"""The measures of customers whose every time is known, by counting them. Nothing is rounded."""

from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from itertools import zip_longest
from math import ceil, floor
from typing import Any

from queuecalc.arithmetic.floats import Integers, np
from queuecalc.arithmetic.precision import Value
from queuecalc.arithmetic.values import is_zero, minus, times, variance
from queuecalc.distributions.discrete import Discrete
from queuecalc.distributions.gamma import EXPONENTIAL
from queuecalc.distributions.law import Law
from queuecalc.errors import NotInWindow
from queuecalc.lazy import cached_property
from queuecalc.model.log import Log
from queuecalc.model.measures import TIMES, Measure
from queuecalc.progress import advance
from queuecalc.solvers.identities import derived, given_wait, nobody_gives_up, quantity
from queuecalc.solvers.protocols import Direct, Solver, WaitLaw, lacks
from queuecalc.solvers.replay.base import Replay, kept
from queuecalc.solvers.replay.path import Path, common_step, total, wholes


class Times:
    """Some customers' times, in steps. With nobody, it is as if one took no time."""

    def __init__(self, parts: list[Integers], step: Fraction) -> None:
        steps = np.concatenate(parts)
        self._steps, self._step = steps if len(steps) else np.zeros(1, np.int64), step

    @cached_property
    def _sorted(self) -> Integers:
        self._steps.sort()
        return self._steps

    @cached_property
    def mean(self) -> Fraction:
        return total(self._steps, 1) * self._step / len(self._steps)

    @cached_property
    def variance(self) -> Value:
        return variance(total(self._steps, 2) * self._step**2 / len(self._steps), self.mean)

    def share(self, relation: str, t: Fraction) -> Fraction:
        steps, size, end = t / self._step, len(self._steps), int(self._sorted[-1]) + 1
        below, within = (int(self._sorted.searchsorted(min(x, end))) for x in (ceil(steps), floor(steps) + 1))
        counts = {"<": below, "<=": within, "=": within - below, ">=": size - below, ">": size - within}
        return Fraction(counts[relation], size)

    def percentile(self, share: Fraction) -> Fraction:
        """The least time that so large a share do not exceed."""
        return int(self._sorted[ceil(share * len(self._steps)) - 1]) * self._step


def _summed(tallies: Iterable[Integers]) -> list[int]:
    return list(map(sum, zip_longest(*(tally.tolist() for tally in tallies), fillvalue=0)))


class Sample:
    """One window of one or more paths, whose times are multiples of `step`."""

    def __init__(self, log: Log, paths: Sequence[Path], step: Fraction) -> None:
        self.paths, self.step, self._times = paths, step, dict[tuple[str, bool], Times]()
        self.places = slice(log.customers.start, log.customers.stop)
        self.opening, self.closing = (int(edge / step) for edge in log.period)

    def times(self, subject: str, given_wait: bool = False) -> Times:
        """`W`, `Wq` or `Wq_served`, of all who join or of those who wait."""
        if (subject, given_wait) not in self._times:
            parts = []
            for path in self.paths:
                waits = path.waits[self.places]
                own = waits + path.durations[self.places] if subject == "W" else waits
                is_left_out = subject == "Wq_served" and path.gave_up[self.places]
                parts.append(own[(waits >= given_wait) > is_left_out])
            if self.places.stop > self.places.start and not any(map(len, parts)):
                raise NotInWindow(
                    f"in some windows everybody is turned away{' or gives up' * (subject == 'Wq_served')}."
                )
            self._times[subject, given_wait] = Times(parts, self.step)
        return self._times[subject, given_wait]

    @cached_property
    def found(self) -> list[int]:
        return _summed(np.bincount(path.found(self.places)) for path in self.paths) or [1]

    @cached_property
    def occupation(self) -> list[int]:
        if self.opening == self.closing:
            return _summed([np.bincount([path.present(self.opening) for path in self.paths])])
        return _summed(path.occupation(self.opening, self.closing) for path in self.paths)


def _moment(weights: list[int], low: int, high: int | None, power: int) -> Value:
    chosen = weights[low : None if high is None else high + 1]
    return Fraction(sum(weight * n**power for n, weight in enumerate(chosen)), sum(weights))


class Observed(Replay, WaitLaw, Direct):
    """The customers of a sample. The longest wait and queue are those of a path, averaged."""

    def __init__(self, queue: Log, sample: Sample) -> None:
        super().__init__(queue, {})
        self.sample = sample

    def over_time(self, low: int, high: int | None, power: int) -> Value:
        return _moment(self.sample.occupation, low, high, power)

    def at_arrivals(self, low: int, high: int | None, power: int) -> Value:
        return _moment(self.sample.found, low, high, power)

    def measure(self, measure: Measure) -> Value | None:
        kind, subject, sample = measure.kind, measure.subject, self.sample
        if kind == "pdf":
            lacks("a number of customers has no density. Ask for a chance, such as P(W>1).")
        if kind == "service_level" and is_zero(quantity(self, "p_join")):
            return 0
        if subject not in TIMES:
            return None
        if measure.given_wait:
            given_wait(self, 1)
        own = sample.times(subject, measure.given_wait)
        if kind == "plain":
            return own.mean
        return (
            own.share(measure.relation, measure.point) if measure.relation else own.percentile(measure.point)
        )

    def wait_tail(self, t: Fraction) -> Value:
        return self.sample.times("Wq").share(">", t)

    wait_density = None  # type: ignore[assignment]

    def _averaged(self, count: Callable[[Path], int]) -> Fraction:
        return Fraction(sum(map(count, self.sample.paths)), len(self.sample.paths))

    @property
    def p_wait(self) -> Value:
        return self.wait_tail(Fraction(0))

    @property
    def Wq(self) -> Value:
        return self.sample.times("Wq").mean

    @property
    def p_abandon(self) -> Value:
        if not self.queue.patience:
            return nobody_gives_up(self)
        gone = self._averaged(lambda path: int(np.count_nonzero(path.gave_up[self.sample.places])))
        return gone / max(len(self.queue.customers), 1)

    @property
    def Wq_served(self) -> Value:
        return self.sample.times("Wq_served").mean if self.queue.patience else derived(self, "Wq_served")

    def service_level(self, t: Fraction) -> Value:
        served = minus(quantity(self, "p_join"), self.p_abandon)
        return 0 if is_zero(served) else times(served, self.sample.times("Wq_served").share("<=", t))

    @property
    def Wq_variance(self) -> Value:
        return self.sample.times("Wq").variance

    @property
    def W_variance(self) -> Value:
        return self.sample.times("W").variance

    @property
    def Wq_max(self) -> Value:
        sample = self.sample
        return self._averaged(lambda path: int(path.waits[sample.places].max(initial=0))) * sample.step

    @property
    def Lq_max(self) -> Value:
        sample, m = self.sample, self.servers
        return self._averaged(lambda path: max(0, path.most_present(sample.places, sample.opening) - m))

    @property
    def throughput(self) -> Value:
        sample = self.sample
        return self._averaged(lambda path: path.departures(sample.opening, sample.closing)) / self.length


def _source(log: Log, law: Law | None, mean: Fraction, seed: int) -> tuple[Fraction, Callable[[], Any]]:
    """A unit, and what gives a time for each customer in whole units: the log's own, or drawn."""
    if law is None:
        return mean / log.trace.mean_duration, lambda: log.trace.durations
    if law.is_constant:
        return mean, lambda: np.ones(log.size, np.int64)
    if isinstance(law, Discrete) and law.ticks[-1] < 2**48:
        # On the law's own lattice, a departure can fall exactly on an arrival.
        unit, least = mean / law.mean_ticks, 0
    else:
        ratio = mean / log.tick
        bits = ratio.numerator.bit_length() - ratio.denominator.bit_length()
        unit, least = log.tick * Fraction(2) ** (bits - 28), 1
    random, scale = np.random.default_rng(seed), float(mean / unit)
    return unit, lambda: np.rint(law.sample(random, log.size) * scale).clip(least, 2.0**62).astype(np.int64)


def walk(log: Log, count: int = 1, seed: int = 0) -> tuple[list[Path], Fraction]:
    """So many paths, and a step that divides the instants, the durations and the windows."""
    sources = [_source(log, log.service, 1 / log.service_rate, seed)]
    if log.patience:
        sources.append(_source(log, log.patience_law or EXPONENTIAL, log.patience, seed + 2**64))
    step = common_step(log.tick, *(unit for unit, _ in sources), *(log.window or ())[:1])
    arrivals, paths = wholes(log.trace.instants, int(log.tick / step), log.trace.instants[0]), list[Path]()
    while len(paths) < count:
        durations, *patience = (wholes(draw(), int(unit / step)) for unit, draw in sources)
        paths.append(Path(log, arrivals, durations, patience[0] if patience else None))
        if count > 1:
            advance("Simulating", len(paths), count)
    return paths, step


def known_sample(log: Log) -> Sample:
    """The one path of a log whose durations are its own, or constant."""

    def sample() -> Sample:
        return Sample(
            log, *kept(log, ("path", log.window and log.window.length), log.size, lambda: walk(log))
        )

    return kept(log, "sample", log.size, sample, log.window)


class KnownPath(Observed):
    route = "each customer in turn"

    @classmethod
    def applies(cls, queue: Log) -> bool:
        return queue.is_determined

    def __init__(self, queue: Log, memo: dict[str, Any]) -> None:
        Solver.__init__(self, queue, memo)

    @property
    def sample(self) -> Sample:  # type: ignore[override]
        return known_sample(self.queue)
