"""Single effects, against exact posteriors and against susieR."""

import shutil
import subprocess

import numpy as np
import pytest
from scipy.optimize import minimize_scalar
from scipy.stats import norm

from cggm.stats.susie import credible_set, fit_single_effects

SAMPLES, SNPS = 400, 60


def linked(seed, effects):
    """SNPs as unit rows, whose neighbours correlate at 0.95, and a response to some of them."""
    random = np.random.default_rng(seed)
    lags = np.abs(np.subtract.outer(np.arange(SNPS), np.arange(SNPS)))
    x = np.linalg.cholesky(0.95**lags) @ random.standard_normal((SNPS, SAMPLES))
    y = random.standard_normal(SAMPLES) + sum(size * x[k] for k, size in effects.items())
    x -= x.mean(1, keepdims=True)
    return x / np.linalg.norm(x, axis=1, keepdims=True), y - y.mean()


def fitted(x, y):
    return fit_single_effects(x, y, SAMPLES - 1, np.full(SNPS, 1 / SNPS))


def test_one_effect_has_the_posterior_of_bayes_rule():
    x, y = linked(0, {20: 0.35})
    (effect,) = fitted(x, y)
    slopes = x @ y
    noise = (y @ y - slopes.max() ** 2) / (SAMPLES - 2)

    def factors(variance):
        return norm.pdf(slopes, 0, np.sqrt(noise + variance)) / norm.pdf(slopes, 0, np.sqrt(noise))

    best = minimize_scalar(lambda v: -np.log(factors(v).mean()), bounds=(1, 500)).x
    np.testing.assert_allclose(effect.probabilities, factors(best) / factors(best).sum(), atol=0.01)
    assert effect.log_bayes_factor == pytest.approx(np.log(factors(best).mean()), rel=0.03)
    assert effect.probabilities.max() < 0.95


def test_two_effects_that_hide_each_other_are_found():
    first, second, *_ = fitted(*linked(1, {20: 2.5, 21: -2.5}))
    assert {first.probabilities.argmax(), second.probabilities.argmax()} == {20, 21}


def test_the_sets_hold_a_cause_as_often_as_stated():
    sets = [
        set(credible_set(effect.probabilities, 0.95))
        for seed in range(100)
        for effect in fitted(*linked(seed, {10: 0.3, 50: -0.3}))
        if effect.log_bayes_factor > 3
    ]
    assert len(sets) > 190 and np.mean([bool(members & {10, 50}) for members in sets]) > 0.92
    assert np.median(list(map(len, sets))) < 8


def test_noise_seldom_has_a_second_effect_or_a_strong_first():
    fits = [fitted(*linked(seed, {})) for seed in range(50)]
    assert sum(len(effects) > 1 or effects[0].log_bayes_factor > 0.5 for effects in fits) <= 8


def test_the_probabilities_are_susiers(tmp_path):
    if (
        not shutil.which("Rscript")
        or subprocess.run(["Rscript", "-e", "library(susieR)"]).returncode
    ):
        pytest.skip("needs R and susieR")
    x, y = linked(1, {10: 0.35, 45: -0.3})
    np.savetxt(tmp_path / "data", np.vstack([y, x]).T)
    code = "d <- as.matrix(read.table('data')); cat(susieR::susie(d[, -1], d[, 1], L = 2)$pip)"
    theirs = subprocess.check_output(["Rscript", "-e", code], cwd=tmp_path, text=True).split()
    ours = 1 - np.prod([1 - effect.probabilities for effect in fitted(x, y)], axis=0)
    np.testing.assert_allclose(ours, np.array(theirs, float), atol=0.02)
