"""What worked with the release, commit 3bb2cde, still works. Keys may be added, and wording may change."""

import csv
import inspect
import json
import re
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import pytest

import queuecalc
from tests.support import cli

HERE = Path(__file__).parent
ANSWERS = [json.loads(line) for line in (HERE / "answers.jsonl").read_text("utf-8").splitlines()]
WORDING = {"error", "text", "step", "working", "solver"}
# The release had no method for these, and refused them.
NOW_ANSWERED = {"D/D/2/5 -l 1 -u 1"}


def differences(old, new, path=""):
    """Where `new` fails to hold all of `old`."""
    name = path.rpartition(".")[2]
    if name in WORDING:
        same = type(old) is type(new) and bool(old) == bool(new)
    elif name == "notes":
        same = {note["code"] for note in old} <= {note["code"] for note in new}
    elif isinstance(old, dict) and isinstance(new, dict):
        for key in old:
            yield from differences(old[key], new.get(key, "(missing)"), f"{path}.{key}")
        return
    elif isinstance(old, list) and isinstance(new, list) and (len(old) == len(new) or name == "explanation"):
        for pair in zip(old, new, strict=False):
            yield from differences(*pair, path + "[]")
        return
    elif ".simulation." in path:
        # The last bits of a sum of floats depend on the processor.
        same = float(old) == pytest.approx(float(new), rel=1e-9)
    else:
        same = old == new
    if not same:
        yield f"{path}: {old!r} became {new!r}"


def parsed(line, out):
    """The part of the output that a program may rely on."""
    if re.search("--(table|markdown|plot)", line):
        return bool(out)
    if "--csv" in line:
        return out.partition("\n")[0], list(csv.DictReader(out.splitlines()))
    if "--json" in line or line.startswith("batch"):
        return [json.loads(row, parse_float=Decimal) for row in out.splitlines()]
    return out


@pytest.mark.parametrize("answer", ANSWERS, ids=lambda answer: answer["line"])
def test_a_command_line(answer, monkeypatch):
    monkeypatch.chdir(HERE / "stored")
    outcome = cli(answer["line"])
    if answer["line"] in NOW_ANSWERED:
        assert (answer["code"], outcome.code) == (2, 0)
        return
    old, new = (parsed(answer["line"], out) for out in (answer["out"], outcome.out))
    if isinstance(old, tuple):
        old, new = list(old), list(new)
    assert (outcome.code, list(differences(old, new))) == (answer["code"], [])


def test_every_line_is_recorded():
    assert [answer["line"] for answer in ANSWERS] == (HERE / "lines.txt").read_text("utf-8").splitlines()


def test_the_comparison_allows_only_new_keys_and_words():
    old = {"L": 4, "error": "one", "states": [{"p": 1}], "notes": [{"code": "a"}]}
    assert not list(differences(old, old | {"error": "other", "more": 1}))
    for change in ({"L": 5}, {"error": None}, {"states": []}, {"states": [{}]}, {"notes": []}):
        assert list(differences(old, old | change))


def test_the_python_names():
    def parameters(function):
        return [(p.name, p.default) for p in inspect.signature(function).parameters.values()]

    none = inspect.Parameter.empty
    assert {"Answer", "InvalidInput", "NumericalFailure", "QueueError", "Solved", "Unstable", "solve"} <= set(
        queuecalc.__all__
    )
    assert parameters(queuecalc.solve)[0] == ("model", none)
    assert parameters(queuecalc.Solved.get)[:3] == [("self", none), ("measure", none), ("digits", 15)]
    assert parameters(queuecalc.Solved.measures)[:2] == [("self", none), ("digits", 15)]
    assert queuecalc.Answer._fields == ("value", "digits", "method")


def test_the_python_answers():
    queue = queuecalc.solve("gmm", arrival="erlang:3", arrival_rate=90, service_rate=1.0, servers=100)
    assert queue.get("Wq", digits=25) == (Decimal("0.009227551065211453514010656"), 25, "exact")
    assert float(queue.get("P(Wq>10)", 6)) == 1.32716e-65
    assert (queue.measures(digits=4)["L"].value, queue.unit, queue.notes) == (Decimal("90.83"), None, [])
    loss = queuecalc.solve(
        "M/M/2/2", interarrival_time=Fraction(1, 2), service_time=Decimal(1), unit="min", patience=None
    )
    ((code, text),) = loss.notes
    assert (code, loss.unit, loss.get("p_block").value) == ("nobody_waits", "min", Decimal("0.4"))
    assert (loss.notes[0].code, loss.notes[0].text) == (code, text)


@pytest.mark.parametrize(
    ("failure", "options", "measure"),
    [
        (queuecalc.Unstable, {"service": "det", "arrival_rate": 1}, "L"),
        (queuecalc.InvalidInput, {"service": "det", "arrival_rate": 0.5, "bogus": 1}, "L"),
        (queuecalc.InvalidInput, {"service": "det", "arrival_rate": 0.5}, "sigma"),
        (queuecalc.NumericalFailure, {"service": "uniform:0,2", "arrival_rate": 0.5}, "P(W>1e200)"),
    ],
)
def test_the_python_failures(failure, options, measure):
    with pytest.raises(failure) as raised:
        queuecalc.solve("mg1", service_rate=1, **options).get(measure)
    assert isinstance(raised.value, queuecalc.QueueError)
