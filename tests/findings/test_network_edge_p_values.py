"""The partial-correlation test of network edges."""

import numpy as np
from scipy import stats

import cggm
from tests.support.helpers import analyse, inputs, summary, table
from tests.support.studies import raw
from tests.validation.measures import network_edges


def test_network_p_values_are_those_of_partial_correlations(tmp_path):
    cggm.simulate.study(400, 100, 30, seed=2).write(tmp_path)
    config = inputs(tmp_path, covariates=None, penalty={"network": {"value": 2}})
    out, (x, y) = analyse(config, tmp_path / "out"), raw(config)
    pairs, links = table(out, "network_edges"), table(out, "snp_edges")
    wanted = []
    for ends in pairs[["gene_a", "gene_b"]].to_numpy().tolist():
        touching = pairs[pairs.gene_a.isin(ends) | pairs.gene_b.isin(ends)]
        genes = sorted({*touching.gene_a, *touching.gene_b} - {*ends})
        given = np.c_[y[genes], x[links.snp[links.gene.isin(ends)].unique()], np.ones(len(y))]
        r = (y[ends] - given @ np.linalg.lstsq(given, y[ends], rcond=None)[0]).corr().iloc[0, 1]
        dof = len(y) - given.shape[1] - 1
        wanted.append(stats.norm.isf(stats.t.sf(abs(r) * np.sqrt(dof / (1 - r * r)), dof)))
    found = stats.norm.isf(pairs.p_value / 2) * np.sqrt(summary(out)["network_inflation"])
    np.testing.assert_allclose(found, wanted, atol=0.2)  # extreme residuals are clipped
    assert np.abs(found - wanted).mean() < 0.05
    assert (pairs.q_value >= pairs.p_value).all()
    assert summary(out)["credible_network_edges"] == (pairs.q_value <= 0.1).sum() > 10


def test_independent_genes_with_heavy_tails_give_almost_no_credible_edge():
    studies = [network_edges.independent(100, 50, 200, seed=seed) for seed in range(5)]
    assert sum(network_edges.score_network(study, 0)[1] for study in studies) <= 2
