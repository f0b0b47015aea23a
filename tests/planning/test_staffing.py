"""Shrinkage, fractions of servers, expressions, best values and the new searches."""

from decimal import Decimal
from functools import cache
from itertools import accumulate
from math import log
from operator import mul

import mpmath
import pytest

from queuecalc import solve
from tests.support import agrees, assert_measures, cli

CALLS = "mmm -l 100/30min --aht 3min --find agents --check 'service_level(20s) >= 80%' --shrinkage 30%"


@pytest.fixture(autouse=True)
def digits():
    with mpmath.workdps(40):
        yield


@cache
def erlang_b(m, a):
    """By Jagerman's integral, which needs no gamma function."""
    return 1 / mpmath.quad(lambda x: mpmath.exp(-x) * (1 + x / a) ** m, [0, 10, 100, mpmath.inf])


def erlang_c(m, a):
    return 1 / (1 + (1 / erlang_b(m, a) - 1) * (1 - a / m))


def test_staff_is_rounded_only_when_asked():
    assert cli(f"{CALLS} --get servers --get staff --get 'agents=ceil(staff)'").out.split() == [
        "14",
        "20",
        "20",
    ]
    m, staff, people = map(
        mpmath.mpf, cli(f"{CALLS} --fractional --get agents --get staff --get ceil(staff)").out.split()
    )
    assert abs(1 - erlang_c(m, 10) * mpmath.exp(-(m - 10) / 9) - mpmath.mpf("0.8")) < 1e-13
    assert abs(staff * mpmath.mpf("0.7") - m) < 1e-13 and people == 19


@pytest.mark.parametrize(("m", "a"), [("7.5", "10"), ("0.25", "0.125"), ("150.5", "140")])
def test_the_continuous_formulas(m, a):
    options = {"servers": m, "arrival_rate": a, "service_rate": 1, "fractional": True}
    m, a = mpmath.mpf(m), mpmath.mpf(a)
    assert_measures(solve("mmmm", **options), {"p_block": erlang_b(m, a), "L": a * (1 - erlang_b(m, a))})
    if a < m:
        assert_measures(solve("mmm", **options), {"Wq": erlang_c(m, a) / (m - a)})
    weights = list(accumulate((a / (m + mpmath.mpf(k) / 2) for k in range(1, 300)), mul, initial=1))
    total = 1 / erlang_b(m, a) - 1 + sum(weights)
    queue = sum(j * weight for j, weight in enumerate(weights)) / total
    assert_measures(
        solve("erlang-a", patience=2, **options), {"p_wait": sum(weights) / total, "p_abandon": queue / 2 / a}
    )


@pytest.mark.parametrize(("model", "options"), [("mmm", {}), ("mmmm", {}), ("erlang-a", {"patience": 2})])
def test_a_fraction_next_to_a_whole_number(model, options):
    whole, near = (
        solve(model, arrival_rate=3, service_rate=1, servers=m, fractional=True, **options)
        for m in (4, "4." + "0" * 29 + "1")
    )
    names = [*near.measures(), "service_level(1)", "Wq_p99", "pdf(Wq,1)", "asa"]
    assert len(names) > 14 and all(agrees(near.get(name), whole.get(name, 20)) for name in names)


def test_expressions_win_back_what_cancels():
    light = solve("mm1", arrival_rate="1e-60", service_rate=1)
    assert_measures(light, {"W - 1/service_rate": "1e-60", "log(p0)": "-1e-60", "(L-rho)/rho^2": 1}, 15)
    solved = solve("mm1", arrival_rate="0.8/s", service_rate="1/s")
    assert_measures(solved, {"ceil(L)": 4, "floor(L)": 4, "2L+10%": "8.1", "W+1min": 65, "max(Wq,P(N=0))": 4})
    assert_measures(solved, {"sqrt(Ls)*occupancy - Ws": "-3.4", "Wq|Na=3 + W_p50/ln(2)": 8})
    nothing = cli("mm1 -l 0.8 -u 1 --get 'L-Lq-rho'")
    assert nothing.code == 4 and "It is below" in nothing.err
    assert cli("mm1 -l 0.8 -u 1 --check 'L-Lq-rho == 0 +- 1e-99' --get L").code == 0


