"""An expression with kinks and steps, cut into pieces that have none."""

from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

from queuecalc.arithmetic.precision import working
from queuecalc.errors import PastLimit
from queuecalc.expressions.signs import ROOT_DIGITS, bound, log_range, sign_runs
from queuecalc.expressions.terms import NOTHING, Factor, Terms, terms
from queuecalc.expressions.values import value
from queuecalc.numerics.sectors import Sector

MAX_PIECES = 1000


class Piece(NamedTuple):
    """A smooth formula from `start` up to `end`, or for ever."""

    start: Fraction
    end: Fraction | None
    formula: Terms


def innermost_switch(f: Terms) -> Factor | None:
    """A ramp or a floor with no other inside it."""
    for factor in f.factors():
        if found := innermost_switch(factor.inner) or (factor.name in ("ramp", "floor") and factor):
            return found
    return None


def _first_stretch(switch: Factor, start: Fraction, end: Fraction | None) -> tuple[Fraction | None, Terms]:
    """How far a ramp or a floor keeps to one formula, and that formula."""
    inner = switch.inner
    if switch.name == "ramp":
        end, is_positive = next(sign_runs(inner, start, end))
        return end, inner if is_positive else NOTHING
    with working(ROOT_DIGITS):
        level = value(inner, start + (start or Fraction(1, 10**2000)) / 10 ** (ROOT_DIGITS - 30))
    if level.adjusted() > 15:
        raise _too_many()
    whole = round(level)
    if next(sign_runs(-inner + whole, start, end))[1]:
        whole -= 1
    for edge in (inner - whole - 1, inner - whole):
        end = next(sign_runs(edge, start, end))[0]
    return end, terms(whole)


def _too_many() -> PastLimit:
    return PastLimit(
        f"it has more than the limit of {MAX_PIECES:,} steps or kinks. End them with min(...), or give "
        "the law as discrete:... or lst:..."
    )


def _cut(f: Terms, start: Fraction, end: Fraction | None) -> Iterator[Piece]:
    while True:
        box = log_range(start, end)

        def settled(name: str, inner: Terms, box: Sector = box) -> Terms | None:
            """A ramp that never turns. Settling it first ends the steps of min(floor(t), 6)."""
            sign = name == "ramp" and bound(inner, box).sign
            return (inner if sign > 0 else NOTHING) if sign else None

        if innermost_switch(f):
            f = f.rebuilt(settled)
        if (switch := innermost_switch(f)) is None:
            yield Piece(start, end, f)
            return
        stop, formula = _first_stretch(switch, start, end)
        yield from _cut(f.rebuilt(lambda *g, s=switch, new=formula: new if g == s else None), start, stop)
        if stop is None or stop == end:
            return
        start = stop


def pieces(f: Terms) -> list[Piece]:
    """The pieces that cover x ≥ 0, in order."""
    result: list[Piece] = []
    for count, piece in enumerate(_cut(f, Fraction(0), None)):
        if count > MAX_PIECES:
            raise _too_many()
        if result and result[-1].formula == piece.formula:
            piece = piece._replace(start=result.pop().start)
        result.append(piece)
    return result
