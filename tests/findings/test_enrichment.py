"""Gene-set enrichment, and the labels that it gives to modules."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from cggm.findings.enrichment import enrich, labels
from tests.support.helpers import analyse, clashes, inputs, real, shared, summary, table


def test_sets_of_other_genes_are_warned_of_and_label_nothing(clean, tmp_path):
    (tmp_path / "s.gmt").write_text("a\tna\tYAL001C\tYAL002W\n")
    out = analyse(inputs(clean, gene_sets=str(tmp_path / "s.gmt")), tmp_path)
    assert "only 0 of the 24 fitted genes" in summary(out)["warnings"][-1]
    assert "'YAL001C'" in summary(out)["warnings"][-1] and table(out, "enrichment").empty
    assert str(tmp_path / "s.gmt") in summary(out)["inputs"]


@pytest.fixture(scope="module")
def yeast(tmp_path_factory):
    sets = str(shared("data", "gene_sets", "yeast_goslim_process.gmt"))
    config = real("yeast", cis_window=30_000, gene_sets=sets, confidence={"permutations": 3})
    return analyse(config, tmp_path_factory.mktemp("yeast"), threads=2)


def hotspot_at(out, chrom, position):
    found = table(out, "hotspots")
    lead = found.lead_snp.map(table(out, "snps").set_index("snp").position)
    return found[(found.chrom == chrom) & (abs(lead - position) <= 40_000)].iloc[0]


@pytest.mark.slow
def test_yeast_has_its_known_functions(yeast):
    known = {"mitochondrial translation", "cytoplasmic translation", "rRNA processing"}
    assert known <= set(table(yeast, "modules").label)
    assert hotspot_at(yeast, "12", 660_000).label == "lipid metabolic process"
    assert hotspot_at(yeast, "14", 450_000).label == "mitochondrial translation"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("symbol", "chrom", "position"),
    [("AMN1", "2", 557_000), ("HAP1", "12", 660_000), ("GPA1", "8", 113_000)],
)
def test_yeast_has_its_known_mediators(yeast, symbol, chrom, position):
    found = table(yeast, "mediators")
    assert symbol in list(
        found.symbol[found.hotspot == hotspot_at(yeast, chrom, position).hotspot][:3]
    )


@pytest.mark.slow
def test_p_values_are_fishers_and_q_values_count_every_set(yeast):
    genes, found = table(yeast, "genes"), table(yeast, "enrichment")
    lines = shared("data", "gene_sets", "yeast_goslim_process.gmt").read_text().splitlines()
    sets = {line.split("\t")[0]: genes.gene.isin(line.split("\t")[2:]) for line in lines}
    sets = {name: members for name, members in sets.items() if members.sum() >= 2}
    links = table(yeast, "snp_edges").merge(table(yeast, "snps")[["snp", "hotspot"]])
    groups = {
        "module": genes.module == 2,
        "hotspot": genes.gene.isin(links.query("hotspot == 2 and kind != 'cis'").gene),
    }
    for group, inside in groups.items():
        p = pd.Series(
            {
                name: stats.fisher_exact(pd.crosstab(inside, members), "greater").pvalue
                for name, members in sets.items()
            }
        )
        q = pd.Series(stats.false_discovery_control(p), p.index)
        ours = found[found.group == group].query("number == 2 and q_value <= 0.05")
        assert set(ours.gene_set) == set(q.index[q <= 0.05]) != set()
        np.testing.assert_allclose(ours.p_value, p[ours.gene_set], rtol=1e-6)
        np.testing.assert_allclose(ours.q_value, q[ours.gene_set], rtol=1e-6)
        best = ours.iloc[0]
        assert best.genes.split(";") == list(genes.gene[inside & sets[best.gene_set]])
        assert best.expected == pytest.approx(inside.mean() * sets[best.gene_set].sum())


@pytest.mark.slow
def test_shuffled_names_label_few_modules(yeast):
    genes, sets = table(yeast, "genes"), pd.read_parquet(yeast / "work/gene_sets.parquet")
    numbers, none = table(yeast, "modules").module, pd.DataFrame({"hotspot": [], "j": []})
    for seed in range(5):
        shuffled = sets.assign(j=np.random.default_rng(seed).permutation(len(genes))[sets.j])
        assert (labels(enrich(genes, none, shuffled), "module", numbers) != "").mean() <= 0.1


@pytest.mark.slow
def test_labels_cover_nothing_in_the_plots(yeast):
    assert clashes(yeast) == []
