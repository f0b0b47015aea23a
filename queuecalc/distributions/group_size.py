"""How many customers arrive together: X, a law on 1, 2, 3, …"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from decimal import Decimal
from fractions import Fraction
from itertools import accumulate, count, islice
from math import comb
from typing import Any

from queuecalc.arithmetic.floats import Integers, Random
from queuecalc.arithmetic.precision import dec
from queuecalc.arithmetic.quantities import Quantity, parse_number
from queuecalc.arithmetic.real import ZERO, dot, power
from queuecalc.arithmetic.text import brief
from queuecalc.distributions.spec import read_weighted
from queuecalc.errors import InvalidInput, PastLimit, quoted
from queuecalc.lazy import cached_property

MAX_SIZE, MAX_SIZES = 10**6, 1000


class GroupSize(ABC):
    # The largest size, or None.
    largest: int | None = None

    @cached_property
    def mean(self) -> Fraction:
        return self.binomial_moment(1)

    @abstractmethod
    def binomial_moment(self, k: int) -> Fraction:
        """E[C(X, k)], for k ≥ 1."""

    @abstractmethod
    def overshoot(self, weights: list[Decimal], level: int, k: int) -> Decimal:
        """Σ weights[n]·E[C((n + X − level)⁺, k)] over n ≤ level, for k ≥ 1."""

    @abstractmethod
    def ahead(self, z: Any, number: Callable[[Fraction], Any]) -> Any:
        """E[z^J], where J are ahead of a customer in its group. `number` suits a fraction to z."""

    @abstractmethod
    def excess(self, n: int) -> Fraction | Decimal:
        """E[(X − n)⁺], which is E[X]·P(J ≥ n)."""

    @abstractmethod
    def added_to(self, weights: list[Decimal]) -> list[Decimal]:
        """The weights of n + X from those of n, as far as those go."""

    @abstractmethod
    def crossings(self, weights: list[Decimal]) -> Iterator[Decimal]:
        """Σ weights[k]·P(X > n − k) over k ≤ n, for n = 0, 1, … The list may grow meanwhile."""

    @abstractmethod
    def sample(self, random: Random, size: int) -> Integers:
        """Independent draws."""


def _moving_sums(weights: list[Decimal], length: int) -> Iterator[Decimal]:
    """Each is the end of one block and the start of the next, so that nothing is subtracted."""
    ends = [ZERO] * length
    for first in count(0, length):
        start = ZERO
        for n, end in enumerate(reversed(ends), first):
            start += weights[n]
            yield start + end
        ends = list(accumulate(weights[first + length - 1 : first : -1], initial=ZERO))


def _geometric(z: Any, n: int) -> tuple[Any, Any]:
    """1 + z + … + z^(n−1), and zⁿ, by doubling, which loses nothing near z = 1."""
    if n == 1:
        return 1, z
    series, top = _geometric(z, n // 2)
    series, top = series * (top + 1), top * top
    return (top + series, top * z) if n % 2 else (series, top)


class ListedSizes(GroupSize):
    """Finitely many sizes, each with its chance."""

    def __init__(self, chances: dict[int, Fraction]) -> None:
        self.chances, self.largest = chances, max(chances)

    def binomial_moment(self, k: int) -> Fraction:
        return sum((p * comb(x, k) for x, p in self.chances.items()), Fraction(0))

    def overshoot(self, weights: list[Decimal], level: int, k: int) -> Decimal:
        below, total = weights[max(0, level - max(self.chances)) : level + 1][::-1], ZERO
        for x, p in self.chances.items():
            total += dec(p) * dot(below, (Decimal(comb(over, k)) for over in range(x, 0, -1)))
        return total

    def ahead(self, z: Any, number: Callable[[Fraction], Any]) -> Any:
        total, reach, last, left = 0, 1, 0, 1 / self.mean
        for x in sorted(self.chances):
            series, step = _geometric(z, x - last)
            total, reach = total + reach * series * number(left), reach * step
            last, left = x, left - self.chances[x] / self.mean
        return total

    def excess(self, n: int) -> Fraction:
        return sum((p * max(x - n, 0) for x, p in self.chances.items()), Fraction(0))

    def added_to(self, weights: list[Decimal]) -> list[Decimal]:
        total = [ZERO] * len(weights)
        for x, p in zip(self.chances, map(dec, self.chances.values()), strict=True):
            total[x:] = [own + p * weight for own, weight in zip(total[x:], weights, strict=False)]
        return total

    def crossings(self, weights: list[Decimal]) -> Iterator[Decimal]:
        chances, sums = (
            list(map(dec, self.chances.values())),
            [_moving_sums(weights, x) for x in self.chances],
        )
        return sums[0] if len(sums) == 1 else (dot(chances, row) for row in zip(*sums, strict=True))

    def sample(self, random: Random, size: int) -> Integers:
        return random.choice(list(self.chances), size, p=list(map(float, self.chances.values())))


class GeometricSizes(GroupSize):
    """P(X > n) = ratioⁿ."""

    def __init__(self, mean: Fraction) -> None:
        self.ratio = 1 - 1 / mean

    def binomial_moment(self, k: int) -> Fraction:
        return self.ratio ** (k - 1) / (1 - self.ratio) ** k

    def overshoot(self, weights: list[Decimal], level: int, k: int) -> Decimal:
        return next(islice(self.crossings(weights), level, None)) * dec(self.binomial_moment(k))

    def ahead(self, z: Any, number: Callable[[Fraction], Any]) -> Any:
        return 1 / (z + (1 - z) * number(self.mean))

    def excess(self, n: int) -> Fraction | Decimal:
        return self.mean * self.ratio**n if n < 100 else dec(self.mean) * power(dec(self.ratio), n)

    def added_to(self, weights: list[Decimal]) -> list[Decimal]:
        last, crossings = dec(1 - self.ratio), self.crossings(weights)
        return [ZERO, *(last * next(crossings) for _ in weights[1:])]

    def crossings(self, weights: list[Decimal]) -> Iterator[Decimal]:
        ratio = dec(self.ratio)
        return accumulate(weights, lambda earlier, weight: earlier * ratio + weight)

    def sample(self, random: Random, size: int) -> Integers:
        return random.geometric(float(1 - self.ratio), size)


def _checked(size: Fraction, what: str) -> Fraction:
    if size < 1:
        raise InvalidInput(f"{what} must be at least 1, not {brief(size, 15)}.")
    if size > MAX_SIZE:
        raise PastLimit(f"{what} is above the limit of {MAX_SIZE:,}.")
    return size


def _whole(size: Fraction) -> int:
    if _checked(size, "a size").denominator > 1:
        low = size // 1
        raise InvalidInput(
            f"a size is a whole number, not {brief(size, 15)}. For that mean, write "
            f"geometric:{brief(size, 15)}, "
            f"or mix two sizes: {low + 1 - size}@{low},{size - low}@{low + 1}."
        )
    return int(size)


def read(text: str) -> GroupSize | None:
    """`4`, `geometric:4` or `0.5@1,0.5@5`. A group of 1 is no group."""
    name, colon, mean = (part.strip() for part in text.partition(":"))
    law: GroupSize
    if name.lower() == "geometric" and mean:
        law = GeometricSizes(_checked(parse_number(mean), "the mean"))
    elif colon or name[:1].isalpha():
        raise InvalidInput(
            f"{quoted(text)} is not a group size. Give a whole number, a geometric law with its mean "
            "(geometric:4), or shares of sizes (0.5@1,0.5@5)."
        )
    else:
        shares = text if "@" in text or "," in text else f"1@{text}"
        chances, _ = read_weighted(shares, lambda item: Quantity(parse_number(item)), MAX_SIZES)
        law = ListedSizes({_whole(size): p for size, p in chances.items()})
    return law if law.mean > 1 else None
