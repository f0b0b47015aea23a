"""The laws at a station that closed classes visit, from the constants of the network without it.

With G′ those constants, k customers of each class are there with the weight G′(N − k)·w(Σk)·Π D^k/k!, where
w(n) = n!/Π min(j, m) over j ≤ n (Baskett and others 1975). A visitor sees the network without itself.
"""

from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction
from itertools import accumulate, compress, product
from math import prod

from queuecalc.arithmetic.precision import Value, dec, per_precision, tick
from queuecalc.arithmetic.real import ONE, ZERO, dot
from queuecalc.arithmetic.values import midpoint, over, variance
from queuecalc.distributions.gamma import EXPONENTIAL
from queuecalc.errors import PastLimit
from queuecalc.lazy import cached_property
from queuecalc.markov.states import StateList
from queuecalc.model.measures import Measure
from queuecalc.model.queue import Queue
from queuecalc.numerics.quantile import Mass, limited_quantile
from queuecalc.solvers.evaluate import evaluate
from queuecalc.solvers.identities import AnySolver, quantity
from queuecalc.solvers.listed import mass_from_head
from queuecalc.solvers.methods import exact_solver
from queuecalc.solvers.networks.base import MOST_STATES, OF_TIME_AVERAGES, NetworkSolver, View
from queuecalc.solvers.networks.convolution import MOST_WORK, Centre, Lattice, powers
from queuecalc.solvers.networks.solver import centres_of, closed_classes
from queuecalc.solvers.protocols import ArrivalLaw, Direct, NumberLaw
from queuecalc.solvers.stages import Column, StagedTimes


class _Counted(View, NumberLaw):
    """The closed customers at a station. The whole network holds those who are not thinking."""

    @cached_property
    def _closed(self) -> list[int]:
        return closed_classes(self.network)

    @cached_property
    def _populations(self) -> list[int]:
        return [self.network.chains[c].population or 0 for c in self._closed]

    @cached_property
    def _centre(self) -> Centre:
        return centres_of(self.network)[self.place]

    @cached_property
    def _rest(self) -> list[Decimal]:
        """G′, with the first class running fastest."""
        centres, sizes = centres_of(self.network), [n + 1 for n in self._populations]
        del centres[self.place]
        if prod(sizes) * len(sizes) * (8 + sum(min(c.servers or 0, sum(sizes)) for c in centres)) > MOST_WORK:
            raise PastLimit(
                f"the laws of so large a network take more than the limit of {MOST_WORK:,} steps."
            )
        return [term for row in Lattice(sizes).series(centres) for term in row]

    def _states(self, rest: list[Decimal], without: int | None) -> Iterator[tuple[tuple[int, ...], Decimal]]:
        """Each k, with G′(N − k)·Π D^k/k!; perhaps with one fewer of a class."""
        sizes = [n + 1 for n in self._populations]
        strides = [1, *(sizes[0] * stride for stride in Lattice(sizes).strides)]
        tops = [n - (c == without) for c, n in zip(self._closed, self._populations, strict=True)]
        terms = [
            powers(dec(d), top + 1 if d else 1) for d, top in zip(self._centre.demands, tops, strict=True)
        ]
        for k in product(*(range(len(own)) for own in terms)):
            if not k[-1] % 4096:
                tick()
            place = sum(stride * (top - n) for stride, top, n in zip(strides, tops, k, strict=True))
            yield k, prod(map(list.__getitem__, terms, k), start=rest[place])

    def _orders(self, count: int) -> list[Decimal]:
        """w(n)."""
        m = self._centre.servers or count
        return list(accumulate(range(1, count), lambda w, n: w * max(n, m) / m, initial=ONE))

    @cached_property
    def _slopes(self) -> list[Decimal]:
        """What stands for w(n) beside an open load a: the derivatives of Σ w(n)·a^n/n!, over its value."""
        count, (servers, _, load) = sum(self._populations) + 3, self._centre
        if not (servers and load):
            return self._orders(count)
        (series,) = Lattice([count]).series([Centre(servers, (Fraction(1),), load)])
        return [term / scale / series[0] for term, scale in zip(series, powers(ONE, count), strict=True)]

    def _law(self, classes: list[int], without: int | None = None) -> StateList:
        # G′ comes first, so that too large a network is refused before any list as long as its population.
        rest, own = self._rest, [c in classes for c in self._closed]
        weights, slopes = [ZERO] * (sum(compress(self._populations, own)) + 1), self._slopes
        for k, weight in self._states(rest, without):
            weights[sum(compress(k, own))] += weight * slopes[sum(k)]
        return StateList(weights if self.place >= 0 else weights[::-1])

    @cached_property
    def in_time(self) -> StateList:
        return self._law(self.classes)

    @property
    def top(self) -> int | None:
        return sum(self.network.chains[c].population or 0 for c in self.visiting if c in self.classes)

    def time_average(self, low: int, high: int | None) -> Value:
        return self.in_time.mass(low, high)

    @property
    def L_variance(self) -> Value:
        return self.in_time.variance()


