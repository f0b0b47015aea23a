"""Time and memory at ten times the servers, digits, rows and scenarios."""

import tempfile
from pathlib import Path

from tests.benchmarks.aims import SHOP
from tests.benchmarks.timing import cost, queuecalc, timestamps


def _batch(folder, rows):
    path = Path(folder, f"batch{rows}.csv")
    path.write_text("lambda\n" + "".join(f"{1 + i / rows:.6f}\n" for i in range(rows)))
    return f"batch {path} --model mmm -u 1 -m 3 --get Wq"


def _ring(size):
    return "network -N 1000 --get W" + "".join(
        f" --station 's{i} -m {1 + i % 4} -u {9 + i}'" for i in range(size)
    )


def _ranks(size):
    return "mm1 --rho 0.9 -u 1 --discipline priority --get W" + "".join(f" --class c{i}" for i in range(size))


def table():
    yield ["work", "size", "seconds", "MB", "at ten times: seconds", "MB"]
    with tempfile.TemporaryDirectory() as folder:
        rows = [
            (
                "servers, E3/M/m at ρ = 0.9",
                10**5,
                lambda m: f"gmm -a erlang:3 -l {m * 9 // 10} -u 1 -m {m} --get Wq",
            ),
            (
                "servers, M/M/m at ρ = 0.999",
                10**6,
                lambda m: f"mmm -l {m * 999 // 1000} -u 1 -m {m} --get Wq",
            ),
            ("digits, D/M/10", 100, lambda d: f"gmm -a det -l 9 -u 1 -m 10 --digits {d} --json"),
            (
                "rows of timestamps",
                10**5,
                lambda n: f"gmm -a timestamps:{timestamps(folder, n)} -u 1/s -m 20 --get Wq",
            ),
            ("scenarios in a sweep", 10**4, lambda n: f"mm1 -l 1..{n} -u {n + 1} --get Wq"),
            ("rows in a batch", 3000, lambda n: _batch(folder, n)),
            ("users of shop.toml", 10**6, lambda n: f"{SHOP} -N {n} --json"),
            ("stations in a closed network", 20, _ring),
            ("classes with priority", 100, _ranks),
            ("servers, MMPP/M/m", 2000, lambda m: f"gmm -a mmpp:4@10,6@1 --rho 0.8 -u 1 -m {m} --get Wq"),
            ("simulated customers", 10**6, lambda n: f"mm1 -l 0.8 -u 1 --get W --simulate --customers {n}"),
        ]
        for work, size, line in rows:
            costs = [cost(queuecalc(line(n))) for n in (size, 10 * size)]
            yield [
                work,
                f"{size:,}",
                *(text for c in costs for text in (f"{c.seconds:.2f}", f"{c.megabytes:.0f}")),
            ]
