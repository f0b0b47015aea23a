"""The summary of any G/G/m queue: by the method that suits its service, from a neighbour if need be.

A queue that is too large, too idle or too near saturation for the method is carried over from one that
is not, by the scaling that Erlang C has (Halfin and Whitt 1981, Heavy-traffic limits for queues with many
exponential servers), with Hayward's allowance for peakedness.
"""

import math
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal

from queuecalc.arithmetic.floats import Floats, np
from queuecalc.arithmetic.precision import dec, working
from queuecalc.arithmetic.real import log, log1p, smallness
from queuecalc.arithmetic.values import midpoint
from queuecalc.distributions.discrete import Discrete
from queuecalc.distributions.gamma import EXPONENTIAL
from queuecalc.errors import NumericalFailure, PastLimit
from queuecalc.lazy import cached_property
from queuecalc.model.queue import Queue
from queuecalc.numerics.roots import bisect
from queuecalc.solvers.approximate import fitted, lindley
from queuecalc.solvers.approximate.curve import Curve
from queuecalc.solvers.approximate.fitting import Fitter, regularity
from queuecalc.solvers.approximate.summary import WaitSummary
from queuecalc.solvers.gm.gmm import GMmSolver
from queuecalc.solvers.identities import p_arrival

MOST_SERVERS = 200
# Service with a smaller scv is narrower than the phases of a fit can follow.
NEARLY_CONSTANT = 0.03
# Past these, an even lattice cannot both resolve a service and reach the tail.
_LONGEST_ON_A_LATTICE, _BURSTIEST_ON_A_LATTICE = 10, 25
# p_wait is about e^(−rarity). Where a method cannot resolve it, these neighbours are tried in turn.
_RARITIES = (18.0, 8.0, 4.0, 2.0, 0.7, 0.1)
_SERVICE_POINTS = 4000
_MOST_TWIN_TERMS = 20_000


