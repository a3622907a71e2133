"""Two studies with the same effects, which write their variants, genes or people differently."""

import numpy as np
import pandas as pd
import pytest

from cggm.pipeline.check import check
from cggm.settings.resolve import resolve
from tests.support.cohorts import allele_numbers, cohort, write_pgen
from tests.support.helpers import analyse, summary, table

GENES = 12


def both(folder, first, second, own=None, **settings):
    """Write the studies, and return their settings."""
    files = second.write(folder, "second")
    replication = {name: files[name] for name in ("genotypes", "expression")} | (own or {})
    settings |= {"replication": replication, "cis_window": 10**6}
    return first.write(folder) | {"outdir": str(folder / "out")} | settings


def outcome(folder, settings):
    """Of the strong effects: those tested, replicated and different. Then the warnings."""
    out = analyse(settings, folder / "out")
    strong = table(out, "snp_edges").query("p_value < 1e-8")[["snp", "gene"]]
    edges = table(out, "replication_snp_edges").merge(strong)
    counts = len(edges), edges.replicated.sum(), (edges.difference_q_value <= 0.1).sum()
    return counts, [text for text in summary(out)["warnings"] if text.startswith("Second study")]


def number_each_files_snps(first, second):
    first.keep_snps(np.flatnonzero(np.arange(120) % 40 != 1))
    second.keep_snps(np.flatnonzero(np.arange(120) % 10 != 2))
    for study in (first, second):
        study.snps["sid"] = [f"SNP{k}" for k in study.snps.index]


def write_bases_as_digits(first, second):
    second.snps = second.snps.replace(dict(zip("ACGT", "1234", strict=True)))


def probe_sites_twice(first, second):
    causes = second.causes
    second.keep_snps(np.r_[causes, np.arange(120)])
    second.calls[::3, :GENES] = np.nan
    second.snps.loc[: GENES - 1, "sid"] += "_poor"


def pad_indels(first, second):
    first.snps.loc[first.causes, ["allele_1", "allele_2"]] = "CAG", "C"
    second.snps.loc[first.causes, ["allele_1", "allele_2"]] = "CAGAG", "CAG"


def code_indels(first, second):
    first.snps.loc[first.causes, ["allele_1", "allele_2"]] = "C", "CAG"
    second.snps.loc[first.causes, ["allele_1", "allele_2"]] = "D", "I"


def code_alleles_of_which_none_is_near_a_half(first, second):
    for seed, study in enumerate((first, second)):
        vars(study).update(vars(cohort(seed, frequency=0.38)))
        study.snps[["allele_1", "allele_2"]] = "1", "2"


def rename_genes(ours, theirs):
    def rewrite(first, second):
        for study, name in ((first, ours), (second, theirs)):
            names = pd.Index([name.format(100 + j) for j in range(GENES)], name="gene")
            study.expression.index = study.genes.index = names

    return rewrite


