"""Far percentiles of the number in M/G/1, with or without groups, setups or vacations.

Listing n states takes n² steps at the working precision, but a percentile needs only to know on which side of
its share each tail lies. Floats nearly always tell, from the Pollaczek–Khinchine generating function.
"""

from contextlib import suppress
from decimal import Decimal
from fractions import Fraction
from functools import partial
from typing import Any

from queuecalc.arithmetic.floats import Complexes, np
from queuecalc.arithmetic.precision import Estimate, Value
from queuecalc.distributions.gamma import EXPONENTIAL
from queuecalc.distributions.law import Law
from queuecalc.distributions.spectrum import survival_transform
from queuecalc.errors import QueueError
from queuecalc.model.queue import Queue
from queuecalc.numerics.fourier import NO_DIGITS
from queuecalc.numerics.generating import rough_tails
from queuecalc.numerics.quantile import Mass, guided_quantile
from queuecalc.solvers.protocols import Solver


def _in_bands(law: Law, mean: Fraction, s: Complexes) -> Complexes:
    """Small arguments need a long grid and large ones a fine one, so each size has its own."""
    values, bands = np.empty_like(s), np.log(np.abs(s)) // 2
    for band in np.unique(bands):
        values[bands == band] = survival_transform(law, mean, s[bands == band])
    return values


def _generating(queue: Queue, subject: str, z: Complexes) -> Any:
    """E[z^N]. Rates are per mean service, and `left` is the transform of a residual time."""
    rho, ahead = float(queue.rho), queue.group_size.ahead(z, float) if queue.group_size else 1
    s = rho * (1 - z) * ahead
    left = _in_bands(queue.service, Fraction(1), s)
    result = float(queue.slack) / (1 - rho * ahead * left) * (1 if subject == "Nq" else 1 - s * left)
    if time := queue.setup_time or queue.vacation_time:
        # Those who come during the delay that an absence adds to each wait.
        law, mean = queue.setup or queue.vacation or EXPONENTIAL, time * queue.service_rate
        left, arrivals = _in_bands(law, mean, s) / float(mean), rho * float(mean)
        result *= (1 + z * arrivals * left) / (1 + arrivals) if queue.setup_time else left
    return result * ahead if subject in ("Na", "Nd") else result


def far_percentile(solver: Solver[Queue], subject: str, share: Fraction, listed: Mass, limit: int) -> Value:
    """A percentile of N, Nq, Na or Nd, whose chances are `listed` up to `limit`."""

    def rough_tail(n: int) -> Estimate:
        size = 1024 if n < 1200 else limit
        if (key := f"tails {subject} {size}") not in solver.memo:
            solver.memo[key] = [], 0
            with np.errstate(all="ignore"), suppress(ArithmeticError, QueueError):
                solver.memo[key] = rough_tails(partial(_generating, solver.queue, subject), size)
        tails, error = solver.memo[key]
        return Estimate(Decimal(tails[n - 1]), Decimal(error)) if n <= len(tails) else NO_DIGITS

    return guided_quantile(listed, rough_tail, share, limit)
