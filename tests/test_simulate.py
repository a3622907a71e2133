"""Simulated data follow their model, and stay as they were released."""

import numpy as np
import pytest

import cggm
from tests.support.helpers import ROOT


@pytest.mark.parametrize(
    "make", [cggm.simulate.chain, cggm.simulate.clustered, cggm.simulate.study]
)
def test_simulations_follow_their_model(make):
    data = make(40_000, 12, 9, seed=2)
    sigma = np.linalg.inv(data.precision.toarray())
    noise = data.Y + data.X @ data.theta.toarray() @ sigma
    np.testing.assert_allclose(np.cov(noise.T), sigma, atol=0.03 * sigma.max())
    assert abs(np.corrcoef(data.X.T, noise.T)[:12, 12:]).max() < 0.025


def test_the_released_arguments_still_give_the_released_study(tmp_path):
    cggm.simulate.study(80, 200, 30, effect=1.5, seed=3).write(tmp_path)
    for name in ("genotypes.bed", "genes.tsv", "covariates.tsv", "expression.tsv"):
        assert (tmp_path / name).read_bytes() == (
            ROOT / "tests/releases/c5a57bc" / name
        ).read_bytes()
