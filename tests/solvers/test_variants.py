"""Time-outs, groups, absences, bursts and limited room: against whole chains and the plain models."""

from dataclasses import replace
from fractions import Fraction
from math import comb

import pytest

from queuecalc import solve
from queuecalc.distributions.gamma import EXPONENTIAL
from queuecalc.parsing.measures import parse_measure
from queuecalc.solvers.solution import Solution
from tests.chains import assert_close, of_count, renewals, station, steady
from tests.oracles import mp, real
from tests.support import agrees, assert_measures, cli

HYPER = "hyperexp:0.25@1,0.75@3"
USUAL = ["L", "L_sd", "Lq_sd", "Wq", "Wq_sd", "W_sd", "p_wait", "P(N=3)", "P(Wq>1)", "W_p90"]


def queue(model, rate, **options):
    return solve(model, arrival_rate=rate, service_rate=1, **options)


@pytest.mark.parametrize(
    ("text", "sizes"),
    [
        ("3", [(3, 1)]),
        ("0.5@1,0.5@5", [(1, 0.5), (5, 0.5)]),
        ("geometric:1.5", [(x, 2 / 3**x) for x in range(1, 28)]),
    ],
)
@pytest.mark.parametrize(("service", "m"), [("exp", 1), ("exp", 4), ("erlang:2", 1), (HYPER, 1)])
def test_groups(text, sizes, service, m):
    solved = queue("mgm", "0.1", service=service, servers=m, group_size=text)
    assert_close(solved, station(renewals("exp", 0.1), service, m, 110, sizes))


def test_rho_counts_the_customers_of_a_group():
    assert_measures(
        solve("mmm", rho="0.6", servers=2, group_size=3), {"utilization": "0.6", "arrival_rate": "0.4"}
    )


def test_groups_with_constant_service():
    """In pairs, a wait is that of M/D/1 with twice the service, and for half of them one service more."""
    pairs, plain = queue("md1", "0.3", group_size=2), solve("md1", arrival_rate="0.3", service_time=2)
    tails = {t: float(plain.get(f"P(Wq>{t})")) for t in (0.5, 1.5, 2.5)}
    expected = {"P(Wq>0.5)": (tails[0.5] + 1) / 2, "P(W>3.5)": (tails[2.5] + tails[1.5]) / 2}
    assert_close(pairs, expected | {"P(Wq=1)": 0.2, "P(W=1)": 0.2, "Wq_p40": 1})


def test_those_behind_services_of_no_length_do_not_wait():
    solved = queue("mg1", "0.2", service="discrete:0.5@0,0.5@2", group_size=2)
    assert_close(solved, {"p_wait": 1 - 0.6 * 0.75, "P(W<=0)": 0.6 * (0.5 + 0.25) / 2})


@pytest.mark.parametrize("kind", ["setup", "vacation"])
@pytest.mark.parametrize(("service", "law"), [("exp", "exp"), ("erlang:2", HYPER), (HYPER, "erlang:3")])
def test_an_absent_server(kind, service, law):
    solved = queue("mg1", "0.4", service=service, **{kind: law, f"{kind}_time": 2})
    assert_close(solved, station(renewals("exp", 0.4), service, room=75, **{kind: (law, 2)}))


def test_a_constant_setup_is_an_atom_of_the_wait():
    solved = queue("mm1", "0.5", setup="det", setup_time=2)
    assert_close(solved, {"P(Wq=2)": 0.25, "Wq_p40": 2, "p_wait": 1, "P(W=2)": 0})


@pytest.mark.parametrize(("m", "room"), [(3, None), (2, 5), (2, 2)])
def test_bursts(m, room):
    rates, lengths = (0.5, 3, 0), (4, 1, 2)

    def stream(a):
        return [(rates[a], a, True), (1 / lengths[a], (a + 1) % 3, False)]

    solved = solve("gmm", arrival="mmpp:0.5@4,3@1,0@2", service_rate=1, servers=m, capacity=room)
    if room == m:
        law = steady((0, 0), lambda s: [(rates[s[0]], (s[0], min(s[1] + 1, m))), (s[1], (s[0], s[1] - 1)),
                                        (1 / lengths[s[0]], ((s[0] + 1) % 3, s[1]))])  # fmt: skip
        assert_close(solved, {"p_block": sum(law[a, m] * rates[a] for a in range(3)) * 7 / 5})
    else:
        assert_close(solved, station(stream, "exp", m, room or 90))


@pytest.mark.parametrize(
    ("arrival", "service", "m", "rate"),
    [("exp", "erlang:2", 3, 2.5), ("erlang:2", HYPER, 2, 3), (HYPER, "erlang:3", 1, 0.7)],
)
def test_phases_with_limited_room(arrival, service, m, rate):
    solved = queue("ggm", rate, arrival=arrival, service=service, servers=m, capacity=6)
    assert_close(solved, station(renewals(arrival, rate), service, m, 6))


@pytest.mark.parametrize("service", ["erlang:3", HYPER])
@pytest.mark.parametrize(
    ("rate", "room", "t"), [(0.05, 2, 1.5), (0.7, 6, 1.5), (0.9, 70, 6.5), (4, 40, 36.5)]
)
def test_the_times_of_mg1k(service, rate, room, t):
    solved = queue("mg1k", rate, service=service, capacity=room)
    assert_close(solved, station(renewals("exp", rate), service, 1, room, t=t))


def test_md1_with_one_place_to_wait():
    """One who joins waits for what is left after the first arrival in a service."""
    solved = queue("mg1k", 2, service="det", capacity=2)
    assert_close(solved, {"P(Wq>0.25)": 1 - mp.exp(-1.5), "P(Wq>1)": 0, "P(W>2)": 0, "P(W=1)": mp.exp(-2)})


