"""First come, first served, one customer at a time.

A customer's whole future is settled on arrival by the times at which the servers come free (Kiefer
and Wolfowitz 1955), so there is no event list. The number present is rebuilt afterwards by
merging arrivals with departures. A departure goes before an arrival at the same instant.
"""

import math
from heapq import heappop, heappush, heapreplace

from queuecalc.arithmetic.floats import Flags, Floats, Random, np
from queuecalc.distributions.discrete import Discrete
from queuecalc.model.queue import Queue
from queuecalc.simulation.plan import arrival_pace, as_float, in_service
from queuecalc.simulation.stretch import Source, Stretch

# Far more servers than the largest load allowed can ever occupy.
_ENDLESS = 4_000_000
_TURNED_AWAY = -1.0


class Customers(Source):
    """A queue with laws. A stretch counts time from its own start."""

    follows_customers = True

    def __init__(self, queue: Queue, random: Random, with_levels: bool) -> None:
        self.queue, self.random, self.with_levels = queue, random, with_levels
        self.arrival, self.service = queue.arrival, queue.service
        # Time is counted in typical gaps between arrivals, whatever the queue's own scale.
        self.unit = 1 / arrival_pace(queue)
        self.mean_service = as_float(1 / (queue.service_rate * self.unit))
        # Two laws with atoms make exact ties, which rounding must not break.
        tied, self.has_atoms = (isinstance(x, Discrete) or x.has_atoms for x in (self.arrival, self.service))
        self.tie = 1e-8 * min(1, self.mean_service) * (self.has_atoms and tied)
        self.is_restricted = queue.top is not None or queue.patience is not None
        self.leaving = self.finishing = self._under_way(int(in_service(queue)))
        # Heaps of the times at which those present leave and the servers come free, as read on `clock`.
        self.present: list[float] = self.leaving.tolist()
        self.clock = 0.0
        self.free: list[float] | None = None
        if queue.servers is not None and queue.servers < _ENDLESS:
            self.free = [0.0] * (queue.servers - len(self.present)) + self.present

    def _under_way(self, count: int) -> Floats:
        """What is left of `count` services met at a random instant: a start near the steady state."""
        pool = self.service.sample(self.random, 4 * count + 1000) + 1e-300
        met = self.random.choice(pool, count, p=pool / pool.sum())
        return np.sort(met * self.random.random(count) * self.mean_service)

    def advance(self, size: int) -> Stretch:
        """The next `size` arrivals."""
        gaps = self.arrival.sample(self.random, size)
        services = self.service.sample(self.random, size) * self.mean_service
        if self.is_restricted:
            patience = np.full(size, math.inf)
            if self.queue.patience is not None:
                patience = self.random.exponential(as_float(self.queue.patience / self.unit), size)
            times, offered = self._restricted(gaps, services, patience)
            joined = offered != _TURNED_AWAY
            served = (offered <= patience)[joined]
            waits = np.minimum(offered, patience)[joined]
            services = services[joined] * served
        else:
            times, joined = gaps.cumsum(), np.ones(size, np.bool_)
            waits, served = self._unrestricted(self.clock + times, services), joined
        if self.tie:
            waits[served & (waits <= self.tie)] = 0
        stretch = Stretch(waits=waits, stays=waits + services, served=served, arrived=size, joined=len(waits))
        stretch.delayed, stretch.completed = int(np.count_nonzero(waits)), int(np.count_nonzero(served))
        if self.with_levels:
            self._trace(stretch, times, joined)
        self.clock += float(times[-1])
        # Setting the clock back keeps its digits, but touches every entry, so long heaps do it seldom.
        if self.clock >= len(self.present) + len(self.free or ()):
            self.present = (np.array(self.present) - self.clock).tolist()
            self.free = self.free and (np.array(self.free) - self.clock).tolist()
            self.clock = 0.0
        return stretch

    def _unrestricted(self, times: Floats, services: Floats) -> Floats:
        """The waits when everybody joins and stays."""
        free = self.free
        if free is None:
            return np.zeros(len(times))
        if len(free) == 1:
            # Lindley's recursion (1952) unrolls into a running maximum.
            slack = times - (services.cumsum() - services)
            waits: Floats = np.maximum(np.maximum.accumulate(slack), free[0]) - slack
            free[0] = float(times[-1] + waits[-1] + services[-1])
            return waits
        earliest = [
            heapreplace(free, (free[0] if free[0] > t else t) + service)
            for t, service in zip(times.tolist(), services.tolist(), strict=True)
        ]
        starts: Floats = np.array(earliest).clip(times)
        return starts - times

    def _restricted(self, gaps: Floats, services: Floats, patience: Floats) -> tuple[Floats, Floats]:
        """The arrival times, and the wait that each arrival is offered."""
        queue, free, present, tie = self.queue, self.free, self.present, self.tie
        room = math.inf if queue.capacity is None else queue.capacity
        sources, rate = queue.population, as_float(queue.arrival_rate * self.unit)
        times, offers, t = [], [], self.clock
        for gap, service, limit in zip(gaps.tolist(), services.tolist(), patience.tolist(), strict=True):
            if sources is None:
                t += gap
                while present and present[0] <= t + tie:
                    heappop(present)
            else:
                # The gap is a hazard, used up at a pace that rises with each departure.
                pace = (sources - len(present)) * rate
                while present and (used := (present[0] - t) * pace) <= gap:
                    t, gap = heappop(present), gap - used
                    pace += rate
                t += gap / pace
            times.append(t)
            if len(present) >= room:
                offers.append(_TURNED_AWAY)
                continue
            wait = free[0] - t if free and free[0] > t + tie else 0.0
            offers.append(wait)
            if wait > limit:
                heappush(present, t + limit)
            else:
                heappush(present, done := t + wait + service)
                if free:
                    heapreplace(free, done)
        return np.array(times) - self.clock, np.array(offers)

    def _trace(self, stretch: Stretch, times: Floats, joined: Flags) -> None:
        """Fill in the number present over time, and as each arrival finds it."""
        now, before, entries = times[-1], len(self.leaving), times[joined]
        # Even a service of no length ends after its own arrival.
        exits = np.maximum(entries + stretch.stays - self.tie, np.nextafter(entries, math.inf))
        leaving = np.concatenate([self.leaving, exits])
        gone = np.sort(leaving[leaving <= now])
        self.leaving = leaving[leaving > now] - now
        instants = np.concatenate([gone, entries])
        order = instants.argsort(kind="stable")
        stretch.levels = np.concatenate([[before], np.where(order < len(gone), -1, 1)]).cumsum()
        stretch.spans = np.diff(instants[order], prepend=0.0, append=now)
        stretch.found = before + joined.cumsum() - joined - gone.searchsorted(times, side="right")
        if self.queue.servers == 1:
            ends = np.concatenate([self.finishing, exits[stretch.served]])
            busy = times[stretch.found > 0]
            following = ends.searchsorted(busy, side="right").clip(max=len(ends) - 1)
            stretch.residual = float((ends[following] - busy).clip(0).sum())
            self.finishing = ends[ends > now] - now
