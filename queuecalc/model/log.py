"""A queue whose customers arrive when a log says that they did."""

from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from math import ceil
from typing import NamedTuple, Self

from queuecalc.distributions.law import Law
from queuecalc.lazy import cached_property
from queuecalc.model.base import Model
from queuecalc.model.features import GENERAL_SERVICE, KNOWN_DURATIONS, WAITING, Feature


@dataclass(eq=False)
class Trace:
    """A log's instants in order and, if it has them, its customers' durations, each on any whole scale."""

    instants: Sequence[int]
    durations: Sequence[int] | None
    # The instant as the file would write it.
    label: Callable[[Fraction], str]

    @cached_property
    def mean_gap(self) -> Fraction:
        return Fraction(self.instants[-1] - self.instants[0], len(self.instants) - 1)

    @cached_property
    def mean_duration(self) -> Fraction:
        return Fraction(sum(self.durations), len(self.durations)) if self.durations else Fraction(1)


class Window(NamedTuple):
    """One of the stretches of this length that follow the first arrival, counted from 0."""

    length: Fraction
    number: int


@dataclass
class Log(Model):
    """The rates scale the trace. The service law is that of the durations where the trace has none."""

    trace: Trace
    arrival_rate: Fraction
    service: Law | None
    service_rate: Fraction
    window: Window | None = None
    patience: Fraction | None = None
    # None where patience is exponential.
    patience_law: Law | None = None

    def _own_features(self) -> Iterator[Feature]:
        if self.service is None or self.service.is_constant:
            yield KNOWN_DURATIONS
        elif not self.service.is_exponential:
            yield GENERAL_SERVICE
        if self.capacity != self.servers:
            yield WAITING

    @property
    def laws(self) -> dict[str, Law]:
        return {name: law for name in ("service", "patience_law") if (law := getattr(self, name))}

    @property
    def is_determined(self) -> bool:
        """Whether nothing is left to chance."""
        is_timed_out = self.patience_law is not None and self.patience_law.is_constant
        return KNOWN_DURATIONS in self.features and (self.patience is None or is_timed_out)

    @property
    def size(self) -> int:
        """The arrivals in the whole log."""
        return len(self.trace.instants)

    @property
    def load(self) -> Fraction:
        """λ/μ, over the whole log."""
        return self.arrival_rate / self.service_rate

    @cached_property
    def tick(self) -> Fraction:
        """The time that one step of the trace's instants stands for."""
        return 1 / (self.arrival_rate * self.trace.mean_gap)

    @cached_property
    def span(self) -> Fraction:
        """The time from the first arrival to the last."""
        return (self.size - 1) / self.arrival_rate

    @cached_property
    def period(self) -> tuple[Fraction, Fraction]:
        """When the window opens and closes, counted from the first arrival."""
        length, number = self.window or (self.span, 0)
        return number * length, min((number + 1) * length, self.span)

    @cached_property
    def customers(self) -> range:
        """The places in the log of those who arrive in the window."""
        if self.window is None:
            return range(self.size)
        instants, (length, number) = self.trace.instants, self.window
        edges = (instants[0] + ceil(k * length / self.tick) for k in (number, number + 1))
        return range(*(bisect_left(instants, edge) for edge in edges))

    def within(self, window: Window | None) -> Self:
        return replace(self, window=window)
