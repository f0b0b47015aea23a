import os
import re
import subprocess
import sys
from decimal import Decimal

import pytest

import queuecalc
from queuecalc.cli.help import examples
from queuecalc.parsing.commands import COMMANDS
from tests.support import cli


def process(line, **environment):
    command = [sys.executable, *environment.pop("flags", ()), "-m", "queuecalc", *line.split()]
    return subprocess.run(command, capture_output=True, env=os.environ | environment)


def test_the_json_contract():
    report = cli("gmm -a det -l 9 -u 1 -m 10 --get Wq --get 'P(Wq > 0)' --states 0 --digits 30 --json").json
    head = {"schema": 1, "model": "G/M/m", "status": "ok", "method": "exact", "digits": 30, "unit": None}
    assert head.items() <= report.items() and report["accuracy"] == {} and report["notes"] == []
    assert report["input"] == {
        "arrival": "det",
        "arrival_rate": 9,
        "service": "exp",
        "service_rate": 1,
        "servers": 10,
    }
    assert list(report["measures"]) == ["Wq", "P(Wq>0)"] and list(report["states"][0]) == [
        "n",
        "p",
        "p_arrival",
    ]
    assert report["measures"]["Wq"] == Decimal("0.270306307138301211674049075563")


def test_infinity_and_fewer_digits_in_json():
    report = cli("mg1 -s pareto:1.5 -l 0.6 -u 1 --get Wq --get W_p99 --json").json
    assert report["measures"]["Wq"] == "Infinity" and list(report["accuracy"]) == ["W_p99"]
    assert len(report["measures"]["W_p99"].as_tuple().digits) <= report["accuracy"]["W_p99"]["digits"] < 15
    assert [note["code"] for note in report["notes"]] == ["fewer_digits"]


@pytest.mark.parametrize(
    ("line", "code", "words"),
    [
        (
            "mmm -l 0.3 -u 0.1 -m 3",
            3,
            "rho = 1, and a steady state needs rho < 1. It takes at least 4 servers",
        ),
        ("mm1 -l 1 -u 2 -m 3", 2, "Use mmm."),
        ("mmm -l 1 -u 2 -m 3 -s det", 2, "Use mgm."),
        ("mmm -l 1 -u 2 -s 3", 2, "Servers are -m"),
        ("mmm -l 1 -u 2", 2, "needs --servers (-m)"),
        ("gm1 -a det -u 2", 2, "arrival rate with -l"),
        ("mm1 -l 1 -u 2 --service-time 3", 2, "same thing"),
        ("mm1 -l 1 -u 2 --patience 3", 2, "Use erlang-a with --servers 1."),
        ("mm1 -l 40/s --service-time 20", 2, "--unit"),
        ("mm1 -l 40/s -u 50/s --get P(W>2)", 2, "--unit"),
        ("mm1 -l 1 -u 2 --get p_block", 2, "without a capacity"),
        ("mm1 -l 1 -u 2 --get Wqq", 2, "Did you mean Wq?"),
        ("mm1 -l 1 -u 2 --digits 1001", 2, "1 to 1000"),
        ("mm1 -l 1 -u 2 --severs 3", 2, "--servers"),
        ("mmm1 -l 1 -u 2", 2, "Did you mean"),
        ("mmm -l 1 -u 2 -m 1e12", 2, "limit"),
        ("gmmk -a det -l 1 -u 2 -m 1 -K 1e6", 2, "limit"),
        ("gmm -a det -l 9e5 -u 1 -m 1e6 --get p0", 2, "2,500 servers"),
        ("gm1 -a det -l 1e-100 -u 1 --get Wq", 2, "smallest result"),
        ("gm1 -a lst:lambda/(lambda+2s) -l 1 -u 2", 2, "must have mean 1/lambda"),
        ("H2/M/1 -a det -l 1 -u 2", 2, "H2/M/1 needs --arrival hyperexp"),
        ("M/M/3 -m 4 -l 1 -u 2", 2, "M/M/3 means --servers 3"),
        ("mm1 -l 1e-400 -u 1e-399 --simulate", 2, "time scale"),
        ("mminf -l 1 -u 1 -s det --at 1", 2, "mminf, without a general service law"),
    ],
)
def test_failures(line, code, words):
    outcome = cli([*line.split(), "--json"])
    assert outcome.code == code and words in outcome.err and words in outcome.json["error"]
    assert outcome.json["status"] == {2: "invalid", 3: "unstable"}[code]


