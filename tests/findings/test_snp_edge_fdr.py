"""The false-discovery rate of SNP edges, in simulated studies."""

import numpy as np
import pandas as pd
import pytest

import cggm
from tests.support.helpers import (
    analyse,
    inputs,
    summary,
    table,
)
from tests.support.stages import blank_plots, draw
from tests.support.studies import simulated
from tests.support.truth import false_snp_edges

SHUFFLED = {"permutations": 3}


def test_a_search_by_fdr_ends_near_its_rate_and_not_above_it(tmp_path):
    truth = simulated(tmp_path)
    config = inputs(tmp_path, penalty={"snp": {"by": "fdr", "value": 0.1}}, confidence=SHUFFLED)
    out = analyse(config, tmp_path / "out")
    assert summary(out)["snp_fdr"] > 0.05
    assert max(found["rate"] for found in summary(out)["fdr"].values()) <= 0.1
    assert list(table(out, "search"))[3:5] == ["network_edges", "snp_edges"]
    assert np.mean(false_snp_edges(truth, table(out, "snp_edges"))) < 0.2


def test_without_genetic_effects(tmp_path):
    simulated(tmp_path, effect=0)
    out = analyse(inputs(tmp_path, confidence=SHUFFLED), tmp_path / "count")
    assert summary(out)["snp_fdr"] > 0.75 and table(out, "snp_edges").q_value.min() > 0.05
    assert [warning[:22] for warning in summary(out)["warnings"]] == ["There is no cis signal"]
    assert table(out, "hotspots").q_value.min() > 0.2 and table(out, "modules").loci.isna().all()
    config = inputs(tmp_path, penalty={"snp": {"by": "fdr", "value": 0.1}}, confidence=SHUFFLED)
    found = summary(analyse(config, tmp_path / "rate"))
    assert found["snp_edges"] == 0 and "No penalty gave" in found["warnings"][0]


@pytest.mark.parametrize("cis", [None, {"by": "fdr", "value": 0.05}])
def test_genes_without_a_position_do_not_pay_for_false_trans_edges(tmp_path, cis):
    cggm.simulate.study(200, 1500, 240, seed=2).write(tmp_path)
    genes = pd.read_csv(tmp_path / "genes.tsv", sep="\t")
    genes[genes.index % 3 > 0].to_csv(tmp_path / "genes.tsv", sep="\t", index=False)
    penalty = {"snp": {"by": "fdr", "value": 0.1}, "cis": cis}
    out = analyse(inputs(tmp_path, penalty=penalty, confidence=SHUFFLED), tmp_path / "out")
    found = summary(out)
    assert found["snp_edges"] > 100 and 0.03 < found["fdr"]["trans"]["rate"] <= 0.1
    assert not any("penalty.snp" in warning for warning in found["warnings"])


def test_no_message_advises_what_is_already_set(folder, tmp_path):
    genes = pd.read_csv(folder / "genes.tsv", sep="\t")
    genes[:4].to_csv(folder / "genes.tsv", sep="\t", index=False)
    penalty = {"snp": {"by": "fdr", "value": 0.8}, "cis": {"by": "fdr", "value": 0.8}}
    out = analyse(inputs(folder, penalty=penalty, confidence=SHUFFLED), tmp_path / "out")
    with blank_plots():
        draw(out, "plots", "report")
    page = (out / "report.html").read_text()
    assert summary(out)["snp_fdr"] > 0.2 and "lack a position" in page
    assert "Set <code>annotation" not in page and "Set penalty.snp" not in page
