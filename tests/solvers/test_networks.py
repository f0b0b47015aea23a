"""Networks: against their whole Markov chains, exact fractions, and the plain commands."""

import math
import random
from collections import Counter
from fractions import Fraction
from math import factorial, prod

import pytest

from queuecalc import solve
from tests.chains import assert_close, of_count, passage, steady
from tests.oracles import mp, real
from tests.support import assert_measures, cli

SHOP = "docs/examples/shop.toml"


def whole_chain(servers, times, start, routes, outside=(), room=0):
    """A state has the number of each class at each station. `routes[c][i]` are the shares onward.

    Servers are shared equally, which for one exponential law gives the counts of any order.
    """

    def moved(state, c, i, j):
        row = tuple(n - (k == i) + (k == j) for k, n in enumerate(state[c]))
        return (*state[:c], row, *state[c + 1 :])

    def moves(state):
        for c, i, rate in outside:
            yield rate * (sum(state[c]) < room), moved(state, c, None, i)
        for c, row in enumerate(state):
            for i, n in enumerate(row):
                present = sum(own[i] for own in state)
                rate = n and n * min(present, servers[i] or present) / present / times[c][i]
                onward = routes[c][i] | {None: 1 - sum(routes[c][i].values())}
                yield from ((rate * round(share, 12), moved(state, c, i, j)) for j, share in onward.items())

    return steady(start, moves)


def cycle(size):
    return [{(i + 1) % size: 1} for i in range(size)]


def at(law, station, place, c=None):
    return of_count(
        "N", law, lambda s: sum(row[place] for row in s) if c is None else s[c][place], f"{station}."
    )


def test_a_closed_network_with_routes():
    routes = [{1: 0.3, 2: 0.5, 3: 0.2}, {0: 1}, {0: 0.6, 1: 0.4}, {0: 1}]
    law = whole_chain((2, 1, 3, None), [(0.5, 0.7, 2, 3)], ((7, 0, 0, 0),), [routes])
    solved = solve(
        "network",
        population=7,
        stations=["a -m 2 -u 2", "b --service-time 0.7", "c -m 3 -u 0.5", "d -m inf -s det --service-time 3"],
        routes=["a->b:30%", "a->c:0.5", "a->d:20%", "b->a", "c->a:60%", "c->b:40%", "d->a"],
    )
    expected = at(law, "a", 0) | at(law, "b", 1) | at(law, "c", 2) | at(law, "d", 3)
    expected |= {"a.throughput": sum(2 * p * min(s[0][0], 2) for s, p in law.items())}
    found = Counter()
    for (row,), p in law.items():
        found[row[2] - 2 if row[2] > 2 else None] += p * min(row[0], 2)
    waits = passage("Wq", found, lambda n: [(1.5, n - 1 or None)], 0.5)
    assert_close(solved, expected | {"c.Wq": waits["Wq"], "P(c.Wq>0.5)": waits["P(Wq>0.5)"]})


def test_an_open_network_with_feedback():
    law = whole_chain(
        (1, 2), [(0.5, 0.8)], ((0, 0),), [[{1: 0.7}, {0: 0.25}]], [(0, 0, 0.4), (0, 1, 0.1)], 24
    )
    stations = ["a -u 2 -l 0.4", "b -m 2 --service-time 0.8 -l 0.1"]
    solved = solve("network", stations=stations, routes=["a->b:70%", "b->a:1/4"])
    assert_close(solved, at(law, "a", 0) | at(law, "b", 1) | of_count("N", law, lambda s: sum(s[0])))


@pytest.mark.parametrize("seed", range(4))
def test_closed_classes_at_several_servers(seed):
    source = random.Random(seed)
    servers, sizes = [source.randint(1, 3), source.randint(1, 3), None], [source.randint(1, 3) for _ in "xyz"]
    times = [[source.randint(1, 20) / 10 for _ in servers] for _ in sizes]
    law = whole_chain(servers, times, tuple((n, 0, 0) for n in sizes), [cycle(3)] * 3)
    chains = {
        name: {"population": n, "think_time": row[2], "demand": {"a": row[0], "b": row[1]}}
        for name, n, row in zip("xyz", sizes, times, strict=True)
    }
    solved = solve(
        "network", stations={"a": {"servers": servers[0]}, "b": {"servers": servers[1]}}, classes=chains
    )
    expected = (
        at(law, "a", 0) | at(law, "y.b", 1, 1) | of_count("N", law, lambda s: sum(sum(r[:2]) for r in s))
    )
    assert_close(solved, expected | {"z.throughput": at(law, "", 2, 2)[".L"] / times[2][2]})


