import pytest
import typer

from queuecalc.cli import app

_BUILT = {}


@pytest.fixture
def typer_built_once(monkeypatch):
    """Building Typer's commands takes far longer than reading a line. The exit codes of runs are dropped."""
    build = app._application

    def application(commands, _):
        if (names := tuple(commands)) not in _BUILT:
            _BUILT[names] = typer.main.get_command(build(commands, []))
        return _BUILT[names]

    monkeypatch.setattr(app, "_application", application)
