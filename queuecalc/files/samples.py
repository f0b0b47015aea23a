"""The durations or instants in a file: in their order, or as the empirical law of durations or gaps."""

from collections import Counter
from fractions import Fraction
from itertools import islice
from math import gcd, lcm, sqrt
from operator import mul, sub
from typing import NamedTuple

from queuecalc.errors import InvalidInput, Note
from queuecalc.files.diagnostics import diagnose, figure
from queuecalc.files.lulls import lulls
from queuecalc.files.ordered import Ordered
from queuecalc.files.prometheus import Bin, Histogram
from queuecalc.files.reading import Values
from queuecalc.files.series import Series
from queuecalc.files.spreading import repeated
from queuecalc.files.tally import Tally, tally


class Samples(NamedTuple):
    """The value `ticks[i] * tick` occurs `weights[i]` times: in seconds if `has_unit`, else bare."""

    ticks: list[int]
    """Distinct, rising and not negative."""
    weights: list[int]
    tick: Fraction
    has_unit: bool
    count: int  # type: ignore[assignment]  # hides tuple.count, which has no use here
    """The number of durations or gaps."""
    mean: Fraction
    cv: float
    """Of the values as a population."""
    notes: list[Note]
    bins: list[Bin] | None = None
    """For a histogram, its law: rising, in the unit of `mean`. The ticks are then only the bins' middles."""


def series_of(values: Values) -> Ordered:
    """The values in order, each as often as it is counted."""
    ordered, counts, file, _ = values
    return repeated(ordered, counts, file) if counts else ordered


def samples_of(read: Values | Histogram, instants: bool) -> Samples:
    """The law of the durations, or of the gaps between the instants."""
    if isinstance(read, Histogram):
        return _of_histogram(read)
    ordered, counts, file, subject = read
    values = list(map(sub, islice(ordered.ticks, 1, None), ordered.ticks) if instants else ordered.ticks)
    if not any(values):
        problem = "instants are the same" if instants else "durations are 0"
        raise InvalidInput(f"{subject}: all the {problem}. Check the column, or measure more finely.")
    notes = list(ordered.notes)
    if counts:
        # Counted values have no order to test.
        counted = _weighted(values, counts)
    else:
        counted = tally(values)
        notes += diagnose(Series(values, ordered.tick, ordered.has_unit), counted, file, instants)
        notes += lulls(ordered, counted, file) if instants else []
    ticks, weights, _ = counted
    count, total = sum(weights), sum(map(mul, ticks, weights))
    mean = Fraction(total, count) * ordered.tick
    cv = sqrt(Fraction(count * sum(map(mul, map(mul, ticks, ticks), weights)), total**2) - 1)
    what = f"gaps between {count + 1:,} instants" if instants else "durations"
    notes.insert(0, _summary(subject, f"{count:,} {what}", mean, ordered.has_unit, cv))
    step = gcd(*ticks)
    ticks = ticks if step == 1 else [tick // step for tick in ticks]
    return Samples(ticks, weights, ordered.tick * step, ordered.has_unit, count, mean, cv, notes)


def _weighted(values: list[int], counts: list[int]) -> Tally:
    weights = Counter[int]()
    for value, count in zip(values, counts, strict=True):
        weights[value] += count
    distinct = sorted(weights)
    return Tally(distinct, [weights[value] for value in distinct], [])


def _of_histogram(histogram: Histogram) -> Samples:
    bins, count, has_unit, subject, notes = histogram
    middles = [(low + high) / 2 for low, high, _ in bins]
    mean = sum(((low + high) / 2 * chance for low, high, chance in bins), Fraction(0))
    cv = sqrt(sum((low**2 + low * high + high**2) / 3 * chance for low, high, chance in bins) / mean**2 - 1)
    tick = Fraction(1, lcm(*(middle.denominator for middle in middles)))
    ticks, weights = [int(middle / tick) for middle in middles], [int(chance * count) for *_, chance in bins]
    notes = [_summary(subject, f"{count:,} durations", mean, has_unit, cv), *notes]
    return Samples(ticks, weights, tick, has_unit, count, mean, cv, notes, bins)


def _summary(subject: str, what: str, mean: Fraction, has_unit: bool, cv: float) -> Note:
    return Note("data_summary", f"{subject}: {what}, mean {figure(mean, has_unit)}, cv {cv:.4g}.")
