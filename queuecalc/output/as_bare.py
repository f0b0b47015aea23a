"""Bare values for --get: one a line, or one tab-separated line a scenario."""

from queuecalc.errors import printable
from queuecalc.model.measures import key_of
from queuecalc.output.grid import simulated
from queuecalc.output.words import digits_of, setting_text
from queuecalc.output.writer import Writer
from queuecalc.planning.report import Report


def _value(report: Report, key: str) -> str:
    if report.error:
        return report.status
    result = report.results.get(key)
    return "\t".join([digits_of(result.figure) if result else "", *simulated(report, key)])


class BareWriter(Writer):
    def write(self, report: Report) -> None:
        values = [_value(report, key_of(text)) for text in report.request.get]
        states = ["\t".join(digits_of(p) if p else "" for p in pair) for pair in report.states]
        if not self.layout.is_single:
            swept = [printable(setting_text(value)) for value in report.place.values()]
            self.stream.write("\t".join(swept + values + states) + "\n")
        elif not report.error:
            lines = values + [f"{n}\t{pair}" for n, pair in enumerate(states)]
            self.stream.write("".join(line + "\n" for line in lines))
