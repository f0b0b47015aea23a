"""What can go wrong, and the remarks that travel with a result."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from queuecalc.lazy import LazyModule

difflib = LazyModule("difflib")
_HARMLESS = re.compile("[\xa0\xad\u1680\u2000-\u200d\u202f\u205f\u2060\u3000]")


class Note(NamedTuple):
    """A remark on a result: `code` is for scripts, `text` for people."""

    code: str
    text: str

    @property
    def level(self) -> str:
        return "warning" if isinstance(self, Caution) else "note"


class Caution(Note):
    """A warning: the answer may not fit the user's system."""


class QueueError(Exception):
    """Any failure that queuecalc reports. The message names the cause and the mend."""

    status = "failed"
    exit_code = 4


class NoAnswer(QueueError):
    """No value of the quantity searched for makes every check hold."""

    status = "no_answer"
    exit_code = 1


class InvalidInput(QueueError):
    """The input is wrong, ambiguous or past a stated limit."""

    status = "invalid"
    exit_code = 2


class Unavailable(InvalidInput):
    """This model has no such measure."""


class BeyondMethod(Unavailable):
    """The model has this measure, but its method does not give it."""


class NotInWindow(Unavailable):
    """This window of a log has no such measure, though others may."""


class PastLimit(InvalidInput):
    """The question makes sense but is larger than a stated limit."""


class Unstable(QueueError):
    """The queue has no steady state."""

    status = "unstable"
    exit_code = 3

    def __init__(self, cause: str = "", mend: str = "") -> None:
        super().__init__(f"{cause} {mend}".strip())
        self.cause = cause


class NumericalFailure(QueueError):
    """The method could not give one sure digit."""


class located:
    """Put `place` before the message of any bad input met inside the block."""

    def __init__(self, place: str) -> None:
        self.place = place

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> None:
        if isinstance(error, InvalidInput):
            raise type(error)(f"{self.place}{error}") from None


def printable(text: str) -> str:
    """Users' text on one line, with no character that could steer a terminal. Spaces and joiners stay."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() or _HARMLESS.match(c) else ascii(c)[1:-1] for c in text)


def quoted(text: str, width: int = 60) -> str:
    """Users' text as a message shows it."""
    return "'" + printable(text if len(text) <= width else text[: width - 3] + "...") + "'"


def nearest(word: str, names: Iterable[str], cutoff: float = 0.7) -> str | None:
    """The name that `word` most likely misspells, or cuts short; none if no name is near."""
    by_lower, word = {name.lower(): name for name in names}, word[:60].lower()
    matches = difflib.get_close_matches(word, by_lower, 1, cutoff)
    matches += [name for name in by_lower if len(word) > 3 and name.startswith(word) and cutoff < 0.8]
    return by_lower[matches[0]] if matches else None


def did_you_mean(word: str, names: Iterable[str]) -> str:
    """A sentence to append to a message, empty when no name is near."""
    name = nearest(word, names)
    return f" Did you mean {name}?" if name else ""


def some_of(names: Sequence[str]) -> str:
    """A list for a message, cut short if it is long."""
    return ", ".join(names[:12]) + ", ..." * (len(names) > 12)
