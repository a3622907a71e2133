"""GraphML files that Cytoscape's importer reads whole.

The same nodes and edges go into several files, so each is turned into XML only once. That is
several times as fast as giving each file to networkx.
"""

from collections.abc import Callable, Collection
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple
from xml.sax.saxutils import escape, quoteattr

from cggm._util.files import atomic_write
from cggm.export.cytoscape.elements import LONG_ATTRIBUTES, Attributes, Elements

_HEAD = """<?xml version='1.0' encoding='utf-8'?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns" \
xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" \
xsi:schemaLocation="http://graphml.graphdrawing.org/xmlns \
http://graphml.graphdrawing.org/xmlns/1.0/graphml.xsd">
"""
# Each Python type's name in GraphML, and how its values are written.
_TYPES: dict[type, tuple[str, Callable[[Any], str]]] = {
    str: ("string", cache(escape)),
    bool: ("boolean", lambda value: "true" if value else "false"),
    int: ("int", str),
    float: ("double", repr),
}


class _Xml(NamedTuple):
    """A node or an edge."""

    text: str
    keys: tuple[str, ...]  # the declarations of the attributes that it uses


class _Edge(NamedTuple):
    source: str
    target: str
    xml: _Xml


class GraphmlWriter:
    """Writes parts of one network."""

    def __init__(self, graph: Elements) -> None:
        self._graph = graph
        self._key_ids: dict[tuple[str, str, type], str] = {}
        self._layouts: dict[tuple[Any, ...], tuple[_Xml, list[Callable[[Any], str]]]] = {}
        ids = {name: quoteattr(name) for name in graph.nodes}
        self._nodes = {
            name: self._as_xml("node", f"id={ids[name]}", data)
            for name, data in graph.nodes.items()
        }
        self._edges = {
            interaction: [
                _Edge(a, b, self._as_xml("edge", f"source={ids[a]} target={ids[b]}", data))
                for a, b, data in listed
            ]
            for interaction, listed in graph.edges.items()
        }

    def write_layers(self, folder: Path) -> None:
        """The gene network alone, and the SNP edges alone."""
        genes, snp_edges = self._graph.nodes.of_type("gene"), self._edges["snp-gene"]
        self._write(folder / "gene_network.graphml", genes, self._edges["gene-gene"], "undirected")
        ends = {end for edge in snp_edges for end in (edge.source, edge.target)}
        linked = [name for name in self._nodes if name in ends]
        self._write(folder / "snp_gene_map.graphml", linked, snp_edges)

    def write_whole(self, path: Path) -> None:
        """Cytoscape takes one direction for a whole file, so `interaction` tells edges apart."""
        self._write(path, self._nodes, [edge for listed in self._edges.values() for edge in listed])

    def write_modules(self, paths: dict[int, Path]) -> None:
        """Each module whole, with the SNPs that act on it. `paths` has them all, by number."""
        module = {name: data["module"] for name, data in self._graph.nodes.of_type("gene").items()}
        edges: list[list[_Edge]] = [[] for _ in range(len(paths) + 1)]
        nodes: list[dict[str, None]] = [{} for _ in edges]  # as ordered sets
        for name, number in module.items():
            nodes[number][name] = None
        for edge in self._edges["gene-gene"]:
            if module[edge.source] == module[edge.target]:
                edges[module[edge.source]].append(edge)
        for edge in self._edges["snp-gene"]:
            nodes[module[edge.target]][edge.source] = None
            edges[module[edge.target]].append(edge)
        for number, path in paths.items():
            self._write(path, nodes[number], edges[number])

    def _as_xml(self, tag: str, identity: str, data: Attributes) -> _Xml:
        layout = tag, *data, *map(type, data.values())
        if layout not in self._layouts:
            self._layouts[layout] = self._template(tag, data)
        template, writers = self._layouts[layout]
        values = [write(value) for write, value in zip(writers, data.values(), strict=True)]
        return _Xml(template.text.format(identity, *values), template.keys)

    def _template(self, tag: str, data: Attributes) -> tuple[_Xml, list[Callable[[Any], str]]]:
        """A format for every element with these attributes, and a writer for each of its values."""
        text, keys = f"  <{tag} {{}}>\n", []
        for name, value in data.items():
            # Cytoscape keeps one list of keys, so nodes and edges must not share an ID.
            key = self._key_ids.setdefault((tag, name, type(value)), f"d{len(self._key_ids)}")
            kind = "long" if name in LONG_ATTRIBUTES else _TYPES[type(value)][0]
            keys.append(f'<key id="{key}" for="{tag}" attr.name="{name}" attr.type="{kind}"/>\n')
            text += f'    <data key="{key}">{{}}</data>\n'
        writers = [write for _, write in (_TYPES[type(value)] for value in data.values())]
        return _Xml(f"{text}  </{tag}>\n", tuple(keys)), writers

    def _write(
        self, path: Path, nodes: Collection[str], edges: list[_Edge], direction: str = "directed"
    ) -> None:
        parts = [self._nodes[name] for name in nodes] + [edge.xml for edge in edges]
        layouts = {id(part.keys): part.keys for part in parts}.values()
        with (
            atomic_write(path) as temporary,
            temporary.open("w", encoding="utf-8", newline="\n") as file,
        ):
            file.write(_HEAD)
            file.writelines(dict.fromkeys(key for keys in layouts for key in keys))
            file.write(f'<graph edgedefault="{direction}" id={quoteattr(path.stem)}>\n')
            file.writelines(part.text for part in parts)
            file.write("</graph>\n</graphml>\n")
