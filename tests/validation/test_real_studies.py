"""Whole analyses of the yeast and GEUVADIS studies, against what is known of them."""

import numpy as np
import pandas as pd
import pytest
from bed_reader import open_bed

from tests.support.helpers import analyse, prepare, real, summary, table
from tests.validation.measures.real_studies import geuvadis
from tests.validation.table import share

pytestmark = pytest.mark.rates("On real studies")

QTLTOOLS_GENES = 266  # by `cis --permute 1000 --normal`, and Benjamini–Hochberg at 5%


@pytest.fixture(scope="module", params=["yeast", "geuvadis"])
def run(request, tmp_path_factory):
    config = real("yeast", cis_window=30_000) if request.param == "yeast" else geuvadis()
    return config, analyse(config, tmp_path_factory.mktemp(request.param))


def test_converges_on_both_targets(run):
    found = summary(run[1])
    assert found["converged"]
    assert (found["network_edges"], found["snp_edges"]) == pytest.approx(
        (5 * found["genes"], found["genes"]), rel=0.02
    )


def test_strong_cis_effects_have_the_sign_of_a_plain_regression(run):
    config, out = run
    bed = open_bed(config["genotypes"] + ".bed")
    expression = pd.read_csv(config["expression"], sep="\t", index_col=0)
    edges = table(out, "snp_edges").query("kind == 'cis'").head(100)
    columns = pd.Index(bed.sid).get_indexer(edges.snp)
    assert len(edges) == 100 and list(bed.allele_1[columns]) == list(edges.effect_allele)
    for edge, copies in zip(edges.itertuples(), bed.read(columns).T, strict=True):
        assert edge.effect * pd.Series(copies, bed.iid).corr(expression.loc[edge.gene]) > 0


def test_known_loci(run, report):
    config, out = run
    top = table(out, "hotspots").head(5)
    if "yeast" in config["genotypes"]:
        for gene, chrom, position in (("IRA2", "15", 174_000), ("MKT1", "14", 450_000)):
            leads = table(out, "snps").set_index("snp").position[top.lead_snp[top.chrom == chrom]]
            report(f"Yeast: lead SNP to {gene}'s peak", f"{abs(leads - position).min():,} bp")
            assert (abs(leads - position) <= 50_000).any()
    else:
        assert (
            top.trans_genes.sum() < 20
        )  # one chromosome of a human cell line has no large hotspot


def test_a_cis_penalty_finds_as_many_genes_as_qtltools(tmp_path, report):
    config = geuvadis(penalty={"cis": {"by": "fdr", "value": 0.05}}, confidence={"permutations": 3})
    out = analyse(config, tmp_path)
    genes = table(out, "snp_edges").query("kind == 'cis'").gene.nunique()
    report("GEUVADIS: genes with a cis edge", genes)
    assert summary(out)["fdr"]["cis"]["rate"] <= 0.05
    assert genes >= QTLTOOLS_GENES


def test_no_relatives_or_mixups_are_seen(run):
    found = summary(run[1])
    assert found["structure"]["found"] is False and not any(found["flagged"].values())


def test_planted_mixups_are_named_with_their_partners(run, tmp_path, report):
    expression = pd.read_csv(run[0]["expression"], sep="\t", index_col=0)
    planted, flagged = set(), set()
    for seed in range(8):
        tubes = np.random.default_rng(seed).choice(expression.columns, 9, replace=False)
        labels = tubes[[1, 0, 3, 2, 5, 4, 7, 8, 6]]
        moved = expression.rename(columns=dict(zip(tubes, labels, strict=True)))
        moved.to_csv(tmp_path / "moved.tsv", sep="\t")
        study = prepare(run[0] | {"expression": str(tmp_path / "moved.tsv")}, tmp_path)
        found = study.frame("samples").set_index("sample")
        found = found.best_match[found["flags"].map(lambda flags: "mixup" in flags)]
        planted |= {(seed, *pair) for pair in zip(labels, tubes, strict=True)}
        flagged |= {(seed, *pair) for pair in found.items()}
    name = "Yeast" if "yeast" in run[0]["genotypes"] else "GEUVADIS"
    named = share(len(planted & flagged), len(planted))
    report(f"{name}: mix-ups rightly named", f"{named}; {len(flagged - planted)} others")
    assert flagged == planted
