"""A separate penalty for cis edges."""

import numpy as np
import pytest

import cggm
from cggm._util.index_sets import IndexSets
from cggm.solver.inputs import DenseInputs
from cggm.solver.machinery.threads import thread_pool
from cggm.solver.problem import METHODS, Options, Problem
from cggm.study.prepared_study import Study
from cggm.tuning.edge_count.search import Search
from tests.support.helpers import (
    adjusted,
    analyse,
    correlated,
    inputs,
    summary,
)
from tests.support.oracles import convex_optimum, judge
from tests.support.studies import simulated


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("near", "far"), [(0.1, 0.6), (0.6, 0.1)])
def test_a_cis_penalty_matches_a_general_convex_solver(method, near, far):
    x, y = correlated(30, 20, 5)
    runs = np.array([[0, 0, 3], [0, 10, 11], [1, 1, 18], [3, 3, 4], [4, 4, 5], [4, 17, 20]])
    cis, weights = IndexSets.of_runs(*runs.T, 5), np.full((20, 5), far)
    for gene, start, stop in runs:
        weights[start:stop, gene] = near
    with thread_pool(1) as pool:
        search = Search(Problem(DenseInputs(x, pool), y, cis), Options(method, 1e-9), pool)
        solution = search.run({"network": 0.15, "snp": far, "cis": near}, {}, 0).solution
    value, _, theta = convex_optimum(x, y, 0.15, weights)
    assert solution.objective == pytest.approx(value, abs=1e-6)
    np.testing.assert_allclose(solution.theta.toarray(), theta, atol=2e-3)


def test_the_cis_penalty_governs_exactly_the_edges_called_cis(tmp_path):
    truth = simulated(tmp_path)
    penalty = {"cis": {"by": "edges", "value": 150}, "snp": {"by": "edges", "value": 40}}
    out = analyse(inputs(tmp_path, penalty=penalty, cis_window=300_000), tmp_path / "out")
    assert (summary(out)["cis_edges"], summary(out)["trans_edges"]) == pytest.approx(
        (150, 40), rel=0.02
    )
    study, model = Study(out / "work/study"), cggm.load(out / "model.npz")
    snps = truth.snps.set_index("snp").loc[model.snps]
    at, genes = snps.position.to_numpy()[:, None], {k: v.to_numpy() for k, v in truth.genes.items()}
    near = (
        (snps.chrom.to_numpy()[:, None] == genes["chrom"])
        & (genes["start"] - 3e5 <= at)
        & (at <= genes["end"] + 3e5)
    )
    weights = np.where(near, model.lambda_cis, model.lambda_snp)
    found = judge(
        adjusted(study),
        study.array("expression"),
        model.precision,
        model.theta,
        model.lambda_network,
        weights,
    )
    assert (
        found[0] == pytest.approx(model.objective, rel=1e-7)
        and found[1] < 0.01
        and found[2] < 0.0501
    )


def test_a_cis_penalty_needs_positions(clean, tmp_path):
    with pytest.raises(cggm.InputError, match="penalty.cis is set.*annotation"):
        analyse(
            inputs(clean, annotation=None, penalty={"cis": {"by": "edges", "value": 5}}), tmp_path
        )
