"""Placing nodes for Cytoscape."""

import numpy as np
import pandas as pd
import pytest

from cggm.findings.layout import lay_out


@pytest.mark.parametrize("targets", [[0, 2], [2, 0]])
def test_a_snp_torn_between_modules_sits_by_the_first(targets):
    genes = pd.DataFrame({"module": [1, 1, 2, 2], "degree": 1})
    network = pd.DataFrame({"a": [0, 2], "b": [1, 3]})
    gene_xy, snp_xy = lay_out(genes, network, pd.DataFrame({"i": 0, "j": targets}), 0)
    assert genes.module[np.linalg.norm(gene_xy - snp_xy, axis=1).argmin()] == 1
