"""Draw a network.cx2 from its own coordinates and style: python docs/draw_cx2.py CX2 PNG"""

import json
import sys
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure


def draw(source: Path, picture: Path) -> None:
    aspects = {k: v for block in json.loads(source.read_text()) for k, v in block.items()}
    (style,) = aspects["visualProperties"]

    def look(part: str, name: str) -> Any:
        definition = style[f"{part}Mapping"][name]["definition"]
        values = [item["v"].get(definition["attribute"]) for item in aspects[f"{part}s"]]
        if style[f"{part}Mapping"][name]["type"] == "CONTINUOUS":
            span = definition["map"][1]
            return np.interp(
                values, [span["min"], span["max"]], [span["minVPValue"], span["maxVPValue"]]
            )
        entries = {entry["v"]: entry["vp"] for entry in definition["map"]}
        return np.array([entries.get(value, style["default"][part][name]) for value in values])

    xy = np.array([(node["x"], -node["y"]) for node in aspects["nodes"]])
    width, height = np.ptp(xy, axis=0) + 100
    figure = Figure((11, 11 * height / width))
    axes, points = figure.add_axes((0, 0, 1, 1)), 72 * 11 / width
    lines = xy[[(edge["s"], edge["t"]) for edge in aspects["edges"]]]
    colours, opacity = look("edge", "EDGE_LINE_COLOR"), look("edge", "EDGE_OPACITY")
    widths = points * look("edge", "EDGE_WIDTH")
    axes.add_collection(
        LineCollection(list(lines), colors=colours, linewidths=widths, alpha=opacity, zorder=0)
    )
    size = style["default"]["node"]["NODE_WIDTH"]
    arrows = look("edge", "EDGE_TARGET_ARROW_SHAPE") == "triangle"
    along = np.diff(lines[arrows], axis=1)[:, 0]
    along *= size / 2 / np.linalg.norm(along, axis=1, keepdims=True)
    axes.quiver(
        *(lines[arrows, 1] - along).T,
        *along.T,
        color=to_rgba_array(colours[arrows], opacity[arrows]),
        pivot="tip",
        units="xy",
        scale_units="xy",
        angles="xy",
        scale=1,
        width=4,
    )
    fills, shapes = look("node", "NODE_BACKGROUND_COLOR"), look("node", "NODE_SHAPE")
    for shape, marker, scale in (("ellipse", "o", 1), ("diamond", "D", 0.7), ("rectangle", "s", 1)):
        if not (chosen := shapes == shape).any():
            continue
        axes.scatter(
            *xy[chosen].T,
            (scale * size * points) ** 2,
            fills[chosen],
            marker=marker,
            alpha=look("node", "NODE_BACKGROUND_OPACITY")[chosen],
            edgecolors="#666666",
            linewidths=points,
        )
    axes.set(
        xlim=(xy[:, 0].min() - 50, xy[:, 0].max() + 50),
        ylim=(xy[:, 1].min() - 50, xy[:, 1].max() + 50),
    )
    axes.set_axis_off()
    figure.savefig(picture, dpi=90)


if __name__ == "__main__":
    draw(*map(Path, sys.argv[1:]))
