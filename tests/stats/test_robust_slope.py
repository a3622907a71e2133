import numpy as np
import pytest
import scipy.linalg
from scipy import stats

from cggm.stats.mixed_model import MixedModel
from cggm.stats.residuals import row_space
from cggm.stats.robust_slope import robust_slope


def test_it_is_hc2_with_satterthwaites_degrees_of_freedom():
    random = np.random.default_rng(0)
    x, y = np.c_[random.exponential(size=(30, 3)), np.ones(30)], random.standard_normal(30)
    weights, rest = np.linalg.pinv(x)[0], np.eye(30) - x @ np.linalg.pinv(x)
    form = rest @ np.diag(weights**2 / rest.diagonal()) @ rest
    values, se = np.linalg.eigvalsh(form), np.sqrt(y @ form @ y)
    p_value = 2 * stats.t.sf(abs(weights @ y) / se, values.sum() ** 2 / (values @ values))
    assert robust_slope(y, x[:, 0], row_space(x[:, 1:].T)) == pytest.approx(
        (weights @ y, se, p_value)
    )


@pytest.mark.parametrize("carriers", [2, 4, 20])
def test_a_noisy_group_with_few_carriers_keeps_the_level(carriers):
    random, group = np.random.default_rng(0), 1.0 * (np.arange(200) < 40)
    snp = np.r_[np.arange(40) < carriers, random.binomial(2, 0.3, 160)]
    given = row_space(np.array([group, snp, np.ones(200)]))
    noise = random.laplace(size=(2000, 200)) * (1 + 2 * group)
    p_values = np.array([robust_slope(y, snp * group, given).p_value for y in noise])
    assert np.mean(p_values <= 0.01) <= 0.016


@pytest.mark.parametrize("heritability", [0, 0.8, 1])
def test_a_gene_with_a_heritability_of_its_own_keeps_the_level(heritability):
    random, group = np.random.default_rng(0), 1.0 * (np.arange(200) < 60)
    snps = random.binomial(2, 0.3, (100, 200)).astype(float)
    covariates = row_space(np.array([group, np.ones(200)]))
    left = scipy.linalg.null_space(covariates)
    values, vectors = np.linalg.eigh(np.cov(snps @ left, rowvar=False))
    mixed = MixedModel(left @ vectors, values.clip(min=0) / values.mean(), 0.8)
    spread = np.sqrt(heritability * mixed.eigenvalues + 1 - heritability)
    whitening = mixed.whitening()
    genes = (random.standard_normal((2000, 198)) * spread) @ mixed.eigenvectors.T @ whitening
    given = row_space(np.vstack([covariates, snps[0] @ whitening]))
    tests = [robust_slope(y, (snps[0] * group) @ whitening, given, mixed) for y in genes]
    assert np.mean([test.p_value <= 0.05 for test in tests]) <= 0.065


@pytest.mark.parametrize("carriers", [0, 1])
def test_a_group_with_one_carrier_or_none_is_not_tested(carriers):
    group, snp = 1.0 * (np.arange(30) < 10), np.r_[np.arange(10) < carriers, np.arange(20) % 3]
    given = row_space(np.array([group, snp, np.ones(30)]))
    assert np.isnan(robust_slope(np.sin(np.arange(30)), snp * group, given).p_value)
