"""Network layout: coordinates that give each module a disc, with no node on top of another.

The unit of length is about the distance between neighbouring nodes.
"""

from typing import Any, NamedTuple

import networkx as nx
import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from cggm._util.arrays import Array
from cggm._util.processes import forked_map

_GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))
_SPIRAL_SCALE = 0.65  # puts the points of the spiral about 1 apart
_DISC_MARGIN = 1.2  # added to the radius of each module's disc
_PAGE_WIDTH = 2.8  # as a multiple of the radius of one disc with the area of them all
_TRAIT_SPACING = 2.2
_ARCH_ASPECT = 10  # the width of the traits' arch over its height
# Modules with this many genes get a spring layout. Others have their hubs in the middle.
_MIN_SPRING_GENES, _MAX_SPRING_GENES = 4, 200
_SPRING_ITERATIONS = 30
_GENES_PER_PROCESS = 1000


class _Disc(NamedTuple):
    """A module's genes, and the SNPs on its rim."""

    genes: Array
    snps: Array
    radius: float


def lay_out(
    genes: pd.DataFrame, network: pd.DataFrame, snp_edges: pd.DataFrame, seed: int, threads: int = 1
) -> tuple[Array, Array]:
    """The coordinates of the genes, and of the SNPs with an edge in order of `i`: each nodes × 2.

    `genes` needs `module` and `degree`. A SNP sits on the rim of the module where it has most
    targets, on the side of those targets.
    """
    if genes.empty:
        return np.zeros((0, 2)), np.zeros((0, 2))
    module = genes.module.to_numpy()
    snps, snp_row = np.unique(snp_edges.i.to_numpy(), return_inverse=True)
    targets = pd.DataFrame(
        {"snp": snp_row, "gene": snp_edges.j.to_numpy(), "module": module[snp_edges.j]}
    )
    rim_targets = _targets_in_main_module(targets)
    within = network[module[network.a] == module[network.b]]
    edges_within = dict(list(within.assign(module=module[within.a]).groupby("module")))

    gene_xy, snp_xy = np.zeros((len(genes), 2)), np.zeros((len(snps), 2))
    discs = []
    # Module 0, the unconnected genes, comes last.
    hubs_first = (
        genes.sort_values("degree", ascending=False, kind="stable").groupby("module").groups
    )
    numbers = sorted(hubs_first, key=lambda number: (number == 0, number))

    def arrange(number: int) -> Array:
        return _arrange_module(hubs_first[number].to_numpy(), edges_within.get(number), seed)

    processes = min(threads, len(genes) // _GENES_PER_PROCESS)
    for number, points in zip(numbers, forked_map(arrange, numbers, processes), strict=True):
        members = hubs_first[number].to_numpy()
        gene_xy[members] = points
        rim_snps, radius = np.zeros(0, int), _radius(len(members))
        if number in rim_targets:
            rim_snps = _snps_by_angle(rim_targets[number], gene_xy)
            # The SNPs continue the genes' spiral, after a gap of 1.
            inner_points = int(((radius + 1) / _radius(1)) ** 2)
            rim = _spiral(inner_points + len(rim_snps))[inner_points:]
            snp_xy[rim_snps] = rim[np.argsort(np.arctan2(rim[:, 1], rim[:, 0]))]
            radius = _radius(inner_points + len(rim_snps))
        discs.append(_Disc(genes=members, snps=rim_snps, radius=radius + _DISC_MARGIN))
    centres = _pack_in_rows([disc.radius for disc in discs])
    for disc, centre in zip(discs, centres, strict=True):
        gene_xy[disc.genes] += centre
        snp_xy[disc.snps] += centre
    return gene_xy, snp_xy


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


def _targets_in_main_module(targets: pd.DataFrame) -> dict[int, pd.DataFrame]:
    """Keep each `snp`'s rows in the `module` where it has most, and group them by module."""
    # Ties go to the first module. value_counts would order them differently in pandas 2 and 3.
    counts = targets.groupby(["snp", "module"]).size().sort_values(ascending=False, kind="stable")
    main_module = counts.reset_index().drop_duplicates("snp")[["snp", "module"]]
    return dict(list(targets.merge(main_module).groupby("module")))


def _snps_by_angle(targets: pd.DataFrame, gene_xy: Array) -> Array:
    """The SNPs, ordered by the direction of their targets from the centre of the disc."""
    snps, row = np.unique(targets.snp.to_numpy(), return_inverse=True)
    x, y = (np.bincount(row, axis) for axis in gene_xy[targets.gene.to_numpy()].T)
    return snps[np.argsort(np.arctan2(y, x), kind="stable")]


def _radius(count: Any) -> Any:
    """The radius of a disc that holds this many nodes."""
    return _SPIRAL_SCALE * np.sqrt(count)


def _spiral(count: int) -> Array:
    """Points (count × 2) that fill a disc evenly from the centre out: a sunflower spiral."""
    k = np.arange(count) + 0.5
    direction = np.column_stack([np.cos(k * _GOLDEN_ANGLE), np.sin(k * _GOLDEN_ANGLE)])
    return _radius(k)[:, None] * direction


def _arrange_module(members: Array, edges: pd.DataFrame | None, seed: int) -> Array:
    """Give each gene a point of the spiral, matched to a spring layout to keep neighbours close."""
    points = _spiral(len(members))
    if edges is None or not _MIN_SPRING_GENES <= len(members) <= _MAX_SPRING_GENES:
        return points
    graph: Any = nx.Graph()
    graph.add_nodes_from(members.tolist())
    graph.add_edges_from(zip(edges.a.tolist(), edges.b.tolist(), strict=True))
    springs = nx.spring_layout(graph, iterations=_SPRING_ITERATIONS, seed=seed % 2**32)
    distances = cdist(np.array(list(springs.values())), points, "sqeuclidean")
    _, assigned = linear_sum_assignment(distances)
    return points[assigned]


def _pack_in_rows(radii: list[float]) -> list[tuple[float, float]]:
    """The centres of discs with these radii, laid in rows from the top left."""
    width = max(2 * max(radii), _PAGE_WIDTH * np.sqrt(np.sum(np.square(radii))))
    rows: list[list[float]] = [[]]
    for radius in radii:
        if row := rows[-1]:
            too_wide = 2 * (sum(row) + radius) > width
            # The unconnected genes come last, and would make a row of small modules tall.
            too_tall = radius > 2 * max(row)
            if too_wide or too_tall:
                rows.append([])
        rows[-1].append(radius)
    centres, top = [], 0.0
    for row in rows:
        centres += [
            (2 * end - radius, -top - max(row))
            for end, radius in zip(np.cumsum(row), row, strict=True)
        ]
        top += 2 * max(row)
    return centres
