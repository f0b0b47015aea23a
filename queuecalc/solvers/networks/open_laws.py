"""The laws in an open product-form network, whose stations are independent M/M/m queues (Jackson 1957)."""

from decimal import Decimal
from fractions import Fraction
from functools import partial, reduce

from queuecalc.arithmetic.floats import np
from queuecalc.arithmetic.precision import Estimate, Value, per_precision
from queuecalc.arithmetic.values import midpoint, total
from queuecalc.distributions.gamma import EXPONENTIAL
from queuecalc.lazy import cached_property, load
from queuecalc.model.measures import COUNTS, TIMES, Measure
from queuecalc.model.queue import Queue
from queuecalc.numerics.fourier import NO_DIGITS
from queuecalc.numerics.quantile import Mass, guided_quantile
from queuecalc.numerics.roots import first_true
from queuecalc.solvers.evaluate import evaluate
from queuecalc.solvers.identities import AnySolver, p_number, quantity
from queuecalc.solvers.listed import mass_from_head, past_last_state
from queuecalc.solvers.methods import exact_solver
from queuecalc.solvers.networks.base import MOST_STATES, OF_TIME_AVERAGES, NetworkSolver, View
from queuecalc.solvers.networks.convolution import convolved
from queuecalc.solvers.protocols import Direct, NumberLaw

_OF_TIMES = (*TIMES, "", "W_sd", "Wq_sd")


class OpenStation(View, Direct):
    """A station that no closed class visits. A visitor finds it in its steady state."""

    def _plain(self, rate: Fraction, time: Fraction, is_timed: bool = False) -> AnySolver:
        station = self.station
        law = station.service if is_timed else EXPONENTIAL
        queue = Queue(EXPONENTIAL, rate, law, 1 / time, servers=station.servers)
        return (
            exact_solver(queue, self.memo.setdefault(f"plain {self.place} {rate} {time} {is_timed}", {}))
            or self.beyond_method()
        )

    @property
    def _load(self) -> Fraction:
        return self.network.open_loads[self.place]

    @cached_property
    def _own_load(self) -> Fraction:
        network = self.network
        loads = (network.chains[c].arrival_rate * network.demands[c][self.place] for c in self.classes)
        return sum(loads, Fraction(0))

    @cached_property
    def counted(self) -> AnySolver:
        """Each one present is of a class with a chance in proportion to its load."""
        load = self._own_load
        if load != self._load and self.station.servers:
            load = load / (1 - self._load + load) if self.station.servers == 1 else self.beyond_method()
        return self._plain(load, Fraction(1))

    @cached_property
    def timed(self) -> AnySolver:
        times = {self.network.chains[c].service_times[self.place] for c in self.visiting}
        if len(times) > 1 or (self.station.servers and self.station.discipline == "ps"):
            self.beyond_method()
        return self._plain(self._load / (time := times.pop()), time, is_timed=True)

    def measure(self, measure: Measure) -> Value:
        name, is_in_order = measure.subject, self.station.discipline == "fcfs" or not self.station.servers
        if name in ("p_wait", "Wq_given_wait") or (is_in_order and name in _OF_TIMES):
            return evaluate(self.timed, measure)
        is_count = name in (*COUNTS, "Lq_sd", "L_arrival") and self._own_load == self._load
        is_known = name in OF_TIME_AVERAGES or (is_count and not measure.given_wait)
        return evaluate(self.counted, measure) if is_known else self.beyond_method()


def _is_settled(station: AnySolver, n: int) -> bool:
    """Whether every server is busy with n present, or more than n are too rare to count."""
    return n >= (station.queue.servers or n + 1) or midpoint(p_number(station, n + 1, None)) < 1e-30


class _Whole(View, NumberLaw, Direct):
    @cached_property
    def _counts(self) -> list[AnySolver]:
        places = range(len(self.network.stations))
        return [OpenStation(self.whole, self.classes, i).counted for i in places]

    @per_precision
    def _head(self, size: int) -> list[Decimal]:
        rows = ([midpoint(p_number(one, n, n)) for n in range(size)] for one in self._counts)
        return reduce(lambda left, right: convolved(left, right, size), rows)

    def time_average(self, low: int, high: int | None) -> Value:
        if not any(one.queue.arrival_rate for one in self._counts):
            return int(not low)
        return mass_from_head(self._head, low, high, MOST_STATES)

    def _rough_tail(self, n: int) -> Estimate:
        """P(N ≥ n) by the same convolution in floats. With n above its servers, a station is geometric."""
        size = min(MOST_STATES + 2, 1 << n.bit_length())
        if (key := f"heads {self.classes} {size}") not in self.whole.memo:
            law = np.ones(1)
            for one in self._counts:
                listed = min(size, first_true(partial(_is_settled, one)) + 1)
                row = np.array([midpoint(p_number(one, k, k)) for k in range(listed)], float)
                if listed > (one.queue.servers or listed):
                    row = np.append(row, row[-1] * float(one.queue.rho) ** np.arange(1, size - listed + 1))
                law = np.convolve(law, row[: np.count_nonzero(row[::-1].cumsum() > 1e-30) + 1])[:size]
            self.whole.memo[key] = law.cumsum()
        heads = self.whole.memo[key]
        return (
            Estimate(1 - Decimal(heads[min(n, len(heads)) - 1]), Decimal("1e-9")) if n <= size else NO_DIGITS
        )

    def count_percentile(self, subject: str, share: Fraction, mass: Mass) -> Value:
        # The whole holds no fewer than any station, however small the tail.
        if max(midpoint(p_number(one, MOST_STATES, None)) for one in self._counts) > 1 - share:
            raise past_last_state(MOST_STATES)
        return guided_quantile(mass, self._rough_tail, share, MOST_STATES)

    @property
    def L_variance(self) -> Value:
        return total(quantity(one, "L_variance") for one in self._counts)

    @cached_property
    def _passage(self) -> AnySolver:
        passage: AnySolver = load("solvers.networks.passage:Passage")(self.whole, self.classes)
        return passage

    def measure(self, measure: Measure) -> Value | None:
        if measure.subject in ("W", "W_sd") and not measure.given_wait:
            return evaluate(self._passage, measure)
        return None if measure.subject in OF_TIME_AVERAGES else self.beyond_method()


def laws_of(whole: NetworkSolver, classes: list[int], place: int | None) -> AnySolver:
    return (_Whole if place is None else OpenStation)(whole, classes, place)
