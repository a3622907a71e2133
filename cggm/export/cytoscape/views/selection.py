"""The steps by which a view's members are chosen, and the view that they make."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from itertools import chain
from typing import NamedTuple

from cggm._util.text import counted
from cggm.export.cytoscape.elements import Edge, Elements, Nodes
from cggm.export.cytoscape.views.layout import boxed
from cggm.export.cytoscape.views.story import Story

_MAX_TRAITS = 10
_TRAITS_PER_NODE = 2


class Count(NamedTuple):
    noun: str
    shown: int
    total: int

    def __str__(self) -> str:
        part = "" if self.shown == self.total else f"{self.shown:,} of "
        return part + counted(self.total, self.noun)


class Columns(NamedTuple):
    """The IDs of a view's nodes, from left to right."""

    loci: list[str]
    near: list[str]  # cis genes and mediators
    far: list[str]  # distant genes and modules
    traits: list[str]


def unplaced_view(
    story: Story,
    columns: Columns,
    edges: list[Edge],
    counts: list[Count],
    subject: str = "",
    notes: dict[str, str] | None = None,
) -> Elements:
    """Its name says what is left out, and so does the label of the node that is its `subject`."""
    counts = [count for count in counts if count.total]
    notes = notes or {}
    if subject and counts:
        notes = {subject: str(counts[0])}
    nodes = Nodes({name: boxed(story.nodes[name], notes.get(name)) for name in chain(*columns)})
    by_interaction = defaultdict(list)
    for edge in distinct_edges(among(edges, nodes)):
        by_interaction[edge.data["interaction"]].append(edge)
    title = story.nodes[subject]["label"] if subject else "Overview"
    left_out = [counted(total - shown, noun) for noun, shown, total in counts if shown < total]
    return Elements(
        name=f"{title} ({', '.join(map(str, counts)) or 'nothing was found'})",
        description=f"It has the surest members. Left out: {', '.join(left_out) or 'none'}.",
        nodes=nodes,
        edges=by_interaction,
        positions=[],
    )


def steps_to(story: Story, locus: str, genes: list[str]) -> list[Edge]:
    """An edge from the locus to each gene: its signal, if the gene has one there."""
    edges = story.edges_at([locus], "signal", "snp-mediator")
    to_gene = {edge.target: edge for edge in reversed(edges)}
    return [to_gene[gene] for gene in genes]


def edges_to_traits(story: Story, nodes: list[str], first: list[Edge]) -> list[Edge]:
    """The `first` edges and then each node's surest, to as many traits as a view has room for."""
    own = story.edges_at(nodes, "module-trait", "gene-trait")
    edges = [*first, *first_from_each(own, 1), *first_from_each(own, _TRAITS_PER_NODE)]
    traits = targets(edges)[:_MAX_TRAITS]
    return [edge for edge in edges if edge.target in traits]


def first_from_each(edges: list[Edge], count: int, end: str = "source") -> list[Edge]:
    """The first few edges from each node, or with `end="target"` into each."""
    seen, kept = Counter[str](), []
    for edge in edges:
        seen[node := getattr(edge, end)] += 1
        if seen[node] <= count:
            kept.append(edge)
    return kept


def among(edges: Iterable[Edge], nodes: Iterable[str]) -> list[Edge]:
    names = set(nodes)
    return [edge for edge in edges if edge.source in names and edge.target in names]


def distinct(*names: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(chain(*names)))


def distinct_edges(edges: list[Edge]) -> list[Edge]:
    """The first of each interaction between two nodes."""
    first: dict[tuple[str, str, str], Edge] = {}
    for edge in edges:
        first.setdefault((edge.source, edge.target, edge.data["interaction"]), edge)
    return list(first.values())


def sources(edges: Iterable[Edge]) -> list[str]:
    return distinct(edge.source for edge in edges)


def targets(edges: Iterable[Edge]) -> list[str]:
    return distinct(edge.target for edge in edges)
