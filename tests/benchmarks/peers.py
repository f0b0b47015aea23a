"""Wq or throughput from queuecalc and from its peers: the time in process, and the right digits.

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
from functools import partial
from importlib.util import find_spec
from typing import NamedTuple

import queuecalc
from queuecalc.solvers.networks import convolution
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


class Timed(NamedTuple):
    """The answer of another process, which has timed itself."""

    value: float
    seconds: float


def our_shop(users, digits=15):
    # A sweep would keep these between its rows.
    convolution._kept.cache_clear()
    convolution._whole_rows.cache_clear()
    return queuecalc.solve("network", file=timing.SHOP, population=users).get("throughput", digits).value


def line_shop(users):
    import numpy as np
    from line_solver.api.pfqn import pfqn_mvams

    given = [0], [[0.1], [0.02], [0.004]], [users], [2.0], [1, 1, 1], [16, 4, 1]
    return pfqn_mvams(*map(np.array, given))[0].item()


def octave_shop(users):
    call = f"[U, R, Q, X] = qncsmva({users}, [.1 .005 .004], [1 4 1], [16 4 1], 2);"
    script = f"pkg load queueing; {call} tic; {call} printf('%.17g %g', X(1), toc)"
    return Timed(
        *map(float, subprocess.run(["octave-cli", "--eval", script], capture_output=True).stdout.split())
    )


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
    return max(0, min(15, -1 - (error / truth).adjusted())) if error else 15


def _give_up(*_):
    raise TimeoutError(f"no answer in {PATIENCE} s")


def _compared(name, truth, solvers):
    """A row for each solver, by its label. The first is ours."""
    base = None
    for label, call in solvers.items():
        try:
            with warnings.catch_warnings(), contextlib.redirect_stdout(io.StringIO()):
                warnings.simplefilter("ignore")
                signal.alarm(PATIENCE)
                value = call()
                signal.alarm(0)
                seconds = value.seconds if isinstance(value, Timed) else _best_time(call)
        except Exception as error:
            signal.alarm(0)
            yield [name, label, "", "", f"none: {str(error)[:40]}"]
            continue
        base, value = base or seconds, value.value if isinstance(value, Timed) else value
        right = _right_digits(value, truth) or f"0, as it gives {value:.4g}"
        figures = (f"{x:.3g}" if x < 999 else f"{x:,.0f}" for x in (1000 * seconds, seconds / base))
        yield [name, label, *figures, str(right)]


def _in_process():
    signal.signal(signal.SIGALRM, _give_up)
    for stages, rate, m, solvers in QUEUES:
        name = f"{ {0: 'D', 1: 'M'}.get(stages, f'E{stages}') }/M/{m}, ρ = {rate / m:g}"
        present = {"queuecalc": ours} | {
            s.__name__.replace("_", "-"): s for s in solvers if find_spec(s.__name__)
        }
        calls = {label: partial(solver, stages, rate, m) for label, solver in present.items()}
        yield from _compared(name, ours(stages, rate, m, 40), calls)
    present = {"queuecalc": our_shop, "line-solver": line_shop, "octave-queueing": octave_shop}
    present = {label: x for label, x in present.items() if x is not line_shop or find_spec("line_solver")}
    present = {label: x for label, x in present.items() if x is not octave_shop or _has_octave()}
    for users in (30, 300, 10_000):
        calls = {label: partial(solver, users) for label, solver in present.items()}
        yield from _compared(f"shop.toml, {users:,} users", our_shop(users, 40), calls)


def _has_octave():
    words = ["octave-cli", "--eval", OCTAVE]
    return shutil.which(words[0]) and not subprocess.run(words, capture_output=True).returncode


def _whole_processes():
    commands = {"queuecalc": timing.queuecalc("mmm -l 9 -u 1 -m 10 --get W")}
    if _has_octave():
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
