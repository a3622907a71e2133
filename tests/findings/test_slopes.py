"""Unpenalised slopes of SNP edges, against least squares."""

import numpy as np
import pandas as pd
import pytest
import scipy.linalg
from scipy import stats

from cggm.study.prepared_study import Study
from tests.support.helpers import analyse, inputs, summary, table
from tests.support.studies import raw


@pytest.mark.parametrize("adjust", [{}, {"standardize": False}, {"relatedness": True}])
def test_slopes_are_those_of_least_squares(clean, tmp_path, adjust):
    out = analyse(inputs(clean, adjust=adjust), tmp_path)
    x, y = raw(inputs(clean))
    batch = pd.read_csv(clean / "covariates.tsv", sep="\t").batch == "B"
    covariance = np.eye(len(x))
    if h := summary(out)["heritability"]:
        mixed = Study(out / "work/study").mixed_model()
        covariance = (
            h * (mixed.eigenvectors * mixed.eigenvalues) @ mixed.eigenvectors.T
            + (1 - h) * covariance
        )
    assert bool(h) == ("relatedness" in adjust)
    root = np.linalg.cholesky(covariance)
    for edge in table(out, "snp_edges").itertuples():
        columns = np.column_stack([x[edge.snp], batch, np.ones(len(x)), y[edge.gene]])
        *design, response = scipy.linalg.solve_triangular(root, columns, lower=True).T
        design = np.transpose(design)
        slopes, squares = np.linalg.lstsq(design, response, rcond=None)[:2]
        error = np.sqrt(squares[0] / (len(x) - 3) * np.linalg.inv(design.T @ design)[0, 0])
        p = 2 * stats.t.sf(abs(slopes[0]) / error, len(x) - 3)
        assert (edge.slope, edge.slope_se, edge.p_value) == pytest.approx(
            (slopes[0], error, p), rel=2e-4
        )