def test_named_results_and_their_checks():
    line = "mm1 -l 1/s -u 2/s --get 'cost = 11*servers + 35*L' --json --check"
    report = cli(f"{line} 'cost < 47' --check 'W + Wq <= 1500ms' --check 'Wq|Na=2 == 1s'")
    assert report.code == 0 and report.json["measures"] == {"cost": 46}
    assert cli(f"{line} '2*cost < 92'").code == 1


def test_an_expression_is_as_rough_as_its_roughest_term():
    report = cli("mgm -s lognormal:cv=2 -l 1 -u 1 -m 2 --get 2*Wq --get Wq --get 2*rho --json").json
    assert report["measures"]["2*Wq"] == pytest.approx(2 * report["measures"]["Wq"], rel=Decimal("0.01"))
    assert report["accuracy"]["2*rho"]["method"] == "exact" and "2*Wq" not in report["accuracy"]


@pytest.mark.parametrize(
    ("option", "key", "value"),
    [
        ("-u 1/s -l 100*1.2/30min", "arrival_rate", "0.0666666666666667"),
        ("-u 1/s -l (1+2)*10rpm", "arrival_rate", "0.5"),
        ("-u 9rps -l 30rpm", "service_rate", "9"),
        ("-l 1/s --aht 200+50ms", "service_time", "0.25"),
        ("-l 1/s --aht 1/2s", "service_time", "0.5"),
        ("-l 1 -u 2*sqrt(2)", "service_rate", "2.82842712474619"),
        ("-l 1 -u 2 -K 2^3+1", "capacity", "9"),
    ],
)
def test_arithmetic_in_options(option, key, value):
    assert cli(f"mm1 {option} --get L --json").json["input"][key] == Decimal(value)


@pytest.mark.parametrize(
    ("rest", "code", "words"),
    [
        ("-m 1.5", 2, "add --fractional"),
        ("-m 1.5 --fractional -K 4", 2, "without a capacity"),
        ("-m 2 --shrinkage 30", 2, "30%"),
        ("-m 2 --get staff", 2, "--shrinkage"),
        ("-m 2 --get 2*Wx", 2, "not a measure"),
        ("-m 2 --get L/(servers-2)", 2, "divides by zero"),
        ("-m 2 --get L=2*W", 2, "already a measure"),
        ("-m 2 --get 2*(L", 2, "in '2*(L'"),
        ("-m 2024-03-15", 2, "not a number"),
        ("-m 2 --get status=L", 2, "Choose another name"),
        ("-m 2 --get (9*L)^(9*L)^(9*L)^L", 2, "overflows"),
        ("-m 2 --check 1-p_wait<80", 2, "is a share"),
        ("-m 2 --unit s --check 2*Lq<30s", 2, "not a time"),
        ("-m 2 --unit s --output-unit h --check 2*Wq<3", 2, "Give it a unit"),
        ("-m 2 --minimize L", 2, "--find"),
        ("--find servers --minimize Wq", 1, "keeps getting better"),
        ("--find servers --maximize service_level(1)", 1, "keeps getting better"),
    ],
)
def test_refusals(rest, code, words):
    outcome = cli(f"mmm -l 1 -u 1 {rest}")
    assert outcome.code == code and words in outcome.err


def test_the_cheapest_number_of_servers():
    def cost(m):
        return 10 * m + 100 * (8 + 8 * erlang_c(m, mpmath.mpf(8)) / (m - 8))

    line = "mmm -l 8 -u 1 --find servers --get servers --minimize 10*servers+100*L"
    assert int(cli(line).out) == min(range(9, 20), key=cost)
    assert cli(f"{line} --check 'p_wait < 0.1%'").out == "19\n"
    assert cli(f"{line} --check 'utilization > 70%'").out == "11\n"


def test_a_cost_with_two_dips_and_a_tie():
    line = "mmm -l 1 -u 1 --find servers --get servers --minimize"
    assert cli(f"{line} 'min(abs(servers-3)+1, abs(servers-11))'").out == "11\n"
    assert cli(f"{line} 'abs(servers-4.5)'").out == "4\n"


def test_the_cheapest_rate():
    """In M/M/1, c·μ + w·L is least at λ + √(wλ/c)."""
    line = "mm1 -l 3 --find service-rate --get service-rate --minimize '2*service_rate + 5*L'"
    assert abs(mpmath.mpf(cli(line).out) - 3 - mpmath.sqrt(7.5)) < 1e-14
    assert cli(f"{line} --check 'W <= 0.25'").out == "7\n"
    assert cli("mm1 -u 9 --find arrival-rate --get arrival-rate --maximize 'arrival_rate/W'").out == "4.5\n"


