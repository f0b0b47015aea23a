"""One JSON object a scenario. Numbers carry all their digits."""

import json
from decimal import Decimal
from fractions import Fraction
from typing import Any

from queuecalc.arithmetic.precision import Figure
from queuecalc.errors import Note, QueueError
from queuecalc.lazy import load
from queuecalc.output.words import digits_of, setting_text
from queuecalc.output.writer import Writer
from queuecalc.parsing.options import NESTED, QUEUE_OPTIONS
from queuecalc.planning.report import Report

SCHEMA = 1
_INPUTS = [name for name in QUEUE_OPTIONS if name not in NESTED]


def dumps(value: object, digits: int = 15) -> str:
    """JSON text on one line. `digits` is for fractions whose decimals never end."""
    if isinstance(value, Figure):
        text = digits_of(value) if value.digits else "null"
        return f'"{text}"' if value.value.is_infinite() else text
    if isinstance(value, dict):
        return (
            "{" + ", ".join(f"{json.dumps(key)}: {dumps(item, digits)}" for key, item in value.items()) + "}"
        )
    if isinstance(value, list):
        return "[" + ", ".join(dumps(item, digits) for item in value) + "]"
    if isinstance(value, Fraction):
        return setting_text(value, digits)
    if isinstance(value, Decimal | float):
        return str(value) if Decimal(value).is_finite() else f'"{Decimal(value)}"'
    return json.dumps(value)


def failure(error: QueueError) -> dict[str, object]:
    """The object for a failure."""
    return {"schema": SCHEMA, "status": error.status, "error": str(error)}


def failure_line(error: QueueError) -> str:
    return dumps(failure(error))


def notes_of(notes: list[Note]) -> list[object]:
    return [note._asdict() | {"level": note.level} for note in notes]


def as_object(report: Report) -> dict[str, object]:
    """The report, ready for `dumps`."""
    scenario = report.scenario
    values = scenario.values if scenario else report.swept
    given: dict[str, object] = {name: values[name] for name in _INPUTS if name in values}
    given |= {name: values.get(name, value) for name, value in report.swept.items() if "." in name}
    given |= {"routes": str(values["route"]).split()} if "route" in values else {}
    if report.error:
        result = failure(report.error) | ({"input": given} if report.swept or report.line else {})
    else:
        result = _solved(report, given)
    result |= report.window
    if report.line is not None:
        result |= {"line": report.line, "extra": report.extra}
    return result


def _parts(report: Report, names: tuple[str, ...]) -> dict[str, object]:
    """Each class, or each station, shaped as in a network's file."""
    assert report.scenario is not None
    parts: dict[str, Any] = {name: {"input": {}, "measures": {}} for name in names}
    for key, value in report.scenario.values.items():
        owner, *station, option = key.split(".") if "." in key else ("", key)
        if owner in parts and station:
            parts[owner]["input"].setdefault(option, {})[station[0]] = value
        elif owner in parts:
            parts[owner]["input"][option] = value
    for key, (measure, figure, _) in report.results.items():
        if measure.scope and (owner := measure.scope[0]) in parts:
            parts[owner]["measures"][key.replace(f"{owner}.", "", 1)] = figure
    return parts


def _solved(report: Report, given: object) -> dict[str, object]:
    assert report.scenario is not None and report.solution is not None
    results, method, digits = report.results, report.method, report.request.digits
    if report.solution.solver.in_floats:
        digits = min([digits, *(r.figure.digits for r in results.values())])
    result: dict[str, object] = {
        "schema": SCHEMA,
        "model": report.scenario.title,
        "status": "ok",
        "method": method,
        "solver": report.solution.solver.route,
        "digits": digits,
        "unit": report.scenario.clock.unit,
        "input": given,
        "measures": {
            key: r.figure for key, r in results.items() if report.request.get or not r.measure.scope
        },
        "accuracy": {
            key: {"digits": min(r.figure.digits, report.request.digits), "method": r.method}
            for key, r in results.items()
            if (min(r.figure.digits, report.request.digits), r.method) != (digits, method)
        },
    }
    queue = report.solution.queue
    for key, names in (("classes", queue.class_names), ("stations", queue.station_names)):
        if names:
            result[key] = _parts(report, names)
    result |= report.solution.solver.details()
    if report.found:
        result["found"] = {report.found.measure.key: report.found.figure}
    if report.states:
        result["states"] = [
            {"n": n, "p": p, "p_arrival": found} for n, (p, found) in enumerate(report.states)
        ]
    if report.chain:
        result["chain"] = {"matrix": report.chain.matrix, **report.chain.series, **report.chain.constants}
    if report.simulation:
        result["simulation"] = {
            key: interval._asdict() for key, interval in report.simulation.intervals.items()
        }
    result["checks"] = [
        {"check": v.check.text, "value": v.figure, "ok": v.ok}
        | ({} if v.method == "exact" else {"method": v.method})
        for v in report.verdicts
    ]
    result["notes"] = notes_of(report.notes)
    return result


class JsonWriter(Writer):
    def write(self, report: Report) -> None:
        result = as_object(report)
        if report.request.explain and not report.error:
            result["explanation"] = load("output.explain:as_objects")(report)
        self.stream.write(dumps(result, report.request.digits) + "\n")
