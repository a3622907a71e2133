"""Gene-set enrichment, and the labels that it gives to modules."""

import cggm
from tests.support.helpers import analyse, clashes, inputs, summary, table
from tests.support.oracles import assert_fishers_tests


def test_sets_of_other_genes_are_warned_of_and_label_nothing(clean, tmp_path):
    (tmp_path / "s.gmt").write_text("a\tna\tYAL001C\tYAL002W\n")
    out = analyse(inputs(clean, gene_sets=str(tmp_path / "s.gmt")), tmp_path)
    assert "only 0 of the 24 fitted genes" in summary(out)["warnings"][-1]
    assert "'YAL001C'" in summary(out)["warnings"][-1] and table(out, "enrichment").empty
    assert str(tmp_path / "s.gmt") in summary(out)["inputs"]


def test_p_values_are_fishers_and_q_values_count_every_set(tmp_path):
    cggm.simulate.study(200, 600, 90, pathways=True).write(tmp_path)
    sets = tmp_path / "gene_sets.gmt"
    out = analyse(inputs(tmp_path, gene_sets=str(sets), penalty={"snp": {"value": 1.5}}), tmp_path)
    assert_fishers_tests(out, sets, 1, names="symbol")
    assert clashes(out, "network", "hotspots", "overview") == []