def test_open_and_closed_classes_together():
    times, routes = [(1, 0.5, 2), (0.3, 0.4, 1)], [cycle(3), [{1: 1}, {}, {}]]
    law = whole_chain((2, 1, None), times, ((3, 0, 0), (0, 0, 0)), routes, [(1, 0, 0.4)], 15)
    chains = {
        "users": {"population": 3, "think_time": 2, "demand": {"a": 1, "b": 0.5}},
        "web": {"arrival_rate": 0.4, "demand": {"a": 0.3, "b": 0.4}},
    }
    solved = solve("network", stations={"a": {"servers": 2}, "b": {}}, classes=chains)
    expected = at(law, "a", 0) | at(law, "b", 1) | at(law, "users.a", 0, 0)
    assert_close(solved, expected | {"web.a.L": at(law, "", 0, 1)[".L"], "web.b.L": at(law, "", 1, 1)[".L"]})


@pytest.mark.parametrize("users", [1, 20, 300])
def test_the_shop_in_exact_fractions(users):
    constants = [Fraction(2**n, factorial(n)) for n in range(users + 1)]
    for m, demand in ((16, Fraction(1, 10)), (4, Fraction(1, 50)), (1, Fraction(1, 250))):
        weights = [demand**n / prod(min(k, m) for k in range(1, n + 1)) for n in range(users + 1)]
        scaled, weights = list(map(real, constants)) if m == 16 else constants, list(map(real, weights))
        constants = [mp.fdot(weights, scaled[n::-1]) for n in range(users + 1)]
    rate = constants[-2] / constants[-1]
    solved = solve("network", file=SHOP, population=users)
    assert_measures(solved, {"throughput": rate, "W": users / rate - 2, "db.utilization": rate / 200}, 40)


def test_a_million_users_saturate_the_bottleneck():
    solved = solve("network", file=SHOP, population=10**6)
    assert_measures(solved, {"throughput": 160, "W": 6248, "disk.L": real("16/9")})


def test_a_line_of_single_servers_has_a_hypoexponential_pass():
    solved = solve(
        "network", arrival_rate=1, stations=["a -u 2", "b -u 3", "c -u 3"], routes=["a->b", "b->c"]
    )
    assert_close(solved, passage("W", {0: 1}, lambda i: [((1, 2, 2)[i], i + 1 if i < 2 else None)], 3))


def test_where_one_can_be_overtaken_the_tail_is_simulated():
    line = "network -l 1 --station 'a -u 4' --station 'b -u 3' --route 'a->b' --route 'b->a:20%' --json"
    assert cli(f"{line} --get W").json["method"] == "exact"
    assert cli(f"{line} --get W_p90 --customers 2000").json["method"] == "simulation"


@pytest.mark.parametrize(
    ("model", "options", "station"),
    [
        ("mmm", {"arrival_rate": "2.5", "servers": 3}, "-m 3"),
        ("mg1", {"arrival_rate": "0.8", "service": "erlang:3"}, "-s erlang:3"),
        ("mm1", {"arrival_rate": "0.8", "discipline": "ps"}, "--discipline ps"),
        ("mmm", {"arrival_rate": "0.25", "servers": 2, "population": 9}, "-m 2"),
    ],
)
def test_one_station_is_the_plain_command(model, options, station):
    plain = solve(model, service_rate=1, **options)
    load = (
        {"population": 9, "think_time": 4}
        if "population" in options
        else {"arrival_rate": options["arrival_rate"]}
    )
    solved = solve("network", stations=[f"s -u 1 {station}"], **load)
    expected = {"P(s.N>3)": plain.get("P(N>3)", 20), "W": plain.get("W", 20), "W_p95": plain.get("W_p95", 20)}
    expected |= {f"s.{name}": plain.get(name, 20) for name in ("L", "Wq", "utilization", "W_sd", "p_wait")}
    assert_measures(solved, expected, 15)