class _Numbers(_Counted, Direct):
    """Where nothing is known but the law of the number."""

    def measure(self, measure: Measure) -> Value | None:
        return None if measure.subject in OF_TIME_AVERAGES else self.beyond_method()


class _Mixed(_Numbers):
    """Open classes too. Given k closed customers, j open ones weigh w(k + j)·a^j/j!."""

    top = None

    @cached_property
    def in_time(self) -> StateList:
        return self._law(self._closed)

    @per_precision
    def _head(self, size: int) -> list[Decimal]:
        (servers, _, load), closed = self._centre, self.in_time
        plain = exact_solver(Queue(EXPONENTIAL, load, EXPONENTIAL, Fraction(1), servers=servers), {})
        scale = midpoint(quantity(plain or self.beyond_method(), "p0")) / closed.total
        given, terms = list(map(Decimal.__truediv__, closed.weights, self._slopes)), powers(dec(load), size)
        return [scale * w * dot(given, terms[n::-1]) for n, w in enumerate(self._orders(size))]

    def time_average(self, low: int, high: int | None) -> Value:
        return mass_from_head(self._head, low, high, MOST_STATES)

    def count_percentile(self, subject: str, share: Fraction, mass: Mass) -> Value:
        return limited_quantile(mass, share, MOST_STATES)

    @property
    def L_variance(self) -> Value:
        load, slopes, mean, square = dec(self._centre.load), self._slopes, ZERO, ZERO
        for k, weight in enumerate(self.in_time.weights):
            first, second = (load**j * slopes[k + j] / slopes[k] for j in (1, 2))
            mean, square = (
                mean + weight * (k + first),
                square + weight * (k * k + (2 * k + 1) * first + second),
            )
        return variance(square / self.in_time.total, mean / self.in_time.total)


class _Station(_Counted, StagedTimes[Queue], ArrivalLaw, Direct):
    """One that only closed classes visit."""

    @cached_property
    def _found(self) -> StateList:
        """The number of all classes that a visitor of these finds."""
        chains, laws = self.network.chains, []
        for c in (c for c in self.classes if chains[c].visits[self.place]):
            law, flow = (
                self._law(self._closed, c),
                midpoint(self.whole.rate(c)) * dec(chains[c].visits[self.place]),
            )
            laws.append([flow * weight / law.total for weight in law.weights])
        return StateList([sum(column, ZERO) for column in zip(*laws, strict=True)])

    def arrival_average(self, low: int, high: int | None) -> Value:
        return self._found.mass(low, high)

    def among_joining(self, column: Column) -> Value:
        weights = self._found.weights
        return over(dot(weights, column(range(len(weights)))) or 0, self._found.total)

    @property
    def p_wait(self) -> Value:
        return self._found.mass(self.servers, None)

    @property
    def L_arrival(self) -> Value:
        return self._found.mean()

    @property
    def Lq_variance(self) -> Value:
        return self.in_time.variance(self.servers)

    def measure(self, measure: Measure) -> Value | None:
        name, station, chains = measure.subject, self.station, self.network.chains
        if name in OF_TIME_AVERAGES:
            return None
        if name in ("Nq", "Na", "Nd", "Lq_sd", "L_arrival"):
            is_all = all(c in self.classes or not chain.visits[self.place] for c, chain in enumerate(chains))
            return (
                None if is_all and (station.servers or name in ("Na", "L_arrival")) else self.beyond_method()
            )
        if name not in ("W", "Wq", "", "W_sd", "Wq_sd", "p_wait", "Wq_given_wait"):
            self.beyond_method()
        if self.place in self.network.delays:
            time, *others = {chains[c].service_times[self.place] for c in self.visiting if c in self.classes}
            queue = Queue(EXPONENTIAL, Fraction(1), station.service, 1 / time, servers=None)
            return evaluate((not others and exact_solver(queue, {})) or self.beyond_method(), measure)
        is_blind = name in ("p_wait", "Wq_given_wait") and station.discipline != "ps"
        return None if station.discipline == "fcfs" or is_blind else self.beyond_method()


def laws_of(whole: NetworkSolver, classes: list[int], place: int | None) -> AnySolver:
    network = whole.queue
    present = [c for c, chain in enumerate(network.chains) if place is None or chain.visits[place]]
    is_closed = [bool(network.chains[c].population) for c in present]
    if all(network.chains[c].population for c in present if c in classes):
        return (_Station if place is not None and all(is_closed) else _Numbers)(whole, classes, place)
    if place is None or not set(present) <= set(classes):
        whole.beyond_method()
    return (_Mixed if network.open_loads[place] else _Numbers)(whole, classes, place)