SPELLINGS = {
    "serial names": number_each_files_snps,
    "digits": write_bases_as_digits,
    "codes": code_alleles_of_which_none_is_near_a_half,
    "two probes": probe_sites_twice,
    "padded indels": pad_indels,
    "I and D": code_indels,
    "clusters": rename_genes("1:{0}:9{0}:clu_{0}_+", "1:{0}:9{0}:clu_7{0}_+"),
    "RefSeq versions": rename_genes("NM_{}.1", "NM_{}.2"),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_effect_replicates_despite(tmp_path, spelling):
    first, second = cohort(0), cohort(1)
    SPELLINGS[spelling](first, second)
    assert outcome(tmp_path, both(tmp_path, first, second)) == ((GENES, GENES, 0), [])


def test_a_third_allele_does_not_hide_a_variant(tmp_path):
    first, second = cohort(0), cohort(1)
    settings, sites = both(tmp_path, first, second), []
    for snp, copies in zip(second.snps.itertuples(), second.calls.T, strict=True):
        numbers = 2 * allele_numbers(copies)
        numbers[0, 0] = 1
        alleles = snp.allele_2, "T", snp.allele_1
        sites.append((snp.chromosome, snp.bp_position, snp.sid, alleles, numbers))
    sites.append(("2", 9, "plain", "AG", allele_numbers(second.calls[:, 0])))
    write_pgen(tmp_path / "joined", list(second.expression), sites)
    settings["replication"]["genotypes"] = str(tmp_path / "joined")
    assert outcome(tmp_path, settings)[0] == (GENES, GENES, 0)


def test_a_palindrome_is_not_turned_against_the_strand_of_the_other_snps(tmp_path):
    frequency = np.random.default_rng(0).uniform(0.2, 0.8, (2, 120))[[0, 0]]
    frequency[:, [5, 15, 25]] = [[0.25], [0.75]]
    first, second = cohort(0, frequency=frequency[0]), cohort(1, frequency=frequency[1])
    for study in (first, second):
        study.snps.loc[[5, 15, 25], "allele_2"] = "T"
    assert outcome(tmp_path, both(tmp_path, first, second))[0] == (GENES - 3, GENES - 3, 0)
    reasons = table(tmp_path / "out", "replication_untested").set_index("source").reason
    assert reasons[["rs5", "rs15", "rs25"]].str.contains("frequency belies the strand").all()


def test_codes_for_minor_and_major_reverse_no_effect(tmp_path):
    frequency = np.where(np.arange(120) < 60, 0.5, 0.15)
    studies = cohort(0, frequency=frequency), cohort(1, frequency=frequency)
    for study in studies:
        study.swap_alleles(study.calls.mean(0) > 1)
        study.snps[["allele_1", "allele_2"]] = "1", "2"
    assert outcome(tmp_path, both(tmp_path, *studies))[0] == (6, 6, 0)
    reasons = table(tmp_path / "out", "replication_untested").set_index("source").reason
    assert "written as codes" in reasons[["rs5"]].iloc[0]


def test_a_frequency_that_is_far_off_is_reported_and_makes_no_difference(tmp_path):
    first, second = cohort(0, frequency=0.2), cohort(1, frequency=0.2)
    second.calls[:, 5] = 2 - second.calls[:, 5]
    counts, (warning,) = outcome(tmp_path, both(tmp_path, first, second))
    assert counts == (GENES, GENES - 1, 0) and "The frequency of 'rs5'" in warning


def test_every_probe_is_tested_against_its_gene(tmp_path):
    first, second = cohort(0), cohort(1)
    first.genes["symbol"] = first.genes.index
    probes = pd.Index([f"{k}_at" for k in range(2 * GENES)], name="probe")
    noise = np.random.default_rng(0).normal(0, 0.7, (2 * GENES, 150))
    first.expression = pd.concat([first.expression] * 2).set_axis(probes) + noise
    first.genes = pd.concat([first.genes] * 2).set_axis(probes)
    settings = both(tmp_path, first, second, penalty={"snp": {"value": 4}})
    assert outcome(tmp_path, settings) == ((2 * GENES, 2 * GENES, 0), [])
    assert summary(tmp_path / "out")["replication"]["genes"] == 2 * GENES


@pytest.mark.parametrize("in_both", [True, False])
def test_probes_of_one_gene_do_not_preserve_a_module_by_themselves(tmp_path, in_both):
    studies, random = (cohort(0, genes=40), cohort(1, genes=40)), np.random.default_rng(0)
    for study in studies[: 1 + in_both]:
        study.expression[:3] += 8 * random.standard_normal(150)
    first, probes = studies[0], np.r_[np.arange(9) // 3, 3:40]
    names = pd.Index([f"{k}_at" for k in range(len(probes))], name="probe")
    first.genes = first.genes.assign(symbol=first.genes.index).iloc[probes].set_axis(names)
    first.expression = first.expression.iloc[probes].set_axis(names)
    first.expression[:9] += 6 * random.standard_normal((9, 150))
    out = analyse(both(tmp_path, *studies, penalty={"network": {"value": 0.7}}), tmp_path / "out")
    probes_module = table(out, "replication_modules").iloc[0]
    assert probes_module.z_score > 4 and probes_module.preserved == in_both


def test_the_components_of_a_small_panel_make_no_difference(tmp_path):
    first, second = cohort(0, 300, 200), cohort(1, 300, 200)
    second.expression = second.expression[:8]
    settings = both(tmp_path, first, second, adjust={"expression_pcs": 5})
    counts, warnings = outcome(tmp_path, settings)
    assert counts == (8, 8, 0)
    assert any("replication.adjust.expression_pcs" in warning for warning in warnings)


def test_the_second_study_has_its_own_adjustment_codes_and_id_column(tmp_path):
    first, second = cohort(0), cohort(1)
    own = {
        "adjust": {"transform": "log2"},
        "missing": {"expression": [1]},
        "sample_column": {"expression": "tag"},
    }
    settings = both(tmp_path, first, second, own)
    raw = 2 ** (10 + second.expression.T.rename_axis("tag"))
    raw.iloc[:3, 0] = 1
    raw.insert(0, "sample", raw.index[::-1])
    raw.to_csv(settings["replication"]["expression"], sep="\t")
    assert outcome(tmp_path, settings)[0] == (GENES, GENES, 0)
    slopes = table(tmp_path / "out", "replication_signals").query("kind == 'cis'").slope
    np.testing.assert_allclose(slopes, 1.5, atol=0.4)


@pytest.mark.parametrize(
    ("fault", "words"),
    [("dyes", "probably negated"), ("alleles", "columns of alleles"), ("places", "another array")],
)
def test_a_run_and_the_check_name_the_cause_when_most_effects_fail(tmp_path, fault, words):
    first, second = cohort(0, frequency=0.25), cohort(1, frequency=0.25)
    if fault == "dyes":
        second.expression *= -1
    elif fault == "alleles":
        second.calls = 2 - second.calls
    else:
        second.keep_snps(np.delete(np.arange(120), second.causes))
    settings = both(tmp_path, first, second)
    assert sum(words in warning for warning in outcome(tmp_path, settings)[1]) == 1
    assert words in " ".join(check(resolve(settings), 1)[0].split())


def test_an_exclusion_carries_over_to_another_tissue(tmp_path):
    study = cohort(0)
    settings, people = study.write(tmp_path), study.expression.columns
    files = {}
    for tissue in ("liver", "skin"):
        files[tissue] = {"expression": tmp_path / tissue, "sample_map": tmp_path / f"{tissue}_map"}
        study.expression.add_prefix(tissue).to_csv(tmp_path / tissue, sep="\t")
        pairs = pd.DataFrame({"genotype_id": people, "expression_id": tissue + people})
        pairs.to_csv(tmp_path / f"{tissue}_map", sep="\t", index=False)
    settings |= files["liver"] | {"replication": files["skin"]}
    settings |= {"filter": {"exclude_samples": ["liver" + people[3]]}}
    warnings = outcome(tmp_path, settings)[1]
    assert summary(tmp_path / "out")["replication"]["samples"] == 149 and warnings == []


@pytest.mark.parametrize(("shared", "frequency"), [(8, 0.4), (60, 0.03)])
def test_few_or_rare_snps_make_no_stranger_the_same_individual(tmp_path, shared, frequency):
    first, second = cohort(0, 300, frequency=frequency), cohort(1, 300, frequency=frequency)
    second.expression.columns = first.expression.columns
    second.keep_snps(np.arange(shared))
    outcome(tmp_path, both(tmp_path, first, second, filter={"min_maf": 0.01}))
    assert summary(tmp_path / "out")["replication"]["shared_individuals"] == 0
