"""Missing-value codes in tables of covariates."""

import numpy as np
import pytest

from cggm.readers.tables.covariates import open_covariates, read_covariates
from cggm.readers.tables.expression import read_expression


def count_samples(labels):
    return len(set(labels) & {"S1", "S2", "S3"})


@pytest.mark.parametrize(("ids", "missing"), [("FID IID", True), ("family sample", False)])
def test_minus_nine_is_missing_in_plinks_layout_only(write, caplog, ids, missing):
    path = write(f"{ids} A B\nf S1 1 -9\nf S2 -9.0 -9.5\nf S3 3 4\n")
    code = np.nan if missing else -9
    values = read_expression(path, count_samples).values([0, 1, 2])
    np.testing.assert_array_equal(values, [[1, code, 3], [code, -9.5, 4]])
    assert ("line 2, column 4 (B): -9" in caplog.text) == missing


def test_minus_nine_is_not_a_category(write):
    layout = open_covariates(write("FID IID site\nf S1 a\nf S2 -9\nf S3 -9\n"), count_samples)
    assert read_covariates(layout, [0, 1, 2])[0].values == ["a", None, None]
