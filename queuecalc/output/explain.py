"""The worked steps. Every number is the solver's; the formulas here are only shown, never computed."""

import re
import textwrap
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from itertools import groupby
from typing import NamedTuple

from queuecalc.arithmetic.real import smallness
from queuecalc.arithmetic.text import unit_suffix
from queuecalc.errors import QueueError
from queuecalc.lazy import load
from queuecalc.model.features import WAITING
from queuecalc.model.measures import ENTRIES, INPUTS, SCOPE, Measure, plain
from queuecalc.model.queue import Queue
from queuecalc.output import diagram
from queuecalc.output.as_markdown import escaped
from queuecalc.output.latex import latex
from queuecalc.output.sheets import headline
from queuecalc.output.words import digits_of, meaning
from queuecalc.planning.report import Report
from queuecalc.solvers.evaluate import evaluate
from queuecalc.solvers.lessons.asked import lesson_on, slot_of
from queuecalc.solvers.lessons.base import Formula, Lesson
from queuecalc.solvers.lessons.symbols import SYMBOLS, value_of
from queuecalc.solvers.solution import Solution

_SLOT = re.compile(r"\{([^{}]+)\}")
_BOUND = re.compile(r"(?:(?<=\.\.)|(?<=[nk]=)|(?<=^[nk] = ))([0-9]+)([-+][0-9]+)")
_MOST_DIGITS = 12
# A symbol with an index is defined once, for all its values.
_NAME = re.compile(r"E\[S.\]|c_.²|A\*|p_\(|[λμαπPrR]_(?=[0-9niKk(])|[^\W\d]\w*")
_INDEXED = {"A*": "A*(s)", "p_(": "p_(i,n)"} | {f"{letter}_": f"{letter}_n" for letter in "λμαπPrR"}


class Line(NamedTuple):
    """Equal expressions, the unit of the last, and the values of the index for which they hold."""

    parts: list[str]
    unit: str
    scope: str

    def __str__(self) -> str:
        return " = ".join(self.parts) + self.unit + self.scope


class Step(NamedTuple):
    """Some sentences, and the formulas that go with them, numbers filled in."""

    words: str
    lines: list[Line]
    diagram: diagram.Drawing | None


class _Working:
    """Fills in one report's lessons, and remembers what has been defined and found."""

    def __init__(self, report: Report, solution: Solution) -> None:
        self.report, self.solution = report, solution
        self.defined, self.found, self.values = set[str](), set[str](), dict[str, Formula]()
        self.dimensions = {name: symbol.dimension for name, symbol in SYMBOLS.items()}
        queue, asked = solution.queue, report.request.digits
        self.digits = min(asked, 6 if asked == 15 else _MOST_DIGITS)
        # The working stays true only with more digits where a power is high, or ρ is near 1.
        self.digits += max(0, len(str(max(queue.servers or 0, queue.top or 0))) - 2)
        if isinstance(queue, Queue) and queue.slack and WAITING in queue.features and not queue.patience:
            self.digits += max(0, min(smallness(queue.slack), 100) - 2) * (1 if queue.top is None else 2)

    def _number(self, name: str) -> str:
        value, solution = self.values.get(name) or value_of(name), self.solution
        formula = partial(evaluate, measure=value) if isinstance(value, Measure) else value
        figure = solution.quantity(formula, self.digits)
        if solution.solver.method == "approximation" and figure.reason:
            figure = figure._replace(digits=min(self.digits, 3))
        if not figure.digits:
            raise QueueError
        return digits_of(figure)

    def _filled(self, formula: str) -> str:
        def number(slot: re.Match[str]) -> str:
            text, is_tight = self._number(slot[1]), formula[slot.end() : slot.end() + 1] in ("^", "!")
            return f"({text})" if "e" in text and is_tight else text

        # The bounds of a sum are worked out, as in 1..9 for 1..10-1.
        return _BOUND.sub(lambda bound: str(int(bound[1]) + int(bound[2])), _SLOT.sub(number, formula))

    def _line(self, formula: str) -> Line:
        """`{x} = f({y})` becomes `x = f(y) = f(2) = 4`."""
        equation, comma, scope = formula.partition(", for ")
        left, _, right = equation.partition(" = ")
        parts, unit = [_SLOT.sub(r"\1", text) for text in (left, right) if text], ""
        parts += [self._filled(right)] if right else []
        if result := _SLOT.fullmatch(left):
            parts.append(self._number(name := result[1]))
            dimension = self.dimensions.get(name, self.dimensions.get(name.rpartition(".")[2], 0))
            unit = unit_suffix(self.solution.queue.unit, dimension)
            self.found.add(name)
            if name not in self.values and isinstance(measure := value_of(name), Measure):
                self.found.add(slot_of(measure))
        return Line(list(dict.fromkeys(parts)), unit, comma + self._filled(scope))

    def _definitions(self, lesson: Lesson, lines: list[Line]) -> str:
        # In the words, a symbol is told from an ordinary word by its index or its Greek letter.
        spoken = (name for name in _NAME.findall(lesson.words) if "_" in name or not name.isascii())
        written = _NAME.findall(
            re.sub(SCOPE, "", " ".join(part for line in lines for part in line.parts[:2]))
        )
        names = (_INDEXED.get(name, name) for name in (*written, *spoken))
        new = [
            n
            for n in dict.fromkeys(names)
            if n not in {*self.defined, *lesson.values} and n in SYMBOLS and SYMBOLS[n].words
        ]
        self.defined |= {*new, *lesson.values}
        items = [f"{name} {'be ' * (not place)}{SYMBOLS[name].words}" for place, name in enumerate(new)]
        return f"Let {', '.join(items[:-1])}{', and ' * (len(items) > 1)}{items[-1]}. " if items else ""

    def step(self, lesson: Lesson) -> Iterator[Step]:
        """The step, less any formula that this queue has no number for."""
        self.values |= lesson.values
        lines = []
        for formula in lesson.formulas:
            with suppress(QueueError):
                if formula.partition(" = ")[0].strip("{}") not in self.found or not formula.startswith("{"):
                    lines.append(self._line(formula))
        drawing = diagram.diagram_of(self.solution.solver) if lesson.has_diagram else None
        if lines or not lesson.formulas:
            words = self._definitions(lesson, lines) + lesson.words
            unit = self.solution.queue.unit if isinstance(drawing, diagram.States) else None
            yield Step(words.strip() + f" Rates are per {unit}." * bool(unit), lines, drawing)

    def steps_for(self, measure: Measure) -> Iterator[Step]:
        """That for a measure which was asked for, after those for any others that it needs."""
        name = slot_of(measure)
        if name in SYMBOLS and name != measure.subject:
            # A result that --get has named like a symbol must not take the symbol's place.
            measure = measure._replace(key=(name := f"your_{name}"))
        if name in self.found or measure.subject in INPUTS.keys() - {"staff"}:
            return
        for term in measure.terms:
            yield from self.steps_for(term)
        lesson = lesson_on(self.solution.solver, measure, meaning(measure))
        self.dimensions[name] = measure.dimension
        sides = [formula.partition(" = ") for formula in lesson.formulas]
        own, bare = {left.strip("{}") for left, _, _ in sides}, []
        for slot in dict.fromkeys(_SLOT.findall(" ".join(right for _, _, right in sides))):
            if slot in ENTRIES and slot not in own:
                yield from self.steps_for(plain(slot))
            elif slot not in own:
                bare.append(f"{{{slot}}}")
        yield from self.step(lesson._replace(formulas=(*bare, *lesson.formulas)))


