"""Placing arrivals within the tick of a coarse clock, or within the interval that counted them.

Given their number, Poisson arrivals in an interval are independent uniform points. Even spacing would
understate the waits, as leaving them together overstates them.
"""

from array import array
from collections.abc import Iterable
from itertools import chain, compress, islice, pairwise, repeat
from math import gcd
from operator import eq, sub

from queuecalc.errors import Caution, InvalidInput, Note, PastLimit
from queuecalc.files.column import MAX_ROWS
from queuecalc.files.diagnostics import figure
from queuecalc.files.ordered import Ordered, Scale, packed
from queuecalc.lazy import LazyModule

_random = LazyModule("random")
SEED = 1


def repeated(ordered: Ordered, counts: list[int], file: str) -> Ordered:
    """Each value, with its row, as many times as its count."""
    if sum(counts) > MAX_ROWS:
        raise PastLimit(f"the counts in {file} come to more than the limit of {MAX_ROWS:,}. Use fewer rows.")
    ticks = list(chain.from_iterable(map(repeat, ordered.ticks, counts)))
    rows = array("q", chain.from_iterable(map(repeat, ordered.rows, counts)))
    return ordered._replace(ticks=packed(ticks), rows=rows)


def spread_counts(ordered: Ordered, counts: list[int], file: str, together: bool) -> Ordered:
    """As many arrivals as each row counts, in the interval up to the next instant unless `together`."""
    arrivals = repeated(ordered, counts, file)
    if together:
        return arrivals
    lengths = {start: end - start for start, end in pairwise(dict.fromkeys(ordered.ticks))}
    if not lengths:
        raise InvalidInput(
            f"count= needs two instants in {file}, to tell how long an interval is. Add a row."
        )
    lengths[ordered.ticks[-1]] = next(reversed(lengths.values()))
    usual = sorted(lengths.values())[len(lengths) // 2]
    text = f"The {sum(counts):,} arrivals that {file} counts are spread at random over their rows' intervals."
    ordered.notes.append(Note("counts_spread", text))
    longest = max(compress(ordered.ticks, counts), key=lengths.__getitem__, default=None)
    if longest is not None and lengths[longest] > 2 * usual:
        text = (
            f"In {file}, the row at {ordered.label(longest)} is spread over "
            f"{figure(lengths[longest] * ordered.tick, ordered.has_unit)}, far more than most. If rows are "
            "missing, add them with a count of 0; if that time is closed, give the open hours in hours=."
        )
        ordered.notes.append(Caution("long_interval", text))
    return _scattered(arrivals, map(lengths.__getitem__, arrivals.ticks), usual)


def settle_ties(ordered: Ordered, ties: str | None, file: str) -> Ordered:
    """The instants, spread within their clock's tick if `ties` says so or a coarse clock calls for it."""
    ticks = ordered.ticks
    zeros = 0 if ties == "keep" else sum(map(eq, ticks, islice(ticks, 1, None)))
    if (ties != "spread" and 10 * zeros <= len(ticks) - 1) or zeros == len(ticks) - 1:
        return ordered
    share = f"{zeros / (len(ticks) - 1):.0%} of the gaps in {file} are 0"
    if not ties and ordered.calendar.scale is Scale.NUMBERS:
        text = (
            f"{share}, and are taken as arrivals in groups, which lengthens the waits. If they come of a "
            "coarse clock, add ,ties=spread; if the groups are real, add ,ties=keep"
        )
        ordered.notes.append(Caution("ties_kept", text))
        return ordered
    step = _clock_tick(ordered, len(ticks) - zeros)
    text = (
        f"{share}, so each instant is placed at random within its clock's tick of "
        f"{figure(step * ordered.tick, ordered.has_unit)}. "
        "If equal instants did arrive together, add ,ties=keep"
    )
    ordered.notes.append(Note("ties_spread", text))
    return _scattered(ordered, repeat(step), step)


def _clock_tick(ordered: Ordered, distinct: int) -> int:
    step = gcd(*set(map(sub, islice(ordered.ticks, 1, None), ordered.ticks)))
    if distinct > 20:
        return step
    # A few gaps may share a factor by chance, so only a round step is believed.
    units = (86400, 3600, 60, 1) if ordered.has_unit else (1,)
    steps = [*(unit / ordered.tick for unit in units), *(10**n for n in reversed(range(len(str(step)))))]
    return next(int(size) for size in steps if step % size == 0)


def _scattered(ordered: Ordered, lengths: Iterable[int], usual: int) -> Ordered:
    """Each instant moved on by a random share of its length, to a millionth or less of the usual one."""
    fine, draw = 10 ** max(0, 7 - len(str(usual))), _random.Random(SEED).random
    ticks = [
        tick * fine + (int(draw() * 2**53) * length * fine >> 53)
        for tick, length in zip(ordered.ticks, lengths, strict=False)
    ]
    # The rows keep their places, so those that were tied stay in the file's order.
    ticks.sort()
    return ordered._replace(ticks=packed(ticks), tick=ordered.tick / fine)
