"""The search for penalties that give a number of edges."""

import numpy as np
import pytest
import scipy.sparse as sp

import cggm
from tests.support.helpers import correlated
from tests.support.oracles import judge_model
from tests.validation.measures.searches import misses


def counts(model):
    return sp.triu(model.precision, 1).nnz, model.theta.nnz


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("targets", [(400, 100), (100, 600), (30, 7), (0, 50), (50, 0), (1, 1)])
def test_lands_on_both_targets_at_a_converged_fit(targets, seed):
    x, y = correlated(60, 200, 80, seed)
    model = cggm.fit_to_edges(x, y, *targets)
    assert counts(model) == pytest.approx(targets, rel=0.02)
    _, criterion, violation = judge_model(x, y, model)
    assert model.converged and criterion < 0.01 and violation < 0.0501


def test_lands_on_them_from_a_working_set_of_many_snps():
    x, y = correlated(60, 12_000, 20)
    model = cggm.fit_to_edges(x, y, 40, 100)
    assert counts(model) == pytest.approx((40, 100), rel=0.02)
    assert model.converged and judge_model(x, y, model)[1] < 0.01


def test_either_penalty_may_be_fixed():
    x, y = correlated(60, 200, 80)
    model = cggm.fit_to_edges(x, y, snp_edges=200, lambda_network=0.4)
    assert model.lambda_network == 0.4 and counts(model)[1] == pytest.approx(200, rel=0.02)
    model = cggm.fit_to_edges(x, y, network_edges=200, lambda_snp=0.6)
    assert model.lambda_snp == 0.6 and counts(model)[0] == pytest.approx(200, rel=0.02)


def test_an_impossible_target_gives_the_nearest_model_and_still_meets_the_other():
    x, y = correlated(100, 30, 8)
    with pytest.warns(cggm.ConvergenceWarning, match="1,000 network edges.*at most 28"):
        model = cggm.fit_to_edges(x, y, 1000, 10)
    assert counts(model)[0] >= 25 and counts(model)[1] == 10


def test_inputs_without_variation_end_the_search():
    _, y = correlated(30, 5, 8)
    with pytest.warns(cggm.ConvergenceWarning, match="5 SNP edges was not reached"):
        model = cggm.fit_to_edges(np.ones((30, 4)), y, 6, 5)
    assert counts(model) == (6, 0)


def test_edges_that_enter_together_end_the_search():
    x, y = correlated(30, 5, 1)
    with pytest.warns(cggm.ConvergenceWarning, match="in groups"):
        model = cggm.fit_to_edges(x, np.hstack([y] * 3), 1, lambda_snp=5, tol=1e-6)
    assert counts(model)[0] in (0, 2, 3)


def test_identical_inputs_give_their_edges_to_the_first():
    x, y = correlated(60, 50, 30)
    twice = np.hstack([x, 2 - x, x])
    model = cggm.fit_to_edges(twice, y, 60, 100)
    assert model.theta[:50].nnz == model.theta.nnz == pytest.approx(100, rel=0.02)
    assert judge_model(twice, y, model)[1] == pytest.approx(
        model.history[-1]["criterion"], rel=0.01
    )
    model.theta = sp.vstack([0 * model.theta[:50], -model.theta[:50], model.theta[100:]]).tocsr()
    warm = cggm.fit(twice, y, model.lambda_network, model.lambda_snp, init=model)
    assert len(warm.history) == 1


def test_a_target_too_dense_to_fit_gives_a_model_that_did_converge():
    x, y = correlated(20, 30, 60)
    with pytest.warns(cggm.ConvergenceWarning, match="no longer gives a sparse, stable fit"):
        model = cggm.fit_to_edges(x, y, 1770, lambda_snp=0.5)
    assert model.converged and counts(model)[0] > 300


@pytest.mark.parametrize("seed", [0, 7, 14, 21])  # with and without a cis penalty and covariates
def test_a_seeded_search_meets_its_targets(seed):
    assert misses(seed) == []


def test_bracketing_alone_meets_the_targets(monkeypatch):
    monkeypatch.setattr("cggm.tuning.edge_count.stages._MAX_BROYDEN_FITS", 1)
    x, y = correlated(60, 200, 80)
    model = cggm.fit_to_edges(x, y, 300, 21)
    assert counts(model) == pytest.approx((300, 21), rel=0.02) and model.converged


def test_a_target_far_below_the_largest_gradient_is_reached():
    x, y = correlated(200, 40, 30)
    y[:, :2] *= 100
    assert counts(cggm.fit_to_edges(x, y, 150, lambda_snp=1e4))[0] == pytest.approx(150, rel=0.02)
