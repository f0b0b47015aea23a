import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from completions.generate import SCRIPTS
from queuecalc.cli.main import execute

FOLDER = Path(__file__).parents[2] / "completions"
CASES = [
    ("queuecalc gm", "gmmk"),
    ("queuecalc mmm --serv", "--servers"),
    ("queuecalc gm1 -a hyper", "hyperexp:"),
    ("queuecalc mm1 --get Wq_p", "Wq_p99"),
    ("queuecalc replay --get Wq_m", "Wq_max"),
    ("queuecalc mmm --get sta", "staff"),
    ("queuecalc batch --clock m", "mm:ss"),
    ("queuecalc network lat", "latency.csv"),
    ("queuecalc mg1 -s data:lat", "latency.csv"),
]


@pytest.mark.parametrize("name", SCRIPTS)
def test_the_scripts_are_not_stale(name):
    assert (FOLDER / name).read_text("utf-8") == SCRIPTS[name](), "run: python completions/generate.py"


def asking(line):
    return {"_QUEUECALC_COMPLETE": "complete_bash", "COMP_WORDS": line, "COMP_CWORD": str(line.count(" "))}


def offers(output, expected):
    return any(word.split("\t")[0].endswith(expected) for word in output.splitlines())


@pytest.mark.parametrize(("line", "expected"), CASES)
def test_typers_completions(line, expected, tmp_path, monkeypatch, capsys, typer_built_once):
    (tmp_path / "latency.csv").touch()
    monkeypatch.chdir(tmp_path)
    for name, value in asking(line).items():
        monkeypatch.setenv(name, value)
    with pytest.raises(SystemExit):
        execute([])
    assert offers(capsys.readouterr().out, expected)


@pytest.mark.parametrize(
    ("shell", "line", "expected"),
    [*((shell, *case) for shell in ("bash", "fish") for case in CASES), ("typer", *CASES[-1])],
)
def test_completions(shell, line, expected, tmp_path):
    (tmp_path / "latency.csv").touch()
    bash = (
        f'. "$0"; COMP_LINE="{line}"; COMP_POINT={len(line)}; _queuecalc; printf "%s\\n" "${{COMPREPLY[@]}}"'
    )
    command = {
        "bash": ["bash", "-c", bash, FOLDER / "queuecalc.bash"],
        "fish": [
            "fish",
            "--no-config",
            "-c",
            f"source $argv; complete -C '{line}'",
            FOLDER / "queuecalc.fish",
        ],
        "typer": [sys.executable, "-m", "queuecalc"],
    }[shell]
    if not shutil.which(command[0]):
        pytest.skip(f"{shell} is not installed")
    output = subprocess.run(
        command, capture_output=True, text=True, cwd=tmp_path, env=os.environ | asking(line)
    ).stdout
    assert offers(output, expected)
