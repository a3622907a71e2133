"""The solver, against a convex solver, the lasso and the graphical lasso."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.covariance import graphical_lasso
from sklearn.linear_model import Lasso

import cggm
from cggm.solver.problem import METHODS
from tests.support.helpers import TIGHT, correlated
from tests.support.oracles import convex_optimum, judge_model, scaled


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("penalize_diagonal", [False, True])
@pytest.mark.parametrize("shape", [(30, 6, 5), (7, 10, 8)])
def test_matches_a_general_convex_solver(method, penalize_diagonal, shape):
    x, y = correlated(*shape)
    model = cggm.fit(x, y, 0.15, 0.3, method=method, penalize_diagonal=penalize_diagonal, **TIGHT)
    value, precision, theta = convex_optimum(x, y, 0.15, 0.3, penalize_diagonal)
    assert model.theta.nnz and model.precision.nnz > shape[2]
    assert model.objective == pytest.approx(value, abs=1e-6)
    np.testing.assert_allclose(model.precision.toarray(), precision, atol=2e-3)
    np.testing.assert_allclose(model.theta.toarray(), theta, atol=2e-3)


def test_is_the_graphical_lasso_when_theta_is_empty():
    x, y = correlated(80, 10, 25)
    model = cggm.fit(x, y, 0.2, 10, **TIGHT)
    _, expected = graphical_lasso(
        scaled(y).T @ scaled(y), 0.2, tol=1e-10, enet_tol=1e-12, max_iter=1000
    )
    assert model.theta.nnz == 0
    np.testing.assert_allclose(model.precision.toarray(), expected, atol=1e-6)


def test_is_the_lasso_when_the_network_is_empty():
    x, y = correlated(50, 80, 6)
    model = cggm.fit(x, y, 10, 0.3, **TIGHT)
    assert model.precision.nnz == 6
    expected = Lasso(alpha=0.3 / 2, tol=1e-13, max_iter=100_000).fit(x, y).coef_.T
    np.testing.assert_allclose(
        -model.theta.toarray() / model.precision.diagonal(), expected, atol=1e-6
    )


def test_recovers_the_chain():
    data = cggm.simulate.chain(4000, 120, 60)
    model = cggm.fit(data.X, data.Y, 0.05, 0.1, tol=1e-4)
    for found, truth in ((model.precision, data.precision), (model.theta, data.theta)):
        found, truth = found.toarray(), truth.toarray()
        assert found[truth != 0].min() > 3 * abs(found[truth == 0]).max()
        np.testing.assert_allclose(found, truth, atol=0.6)


@given(
    n=st.integers(4, 40),
    p=st.integers(1, 70),
    q=st.integers(1, 40),
    network=st.floats(0.1, 1),
    snp=st.floats(0.2, 1.5),
    scale=st.sampled_from([1e-4, 1.0, 1.0, 30.0, 1e4]),
)
def test_reports_its_true_objective_and_meets_its_stopping_rule(n, p, q, network, snp, scale):
    x, y = correlated(n, p, q, seed=n)
    model = cggm.fit(
        x,
        y * scale,
        network * scale**2,
        snp * scale,
        tol=0.01 * min(1, scale**4 * 1e8) * max(1, scale**2),
    )
    objective, criterion, violation = judge_model(x, y * scale, model)
    assert model.converged
    assert model.objective == pytest.approx(objective, rel=1e-6, abs=1e-5)
    assert criterion == pytest.approx(
        model.history[-1]["criterion"], rel=0.02, abs=1e-5 * max(1, scale**4)
    )
    assert violation <= 0.0501


def test_identical_and_constant_inputs_leave_the_optimum_alone():
    x, y = correlated(40, 20, 10)
    plain = cggm.fit(x, y, 0.2, 0.3, **TIGHT)
    padded = cggm.fit(np.hstack([np.ones((40, 1)), *[x, -x] * 30]), y, 0.2, 0.3, **TIGHT)
    assert padded.objective == pytest.approx(plain.objective, abs=1e-9)
    assert padded.theta[0].nnz == 0


def test_the_same_seed_gives_the_same_fit():
    x, y = correlated(50, 300, 500)
    one, two = (cggm.fit(x, y, 0.55, 0.7, seed=3, threads=3) for _ in range(2))
    assert (one.precision != two.precision).nnz == (one.theta != two.theta).nnz == 0


def test_a_warm_start_from_the_optimum_ends_at_once():
    x, y = correlated(50, 60, 40)
    cold = cggm.fit(x, y, 0.3, 0.4, tol=1e-6)
    before = cold.theta.copy()
    warm = cggm.fit(x, y, 0.3, 0.4, init=cold)
    assert len(warm.history) == 1 < len(cold.history)
    assert (cold.theta != before).nnz == 0


def test_a_fit_that_cannot_converge_says_so():
    x, y = correlated(30, 10, 8)
    with pytest.warns(cggm.ConvergenceWarning, match="did not converge.*raise tol"):
        model = cggm.fit(x, y, 0.2, 0.2, tol=1e-30)
    assert not model.converged
    assert judge_model(x, y, model)[0] == pytest.approx(model.objective)


def test_without_inputs_it_fits_the_network_alone():
    x, y = correlated(40, 5, 10)
    alone = cggm.fit(x[:, :0], y, 0.2, 0.3, **TIGHT)
    assert alone.objective == pytest.approx(cggm.fit(x, y, 0.2, 10, **TIGHT).objective, abs=1e-9)
