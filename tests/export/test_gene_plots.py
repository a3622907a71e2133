"""A gene's two figures: their data, `cggm plot`, and what the report holds of them."""

import shutil
import sys
from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest
from matplotlib.image import imread
from scipy import stats

from cggm import cli
from cggm.export.layers import Layers
from cggm.export.regions.by_genotype import ByGenotype
from cggm.export.regions.choice import gene_regions, signal_regions
from cggm.export.regions.denoised import with_denoised
from cggm.export.regions.tracks import Tracks
from cggm.export.report.regions import region_tables
from cggm.findings.slopes import UnitVectors
from cggm.summary import Summary
from tests.support.gwas import chain_study, gwas_of, linked_study, noisy_study
from tests.support.helpers import analyse, inputs, table

STUDY = linked_study()
STUDY.calls[:, 231] = 2 - STUDY.calls[:, 240]  # a proxy
STUDY.expression.iloc[-1] = 0  # a gene that is dropped
AGE = pd.Series(STUDY.calls[:, 230] + np.arange(400) % 3, STUDY.expression.columns, name="age")


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    folder = tmp_path_factory.mktemp("gene_plots")
    gwas_of(STUDY).to_csv(folder / "gwas.tsv", sep="\t", index=False)
    AGE.to_csv(folder / "age.csv", index_label="sample")
    files = {"gwas": {"height": str(folder / "gwas.tsv")}, "covariates": str(folder / "age.csv")}
    return analyse(STUDY.write(folder) | files | {"cis_window": 10**6}, folder / "007")


def opened(out):
    summary = Summary.load(out / "summary.json")
    layers = Layers.load(out, summary)
    data = UnitVectors.of(layers.study)
    return layers, data, Tracks(layers, data, list(summary.gwas or ()), out)


def p_value(y, x, *others):
    design = np.column_stack([x, *others, np.ones(len(x))])
    slopes, (squares,), *_ = np.linalg.lstsq(design, y, rcond=None)
    dof = len(x) - design.shape[1]
    error = np.sqrt(squares / dof * np.linalg.inv(design.T @ design)[0, 0])
    return 2 * stats.t.sf(abs(slopes[0] / error), dof)


def test_each_variant_has_its_regression_its_linkage_and_the_gwass_p_value(out):
    layers, data, tracks = opened(out)
    regions, y = gene_regions(layers, data, 3, 10**6), STUDY.expression.iloc[3]
    regions = [region for region in regions if region.is_cis]
    leads = [int(region.lead.lead_snp[2:]) for region in regions]
    every_lead = table(out, "signals").query("gene == 'g003'").lead_snp.str[2:].astype(int)
    assert sorted(leads) == [230, 255]
    calls, snps = STUDY.calls, np.arange(210, 280)
    members = table(out, "signal_variants").query("gene == 'g003' and chrom == '4'")
    pp_shared = table(out, "colocalisation").set_index("signal").pp_shared
    for given, region, lead, (own, gwas) in zip(
        ([], list(every_lead[every_lead != leads[1]])),
        regions,
        leads,
        tracks.of(regions),
        strict=True,
    ):
        tested = ~np.isin(snps, given)
        expected = [p_value(y, calls[:, k], AGE, *calls[:, given].T) for k in snps[tested]]
        np.testing.assert_allclose(own.score[tested], -np.log10(expected), rtol=1e-3, atol=1e-3)
        np.testing.assert_array_equal(own.position, STUDY.snps.bp_position[snps])
        np.testing.assert_allclose(own.r2, np.corrcoef(calls.T)[lead, snps] ** 2, atol=1e-5)
        assert {f"rs{k}" for k in snps[own.credible_set > 0]} == set(members.snp)
        assert list(snps[own.is_lead]) == [lead]

        theirs = gwas_of(STUDY).set_index("base_pair_location").query("chromosome == '4'")
        np.testing.assert_allclose(gwas.score, -np.log10(theirs.p_value[gwas.position]), rtol=1e-3)
        assert gwas.pp_shared == pytest.approx(pp_shared[region.signal]) and len(gwas.score) > 50


@pytest.mark.parametrize(("gene", "hit", "is_hidden"), [(0, 35, False), (4, 315, True)])
def test_the_hit_that_was_tested_is_marked(out, gene, hit, is_hidden):
    layers, data, tracks = opened(out)
    ((_, gwas),) = tracks.of(gene_regions(layers, data, gene, 10**6)[:1], most=6)
    assert list(gwas.position[gwas.is_hit]) == [STUDY.snps.bp_position[hit]]
    assert gwas.has_stronger_hits == is_hidden


