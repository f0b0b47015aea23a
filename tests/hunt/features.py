"""Features drawn together. Each queue is refused clearly, or its answers agree with a simulation of it."""

import shlex
import tempfile
from itertools import accumulate
from pathlib import Path

from tests.support import cli

LAWS = [
    "exp", "det", "erlang:3", "gamma:0.6", "hyperexp:cv=1.5", "uniform:0,2", "lognormal:cv=0.7", "weibull:2",
    "discrete:0.5@0.5,0.5@1.5", "discrete:0.25@0,0.75@4/3", "pdf:max(0,1-abs(t-1))", "weibull:30",
]  # fmt: skip
ORDERS = ["lcfs", "random", "priority", "preemptive", "ps", "sjf", "srpt"]
MEASURES = [
    "L", "Lq", "W", "Wq", "p_wait", "p0", "L_arrival", "L_sd", "Lq_sd", "W_sd", "Wq_sd", "Wq_given_wait",
    "utilization", "throughput", "p_block", "p_abandon", "Wq_served", "busy_period", "residual_service",
    "P(N=2)", "P(Nq>0)", "P(Na<=1)", "P(Wq>0.37)", "P(W<=1.71)", "P(Wq<=0.83|wait)", "P(W>2.13|wait)",
    "service_level(0.41)", "Wq_p90", "W_p75", "N_p80",
]  # fmt: skip
CUSTOMERS = 20_000


def _options(random):
    """Two or three features, and a load that suits them."""
    law, time = lambda: random.choice(LAWS), lambda: random.choice(["0.3", "1", "2.5"])
    m, size = (
        random.choice([2, 3, 5]),
        random.choice([("2", 2), ("geometric:2.5", 2.5), ("0.5@1,0.5@4", 2.5)]),
    )
    choices = {
        "arrival": ["-a", law()],
        "bursts": ["-a", "mmpp:1@3,4@1"],
        "service": ["-s", law()],
        "servers": ["-m", str(m)],
        "capacity": ["-K", str(m + random.randint(0, 4))],
        "patience": ["--patience", time(), "--patience-law", law()],
        "groups": ["--group-size", size[0]],
        "setup": ["--setup-time", time(), "--setup", law()],
        "vacation": ["--vacation-time", time(), "--vacation", law()],
        "order": ["--discipline", random.choice(ORDERS)],
        "classes": [],
    }
    names = set(random.sample([*choices, "service", "order", "classes"], random.choice([2, 2, 3])))
    names -= {"arrival"} if "bursts" in names else set()
    rate = random.uniform(0.3, 0.7) * (m if "servers" in names else 1) / (size[1] if "groups" in names else 1)
    defaults = {"arrival": [], "service": ["-s", "exp"], "servers": ["-m", "1"]}
    words = [
        word for name, own in choices.items() for word in (own if name in names else defaults.get(name, []))
    ]
    words = ["ggm" if names & {"arrival", "bursts"} else "mgm", *words, "-u", "1"]
    if "classes" not in names:
        return [*words, "-l", f"{rate:.3f}"], [""]
    own = random.choice(["", " -u 2", f" -u 2 -s '{law()}'"])
    return [*words, "--class", f"a -l {rate / 2:.3f}{own}", "--class", f"b -l {rate / 2:.3f}"], [
        "",
        "a.",
        "b.",
    ]


def _scoped(scope, name):
    return name.replace("P(", f"P({scope}") if name.startswith("P(") else scope + name


def _fault(outcome):
    is_clear = outcome.code == 0 or ("error:" in outcome.err and "internal error" not in outcome.err)
    return "" if is_clear else f"exit {outcome.code}: {outcome.err[-300:]}"


def _against_simulation(words, names, customers):
    """A measure that is not simulated must lie within 2.5 times its interval; or near, if approximate."""
    line, run = shlex.join(words), ["--customers", str(customers), "--json"]
    for form in (["--explain", *run], ["--all", "--simulate", "--customers", "300"]):
        if fault := _fault(first := cli([*words, *form])):
            yield "WRONG", f"{line} {form[0]}: {fault}"
    if first.code:
        yield "declined", f"{line}: {first.err[-200:]}"
        return
    answers = {}
    for name in names:
        if fault := _fault(
            outcome := cli([*words, "--get", name, "--digits", "4", "--customers", "300", "--json"])
        ):
            yield "WRONG", f"{line} --get '{name}': {fault}"
        elif not outcome.code and outcome.json["method"] != "simulation":
            answers[name] = outcome.json
    asked = [word for name in answers for word in ("--get", name)]
    report = cli([*words, *asked, "--digits", "4", "--simulate", *run]).json if answers else {}
    for name, seen in report.get("simulation", {}).items():
        value, low, high = (float(x) for x in (answers[name]["measures"][name], seen["low"], seen["high"]))
        digits = answers[name]["accuracy"].get(name, answers[name])["digits"]
        room = 0.3 if answers[name]["method"] == "approximation" else 10.0 ** (1 - digits)
        room = 0.75 * (high - low) + room * abs(value) + 1e-9
        is_right = low - room <= value <= high + room
        if not is_right and answers[name]["method"] == "approximation":
            # It may be further out than that, if it owns to it and so passes no false check.
            false = f"{name} > {high + 1e-12:.12f}" if value > high else f"{name} < {low:.12f}"
            verdict = cli([*words, "--check", false])
            is_right = verdict.code == 4 and "UNDECIDED" in verdict.out + verdict.err
        yield (
            "right" if is_right else "WRONG",
            f"{line} --get '{name}': {value} against {low:.5g} to {high:.5g}",
        )


