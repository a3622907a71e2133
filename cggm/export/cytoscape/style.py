"""The Cytoscape style, defined once and written both into CX2 and as a style file."""

from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

from cggm._util.files import atomic_write

_POSITIVE_COLOUR = "#D55E00"
_NEGATIVE_COLOUR = "#0072B2"
_MODULE_COLOURS = (
    *("#8DD3C7", "#BEBADA", "#FB8072", "#80B1D3", "#FDB462", "#B3DE69"),
    *("#FCCDE5", "#BC80BD", "#CCEBC5", "#D9B38C", "#66C2A5", "#E78AC3"),
)


class Property(NamedTuple):
    """A visual property, with its default and the attribute that it may depend on.

    `values` says how the attribute in `column` is mapped. A dict looks it up, a pair is
    interpolated as it runs from 0 to 1, and None copies it.
    """

    name: str  # in CX2
    desktop_name: str  # in the style file
    default: Any
    column: str | None = None
    values: dict[Any, Any] | tuple[float, float] | None = None


def properties(modules: int) -> dict[str, list[Property]]:
    """The properties of the "network", a "node" and an "edge", with colours for these modules."""
    colours = {0: "#DDDDDD"} | {
        k + 1: _MODULE_COLOURS[k % len(_MODULE_COLOURS)] for k in range(modules)
    }
    signs = {"positive": _POSITIVE_COLOUR, "negative": _NEGATIVE_COLOUR}
    shapes = {
        "gene": "ellipse",
        "snp": "diamond",
        "trait": "rectangle",
        "module": "rectangle",
    }
    widths = {"gene": 36.0, "snp": 36.0, "trait": 130.0, "module": 260.0}
    heads = {"none": "none", "arrow": "triangle", "dot": "circle"}
    edge_opacity = {"credible": 0.9, "unjudged": 0.6, "unproven": 0.3, "doubtful": 0.08}
    node_opacity = {"credible": 1.0, "unjudged": 1.0, "doubtful": 0.2}
    return {
        "network": [
            Property("NETWORK_BACKGROUND_COLOR", "NETWORK_BACKGROUND_PAINT", default="#FFFFFF")
        ],
        "node": [
            Property("NODE_SHAPE", "NODE_SHAPE", default="ellipse", column="type", values=shapes),
            Property(
                "NODE_BACKGROUND_COLOR",
                "NODE_FILL_COLOR",
                default="#FFD92F",
                column="module",
                values=colours,
            ),
            Property("NODE_LABEL", "NODE_LABEL", default="", column="label"),
            Property("NODE_LABEL_COLOR", "NODE_LABEL_COLOR", default="#000000"),
            Property("NODE_LABEL_FONT_SIZE", "NODE_LABEL_FONT_SIZE", default=10),
            Property("NODE_WIDTH", "NODE_WIDTH", default=36.0, column="type", values=widths),
            Property("NODE_HEIGHT", "NODE_HEIGHT", default=36.0),
            Property("NODE_BORDER_WIDTH", "NODE_BORDER_WIDTH", default=1.0),
            Property("NODE_BORDER_COLOR", "NODE_BORDER_PAINT", default="#666666"),
            Property("NODE_TOOLTIP", "NODE_TOOLTIP", default="", column="tooltip"),
            Property(
                "NODE_BACKGROUND_OPACITY",
                "NODE_TRANSPARENCY",
                default=1.0,
                column="evidence",
                values=node_opacity,
            ),
            Property(
                "NODE_BORDER_OPACITY",
                "NODE_BORDER_TRANSPARENCY",
                default=1.0,
                column="evidence",
                values=node_opacity,
            ),
            Property(
                "NODE_LABEL_OPACITY",
                "NODE_LABEL_TRANSPARENCY",
                default=1.0,
                column="evidence",
                values=node_opacity,
            ),
        ],
        "edge": [
            Property(
                "EDGE_LINE_COLOR",
                "EDGE_STROKE_UNSELECTED_PAINT",
                default="#999999",
                column="sign",
                values=signs,
            ),
            Property(
                "EDGE_TARGET_ARROW_COLOR",
                "EDGE_TARGET_ARROW_UNSELECTED_PAINT",
                default="#999999",
                column="sign",
                values=signs,
            ),
            Property(
                "EDGE_WIDTH", "EDGE_WIDTH", default=1.0, column="relative_weight", values=(0.5, 5.0)
            ),
            Property(
                "EDGE_TARGET_ARROW_SHAPE",
                "EDGE_TARGET_ARROW_SHAPE",
                default="none",
                column="head",
                values=heads,
            ),
            Property("EDGE_SOURCE_ARROW_SHAPE", "EDGE_SOURCE_ARROW_SHAPE", default="none"),
            Property(
                "EDGE_OPACITY",
                "EDGE_TRANSPARENCY",
                default=0.6,
                column="evidence",
                values=edge_opacity,
            ),
        ],
    }


def visual_properties(modules: int) -> dict[str, Any]:
    """The style as CX2's `visualProperties` aspect."""
    by_part = properties(modules)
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
    if isinstance(item.values, tuple):
        return float_type
    return "long" if item.column == "module" else "string"


def write_style(modules: int, path: Path) -> None:
    """Write the style file, in Cytoscape's vizmap format, for use with the GraphML files."""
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
