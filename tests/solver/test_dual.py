"""Dual ascent, the path for networks that fill in, against dense algebra and a convex solver."""

import logging
from unittest.mock import Mock

import numpy as np
import pytest
import scipy.sparse as sp

import cggm
from cggm._util.index_sets import IndexSets
from cggm.solver import hybrid
from cggm.solver.dual.ascent import DualAscent
from cggm.solver.dual.catch_up import catch_up
from cggm.solver.dual.covariance import Covariance
from cggm.solver.dual.dense_inverse import NotPositiveDefinite
from cggm.solver.dual.elimination import eliminate
from cggm.solver.dual.graph import SparsePrecision
from cggm.solver.dual.inversion import ExactInverse
from cggm.solver.dual.psi import HeldPsi
from cggm.solver.hybrid import Hybrid
from cggm.solver.inputs import DenseInputs
from cggm.solver.machinery import simd
from cggm.solver.machinery.threads import thread_pool
from cggm.solver.problem import Options, Penalties, Problem
from cggm.solver.workspace import workspace
from cggm.tuning.forecast import Forecast
from tests.support.helpers import correlated, shared_tool
from tests.support.oracles import convex_optimum, judge, judge_model


@pytest.fixture(autouse=True)
def early_hand_over(monkeypatch):
    """So that small problems take the path."""
    monkeypatch.setattr(hybrid, "_MIN_WIDTH", 0)
    monkeypatch.setattr(hybrid, "_LARGE_COMPONENT_GENES", 0)


@pytest.fixture(scope="module")
def data():
    """Shared factors tie the genes into one component, and make plain sweeps crawl."""
    return correlated(50, 80, 500)


def solved(x, y, penalties, ranges=None, threads=2, **options):
    with thread_pool(threads) as pool:
        cis = None if ranges is None else IndexSets.of_ranges(ranges)
        solver = Hybrid(Problem(DenseInputs(x, pool), y, cis), Options(**options), pool)
        return solver, solver.solve(Penalties(*penalties))


@pytest.mark.parametrize("penalize_diagonal", [False, True])
def test_reaches_the_optimum_of_a_general_convex_solver(monkeypatch, penalize_diagonal):
    x, y = correlated(30, 6, 9)
    ranges = np.tile([1, 3], (9, 1))
    solver, found = solved(
        x, y, (0.1, 0.5, 0.1), ranges, tol=1e-9, penalize_diagonal=penalize_diagonal
    )
    weights = np.array([0.5, 0.1, 0.1, 0.5, 0.5, 0.5])[:, None] * np.ones(9)
    value, precision, theta = convex_optimum(x, y, 0.1, weights, penalize_diagonal)
    assert isinstance(solver.engine, DualAscent) and found.converged
    assert found.history[-1]["engine"] == "dual"
    assert found.objective == pytest.approx(value, abs=1e-6)
    np.testing.assert_allclose(found.precision.toarray(), precision, atol=2e-3)
    np.testing.assert_allclose(found.theta.toarray(), theta, atol=2e-3)


@pytest.mark.parametrize("tol", [1e-2, 1e-7])
def test_its_certificate_is_that_of_dense_algebra_where_the_factor_fills_in(data, tol):
    solver, found = solved(*data, (0.45, 0.6, 0.6), tol=tol)
    objective, criterion, violation = judge(*data, found.precision, found.theta, 0.45, 0.6)
    assert (
        isinstance(solver.engine, DualAscent)
        and eliminate(SparsePrecision.of(found.precision)).dense > 100
    )
    assert found.converged and criterion < 1.01 * tol and violation < 0.0501
    assert found.objective == pytest.approx(objective, rel=tol / 1e4)
    assert found.history[-1]["criterion"] == pytest.approx(criterion, rel=0.05)


def test_only_a_network_that_fills_in_is_handed_over(data, monkeypatch):
    monkeypatch.undo()
    assert isinstance(solved(*data, (0.3, 0.6, 0.6))[0].engine, DualAscent)
    chain = cggm.simulate.chain(100, 20, 600)
    assert not isinstance(solved(chain.X, chain.Y, (2, 1.5, 1.5))[0].engine, DualAscent)


def test_the_threads_do_not_change_the_edges(data):
    one, two = (solved(*data, (0.5, 0.6, 0.6), threads=threads)[1] for threads in (1, 2))
    np.testing.assert_allclose(one.precision.toarray(), two.precision.toarray(), atol=1e-4)


@pytest.mark.parametrize("shift", [0.05, -0.05])
def test_the_exact_inverse_is_numpys(shift):
    graph = sp.random(1200, 1200, 0.002, random_state=1).toarray()
    matrix = graph + graph.T
    matrix += (shift - np.linalg.eigvalsh(matrix)[0]) * np.eye(1200)
    x, y = correlated(20, 2, 1200)
    b = simd.zeros(1200, 20, float)
    b[:, :20] = y.T
    with thread_pool(2) as pool:
        covariance = Covariance(
            workspace(Problem(DenseInputs(x, pool), y), Options(tol=1e-9), pool), 1200
        )
        covariance.matrix[:] = 7  # what an earlier Σ left
        if shift < 0:
            with pytest.raises(NotPositiveDefinite):
                ExactInverse(SparsePrecision.of(sp.csr_matrix(matrix)), covariance, pool)
            return
        exact = ExactInverse(SparsePrecision.of(sp.csr_matrix(matrix)), covariance, pool)
        exact.solve(b)
    sigma, held = np.linalg.inv(matrix), covariance.genes
    assert 1100 < len(held) < 1200
    np.testing.assert_allclose(
        covariance.matrix[: len(held), : len(held)], sigma[held][:, held], atol=1e-10
    )
    np.testing.assert_allclose(exact.diagonal(), sigma.diagonal(), atol=1e-10)
    np.testing.assert_allclose(b[:, :20], sigma @ y.T, atol=1e-9)
    assert exact.log_determinant == pytest.approx(np.linalg.slogdet(matrix)[1])


