"""What can be decided about a `bd` queue before any sum: its states, and whether it has a steady state."""

from collections.abc import Iterable, Iterator
from decimal import Decimal
from fractions import Fraction
from itertools import chain, pairwise, takewhile
from typing import NamedTuple

from queuecalc.arithmetic.precision import tick, working
from queuecalc.arithmetic.text import brief
from queuecalc.errors import NumericalFailure, Unstable
from queuecalc.expressions.symbolic import Polynomial
from queuecalc.expressions.tree import Undefined
from queuecalc.lazy import load
from queuecalc.model.birth_death import Rate
from queuecalc.numerics import polynomial
from queuecalc.numerics.roots import first_true

# Rates that are not rational are tried at every n up to here, then at probes out to 1e30.
_DENSE = 256
# With a capacity every n is tried. Past the second size, bounds may stand in for all beyond the first.
_ALWAYS_TRIED, _MANY = 2000, 100_000


class StateSpace(NamedTuple):
    """The states that recur, from `floor` to `top`, and how the weights behave far out.

    From `settled` on they never rise again, unless `is_flat`: then both rates are constant from there.
    `power` is p where they fall only as n^−p, and `growth` is then the degree of the birth rate.
    """

    floor: int
    top: int | None
    settled: int
    is_flat: bool = False
    power: Fraction | None = None
    growth: int = 0


def state_space(birth: Rate, death: Rate, capacity: int | None) -> StateSpace:
    """Check the rates, find where the chain ends, and decide whether its weights can be summed."""
    with working(30):
        if birth.pieces and death.pieces:
            return _rational_space(birth, death, capacity)
        return _probed_space(birth, death, capacity)


def _scan(birth: Rate, death: Rate, states: Iterable[int], capacity: int | None) -> tuple[int, int | None]:
    """The floor and the top, judging by the rising `states` and the capacity."""
    floor, stuck = 0, False
    if capacity is not None:
        states = chain(takewhile(lambda n: n < capacity, states), [capacity])
    for n in states:
        tick()
        if stuck := bool(n) and not death(n):
            floor = n
        if n == capacity or not birth(n):
            return floor, n
    if stuck:
        raise Unstable(
            "no steady state: the death rate ends at 0 while births go on. Give a capacity with -K."
        )
    return floor, None


def _unstable(why: str) -> Unstable:
    return Unstable(f"no steady state: {why}. Raise the death rate, lower the birth rate or give -K.")


def _ratio(birth: Rate, death: Rate, n: int, born: bool = False) -> tuple[Polynomial, Polynomial]:
    """birth(n)/death(n + 1) as a ratio of polynomials, around n; with birth(n + 1) if `born`."""
    up = [polynomial.shifted(p) if born else p for p in birth.piece(n)[:2]]
    down = [polynomial.shifted(p) for p in death.piece(n + 1)[:2]]
    return polynomial.multiply(up[0], down[1]), polynomial.multiply(up[1], down[0])


