"""Principal components, against scikit-learn."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.decomposition import PCA

from cggm.stats.pca import RANDOMIZED_VARIABLES, exact_pca, randomized_pca
from tests.support.oracles import ols_residuals, qr_basis


def centred_rows(variables):
    """Of unequal scales, with three factors of unequal strength, in 40 samples."""
    random = np.random.default_rng(0)
    rows = (random.normal(size=(variables, 3)) * [4, 2, 1]) @ random.exponential(size=(3, 40))
    rows = (rows + random.normal(size=rows.shape)) * random.uniform(0.1, 10, (variables, 1))
    return rows - rows.mean(1, keepdims=True)


def unit_scores(rows, count):
    scores = PCA(count, svd_solver="full").fit_transform(stats.zscore(rows, axis=1).T)
    return (scores / np.linalg.norm(scores, axis=0)).T


def test_exact_components_are_those_of_the_standardised_residuals():
    rows, covariates = centred_rows(90), np.random.default_rng(1).normal(size=(2, 40))
    expected = unit_scores(ols_residuals(rows, covariates), 37)
    found = exact_pca([rows[:50], np.ones((1, 40)), rows[50:]], qr_basis(covariates))
    assert_allclose(np.abs(found @ expected.T), np.eye(37), atol=1e-7)


@pytest.mark.parametrize(("variables", "step"), [(200, 1), (RANDOMIZED_VARIABLES + 1, 2)])
def test_randomized_scores_are_near_the_exact_ones_with_the_long_tail_above(variables, step):
    rows = centred_rows(variables)
    expected = unit_scores(rows[::step], 3) * np.sqrt(40)
    expected *= np.sign(stats.skew(expected, axis=1))[:, None]
    assert_allclose(randomized_pca(rows, 3), expected, atol=1e-3)


@pytest.mark.parametrize("count", [0, 3])
def test_too_few_variables_or_none_asked_for_give_no_scores(count):
    assert randomized_pca(centred_rows(3), count).shape == (0, 40)
