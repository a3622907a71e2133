"""The combined network as CX2, which carries its layout and style with it."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from cggm._util.files import write_text
from cggm.export.cytoscape.elements import Attributes, Elements
from cggm.export.cytoscape.style import visual_properties

_PIXELS = 70  # between neighbouring nodes
_TYPES = {str: "string", bool: "boolean", int: "long", float: "double"}
# Declared even if nothing has them, since the style maps them.
_STYLED = {
    "nodes": {"type": "", "label": "", "module": 0, "tooltip": "", "evidence": ""},
    "edges": {"interaction": "", "sign": "", "relative_weight": 0.0, "evidence": ""},
}


def write_cx2(parts: Elements, path: Path) -> None:
    named = parts.nodes
    number = {name: k for k, name in enumerate(named)}
    nodes = [
        # Cytoscape's y axis points down.
        {"id": k, "x": round(_PIXELS * x, 1), "y": round(-_PIXELS * y, 1), "v": data}
        for k, (data, (x, y)) in enumerate(zip(named.values(), parts.positions, strict=True))
    ]
    links = parts.all_edges()
    # Viewers built on cytoscape.js drop an edge that has a node's ID.
    edges = [
        {"id": k, "s": number[a], "t": number[b], "v": data}
        for k, (a, b, data) in enumerate(links, len(nodes))
    ]
    about = {"name": "cggm", "description": "A gene network, and the SNPs that perturb it"}
    declared = {
        "networkAttributes": _declare([about]),
        "nodes": _declare([_STYLED["nodes"], *named.values()]),
        "edges": _declare([_STYLED["edges"], *(data for _, _, data in links)]),
    }
    aspects: dict[str, list[Any]] = {
        "attributeDeclarations": [declared],
        "networkAttributes": [about],
        "nodes": nodes,
        "edges": edges,
        "visualProperties": [visual_properties(parts.modules)],
        "visualEditorProperties": [
            {"properties": {"nodeSizeLocked": False, "arrowColorMatchesEdge": False}}
        ],
    }
    document = [
        {"CXVersion": "2.0", "hasFragments": False},
        {
            "metaData": [
                {"name": name, "elementCount": len(items)} for name, items in aspects.items()
            ]
        },
        *({name: items} for name, items in aspects.items()),
        {"status": [{"error": "", "success": True}]},
    ]
    write_text(path, json.dumps(document, separators=(",", ":"), allow_nan=False))


def _declare(records: Iterable[Attributes]) -> dict[str, dict[str, str]]:
    examples: Attributes = {}
    for record in records:
        examples |= record
    return {name: {"d": _TYPES[type(value)]} for name, value in examples.items()}
