"""--plot and --plot-file."""

import re

import pytest

from queuecalc.output import plot_file
from tests.support import cli


def test_charts_of_one_queue():
    text = cli("gm1 -a det -l 48/min --service-time 1s --get L --plot").out
    assert all(words in text for words in ("in time", "at arrivals", "P(Wq > t)", "t (s)"))


def test_a_chart_does_not_spoil_json():
    outcome = cli("mm1 -l 0.5 -u 1 --json --plot")
    assert outcome.json["status"] == "ok" and "State probabilities" in outcome.err


def test_a_sweep_as_svg_and_png(tmp_path):
    line = "mmm -l 1/s..5/s -u 2/s -m 2 -m 3 --get Wq --get L --plot-file"
    assert cli(f"{line} '{tmp_path}/a.svg'").code == cli(f"{line} '{tmp_path}/a.png'").code == 0
    drawing = (tmp_path / "a.svg").read_text("utf-8")
    assert all(words in drawing for words in ("servers 3", "Wq (s)", "arrival_rate (per s)", "L against"))
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


def test_a_missing_extra_says_how_to_get_it(monkeypatch):
    monkeypatch.setattr(plot_file, "find_spec", lambda name: None)
    code, out, err = cli("mm1 -l 1 -u 2 --plot-file a.svg")
    assert (code, out) == (2, "") and "pip install '.[plot]'" in err


@pytest.mark.parametrize(
    ("line", "height", "legend"),
    [
        ("mm1 -l 1/s..4/s -u 5/s --check 'W < 0.6s'", "0.6", "- W < 0.6s"),
        ("mm1 -l 1 -u 2 --get L --check 'service_level(1) >= 80%'", "0.2", "- service_level(1) >= 80%"),
    ],
)
def test_a_check_draws_a_line_at_its_bound(line, height, legend):
    text = cli(f"{line} --plot").out
    assert re.search(f"{height}┤-----", text) and legend in text


LOG = "replay -a timestamps:docs/examples/requests.csv,column=received -m 1"


def titles(line):
    """Each follows an empty line, and stands above the name of the upright axis and the frame."""
    return re.findall(r"\n\n(.*)\n.*\n +┌", cli(f"{line} --plot").out)


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        (
            "mgm -s uniform:0,2 -l 1 -m 2 -K 4",
            ["State probabilities (simulation)", "Waiting-time tail (simulation)"],
        ),
        ("mmm -l 1 -u 1 -m 2 --discipline ps", ["State probabilities", "Waiting-time tail (simulation)"]),
        (
            f"{LOG} --service-time 10ms --every 6s --get Wq_max",
            ["Load over time", "Waits over time", "Wq_max over time (simulation)"],
        ),
    ],
)
def test_a_chart_is_marked_if_and_only_if_it_is_simulated(line, expected):
    assert titles(f"{line} --customers 3000") == expected


def test_a_check_on_some_customers_draws_no_line_across_all():
    line = "mm1 -u 1 --class 'a -l 0.2' --class 'b -l 0.3' --get L --plot"
    text = cli(f"{line} --check 'a.L < 1' --check 'a.Wq < 6' --check 'Wq|Na=2 < 7' --check 'Wq < 8'").out
    assert re.findall(r"\S+ < \d", text) == ["Wq < 8"]


@pytest.mark.parametrize("windows", ["", "--every 1s"])
def test_windows_in_which_everybody_is_turned_away_are_passed_over(windows):
    line = f"{LOG} -K 1 -s det --service-time 3s --get Lq {windows}"
    assert titles(line) == ["Load over time", "Waits over time", "Lq over time"]


def test_a_replay_whose_waits_cannot_be_drawn():
    assert cli(f"{LOG} -s det --service-time 1e400s --get L --plot").code == 0


@pytest.mark.parametrize(
    "options",
    [
        "-l 0.5 --station 'a -u 1 -s pareto:1.5'",
        "-l 1e400 --station 'a -u 3e400' --station 'b -u 4e400'",
        "-l 1e400 -l 2e400 --station 'a -u 3e400' --station 'b -u 4e400'",
    ],
)
def test_a_network_whose_values_cannot_be_drawn(options):
    code, _, err = cli(f"network {options} --plot")
    assert code == 0 and re.search("too extreme to draw|nothing to draw", err)
