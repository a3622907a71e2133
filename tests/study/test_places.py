"""Whole runs in which a SNP, or a gene, lies at more than one place."""

import numpy as np
import pandas as pd
import pytest

from tests.support.cohorts import cohort
from tests.support.helpers import analyse, summary, table

WINDOW = {"cis_window": 500_000}


def with_long_runs():
    """Each cause is the last of five identical SNPs, of which the first is 1.6 Mb away."""
    study = cohort()
    for back in range(1, 5):
        study.calls[:, study.causes - back] = study.calls[:, study.causes]
    return study


ONLY_CIS = {"cis": {"by": "lambda", "value": 0.3}, "snp": {"by": "lambda", "value": 50}}


@pytest.mark.parametrize("penalty", [{}, ONLY_CIS])
def test_a_snp_is_cis_wherever_one_of_its_proxies_is(tmp_path, penalty):
    out = analyse(with_long_runs().write(tmp_path) | WINDOW | {"penalty": penalty}, tmp_path)
    edges = table(out, "snp_edges").query("p_value < 1e-8")
    assert edges.kind.tolist() == ["cis"] * 12 and (edges.distance == 100).all()
    assert table(out, "signals").query("p_value < 1e-8").kind.tolist() == ["cis"] * 12


def test_an_inversion_that_moves_only_its_own_genes_is_no_hotspot(tmp_path):
    study = cohort(genes=60)
    study.calls[:, :200] = study.calls[:, [5]]
    noise = np.random.default_rng(1).standard_normal((20, 150))
    study.expression[:20] = 1.5 * study.calls[:, 5] + noise
    out = analyse(study.write(tmp_path) | WINDOW | {"confidence": {"permutations": 10}}, tmp_path)
    assert summary(out)["credible_hotspots"] == 0
    assert table(out, "signals").query("lead_snp == 'rs0'").kind.tolist() == ["cis"] * 20


def test_a_gene_listed_at_two_places_does_not_span_what_lies_between(tmp_path):
    study = cohort()
    twice = study.genes.loc[["g002", "g002"]].assign(start=[10**6, 2 * 10**7])
    study.genes = pd.concat([study.genes.drop("g002"), twice.assign(end=twice.start + 5000)])
    out = analyse(study.write(tmp_path) | WINDOW, tmp_path)
    assert table(out, "snp_edges").query("snp == 'rs25' & gene == 'g002'").kind.item() == "unknown"
    assert sum("'g002' (1 in all) at places far apart" in w for w in summary(out)["warnings"]) == 1


def test_missing_calls_do_not_decide_between_linked_snps(tmp_path):
    study, random = cohort(samples=300, genes=40), np.random.default_rng(1)
    study.snps["bp_position"] = np.repeat(study.genes.start.to_numpy(), 10) + np.arange(400) % 10
    causes = study.calls[:, study.causes]
    is_other = (random.random((300, 400)) < 0.004) & (np.arange(400) % 10 != 5)
    study.calls = np.where(is_other, study.calls, causes.repeat(10, axis=1))
    study.expression += causes.T
    study.calls[random.random((300, 400)) < random.uniform(0, 0.06, 400)] = np.nan
    settings = study.write(tmp_path) | WINDOW | {"confidence": {"permutations": 5}}
    members = table(analyse(settings, tmp_path), "signal_variants")
    is_cause = members.snp.str[2:].astype(int) == 10 * members.gene.str[1:].astype(int) + 5
    assert members.gene[is_cause].nunique() >= 36
