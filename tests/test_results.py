"""`read_results`, and a model's edges and score."""

import shutil

import numpy as np
import pandas as pd
import pytest
from scipy.stats import multivariate_normal

import cggm
from tests.support.helpers import analyse, correlated, inputs, table
from tests.support.spellings import frame, save
from tests.support.stages import draw

AWKWARD = ["007", "NA", "=SUM(A1)", "'=kept", "-x", "1e5", 'a"b', "bell\x07", "back\\tick", "True"]


def test_names_come_back_as_they_were_given(folder, tmp_path):
    renamed = dict(zip(frame(folder, "expression.tsv").iloc[:, 0], AWKWARD, strict=False))
    save(frame(folder, "expression.tsv").replace(renamed), folder, "expression.tsv")
    out = analyse(inputs(folder, annotation=None), tmp_path / "out")
    results, model = cggm.read_results(out), cggm.load(out / "model.npz")
    assert set(AWKWARD) < set(results.genes.gene) == set(model.genes)
    pd.testing.assert_frame_equal(results["network_edges"].iloc[:, :4], model.network_edges())
    both = results.tables["snp_edges"].merge(model.snp_edges(), on=["snp", "gene"])
    assert len(both) == results.summary["snp_edges"] and (both.effect_x * both.effect_y > 0).all()
    np.testing.assert_allclose(both.theta_x, both.theta_y)


def test_every_column_has_a_type_of_its_kind(result):
    results = cggm.read_results(result)
    assert results.snp_edges.chrom[0].isdigit() and results.snp_edges.position.dtype == np.int64
    assert results.genes.hub.dtype == bool and results.snps.hotspot.dtype == "Int64"
    assert results.snp_edges.q_value.dtype == results.signals.lead_probability.dtype == float
    for name, ours in results.tables.items():
        plain = table(result, name)
        pd.testing.assert_frame_equal(
            ours.select_dtypes(float), plain[ours.select_dtypes(float).columns], check_dtype=False
        )
        assert ours.shape == plain.shape


def test_a_probability_is_a_float_even_if_every_one_is_whole(result, tmp_path):
    shutil.copy(result / "summary.json", tmp_path)
    (tmp_path / "tables").mkdir()
    (tmp_path / "tables/signal_variants.tsv").write_text("signal\tprobability\n1\t1\n2\t1\n")
    assert cggm.read_results(tmp_path).signal_variants.dtypes.tolist() == [np.int64, float]


def test_the_graph_has_every_gene_and_edge(result, tmp_path):
    out = shutil.copytree(result, tmp_path / "out")
    results = cggm.read_results(out)
    (out / "combined.graphml").unlink(missing_ok=True)
    with pytest.raises(cggm.InputError, match="combined.graphml is missing"):
        results.graph()
    draw(out, "graphs")
    graph, edge = results.graph(), results.network_edges.iloc[0]
    assert graph.number_of_edges() == len(results.network_edges) + len(results.snp_edges)
    assert set(graph) == {*results.genes.gene, *results.snps.snp}
    assert graph[edge.gene_b][edge.gene_a]["weight"] == pytest.approx(edge.partial_correlation)


def test_a_folder_without_results_or_a_wrong_name_is_refused(result, tmp_path):
    with pytest.raises(cggm.InputError, match="has no summary.json"):
        cggm.read_results(tmp_path)
    with pytest.raises(KeyError, match="no table 'edges'. It has cis_genes, dropped"):
        cggm.read_results(result)["edges"]


@pytest.fixture(scope="module")
def fitted():
    x, y = correlated(150, 8, 6)
    X, Y = pd.DataFrame(x + 3).add_prefix("s"), pd.DataFrame(y - 2).add_prefix("g")
    return cggm.fit(X[:100], Y[:100], 0.1, 0.1), X[100:], Y[100:], X[:100].mean(), Y[:100].mean()


def test_the_score_is_scipys_mean_log_density(fitted):
    model, X, Y, x_mean, y_mean = fitted
    covariance = np.linalg.inv(model.precision.toarray())
    means = y_mean.to_numpy() - (X - x_mean).to_numpy() @ model.theta.toarray() @ covariance
    expected = multivariate_normal(cov=covariance).logpdf(Y.to_numpy() - means).mean()
    assert model.score(X, Y) == pytest.approx(expected, rel=1e-9)
    assert model.score(X.iloc[:, ::-1], Y.iloc[:, ::-1]) == pytest.approx(expected, rel=1e-9)
    assert model.score(X.to_numpy(), Y.to_numpy()) == pytest.approx(expected, rel=1e-9)


def test_numbered_columns_are_matched_by_their_numbers(fitted):
    X, Y = (pd.DataFrame(frame.to_numpy()) for frame in fitted[1:3])
    model = cggm.fit(X, Y, 0.1, 0.1)
    assert model.score(X.iloc[:, ::-1], Y.iloc[:, ::-1]) == pytest.approx(model.score(X, Y))


def test_the_score_refuses_what_does_not_fit(fitted):
    model, X, Y, *_ = fitted
    for wrong, message in [
        (Y[1:], "rows"),
        (Y[::-1], "row labels"),
        (Y.drop(columns="g2"), "no single column named 'g2'"),
        (Y.to_numpy()[:, 1:], "5 columns"),
        (Y.assign(g1=np.nan), "missing"),
    ]:
        with pytest.raises(cggm.InputError, match=message):
            model.score(X, wrong)
