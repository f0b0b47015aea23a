"""What is asked of a scenario, and the answer, in a form that every output format can use."""

from fractions import Fraction
from typing import NamedTuple

from queuecalc.arithmetic.precision import Figure
from queuecalc.arithmetic.text import brief
from queuecalc.errors import Note, QueueError, printable
from queuecalc.lazy import load
from queuecalc.markov.interval import Backlog
from queuecalc.model.commands import Command
from queuecalc.model.log import Log, Window
from queuecalc.model.measures import Measure, key_of
from queuecalc.parsing.measures import Check, Names, names_given, parse_check
from queuecalc.parsing.scenario import Scenario, Settings, describe
from queuecalc.parsing.units import Clock
from queuecalc.simulation.intervals import Effort, Simulation
from queuecalc.solvers.listing import Chain
from queuecalc.solvers.solution import Solution


class Request(NamedTuple):
    """The questions, still as text, because the unit of their times depends on the scenario."""

    digits: int = 15
    get: tuple[str, ...] = ()
    checks: tuple[str, ...] = ()
    find: str | None = None
    minimize: str | None = None
    maximize: str | None = None
    # A guess at the servers that will be found: how many times the root of the load they are above it.
    margin: float | None = None
    states: int | None = None
    chain: int | None = None
    percentiles: bool = False
    # A table shows every measure, not just the main ones.
    shows_all: bool = False
    explain: bool = False
    simulate: bool = False
    customers: int | None = None
    seed: int = 1
    # The length of a replay's windows, as typed, and the one of them to answer for.
    every: str | None = None
    window: Window | None = None
    # The length of a batch row's interval, as typed, and what the row before it left.
    carried: tuple[str, Backlog | None] | None = None
    # This is the only scenario, so a second opinion on it may take a second.
    is_alone: bool = False

    @property
    def effort(self) -> Effort:
        """A search makes many runs. One for a rate closes in on a bound, where none would be long enough."""
        if (self.find or "").endswith("rate"):
            return Effort(self.customers, self.seed, growth=0)
        return Effort(self.customers, self.seed, growth=1 if self.find else 4)

    @property
    def names(self) -> Names:
        return names_given(self.get)

    @property
    def objective(self) -> str | None:
        return self.maximize if self.minimize is None else self.minimize

    def parsed_checks(self, clock: Clock | None) -> list[Check]:
        return [parse_check(text, clock, self.names) for text in self.checks]

    def scenario(self, command: Command, settings: Settings) -> Scenario:
        scenario = describe(command, settings)
        if self.window and isinstance(log := scenario.queue, Log):
            return scenario._replace(queue=log.within(self.window))
        return (
            load("parsing.intervals:in_interval")(scenario, *self.carried, bool(self.find))
            if self.carried
            else scenario
        )


class Result(NamedTuple):
    """A measure's figure, and how it was obtained."""

    measure: Measure
    figure: Figure
    method: str


class Verdict(NamedTuple):
    """`ok` is None where the method is too coarse to tell."""

    check: Check
    figure: Figure
    ok: bool | None
    method: str


class Bound(NamedTuple):
    """A line across a chart where x (axis 0) or y (axis 1) is at the bound of a check."""

    label: str
    axis: int
    value: float


class Chart(NamedTuple):
    """Points by the label of their line. `is_stepped` says that x takes only whole values."""

    title: str
    x_label: str
    y_label: str
    lines: dict[str, list[tuple[float, float]]]
    is_stepped: bool = False
    bounds: tuple[Bound, ...] = ()
    # Lines that a network's demands keep its measures from crossing.
    asymptotes: tuple[list[tuple[float, float]], ...] = ()

    def bounded(self, check: Check, axis: int = 1) -> "Chart":
        """The chart with a line at each bound of a check."""
        label = printable(check.text)
        new = (Bound(label, axis, float(brief(bound, 17))) for _, bound in check.limits if abs(bound) < 1e300)
        return self._replace(bounds=tuple(dict.fromkeys((*self.bounds, *new))))


class Report:
    """The outcome for one scenario: an answer, or an `error`."""

    scenario: Scenario | None = None
    solution: Solution | None = None
    found: Result | None = None
    chain: Chain | None = None
    lesson = ""
    simulation: Simulation | None = None
    # That of a sweep, for a row that has no scenario.
    swept_unit: str | None = None
    # In a batch: where the row is, all its cells, and those that are not options.
    line: int | None = None
    cells: dict[str, object] | None = None
    extra: dict[str, object] | None = None
    # JSON Lines may bring new keys in any row.
    has_free_keys = False

    def __init__(self, request: Request, error: QueueError | None = None) -> None:
        self.request, self.error = request, error
        self.results: dict[str, Result] = {}
        self.states: list[tuple[Figure | None, Figure | None]] = []
        self.state_methods: set[str] = set()
        self.verdicts: list[Verdict] = []
        self.notes: list[Note] = []
        self.swept: dict[str, str | int | Fraction] = {}
        # With --every: `from`, as the log would write it, and `arrivals`.
        self.window: dict[str, str | int] = {}

    @property
    def place(self) -> dict[str, str | int | Fraction]:
        """What tells this row from the others of a sweep, unless --get prints it anyway."""
        if not self.window:
            return self.swept
        asked = {key_of(text).lower() for text in self.request.get}
        return self.swept | {name: value for name, value in self.window.items() if name not in asked}

    @property
    def unit(self) -> str | None:
        return self.scenario.clock.unit if self.scenario else self.swept_unit

    @property
    def status(self) -> str:
        return self.error.status if self.error else "ok"

    @property
    def method(self) -> str:
        """The solver's, unless a gap in it was filled by another."""
        if self.solution is None:
            return ""
        used = {*(r.method for r in self.results.values()), *(v.method for v in self.verdicts)}
        used, own = used | self.state_methods, self.solution.solver.method
        return next((name for name in ("simulation", "approximation") if name in used), own)

    @property
    def exit_code(self) -> int:
        if self.error:
            return self.error.exit_code
        return max(({True: 0, False: 1, None: 4}[verdict.ok] for verdict in self.verdicts), default=0)
