"""What mpmath would cost in the loops that run in `decimal`: the whole process, one way over the other."""

import shlex
import sys

from tests.benchmarks.timing import cost

E3 = "gmm -a erlang:3 -u 1"
LOOPS = [
    ("terms", "a sweep of 2,000 E3/M/10", f"{E3} -l 0.0045..9:0.0045 -m 10 --get Wq"),
    ("terms", "E3/M/30000 at ρ = 0.5", f"{E3} -l 15000 -m 30000 --get Wq"),
    ("servers", "D/M/80/120", "gmmk -a det -l 72 -u 1 -m 80 -K 120 --json"),
    ("servers", "D/M/200/250", "gmmk -a det -l 190 -u 1 -m 200 -K 250 --json"),
    ("servers", "E3/M/1000, `--states 1000`", f"{E3} -l 990 -m 1000 --states 1000 --json"),
    ("states", "M/E3/1/1200", "mg1k -s erlang:3 -l 0.9 -u 1 -K 1200 --json"),
    ("states", "M/E3/1/2500", "mg1k -s erlang:3 -l 0.9 -u 1 -K 2500 --json"),
]


def _process(loop, most, line):
    code = (
        "from queuecalc.markov.embedded import MOST_IN_MPMATH; from queuecalc.cli.main import main; "
        f"MOST_IN_MPMATH[{loop!r}] = {most}; main()"
    )
    return [sys.executable, "-c", code, *shlex.split(line)]


def table():
    yield ["loop", "work", "mpmath over decimal"]
    for loop, work, line in LOOPS:
        yield [loop, work, f"{cost(_process(loop, 10**9, line), _process(loop, 0, line)).ratio:.1f}"]
