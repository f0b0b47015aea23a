"""What an approximate method must find out about a queue. Times are in mean service times."""

from decimal import Decimal
from typing import NamedTuple

from queuecalc.numerics.curve import Curve
from queuecalc.numerics.real import exp, log


class Outline(NamedTuple):
    """The last two are None where the method does not give them."""

    log_odds: Decimal  # of having to wait
    wait: Decimal  # the mean among those who wait
    curve: Curve  # of their wait over its mean
    doubt: float = 0.0  # the error in log Wq that the method itself can see
    busy_variance: float | None = None  # of the number in service
    surplus: float | None = None  # L_arrival − L

    @property
    def mean_wait(self) -> Decimal:
        """Among all customers."""
        odds = exp(self.log_odds)
        return self.wait * odds / (1 + odds)

    def distance(self, other: "Outline") -> float:
        """About the difference in log Wq, with no credit for errors that cancel."""
        prompt = 1 / (1 + min(self.log_odds, Decimal(50)).exp())
        return float(abs(self.log_odds - other.log_odds) * prompt + abs(log(self.wait / other.wait)))
