"""G/G/1 whose gaps have a rational transform, with any service law (Cohen 1982, II.5.11).

The renewal density of the gaps is λ + Σ r·e^(−γt). With δ the roots and R(s) = (1 − B*(s))/s,

    Wq*(s) = (1 − ρ)·Π((1 − s/δ)/(1 − s/γ)) / (1 − R(s)·(λ + Σ r·s/(s − γ))),

which for Poisson arrivals is the formula of Pollaczek and Khinchine. The number present is that of the
arrivals during a stay (Haji and Newell 1971), and comes from the same transform at the γ.
"""

import math
from collections.abc import Callable, Sequence
from decimal import Decimal
from fractions import Fraction
from functools import cache, partial
from typing import Any

from queuecalc.arithmetic.floats import np
from queuecalc.arithmetic.precision import Estimate, Value, mp, precision
from queuecalc.arithmetic.real import INFINITY, Mp, from_mp, to_mp
from queuecalc.arithmetic.values import is_zero, midpoint, minus, over, times
from queuecalc.distributions.spectrum import survival_transform
from queuecalc.errors import BeyondMethod
from queuecalc.lazy import cached_property
from queuecalc.model.queue import Queue
from queuecalc.numerics.fourier import is_good
from queuecalc.numerics.generating import coefficients
from queuecalc.solvers.gg.roots import RootSolver, real_sum
from queuecalc.solvers.identities import quantity
from queuecalc.solvers.inverted import NO_TIME, Inverse, Known, Mixed, Shifted, Time, TransformTimes, at_zero
from queuecalc.solvers.protocols import ArrivalLaw, MeanWait, NumberLaw

# The last state that is listed, and that where the service law's transform is costly.
MAX_STATE, MAX_COSTLY_STATE = 512, 32


