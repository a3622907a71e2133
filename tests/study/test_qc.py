"""Quality control: each fault is planted in a sound study, which raises no flag."""

import shutil

import numpy as np
import pandas as pd
import pytest
import yaml
from bed_reader import open_bed, to_bed

import cggm
from cggm._util.frames import lists_hold
from cggm.study.qc.cis_signal import cis_signal_warnings
from tests.support.helpers import inputs, prepare


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sound")
    cggm.simulate.study(120, 4000, 150, effect=1.5, seed=5).write(folder)
    return folder


@pytest.fixture
def spoil(sound, tmp_path):
    """Prepares the sound study after changes to its expression, calls or .fam and .bim."""
    folder = shutil.copytree(sound, tmp_path / "in")

    def run(expression=None, calls=None, properties=None, **settings):
        values = pd.read_csv(sound / "expression.tsv", sep="\t", index_col=0)
        (expression(values) if expression else values).to_csv(folder / "expression.tsv", sep="\t")
        bed = open_bed(sound / "genotypes.bed")
        changed = calls(bed.read()) if calls else bed.read()
        to_bed(folder / "genotypes.bed", changed, properties=bed.properties | (properties or {}))
        return prepare(inputs(folder, **settings), tmp_path)

    run.folder = folder
    return run


def flagged(study, flag, column="best_match"):
    samples = study.frame("samples").set_index("sample")
    return samples[column][lists_hold(samples["flags"], flag)].to_dict()


def pasted(warning):
    return {"filter": yaml.safe_load(warning.splitlines()[-1])}


def setting(array, where, value):
    (array.iloc if hasattr(array, "iloc") else array)[where] = value
    return array


def test_a_sound_study_has_no_flag_and_says_what_was_not_checked(spoil):
    study = spoil()
    samples = study.frame("samples")
    assert study.info.warnings == cis_signal_warnings(study, 1_000_000) == []
    assert (
        not samples["flags"].map(len).any()
        and (samples.best_match == samples["sample"]).mean() > 0.97
    )
    assert study.info.unchecked == {"sex": "no SNPs on X"} and not study.info.structure.found


def test_mixups_are_named_with_their_partners_and_the_line_excludes_them(spoil):
    moves = {
        "S0003": "S0090",
        "S0090": "S0003",
        "S0010": "S0011",
        "S0011": "S0012",
        "S0012": "S0010",
    }
    study = spoil(lambda y: y.rename(columns=moves), filter={"exclude_samples": ["S0120"]})
    assert flagged(study, "mixup", "best_match") == {new: old for old, new in moves.items()}
    (warning,) = study.info.warnings
    again = spoil(lambda y: y.rename(columns=moves), **pasted(warning))
    assert again.info.samples == 114 and again.info.warnings == []


def test_a_second_tube_of_one_donor_is_a_mixup_without_a_partner(spoil):
    noise = np.random.default_rng(0).normal(0, 0.3, 150)
    study = spoil(lambda y: y.assign(S0005=y.S0008 + noise))
    assert flagged(study, "mixup", "best_match") == {"S0005": "S0008"}
    assert "S0005 fits S0008" in study.info.warnings[0]


def test_a_stranger_is_not_said_to_fit_whoever_happens_to_be_nearest(spoil):
    study = spoil(lambda y: y.assign(S0005=2 * y.mean(axis=1) - y.S0005))
    assert "S0005 fits nobody well" in study.info.warnings[0]


def test_duplicates_and_a_child_are_told_apart(spoil):
    def relate(calls):
        gametes = np.random.default_rng(0).binomial(1, np.nan_to_num(calls[[2, 3]]) / 2)
        calls[1], calls[4] = calls[0], gametes.sum(0)
        return calls

    study = spoil(calls=relate)
    assert flagged(study, "duplicate", "closest") == {"S0001": "S0002", "S0002": "S0001"}
    kinships = flagged(study, "relative", "kinship")
    assert kinships == pytest.approx(dict.fromkeys(["S0003", "S0004", "S0005"], 0.25), abs=0.04)
    assert pasted(study.info.warnings[0]) == {"filter": {"exclude_samples": ["S0002"]}}


def test_an_outlier_is_flagged_and_kept(spoil):
    study = spoil(lambda y: y.assign(S0007=y.S0007 + np.random.default_rng(0).normal(0, 6, 150)))
    assert list(flagged(study, "outlier")) == ["S0007"] and study.info.samples == 120


