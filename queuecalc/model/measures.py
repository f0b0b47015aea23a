"""The vocabulary of measures, shared by JSON keys, CSV columns, --get, --check and --find."""

import re
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from queuecalc.expressions.tree import Node


class Entry(NamedTuple):
    """A measure without a parameter. `dimension` is the power of time in its unit."""

    symbol: str
    words: str
    dimension: int = 0


CATALOGUE = {
    "offered_load": Entry("a", "offered load"),
    "rho": Entry("ρ", "offered load per server"),
    "utilization": Entry("U", "busy share of a server"),
    "busy_servers": Entry("", "mean busy servers"),
    "sigma": Entry("σ", "root of σ = A*(mμ - mμσ)"),
    "p0": Entry("P0", "share of time empty"),
    "p_wait": Entry("", "share who have to wait"),
    "p_block": Entry("", "share turned away"),
    "p_abandon": Entry("", "share who give up"),
    "effective_arrival_rate": Entry("λe", "rate of those who join", -1),
    "throughput": Entry("X", "rate of completions", -1),
    "L": Entry("", "mean number in system"),
    "L_sd": Entry("", "standard deviation of N"),
    "Lq": Entry("", "mean number in queue"),
    "Lq_sd": Entry("", "standard deviation of Nq"),
    "L_arrival": Entry("", "mean found on arrival"),
    "W": Entry("", "mean time in system", 1),
    "W_sd": Entry("", "standard deviation of W", 1),
    "Wq": Entry("", "mean wait", 1),
    "Wq_sd": Entry("", "standard deviation of Wq", 1),
    "Wq_given_wait": Entry("", "mean wait, if any", 1),
    "Wq_served": Entry("", "mean wait of the served", 1),
    "residual_service": Entry("", "service left on arrival", 1),
    "busy_period": Entry("", "mean busy period", 1),
    "idle_period": Entry("", "mean idle period", 1),
}
# These belong to a replay. They stand apart so that the columns of other models stay as they are.
OF_A_LOG = {
    "Wq_max": Entry("", "longest wait", 1),
    "Lq_max": Entry("", "longest queue"),
    "arrivals": Entry("", "number who arrive"),
    "from": Entry("", "start of the window, after the first arrival", 1),
}
OF_A_NETWORK = {
    "residence": Entry("R", "mean time there, over all visits", 1),
    "visits": Entry("V", "visits in one pass"),
    "demand": Entry("D", "service there, over all visits", 1),
}
# These follow from the options alone, whatever the method.
INPUTS = {
    "servers": Entry("m", "number of servers"),
    "capacity": Entry("K", "most in the system"),
    "population": Entry("N", "number of sources or users"),
    "patience": Entry("", "mean patience", 1),
    "think_time": Entry("Z", "mean time between passes", 1),
    "arrival_rate": Entry("λ", "arrival rate", -1),
    "service_rate": Entry("μ", "service rate", -1),
    "staff": Entry("", "people, with shrinkage"),
}
ENTRIES = CATALOGUE | OF_A_LOG | OF_A_NETWORK | INPUTS | {"asa": Entry("", "average speed of answer", 1)}
# The default measures of a class.
OF_A_CLASS: tuple[str, ...] = ("offered_load", "utilization", "p_wait", "p_abandon", "throughput")
OF_A_CLASS += ("L", "L_sd", "Lq", "W", "W_sd", "Wq", "Wq_sd", "Wq_given_wait")
COUNTS = ("N", "Nq", "Na", "Nd")
TIMES = ("W", "Wq")
# The class or station before a measure. A name may be digits, but 1.e3 is a number.
SCOPE = r"(?:\w+\.){1,2}(?![eE][-+]?[0-9])(?=[^\W\d])"
NAMED = re.compile(r"\s*([^\W\d]\w*)\s*=(?!=)(.*)", re.DOTALL)


class Scope(NamedTuple):
    """Whom a measure is about: a class, a station, or a class at a station. With neither, the whole."""

    customer_class: str = ""
    station: str = ""


class Measure(NamedTuple):
    """One thing to compute. `key` is its name as typed, less spaces.

    | kind            | subject           | relation      | point                     |
    |-----------------|-------------------|---------------|---------------------------|
    | `plain`         | a catalogue name  |               |                           |
    | `chance`        | N, Nq, Na, W, Wq  | = < <= > >=   | a count, or a time        |
    | `pdf`           | W, Wq             |               | a time                    |
    | `service_level` |                   |               | a time                    |
    | `percentile`    | N, Nq, Na, W, Wq  |               | a share, between 0 and 1  |

    Nd may stand wherever Na does. Times are in the unit of the queue.
    """

    key: str
    kind: str
    subject: str
    relation: str = ""
    point: Fraction = Fraction(0)
    given_wait: bool = False
    # The names before it, as in web.db.L.
    scope: tuple[str, ...] = ()
    # The number that the customer finds, where that is given.
    found: int | None = None
    # An `expression` has one variable, which stands for each of the `terms` in turn.
    node: Node | None = None
    terms: "tuple[Measure, ...]" = ()

    @property
    def dimension(self) -> int:
        """The power of time in its unit."""
        if self.kind == "plain":
            return ENTRIES[self.subject].dimension if self.subject in ENTRIES else 0
        return -1 if self.kind == "pdf" else int(self.kind == "percentile" and self.subject in TIMES)

    def within(self, *scope: str) -> "Measure":
        """The same measure of a class or a station."""
        return self._replace(key=".".join((*scope, self.key)), scope=scope)

    @property
    def is_share(self) -> bool:
        """Whether it lies from 0 to 1."""
        is_named = self.subject.startswith("p_") or self.subject in ("p0", "utilization", "sigma")
        return self.kind in ("chance", "service_level") or is_named

    @property
    def span(self) -> tuple[int, int | None]:
        """The least and greatest count (None: no end) that a chance of N, Nq or Na covers."""
        n = int(self.point)
        spans = {"=": (n, n), "<": (0, n - 1), "<=": (0, n), ">": (n + 1, None), ">=": (n, None)}
        return spans[self.relation]


@lru_cache(maxsize=256)
def key_of(text: str) -> str:
    """A measure's key: as typed, less spaces; or the name that it is given, as in `cost=2*L`."""
    return "".join((named[1] if (named := NAMED.fullmatch(text)) else text).split())


def plain(name: str) -> Measure:
    """The measure with a catalogue name."""
    return Measure(name, "plain", name)
