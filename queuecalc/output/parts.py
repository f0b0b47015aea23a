"""The default tables of a model with parts: a column for each class, or a row for each station."""

from collections.abc import Iterator, Sequence

from queuecalc.arithmetic.real import ZERO
from queuecalc.model.network import Network
from queuecalc.output.sheet import Sheet
from queuecalc.output.summary import TIME_COLUMNS, TIME_ROWS, marked
from queuecalc.output.words import spoken_unit, unit_label
from queuecalc.planning.report import Report

_OF_CLASSES = ["throughput", "utilization", "p_wait", "p_abandon", "Lq", "L"]
_OF_CLASSES += [time + end for time in TIME_ROWS for end in TIME_COLUMNS.values()]
_OF_PASSES = ("throughput", "W", "L")
_OF_STATIONS = ("utilization", "throughput", "L", "Wq", "W", "residence")


def _across(report: Report, name: str, owners: Sequence[str]) -> list[str]:
    """A measure's heading, and its value for each owner in one unit. The whole has no name."""
    assert report.scenario is not None
    clock = report.scenario.clock
    results = [report.results.get(f"{owner}.{name}".lstrip(".")) for owner in owners]
    known = [result for result in results if result]
    dimension = known[0].measure.dimension if known else 0
    size = max((x.figure.value for x in known if x.figure.value.is_finite()), default=ZERO)
    unit = spoken_unit(size, dimension, clock)
    label = unit_label(unit, dimension)
    return [name + f" ({label})" * bool(label), *(marked(x, clock, unit)[0] if x else "" for x in results)]


def _by_owner(report: Report, names: Sequence[str], owners: Sequence[str], heading: str) -> Sheet:
    columns = [
        [heading, *(owner or "(all)" for owner in owners)],
        *(_across(report, x, owners) for x in names),
    ]
    header, *rows = map(list, zip(*columns, strict=True))
    return Sheet("", header, rows, range(1, len(header)))


def part_sheets(report: Report) -> Iterator[Sheet]:
    assert report.solution is not None
    model = report.solution.queue
    owners = ("", *model.class_names)
    if not isinstance(model, Network):
        rows = [row for name in _OF_CLASSES if any((row := _across(report, name, owners))[1:])]
        yield Sheet("", ["measure", "(all)", *model.class_names], rows, range(1, len(owners) + 1))
        return
    yield _by_owner(report, _OF_PASSES, owners, "customers")
    sheet = _by_owner(report, _OF_STATIONS, model.station_names, "station")
    bottleneck = report.solution.solver.details()["bottleneck"]
    for row in sheet.rows:
        row[0] += " <" * (row[0] == bottleneck)
    yield sheet


def part_keys(report: Report) -> list[str]:
    """The main measures of the parts, for a table with a row for each."""
    assert report.solution is not None
    model = report.solution.queue
    own = _OF_PASSES if model.station_names else ("Wq", "W", "W_p99")
    keys = [f"{owner}.{name}" for owner in model.class_names for name in own]
    return keys + [f"{owner}.{name}" for owner in model.station_names for name in ("utilization", "L", "W")]