@pytest.mark.parametrize("load", ["-l 1", "-N 6 --think-time 3"])
@pytest.mark.parametrize("law", ["exp", "erlang:3"])
def test_against_ciw(load, law):
    line = (
        f"network {load} --station 'a -m 2 -u 1 -s {law}' --station 'b -u 4 --visits 1.5' --get W --get b.L"
    )
    report = cli(f"{line} --simulate --customers 15000 --json").json
    assert report["method"] == ("exact" if law == "exp" else "approximation")
    seen, allowed = report["simulation"]["W"], 0.04 if law == "exp" else 0.1
    assert float(report["measures"]["W"]) == pytest.approx(float(seen["mean"]), rel=allowed)


def test_past_the_exact_size_is_marked_and_keeps_within_the_bounds():
    chains = "".join(
        f" --class '{x} -N 400 --think-time 1 --demand a=0.0{k}1 --demand b=0.002'"
        for k, x in enumerate("pqrs")
    )
    report = cli(f"network --station a --station b{chains} --get a.utilization --json").json
    assert (
        report["method"] == "approximation"
        and 0.99 <= report["stations"]["a"]["measures"]["utilization"] <= 1
    )


def test_searches_and_sweeps():
    def wait(options):
        return float(cli(f"network {SHOP} {options} --get W --output-unit s").out)

    most = int(cli(f"network {SHOP} --find population --check 'W < 0.5s' --get population").out)
    assert wait(f"-N {most}") < 0.5 <= wait(f"-N {most + 1}")
    least = int(cli(f"network {SHOP} --find app.servers --check 'W < 0.14s' --get app.servers").out)
    assert wait(f"--set app.servers={least}") < 0.14 <= wait(f"--set app.servers={least - 1}")
    rows = cli(f"network {SHOP} --set db.servers=1..4 --get throughput --json").objects
    assert [row["bottleneck"] for row in rows] == ["db", "db", "db", "app"]
    rate = cli(
        "network --station 'a -u 3' --station 'b -u 3' --find arrival-rate --check 'W <= 1' "
        "--get arrival-rate"
    )
    assert float(rate.out) == pytest.approx(1)


def test_the_working_and_the_plot():
    text = cli(f"network {SHOP} --explain --markdown").out
    assert "```mermaid" in text and "The bottleneck is app" in text
    assert "throughput" in cli(f"network {SHOP} -N 50..500:50 --plot").out


@pytest.mark.parametrize(
    ("options", "code", "words"),
    [
        ("-l 5 --station 'a -u 2'", 3, "at least 3 servers"),
        ("-l 1 --station 'a -u 2' --station 'b -u 2' --route 'a->b:70%' --route 'a->a:40%'", 2, "100%"),
        ("--station 'a -u 2 -l 1' --station 'b -u 2' --station 'c -u 2' --route 'a->b'", 2, "c"),
        ("--station 'a -u 2 -l 1' --station 'b -u 2' --route 'a->b' --route 'b->b'", 2, "leave"),
        ("--station 'app -u 2 -l 1' --route 'app->ap'", 2, "Did you mean app"),
        ("--station 'a -u 2 -l 1' --station 'b -u 2 --visits 2' --route 'a->b'", 2, "visits"),
        ("-l 1 -N 3 --station 'a -u 2'", 2, "-N"),
        ("-N 1e12 --station 'a -u 2'", 2, "limit"),
    ],
)
def test_bad_input_is_named(options, code, words):
    outcome = cli(f"network {options}")
    assert outcome.code == code and words in outcome.err, outcome.err


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("population = 3\n[stations.a]\nservice_time = \n", "line 3"),
        ("population = 3\n[stations.a]\nservice_tim = 1\n", "service_time"),
        ("population = 3\n[stations.a]\nservice_time = 'soon'\n", "--service-time of a"),
        ('{"population": 3, "stations": {"a": {"mu": 1, "visits": null}}}', "stations.a.visits"),
        ('{"population": 3,\n "stations": {"a": {"service_time": 1}', "line 2"),
    ],
)
def test_a_mistake_in_the_file_has_its_line_or_key(text, words, tmp_path):
    (path := tmp_path / "network").write_text(text)
    outcome = cli(["network", str(path)])
    assert outcome.code == 2 and words in outcome.err, outcome.err


