"""Total effects of SNPs, against dense algebra."""

import numpy as np
import pandas as pd
import pytest

import cggm
from cggm.study.prepared_study import Study
from tests.support.helpers import (
    table,
)


def test_total_effects_match_dense_algebra(result):
    model, study = cggm.load(result / "model.npz"), Study(result / "work/study")
    dense = -model.theta.toarray() @ np.linalg.inv(model.precision.toarray())
    np.testing.assert_allclose(
        model.total_effects(model.snps[::-1]).toarray(), dense[::-1], atol=1e-12
    )
    np.testing.assert_allclose(model.total_effects([5]).toarray(), dense[[5]], atol=1e-12)
    with pytest.raises(cggm.InputError, match="nobody"):
        model.total_effects("nobody")

    listed = table(result, "total_effects")
    where = (
        pd.Index(model.snps).get_indexer(listed.snp),
        pd.Index(model.genes).get_indexer(listed.gene),
    )
    per_copy = dense * study.genes.sd.to_numpy() / study.snps.sd.to_numpy()[:, None]
    np.testing.assert_allclose(listed.total, per_copy[where], rtol=1e-8)
    large = abs(dense) >= np.maximum(0.005, 0.05 * abs(dense).max(1, keepdims=True))
    assert set(zip(*where, strict=True)) == set(
        zip(*np.nonzero(large | (model.theta.toarray() != 0)), strict=True)
    )
    direct = listed[listed.direct != 0].merge(table(result, "snp_edges"), on=["snp", "gene"])
    assert len(direct) == model.theta.nnz < len(listed) and (direct.direct == direct.effect).all()
