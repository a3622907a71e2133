"""The shared noise, against ridge regressions and generalised least squares written out in full."""

import numpy as np
import pytest
from scipy import linalg

from cggm.stats.shared_noise import NoiseModels, WhitenedRows

LEFT_OUT, PREDICTOR = 0, 7


def unit(rows):
    rows = rows - rows.mean(-1, keepdims=True)
    return (rows / np.linalg.norm(rows, axis=-1, keepdims=True)).astype(np.float32)


@pytest.fixture(params=[(40, 90), (90, 25)], ids=["many genes", "many samples"])
def noise(request):
    (n, q), random = request.param, np.random.default_rng(0)
    genes = random.standard_normal((q, 3)) @ random.standard_normal((3, n))
    genes = unit(genes + random.standard_normal((q, n)))
    return NoiseModels(genes, n - 1).without(np.arange(q) < 4)


def others(noise, gene):
    return np.flatnonzero(noise.is_predictor & (np.arange(len(noise.genes)) != gene))


def covariance(noise, gene, penalty):
    rows = noise.genes[others(noise, gene)].astype(float)
    return noise.weight * rows.T @ rows + penalty * np.eye(rows.shape[1])


def ridge_slopes(noise, gene, penalty):
    rows = noise.genes[others(noise, gene)].astype(float)
    gram = rows @ rows.T + penalty / noise.weight * np.eye(len(rows))
    return np.linalg.solve(gram, rows @ noise.genes[gene])


@pytest.mark.parametrize("gene", [LEFT_OUT, PREDICTOR])
def test_a_residual_is_that_of_a_ridge_on_the_other_genes(noise, gene):
    (residual,), (penalty,) = noise.residuals(np.array([gene]))
    fitted = ridge_slopes(noise, gene, penalty) @ noise.genes[others(noise, gene)]
    np.testing.assert_allclose(residual, unit(noise.genes[gene] - fitted), atol=2e-4)


@pytest.mark.parametrize("gene", [LEFT_OUT, PREDICTOR])
def test_the_penalty_is_the_likeliest(noise, gene):
    contrasts = linalg.null_space(np.ones((1, noise.genes.shape[1])))
    y = noise.genes[gene] @ contrasts

    def deviance(penalty):
        v = contrasts.T @ covariance(noise, gene, penalty) @ contrasts
        return len(y) * np.log(y @ np.linalg.solve(v, y)) + np.linalg.slogdet(v)[1]

    assert noise.residuals(np.array([gene]))[1] == min(2.0 ** np.arange(-5, 9), key=deviance)


@pytest.mark.parametrize("gene", [LEFT_OUT, PREDICTOR])
def test_whitened_rows_have_the_products_of_generalised_least_squares(noise, gene):
    rows = unit(np.random.default_rng(1).standard_normal((3, noise.genes.shape[1])))
    rows = np.vstack([rows, noise.genes[gene]])
    v = covariance(noise, gene, noise.residuals(np.array([gene]))[1][0])
    whitened = noise.whitenings([0, gene])[1].apply(noise.coordinates(rows))
    np.testing.assert_allclose(whitened @ whitened.T, rows @ np.linalg.solve(v, rows.T), atol=5e-3)


@pytest.mark.parametrize("gene", [LEFT_OUT, PREDICTOR])
def test_rows_that_are_whitened_on_demand_multiply_as_the_whitened_rows_do(noise, gene):
    random, whitening = np.random.default_rng(1), noise.whitenings([gene])[0]
    rows = noise.coordinates(unit(random.standard_normal((30, noise.genes.shape[1]))))
    whitened = whitening.apply(rows)
    on_demand = WhitenedRows(rows, noise.weighted_squares(rows), whitening)
    whitened /= np.linalg.norm(whitened, axis=1, keepdims=True)
    assert (on_demand @ rows[0]).dtype == np.float32  # a wider vector would copy all the rows
    np.testing.assert_allclose(on_demand @ rows[0], whitened @ rows[0], atol=1e-5)
    for weights in (rows[:, 0].copy(), np.eye(30, dtype=np.float32)[3]):
        np.testing.assert_allclose(weights @ on_demand, weights @ whitened, atol=1e-5)


def test_what_is_borrowed_is_the_followers_effects_times_their_slopes(noise):
    gene, snp = np.array([PREDICTOR]), unit(noise.genes[[9]] + noise.genes[[10]])
    residual, penalty = noise.residuals(gene)
    rows, slopes = noise.genes[others(noise, PREDICTOR)], ridge_slopes(noise, PREDICTOR, penalty[0])
    effects = np.where(np.abs(rows @ snp[0]) >= 0.5, rows @ snp[0], 0)
    expected = -slopes @ effects / np.linalg.norm(noise.genes[PREDICTOR] - slopes @ rows)
    assert 0 < np.count_nonzero(effects) < len(rows)
    assert noise.borrowed(gene, residual, penalty, snp, 0.5) == pytest.approx(expected, abs=1e-3)


def test_without_predictors_a_gene_stays_as_it_is(noise):
    alone = NoiseModels(noise.genes, noise.dof).without(np.ones(len(noise.genes), bool))
    np.testing.assert_allclose(alone.residuals(np.array([3]))[0][0], noise.genes[3], atol=1e-6)
