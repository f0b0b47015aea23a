"""A quick slice of the hunt."""

from random import Random

import pytest

from tests.hunt.features import a_data_file, a_network, features_together
from tests.hunt.queues import against_a_series, against_an_oracle, against_more_digits
from tests.hunt.texts import damaged_part, damaged_text


@pytest.mark.parametrize(
    ("hunt", "draws", "least"),
    [
        (lambda random: against_more_digits(random, 8), 20, 50),
        (against_an_oracle, 12, 120),
        (against_a_series, 5, 12),
        (damaged_text, 150, 150),
        (damaged_part, 100, 100),
        (a_data_file, 4, 8),
        (lambda random: a_network(random, 4000), 2, 5),
        (lambda random: features_together(random, 2000), 10, 10),
    ],
    ids=["digits", "oracles", "series", "texts", "parts", "files", "networks", "features"],
)
def test_nothing_is_wrong(hunt, draws, least):
    outcomes = [outcome for seed in range(draws) for outcome in hunt(Random(seed))]
    assert [description for verdict, description in outcomes if verdict == "WRONG"] == []
    assert sum(verdict == "right" for verdict, _ in outcomes) >= least