def explanation(report: Report) -> list[Step]:
    """The steps for a solved queue, and then for whatever else --get or --check names."""
    assert report.solution is not None
    working = _Working(report, report.solution)
    steps = [step for lesson in load(report.lesson)(report.solution.solver) for step in working.step(lesson)]
    asked = [result.measure for result in report.results.values() if report.request.get]
    for measure in (*asked, *(verdict.check.measure for verdict in report.verdicts)):
        if report.solution.method(measure) != "simulation":
            steps += working.steps_for(measure)
    return steps


def as_objects(report: Report) -> list[object]:
    """The steps for JSON."""
    return [
        {"step": words, "working": list(map(str, lines))}
        | ({"diagram": [link._asdict() for link in drawing.links]} if drawing else {})
        for words, lines, drawing in explanation(report)
    ]


def _rows(lines: list[Line]) -> Iterator[list[Line]]:
    """Bare values share a row, three at a time."""
    for is_bare, group in groupby(
        lines, lambda line: bool(re.fullmatch(r"\S+ = [-+.0-9e]+( \w+|/\w+)?", str(line)))
    ):
        run, size = list(group), 3 if is_bare else 1
        yield from (run[i : i + size] for i in range(0, len(run), size))


def _laid_out(lines: list[Line], width: int, spell: Callable[[str], str]) -> list[str]:
    """On one line if it fits; otherwise broken before equals signs, which are set under one another."""
    line, *others = lines
    if others:
        return textwrap.wrap(spell(",   ".join(map(str, lines))), width)
    first, *rest = map(spell, [*line.parts[:-1], line.parts[-1] + line.unit + line.scope])
    rows, indent = [first], " " * min(len(first), 12)
    for place, part in enumerate(rest):
        if not place or len(f"{rows[-1]} = {part}") <= width:
            rows[-1] += f" = {part}"
        else:
            rows.append(f"{indent} = {part}")
    more = indent + " " * 5
    return [
        text
        for row in rows
        for text in textwrap.wrap(row, width, subsequent_indent=more, break_on_hyphens=False)
    ]


def as_text(report: Report, width: int, spell: Callable[[str], str]) -> str:
    """The steps for a terminal."""
    rows = [row for text in headline(report) for row in textwrap.wrap(spell(text), width)]
    for place, (words, lines, drawing) in enumerate(explanation(report), 1):
        rows += ["", *textwrap.wrap(spell(f"{place}. {words}"), width, subsequent_indent="   ")]
        body = drawing.as_text(width - 5) if drawing else []
        body += [row for some in _rows(lines) for row in _laid_out(some, width - 5, spell)]
        rows += [f"     {row}".rstrip() for row in body]
    return "\n".join(rows) + "\n"


def _in_latex(lines: list[Line]) -> str:
    return r",\quad ".join(
        latex(" = ".join(parts))
        + re.sub(r"([ /a-z]+)", r"\\text{\1}", unit)
        + (r",\quad " + latex(scope.removeprefix(", for ")) if scope else "")
        for parts, unit, scope in lines
    )


def as_markdown(report: Report) -> str:
    """The steps as a numbered list, with LaTeX formulas and a Mermaid diagram."""
    blocks = [f"**{escaped(headline(report)[0])}**", escaped(headline(report)[1])]
    for place, (words, lines, drawing) in enumerate(explanation(report), 1):
        indent = " " * len(f"{place}. ")
        blocks.append(f"{place}. {escaped(words)}")
        if drawing:
            blocks.append("\n".join(indent + row for row in ("```mermaid", *drawing.as_mermaid(), "```")))
        blocks += [f"{indent}$${_in_latex(row)}$$" for row in _rows(lines)]
    return "\n\n".join(blocks) + "\n"
