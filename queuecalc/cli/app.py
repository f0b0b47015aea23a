"""The Typer application: help, shell completion, and any command line that `scan` passes over."""

import inspect
import os
from collections.abc import Callable
from keyword import iskeyword
from typing import Any

import typer

from queuecalc import __version__
from queuecalc.cli.completion import candidates
from queuecalc.cli.help import epilog, overview, summary
from queuecalc.cli.options import ARGUMENTS, MODEL_OPTIONS, TOOL_OPTIONS, shown_options
from queuecalc.cli.run import run
from queuecalc.cli.scan import Invocation
from queuecalc.errors import InvalidInput, nearest, quoted
from queuecalc.model.commands import Command
from queuecalc.parsing.commands import BY_NAME, find_command
from queuecalc.parsing.options import Option


def _parameter(name: str, annotation: Any, default: Any) -> inspect.Parameter:
    # An option may be named like a word of Python's own, such as class.
    return inspect.Parameter(
        name + "_" * iskeyword(name), inspect.Parameter.KEYWORD_ONLY, annotation=annotation, default=default
    )


def _option(option: Option, is_shown: bool) -> inspect.Parameter:
    def complete(incomplete: str) -> list[str]:
        return candidates(option.kind, incomplete)

    common: dict[str, Any] = {"help": option.help, "hidden": not is_shown}
    if not option.kind:
        return _parameter(option.name, bool, typer.Option(False, *option.flags, **common))
    declared = typer.Option(
        None, *option.flags, metavar=option.kind, autocompletion=complete, show_default=False, **common
    )
    return _parameter(option.name, list[str] | None, declared)


def _callback(name: str, command: Command | str, codes: list[int]) -> Callable[..., None]:
    """A function whose signature declares the command's options, as Typer wants them."""

    def callback(ctx: typer.Context, argument: str | None = None, **_: Any) -> None:
        # The context holds the options in the order typed, which is the order of a sweep.
        given = {
            key.removesuffix("_"): [""] if value is True else list(value)
            for key, value in ctx.params.items()
            if value and key != "argument"
        }
        codes.append(run(Invocation(name, argument, given)))

    def complete(incomplete: str) -> list[str]:
        return candidates(ARGUMENTS[name][0], incomplete)

    parameters = [_parameter("ctx", typer.Context, inspect.Parameter.empty)]
    if name in ARGUMENTS:
        metavar, words = ARGUMENTS[name]
        declared = typer.Argument(
            None, metavar=metavar, help=words, show_default=False, autocompletion=complete
        )
        parameters.append(_parameter("argument", str | None, declared))
    accepted, shown = (
        TOOL_OPTIONS[command] if isinstance(command, str) else MODEL_OPTIONS,
        shown_options(command),
    )
    parameters += [_option(option, key in shown) for key, option in accepted.items()]
    callback.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    callback.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return callback


def _application(commands: dict[str, Command | str], codes: list[int]) -> typer.Typer:
    settings = {"help_option_names": ["-h", "--help"]}
    app = typer.Typer(context_settings=settings, pretty_exceptions_enable=False, rich_markup_mode=None)
    app.callback()(lambda: None)
    for name, command in commands.items():
        is_alias = not isinstance(command, str) and name != command.name
        register = app.command(name, help=summary(command), epilog=epilog(command), hidden=is_alias)
        register(_callback(name, command, codes))
    return app


def run_with_typer(words: list[str]) -> int:
    """The exit code. A usage error is raised as `InvalidInput`, like any other."""
    is_completing = "_QUEUECALC_COMPLETE" in os.environ
    if words and words[0].lower() == "help":
        words = [*words[1:2], "--help"]
    if not is_completing and (not words or words[0] in ("-h", "--help", "--version", "-V")):
        print(f"queuecalc {__version__}" if words[:1] in (["--version"], ["-V"]) else overview())
        return 0
    commands: dict[str, Command | str] = {**BY_NAME, **{name: name for name in TOOL_OPTIONS}}
    if words and not words[0].startswith("-"):
        name = words[0].lower()
        commands, words = {name: commands.get(name) or find_command(name)}, [name, *words[1:]]
    codes: list[int] = []
    try:
        early = _application(commands, codes)(words, prog_name="queuecalc", standalone_mode=False)
    except typer.TyperException as error:
        where = f"queuecalc {words[0]} --help" if len(commands) == 1 else "queuecalc --help"
        message, typed = error.format_message().rstrip(".") + ".", getattr(error, "option_name", "")
        if hasattr(error, "possibilities") and len(commands) == 1:
            # Typer's own guess counts the dashes, which makes any two short names look alike.
            options = TOOL_OPTIONS.get(words[0], MODEL_OPTIONS).values()
            guess = nearest(
                typed.lstrip("-"), (f[2:] for o in options for f in o.flags if f.startswith("--"))
            )
            message = f"No such option: {quoted(typed)[1:-1]}." + (
                f" Did you mean --{guess}?" if guess else ""
            )
        raise InvalidInput(f"{message} See {where}.") from None
    return codes[0] if codes else int(early or 0)
