"""Queues on measured data."""

from random import Random

import numpy as np

from queuecalc import solve
from queuecalc.distributions import empirical
from queuecalc.planning import second_opinion
from queuecalc.simulation.intervals import Effort
from tests.support import agrees, assert_measures, cli


def test_data_is_solved_as_the_discrete_law_that_it_is(tmp_path, monkeypatch):
    # The replay that checks the order of the gaps has no part in the measures.
    monkeypatch.setattr(second_opinion, "_QUICK", Effort(600, 1, growth=0))
    path = tmp_path / "log.csv"
    path.write_text(
        "when\n2024-05-01T10:00:07\n2024-05-01T10:00:00\n2024-05-01T10:00:01\n2024-05-01T10:00:01\n2024-05-01T10:00:02\n"
    )
    options = {"service_time": "3s", "servers": 3}
    expected = solve("gmm", arrival="discrete:1/4@0s,1/2@1s,1/4@5s", **options).measures(35)
    assert_measures(solve("gmm", arrival=f"timestamps:{path},ties=keep", **options), expected)
    assert "4 gaps between 5 instants" in cli(["dist", f"timestamps:{path}"]).err


def test_a_reduced_file_has_fewer_digits_and_they_are_right(tmp_path, monkeypatch):
    random, path = Random(3), tmp_path / "times.txt"
    times = np.array([round(random.lognormvariate(0, 0.6), 7) for _ in range(4000)])
    path.write_text("\n".join(map(str, times)))
    monkeypatch.setattr(empirical, "MOST_DISTINCT", 1000)
    solved, sigma = solve("gm1", arrival=f"data:{path}", service_rate=2), 0.0
    for _ in range(300):
        sigma = np.exp(-2 * (1 - sigma) * times).mean()
    answer = solved.get("sigma", 20)
    assert 8 <= answer.digits <= 13 and agrees(answer, sigma)
    assert solved.get("rho", 20).digits == 20
