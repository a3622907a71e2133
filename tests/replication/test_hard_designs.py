"""Second studies in which a plain comparison would give a confident, wrong answer."""

import numpy as np
import pandas as pd
from bed_reader import to_bed

from cggm.replication.genes import ABSENT, match_genes
from cggm.study.variants.matching import match_variants
from tests.support.helpers import analyse, summary, table
from tests.support.studies import write_study


def two_studies(folder, calls, y, homes, **settings):
    """Settings for both. Each argument has the first study's and then the second's."""
    snps = np.arange(calls[0].shape[1])
    files = []
    for k in range(2):
        (folder / str(k)).mkdir()
        places = 1 + snps * 10 // len(snps), 3_000_000 * (1 + snps % 500)
        files.append(write_study(folder / str(k), calls[k], *places, y[k], homes))
    second = {name: files[1][name] for name in ("genotypes", "expression")}
    return files[0] | {"replication": second} | settings


def test_cis_effects_alone_do_not_replicate_a_module_locus(tmp_path):
    random = np.random.default_rng(0)
    calls = random.binomial(2, 0.4, (2, 400, 100))
    y = random.standard_normal((2, 400, 36)) + random.standard_normal((2, 400, 3)).repeat(12, 2)
    y[0, :, :12] += 0.6 * calls[0][:, [50]]
    y[:, :, :3] += 1.2 * calls[:, :, [50]]
    homes = np.r_[50, 50, 50, random.integers(40, size=33)]
    config = two_studies(
        tmp_path, calls, y, homes, penalty={"network": {"value": 4}, "snp": {"value": 0.3}}
    )
    loci = table(analyse(config, tmp_path / "out"), "replication_module_loci").query(
        "snp == 'sid51'"
    )
    assert len(loci) and not loci.replicated.any()


def test_animals_of_one_strain_are_no_independent_evidence(tmp_path):
    """A few genes differ by strain, so the heritability of all genes is far too low for them."""
    random, strain = np.random.default_rng(0), np.arange(150) // 5
    calls = random.binomial(2, 0.5, (150, 200)), 2 * random.binomial(1, 0.5, (30, 200))[strain]
    y = random.standard_normal((2, 150, 150))
    y[0, :, :40] += 1.2 * calls[0][:, :40]
    y[1, :, :40] += 2 * random.standard_normal((30, 40))[strain]
    config = two_studies(tmp_path, calls, y, None, adjust={"relatedness": True})
    edges = table(analyse(config, tmp_path / "out"), "replication_snp_edges").query("gene < 'g040'")
    assert len(edges) >= 40 and summary(tmp_path / "out")["replication"]["heritability"] < 0.1
    assert np.mean((edges.slope / edges.slope_se) ** 2) < 1.6 and not edges.replicated.any()


def test_shared_individuals_are_found_though_the_arrays_share_few_snps(tmp_path):
    random = np.random.default_rng(0)
    calls, y = random.binomial(2, 0.4, (60, 9000)), random.standard_normal((60, 12))
    config = two_studies(tmp_path, [calls] * 2, [y] * 2, None)
    kept, names = np.sort(random.permutation(9000)[:150]), [f"other{k}" for k in range(60)]
    places = {"chromosome": (1 + kept * 10 // 9000).astype(str), "bp_position": 200 * (1 + kept)}
    everyone = {
        "chromosome": (1 + np.arange(9000) * 10 // 9000).astype(str),
        "bp_position": 200 * np.arange(1, 9001),
    }
    to_bed(
        tmp_path / "0/genotypes.bed",
        calls.astype(float),
        everyone | {"iid": [f"S{k:04}" for k in range(60)]},
    )
    to_bed(
        tmp_path / "1/genotypes.bed",
        calls[:, kept].astype(float),
        places | {"iid": names, "sid": kept.astype(str)},
    )
    expression = pd.read_csv(tmp_path / "1/expression.tsv", sep="\t", index_col=0)
    expression.set_axis(names, axis=1).to_csv(tmp_path / "1/expression.tsv", sep="\t")
    assert summary(analyse(config, tmp_path / "out"))["replication"]["shared_individuals"] == 60


def test_an_insertion_is_not_taken_for_the_deletion_at_its_place():
    columns = ["snp", "position", "effect_allele", "other_allele"]
    sites = pd.DataFrame(
        [["a", 5, "A", "AT"], ["b", 5, "AT", "A"], ["c", 9, "G", "GC"]], columns=columns
    )
    ours = sites.assign(contig="1", frequency=[0.2, 0.7, 0.3])
    theirs = ours.assign(frequency=[0.2, 0.7, 0.7], problem="", quality=1)
    theirs.loc[2, columns[2:]] = "GC", "G"
    measured = theirs[["frequency", "problem", "quality"]]
    found = match_variants(ours, theirs, measured.take)
    assert (found.problem != "").tolist() == [True, True, False] and found.swapped[2]


def test_genes_match_by_plain_id_or_symbol_unless_that_gene_was_dropped():
    def genes(*rows):
        unknown = {"entrez": "", "parent": "", "key": "", "start": np.nan, "end": np.nan}
        return pd.DataFrame(rows, columns=["gene", "symbol"]).assign(**unknown, variance=range(5))

    first = genes(("p1", "A"), ("p2", "A"), ("ENSG01.1", ""), ("ENSG02.1", "B"), ("x", "Cc"))
    second = genes(("CC", ""), ("p3", "A"), ("p1", "A"), ("ENSG01.7", ""), ("p9", "B"))
    rows, problems = match_genes(first, second, {"ENSG02.2": "constant"}, "e")
    assert rows.tolist() == [2, 2, 3, ABSENT, 0] and problems[3] == "constant"
