"""A queue given by its laws and rates."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple, Self

from queuecalc.arithmetic.precision import dec
from queuecalc.distributions.group_size import GroupSize
from queuecalc.distributions.law import Law
from queuecalc.lazy import cached_property, load
from queuecalc.markov.interval import Backlog
from queuecalc.model.base import Model
from queuecalc.model.features import (
    BURSTS,
    DISCIPLINES,
    FRACTIONAL,
    GENERAL_ARRIVALS,
    GENERAL_SERVICE,
    NO_ARRIVALS,
    UNLIMITED_SERVERS,
    WAITING,
    Feature,
)

_LAWS = ("arrival", "service", "patience_law", "setup", "vacation")


class Interval(NamedTuple):
    """A stretch of time, and the law of the number present as it opens."""

    length: Fraction
    backlog: Backlog
    # A search solves it many times, and staffs it so that no chance of interest is minute.
    is_searched: bool


class CustomerClass(NamedTuple):
    """A Poisson stream with a service law of its own."""

    name: str
    arrival_rate: Fraction
    service: Law
    service_rate: Fraction

    @property
    def load(self) -> Fraction:
        return self.arrival_rate / self.service_rate


@dataclass
class Queue(Model):
    """`servers` is None for infinitely many. With a `population`, the arrival rate is that of one source.

    With --fractional, `servers` may be a fraction, which only the methods that cover that feature meet.
    With `classes`, in order of priority, the laws and rates are those of all together.
    With a `group_size`, the arrival rate is that of groups.
    """

    arrival: Law
    arrival_rate: Fraction
    service: Law
    service_rate: Fraction
    population: int | None = None
    patience: Fraction | None = None
    interval: Interval | None = None
    classes: tuple[CustomerClass, ...] = ()
    discipline: str = "fcfs"
    # None where patience is exponential.
    patience_law: Law | None = None
    group_size: GroupSize | None = None
    setup: Law | None = None
    setup_time: Fraction | None = None
    vacation: Law | None = None
    vacation_time: Fraction | None = None

    def _own_features(self) -> Iterator[Feature]:
        if not self.arrival_rate:
            yield NO_ARRIVALS
        if not self.arrival.is_exponential:
            yield GENERAL_ARRIVALS
        if not self.arrival.is_renewal:
            yield BURSTS
        if self.discipline != "fcfs":
            yield DISCIPLINES[self.discipline]
        if not self.service.is_exponential:
            yield GENERAL_SERVICE
        if isinstance(self.servers, Fraction):
            yield FRACTIONAL
        if self.servers is None:
            yield UNLIMITED_SERVERS
        elif self.top is None or self.top > self.servers:
            yield WAITING

    @property
    def customer_rate(self) -> Fraction:
        """The arrival rate, counted by the customer."""
        return self.arrival_rate * self.group_size.mean if self.group_size else self.arrival_rate

    @cached_property
    def load(self) -> Fraction:
        """λ/μ."""
        return self.customer_rate / self.service_rate

    @cached_property
    def rho(self) -> Fraction:
        """λ/(mμ)."""
        return self.load / (self.servers or 1)

    @cached_property
    def slack(self) -> Fraction:
        """1 − ρ."""
        work, time = self.load.as_integer_ratio()
        room = time * (self.servers or 1)
        return Fraction(room - work, room)

    @property
    def top(self) -> int | None:
        if self.capacity is None or self.population is None:
            return self.capacity or self.population
        return min(self.capacity, self.population)

    @cached_property
    def needs_spare_capacity(self) -> bool:
        is_endless = self.top is None and self.patience is None and self.at is None and self.interval is None
        return is_endless and self.servers is not None and bool(self.arrival_rate)

    @cached_property
    def laws(self) -> dict[str, Law]:
        laws = {name: law for name in _LAWS if (law := getattr(self, name))}
        return laws | {f"{c.name}.service": c.service for c in self.classes} if self.classes else laws

    def _with_laws(self, laws: dict[str, Any]) -> Self:
        classes = tuple(c._replace(service=laws.pop(f"{c.name}.service")) for c in self.classes)
        return replace(self, **laws).with_classes(classes) if classes else replace(self, **laws)

    def with_classes(self, classes: tuple[CustomerClass, ...]) -> Self:
        """The same servers with these classes."""
        weighted = [(c.arrival_rate, c.service, c.service_rate) for c in classes]
        law, rate = load("distributions.mixture:mixed")(weighted)
        total = sum((c.arrival_rate for c in classes), Fraction(0))
        return replace(self, classes=classes, arrival_rate=total, service=law, service_rate=rate)

    def loads(self) -> list[Fraction]:
        return [self.rho] * self.needs_spare_capacity

    @property
    def class_names(self) -> tuple[str, ...]:
        return tuple(c.name for c in self.classes)

    def rates(self) -> tuple[Callable[[int], Decimal], Callable[[int], Decimal]]:
        arrival, service = dec(self.arrival_rate), dec(self.service_rate)
        theta, sources = dec(1 / self.patience if self.patience else 0), self.population

        def death(n: int) -> Decimal:
            busy = min(n, self.servers or n)
            return busy * service + (n - busy) * theta

        return (lambda n: arrival if sources is None else arrival * (sources - n)), death
