"""The many-server queue as a quasi-birth–death process, seen at arrivals.

A level is the number present, and a state within it the arrival phase with the servers' configuration.
Every arrival restarts the arrival phase, so all that passes upward between levels is a row y_n over the
configurations: the flow of arrivals that find n. From m on, y_(n+1) = y_n·R (Neuts 1981,
Matrix-Geometric Solutions in Stochastic Models).
"""

from collections.abc import Callable
from decimal import Decimal

from queuecalc.arithmetic.floats import Floats, np
from queuecalc.arithmetic.precision import tick, working
from queuecalc.errors import NumericalFailure
from queuecalc.markov.configurations import Configurations, MatrixExponentialLaw
from queuecalc.numerics.matrices import fundamental_matrix, normalised, scaled

# Takes rows over a level's states, indexed [arrival phase, row, configuration], to the times spent there.
Dwell = Callable[[Floats], Floats]


class MatrixGeometric:
    """A steady state whose levels are listed up to m, and follow from the matrix R beyond.

    `at_arrivals[n]` and `in_time[n]` are the chances of n at an arrival and over time, for n < m and
    n ≤ m. Beyond them, P(Na = m + j) = weight·row·Rʲ·total and P(N = m + 1 + j) = weight·row·Rʲ·dwell.
    """

    R: Floats
    total: Floats
    dwell: Floats
    # The rates at which m busy servers change without a completion, and with one.
    moves: Floats
    completions: Floats

    def _normalise(
        self, at_arrivals: list[Decimal], in_time: list[Decimal], row: Floats, exponent: int
    ) -> None:
        """From the flows of arrivals and the times below m, and the flow row·2^exponent at m."""
        self.row, self.series = row, np.linalg.inv(np.eye(len(row)) - self.R.T).T
        # Σ Rʲ·total: the arrivals at this level and above, for each one at this level.
        self.onward = self.series @ self.total
        with working(22):
            waiting = scaled(row @ self.onward, exponent)
            arrivals = sum(at_arrivals) + waiting
            time = sum(in_time) + scaled(row @ self.series @ self.dwell, exponent)
            self.at_arrivals, self.in_time = [p / arrivals for p in at_arrivals], [p / time for p in in_time]
            self.weight, self.p_wait = scaled(1, exponent) / arrivals, waiting / arrivals
            self.dwell = self.dwell * float(arrivals / time)

    @property
    def wait_generator(self) -> Floats:
        """T = C0 + R·C1, with which P(Wq > t) = weight·row·exp(Tt)·onward."""
        return self.moves + self.R @ self.completions


