"""Every example in the manual is run, and must print what is shown.

After a deliberate change, `python -m tests.test_docs` rewrites the output shown; read the diff.
To redraw the README's chart, run the command beside it.
"""

import doctest
import io
import os
import re
import shlex
import shutil
import subprocess
import sys
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

import pytest

from queuecalc.cli.main import execute
from queuecalc.cli.options import MODEL_OPTIONS, TOOL_OPTIONS
from queuecalc.model.measures import CATALOGUE
from queuecalc.parsing.commands import BY_NAME
from queuecalc.parsing.specs import SPECS

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"(?<=```console\n).*?(?=```)", re.DOTALL)
EXAMPLE = re.compile(r"^\$ ((?:.*[\\|]\n)*.*)\n((?:(?!\$ ).*\n)*)", re.MULTILINE)
EXAMPLES = [
    pytest.param(*example, id=f"{page.stem}-{place}")
    for page in PAGES
    for place, example in enumerate(EXAMPLE.findall("".join(BLOCK.findall(page.read_text("utf-8")))))
]
CHART = "docs/knee.svg"
CHART_COMMAND = re.search(rf"```sh\n([^`]*--plot-file {CHART})\n", PAGES[0].read_text("utf-8"))[1]


def output_of(command):
    script = f'queuecalc() {{ "{sys.executable}" -m queuecalc "$@"; }}\n{command}'
    settings = {"COLUMNS": "80", "PYTHONIOENCODING": "utf-8", "PYTHONPATH": str(ROOT)}
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "encoding": "utf-8"}
    return subprocess.run(["bash", "-c", script], cwd=ROOT, env=os.environ | settings, **streams).stdout


def needs_a_shell(command):
    """Whether it is more than `queuecalc` with plain or single-quoted words."""
    return not re.fullmatch(r"queuecalc(?:[-\w ,./:=@%+]|'[^'\n]*'|\\\n)*", command)


def output_in_this_process(command, monkeypatch):
    """As `output_of`, without the start-up. Both streams go to one pipe, buffered as Python's are."""
    monkeypatch.chdir(ROOT)
    monkeypatch.setenv("COLUMNS", "80")
    pipe = io.BytesIO()
    out, err = (io.TextIOWrapper(pipe, "utf-8", newline="", line_buffering=each) for each in (False, True))
    with redirect_stdout(out), redirect_stderr(err):
        execute(shlex.split(command.replace("\\\n", ""))[1:])
    out.flush()
    err.flush()
    return pipe.getvalue().decode()


# A warning would be part of what a process prints.
@pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning", "error::FutureWarning")
@pytest.mark.parametrize(("command", "shown"), EXAMPLES)
def test_example(command, shown, monkeypatch):
    assert "internal error" not in shown
    # What a newcomer types first runs in a process of its own.
    if not needs_a_shell(command) and f"$ {command}\n" not in PAGES[0].read_text("utf-8"):
        assert output_in_this_process(command, monkeypatch) == shown
        return
    for tool in ("bash", *(["jq"] if "jq " in command else [])):
        if not shutil.which(tool):
            pytest.skip(f"{tool} is not installed")
    assert output_of(command) == shown


def test_the_python_page(monkeypatch):
    monkeypatch.chdir(ROOT)
    failed, tried = doctest.testfile(
        str(ROOT / "docs" / "python.md"), module_relative=False, encoding="utf-8"
    )
    assert tried and not failed


def test_everything_is_documented():
    manual = "".join(page.read_text("utf-8") for page in PAGES)
    options = (MODEL_OPTIONS | TOOL_OPTIONS["batch"] | TOOL_OPTIONS["dist"]).values()
    names = [
        *BY_NAME,
        *TOOL_OPTIONS,
        *SPECS,
        *CATALOGUE,
        *(flag for option in options for flag in option.flags),
    ]
    assert [name for name in names if not re.search(f"`{re.escape(name)}[`: ]", manual)] == []


def test_links_lead_somewhere():
    links = [(page, link) for page in PAGES for link in re.findall(r"\]\(([^)#]+)", page.read_text("utf-8"))]
    assert links and [link for page, link in links if not (page.parent / link).exists()] == []


def test_links_to_sections_lead_somewhere():
    def sections(page):
        headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
        return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}

    links = [
        (page.parent / (name or page.name), section)
        for page in PAGES
        for name, section in re.findall(r"\]\(([^)#]*)#([^)]+)", page.read_text("utf-8"))
    ]
    assert links and [(page.name, section) for page, section in links if section not in sections(page)] == []


def test_the_index_lists_every_page():
    index = (ROOT / "docs" / "README.md").read_text("utf-8")
    assert [page.name for page in PAGES if page.name != "README.md" and f"({page.name}" not in index] == []


def test_the_chart_is_made_by_the_command_beside_it(tmp_path, monkeypatch):
    def words(path):
        # The ticks, like the layout, depend on the version of matplotlib.
        return set(re.findall(r">([^<>]*[a-z][^<>]*)</text>", path.read_text("utf-8")))

    pytest.importorskip("matplotlib")
    assert not needs_a_shell(CHART_COMMAND)
    command = CHART_COMMAND.replace(CHART, shlex.quote(str(tmp_path / "chart.svg")))
    output_in_this_process(command, monkeypatch)
    assert words(tmp_path / "chart.svg") == words(ROOT / CHART) != set()


if __name__ == "__main__":

    def refreshed(block):
        return EXAMPLE.sub(lambda example: f"$ {example[1]}\n{output_of(example[1])}", block[0])

    for page in PAGES:
        page.write_text(BLOCK.sub(refreshed, page.read_text("utf-8")), "utf-8")
