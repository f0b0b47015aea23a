import random
from fractions import Fraction

import pytest

from queuecalc.files.diagnostics import diagnose, figure
from queuecalc.files.series import Series
from queuecalc.files.tally import tally


def warnings(values):
    ticks = [round(1000 * value) for value in values]
    return dict(diagnose(Series(ticks, Fraction(1, 1000), True), tally(ticks), "f", True))


@pytest.mark.parametrize(
    "draw",
    [
        lambda rng: rng.expovariate(1),
        lambda rng: rng.paretovariate(1.1),
        lambda rng: rng.lognormvariate(0, 3),
        lambda rng: rng.random() < 0.1,
    ],
)
def test_independent_values_rarely_warn(draw):
    rng = random.Random(1)
    assert sum(bool(warnings(draw(rng) for _ in range(n))) for n in (10, 40, 200, 1000) * 50) <= 2


def test_runs_are_correlated():
    rng = random.Random(2)
    # Each value comes twice, so half of all neighbours are equal and the rest independent.
    found = warnings(value for _ in range(5000) for value in [rng.expovariate(1)] * 2)
    assert list(found) == ["correlated"]
    assert float(found["correlated"].split("correlation ")[1][:4]) == pytest.approx(0.5, abs=0.03)


def test_alternation_shortens_waits():
    assert "shorter" in warnings([1, 3] * 50)["correlated"]


def test_drift_gives_the_range_of_means():
    assert "from 2 s to 6 s" in warnings([1, 3] * 100 + [5, 7] * 100)["rate_drift"]


def test_figures_beyond_floats():
    assert figure(Fraction(10**900, 3), False, 3) == "3.33e+899"
