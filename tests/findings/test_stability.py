"""The stability of edges across subsamples."""

import numpy as np
import pandas as pd

import cggm
from cggm.findings.stability import stability
from tests.support.helpers import (
    analyse,
    inputs,
    prepare,
    table,
)
from tests.support.studies import simulated
from tests.support.truth import false_snp_edges


def test_stable_edges_are_true_more_often(tmp_path):
    truth = simulated(tmp_path)
    out = analyse(
        inputs(tmp_path, confidence={"permutations": 0, "subsamples": 8}), tmp_path / "out"
    )
    pairs, links = table(out, "network_edges"), table(out, "snp_edges")
    index = pd.Index(truth.genes.gene_id).get_indexer
    true_pairs = truth.precision.toarray()[index(pairs.gene_a), index(pairs.gene_b)] != 0
    for edges, true in ((pairs, true_pairs), (links, ~false_snp_edges(truth, links))):
        assert set(edges.stability * 8) <= set(range(9))
        assert true[edges.stability >= 0.75].mean() > true[edges.stability <= 0.25].mean() + 0.15


def test_a_linked_snp_counts_for_its_neighbour_but_only_with_the_same_direction(
    clean, result, tmp_path
):
    study, half = prepare(inputs(clean), tmp_path), cggm.load(result / "model.npz")
    r = np.corrcoef(study.store.centred(slice(None)))
    i, j = np.unravel_index(np.triu(r, 1).argmax(), r.shape)
    assert r[i, j] ** 2 > 0.8
    half.theta = type(half.theta)(
        ([1.0, -1, 1], ([j, j, abs(r[i]).argmin()], [0, 1, 2])), half.theta.shape
    )
    edges = pd.DataFrame({"i": i, "j": [0, 1, 2, 3], "theta": 1.0})
    assert list(stability(pd.DataFrame(), edges, [half], study)[1]) == [1, 0, 0, 0]
