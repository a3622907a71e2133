"""The files that hold only credible edges, and how the others mark them."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import rgb_to_hsv, to_rgb
from scipy.spatial.distance import pdist

import cggm
from tests.support.cytoscape_rules import import_cx2, import_graphml, looks
from tests.support.helpers import analyse, inputs, summary, table
from tests.support.stages import draw


@pytest.fixture(scope="module")
def judged(tmp_path_factory):
    folder = tmp_path_factory.mktemp("judged")
    cggm.simulate.study(200, 600, 90, pathways=True).write(folder)
    config = inputs(folder, gene_sets=str(folder / "gene_sets.gmt"), confidence={"permutations": 3})
    out = analyse(config | {"penalty": {"snp": {"value": 3}}}, folder / "out")
    draw(out, "graphs")
    return out


def test_the_credible_files_hold_just_the_edges_that_pass(judged):
    (_, every, edges), (_, nodes, kept) = (
        import_graphml(judged / f"{name}.graphml") for name in ("combined", "credible")
    )
    fitted = [edge for edge in kept if edge[2]["interaction"] not in ("snp-module", "signal")]
    signals = table(judged, "signals").set_index("signal")
    added = [edge for edge in kept if edge[2]["interaction"] == "signal"]
    assert {data.get("signal") for *_, data in kept} - {None} == set(signals.index)
    for snp, gene, data in added:
        signal = signals.loc[data["signal"]]
        assert (snp, gene, data["weight"]) == (
            signal.lead_snp,
            signal.gene,
            pytest.approx(signal.joint_slope),
        )
    assert sorted(fitted) == sorted(edge for edge in edges if edge[2]["q_value"] <= 0.1)
    assert {edge[2]["interaction"] for edge in fitted} == {"gene-gene", "snp-gene"}
    assert len(fitted) < len(edges)
    assert (
        added
        and len(kept) - len(fitted) - len(added)
        == (table(judged, "module_loci").q_value <= 0.1).sum()
        > 0
    )
    assert set(nodes) == {name for edge in kept for name in edge[:2]}
    assert all(nodes[name] == every[name] for edge in fitted for name in edge[:2])
    aspects = import_cx2(judged / "credible.cx2")
    names = {node["id"]: node["v"]["name"] for node in aspects["nodes"]}
    assert sorted((names[e["s"]], names[e["t"]], e["v"]) for e in aspects["edges"]) == sorted(kept)
    assert pdist([(node["x"], node["y"]) for node in aspects["nodes"]]).min() > 36


def test_doubtful_snp_edges_are_faint_and_labels_reach_cytoscape(judged):
    aspects = import_cx2(judged / "network.cx2")
    mapping = aspects["visualProperties"][0]["edgeMapping"]["EDGE_OPACITY"]["definition"]
    opacity = {entry["v"]: entry["vp"] for entry in mapping["map"]}
    links = [edge["v"] for edge in aspects["edges"] if edge["v"]["interaction"] == "snp-gene"]
    faint = {(data["q_value"] > 0.1, opacity[data[mapping["attribute"]]] < 0.2) for data in links}
    assert faint == {(True, True), (False, False)}
    for kind in ("module", "hotspot"):
        shown = {node["v"].get(f"{kind}_label") for node in aspects["nodes"]} - {None}
        assert shown == set(table(judged, f"{kind}s").label.dropna()) != set()


def test_colour_alone_shows_what_is_credible_and_that_lies_on_top(judged):
    aspects = import_cx2(judged / "network.cx2")
    drawn = pd.DataFrame([edge["v"] for edge in aspects["edges"]]).assign(
        colour=looks(aspects, "edge", "EDGE_LINE_COLOR"), z=looks(aspects, "edge", "EDGE_Z_ORDER")
    )
    credible = drawn.q_value <= 0.1
    saturation = drawn.colour.map(lambda colour: rgb_to_hsv(to_rgb(colour))[1])
    assert saturation[credible].min() > 0.9 and saturation[~credible].max() < 0.1
    assert drawn.z[credible].min() > drawn.z[~credible].max() and credible.is_monotonic_increasing
    by_sign = drawn[credible].groupby("sign").colour.agg(set)
    assert (
        len(by_sign.positive) == len(by_sign.negative) == 1 and by_sign.positive != by_sign.negative
    )


def test_the_tables_name_genes_by_symbol_too(judged):
    symbol = table(judged, "genes").set_index("gene").symbol
    for name in ("total_effects", "signal_variants"):
        rows = table(judged, name)
        assert list(rows.symbol) == list(symbol[rows.gene]) != list(rows.gene)
    for name, ids, symbols in (
        ("modules", "hubs", "hub_symbols"),
        ("enrichment", "genes", "symbols"),
    ):
        rows = table(judged, name).dropna(subset=ids)
        assert (
            list(rows[symbols]) == [";".join(symbol[cell.split(";")]) for cell in rows[ids]] != []
        )


def test_chance_loci_are_not_credible_hotspots(judged):
    truth, found = (
        pd.read_csv(judged.parent / "true_snp_edges.tsv", sep="\t"),
        table(judged, "hotspots"),
    )
    causes = truth.snp.value_counts().loc[lambda targets: targets >= 5].index.str[3:].astype(int)
    near = np.abs(found.lead_snp.str[3:].astype(int).to_numpy()[:, None] - causes.to_numpy()) <= 10
    credible = found.size_q_value <= 0.1
    assert found.credible[credible].all() and near.any(1)[credible].all() and not near.any(1).all()
    assert summary(judged)["credible_hotspots"] == found.credible.sum() >= credible.sum() >= 3
