"""Covariates, and principal components as covariates."""

import numpy as np
import pandas as pd
import pytest

from cggm import InputError
from tests.support.helpers import adjusted, inputs, prepare
from tests.support.spellings import frame, save


def test_more_covariates_than_samples(folder, tmp_path):
    with pytest.raises(InputError, match="principal components are 61, too many for 61 samples"):
        prepare(inputs(folder, adjust={"genotype_pcs": 30, "expression_pcs": 30}), tmp_path)
    table = frame(folder, "covariates.tsv")
    save(
        table.join(pd.DataFrame(np.random.default_rng(0).random((61, 70)))),
        folder,
        "covariates.tsv",
    )
    with pytest.raises(InputError, match="71 covariate columns, too many for 61 samples"):
        prepare(inputs(folder), tmp_path)


@pytest.mark.parametrize("setting", ["genotype_pcs", "expression_pcs"])
def test_principal_components_are_those_of_an_svd(clean, tmp_path, setting):
    plain = prepare(inputs(clean), tmp_path / "a")
    source = adjusted(plain) if setting == "genotype_pcs" else plain.array("expression")
    top = np.linalg.svd(source)[0][:, :3]
    expected = plain.array("expression") - top @ (top.T @ plain.array("expression"))
    found = prepare(inputs(clean, adjust={setting: 3}), tmp_path / "b").array("expression")
    np.testing.assert_allclose(found, expected / expected.std(0), atol=1e-8)


def test_covariates_that_explain_every_gene(folder, tmp_path):
    expression = frame(folder, "expression.tsv")[:3]
    save(expression, folder, "expression.tsv")
    save(expression, folder, "covariates.tsv")
    with pytest.raises(InputError, match="explain all genes entirely"):
        prepare(inputs(folder), tmp_path)