def test_patience_in_stages():
    """The state is the number served, and the stage of each one's patience in the queue."""

    def moves(state):
        busy, line = state
        yield 1.5, (busy + 1, ()) if busy < 2 else (2, (*line, 0)[:9])
        yield busy, (2, line[1:]) if line else (busy - 1, ())
        for i, stage in enumerate(line):
            yield 8, (2, line[:i] + (1,) * (not stage) + line[i + 1 :])

    law = steady((0, ()), moves)
    expected = of_count("N", law, lambda s: s[0] + len(s[1])) | of_count("Nq", law, lambda s: len(s[1]))
    expected["p_abandon"] = sum(8 * p * sum(line) for (_, line), p in law.items()) / 1.5
    assert_close(queue("erlang-a", "1.5", servers=2, patience="0.25", patience_law="erlang:2"), expected)


def test_a_time_out_against_barrers_formula():
    rho, limit = real("0.9"), 3
    decay = mp.exp(-(1 - rho) * limit)
    empty = (1 - rho) / (1 - rho**2 * decay)
    expected = {"p_abandon": empty * rho * decay, "p0": empty, "P(Wq=3)": empty * rho * decay, "P(Wq>3)": 0}
    expected["service_level(1)"] = empty * (1 + rho * (1 - mp.exp(rho - 1)) / (1 - rho))
    assert_measures(queue("erlang-a", "0.9", servers=1, patience=limit, patience_law="det"), expected)


def test_exponential_patience_by_the_general_method_is_erlang_a():
    plain = queue("erlang-a", 11, servers=10, patience="0.5")
    general = Solution(replace(plain._solution.queue, patience_law=EXPONENTIAL))
    assert "offered wait" in general.solver.route
    for name in [*USUAL, "p_abandon", "Wq_served", "service_level(0.3)", "P(N=14)"]:
        assert agrees(general.figure(parse_measure(name, plain._clock), 15), plain.get(name, 20)), name


@pytest.mark.parametrize(
    ("model", "plain", "nearly"),
    [
        ("mmm", {"servers": 3}, {"group_size": "1e-30@2,0.999999999999999999999999999999@1"}),
        ("mg1", {"service": "erlang:2"}, {"group_size": "geometric:1.000000000000000000000000000001"}),
        ("mg1", {"service": "erlang:2"}, {"group_size": 1}),
        ("mg1", {"service": "erlang:2"}, {"setup_time": 0}),
        ("mg1", {"service": "erlang:2"}, {"setup_time": "1e-30"}),
        ("mg1", {"service": "erlang:2"}, {"vacation_time": "1e-30"}),
        ("mg1", {"service": "erlang:2"}, {"capacity": 150}),
        ("gmm", {"servers": 2, "arrival": "exp"}, {"arrival": "mmpp:1@1"}),
        ("gmm", {"servers": 2, "arrival": "exp"}, {"arrival": "mmpp:1@1,1@5"}),
    ],
)
def test_each_reduces_to_the_plain_model(model, plain, nearly):
    names = [name for name in USUAL if name != "p_wait" or not any("time" in key for key in nearly)]
    known = queue(model, "0.6", **plain)
    assert_close(
        queue(model, "0.6", **plain | nearly), {name: float(known.get(name)) for name in names}, 1e-8
    )


def test_a_large_group_is_a_negative_binomial_sum():
    """With hardly any groups, the jth of 19 waits for j − 4 departures from 4 servers."""
    solved = queue("mmm", "1e-20", servers=4, group_size=19)
    assert_measures(solved, {"Wq": real(Fraction(comb(16, 2), 4 * 19)), "p_wait": real("15/19")}, 15)


@pytest.mark.parametrize(
    "line",
    [
        "mgm -s lognormal:cv=1 -m 2 --patience 1 --patience-law det",
        "ggm -a exp -s exp -m 2 --patience 1 --group-size 2",
        "mgm -s lognormal:cv=1 -m 2 -K 4",
    ],
)
def test_other_combinations_are_simulated(line):
    report = cli(f"{line} -l 0.8 -u 1 --get Wq --customers 3000 --json").json
    assert report["method"] == "simulation" and "Wq" in str(report["simulation"])


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("mm1 --group-size 2.5", "geometric:2.5"),
        ("mm1 --group-size 0.5@1,0.4@2", "sum to"),
        ("mm1 --group-size 0", "at least 1"),
        ("mm1 --group-size 1e7", "limit of 1,000,000"),
        ("mg1 -s mmpp:1@1,2@1", "arrival"),
        ("mmm -m 2 --setup-time 1", "nearest"),
        ("erlang-a -m 2 --patience-law det", "--patience"),
    ],
)
def test_bad_input_gets_the_cause_and_the_mend(line, words):
    outcome = cli(f"{line} -l 0.1 -u 1")
    assert outcome.code == 2 and words in outcome.err, outcome.err


def test_patience_under_other_orders():
    line = "erlang-a -m 1 -l 1 -u 1 --patience 1 --customers 2000 --get Wq_served --json --discipline"
    assert cli(f"{line} lcfs").json["method"] == "simulation"
    assert "nobody is left to give up" in cli(f"{line} ps").err


def test_a_range_of_group_sizes():
    # W = (X + 1)/(2(μ − λX)).
    assert cli("mm1 -l 0.2 -u 1 --group-size 1..3:2 --get W").out == "1\t1.25\n3\t5\n"