def test_reaches_the_reference_optimum():
    generate, n, p, q, network, snp = shared_tool("workloads").WORKLOADS["cohort-small"]
    x, y = generate(n, p, q, np.random.default_rng(0))
    solver, found = solved(x, y, (network, snp, snp), tol=1e-5)
    assert isinstance(solver.engine, DualAscent) and found.converged
    assert found.objective == pytest.approx(903.978249, rel=1e-7)


def test_a_search_and_a_warm_start(data):
    model = cggm.fit_to_edges(*data, 2500, 300)
    assert (model.precision.nnz, model.theta.nnz) == pytest.approx((5500, 300), rel=0.02)
    assert model.history[-1]["blocks"] == 1 and judge_model(*data, model)[1] < 0.01
    denser = cggm.fit(*data, 0.9 * model.lambda_network, model.lambda_snp, init=model)
    assert judge_model(*data, denser)[1] < 0.01
    model.precision = model.precision - 0.9 * sp.diags(model.precision.diagonal())
    with pytest.raises(cggm.InputError, match="not positive definite"):
        cggm.fit(*data, 0.5, 0.5, init=model)


@pytest.mark.parametrize("fault", ["room", "start", "divergence"])
def test_the_papers_loop_takes_over_if_it_cannot_go_on(data, monkeypatch, caplog, fault):
    if fault == "room":
        monkeypatch.setattr("cggm.solver.dual.point.Covariance", lambda s, _: Covariance(s, 100))
    elif fault == "start":
        monkeypatch.setattr(
            "cggm.solver.dual.point.ExactInverse", Mock(side_effect=NotPositiveDefinite)
        )
    else:
        monkeypatch.setattr("cggm.solver.dual.point.DualPoint.sweep", lambda *_: np.nan)
    with caplog.at_level(logging.INFO, "cggm"):
        model = cggm.fit(*data, 0.55, 0.7)
    assert "Going on by the paper's loop" in caplog.text and judge_model(*data, model)[1] < 0.01


@pytest.mark.parametrize(
    ("edges", "target", "minutes"),
    [(20_000, 20_000, None), (20_000, 40_000, 20), (20_000, 200_000, 296), (300, 5000, None)],
)
def test_a_dense_target_is_warned_of_early_and_once(caplog, edges, target, minutes):
    forecast = Forecast(300, 1000, target)
    for iteration, seconds in enumerate(range(30, 90, 10), 1):  # the first one compiles
        forecast.watch({"iteration": iteration, "seconds": seconds, "network_edges": edges})
        assert len(caplog.records) == (minutes is not None and iteration >= 5)
    said = f"{target // 1000} edges per gene will take roughly {minutes} minutes"
    assert minutes is None or said in caplog.text


def test_a_scan_that_bounds_psi_misses_nothing(monkeypatch):
    monkeypatch.setattr("cggm.solver.scans.network._MIN_SAMPLES_TO_BOUND_PSI", 0)
    monkeypatch.setattr("cggm.solver.scans.network._MAX_EXACT_PSI_SHARE", 2)
    x, y = correlated(60, 50, 120)
    for method in ("block", "alternating"):
        model = cggm.fit(x, y, 0.3, 0.3, tol=1e-6, method=method)
        assert judge_model(x, y, model)[1] < 1.01e-6


def test_catching_up_solves_for_the_fitted_values_and_keeps_the_covariance(data):
    solver, found = solved(*data, (0.45, 0.6, 0.6), threads=1, tol=1e-5)
    engine, point = solver.engine, solver.engine._point
    point.grow()
    optimum, genes = point.fitted.copy(), point.covariance.genes
    directions = np.linalg.svd(optimum, full_matrices=False)[2][:4]
    missing = 0.3 * optimum @ directions.T @ directions
    point.fitted -= missing

    def covariance():
        sigma = point.covariance.matrix[point.covariance.rows, : len(genes)]
        return sigma + point.fitted[genes] @ point.fitted[genes].T

    before = covariance()
    lag = catch_up(engine._space, point, engine.theta, found.penalties, np.random.default_rng(0))
    assert lag == pytest.approx(np.linalg.norm(missing) / np.linalg.norm(optimum), rel=0.05)
    assert np.linalg.norm(point.fitted - optimum) < 0.1 * np.linalg.norm(missing)
    np.testing.assert_allclose(covariance(), before, atol=1e-9)
    assert not point.fitted[:, len(data[0]) :].any()  # the padding


def test_a_dense_cluster_in_many_samples_is_fitted_with_psi_held(monkeypatch):
    x, y = correlated(1100, 30, 40)
    sizes, update = [], HeldPsi.update

    def spy(self, batch):
        sizes.append(len(self.matrix))
        update(self, batch)

    monkeypatch.setattr(HeldPsi, "update", spy)
    solver, found = solved(x, y, (0.02, 0.1, 0.1), tol=1e-6)
    _, criterion, _ = judge(x, y, found.precision, found.theta, 0.02, 0.1)
    assert isinstance(solver.engine, DualAscent) and max(sizes) == 40
    assert found.theta.nnz > 10 and criterion < 1.01e-6
