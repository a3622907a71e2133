"""Choosing the network by BIC: its value against least squares, and the network that it picks."""

import numpy as np
import pytest

import cggm
from cggm.solver.inputs import DenseInputs
from cggm.solver.machinery.threads import thread_pool
from cggm.solver.problem import Problem
from cggm.tuning.bic import Criterion
from tests.support.helpers import analyse, clashes, correlated, inputs, summary, table
from tests.support.studies import two_populations, write_study
from tests.validation.measures.bic import f1


def test_the_criterion_is_that_of_least_squares_refits():
    n, q = 80, 12
    x, y = correlated(n, 20, q)
    model, total = cggm.fit_to_edges(x, y, 20, 10), 0
    for j in range(q):
        neighbours = np.setdiff1d(model.precision[j].indices, j)
        design = np.column_stack(
            [np.ones(n), y[:, neighbours], x[:, model.theta[:, j].nonzero()[0]]]
        )
        total += n * np.log(np.linalg.lstsq(design, y[:, j], rcond=None)[1][0] / n)
    expected = total + 2 * len(model.network_edges()) * (np.log(n) + 2 * 0.5 * np.log(q))
    with thread_pool(1) as pool:
        criterion = Criterion(Problem(DenseInputs(x, pool), y), n, 0.5, pool, model.theta)
        assert criterion(model.precision) == pytest.approx(expected, abs=0.05)


@pytest.mark.parametrize(
    "snp_rule", [{"by": "edges_per_gene", "value": 1}, {"by": "fdr", "value": 0.1}]
)
def test_a_run_fits_at_the_least_bic_and_finds_a_good_network(tmp_path, snp_rule):
    truth = cggm.simulate.study(300, 300, 60)
    truth.write(tmp_path)
    config = inputs(
        tmp_path,
        penalty={"network": {"by": "bic"}, "snp": snp_rule},
        confidence={"permutations": 3},
    )
    out = analyse(config, tmp_path / "out")
    search, found = table(out, "search"), summary(out)
    path = search.dropna(subset="bic")
    best = path.loc[path.bic.idxmin()]
    assert path.lambda_network.min() < best.lambda_network < path.lambda_network.max()
    assert (
        found["network_edges"] == pytest.approx(best.network_edges, rel=0.02) and found["converged"]
    )
    assert found["settings"]["penalty"]["network"] == {"by": "bic", "value": 0}
    assert (
        search.certified.iloc[-1]
        and f1(truth.precision, cggm.load(out / "model.npz").precision) > 0.65
    )
    assert snp_rule["by"] == "fdr" or clashes(out, "search", "convergence") == []


def test_independent_genes_get_almost_no_edges_under_extended_bic(tmp_path):
    random = np.random.default_rng(0)
    config = write_study(
        tmp_path, *two_populations(random, 100, 50)[:3], random.standard_normal((100, 80))
    )
    out = analyse(config | {"penalty": {"network": {"by": "bic", "value": 1}}}, tmp_path / "out")
    assert summary(out)["network_edges"] <= 2
