import contextlib
import gzip
import shutil

import numpy as np
import pytest
from bed_reader import open_bed
from helpers import TIGHT, analyse, inputs, prepare, summary, table
from hypothesis import given, settings
from hypothesis import strategies as st
from spellings import SPELLINGS, frame, save, write_bed

from cggm import InputError

FIXED = {
    "penalty": {kind: {"by": "lambda", "value": 0.45} for kind in ("network", "snp")},
    "solver": TIGHT,
}


@pytest.fixture(scope="module")
def optimum(clean, tmp_path_factory):
    return analyse(inputs(clean, **FIXED), tmp_path_factory.mktemp("optimum"))


@settings(max_examples=8)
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


STRAY = st.sampled_from(
    [b"\t", b"\n", b"\r", b'"', b",", b";", b" ", b"#", b"\0", b"\xff", b"-", b"e", b"NA"]
) | st.binary(max_size=4)
PLACE = st.floats(0, 1) | st.floats(0, 0.03)


@settings(max_examples=300)
@given(
    spelling=st.sampled_from(
        [
            "commas",
            "spaces",
            "crlf",
            "transposed",
            "utf16",
            "gzip",
            "gct",
            "geo",
            "gtf",
            "annotation_bed",
            "phenotype_bed_6",
            "sample_map",
            "xlsx",
            "plink_covariates",
        ]
    ),
    victim=st.integers(0, 5),
    edits=st.lists(
        st.tuples(PLACE, st.sampled_from([0, 1, 7, 400, 10**9]), STRAY), min_size=1, max_size=3
    ),
)
def test_a_damaged_file_gives_a_study_or_our_own_error(
    clean, tmp_path_factory, spelling, victim, edits
):
    folder = shutil.copytree(clean, tmp_path_factory.mktemp("damage") / "in")
    config = inputs(folder, **SPELLINGS[spelling](folder) or {})
    files = [config.get(key) for key in ("expression", "covariates", "annotation", "sample_map")]
    path = folder / ([*files, "genotypes.bim", "genotypes.fam"][victim] or config["expression"])
    data = gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
    for share, removed, stray in edits:
        at = int(share * len(data))
        data = data[:at] + stray + data[at + removed :]
    path.write_bytes(data)
    with contextlib.suppress(InputError):
        study = prepare(config, folder / "out")
        assert np.isfinite(study.array("expression")).all() and study.genes.gene.is_unique
    shutil.rmtree(folder)