def test_the_least_patience_and_the_greatest_population():
    """With patience equal to the service time, N is Poisson. One repairer is idle as Erlang B says."""
    bound = mpmath.nstr(mpmath.exp(-1), 25)
    line = f"erlang-a -l 1/min -u 1/min -m 1 --find patience --check 'p_abandon <= {bound}' --get patience"
    assert float(cli(line).out) == pytest.approx(60, rel=1e-13)
    most = max(n for n in range(10, 15) if erlang_b(n, 10) > 0.1)
    assert (
        int(cli("mm1 -l 0.1 -u 1 --find population --check 'utilization < 90%' --get population").out) == most
    )


def test_expressions_and_new_names_are_simulated():
    names = ["servers*L-Lq", "asa", "P(Nd=1)", "Wq|Na=3"]
    line = "mmm -l 1 -u 1 -m 2 --simulate --customers 100000 --json"
    outcome = cli(line + "".join(f" --get '{name}'" for name in names))
    report = outcome.json
    assert sorted(report["simulation"]) == sorted(names[:3]) and "does not estimate Wq|Na=3" in outcome.err
    for key, interval in report["simulation"].items():
        assert abs(interval["mean"] - report["measures"][key]) < interval["high"] - interval["low"] < 0.3


def mean_present(load, servers, capacity):
    weights = list(accumulate((load / min(n, servers) for n in range(1, capacity + 1)), mul, initial=1))
    return sum(n * weight for n, weight in enumerate(weights)) / sum(weights)


@pytest.mark.parametrize("model", ["mmm -K 10", "M/M/m/10"])
def test_a_search_for_servers_keeps_to_the_capacity(model):
    line, counts = f"{model} -l 8 -u 1 --find servers --get servers", range(1, 11)
    assert int(cli(f"{line} --check 'L < 7.5'").out) == min(m for m in counts if mean_present(8, m, 10) < 7.5)
    best = min(counts, key=lambda m: m / 4 + mean_present(8, m, 10))
    assert int(cli(f"{line} --minimize servers/4+L").out) == best
    assert cli(f"{line} --check 'p_block < 1%'").code == 1


def test_with_rho_the_load_grows_with_the_servers():
    def least(line, check):
        return int(cli(f"{line} --find servers --get servers --check '{check}'").out)

    assert least("mmm --rho 0.8 -u 1", "throughput >= 10") == 13
    assert least("mmm --rho 0.5 -l 1", "W >= 50.2") == 101
    busy = next(m for m in range(1, 30) if 0.9 * (1 - erlang_b(m, 0.9 * m)) >= 0.7)
    assert least("mmmm --rho 0.9 -u 1", "utilization >= 70%") == busy
    for check in ("W < 0.5", "Wq <= 0", "utilization > 90%"):
        assert cli(f"mmm --rho 0.8 -u 1 --find servers --check '{check}'").code == 1


def test_a_search_may_not_move_the_windows(tmp_path):
    (path := tmp_path / "log.csv").write_text("\n".join(map(str, range(20))))
    line = f"replay -a 'timestamps:{path}' -s det --rho 0.5 --every 10 --find servers --check 'Wq <= 0'"
    outcome = cli(f"{line} -u 1 --get servers")
    assert outcome.code == 2 and "moves the windows" in outcome.err
    assert cli(f"{line} --get servers").out.split() == ["0", "10", "1", "10", "10", "1"]


def test_a_population_is_sought_from_where_the_measure_first_exists():
    """With m + 1 customers, one who waits does so for the first of m services to end."""
    line = "--find population --get population --check"
    network = f"network --think-time 1 --station 'db -m 4 -u 1' {line} 'db.Wq_given_wait <= 1/4'"
    assert cli(network).out == "5\n"
    assert cli(f"mmm -m 100000 -l 1 -u 1 {line} 'Wq_given_wait <= 1e-5'").out == "100001\n"


