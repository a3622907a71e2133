"""The cis and distant tests: what they find, what they must not, and their slopes."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from cggm.findings.signals.blocks import cut_genome
from cggm.study.prepared_study import Study
from tests.support.gwas import linked_study
from tests.support.helpers import analyse, find_signals, prepare, summary, table
from tests.support.studies import raw, write_study

SAMPLES, SNPS, GENES = 200, 1200, 120
HOMES = np.arange(GENES) * 10 + 5  # each gene's SNP; a window holds ten on each side


def study_with(seed=0, chromosomes=6, shared=2.0):
    """Unlinked SNPs, and genes of which four fifths of the variance comes from four factors."""
    random = np.random.default_rng(seed)
    calls = random.binomial(2, 0.4, (SAMPLES, SNPS)).astype(float)
    factors = random.standard_normal((SAMPLES, 4))
    y = shared * factors[:, np.arange(GENES) % 4] + random.standard_normal((SAMPLES, GENES))
    chrom, position = 1 + np.arange(SNPS) * chromosomes // SNPS, 100_000 * (1 + np.arange(SNPS))
    return calls, chrom, position, y


def found(folder, calls, chrom, position, y, homes=HOMES, threads=1, **settings):
    config = write_study(folder, calls, chrom, position, y, homes) | settings
    return find_signals(prepare(config, folder), 10**6, 0, threads)


def pairs(signals):
    return set(zip(signals.i, signals.j, strict=True))


@pytest.mark.parametrize("chromosomes", [6, 1])
def test_cis_effects_under_shared_noise_are_found_though_plain_tests_miss_them(
    tmp_path, chromosomes
):
    calls, chrom, position, y = study_with(chromosomes=chromosomes)
    y[:, ::3] += 0.5 * calls[:, HOMES[::3]]
    genes = found(tmp_path, calls, chrom, position, y).cis_genes
    credible, is_true = genes.q_value <= 0.1, genes.j % 3 == 0
    assert len(genes) == GENES and (credible & is_true).sum() >= 37
    assert (credible & ~is_true).sum() <= 7 and (genes.p_value[is_true] < 0.05 / 21).sum() < 20
    assert (genes.i == HOMES)[credible & is_true].all() and set(genes.variants[1:9]) == {21}


def test_a_gene_that_its_own_targets_predict_keeps_its_cis_effect(tmp_path):
    calls, chrom, position, y = study_with(shared=0)
    y[:, 0] += calls[:, HOMES[0]]
    y[:, 20:80] += 4 * y[:, [0]]
    result = found(tmp_path, calls, chrom, position, y)
    assert result.cis_genes.q_value[0] < 1e-4 and pairs(result.signals) >= {(HOMES[0], 0)}


@pytest.mark.parametrize("placed", [True, False])
def test_weak_distant_effects_and_a_hotspot_are_both_found(tmp_path, placed):
    calls, chrom, position, y = study_with()
    y[:, 0::4] += 1.6 * calls[:, [600]]  # all the genes of one factor
    lone = {(300 + 7 * j, j) for j in range(1, 16, 2)}
    for i, j in lone:
        y[:, j] += calls[:, i]
    signals = found(tmp_path, calls, chrom, position, y, HOMES if placed else None).signals
    hotspot = {(600, j) for j in range(0, GENES, 4)}
    assert len(pairs(signals) & lone) >= 7 and len(pairs(signals) & hotspot) >= 27
    assert len(pairs(signals) - lone - hotspot) <= 6


@pytest.mark.parametrize("placed", [True, False])
def test_genes_that_only_share_noise_with_a_snps_targets_get_no_signal(tmp_path, placed):
    calls, chrom, position, y = study_with(shared=3)
    snp, targets = HOMES[60], np.r_[0:40:4, 80:120:4]  # gene 60 shares their factor
    y[:, targets] += 4 * calls[:, [snp]]
    signals = found(tmp_path, calls, chrom, position, y, HOMES if placed else None).signals
    assert set(signals.j[signals.i == snp]) == set(targets)


def test_shuffled_heavy_tailed_genes_seldom_have_a_signal(tmp_path):
    counts = []
    for seed in range(6):
        calls, chrom, position, y = study_with(seed)
        y *= np.random.default_rng(seed).chisquare(3, y.shape) ** -0.5
        counts.append(len(found(tmp_path, calls, chrom, position, y).signals))
    assert np.count_nonzero(counts) <= 2 and sum(counts) <= 4


def test_two_distant_loci_on_one_chromosome_are_two_signals(tmp_path):
    calls, chrom, position, y = study_with()
    y[:, 0] += 2.5 * calls[:, 410] - 2 * calls[:, 590]
    signals = found(tmp_path, calls, chrom, position, y).signals
    assert signals.i[signals.j == 0].tolist() == [410, 590]


def test_a_snp_that_is_copied_onto_another_chromosome_is_no_second_signal(tmp_path):
    calls, chrom, position, y = study_with()
    calls[20:, 900] = calls[20:, 410]
    y[:, 0] += 4 * calls[:, 410]
    signals = found(tmp_path, calls, chrom, position, y).signals
    assert signals.i[signals.j == 0].tolist() == [410]


def test_a_signal_that_rests_on_the_outliers_is_marked(tmp_path):
    calls, chrom, position, y = study_with(shared=0)
    calls[:, 600] = 2 * (np.arange(SAMPLES) < 14)
    y[:10, :30] += 6
    y[:, 100] += 2 * calls[:, 300]
    signals = found(tmp_path, calls, chrom, position, y).signals
    assert signals.few_samples[signals.i == 600].tolist() == [True] * 30
    assert signals.few_samples[signals.i == 300].tolist() == [False]


def test_the_results_do_not_depend_on_threads(tmp_path):
    calls, chrom, position, y = study_with()
    y += 0.4 * calls[:, HOMES] + 0.7 * calls[:, HOMES[::-1]]
    one, two = (found(tmp_path, calls, chrom, position, y, threads=k) for k in (1, 2))
    pd.testing.assert_frame_equal(one.signals, two.signals)
    assert set(one.signals.kind) == {"cis", "trans"}


def test_no_gene_helps_to_test_a_snp_that_is_near_it(tmp_path):
    calls, _, position, y = study_with()
    chrom = np.r_[np.ones(800, int), np.arange(400) // 4 + 2]  # one long, and many scaffolds
    study = prepare(write_study(tmp_path, calls, chrom, position, y, HOMES), tmp_path)
    blocks = cut_genome(study, 10**6)
    assert [i for block in blocks for i in range(SNPS)[block.snps]] == list(range(SNPS))
    for block in blocks:
        gaps = np.abs(position[block.snps, None] - position[HOMES])
        is_near = ((chrom[block.snps, None] == chrom[HOMES]) & (gaps <= 2e6)).any(0)
        assert block.is_near[is_near].all() and block.is_near.mean() < 0.15
    assert len(blocks) < 50


@pytest.mark.parametrize("relatedness", [False, True])
def test_joint_slopes_are_those_of_one_regression(tmp_path, relatedness):
    """The second signal is linked to the first, so that its plain slope has the wrong sign."""
    (calls, chrom, position, y), random = study_with(shared=0.3), np.random.default_rng(1)
    calls[:, 6] = np.where(random.random(SAMPLES) < 0.7, calls[:, 5], calls[:, 6])
    age = random.standard_normal(SAMPLES)
    y[:, 0] += 3 * calls[:, 5] - 1.5 * calls[:, 6] + calls[:, 700]
    y += age[:, None] + calls @ random.normal(0, 0.02, (SNPS, GENES))
    config = write_study(tmp_path, calls, chrom, position, y, HOMES)
    pd.Series(age, raw(config)[1].index.rename("id"), name="age").to_csv(tmp_path / "age.csv")
    config |= {"covariates": str(tmp_path / "age.csv"), "adjust": {"relatedness": relatedness}}
    out = analyse(config | {"penalty": {"snp": {"value": 0}}}, tmp_path / "out")
    signals = table(out, "signals").query("gene == 'g000'").set_index("lead_snp")
    signals = signals.loc[["sid6", "sid7", "sid701"]]

    mixed = Study(out / "work/study").mixed_model()
    inverse = np.linalg.inv(mixed.covariance()) if relatedness else np.eye(SAMPLES)
    design = np.column_stack([calls[:, [5, 6, 700]], age, np.ones(SAMPLES)])
    unscaled = np.linalg.inv(design.T @ inverse @ design)
    slopes = unscaled @ design.T @ inverse @ y[:, 0]
    residual = y[:, 0] - design @ slopes
    errors = np.sqrt(unscaled.diagonal() * (residual @ inverse @ residual) / (SAMPLES - 5))[:3]
    p_values = 2 * stats.t.sf(np.abs(slopes[:3] / errors), SAMPLES - 5)
    np.testing.assert_allclose(signals.joint_slope, slopes[:3], rtol=1e-4)
    np.testing.assert_allclose(signals.joint_slope_se, errors, rtol=1e-4)
    np.testing.assert_allclose(np.log(signals.joint_p_value), np.log(p_values), rtol=1e-3)
    assert signals.slope["sid7"] > 0 > signals.joint_slope["sid7"]
    assert summary(out)["snp_edges"] == 0 and (not relatedness or mixed.heritability > 0.05)


def test_a_weak_distant_effect_is_found_beside_a_strong_one_on_another_chromosome(tmp_path):
    calls, chrom, position, y = study_with(shared=0)
    y[:, 0] += 8 * calls[:, 410] + 0.9 * calls[:, 900]
    signals = found(tmp_path, calls, chrom, position, y).signals.query("j == 0")
    assert signals.i.tolist() == [410, 900] and signals.p_value.iloc[1] > 1e-3


def test_a_cause_just_beyond_the_window_is_one_signal_beside_the_cis_one(tmp_path):
    out = analyse(linked_study().write(tmp_path) | {"cis_window": 30_000}, tmp_path)
    signals = table(out, "signals").query("symbol == 'TWO' & chrom == '4'")
    assert sorted(signals.lead_snp) == ["rs230", "rs255"]
    assert signals.joint_slope.tolist() == pytest.approx([1, 1], abs=0.2)