def ratio_stays_above(birth: Rate, death: Rate, level: Decimal, states: range, born: bool) -> bool:
    """Whether that ratio stays above `level` in these states, which lie past `settled`.

    Rates that are not rational are judged by a thousand samples, as their steady state is by probes.
    """
    first, is_rational = states.start, birth.pieces and death.pieces
    samples = states[:1] if is_rational else states[:: len(states) // 1000 + 1]
    if not all(birth(n + born) > level * death(n + 1) for n in samples):
        return False
    if not is_rational:
        return True
    above, below = _ratio(birth, death, first, born)
    excess = polynomial.subtract(above, [Fraction(level) * c for c in below])
    return not any(n in states for p in (excess, below) for n in polynomial.sign_changes(p))


def _rational_space(birth: Rate, death: Rate, capacity: int | None) -> StateSpace:
    marks = sorted({max(0, n + step) for n in birth.events() | death.events() for step in (-1, 0, 1)})
    floor, top = _scan(birth, death, marks, capacity)
    start = max(n for n, _ in birth.pieces + death.pieces if top is None or n < max(top - 1, 1))
    start = max(start, floor)
    up, down = birth.piece(start), death.piece(start + 1)
    above, below = _ratio(birth, death, start)
    is_flat = all(len(p) == 1 for p in (*up[:2], *down[:2]))
    if top is not None:
        reaches = all(end is None or end > top for end in (up.end, down.end))
        if is_flat and reaches and top > start:
            return StateSpace(floor, top, start, True)
        turns = [n for n in polynomial.sign_changes(polynomial.subtract(above, below)) if n < top]
        falls = reaches and top > start and birth(top - 1) < death(top)
        return StateSpace(floor, top, max([start, *turns]) if falls else top)
    limit = above[-1] / below[-1] if len(above) == len(below) else Fraction(2 * (len(above) > len(below)))
    if limit > 1 or (limit == 1 and len(above) == 1):
        shown = f"tends to {brief(limit)}" if len(above) == len(below) else "grows without bound"
        raise _unstable(f"birth(n)/death(n+1) {shown}, and must end below 1")
    settled = max([start, *polynomial.sign_changes(polynomial.subtract(above, below))])
    if limit < 1:
        return StateSpace(floor, None, settled, is_flat)
    # Gauss's test: the ratio is 1 − p/n + O(1/n²).
    power, growth = below[-2] / below[-1] - above[-2] / above[-1], len(up.above) - len(up.below)
    if power <= 1:
        raise _unstable(f"the weights go as n^{brief(-power)}, and their sum is infinite")
    if growth - power > 1:
        raise _unstable("births come ever faster and the queue runs off to infinity in a finite time")
    roots = max(
        abs(c / p[-1]) ** (1 / (len(p) - 1 - k)) for p in (above, below) for k, c in enumerate(p[:-1])
    )
    return StateSpace(floor, None, settled + int(8 * roots) + 20, False, power, growth)


def _doubtful_states(birth: Rate, death: Rate, size: int) -> Iterator[int]:
    """Those below `size` at which a rate might not be positive."""
    yield from range(min(size, _ALWAYS_TRIED))
    if size > _MANY:
        stays_positive = load("solvers.birth_death.positive:stays_positive")
        if all(stays_positive(rate.node, _ALWAYS_TRIED, size) for rate in (birth, death)):
            return
    yield from range(_ALWAYS_TRIED, size)


def _probed_space(birth: Rate, death: Rate, capacity: int | None) -> StateSpace:
    floor, top = _scan(birth, death, _doubtful_states(birth, death, capacity or _DENSE), capacity)
    if top is not None:
        return StateSpace(floor, top, top)
    ratios: dict[int, Decimal] = {}
    n = _DENSE - 1
    while n < 10**30:
        previous, n = n, n + 1 + n // (5 if n < 10**7 else 1) + len(ratios) % 3
        try:
            up, down = birth.signed(n), death.signed(n + 1)
            if max(abs(up.adjusted()), abs(down.adjusted())) > 10**8:
                break
        except Undefined as error:
            if "overflows" in str(error):
                break
            up = down = Decimal(0)
        if up <= 0 or down <= 0:
            last = first_true(lambda k: not (birth.is_positive(k) and death.is_positive(k + 1)), previous, n)
            if birth(last) and not death(last + 1):
                break
            return StateSpace(floor, last, last)
        ratios[n] = up / down
    far = list(ratios.values())[len(ratios) // 2 :]
    if len(far) > 4 and min(far) >= 1 and (far[-1] >= far[-2] or far[-1] > 1 + Decimal("1e-9") or n > 10**30):
        raise _unstable("birth(n)/death(n+1) stays at 1 or above as n grows")
    if len(far) <= 4 or max(far) > 1 - Decimal("1e-5") or far[-1] > max(far[:-1]) * Decimal("1.001"):
        raise NumericalFailure(
            "cannot tell whether the weights sum to a finite total, so whether a steady state exists: "
            "birth(n)/death(n+1) does not settle clearly below 1. Give a capacity with -K."
        )
    rising = [following for n, following in pairwise(ratios) if ratios[n] >= 1]
    return StateSpace(floor, None, max([_DENSE, *rising]))
