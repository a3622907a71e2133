"""Placing nodes for Cytoscape."""

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import pdist

from cggm.findings.layout import lay_out


@pytest.mark.parametrize("targets", [[0, 2], [2, 0]])
def test_a_snp_torn_between_modules_sits_by_the_first(targets):
    genes = pd.DataFrame({"module": [1, 1, 2, 2], "degree": 1})
    network = pd.DataFrame({"a": [0, 2], "b": [1, 3]})
    gene_xy, snp_xy = lay_out(genes, network, pd.DataFrame({"i": 0, "j": targets}), 0)
    assert genes.module[np.linalg.norm(gene_xy - snp_xy, axis=1).argmin()] == 1


def test_a_gene_without_a_module_lies_by_its_strongest_snp_and_no_nodes_touch():
    random = np.random.default_rng(0)
    genes = pd.DataFrame({"module": np.repeat([1, 2, 0], [30, 20, 300]), "degree": 1})
    network = pd.DataFrame({"a": [0, 30], "b": [1, 31]})
    edges = pd.DataFrame({"i": random.integers(150, size=400), "j": random.integers(350, size=400)})
    gene_xy, snp_xy = lay_out(genes, network, edges, 0)
    assert pdist(np.vstack([gene_xy, snp_xy])).min() > 0.9
    ends = snp_xy[np.unique(edges.i, return_inverse=True)[1]]
    lengths = np.linalg.norm(ends - gene_xy[edges.j], axis=1)[
        ~edges.j.duplicated() & (edges.j >= 50)
    ]
    assert np.quantile(lengths, 0.95) < 3 and np.ptp(gene_xy, axis=0).min() > 20
