"""Whole processes, timed in turn with a yardstick so that both see the same machine."""

import math
import os
import random
import shlex
import subprocess
import sys
import time
from pathlib import Path
from statistics import median
from typing import NamedTuple

SHOP = str(Path(__file__).parents[2] / "docs/examples/shop.toml")
YARDSTICK = [sys.executable, "-c", "import typer, mpmath"]
TABLE_YARDSTICK = [sys.executable, "-c", "import typer, mpmath, rich.table"]


class Cost(NamedTuple):
    ratio: float
    seconds: float
    megabytes: float


def queuecalc(line):
    return [str(Path(sys.executable).with_name("queuecalc")), *shlex.split(line)]


def once(command):
    """Seconds and peak megabytes."""
    begun = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise RuntimeError(f"{shlex.join(command)} exited with {process.returncode}")
    return time.perf_counter() - begun, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def cost(command, yardstick=YARDSTICK):
    """Medians of up to 15 runs, the more the quicker the command."""
    runs, marks, begun = [], [], time.monotonic()
    while len(runs) < (1 if runs and runs[0][0] > 15 else 3) or (
        len(runs) < 15 and time.monotonic() - begun < 4
    ):
        marks += [once(yardstick)[0] for _ in range(3 if not runs or runs[-1][0] > 1 else 1)]
        runs.append(once(command))
    seconds = median(seconds for seconds, _ in runs)
    return Cost(seconds / median(marks), seconds, max(megabytes for _, megabytes in runs))


def timestamps(folder, rows):
    """A log of bursty arrivals, about 15 a second, in epoch seconds to the microsecond."""
    path, now, source = Path(folder, f"log{rows}.csv"), 1.7e9, random.Random(1)
    with path.open("w") as file:
        file.write("time\n")
        for _ in range(rows):
            now += source.lognormvariate(-3.2, 1)
            file.write(f"{now:.6f}\n")
    return path


def week(folder):
    """Calls in 336 half hours, which swing by a third about 1,900 each day."""
    path = Path(folder, "week.csv")
    path.write_text(
        "calls\n" + "".join(f"{1900 + 600 * math.sin(i * math.pi / 24):.0f}\n" for i in range(336))
    )
    return path