def test_sex_is_checked_against_x_and_the_covariates(spoil):
    male = np.arange(120) % 2 == 0

    def haploid(calls):
        calls[2::2, 3200:] = 2 * (calls[2::2, 3200:] > 0)
        return calls

    chromosomes = np.repeat(["1", "2", "3", "4", "X"], 800)
    changes = {"calls": haploid, "annotation": None}
    stated = {"chromosome": chromosomes, "sex": np.where(male, 1, 2)}
    study = spoil(properties=stated, **changes)
    assert list(flagged(study, "sex")) == ["S0001"] and "Add sex" in study.info.warnings[1]
    unstated = spoil(properties={"chromosome": chromosomes}, **changes).info
    assert "no sexes" in unstated.unchecked["sex"] and "Add sex" in unstated.warnings[0]
    covariates = pd.read_csv(spoil.folder / "covariates.tsv", sep="\t").assign(male=male)
    covariates.to_csv(spoil.folder / "covariates.tsv", sep="\t", index=False)
    assert len(spoil(properties=stated, **changes).info.warnings) == 1


def test_empty_samples_go_before_any_gene_or_snp_is_judged(spoil):
    study = spoil(
        lambda y: setting(setting(y, np.s_[:100, :15], np.nan), np.s_[:, 40], 0),
        lambda calls: setting(calls, np.s_[15:30, 500:], np.nan),
    )
    lost = study.dropped.query("kind == 'sample'").reason.value_counts().to_dict()
    assert sorted(lost.values()) == [1, 15, 15] and (study.info.samples, study.info.genes) == (
        89,
        150,
    )
    assert not study.dropped.reason.str.contains("missing").any()


def test_beyond_the_limit_pairwise_checks_are_skipped_and_say_so(spoil, monkeypatch):
    monkeypatch.setattr("cggm.study.qc.samples.MAX_KINSHIP_SAMPLES", 100)
    info = spoil().info
    assert info.unchecked["mixup"] == "more than 100 samples" and "not looked" in info.warnings[0]


def test_an_unknown_sample_to_exclude_is_warned_of(spoil):
    (warning,) = spoil(filter={"exclude_samples": ["S1"]}).info.warnings
    assert "no sample is called 'S1'" in warning


@pytest.mark.parametrize("transform", ["log2", "rank_normal"])
def test_raw_counts_are_warned_of_until_tmm_removes_their_depth(spoil, transform):
    depth = np.exp(np.random.default_rng(0).normal(0, 0.7, 120))

    def counts(y):
        return (50 * 1.3**y * depth).round()

    def follows_depth(study):
        return np.corrcoef(study.array("expression").T, np.log(depth))[-1, :-1].mean()

    raw = spoil(counts, adjust={"transform": transform})
    assert "adjust.normalize to tmm." in raw.info.warnings[0] and follows_depth(raw) > 0.8
    mended = spoil(counts, adjust={"transform": transform, "normalize": "tmm"})
    assert mended.info.warnings == [] and abs(follows_depth(mended)) < 0.1


def test_genes_with_one_value_in_most_samples_are_dropped(spoil):
    study = spoil(lambda y: setting(setting(y, np.s_[0, :97], 0), np.s_[1, 24:], 7))
    assert study.dropped.query("kind == 'gene'").id.tolist() == ["G00001"]


def test_codes_are_warned_of_until_they_are_named_a_category(spoil):
    batches = pd.read_csv(spoil.folder / "covariates.tsv", sep="\t").assign(
        batch=np.arange(120) % 4
    )
    batches.to_csv(spoil.folder / "covariates.tsv", sep="\t", index=False)
    assert '["batch"] to adjust.categorical' in spoil().info.warnings[0]
    info = spoil(adjust={"categorical": "batch"}).info
    assert info.covariates == ["batch=1", "batch=2", "batch=3"] and info.warnings == []
    with pytest.raises(cggm.InputError, match="names 'plate', but the covariates are batch"):
        spoil(adjust={"categorical": ["plate"]})


def test_shifted_labels_and_another_build_are_told_apart(spoil):
    shifted = spoil(lambda y: y.set_axis(np.roll(y.columns, 1), axis=1))
    assert "check the sample labels" in cis_signal_warnings(shifted, 1_000_000)[0]
    assert "too few strong eQTLs" in shifted.info.unchecked["mixup"]
    positions = open_bed(spoil.folder / "genotypes.bed").bp_position + 2_500_000
    (warning,) = cis_signal_warnings(spoil(properties={"bp_position": positions}), 1_000_000)
    assert "genome build" in warning


@pytest.mark.parametrize("loci", [0, 1, 2])
def test_outliers_that_follow_a_locus_are_not_offered_for_exclusion(spoil, loci):
    outliers, snps = np.arange(120) < 12, [100, 2000][:loci]

    def genotypes(calls):
        for k, snp in enumerate(snps):  # of two, neither is enough alone
            calls[:, snp] = 2 * (outliers | (np.arange(120) % 2 == k) * (loci == 2))
        return calls

    noise = np.random.default_rng(0).normal(0, 8, (150, 120)) * outliers
    warnings = spoil(lambda y: y + noise, genotypes).info.warnings
    (warning,) = (text for text in warnings if text.startswith("Outliers"))
    assert ("exclude_samples" in warning) == (loci == 0)
    assert [f"snp{snp + 1:05}" in warning for snp in (100, 2000)] == [loci > 0, loci > 1]