@pytest.mark.parametrize(
    ("kendall", "command"),
    [
        ("M/M/3/10", "mmmk -m 3 -K 10"),
        ("e2/m/1", "gm1 -a erlang:2"),
        ("D/M/5", "GMS -a DET -c 5"),
        ("M/G/2/2 -s det", "erlang-b -s det -m 2"),
        ("M/M/c -m 2", "erlang-c -m 2"),
        ("M/D/1", "md1"),
        ("M/M/inf", "mginf"),
        ("M/M/2/4/9", "mmm -m 2 -K 4 -N 9"),
        ("M/M/2+M --patience 3", "erlang-a -m 2 --patience 3"),
    ],
)
def test_kendalls_notation_and_other_names(kendall, command):
    left, right = (cli(f"{name} -l 1 -u 2 --json").json["measures"] for name in (kendall, command))
    assert left == right


def test_units():
    assert (
        cli("mm1 -l 30 --service-time 1min --unit h --output-unit min --get W --get 'P(W>0)'").out == "2\n1\n"
    )
    assert cli("bd --birth 1 --death 2 --unit min --output-unit s --get W").out == "60\n"
    assert cli("gm1 -a 'lst:mu/(mu+2s)' -u 3/min --get W").out == "40\n"
    table = cli("mmm -l 100/30min --service-time 3min -m 14 --digits 2").out
    assert re.search(r"wait \(s\) +│ +7.8 ", table) and re.search(r"system \(min\) +│ +3.1 ", table)


def test_dist():
    figures = cli("dist erlang:4 --mean 2 --json").json["measures"]
    assert (figures["sd"], figures["m2"], figures["m3"]) == (1, 5, 15)
    assert cli("dist 'lst:1-s/(1+sqrt(s))^2' --get mean --get cv").out == "1\nInfinity\n"


@pytest.mark.parametrize("model", COMMANDS.values(), ids=COMMANDS)
def test_help_ends_with_examples_that_work(model, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "log.csv").write_text(
        "time,duration_ms\n" + "".join(f"2025-03-04 09:0{i}:00,5ms\n" for i in range(9))
    )
    text = cli(f"{model.name} --help").out
    assert max(map(len, text.splitlines())) <= 80 and text.rstrip().endswith("--json")
    for example in examples(model):
        assert cli(example.replace("\\\n", "")).code == 0
    assert model.name in cli("").out


def test_help_names_the_options_that_go_inside_another():
    text = cli("network --help").out
    assert all(word in text for word in ("--visits", "STATION=TIME", "db.utilization", "where", "busiest"))


def test_version():
    assert process("--version").stdout.decode().strip() == f"queuecalc {queuecalc.__version__}"


def test_a_plain_call_imports_nothing_heavy():
    lines = (
        process("gmm -a erlang:3 -l 9 -u 1 -m 10 --json", flags=["-X", "importtime"])
        .stderr.decode()
        .splitlines()
    )
    loaded = {line.rpartition("|")[2].strip().partition(".")[0] for line in lines}
    assert "queuecalc" in loaded and not loaded & {
        "rich",
        "numpy",
        "typer",
        "plotext",
        "matplotlib",
        "python_calamine",
    }


@pytest.mark.parametrize("encoding", ["ascii", "cp1252"])
def test_a_narrow_old_terminal(encoding):
    line = "gmm -a det -l 9 -u 1 -m 10 --chain 9 --explain --plot"
    text = process(line, PYTHONIOENCODING=encoding, COLUMNS="80", FORCE_COLOR="").stdout.decode("ascii")
    assert "sigma" in text and "\\u" not in text and "\x1b" not in text
    assert max(map(len, text.splitlines())) <= 80


@pytest.mark.parametrize(
    ("line", "code"), [("mm1 -l 1 -u 2 >&-", 0), ("mm1 -l 1 -u 2 --check 'W<2' 2>&-", 0), ("batch <&-", 2)]
)
def test_a_closed_stream(line, code):
    assert (
        subprocess.run(f'"{sys.executable}" -m queuecalc {line}', shell=True, capture_output=True).returncode
        == code
    )


def test_a_closed_pipe_is_quiet():
    command = [sys.executable, "-m", "queuecalc", "mm1", "-l", "1..90000", "-u", "1e6", "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as running:
        running.stdout.readline()
        running.stdout.close()
        assert running.stderr.read() == b""
