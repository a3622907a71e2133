"""The trait jobs need no raw genotypes, and the model that they store chains with the genes'."""

import numpy as np
import pandas as pd
import pytest

import cggm
from cggm.pipeline.plan import Plan
from cggm.tables.traits import TraitFindings
from tests.support.helpers import analyse, summary, table
from tests.support.stages import job_order, run_jobs
from tests.support.studies import with_held_out


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    folder = tmp_path_factory.mktemp("traits")
    return analyse(with_held_out(folder), folder / "out")


def test_traits_and_paths_run_with_the_raw_genotypes_deleted(out, tmp_path):
    config = with_held_out(tmp_path) | {"confidence": {"permutations": 0}}
    run_jobs(config, tmp_path / "out", "prepare", "held_out")
    for ending in ("bed", "bim", "fam"):
        (tmp_path / f"genotypes.{ending}").rename(tmp_path / f"moved.{ending}")
    config["genotypes"] = str(tmp_path / "moved")  # the prepared study names the old place
    rest = [name for name in job_order(Plan(config)) if name not in ("prepare", "held_out")]
    run_jobs(config, tmp_path / "out", *rest)
    assert summary(tmp_path / "out")["traits"]["check"]["individuals"] == 30
    for name in TraitFindings.tables():
        pd.testing.assert_frame_equal(table(tmp_path / "out", name), table(out, name))


def test_chained_predictions_are_those_of_dense_algebra(out):
    """`traits.predict(genes.predict(X))`, as docs/traits.md gives it, for adjusted genotypes."""
    genes, traits = cggm.load(out / "model.npz"), cggm.load(out / "trait_model.npz")
    X = np.random.default_rng(0).standard_normal((20, len(genes.snps)))
    on_genes, on_traits = (
        -model.theta.toarray() @ np.linalg.inv(model.precision.toarray())
        for model in (genes, traits)
    )
    expected = X @ on_genes @ on_traits
    assert expected.shape == (20, 3) and np.abs(expected).max() > 0.01
    np.testing.assert_allclose(traits.predict(genes.predict(X)), expected, atol=1e-7)
    by_name = pd.DataFrame(X, columns=genes.snps).iloc[:, ::-1]
    np.testing.assert_allclose(traits.predict(genes.predict(by_name)), expected, atol=1e-7)
