"""batch --carry-over against matrix exponentials, and against Ciw on a day with a surge."""

import re
import statistics
from decimal import Decimal

import ciw
import mpmath
import pytest

from queuecalc import Answer
from tests.oracles import expm
from tests.support import agrees, cli

DAY = "--model mmm -l {calls}/30min --aht 3min --carry-over 30min"


@pytest.fixture
def day(tmp_path):
    def run(rows, rest):
        (tmp_path / "day.csv").write_text("calls,agents\n" + "".join(f"{calls},{m}\n" for calls, m in rows))
        return cli(f"batch '{tmp_path}/day.csv' {rest}")

    return run


@pytest.mark.parametrize("theta", [0, 2])
def test_against_the_forward_equations(day, theta):
    rows, room, law = [(3, 2), (9, 3), (0, 1), (2, 1)], 7, mpmath.eye(8)[2, :]
    names = ["L", "p_block", "Wq", "service_level(0)", "utilization"]
    model = f"erlang-a --patience {1 / theta}" if theta else "mmm"
    line = f"--model {model} -l {{calls}} -u 1.5 -m {{agents}} -K {room} --start 2 --carry-over 1"
    reports = day(rows, line + "".join(f" --get '{name}'" for name in names)).objects
    for (rate, m), report in zip(rows, reports, strict=True):
        with mpmath.workdps(30):
            block = mpmath.zeros(16)
            for n in range(8):
                block[n, 8 + n] = 1
                for target, move in (
                    (n + 1, rate * (n < room)),
                    (n - 1, 1.5 * min(n, m) + theta * max(n - m, 0)),
                ):
                    if move:
                        block[n, target], block[n, n] = move, block[n, n] - move
            whole = expm(block)
            law, mean = law * whole[:8, :8], law * whole[:8, 8:]
            wait = sum(mean[n] * (n - m + 1) / (1.5 * m + theta * (n - m + 1)) for n in range(m, room))
            truths = [
                sum(n * p for n, p in enumerate(mean)),
                mean[room],
                wait / (1 - mean[room]),
                sum(mean[0, :m]),
            ]
            truths.append(sum(min(n, m) * p for n, p in enumerate(mean)) / m)
        assert report["digits"] >= 10
        for name, truth in zip(names, truths, strict=True):
            assert agrees(Answer(Decimal(report["measures"][name]), report["digits"], ""), truth), name


def test_a_long_steady_day_settles_to_erlang_c(day):
    last = day([(1800, 200)] * 12, f"{DAY} -m {{agents}} --get Wq").objects[-1]
    steady = cli("mmm -l 1800/30min --aht 3min -m 200 --get Wq").out
    assert last["measures"]["Wq"] == pytest.approx(Decimal(steady), rel=Decimal("1e-8"))


