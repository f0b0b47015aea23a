"""How soon input past a limit is refused. The aim is 2 s."""

import subprocess
import tempfile
import time
from pathlib import Path

from tests.benchmarks.timing import queuecalc

AIM = 2
FAR = "--rho 0.9999 -u 1 --get N_p99"
LINES = [
    "mmm -l 1 -u 1 -m 1e10",
    "gmm -a erlang:3 --rho 0.9 -u 1 -m 10000001",
    "gmm -a erlang:3 --rho 0.9 -u 1 -m 2501 --get p0",
    "gmm -a erlang:3 --rho 0.9 -u 1 -m 1e7 --get N_p50",
    "mg1k -s det -l 1 -u 1 -K 2501",
    "mg1 -s lognormal:cv=2 -l 0.9 -u 1 --get 'P(N=9000)'",
    "mg1 -s lognormal:cv=2 -l 0.9 -u 1 --get N_p99.9999999999",
    f"mg1 -s lognormal:cv=2 {FAR}",
    f"mg1 -s 'cdf:1-(1+t/2)^-3' {FAR}",
    f"mg1 -s 'lst:exp(1-sqrt(1+2s))' {FAR}",
    f"mg1 -s weibull:0.4 --group-size 3 {FAR}",
    f"mg1 -s pareto:2.5 --setup-time 4 {FAR}",
    "ggm -a lognormal:cv=2 -s weibull:0.7 -m 1000001 --rho 0.99 --get 'P(N=5)'",
    "mm1 -l 0.5 -u 1 --states 100001",
    "mm1 -l 0.5 -u 1 --states 100000 --chain 201",
    "mm1 -l 1e-7..0.9:1e-7 -u 1",
    "mm1 -l 0.9999 -u 1 --at 1e12",
    "mminf -l 2.5e5 -u 1 --at 1",
    "bd --birth 2 --death 1 --at 1e9",
    "bd --birth 'sqrt(n+1)' --death 1 --at 1e9",
    "bd --birth 1 --death '1.000001+1/(n+1)'",
    "bd --birth 1 --death '1.00002+exp(-n)'",
    "bd --birth 'sqrt(n+1)' --death n -K 1e9",
    "bd --birth 1 --death '1.03+1/(n+1)' -m 1 --get 'P(Wq>2000)'",
    "mmm -l 999990000 -u 1 -m 1e9 --simulate",
    "mm1 -l 3 -u 1 --at 11000 --simulate",
    "mm1 -l 0.5 -u 1 --vacation-time 1e-9 --simulate",
    "network -l 0.999 --station 'a -u 1' --station 'b -u 1' --get N_p99",
    "network -N 1e9 --station 'a -u 1' --station 'b -u 2' --get 'P(a.N>3)'",
    "batch ROW --model mm1 -l 1 -u 1e8 --carry-over 1",
    "batch ROW --model mm1 -l 1 -u 7e4 --start 1e6 --carry-over 1",
]


def _seconds(line):
    begun = time.perf_counter()
    code = subprocess.run(queuecalc(line), capture_output=True).returncode
    if code != 2:
        raise RuntimeError(f"{line} exited with {code}")
    return time.perf_counter() - begun


def table():
    with tempfile.TemporaryDirectory() as folder:
        (row := Path(folder, "row.csv")).write_text("day\nMonday\n")
        spent = {line: _seconds(line.replace("ROW", str(row))) for line in LINES}
    quick = [seconds for seconds in spent.values() if seconds <= AIM]
    yield ["refused", "seconds"]
    yield [f"the slowest of {len(quick)} that meet the aim", f"{max(quick):.1f}"]
    yield from ([f"`{line}`", f"{seconds:.1f}"] for line, seconds in spent.items() if seconds > AIM)
