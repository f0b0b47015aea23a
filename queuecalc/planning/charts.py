"""What --plot shows for one queue, as plain series of points, and the rules that every chart keeps."""

from collections.abc import Callable, Iterator
from decimal import Decimal
from fractions import Fraction
from functools import partial, reduce

from queuecalc.errors import InvalidInput, QueueError
from queuecalc.model.measures import TIMES, Measure, plain
from queuecalc.parsing.measures import Check
from queuecalc.planning.report import Chart, Report

MAX_LINES = 12
_DIGITS = 3
_POINTS = 48
_TOO_EXTREME = "the values are too extreme to draw."


def is_drawable(x: float, y: float) -> bool:
    return abs(x) + abs(y) < 1e300


def marked(chart: Chart, method: str) -> Chart:
    """The chart, with a title that says so if some of its points are approximate or simulated."""
    is_new = method in ("approximation", "simulation") and f"({method})" not in chart.title
    return chart._replace(title=f"{chart.title} ({method})") if is_new else chart


def attempt(draw: Callable[[], Chart]) -> Chart | QueueError:
    """The chart, or why there is none."""
    try:
        chart = draw()
    except QueueError as error:
        return error
    except (OverflowError, ValueError):
        return InvalidInput(_TOO_EXTREME)
    points = [point for line in chart.lines.values() for point in line]
    return chart if points and all(is_drawable(*point) for point in points) else InvalidInput(_TOO_EXTREME)


def _checks(report: Report) -> list[Check]:
    """Those on all the customers together, who are what the charts show."""
    return [check for check, *_ in report.verdicts if not check.measure.scope and check.measure.found is None]


def _value(report: Report, measure: Measure) -> float:
    assert report.solution is not None
    return float(report.solution.bounds(measure, _DIGITS).value)


def _percentile(report: Report, subject: str, share: Fraction) -> float:
    return _value(report, Measure(f"a percentile of {subject}", "percentile", subject, "", share))


def _chance(subject: str, relation: str, point: int | Fraction) -> Measure:
    return Measure(f"the law of {subject}", "chance", subject, relation, Fraction(point))


def _states(report: Report) -> Chart:
    assert report.solution is not None
    if report.request.states is None:
        first, last = (int(_percentile(report, "N", Fraction(share, 1000))) for share in (1, 995))
        first, last = 0 if first < 10 else first, max(last, 2)
    else:
        first, last = 0, report.request.states
    states, lines = range(first, last + 1, (last - first) // (2 * _POINTS) + 1), {}
    chart = Chart("State probabilities", "number in system, n", "probability", {}, is_stepped=True)
    for subject, label in (("N", "in time"), ("Na", "at arrivals")):
        try:
            lines[label] = [(float(n), _value(report, _chance(subject, "=", n))) for n in states]
            chart = marked(chart, report.solution.method(_chance(subject, "=", states[-1])))
        except QueueError:
            if not lines:
                raise
    if lines["in time"] == lines.get("at arrivals"):
        lines = {"in time and at arrivals": lines["in time"]}
    chart = chart._replace(lines=lines)
    for check in _checks(report):
        measure = check.measure
        if measure.subject in ("L", "L_arrival") or (
            measure.kind == "percentile" and measure.subject in ("N", "Na")
        ):
            chart = chart.bounded(check, axis=0)
        elif measure.subject in ("p0", "p_block") or (
            measure.subject in ("N", "Na") and measure.relation == "="
        ):
            chart = chart.bounded(check)
    return chart


def _about(measure: Measure) -> str:
    """The time whose tail shows a measure, if any."""
    if measure.kind == "service_level" or measure.subject == "p_wait":
        return "Wq"
    is_shown = measure.kind != "pdf" and measure.relation != "=" and not measure.given_wait
    return measure.subject if measure.subject in TIMES and is_shown else ""


def _with_check(chart: Chart, check: Check) -> Chart:
    """A time is bounded along t. A share is bounded on the tail, which is one less a share served in time."""
    measure = check.measure
    if measure.dimension:
        return chart.bounded(check, axis=0)
    if measure.kind == "service_level" or "<" in measure.relation:
        check = check._replace(limits=tuple((relation, 1 - bound) for relation, bound in check.limits))
    return chart.bounded(check)


def _tail(report: Report, subject: str) -> Chart:
    assert report.scenario is not None and report.solution is not None
    p_wait = report.solution.bounds(plain("p_wait"), _DIGITS).value
    subject, start = (
        (subject, Fraction(max(p_wait, Decimal("1e-300"))))
        if p_wait and subject == "Wq"
        else ("W", Fraction(1))
    )
    checks = [check for check in _checks(report) if _about(check.measure) == subject]
    end = Fraction(_percentile(report, subject, 1 - start / 100))
    times = [end * i / _POINTS for i in range(_POINTS + 1)]
    points = [(float(t), _value(report, _chance(subject, ">", t))) for t in times]
    title = "Waiting-time tail" if subject == "Wq" else "Tail of the time in system"
    unit = report.scenario.clock.unit or "time units"
    chart = Chart(title, f"t ({unit})", f"P({subject} > t)", {"": points})
    return reduce(_with_check, checks, marked(chart, report.solution.method(_chance(subject, ">", end))))


def queue_charts(report: Report) -> Iterator[Chart | QueueError]:
    """The state probabilities and the tail of each time that is checked, or else of the wait; or why not."""
    subjects = dict.fromkeys(filter(None, (_about(check.measure) for check in _checks(report))))
    yield attempt(partial(_states, report))
    for subject in subjects or ["Wq"]:
        yield attempt(partial(_tail, report, subject))
