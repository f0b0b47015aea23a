"""Classes and orders of service: against whole chains, closed forms, Ciw, and the laws that tie them."""

import random
from collections import Counter
from fractions import Fraction

import pytest

from queuecalc import solve
from tests.chains import assert_close, of_count, passage, steady
from tests.oracles import mp, real
from tests.support import assert_measures, cli

LAWS = ["exp", "det", "erlang:3", "hyperexp:cv=2", "uniform:0,2", "lognormal:cv=1", "discrete:0.5@1,0.5@3"]
ORDERS = ["fcfs", "lcfs", "random", "priority", "preemptive", "ps", "sjf", "srpt"]
ROOM = 24


def classes(order, *rows, m=1):
    """A row is a class's arrival rate, its service rate, and perhaps its law."""
    names = ("arrival_rate", "service_rate", "service")
    own = {f"c{k}": dict(zip(names, map(str, row), strict=False)) for k, row in enumerate(rows)}
    return solve("mgm", service="exp", servers=m, discipline=order, classes=own)


def of_class(name, measures):
    return {
        key.replace("(", f"({name}.", 1) if "(" in key else f"{name}.{key}": x for key, x in measures.items()
    }


@pytest.mark.parametrize(("m", "rates"), [(1, (2, 1)), (3, (0.4, 0.4))])
def test_priority_against_the_whole_chain(m, rates):
    """A state is the number of each class who wait, and the classes in service."""

    def served(high, low, busy):
        for i, c in enumerate(busy):
            rest = busy[:i] + busy[i + 1 :]
            following = (high - 1, low, 0) if high else (0, low - 1, 1) if low else (0, 0, None)
            own = rest if following[2] is None else (*rest, following[2] * (m == 1))
            yield rates[c], (*following[:2], own)

    def moves(state):
        high, low, busy = state
        yield from served(*state)
        for c, rate in enumerate((0.25, 0.2)):
            if len(busy) < m:
                yield rate, (0, 0, (*busy, c * (m == 1)))
            elif high + low < ROOM:
                yield rate, (high + 1 - c, low + c, busy)

    def wait(state):
        high, low, busy = state
        yield 0.25 * (high < ROOM), (high + 1, low, busy)
        yield from ((rate, x if x[1] else None) for rate, x in served(*state))

    found = Counter()
    for (high, low, busy), p in steady((0, 0, ()), moves).items():
        found[(high, low + 1, busy) if len(busy) == m else None] += p
    solved = classes("priority", (0.25, rates[0]), (0.2, rates[1]), m=m)
    assert_close(solved, of_class("c1", passage("Wq", found, wait, 2.5)))


@pytest.mark.parametrize(("m", "rates"), [(1, (2, 1)), (2, (0.5, 0.9)), (3, (0.4, 0.4))])
def test_preemption_against_the_whole_chain(m, rates):
    def moves(state):
        high, low = state
        yield from (
            (rate * (high + low < ROOM), x) for rate, x in ((0.25, (high + 1, low)), (0.2, (high, low + 1)))
        )
        yield rates[0] * min(high, m), (high - 1, low)
        yield rates[1] * min(low, max(m - high, 0)), (high, low - 1)

    def stay(state):
        return [(rate, x if x[1] else None) for rate, x in moves(state) if x[1] <= state[1]]

    law, solved = steady((0, 0), moves), classes("preemptive", (0.25, rates[0]), (0.2, rates[1]), m=m)
    counts = of_count("N", law, lambda state: state[1], "c1.")
    expected = {"c1.L": counts["c1.L"], "L": sum(p * sum(state) for state, p in law.items())}
    if m == 1:
        found = {(high, low + 1): p for (high, low), p in law.items()}
        expected |= of_class("c1", passage("W", found, stay, 2.5)) | {"c1.L_sd": counts["c1.L_sd"]}
    assert_close(solved, expected)


def test_the_low_class_of_a_nearly_full_server():
    assert_measures(classes("preemptive", (0.5, 1), (0.4, 1)), {"c1.W": 20, "c0.W": 2})
    assert str(classes("priority", (0.5, 1), (0.4, 1)).get("c1.W_p99", 3).value) == "98.9"


