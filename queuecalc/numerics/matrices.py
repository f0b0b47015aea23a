"""Inverses and powers of matrices of rates and chances, in floats.

Nothing here subtracts if it can be helped, so small entries keep their relative accuracy.
"""

import math
from decimal import Decimal
from typing import SupportsFloat

from queuecalc.arithmetic.floats import Floats, np
from queuecalc.arithmetic.precision import context, tick
from queuecalc.errors import NumericalFailure

_WIDE = context(22)
_SMALL_BLOCK = 48
MOST_POWER = 10**15
_UNDERFLOW = -850


def scaled(value: SupportsFloat, exponent: int) -> Decimal:
    """value·2^exponent, which may lie far outside the range of floats."""
    return _WIDE.multiply(Decimal(float(value)), _WIDE.power(2, exponent))


def normalised(array: Floats) -> tuple[Floats, int]:
    """The array with its largest entry brought near 1, and the power of 2 taken out."""
    exponent = math.frexp(float(np.abs(array).max()))[1]
    return np.ldexp(array, -exponent), exponent


def fundamental_matrix(moves: Floats, exits: Floats) -> Floats:
    """(D − moves)⁻¹, where the diagonal D makes the rows sum to `exits`; the diagonal of `moves` is ignored.

    Block elimination in which each pivot is a sum of what leaves (Grassmann, Taksar and Heyman 1985,
    Regenerative Analysis and Steady State Distributions for Markov Chains).
    """
    size = len(exits)
    if size == 1:
        return np.array([[1 / exits[0]]])
    if size <= _SMALL_BLOCK:
        matrix = -moves
        np.fill_diagonal(matrix, 0)
        onward = -matrix.sum(axis=1)
        # With exits this large the ordinary pivots cancel little, and the transpose needs no row swaps.
        if (onward <= 16 * exits).all():
            np.fill_diagonal(matrix, exits + onward)
            return np.asarray(np.linalg.inv(matrix.T).T, np.float64)
    half = size // 2
    across, back = moves[:half, half:], moves[half:, :half]
    first = fundamental_matrix(moves[:half, :half], exits[:half] + across.sum(axis=1))
    out, home = first @ across, back @ first
    second = fundamental_matrix(moves[half:, half:] + back @ out, exits[half:] + home @ exits[:half])
    inverse = np.empty((size, size))
    inverse[half:, half:], inverse[half:, :half] = second, second @ home
    inverse[:half, half:], inverse[:half, :half] = out @ second, first + out @ inverse[half:, :half]
    return inverse


def too_far() -> NumericalFailure:
    return NumericalFailure("it lies too far out in the tail for the floats that this method works in.")


class Powers:
    """The powers of a matrix, by repeated squaring with the scale kept apart."""

    def __init__(self, matrix: Floats) -> None:
        self._squares = [normalised(matrix)]

    def _square(self, j: int) -> tuple[Floats, int]:
        while len(self._squares) <= j:
            tick()
            last, exponent = self._squares[-1]
            square, more = normalised(last @ last)
            self._squares.append((square, 2 * exponent + more))
        return self._squares[j]

    def between(self, row: Floats, n: int, column: Floats) -> Decimal:
        """row·matrixⁿ·column."""
        if n > MOST_POWER:
            raise too_far()
        (row, exponent), shrunk = normalised(row), 0
        for j in range(n.bit_length()):
            if n >> j & 1:
                square, scale = self._square(j)
                row, more = normalised(row @ square)
                exponent, shrunk = exponent + scale + more, shrunk + more
        # Past this, entries that were lost to underflow could have outgrown those that were kept.
        if shrunk < _UNDERFLOW or not row.any():
            raise too_far()
        return scaled(float(row @ column), exponent)

    def summed(self, n: int, column: Floats) -> Floats:
        """(I + matrix + … + matrixⁿ⁻¹)·column."""
        total = np.zeros(len(column))
        for j in range(n.bit_length()):
            square, exponent = self._square(j)
            if n >> j & 1:
                total = column + np.ldexp(square @ total, max(exponent, -2000))
            column = column + np.ldexp(square @ column, max(exponent, -2000))
        return total
