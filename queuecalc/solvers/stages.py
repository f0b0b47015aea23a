"""The times of a customer who finds a given number at m exponential servers, and mixtures of them.

One who joins behind j others would be served after stages of rates mμ, mμ + θ, … mμ + jθ, where θ is the rate
of giving up. The number of such stages done by time t is negative binomial, or Poisson when θ = 0 (Riordan
1962). Allowing for one's own patience, or for the service after the wait, only shifts the rates.
"""

from abc import abstractmethod
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from functools import partial
from itertools import accumulate
from typing import cast

from queuecalc.arithmetic.precision import Value, dec, extra
from queuecalc.arithmetic.real import ONE, ZERO, exp, largeness, one_minus_exp, special
from queuecalc.arithmetic.values import add, over, times, variance
from queuecalc.lazy import cached_property
from queuecalc.model.base import Model
from queuecalc.model.features import FRACTIONAL, Assumption
from queuecalc.model.queue import Queue
from queuecalc.numerics.hypergeometric import HypergeometricTerms
from queuecalc.solvers.identities import AnySolver, derived, holds, nobody_gives_up, quantity, require
from queuecalc.solvers.protocols import M, SojournLaw, Solver, WaitLaw, lacks

# A value for each number found in a range. None is negative.
Column = Callable[[range], list[Decimal]]


def stages_done(rate: Decimal, theta: Decimal, t: Decimal) -> HypergeometricTerms:
    """The law of the stages done by time t, if the first has this rate and each next one θ more."""
    span = one_minus_exp(theta * t) / theta if theta else t
    return HypergeometricTerms((rate * span, theta * span), (ONE, ONE), None, -rate * t, is_law=True)


def impatient_moments(rate: Decimal, theta: Decimal, ahead: range) -> list[tuple[Decimal, Decimal]]:
    """E[Wq²] and E[Wq; served], for each number waiting ahead."""
    # Over the stages so far, of rates r_i = rate + iθ: plain = Σ1/r_i and ranked = Σi/r_i.
    plain, ranked, moments = ahead.start / rate, ahead.start * (ahead.start + 1) / (2 * rate), []
    if ahead.start and theta:
        with extra(2 * largeness(rate / theta) + 5):
            plain = (
                special("digamma", rate / theta + ahead.start + 1) - special("digamma", rate / theta + 1)
            ) / theta
            ranked = (ahead.start - rate * plain) / theta
    for j in ahead:
        stage = 1 / (rate + (j + 1) * theta)
        plain, ranked = plain + stage, ranked + (j + 1) * stage
        moments.append((2 * stage * ranked, stage * rate * plain))
    return moments


def _listed(terms: HypergeometricTerms, places: range) -> list[Decimal]:
    return list(
        accumulate(places[:-1], lambda term, k: term * terms.ratio(k), initial=terms.term(places.start))
    )


class StagedWait(Solver[M], WaitLaw):
    """The wait of those who join, from the law of what they find."""

    @abstractmethod
    def among_joining(self, column: Column) -> Value:
        """The mean of a column over the numbers that they find; exactly 0 if it is 0 wherever that can be."""

    @cached_property
    def _pace(self) -> Decimal:
        """The rate of services when every server is busy."""
        return dec((self.queue.servers or 1) / self._service_time)

    @property
    def _service_time(self) -> Fraction:
        require(self, Assumption.FIXED_RATES)
        return 1 / cast(Queue, self.queue).service_rate

    @cached_property
    def _theta(self) -> Decimal:
        patience = getattr(self.queue, "patience", None)
        return dec(1 / patience) if patience else ZERO

    def _mixture(self, prompt: Decimal, delayed: Column) -> Value:
        """`prompt` holds for one who finds a free server, and `delayed` by the number waiting ahead."""

        def column(found: range) -> list[Decimal]:
            m = found.stop if self.queue.servers is None else min(self.queue.servers, found.stop)
            ahead = range(max(found.start - m, 0), found.stop - m)
            return [prompt] * (len(found) - len(ahead)) + (delayed(ahead) if ahead else [])

        return self.among_joining(column)

    def _by_place(self, prompt: Decimal, formula: Callable[[int, Decimal], Decimal]) -> Value:
        """A mixture of `formula`, of one's place in the queue and the rate at which that place changes."""
        return self._mixture(
            prompt, lambda ahead: [formula(j + 1, self._pace + (j + 1) * self._theta) for j in ahead]
        )

    def _unserved(self, t: Decimal, ahead: range) -> list[Decimal]:
        """The chance of still waiting at time t."""
        if not t:
            return [ONE] * len(ahead)
        done, staying = stages_done(self._pace, self._theta, t), exp(-self._theta * t)
        return [staying * p for p in accumulate(_listed(done, ahead), initial=done.mass(0, ahead.start - 1))][
            1:
        ]

    def _started(self, t: Decimal, leaving: Decimal, ahead: range) -> list[Decimal]:
        """E[e^(leaving·wait); service starts by t]."""
        if not t:
            return [ZERO] * len(ahead)
        rate, theta, places = (
            self._pace - leaving + self._theta,
            self._theta,
            range(ahead.start + 1, ahead.stop + 1),
        )
        if not rate:
            return _listed(HypergeometricTerms((self._pace * t, ZERO), (ONE, ONE)), places)
        done, shares = stages_done(rate, theta, t), HypergeometricTerms((self._pace, theta), (rate, theta))
        beyond = list(accumulate(reversed(_listed(done, places)), initial=done.mass(places.stop)))[:0:-1]
        if not (leaving or theta):
            return beyond
        return [share * p for share, p in zip(_listed(shares, places), beyond, strict=True)]

    def _moment(self, which: int) -> Value:
        return self._mixture(
            ZERO, lambda ahead: [x[which] for x in impatient_moments(self._pace, self._theta, ahead)]
        )

    def wait_tail(self, t: Fraction) -> Value:
        return self._mixture(ZERO, partial(self._unserved, dec(t)))

    def wait_cdf(self, t: Fraction) -> Value:
        return super().wait_cdf(t) if t and self._theta else self._served_by(t)

    def _served_by(self, t: Fraction) -> Value:
        return self._mixture(ONE, partial(self._started, dec(t), ZERO))

    def wait_density(self, t: Fraction) -> Value:
        def starting(ahead: range) -> list[Decimal]:
            if not t:
                return [self._pace * (not j) for j in ahead]
            return [
                self._pace * p
                for p in _listed(stages_done(self._pace + self._theta, self._theta, dec(t)), ahead)
            ]

        return add(self._mixture(ZERO, starting), self._giving_up(t))

    def _giving_up(self, t: Fraction) -> Value:
        return times(self._theta, self.wait_tail(t)) if self._theta else 0

    @property
    def Wq_variance(self) -> Value:
        return variance(self._moment(0), quantity(self, "Wq"))


