"""The time of an interrupted service, where the interruptions have finitely many lengths.

Inversion cannot see the two sides of a jump, so these laws are summed. A service x is interrupted n times,
for y in all, with the chance x/(x + y)·P(n arrivals in x + y)·P(S₁ + … + Sₙ = y) (Takács' ballot theorem).
"""

from decimal import Decimal
from fractions import Fraction
from math import factorial

from queuecalc.arithmetic.precision import Value, dec, per_precision, tick
from queuecalc.arithmetic.real import ONE, ZERO, exp
from queuecalc.arithmetic.values import minus
from queuecalc.distributions.discrete import Discrete
from queuecalc.solvers.disciplines.busy_period import Work
from queuecalc.solvers.inverted import CDF, DENSITY, Inverse, Known

_MOST_ATOMS, _MOST_TERMS = 40, 20_000


def _atoms(service: Known) -> dict[Fraction, Fraction]:
    law = service.law
    assert isinstance(law, Discrete)
    pairs = zip(law.ticks, law.weights, strict=True)
    return {service.mean * tick / law.mean_ticks: Fraction(weight, law.weight) for tick, weight in pairs}


class CycleAtoms:
    """The stay `W`; or `Wq`, given an interruption. Where the sum is too long, the `inverse` serves."""

    def __init__(self, work: Work, service: Known, subject: str, inverse: Inverse) -> None:
        self.service, self.subject, self.inverse = service, subject, inverse
        self.rates: dict[Fraction, Fraction] = {}
        for part, rate in work.rates.items():
            for length, chance in _atoms(part).items():
                self.rates[length] = self.rates.get(length, 0) + rate * chance
        self.rates.pop(Fraction(0), None)
        self.rate = sum(self.rates.values(), Fraction(0))

    def _sums(self, reach: Fraction) -> list[dict[Fraction, Decimal]] | None:
        """For each n, the chances of the sums of n interruptions, up to `reach`."""
        rows, terms = [{Fraction(0): ONE}], 0
        chances = [(length, dec(rate / self.rate)) for length, rate in self.rates.items()]
        while rows[-1]:
            tick()
            cost = len(rows) if self.subject == "Wq" else len(_atoms(self.service))
            if (terms := terms + len(rows[-1]) * (len(chances) + cost)) > _MOST_TERMS:
                return None
            rows.append({})
            for y, chance in rows[-2].items():
                for length, other in (pair for pair in chances if y + pair[0] <= reach):
                    rows[-1][y + length] = rows[-1].get(y + length, ZERO) + chance * other
        return rows

    @per_precision
    def _table(self, reach: Fraction) -> dict[Fraction, Decimal] | None:
        """The chance of each time up to `reach`."""
        if (rows := self._sums(reach)) is None:
            return None
        table, rate = dict[Fraction, Decimal](), dec(self.rate)
        if self.subject == "W":
            for x, own in _atoms(self.service).items():
                for n, y, chance in (
                    (n, y, p) for n, row in enumerate(rows) for y, p in row.items() if x or not n
                ):
                    mean = rate * dec(x + y)
                    met = dec(x / (x + y)) * mean**n / factorial(n) if n else ONE
                    table[x + y] = table.get(x + y, ZERO) + dec(own) * chance * met * exp(-mean)
            return table
        # The mean over x is a sum over the number j of arrivals during the service itself.
        counts = self.service.law.count_table(rate * dec(self.service.mean), len(rows))
        for n, y, chance in ((n, y, p) for n, row in enumerate(rows) for y, p in row.items() if n):
            term, met, mean = ONE, ZERO, rate * dec(y)
            for j in range(n, 0, -1):
                met, term = met + j * counts.exactly[j] * term, term * mean / (n - j + 1)
            table[y] = table.get(y, ZERO) + chance * met * exp(-mean) / n / counts.more_than[0]
        return table

    def _up_to(self, t: Fraction) -> dict[Fraction, Decimal] | None:
        """Nearby times share a table."""
        step = min(self.rates, default=Fraction(1))
        return self._table(step * (1 << int(t / step).bit_length())) or self._table(t)

    def at(self, side: str, t: Fraction, is_fine: bool) -> Value:
        if side == DENSITY:
            return 0
        if (table := self._up_to(t)) is None:
            return self.inverse.at(side, t, is_fine)
        below: Value = sum(chance for time, chance in table.items() if time <= t)
        return below if side == CDF else minus(1, below)

    def atom(self, t: Fraction) -> Value:
        return self.inverse.atom(t) if (table := self._up_to(t)) is None else table.get(t, 0)

    def nearest(self, t: Fraction) -> Fraction:
        return min(self._up_to(t * Fraction(101, 100)) or [Fraction(0)], key=lambda time: abs(time - t))


def cycle_atoms(work: Work, service: Known, subject: str, inverse: Inverse) -> CycleAtoms | None:
    """That law, if the time has nothing but atoms."""
    laws = [law for law, _ in (*work.rates, *[service] * (subject == "W"))]
    is_few = all(isinstance(law, Discrete) and len(law.ticks) <= _MOST_ATOMS for law in laws)
    return CycleAtoms(work, service, subject, inverse) if is_few and work.rates else None
