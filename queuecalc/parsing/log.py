"""From the options of `replay` to a `Log`."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from queuecalc.arithmetic.floats import np
from queuecalc.arithmetic.quantities import Quantity
from queuecalc.distributions.gamma import EXPONENTIAL
from queuecalc.distributions.spec import Spec
from queuecalc.errors import Caution, InvalidInput, Note, located, quoted
from queuecalc.files.diagnostics import figure
from queuecalc.files.ordered import Ordered, packed
from queuecalc.files.source import fingerprint
from queuecalc.model.base import Model
from queuecalc.model.commands import Command
from queuecalc.model.log import Log, Trace
from queuecalc.parsing.builder import ARRIVALS, SIDES, Builder, Values, model_fields
from queuecalc.parsing.measured import read_gaps, read_in_order
from queuecalc.parsing.specs import file_version, spec_name
from queuecalc.parsing.units import Clock


class _Read(NamedTuple):
    """A trace, and the scale and notes of each side that it settles. Their laws are never used."""

    trace: Trace
    gaps: Spec
    durations: Spec | None


def _beside(instants: Ordered, durations: Ordered) -> Sequence[int] | None:
    """The duration on the row of each instant, if every one has its own."""
    if instants.rows == durations.rows:
        return durations.ticks
    rows, wanted = np.asarray(durations.rows), np.asarray(instants.rows)
    order = rows.argsort(kind="stable")
    places = order[rows[order].searchsorted(wanted).clip(max=len(rows) - 1)]
    if (rows[places] != wanted).any():
        return None
    return packed(list(map(durations.ticks.__getitem__, places)))


@lru_cache(maxsize=4)
def _read(arrival: str, service: str | None, version: object) -> _Read:
    """`service` names durations in the same file."""
    with located("--arrival: "):
        instants = read_in_order(arrival, True, version)
        assert instants is not None
        first, last = instants.ticks[0], instants.ticks[-1]
        if first == last:
            raise InvalidInput("all the instants are the same. Check the column, or measure more finely.")
    text = f"The log has {len(instants.ticks):,} arrivals, {instants.label(first)} to {instants.label(last)}."
    notes, own = [Note("data_summary", text), *instants.notes], None
    with located("--service: "):
        durations = read_in_order(service, False, version) if service else None
        if durations and durations.source == instants.source:
            if (own := _beside(instants, durations)) is None:
                text = (
                    "Some arrivals have no duration on their row, so all durations are drawn at random. "
                    "To keep each customer's own, choose the same rows in both specs, with where=."
                )
                notes.append(Caution("not_paired", text))
            elif not any(own):
                raise InvalidInput("all the durations are 0. Check the column, or measure more finely.")
    # The label needs only the calendar, and the rows are many.
    trace = Trace(instants.ticks, own, instants._replace(rows=instants.rows[:0], notes=[]).label)
    gaps = Spec(EXPONENTIAL, Quantity(trace.mean_gap * instants.tick, instants.has_unit), None, tuple(notes))
    if not (own and durations):
        return _Read(trace, gaps, None)
    mean = Quantity(trace.mean_duration * durations.tick, durations.has_unit)
    paired = Note("paired", f"Each customer keeps the duration on its row; the mean is {figure(*mean)}.")
    return _Read(trace, gaps, Spec(EXPONENTIAL, mean, None, (paired, *durations.notes)))


def build(builder: Builder, command: Command, output: str | None) -> tuple[Model, str, Clock, Values]:
    """A `Log`, its title, its clock, and the options in that clock's unit."""
    arrival, service = (str(builder.given.setdefault(side.spec, "exp")) for side in SIDES)
    if spec_name(arrival) != "timestamps" or not (file := arrival.partition(":")[2].strip()):
        raise InvalidInput(
            f"replay takes a log of instants, as in -a timestamps:requests.csv, not {quoted(arrival)}. "
            "For a law of the gaps, use ggm."
        )
    other, version = service.partition(":")[2].strip(), file_version(file, fingerprint)
    is_same = spec_name(service) == "data" and other and file_version(other, fingerprint) == version
    trace, *known = _read(file, other if is_same else None, version)
    builder.share_load(known)
    if rate := builder.rate(ARRIVALS):
        if not rate.value:
            raise InvalidInput(
                "--arrival-rate: it must be above 0 in a replay, whose log it speeds or slows."
            )
        # Closed hours matter only where the mean rate sets the pace.
        builder.notes += [note for note in read_gaps(file).notes if note.code == "long_gaps"]
    specs = [builder.spec(*pair) for pair in zip(SIDES, known, strict=True)]
    timed = builder.timed_specs()
    clock = Clock.of(builder.bare, output, builder.has_unit)
    (_, pace), (law, speed) = (builder.law_and_rate(*pair, clock) for pair in zip(SIDES, specs, strict=True))
    values = builder.values(clock) | {"arrival_rate": pace, "service_rate": speed}
    fields = model_fields(command, values) | builder.timed_fields(timed, clock, values)
    log = Log(trace, pace, None if trace.durations else law, speed, **fields)
    return log, command.kendall, clock, values
