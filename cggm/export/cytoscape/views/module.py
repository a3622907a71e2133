"""One module: its genes in a disc, between the loci that move it and its traits."""

from collections import Counter, defaultdict

import numpy as np

from cggm._util.arrays import Array
from cggm.export.cytoscape.elements import Edge, Elements
from cggm.export.cytoscape.views.layout import place_around_disc
from cggm.export.cytoscape.views.selection import (
    Columns,
    Count,
    among,
    distinct,
    distinct_edges,
    edges_to_traits,
    first_from_each,
    sources,
    steps_to,
    targets,
    unplaced_view,
)
from cggm.export.cytoscape.views.story import Story
from cggm.findings.layout import arrange_module

_MAX_GENES = 60
_MAX_LOCI = 6
_MAX_SIGNALS = 16
_MEDIATORS_PER_LOCUS = 3
_CREDIBLE_EDGES_PER_GENE = 8
_EDGES_PER_GENE = 2  # the strongest unproven edges make up this number


class ModuleViews:
    """`network` has the edges between genes, strongest first."""

    def __init__(self, story: Story, network: list[Edge]) -> None:
        self._story, genes = story, story.findings.genes
        self._xy = dict(zip(story.genes, genes[["x", "y"]].to_numpy(), strict=True))
        self._members = story.genes.groupby(genes.module).agg(list).to_dict()
        module_of = dict(zip(story.genes, genes.module, strict=True))
        self._within: dict[int, list[Edge]] = defaultdict(list)
        for edge in network:
            if module_of[edge.source] == module_of[edge.target]:
                self._within[module_of[edge.source]].append(edge)

    def view(self, number: int) -> Elements:
        story, module, members = self._story, self._story.modules[number], self._members[number]
        credible = [edge for edge in self._within[number] if edge.data["evidence"] == "credible"]
        genes = self._surest_genes(members, credible)
        proven = among(credible, genes)[: _CREDIBLE_EDGES_PER_GENE * len(genes)]
        network = distinct_edges([*proven, *among(self._within[number], genes)])
        network = network[: max(_EDGES_PER_GENE * len(genes), len(proven))]

        moves, signals = story.edges_at([module], "snp-module"), story.edges_at(genes, "signal")
        by_signals = [locus for locus, _ in Counter(e.source for e in signals).most_common()]
        every_locus = distinct(sources(moves), by_signals)
        loci = every_locus[:_MAX_LOCI]
        signals = sorted(among(signals, loci + genes), key=lambda edge: edge.data["joint_p_value"])
        signals = distinct_edges([*first_from_each(signals, 1), *signals])[:_MAX_SIGNALS]
        carried, steps = [], []
        for locus in loci:
            own = [edge for edge in story.of_locus(locus, "mediation") if edge.target == module]
            carried += own[:_MEDIATORS_PER_LOCUS]
            steps += steps_to(story, locus, sources(own[:_MEDIATORS_PER_LOCUS]))
        shared = story.edges_at([module, *genes], "colocalisation")
        to_traits = edges_to_traits(story, genes, shared + story.edges_at([module], "module-trait"))

        counts = [
            Count("gene", len(genes), len(members)),
            Count("credible edge", len(proven), len(credible)),
            Count("locus", len(loci), len(every_locus)),
        ]
        edges = [*network, *signals, *moves, *steps, *carried, *to_traits]
        near = [gene for gene in sources(carried) if gene not in genes]
        columns = Columns(loci, near, [module, *genes], targets(to_traits))
        view = unplaced_view(story, columns, edges, counts, subject=module)
        place_around_disc(view, columns, self._disc(genes, network, len(genes) == len(members)))
        return view

    def _surest_genes(self, members: list[str], credible: list[Edge]) -> list[str]:
        """By their numbers of credible edges, and then by their membership."""
        story, degree = self._story, Counter(gene for edge in credible for gene in edge[:2])

        def rank(gene: str) -> tuple[bool, int, float]:
            has_trait = bool(story.edges_at([gene], "colocalisation", "gene-trait"))
            return has_trait, degree[gene], abs(story.nodes[gene].get("membership", 0))

        return sorted(members, key=rank, reverse=True)[:_MAX_GENES]

    def _disc(self, genes: list[str], network: list[Edge], is_whole: bool) -> Array:
        if is_whole:  # then it was arranged for the whole network
            return np.array([self._xy[gene] for gene in genes])
        index = {gene: k for k, gene in enumerate(genes)}
        return arrange_module(len(genes), [(index[a], index[b]) for a, b, _ in network], seed=0)
