"""What sets a model apart from M/M/1, and which of the usual assumptions survive it."""

from enum import Flag, auto
from functools import lru_cache, reduce
from operator import and_
from typing import NamedTuple


class Assumption(Flag):
    """What an identity between measures may rest on."""

    NONE = 0
    STEADY_STATE = auto()
    # There is one arrival rate λ, and one service law with rate μ.
    FIXED_RATES = auto()
    # Customers come one by one, and join unless the room is full.
    SINGLE_ARRIVALS = auto()
    # Arrivals do not depend on the number present.
    OPEN = auto()
    POISSON_ARRIVALS = auto()
    EXPONENTIAL_SERVICE = auto()
    # Everybody who joins is served.
    NO_ABANDONMENT = auto()
    # No server idles while anybody waits, no service is interrupted, and the order ignores service times.
    PLAIN_SERVICE = auto()
    # A customer waits only for those who came before, who give up at a constant rate if at all.
    IN_ORDER = auto()
    # A stay is a wait and then a service, whose length is independent of the wait.
    OWN_SERVICE = auto()

    # Each member exists once, and every look-up of a feature would otherwise run Enum's hash in Python.
    __hash__ = object.__hash__


ALL = ~Assumption.NONE


class Feature(NamedTuple):
    """`words` complete "a queue with …". `reason` says why a measure that it rules out is not available.

    A feature keeps no assumption unless it says so, so that a new one cannot inherit a formula by accident.
    """

    words: str
    keeps: Assumption = Assumption.NONE
    reason: str = ""


WAITING = Feature("room to wait", ALL)
SEVERAL_SERVERS = Feature("several servers", ALL)
UNLIMITED_SERVERS = Feature("a server for everyone", ALL)
CAPACITY = Feature("a capacity (-K)", ALL)
GENERAL_ARRIVALS = Feature("a general arrival law (-a)", ~Assumption.POISSON_ARRIVALS)
GENERAL_SERVICE = Feature("a general service law (-s)", ~Assumption.EXPONENTIAL_SERVICE)
NO_ARRIVALS = Feature("an arrival rate of 0", ALL)
NO_SERVICE_TIME = Feature("a service time of 0", ~Assumption.FIXED_RATES, "there is no service time.")
PATIENCE = Feature("customers who give up (--patience)", ~Assumption.NO_ABANDONMENT)
POPULATION = Feature(
    "a finite source (-N)",
    ~(Assumption.OPEN | Assumption.POISSON_ARRIVALS),
    "with a finite source the load depends on the state. Ask for utilization.",
)
TRANSIENT = Feature(
    "a point in time (--at)",
    ~Assumption.STEADY_STATE,
    "it describes a long run, not a point in time. Leave out --at.",
)
STATE_RATES = Feature(
    "rates by state (--birth, --death)",
    ~(Assumption.FIXED_RATES | Assumption.OPEN | Assumption.POISSON_ARRIVALS),
    "a bd queue has only its rates by state, and no one arrival rate or law of service to give this.",
)
LOG = Feature(
    "the arrivals of a log",
    Assumption.FIXED_RATES
    | Assumption.SINGLE_ARRIVALS
    | Assumption.NO_ABANDONMENT
    | Assumption.PLAIN_SERVICE
    | Assumption.IN_ORDER
    | Assumption.OWN_SERVICE
    | Assumption.EXPONENTIAL_SERVICE,
    "it belongs to a steady state, which a replay does not have.",
)
KNOWN_DURATIONS = Feature("known service times", ~Assumption.EXPONENTIAL_SERVICE)
WINDOW = Feature("windows of time (--every)", ~Assumption.STEADY_STATE)
INTERVAL = Feature(
    "a backlog carried over (--carry-over)",
    ~Assumption.STEADY_STATE,
    "it describes a long run, not one interval. Leave out --carry-over.",
)
FRACTIONAL = Feature("a fraction of a server (--fractional)", ALL)
CLASSES = Feature("classes (--class)", ALL)
# One class among others. Its customers wait for theirs too.
AMONG_OTHERS = Feature("other classes", ~(Assumption.IN_ORDER | Assumption.PLAIN_SERVICE))
_REORDERED, _BY_SIZE = ~Assumption.IN_ORDER, AMONG_OTHERS.keeps & ~Assumption.OWN_SERVICE
LCFS = Feature("the last come served first (--discipline)", _REORDERED)
RANDOM = Feature("service in random order (--discipline)", _REORDERED)
PRIORITY = Feature("priorities (--discipline)", _BY_SIZE)
PREEMPTIVE = Feature("preemptive priorities (--discipline)", _BY_SIZE)
SHARING = Feature("processor sharing (--discipline)", _BY_SIZE)
SJF = Feature("the shortest job first (--discipline)", _BY_SIZE)
SRPT = Feature("the shortest remaining time first (--discipline)", _BY_SIZE)
DISCIPLINES = {"lcfs": LCFS, "random": RANDOM, "priority": PRIORITY, "preemptive": PREEMPTIVE}
DISCIPLINES |= {"ps": SHARING, "sjf": SJF, "srpt": SRPT}
GENERAL_PATIENCE = Feature(
    "a general law of patience (--patience-law)", ~(Assumption.NO_ABANDONMENT | Assumption.IN_ORDER)
)
# A group is customers with gaps of 0, each of whom finds those ahead in it.
GROUPS = Feature("arrivals in groups (--group-size)", ~Assumption.POISSON_ARRIVALS)
SETUP = Feature("a setup time (--setup-time)", ~Assumption.PLAIN_SERVICE)
VACATION = Feature("vacations (--vacation-time)", ~Assumption.PLAIN_SERVICE)
BURSTS = Feature("an arrival rate that moves (mmpp:)", ~Assumption.POISSON_ARRIVALS)
NETWORK = Feature("a network of stations")
BY_FIELD = {"capacity": CAPACITY, "population": POPULATION, "patience": PATIENCE, "at": TRANSIENT}
BY_FIELD |= {"start": TRANSIENT, "window": WINDOW, "interval": INTERVAL, "classes": CLASSES}
BY_FIELD |= {"patience_law": GENERAL_PATIENCE, "group_size": GROUPS, "setup": SETUP, "setup_time": SETUP}
BY_FIELD |= {"vacation": VACATION, "vacation_time": VACATION}


@lru_cache(maxsize=256)
def assumptions(features: frozenset[Feature]) -> Assumption:
    """Those that all the features keep."""
    return reduce(and_, (feature.keeps for feature in features), ALL)
