"""The working precision, and the one mechanism that raises it until the digits asked are sure.

A `decimal` context and a private mpmath context are kept at the same precision, and restored on the way
out. The caller's settings of either library are never touched.
"""

import decimal
import math
import os
import threading
from collections.abc import Callable
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache, wraps
from time import monotonic
from typing import Any, NamedTuple, TypeVar, cast

from queuecalc.errors import NumericalFailure, PastLimit
from queuecalc.lazy import LazyModule

T = TypeVar("T")
F = TypeVar("F", bound=Callable[..., Any])
_mpmath = LazyModule("mpmath")

GUARD = 8
MAX_PRECISION = 30_000
SMALLEST_EXPONENT = -(10**9)
TIME_LIMIT_VARIABLE = "QUEUECALC_TIME_LIMIT"
SIMULATED = "it is simulated"


class Estimate(NamedTuple):
    """A value from a method that more working precision would not improve, and its error bound."""

    value: Decimal
    error: Decimal


# An int or a Fraction is exact. A Decimal is rounded, so a Decimal 0 is never believed.
Value = int | Fraction | Decimal | Estimate


class Figure(NamedTuple):
    """A value, not yet rounded, with a bound on its error and how many of its digits may be shown."""

    value: Decimal
    error: Decimal
    digits: int
    reason: str = ""


_NO_FIGURE = Figure(Decimal(0), Decimal("Infinity"), 0, "two runs at different precision agree no further")


class Imprecise(Exception):
    """Raised by a formula that has lost too many digits; it is run again with `digits` more."""

    def __init__(self, digits: int) -> None:
        self.digits = digits


class OutOfTime(Exception):
    """Raised by `tick` inside a long loop."""


class _State(threading.local):
    target = 15
    spent = 0
    deadline = math.inf
    mp: Any = None

    def __init__(self) -> None:
        self.thread = object()


_state = _State()


@lru_cache(maxsize=256)
def context(digits: int) -> decimal.Context:
    """A decimal context with the widest range of exponents."""
    traps: list[Any] = [decimal.InvalidOperation, decimal.DivisionByZero, decimal.Overflow]
    return decimal.Context(digits, decimal.ROUND_HALF_EVEN, decimal.MIN_EMIN, decimal.MAX_EMAX, traps=traps)


class working:
    """Work to `digits` inside the block, of which `target` must come out right."""

    __slots__ = ("digits", "outer", "target")

    def __init__(self, digits: int, target: int | None = None) -> None:
        self.digits = digits
        self.target = _state.target if target is None else target

    def __enter__(self) -> None:
        self.outer = decimal.getcontext(), _state.target
        decimal.setcontext(context(self.digits))
        _state.target = self.target
        if _state.mp is not None:
            _state.mp.dps = self.digits + 2

    def __exit__(self, *_: object) -> None:
        decimal.setcontext(self.outer[0])
        _state.target = self.outer[1]
        if _state.mp is not None:
            _state.mp.dps = min(self.outer[0].prec, MAX_PRECISION) + 2


def extra(digits: int) -> working:
    """Work to `digits` more inside the block, for a formula whose loss is known."""
    if precision() + digits > MAX_PRECISION:
        raise PastLimit(f"it would take more than the limit of {MAX_PRECISION} working digits.")
    return working(precision() + max(digits, 0))


def precision() -> int:
    """The working precision, in decimal digits."""
    return decimal.getcontext().prec


def target() -> int:
    """The digits that the result must have right."""
    return _state.target


def spare() -> int:
    """The digits that a formula may lose: those beyond the target and what the queue itself loses."""
    return decimal.getcontext().prec - _state.target - _state.spent


def epsilon() -> Decimal:
    """Where to cut a series. It moves with the precision, so two runs share no truncation error."""
    return Decimal((0, (1,), -decimal.getcontext().prec))


def mp() -> Any:
    """The private mpmath context, at the working precision."""
    if _state.mp is None:
        _state.mp = _mpmath.MPContext()
    if _state.mp.dps != precision() + 2:
        _state.mp.dps = precision() + 2
    return _state.mp


class _Unpickled(dict[object, object]):
    """A cache that a pickle leaves out."""

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return _Unpickled, ()


def per_precision(method: F) -> F:
    """Keep a method's results apart for each precision, and for each thread, whose mpmath is its own."""

    @wraps(method)
    def remembered(self: object, *arguments: object) -> object:
        known = vars(self).setdefault("_per_precision", _Unpickled())
        key = method.__name__, precision(), _state.thread, *arguments
        if key not in known:
            known[key] = method(self, *arguments)
        return known[key]

    return cast(F, remembered)


def tick() -> None:
    """Call this in every loop that may run long."""
    if monotonic() > _state.deadline:
        raise OutOfTime


