"""The overview, and the views of one locus and one module."""

from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest

from tests.support.cohorts import cohort
from tests.support.cytoscape_rules import import_cx2, unreadable
from tests.support.gwas import linked_study
from tests.support.helpers import analyse, table
from tests.support.stages import draw

TARGETS = 90


@pytest.fixture(scope="module")
def study():
    """CARRIER passes its effect to many genes, and linked SNPs count opposite alleles."""
    study, random = linked_study(), np.random.default_rng(2)
    carried = 0.8 * study.expression.iloc[1].to_numpy() + random.standard_normal((TARGETS, 400))
    carried[:8] += np.repeat(random.standard_normal((4, 400)), 2, axis=0)  # for credible edges
    ids = pd.Index([f"t{k}" for k in range(TARGETS)], name="gene")
    signs = random.choice([-1, 1], (TARGETS, 1))
    study.expression = pd.concat(
        [study.expression, pd.DataFrame(signs * carried, ids, study.expression.columns)]
    )
    places = {"chrom": "6", "start": 10**9 + 10**7 * np.arange(TARGETS)}
    symbols = [f"WM{k}" * (1 + k % 9) for k in range(TARGETS)]
    study.genes = pd.concat([study.genes, pd.DataFrame(places | {"symbol": symbols}, ids)])
    is_changed = random.random(400) < 0.01
    study.calls[:, 106] = np.where(is_changed, 1, 2 - study.calls[:, 105])
    return study


@pytest.fixture(scope="module")
def out(study, tmp_path_factory):
    folder = tmp_path_factory.mktemp("views")
    settings = study.write(folder) | {"cis_window": 10**6}
    with patch("cggm.export.cytoscape.views.module._MAX_GENES", 30):
        return draw(analyse(settings, folder / "out"), "graphs")


def opened(path):
    """Its name, and its nodes and edges as frames. An edge's ends are the nodes' names."""
    aspects = import_cx2(path)
    assert unreadable(aspects) == []
    nodes = pd.DataFrame([node["v"] | {"x": node["x"]} for node in aspects["nodes"]])
    ends = [{"s": nodes.name[e["s"]], "t": nodes.name[e["t"]]} | e["v"] for e in aspects["edges"]]
    return aspects["networkAttributes"][0]["name"], nodes.set_index("name"), pd.DataFrame(ends)


def test_every_module_and_locus_has_a_view_that_can_be_read(out):
    hotspots = table(out, "hotspots").query("credible")
    numbers = {*hotspots.locus, *table(out, "module_loci").locus.dropna()}
    loci, modules = sorted(out.glob("loci/*")), sorted(out.glob("modules/*.cx2"))
    assert [path.name for path in loci] == [f"locus_{k:04.0f}.cx2" for k in sorted(numbers)] != []
    assert len(modules) == len(table(out, "modules"))
    for path in (out / "overview.cx2", *loci, *modules):
        assert len(opened(path)[1]) > 1


def test_a_candidate_has_its_distance_from_the_interval(out, study):
    rows = table(out, "mediators").merge(table(out, "hotspots").query("credible"), on="hotspot")
    starts = study.genes.start[rows.gene].to_numpy()
    nearest = starts.clip(rows.interval_start, rows.interval_end)
    assert rows.interval_distance.tolist() == np.abs(starts - nearest).tolist() != []


def test_a_locus_is_one_node_and_leads_through_its_mediator_to_the_surest_targets(out):
    hotspot = table(out, "hotspots").iloc[0]
    name, nodes, edges = opened(out / f"loci/locus_{hotspot.locus:04.0f}.cx2")
    assert list(nodes.index[nodes.type == "snp"]) == [hotspot.lead_snp]
    signals = table(out, "signals").query("kind == 'trans' and chrom == '2'")
    signals = signals.sort_values(["q_value", "joint_p_value"])
    shown = signals[signals.gene.isin(nodes.index)]
    assert set(signals.gene[:20]) <= set(shown.gene) and hotspot.signal_genes > len(shown)
    counts = f"{len(shown)} of {hotspot.signal_genes} targets"
    assert counts in name and counts in nodes.label[hotspot.lead_snp]

    assert (
        nodes.label["g001"] == "CARRIER" and (nodes.x[edges.s].array < nodes.x[edges.t].array).all()
    )
    carried = edges[(edges.interaction == "mediation") & edges.signal.notna()]
    assert set(carried.s) == {"g001"}
    assert set(carried.t) == set(shown.gene[shown.path == "mediated"]) != set()


def test_signs_are_for_the_allele_of_the_snp_that_is_shown(study, out):
    calls = pd.DataFrame(study.calls, study.expression.columns, study.snps.sid)
    values = pd.concat([calls, study.expression.T], axis=1)
    edges = pd.concat(opened(path)[2] for path in out.glob("*/*.cx2"))
    edges = edges[edges.interaction.isin(["signal", "mediation"]) & edges.t.isin(values)]
    assert (edges.lead_snp.dropna() != edges.s[edges.lead_snp.notna()]).any()
    expected = [values[a].corr(values[b]) > 0 for a, b in zip(edges.s, edges.t, strict=True)]
    assert list(edges.sign == "positive") == expected and 0 < np.mean(expected) < 1


def test_a_module_shows_its_surest_genes_and_says_how_many_it_leaves_out(out):
    name, nodes, edges = opened(out / "modules/module_0001.cx2")
    members, shown = table(out, "genes").query("module == 1"), nodes[nodes.type == "gene"]
    assert len(members) > len(shown) and set(shown.index) <= set(members.gene)
    assert f"{len(shown)} of {len(members)} genes" in name
    network = table(out, "network_edges").query("q_value <= 0.1")
    network = network[network.gene_a.isin(shown.index) & network.gene_b.isin(shown.index)]
    drawn = edges[(edges.interaction == "gene-gene") & (edges.evidence == "credible")]
    pairs = [
        set(map(frozenset, ends.to_numpy())) for ends in (drawn[["s", "t"]], network.iloc[:, :2])
    ]
    assert pairs[0] == pairs[1] != set()
    assert nodes.x[nodes.type == "snp"].max() < shown.x.min()


def test_the_overview_of_only_cis_effects_has_the_surest(tmp_path):
    study = cohort()
    random = np.random.default_rng(0)
    study.expression.iloc[:] = random.standard_normal(study.expression.shape)
    nearest = [
        (study.snps.bp_position - gene.start).abs()[study.snps.chromosome == gene.chrom].idxmin()
        for gene in study.genes.iloc[:3].itertuples()
    ]
    study.expression.iloc[:3] += 1.5 * study.calls[:, nearest].T
    out = draw(analyse(study.write(tmp_path), tmp_path / "out"), "graphs")
    edges = opened(out / "overview.cx2")[2]
    assert set(edges.t) == set(table(out, "signals").gene) >= set(study.genes.index[:3])


def test_the_overview_of_only_a_network_has_its_modules(tmp_path):
    study, random = cohort(), np.random.default_rng(0)
    study.expression.iloc[:] = random.standard_normal(study.expression.shape)
    study.expression.iloc[:6] += 2 * random.standard_normal(study.expression.shape[1])
    out = draw(analyse(study.write(tmp_path), tmp_path / "out"), "graphs")
    assert table(out, "signals").empty
    assert f"module {table(out, 'genes').module[0]}" in opened(out / "overview.cx2")[1].index
