"""Replays against an event list in fractions, against Ciw, and against matrix exponentials."""

import math
import pickle
import random
import re
import shlex
from fractions import Fraction as F
from itertools import accumulate, pairwise

import ciw
import mpmath
import pytest

from queuecalc import InvalidInput, solve
from queuecalc.solvers.replay import chain, replications
from tests.oracles import expm
from tests.support import agrees, cli


@pytest.fixture
def log(tmp_path):
    """Saves a log, and gives the options that replay it."""

    def save(instants, durations=None):
        path = tmp_path / f"log{len(list(tmp_path.iterdir()))}.csv"
        rows = zip(instants, durations or [1] * len(instants), strict=True)
        path.write_text("at,took\n" + "".join(f"{t},{s}\n" for t, s in rows))
        options = {"arrival": f"timestamps:{path},column=at,ties=keep"}
        return options | ({"service": f"data:{path},column=took"} if durations else {})

    return save


def replay(options, rest, command="replay"):
    return cli([command, *(f"--{name}={text}" for name, text in options.items()), *shlex.split(rest)])


def by_events(instants, durations, m, room):
    """Each customer's (arrival, start, end), or None if turned away, by stepping through the events."""
    serving, waiting, fates = [], [], [None] * len(instants)

    def begin(i, t):
        fates[i] = instants[i], t, t + durations[i]
        serving.append(t + durations[i])

    for i, t in [*enumerate(instants), (None, math.inf)]:
        while serving and min(serving) <= t:
            serving.remove(now := min(serving))
            if waiting:
                begin(waiting.pop(0), now)
        if i is not None and len(serving) + len(waiting) < room:
            begin(i, t) if len(serving) < m else waiting.append(i)
    return fates


def counted(instants, fates, m, opening, closing, inside):
    joined = [fates[i] for i in inside if fates[i]]
    waits, stays = (sorted(fate[k] - fate[0] for fate in joined) or [0] for k in (1, 2))
    stayers = [fate for fate in fates if fate]
    edges = sorted({opening, closing, *(t for fate in stayers for t in fate if opening < t < closing)})

    def present(t):
        return sum(came <= t < left for came, _, left in stayers)

    def average(f):
        if opening == closing:
            return f(present(opening))
        return sum(F(f(present(a))) * (b - a) for a, b in pairwise(edges)) / (closing - opening)

    found = [sum(bool(fate) and fate[2] > instants[i] for fate in fates[:i]) for i in inside] or [0]
    share = F(len(joined), len(inside)) if inside else 1
    truths = {
        "Wq": F(sum(waits), len(waits)),
        "W": F(sum(stays), len(stays)),
        "p_wait": F(sum(w > 0 for w in waits), len(waits)),
        "Wq_max": waits[-1],
        "Wq_p75": waits[math.ceil(F(3, 4) * len(waits)) - 1],
        "W_p50": stays[math.ceil(F(len(stays), 2)) - 1],
        "P(W=2)": F(stays.count(2), len(stays)),
        "P(Wq<1)": F(sum(w < 1 for w in waits), len(waits)),
        "service_level(1)": share * F(sum(w <= 1 for w in waits), len(waits)),
        "L": average(lambda n: n),
        "Lq": average(lambda n: max(0, n - m)),
        "utilization": average(lambda n: F(min(n, m), m)),
        "P(N=1)": average(lambda n: n == 1),
        "L_arrival": F(sum(found), len(found)),
        "Lq_max": max(0, max(present(t) for t in [opening, *(instants[i] for i in inside)]) - m),
        "arrivals": len(inside),
        "from": opening - instants[0],
    }
    # Where everybody is turned away, there are no times.
    return {name: x for name, x in truths.items() if joined or not inside or not re.search("W|wait", name)}


def assert_exact(solved, expected):
    for name, truth in expected.items():
        assert abs(F(solved.get(name, 30).value) - truth) <= truth * F(1, 10**29), name


