"""Slopes and partial correlations, against scipy and numpy's least squares."""

import numpy as np
from numpy.testing import assert_allclose
from scipy import stats

from cggm.stats import regression
from tests.support.oracles import ols_residuals


def test_to_unit_length_scales_in_place_and_leaves_zeros():
    rows = np.array([[3.0, -4.0], [0.0, 0.0]])
    assert regression.to_unit_length(rows) is rows
    assert_allclose(rows, [[0.6, -0.8], [0, 0]])


def test_slopes_are_those_of_linregress():
    random = np.random.default_rng(0)
    x = random.normal(1, 3, (3, 30))
    y = np.array([[-0.5], [0], [2]]) * x + random.normal(size=x.shape)
    fits = [stats.linregress(*pair) for pair in zip(x, y, strict=True)]
    found = regression.slopes(np.array([fit.rvalue for fit in fits]), y.std(1) / x.std(1), 28)
    expected = [(fit.slope, fit.stderr, fit.pvalue) for fit in fits]
    assert_allclose(found[["slope", "slope_se", "p_value"]], expected)


def test_partial_correlations_are_correlations_of_residuals():
    random = np.random.default_rng(0)
    rows = stats.zscore(random.normal(size=(5, 60)) + random.normal(size=60), axis=1) / np.sqrt(60)
    expected = [
        np.corrcoef(ols_residuals(rows[[0, k]], np.delete(rows, [0, k], axis=0)))[0, 1]
        for k in range(1, 5)
    ]
    assert_allclose(regression.partial_correlations_with_first(rows), expected, atol=1e-8)
