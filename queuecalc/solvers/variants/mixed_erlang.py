"""A wait of a random number of exponential stages, and then a service at one of m servers.

By time t a Poisson number of stages, of mean x, has passed. The service ends at each further one with the
chance 1/m (uniformisation; Jensen 1953). Every term is positive.
"""

from decimal import Decimal
from fractions import Fraction
from itertools import accumulate
from math import isqrt

from queuecalc.arithmetic.precision import epsilon, extra, precision, tick
from queuecalc.arithmetic.real import ONE, ZERO, exp, power, smallness
from queuecalc.lazy import cached_property
from queuecalc.numerics.hypergeometric import poisson


def most_stages(x: Decimal | Fraction) -> int:
    """A count that a Poisson law of mean x passes too rarely to matter, by Bernstein's inequality."""
    return int(x) + isqrt(5 * precision() * int(x + 1)) + 2 * precision()


class Stages:
    """With the chance `prompt` there is no stage, and with `ending[j]` there are j + 1.

    `last` is the chance of the last of these or more. From there on the chances fall by `ratio`; or it is 0,
    and the list must reach `most_stages`.
    """

    def __init__(self, prompt: Decimal, ending: list[Decimal], last: Decimal, ratio: Decimal, m: int) -> None:
        self.prompt, self.ending, self.ratio, self.staying = prompt, ending, ratio, 1 - ONE / m
        self._waiting = list(accumulate(ending[-2::-1], initial=last))[::-1]

    @cached_property
    def _serving(self) -> list[Decimal]:
        """The chance of being in service after each number of stages."""
        return list(accumulate(self.ending[:-1], lambda p, new: p * self.staying + new, initial=self.prompt))

    def _onward(self, x: Decimal, ratio: Decimal) -> Decimal:
        """Σ Poisson(j; x)·ratio^(j − n) over j ≥ n, the last place in the list."""
        n = len(self.ending) - 1
        if not (self.ratio and x):
            return ZERO
        if not ratio:
            return poisson(x).term(n)
        return poisson(x * ratio).mass(n) * exp(x * (ratio - 1)) / power(ratio, n)

    def _mixed(self, x: Decimal, chances: list[Decimal], most: Decimal, total: Decimal) -> Decimal:
        """`total` and the terms before the last place, none of whose chances is above `most`."""
        if not x:
            return chances[0]
        tick()
        top = min(len(chances) - 2, most_stages(x))
        term, small = poisson(x).term(top), epsilon() / most
        for j in range(top, -1, -1):
            total += term * chances[j]
            if (term := term * j / x) < small * total and j < x:
                break
        return total

    def waiting(self, x: Decimal) -> Decimal:
        chances = self._waiting
        return self._mixed(x, chances, chances[0], chances[-1] * self._onward(x, self.ratio))

    def starting(self, x: Decimal) -> Decimal:
        """The wait's density, by the stage."""
        return self._mixed(x, self.ending, self._waiting[0], self.ending[-1] * self._onward(x, self.ratio))

    def in_service(self, x: Decimal) -> Decimal:
        # Where the wait and the service end at one rate, they are set apart by less than the precision.
        apart = self.ratio - self.staying or -epsilon()
        with extra(smallness(apart) + 3):
            served = self._onward(x, self.staying)
            later = (self._onward(x, self.staying + apart) - served) / apart
        return self._mixed(x, self._serving, ONE, self._serving[-1] * served + self.ending[-1] * later)