def features_together(random, customers=CUSTOMERS):
    words, scopes = _options(random)
    names = [_scoped(random.choice(scopes), name) for name in random.sample(MEASURES, 10)]
    yield from _against_simulation(words, names, customers)


def a_network(random, customers=CUSTOMERS):
    """Open, closed or mixed; by visits, routes or demands."""
    kind, words, scopes = random.choice(["visits", "routes", "classes"]), ["network"], ["", "a.", "b.", "c."]
    for name in "abc":
        m, order = (
            random.choice([1, 1, 2, 4, "inf"]),
            random.choice(["fcfs"] * 4 + ["ps", "ps", "lcfs", "random"]),
        )
        law = random.choice(LAWS) if order == "ps" or m == "inf" or random.random() < 0.1 else "exp"
        own = f" --visits {random.choice([1, 1, 0.5, 2, 1.5])}" * (kind == "visits")
        own = "" if kind == "classes" else f"{own} --discipline {order}"
        words += ["--station", f"{name} -m {m} -s '{law}' --service-time {random.uniform(0.1, 0.4):.2f}{own}"]
    loads = ["-l 1", f"-N {random.randint(1, 8)} --think-time {random.choice([0, 1, 4])}"]
    if kind == "classes":
        for name in "xy":
            load = random.choice(loads).replace("-l 1", "-l 0.4")
            words += [
                "--class",
                f"{name} {load} --demand {random.choice('abc')}={random.uniform(0, 0.6):.2f}",
            ]
        scopes += ["x.", "y.", "x.a.", "y.c."]
    else:
        words += random.choice(loads).split()
    if kind == "routes":
        extra = random.choice([[], ["a->c:30%"], ["c->a:25%"], ["b->b:20%"]])
        words += [word for route in ("a->b:70%", "b->c:80%", *extra) for word in ("--route", route)]
    names = [_scoped(random.choice(scopes), name) for name in random.sample(MEASURES, 14)]
    yield from _against_simulation(words, list(dict.fromkeys(names)), customers // 2)


def a_data_file(random, customers=CUSTOMERS):
    """Measured values against the same law typed out; and a replay against the recursion, written out."""
    times = [random.choice([0, 1, 2, 5, random.randint(1, 40)]) for _ in range(random.randint(3, 30))] + [7]
    instants = [*accumulate(random.choice([0, 1, 3, random.randint(1, 30)]) for _ in times[1:]), 999]
    m, limit = random.randint(1, 3), random.choice([2, 5, 10**6])
    with tempfile.TemporaryDirectory() as folder:
        rows = "".join(f"{t},{x}\n" for t, x in zip(instants, times, strict=True))
        (path := Path(folder, "log.csv")).write_text(f"at,took\n{rows}")
        data, typed = f"data:{path},column=took", "discrete:" + ",".join(f"1/{len(times)}@{x}" for x in times)
        model = random.choice(
            ["mg1 --discipline srpt -s", "mg1 --discipline sjf -s", "gg1 -a erlang:3 -s",
             "gg1 -s erlang:3 -a", "mg1 --group-size 3 -s", "mg1k -K 4 -s", "erlang-a -m 2 --patience-law"]
        )  # fmt: skip
        ours, theirs = (cli(f"{model} {spec} --rho 0.6 --get Wq --digits 20").out for spec in (data, typed))
        yield (
            "right" if ours and ours == theirs else "WRONG",
            f"{model} {typed}: {ours} from the file, {theirs}",
        )
        free, waits = [0] * m, []
        for t, x in zip(instants, times, strict=True):
            if (wait := max(min(free) - t, 0)) <= limit:
                free[free.index(min(free))] = t + wait + x
            waits.append(wait)
        line = f"replay -a timestamps:{path},column=at,ties=keep -s {data} -m {m}"
        line += f" --patience {limit} --patience-law det"
        outcome = cli(f"{line} --get Wq --get p_abandon --get 'service_level(1)'")
        truth = [sum(min(x, limit) for x in waits), sum(x > limit for x in waits), sum(x <= 1 for x in waits)]
        errors = [abs(float(x) * len(waits) - y) for x, y in zip(outcome.out.split(), truth, strict=False)]
        yield "right" if errors and max(errors) < 1e-9 else "WRONG", f"{line}: {rows!r}: {outcome}"
