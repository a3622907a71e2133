"""The Cytoscape style, defined once and written both into CX2 and as a style file."""

from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

from cggm._util.files import atomic_write
from cggm.export.cytoscape.elements import Elements
from cggm.export.cytoscape.views.layout import BOX_HEIGHT, FONT_SIZE

# From 8,000 nodes and edges on, Cytoscape draws only their colours. So those tell the evidence.
EDGE_COLOURS = {
    "credible positive": "#D55E00",
    "credible negative": "#0072B2",
    "credible": "#555555",
    "unjudged positive": "#E8A877",
    "unjudged negative": "#7DB4D6",
    "unjudged": "#999999",
    "unproven": "#D4D4D4",
    "doubtful": "#DDDDDD",
}
EDGE_WIDTHS = 0.5, 5.0
PLAIN_EDGE_WIDTH = 2.0
CANDIDATES = "snp-mediator", "mediation"  # the interactions that are dashed
_NODE_COLOURS = {"snp": "#FFD92F", "doubtful": "#F2F2F2", "trait": "#E3C9EA", "module 0": "#DDDDDD"}
_MODULE_COLOURS = (
    *("#8DD3C7", "#BEBADA", "#FB8072", "#80B1D3", "#FDB462", "#B3DE69"),
    *("#FCCDE5", "#BC80BD", "#CCEBC5", "#D9B38C", "#66C2A5", "#E78AC3"),
)
_UNWRAPPED = 1000.0  # a width of label that none reaches


class Property(NamedTuple):
    """A visual property, with its default and the attribute that it may depend on.

    `values` says how the attribute in `column` is mapped. A dict looks it up, a pair is
    interpolated as it runs from 0 to 1, and None copies it.
    """

    name: str  # in CX2
    default: Any
    column: str | None = None
    values: dict[Any, Any] | tuple[float, float] | None = None


# Where the style file has another name than CX2.
_DESKTOP_NAMES = {
    "NETWORK_BACKGROUND_COLOR": "NETWORK_BACKGROUND_PAINT",
    "NODE_BACKGROUND_COLOR": "NODE_FILL_COLOR",
    "NODE_BORDER_COLOR": "NODE_BORDER_PAINT",
    "NODE_BACKGROUND_OPACITY": "NODE_TRANSPARENCY",
    "NODE_BORDER_OPACITY": "NODE_BORDER_TRANSPARENCY",
    "NODE_LABEL_OPACITY": "NODE_LABEL_TRANSPARENCY",
    "EDGE_LINE_COLOR": "EDGE_STROKE_UNSELECTED_PAINT",
    "EDGE_TARGET_ARROW_COLOR": "EDGE_TARGET_ARROW_UNSELECTED_PAINT",
    "EDGE_OPACITY": "EDGE_TRANSPARENCY",
}


def node_colours(graph: Elements) -> dict[str, str]:
    """By `colour_key`, for the modules that this network has."""
    modules = sorted({node.get("module", 0) for node in graph.nodes.values()} - {0})
    cycle = len(_MODULE_COLOURS)
    return _NODE_COLOURS | {f"module {k}": _MODULE_COLOURS[(k - 1) % cycle] for k in modules}


def properties(graph: Elements) -> dict[str, list[Property]]:
    """The properties of the "network", a "node" and an "edge"."""
    heads = {"none": "none", "arrow": "triangle", "dot": "circle"}
    opacity = {"credible": 0.9, "unjudged": 0.9, "unproven": 0.8, "doubtful": 0.18}
    height = {"credible": 3.0, "unjudged": 2.0, "unproven": 1.0, "doubtful": 0.0}
    node = [
        Property("NODE_BACKGROUND_COLOR", _NODE_COLOURS["snp"], "colour_key", node_colours(graph)),
        Property("NODE_LABEL", "", "label"),
        Property("NODE_LABEL_COLOR", "#000000"),
        Property("NODE_BORDER_WIDTH", 1.0),
        Property("NODE_BORDER_COLOR", "#666666"),
        Property("NODE_TOOLTIP", "", "tooltip"),
    ]
    edge = [
        Property("EDGE_LINE_COLOR", "#999999", "colour_key", EDGE_COLOURS),
        Property("EDGE_TARGET_ARROW_COLOR", "#999999", "colour_key", EDGE_COLOURS),
        Property("EDGE_WIDTH", PLAIN_EDGE_WIDTH, "relative_size", EDGE_WIDTHS),
        Property("EDGE_TARGET_ARROW_SHAPE", "none", "head", heads),
        Property("EDGE_SOURCE_ARROW_SHAPE", "none"),
        Property("EDGE_OPACITY", 0.9, "evidence", opacity),
        Property("EDGE_Z_ORDER", 0.0, "evidence", height),
    ]
    if any("width" in data for data in graph.nodes.values()):
        node += _boxes()
        dashed = dict.fromkeys(CANDIDATES, "dashed")
        edge.append(Property("EDGE_LINE_STYLE", "solid", "interaction", dashed))
    else:
        node += _dots()
    network = [Property("NETWORK_BACKGROUND_COLOR", "#FFFFFF")]
    return {"network": network, "node": node, "edge": edge}