def test_a_faint_signal_is_also_shown_without_the_shared_noise(tmp_path):
    layers, data, tracks = opened(
        analyse(chain_study(tmp_path, make=noisy_study), tmp_path / "out")
    )
    regions = with_denoised(layers.study, data, gene_regions(layers, data, 0, 10**6), 10**6)
    plain, denoised, _ = tracks.of(regions)[0]
    study = noisy_study()
    y, others = study.expression.iloc[0], study.expression.iloc[20:].mean()
    given_factor = [-np.log10(p_value(y, x, others)) for x in study.calls.T[:70]]
    assert denoised.is_denoised and plain.score.max() < 4
    np.testing.assert_allclose(denoised.score, given_factor, rtol=0.2, atol=1)
    plot("SHARED", "--outdir", tmp_path / "out")


def test_the_trend_by_genotype_is_the_tables_slope(out):
    layers, data, _ = opened(out)
    regions, signals = (
        signal_regions(layers.study, layers.genes.signals, 10**6),
        table(out, "signals"),
    )
    copies, expression = ByGenotype(layers.study, data).of(regions)
    calls = pd.DataFrame(STUDY.calls, STUDY.expression.columns, STUDY.snps.sid)
    np.testing.assert_array_equal(
        copies.T, calls.loc[table(out, "samples")["sample"], signals.lead_snp]
    )
    trends = [np.polyfit(x, y, 1)[0] for x, y in zip(copies, expression, strict=True)]
    expected = signals.slope.mask(signals.gene.duplicated(), signals.joint_slope)
    np.testing.assert_allclose(trends, expected, rtol=1e-4)


@pytest.mark.parametrize("adjust", [{"relatedness": True}, {"standardize": False}])
def test_the_lead_has_the_tables_p_value_however_the_study_is_adjusted(clean, tmp_path, adjust):
    layers, _, tracks = opened(out := analyse(inputs(clean, adjust=adjust), tmp_path))
    regions, signals = (
        signal_regions(layers.study, layers.genes.signals, 10**6),
        table(out, "signals"),
    )
    scores = [own.score[own.is_lead][0] for (own,) in tracks.of(regions, most=5)]
    expected = signals.p_value.mask(signals.gene.duplicated(), signals.joint_p_value)
    np.testing.assert_allclose(scores, -np.log10(expected), rtol=1e-3)
    assert len(scores) > 3


def test_the_report_has_only_coarse_quantiles_of_groups_that_are_not_small(result):
    layers, data, _ = opened(result)
    rows = region_tables(layers, Summary.load(result / "summary.json"), result, 1)["regions"]
    regions = signal_regions(layers.study, layers.genes.signals, 10**6)
    sizes = []
    for row, x, y in zip(
        rows.itertuples(), *ByGenotype(layers.study, data).of(regions), strict=True
    ):
        for copies, (count, box) in enumerate(zip(row.counts, row.boxes, strict=True)):
            own = y[x == copies]
            expected = np.quantile(own, [0.1, 0.25, 0.5, 0.75, 0.9]) if len(own) >= 10 else []
            assert count == len(own) and box == np.rint(np.divide(expected, row.step)).tolist()
            sizes.append(count)
    assert min(filter(None, sizes)) < 10 <= max(sizes)


def plot(*arguments):
    with patch.object(sys, "argv", ["cggm", "plot", *map(str, arguments)]):
        cli.main()


def test_the_command_draws_genes_with_and_without_signals(out, monkeypatch, capsys):
    monkeypatch.chdir(out.parent)
    (out.parent / "study.yaml").write_text("outdir: 007\n")
    plot("two", "g030")
    names = [f"{gene}_{kind}" for gene in ("TWO", "g030") for kind in ("region", "genotypes")]
    assert capsys.readouterr().out.split()[1::4] == [f"007/plots/genes/{n}.png" for n in names]
    for name in names:
        assert imread(out / "plots/genes" / f"{name}.png").std() > 0
        assert (out / "plots/genes" / f"{name}.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize(
    ("gene", "removed", "message"),
    [
        ("CARIER", "logs", "No fitted gene is called 'CARIER'. The nearest are CARRIER, "),
        ("g044", "logs", "'g044' was left out of the fit: "),
        ("TWO", "work", "lacks its work/ folder"),
        ("TWO", ".", "holds no run. Name the run's folder with --outdir"),
    ],
)
def test_the_command_says_why_it_cannot(out, tmp_path, gene, removed, message):
    copy = shutil.copytree(out, tmp_path / "copy")
    shutil.rmtree(copy / removed, ignore_errors=True)
    with pytest.raises(SystemExit, match=message):
        plot(gene, "--outdir", copy)
