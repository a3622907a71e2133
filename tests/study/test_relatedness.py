"""Noticing relatives, and allowing for them."""

import numpy as np
import pytest

import cggm
from cggm.pipeline import jobs
from cggm.stats.mixed_model import MixedModel
from tests.support.helpers import analyse, inputs, prepare, summary, table
from tests.support.studies import families

FDR = {"penalty": {"snp": {"by": "fdr", "value": 0.1}}, "confidence": {"permutations": 3}}
MIXED = {"adjust": {"relatedness": True}}


def test_a_shuffle_keeps_the_kinship_of_the_genotypes():
    random = np.random.default_rng(0)
    vectors = np.linalg.qr(random.standard_normal((32, 32)))[0].astype(np.float32)
    sizes = np.repeat([0.2, 0.6, 1.2, 2], 8)
    mixed, kinship = MixedModel(vectors, sizes, 0.5), vectors * sizes @ vectors.T
    plain, shuffled = mixed.whitening(), mixed.permuted_whitening(random)
    np.testing.assert_allclose(shuffled.T @ kinship @ shuffled, plain @ kinship @ plain, atol=1e-5)
    assert abs(np.trace(shuffled)) < 0.4 * np.trace(plain)


@pytest.mark.slow
def test_relatives_are_noticed_and_then_allowed_for(tmp_path):
    config = families(tmp_path, 10, 16) | FDR
    out = analyse(config, tmp_path / "off")
    found = summary(out)
    assert found["snp_edges"] > 50 and not found["fdr"]["all"]["reliable"]
    assert (
        "adjust.relatedness" in found["snp_fdr_caveat"]
        and found["snp_fdr_caveat"] in found["warnings"]
    )
    assert table(out, "samples")["flags"].eq("relative").all()
    jobs.plots(out / "work/findings", out / "plots")
    jobs.report(out / "work/findings", out / "work/study", out / "summary.json")
    assert "<dd>UNRELIABLE" in (out / "report.html").read_text()

    refits = {"confidence": {"permutations": 3, "subsamples": 1}}
    found = summary(analyse(config | MIXED | refits, tmp_path / "on"))
    assert found["snp_edges"] < 10 and found["snp_fdr_caveat"] is None
    assert not any("relatedness" in warning for warning in found["warnings"])


def test_structure_that_the_covariates_explain_raises_nothing(tmp_path):
    config = families(tmp_path) | {"covariates": str(tmp_path / "families.tsv")}
    study = prepare(config | {"adjust": {"categorical": ["family"]}}, tmp_path)
    assert not study.info.structure.found


def test_too_many_samples_are_refused_before_the_genotypes_are_read(folder, tmp_path, monkeypatch):
    monkeypatch.setattr("cggm.study.relatedness.MAX_KINSHIP_SAMPLES", 60)
    (folder / "genotypes.bim").write_text("not read yet")
    with pytest.raises(cggm.InputError, match="at most 60 samples, and this study has 61"):
        prepare(inputs(folder) | MIXED, tmp_path)
