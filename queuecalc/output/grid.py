"""A row a scenario under one header, for CSV, Markdown and tables."""

from fractions import Fraction
from typing import TextIO

from queuecalc.arithmetic.text import exact
from queuecalc.model.measures import CATALOGUE, OF_A_LOG, key_of
from queuecalc.output.as_json import dumps
from queuecalc.output.words import digits_of, setting_text, unit_label, whereabouts
from queuecalc.output.writer import Layout, Writer
from queuecalc.parsing.options import option_dimension
from queuecalc.planning.report import Report

# A sweep up to this size is held until it ends, so that it has exactly the columns that it fills.
_MOST_HELD = 2000
HEADLINE = ("utilization", "p_wait", "p_block", "p_abandon", "L", "Lq", "W", "Wq")
_SIMULATED = ("_sim", "_sim_low", "_sim_high")


def simulated(report: Report, key: str) -> list[str]:
    """The simulated mean and its interval, blank where there is none; nothing without --simulate."""
    if report.simulation is None or not report.request.simulate:
        return []
    interval = report.simulation.intervals.get(key)
    return [f"{x:.6g}" for x in interval] if interval else [""] * 3


def _cell(value: object) -> str:
    return value if isinstance(value, str) else "" if value is None else dumps(value)


def _inputs(report: Report) -> dict[str, object]:
    return {**(report.cells or {}), **report.place}


def with_units(header: list[str], reports: list[Report]) -> list[str]:
    """Column names with the unit of the output, where all the rows have the same."""
    units = {report.unit for report in reports if report.scenario or report.unit}
    dimensions = {key: r.measure.dimension for report in reports for key, r in report.results.items()}
    dimensions |= {
        name: option_dimension(name) for name in (*reports[0].swept, reports[0].request.find or "")
    }
    unit = units.pop() if len(units) == 1 else None
    return [
        f"{name} ({label})" if (label := unit_label(unit, dimensions.get(name, 0))) else name
        for name in header
    ]


class GridWriter(Writer):
    """The header is settled by the first rows, and later rows are written as they come."""

    # People get the headline measures unless they name others.
    for_people = False

    def __init__(self, stream: TextIO, layout: Layout) -> None:
        super().__init__(stream, layout)
        self.held: list[Report] = []
        self.inputs: list[str] = []
        self.outputs: list[str] | None = None

    def start(self, header: list[str], reports: list[Report]) -> None:
        raise NotImplementedError

    def row(self, cells: list[str], report: Report) -> None:
        raise NotImplementedError

    def write(self, report: Report) -> None:
        if self.outputs is not None:
            self.row(self._cells(report), report)
            return
        self.held.append(report)
        size = self.layout.size
        is_telling = bool(report.cells) if size is None else size > _MOST_HELD and not report.error
        if is_telling or len(self.held) > _MOST_HELD:
            self._release(is_complete=False)

    def close(self) -> None:
        if self.held:
            self._release(is_complete=True)

    def _release(self, is_complete: bool) -> None:
        held, self.held = self.held, []
        self.inputs = list(dict.fromkeys(key for report in held for key in _inputs(report)))
        self.outputs = self._columns(held, is_complete)
        names, own = list(self.inputs), {*self.outputs, "line"}
        for place in (place for place, name in enumerate(self.inputs) if name in own):
            while names[place] in own or names.count(names[place]) > 1:
                names[place] = f"input_{names[place]}"
        self.start([*(["line"] if self.layout.size is None else []), *names, *self.outputs], held)
        for report in held:
            self.row(self._cells(report), report)

    def _columns(self, held: list[Report], is_complete: bool) -> list[str]:
        request, is_batch = held[-1].request, self.layout.size is None
        present = {key for report in held for key in report.results}
        measures = [key_of(text) for text in request.get]
        if not measures:
            names = HEADLINE if self.for_people and not request.shows_all else CATALOGUE
            measures = [name for name in names if name in present or not is_complete]
            measures += self._of_parts(held)
            measures += [name for name in OF_A_LOG if name in present and name not in self.inputs]
            measures += ["staff"] * ("staff" in present) + [
                key_of(text) for text in [request.objective] if text
            ]
        if request.find and not any(key.replace("-", "_") == request.find for key in measures):
            measures.insert(0, request.find)
        columns = [key + end for key in measures for end in ("", *(_SIMULATED if request.simulate else ()))]
        states = range(0 if request.states is None else request.states + 1)
        columns += [f"P({subject}={n})" for n in states for subject in ("N", "Na")]
        may_be_rough = is_batch or any(r.scenario and r.scenario.command.may_approximate for r in held)
        is_rough = any(report.method in ("approximation", "simulation") for report in held)
        columns += ["method"] * (is_rough if self.for_people and is_complete else may_be_rough or is_rough)
        columns += ["checks"] * bool(request.checks)
        columns += ["status"] * (is_batch or not self.for_people or not measures)
        columns += ["error"] * is_batch + ["extra"] * any(report.has_free_keys for report in held)
        return list(dict.fromkeys(columns))

    def _of_parts(self, held: list[Report]) -> list[str]:
        """The default columns of classes and stations. People get one or two for each."""
        is_brief = self.for_people and not held[-1].request.shows_all
        return [
            key
            for report in held
            if report.solution and (report.solution.queue.class_names or report.solution.queue.station_names)
            for key, (measure, _, _) in report.results.items()
            if measure.scope
            and (
                not is_brief
                or measure.subject
                == ("W" if measure.scope[0] in report.solution.queue.class_names else "utilization")
            )
        ]

    def _cells(self, report: Report) -> list[str]:
        assert self.outputs is not None
        values = {
            "status": report.status,
            "method": report.method,
            "error": f"{whereabouts(report)}{report.error}" if report.error else "",
        }
        for key, result in (
            *report.results.items(),
            *([(report.found.measure.key, report.found)] if report.found else ()),
        ):
            values[key] = digits_of(result.figure)
            values.update(zip((key + end for end in _SIMULATED), simulated(report, key), strict=False))
        for n, pair in enumerate(report.states):
            values.update({f"P({s}={n})": digits_of(p) for s, p in zip(("N", "Na"), pair, strict=True) if p})
        if report.verdicts:
            values["checks"] = {0: "pass", 1: "fail", 4: "undecided"}[report.exit_code]
        if report.cells is None:
            places = (report.place.get(name, "") for name in self.inputs)
            inputs = [
                exact(x, 6) if self.for_people and isinstance(x, Fraction) else setting_text(x)
                for x in places
            ]
        else:
            cells = _inputs(report)
            inputs = [str(report.line), *(_cell(cells.get(name)) for name in self.inputs)]
            # What has no column of its own is kept, as JSON, in the last one.
            late: dict[str, object] = {k: v for k, v in report.cells.items() if k not in self.inputs}
            late |= {
                key: r.figure
                for key, r in report.results.items()
                if report.request.get and key not in self.outputs
            }
            values["extra"] = dumps(late) if late else ""
        if report.error and "status" not in self.outputs:
            values[self.outputs[0]] = report.status
        return [*inputs, *(values.get(name, "") for name in self.outputs)]