def _boxes() -> list[Property]:
    """In a small view, each node holds its label."""
    shapes = dict.fromkeys(["snp", "module", "trait"], "rectangle") | {"gene": "round-rectangle"}
    return [
        Property("NODE_SHAPE", "rectangle", "type", shapes),
        Property("NODE_LABEL_FONT_SIZE", FONT_SIZE),
        Property("NODE_LABEL_MAX_WIDTH", _UNWRAPPED),
        Property("NODE_WIDTH", 100.0, "width"),
        Property("NODE_HEIGHT", float(BOX_HEIGHT)),
    ]


def _dots() -> list[Property]:
    shapes = {"gene": "ellipse", "snp": "diamond", "trait": "rectangle", "module": "rectangle"}
    widths = {"gene": 36.0, "snp": 36.0, "trait": 130.0, "module": 260.0}
    opacity = {"credible": 1.0, "unjudged": 1.0, "doubtful": 0.2}
    return [
        Property("NODE_SHAPE", "ellipse", "type", shapes),
        Property("NODE_LABEL_FONT_SIZE", 10),
        Property("NODE_WIDTH", 36.0, "type", widths),
        Property("NODE_HEIGHT", 36.0),
        *(
            Property(f"NODE_{part}_OPACITY", 1.0, "evidence", opacity)
            for part in ("BACKGROUND", "BORDER", "LABEL")
        ),
    ]


def visual_properties(graph: Elements) -> dict[str, Any]:
    """The style as CX2's `visualProperties` aspect."""
    by_part = properties(graph)
    aspect: dict[str, Any] = {
        "default": {part: {p.name: p.default for p in listed} for part, listed in by_part.items()}
    }
    for part in ("node", "edge"):
        aspect[f"{part}Mapping"] = {p.name: _cx2_mapping(p) for p in by_part[part] if p.column}
    return aspect


def _cx2_mapping(item: Property) -> dict[str, Any]:
    definition: dict[str, Any] = {
        "attribute": item.column,
        "type": _column_type(item, "double"),
    }
    if item.values is None:
        return {"type": "PASSTHROUGH", "definition": definition}
    if isinstance(item.values, dict):
        entries = [{"v": key, "vp": value} for key, value in item.values.items()]
        return {"type": "DISCRETE", "definition": definition | {"map": entries}}
    # The importer wants the ranges below and above too, and both flags on each.
    thin, thick = item.values
    exclusive = {"includeMin": False, "includeMax": False}
    ranges = [
        exclusive | {"max": 0.0, "maxVPValue": thin},
        {
            "includeMin": True,
            "includeMax": True,
            "min": 0.0,
            "max": 1.0,
            "minVPValue": thin,
            "maxVPValue": thick,
        },
        exclusive | {"min": 1.0, "minVPValue": thick},
    ]
    return {"type": "CONTINUOUS", "definition": definition | {"map": ranges}}


def _column_type(item: Property, float_type: str) -> str:
    """The type of a mapped attribute. The two formats have different names for a float."""
    is_copied_number = item.values is None and isinstance(item.default, float)
    return float_type if isinstance(item.values, tuple) or is_copied_number else "string"


def write_style(graph: Elements, path: Path) -> None:
    """Write the style file, in Cytoscape's vizmap format, for use with the GraphML files."""
    root = ElementTree.Element("vizmap", id="cggm", documentVersion="3.1")
    style = ElementTree.SubElement(root, "visualStyle", name="cggm")
    locks = {"node": "nodeSizeLocked", "edge": "arrowColorMatchesEdge"}
    for part, listed in properties(graph).items():
        section = ElementTree.SubElement(style, part)
        if part in locks:
            ElementTree.SubElement(section, "dependency", name=locks[part], value="false")
        for item in listed:
            element = ElementTree.SubElement(
                section,
                "visualProperty",
                name=_DESKTOP_NAMES.get(item.name, item.name),
                default=_desktop_value(item, item.default),
            )
            if item.column:
                _desktop_mapping(element, item)
    ElementTree.indent(root)
    with atomic_write(path) as temporary:
        ElementTree.ElementTree(root).write(temporary, "UTF-8", xml_declaration=True)


def _desktop_value(item: Property, value: Any) -> str:
    """A CX2 value as the style file spells it: shapes in capitals, and opacities out of 255."""
    if item.name.endswith("SHAPE"):
        return "DELTA" if value == "triangle" else value.upper()
    return str(round(255 * value) if item.name.endswith("OPACITY") else value)


def _desktop_mapping(element: ElementTree.Element, item: Property) -> None:
    """Add the property's mapping to its element of the style file."""
    column = {"attributeName": str(item.column), "attributeType": _column_type(item, "float")}
    if item.values is None:
        ElementTree.SubElement(element, "passthroughMapping", column)
    elif isinstance(item.values, dict):
        mapping = ElementTree.SubElement(element, "discreteMapping", column)
        for key, value in item.values.items():
            ElementTree.SubElement(
                mapping,
                "discreteMappingEntry",
                attributeValue=str(key),
                value=_desktop_value(item, value),
            )
    else:
        mapping = ElementTree.SubElement(element, "continuousMapping", column)
        for point, value in zip(("0.0", "1.0"), item.values, strict=True):
            sides = dict.fromkeys(("lesserValue", "equalValue", "greaterValue"), str(value))
            ElementTree.SubElement(mapping, "continuousMappingPoint", sides, attrValue=point)
