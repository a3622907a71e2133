"""The optimum does not depend on the order of the data, or on which allele is counted."""

import shutil

import numpy as np
import pytest
from bed_reader import open_bed
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.helpers import TIGHT, analyse, inputs, summary, table
from tests.support.spellings import frame, save, write_bed

FIXED = {
    "penalty": {kind: {"by": "lambda", "value": 0.45} for kind in ("network", "snp")},
    "solver": TIGHT,
}


@pytest.fixture(scope="module")
def optimum(clean, tmp_path_factory):
    return analyse(inputs(clean, **FIXED), tmp_path_factory.mktemp("optimum"))


@settings(max_examples=settings().max_examples // 8)
@given(seed=st.integers(0, 2**32))
def test_order_changes_nothing_and_swapped_alleles_only_flip_signs(
    clean, optimum, tmp_path_factory, seed
):
    folder = shutil.copytree(clean, tmp_path_factory.mktemp("order") / "in")
    random = np.random.default_rng(seed)
    expression = frame(folder, "expression.tsv").sample(frac=1, random_state=random)
    save(expression.iloc[:, [0, *(1 + random.permutation(61))]], folder, "expression.tsv")
    for name in ("covariates.tsv", "genes.tsv"):
        save(frame(folder, name).sample(frac=1, random_state=random), folder, name)
    bed, swap = open_bed(folder / "genotypes.bed"), random.random(150) < 0.5
    alleles = {"allele_1": np.where(swap, "G", "A"), "allele_2": np.where(swap, "A", "G")}
    calls = np.where(swap, 2 - bed.read(), bed.read())
    prefix = write_bed(
        folder, "new", random.permutation(61), random.permutation(150), calls, **alleles
    )

    out = analyse(inputs(folder, genotypes=prefix, **FIXED), folder / "out")
    assert summary(out)["objective"] == pytest.approx(summary(optimum)["objective"], abs=1e-9)
    found, expected = (table(o, "snp_edges") for o in (out, optimum))
    assert found[["snp", "gene", "kind"]].equals(expected[["snp", "gene", "kind"]])
    flipped = found.snp.isin(bed.sid[swap])
    assert flipped.any() and (flipped == (found.effect_allele == "G")).all()
    np.testing.assert_allclose(found.effect * np.where(flipped, -1, 1), expected.effect, atol=1e-7)
    np.testing.assert_allclose(
        *(table(o, "network_edges").precision for o in (out, optimum)), atol=1e-7
    )
