"""network.cx2 and the style file, held to the CX2 specification and to Cytoscape's importers."""

import json
import re
from xml.etree import ElementTree

import numpy as np
import pytest
from scipy.spatial.distance import cdist, pdist

from tests.support.cytoscape_rules import import_cx2, import_graphml, looks
from tests.support.helpers import analyse, inputs, table
from tests.support.stages import draw


@pytest.fixture(scope="module")
def out(result):
    draw(result, "graphs")
    return result


def test_cx2_holds_the_combined_graph(out):
    aspects, (_, nodes, edges) = (
        import_cx2(out / "network.cx2"),
        import_graphml(out / "combined.graphml"),
    )
    names = {node["id"]: node["v"]["name"] for node in aspects["nodes"]}
    assert {node["v"]["name"]: node["v"] for node in aspects["nodes"]} == nodes
    assert {(names[e["s"]], names[e["t"]]): e["v"] for e in aspects["edges"]} == {
        (a, b): data for a, b, data in edges
    }


def test_cx2_without_edges(clean, tmp_path):
    penalty = {kind: {"by": "edges", "value": 0} for kind in ("network", "snp")}
    draw(analyse(inputs(clean, penalty=penalty), tmp_path), "graphs")
    assert import_cx2(tmp_path / "network.cx2")["edges"] == []


def test_the_style_tells_the_parts_apart(out):
    aspects = import_cx2(out / "network.cx2")
    (style,) = aspects["visualProperties"]

    def by(attribute, part, name):
        values = [item["v"][attribute] for item in aspects[f"{part}s"]]
        return set(zip(values, looks(aspects, part, name), strict=True))

    assert by("type", "node", "NODE_SHAPE") == {("gene", "ellipse"), ("snp", "diamond")}
    assert by("head", "edge", "EDGE_TARGET_ARROW_SHAPE") == {
        ("none", "none"),
        ("arrow", "triangle"),
    }
    assert style["nodeMapping"]["NODE_LABEL"]["definition"]["attribute"] == "label"
    assert all(
        node["v"]["label"] == node["v"].get("symbol", node["v"]["name"])
        for node in aspects["nodes"]
    )
    assert all(0 < edge["v"]["relative_weight"] <= 1 for edge in aspects["edges"])


def test_a_snp_edge_is_as_wide_as_its_slope(out):
    aspects = import_cx2(out / "network.cx2")
    column = aspects["visualProperties"][0]["edgeMapping"]["EDGE_WIDTH"]["definition"]["attribute"]
    links = [edge["v"] for edge in aspects["edges"] if edge["v"]["interaction"] == "snp-gene"]
    slopes = np.abs([link["slope"] for link in links])
    expected = np.minimum(slopes / np.quantile(slopes, 0.95), 1)
    np.testing.assert_allclose([link[column] for link in links], expected)


def test_modules_can_be_grouped_by_and_all_has_a_name(out):
    """Group Attributes Layout offers no column of type long. Positions need one."""
    keys = ElementTree.parse(out / "combined.graphml").findall("{*}key")
    types = {key.get("attr.name"): key.get("attr.type") for key in keys}
    assert (types["module"], types["degree"], types["position"]) == ("int", "int", "long")
    files = [import_cx2(path) for path in out.rglob("*.cx2")]
    assert {f["attributeDeclarations"][0]["nodes"]["module"]["d"] for f in files} == {"integer"}
    assert len({f["networkAttributes"][0]["name"] for f in files}) == len(files) > 5
    whole = import_cx2(out / "network.cx2")
    labels = {node["id"]: node["v"]["label"] for node in whole["nodes"]}
    for edge in whole["edges"]:
        interaction = edge["v"]["interaction"]
        assert edge["v"]["name"] == f"{labels[edge['s']]} ({interaction}) {labels[edge['t']]}"


def test_nodes_do_not_overlap_and_modules_stand_apart(out):
    nodes = import_cx2(out / "network.cx2")["nodes"]
    assert pdist([(node["x"], node["y"]) for node in nodes]).min() > 36
    groups = {}
    for node in nodes:
        groups.setdefault(node["v"].get("module"), []).append((node["x"], node["y"]))
    assert cdist(groups[1], groups[2]).min() > pdist(groups[1]).min() * 2


def test_the_style_file_maps_columns_that_the_graphml_has(out):
    assert "<vizmap" in "".join((out / "cytoscape_style.xml").read_text().splitlines()[:20])
    (style,) = ElementTree.parse(out / "cytoscape_style.xml").getroot()
    assert [section.tag for section in style] == ["network", "node", "edge"]
    _, nodes, edges = import_graphml(out / "combined.graphml")
    types = {"string": str, "long": int, "float": float}
    for section, records in ((style[1], nodes.values()), (style[2], [edge[2] for edge in edges])):
        mappings = section.findall("visualProperty/*")
        assert len(mappings) >= 3
        for mapping in mappings:
            values = {
                r[mapping.get("attributeName")]
                for r in records
                if mapping.get("attributeName") in r
            }
            assert {type(value) for value in values} <= {types[mapping.get("attributeType")]}
            assert values or mapping.get("attributeName") == "tooltip"  # there are no gene sets
            if mapping.tag == "discreteMapping":
                assert set(map(str, values)) <= {entry.get("attributeValue") for entry in mapping}
                assert all(
                    re.fullmatch(
                        r"[\d.]+|RECTANGLE|CIRCLE|#[0-9A-F]{6}|ELLIPSE|DIAMOND|DELTA|NONE",
                        e.get("value"),
                    )
                    for e in mapping
                )


def test_each_module_has_a_file_with_its_snps(out):
    genes, links, pairs = (table(out, name) for name in ("genes", "snp_edges", "network_edges"))
    files = sorted((out / "modules").glob("*.graphml"))
    assert len(files) == genes.module.max() > 1
    for number, path in enumerate(files, 1):
        members = set(genes.gene[genes.module == number])
        acting = links[links.gene.isin(members)]
        _, nodes, edges = import_graphml(path)
        assert set(nodes) == members | set(acting.snp)
        assert (
            len(edges)
            == len(acting) + (pairs.gene_a.isin(members) & pairs.gene_b.isin(members)).sum()
        )
    assert json.loads((out / "summary.json").read_text())["modules"] == len(files)
