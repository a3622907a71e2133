"""Kinship, against least squares, KING's formula pair by pair, and known pedigrees."""

from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from cggm.stats.kinship import genetic_relationship, king_robust, subset_relationship
from tests.support.oracles import ols_residuals, qr_basis


@pytest.fixture
def data():
    """SNPs as centred unit rows, two covariates, and some of the 30 samples."""
    random = np.random.default_rng(0)
    snps = stats.zscore(random.binomial(2, 0.4, (100, 30)), axis=1) / np.sqrt(30)
    return snps, random.normal(size=(2, 30)), random.permutation(30)[:18]


def king(calls):
    """`calls` is SNPs × samples, with NaN where missing."""
    tiles = [
        (np.nan_to_num(tile).astype(np.float32), np.isfinite(tile).astype(np.float32))
        for tile in np.array_split(calls, 3)
    ]
    return king_robust(tiles, calls.shape[1])


def test_the_grm_is_the_product_of_residual_genotypes(data):
    snps, covariates, samples = data
    x = ols_residuals(snps, covariates)[:, samples]
    tiles = np.array_split(snps.astype(np.float32), 3)
    assert_allclose(genetic_relationship(tiles, qr_basis(covariates), samples), x.T @ x, atol=1e-5)


def test_a_subsets_grm_is_that_of_genotypes_adjusted_within_it(data):
    snps, covariates, samples = data
    whole, x = (
        ols_residuals(snps, covariates),
        ols_residuals(snps[:, samples], covariates[:, samples]),
    )
    found = subset_relationship(
        (whole.T @ whole).astype(np.float32), samples, qr_basis(covariates[:, samples])
    )
    assert_allclose(found, x.T @ x, atol=1e-5)


def test_king_follows_its_formula_over_the_snps_called_in_both():
    random = np.random.default_rng(0)
    calls = np.where(random.random((300, 8)) < 0.1, np.nan, random.binomial(2, 0.4, (300, 8)))
    found = king(calls)
    for i, j in product(range(8), repeat=2):
        a, b = calls[np.isfinite(calls[:, [i, j]]).all(1)][:, [i, j]].T
        expected = 0.5 - ((a - b) ** 2).sum() / (4 * min((a == 1).sum(), (b == 1).sum()))
        assert found[i, j] == pytest.approx(expected, abs=1e-6)


def test_king_tells_a_duplicate_a_child_and_a_stranger():
    haplotypes = np.random.default_rng(0).binomial(1, 0.4, (20_000, 10, 2))
    haplotypes[:, 1], haplotypes[:, 2, 0] = haplotypes[:, 0], haplotypes[:, 0, 0]
    assert_allclose(king(haplotypes.sum(2).astype(float))[0, 1:4], [0.5, 0.25, 0], atol=0.03)


def test_inbred_lines_are_scaled_by_a_typical_pair():
    calls = 2.0 * np.random.default_rng(0).binomial(1, 0.4, (20_000, 10))
    calls[:, 1], calls[::2, 2] = calls[:, 0], calls[::2, 0]
    assert_allclose(king(calls)[0, 1:4], [0.5, 0.25, 0], atol=0.03)
