"""Whether a rate stays positive over more states than can be tried one by one."""

from fractions import Fraction
from math import inf

from queuecalc.errors import QueueError
from queuecalc.expressions.pieces import pieces
from queuecalc.expressions.signs import bound, log_range
from queuecalc.expressions.terms import as_terms
from queuecalc.expressions.tree import Node, Undefined


def stays_positive(rate: Node, first: int, last: int) -> bool:
    """Whether interval arithmetic shows that it does, between its kinks, from `first` to `last`."""
    try:
        for piece in pieces(as_terms(rate)):
            start, end = max(piece.start, Fraction(first)), Fraction(min(piece.end or last, last))
            if start <= end:
                sign, low, _, turn = bound(piece.formula, log_range(start, end))
                if sign <= 0 or low == -inf or turn:
                    return False
    except (Undefined, QueueError):
        return False
    return True
