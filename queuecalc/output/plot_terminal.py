"""Charts in the terminal, drawn by plotext."""

import math
import os
from typing import TextIO

import plotext

from queuecalc.output.words import encodable
from queuecalc.planning.report import Chart

_HEIGHT = 18
# Lines differ by marker as well as by colour, so that they can be told apart in a pipe.
_MARKERS = "*o+x#@%&=~$v"
_COLOURS = ("cyan", "orange", "green", "magenta", "blue", "red")
_FRAME_IN_ASCII = str.maketrans("─│┌┐└┘├┤┬┴┼", "-|+++++++++")


def _ticks(values: list[float], most: int, is_whole: bool) -> list[float]:
    """Round numbers that span the values."""
    low, high = min(values), max(values)
    rough = max((high - low) / most, abs(high) * 1e-5, 1e-300) if high > low else abs(high) / 2 or 1
    decade = 10.0 ** math.floor(math.log10(rough))
    step = max(next(m * decade for m in (1, 2, 5, 10) if m * decade >= rough), is_whole)
    first = math.floor(low / step + 1e-9)
    return [i * step for i in range(first, max(first + 1, math.ceil(high / step - 1e-9)) + 1)]


def draw(chart: Chart, stream: TextIO, width: int) -> None:
    """One chart, with its legend below, where it covers no point."""
    encoding = stream.encoding or "ascii"
    is_unicode = encoding.lower().startswith("utf")
    points = [point for line in (*chart.lines.values(), *chart.asymptotes) for point in line]
    across, up = ([*(p[k] for p in points), *(b.value for b in chart.bounds if b.axis == k)] for k in (0, 1))
    xs, ys = _ticks(across, max(2, width // 10), chart.is_stepped), _ticks([0.0, *up], 5, False)
    plotext.clear_figure()
    plotext.limit_size(False, False)
    plotext.theme("clear")
    # A whole number of rows between ticks keeps them evenly spaced.
    plotext.plot_size(width, (_HEIGHT - 5) // (len(ys) - 1) * (len(ys) - 1) + 5)
    legend = []
    for label, k, value in chart.bounds:
        axis, marker = (xs, ys)[k], "|-"[k]
        ends = [[(value - axis[0]) / (axis[-1] - axis[0])] * 2, [0, 1]]
        plotext.plot(ends[k], ends[1 - k], marker=marker, color="red")
        legend.append(f"{marker} {label}")

    def scaled(line: list[tuple[float, float]]) -> list[list[float]]:
        """To the unit square: plotext rounds very small and very large values badly."""
        return [
            [(p[k] - axis[0]) / (axis[-1] - axis[0]) for p in sorted(line)] for k, axis in enumerate((xs, ys))
        ]

    for line in chart.asymptotes:
        plotext.plot(*scaled(line), marker=".", color="gray")
        legend.append(". the bottleneck bounds")
    for i, (label, line) in enumerate(chart.lines.items()):
        marker = "braille" if is_unicode and len(chart.lines) == 1 and not chart.is_stepped else _MARKERS[i]
        (plotext.scatter if chart.is_stepped else plotext.plot)(
            *scaled(line), marker=marker, color=_COLOURS[i % 6]
        )
        legend += [f"{marker if len(chart.lines) > 1 else ''} {label}".strip()] if label else []
    for set_limits, set_ticks, axis in (
        (plotext.xlim, plotext.xticks, xs),
        (plotext.ylim, plotext.yticks, ys),
    ):
        set_limits(0, 1)
        set_ticks([i / (len(axis) - 1) for i in range(len(axis))], [f"{tick:.7g}" for tick in axis])
    plotext.xlabel(chart.x_label)
    picture = plotext.build()
    if not stream.isatty() or os.environ.get("NO_COLOR"):
        picture = plotext.uncolorize(picture)
    if not is_unicode:
        picture = picture.translate(_FRAME_IN_ASCII)
    legend = list(dict.fromkeys(legend))
    keys = "   ".join(legend)
    lines = [
        "",
        chart.title,
        chart.y_label,
        *picture.splitlines(),
        *([keys] if len(keys) <= width else legend),
    ]
    stream.write(encodable("\n".join(line.rstrip() for line in lines).rstrip() + "\n", encoding))
