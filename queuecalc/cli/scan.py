"""The quick way through a well-formed command line.

Building a Typer command takes several times as long as solving a queue, so a line of known options is
read here, from the same tables. Anything else (help, completion, a mistake) is left to Typer.
"""

from typing import NamedTuple

from queuecalc.cli.options import ARGUMENTS, MODEL_OPTIONS, TOOL_OPTIONS


class Invocation(NamedTuple):
    """A command, its argument if it takes one, and the values of its options in the order first given."""

    command: str
    argument: str | None
    options: dict[str, list[str]]


def scan(words: list[str]) -> Invocation | None:
    """The invocation, or None where Typer should have the line."""
    if not words or words[0].startswith("-") or words[0].lower() == "help":
        return None
    tool = TOOL_OPTIONS.get(words[0].lower())
    by_flag = {flag: option for option in (tool or MODEL_OPTIONS).values() for flag in option.flags}
    options: dict[str, list[str]] = {}
    argument, rest = None, iter(words[1:])
    for word in rest:
        flag, equals, attached = word.partition("=") if word.startswith("--") else (word, "", "")
        if (option := by_flag.get(flag)) is not None:
            value = attached if equals else next(rest, None) if option.kind else ""
            if value is None or (equals and not option.kind):
                return None
            options.setdefault(option.name, []).append(value)
        elif words[0].lower() in ARGUMENTS and argument is None and (word == "-" or not word.startswith("-")):
            argument = word
        else:
            return None
    return Invocation(words[0], argument, options)