@pytest.mark.parametrize("seed", range(24))
def test_known_durations_with_ties_windows_and_rescaling(log, seed):
    rng = random.Random(seed)
    ticks = list(accumulate([5, *(rng.choice([0, 0, 1, 1, 2, 9]) for _ in range(28)), 1]))
    lengths = [*(rng.choice([0, 1, 2, 2, 7]) for _ in ticks[1:]), 2]
    m = rng.randint(1, 3)
    room = rng.choice([None, m, m + 2])
    # The second pace needs more than 64 bits.
    pace = rng.choice([1, 1, F(10**20 + 1, 3 * 10**20)])
    instants = [t * pace for t in ticks]
    rate = (len(ticks) - 1) / F(instants[-1] - instants[0])
    solved = solve("replay", **log(ticks, lengths), servers=m, capacity=room, arrival_rate=rate)
    fates = by_events(instants, lengths, m, room or math.inf)
    assert_exact(solved, counted(instants, fates, m, instants[0], instants[-1], range(len(ticks))))
    if room:
        assert_exact(solved, {"p_block": F(fates.count(None), len(ticks))})
    every = rng.choice([F(7, 2), 6])
    parts = solved.every(every)
    assert len(parts) == (instants[-1] - instants[0]) // every + 1
    for number, part in enumerate(parts):
        opening = instants[0] + number * every
        inside = [i for i, t in enumerate(instants) if opening <= t < opening + every]
        assert_exact(part, counted(instants, fates, m, opening, min(opening + every, instants[-1]), inside))


@pytest.mark.parametrize("capacity", [None, 6])
def test_the_same_customers_in_ciw(log, capacity):
    rng = random.Random(2)
    instants = list(accumulate(round(rng.lognormvariate(8, 1.5)) + 1 for _ in range(1500)))
    durations = [round(rng.lognormvariate(9.5, 1)) + 0.5 for _ in instants]

    class Own(ciw.dists.Distribution):
        def sample(self, t=None, ind=None):
            return durations[ind.id_number - 1]

    gaps = [b - a for a, b in pairwise([0, *instants, 10**12])]
    run = ciw.Simulation(
        ciw.create_network(
            arrival_distributions=[ciw.dists.Sequential(gaps)],
            service_distributions=[Own()],
            number_of_servers=[3],
            queue_capacities=[capacity - 3 if capacity else math.inf],
        )
    )
    run.simulate_until_max_time(10**11)
    records = run.get_all_records()
    waits = [F(record.waiting_time) for record in records if record.record_type == "service"]
    found = F(sum(record.queue_size_at_arrival for record in records), len(instants))
    solved = solve("replay", **log(instants, durations), servers=3, capacity=capacity)
    assert_exact(solved, {"Wq": sum(waits) / len(waits), "Wq_max": max(waits), "L_arrival": found})


def by_matrices(instants, m, room, rate, t):
    """The laws at arrivals and over time, from the exponential of the generator and its integral."""
    size = room + 1
    block = mpmath.zeros(2 * size)
    for n in range(size):
        block[n, size + n] = 1
        if n:
            block[n, n - 1], block[n, n] = min(n, m) * rate, -min(n, m) * rate
    steps = {gap: expm(block * gap) for gap in {b - a for a, b in pairwise(instants)}}
    p, found, spent = mpmath.eye(size)[0, :], mpmath.zeros(1, size), mpmath.zeros(1, size)
    for now, following in pairwise([*instants, None]):
        found += p / len(instants)
        p = mpmath.matrix([[0, *p[0, : room - 1], p[room - 1] + p[room]]])
        if following is not None:
            spent += p * steps[following - now][:size, size:] / (instants[-1] - instants[0])
            p *= steps[following - now][:size, :size]
    joined, ahead = 1 - found[room], range(m, room)
    late = sum(found[n] * mpmath.gammainc(n - m + 1, m * rate * t, regularized=True) for n in ahead)
    return {
        "Wq": sum(found[n] * (n - m + 1) for n in ahead) / (m * rate) / joined,
        "p_wait": sum(found[n] for n in ahead) / joined,
        "p_block": found[room],
        f"P(Wq>{t})": late / joined,
        "L": sum(n * spent[n] for n in range(size)),
        "Lq": sum((n - m) * spent[n] for n in range(m, size)),
        "p0": spent[0],
        "throughput": sum(min(n, m) * rate * spent[n] for n in range(size)),
    }


