"""How many customers arrive together."""

from abc import ABC, abstractmethod
from fractions import Fraction

from queuecalc.arithmetic.floats import Integers, Random


class GroupSize(ABC):
    """A law on 1, 2, 3, …"""

    mean: Fraction

    @abstractmethod
    def sample(self, random: Random, size: int) -> Integers:
        """Independent draws."""
