"""How one measure follows from others, and under which assumptions.

A solver's own value comes first. Failing that, an identity is used only if every feature of the model
keeps the assumptions that it states. Any textbook has these; Kleinrock's Queueing Systems, for one.
"""

from collections.abc import Callable
from typing import Any

from queuecalc.arithmetic.precision import Value
from queuecalc.arithmetic.real import INFINITY
from queuecalc.arithmetic.values import add, is_zero, over, square_root, times
from queuecalc.errors import NotInWindow
from queuecalc.model.features import (
    CAPACITY,
    LOG,
    NETWORK,
    NO_ARRIVALS,
    PATIENCE,
    STATE_RATES,
    UNLIMITED_SERVERS,
    WAITING,
    WINDOW,
    Assumption,
    Feature,
    assumptions,
)
from queuecalc.model.measures import OF_A_LOG, OF_A_NETWORK
from queuecalc.solvers.methods import command_with, commands
from queuecalc.solvers.protocols import ArrivalLaw, NumberLaw, Solver, lacks, offered, offers

AnySolver = Solver[Any]
Identity = Callable[[AnySolver], Value]

_IDENTITIES: dict[str, list[tuple[Assumption, Identity]]] = {}
_STEADY, _RATES, _PLAIN = Assumption.STEADY_STATE, Assumption.FIXED_RATES, Assumption.PLAIN_SERVICE
# What only some models have.
_LACKING = {
    "Wq_served": "nobody gives up in this model, so it is Wq.",
    "sigma": "sigma belongs to queues with exponential service and unlimited room (gm1, gmm, mm1, mmm).",
} | dict.fromkeys(OF_A_LOG, "it belongs to the customers of a log. Use replay.")
_LACKING |= dict.fromkeys(OF_A_NETWORK, "it belongs to a station of a network, as in db.residence.")


def holds(solver: AnySolver, needed: Assumption) -> bool:
    return needed in assumptions(solver.queue.features)


def require(solver: AnySolver, needed: Assumption) -> None:
    """Refuse a measure whose formula rests on what this model does not keep."""
    if not holds(solver, needed):
        reasons = sorted(f.reason for f in solver.queue.features if needed not in f.keeps and f.reason)
        lacks(reasons[0]) if reasons else solver.beyond_method()


def quantity(solver: AnySolver, name: str) -> Value:
    """A measure without a parameter, or one of the steps toward them that are named below."""
    value: Value = getattr(solver, name) if hasattr(type(solver), name) else derived(solver, name)
    return value


def derived(solver: AnySolver, name: str) -> Value:
    """The same by an identity, whatever the solver has."""
    for needed, identity in _IDENTITIES.get(name, ()):
        if holds(solver, needed):
            return identity(solver)
    if name not in OF_A_LOG | OF_A_NETWORK:
        require(solver, _IDENTITIES[name][0][0] if name in _IDENTITIES else _STEADY)
    return lacks(_LACKING[name]) if name in _LACKING else solver.beyond_method()


def _gives(name: str, needed: Assumption = Assumption.NONE) -> Callable[[Identity], Identity]:
    """Record an identity. One that needs nothing is a definition."""

    def record(identity: Identity) -> Identity:
        _IDENTITIES.setdefault(name, []).append((needed, identity))
        return identity

    return record


def _clipped(solver: AnySolver, low: int, high: int | None) -> int | tuple[int, int | None]:
    """The range within the states that exist, or its probability where that is 0 or 1."""
    low, top = max(low, 0), solver.top
    if top is not None and (high is None or high > top):
        high = top
    if high is not None and low > high:
        return 0
    return 1 if low == 0 and high == top else (low, high)


def p_number(solver: AnySolver, low: int, high: int | None) -> Value:
    """The share of time with `low` to `high` customers (None: no upper end)."""
    if isinstance(span := _clipped(solver, low, high), int):
        return span
    law: NumberLaw = offered(solver, NumberLaw)
    return law.time_average(*span)


