"""Quasi-birth–death processes whose rates depend on the level, solved without subtraction."""

from collections.abc import Callable
from decimal import Decimal
from typing import NamedTuple

from queuecalc.arithmetic.floats import Floats, np
from queuecalc.arithmetic.precision import tick
from queuecalc.errors import NumericalFailure
from queuecalc.markov.qbd import MatrixGeometric
from queuecalc.numerics.matrices import fundamental_matrix, normalised, scaled


class Level(NamedTuple):
    """The rates into a level from the one below, within it, and down from it."""

    entering: Floats
    moves: Floats
    down: Floats


def stationary_rows(
    ground: Floats, level: Callable[[int], Level], top: int, returns: Floats
) -> list[tuple[Floats, int]]:
    """The chances of the states of levels 0…top, up to a factor, each row with the power of 2 taken out.

    `ground` are the moves within level 0, and `returns` those that arrivals at the top end up making.
    Levels are censored from the top down (Gaver, Jacobs and Latouche 1984, Finite birth-and-death models in
    randomly changing environments).
    """
    steps = []
    for n in range(top, 0, -1):
        tick()
        entering, moves, down = level(n)
        steps.append(entering @ fundamental_matrix(moves + returns, down.sum(axis=1)))
        returns = steps[-1] @ down
    moves, row = ground + returns, np.ones(1)
    if len(moves) > 1:
        row = np.append(moves[-1, :-1] @ fundamental_matrix(moves[:-1, :-1], moves[:-1, -1]), 1)
    rows = [normalised(row)]
    for step in reversed(steps):
        row, more = normalised(rows[-1][0] @ step)
        rows.append((row, rows[-1][1] + more))
    return rows


def first_passage(level: Level) -> Floats:
    """G, the state in which the level below is first reached, where all levels above are like this one.

    The step doubles (Latouche and Ramaswami 1993, A logarithmic reduction algorithm for quasi-birth-death
    processes).
    """
    times = fundamental_matrix(level.moves, (level.entering + level.down).sum(axis=1))
    up, down = times @ level.entering, times @ level.down
    result, above = down, up
    for _ in range(200):
        tick()
        if not above.max() > 1e-40:
            return result
        back, up, down = up @ down + down @ up, up @ up, down @ down
        times = fundamental_matrix(back, (up + down).sum(axis=1))
        up, down = times @ up, times @ down
        result, above = result + above @ down, above @ up
    raise NumericalFailure("the matrix-geometric iteration did not settle.")


class ModulatedProcess(MatrixGeometric):
    """MMPP/M/m, with arrivals at `rates` and each server at the rate `pace` (Neuts 1981).

    From m on, a row holds the flow of arrivals in each phase that has any.
    """

    def __init__(self, rates: Floats, switches: Floats, pace: float, servers: int) -> None:
        arrivals, service, active = np.diag(rates), pace * np.eye(len(rates)), rates > 0

        def level(n: int) -> Level:
            return Level(arrivals, switches, n * service)

        returns = arrivals @ first_passage(level(servers))
        rows = stationary_rows(switches, level, servers, returns)
        times = fundamental_matrix(switches + returns, np.full(len(rates), servers * pace))[active]
        self.R, self.dwell = (times * rates)[:, active], times.sum(axis=1)
        self.total, self.completions = np.ones(len(times)), servers * pace * np.eye(len(times))
        self.moves = -self.completions
        at_arrivals: list[Decimal] = [scaled(row @ rates, exponent) for row, exponent in rows[:-1]]
        in_time = [scaled(row.sum(), exponent) for row, exponent in rows]
        self._normalise(at_arrivals, in_time, (rows[-1][0] * rates)[active], rows[-1][1])
