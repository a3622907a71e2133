"""One look for the networks, written as CX2's visual properties or as Cytoscape's style file."""

from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

from cggm._util.files import atomic_write

POSITIVE, NEGATIVE = "#D55E00", "#0072B2"
MODULE_COLOURS = (
    *("#8DD3C7", "#BEBADA", "#FB8072", "#80B1D3", "#FDB462", "#B3DE69"),
    *("#FCCDE5", "#BC80BD", "#CCEBC5", "#D9B38C", "#66C2A5", "#E78AC3"),
)


class Property(NamedTuple):
    """`values` maps the column: a dict looks it up, a pair spans 0 to 1, and None copies it."""

    name: str  # in CX2
    desktop_name: str
    default: Any
    column: str | None = None
    values: dict[Any, Any] | tuple[float, float] | None = None


def properties(modules: int) -> dict[str, list[Property]]:
    colours = {0: "#DDDDDD"} | {
        k + 1: MODULE_COLOURS[k % len(MODULE_COLOURS)] for k in range(modules)
    }
    signs = {"positive": POSITIVE, "negative": NEGATIVE}
    shapes = {"gene": "ellipse", "snp": "diamond", "trait": "rectangle"}
    widths = {"gene": 36.0, "snp": 36.0, "trait": 130.0}
    # A gene's edge to a trait is an association, so it ends in a dot.
    ends = {
        "gene-gene": "none",
        "snp-gene": "triangle",
        "gene-trait": "circle",
        "trait-trait": "none",
    }
    edge_opacity = {"credible": 0.9, "unjudged": 0.6, "unproven": 0.3, "doubtful": 0.08}
    faint = "evidence", {"credible": 1.0, "unjudged": 1.0, "doubtful": 0.2}
    return {
        "network": [Property("NETWORK_BACKGROUND_COLOR", "NETWORK_BACKGROUND_PAINT", "#FFFFFF")],
        "node": [
            Property("NODE_SHAPE", "NODE_SHAPE", "ellipse", "type", shapes),
            Property("NODE_BACKGROUND_COLOR", "NODE_FILL_COLOR", "#FFD92F", "module", colours),
            Property("NODE_LABEL", "NODE_LABEL", "", "label"),
            Property("NODE_LABEL_COLOR", "NODE_LABEL_COLOR", "#000000"),
            Property("NODE_LABEL_FONT_SIZE", "NODE_LABEL_FONT_SIZE", 10),
            Property("NODE_WIDTH", "NODE_WIDTH", 36.0, "type", widths),
            Property("NODE_HEIGHT", "NODE_HEIGHT", 36.0),
            Property("NODE_BORDER_WIDTH", "NODE_BORDER_WIDTH", 1.0),
            Property("NODE_BORDER_COLOR", "NODE_BORDER_PAINT", "#666666"),
            Property("NODE_TOOLTIP", "NODE_TOOLTIP", "", "tooltip"),
            Property("NODE_BACKGROUND_OPACITY", "NODE_TRANSPARENCY", 1.0, *faint),
            Property("NODE_BORDER_OPACITY", "NODE_BORDER_TRANSPARENCY", 1.0, *faint),
            Property("NODE_LABEL_OPACITY", "NODE_LABEL_TRANSPARENCY", 1.0, *faint),
        ],
        "edge": [
            Property("EDGE_LINE_COLOR", "EDGE_STROKE_UNSELECTED_PAINT", "#999999", "sign", signs),
            Property(
                "EDGE_TARGET_ARROW_COLOR",
                "EDGE_TARGET_ARROW_UNSELECTED_PAINT",
                "#999999",
                "sign",
                signs,
            ),
            Property("EDGE_WIDTH", "EDGE_WIDTH", 1.0, "relative_weight", (0.5, 5.0)),
            Property(
                "EDGE_TARGET_ARROW_SHAPE",
                "EDGE_TARGET_ARROW_SHAPE",
                "none",
                "interaction",
                ends,
            ),
            Property("EDGE_SOURCE_ARROW_SHAPE", "EDGE_SOURCE_ARROW_SHAPE", "none"),
            Property("EDGE_OPACITY", "EDGE_TRANSPARENCY", 0.6, "evidence", edge_opacity),
        ],
    }


def visual_properties(modules: int) -> dict[str, Any]:
    """CX2's aspect of that name."""
    look = properties(modules)
    aspect: dict[str, Any] = {
        "default": {part: {p.name: p.default for p in listed} for part, listed in look.items()}
    }
    for part in ("node", "edge"):
        aspect[f"{part}Mapping"] = {p.name: _cx2_mapping(p) for p in look[part] if p.column}
    return aspect


def _cx2_mapping(mapped: Property) -> dict[str, Any]:
    definition: dict[str, Any] = {
        "attribute": mapped.column,
        "type": _column_type(mapped, "double"),
    }
    if mapped.values is None:
        return {"type": "PASSTHROUGH", "definition": definition}
    if isinstance(mapped.values, dict):
        entries = [{"v": key, "vp": value} for key, value in mapped.values.items()]
        return {"type": "DISCRETE", "definition": definition | {"map": entries}}
    # The importer wants the ranges below and above too, and both flags on each.
    (thin, thick), open_ = mapped.values, {"includeMin": False, "includeMax": False}
    ranges = [
        open_ | {"max": 0.0, "maxVPValue": thin},
        {
            "includeMin": True,
            "includeMax": True,
            "min": 0.0,
            "max": 1.0,
            "minVPValue": thin,
            "maxVPValue": thick,
        },
        open_ | {"min": 1.0, "minVPValue": thick},
    ]
    return {"type": "CONTINUOUS", "definition": definition | {"map": ranges}}


def _column_type(mapped: Property, real: str) -> str:
    if isinstance(mapped.values, tuple):
        return real
    return "long" if mapped.column == "module" else "string"


def write_style(modules: int, path: Path) -> None:
    """The style file, in Cytoscape's vizmap format."""
    root = ElementTree.Element("vizmap", id="cggm", documentVersion="3.1")
    style = ElementTree.SubElement(root, "visualStyle", name="cggm")
    locks = {"node": "nodeSizeLocked", "edge": "arrowColorMatchesEdge"}
    for part, listed in properties(modules).items():
        section = ElementTree.SubElement(style, part)
        if part in locks:
            ElementTree.SubElement(section, "dependency", name=locks[part], value="false")
        for item in listed:
            element = ElementTree.SubElement(
                section,
                "visualProperty",
                name=item.desktop_name,
                default=_desktop(item, item.default),
            )
            if item.column:
                _desktop_mapping(element, item)
    ElementTree.indent(root)
    with atomic_write(path) as temporary:
        ElementTree.ElementTree(root).write(temporary, "UTF-8", xml_declaration=True)


def _desktop(item: Property, value: Any) -> str:
    if item.name.endswith("SHAPE"):
        return "DELTA" if value == "triangle" else value.upper()
    return str(round(255 * value) if item.name.endswith("OPACITY") else value)


def _desktop_mapping(element: ElementTree.Element, item: Property) -> None:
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
                value=_desktop(item, value),
            )
    else:
        mapping = ElementTree.SubElement(element, "continuousMapping", column)
        for point, value in zip(("0.0", "1.0"), item.values, strict=True):
            sides = dict.fromkeys(("lesserValue", "equalValue", "greaterValue"), str(value))
            ElementTree.SubElement(mapping, "continuousMappingPoint", sides, attrValue=point)
