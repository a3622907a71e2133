"""GraphML that Cytoscape's importer reads whole."""

from pathlib import Path
from typing import Any

import networkx as nx

from cggm.export.graphs import Attributes, Elements
from cggm.files import replacing


def write_networks(parts: Elements, folder: Path) -> None:
    nodes = parts.genes | parts.snps
    linked = {end for source, target, _ in parts.snp_edges for end in (source, target)}
    _write(folder / "gene_network.graphml", nx.Graph, parts.genes, parts.network_edges)
    mapped = {name: data for name, data in nodes.items() if name in linked}
    _write(folder / "snp_gene_map.graphml", nx.DiGraph, mapped, parts.snp_edges)
    # Cytoscape takes one direction for a whole file, so `interaction` tells the edges apart.
    _write(folder / "combined.graphml", nx.DiGraph, nodes, parts.network_edges + parts.snp_edges)


def _write(
    path: Path, kind: Any, nodes: dict[str, Attributes], edges: list[tuple[str, str, Attributes]]
) -> None:
    graph = kind(id=path.stem)
    graph.add_nodes_from(nodes.items())
    graph.add_edges_from(edges)
    with replacing(path) as temporary, temporary.open("wb") as file:
        nx.write_graphml_lxml(graph, file, prettyprint=True)
