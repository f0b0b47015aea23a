"""G/G/1 where either law has a rational transform."""

import pytest

from queuecalc import solve
from queuecalc.arithmetic import precision
from queuecalc.arithmetic.precision import working
from queuecalc.distributions.empirical import empirical
from queuecalc.solvers import methods
from tests.chains import assert_close, renewals, station
from tests.oracles import mp, real
from tests.support import assert_measures, cli

HYPER = "hyperexp:0.25@1,0.75@3"
COUNTS = ["L_arrival", "L_sd", "Lq_sd", "P(N=2)", "P(N>5)", "P(Na=1)", "P(Na>4)"]
TIMES = ["Wq", "Wq_sd", "p_wait", "P(Wq>1.5)", "pdf(Wq,0.5)", "P(W<=2)"]


def gg1(arrival, service, rho):
    return solve("gg1", arrival=arrival, service=service, arrival_rate=rho, service_rate=1)


@pytest.mark.parametrize(("arrival", "service"), [("erlang:3", HYPER), (HYPER, "erlang:4")])
def test_against_the_whole_chain(arrival, service):
    assert_close(gg1(arrival, service, "0.5"), station(renewals(arrival, 0.5), service, room=60))


@pytest.mark.parametrize(
    ("arrival", "service", "rho"),
    [
        ("erlang:5", HYPER, "0.9"),
        (HYPER, "erlang:3", "0.01"),
        ("hypoexp:1,1,4", "erlang:2", "0.7"),
        ("erlang:2", "lst:0.5+0.5/(1+2s)", "0.999999999999"),
    ],
)
def test_the_two_half_planes_agree(arrival, service, rho, monkeypatch):
    by_service = gg1(arrival, service, rho)
    expected = {name: by_service.get(name, 25) for name in COUNTS + TIMES}
    others = [row for row in methods.METHODS if "gg.service" not in row.path and "phase_type" not in row.path]
    monkeypatch.setattr(methods, "METHODS", others)
    by_arrivals = gg1(arrival, service, rho)
    assert not by_arrivals._solution.solver.is_service
    assert_measures(by_arrivals, expected, 18)


@pytest.mark.parametrize(("k", "rho"), [(2, "0.8"), (7, "0.99"), (30, "0.9"), (5, "0.05")])
def test_erlang_gaps_and_constant_service_wait_as_in_mdm(k, rho):
    """Constant services take the servers in turn, so each server has every kth arrival."""
    solved = gg1(f"erlang:{k}", "det", rho)
    known = solve("mgm", service="det", servers=k, arrival_rate=f"{k}*{rho}", service_rate=1)
    assert_measures(solved, {name: known.get(name, 30) for name in ("Wq", "Wq_sd", "p_wait")})
    if rho != "0.05":
        assert_close(solved, {name: float(known.get(name)) for name in ("P(Wq>0.3)", "W_p95")})


@pytest.mark.parametrize(("k", "rho"), [(2, "0.4"), (12, "0.6"), (60, "0.8"), (3, "0.02")])
def test_constant_gaps_against_spitzers_series(k, rho):
    with mp.workdps(30):
        terms = [(n, n * k, n * k / real(rho)) for n in range(1, 90)]
        beyond = [mp.gammainc(shape, x, regularized=True) for _, shape, x in terms]
        density = [mp.exp(shape * mp.log(x) - x - mp.loggamma(shape)) for _, shape, x in terms]
        wait = sum(((a - x) * p + f) / k / n for (n, a, x), p, f in zip(terms, beyond, density, strict=True))
        p_wait = -mp.expm1(-sum(p / n for n, p in enumerate(beyond, 1)))
    assert_measures(gg1("det", f"erlang:{k}", rho), {"Wq": wait, "p_wait": p_wait}, 20)


def test_a_power_tail_has_infinite_moments_but_a_chance_of_waiting():
    solved = gg1("erlang:2", "pareto:2.5", "0.5")
    assert [solved.get(name).value.is_infinite() for name in ("Wq", "Wq_sd", "L_sd")] == [False, True, True]


def test_a_tail_beyond_floats_is_approximated_and_says_so():
    report = cli("gg1 -a erlang:2 -s det -l 0.5 -u 1 --get Wq --get 'P(Wq>40)' --json").json
    assert report["method"] == "approximation" and 0 < report["measures"]["P(Wq>40)"] < 1e-30


@pytest.mark.parametrize(
    ("spec", "density"),
    [
        ("lognormal:cv=1", lambda t: mp.npdf(mp.log(t), -mp.ln2 / 2, mp.sqrt(mp.ln2)) / t),
        ("weibull:2", lambda t: mp.pi * t / 2 * mp.exp(-mp.pi * t * t / 4)),
        ("pareto:2", lambda t: 0 if t < 0.5 else 1 / (2 * t**3)),
        ("pdf:max(0,6t*(1-t))", lambda t: 0 if t > 2 else 0.75 * t * (2 - t)),
    ],
)
def test_transforms_off_the_real_axis(spec, density):
    law = gg1("erlang:3", spec, "0.5")._solution.queue.service
    with mp.workdps(22), working(20):
        truth = mp.quad(lambda t: density(t) * mp.exp(-(3 + 5j) * t), [0, 0.1, 0.5, 1, 2, 4, 7, 11, 18])
        assert abs(law.at_complex(precision.mp().mpc(3, 5)) - truth) < 1e-18


def test_many_measured_values_off_the_real_axis():
    ticks = list(range(1, 600))
    with mp.workdps(22), working(20):
        truth = mp.fsum(mp.exp(-(3 + 9j) * mp.mpf(t) / 300) for t in ticks) / 599
        assert abs(empirical(ticks, [1] * 599).at_complex(precision.mp().mpc(3, 9)) - truth) < 1e-18


def test_an_exact_report_does_not_speak_of_approximation():
    report = cli("gg1 -a erlang:2 -s det -l 0.8 -u 1 --json").json
    assert (report["method"], report["notes"]) == ("exact", [])


@pytest.mark.parametrize("service", ["weibull:2", "weibull:60"])
def test_json_for_a_law_whose_variance_cancels(service):
    measures = cli(f"gg1 -a erlang:3 -s {service} -l 0.6 -u 1 --json").json["measures"]
    assert float(measures["W"] - measures["Wq"]) == pytest.approx(1)