class QuasiBirthDeath(MatrixGeometric):
    """The steady state for phase-type laws, computed without subtraction below level m."""

    def __init__(self, arrival: MatrixExponentialLaw, pool: Configurations, servers: int) -> None:
        self.arrival, self.pool, self.servers = arrival, pool, servers
        self.total, self.moves = pool.total(servers), pool.moves(servers)
        self.completions = pool.ends(servers) @ pool.starts(servers)
        steps, first_return = self._descend()
        idle = self._dweller(0)(first_return).T @ arrival.total
        self._ascend(steps, float(idle[0, 0]))

    def _inverse(self, moves: Floats, exits: Floats, total: Floats) -> Floats:
        """(I − moves)⁻¹, given that (I − moves)·total = exits."""
        return fundamental_matrix(moves, exits)

    def _dweller(self, n: int) -> Dwell:
        """Multiplication by −(D ⊕ C)⁻¹ at level n, by substitution along the arrival phases."""
        moves, generator = self.pool.moves(n), self.arrival.generator
        exits = self.pool.ends(n).sum(axis=1) if n else np.zeros(1)
        inverses = {
            rate: fundamental_matrix(moves, exits - rate) for rate in set(generator.diagonal().tolist())
        }

        def dwell(rows: Floats) -> Floats:
            times = np.empty_like(rows)
            for j, entering in enumerate(rows):
                inflow = entering + generator[j - 1, j] * times[j - 1] if j else entering
                times[j] = inflow @ inverses[generator[j, j]]
            return times

        return dwell

    def _first_return(self) -> Floats:
        """The state in which level n ≥ m is regained after an arrival, by logarithmic reduction.

        The step doubles (Latouche and Ramaswami 1993); the upward matrix keeps the form up·(start ⊗ I).
        """
        arrival, size = self.arrival, len(self.total)
        phases, total = len(arrival.start), np.outer(arrival.total, self.total).ravel()

        def restarted(matrix: Floats) -> Floats:
            return np.tensordot(arrival.start, matrix.reshape(phases, size, -1), 1)

        times = self._dweller(self.servers)(np.eye(phases * size).reshape(-1, phases, size).swapaxes(0, 1))
        up, down = np.tensordot(arrival.exits, times, 1), np.hstack(list(times @ self.completions))
        result, above = restarted(down), restarted(up)
        for _ in range(120):
            tick()
            if not np.abs(above).max() > 1e-22:
                return result.reshape(size, phases, size).swapaxes(0, 1)
            back = up @ restarted(down) + np.kron(arrival.start, down @ up)
            up, down = up @ restarted(up), down @ down
            inverse = self._inverse(back, up @ self.total + down @ total, total)
            up, down = inverse @ up, inverse @ down
            result, above = result + above @ restarted(down), above @ restarted(up)
        raise NumericalFailure("the matrix-geometric iteration did not settle.")

    def _descend(self) -> tuple[list[tuple[Floats, Floats]], Floats]:
        """For n = m…1, what takes y_(n−1) to y_n and to the time at level n; and the first return to 0."""
        arrival, pool, steps = self.arrival, self.pool, []
        first_return = self._first_return()
        for n in range(self.servers, 0, -1):
            tick()
            dwell, total, ends, starts = self._dweller(n), pool.total(n), pool.ends(n), pool.starts(n)
            fresh, again = dwell(arrival.start[:, None, None] * np.eye(len(total))), dwell(first_return)
            falling = arrival.total @ (again @ (ends @ pool.total(n - 1)))
            repeats = self._inverse(np.tensordot(arrival.exits, again, 1), falling, total)
            rate = np.tensordot(arrival.exits, fresh, 1) @ repeats
            times = fresh + rate @ again
            if n == self.servers:
                self.R, self.dwell = rate, arrival.total @ (times @ total)
            steps.append((starts @ rate, starts @ (arrival.total @ (times @ total))))
            first_return = starts @ times @ ends
        return steps, first_return

    def _ascend(self, steps: list[tuple[Floats, Floats]], idle: float) -> None:
        row, exponent = np.ones(1), 0
        at_arrivals, in_time = [], [Decimal(idle)]
        for n, (rate, times) in enumerate(reversed(steps)):
            at_arrivals.append(scaled(row @ self.pool.total(n), exponent))
            in_time.append(scaled(row @ times, exponent))
            row, more = normalised(row @ rate)
            exponent += more
        self._normalise(at_arrivals, in_time, row, exponent)


class SignedQuasiBirthDeath(QuasiBirthDeath):
    """The same equations for laws in any basis, whose entries need not be rates or chances."""

    def _inverse(self, moves: Floats, exits: Floats, total: Floats) -> Floats:
        matrix = np.eye(len(total)) - moves
        # Rounding that breaks the conservation of customers would grow from level to level.
        matrix[:, 0] += exits - matrix @ total
        return np.asarray(np.linalg.inv(matrix), np.float64)

    def _dweller(self, n: int) -> Dwell:
        """One inverse for each pole of the arrival law, or one large one where poles nearly coincide."""
        moves, generator = self.pool.moves(n), self.arrival.generator
        phases, eye = len(generator), np.eye(len(moves))
        poles, basis = np.linalg.eig(generator)
        if np.linalg.cond(basis) > 1e6:
            whole = np.linalg.inv(-np.kron(generator, eye) - np.kron(np.eye(phases), moves))
            return lambda rows: np.array(np.hsplit(np.hstack(list(rows)) @ whole, phases))
        # Of two conjugate poles, one gives both.
        kept = poles.imag >= 0
        into, back = basis.T[kept], np.linalg.inv(basis).T[:, kept] * np.where(poles.imag > 0, 2, 1)[kept]
        inverses = np.linalg.inv(-moves - poles[kept, None, None] * eye)
        return lambda rows: np.array(np.tensordot(back, np.tensordot(into, rows, 1) @ inverses, 1).real)