@pytest.mark.parametrize(("m", "room", "rate"), [(1, 5, "0.3"), (3, 6, "0.1"), (3, 3, "0.2"), (5, 6, "20")])
def test_exponential_service(log, m, room, rate):
    rng = random.Random(m)
    gaps = [1, 2, 900] if rate == "20" else [0, 1, 1, 900]
    instants = list(accumulate(rng.choices(gaps, [9] * (len(gaps) - 1) + [1], k=60)))
    solved = solve("replay", **log(instants), servers=m, capacity=room, service_rate=rate)
    with mpmath.workdps(200 if rate == "20" else 30):
        expected = by_matrices(instants, m, room, mpmath.mpf(rate), 2)
    for name, truth in expected.items():
        answer = solved.get(name)
        assert answer.method == "exact" and answer.digits >= (1 if name == "Lq" else 9), name
        assert agrees(answer, truth), name


def test_a_crowd_at_once_has_erlang_waits(log):
    """400 arrive together, so the k-th past the 50 servers waits k/50; the last finds nobody."""
    solved = solve("replay", **log([0] * 400 + [1000]), servers=50, service_rate=1)
    wait = F(sum(range(351)), 50 * 401)
    for name, truth in {"Wq": wait, "L": (401 * wait + 400) / 1000, "p_wait": F(350, 401)}.items():
        assert float(solved.get(name)) == pytest.approx(float(truth), rel=1e-10)


def test_windows_of_the_chain_add_up_to_the_whole(log):
    rng = random.Random(3)
    instants = list(accumulate(rng.choice([1, 1, 2, 30]) for _ in range(300)))
    whole = solve("replay", **log(instants), servers=2, service_time=9)
    parts, span = whole.every("25.5"), instants[-1] - instants[0]
    waits = sum(float(part.get("Wq")) * float(part.get("arrivals")) for part in parts)
    area = sum(float(part.get("L")) * min(25.5, span - float(part.get("from"))) for part in parts)
    assert waits / 300 == pytest.approx(float(whole.get("Wq")), rel=1e-9)
    assert area / span == pytest.approx(float(whole.get("L")), rel=1e-8)


def test_simulated_intervals_cover_the_exact_values(log):
    rng = random.Random(4)
    options = log(list(accumulate(rng.choice([1, 1, 2, 12]) for _ in range(200))))
    names = ["Wq", "p_wait", "p_block", "L", "W_p90", "P(W>5)", "Wq_sd", "L_sd", "throughput", "pdf(W,1)"]
    hits = []
    for seed in range(8):
        line = f"-m 2 -K 6 --service-time 6 --simulate --customers 12800 --seed {seed} --json"
        result = replay(options, line + "".join(f" --get '{name}'" for name in names)).json
        assert list(result["simulation"]) == names[:-1]
        hits += [x["low"] <= result["measures"][key] <= x["high"] for key, x in result["simulation"].items()]
        assert result["simulation"]["Wq"]["high"] < 2 * result["simulation"]["Wq"]["low"]
    assert sum(hits) >= 0.85 * len(hits)


