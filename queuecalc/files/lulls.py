"""Long gaps that make up much of a log's span, as nights and weekends do."""

from bisect import bisect_left, bisect_right
from itertools import accumulate
from operator import mul

from queuecalc.errors import Caution, Note
from queuecalc.files.diagnostics import figure
from queuecalc.files.ordered import DAY, Ordered, Scale
from queuecalc.files.tally import Tally

# An exponential gap is this many times the median once in a billion.
LONG = 30
MIN_SHARE = 0.4
# At most one gap in so many is a lull.
RARE = 20
_LENGTHS = {"1s": 1, "1min": 60, "15min": 900, "1h": 3600, "4h": 14400, "1d": DAY}


def lulls(ordered: Ordered, gaps: Tally, file: str) -> list[Note]:
    """A warning, if a few of the `gaps` between the instants in `ordered` set their mean rate."""
    # Ties would make the median 0.
    first = int(gaps.distinct[0] == 0)
    sizes, weights = gaps.distinct[first:], gaps.weights[first:]
    below = list(accumulate(weights))
    median = sizes[bisect_left(below, below[-1] / 2)]
    start = bisect_right(sizes, LONG * median)
    count, span = sum(weights[start:]), ordered.ticks[-1] - ordered.ticks[0]
    share = sum(map(mul, sizes[start:], weights[start:])) / span
    if share < MIN_SHARE or count * RARE > below[-1]:
        return []
    length = LONG * median * ordered.tick
    stretch = figure(length, ordered.has_unit, 2).replace(" ", "")
    if ordered.has_unit:
        stretch = next((text for text, seconds in _LENGTHS.items() if seconds >= length), stretch)
    text = (
        f"{count:,} of the gaps in {file} make{'s' * (count == 1)} up {share:.0%} of its span. The model "
        "takes such lulls as random, so neither its rate nor its bursts are the busy time's. Read only "
    )
    if hours := _open_hours(ordered):
        text += f"the open hours with ,hours={hours} or "
    return [Caution("long_gaps", f"{text}the peak with ,busiest={stretch}")]


def _open_hours(ordered: Ordered) -> str | None:
    """The whole hours that hold every arrival, if the log runs over several days."""
    scale, offset, openings, _ = ordered.calendar
    if scale is not Scale.DATES or openings:
        return None
    second = ordered.tick.denominator
    hours = {(tick // second + (offset or 0)) // 3600 for tick in ordered.ticks}
    busy = sorted({hour % 24 for hour in hours})
    closing, opening = max(
        zip(busy, [*busy[1:], busy[0] + 24], strict=True), key=lambda ends: ends[1] - ends[0]
    )
    if max(hours) - min(hours) < 24:
        return None
    return f"{opening % 24:02}:00-{closing + 1:02}:00" if len(busy) < 24 else "00:00-24:00"
