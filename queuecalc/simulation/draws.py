"""Random times in whole ticks, so that instants which should tie do, and the clock never loses digits."""

import math
from bisect import bisect
from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from functools import partial
from itertools import accumulate, cycle, repeat
from typing import Any

from queuecalc.arithmetic.floats import Floats, Random, np
from queuecalc.distributions.discrete import Discrete
from queuecalc.distributions.law import Law
from queuecalc.distributions.mmpp import Modulated
from queuecalc.model.network import Routes

_BLOCK, _BITS = 512, 60
# Every number up to 16 divides it, so that equal shares of a server come out whole as well.
_FINE = 720720 << 24


def _step(law: Law) -> Fraction | None:
    """What the atoms of a law are multiples of. Where the law does not list them, draws that repeat do."""
    if isinstance(law, Discrete):
        return 1 / law.mean_ticks
    if not law.has_atoms:
        return None
    values, counts = np.unique(law.sample(np.random.default_rng(0), 10_000), return_counts=True)
    return Fraction(1, math.lcm(*(Fraction(x).limit_denominator().denominator for x in values[counts > 1])))


class Draws:
    """Each stream has a generator of its own, so that runs of like models meet the same customers."""

    def __init__(self, times: Iterable[tuple[Law, Fraction]], seed: int) -> None:
        """`times` are all the laws that will be drawn from, each with its mean."""
        times = set(times)
        self.random, self.count = np.random.default_rng(seed), 0
        self.steps = {law: _step(law) for law, _ in times}
        self.shortest = min(mean for _, mean in times)
        atoms = (step * mean / self.shortest for law, mean in times if (step := self.steps[law]))
        # Ciw adds ticks to floats, which they must not overflow. On so fine a lattice nothing ties.
        parts = math.lcm(*(atom.denominator for atom in atoms))
        self.tick = self.shortest / (_FINE * (parts if parts < 10**100 else 1))

    def stream(self, sample: Callable[[Random, int], Any]) -> Iterator[Any]:
        """The draws one by one."""
        (random,) = self.random.spawn(1)

        def blocks() -> Iterator[Any]:
            while True:
                self.count += _BLOCK
                yield from sample(random, _BLOCK).tolist()

        return blocks()

    def times(self, law: Law, mean: Fraction) -> Iterator[int]:
        """Successive times with this law and mean."""
        if not mean:
            return repeat(0)
        step = self.steps.get(law)
        ticks = round((step or 1) * mean / self.tick)
        if isinstance(law, Modulated):
            return (int(gap * 2.0**_BITS) * ticks >> _BITS for gap in self._modulated(law))
        if step is None:
            return (int(x * 2.0**_BITS) * ticks >> _BITS for x in self.stream(law.sample))

        def in_steps(random: Random, size: int) -> Floats:
            steps = law.sample(random, size) / float(step)
            return np.where(np.isclose(steps, steps.round(), rtol=1e-14, atol=0), steps.round(), steps)

        return (int(x * 2.0**_BITS) * ticks >> _BITS for x in self.stream(in_steps))

    def _modulated(self, law: Modulated) -> Iterator[float]:
        """A gap ends when the rate, summed over it, has used up an exponential amount."""
        unit = self.stream(np.random.Generator.standard_exponential)
        gap, needed = 0.0, next(unit)
        for rate, length in cycle(zip(map(float, law.rates), map(float, law.lengths), strict=True)):
            left = length * next(unit)
            while needed < rate * left:
                yield gap + needed / rate
                gap, left, needed = 0.0, left - needed / rate, next(unit)
            gap, needed = gap + left, needed - rate * left

    def paths(self, visits: tuple[Fraction, ...], routes: Routes | None) -> Callable[[], Iterator[int]]:
        """What makes the stations of one pass: by the routes, or else each in turn for its visits."""
        chance = partial(next, self.stream(np.random.Generator.random))
        counts = [(i, int(v), float(v % 1)) for i, v in enumerate(visits) if v]
        tables = [
            (list(shares), [float(total) for total in accumulate(shares.values())])
            for shares in ((*routes.onward, dict(enumerate(routes.entry))) if routes else ())
        ]

        def in_turn() -> Iterator[int]:
            for station, whole, rest in counts:
                yield from repeat(station, whole + (rest > 0 and chance() < rest))

        def routed() -> Iterator[int]:
            stations, totals = tables[-1]
            while (place := bisect(totals, chance())) < len(stations):
                yield stations[place]
                stations, totals = tables[stations[place]]

        return routed if routes else in_turn