class StagedTimes(StagedWait[M], SojournLaw):
    """The same with the means, and the stay."""

    @property
    def Wq(self) -> Value:
        return self._by_place(ZERO, lambda place, rate: place / rate)

    @property
    def _p_served(self) -> Value:
        return self._by_place(ONE, lambda _, rate: self._pace / rate) if self._theta else 1

    @property
    def W(self) -> Value:
        return add(self.Wq, times(self._p_served, self._service_time))

    @property
    def W_variance(self) -> Value:
        mean = self._service_time
        if not self._theta:
            return add(self.Wq_variance, mean**2)
        served = add(times(2 * mean, self._moment(1)), times(2 * mean**2, self._p_served))
        return variance(add(self._moment(0), served), self.W)

    @property
    def p_abandon(self) -> Value:
        if not self._theta:
            return nobody_gives_up(self)
        return times(quantity(self, "p_join"), times(self._theta, self.Wq))

    @property
    def Wq_served(self) -> Value:
        return over(self._moment(1), self._p_served) if self._theta else derived(self, "Wq_served")

    def service_level(self, t: Fraction) -> Value:
        return times(quantity(self, "p_join"), self._served_by(t))

    def _in_service(self, t: Fraction) -> Value:
        mu = dec(1 / self._service_time)
        return times(exp(-mu * dec(t)), self._mixture(ONE, partial(self._started, dec(t), mu)))

    def sojourn_tail(self, t: Fraction) -> Value:
        return add(self.wait_tail(t), self._in_service(t)) if t else 1

    def sojourn_density(self, t: Fraction) -> Value:
        return add(self._giving_up(t), over(self._in_service(t), self._service_time))


def for_one_who_finds(solver: AnySolver, found: int) -> AnySolver:
    """What gives the times of a customer who finds so many present."""
    queue = solver.queue
    if not holds(solver, Assumption.PLAIN_SERVICE | Assumption.SINGLE_ARRIVALS | Assumption.IN_ORDER):
        lacks("in this queue it depends on more than the number found, or on those who come later.")
    if not holds(solver, Assumption.EXPONENTIAL_SERVICE):
        lacks("with service that is not exponential, it also depends on how long the services have run.")
    if solver.top is not None and found >= (top := queue.capacity or solver.top):
        lacks(f"one who joins finds at most {top - 1}.")
    if hasattr(solver, "for_one_who_finds"):
        return cast(AnySolver, solver.for_one_who_finds(found))
    if queue.servers == 0 or FRACTIONAL in queue.features:
        lacks("it needs a whole number of servers, from 1 up.")
    return OneCustomer(queue, found)


class OneCustomer(StagedTimes[Model]):
    """One who finds a given number present, and joins."""

    route = "stages of the wait"

    def __init__(self, queue: Model, found: int) -> None:
        super().__init__(queue, {})
        self.found = found

    def among_joining(self, column: Column) -> Value:
        return column(range(self.found, self.found + 1))[0] or 0

    @property
    def p_join(self) -> Value:
        return 1

    @property
    def p_wait(self) -> Value:
        return int(self.queue.servers is not None and self.found >= self.queue.servers)
