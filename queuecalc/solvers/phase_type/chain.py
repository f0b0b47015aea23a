"""One solve of PH/PH/m in floats, and the measures read from it. Times are in mean service times."""

from decimal import Decimal

from queuecalc.arithmetic.floats import Floats, np
from queuecalc.arithmetic.precision import Estimate
from queuecalc.distributions.law import Phases
from queuecalc.lazy import cached_property
from queuecalc.markov.configurations import MatrixExponentialLaw
from queuecalc.markov.qbd import MatrixGeometric
from queuecalc.markov.uniformisation import Exponential
from queuecalc.numerics.matrices import Powers, fundamental_matrix


def matrices(phases: Phases) -> MatrixExponentialLaw:
    """The matrices of a phase-type law."""
    rates = np.array(phases.rates)
    onward = rates[:-1] * phases.in_series
    generator = np.diag(onward, 1) - np.diag(rates)
    return MatrixExponentialLaw(
        np.array(phases.start), generator, rates - np.append(onward, 0), np.ones(len(rates))
    )


class Chain:
    """One solve. `pace` multiplies every rate, which changes nothing but the rounding."""

    pace: float
    # What magnifies rounding in every measure.
    condition: float

    def _estimate(self, value: Decimal, steps: float = 0.0) -> Estimate:
        """A value whose rounding compounds through so many matrix steps."""
        return Estimate(value, value * Decimal("1e-15") * Decimal(10 + self.condition + steps))


class PhaseChain(Chain):
    """With unlimited room. The arrivals have so many `phases`."""

    def __init__(
        self, process: MatrixGeometric, phases: int, service: MatrixExponentialLaw, pace: float
    ) -> None:
        self.process, self.service, self.pace = process, service, pace
        self.servers, self.powers = len(process.at_arrivals), Powers(process.R)
        self._curves: dict[tuple[bool, bool], Exponential] = {}
        # The phases passed on the way up, and 1/(1 − sp R).
        passed = self.servers * (phases + len(service.start))
        self.condition = passed + 2 * float(np.abs(process.onward).max())

    def _beyond(self, order: int, column: Floats) -> Decimal:
        """weight·row·(I − R)^(−order)·column, which is Σ_j C(j + order − 1, j)·weight·row·Rʲ·column."""
        row = self.process.row
        for _ in range(order):
            row = row @ self.process.series
        return self.process.weight * Decimal(float(row @ column))

    def p_wait(self) -> Estimate:
        return self._estimate(self.process.p_wait)

    def Lq(self) -> Estimate:
        """Σ (j + 1)·P(N = m + 1 + j)."""
        return self._estimate(self._beyond(2, self.process.dwell))

    def _queue_square(self) -> Decimal:
        return 2 * self._beyond(3, self.process.dwell) - self.Lq().value

    def Lq_variance(self) -> Estimate:
        return self._estimate(self._queue_square() - self.Lq().value ** 2, 2 * self.condition)

    def L_variance(self) -> Estimate:
        """Summed about the mean, since E[N²] − L² would cancel with many servers."""
        in_time, queued = self.process.in_time, self.Lq().value
        above = self._beyond(1, self.process.dwell)
        mean = sum(n * p for n, p in enumerate(in_time)) + self.servers * above + queued
        gap = self.servers - mean
        below = sum((n - mean) ** 2 * p for n, p in enumerate(in_time))
        return self._estimate(
            below + gap * gap * above + 2 * gap * queued + self._queue_square(), 2 * self.condition
        )

    def L_arrival(self) -> Estimate:
        process = self.process
        below = sum(n * p for n, p in enumerate(process.at_arrivals))
        return self._estimate(
            below + self.servers * process.p_wait + self._beyond(2, process.R @ process.total)
        )

    def mass(self, by_arrivals: bool, low: int, high: int | None) -> Estimate:
        """The chance of `low` to `high` customers."""
        process = self.process
        listed, column = (
            (process.at_arrivals, process.total) if by_arrivals else (process.in_time, process.dwell)
        )
        value = sum(listed[low : None if high is None else high + 1], Decimal(0))
        first = max(low, len(listed))
        if high is not None and high < first:
            return self._estimate(value)
        # Ranges longer than this hold all that floats can see of the tail.
        if high is None or high - first > 1000 * self.condition:
            column = process.series @ column
        else:
            column = self.powers.summed(high - first + 1, column)
        steps = first - len(listed)
        return self._estimate(value + process.weight * self.powers.between(process.row, steps, column), steps)

    @cached_property
    def _wait(self) -> MatrixExponentialLaw:
        """The wait of those who wait, which is itself of phase type once scaled by `onward`."""
        process, onward = self.process, self.process.onward
        generator = process.wait_generator * onward / onward[:, None]
        start, exits = process.row * onward, process.completions.sum(axis=1) / onward
        return MatrixExponentialLaw(start / start.sum(), generator, exits, process.total)

    def wait_variance(self) -> Estimate:
        """From the moments k!·start·(−T)^(−k)·1."""
        times = fundamental_matrix(self._wait.generator, self._wait.exits)
        row, p_wait = self._wait.start @ times, self.process.p_wait
        mean, square = Decimal(row.sum()), Decimal(2 * (row @ times).sum())
        return self._estimate(
            p_wait * (square - p_wait * mean**2) * Decimal(self.pace) ** 2, 2 * self.condition
        )

    @cached_property
    def _stay(self) -> MatrixExponentialLaw:
        """The wait, if any, and then the service."""
        wait, service, prompt = self._wait, self.service, float(sum(self.process.at_arrivals))
        start = np.concatenate([float(self.process.p_wait) * wait.start, prompt * service.start])
        corner = np.zeros((len(service.start), len(wait.start)))
        generator = np.block(
            [[wait.generator, np.outer(wait.exits, service.start)], [corner, service.generator]]
        )
        return MatrixExponentialLaw(
            start, generator, np.concatenate([corner[0], service.exits]), np.ones(len(start))
        )

    def _curve(self, of_wait: bool, absorbed: bool, t: float, column: int) -> tuple[Decimal, float]:
        if (of_wait, absorbed) not in self._curves:
            start, generator, exits, total = self._wait if of_wait else self._stay
            columns = [total, exits / self.pace]
            if absorbed:
                # The end as a state of its own, whose chance keeps its digits while it is tiny.
                generator = np.pad(np.column_stack([generator, exits]), ((0, 1), (0, 0)))
                start, columns = np.append(start, 0), [np.append(0 * total, 1)]
            self._curves[of_wait, absorbed] = Exponential(start, generator, columns)
        curve = self._curves[of_wait, absorbed]
        return (curve.at(t / self.pace, column), 4 * curve.rate * t / self.pace)

    def wait(self, t: float, column: int) -> Estimate:
        """The tail or the density of Wq."""
        value, steps = self._curve(True, False, t, column)
        return self._estimate(self.process.p_wait * value, steps)

    def wait_cdf(self, t: float) -> Estimate:
        value, steps = self._curve(True, True, t, 0)
        return self._estimate(sum(self.process.at_arrivals) + self.process.p_wait * value, steps)

    def stay(self, t: float, column: int) -> Estimate:
        """The tail or the density of W."""
        return self._estimate(*self._curve(False, False, t, column))

    def stay_cdf(self, t: float) -> Estimate:
        return self._estimate(*self._curve(False, True, t, 0))
