"""--clock: how to read a time of two parts, such as 3:20."""

import re

from queuecalc.errors import InvalidInput, quoted
from queuecalc.files.notation import with_clock
from queuecalc.parsing.options import option_dimension

CLOCKS = ("mm:ss", "hh:mm")
_TWO_PARTS = re.compile(r"(?<![0-9:.])[0-9]+:[0-5][0-9](?:[.,][0-9]+)?(?![0-9:])")
_WITH_TIMES = {"check", "get", "minimize", "maximize", "every", "mean", "carry_over"}


def in_three_parts(name: str, text: str, clock: str) -> str:
    """An option's value with each such time spelt out. In a range, a colon leads the step.

    >>> in_three_parts("check", "service_level(0:20) > 80%", "mm:ss")
    'service_level(0:00:20) > 80%'
    """
    if clock not in CLOCKS:
        raise InvalidInput(f"--clock takes {' or '.join(CLOCKS)}, not {quoted(clock)}.")
    if not (name in _WITH_TIMES or option_dimension(name)) or ".." in text:
        return text
    return _TWO_PARTS.sub(lambda time: with_clock(time[0], clock), text)
