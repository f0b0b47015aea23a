"""From `FILE[,OPTION=VALUE]...` to the values, in whatever format the file is."""

from array import array
from collections import Counter
from copy import copy
from itertools import compress, islice
from operator import sub
from typing import NamedTuple

from queuecalc.errors import InvalidInput, quoted
from queuecalc.files.column import Column
from queuecalc.files.decoding import Lines, open_lines
from queuecalc.files.delimited import delimited_table
from queuecalc.files.durations import read_counts, read_durations
from queuecalc.files.gather import Columns, gather
from queuecalc.files.instants import read_instants
from queuecalc.files.json_document import document_table, is_document
from queuecalc.files.json_lines import json_lines_table
from queuecalc.files.layout import read_layout
from queuecalc.files.options import Options, parse_options
from queuecalc.files.ordered import Ordered, packed
from queuecalc.files.prometheus import Histogram, is_exposition, read_histogram
from queuecalc.files.recognition import Reading, apply_tool, tool_of_lines, tool_of_names
from queuecalc.files.series import Series
from queuecalc.files.source import identity
from queuecalc.files.spreading import settle_ties
from queuecalc.files.table import Table
from queuecalc.files.timeline import read_timeline


class Values(NamedTuple):
    ordered: Ordered
    counts: list[int] | None
    """How many each duration stands for; None if one each."""
    file: str
    subject: str
    """The file and the column, for messages."""


def read_values(argument: str, instants: bool) -> Values | Histogram:
    """The instants or the durations, with every option applied."""
    options = parse_options(argument)
    with open_lines(options, keep=True) as lines:
        opening = "" if lines.sheet else lines.opening()
        if is_exposition(opening):
            if instants:
                raise InvalidInput(
                    f"{lines.name} holds Prometheus metrics, and no instants. Use it with data:."
                )
            return read_histogram(lines, options)
        table, reading = _table(lines, opening, options, instants)
        columns = gather(table, reading, instants)
    main, options = columns.main, reading.options
    if not main.count:
        raise _no_values(main.file)
    counts = read_counts(columns.counts, options) if columns.counts else None
    if instants:
        ordered = read_timeline(main, counts, options)
        ordered, counts = ordered if counts else settle_ties(ordered, options.ties, main.file), None
    else:
        ordered, counts = _durations(columns, counts, reading)
    size = sum(counts) if counts else len(ordered.ticks)
    if size < 2 + instants:
        raise InvalidInput(
            f"{main.file} has too few values: {size}. "
            f"Give at least {'3 instants' if instants else '2 durations'}"
            f"{', or widen the options that choose rows' * bool(options.where or options.has_window)}."
        )
    label = f"{main.label} less {columns.start.label}" if columns.start and options.end else main.label
    subject = f"{main.file}, column {label}" if label else main.file
    return Values(ordered._replace(source=(identity(options.path), lines.sheet)), counts, main.file, subject)


def _no_values(file: str) -> InvalidInput:
    return InvalidInput(f"{file} holds no values. Check that it was saved or piped in full.")


def _table(lines: Lines, opening: str, options: Options, instants: bool) -> tuple[Table, Reading]:
    tool = None
    if is_document(opening):
        table = document_table(lines)
    else:
        tool, layout = tool_of_lines(opening) or (None, read_layout(lines, options, instants))
        table = delimited_table(lines, layout) if layout else json_lines_table(lines)
    if not (table.sample and table.names):
        raise _no_values(table.file)
    tool = tool or tool_of_names(table)
    return table, apply_tool(tool, table, options, instants) if tool else Reading(options, [])


def _durations(
    columns: Columns, counts: list[int] | None, reading: Reading
) -> tuple[Ordered, list[int] | None]:
    main, start, rows, options = columns.main, columns.start, columns.main.rows(), reading.options
    series = _differences(start, main, options) if start and options.end else read_durations(main, options)
    if start and options.has_window:
        # Unless the durations are differences of these instants, the unit is theirs alone.
        arrivals = read_timeline(
            start, counts, options if options.end else options._replace(unit=reading.start_unit)
        )
        counts = list(map(Counter(arrivals.rows).__getitem__, rows))
    ticks = series.ticks
    if counts:
        ticks, rows = list(compress(ticks, counts)), array("q", compress(rows, counts))
        counts = list(filter(None, counts)) if max(counts) > 1 else None
    notes = list(dict.fromkeys(main.notes))
    return Ordered(packed(ticks), series.tick, series.has_unit, rows, notes), counts


def _differences(start: Column, end: Column, options: Options) -> Series:
    """The two are read as one column, so that both have the same unit and the same order of day and month."""
    both = copy(start)
    both.blocks, both.count = start.blocks + end.blocks, 2 * start.count
    both.label = f"{start.label} or {end.label}"
    series = read_instants(both, options).series
    ticks = list(map(sub, islice(series.ticks, start.count, None), series.ticks))
    if min(ticks) < 0:
        index = ticks.index(min(ticks))
        line, cell = end.cell(index)
        raise end.error(
            line,
            f"the end, {quoted(cell)}, is before the start, {quoted(start.cell(index)[1])}. "
            "Correct it, or delete the row.",
        )
    return series._replace(ticks=ticks)
