"""Gaps, depth, replicates of a strain, SIDs, and sex."""

import numpy as np
import pandas as pd
import pgenlib
import pytest
from bed_reader import open_bed, to_bed

from cggm._util.frames import lists_hold
from cggm.pipeline.study_size import StudySize
from cggm.settings.resolve import resolve
from cggm.settings.sections import Adjust
from cggm.study.genes.plausibility import check_scale, summary_rows
from tests.support.helpers import adjusted, analyse, inputs, prepare, summary, table
from tests.support.spellings import save
from tests.support.studies import two_populations, write_study


def test_genes_that_share_their_gaps_do_not_correlate(tmp_path):
    random, site = np.random.default_rng(0), np.arange(200) % 2
    y = random.standard_normal((200, 20)) + 10 * site[:, None]
    y[:18, :10] = np.nan
    config = write_study(tmp_path, *two_populations(random, 200, 100)[:3], y)
    sites = pd.DataFrame({"sample": [f"S{k:04}" for k in range(200)], "site": site})
    save(sites, tmp_path, "sites.tsv")
    study = prepare(config | {"covariates": str(tmp_path / "sites.tsv")}, tmp_path)
    correlations = np.corrcoef(study.array("expression")[:, :10].T)
    assert abs(correlations[np.triu_indices(10, 1)].mean()) < 0.03


@pytest.mark.parametrize("least", [0.01, 0.3])
def test_very_uneven_depth_is_named(tmp_path, least):
    random = np.random.default_rng(0)
    counts = random.poisson(np.outer([least] + [1] * 59, random.uniform(50, 500, 40)))
    config = write_study(tmp_path, *two_populations(random, 60, 100)[:3], counts)
    config |= {"adjust": {"normalize": "tmm", "transform": "log2"}, "filter": {"min_variance": 0}}
    warnings = [w for w in prepare(config, tmp_path).info.warnings if "depth" in w]
    assert [w.endswith('["S0000"]') for w in warnings] == [True] * (least < 0.1)


@pytest.mark.parametrize(("typical", "advice"), [(300, "tmm"), (3e6, "unlogged")])
def test_whole_intensities_are_not_taken_for_counts(caplog, typical, advice):
    values = (typical * np.random.default_rng(0).lognormal(0, 2, (50, 30))).round()
    check_scale(values, Adjust(), "e.tsv")
    assert [advice in message for message in caplog.messages] == [True]


def test_totals_are_known_however_they_were_renamed():
    names = ["X__no_feature", "X..ambiguous", "no_feature", "N_unmapped", "XIST", "NOF1"]
    assert summary_rows(names, "e.tsv").tolist() == [True] * 4 + [False] * 2


def test_animals_of_one_strain_are_fitted_as_if_each_had_its_own_genotypes(tmp_path):
    random, strain = np.random.default_rng(0), np.r_[np.arange(30), np.arange(60) % 20]
    calls, chrom, position, _ = two_populations(random, 30, 300)
    y = random.standard_normal((30, 40))[strain] + random.standard_normal((90, 40))
    config = write_study(tmp_path, calls[strain], chrom, position, y)
    copies = prepare(config | {"adjust": {"relatedness": True}}, tmp_path / "copies")

    places = {"chromosome": chrom.astype(str), "bp_position": position}
    to_bed(tmp_path / "s.bed", calls.astype(float), places | {"iid": [f"B{k}" for k in range(30)]})
    (tmp_path / "map.tsv").write_text("".join(f"B{s}\tS{k:04}\n" for k, s in enumerate(strain)))
    traits = "".join(f"B{k}\t{random.standard_normal()}\n" for k in range(30))
    (tmp_path / "traits.tsv").write_text(f"strain\tweight\n{traits}")
    config |= {"genotypes": str(tmp_path / "s"), "sample_map": str(tmp_path / "map.tsv")}
    mapped = prepare(config, tmp_path / "mapped")
    assert mapped.info.samples == 90 and mapped.info.heritability == copies.info.heritability > 0.3
    order = np.argsort(mapped.frame("samples")["sample"].map(lambda s: int(s[1:])).to_numpy())
    np.testing.assert_allclose(adjusted(mapped)[order], adjusted(copies), atol=1e-4)
    assert not lists_hold(mapped.frame("samples")["flags"], "duplicate").any()
    assert StudySize.estimate(resolve(config)).samples >= 89
    fewer = prepare(config | {"filter": {"exclude_samples": ["B0", "S0001"]}}, tmp_path / "fewer")
    assert fewer.info.samples == 90 - 4 - 1
    out = analyse(config | {"traits": str(tmp_path / "traits.tsv")}, tmp_path / "out")
    assert table(out, "traits").samples.item() == summary(out)["samples"] == 90


def test_samples_of_one_individual_are_told_apart_by_their_sids(folder, tmp_path):
    calls = np.nan_to_num(open_bed(folder / "genotypes.bed").read(), nan=-9).astype(np.int8)
    with pgenlib.PgenWriter(bytes(folder / "p.pgen"), 61, 150, False) as writer:
        writer.append_biallelic_batch(np.ascontiguousarray(calls.T))
    (folder / "p.bim").write_bytes((folder / "genotypes.bim").read_bytes())
    lines = (f"0\tP{k // 2}\tS{k + 1:04}\n" for k in range(61))
    (folder / "p.psam").write_text("#FID\tIID\tSID\n" + "".join(lines))
    study = prepare(inputs(folder, genotypes=str(folder / "p")), tmp_path / "sids")
    samples = study.frame("samples")["sample"]
    assert samples[0] == "P0_S0001"
    order = np.argsort(samples.str[-4:].to_numpy())
    np.testing.assert_allclose(
        adjusted(study)[order], adjusted(prepare(inputs(folder), tmp_path)), atol=1e-6
    )


@pytest.mark.parametrize("cross", [False, True])
def test_a_female_whose_x_looks_male_is_flagged_unless_chance_gives_such(tmp_path, cross):
    random = np.random.default_rng(0)
    calls, chrom, position, _ = two_populations(random, 60, 2000)
    chrom = np.where(chrom == 10, "X", chrom)
    if cross:  # each female is heterozygous along some stretch of X
        calls[:, chrom == "X"] = np.arange(200) < random.integers(200, size=(60, 1))
    calls[0, chrom == "X"] = 2 * random.integers(2, size=200)
    config = write_study(tmp_path, calls, chrom, position, random.random((60, 30)))
    (tmp_path / "genotypes.fam").write_text("".join(f"0 S{k:04} 0 0 2 -9\n" for k in range(60)))
    flags = prepare(config, tmp_path).frame("samples")["flags"]
    assert list(np.flatnonzero(lists_hold(flags, "sex"))) == ([] if cross else [0])
