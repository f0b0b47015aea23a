"""Whether measured values look independent and steady, as every model assumes.

Both tests use ranks, so their false alarms do not depend on the law, however heavy its tail. Each
needs an effect that is both significant and large: in a million rows, anything is significant.
"""

from decimal import Context
from fractions import Fraction
from itertools import islice, pairwise
from math import sqrt
from operator import mul

from queuecalc.errors import Caution, Note
from queuecalc.files.series import Series
from queuecalc.files.tally import Tally

# The normal approximations below need this many values that differ from the commonest one.
MIN_VALUES = 20
MIN_CORRELATION = 0.1
MIN_DRIFT = Fraction(5, 4)
STRETCHES = 10
# Normal scores passed by chance once in 2,000 times: on either side, and on one.
_TWO_SIDED, _ONE_SIDED = 3.48, 3.29


def figure(value: Fraction, has_unit: bool, digits: int = 6) -> str:
    """A time for a note. It may lie beyond the range of a float."""
    rounded = Context(prec=digits).divide(value.numerator, value.denominator).normalize(Context())
    return format(rounded, "f" if -5 < rounded.adjusted() < 9 else "e") + " s" * has_unit


def diagnose(series: Series, counted: Tally, file: str, gaps: bool) -> list[Note]:
    """Warnings about the durations or gaps in `series`."""
    ranks = counted.ranks
    squares = sum(map(mul, ranks, ranks))
    # Values that differ only past a float's digits may all have the same rank.
    if not squares or len(ranks) - max(counted.weights) < MIN_VALUES:
        return []
    notes = (_correlation(ranks, squares, file, gaps), _drift(series, ranks, squares, file, gaps))
    return [note for note in notes if note]


def _correlation(ranks: list[int], squares: int, file: str, gaps: bool) -> Note | None:
    """The rank correlation of neighbours, which under independence has mean -1/n and variance near 1/n."""
    correlation = sum(map(mul, ranks, islice(ranks, 1, None))) / squares
    score = (correlation + 1 / len(ranks)) * sqrt(len(ranks))
    if abs(correlation) < MIN_CORRELATION or abs(score) < _TWO_SIDED:
        return None
    effect = (
        "like values come in runs, so real waits are likely longer than computed, perhaps by far"
        if correlation > 0
        else "long and short ones alternate, so real waits are likely shorter than computed"
    )
    return Caution(
        "correlated",
        f"Successive {'gaps' if gaps else 'durations'} in {file} are correlated (lag-1 rank correlation "
        f"{correlation:.2f}). The model takes them as independent, but {effect}. replay keeps their order.",
    )


def _drift(series: Series, ranks: list[int], squares: int, file: str, gaps: bool) -> Note | None:
    """Kruskal and Wallis's test on consecutive stretches, with Wilson and Hilferty's chi-square tail."""
    count = len(ranks)
    parts = max(2, min(STRETCHES, count // MIN_VALUES))
    stretches = list(pairwise(count * part // parts for part in range(parts + 1)))
    statistic = (count - 1) * sum(sum(ranks[a:b]) ** 2 / (b - a) for a, b in stretches) / squares
    variance = 2 / (9 * (parts - 1))
    score = ((statistic / (parts - 1)) ** (1 / 3) - 1 + variance) / sqrt(variance)
    means = [Fraction(sum(series.ticks[a:b]), b - a) for a, b in stretches]
    if score < _ONE_SIDED or max(means) < MIN_DRIFT * min(means):
        return None
    low, high = (figure(mean * series.tick, series.has_unit, 3) for mean in (min(means), max(means)))
    subject, value = ("arrival rate", "gap") if gaps else ("level of the durations", "duration")
    return Caution(
        "rate_drift",
        f"The {subject} in {file} drifts: over {parts} successive stretches, the mean {value} ranges from "
        f"{low} to {high}. The model takes it as steady, so it understates the waits in busy spells. "
        "Solve the busiest stretch on its own, as the option busiest= chooses it.",
    )
