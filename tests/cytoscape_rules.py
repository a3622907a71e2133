"""A strict reader that holds GraphML to what Cytoscape 3.10's GraphMLParser accepts."""

import math
import re
from xml.etree import ElementTree

NS = "{http://graphml.graphdrawing.org/xmlns}"


def typed(text, kind):
    if kind in ("int", "long"):
        assert re.fullmatch(r"-?\d+", text) and abs(int(text)) < 2 ** (31 if kind == "int" else 63)
        return int(text)
    if kind in ("float", "double"):
        assert math.isfinite(float(text))
        return float(text)
    assert kind == "string" or (kind == "boolean" and text.lower() in ("true", "false"))
    return text


def import_graphml(path):
    """Whether it is directed, its nodes by ID, and its edges as (source, target, data)."""
    root = ElementTree.parse(path).getroot()
    declared = root.findall(f"{NS}key")
    keys = {key.get("id"): key.attrib for key in declared}
    assert len(keys) == len(declared), "key IDs must be unique across nodes and edges"
    assert len({(key["for"], key["attr.name"].lower()) for key in keys.values()}) == len(keys)
    assert not root.findall(f"{NS}key/{NS}default"), "defaults are ignored"
    (graph,) = root.findall(f"{NS}graph")
    assert graph.get("id"), "the ID names the network"

    def data(element, domain):
        assert all(keys[d.get("key")]["for"] == domain for d in element)
        return {
            keys[d.get("key")]["attr.name"]: typed(d.text, keys[d.get("key")]["attr.type"])
            for d in element
        }

    nodes, edges = {}, []
    for element in graph:
        if element.tag == f"{NS}node":
            assert element.get("id") not in nodes, "repeated IDs merge"
            nodes[element.get("id")] = data(element, "node")
        elif element.tag == f"{NS}edge":
            ends = element.get("source"), element.get("target")
            assert all(end in nodes for end in ends), "an edge before its nodes is dropped"
            edges.append((*ends, data(element, "edge")))
            assert isinstance(edges[-1][2]["interaction"], str)
        else:
            assert not nodes, "graph data after a node lands on that node"
    return graph.get("edgedefault") == "directed", nodes, edges
