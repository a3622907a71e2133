"""GraphML that Cytoscape's importer reads whole."""

from pathlib import Path
from typing import Any

import networkx as nx

from cggm.export.graphs import Attributes, Elements
from cggm.export.module_files import module_paths
from cggm.files import replacing


def write_networks(parts: Elements, folder: Path) -> None:
    nodes = parts.genes | parts.snps
    linked = {end for source, target, _ in parts.snp_edges for end in (source, target)}
    _write(folder / "gene_network.graphml", nx.Graph, parts.genes, parts.network_edges)
    mapped = {name: data for name, data in nodes.items() if name in linked}
    _write(folder / "snp_gene_map.graphml", nx.DiGraph, mapped, parts.snp_edges)
    # Cytoscape takes one direction for a whole file, so `interaction` tells the edges apart.
    _write(folder / "combined.graphml", nx.DiGraph, nodes, parts.network_edges + parts.snp_edges)


def write_modules(parts: Elements, folder: Path, record: Path) -> None:
    """Each module with the SNPs that act on it, for networks too large to take in at once."""
    module = {name: data["module"] for name, data in parts.genes.items()}
    edges: dict[int, list[tuple[str, str, Attributes]]] = {k: [] for k in range(parts.modules + 1)}
    nodes: dict[int, dict[str, Attributes]] = {k: {} for k in edges}
    for name, data in parts.genes.items():
        nodes[module[name]][name] = data
    for edge in parts.network_edges:
        if module[edge[0]] == module[edge[1]]:
            edges[module[edge[0]]].append(edge)
    for edge in parts.snp_edges:
        nodes[module[edge[1]]][edge[0]] = parts.snps[edge[0]]
        edges[module[edge[1]]].append(edge)
    with module_paths(folder, parts.modules, record) as paths:
        for number, path in enumerate(paths, 1):
            _write(path, nx.DiGraph, nodes[number], edges[number])


def _write(
    path: Path, kind: Any, nodes: dict[str, Attributes], edges: list[tuple[str, str, Attributes]]
) -> None:
    graph = kind(id=path.stem)
    graph.add_nodes_from(nodes.items())
    graph.add_edges_from(edges)
    with replacing(path) as temporary, temporary.open("wb") as file:
        nx.write_graphml_lxml(graph, file, prettyprint=True)
