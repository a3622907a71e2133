"""Writing a network as CX2, Cytoscape's JSON format, which includes its layout and style."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from cggm._util.files import write_text
from cggm.export.cytoscape.elements import Attributes, Elements
from cggm.export.cytoscape.style import visual_properties

_NODE_SPACING = 70  # in pixels
_TYPES = {str: "string", bool: "boolean", int: "long", float: "double"}
# The style maps these, so they are declared even if no node or edge has them.
_STYLED_ATTRIBUTES = {
    "nodes": {"type": "", "label": "", "module": 0, "tooltip": "", "evidence": ""},
    "edges": {"interaction": "", "head": "", "sign": "", "relative_weight": 0.0, "evidence": ""},
}


def write_cx2(parts: Elements, path: Path) -> None:
    """Write these nodes and edges as one CX2 network."""
    node_id = {name: k for k, name in enumerate(parts.nodes)}
    nodes = [
        # Cytoscape's y axis points down.
        {"id": k, "x": round(_NODE_SPACING * x, 1), "y": round(-_NODE_SPACING * y, 1), "v": data}
        for k, (data, (x, y)) in enumerate(zip(parts.nodes.values(), parts.positions, strict=True))
    ]
    all_edges = parts.all_edges()
    # Viewers built on cytoscape.js drop an edge that has a node's ID.
    edges = [
        {"id": k, "s": node_id[a], "t": node_id[b], "v": data}
        for k, (a, b, data) in enumerate(all_edges, len(nodes))
    ]
    network_attributes = {
        "name": "cggm",
        "description": "A gene network, and the SNPs that perturb it",
    }
    declarations = {
        "networkAttributes": _declare([network_attributes]),
        "nodes": _declare([_STYLED_ATTRIBUTES["nodes"], *parts.nodes.values()]),
        "edges": _declare([_STYLED_ATTRIBUTES["edges"], *(data for _, _, data in all_edges)]),
    }
    aspects: dict[str, list[Any]] = {
        "attributeDeclarations": [declarations],
        "networkAttributes": [network_attributes],
        "nodes": nodes,
        "edges": edges,
        "visualProperties": [visual_properties(parts.modules)],
        "visualEditorProperties": [
            {"properties": {"nodeSizeLocked": False, "arrowColorMatchesEdge": False}}
        ],
    }
    metadata = [{"name": name, "elementCount": len(items)} for name, items in aspects.items()]
    document = [
        {"CXVersion": "2.0", "hasFragments": False},
        {"metaData": metadata},
        *({name: items} for name, items in aspects.items()),
        {"status": [{"error": "", "success": True}]},
    ]
    write_text(path, json.dumps(document, separators=(",", ":"), allow_nan=False))


def _declare(records: Iterable[Attributes]) -> dict[str, dict[str, str]]:
    """The CX2 type of every attribute that any of the records has."""
    examples: Attributes = {}
    for record in records:
        examples |= record
    return {name: {"d": _TYPES[type(value)]} for name, value in examples.items()}
