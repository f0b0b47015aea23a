"""A survival function given by a table, so that it is one whatever noise the table came with."""

import math

from queuecalc.arithmetic.floats import Floats, np

# Below these, a table's values are noise: always, and once they stop falling.
_FAINT, _DOUBTFUL = 1e-9, 1e-3
_STEPS_TO_A_DOUBLING = 32


class Curve:
    """Exponential between the points of the table and beyond the last, and rescaled to mean 1."""

    def __init__(self, times: Floats, tails: Floats) -> None:
        """`times` rise from 0, where the tail is 1."""
        lowest = np.minimum.accumulate(tails)
        noise = (tails < _FAINT) | ((tails > lowest) & (lowest < _DOUBTFUL))
        kept = (np.diff(lowest, prepend=2.0) < 0) & ~np.logical_or.accumulate(noise)
        times, logs = times[kept], np.log(tails[kept])
        if len(times) < 2:
            times, logs = np.array([0.0, 1.0]), np.array([0.0, -1.0])
        anchor = len(times) * 3 // 4 - 1 if logs[-1] > -3 else int((logs > logs[-1] + 3).sum()) - 1
        hazards = np.append(
            -np.diff(logs) / np.diff(times), (logs[anchor] - logs[-1]) / (times[-1] - times[anchor])
        )
        hazards = hazards.clip(1e-300)
        areas = np.exp(logs) * -np.expm1(np.append(np.diff(logs), -math.inf)) / hazards
        self.mean = float(areas.sum())
        self.times, self.logs, self.hazards = times / self.mean, logs, hazards * self.mean
        self._beyond = areas[::-1].cumsum()[::-1] / self.mean
        # The centroid of e^(−x) over [0, fall] is 1 − fall/(e^fall − 1).
        falls = -np.diff(logs)
        inside = np.where(falls < 1e-4, falls / 2, 1 - falls / np.expm1(falls.clip(1e-4)))
        centres = self.times + np.append(inside, 1) / self.hazards
        self.second_moment = 2 * float(areas @ centres) / self.mean

    @classmethod
    def exponential(cls) -> "Curve":
        """e^(−t)."""
        return cls(np.zeros(1), np.ones(1))

    @classmethod
    def of_matrix(cls, row: Floats, generator: Floats, column: Floats) -> "Curve":
        """row·exp(generator·t)·column, tabulated with a step that keeps doubling."""
        step = 0.05 / float(np.abs(np.linalg.eigvals(generator)).max())
        matrix = eye = np.eye(len(row))
        for k in range(16, 0, -1):
            matrix = eye + matrix @ generator * (step / k)
        row, times, tails = row / (row @ column), [0.0], [1.0]
        while _FAINT < tails[-1] < 2 and len(times) < 100 * _STEPS_TO_A_DOUBLING:
            for _ in range(_STEPS_TO_A_DOUBLING):
                row = row @ matrix
                times.append(times[-1] + step)
                tails.append(float(row @ column))
            matrix, step = matrix @ matrix, 2 * step
        return cls(np.array(times), np.array(tails))

    def log_tail(self, t: Floats) -> Floats:
        """log P(X > t), which is 0 for t ≤ 0."""
        t = t.clip(0)
        piece = self.times.searchsorted(t, side="right") - 1
        logs: Floats = self.logs[piece] - self.hazards[piece] * (t - self.times[piece])
        return logs

    def stop_loss(self, t: Floats) -> Floats:
        """E[(X − t)⁺], for t ≥ 0."""
        piece = self.times.searchsorted(t, side="right") - 1
        rest = np.append(self.times[1:], math.inf)[piece] - t
        within = np.exp(self.log_tail(t)) * -np.expm1(-self.hazards[piece] * rest) / self.hazards[piece]
        excess: Floats = within + np.append(self._beyond[1:], 0)[piece]
        return excess

    def hazard(self, t: float) -> float:
        """The density over the tail."""
        return float(self.hazards[self.times.searchsorted(t, side="right") - 1])

    def time_of(self, log_tail: float) -> float:
        """The inverse of `log_tail`."""
        piece = max(0, int((self.logs >= log_tail).sum()) - 1)
        return float(self.times[piece] + (self.logs[piece] - log_tail) / self.hazards[piece])
