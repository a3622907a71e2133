"""Network layout: coordinates that give each module a disc, with no node on top of another.

The unit of length is about the distance between neighbouring nodes.
"""

from collections.abc import Sequence
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from cggm._util.arrays import Array
from cggm._util.processes import forked_map

_GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))
_SPIRAL_SCALE = 0.65  # puts the points of the spiral about 1 apart
_MODULE_MARGIN, _STAR_MARGIN = 1.2, 0.5  # added to the radius of each disc
_PAGE_WIDTH = 2.8  # as a multiple of the radius of one disc with the area of them all
_TRAIT_SPACING = 2.2
_ARCH_ASPECT = 10  # the width of the traits' arch over its height
# Modules with this many genes get a spring layout. Others have their hubs in the middle.
_MIN_SPRING_GENES, _MAX_SPRING_GENES = 4, 200
_SPRING_ITERATIONS = 30
_GENES_PER_PROCESS = 1000


def lay_out(
    genes: pd.DataFrame, network: pd.DataFrame, snp_edges: pd.DataFrame, seed: int, threads: int = 1
) -> tuple[Array, Array]:
    """The coordinates of the genes, and of the SNPs with an edge in order of `i`: each nodes × 2.

    `genes` needs `module` and `degree`, and `snp_edges` has the strongest first. A SNP sits on the
    rim of the module where it has most targets, on the side of those targets. A gene without a
    module goes with its strongest SNP, so that their edge is short. A SNP that has more such genes
    than targets in the modules is the centre of a star, which is a disc of its own.
    """
    if genes.empty:
        return np.zeros((0, 2)), np.zeros((0, 2))
    module, count = genes.module.to_numpy(), len(genes)
    snps, snp_row = np.unique(snp_edges.i.to_numpy(int), return_inverse=True)
    edges = pd.DataFrame({"snp": count + snp_row, "gene": snp_edges.j.to_numpy(int)})  # as nodes
    satellites = edges[module[edges.gene] == 0].drop_duplicates("gene")
    disc = _assign_discs(module, edges, satellites)

    xy = np.zeros((count + len(snps), 2))
    xy[:count] = _arrange_modules(genes, network, seed, threads)
    towards = [np.bincount(edges.snp, axis[edges.gene], len(xy)) for axis in xy.T]
    angle = np.arctan2(towards[1], towards[0])
    angle[satellites.gene] = angle[satellites.snp]

    is_member = np.r_[module > 0, np.zeros(len(snps), bool)]
    discs, radii = list(pd.Series(disc).groupby(disc).indices.values()), []
    for nodes in discs:
        members, others = nodes[is_member[nodes]], nodes[~is_member[nodes]]
        if len(members):
            # The rim continues the members' spiral, after a gap of 1.
            inner = int(((_radius(len(members)) + 1) / _radius(1)) ** 2) if len(others) else 0
            rim = _spiral(inner + len(others))[inner:]
            by_angle = others[np.argsort(angle[others], kind="stable")]
            xy[by_angle] = rim[np.argsort(np.arctan2(rim[:, 1], rim[:, 0]))]
            radii.append(_radius(max(inner + len(others), len(members))) + _MODULE_MARGIN)
        else:
            xy[others[::-1]] = _spiral(len(others))  # the SNPs are the last nodes
            radii.append(_radius(len(others)) + _STAR_MARGIN)
    # The modules come first and the lone genes last. Stars of like size are in the genome's order,
    # which keeps linked SNPs together.
    numbers = disc[[nodes[0] for nodes in discs]]
    is_star = numbers > module.max()
    order = np.lexsort((is_star * -np.floor(np.log2(radii)), is_star, numbers == 0))
    for k, centre in zip(order, _pack_in_rows([radii[k] for k in order]), strict=True):
        xy[discs[k]] += centre
    return xy[:count], xy[count:]


def _assign_discs(module: Array, edges: pd.DataFrame, satellites: pd.DataFrame) -> Array:
    """Each node's disc: a module's number, a higher one for a star, or 0 for the lone genes.

    The nodes are the genes and then the SNPs. `satellites` has each gene without a module that has
    an edge, with its strongest SNP.
    """
    disc = np.r_[module, np.zeros(edges.snp.nunique(), int)]
    in_modules = edges[module[edges.gene] > 0]
    _join_most_targets(disc, in_modules)
    counts = [np.bincount(rows.snp, minlength=len(disc)) for rows in (satellites, in_modules)]
    centres = np.flatnonzero(counts[0] > counts[1])
    disc[centres] = module.max() + centres
    disc[satellites.gene] = disc[satellites.snp]
    _join_most_targets(disc, edges[disc[edges.snp] == 0])
    return disc


