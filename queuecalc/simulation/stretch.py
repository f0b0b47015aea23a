"""What is observed during one stretch of a run."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from fractions import Fraction

from queuecalc.arithmetic.floats import Flags, Floats, Integers, np


@dataclass
class Stretch:
    """The number present stays at each of `levels` for the time in `spans`.

    `found` has an entry for each arrival, and `waits`, `stays` and `served` one for each who joins.
    A source leaves empty what it does not observe.
    """

    levels: Integers = field(default_factory=lambda: np.zeros(0, np.int64))
    spans: Floats = field(default_factory=lambda: np.zeros(0))
    found: Integers = field(default_factory=lambda: np.zeros(0, np.int64))
    waits: Floats = field(default_factory=lambda: np.zeros(0))
    stays: Floats = field(default_factory=lambda: np.zeros(0))
    served: Flags = field(default_factory=lambda: np.zeros(0, np.bool_))
    # The number waiting at each level, where that is not just those beyond the number of servers.
    queued: Integers | None = None
    # At a point in time, arrivals and these counts of events are weighted by their rates.
    found_weights: Floats | None = None
    arrived: float = 0
    joined: float = 0
    delayed: float = 0
    completed: float = 0
    # Summed over arrivals: what is left of the service under way, with a single server.
    residual: float = 0.0


@dataclass
class Observer:
    """What a tally must know of its stretches. Their times are in units of `unit`."""

    unit: Fraction = Fraction(1)
    # Whether the mean times come from each customer's own, and not from the areas under the path.
    follows_customers: bool = False
    # What the service times are like. Times that differ by no more than `tie` count as equal.
    has_atoms: bool = False
    mean_service: float = 0.0
    tie: float = 0.0


class Source(Observer, ABC):
    """What makes the stretches of a run."""

    @abstractmethod
    def advance(self, size: int) -> Stretch: ...
