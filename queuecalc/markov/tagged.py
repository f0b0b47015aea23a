"""The wait of one customer in a birth–death chain, whose later arrivals change the rate of departures."""

from decimal import Decimal

from queuecalc.arithmetic.floats import Floats, np
from queuecalc.arithmetic.precision import Estimate, tick, working
from queuecalc.arithmetic.real import ONE
from queuecalc.errors import PastLimit
from queuecalc.lazy import cached_property
from queuecalc.numerics.hypergeometric import poisson

MAX_STATES, _MOST_WORK = 3000, 10**9
# So many steps of a chain in one dimension take no time to speak of.
_FEW_STEPS = 10_000
_ROUNDING, _NEGLIGIBLE = 4e-16, 1e-30


def _too_long() -> PastLimit:
    return PastLimit("the wait spans too many states and events. Give a smaller -K.")


class Tagged:
    """The chain of (the customer's place in the queue, those behind), uniformised (Jensen 1953), in floats.

    The arrays give the rates with 1, 2, … waiting, and the chance of starting in each place. What rises
    beyond them is lost, and counts as error, as does `missing`, the chance of starting beyond them.
    """

    def __init__(self, births: Floats, deaths: Floats, start: Floats, missing: float) -> None:
        self.pace = 1.02 * float((births + deaths).max())
        self._up, self._down = births / self.pace, deaths / self.pace
        self._stay = 1 - self._up - self._down
        # Row i is for the place i + 1, and column j for j + 1 waiting in all.
        self._start, self._law = start, np.diag(start)
        self._most_steps = _MOST_WORK // self._law.size
        self._waiting, self._starting, self._lost = list[float](), list[float](), missing

    @cached_property
    def _outlasts_work(self) -> bool:
        """Whether the wait is sure to need more steps than are allowed.

        One's place falls no faster than at the highest death rate, and no more is lost than the queue loses.
        """
        places, lengths, fastest, lost = self._start, self._start, self._down.max(), 0.0
        for _ in range(self._most_steps):
            places = places * (1 - fastest) + np.append(places[1:], 0) * fastest
            rising, falling = lengths * self._up, lengths * self._down
            lengths = lengths * self._stay + np.append(0, rising[:-1]) + np.append(falling[1:], 0)
            lost += rising[-1]
        return bool(places.sum() > 2 * (lost + _NEGLIGIBLE))

    def _reach(self, steps: int) -> None:
        if self._most_steps < min(steps - 1, _FEW_STEPS) and self._outlasts_work:
            raise _too_long()
        while len(self._waiting) < steps and (not self._waiting or self._waiting[-1] > _NEGLIGIBLE):
            tick()
            if len(self._waiting) > self._most_steps:
                raise _too_long()
            law = self._law
            self._waiting.append(float(law.sum()))
            self._starting.append(float(law[0] @ self._down) * self.pace)
            self._lost += float(law[:, -1].sum() * self._up[-1])
            self._law = law * self._stay
            self._law[:, 1:] += law[:, :-1] * self._up[:-1]
            self._law[:-1, :-1] += law[1:, 1:] * self._down[1:]

    def _estimate(self, value: float, most: float) -> Estimate:
        error = value * _ROUNDING * (len(self._waiting) + 100) + most * (self._lost + _NEGLIGIBLE)
        return Estimate(Decimal(value), Decimal(error))

    def at(self, t: Decimal, is_density: bool) -> Estimate:
        """The tail of the wait, or its density."""
        with working(32):
            first, weights = poisson(Decimal(self.pace) * t).window() if t else (0, [ONE])
        self._reach(first + len(weights))
        values = (self._starting if is_density else self._waiting)[first : first + len(weights)]
        return self._estimate(float(np.array(weights[: len(values)], float) @ values), self.pace**is_density)

    def moment(self, power: int) -> Estimate:
        """E[Wq] or E[Wq²]."""
        # It takes at least a step for each place.
        if len(self._law) > self._most_steps:
            raise _too_long()
        self._reach(_MOST_WORK)
        steps = len(self._waiting)
        factors = (2 * np.arange(1, steps + 1)) ** (power - 1) / self.pace**power
        return self._estimate(float(factors @ self._waiting), (2 * steps / self.pace) ** power)