class RationalArrivals(RootSolver, TransformTimes, MeanWait, NumberLaw, ArrivalLaw):
    is_service = False

    @classmethod
    def applies(cls, queue: Queue) -> bool:
        return super().applies(queue) and is_zero(at_zero(queue.arrival))

    def _renewals(self, z: Mp) -> list[tuple[Mp, Mp]]:
        """Each r and γ of Σ zⁿ·(the density of n gaps), other than λ and 0."""
        ratio, terms = self.ratio(), []
        for gamma in (roots := ratio.level(z)):
            p, _, dp, dq = ratio.at(gamma)
            slope = z * dp - dq
            if z == 1:
                # From the roots themselves, it stays true to them however close two are.
                slope = -mp().fprod((x - gamma) / x for x in roots if x is not gamma) / to_mp(self.queue.rho)
            terms.append((z * p / slope, gamma))
        return terms

    @cached_property
    def _terms(self) -> list[tuple[Mp, Mp, Mp]]:
        """Each r and γ, with a δ of about its size."""
        pairs = sorted(self._renewals(mp().one), key=lambda pair: abs(pair[1]))
        return [(*pair, delta) for pair, delta in zip(pairs, sorted(self.solve(), key=abs), strict=True)]

    def _transform(self, s: Any, left: Any, terms: Sequence[Sequence[Any]], number: Any) -> tuple[Any, Any]:
        """Wq*(s), given R(s); and the factor by which its denominator magnifies rounding."""
        product, renewal, size = number(self.queue.slack), number(self.queue.rho), 1.0
        for r, gamma, delta in terms:
            term = s / (s - gamma) * r
            product, renewal = (1 - s / delta) / (1 - s / gamma) * product, term + renewal
            size = abs(term) * (1 + abs(s / (s - gamma))) + size
        below = 1 - left * renewal
        return product / below, (1 + abs(left) * size) / abs(below)

    @cached_property
    def _p_prompt(self) -> Decimal:
        return from_mp(to_mp(self.queue.slack) * mp().fprod(gamma / delta for _, gamma, delta in self._terms))

    @cached_property
    def p_wait(self) -> Value:
        return minus(1, self._p_prompt)

    def _cumulant(self, k: int) -> Decimal:
        """The wait's mean or variance, from the series of log Wq*(s)."""
        moments = [to_mp(midpoint(self.queue.service.moment(j))) for j in range(2, k + 2)]
        if mp().isinf(moments[-1]):
            return INFINITY
        rho, slack, terms = to_mp(self.queue.rho), to_mp(self.queue.slack), self._terms
        first = [rho * moments[0] / 2 / slack, *(r / gamma / slack for r, gamma, _ in terms)]
        poles = [x for _, gamma, delta in terms for x in (delta**-k, -(gamma**-k))]
        if k == 1:
            return real_sum(first + poles)
        second = [r / gamma * (moments[0] - 2 / gamma) / slack for r, gamma, _ in terms]
        return real_sum([mp().fsum(first) ** 2, rho * moments[1] / 3 / slack, *second, *(-x for x in poles)])

    @cached_property
    def Wq(self) -> Value:
        return over(self._cumulant(1), self.queue.service_rate)

    @property
    def Wq_variance(self) -> Value:
        return over(self._cumulant(2), self.queue.service_rate**2)

    @cached_property
    def _at_poles(self) -> list[dict[str, Mp]]:
        """The transforms of the tails of Wq and W at each γ, where the formula is 0/0."""
        ctx, tails = mp(), []
        for r, s, _ in self._terms:
            product = ctx.fprod((1 - s / d) / (1 if g is s else (g - s) / g) for _, g, d in self._terms)
            wait = to_mp(self.queue.slack) * product * s / (r * (1 - (service := self.other(s))))
            tails.append({"Wq": (1 - wait) / s, "W": (1 - wait * service) / s})
        return tails

    @property
    def L_arrival(self) -> Value:
        if (mean := midpoint(quantity(self, "L"))).is_infinite():
            return mean
        rest = (r * tails["W"] for (r, _, _), tails in zip(self._terms, self._at_poles, strict=True))
        return real_sum([to_mp(mean), *rest])

    def _count_variance(self, subject: str) -> Value:
        """E[N(N − 1)] = 2λ·∫P(W > t)·(the renewal function at t)dt."""
        queue, rho = self.queue, to_mp(self.queue.rho)
        if (spread := midpoint(quantity(self, f"{subject}_variance"))).is_infinite():
            return spread
        mean = to_mp(midpoint(times(quantity(self, subject), queue.service_rate)))
        terms = [rho * mean, to_mp(spread) * to_mp(queue.arrival_rate) ** 2]
        for (r, gamma, _), tails in zip(self._terms, self._at_poles, strict=True):
            terms += [2 * rho * r / gamma * x for x in (mean, -tails[subject])]
        return real_sum(terms)

    @property
    def L_variance(self) -> Value:
        return self._count_variance("W")

    @property
    def Lq_variance(self) -> Value:
        return self._count_variance("Wq")

    @cached_property
    def _tails(self) -> Callable[[bool, int], list[Decimal]]:
        """P(N > n), or P(Na > n), for n up to a size, from their generating function."""

        def generating(in_time: bool, z: Mp) -> Mp:
            solver, total = self.memo.get(key := f"at {precision()}") or type(self)(self.queue, self.memo), 0
            self.memo[key] = solver
            for r, s in solver._renewals(z):
                service = self.other(s)
                tail = (1 - solver._transform(s, (1 - service) / s, solver._terms, to_mp)[0] * service) / s
                total += r * tail * (to_mp(self.queue.rho) * (1 - z) / s if in_time else 1)
            return total / z

        return cache(lambda in_time, size: coefficients(partial(generating, in_time), size))

    def _at_least(self, in_time: bool, n: int) -> Value:
        if n < 2:
            return 1 if not n else self.queue.rho if in_time else self.p_wait
        if n > (most := MAX_COSTLY_STATE if self.queue.service.is_costly else MAX_STATE):
            raise BeyondMethod(f"for this model, states are computed up to n = {most:,}.")
        return self._tails(in_time, max(4, 1 << (n - 1).bit_length()) - 1)[n - 1]

    def time_average(self, low: int, high: int | None) -> Value:
        return minus(self._at_least(True, low), 0 if high is None else self._at_least(True, high + 1))

    def arrival_average(self, low: int, high: int | None) -> Value:
        return minus(self._at_least(False, low), 0 if high is None else self._at_least(False, high + 1))

    def time(self, subject: str) -> Time:
        queue = self.queue
        service = law, mean = Known(queue.service, 1 / queue.service_rate)
        if subject == "W" and law.is_constant:
            return Shifted(self._time("Wq"), mean)
        rough = [tuple(map(complex, term)) for term in self._terms]

        def delayed(s: Any) -> Any:
            terms, number = (self._terms, to_mp) if s.dtype == object else (rough, float)
            s = s * number(mean)
            left = survival_transform(law, Fraction(1), s)
            wait, loss = self._transform(s, left, terms, number)
            if number is float:
                inverse.loss = max(inverse.loss, float(np.max(abs(wait) * (loss + len(terms)))))
            wait = (wait - number(self._p_prompt)) / number(midpoint(self.p_wait))
            return wait * (1 - s * left) if subject == "W" else wait

        inverse = Inverse(delayed, [service], midpoint(self.p_wait), mean * law.shortest * (subject == "W"))
        # Far to the right both sides of the characteristic equation are minute, and floats lose them.
        inverse.stretch = math.e / 2.5
        inverse.rightmost = float(queue.service_rate) * (3 if len(rough) > 3 else 1e9)
        return Mixed([(self._p_prompt, service if subject == "W" else NO_TIME), (self.p_wait, inverse)])

    def nearest_atom(self, subject: str, t: Fraction) -> Fraction:
        return Known(self.queue.service, 1 / self.queue.service_rate).nearest(t) * (subject == "W")

    def _sharpest(self, compute: Callable[[bool], Value]) -> Value:
        """Where floats leave no digit, as in a far tail, the approximation has something to say."""
        if isinstance(value := super()._sharpest(compute), Estimate) and not is_good(value, 1):
            raise BeyondMethod("the inversion of its transform gives no sure digit here.")
        return value
