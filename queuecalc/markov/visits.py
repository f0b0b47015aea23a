"""The mean number of visits to each state of a chain that is left in the end, in exact fractions."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from heapq import heappop, heappush
from math import gcd, lcm

from queuecalc.errors import PastLimit

MOST_UPDATES = 3_000_000
_OUTSIDE = -1
Moves = Sequence[Mapping[int, Fraction]]


def reached(starts: Iterable[int], moves: Sequence[Iterable[int]]) -> set[int]:
    """These states, and all that follow from them."""
    found = set(pending := list(starts))
    while pending:
        new = set(moves[pending.pop()]) - found
        found |= new
        pending += new
    return found


def reverse(moves: Moves) -> list[dict[int, Fraction]]:
    """The moves into each state."""
    sources: list[dict[int, Fraction]] = [{} for _ in moves]
    for i, row in enumerate(moves):
        for j, share in row.items():
            sources[j][i] = share
    return sources


def _order(moves: Moves) -> Iterator[tuple[int, set[int]]]:
    """Each state in turn, with those that then depend on it, so as to add few terms (Markowitz 1957)."""
    after, before = ([row.keys() - {i} for i, row in enumerate(rows)] for rows in (moves, reverse(moves)))
    heap, left, work = [(0, k) for k in range(len(moves))], set(range(len(moves))), 0
    while left:
        known, k = heappop(heap)
        if k in left and (cost := len(before[k]) * len(after[k])) != known:
            heappush(heap, (cost, k))
        elif k in left:
            left.remove(k)
            # The numbers lengthen with the size of the chain.
            if (work := work + known * max(len(moves), 200) // 200) > MOST_UPDATES:
                raise PastLimit(
                    "the routes are too entangled to be solved exactly. Give --visits in their place."
                )
            for near, links, others in ((before[k], after, after[k]), (after[k], before, before[k])):
                for i in near:
                    links[i] = (links[i] | others) - {i, k}
                    heappush(heap, (0, i))
            yield k, after[k]


def visits(entry: Sequence[Fraction], moves: Moves) -> tuple[Fraction, ...]:
    """The solution of the traffic equations v_j = entry_j + Σ v_i·moves_ij (Jackson 1957).

    Gaussian elimination, with each equation held in whole numbers as scale·v_j = Σ weight_i·v_i.

    >>> visits([Fraction(1), Fraction(0)], [{1: Fraction(1, 2)}, {0: Fraction(1)}])
    (Fraction(2, 1), Fraction(1, 1))
    """
    scales, rows = [], []
    for j, sources in enumerate(reverse(moves)):
        sources[_OUTSIDE] = entry[j]
        scale = lcm(*(share.denominator for share in sources.values()))
        rows.append({i: int(share * scale) for i, share in sources.items()})
        scales.append(scale - rows[j].pop(j, 0))
    order = list(_order(moves))
    for k, dependants in order:
        for j in dependants:
            weight = rows[j].pop(k)
            row = {i: w * scales[k] for i, w in rows[j].items()}
            row |= {i: row.get(i, 0) + weight * w for i, w in rows[k].items()}
            scale = scales[j] * scales[k] - row.pop(j, 0)
            common = gcd(scale, *row.values())
            scales[j], rows[j] = scale // common, {i: w // common for i, w in row.items()}
    found = {_OUTSIDE: Fraction(1)}
    for k, _ in reversed(order):
        found[k] = sum((w * found[i] for i, w in rows[k].items()), Fraction(0)) / scales[k]
    return tuple(found[k] for k in range(len(moves)))
