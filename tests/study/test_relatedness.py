"""Noticing relatives, and allowing for them."""

import numpy as np
import pytest

import cggm
from cggm.stats.mixed_model import MixedModel
from cggm.study.prepared_study import Study
from cggm.study.qc.population_structure import _following_p_value
from tests.support.helpers import analyse, inputs, prepare, summary, table
from tests.support.stages import blank_plots, draw
from tests.support.studies import families, two_populations, write_study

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


def test_relatives_are_noticed_and_then_allowed_for(tmp_path):
    config = families(tmp_path, 10, 16) | FDR
    out = analyse(config | {"adjust": {"relatedness": False}}, tmp_path / "off")
    found = summary(out)
    assert found["snp_edges"] > 50 and not found["fdr"]["all"]["reliable"]
    assert (
        "adjust.relatedness" in found["snp_fdr_caveat"]
        and found["snp_fdr_caveat"] in found["warnings"]
    )
    assert table(out, "samples")["flags"].eq("relative").all()
    with blank_plots():
        draw(out, "plots", "report")
    assert "<td>the rates above are UNRELIABLE" in (out / "report.html").read_text()

    refits = {"confidence": {"permutations": 3, "subsamples": 1}}
    found = summary(analyse(config | refits, tmp_path / "on"))
    assert found["snp_edges"] < 10 and found["snp_fdr_caveat"] is None
    assert not any("relatedness" in warning for warning in found["warnings"])
    assert found["settings"]["adjust"]["relatedness"] is True
    assert found["chosen"]["adjust.relatedness"].startswith("true, since expression follows")


def test_structure_that_the_covariates_explain_raises_nothing(tmp_path):
    config = families(tmp_path) | {"covariates": str(tmp_path / "families.tsv")}
    study = prepare(config | {"adjust": {"categorical": ["family"]}}, tmp_path)
    assert not study.info.structure.found


def test_too_many_samples_are_refused_before_the_genotypes_are_read(folder, tmp_path, monkeypatch):
    monkeypatch.setattr("cggm.study.relatedness.MAX_KINSHIP_SAMPLES", 60)
    (folder / "genotypes.bim").write_text("not read yet")
    with pytest.raises(cggm.InputError, match="at most 60 samples, and this study has 61"):
        prepare(inputs(folder) | MIXED, tmp_path)


def with_populations(folder, shift):
    random = np.random.default_rng(0)
    calls, chrom, position, population = two_populations(random)
    y = random.standard_normal((240, 100)) + random.standard_normal((240, 1))
    y[:, :20] += shift * np.outer(population, random.standard_normal(20))
    return write_study(folder, calls, chrom, position, y)


@pytest.mark.parametrize("shift", [0, 0.4])
def test_slight_ancestry_counts_only_if_expression_follows_it(shift, tmp_path):
    info = prepare(with_populations(tmp_path, shift), tmp_path).info
    assert info.structure.present and info.structure.inflation < 0.05
    assert info.structure.found == (info.heritability is not None) == (shift > 0)


def test_a_study_too_large_for_the_mixed_model_gets_genotype_components(tmp_path, monkeypatch):
    monkeypatch.setattr("cggm.study.prepare.MAX_KINSHIP_SAMPLES", 100)
    out = analyse(with_populations(tmp_path, 0.4), tmp_path)
    found, basis = summary(out), Study(out / "work/study").array("basis")
    assert found["heritability"] is None and found["settings"]["adjust"]["relatedness"] is False
    assert "20 genotype components" in found["chosen"]["adjust.relatedness"]
    population = np.where(np.arange(240) < 80, 2, -1)
    assert np.linalg.norm(basis @ population) > 0.9 * np.linalg.norm(population)


def test_genotype_components_are_not_themselves_taken_for_structure(tmp_path):
    cggm.simulate.study(400, 600, 100, effect=1.5, seed=1).write(tmp_path)
    structure = prepare(inputs(tmp_path, adjust={"genotype_pcs": 20}), tmp_path).info.structure
    assert structure.correlation > 0.05 and not structure.present


def test_the_p_value_of_following_is_that_of_permuting_the_samples():
    random, n = np.random.default_rng(0), 80
    axis = random.standard_normal(n)
    agreement = (np.outer(axis, axis) + random.standard_normal((n, n))).astype(np.float32)
    y = random.standard_normal((60, n)) + random.standard_normal((60, 2)) @ random.standard_normal(
        (2, n)
    )
    intercept = np.full((1, n), n**-0.5, np.float32)
    p_values = np.array(
        [
            _following_p_value(agreement, random.permutation(y, axis=1), intercept)
            for _ in range(1000)
        ]
    )
    assert np.mean(p_values < 0.01) <= 0.02 and np.mean(p_values < 0.2) == pytest.approx(
        0.2, abs=0.05
    )


def test_relatives_who_come_in_pairs_are_noticed(tmp_path):
    assert prepare(families(tmp_path, count=100, size=2), tmp_path).info.structure.found
