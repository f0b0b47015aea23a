"""The errors of the approximations for networks, and for the law of the number in an approximated queue.

    python -m tests.benchmarks.network_errors [open] [closed] [classes] [counts]

The first two are held against simulations, of about ten minutes each; the others against exact answers.
"""

import itertools
import random
import statistics
import sys
from unittest.mock import patch

from queuecalc import solve
from queuecalc.solvers import methods
from tests.support import cli

LAWS = ["det", "erlang:3", "exp", "lognormal:cv=1.5", "hyperexp:cv=2"]
PASSES = 400_000


def _stations(source, loads):
    """Three in a line, of which one at least has no product form, and the last sends some back."""
    laws = [source.choice(LAWS[:2] + LAWS[3:]), *source.choices(LAWS, k=2)]
    source.shuffle(laws)
    back, words = source.choice([0, 0, 0.3]), []
    for name, law, load in zip("abc", laws, loads, strict=True):
        m = source.choice([1, 1, 2, 8])
        words.append(f"--station '{name} -m {m} -s {law} --service-time {load * m * (1 - back):.4f}'")
    return " ".join(words) + " --route 'a->b' --route 'b->c'" + f" --route 'c->a:{back}'" * bool(back)


def _against_simulation(line, names):
    asked = "".join(f" --get {name}" for name in names)
    report = cli(f"network {line}{asked} --simulate --customers {PASSES} --json").json
    return {name: float(report["measures"][name] / report["simulation"][name]["mean"]) - 1 for name in names}


def opened():
    source = random.Random(1)
    for _ in range(30):
        loads = [source.uniform(0.4, 0.85) for _ in "abc"]
        yield _against_simulation(f"-l 1 {_stations(source, loads)}", ["W", "Wq"])


def closed():
    source = random.Random(2)
    for _ in range(30):
        stations = _stations(source, [source.uniform(0.4, 1) for _ in "abc"])
        think = source.choice([0, 5, 30])
        users = max(2, round((think + 6) * source.uniform(0.6, 1.8)))
        yield _against_simulation(f"-N {users} --think-time {think} {stations}", ["throughput", "W"])


def _without(*paths):
    return patch.object(
        methods, "METHODS", [m for m in methods.METHODS if not any(p in m.path for p in paths)]
    )


def _against_exact(model, options, names, *paths):
    exact = solve(model, **options)
    with _without(*paths):
        rough = solve(model, **options)
    return {name: float(rough.get(name)) / float(exact.get(name)) - 1 for name in names}


def classes():
    source = random.Random(3)
    for _ in range(100):
        stations = {name: {"servers": source.choice([1, 1, 4, 16])} for name in "abc"}
        chains = {
            name: {
                "population": source.randint(10, 40),
                "think_time": source.choice([0, 20, 60]),
                "demand": {x: round(source.uniform(0.1, 1) * s["servers"], 3) for x, s in stations.items()},
            }
            for name in "xyz"[: source.randint(2, 3)]
        }
        options = {"stations": stations, "classes": chains}
        yield _against_exact("network", options, ["x.throughput", "x.W"], "ProductForm")


def counts():
    laws = ["erlang:4", "exp", "hyperexp:cv=2"]
    for arrival, service, m, rho in itertools.product(laws, laws[::2], (1, 2, 4, 8), (0.5, 0.7, 0.9)):
        if m > 1 or arrival != "exp":
            options = {"arrival": arrival, "service": service, "servers": m, "rho": rho, "service_rate": 1}
            far = int(solve("ggm", **options).get("N_p95").value)
            names = {"p0": "p0", "P(N=m)": f"P(N={m})", "P(Na<2)": "P(Na<2)", "P(N>=N_p95)": f"P(N>={far})"}
            errors = _against_exact("ggm", options, names.values(), "phase_type", ".gg.")
            yield {label: errors[name] for label, name in names.items()}


PARTS = {"open": opened, "closed": closed, "classes": classes, "counts": counts}

if __name__ == "__main__":
    print("| models | number | measure | median | 9 in 10 within | worst |\n|---|---|---|---|---|---|")
    for part in sys.argv[1:] or PARTS:
        rows = list(PARTS[part]())
        for name in rows[0]:
            errors = sorted(abs(row[name]) for row in rows)
            figures = statistics.median(errors), errors[len(errors) * 9 // 10 - 1], errors[-1]
            print(f"| {part} | {len(rows)} | `{name}` | " + " | ".join(f"{x:.1%}" for x in figures) + " |")
