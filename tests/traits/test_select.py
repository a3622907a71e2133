"""Which gene carries a trait's association, where others move with it."""

import numpy as np
import pandas as pd
import pytest

from tests.support.helpers import analyse, summary, table
from tests.support.studies import two_populations, write_study


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    folder, random = tmp_path_factory.mktemp("rivals"), np.random.default_rng(0)
    y, factor = random.standard_normal((200, 200)), random.standard_normal((200, 1))
    y[:, 1:3] = y[:, :1] + 0.02 * y[:, 1:3]
    y[:, 100:] += 2 * factor
    calls, chrom, position, _ = two_populations(random, 200, 100)
    y[:, 60] += 2 * calls[:, 7]
    config = write_study(folder, calls, chrom, position, y)
    causes = {"triplets": y[:, 0], "alone": y[:, 50], "module": factor[:, 0], "nothing": 0}
    causes["snp"] = 1.5 * calls[:, 7]
    traits = {name: cause + random.standard_normal(200) for name, cause in causes.items()}
    samples = pd.Index([f"S{k:04}" for k in range(200)], name="sample")
    pd.DataFrame(traits, samples).to_csv(folder / "traits.tsv", sep="\t")
    return analyse(config | {"traits": str(folder / "traits.tsv")}, folder / "out")


def edges_of(out, trait):
    return table(out, "trait_edges").query("trait == @trait")


def test_a_gene_without_rivals_is_sure(out):
    (edge,) = edges_of(out, "alone").itertuples()
    assert edge.gene == "g050" and edge.probability > 0.99 and edge.q_value <= 0.1
    assert pd.isna(edge.rivals) and edges_of(out, "nothing").empty


def test_genes_that_move_as_one_are_rivals_and_none_is_credible(out):
    edge = next(edges_of(out, "triplets").itertuples())
    assert {edge.gene, *edge.rivals.split(";")} == {"g000", "g001", "g002"}
    assert edge.p_value < 1e-20 and edge.probability < 0.75 and edge.q_value > 0.1


@pytest.mark.parametrize("cause", ["module", "snp"])
def test_a_gene_that_only_shares_a_traits_cause_is_not_credible(out, cause):
    edges = edges_of(out, cause)
    assert len(edges) and (edges.probability < 0.5).all() and (edges.q_value > 0.5).all()


def test_the_stated_rate_counts_the_wrong_genes(out):
    found, edges = summary(out)["traits"], table(out, "trait_edges")
    assert found["fdr"]["rate"] == pytest.approx(1 - edges.probability.mean())
    assert found["chance_rate"] <= 0.1 and found["credible_edges"] == (edges.q_value <= 0.1).sum()
