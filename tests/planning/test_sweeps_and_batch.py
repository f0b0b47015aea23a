import csv
import io
import json
import subprocess
import sys
from decimal import Decimal

import pytest

from tests.support import cli


def test_the_last_option_varies_fastest_and_unstable_rows_stay_in_place():
    outcome = cli("mm1 -u 1..2 -l 0.5..1.2:0.5 --get L")
    assert outcome.code == 0
    assert outcome.out == "1\t0.5\t1\n1\t1\tunstable\n2\t0.5\t0.333333333333333\n2\t1\t1\n"
    assert cli("mm1 -u1..2 -l0.5..1.2:0.5 --get L").out == outcome.out


@pytest.mark.parametrize(
    ("line", "code"),
    [
        ("mm1 -l 0.5 -l 2 -u 1 --check 'L < 9'", 1),
        ("mmm -l 1 -u 2 -m 1..3 -K 2", 2),
        ("mm1 -l 0.1..0.9 -u 1", 2),
        ("mm1 -l 1..1e9 -u 1", 2),
    ],
)
def test_exit_codes(line, code):
    assert cli(f"{line} --json").code == code


def test_ranges_with_units():
    assert cli("mminf -l 1/s --service-time 1s..2s:500ms --output-unit ms --get L").out.split() == [
        *("1000", "1", "1500", "1.5", "2000", "2")
    ]


def test_csv_has_every_column_that_any_row_fills():
    rows = list(csv.DictReader(io.StringIO(cli("mmm -l 0.5 -u 1 -m 2 -m 1 --csv").out)))
    assert [(row["servers"], row["busy_period"], row["status"]) for row in rows] == [
        ("2", "", "ok"),
        ("1", "2", "ok"),
    ]


def test_a_spreadsheet_becomes_a_staffing_table(tmp_path):
    path = tmp_path / "calls.csv"
    path.write_text(
        "Monday\n\nstart;Calls ;note\n09:00;100,0;=1+1\n09:30;many;[bold]a|b<i>\n10:00;100;é\n", "utf-16"
    )
    line = f"batch '{path}' --model mmm -l '{{calls}}/30min' --service-time 3min --keep start --get servers"
    line += " --find servers --check 'service_level(20s) >= 80%'"
    outcome = cli(f"{line} --csv")
    rows = [
        (r["line"], r["start"], r["note"], r["servers"], r["status"])
        for r in csv.DictReader(io.StringIO(outcome.out))
    ]
    assert outcome.code == 2 and "line 5" in outcome.err
    assert rows == [
        ("4", "09:00", "'=1+1", "14", "ok"),
        ("5", "09:30", "[bold]a|b<i>", "", "invalid"),
        ("6", "10:00", "é", "14", "ok"),
    ]
    assert r"\[bold\]a\|b&lt;i>" in cli(f"{line} --markdown").out
    assert "[bold]a|b<i>" in cli(f"{line} --table").out


def test_json_lines(tmp_path):
    path = tmp_path / "rows.jsonl"
    path.write_text(
        '{"model": "mm1", "lambda": 0.1, "service-rate": 0.3, "id": [1, 2.50], "severs": 1}\n{oops\n'
        '{"model": "M/M/3", "arrival_rate": 0.3, "mu": 0.1}\n{"model": "mm1", "lambda": 1, "late": "x"}\n'
    )
    outcome = cli(f"batch '{path}' --service-time 0.5 --get L")
    first, *others = outcome.objects
    assert first["measures"] == {"L": Decimal("0.5")} and first["extra"] == {
        "id": [1, Decimal("2.5")],
        "severs": 1,
    }
    assert [(row["line"], row["status"]) for row in others] == [(2, "invalid"), (3, "unstable"), (4, "ok")]
    assert outcome.code == 3 and "Did you mean the option servers?" in outcome.err
    last = list(csv.DictReader(io.StringIO(cli(f"batch '{path}' --service-time 0.5 --csv").out)))[-1]
    assert json.loads(last["extra"]) == {"late": "x"}


def test_a_row_comes_out_before_the_next_goes_in():
    command = [sys.executable, "-m", "queuecalc", "batch", "--model", "mm1", "-u", "4", "--get", "L"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
        for rate, mean in ((2, 1), (3, 3)):
            print(json.dumps({"lambda": rate}), file=process.stdin, flush=True)
            assert json.loads(process.stdout.readline())["measures"] == {"L": mean}
        process.stdin.close()


@pytest.mark.parametrize(
    ("template", "cell", "rate"),
    [
        ("{a}*3", "1+1", 6),
        ("1/{a}", "1/4", 4),
        ("9-{a}", "3-1", 7),
        ("{a}/2", "1/4", 0.125),
        ("2*{a}", "1e-1", 0.2),
    ],
)
def test_a_cell_that_is_arithmetic_stays_whole_in_a_template(tmp_path, template, cell, rate):
    (path := tmp_path / "rows.csv").write_text(f"a,b\n{cell},x\n")
    row = cli(f"batch '{path}' --model mminf -u 1 -l '{template}' --get L").json
    assert float(row["measures"]["L"]) == rate
