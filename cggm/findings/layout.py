"""Where to draw each node: one disc for each module, and no node on top of another."""

from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from cggm._util.arrays import Array

_GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))
_TRAIT_SPACING = 2.2
_SPRING_LIMIT = 200  # genes; a larger module has its hubs in the middle instead


def lay_out(
    genes: pd.DataFrame, network: pd.DataFrame, snp_edges: pd.DataFrame, seed: int
) -> tuple[Array, Array]:
    """Coordinates of the genes, and of the SNPs with an edge in order of index. Nodes are 1 apart.

    A SNP sits on the rim of the module where it has most targets, near those targets.
    """
    if genes.empty:
        return np.zeros((0, 2)), np.zeros((0, 2))
    module = genes.module.to_numpy()
    _, snp = np.unique(snp_edges.i.to_numpy(), return_inverse=True)
    links = pd.DataFrame(
        {"snp": snp, "gene": snp_edges.j.to_numpy(), "module": module[snp_edges.j]}
    )
    # Ties go to the first module. value_counts would order them differently in pandas 2 and 3.
    votes = links.groupby(["snp", "module"]).size().sort_values(ascending=False, kind="stable")
    home = votes.reset_index().drop_duplicates("snp")[["snp", "module"]]
    guests = dict(list(links.merge(home).groupby("module")))
    inner = dict(
        list(
            network[module[network.a] == module[network.b]]
            .assign(m=lambda e: module[e.a])
            .groupby("m")
        )
    )

    gene_xy, snp_xy = np.zeros((len(genes), 2)), np.zeros((len(home), 2))
    discs = []
    for number, group in sorted(genes.groupby("module"), key=lambda item: (item[0] == 0, item[0])):
        members = group.sort_values("degree", ascending=False, kind="stable").index.to_numpy()
        gene_xy[members] = _arrange(members, inner.get(number), seed)
        visitors, radius = np.zeros(0, int), _radius(len(members))
        if number in guests:
            pull = (
                pd.DataFrame(gene_xy[guests[number].gene])
                .groupby(guests[number].snp.to_numpy())
                .mean()
            )
            visitors = pull.index.to_numpy()[
                np.argsort(np.arctan2(pull[1], pull[0]).to_numpy(), kind="stable")
            ]
            skip = int(((radius + 1) / _radius(1)) ** 2)
            seats = _sunflower(skip + len(visitors))[skip:]
            snp_xy[visitors] = seats[np.argsort(np.arctan2(seats[:, 1], seats[:, 0]))]
            radius = _radius(skip + len(visitors))
        discs.append((members, visitors, radius + 1.2))
    for (members, visitors, _), centre in zip(
        discs, _shelve([disc[2] for disc in discs]), strict=True
    ):
        gene_xy[members] += centre
        snp_xy[visitors] += centre
    return gene_xy, snp_xy


def row_above(places: Array, pulls: list[list[int]]) -> Array:
    """Places for the traits, each in the order of the `places` that pull on it."""
    if not pulls:
        return np.zeros((0, 2))
    left, right = places[:, 0].min(), places[:, 0].max()
    order = np.argsort(
        [places[rows, 0].mean() if rows else np.inf for rows in pulls], kind="stable"
    )
    step = max((right - left) / len(pulls), _TRAIT_SPACING)
    x = (left + right) / 2 + step * (np.argsort(order) - (len(pulls) - 1) / 2)
    # On an arch, so that the edges between traits do not lie on top of each other.
    arch = np.cos(np.pi * (x - x.mean()) / (step * len(pulls))) * step * len(pulls) / 10
    return np.column_stack([x, places[:, 1].max() + 2 * _TRAIT_SPACING + arch])


def _radius(count: Any) -> Any:
    return 0.65 * np.sqrt(count)


def _sunflower(count: int) -> Array:
    k = np.arange(count) + 0.5
    return _radius(k)[:, None] * np.column_stack(
        [np.cos(k * _GOLDEN_ANGLE), np.sin(k * _GOLDEN_ANGLE)]
    )


def _arrange(members: Array, edges: pd.DataFrame | None, seed: int) -> Array:
    """Evenly spaced seats, given out so that neighbours sit together."""
    seats = _sunflower(len(members))
    if edges is None or not 4 <= len(members) <= _SPRING_LIMIT:
        return seats
    graph: Any = nx.Graph()
    graph.add_nodes_from(members.tolist())
    graph.add_edges_from(zip(edges.a.tolist(), edges.b.tolist(), strict=True))
    springs = np.array(list(nx.spring_layout(graph, iterations=30, seed=seed % 2**32).values()))
    return seats[linear_sum_assignment(cdist(springs, seats, "sqeuclidean"))[1]]


def _shelve(radii: list[float]) -> list[tuple[float, float]]:
    """Centres for the discs, in rows from the top left."""
    width = max(2 * max(radii), 2.8 * np.sqrt(np.sum(np.square(radii))))
    rows: list[list[float]] = [[]]
    for radius in radii:
        # The unconnected genes come last, and would make a row of small modules tall.
        if rows[-1] and (2 * (sum(rows[-1]) + radius) > width or radius > 2 * max(rows[-1])):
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
