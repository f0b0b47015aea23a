"""The long hunt for wrong digits, crashes and hangs: `python -m tests.hunt [--draws N] [--seed S]`."""

import argparse
import os
import sys
import time
import traceback
from collections import Counter
from random import Random

from queuecalc.cli.main import watch_the_clock
from tests.hunt.features import a_data_file, a_network, features_together
from tests.hunt.queues import against_a_series, against_an_oracle, against_more_digits
from tests.hunt.texts import damaged_part, damaged_text

HUNTS = {
    "digits": against_more_digits,
    "oracles": against_an_oracle,
    "series": against_a_series,
    "features": features_together,
    "networks": a_network,
    "files": a_data_file,
    "texts": damaged_text,
    "parts": damaged_part,
}
SLOW = 10


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("hunts", nargs="*", help=f"any of {', '.join(HUNTS)}; all by default")
    parser.add_argument("--draws", type=int, default=10_000, help="for each hunt")
    parser.add_argument(
        "--seed", type=int, default=0, help="draw i uses seed + i, so one can be run again alone"
    )
    parser.add_argument("--verbose", action="store_true", help="also list the figures that were declined")
    options = parser.parse_args()
    os.environ.setdefault("QUEUECALC_TIME_LIMIT", "5")
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    watch_the_clock()
    faults = 0
    for name in options.hunts or HUNTS:
        tally = Counter()
        for seed in range(options.seed, options.seed + options.draws):
            begun = time.monotonic()
            try:
                for outcome, description in HUNTS[name](Random(seed)):
                    spent, begun = time.monotonic() - begun, time.monotonic()
                    tally.update([outcome, *["slow"] * (spent > SLOW)])
                    if outcome == "WRONG" or spent > SLOW or (options.verbose and outcome == "declined"):
                        print(f"{outcome} {name} {seed} {spent:.1f}s {description}", flush=True)
            except Exception:
                tally["CRASH"] += 1
                print(f"CRASH {name} {seed}\n{traceback.format_exc(-3)}", flush=True)
        print(f"{name}: {options.draws} draws, {dict(tally)}", flush=True)
        faults += tally["WRONG"] + tally["CRASH"]
    return int(faults > 0)


if __name__ == "__main__":
    sys.exit(main())