@pytest.mark.parametrize("order", ["lcfs", "random"])
def test_waits_out_of_order(order):
    """The state is the number who wait beside this customer; under lcfs, those who will go first."""

    def wait(n):
        chosen = 1 / (n + 1) if order == "random" else float(not n)
        return [(1.5 * (n < 90), n + 1), (3 * chosen, None), (3 * (1 - chosen), n - 1)]

    law = steady(0, lambda n: [(1.5 * (n < 70), n + 1), (min(n, 3), n - 1)])
    found = Counter()
    for n, p in law.items():
        found[None if n < 3 else (n - 3) * (order == "random")] += p
    solved = solve("mmm", arrival_rate="1.5", service_rate=1, servers=3, discipline=order)
    assert_close(solved, passage("Wq", found, wait, 0.7))


def test_the_stay_under_sharing():
    def stay(n):
        return [(0.6 * (n < 150), n + 1), (1 / (n + 1), None), (n / (n + 1), n - 1)]

    solved = solve("mm1", arrival_rate="0.6", service_rate=1, discipline="ps")
    assert_close(solved, passage("W", {n: 0.6**n for n in range(80)}, stay, 4))


def test_sharing_counts_as_mmm_for_any_law():
    options = {"arrival_rate": "2.5", "service_rate": 1, "servers": 3}
    plain, shared = solve("mmm", **options), solve("mgm", service="pareto:1.5", discipline="ps", **options)
    assert_measures(shared, {name: plain.get(name, 30) for name in ("W", "L_sd", "P(N>7)")})


def test_the_shortest_job_first_is_a_priority_among_atoms():
    ranked = classes("priority", (0.2, 1, "det"), (0.2, "1/3", "det"))
    solved = solve("mg1", service="discrete:0.5@1,0.5@3", arrival_rate="0.4", discipline="sjf")
    assert_measures(solved, {"Wq": ranked.get("Wq", 30)})


@pytest.mark.parametrize("order", ["sjf", "srpt"])
def test_sizes_of_exponential_jobs_by_quadrature(order):
    rate = real("0.8")

    def room(x):
        return 1 - rate * (1 - (1 + x) * mp.exp(-x))

    def wait(x):
        return rate / room(x) ** 2 if order == "sjf" else (1 - room(x)) / room(x) ** 2 + 1 / room(x) - 1

    with mp.workdps(30):
        truth = mp.quad(lambda x: wait(x) * mp.exp(-x), [0, 2, 8, 30, 80])
    assert_measures(solve("mm1", arrival_rate="0.8", service_rate=1, discipline=order), {"Wq": truth}, 20)


def test_equal_jobs_never_overtake():
    assert_measures(solve("md1", arrival_rate="0.8", service_rate=1, discipline="srpt"), {"Wq": 2})


@pytest.mark.parametrize("order", ORDERS)
def test_against_ciw(order):
    """Within twice the 95% interval, for laws with atoms."""
    asked = ["a.Wq", "b.Wq", "b.W_sd", "P(b.W>3.3)", "b.p_wait"]
    line = "mg1 --class 'a -l 0.3 -u 2 -s det' --class 'b -l 0.2 -s discrete:0.5@0.25,0.5@3'"
    gets = "".join(f" --get '{name}'" for name in asked)
    report = cli(f"{line} --discipline {order}{gets} --simulate --customers 20000 --digits 5 --json").json
    values = report["measures"] | {
        f"{name}.{key}": x for name, own in report["classes"].items() for key, x in own["measures"].items()
    }
    assert len(report["simulation"]) >= len(asked) - 1
    for name, seen in report["simulation"].items():
        is_exact = "simulat" not in str(report["accuracy"].get(name))
        assert not is_exact or abs(values[name] - seen["mean"]) <= seen["high"] - seen["low"], name


def _drawn(seed, count=None):
    source = random.Random(seed)
    count = count or source.randint(2, 5)
    loads = [Fraction(source.randint(1, 99), 100 * count) for _ in range(count)]
    return [(load * (rate := source.randint(1, 9)), rate, source.choice(LAWS)) for load in loads]


def _exact(solved, name):
    return Fraction(solved.get(name, 25).value)


