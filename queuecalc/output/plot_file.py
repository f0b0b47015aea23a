"""Charts as SVG or PNG, drawn by matplotlib, which is an optional extra."""

from importlib.util import find_spec
from pathlib import Path

from queuecalc.errors import InvalidInput, quoted
from queuecalc.lazy import LazyModule
from queuecalc.planning.report import Chart

_matplotlib, _figure, _ticker = (LazyModule(f"matplotlib{part}") for part in ("", ".figure", ".ticker"))


def check_destination(path: str) -> None:
    """Refuse, before any work is done, a file that could not be written."""
    if Path(path).suffix.lower() not in (".svg", ".png"):
        raise InvalidInput(f"--plot-file writes .svg or .png, and {quoted(path)} is neither.")
    if find_spec("matplotlib") is None:
        raise InvalidInput(
            "--plot-file needs matplotlib, which comes with the plot extra: run pip install '.[plot]' in the "
            "queuecalc checkout, or pip install matplotlib."
        )
    if not Path(path).parent.is_dir():
        raise InvalidInput(
            f"--plot-file: there is no folder {quoted(str(Path(path).parent))}. Create it first."
        )


def save(charts: list[Chart], path: str) -> None:
    """All the charts, one above another."""
    with _matplotlib.rc_context({"text.parse_math": False, "svg.fonttype": "none"}):
        figure = _figure.Figure(figsize=(7, 3.6 * len(charts)), layout="constrained")
        for chart, (axes,) in zip(charts, figure.subplots(len(charts), squeeze=False), strict=True):
            for i, (label, line) in enumerate(chart.lines.items()):
                marker = "osD^v"[i % 5] if chart.is_stepped and len(line) < 60 else ""
                axes.plot(*zip(*sorted(line), strict=True), label=label, marker=marker, markersize=4)
            for i, line in enumerate(chart.asymptotes):
                label = "" if i else "the bottleneck bounds"
                axes.plot(*zip(*sorted(line), strict=True), label=label, color="gray", linestyle=":")
            for label, axis, value in chart.bounds:
                (axes.axhline if axis else axes.axvline)(value, label=label, color="black", linestyle="--")
            axes.set(title=chart.title, xlabel=chart.x_label, ylabel=chart.y_label, ylim=(0, None))
            axes.grid(alpha=0.3)
            if chart.is_stepped:
                axes.xaxis.set_major_locator(_ticker.MaxNLocator(integer=True))
            if any(chart.lines) or chart.bounds or chart.asymptotes:
                axes.legend()
        try:
            figure.savefig(path, dpi=150)
        except OSError as error:
            raise InvalidInput(f"--plot-file: cannot write {quoted(path)}: {error.strerror}.") from None
