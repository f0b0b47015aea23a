"""Settings that keep the test workers quick."""

import gc
import os

# The tests run on every core already, so numpy's own threads would only get in each other's way.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# A worker holds every module and every test, and the collector would go through them all too often.
gc.set_threshold(50_000, 20, 100)
