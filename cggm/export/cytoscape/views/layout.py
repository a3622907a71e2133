"""Laying out a small view, in pixels. Each node is a box around its label, and no two touch."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import linear_sum_assignment

from cggm._util.arrays import Array
from cggm._util.text import shorten
from cggm.export.cytoscape.elements import Attributes, Elements

FONT_SIZE = 12
BOX_HEIGHT = 20
ROW_HEIGHT = 28
_PADDING = 12
_MAX_LETTERS = 40
_LEAST_COLUMN_GAP = 200
_NARROW_COLUMN_GAP = 80
_SPAN_PER_HEIGHT = 1.1  # the gaps together; it keeps edges so flat that they pass behind few boxes
_PAGE_HEIGHT = 900
_ORDERING_ROUNDS = 6
_DISC_ROW_HEIGHT = 70


def boxed(node: Attributes, note: str | None) -> Attributes:
    """The node with a label that is short enough, and a `width` that holds it."""
    label = shorten(node.get("label", ""), _MAX_LETTERS) + (f" ({note})" if note else "")
    width = FONT_SIZE * sum(map(_letter_width, label)) + _PADDING
    return node | {"label": label, "width": float(round(width))}


def _letter_width(letter: str) -> float:
    """In ems, as in the widest of the usual sans-serif fonts."""
    if letter in "MWmw@%" or not letter.isascii():
        return 1
    if letter in " .,:;()-ijlftr":
        return 0.4
    return 0.76 if letter.isupper() else 0.64


def place_in_columns(
    view: Elements, columns: Sequence[list[str]], may_reorder: bool = False, is_narrow: bool = False
) -> None:
    """Give the longest column a row for each node, and put the others by their neighbours.

    A narrow layout suits only curved edges: straight ones would pass behind many boxes.
    """
    columns = [column for column in columns if column]
    if not columns:
        return
    index = {name: k for k, name in enumerate(view.nodes)}
    members = [np.array([index[name] for name in column]) for column in columns]
    ends = np.array([(index[a], index[b]) for a, b, _ in view.all_edges()], int).reshape(-1, 2)
    widths, longest = (
        np.array([node["width"] for node in view.nodes.values()]),
        max(members, key=len),
    )
    rows = len(longest)
    row_height, gap = ROW_HEIGHT, _NARROW_COLUMN_GAP
    if not is_narrow:
        row_height = int(np.clip(_PAGE_HEIGHT / rows, ROW_HEIGHT, 2 * BOX_HEIGHT))
        gap = max(
            _LEAST_COLUMN_GAP, int(_SPAN_PER_HEIGHT * row_height * rows) // max(len(members) - 1, 1)
        )

    x, y, left = np.zeros(len(index)), np.zeros(len(index)), 0.0  # y counts rows from the middle
    for nodes in members:
        x[nodes], y[nodes] = left + widths[nodes].max() / 2, _spread(len(nodes), rows)
        left += widths[nodes].max() + gap
    for nodes in members * _ORDERING_ROUNDS * may_reorder:
        order = np.argsort(_beside_neighbours(y, ends)[nodes], kind="stable")
        # A short column that edges pass through draws its neighbours to the top, where it has room.
        stands_aside = nodes is not longest and _passing(x, ends, x[nodes[0]]).size
        y[nodes[order]] = (
            _spread(rows, rows)[: len(nodes)] if stands_aside else _spread(len(nodes), rows)
        )

    # The outer columns go first, since the inner ones keep out of the way of their edges.
    slots = _spread(3 * rows, 3 * rows)
    for nodes in [members[0], *members[:0:-1]]:
        if nodes is not longest:
            distances = slots - _beside_neighbours(y, ends)[nodes, None]
            crossings = _crossings(x, y, ends, x[nodes[0]], widths[nodes].max(), slots)
            off_page = (np.abs(slots) - rows / 2).clip(min=0)
            # A box on an edge would seem to be a step of it. The squares keep the nodes in order.
            costs = distances**2 / rows + rows * np.sqrt(crossings) + off_page
            y[nodes] = slots[linear_sum_assignment(costs)[1]]
    view.positions = np.column_stack([x, -row_height * y]).tolist()


def place_around_disc(view: Elements, columns: Sequence[list[str]], disc: Array) -> None:
    """The third column is a module, and then its genes, which lie about 1 apart in the `disc`.

    The module stands above the disc, and the other columns beside the two.
    """
    loci, near, (module, *genes), traits = columns

    def widest(names: list[str]) -> float:
        return max(view.nodes[name]["width"] for name in names)

    xy = (disc - disc.mean(0)) * [1.1 * widest(genes) + _PADDING, _DISC_ROW_HEIGHT]
    top = xy[:, 1].max() + _DISC_ROW_HEIGHT
    places = dict(zip(genes, xy.tolist(), strict=True)) | {module: [0, top]}
    half_width = max(np.abs(xy[:, 0]).max() + widest(genes) / 2, widest([module]) / 2)
    for side, outwards in ((-1, [near, loci]), (1, [traits])):
        edge = half_width
        for column in filter(None, outwards):
            edge += _LEAST_COLUMN_GAP + widest(column)
            x = side * (edge - widest(column) / 2)
            heights = top / 2 - _DISC_ROW_HEIGHT * _spread(len(column), len(column))
            places |= {name: [x, y] for name, y in zip(column, heights, strict=True)}
    view.positions = [list(map(float, places[name])) for name in view.nodes]


def _spread(count: int, rows: int) -> Array:
    """So many heights, evenly over the rows, about 0."""
    return (np.arange(count) + 0.5) * rows / count - rows / 2


def _beside_neighbours(y: Array, ends: Array) -> Array:
    """The mean height of each node's neighbours, or its own if it has none."""
    degree = np.bincount(ends.ravel(), minlength=len(y))
    total = np.bincount(ends.ravel(), y[ends[:, ::-1].ravel()], len(y))
    return np.where(degree > 0, total / degree.clip(min=1), y)


def _passing(x: Array, ends: Array, centre: float) -> Array:
    """The ends of the edges that pass through the column at this x."""
    return ends[(x[ends[:, 0]] < centre) & (x[ends[:, 1]] > centre)]


def _crossings(x: Array, y: Array, ends: Array, centre: float, width: float, slots: Array) -> Array:
    """How many edges would pass behind a box at each of these heights in one column."""
    a, b = _passing(x, ends, centre).T
    slopes = (y[b] - y[a]) / (x[b] - x[a])
    heights = y[a] + slopes * (centre - x[a])
    reach = np.abs(slopes) * width / 2 + BOX_HEIGHT / ROW_HEIGHT / 2
    return (np.abs(slots[:, None] - heights) < reach).sum(1)