def test_a_check_that_limits_the_best_rate_far_out():
    """In M/M/1/1, p_block is λ/(λ + μ); in M/M/1, W is 1/(μ − λ)."""
    line = "mmmm -m 1 -l 1 --find service-rate --get service-rate --minimize service_rate"
    assert cli(f"{line} --check 'p_block <= 1e-9'").out == "999999999\n"
    line = "mm1 -u 1 --find arrival-rate --get arrival-rate"
    assert cli(f"{line} --maximize throughput --check 'W <= 1e7'").out == "0.9999999\n"
    assert Decimal(cli(f"{line} --minimize W --check 'throughput >= 1e-8'").out) == Decimal("1e-8")
    for objective in ("--maximize throughput --check 'W > 2'", "--minimize W --check 'W < 2'"):
        outcome = cli(f"{line} {objective}")
        assert outcome.code == 1 and "keeps getting better" in outcome.err


def test_a_number_is_subtracted_from_a_percentile():
    """In M/M/1, W is exponential with rate μ − λ."""
    outcome = cli("mm1 -l 1 -u 2 --get W_p99-1 --get 'W_p99.9 - 0.5'")
    assert list(map(float, outcome.out.split())) == pytest.approx([log(100) - 1, log(1000) - 0.5])


def test_a_result_may_have_the_name_of_a_constant():
    outcome = cli("mm1 -l 1 -u 2 --get pi=3*L --get 2*pi --get e=L --get e+1 --check 'pi+e <= 4'")
    assert outcome.code == 0 and outcome.out.split() == ["3", "6", "1", "2"]


def test_the_clock_reads_an_objective_and_a_row_s_rate(tmp_path):
    """A load of 3, with 20 s a ninth of the service time."""
    best = max(range(4, 12), key=lambda m: -erlang_c(m, 3) * mpmath.exp((3 - m) / 9) - m / 100)
    line = "--aht 3:00 --clock mm:ss --find servers --get servers --maximize 'service_level({})-servers/100'"
    assert int(cli(f"mmm -l 30/30:00 {line.format('0:20')}").out) == best
    (path := tmp_path / "rows.csv").write_text("lambda,target\n30/30:00,0:20\n")
    assert cli(f"batch '{path}' --model mmm {line.format('{target}')}").json["measures"] == {"servers": best}


def test_a_measure_that_tends_to_its_best_is_best_at_the_last_count_allowed():
    """Each server shortens the stay, and each place raises the throughput, by however little."""
    line = "mmm -l 8 -u 1 --find servers --get servers --minimize W"
    assert cli(f"{line} --check 'servers <= 200'").out == cli(f"{line} -K 200").out == "200\n"
    assert cli(f"{line} --check 'utilization >= 1%'").out == "800\n"
    assert cli(f"{line} --check 'p_wait < 20%'").code == 1
    line = "mm1 -l 1 -u 2 --find capacity --get capacity --maximize throughput"
    assert cli(f"{line} --check 'capacity <= 500'").out == "500\n"


def test_a_law_that_mentions_the_servers_moves_with_them():
    """Each of m servers works at the rate m, so 4 keep up with 10; then arrivals come at 0.8·m."""
    line = "--find servers --get servers --check"
    assert cli(f"mgm -l 10 -s 'lst:m/(s+m)' {line} 'utilization < 99%'").out == "4\n"
    assert cli(f"gmm -a 'lst:0.8m/(s+0.8m)' -u 1 {line} 'throughput >= 10'").out == "13\n"


@pytest.mark.parametrize("rate", ["1", "1/s"])
def test_a_search_for_a_rate_names_the_true_fault(rate):
    outcome = cli(f"mmm -l {rate} -m 5 -K 2 --find service-rate --check 'L < 1'")
    assert outcome.code == 2 and "cannot be below the 5 servers" in outcome.err


@pytest.mark.parametrize("digits", [3, 15])
def test_a_measure_that_tends_to_its_best_has_no_best_rate(digits):
    """In M/M/1, P(Wq > 1) = e^(λ − μ)·λ/μ falls for ever, and W = 1/(μ − λ)."""
    line = f"mm1 -l 1 --find service-rate --get service-rate --digits {digits}"
    outcome = cli(f"{line} --maximize service_level(1)")
    assert outcome.code == 1 and "keeps getting better as the service rate grows" in outcome.err
    for most in (99, 200, 5000):
        assert float(cli(f"{line} --maximize service_level(1) --check 'service_rate <= {most}'").out) == most
    assert cli(f"{line} --minimize max(W,0.25)").out == "5\n"
