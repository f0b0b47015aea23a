"""All combinations of repeated options and ranges."""

from collections.abc import Iterator
from fractions import Fraction
from itertools import islice
from math import prod

from queuecalc.arithmetic.quantities import Quantity
from queuecalc.errors import PastLimit, located
from queuecalc.lazy import load
from queuecalc.model.commands import Command
from queuecalc.parsing.commands import check_options
from queuecalc.parsing.options import Setting, flag, option_dimension, read
from queuecalc.parsing.ranges import Range, is_range, parse_range, sizes_in
from queuecalc.parsing.scenario import check_spec_text
from queuecalc.parsing.specs import EXPRESSION_SPECS, parse_spec, spec_name
from queuecalc.parsing.units import Clock
from queuecalc.planning.answer import answers
from queuecalc.planning.report import Report, Request

MAX_SCENARIOS = 10**6


class Sweep:
    """The scenarios of one command. `options` are in the order given, and the last varies fastest."""

    def __init__(
        self, command: Command, options: dict[str, list[str]], units: dict[str, str], request: Request
    ) -> None:
        self.command, self.request = command, request
        self.fixed: dict[str, Setting] = dict(units)
        self._clock = Clock.of(units.get("unit", "s"), units.get("output_unit"), {}) if units else None
        self.axes: dict[str, list[Setting | Range]] = {}
        for name, texts in options.items():
            if name == "group_size":
                texts = list(islice((size for text in texts for size in sizes_in(text)), MAX_SCENARIOS + 1))
            items = [parse_range(name, text) if is_range(name, text) else read(name, text) for text in texts]
            if len(items) == 1 and not isinstance(items[0], Range):
                self.fixed[name] = items[0]
            else:
                self.axes[name] = items
        sizes = {name: sum(getattr(item, "size", 1) for item in items) for name, items in self.axes.items()}
        self.numeric_sizes = {
            name: size for name, size in sizes.items() if not isinstance(self.axes[name][0], str)
        }
        self.size: int = prod(sizes.values())
        if self.size > MAX_SCENARIOS:
            raise PastLimit(
                f"the sweep has more than the limit of {MAX_SCENARIOS:,} scenarios. Use longer steps."
            )
        if self.axes:
            self._refuse_common_faults(options)
        if request.every:
            # Rates may change the number of windows, so this is only a guide.
            first = self.fixed | next(self._points(list(self.axes)))
            self.size *= len(load("planning.windows:windows")(command, first, request))

    def _refuse_common_faults(self, options: dict[str, list[str]]) -> None:
        """A fault that every row would share is reported once, before any row."""
        for name in (name for name in options if name.endswith(("arrival", "service"))):
            for text in options[name]:
                check_spec_text(name, text)
                if spec_name(text) not in EXPRESSION_SPECS:
                    with located(f"{flag(name)}: "):
                        parse_spec(text, ())
        given = {name: " ".join(texts) for name, texts in options.items()}
        given |= {self.request.find: ""} if self.request.find else {}
        check_options(
            self.command, {n: t for n, t in given.items() if n != "capacity" or not self.command.is_loss}
        )

    def _points(self, names: list[str]) -> Iterator[dict[str, Setting]]:
        if not names:
            yield {}
            return
        for outer in self._points(names[:-1]):
            for item in self.axes[names[-1]]:
                for value in item.values() if isinstance(item, Range) else (item,):
                    yield {**outer, names[-1]: value}

    def _shown(self, name: str, value: Setting) -> str | int | Fraction:
        """A swept value in the unit of the output. A row may have failed before it had a scenario."""
        if not isinstance(value, Quantity):
            return value
        return self._clock.convert(value, option_dimension(name), name) if self._clock else value.value

    def reports(self) -> Iterator[Report]:
        for point in self._points(list(self.axes)):
            for report in answers(self.command, self.fixed | point, self.request):
                report.swept = {name: self._shown(name, value) for name, value in point.items()}
                if report.scenario is None:
                    has_unit = any(isinstance(x, Quantity) and x.has_unit for x in point.values())
                    report.swept_unit = self._clock.unit if self._clock else "s" if has_unit else None
                yield report

    def exit_code(self, report: Report) -> int:
        """In a sweep, an unstable row counts as a failed check, and as nothing without checks."""
        return (
            int(bool(self.request.checks)) if self.axes and report.status == "unstable" else report.exit_code
        )
