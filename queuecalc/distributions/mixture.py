"""A mixture of laws, such as the service time of a customer whose class is not known."""

from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from queuecalc.arithmetic.precision import Value, dec
from queuecalc.arithmetic.real import Mp, dot, to_mp
from queuecalc.arithmetic.values import times, total
from queuecalc.distributions.law import Law


class Part(NamedTuple):
    """With this chance, the time has this law and this mean."""

    chance: Fraction
    law: Law
    mean: Fraction


class Mixture(Law):
    name = "mixed"

    def __init__(self, parts: Sequence[Part]) -> None:
        self.parts = parts
        self.shortest = min(mean * law.shortest for _, law, mean in parts)
        ends = [mean * law.longest for _, law, mean in parts if law.longest]
        self.longest = max(ends) if len(ends) == len(parts) else None
        self.is_opaque = any(part.law.is_opaque for part in parts)
        self.is_heavy = any(part.law.is_heavy for part in parts)

    def moment(self, k: int) -> Value:
        return total(times(p * mean**k, law.moment(k)) for p, law, mean in self.parts)

    def transform(self, s: Mp) -> Mp:
        return sum(to_mp(p) * law.transform(s * to_mp(mean)) for p, law, mean in self.parts)

    def counts(self, rate: Decimal, n: int) -> list[Decimal]:
        chances = [dec(part.chance) for part in self.parts]
        rows = [law.counts(rate * dec(mean), n) for _, law, mean in self.parts]
        return [dot(chances, column) for column in zip(*rows, strict=True)]

    def survival(self, t: Fraction) -> Value:
        return total(times(p, law.survival(t / mean)) for p, law, mean in self.parts)

    def density(self, t: Fraction) -> Value:
        return total(times(p / mean, law.density(t / mean)) for p, law, mean in self.parts)

    def atom(self, t: Fraction) -> Value:
        return total(times(p, law.atom(t / mean)) for p, law, mean in self.parts)


def mixed(weighted: Sequence[tuple[Fraction, Law, Fraction]]) -> tuple[Law, Fraction]:
    """The law and the rate of a time drawn from some laws, each with its weight and its rate."""
    weights: dict[tuple[Law, Fraction], Fraction] = {}
    is_idle = not any(weight for weight, _, _ in weighted)
    for weight, law, rate in weighted:
        if weight or is_idle:
            weights[law, rate] = weights.get((law, rate), 0) + (weight or Fraction(1))
    if len(weights) == 1:
        return next(iter(weights))
    whole = sum(weights.values(), Fraction(0))
    pace = whole / sum(weight / rate for (_, rate), weight in weights.items())
    return Mixture([Part(weight / whole, law, pace / rate) for (law, rate), weight in weights.items()]), pace