def test_another_law_is_simulated_and_a_close_check_lengthens_the_run(log, monkeypatch):
    """Each second customer comes 1 after the first, and waits (S − 1)⁺: a mean of 1/4 on uniform(0, 2)."""
    monkeypatch.setattr(replications, "_USUAL", 50_000)
    options = log([10 * (i // 2) + i % 2 for i in range(1000)]) | {"service": "uniform:0,2"}
    line = "-m 1 --customers 5000 --get Wq --json --check"
    rough = replay(options, f"{line} 'Wq < 1'").json
    interval = rough["simulation"]["Wq"]
    assert rough["method"] == "simulation" and rough["digits"] <= 3
    assert interval["low"] < 0.125 < interval["high"] and interval["high"] > 0.128
    assert replay(options, f"{line} 'Wq < 0.128'").code == 0
    assert replay(options, f"{line} 'Wq < 0.125'").code == 4


def test_a_drawn_departure_can_tie_with_an_arrival(log):
    options = log(range(0, 3000, 3)) | {"service": "discrete:0.5@1,0.5@3"}
    assert replay(options, "-m 1 --customers 10000 --get p_wait").out == "0\n"


def test_a_log_too_long_for_the_chain_is_simulated(log, monkeypatch):
    monkeypatch.setattr(chain, "MOST_ARRIVALS", 50)
    result = replay(log(range(100)), "-m 1 -u 2 --customers 1000 --get Wq --json").json
    assert result["method"] == "simulation" and "long_log" in [note["code"] for note in result["notes"]]


def test_durations_follow_their_rows(tmp_path):
    path = tmp_path / "log.csv"
    path.write_text("at,took,kind\n3,1,a\n0,5,a\n1,9,b\n4,1,a\n")
    both = {"arrival": f"timestamps:{path},column=at,where=kind=a", "service": f"data:{path},column=took"}
    assert replay(both, "-m 1 --get Wq_max --get W").out.split() == ["2", "3.66666666666667"]
    fewer = {"arrival": f"timestamps:{path},column=at", "service": both["service"] + ",where=kind=a"}
    outcome = replay(fewer, "-m 1 --customers 100 --strict --json")
    assert (outcome.code, outcome.json["method"]) == (4, "simulation")


def test_a_search_with_a_capacity_tries_every_value(log):
    """With room for 2 the long job gets in and keeps out all that follow."""
    options = log([0, 1, 3, 4, 5, 6, 7, 8], [2, 100, 1, 1, 1, 1, 1, 1])
    blocked = [row["measures"]["p_block"] for row in replay(options, "-m 1 -K 1..3 --json").objects]
    assert blocked == [0.125, 0.625, 0.5]
    assert replay(options, "-m 1 --find capacity --check 'p_block == 0.5' --get capacity").out == "3\n"
    assert replay(options, "-m 1 --find capacity --check 'p_block > 0.9'").code == 1


def test_rates_are_found(log):
    options = log(range(0, 40, 2), [3] * 20)
    assert (
        replay(options, "-m 1 --find arrival-rate --check 'Wq <= 0' --get arrival-rate --digits 4").out
        == "0.3333\n"
    )
    assert replay(options, "-m 1 --find service-rate --check 'Wq <= 0' --get service-rate").out == "0.5\n"


def test_windows_in_every_format(tmp_path):
    path = tmp_path / "log.csv"
    path.write_text("".join(f"2025-03-04 09:{minute:02}:00\n" for minute in (0, 1, 2, 25, 29)))
    options, line = {"arrival": f"timestamps:{path}"}, "-s det --service-time 3min --every 10min"
    assert replay(options, f"{line} -m 1 --get Wq --csv").out.splitlines() == [
        "from,arrivals,Wq,status",
        "2025-03-04 09:00:00,3,120,ok",
        "2025-03-04 09:10:00,0,0,ok",
        "2025-03-04 09:20:00,2,0,ok",
    ]
    rows = replay(options, f"{line} --find servers --check 'Wq_max <= 0' --json").objects
    assert [(row["arrivals"], row["found"]["servers"]) for row in rows] == [(3, 3), (0, 1), (2, 1)]
    assert replay(options, f"{line} -m 1..2 --get from --get arrivals").out.split()[-3:] == ["2", "1200", "2"]
    failed = replay(options, f"{line} -m 1 --check 'Wq < 1min' -q")
    assert failed.code == 1 and failed.err.startswith("FAIL from 2025-03-04 09:00:00")
    for rest in (f"{line} -m 1 --plot", "-u 1/min -m 1 --plot"):
        assert re.search("Load over time.*Waits over time", replay(options, rest).out, re.DOTALL)


@pytest.mark.parametrize("service", ["exp", "det", "gamma:2"])
def test_the_working_and_a_pickle(log, service):
    options = log([0, 1, 2, 4]) | {"service": service}
    assert "ρ = λ/(m·μ) = 0.75/(2·0.5) = 0.75" in replay(options, "-m 2 -u 0.5 --explain --customers 80").out
    solved = solve("replay", **options, servers=2, service_rate=0.5)
    assert float(pickle.loads(pickle.dumps(solved)).get("rho")) == 0.75


@pytest.mark.parametrize(
    ("rest", "words"),
    [
        ("-l 0", "above 0"),
        ("--every 0", "above 0"),
        ("--every 1e-9", "limit of 100,000 windows"),
        ("--every 1s", "has a unit"),
        ("--chain 3", "does not cover"),
        ("--at 3", "replay has no --at"),
        ("--get sigma", "not available"),
        ("--get busy_period", "steady state"),
        ("-s det --get pdf(W,1)", "no density"),
        ("-s lst:1/(1+s)^2.5/(1+2s)^0.5", "cannot be simulated|cannot be sampled|transform"),
    ],
)
def test_refusals(log, rest, words):
    outcome = replay(log([0, 1, 2, 4]), f"-m 1 -u 1 {rest}")
    assert outcome.code == 2 and re.search(words, outcome.err)


def test_only_a_log_has_windows_and_maxima():
    assert "Use replay" in cli("mm1 -l 1 -u 2 --every 3").err
    assert "timestamps:" in cli("replay -a exp -l 1 -u 2 -m 1").err
    with pytest.raises(InvalidInput, match="Use replay"):
        solve("mm1", arrival_rate=1, service_rate=2).get("Wq_max")


@pytest.mark.parametrize(
    ("command", "rest"),
    [
        ("gmm", "-m 2 --service-time 4/3 --check 'Wq_p99 < 12'"),
        ("gm1", "--unit ms --output-unit min -u 2000/s -K 50"),
        ("gmm", "-l 1/3 -u 1/4 --find servers --check 'Wq < 2'"),
        ("gg1", "-s det --service-time 0.6"),
    ],
)
def test_the_order_of_a_log_is_held_against_a_steady_state(log, command, rest):
    rng, rest = random.Random(5), f"{rest} --digits 4"
    gaps = sorted(round(rng.expovariate(1), 4) for _ in range(600))
    warned = replay(log([round(t, 4) for t in accumulate(gaps)]), f"{rest} --json", command).json
    (text,) = (note["text"] for note in warned["notes"] if note["code"] == "replay_disagrees")
    name, figure, line = re.search(r"true order (\S+) is (\S+?),? .*See: queuecalc (.*)", text).groups()
    assert float(cli(f"{line} --get {name}").out) == pytest.approx(float(figure), rel=0.006)
    rng.shuffle(gaps)
    calm = replay(log([round(t, 4) for t in accumulate(gaps)]), f"{rest} --json", command).json
    assert "replay_disagrees" not in [note["code"] for note in calm["notes"]]


def test_a_window_lacks_only_what_it_has_no_customers_or_time_for(log):
    options, line = log([0, 1, 5, 8]), "-s det -u 0.01 -m 1 -K 1 --every 4"
    outcome = replay(options, f"{line} --get W --get throughput --get 'service_level(1)'")
    rows = [row.split("\t")[2:] for row in outcome.out.splitlines()]
    assert outcome.code == 0 and rows == [["100", "0", "0.5"], ["", "0", "0"], ["", "", "0"]]
    assert replay(options, f"{line} --check 'W < 200'").code == 2


def test_a_heavy_tail_passes_no_check_on_a_mean(log):
    line = "-s pareto:1.1 -u 1 -m 4 --customers 400 --get W --get W_sd --check"
    assert replay(log([0, 1, 2, 4]), f"{line} 'Wq < 9'")[:2] == (4, "1\nInfinity\n")


def test_what_follows_from_the_log_alone(log):
    options = log([0, 0, 4])
    assert replay(options, "-u 1 -m 2 --get Lq --get 'Wq|Na=3'").out.split() == ["0", "1"]
    assert (
        replay(options, "-s det -u 1 --find servers --check 'utilization < 5%' --get servers").out == "11\n"
    )


def test_a_search_at_a_fixed_load_tries_every_value(log):
    rng = random.Random(6)
    options = log(list(accumulate(rng.choice([0, 1, 1, 9]) for _ in range(12))))
    line = "-s det -u 1 --rho 0.9"
    longest = [row["measures"]["Wq_max"] for row in replay(options, f"{line} -m 1..12 --json").objects]
    for bound in set(longest):
        found = replay(
            options, f"{line} --find servers --check 'Wq_max < {float(bound) + 1e-9}' --get servers"
        )
        assert int(found.out) == 1 + next(i for i, wait in enumerate(longest) if wait <= bound)


def test_the_stay_from_a_state_is_not_given_the_simulated_mean_of_all(log):
    outcome = replay(log([0, 1, 2, 4]), "-u 1 -m 1 --get 'W|Na=9' --simulate --customers 80 --json")
    assert outcome.json["measures"] == {"W|Na=9": 10} and outcome.json["simulation"] == {}
    assert "does not estimate W|Na=9" in outcome.err
