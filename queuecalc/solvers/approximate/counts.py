"""The law of the number present in an approximated queue. Times are in mean service times.

Those in the queue are those who came during a wait (Haji and Newell 1971), and a sum of gaps is taken as a
gamma law with its two moments. Below m, the law is a Poisson one, widened by the peakedness (Hayward's
idea; Fredericks 1980) and tilted until as many servers are busy as the load needs.
"""

import math

from queuecalc.arithmetic.floats import Floats, np
from queuecalc.errors import PastLimit
from queuecalc.lazy import cached_property
from queuecalc.numerics.roots import bisect
from queuecalc.solvers.approximate.scaling import Scaling

MOST_SERVERS = 10**6
_POINTS = 2000


class Counts:
    def __init__(self, scaling: Scaling, p_wait: float, prompt: float) -> None:
        if scaling.servers > MOST_SERVERS:
            raise PastLimit(f"the law of the number is approximated up to {MOST_SERVERS:,} servers.")
        self.scaling, self.m, self.p_wait, self.prompt = scaling, scaling.servers, p_wait, prompt
        self.load = float(scaling.rho * scaling.servers)

    def _gaps(self, n: int) -> tuple[Floats, Floats]:
        """n gaps together, in mean gaps: points and their chances."""
        if not n or (scv := min(self.scaling.arrival.scv, 100)) < 1e-9:
            return np.array([float(n)]), np.ones(1)
        shape = n / scv
        reach = 12 / math.sqrt(shape) + 40 / shape
        logs = np.linspace(-min(reach, 600), math.log1p(reach), _POINTS)
        weights = np.exp(shape * (logs - np.expm1(logs)))
        return n * np.exp(logs), weights / weights.sum()

    def _outlasts(self, n: int, from_a_gap: bool) -> float:
        """The chance that a wait outlasts n gaps; and before them, what is left of one."""
        summary, (points, chances) = self.scaling.summary, self._gaps(n)
        scale = self.load * float(summary.wait)
        if not from_a_gap:
            return self.p_wait * float(chances @ np.exp(summary.curve.log_tail(points / scale)))
        later, weights = self._gaps(n + 1)
        if scale > 1e5:
            return self.p_wait * float(chances @ np.exp(summary.curve.log_tail((points + 0.5) / scale)))
        beyond = summary.curve.stop_loss
        return (
            self.p_wait
            * scale
            * max(0, float(chances @ beyond(points / scale) - weights @ beyond(later / scale)))
        )

    @cached_property
    def _lower(self) -> Floats:
        """The time-average chances of 0 to m."""
        is_poisson = self.scaling.arrival.law.is_exponential
        queued = self._outlasts(0, True)
        full = self.p_wait if is_poisson else min(queued, 0.999999 * self.load / self.m)
        n = np.arange(self.m + 1 - is_poisson)
        logs = -np.append(0, np.log(n[1:]).cumsum()) / self.scaling.peakedness ** (not is_poisson)

        def law(tilt: float) -> Floats:
            weights: Floats = np.exp((tilted := logs + tilt * n) - tilted.max())
            return weights * float((self.prompt if is_poisson else 1 - full) / weights.sum())

        reach = 700 - 2 * float(np.diff(logs, prepend=0).min())
        lower = law(bisect(lambda tilt: float(law(tilt) @ n) + self.m * full >= self.load, -reach, reach))
        return np.append(lower, self.p_wait - queued) if is_poisson else lower

    @cached_property
    def _found(self) -> Floats:
        """The chances of finding 0 to m − 1. Rises to n are as frequent as falls from it, which go with n."""
        if self.scaling.arrival.law.is_exponential:
            return self._lower[:-1]
        falls = self._lower[1:] * np.arange(1, self.m + 1)
        found: Floats = falls / falls.sum() * self.prompt
        return found

    def mass(self, at_arrivals: bool, low: int, high: int | None) -> float:
        head = self._found if at_arrivals else self._lower
        chance, first = float(head[low : None if high is None else high + 1].sum()), len(head)
        if high is None or high >= first:
            chance += self._outlasts(max(low - first, 0), not at_arrivals)
            chance -= 0 if high is None else self._outlasts(high + 1 - first, not at_arrivals)
        return chance
