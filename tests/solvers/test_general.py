"""The choice of method for several servers, M/D/m, and each exact family beside the simulator."""

from decimal import Decimal

import numpy as np
import pytest

from queuecalc import solve
from tests.oracles import mp
from tests.support import assert_measures, cli


def mdm(load, m):
    return solve("mgm", service="det", arrival_rate=load, service_rate=1, servers=m)


def test_mdm_reference_values():
    assert_measures(
        mdm(4, 5), {"Wq": "0.2890600072626683109517895", "p_wait": "0.5336150629656253720130973"}, 20
    )
    assert_measures(mdm(490, 500), {"Wq": "0.028647733095953016", "p_wait": "0.51432516883331249"}, 12)


@pytest.mark.parametrize(("load", "m"), [("1e-18", 13), (1, 4), ("2.99", 3), (58, 60)])
def test_mdm_ladder_heights_meet_the_series_and_the_roots(load, m):
    solved = mdm(load, m)
    assert_measures(
        solved, {"P(Wq>1e-60)": solved.get("p_wait", 30), f"P(N>={m})": solved.get("p_wait", 30)}, 20
    )


def test_mdm_against_a_dense_chain():
    load, m, size = 2.2, 3, 120
    arrivals = np.array([float(mp.exp(-load) * load**k / mp.factorial(k)) for k in range(size)])
    step = np.array([np.concatenate([np.zeros(max(0, n - m)), arrivals])[:size] for n in range(size)])
    law = np.linalg.matrix_power(step / step.sum(axis=1)[:, None], 4096)[0]
    solved, queued = mdm(load, m), np.maximum(np.arange(size) - m, 0)
    expected = {
        "p0": law[0],
        "P(N=7)": law[7],
        "P(N<=5)": law[:6].sum(),
        "Lq_sd": (law @ queued**2 - (law @ queued) ** 2) ** 0.5,
    }
    assert_measures(solved, expected, 10)
    nodes, weights = np.polynomial.legendre.leggauss(8)
    tails = [[float(solved.get(f"P(Wq>{k + (1 + x) / 2:.15f})")) for x in nodes] for k in range(16)]
    assert (np.array(tails) @ weights).sum() / 2 == pytest.approx(law @ queued / load, rel=1e-9)


def test_mdm_far_tail_at_light_load():
    # At very light load, a wait over D needs 2m others to arrive within about one service time.
    assert_measures(mdm("1e-30", 3), {"P(Wq>1)": mp.mpf("1e-180") / 720}, 15)


@pytest.mark.parametrize(
    ("options", "method", "solver"),
    [
        ("-a exp -s erlang:1 -m 3", "exact", "birth-death"),
        ("-a det -s 'lst:1/(1+s)' -m 3", "exact", "embedded chain"),
        ("-a exp -s uniform:0,2 -m 1", "exact", "Pollaczek"),
        ("-a exp -s det -m 3", "exact", "Crommelin"),
        ("-a det -s uniform:0,2 -m 2", "exact", "nobody can wait"),
        ("-a erlang:2 -s hypoexp:1,2 -m 3", "exact", "matrix-geometric"),
        ("-a det -s uniform:0,2 -m 1", "approximation", ""),
    ],
)
def test_the_best_method_is_taken_and_named(options, method, solver):
    report = cli(f"ggm {options} -l 0.9 -u 1 --get Wq --json").json
    assert report["method"] == method and solver in report["solver"]


def test_nobody_waits_even_at_full_load():
    solved = solve("ggm", arrival="det", service="det", arrival_rate=2.25, service_rate=1, servers=3)
    assert_measures(solved, {"Wq": 0, "W_p99": 1, "P(N=3)": "0.25", "L_arrival": 2, "L_sd": mp.sqrt(3) / 4})
    assert_measures(
        solve("gg1", arrival="det", service="det", arrival_rate=1, service_rate=1), {"L": 1, "p0": 0}
    )


def test_an_approximation_is_marked_everywhere():
    line = "mgm -s gamma:1.5 -l 1.5 -u 1 -m 2 --get Wq --get rho --check 'Wq < 9'"
    report, table = cli(f"{line} --json").json, cli(f"{line} --table")
    assert report["digits"] == 3 and report["accuracy"] == {"rho": {"digits": 15, "method": "exact"}}
    assert "APPROXIMATION" in table.out and "~" in table.out and "needs < 9 (approximation)" in table.err
    close = cli(f"{line} --check 'Wq < {report['measures']['Wq']}' --json")
    assert close.code == 4 and [check["ok"] for check in close.json["checks"]] == [True, None]


@pytest.mark.parametrize(
    "line",
    [
        "gmm -a pareto:3 -l 2 -u 1 -m 3",
        "gmmk -a uniform:0,1 -u 1 -m 2 -K 5",
        "mg1 -s weibull:1.5 -l 0.6 -u 1",
        "mg1k -s det -l 1.1 -u 1 -K 6",
        "mgm -s det -l 2.2 -u 1 -m 3",
        "erlang-a -l 4 -u 1 -m 3 --patience 2",
        "mmm -l 0.2 -u 1 -m 2 -N 9",
        "mmmm -s uniform:0,2 -l 4 -m 5",
        "mminf -s erlang:2 -l 4 -u 1",
        "bd --birth '4/(n+1)' --death 'min(n,2)' -m 2",
        "mmm -l 3 -u 1 -m 2 --at 2 --start 1",
    ],
)
def test_exact_solvers_lie_inside_the_simulators_intervals(line):
    report = cli(f"{line} --simulate --customers 30000 --seed 7 --json").json
    assert len(report["simulation"]) >= 6
    # Some two hundred intervals are tried, so each is widened from 95% to about 99.99%.
    for name, (mean, low, high) in ((k, v.values()) for k, v in report["simulation"].items()):
        slack = Decimal("1e-9") + (high - low) / 2
        assert low - slack <= report["measures"][name] <= high + slack, (name, mean)


def test_a_transform_cannot_be_simulated():
    code, _, err = cli("gm1 -a 'lst:1/(1+s)' -u 2 --simulate")
    assert code == 2 and "cannot be sampled" in err
