"""One solve of PH/PH/m/K in floats, and the measures read from it. Times are in mean service times."""

from collections.abc import Iterator
from decimal import Decimal
from functools import lru_cache

from queuecalc.arithmetic.floats import Floats, np
from queuecalc.arithmetic.precision import Estimate, Value, working
from queuecalc.arithmetic.real import ZERO
from queuecalc.arithmetic.values import midpoint
from queuecalc.lazy import cached_property
from queuecalc.markov.configurations import Configurations, MatrixExponentialLaw
from queuecalc.markov.levels import Level, stationary_rows
from queuecalc.markov.states import StateList
from queuecalc.markov.uniformisation import UNDERFLOW, Uniformised
from queuecalc.numerics.matrices import fundamental_matrix, scaled, too_far
from queuecalc.solvers.phase_type.chain import Chain

_MOST_EVENTS = 1_000_000
# `_events` lists the tails of these three times, then their densities, then their distribution functions.
_WAIT, _DELAYED_STAY, _PROMPT_STAY = range(3)
_DENSITY, _CDF = 1, 2


class FiniteChain(Chain):
    """The arrivals' phase changes at the rates `quiet` without an arrival, and `arriving` with one."""

    def __init__(
        self, quiet: Floats, arriving: Floats, service: MatrixExponentialLaw, m: int, top: int, pace: float
    ) -> None:
        self.service, self.servers, self.pace = service, m, pace
        self.condition = top * (len(quiet) + len(service.start))
        pool, eye = Configurations(service, m), np.eye(len(quiet))
        self.moves, self.completions = pool.moves(m), pool.ends(m) @ pool.starts(m)

        @lru_cache(maxsize=1)
        def level(n: int) -> Level:
            moves = pool.moves(min(n, m))
            same = np.eye(len(moves))
            starts, ends = (same, self.completions) if n > m else (pool.starts(n), pool.ends(n))
            within = np.kron(quiet, same) + np.kron(eye, moves)
            up, down = np.kron(arriving, starts).astype(float), np.kron(eye, ends).astype(float)
            return Level(up, within, down)

        rows = stationary_rows(quiet, lambda n: level(min(n, m + 1)), top, level(m + 1).entering)
        flows = [(arriving.sum(axis=1) @ row.reshape(len(quiet), -1), exponent) for row, exponent in rows]
        with working(22):
            self.in_time = StateList([scaled(row.sum(), exponent) for row, exponent in rows])
            self.at_arrivals = StateList([scaled(row.sum(), exponent) for row, exponent in flows])
            found = self.at_arrivals.weights
            self._prompt, self._delayed = (
                sum(part, ZERO) / sum(found[:-1]) for part in (found[:m], found[m:-1])
            )
        self._ahead, self._curves = flows[m:-1], Uniformised(self._events())

    def _count(self, value: Value, steps: float = 0.0) -> Estimate:
        return self._estimate(midpoint(value), steps)

    def p_wait(self) -> Estimate:
        return self._estimate(self._delayed)

    def Lq(self) -> Estimate:
        return self._count(self.in_time.mean(self.servers))

    def Lq_variance(self) -> Estimate:
        return self._count(self.in_time.variance(self.servers), 2 * self.condition)

    def L_variance(self) -> Estimate:
        return self._count(self.in_time.variance(), 2 * self.condition)

    def L_arrival(self) -> Estimate:
        return self._count(self.at_arrivals.mean())

    def mass(self, by_arrivals: bool, low: int, high: int | None) -> Estimate:
        return self._count((self.at_arrivals if by_arrivals else self.in_time).mass(low, high))

    @cached_property
    def _start(self) -> Floats:
        """The law of what those who wait find: a row for each number waiting, over the configurations."""
        most = max(exponent for _, exponent in self._ahead)
        rows = np.array([np.ldexp(row, max(exponent - most, -2000)) for row, exponent in self._ahead])
        start: Floats = rows / rows.sum()
        return start

    def wait_variance(self) -> Estimate:
        """From the first two moments of the time to one completion, to two, and so on."""
        times = fundamental_matrix(self.moves, self.completions.sum(axis=1))
        first = second = np.zeros(len(times))
        mean = square = 0.0
        for row in self._start:
            first = times @ (1 + self.completions @ first)
            second = times @ (2 * first + self.completions @ second)
            mean, square = mean + row @ first, square + row @ second
        scale = self._delayed * Decimal(self.pace) ** 2
        whole = self._estimate(scale * Decimal(square))
        return whole._replace(value=whole.value - scale * self._delayed * Decimal(mean) ** 2)

    @cached_property
    def _rate(self) -> float:
        return 1.01 * float(-self.moves.diagonal().min())

    def _events(self) -> Iterator[Floats]:
        """The three times' tails, densities and distribution functions after each event, while any lasts."""
        service, rate, ends = self.service, self._rate, self.completions.sum(axis=1)
        stays, moves_up = np.eye(len(ends)) + self.moves / rate, self.completions / rate
        serves = np.eye(len(service.start)) + service.generator / rate
        waiting, serving, done = self._start, np.array([0 * service.start, service.start]), np.zeros(3)
        while True:
            tails = np.append(waiting.sum(), serving.sum(axis=1))
            tails[_DELAYED_STAY] += tails[_WAIT]
            densities = np.append(waiting[0] @ ends, serving @ service.exits)
            yield np.concatenate([tails, densities / self.pace, done])
            if tails.max() * rate < UNDERFLOW / 10**6:
                return
            behind, waiting, serving = waiting[1:] @ moves_up, waiting @ stays, serving @ serves
            waiting[:-1] += behind
            serving[0] += densities[_WAIT] / rate * service.start
            done = done + densities / rate

    def _curve(self, t: float, column: int, weights: dict[int, Decimal], known: Decimal = ZERO) -> Estimate:
        if (events := self._rate * t / self.pace) > _MOST_EVENTS:
            raise too_far()
        most = self._rate / self.pace if column == _DENSITY else 1
        parts = (
            weight * Decimal(self._curves.at(events, 3 * column + i, most)) for i, weight in weights.items()
        )
        value, error = self._estimate(known + sum(parts), 4 * events)
        return Estimate(value, error + sum(weights.values()) * Decimal(UNDERFLOW))

    def wait(self, t: float, column: int) -> Estimate:
        """The tail or the density of Wq."""
        return self._curve(t, column, {_WAIT: self._delayed})

    def wait_cdf(self, t: float) -> Estimate:
        return (
            self._curve(t, _CDF, {_WAIT: self._delayed}, self._prompt) if t else self._estimate(self._prompt)
        )

    def stay(self, t: float, column: int) -> Estimate:
        """The tail or the density of W."""
        return self._curve(t, column, {_DELAYED_STAY: self._delayed, _PROMPT_STAY: self._prompt})

    def stay_cdf(self, t: float) -> Estimate:
        return self.stay(t, _CDF)
