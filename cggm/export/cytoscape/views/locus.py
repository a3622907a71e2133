"""One locus: its cis genes and mediators, its targets and modules, and their traits."""

from collections import defaultdict

from cggm.export.cytoscape.elements import Edge, Elements
from cggm.export.cytoscape.views.layout import place_in_columns
from cggm.export.cytoscape.views.selection import (
    Columns,
    Count,
    distinct,
    edges_to_traits,
    sources,
    steps_to,
    targets,
    unplaced_view,
)
from cggm.export.cytoscape.views.story import Story

_MAX_NEAR_GENES = 10
_MAX_SUREST_TARGETS = 24
_MAX_TARGETS = 32  # with less sure ones that have a known path, or a trait
_MAX_MODULES = 8


class LocusViews:
    def __init__(self, story: Story, network: list[Edge]) -> None:
        self._story = story
        self._arrows: dict[str, list[Edge]] = defaultdict(list)
        for edge in network:
            if edge.data["head"] == "arrow":
                self._arrows[edge.source].append(edge)

    def view(self, number: int) -> Elements:
        story, locus = self._story, self._story.loci[number]
        signals, moves = story.edges_at([locus], "signal"), story.edges_at([locus], "snp-module")
        cis = targets(edge for edge in signals if edge.data["kind"] == "cis")
        distant = [edge for edge in signals if edge.data["kind"] != "cis"]
        near, modules = self._near_genes(locus, cis), targets(moves)[:_MAX_MODULES]

        def leaving(edges: list[Edge]) -> list[Edge]:
            return [edge for edge in edges if edge.source in near and edge.target not in near]

        carried = leaving(story.of_locus(locus, "mediation"))
        arrows = leaving([edge for gene in near for edge in self._arrows[gene]])
        genes = self._targets([edge for edge in distant if edge.target not in near], arrows)
        # A mediated signal arrives from its mediator.
        mediated = set(targets(carried))
        direct = [edge for edge in distant if edge.target not in mediated]
        arrows = [edge for edge in arrows if edge.target not in mediated]

        # The modules lie on the locus's level, where their wide boxes are in no edge's way.
        passed_on = mediated.union(targets(arrows))
        genes.sort(key=lambda gene: (gene not in passed_on, story.nodes[gene]["module"]))
        far = [*genes[: len(genes) // 2], *modules, *genes[len(genes) // 2 :]]
        shared = [
            edge for edge in story.of_locus(locus, "colocalisation") if edge.source in near + far
        ]
        to_traits = edges_to_traits(story, [*near, *modules, *genes], shared)

        members = {"target": targets(distant), "cis gene": cis, "module": targets(moves)}
        shown = {*near, *far}
        counts = [Count(noun, len(shown & set(ids)), len(ids)) for noun, ids in members.items()]
        edges = [*steps_to(story, locus, near), *direct, *moves, *carried, *arrows, *to_traits]
        columns = Columns([locus], near, far, targets(to_traits))
        view = unplaced_view(story, columns, edges, counts, subject=locus)
        place_in_columns(view, columns)
        return view

    def _near_genes(self, locus: str, cis: list[str]) -> list[str]:
        """Those that colocalise, the mediators, and the cis genes as mediators.tsv ranks them."""
        story = self._story
        ranked = story.findings.mediators
        ranked = ranked.j[ranked.hotspot == story.nodes[locus].get("hotspot", 0)]
        colocalised = sources(story.of_locus(locus, "colocalisation"))
        return distinct(
            (gene for gene in colocalised if gene in cis),
            targets(story.edges_at([locus], "snp-mediator")),
            (gene for gene in story.genes.loc[ranked] if gene in cis),
            cis,
        )[:_MAX_NEAR_GENES]

    def _targets(self, signals: list[Edge], arrows: list[Edge]) -> list[str]:
        def tells_more(signal: Edge) -> bool:
            has_trait = self._story.edges_at([signal.target], "colocalisation", "gene-trait")
            return signal.data["path"] != "unresolved" or bool(has_trait)

        surest, further = signals[:_MAX_SUREST_TARGETS], filter(tells_more, signals)
        return targets([*surest, *further, *arrows, *signals])[:_MAX_TARGETS]