def test_residence_is_simulated():
    line = "network -l 0.5 --station 'a -u 1' --station 'b -u 2 --visits 2' --get b.residence"
    seen = cli(f"{line} --simulate --customers 5000 --json").json["simulation"]["b.residence"]
    assert seen["low"] < 2 / (2 - 1) < seen["high"] < 2.5


def test_a_time_between_arrivals_opens_a_closed_class():
    line = "network --station a --class 'x -N 3 --demand a=1' --set x.interarrival-time=2 --get W"
    assert cli(line).out == "2\n"


@pytest.mark.parametrize(("rate", "code"), [("1.5", 3), ("0.3", 0)])
def test_a_closed_class_that_goes_first_can_overload_a_station(rate, code):
    # y alone is a machine-repair queue, which keeps the server busy for 0.6 of the time.
    classes = f"--class 'y -N 2 --think-time 1 --demand a=0.5' --class 'x -l {rate} --demand a=0.5'"
    line = f"network --station 'a --discipline preemptive' {classes} --get x.W --customers 2000"
    assert cli(line).code == code


def test_constant_stations_in_a_row_do_not_fail_a_check_on_a_wait_that_is_none():
    line = "network -l 0.5 --station 'a -u 1 -s det' --station 'b -u 1 -s det' --check 'b.Wq < 0.05' --get L"
    assert cli(line).code == 4
    assert cli(f"{line} --simulate --customers 6000").code == 0


def test_a_mean_that_may_be_infinite_is_not_simulated():
    line = "network -l 0.5 --station 'a -u 10' --station 'b -u 1 -s pareto:1.5' --customers 2000 --get"
    assert "may be infinite" in cli(f"{line} W").err
    assert cli(f"{line} a.W").code == cli(f"{line} W_p50").code == 0


def test_a_class_that_inherits_a_station_is_told():
    line = "network --station a --station 'b -u 5' --class 'x -l 1 --demand a=0.5{}' --get W"
    assert "also visits b" in cli(line.format("")).err
    assert cli(line.format(" --demand b=0")).out == "1\n"


def test_a_batch_column_named_for_a_stations_value_gets_the_flag_that_uses_it(tmp_path):
    (rows := tmp_path / "rows.csv").write_text(f"model,file,db.servers\nnetwork,{SHOP},1\n")
    plain = cli(f"batch {rows} --get throughput")
    assert "--set 'db.servers={db.servers}'" in plain.err
    used = cli(f"batch {rows} --get throughput --set 'db.servers={{db.servers}}'")
    assert "passed through" not in used.err and used.out != plain.out
    assert cli(f"network {SHOP} --set db.servers=1 --get throughput").out.strip()[:6] in used.out


def test_a_simulated_customer_does_not_find_its_own_visit_of_no_length():
    # By the arrival theorem, a visit finds the mean number at a delay: 2 visits a unit of time, of 0.3 each.
    line = "network -l 1 --station 'a -m inf -s discrete:0.5@0,0.5@2 --service-time 0.3 --visits 2' "
    line += "--station 'b --service-time 0.1' --get a.L_arrival --simulate --customers 6000 --json"
    seen = cli(line).json["simulation"]["a.L_arrival"]
    assert 0.5 < seen["low"] < seen["high"] < 0.7


@pytest.mark.parametrize("load", ["-l 1", "-N 3 --think-time 1"])
def test_no_check_passes_on_a_short_wait_that_the_approximation_overstates(load):
    # Customers leave a at least 0.35 apart, so that nobody ever waits at b.
    line = "network --station 'a -s det --service-time 0.35' "
    line += f"--station 'b -s det --service-time 0.25 --discipline ps' {load}"
    outcome = cli(f"{line} --check 'b.Wq > 0.001' --get b.Wq")
    assert outcome.code == 4 and "UNDECIDED" in outcome.err


