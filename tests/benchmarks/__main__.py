"""Time and right digits, beside the peers, in one run: `python -m tests.benchmarks [PART ...]`.

Prints Markdown. Install with `pip install ".[peers]"` first; a peer that is missing is left out.
"""

import os
import platform
import sys

from tests.benchmarks import aims, growth, loops, peers, refusals, replay

# The peers come last: a child process reports at least its parent's memory, and they are large.
PARTS = {"aims": aims.table, "growth": growth.table, "loops": loops.table}
PARTS |= {"refusals": refusals.table, "replay": replay.table, "peers": peers.table}

if __name__ == "__main__":
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    print(f"Python {platform.python_version()}, {platform.machine()}, {os.cpu_count()} cores")
    for part in sys.argv[1:] or PARTS:
        print(f"\n## {part}\n")
        for place, row in enumerate(PARTS[part]()):
            print(
                "| " + " | ".join(row) + " |" + ("" if place else "\n" + "|---" * len(row) + "|"), flush=True
            )