class Scaling:
    """One queue's laws in floats, and what follows from them. Times are in mean service times."""

    def __init__(self, queue: Queue, arrival: Fitter | None = None) -> None:
        self.queue, self.servers = queue, queue.servers or 1
        with working(25):
            self.rho, self.spare = dec(queue.rho), dec(queue.slack)
        self.arrival, self.service = arrival or Fitter(queue.arrival), Fitter(queue.service)
        narrow = self.service.scv < NEARLY_CONSTANT
        bounded = (self.service.law.longest or math.inf) <= _LONGEST_ON_A_LATTICE
        self._fits_lattice = (narrow or bounded) and self.arrival.scv <= _BURSTIEST_ON_A_LATTICE
        self.on_lattice = self._fits_lattice and (narrow or self.servers == 1)

    @cached_property
    def peakedness(self) -> float:
        """The variance over the mean of the number busy with endless servers: 1 + (ca² − 1)·∫P(S>t)²dt."""
        bursts = self.arrival.dispersion(max(self.rho * self.servers, Decimal(1)))
        if self.on_lattice:
            # A wait is not a whole number, so it is free of the rounding that a count has.
            bursts, uneven = min(self.arrival.scv, bursts), lindley.irregularity(self.service)
            return max(min(uneven, self.servers * self.service.scv) + bursts * (1 - uneven), 1e-300)
        return max(0.02, 1 + (bursts - 1) * regularity(self.service.fit(6, self.service.slowest(1e-3), 8)))

    def _rarity(self, servers: int, rho: Decimal, spare: Decimal) -> Decimal:
        """m·(ρ − 1 − log ρ), the exponent of the Poisson chance of m, over the peakedness."""
        tiny = spare < Decimal("1e-8")
        exponent = spare * spare / 2 if tiny else -spare - (log1p(-spare) if spare < rho else log(rho))
        return servers * exponent / Decimal(self.peakedness)

    def _erlang_odds(self, servers: int, rho: Decimal, spare: Decimal) -> Decimal:
        """The log-odds of waiting in Erlang C, by Stirling's formula and up to a constant."""
        rarity = self._rarity(servers, rho, spare)
        below = math.erfc(-math.sqrt(min(float(rarity), 100)))
        return -rarity - log(spare * Decimal(servers).sqrt() * Decimal(below))

    def _neighbour(self, servers: int, rarity: float) -> float:
        """The load per server, among those that the method can take, at which waiting is that rare."""
        least = (
            lindley.least_spare(self.arrival, self.service, servers)
            if self.on_lattice
            else fitted.LEAST_SPARE
        )
        # At light load it is the shortest gaps that matter, and a fit knows little of them.
        low = 1e-6 if self.arrival.law.is_exponential else 1e-3 if self.on_lattice else 0.02
        goal, high = rarity * self.peakedness / servers, 1 - max(least, 1e-12)
        return bisect(lambda rho: rho - 1 - math.log(rho) <= goal, low, high)

    def _carried(self, servers: int, rarity: float) -> WaitSummary | None:
        rho = self._neighbour(servers, rarity)
        solve = lindley.solve if self.on_lattice else fitted.solve
        summary = solve(self.arrival, self.service, servers, rho)
        if summary is None:
            return None
        near, spare = Decimal(rho), 1 - Decimal(rho)
        if servers == self.servers and abs(spare / self.spare - 1) < 1e-6 and abs(near / self.rho - 1) < 1e-6:
            return summary
        shift = self._erlang_odds(self.servers, self.rho, self.spare) - self._erlang_odds(
            servers, near, spare
        )
        wait = summary.wait * servers * spare / (self.servers * self.spare)
        curve, log_error = summary.curve, summary.log_error
        closeness = min(Decimal(1), self.spare / spare * (Decimal(self.servers) / servers).sqrt())
        if shift > 0 and self._kingman().is_finite():
            wait = closeness * wait + (1 - closeness) * self._kingman()
            curve = curve if closeness > 0.1 else Curve.exponential()
        elif shift > 0:
            log_error -= float(log(closeness))
        # Erlang C is a sure guide to how fast waiting becomes rare only if the arrivals are Poisson.
        rarer = self._rarity(self.servers, self.rho, self.spare) - self._rarity(servers, near, spare)
        reach = float(min(max(rarer, Decimal(0)), Decimal("1e100")))
        log_error += reach * (0.01 if self.arrival.law.is_exponential else 0.5)
        surplus = summary.surplus if reach < 1 or servers < self.servers else None
        return WaitSummary(summary.log_odds + shift, wait, curve, log_error, None, surplus)

    def _from(self, servers: int) -> WaitSummary:
        """The answer from the nearest neighbour with so many servers that the method can vouch for."""
        own = float(min(self._rarity(self.servers, self.rho, self.spare), Decimal("1e100")))
        found = []
        for rarity in [own] * (own <= _RARITIES[0]) + [rarity for rarity in _RARITIES if rarity < own]:
            if summary := self._carried(servers, rarity):
                found.append(summary)
                if summary.log_error < 1 + max(own - rarity, 0) or len(found) == 3 or self.on_lattice:
                    break
        return min(found, key=lambda summary: summary.log_error) if found else self._from_two_moments(own)

    def _kingman(self) -> Decimal:
        """(ca² + cs²)/(2(mμ − λ)): near saturation, a wait is exponential with this mean."""
        return Decimal(self.arrival.scv + self.service.scv) / (2 * self.servers * self.spare)

    def _from_two_moments(self, rarity: float) -> WaitSummary:
        """The last resort, for laws so extreme that no fit of them is sound."""
        if self._kingman().is_infinite():
            raise NumericalFailure("no fit of these laws gives a sound answer.")
        constant = Decimal(math.log(2 * self.peakedness / math.pi) / 2)
        log_odds = self._erlang_odds(self.servers, self.rho, self.spare) + constant
        return WaitSummary(log_odds, self._kingman(), Curve.exponential(), 2 + rarity / 2)

    def _within_bound(self, summary: WaitSummary) -> WaitSummary:
        """A fit blurs the longest service, and so sees waits in a queue that has almost none."""
        if self._fits_lattice and not self.on_lattice and summary.log_error > 0.3 and 0.02 < self.rho < 0.95:
            bound = lindley.in_turn(self.arrival, self.service, self.servers, float(self.rho))
            if bound and bound.mean_wait < summary.mean_wait:
                return bound._replace(log_error=bound.log_error + summary.log_error)
        return summary

    @cached_property
    def summary(self) -> WaitSummary:
        """With exponential service the answer is known exactly, which shows what the fit of the gaps misses.

        Where that is more than a little, the same is put right here, and added to the error.
        """
        own, queue = self._extrapolated(), self.queue
        if self.on_lattice or queue.arrival.is_exponential or self.servers * queue.slack > _MOST_TWIN_TERMS:
            return own
        twin = replace(queue, service=EXPONENTIAL)
        with (
            suppress(NumericalFailure, PastLimit, ArithmeticError),
            working(25 + 2 * smallness(queue.slack), 8),
        ):
            rough, solver = Scaling(twin, self.arrival)._extrapolated(), GMmSolver(twin, {})
            log_odds = log(solver.p_wait / midpoint(p_arrival(solver, 0, self.servers - 1)))
            exact = rough._replace(log_odds=log_odds, wait=1 / (self.servers * solver.gap))
            if (missed := rough.distance(exact)) > 0.025 + rough.log_error:
                log_odds += own.log_odds - rough.log_odds
                wait = own.wait * exact.wait / rough.wait
                return WaitSummary(log_odds, wait, own.curve, own.log_error + missed, None, own.surplus)
        return own

    def _extrapolated(self) -> WaitSummary:
        """With many servers, the answers from two smaller queues are extrapolated in 1/√m."""
        with working(25):
            large = self._from(min(self.servers, MOST_SERVERS))
            if self.servers <= MOST_SERVERS:
                return self._within_bound(large)
            if large.log_error > 0.3:
                return large
            small = self._from(MOST_SERVERS // 4)
            if small.log_error > 0.3:
                return large
            reach = Decimal(1 - math.sqrt(MOST_SERVERS / self.servers))
            return large._replace(
                log_odds=large.log_odds + reach * (large.log_odds - small.log_odds),
                wait=large.wait * (large.wait / small.wait) ** reach,
                log_error=large.log_error + float(reach) * large.distance(small) / 4,
            )

    def busy_variance(self, p_wait: float, prompt: float) -> Decimal:
        """Of the number in service. Failing a direct answer, the idle servers follow a cut normal law."""
        load, idle = self.rho * self.servers, self.spare * self.servers
        variance = self.summary.busy_variance
        if variance is None:
            spread = float(load) * self.peakedness
            beta = min(float(idle) / math.sqrt(max(spread, 1e-300)), 30)
            ratio = math.exp(-beta * beta / 2) * math.sqrt(2 / math.pi) / math.erfc(-beta / math.sqrt(2))
            variance = prompt * spread * (1 - beta * ratio - ratio**2) + float(idle) ** 2 * p_wait / max(
                prompt, 1e-300
            )
        # No count from 0 to m with this mean can vary less, or more.
        part = idle % 1 if idle < load else load % 1
        return min(max(Decimal(variance), part * (1 - part)), load * idle)

    @cached_property
    def _services(self) -> tuple[Floats, Floats]:
        """The service law as points, and the logarithms of their chances."""
        law = self.service.law
        if isinstance(law, Discrete) and len(law.ticks) <= _SERVICE_POINTS:
            return law.floats[0], np.log(law.floats[1].clip(1e-300))
        near = 1 + 10 * math.sqrt(min(self.service.scv, 1)) * np.linspace(-1, 1, _SERVICE_POINTS // 2)
        edges = np.unique(np.concatenate([np.geomspace(1e-8, 1e12, _SERVICE_POINTS), near[near > 0]]))
        chances = -np.diff(self.service.survival(edges), prepend=1.0)
        middles = (edges + np.append(0, edges[:-1])) / 2
        return middles[chances > 0], np.log(chances[chances > 0] / chances.clip(0).sum())

    def sojourn_tail(self, t: float, p_wait: float) -> float:
        """P(W > t): the service alone for those who do not wait, and its sum with the wait for the rest."""
        times, logs = self._services
        wait = float(min(self.summary.wait, Decimal("1e300")))
        with np.errstate(all="ignore"):
            alone = float(self.service.survival(np.array([t]))[0])
            delayed = float(np.exp(logs + self.summary.curve.log_tail((t - times) / wait)).sum())
        return min(1.0, alone + p_wait * max(delayed - alone, 0))
