"""The warning that a few strong factors are behind the credible network edges."""

import numpy as np

import cggm
from tests.support.helpers import analyse, inputs, summary
from tests.support.studies import backcross, two_populations, write_study


def test_cell_types_are_noticed_and_the_advice_removes_their_edges(tmp_path):
    random = np.random.default_rng(3)
    proportions = random.dirichlet([2] * 5, 300)  # five that sum to 1 are four factors
    y = 25 * proportions @ random.standard_normal((5, 600)) + random.standard_normal((300, 600))
    config = write_study(tmp_path, *two_populations(random, 300, 200)[:3], y)
    found = summary(analyse(config | {"adjust": {"expression_pcs": 0}}, tmp_path / "a"))
    assert found["credible_network_edges"] >= 15 and "hidden_factors" in found["caveats"]
    assert "set adjust.expression_pcs to 4," in found["warnings"][0]
    found = summary(analyse(config | {"adjust": {"expression_pcs": 4}}, tmp_path / "b"))
    assert found["credible_network_edges"] < 10 and found["caveats"] == {}


def test_a_true_network_with_strong_modules_gets_no_warning(tmp_path):
    cggm.simulate.study(500, 300, 150).write(tmp_path)
    found = summary(analyse(inputs(tmp_path), tmp_path / "out"))
    assert found["credible_network_edges"] > 200 and found["caveats"] == {}


def test_components_that_hold_cis_effects_are_warned_of(tmp_path):
    random = np.random.default_rng(0)
    calls, chrom, position = backcross(random, samples=600)
    homes = random.integers(240, size=300)
    y = random.standard_normal((600, 300))
    y += calls[:, homes] * random.normal(0, 1.5, 300) * (random.random(300) < 0.5)
    config = write_study(tmp_path, calls, chrom, position, y, homes)
    found = summary(analyse(config | {"adjust": {"expression_pcs": 10}}, tmp_path / "a"))
    assert found["signals"]["distant"] >= 8 and list(found["caveats"]) == ["components"]
    found = summary(analyse(config, tmp_path / "b"))
    assert found["signals"]["distant"] <= 2 and found["caveats"] == {}