@pytest.mark.parametrize("seed", range(12))
def test_the_conservation_law(seed):
    """Σ ρ_k·Wq_k is the same in every order that interrupts nobody and ignores sizes (Kleinrock 1965)."""
    rows = _drawn(seed, 100 if not seed else None)
    sums = []
    for order in ("fcfs", "priority", "lcfs"):
        solved = classes(order, *rows)
        sums.append(sum(rate / speed * _exact(solved, f"c{k}.Wq") for k, (rate, speed, _) in enumerate(rows)))
    assert max(sums) / min(sums) - 1 < 1e-22


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("seed", range(3))
def test_the_classes_sum_to_the_whole(order, seed):
    rows = _drawn(f"{order} {seed}")
    solved, rate = classes(order, *rows), sum(row[0] for row in rows)
    for name in ("L", "Lq", "utilization", "throughput"):
        assert float(sum(_exact(solved, f"c{k}.{name}") for k in range(len(rows)))) == pytest.approx(
            float(solved.get(name)), rel=1e-13
        )
    if order in ("fcfs", "lcfs", "priority", "preemptive"):
        tails = (row[0] / rate * float(solved.get(f"P(c{k}.W>0.7731)", 5)) for k, row in enumerate(rows))
        assert sum(tails) == pytest.approx(float(solved.get("P(W>0.7731)", 5)), rel=1e-2)


@pytest.mark.parametrize("order", ["fcfs", "priority", "preemptive"])
@pytest.mark.parametrize("seed", range(4))
def test_one_class_is_the_plain_model(order, seed):
    ((rate, speed, law),) = rows = _drawn(f"{order} {seed}", 1)
    plain = solve("mg1", arrival_rate=rate, service_rate=speed, service=law)
    names = ["L", "Wq", "W_sd", "Wq_sd", "L_sd", "p_wait", "P(Wq>0.13)", "W_p95"]
    expected = {name: float(plain.get(name, 9)) for name in names}
    assert_close(classes(order, *rows), expected | of_class("c0", expected))


def test_a_million_servers():
    plain = solve("mmm", arrival_rate=999_000, service_rate=1, servers=10**6)
    delay = real(_exact(plain, "p_wait")) / 10**6
    solved = classes("priority", (500_000, 1), (499_000, 1), m=10**6)
    assert_measures(solved, {"c0.Wq": 2 * delay, "c1.Wq": 2000 * delay}, 20)


def test_what_has_no_formula_is_simulated_and_orders_are_compared():
    line = "mgm -s det -m 2 -u 1 --class 'a -l 0.5' --class 'b -l 1' --customers 2000 --get a.Wq --json"
    reports = cli(f"{line} --discipline fcfs --discipline priority").objects
    assert [report["method"] for report in reports] == ["exact", "simulation"]


@pytest.mark.parametrize(
    ("options", "code", "words"),
    [
        ("--class 'a -l 0.1' --get gold.Wq", 2, "gold"),
        ("--class 'a -l 0.1' --class 'a -l 0.2'", 2, "twice"),
        ("--class 'Wq -l 0.1'", 2, "measure"),
        ("--class 'a' --class 'b -l 0.1'", 2, "-l"),
        ("--class 'a -l 0.1' --discipline lifo2", 2, "lcfs"),
        ("--class 'a -l 0.6' --class 'b -l 0.6' --class 'c -l 0.3'", 3, "a, c would fit"),
    ],
)
def test_bad_input_gets_the_mend(options, code, words):
    outcome = cli(f"mm1 -u 1 {options}")
    assert outcome.code == code and words in outcome.err, outcome.err


def test_a_whole_group_is_of_one_class():
    line = "mm1 --class 'a -l 0.05' --class 'b -l 0.05' -u 1 --group-size 5 --get a.L_sd"
    assert cli(f"{line} --customers 2000 --json").json["method"] == "simulation"


def test_a_simulated_expression_takes_the_rate_of_its_class():
    line = "mm1 --class 'a -l 0.1' --class 'b -l 0.4' -u 1 --get 'x=a.arrival_rate*a.W'"
    seen = cli(f"{line} --simulate --customers 5000 --json").json["simulation"]["x"]
    assert float(seen["mean"]) == pytest.approx(0.1 / (1 - 0.5), rel=0.2)


def test_estimates_are_marked_in_bare_values_and_in_states():
    line = "mm1 -l 0.5 -u 1 --discipline sjf --customers 2000"
    assert "Simulated, with seed 1" in cli(f"{line} --get W_sd").err
    assert cli(f"{line} --get W --states 1 --json").json["method"] == "simulation"


def test_an_expression_over_classes_with_no_arrivals():
    outcome = cli("mm1 --class 'a -l 0 -u 1' --class 'b -l 0 -u 4' --get 'a.W+b.W' -q")
    assert (outcome.code, outcome.out) == (0, "1.25\n")
