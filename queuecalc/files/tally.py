"""Counting and ranking whole numbers."""

from collections import Counter
from itertools import compress, islice
from operator import ne, sub
from typing import NamedTuple

from queuecalc.arithmetic.floats import np

# Below this, importing numpy takes longer than it saves.
MIN_FOR_NUMPY = 100_000


class Tally(NamedTuple):
    distinct: list[int]
    """Rising."""
    weights: list[int]
    ranks: list[int]
    """For each value in turn, twice its midrank less the mean of that: whole numbers that sum to 0."""


def tally(values: list[int]) -> Tally:
    """Count and rank values that are not negative.

    >>> tally([7, 2, 7, 9])
    Tally(distinct=[2, 7, 9], weights=[1, 2, 1], ranks=[0, -3, 0, 3])
    """
    if len(values) >= MIN_FOR_NUMPY and (bits := max(values).bit_length()) < 1000:
        return _tally_many(values, wide=bits > 63)
    counts = Counter(values)
    distinct = sorted(counts)
    rank_of, below = {}, 0
    for value in distinct:
        rank_of[value] = 2 * below + counts[value] - len(values)
        below += counts[value]
    return Tally(distinct, [counts[value] for value in distinct], [rank_of[value] for value in values])


def _tally_many(values: list[int], wide: bool) -> Tally:
    keys = np.array(values, dtype=np.float64 if wide else np.int64)
    unique, places, counts = np.unique(keys, return_inverse=True, return_counts=True)
    ranks = (2 * np.cumsum(counts) - counts - len(values))[places].tolist()
    if not wide:
        return Tally(unique.tolist(), counts.tolist(), ranks)
    # Floats rank well enough, but may merge neighbours. From their order, the exact sort is nearly free.
    del unique, places, counts
    rising: list[int] = np.array(values, dtype=object)[np.argsort(keys)].tolist()
    rising.sort()
    is_last = [*map(ne, rising, islice(rising, 1, None)), True]
    ends = list(compress(range(1, len(rising) + 1), is_last))
    return Tally(list(compress(rising, is_last)), list(map(sub, ends, [0, *ends])), ranks)
