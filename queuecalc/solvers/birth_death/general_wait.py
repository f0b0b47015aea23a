"""The wait in any birth–death queue, whose first m are in service while the rest wait in order."""

from decimal import Decimal
from fractions import Fraction
from typing import cast

from queuecalc.arithmetic.floats import np
from queuecalc.arithmetic.precision import Imprecise, Value, dec, epsilon, precision, target
from queuecalc.arithmetic.real import ONE, ZERO, dot
from queuecalc.arithmetic.values import is_zero, minus, over, variance
from queuecalc.errors import PastLimit
from queuecalc.lazy import cached_property
from queuecalc.markov.tagged import MAX_STATES, Tagged
from queuecalc.model.birth_death import BirthDeath
from queuecalc.model.features import STATE_RATES
from queuecalc.solvers.birth_death.general import BirthDeathSolver
from queuecalc.solvers.identities import derived
from queuecalc.solvers.protocols import lacks
from queuecalc.solvers.stages import Column, StagedWait

_MOST_LISTED = 300_000
_FLOAT_CUT = Decimal("1e-24")


def _too_many_places(most: int) -> PastLimit:
    return PastLimit(f"the wait is followed over at most {most:,} places in the queue. Give a smaller -K.")


class BirthDeathWait(BirthDeathSolver, StagedWait[BirthDeath]):
    """Where departures keep one rate while anybody waits, a wait is Erlang. Otherwise it takes a chain."""

    unlisted = ("Wq_sd",)
    # The number that the customer finds, where that is given.
    found: int | None = None

    def for_one_who_finds(self, found: int) -> "BirthDeathWait":
        solver = BirthDeathWait(self.queue, {key: self.memo[key] for key in ("rates", "state space")})
        solver.found, solver.memo = found, self.memo.setdefault(f"found {found}", solver.memo)
        return solver

    def is_costly(self, name: str) -> bool:
        return name in ("percentiles", "Wq_sd") and self.queue.servers is not None

    def _last(self, cut: Decimal, most: int) -> int:
        """A state beyond which arrivals are rarer than `cut`, beside those who find as many as ours."""
        weights, m = self._weights, max(self.servers, self.found or 0)
        if self.top is not None and self.top - m <= 64:
            return self.top
        floor, reach = cut * weights.sum(m, None, born=True), 32
        while (self.top is None or m + reach < self.top) and weights.sum(m + reach, None, born=True) > floor:
            if (reach := reach * 5 // 4) + m - self.servers > most:
                raise _too_many_places(most)
        return min(m + reach, self.top or m + reach)

    def _finding(self, states: range) -> list[Decimal]:
        """The chances that one who joins finds each of these."""
        if self.found is not None:
            return [Decimal(n == self.found) for n in states]
        weights, total = self._weights, self._joining(0)
        if not total or total.is_infinite():
            lacks(f"in the long run customers join at a rate of {total}.")
        below = [ZERO] * min(len(states), max(0, weights.shape.floor - states.start))
        return below + [
            x / total for x in weights.run(states.start + len(below), states.stop - 1, 0, 0, True)
        ]

    @cached_property
    def _listed(self) -> int:
        return self._last(epsilon(), _MOST_LISTED)

    def _keeps_pace(self, last: int) -> bool:
        """Whether the death rate is the same from m + 1 to `last`."""
        death, first = self._weights.death, self.servers + 1
        if death.pieces:
            above, below, end = death.piece(first)
            if len(above) == len(below) == 1 and (end is None or end > last):
                return True
        pace = death(first)
        return all(death(n) == pace for n in range(first + 1, last + 1))

    @cached_property
    def _is_erlang(self) -> bool:
        if self.top is not None and self.top <= self.servers + 1:
            return True
        # A rate that changes at all mostly does so at once, which saves listing the states.
        return self._keeps_pace(self.servers + 2) and self._keeps_pace(self._listed)

    @cached_property
    def _pace(self) -> Decimal:
        return self._weights.death(self.servers + 1) or lacks("those who wait are never served.")

    def among_joining(self, column: Column) -> Value:
        """A far tail comes from rare states, so they are listed until those left out cannot touch it."""
        if self.found is not None:
            return column(range(self.found, self.found + 1))[0] or 0
        m, last, shape = self.servers, self._listed, self._weights.shape
        while True:
            chances, values = self._finding(range(last)), column(range(last))
            if not (mean := dot(chances, values)) or last == self.top:
                return mean or 0
            before, term = chances[-2] * values[-2], chances[-1] * values[-1]
            if shape.is_flat and last > shape.settled + 2 and term < before:
                # With constant rates, terms that have begun to fall do so ever faster.
                left_out = term * before / (before - term)
            else:
                # No chance is above 1, and no density above the pace.
                left_out = self._joining(last) / self._joining(0) * max(ONE, self._pace, values[-1])
            if left_out <= mean * epsilon().scaleb(6):
                return mean
            further = min(2 * last - m, m + _MOST_LISTED, self.top or 2 * last)
            if further == last or not self._keeps_pace(further):
                break
            last = further
        # The list can go no further. It will do if its terms have faded, and service does not slow down.
        has_faded = term * (last - m) <= mean.scaleb(-target())
        if has_faded and all(rate >= self._pace for rate in self._weights.death.between(last, further + 1)):
            return mean
        raise _too_many_places(_MOST_LISTED) if further == last else Imprecise(precision())

    @property
    def _tagged(self) -> Tagged:
        if "tagged" not in self.memo:
            weights, m = self._weights, self.servers
            if (last := (self.found or 0) + 1) - m <= MAX_STATES:
                last = self._last(_FLOAT_CUT, MAX_STATES)
            if last - m > MAX_STATES:
                raise PastLimit(f"the wait is followed over at most {MAX_STATES:,} places in the queue.")
            births = [ZERO if n == self.top else weights.birth(n) for n in range(m + 1, last + 1)]
            columns = births, weights.death.between(m + 1, last + 1), self._finding(range(m, last))
            up, down, start = (np.array(column, float) for column in columns)
            self.memo["tagged"] = Tagged(up, down, start, float(_FLOAT_CUT))
        return cast(Tagged, self.memo["tagged"])

    @property
    def _needs_chain(self) -> bool:
        return not is_zero(self.p_wait) and not self._is_erlang

    @property
    def p_wait(self) -> Value:
        return super().p_wait if self.found is None else int(self.found >= self.servers)

    @property
    def p_join(self) -> Value:
        return derived(self, "p_join") if self.found is None else 1

    def wait_tail(self, t: Fraction) -> Value:
        if not t or is_zero(self.p_wait):
            return self.p_wait
        return self._tagged.at(dec(t), False) if self._needs_chain else super().wait_tail(t)

    def wait_cdf(self, t: Fraction) -> Value:
        if t and not is_zero(self.p_wait) and self._is_erlang:
            return super().wait_cdf(t)
        return minus(1, self.wait_tail(t))

    def wait_density(self, t: Fraction) -> Value:
        return self._tagged.at(dec(t), True) if self._needs_chain else super().wait_density(t)

    @property
    def Wq(self) -> Value:
        if self.found is None:
            return derived(self, "Wq")
        if self._needs_chain:
            return self._tagged.moment(1)
        return over(self.found - self.servers + 1, self._pace) if self.p_wait else 0

    @property
    def W(self) -> Value:
        return derived(self, "W") if self.found is None else lacks(STATE_RATES.reason)

    @property
    def Wq_variance(self) -> Value:
        return variance(self._tagged.moment(2), self.Wq) if self._needs_chain else super().Wq_variance
