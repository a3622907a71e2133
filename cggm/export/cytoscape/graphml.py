"""GraphML that Cytoscape's importer reads whole."""

from pathlib import Path
from typing import Any

import networkx as nx

from cggm._util.files import atomic_write
from cggm.export.cytoscape.elements import Attributes, Edge, Elements
from cggm.export.cytoscape.module_files import module_paths


def write_networks(parts: Elements, folder: Path) -> None:
    pairs, links = parts.edges["gene-gene"], parts.edges["snp-gene"]
    linked = {end for source, target, _ in links for end in (source, target)}
    _write(folder / "gene_network.graphml", nx.Graph, parts.of_type("gene"), pairs)
    mapped = {name: data for name, data in parts.nodes.items() if name in linked}
    _write(folder / "snp_gene_map.graphml", nx.DiGraph, mapped, links)
    write_combined(parts, folder / "combined.graphml")


def write_combined(parts: Elements, path: Path) -> None:
    """Cytoscape takes one direction for a whole file, so `interaction` tells the edges apart."""
    _write(path, nx.DiGraph, parts.nodes, parts.all_edges())


def write_modules(parts: Elements, folder: Path, record: Path) -> None:
    """Each module with the SNPs that act on it, for networks too large to take in at once."""
    genes = parts.of_type("gene")
    module = {name: data["module"] for name, data in genes.items()}
    edges: dict[int, list[Edge]] = {k: [] for k in range(parts.modules + 1)}
    nodes: dict[int, dict[str, Attributes]] = {k: {} for k in edges}
    for name, data in genes.items():
        nodes[module[name]][name] = data
    for edge in parts.edges["gene-gene"]:
        if module[edge[0]] == module[edge[1]]:
            edges[module[edge[0]]].append(edge)
    for edge in parts.edges["snp-gene"]:
        nodes[module[edge[1]]][edge[0]] = parts.nodes[edge[0]]
        edges[module[edge[1]]].append(edge)
    with module_paths(folder, parts.modules, record) as paths:
        for number, path in enumerate(paths, 1):
            _write(path, nx.DiGraph, nodes[number], edges[number])


def _write(path: Path, kind: Any, nodes: dict[str, Attributes], edges: list[Edge]) -> None:
    graph = kind(id=path.stem)
    graph.add_nodes_from(nodes.items())
    graph.add_edges_from(edges)
    with atomic_write(path) as temporary, temporary.open("wb") as file:
        nx.write_graphml_lxml(graph, file, prettyprint=True)