def p_arrival(solver: AnySolver, low: int, high: int | None) -> Value:
    """The share of arrivals that find so many. Poisson ones see time averages (Wolff 1982)."""
    if isinstance(span := _clipped(solver, low, high), int):
        return span
    if not offers(solver, ArrivalLaw):
        require(solver, Assumption.POISSON_ARRIVALS | Assumption.SINGLE_ARRIVALS)
        return p_number(solver, low, high)
    law: ArrivalLaw = offered(solver, ArrivalLaw)
    return law.arrival_average(*span)


def p_departure(solver: AnySolver, low: int, high: int | None) -> Value:
    """The share of departures, served or not, that leave so many behind.

    Each fall from n + 1 to n undoes a rise, so they leave what those who join find.
    """
    require(solver, _STEADY | Assumption.SINGLE_ARRIVALS)
    if solver.top is None:
        return p_arrival(solver, low, high)
    last = solver.top - 1
    high = last if high is None else min(high, last)
    if low <= 0 and high == last:
        return 1
    return over(p_arrival(solver, low, high), p_arrival(solver, 0, last))


def given_wait(solver: AnySolver, value: Value) -> Value:
    """A mean or a chance among all who join, as one among those who wait."""
    if is_zero(p_wait := quantity(solver, "p_wait_as_divisor")):
        if WINDOW in solver.queue.features:
            raise NotInWindow("in some windows nobody waits.")
        lacks("nobody ever waits in this queue.")
    return over(value, p_wait)


def per_customer(solver: AnySolver, value: Value) -> Value:
    """`value` over the rate at which customers join."""
    rate = quantity(solver, "effective_arrival_rate")
    if is_zero(rate) or rate == INFINITY:
        lacks(f"in the long run customers join at a rate of {rate}.")
    return over(value, rate)


def _mend(solver: AnySolver, feature: Feature, option: str) -> str:
    """A sentence on how to add a feature, if any command can."""
    features = solver.queue.features | {feature}
    name = (
        None
        if UNLIMITED_SERVERS in features
        else command_with(features - {NO_ARRIVALS} | ({WAITING} if STATE_RATES not in features else set()))
    )
    if LOG in features:
        return f" Add --{option}." if name else ""
    needs = dict.fromkeys((*commands()[name].needs, option)) if name else ()
    return f" Use {name}, with --{' and --'.join(needs)}." if name else ""


def option(solver: AnySolver, name: str) -> Value:
    """One of the `INPUTS`."""
    queue = solver.queue
    if name == "staff":
        if queue.shrinkage is None:
            lacks("it needs the share of the staff who are away, as in --shrinkage 30%.")
        return over(solver.servers, 1 - queue.shrinkage)
    if name.endswith("rate") and NETWORK not in queue.features:
        require(solver, Assumption.FIXED_RATES)
    value: Value | None = getattr(solver if hasattr(type(solver), name) else queue, name, None)
    return lacks(f"this queue has no {name}.") if value is None else value


def _one_server(solver: AnySolver) -> None:
    if solver.queue.servers != 1:
        lacks("it is defined for a single server.")


