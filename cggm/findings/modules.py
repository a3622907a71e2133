"""Groups of genes that are more connected to each other than to the rest."""

from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
from numpy.typing import NDArray


def assign_modules(genes: int, edges: pd.DataFrame, seed: int) -> NDArray[Any]:
    """Louvain communities, numbered from 1 by size. Genes without an edge have module 0."""
    graph: Any = nx.Graph()
    ordered = edges.sort_values(["a", "b"])
    graph.add_weighted_edges_from(
        zip(
            ordered.a.tolist(),
            ordered.b.tolist(),
            ordered.partial_correlation.abs().tolist(),
            strict=True,
        )
    )
    modules = np.zeros(genes, int)
    if len(graph):
        communities = nx.community.louvain_communities(graph, seed=seed, threshold=1e-4)
        for number, members in enumerate(sorted(communities, key=lambda c: (-len(c), min(c))), 1):
            modules[list(members)] = number
    return modules
