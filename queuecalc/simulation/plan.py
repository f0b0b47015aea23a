"""How long a queue remembers, and so how long to warm up and to run. Lengths are in arrivals."""

import math
from fractions import Fraction
from typing import NamedTuple

from queuecalc.arithmetic.precision import Budget
from queuecalc.distributions.law import Law
from queuecalc.errors import PastLimit
from queuecalc.model.queue import Queue

MOST_IN_SERVICE = 200_000
LEAST_LOAD = Fraction(1, 10**8)
USUAL_RUN = 1_000_000
# The run, in memories, from which intervals cover as they should.
MEMORIES = 500


class Plan(NamedTuple):
    """`needed` is the shortest run whose intervals can be trusted."""

    warm_up: int
    customers: int
    memory: float
    needed: float


def as_float(value: Fraction | int) -> float:
    """The nearest float, stopping well short of overflow."""
    return float(min(value, 10**150))


def moment(law: Law, k: int) -> float:
    """E[T^k] as a float."""
    return float(Budget().sure(lambda: law.moment(k), 3).value)


def arrival_pace(queue: Queue) -> Fraction:
    """The arrival rate; with a finite source, its fluid limit."""
    if queue.population is None:
        return queue.arrival_rate
    sources, load = queue.population, queue.load
    present = sources * load / (1 + load)
    if queue.servers is not None and present > queue.servers:
        impatience = 1 / (queue.patience * queue.service_rate) if queue.patience else 0
        present = queue.servers + ((sources - queue.servers) * load - queue.servers) / (load + impatience)
    return queue.arrival_rate * (sources - min(present, queue.top or present))


def in_service(queue: Queue) -> Fraction:
    """About how many are being served at a time."""
    bounds = (Fraction(n) for n in (queue.servers, queue.top) if n is not None)
    return min([arrival_pace(queue) / queue.service_rate, *bounds])


def check_load(queue: Queue) -> None:
    """Refuse a load that is too large or too small to simulate."""
    if in_service(queue) > MOST_IN_SERVICE:
        raise PastLimit(f"a simulation can have at most {MOST_IN_SERVICE:,} customers in service at a time.")
    if arrival_pace(queue) / queue.service_rate < LEAST_LOAD:
        raise PastLimit(
            "a simulation needs an offered load of at least 1e-8, or its clock loses the services."
        )


def _scv(law: Law) -> float:
    """The squared coefficient of variation. An infinite one only has to ask for a long run."""
    second = moment(law, 2)
    return 25.0 if math.isinf(second) else min(max(second - 1, 0), 1e100)


def plan(queue: Queue, customers: int | None) -> Plan:
    """The memory is one service time plus the relaxation time of reflected Brownian motion (Whitt 1989).

    That is 2ρ(ca² + cs²)/(1 − ρ)² arrivals, unless the room, the patience or the sources end it sooner.
    """
    check_load(queue)
    pace = arrival_pace(queue)
    load, arrivals, services = as_float(pace / queue.service_rate), _scv(queue.arrival), _scv(queue.service)
    memory, filling = 1 + arrivals + load * (1 + services) / 2, 0.0
    if queue.servers is not None and (queue.top is None or queue.top > queue.servers):
        rho, spread = pace / queue.service_rate / queue.servers, arrivals + services + 1e-9
        room = math.inf if queue.top is None else as_float(queue.top - queue.servers)
        pulls = [as_float(pace * queue.patience)] if queue.patience else []
        if queue.population is not None:
            pulls.append(as_float(pace / queue.arrival_rate))
        slowness = as_float(1 / abs(1 - rho)) if rho != 1 else 1e150
        memory += min(2 * spread * as_float(rho) * slowness**2, room * room / (2 * spread), *pulls)
        if rho > 1 or (rho == 1 and queue.population is not None):
            crossing = room * min(as_float(rho) * slowness, room / spread) if rho > 1 else math.inf
            filling = 2 * min([crossing, *(5 * pull for pull in pulls)])
    memory = min(memory, 1e150)
    # Rare long services carry much of the wait, and a run must meet enough of them.
    fourth = moment(queue.service, 4)
    sampled = 1000 * fourth / (1 + services) ** 2 if math.isfinite(fourth) else 0
    if customers is None:
        # A default run lasts a second or two, and a customer costs more with long heaps or with limits.
        longest = USUAL_RUN * (
            1 if load > 10_000 else 3 if queue.top is None and queue.patience is None else 2
        )
        customers = int(min(max(USUAL_RUN, 2 * MEMORIES * memory, 2 * sampled), longest))
    warm_up = min(max(customers / 20, 10 * memory + filling), max(customers, USUAL_RUN))
    needed = max(MEMORIES * memory, sampled, filling if filling > warm_up else 0)
    return Plan(int(warm_up), customers, memory, min(needed, 1e200))
