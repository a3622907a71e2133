"""Strict readers that hold our files to what Cytoscape's importers accept."""

import json
import math
import re
import warnings
from functools import cache
from itertools import combinations
from xml.etree import ElementTree

import pytest
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

NS = "{http://graphml.graphdrawing.org/xmlns}"


def typed(text, kind):
    if kind in ("int", "long"):
        assert re.fullmatch(r"-?\d+", text) and abs(int(text)) < 2 ** (31 if kind == "int" else 63)
        return int(text)
    if kind in ("float", "double"):
        assert math.isfinite(float(text))
        return float(text)
    assert kind == "string" or (kind == "boolean" and text.lower() in ("true", "false"))
    return text.lower() == "true" if kind == "boolean" else text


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


def import_cx2(path):
    """The aspects by name, after the checks of the specification and of Cx2Importer."""
    descriptor, metadata, *blocks, status = json.loads(path.read_text(), parse_constant=pytest.fail)
    assert list(descriptor.items()) == [("CXVersion", "2.0"), ("hasFragments", False)]
    assert status["status"][0]["success"] is True
    aspects = {name: items for block in blocks for name, items in block.items()}
    assert len(aspects) == len(blocks) and next(iter(aspects)) == "attributeDeclarations"
    assert {m["name"]: m["elementCount"] for m in metadata["metaData"]} == {
        k: len(v) for k, v in aspects.items()
    }

    (declared,), (style,), (editor,) = (
        aspects[k] for k in ("attributeDeclarations", "visualProperties", "visualEditorProperties")
    )
    kinds = {"string": str, "integer": int, "long": int, "double": float, "boolean": bool}
    for aspect in ("networkAttributes", "nodes", "edges"):
        assert not {"id", "SUID", "selected"} & set(declared[aspect])
        for item in aspects[aspect]:
            for name, value in item.get("v", item).items():
                assert type(value) is kinds[declared[aspect][name]["d"]]
                assert declared[aspect][name]["d"] != "integer" or abs(value) < 2**31
    ids = {node["id"] for node in aspects["nodes"]}
    assert len(ids) == len(aspects["nodes"]) and all(
        {"x", "y"} <= set(node) for node in aspects["nodes"]
    )
    assert len({edge["id"] for edge in aspects["edges"]}) == len(aspects["edges"])
    assert not ids & {edge["id"] for edge in aspects["edges"]}, "cytoscape.js drops such edges"
    assert all({edge["s"], edge["t"]} <= ids for edge in aspects["edges"])

    assert set(style["default"]) == {"network", "node", "edge"} and "properties" in editor
    for part in ("node", "edge"):
        for mapping in style[f"{part}Mapping"].values():
            definition = mapping["definition"]
            assert definition["type"] == declared[f"{part}s"][definition["attribute"]]["d"]
            assert mapping["type"] in ("PASSTHROUGH", "DISCRETE", "CONTINUOUS")
            if mapping["type"] == "CONTINUOUS":
                ranges = definition["map"]
                assert all({"includeMin", "includeMax"} <= set(r) for r in ranges)
                assert all({"max", "maxVPValue"} <= set(r) for r in ranges[:-1])
                assert all({"min", "minVPValue"} <= set(r) for r in ranges[1:])
    return aspects


def looks(aspects, part, name):
    """A visual property's value for each "node" or "edge", by a discrete or passthrough mapping."""
    (style,) = aspects["visualProperties"]
    default, mapping = style["default"][part][name], style[f"{part}Mapping"].get(name)
    if mapping is None:
        return [default] * len(aspects[f"{part}s"])
    values = [item["v"].get(mapping["definition"]["attribute"]) for item in aspects[f"{part}s"]]
    if mapping["type"] == "DISCRETE":
        values = map(
            {entry["v"]: entry["vp"] for entry in mapping["definition"]["map"]}.get, values
        )
    return [default if value is None else value for value in values]


@cache
def _text_width(text, size):
    with warnings.catch_warnings(action="ignore"):  # of missing glyphs
        font = FontProperties(family="DejaVu Sans", size=size)
        return text_to_path.get_text_width_height_descent(text, font, ismath=False)[0]


def unreadable(aspects):
    """What keeps a view from being read: its size, or nodes and labels that overlap."""
    if len(aspects["nodes"]) >= 400 or len(aspects["edges"]) >= 1200:
        return ["too large for labels and arrowheads"]
    names = "NODE_LABEL", "NODE_LABEL_FONT_SIZE", "NODE_WIDTH", "NODE_HEIGHT"
    boxes = [
        (label, node["x"], node["y"], max(width, _text_width(label, size)), max(height, size))
        for node, label, size, width, height in zip(
            aspects["nodes"], *(looks(aspects, "node", name) for name in names), strict=True
        )
    ]
    return [
        (a, b)
        for (a, ax, ay, aw, ah), (b, bx, by, bw, bh) in combinations(boxes, 2)
        if 2 * abs(ax - bx) < aw + bw and 2 * abs(ay - by) < ah + bh
    ]
