"""What is observed during one stretch of a run."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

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


class Observer(NamedTuple):
    """What a tally must know of stretches that come from no `Source`, under the same names."""

    unit: Fraction
    follows_customers: bool
    has_atoms: bool
    mean_service: float
    tie: float


class Source(ABC):
    """What makes the stretches of a run. Its times are in units of `unit`."""

    unit = Fraction(1)
    # Whether each customer's own times are seen, and if so what the service times are like.
    follows_customers = has_atoms = False
    mean_service = tie = 0.0

    @abstractmethod
    def advance(self, size: int) -> Stretch: ...
