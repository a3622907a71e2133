"""Paths, arrows, cancelling edges and total effects, in one study whose truth is known."""

import json

import networkx as nx
import numpy as np
import pytest
from scipy import stats

from tests.support.helpers import analyse, summary, table
from tests.support.stages import draw
from tests.support.studies import raw, two_populations, write_study

SAMPLES, GENES = 1500, 60
PENALTY = {kind: {"by": "lambda", "value": 0.2} for kind in ("network", "snp")}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """Gene k lies at SNP `homes[k]`, on chromosome 1 + k % 10, and the SNPs are unlinked.

    - 0 has a cis effect, and acts on 1, which acts on 2. 33 has one, and acts on 4.
    - 5's cis SNP also moves 6 by itself, and a hidden factor moves both genes.
    - A SNP on chromosome 10 moves 7, which acts on 8.
    - Hidden factors move 20 to 24, of which 20 has a cis effect; and 40 and its neighbour 50.
    """
    folder, random = tmp_path_factory.mktemp("paths"), np.random.default_rng(0)
    calls, chrom, position, _ = two_populations(random, SAMPLES, 300)
    homes = np.arange(GENES) % 10 * 30 + np.arange(GENES) // 10
    x, y = calls - calls.mean(0), random.standard_normal((SAMPLES, GENES))
    for genes, size in (([5, 6], 0.8), (range(20, 25), 1.5), ([40, 50], 1)):
        y[:, genes] += size * random.standard_normal((SAMPLES, 1))
    for gene in (0, 33, 5, 20):
        y[:, gene] += 2 * x[:, homes[gene]]
    y[:, 6] += 3 * x[:, homes[5]]
    y[:, 7] += 1.5 * x[:, 295]
    for source, target, weight in ((0, 1, 0.7), (1, 2, 0.7), (33, 4, -0.6), (7, 8, 0.6)):
        y[:, target] += weight * y[:, source]
    config = write_study(folder, calls, chrom, position, y, homes)
    config |= {"penalty": PENALTY, "confidence": {"permutations": 20}}
    config |= {"adjust": {"relatedness": False}}
    return config, analyse(config, folder / "out")


def test_each_distant_signal_has_its_true_path(run):
    signals = table(run[1], "signals").fillna({"path": "", "mediator": ""})
    distant = signals[signals.kind == "trans"].set_index("gene")
    assert (distant.path + " " + distant.mediator).to_dict() == {
        "g001": "mediated g000",
        "g002": "mediated g000",
        "g004": "mediated g033",
        "g006": "direct ",
        "g007": "direct ",
        "g008": "mediated g007",
    }
    assert set(signals.path[signals.kind == "cis"]) == {""}
    edges = table(run[1], "snp_edges").query("kind == 'trans' and q_value <= 0.1")
    assert list(edges.path) == list(distant.path[edges.gene]) and len(edges) >= 2


def test_only_a_cis_effect_that_passes_through_a_gene_gives_an_arrow(run):
    edges = table(run[1], "network_edges").query("q_value <= 0.1").set_index(["gene_a", "gene_b"])
    assert edges.source.dropna().to_dict() == {("g000", "g001"): "g000", ("g004", "g033"): "g033"}
    q_values = edges.direction_q_value
    assert q_values["g005", "g006"] > 0.1 and q_values["g020", "g021"] > 0.1
    assert np.isnan(q_values["g007", "g008"])
    assert edges.distance.dropna().to_dict() == {("g040", "g050"): 50_000}
    assert summary(run[1])["paths"]["neighbour_edges"] == 1


def test_cancelling_edges_are_labelled_and_not_counted(run):
    edges = table(run[1], "snp_edges").query("kind == 'trans'")
    cancelling = edges[edges.path == "cancelling"]
    assert {"g021", "g022", "g023", "g024"} <= set(cancelling.gene)
    assert (cancelling.q_value == 1).all() and (cancelling.p_value > 1e-4).all()
    assert summary(run[1])["fdr"]["trans"]["edges"] == len(edges) - len(cancelling)


def test_cancelling_edges_do_not_pad_the_search_for_a_rate(run, tmp_path):
    penalty = {"network": {"by": "lambda", "value": 0.05}, "snp": {"by": "fdr", "value": 0.1}}
    found = summary(analyse(run[0] | {"penalty": penalty}, tmp_path))
    rate = found["fdr"]["trans"]
    assert found["paths"]["cancelling_edges"] >= 4 and 0 < rate["edges"] <= 8
    assert np.mean(rate["null_edges"]) <= 0.1 * rate["edges"]


def test_only_true_total_effects_are_credible_and_count_as_reached(run):
    config, out = run
    (x, y), totals = raw(config), table(out, "total_effects")
    plain = [stats.linregress(x[row.snp], y[row.gene]).pvalue for row in totals.itertuples()]
    np.testing.assert_allclose(totals.p_value, plain, rtol=1e-2, atol=1e-100)
    credible = totals[totals.q_value <= 0.1]
    assert set(credible.gene) == {f"g{j:03}" for j in (0, 1, 2, 4, 5, 6, 7, 8, 20, 33)}
    snps = table(out, "snps").set_index("snp")
    assert snps.reached[snps.reached > 0].to_dict() == credible.snp.value_counts().to_dict()
    assert len(totals) >= len(credible) + 4


def test_cytoscape_draws_an_arrow_from_the_upstream_gene(run):
    out = draw(run[1], "graphs")
    edges = nx.read_graphml(out / "credible.graphml").edges(data=True)
    arrows = {
        (a, b)
        for a, b, data in edges
        if data["interaction"] == "gene-gene" and data["head"] == "arrow"
    }
    assert arrows == {("g000", "g001"), ("g033", "g004")}
    aspects = {
        k: v for part in json.loads((out / "credible.cx2").read_text()) for k, v in part.items()
    }
    shape = aspects["visualProperties"][0]["edgeMapping"]["EDGE_TARGET_ARROW_SHAPE"]["definition"]
    assert shape["attribute"] == "head" and {"v": "arrow", "vp": "triangle"} in shape["map"]
