"""Writing all of a run's networks for Cytoscape."""

from collections.abc import Callable
from pathlib import Path

from cggm._util.processes import run_each
from cggm.export.cytoscape.credible import credible_elements
from cggm.export.cytoscape.cx2 import write_cx2
from cggm.export.cytoscape.graphml import GraphmlWriter
from cggm.export.cytoscape.numbered_files import LOCUS_CX2, MODULE_CX2, MODULE_GRAPHML, replacing
from cggm.export.cytoscape.style import write_style
from cggm.export.cytoscape.views.locus import LocusViews
from cggm.export.cytoscape.views.module import ModuleViews
from cggm.export.cytoscape.views.overview import overview
from cggm.export.cytoscape.views.story import Story
from cggm.export.cytoscape.whole import whole_elements
from cggm.export.layers import Layers, with_verdicts


def write_networks(layers: Layers, outdir: Path, record: Path, threads: int = 1) -> None:
    """`record` is where the checksums of the files in modules/ and loci/ are kept."""
    genes = with_verdicts(layers.genes, layers.replication)
    graph, story = whole_elements(genes, layers.traits), Story(layers._replace(genes=genes))
    graphml_names = {number: MODULE_GRAPHML.format(number) for number in story.modules.index}
    module_names = {number: MODULE_CX2.format(number) for number in story.modules.index}
    locus_names = {number: LOCUS_CX2.format(number) for number in story.loci.index}

    def whole_graphml() -> None:
        graphml = GraphmlWriter(graph)
        graphml.write_layers(outdir)
        graphml.write_whole(outdir / "combined.graphml")
        graphml.write_modules({number: outdir / name for number, name in graphml_names.items()})

    def credible_files() -> None:
        credible = credible_elements(graph, genes)
        GraphmlWriter(credible).write_whole(outdir / "credible.graphml")
        write_cx2(credible, outdir / "credible.cx2")

    def views() -> None:
        write_cx2(overview(story), outdir / "overview.cx2")
        for kind, names in ((LocusViews, locus_names), (ModuleViews, module_names)):
            of_kind = kind(story, graph.edges["gene-gene"])
            for number, name in names.items():
                write_cx2(of_kind.view(number), outdir / name)

    writers: list[Callable[[], None]] = [
        whole_graphml,
        views,
        lambda: write_cx2(graph, outdir / "network.cx2"),
        credible_files,
        lambda: write_style(graph, outdir / "cytoscape_style.xml"),
    ]
    names = [*graphml_names.values(), *module_names.values(), *locus_names.values()]
    with replacing(outdir, names, record):
        run_each(writers, threads)
