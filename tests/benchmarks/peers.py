"""Wq from queuecalc and from its peers: time in process, and how many digits are right.

The reference is queuecalc at 40 digits, which the tests hold against independent routes.
"""

import contextlib
import io
import math
import shutil
import signal
import subprocess
import sys
import time
import warnings
from decimal import Decimal
from importlib.util import find_spec

import queuecalc
from tests.benchmarks import timing


def _erlang(rate, stages):
    import numpy as np

    return np.eye(stages)[0], stages * rate * (np.eye(stages, k=1) - np.eye(stages))


def line_solver(stages, rate, m):
    from line_solver.api import qsys

    result = qsys.qsys_phmc(*_erlang(rate, stages), 1.0, m) if stages else qsys.qsys_dmc(rate, 1.0, m)
    return result["mean_waiting_time"]


def most_queue(stages, rate, m):
    from most_queue.theory.fifo.gi_m_n import GiMn

    queue = GiMn(m)
    queue.set_sources([math.prod(1 + i / stages for i in range(k)) / rate**k for k in (1, 2, 3)])
    queue.set_servers(1.0)
    return queue.get_w()[0]


def phph(stages, rate, m):
    import numpy as np
    import phph

    start, moves = _erlang(rate, stages)
    return phph.model(
        np.matrix(start), np.matrix(moves), np.matrix([[1.0]]), np.matrix([[-1.0]]), m
    ).meanWaitingTime()


def pyworkforce(stages, rate, m):
    from pyworkforce.queuing import ErlangC

    return ErlangC(transactions=rate, aht=1, asa=1, interval=1).waiting_probability(m) / (m - rate)


def ours(stages, rate, m, digits=15):
    options = {"arrival": f"erlang:{stages}" if stages else "det"} if stages != 1 else {}
    solved = queuecalc.solve(
        "gmm" if options else "mmm", arrival_rate=rate, service_rate=1, servers=m, **options
    )
    return solved.get("Wq", digits).value


# The stages of the arrivals (0 for constant), their rate, the servers, and who can solve that.
QUEUES = [
    (3, 9.0, 10, (line_solver, most_queue, phph)),
    (3, 9.999, 10, (line_solver, most_queue, phph)),
    (3, 90.0, 100, (line_solver, most_queue, phph)),
    (3, 990.0, 1000, (line_solver,)),
    (0, 9.0, 10, (line_solver,)),
    (1, 990.0, 1000, (line_solver, pyworkforce)),
]
PATIENCE = 20
OCTAVE = "pkg load queueing; [U, R] = qsmmm(9, 1, 10); disp(R)"


def _best_time(call):
    call()
    times, begun = [], time.monotonic()
    while len(times) < 3 or time.monotonic() - begun < 1:
        start = time.perf_counter()
        call()
        times.append(time.perf_counter() - start)
    return sorted(times)[len(times) // 2]


def _right_digits(value, truth):
    if not math.isfinite(value):
        return 0
    error = abs(Decimal(value if isinstance(value, Decimal) else float(value)) - truth)
    return max(0, min(15, truth.adjusted() - error.adjusted())) if error else 15


def _give_up(*_):
    raise TimeoutError(f"no answer in {PATIENCE} s")


def _in_process():
    signal.signal(signal.SIGALRM, _give_up)
    for stages, rate, m, solvers in QUEUES:
        name = f"{ {0: 'D', 1: 'M'}.get(stages, f'E{stages}') }/M/{m}, ρ = {rate / m:g}"
        truth, base = ours(stages, rate, m, 40), None
        for solver in (ours, *(s for s in solvers if find_spec(s.__name__))):
            label = "queuecalc" if solver is ours else solver.__name__.replace("_", "-")
            try:
                with warnings.catch_warnings(), contextlib.redirect_stdout(io.StringIO()):
                    warnings.simplefilter("ignore")
                    signal.alarm(PATIENCE)
                    value = solver(stages, rate, m)
                    signal.alarm(0)
                    seconds = _best_time(lambda s=solver, a=(stages, rate, m): s(*a))
            except Exception as error:
                signal.alarm(0)
                yield [name, label, "", "", f"none: {str(error)[:40]}"]
                continue
            base = base or seconds
            yield [
                name,
                label,
                f"{1000 * seconds:.3g}",
                f"{seconds / base:.3g}",
                str(_right_digits(value, truth)),
            ]


def _whole_processes():
    commands = {"queuecalc": timing.queuecalc("mmm -l 9 -u 1 -m 10 --get W")}
    if (
        shutil.which("octave-cli")
        and not subprocess.run(["octave-cli", "--eval", OCTAVE], capture_output=True).returncode
    ):
        commands["octave-queueing"] = ["octave-cli", "--eval", OCTAVE]
    for label, module in (
        ("line-solver", "line_solver.api.qsys"),
        ("most-queue", "most_queue.theory.fifo.gi_m_n"),
    ):
        if find_spec(module.partition(".")[0]):
            commands[f"{label}, import alone"] = [sys.executable, "-c", f"import {module}"]
    costs = {label: timing.cost(command) for label, command in commands.items()}
    for label, spent in costs.items():
        ratio = spent.ratio / costs["queuecalc"].ratio
        yield ["M/M/10, whole process", label, f"{1000 * spent.seconds:.0f}", f"{ratio:.3g}", ""]


def table():
    yield ["queue", "solver", "ms", "times queuecalc", "right digits"]
    yield from _in_process()
    yield from _whole_processes()