@pytest.mark.parametrize("shape", [2, 60])
def test_a_station_whose_variance_cancels_has_the_pollaczek_khinchine_wait(shape):
    line = f"network -l 1 --station 'a -s weibull:{shape} --service-time 0.5' --station 'b -u 9'"
    second = math.gamma(1 + 2 / shape) / math.gamma(1 + 1 / shape) ** 2
    assert float(cli(f"{line} --get a.Wq --digits 40").out) == pytest.approx(second / 4, rel=0.005)


@pytest.mark.parametrize("measure", ["P(a.N>3)", "a.Wq_p95", "L_sd"])
def test_the_laws_of_too_large_a_network_are_refused_before_the_work(monkeypatch, measure):
    monkeypatch.delattr("queuecalc.solvers.networks.closed_laws._Counted._orders")
    outcome = cli(
        f"network -N 7e6 --think-time 1 --station 'a -u 1 -m 5' --station 'b -u 1' --get '{measure}'"
    )
    assert outcome.code == 2 and "60,000,000 steps" in outcome.err


@pytest.mark.parametrize("power", [-400, -200, 200, 400])
@pytest.mark.parametrize("load", ["-l 0.5e{}", "-N 5"])
def test_an_approximation_does_not_depend_on_the_unit_of_time(load, power):
    def stay(power):
        stations = " ".join(f"--station '{name} -u 1e{power} -s erlang:2'" for name in "ab")
        return (
            Fraction(cli(f"network {load.format(power)} {stations} --get W -q").out) * Fraction(10) ** power
        )

    assert stay(power) == stay(0)


def test_the_approximation_at_a_station_far_quicker_than_another():
    """The quick station is fed by the Poisson stream, so it is M/E2/1, with Wq = λE[S²]/2."""
    outcome = cli("network -l 0.1 --station 'a -u 1e200 -s erlang:2' --station 'b -u 1' --get a.Wq -q")
    assert Fraction(outcome.out) == Fraction("7.5e-402")


def test_a_percentile_past_the_listed_states_is_refused_before_the_sums(monkeypatch):
    monkeypatch.delattr("queuecalc.solvers.networks.open_laws.convolved")
    outcome = cli("network -l 0.9999 --station 'a -u 1' --station 'b -u 2' --get N_p99")
    assert outcome.code == 2 and "n = 5,000" in outcome.err


def test_a_far_percentile_of_the_whole_is_that_of_the_sum_of_its_stations():
    # Two like M/M/1 stations hold a negative binomial number: P(N > n) = ρ^(n+1)·(1 + (n + 1)(1 − ρ)).
    rho = Fraction("0.9985")
    least = next(n for n in range(4096, 5000) if float(rho) ** (n + 1) * (1 + (n + 1) * (1 - rho)) <= 0.01)
    assert cli("network -l 0.9985 --station 'a -u 1' --station 'b -u 1' --get N_p99").out == f"{least}\n"
    assert least > 4096


def test_a_far_percentile_of_the_whole_lies_where_the_listed_states_cross_its_share():
    line = "network -l 0.98 --station 'a -u 1' --station 'b -u 0.01 -m inf' --station 'c -u 0.1 -m 10' --get "
    count = int(cli(line + "N_p90").out)
    within, before = (float(cli(f"{line} 'P(N>{n})'").out) for n in (count, count - 1))
    assert count > 128 and within <= 0.1 < before


def test_a_percentile_just_within_the_listed_states_at_a_station_of_open_and_closed_classes():
    line = "network --class 'o -l 0.9985' --class 'c -N 1 --think-time 1' --station 'a -u 1' --get "
    count = int(cli(line + "a.N_p99").out)
    within, before = (float(cli(f"{line} 'P(a.N>{n})'").out) for n in (count, count - 1))
    assert count > 4096 and within <= 0.01 < before
