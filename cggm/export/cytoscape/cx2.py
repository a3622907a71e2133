"""Writing a network as CX2, Cytoscape's JSON format, which includes its layout and style."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from cggm._util.files import write_text
from cggm.export.cytoscape.elements import LONG_ATTRIBUTES, Attributes, Elements
from cggm.export.cytoscape.style import visual_properties

_TYPES = {str: "string", bool: "boolean", int: "integer", float: "double"}
# Programs may look for these, so they are declared even if no node or edge has them.
_USUAL_ATTRIBUTES = {
    "nodes": {"module": 0, "evidence": ""},
    "edges": {"interaction": "", "sign": "", "relative_weight": 0.0},
}


def write_cx2(parts: Elements, path: Path) -> None:
    """Write these nodes and edges as one CX2 network."""
    node_id = {name: k for k, name in enumerate(parts.nodes)}
    nodes = [
        {"id": k, "x": round(x, 1), "y": round(-y, 1), "v": data}  # Cytoscape's y axis points down
        for k, (data, (x, y)) in enumerate(zip(parts.nodes.values(), parts.positions, strict=True))
    ]
    # Other viewers ignore the style's order, and draw the last on top.
    all_edges = sorted(parts.all_edges(), key=lambda edge: edge.data["evidence"] == "credible")
    # Viewers built on cytoscape.js drop an edge that has a node's ID.
    edges = [
        {"id": k, "s": node_id[a], "t": node_id[b], "v": data}
        for k, (a, b, data) in enumerate(all_edges, len(nodes))
    ]
    network_attributes = {"file": path.name, "name": parts.name, "description": parts.description}
    style = visual_properties(parts)
    declarations = {"networkAttributes": _declare([network_attributes])}
    for part, items in (("node", nodes), ("edge", edges)):
        mapped = (mapping["definition"] for mapping in style[f"{part}Mapping"].values())
        declared = {column["attribute"]: {"d": column["type"]} for column in mapped}
        records: Any = [_USUAL_ATTRIBUTES[f"{part}s"], *(item["v"] for item in items)]
        declarations[f"{part}s"] = declared | _declare(records)
    aspects: dict[str, list[Any]] = {
        "attributeDeclarations": [declarations],
        "networkAttributes": [network_attributes],
        "nodes": nodes,
        "edges": edges,
        "visualProperties": [style],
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
    return {
        name: {"d": "long" if name in LONG_ATTRIBUTES else _TYPES[type(value)]}
        for name, value in examples.items()
    }
