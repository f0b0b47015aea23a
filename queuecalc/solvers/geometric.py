"""Waiting and system times when the queue that a waiting customer finds is geometric: G/M/m and M/M/m."""

from abc import abstractmethod
from decimal import Decimal
from fractions import Fraction

from queuecalc.arithmetic.precision import Value, dec
from queuecalc.arithmetic.real import ONE, exp, log1p, one_minus_exp
from queuecalc.arithmetic.values import compare, midpoint, minus, over, times
from queuecalc.model.queue import Queue
from queuecalc.solvers.identities import p_arrival
from queuecalc.solvers.protocols import MeanWait, SojournLaw, Solver, WaitLaw


class GeometricWait(Solver[Queue], MeanWait, WaitLaw, SojournLaw):
    """P(Wq > t) = p_wait·e^(−mμ(1−σ)t), and W is that plus an exponential service (Kendall 1953)."""

    @property
    @abstractmethod
    def gap(self) -> Decimal:
        """1 − σ."""

    @property
    @abstractmethod
    def p_wait(self) -> Value: ...

    @property
    def decay(self) -> Decimal:
        """mμ(1 − σ)."""
        return dec(self.servers) * dec(self.queue.service_rate) * self.gap

    @property
    def _p_prompt(self) -> Decimal:
        return midpoint(p_arrival(self, 0, self.servers - 1))

    @property
    def Wq(self) -> Value:
        return midpoint(self.p_wait) / self.decay

    @property
    def Wq_variance(self) -> Value:
        return midpoint(self.p_wait) * (1 + self._p_prompt) / self.decay**2

    def wait_tail(self, t: Fraction) -> Value:
        return times(self.p_wait, exp(-self.decay * dec(t)))

    def wait_cdf(self, t: Fraction) -> Value:
        return self._p_prompt + midpoint(self.p_wait) * one_minus_exp(self.decay * dec(t))

    def wait_density(self, t: Fraction) -> Value:
        return times(self.decay, self.wait_tail(t))

    def wait_quantile(self, share: Fraction) -> Value:
        if compare(self._p_prompt, share) != -1 if share < 0.5 else compare(self.p_wait, 1 - share) != 1:
            return 0
        gap = minus(share, self._p_prompt) if share < 0.5 else minus(self.p_wait, 1 - share)
        return log1p(midpoint(over(gap, 1 - share))) / self.decay

    def _overlap(self, t: Fraction) -> tuple[Decimal, Decimal]:
        """e^(−μt), and ∫e^(−decay·x)·e^(−μ(t−x))dx in a form that holds when the two rates meet."""
        mu, time = dec(self.queue.service_rate), dec(t)
        apart = abs(self.decay - mu) * time
        return exp(-mu * time), exp(-min(mu, self.decay) * time) * time * (
            one_minus_exp(apart) / apart if apart else ONE
        )

    def sojourn_tail(self, t: Fraction) -> Value:
        serving, convolution = self._overlap(t)
        return serving + midpoint(self.p_wait) * dec(self.queue.service_rate) * convolution if t else 1

    def sojourn_density(self, t: Fraction) -> Value:
        serving, convolution = self._overlap(t)
        mixed = self._p_prompt * serving + midpoint(self.p_wait) * self.decay * convolution
        return dec(self.queue.service_rate) * mixed
