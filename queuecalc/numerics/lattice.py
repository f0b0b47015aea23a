"""Laws on evenly spaced points, and their sums."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from queuecalc.numerics.matrices import Floats
from queuecalc.numerics.precision import tick

# Chances below this are the noise of the Fourier transform.
_NOISE = 1e-15


class Lattice(NamedTuple):
    """The chances of first, first + step, …"""

    first: float
    step: float
    chances: Floats

    @classmethod
    def of(cls, survival: Callable[[Floats], Floats], low: float, high: float, step: float) -> "Lattice":
        """min(T, high) for a T of mean 1 that is hardly ever below `low`, with its mean kept exactly."""
        edges = low + step * np.arange(1, math.ceil((high - low) / step) + 2)
        chances = -np.diff(survival(edges), prepend=1.0, append=0.0).clip(None, 0)
        chances /= chances.sum()
        distances = np.geomspace(step / 100, 1e100, 2000)
        cut_off = float(survival(edges[-1] + step / 2 + distances) @ distances) * math.log(
            distances[1] / distances[0]
        )
        return cls(1 - cut_off - step * float(chances @ np.arange(len(chances))), step, chances)._trimmed(
            math.inf
        )

    @property
    def points(self) -> Floats:
        return self.first + self.step * np.arange(len(self.chances), dtype=np.float64)

    def _trimmed(self, cap: float) -> "Lattice":
        felt = np.flatnonzero(self.chances > _NOISE)
        first, chances = self.first + self.step * int(felt[0]), self.chances[felt[0] : felt[-1] + 1].clip(0)
        size = int(min(len(chances), max(0, (cap - first) / self.step) + 2))
        return Lattice(
            first, self.step, np.append(chances[: size - 1], chances[size - 1 :].sum()) / chances.sum()
        )

    def plus(self, other: "Lattice", cap: float = math.inf) -> "Lattice":
        """The sum of two laws with the same step, with all beyond `cap` put at it."""
        tick()
        size = len(self.chances) + len(other.chances) - 1
        padded = 1 << size.bit_length()
        chances = np.fft.irfft(np.fft.rfft(self.chances, padded) * np.fft.rfft(other.chances, padded))[:size]
        return Lattice(self.first + other.first, self.step, chances)._trimmed(cap)

    def repeated(self, n: int, cap: float = math.inf) -> "Lattice":
        """The sum of n copies."""
        if n == 1:
            return self
        half = self.repeated(n // 2, cap)
        return half.plus(half, cap).plus(self, cap) if n % 2 else half.plus(half, cap)

    def regridded(self, factor: float, step: float) -> "Lattice":
        """factor·T on the multiples of `step`, each chance shared between two so as to keep the mean."""
        places = self.points * (factor / step)
        below = np.floor(places)
        index, size = (below - below.min()).astype(np.int64), int(below.max() - below.min()) + 2
        upper = self.chances * (places - below)
        chances = np.bincount(index, self.chances - upper, size) + np.bincount(index + 1, upper, size)
        return Lattice(float(below.min()) * step, step, chances.astype(np.float64))