def _join_most_targets(disc: Array, edges: pd.DataFrame) -> None:
    """Put each SNP of these edges in the disc that has most of their genes."""
    # Ties go to the first disc. value_counts would order them differently in pandas 2 and 3.
    counts = edges.assign(disc=disc[edges.gene]).groupby(["snp", "disc"]).size()
    most = counts.sort_values(ascending=False, kind="stable").reset_index().drop_duplicates("snp")
    disc[most.snp] = most.disc


def _arrange_modules(genes: pd.DataFrame, network: pd.DataFrame, seed: int, threads: int) -> Array:
    """Each gene's place about the centre of its module; 0 if it has none."""
    module = genes.module.to_numpy()
    by_degree = genes[module > 0].sort_values("degree", ascending=False, kind="stable")
    hubs_first = {k: rows.to_numpy() for k, rows in by_degree.groupby("module").groups.items()}
    rank = by_degree.groupby("module").cumcount().reindex(genes.index, fill_value=0).to_numpy()
    within = network[module[network.a] == module[network.b]]
    pairs = np.column_stack([rank[within.a], rank[within.b]])
    rows_within = within.groupby(module[within.a]).indices

    def arrange(number: int) -> Array:
        edges = pairs[rows_within.get(number, [])].tolist()
        return arrange_module(len(hubs_first[number]), edges, seed)

    xy, processes = np.zeros((len(genes), 2)), min(threads, len(genes) // _GENES_PER_PROCESS)
    arranged = forked_map(arrange, hubs_first, processes)
    for members, points in zip(hubs_first.values(), arranged, strict=True):
        xy[members] = points
    return xy


def lay_out_traits(node_xy: Array, trait_genes: list[list[int]]) -> Array:
    """The coordinates of the traits (traits × 2), in a row above all the other nodes.

    `trait_genes` lists each trait's genes, as rows of `node_xy`. The traits are ordered by the mean
    x of their genes.
    """
    count = len(trait_genes)
    if not count:
        return np.zeros((0, 2))
    left, right = node_xy[:, 0].min(), node_xy[:, 0].max()
    mean_x = [node_xy[rows, 0].mean() if rows else np.inf for rows in trait_genes]
    rank = np.argsort(np.argsort(mean_x, kind="stable"))
    step = max((right - left) / count, _TRAIT_SPACING)
    x = (left + right) / 2 + step * (rank - (count - 1) / 2)
    # The row is arched, so that the edges between traits do not lie on top of each other.
    arch = np.cos(np.pi * (x - x.mean()) / (step * count)) * step * count / _ARCH_ASPECT
    return np.column_stack([x, node_xy[:, 1].max() + 2 * _TRAIT_SPACING + arch])


def _radius(count: Any) -> Any:
    """The radius of a disc that holds this many nodes."""
    return _SPIRAL_SCALE * np.sqrt(count)


def _spiral(count: int) -> Array:
    """Points (count × 2) that fill a disc evenly from the centre out: a sunflower spiral."""
    k = np.arange(count) + 0.5
    direction = np.column_stack([np.cos(k * _GOLDEN_ANGLE), np.sin(k * _GOLDEN_ANGLE)])
    return _radius(k)[:, None] * direction


def arrange_module(count: int, edges: Sequence[Sequence[int]], seed: int) -> Array:
    """Give each gene a point of the spiral, matched to a spring layout to keep neighbours close."""
    points = _spiral(count)
    if not edges or not _MIN_SPRING_GENES <= count <= _MAX_SPRING_GENES:
        return points
    graph: Any = nx.empty_graph(count)
    graph.add_edges_from(edges)
    springs = nx.spring_layout(graph, iterations=_SPRING_ITERATIONS, seed=seed % 2**32)
    distances = cdist(np.array(list(springs.values())), points, "sqeuclidean")
    _, assigned = linear_sum_assignment(distances)
    return points[assigned]


def _pack_in_rows(radii: list[float]) -> list[tuple[float, float]]:
    """The centres of discs with these radii, laid in rows from the top left."""
    width = max(2 * max(radii), _PAGE_WIDTH * np.sqrt(np.sum(np.square(radii))))
    rows: list[list[float]] = []
    filled = np.inf
    for radius in radii:
        # The largest star, and the lone genes, would make a row of small discs tall.
        if filled + 2 * radius > width or radius > 2 * rows[-1][0]:
            rows.append([])
            filled = 0
        rows[-1].append(radius)
        filled += 2 * radius
    centres, top = [], 0.0
    for row in rows:
        centres += [
            (2 * end - radius, -top - max(row))
            for end, radius in zip(np.cumsum(row), row, strict=True)
        ]
        top += 2 * max(row)
    return centres
