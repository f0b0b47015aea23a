"""Poisson arrivals whose rate moves round a cycle of phases (Fischer and Meier-Hellstern 1993, The
Markov-Modulated Poisson Process (MMPP) Cookbook).

As a law this is that of one gap, which starts in the phase that an arrival sees. Successive gaps are not
independent, so that law alone does not describe the stream.
"""

from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from math import factorial
from operator import mul

from queuecalc.arithmetic.floats import Floats, np
from queuecalc.arithmetic.precision import Estimate, Value
from queuecalc.arithmetic.quantities import Quantity, parse_rate, parse_time
from queuecalc.arithmetic.real import Mp, Real, to_mp
from queuecalc.distributions.gamma import EXPONENTIAL
from queuecalc.distributions.law import Law
from queuecalc.distributions.spec import Spec, positive, read_items
from queuecalc.errors import InvalidInput
from queuecalc.lazy import cached_property
from queuecalc.markov.uniformisation import Exponential

MOST_PHASES = 50


class Modulated(Law):
    """Phase i has arrivals at `rates[i]` for an exponential time of mean `lengths[i]`, and then i + 1."""

    name = "Markov-modulated Poisson"
    is_renewal = False

    def __init__(self, rates: tuple[Fraction, ...], lengths: tuple[Fraction, ...]) -> None:
        self.rates, self.lengths = rates, lengths
        cycle = sum(lengths)
        # The share of time in each phase, and the share of arrivals.
        self.shares = [length / cycle for length in lengths]
        self.seen = list(map(mul, self.shares, rates))

    def _until_arrival(self, rewards: Sequence[Real], s: Real = 0) -> list[Real]:
        """From each phase, the reward earned before the next arrival, discounted at the rate s."""
        earned, onward, values = 0, 1, []
        for rate, length, reward in reversed(list(zip(self.rates, self.lengths, rewards, strict=True))):
            leaving = 1 + (s + rate) * length
            earned, onward = (reward * length + earned) / leaving, onward / leaving
            values.append((earned, onward))
        return [own + reached * earned / (1 - onward) for own, reached in reversed(values)]

    def moment(self, k: int) -> Value:
        column = [Fraction(1)] * len(self.rates)
        for _ in range(k):
            column = self._until_arrival(column)
        return factorial(k) * sum(map(mul, self.seen, column), Fraction(0))

    def transform(self, s: Mp) -> Mp:
        return sum(map(mul, map(to_mp, self.seen), self._until_arrival(self.rates, s)))

    def fits_floats(self, load: Fraction) -> bool:
        """Whether, at this load, every rate and length is within a factor of 1e30 of a service's."""
        sizes = [*(rate * load for rate in self.rates if rate), *(length / load for length in self.lengths)]
        return Fraction(1, 10**30) <= min(sizes) and max(sizes) <= 10**30

    def switches(self) -> Floats:
        """The rates from each phase to each other."""
        return np.roll(np.diag([float(1 / length) for length in self.lengths]), 1, axis=1)

    @cached_property
    def _gap(self) -> Exponential:
        rates, moves = np.array(self.rates, float), self.switches()
        generator = moves - np.diag(rates + moves.sum(axis=1))
        return Exponential(np.array(self.seen, float), generator, [np.ones(len(rates)), rates])

    def _at(self, t: Fraction, column: int) -> Estimate:
        value = self._gap.at(float(t), column)
        return Estimate(value, value * Decimal(1e-15 * (10 + 4 * self._gap.rate * float(t))))

    def survival(self, t: Fraction) -> Value:
        return self._at(t, 0) if t else 1

    def density(self, t: Fraction) -> Value:
        return self._at(t, 1)

    def formula(self, mean: Fraction) -> str:
        return "none for the stream. These figures are those of one gap, and successive gaps are dependent"


def read(argument: str) -> Spec:
    pairs = [item.partition("@") for item in argument.split(",")]
    if not all(at for _, at, _ in pairs):
        raise InvalidInput("each phase needs the form RATE@LENGTH, as in mmpp:50@10,200@1.")
    rates, rates_have_unit = read_items(",".join(rate for rate, _, _ in pairs), parse_rate, MOST_PHASES)
    lengths, has_unit = read_items(",".join(length for _, _, length in pairs), parse_time, MOST_PHASES)
    for rate, length in zip(rates, lengths, strict=True):
        positive(rate, "a rate", or_zero=True)
        positive(length, "the length of a phase")
    if not any(rates):
        raise InvalidInput("every rate is 0. For a queue with no arrivals, give -l 0 without -a.")
    if rates_have_unit != has_unit:
        raise InvalidInput("give a unit to both the rates and the lengths, as in 50/s@10min, or to neither.")
    mean = sum(lengths) / sum(map(mul, rates, lengths), Fraction(0))
    if len(set(rates)) == 1:
        return Spec(EXPONENTIAL, Quantity(mean, has_unit))
    law = Modulated(tuple(rate * mean for rate in rates), tuple(length / mean for length in lengths))
    return Spec(law, Quantity(mean, has_unit))
