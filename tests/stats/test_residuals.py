"""Regressing out covariates, against numpy's least squares."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from cggm.stats import residuals
from tests.support.oracles import ols_residuals, qr_basis


@pytest.fixture
def data():
    """Five variables and three covariates, in 40 samples."""
    random = np.random.default_rng(0)
    covariates = random.normal(2, 3, (3, 40))
    return random.normal(5, 1, (5, 40)) + random.normal(size=(5, 3)) @ covariates, covariates


@pytest.mark.parametrize("count", [0, 3])
def test_residualize_leaves_the_residuals_and_returns_their_sd(data, count):
    rows, covariates = data[0], data[1][:count]
    expected = ols_residuals(rows, covariates)
    sd = residuals.residualize(rows, qr_basis(covariates))
    assert_allclose(rows, expected, atol=1e-10)
    assert_allclose(sd, expected.std(1))


def test_a_constant_or_explained_row_has_an_sd_of_exactly_zero(data):
    rows, covariates = data
    rows[0], rows[1] = 0.1, 7 + covariates[0] - 2 * covariates[2]
    sd = residuals.residualize(rows, qr_basis(covariates))
    assert list(sd[:2]) == [0, 0] and (sd[2:] > 0.5).all()


def test_project_out_removes_the_mean_only_with_the_intercept(data):
    rows, covariates = data
    basis, expected, before = qr_basis(covariates), ols_residuals(*data), rows.copy()
    assert_allclose(residuals.project_out(rows, residuals.with_intercept(basis)), expected)
    assert_allclose(residuals.project_out(rows, basis), expected + rows.mean(1, keepdims=True))
    assert (rows == before).all()


def test_orthonormalize_drops_constant_and_collinear_covariates(data):
    rows, (a, b, c) = data
    basis, kept = residuals.orthonormalize(np.array([a, np.full(40, 0.1), b, 1 + a - b, 1e-9 * c]))
    assert list(kept) == [True, False, True, False, True]
    assert_allclose(basis @ basis.T, np.eye(3), atol=1e-12)
    assert residuals.residual_dof(basis) == 36
    found = residuals.project_out(rows, residuals.with_intercept(basis))
    assert_allclose(found, ols_residuals(*data), atol=1e-10)


def test_subset_basis_drops_a_covariate_that_is_constant_in_the_subset(data):
    rows, covariates = data
    covariates[2], samples = np.arange(40) < 25, np.arange(20)
    basis = residuals.subset_basis(qr_basis(covariates), samples)
    assert len(basis) == 2
    found = residuals.project_out(rows[:, samples], residuals.with_intercept(basis))
    assert_allclose(found, ols_residuals(rows[:, samples], covariates[:2, samples]), atol=1e-10)


def test_row_space_spans_the_rows_without_centring_them(data):
    rows = np.vstack([data[1], data[1].sum(0)])
    space = residuals.row_space(rows)
    assert len(space) == 3
    assert_allclose(space.T @ space, np.linalg.pinv(data[1]) @ data[1], atol=1e-10)
