"""The labels and the mediators of the yeast cross, against what is known of it."""

import numpy as np
import pandas as pd
import pytest

from cggm.findings.enrichment import enrich, labels
from tests.support.helpers import analyse, clashes, real, shared, table
from tests.support.oracles import assert_fishers_tests


@pytest.fixture(scope="module")
def yeast(tmp_path_factory):
    sets = str(shared("data", "gene_sets", "yeast_goslim_process.gmt"))
    config = real("yeast", cis_window=30_000, gene_sets=sets, confidence={"permutations": 3})
    return analyse(config, tmp_path_factory.mktemp("yeast"), threads=2)


def hotspot_at(out, chrom, position):
    found = table(out, "hotspots")
    lead = found.lead_snp.map(table(out, "snps").set_index("snp").position)
    return found[(found.chrom == chrom) & (abs(lead - position) <= 40_000)].iloc[0]


def test_yeast_has_its_known_functions(yeast):
    known = {"mitochondrial translation", "cytoplasmic translation", "rRNA processing"}
    assert known <= set(table(yeast, "modules").label)
    assert hotspot_at(yeast, "12", 660_000).label == "lipid metabolic process"
    assert hotspot_at(yeast, "14", 450_000).label == "mitochondrial translation"


@pytest.mark.parametrize(
    ("symbol", "chrom", "position"),
    [("AMN1", "2", 557_000), ("HAP1", "12", 660_000), ("GPA1", "8", 113_000)],
)
def test_yeast_has_its_known_mediators(yeast, symbol, chrom, position):
    found = table(yeast, "mediators")
    assert symbol in list(
        found.symbol[found.hotspot == hotspot_at(yeast, chrom, position).hotspot][:3]
    )


def test_p_values_are_fishers_and_q_values_count_every_set(yeast):
    assert_fishers_tests(yeast, shared("data", "gene_sets", "yeast_goslim_process.gmt"), 2)


def test_shuffled_names_label_few_modules(yeast):
    genes, sets = table(yeast, "genes"), pd.read_parquet(yeast / "work/gene_sets.parquet")
    numbers, none = table(yeast, "modules").module, pd.DataFrame({"hotspot": [], "j": []})
    for seed in range(5):
        shuffled = sets.assign(j=np.random.default_rng(seed).permutation(len(genes))[sets.j])
        assert (labels(enrich(genes, none, shuffled), "module", numbers) != "").mean() <= 0.1


def test_labels_cover_nothing_in_the_plots(yeast):
    assert clashes(yeast) == []
