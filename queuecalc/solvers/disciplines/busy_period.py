"""The transforms of the work that some classes bring, and of the busy periods that it causes."""

from collections.abc import Iterable
from fractions import Fraction
from typing import Any

from queuecalc.arithmetic.floats import np
from queuecalc.arithmetic.precision import Value, mp, tick
from queuecalc.arithmetic.values import over, times, total
from queuecalc.distributions.spectrum import arithmetic_of, survival_transform
from queuecalc.errors import NumericalFailure
from queuecalc.model.queue import CustomerClass
from queuecalc.solvers.inverted import Known


class Work:
    """The arrival rate of each kind of service."""

    def __init__(self, rates: dict[Known, Fraction]) -> None:
        self.rates = {service: rate for service, rate in rates.items() if rate}
        self.load = sum((rate * service.mean for service, rate in rates.items()), Fraction(0))

    @classmethod
    def of(cls, classes: Iterable[CustomerClass], speed: int = 1) -> "Work":
        """That of these classes, on a server so many times as fast."""
        rates: dict[Known, Fraction] = {}
        for own in classes:
            service = Known(own.service, 1 / (own.service_rate * speed))
            rates[service] = rates.get(service, 0) + own.arrival_rate
        return cls(rates)

    def joined(self, other: "Work") -> "Work":
        return Work(self.rates | {x: rate + self.rates.get(x, 0) for x, rate in other.rates.items()})

    def moment(self, k: int) -> Value:
        """Σ λ·E[S^k]."""
        return total(times(rate * mean**k, law.moment(k)) for (law, mean), rate in self.rates.items())

    def cycle(self, mean: Value, variance: Value) -> tuple[Value, Value]:
        """The mean and variance of a delay cycle: a time, and the busy periods of all who come during it."""
        slack = 1 - self.load
        spread = [over(variance, slack**2), over(times(mean, self.moment(2)), slack**3)]
        return over(mean, slack), total(spread)

    def residual(self, z: Any) -> Any:
        """K(z) = Σ λ(1 − B*(z))/z: the load, times the transform of what is left of a service under way."""
        number = arithmetic_of(z)
        return sum(
            (survival_transform(*service, z) * number(rate) for service, rate in self.rates.items()), z * 0
        )

    def stretched(self, s: Any) -> Any:
        """z = s + λ − λΘ(s), with which a time of transform X*(s) has the delay cycle X*(z).

        Takács' equation Θ(s) = B*(z) becomes z = s + z·K(z), which has one root with Re z ≥ Re s. The secant
        method finds it. Where that strays, a plain step of the equation, which always gains, takes its place.
        """
        if not self.rates:
            return s
        start, tolerance = s + arithmetic_of(s)(sum(self.rates.values())), 4e-15
        if s.dtype == object:
            with np.errstate(all="ignore"):
                rough = self._root(s.astype(complex), start.astype(complex), 1e-12, is_guess=True)
            is_near = np.isfinite(rough) & (rough.real > 0)
            start, tolerance = np.where(is_near, s * 0 + np.nan_to_num(rough), start), 30 * mp().eps
        return self._root(s, start, tolerance)

    def _root(self, s: Any, z: Any, tolerance: Any, is_guess: bool = False) -> Any:
        def real(x: Any) -> Any:
            return np.array([y.real for y in x]) if x.dtype == object else x.real

        result, places = z.copy(), np.arange(len(s))
        gap = z - s - z * self.residual(z)
        step = gap
        for _ in range(60 if is_guess else 1000):
            tick()
            is_open = abs(gap) > abs(z) * tolerance
            if not is_open.any():
                return result
            s, z, gap, step, places = (x[is_open] for x in (s, z, gap, step, places))
            step = np.where(real(z - step - s) >= 0, step, gap)
            result[places] = z = z - step
            before, gap = gap, z - s - z * self.residual(z)
            step = gap * step / np.where(before == gap, step, before - gap)
        if is_guess:
            return result
        raise NumericalFailure("the busy period's transform was not found.")
