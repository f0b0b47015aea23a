"""`queuecalc dist`, in every format."""

from typing import TextIO

from queuecalc.lazy import load
from queuecalc.output.as_csv import write_row
from queuecalc.output.as_json import SCHEMA, dumps, notes_of
from queuecalc.output.as_markdown import escaped, sheet_text
from queuecalc.output.sheet import Sheet, without_empty_columns
from queuecalc.output.words import digits_of, spoken
from queuecalc.planning.law_view import LAW_FIGURES, LawView


def write_law(view: LawView, form: str, stream: TextIO, digits: int) -> None:
    """A law's figures as `json`, `csv`, `markdown`, `table` or `bare`."""
    figures = view.figures
    if form == "bare":
        stream.write("".join(digits_of(figure) + "\n" for figure in figures.values()))
    elif form == "json":
        head = {"schema": SCHEMA, "status": "ok", "spec": view.spec, "law": view.name, "digits": digits}
        short = {
            key: {"digits": f.digits, "method": "exact"} for key, f in figures.items() if f.digits < digits
        }
        body = {"unit": view.clock.unit, "transform": view.transform, "measures": figures, "accuracy": short}
        stream.write(dumps({**head, **body, "notes": notes_of(view.notes)}) + "\n")
    elif form == "csv":
        write_row(stream, ["spec", *figures, "status"])
        write_row(stream, [view.spec, *map(digits_of, figures.values()), "ok"])
    else:
        _for_people(view, form, stream)


def _for_people(view: LawView, form: str, stream: TextIO) -> None:
    rows = [
        [key, *spoken(figure, LAW_FIGURES[key][1], view.clock), LAW_FIGURES[key][0]]
        for key, figure in view.figures.items()
    ]
    sheet = without_empty_columns(Sheet("", ["figure", "value", "unit", "meaning"], rows, range(1, 2)))
    title, transform = f"{view.spec}: {view.name}", f"Transform: {view.transform}"
    if form == "markdown":
        stream.write(f"{sheet_text(sheet)}\n{escaped(title)}. {escaped(transform)}\n")
    else:
        screen = load("output.as_table:Screen")(stream)
        screen.line(title, "bold")
        screen.sheet(sheet, may_split=False)
        screen.line(transform)