_gives("offered_load", _RATES)(lambda s: s.queue.load)
_gives("rho", _RATES | Assumption.OPEN)(lambda s: s.queue.load / s.servers)
# Arrivals per unit of time, turned away or not.
_gives("offered_rate", _RATES | Assumption.OPEN)(lambda s: s.queue.load * s.queue.service_rate)
_gives("effective_arrival_rate")(lambda s: times(quantity(s, "offered_rate"), quantity(s, "p_join")))
_gives("throughput", _STEADY | Assumption.NO_ABANDONMENT)(lambda s: quantity(s, "effective_arrival_rate"))
_gives("utilization")(lambda s: over(quantity(s, "busy_servers"), s.servers))
_gives("asa")(lambda s: quantity(s, "Wq_served" if PATIENCE in s.queue.features else "Wq"))
_gives("p0")(lambda s: p_number(s, 0, 0))
_gives("L")(lambda s: add(quantity(s, "Lq"), quantity(s, "busy_servers")))
_gives("Wq_given_wait")(lambda s: given_wait(s, quantity(s, "Wq")))
_gives("p_wait_as_divisor")(lambda s: quantity(s, "p_wait"))
_gives("L_sd")(lambda s: square_root(quantity(s, "L_variance")))
_gives("Lq_sd")(lambda s: square_root(quantity(s, "Lq_variance")))
_gives("W_sd")(lambda s: square_root(quantity(s, "W_variance")))
_gives("Wq_sd")(lambda s: square_root(quantity(s, "Wq_variance")))
# Little's law (Little 1961), for the system, for the queue, and for the servers.
_gives("W", _STEADY)(lambda s: per_customer(s, quantity(s, "L")))
_gives("Wq", _STEADY)(lambda s: per_customer(s, quantity(s, "Lq")))
_gives("busy_servers", _STEADY | _RATES)(lambda s: over(quantity(s, "throughput"), s.queue.service_rate))
# Poisson arrivals see time averages.
_gives("L_arrival", Assumption.POISSON_ARRIVALS | Assumption.SINGLE_ARRIVALS)(lambda s: quantity(s, "L"))


@_gives("p_join", Assumption.SINGLE_ARRIVALS)
def _p_join(solver: AnySolver) -> Value:
    """1 − p_block, found without subtracting."""
    capacity = solver.queue.capacity
    return 1 if capacity is None else p_arrival(solver, 0, capacity - 1)


@_gives("p_block", Assumption.SINGLE_ARRIVALS)
def _p_block(solver: AnySolver) -> Value:
    if solver.queue.capacity is None:
        lacks("nobody is turned away without a capacity." + _mend(solver, CAPACITY, "capacity"))
    return p_arrival(solver, solver.queue.capacity, None)


@_gives("p_abandon", _STEADY | Assumption.NO_ABANDONMENT)
def nobody_gives_up(solver: AnySolver) -> Value:
    lacks("nobody gives up in this model." + _mend(solver, PATIENCE, "patience"))


@_gives("p_wait", Assumption.SINGLE_ARRIVALS | _PLAIN)
def _p_wait(solver: AnySolver) -> Value:
    """Those wait who find every server busy, and room to join."""
    last = None if solver.queue.capacity is None else solver.queue.capacity - 1
    return over(p_arrival(solver, solver.servers, last), quantity(solver, "p_join"))


@_gives("W_variance", _STEADY | _RATES | Assumption.OWN_SERVICE | Assumption.NO_ABANDONMENT)
def _wait_plus_service(solver: AnySolver) -> Value:
    """W = Wq + S, and a customer's wait is independent of its own service."""
    queue = solver.queue
    return add(quantity(solver, "Wq_variance"), over(queue.service.scv, queue.service_rate**2))


@_gives("cycle_rate", _STEADY | _PLAIN | Assumption.SINGLE_ARRIVALS)
def _cycle_rate(solver: AnySolver) -> Value:
    """Each arrival that finds the system empty ends an idle period and starts a busy one."""
    return times(quantity(solver, "offered_rate"), p_arrival(solver, 0, 0))


@_gives("busy_period", _STEADY)
def _busy_period(solver: AnySolver) -> Value:
    _one_server(solver)
    return over(quantity(solver, "utilization"), quantity(solver, "cycle_rate"))


@_gives("idle_period", _STEADY)
def _idle_period(solver: AnySolver) -> Value:
    _one_server(solver)
    rate = quantity(solver, "cycle_rate")
    return over(quantity(solver, "p0"), rate)


@_gives("residual_service", _STEADY | _RATES | _PLAIN | Assumption.POISSON_ARRIVALS)
@_gives("residual_service", _STEADY | _RATES | _PLAIN | Assumption.EXPONENTIAL_SERVICE)
def residual_life(solver: AnySolver) -> Value:
    """E[S²]/(2E[S]) for an arrival that finds the server busy, if it meets the service at a random point."""
    _one_server(solver)
    queue = solver.queue
    return times(p_arrival(solver, 1, None), over(queue.service.moment(2), 2 * queue.service_rate))
