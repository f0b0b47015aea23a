"""Standard error: notes, verdicts, errors and progress."""

import os
import sys
from collections.abc import Collection, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from threading import Timer
from time import monotonic
from typing import Any

from queuecalc.errors import Note, printable
from queuecalc.lazy import LazyModule
from queuecalc.output.words import encodable, verdict_line, whereabouts
from queuecalc.planning.report import Report
from queuecalc.progress import watchers

_shutil, _textwrap, _progress, _console = map(
    LazyModule, ("shutil", "textwrap", "rich.progress", "rich.console")
)
_COLOURS = {"error": "31", "FAIL": "31", "PASS": "32", "UNDECIDED": "33", "warning": "33", "note": "2"}
_MOST_NOTES = 40
_PATIENCE = 1.0  # seconds before a progress bar appears


def width() -> int:
    """The columns to fill."""
    return max(30, int(_shutil.get_terminal_size().columns))


def say(text: str) -> None:
    """A line on standard error, led by a word such as `error:`. It is wrapped only for a terminal."""
    sys.stdout.flush()
    text = encodable(printable(text), sys.stderr.encoding or "ascii")
    if sys.stderr.isatty():
        text = _textwrap.fill(text, width(), subsequent_indent="  ", break_on_hyphens=False)
        word = text.partition(" ")[0]
        if (
            word.rstrip(":") in _COLOURS
            and not os.environ.get("NO_COLOR")
            and os.environ.get("TERM") != "dumb"
        ):
            text = f"\x1b[{_COLOURS[word.rstrip(':')]}m{word}\x1b[0m{text[len(word) :]}"
    sys.stderr.write(text + "\n")


class Commentary:
    """What goes with the reports of one command. A note that many rows share is said once."""

    def __init__(self, options: Collection[str]) -> None:
        self.is_quiet, self._is_strict, self._has_warned = "quiet" in options, "strict" in options, False
        self._is_csv = "csv" in options
        self._said: dict[str, set[Note]] = {"note": set(), "warning": set()}

    def notes(self, notes: Iterable[Note]) -> None:
        for note in notes:
            said = self._said[note.level]
            self._has_warned |= note.level == "warning"
            if note not in said and len(said) <= _MOST_NOTES and not (self.is_quiet and note.level == "note"):
                said.add(note)
                more = f"There are more {note.level}s; --json has them all."
                say(f"{note.level}: {note.text if len(said) <= _MOST_NOTES else more}")

    def on(self, report: Report) -> None:
        self.notes(report.notes)
        if self._is_csv and report.unit and not report.error:
            self.notes([Note("unit", f"Times are in {report.unit}, and rates are per {report.unit}.")])
        if report.status == "unstable" and report.swept and not report.request.checks:
            self.notes([Note("unstable", "Rows marked unstable have no steady state: rho is 1 or more.")])
        elif report.error:
            say(f"error: {whereabouts(report)}{report.error}")
        for verdict in report.verdicts:
            assert report.scenario is not None
            head, _, rest = verdict_line(verdict, report.scenario.clock).partition(" ")
            if not (self.is_quiet and verdict.ok):
                say(f"{head} {whereabouts(report)}{rest}")

    @contextmanager
    def showing_progress(self) -> Iterator[None]:
        """Once the work inside takes long, a bar appears, and follows any task that reports to `progress`."""
        bars = list[Any]()

        def start() -> None:
            bar = shown.enter_context(_bar())
            bar.add_task("Computing", total=None)
            bars.append(bar)

        def show(task: str, done: int, total: int | None) -> None:
            for bar in bars:
                bar.update(0, description=task, completed=done, total=total)

        with ExitStack() as shown, ExitStack() as stack:
            if sys.stderr.isatty() and not self.is_quiet:
                (timer := Timer(_PATIENCE, start)).start()
                stack.callback(timer.join)
                stack.callback(timer.cancel)
                watchers.append(show)
                stack.callback(watchers.remove, show)
            yield

    def exit_code(self, code: int) -> int:
        """`code`, unless --strict turns a warning into a failure."""
        return code or 4 * (self._is_strict and self._has_warned)


def _bar() -> Any:
    return _progress.Progress(console=_console.Console(stderr=True), transient=True, redirect_stdout=False)


def with_progress(reports: Iterator[Report], total: int, is_streamed: bool) -> Iterator[Report]:
    """The reports, under a progress bar once they take long. Rows streaming to the screen need none."""
    if not sys.stderr.isatty() or (is_streamed and sys.stdout.isatty()):
        yield from reports
        return
    done, begun = 0, monotonic()
    for report in reports:
        yield report
        done += 1
        if monotonic() - begun > _PATIENCE and done < total:
            break
    else:
        return
    with _bar() as progress:
        yield from progress.track(reports, total, done, description="Solving")
