"""Rank-normal scores and winsorizing, against scipy and hand computation."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from cggm.stats.transforms import rank_normal, winsorize, winsorize_robustly, winsorize_twice
from tests.support.oracles import ols_residuals, qr_basis


def test_rank_normal_gives_normal_quantiles_and_ties_share_a_rank():
    ranks = np.array([[4, 1, 2.5, 2.5], [1, 2, 3, 4]])
    found = rank_normal(np.array([[1e9, -3, 5, 5], [1, 2, 3, 4]]))
    assert_allclose(found, stats.norm.ppf((ranks - 0.5) / 4), atol=1e-12)


def test_winsorize_takes_one_limit_or_one_for_each_row():
    rows = np.array([[-5.0, 1, 4], [-5, 1, 4]])
    assert winsorize(rows, 2).tolist() == [[-2, 1, 2], [-2, 1, 2]]
    assert winsorize(rows, np.array([[0.5], [4.5]])).tolist() == [[-0.5, 0.5, 0.5], [-4.5, 1, 4]]


def test_winsorize_robustly_by_hand():
    """The mean absolute deviation is 1.8, so the 9 comes down to 2 × 1.2533 × 1.8 = 4.512."""
    clipped = np.array([-1] * 9 + [4.512])
    found = winsorize_robustly(np.array([[-1.0] * 9 + [9]]), 2)
    assert_allclose(found[0], clipped - clipped.mean(), atol=1e-3)


def test_the_robust_limit_is_in_standard_deviations_for_normal_values():
    values = 3 * stats.norm.ppf((np.arange(10_000) + 0.5) / 10_000)
    assert winsorize_robustly(values[None], 2).max() == pytest.approx(6, rel=1e-3)


def test_winsorize_twice_clips_and_regresses_in_turn():
    random = np.random.default_rng(0)
    covariates = random.normal(size=(2, 80))
    rows = ols_residuals(random.standard_cauchy((3, 80)), covariates)
    expected, before = rows, rows.copy()
    for _ in range(2):
        clipped = [np.clip(row, -3 * row.std(), 3 * row.std()) for row in expected]
        expected = ols_residuals(np.array(clipped), covariates)
    assert_allclose(winsorize_twice(rows, 3, qr_basis(covariates)), expected, atol=1e-10)
    assert (rows == before).all() and (expected.std(1) < 0.9 * rows.std(1)).all()
