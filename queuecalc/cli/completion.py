"""What can follow each kind of option, for Typer's completion and for the scripts in completions/."""

import os
from glob import escape, glob

from queuecalc.arithmetic.quantities import SECONDS
from queuecalc.model.features import DISCIPLINES
from queuecalc.model.measures import ENTRIES
from queuecalc.parsing.clock_times import CLOCKS
from queuecalc.parsing.commands import COMMANDS
from queuecalc.parsing.options import TARGETS
from queuecalc.parsing.specs import FILE_SPECS, SPECS
from queuecalc.planning.law_view import LAW_FIGURES

_MEASURES = [*ENTRIES, *(f"{time}_p{share}" for time in ("Wq", "W") for share in (50, 95, 99)), "N_p95"]
WORDS = {
    "SPEC": [name + ":" * (":" in example) for name, (example, _) in SPECS.items()],
    "MEASURE": _MEASURES,
    "CHECK": _MEASURES,
    "FIGURE": list(LAW_FIGURES),
    "WHAT": [target.replace("_", "-") for target in TARGETS],
    "UNIT": list(SECONDS),
    "MODEL": list(COMMANDS),
    "ORDER": ["fcfs", *DISCIPLINES],
    "FORM": list(CLOCKS),
}


def candidates(kind: str, begun: str) -> list[str]:
    """The values of this kind that start with `begun`."""
    prefix = next((f"{spec}:" for spec in FILE_SPECS if kind == "SPEC" and begun.startswith(f"{spec}:")), "")
    if prefix or kind == "FILE":
        paths = sorted(glob(escape(begun[len(prefix) :]) + "*"))
        return [prefix + path + os.sep * os.path.isdir(path) for path in paths]
    return [word for word in WORDS.get(kind, ()) if word.startswith(begun)]