@lru_cache(maxsize=1)
def time_limit() -> float:
    """Seconds that one figure may take before its first digit."""
    with suppress(KeyError, ValueError):
        return float(os.environ[TIME_LIMIT_VARIABLE])
    return 60.0


def dec(value: int | Fraction | Decimal) -> Decimal:
    """`value` at the working precision."""
    if isinstance(value, Decimal):
        return value
    above, below = value.as_integer_ratio()
    return Decimal(above) / below


def sure_digits(value: Decimal, error: Decimal) -> int:
    """How many digits of `value` are within one unit of the truth after rounding."""
    if not error or value.is_infinite():
        return MAX_PRECISION
    if not value or error.is_infinite():
        return 0
    return max(0, value.adjusted() - context(3).multiply(error, 2).adjusted())


def estimated(value: Decimal, error: Decimal) -> Figure:
    """A simulated value, to the last place that the half-width of its interval does not exceed."""
    digits = value.adjusted() - error.adjusted() if value and error else 15
    return Figure(value, error, min(max(digits, 1), 15), SIMULATED)


def _settle(compute: Callable[[], Value], digits: int, guard: int) -> Figure:
    """Run `compute` at rising precision until two runs in a row agree to `digits`."""
    level = digits + GUARD + guard
    previous: Decimal | None = None
    best, failures = _NO_FIGURE, 0
    while level <= MAX_PRECISION and failures < 9:
        step = GUARD if previous is None else level
        try:
            with working(level, digits):
                result = compute()
                if isinstance(result, Estimate):
                    return Figure(*result, min(digits, sure_digits(*result)), "the method is worth no more")
                if isinstance(result, int):
                    value = Decimal(result)
                elif not (value := dec(result)) and isinstance(result, Decimal):
                    raise Imprecise(level)
                if value.adjusted() < SMALLEST_EXPONENT and value:
                    raise PastLimit(f"it is below 1e{SMALLEST_EXPONENT}, the smallest result there can be.")
                if previous is not None:
                    error = Decimal(0) if value == previous else abs(value - previous)
                    if not error and isinstance(result, int):
                        return Figure(value, error, max(digits, value.adjusted() + 1))
                    if value and value.is_finite():
                        error = max(error, abs(value).scaleb(-digits - 2))
                    if (agreed := sure_digits(value, error)) > digits:
                        return Figure(value, error, digits)
                    if agreed - 1 > best.digits:
                        best = Figure(value, error, agreed - 1, best.reason)
                    failures += 1
                previous = value
        except Imprecise as shortfall:
            # Whole steps, so that neighbouring figures land on the same precision and share their work.
            step = level
            while step < shortfall.digits:
                step += level
            previous = None
        except OutOfTime:
            if not best.digits:
                raise
            return best._replace(reason="more would take too long")
        level += step
    return best


def _timed_out() -> NumericalFailure:
    return NumericalFailure(
        f"no digit was sure after {time_limit():g} s. Ask for fewer digits or a smaller queue, "
        f"or set {TIME_LIMIT_VARIABLE} to more seconds."
    )


class Budget:
    """The time that the figures of one queue may spend on digits beyond their first few."""

    def __init__(self) -> None:
        self.exhausted = False

    @staticmethod
    def run(action: Callable[[], T]) -> T:
        """Carry out a step that is no figure, under the same time limit."""
        outer = _state.deadline
        _state.deadline = min(outer, monotonic() + time_limit())
        try:
            return action()
        except OutOfTime:
            raise _timed_out() from None
        finally:
            _state.deadline = outer

    def sure(self, compute: Callable[[], Value], digits: int, guard: int = 0, spent: int = 0) -> Figure:
        """The value of `compute` to `digits`, or to fewer with the reason.

        `guard` is the loss that the caller expects, of which `spent` is lost in every intermediate result.
        Many digits are approached in stages, so that a shorter answer is at hand when time runs out.
        """
        stages = [digits]
        while stages[0] > 70:
            stages.insert(0, max(30, stages[0] // 4))
        limit, outer = time_limit(), (_state.deadline, _state.spent)
        _state.deadline = min(_state.deadline, monotonic() + limit)
        figure: Figure | None = None
        _state.spent = spent
        try:
            for stage in stages:
                if figure and self.exhausted:
                    _state.deadline = min(_state.deadline, monotonic() + limit / 120)
                latest = _settle(compute, stage, guard)
                if figure is None or latest.digits >= figure.digits:
                    figure = latest
                if latest.digits < stage:
                    break
        except OutOfTime:
            self.exhausted = True
            if figure is None:
                raise _timed_out() from None
            figure = figure._replace(reason="more would take too long")
        except ArithmeticError as error:
            raise NumericalFailure(
                "the numbers are too extreme for the method. Bring the rates and times closer together."
            ) from error
        finally:
            _state.deadline, _state.spent = outer
        assert figure is not None
        return figure
