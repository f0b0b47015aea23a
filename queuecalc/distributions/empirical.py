"""The law of measured data: every value has the chance with which it was seen."""

import math
from bisect import bisect_left
from decimal import Decimal
from itertools import accumulate
from operator import mul

from queuecalc.arithmetic.floats import Floats, np
from queuecalc.arithmetic.precision import mp, per_precision, precision, tick
from queuecalc.arithmetic.real import Converter, Mp, to_decimal, to_mp
from queuecalc.distributions.discrete import Discrete
from queuecalc.distributions.law import Law
from queuecalc.distributions.points import Points
from queuecalc.lazy import cached_property

# Data with more distinct values than this is reduced wherever a sum over all of them is needed.
MOST_DISTINCT = 50_000


class Empirical(Discrete):
    """A discrete law with many times, whose transform is summed group by group."""

    name = "empirical"

    @cached_property
    def _groups(self) -> "list[_Group]":
        """Runs of values whose distances from the shortest differ by at most a sixteenth."""
        groups, first, least = [], 0, self.ticks[0]
        while first < len(self.ticks):
            start = self.ticks[first]
            end = bisect_left(self.ticks, start + (start - least) // 16 + 1, first)
            groups.append(_Group(self.ticks[first:end], self.weights[first:end]))
            first = end
        return groups

    def transform(self, s: Mp) -> Mp:
        # Within a group, each term of the Taylor series about its centre gains this factor on the total.
        gain = 32 * float(s.real / abs(s)) if s else 32
        if len(self.ticks) < 500 or gain < 2:
            return super().transform(s)
        ctx, rate, total = mp(), s / to_mp(self.mean_ticks), 0
        order = math.ceil((precision() + 8) / math.log10(gain) / 8) * 8
        powers = list(accumulate(range(1, order + 1), lambda term, k: term * -rate / k, initial=ctx.one))
        for group in self._groups:
            if rate.real * (group.centre - self.ticks[0]) > 3 * precision() + 50:
                break
            total += ctx.exp(-rate * group.centre) * ctx.fdot(group.moments(order), powers)
        return total / self.weight


class _Group:
    def __init__(self, ticks: list[int], weights: list[int]) -> None:
        self.centre = (ticks[0] + ticks[-1]) // 2
        self._offsets, self._powers = [t - self.centre for t in ticks], weights
        self._moments = [sum(weights)]

    @per_precision
    def moments(self, order: int) -> list[Mp]:
        """Σ weight·offset^k, for k up to `order`."""
        while len(self._moments) <= order and any(self._offsets):
            tick()
            self._powers = list(map(mul, self._powers, self._offsets))
            self._moments.append(sum(self._powers))
        return list(map(to_mp, self._moments[: order + 1]))


class ReducedEmpirical(Discrete):
    """Very many values. Moments and the distribution function use them all; transforms use a reduction.

    Each narrow bin is replaced by the two points that keep its first three moments (Gauss's rule).
    A result is trusted only as far as it agrees with that of bins four times as wide.
    """

    name = "empirical"
    bins_per_e_fold = 256

    @cached_property
    def reduced(self) -> Empirical:
        times, chances, _ = self.floats
        with np.errstate(divide="ignore"):
            keys = np.floor(np.log(times - times[0]) * self.bins_per_e_fold)
        _, bins = np.unique(keys, return_inverse=True)
        mass = np.bincount(bins, chances)
        mean = np.bincount(bins, chances * times) / mass
        second, third = (np.bincount(bins, chances * (times - mean[bins]) ** k) / mass for k in (2, 3))
        lean = third / np.maximum(2 * second, 1e-300)
        reach = np.maximum(np.sqrt(lean**2 + second), 1e-150)
        points = np.concatenate([mean + lean - reach, mean + lean + reach]).clip(times[0])
        shares = np.concatenate([mass * (1 + lean / reach), mass * (1 - lean / reach)])
        merged: dict[int, int] = {}
        for point, share in zip((points * 2.0**100).tolist(), (shares * 2.0**80).tolist(), strict=True):
            merged[int(point)] = merged.get(int(point), 1) + max(0, int(share))
        ticks = sorted(merged)
        return Empirical(ticks, [merged[t] for t in ticks])

    @cached_property
    def _coarser(self) -> "ReducedEmpirical":
        twin = object.__new__(ReducedEmpirical)
        twin.__dict__ = {**self.__dict__, "floats": self.floats, "bins_per_e_fold": 64}
        twin.__dict__.pop("reduced", None)
        return twin

    def coarser(self) -> Law:
        return self._coarser

    def transform(self, s: Mp) -> Mp:
        return self.reduced.transform(s)

    def points(self, low: Decimal, high: Decimal, power: int, number: Converter = to_decimal) -> Points:
        return self.reduced.points(low, high, power, number)

    def breakpoints(self) -> list[float]:
        return self.reduced.breakpoints()

    def float_survival(self, x: Floats) -> Floats:
        return self.reduced.float_survival(x)


def empirical(ticks: list[int], weights: list[int]) -> Discrete:
    """The law of values given as distinct rising whole numbers, with how often each was seen."""
    return (ReducedEmpirical if len(ticks) > MOST_DISTINCT else Empirical)(ticks, weights)
