"""The warning that a few strong factors are behind the credible network edges."""

import numpy as np

import cggm
from tests.support.helpers import analyse, inputs, summary
from tests.support.studies import two_populations, write_study


def test_cell_types_are_noticed_and_the_advice_removes_their_edges(tmp_path):
    random = np.random.default_rng(3)
    proportions = random.dirichlet([2] * 5, 300)  # five that sum to 1 are four factors
    y = 25 * proportions @ random.standard_normal((5, 600)) + random.standard_normal((300, 600))
    config = write_study(tmp_path, *two_populations(random, 300, 200)[:3], y)
    found = summary(analyse(config | {"adjust": {"expression_pcs": 0}}, tmp_path / "a"))
    assert found["credible_network_edges"] >= 15 and "hidden_factors" in found["caveats"]
    assert found["warnings"][0].endswith("set adjust.expression_pcs to 4.")
    found = summary(analyse(config | {"adjust": {"expression_pcs": 4}}, tmp_path / "b"))
    assert found["credible_network_edges"] < 10 and found["caveats"] == {}


def test_a_true_network_with_strong_modules_gets_no_warning(tmp_path):
    cggm.simulate.study(500, 300, 150).write(tmp_path)
    found = summary(analyse(inputs(tmp_path), tmp_path / "out"))
    assert found["credible_network_edges"] > 200 and found["caveats"] == {}
