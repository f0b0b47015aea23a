"""Warnings, quiet, advice, and text that must survive its stream."""

import errno
import html
import io
import os
import re
import subprocess
import sys
import time
from contextlib import redirect_stdout

import pytest

from queuecalc.cli.main import execute
from queuecalc.planning import sweep
from tests.support import cli

SHORT_RUN = "-u 1 --get L --simulate --customers 50"


@pytest.mark.parametrize("rates", ["-l 0.9", "-l 0.8..0.9:0.1"])
@pytest.mark.parametrize(
    ("more", "code"), [("", 0), ("--strict", 4), ("--strict -q", 4), ("--strict --check 'L<1'", 1)]
)
def test_strict_turns_a_warning_into_exit_4(rates, more, code):
    outcome = cli(f"mm1 {rates} {SHORT_RUN} --json {more}")
    assert outcome.code == code and "warning: " in outcome.err
    assert {note["level"] for row in outcome.objects for note in row["notes"]} == {"warning"}


@pytest.mark.parametrize("rates", ["-l 2", "-l 1..2"])
def test_quiet_keeps_only_what_went_wrong(rates):
    line = f"mminf {rates} -u 1 --get L --json --strict --check 'L < 5'"
    loud, quiet = cli(line), cli(f"{line} --quiet")
    assert (
        (quiet.code, quiet.out, quiet.err) == (0, loud.out, "")
        and "note: " in loud.err
        and "PASS" in loud.err
    )
    assert loud.objects[0]["notes"][0]["level"] == "note"
    assert cli(f"{line} -q --check 'L > 5'").err.startswith("FAIL")
    assert cli(f"{line} -q --get p_block").err.startswith("error: ")


VALUES = {"servers": "2", "capacity": "4", "patience": "1", "arrival": "det", "service": "det", "at": "1"}


def run(command, names, more=""):
    return cli(f"{command} -l 0.5 -u 1 {more} " + " ".join(f"--{name} {VALUES[name]}" for name in names))


@pytest.mark.parametrize(
    "line",
    [
        "erlang-a servers patience service",
        *("mm1 arrival", "md1 servers", "mminf servers", "gm1 arrival at", "mmmm servers capacity service"),
    ],
)
def test_every_model_that_is_offered_takes_the_options(line):
    command, *names = line.split()
    refused = run(command, names, "--get rho")
    offers = re.findall(
        r"(?:Use|nearest is|, or) ([\w-]+)(?: with (.*?))?(?: without --(\w+))?(?=\.$|, or)",
        refused.err,
        re.M,
    )
    assert refused.code == 2 and offers
    for command, more, dropped in offers:
        assert run(command, [name for name in names if name != dropped], f"{more} --get rho").code == 0


@pytest.mark.parametrize(
    ("command", "measure"),
    [("mm1", "p_block"), ("md1", "p_block"), ("D/M/2", "p_block"), ("mm1", "p_abandon")],
)
def test_the_model_that_is_offered_has_the_measure(command, measure):
    command, options = re.search(r"Use (\S+), with (.*)\.", run(command, [], f"--get {measure}").err).groups()
    assert run(command, re.findall(r"--(\w+)", options), f"--get {measure}").code == 0


@pytest.mark.parametrize(
    ("words", "offered"),
    [("--rho 1", []), ("--get area", []), ("--lamda 1", ["--lambda"]), ("--get util", ["utilization"])],
)
def test_a_name_is_offered_only_if_it_is_near(words, offered):
    outcome = cli(f"mm1 -l 1 -u 2 {words}")
    assert outcome.code == 2 and re.findall(r"Did you mean (\S+)\?", outcome.err) == offered


@pytest.mark.parametrize(("line", "same"), [("help", "--help"), ("help mm1", "mm1 --help")])
def test_help_is_a_command(line, same):
    assert cli(line) == cli(same) and "Usage" in cli(line).out


def printed(tmp_path, cell, form, encoding="utf-8", is_terminal=False):
    path, stream = tmp_path / "rows.csv", io.TextIOWrapper(io.BytesIO(), encoding)
    path.write_text(f"name,lambda\n{cell},1\n", "utf-8")
    stream.isatty = lambda: is_terminal
    with redirect_stdout(stream):
        assert execute(["batch", str(path), "--model", "mm1", "-u", "2", "--get", "L", form]) == 0
    return stream.buffer.getvalue().decode()


@pytest.mark.parametrize("form", ["--table", "--markdown", "--csv"])
def test_spaces_and_joiners_stay_but_nothing_steers_a_terminal(tmp_path, form):
    text = printed(tmp_path, "a\xa0b\u3000c\u200cd\x1b]0;x\u202e", form, is_terminal=True)
    assert "a\xa0b\u3000c\u200cd" in text and "\x1b]" not in text and "\u202e" not in text


def test_csv_for_a_file_keeps_its_cells(tmp_path):
    assert "a\x1bb" in printed(tmp_path, "a\x1bb", "--csv")


def test_markdown_in_a_code_page_reads_the_same_as_utf8(tmp_path):
    text = printed(tmp_path, "Zürich 東京", "--markdown", "cp1252")
    assert text.isascii() and "Zürich 東京" in html.unescape(text)


def test_a_table_into_a_closed_pipe():
    reading, writing = os.pipe()
    os.close(reading)
    words = [sys.executable, "-m", "queuecalc", "mm1", "-l", "1", "-u", "2"]
    with open(writing, "wb") as pipe:
        done = subprocess.run(words, stdout=pipe, stderr=subprocess.PIPE)
    assert (done.returncode, done.stderr) == (141, b"")


def test_windows_reports_a_closed_pipe_as_an_invalid_argument(monkeypatch):
    class Closed(io.StringIO):
        def write(self, text):
            monkeypatch.setattr(sys, "platform", "win32")
            raise OSError(errno.EINVAL, "Invalid argument")

    with redirect_stdout(Closed()), pytest.raises(BrokenPipeError):
        execute(["mm1", "-l", "1", "-u", "2", "--get", "L"])


def test_the_clock_reads_a_rows_own_questions(tmp_path):
    row = '{"model": "mm1", "lambda": "1/min", "service_time": "0:30", "get": "P(W>1:00)"}'
    (path := tmp_path / "rows.jsonl").write_text(row)
    (value,) = cli(f"batch {path} --clock mm:ss --digits 4").json["measures"].values()
    assert str(value) == "0.3679"


@pytest.mark.parametrize(
    ("more", "task"), [("", "Computing"), ("--simulate --customers 99999", "Simulating")]
)
def test_long_work_shows_progress(more, task, monkeypatch):
    screen, real = io.StringIO(), sweep.answers
    screen.isatty = lambda: True

    def slowly(*question):
        deadline = time.monotonic() + 30
        while "Computing" not in screen.getvalue() and time.monotonic() < deadline:
            time.sleep(0.01)
        return real(*question)

    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr("queuecalc.cli.terminal._PATIENCE", 0)
    monkeypatch.setattr(sweep, "answers", slowly)
    monkeypatch.setattr(sys, "stderr", screen)
    assert execute(f"mm1 -l 0.5 -u 1 --get L {more}".split()) == 0
    assert task in screen.getvalue()
