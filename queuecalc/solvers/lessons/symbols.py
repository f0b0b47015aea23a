"""The symbols of the lessons: what each means, its power of time, and how to get its number."""

from fractions import Fraction
from typing import NamedTuple

from queuecalc.arithmetic.precision import Value
from queuecalc.arithmetic.values import minus, over, times
from queuecalc.model.measures import ENTRIES, Measure, plain
from queuecalc.solvers.identities import AnySolver, p_arrival, p_number, quantity
from queuecalc.solvers.lessons.base import Formula


class Symbol(NamedTuple):
    """`words` complete "Let x be …". `value` is a formula, or the name of a measure or an identity."""

    words: str
    value: Formula | str | None = None
    dimension: int = 0


def _emptying(solver: AnySolver) -> Value:
    return times(solver.servers * solver.queue.service_rate, minus(1, quantity(solver, "sigma")))


def _ratio(solver: AnySolver) -> Value:
    return p_arrival(solver, solver.servers - 1, solver.servers - 1)


SYMBOLS = {
    "λ": Symbol("the arrival rate", lambda s: s.queue.arrival_rate, -1),
    "μ": Symbol("the service rate of one server", lambda s: s.queue.service_rate, -1),
    "m": Symbol("the number of servers", lambda s: s.servers),
    "K": Symbol("the most customers that there is room for", lambda s: s.queue.capacity),
    "N": Symbol("the number of sources, each of rate λ while idle", lambda s: s.queue.population),
    "θ": Symbol("the rate at which one who waits gives up", lambda s: 1 / Fraction(s.queue.patience), -1),
    "t": Symbol("the time since the start", lambda s: s.queue.at, 1),
    "N_0": Symbol("the number present at the start", lambda s: s.queue.start),
    "a": Symbol("the offered load", "offered_load"),
    "ρ": Symbol("the load per server", "rho"),
    "σ": Symbol("the root in (0, 1) of the equation below", "sigma"),
    "δ": Symbol("the rate at which a wait, if there is one, ends", _emptying, -1),
    "λ_o": Symbol("the rate of all arrivals", "offered_rate", -1),
    "λ_e": Symbol("the rate of those who join", "effective_arrival_rate", -1),
    "λ_n": Symbol("the rate of arrivals with n present"),
    "μ_n": Symbol("the rate of departures with n present"),
    "P_n": Symbol("the chance of n present"),
    "P_0": Symbol("", "p0"),
    "P_K": Symbol("", lambda s: p_number(s, s.queue.capacity, None)),
    "r_n": Symbol("the chance that an arrival finds n"),
    "r_K": Symbol("", "p_block"),
    "J": Symbol("the chance that an arrival finds m - 1", _ratio),
    "R_n": Symbol("the chance that an arrival finds n, over the chance that it finds m - 1"),
    "p_(i,n)": Symbol("the chance that an arrival finds n if the one before found i (--chain lists them)"),
    "π_n": Symbol("the chance that a departure leaves n"),
    "α_n": Symbol("the chance of n arrivals during a service"),
    "A*(s)": Symbol("the Laplace-Stieltjes transform of the time between arrivals"),
    "E[S²]": Symbol(
        "the second moment of the service time",
        lambda s: over(s.queue.service.moment(2), s.queue.service_rate**2),
        2,
    ),
    "E[S³]": Symbol(
        "the third moment of the service time",
        lambda s: over(s.queue.service.moment(3), s.queue.service_rate**3),
        3,
    ),
    "c_A²": Symbol("the squared coefficient of variation of the gaps", lambda s: s.queue.arrival.scv),
    "c_S²": Symbol("the squared coefficient of variation of the service time", lambda s: s.queue.service.scv),
    "X1": Symbol("the mean size of a group", lambda s: s.queue.group_size.mean),
    "X2": Symbol("the mean number of pairs in a group", lambda s: s.queue.group_size.binomial_moment(2)),
    "S_max": Symbol("the longest service", lambda s: s.queue.service.longest / s.queue.service_rate, 1),
    "A_min": Symbol("the shortest gap", lambda s: s.queue.arrival.shortest / s.queue.arrival_rate, 1),
    "X_max": Symbol("", None, -1),
    "L": Symbol("the mean number in the system", "L"),
    "Lq": Symbol("the mean number in the queue", "Lq"),
    "W": Symbol("the mean time in the system", "W", 1),
    "Wq": Symbol("the mean wait", "Wq", 1),
    "p_wait": Symbol("the share of those who join that have to wait", "p_wait"),
    "p_block": Symbol("the share of arrivals turned away", "p_block"),
    "p_abandon": Symbol("the share of arrivals who give up", "p_abandon"),
    "L_arrival": Symbol("the mean number that an arrival finds", "L_arrival"),
}
# The other measures come only when asked for, in a step that says what they are.
SYMBOLS = {name: Symbol("", name, entry.dimension) for name, entry in ENTRIES.items()} | SYMBOLS
# The inputs that a class or a station has of its own.
_OWN = {"λ": "arrival_rate", "μ": "service_rate", "m": "servers"}


def value_of(name: str) -> Formula | Measure:
    """What a slot stands for. After a class or a station, as in {gold.Wq} or {db.μ}, it is a measure."""
    *scope, own = name.split(".")
    value = _OWN[own] if scope and own in _OWN else SYMBOLS[own].value
    if isinstance(value, str):
        return plain(value).within(*scope)
    assert value is not None and not scope, f"{name} needs a value from its lesson"
    return value
