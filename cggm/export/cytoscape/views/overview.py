"""The overview: the hits of a GWAS and the largest loci, and what they move."""

from cggm.export.cytoscape.elements import Edge, Elements
from cggm.export.cytoscape.views.layout import place_in_columns
from cggm.export.cytoscape.views.selection import (
    Columns,
    Count,
    distinct,
    edges_to_traits,
    first_from_each,
    sources,
    steps_to,
    targets,
    unplaced_view,
)
from cggm.export.cytoscape.views.story import Story
from cggm.thresholds import CREDIBLE

_MAX_HITS = 12
_MAX_LOCI = 20
_MAX_MODULES = 20
_MODULES_WITH_TRAITS = 12  # those without a locus make up this number
_LOCI_PER_MODULE = 2
_LINKS_PER_LOCUS = 3  # to a GWAS; and likewise from mediators


def overview(story: Story, is_narrow: bool = False) -> Elements:
    nodes = story.nodes
    hits = distinct(story.loci[edge.data["locus"]] for edge in story.edges("colocalisation"))
    others = [locus for locus in story.loci if locus not in hits]
    others.sort(key=lambda locus: -nodes[locus]["targets"])
    loci = hits[:_MAX_HITS] + others[:_MAX_LOCI]
    shared = {locus: _colocalisations(story, locus) for locus in loci}
    to_gwas = [edge for edges in shared.values() for edge in edges]
    modules, moves = _modules(story, loci, sources(to_gwas))

    steps, carried = story.edges("snp-gene")[:_MAX_LOCI], []
    for locus in loci:
        moved = targets(edge for edge in moves if edge.source == locus)
        own = [edge for edge in story.of_locus(locus, "mediation") if edge.target in moved]
        mediators = sources(own)[:_LINKS_PER_LOCUS]
        carried += [edge for edge in own if edge.source in mediators]
        genes = [name for name in distinct(sources(shared[locus]), mediators) if name not in moved]
        if not genes and not moved:
            genes = targets(story.edges_at([locus], "signal")[:1])
        steps += steps_to(story, locus, genes)

    near = distinct(sources(carried), targets(e for e in steps if e.data.get("kind") == "cis"))
    far = distinct(modules, (gene for gene in targets(steps) if gene not in near))
    if not near and not far:
        far = sources(story.edges("gene-trait"))[:_MAX_MODULES] or _sure_modules(story)
    to_traits = edges_to_traits(story, near + far, to_gwas)
    counts = [
        Count("locus", len(loci), len(story.loci)),
        Count("module", len(set(far) & set(story.modules)), len(story.modules)),
        Count("signal", sum("signal" in edge.data for edge in steps), len(story.findings.signals)),
    ]
    columns = Columns(distinct(loci, sources(steps)), near, far, targets(to_traits))
    sizes = {locus: nodes[locus]["tooltip"] for locus in loci if nodes[locus]["targets"]}
    edges = [*moves, *steps, *carried, *to_traits]
    view = unplaced_view(story, columns, edges, counts, notes=sizes)
    place_in_columns(view, columns, may_reorder=True, is_narrow=is_narrow)
    return view


def _colocalisations(story: Story, locus: str) -> list[Edge]:
    """A locus's likeliest: of its modules, and of its genes, with those in cis first."""
    kinds = {edge.target: edge.data["kind"] for edge in story.edges_at([locus], "signal")}
    edges = story.of_locus(locus, "colocalisation")
    of_modules = [edge for edge in edges if edge.source not in kinds]
    in_cis = [edge for edge in edges if kinds.get(edge.source) == "cis"]
    return of_modules[:_LINKS_PER_LOCUS] + in_cis[:_LINKS_PER_LOCUS] or edges[:_LINKS_PER_LOCUS]


def _modules(story: Story, loci: list[str], colocalised: list[str]) -> tuple[list[str], list[Edge]]:
    """The modules with most to tell, and their edges from these loci."""
    moves = [edge for edge in story.edges("snp-module") if edge.source in loci]
    moved, with_trait = targets(moves), sources(story.edges("module-trait"))
    first = [module for module in colocalised if module in moved]
    with_both = [module for module in moved if module in with_trait]
    modules = distinct(first, with_both, moved)[:_MAX_MODULES]
    modules = distinct(modules, with_trait)[: max(len(modules), _MODULES_WITH_TRAITS)]
    moves = [edge for edge in moves if edge.target in modules]
    kept = [
        *(edge for edge in moves if edge.target in first),
        *first_from_each(moves, 1),
        *first_from_each(moves, _LOCI_PER_MODULE, "target"),
    ]
    return modules, kept


def _sure_modules(story: Story) -> list[str]:
    """The largest that are credible, or have a credible edge."""
    modules, network = story.findings.modules, story.findings.network_edges
    with_edge = story.findings.genes.module[network.a[network.q_value <= CREDIBLE]]
    is_sure = (modules.q_value <= CREDIBLE) | modules.module.isin(with_edge)
    return list(story.modules.loc[modules.module[is_sure]])[:_MAX_MODULES]