def test_a_surge_in_ciw(day):
    """The middle half hour is overloaded. With the same agents all day, no convention is at stake."""
    calls, waits = [20, 55, 25], [[], [], []]
    for seed in range(150):
        ciw.seed(seed)
        arrivals = ciw.dists.PoissonIntervals([*(n / 30 for n in calls), 1e-9], [30, 60, 90, 1e4], 1e4)
        run = ciw.Simulation(
            ciw.create_network(
                arrival_distributions=[arrivals],
                service_distributions=[ciw.dists.Exponential(1 / 3)],
                number_of_servers=[5],
            )
        )
        run.simulate_until_max_time(400)
        records = run.get_all_records()
        for row, total in enumerate(waits):
            total.append(sum(r.waiting_time for r in records if r.arrival_date // 30 == row) / calls[row])
    reports = day([(n, 5) for n in calls], f"{DAY} -m 5 --get Wq --output-unit min").objects
    for report, means in zip(reports, waits, strict=True):
        spread = 3 * statistics.stdev(means) / len(means) ** 0.5
        assert abs(float(report["measures"]["Wq"]) - statistics.mean(means)) < spread
    # Row by row, the last half hour would have waits of 0.16 min.
    assert statistics.mean(waits[2]) - spread > 0.5


def test_each_row_gets_the_least_that_holds(day):
    check, calls = "--check 'service_level(20s) >= 80%'", [60, 150, 90, 0, 40]
    staffed = day([(n, 0) for n in calls], f"{DAY} --find servers {check} --get servers")
    agents = [row["measures"]["servers"] for row in staffed.objects]
    assert agents[:4] == [8, 18, 14, 0] and "Line 5 is closed" in staffed.err
    for row in (0, 1, 2, 4):
        fewer = [(n, m - (i == row)) for i, (n, m) in enumerate(zip(calls, agents, strict=True))]
        assert not day(fewer, f"{DAY} -m {{agents}} {check} --get L").objects[row]["checks"][0]["ok"]


def test_the_summary_is_weighted_by_arrivals(day):
    outcome = day([(60, 9), (150, 14)], f"{DAY} -m {{agents}} --get 'service_level(20s)'")
    first, second = (float(row["measures"]["service_level(20s)"]) for row in outcome.objects)
    said = re.search(
        r"2 intervals and 210 arrivals.* service_level\(20s\) ([0-9.]+),", outcome.err.splitlines()[-1]
    )
    assert float(said[1]) == pytest.approx((60 * first + 150 * second) / 210, rel=1e-5)


def test_a_bad_row_ends_the_carrying(day):
    outcome = day([(150, 9), ("many", 9), (150, 9)], f"{DAY} -m {{agents}} --get L")
    first, bad, last = outcome.objects
    assert outcome.code == 2 and "ends the carrying" in outcome.err and bad["status"] == "invalid"
    assert first["measures"] == last["measures"]


def test_what_it_does_not_cover(day):
    assert "without a general service law" in day([(9, 2)], f"{DAY} -m 2 -s det".replace("mmm", "mgm")).err
    assert "limited to" in day([("1e9", 2)], f"{DAY} -m 2").err


def test_a_chart_along_the_rows(day):
    assert "Wq against row" in day([(60, 9), (150, 14), (90, 14)], f"{DAY} -m {{agents}} --get Wq --plot").err


def test_stored_columns_with_the_planners_names_pass_through(tmp_path):
    (path := tmp_path / "rows.csv").write_text("agents,aht,shrinkage\n3,2,50%\n")
    line = f"batch '{path}' --model mmm -l 1"
    passed = cli(f"{line} -u 1 -m 2")
    assert passed.json["input"]["servers"] == 2 and list(passed.json["extra"]) == [
        "agents",
        "aht",
        "shrinkage",
    ]
    assert cli(f"{line} --read agents --read aht --read shrinkage --get staff").json["measures"] == {
        "staff": 6
    }


def test_a_backlog_that_fits_the_servers_never_queues(day):
    rows = day([(0, 3), (0, 3)], f"{DAY} -m {{agents}} --start 3 --get Lq").objects
    assert [row["measures"] for row in rows] == [{"Lq": 0}] * 2
    assert "cannot be above 2" in day([(9, 1)], f"{DAY} -m 1 -K 2 --start 3").err


def test_an_interval_with_too_many_events_is_refused(day):
    outcome = day([(1, 1)], "--model mm1 -l {calls} -u 1e8 --carry-over 1 --get L")
    assert outcome.code == 2 and "2e+07 events" in outcome.err


def test_an_interval_past_the_limit_fails_only_its_own_row(tmp_path):
    (path := tmp_path / "rows.csv").write_text("lambda,servers\n1e5,100000\n0.5,1\n")
    outcome = cli(f"batch '{path}' --model mmm -u 1 --carry-over 1000 --get servers")
    assert [row["status"] for row in outcome.objects] == ["invalid", "ok"]
    assert outcome.code == 2 and "ends the carrying" in outcome.err
