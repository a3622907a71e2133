"""Writing all of a run's networks for Cytoscape."""

from collections.abc import Callable
from pathlib import Path

from cggm._util.processes import run_each
from cggm.export.cytoscape.credible import credible_elements
from cggm.export.cytoscape.cx2 import write_cx2
from cggm.export.cytoscape.elements import elements
from cggm.export.cytoscape.graphml import GraphmlWriter
from cggm.export.cytoscape.module_graphs import overview_elements
from cggm.export.cytoscape.style import write_style
from cggm.export.layers import Layers, with_verdicts


def write_networks(layers: Layers, folder: Path, module_record: Path, threads: int = 1) -> None:
    """`module_record` is where the checksums of the files in modules/ are kept."""
    genes = with_verdicts(layers.genes, layers.replication)
    graph = elements(genes, layers.traits)

    def whole_graphml() -> None:
        graphml = GraphmlWriter(graph)
        graphml.write_layers(folder)
        graphml.write_whole(folder / "combined.graphml")
        graphml.write_modules(folder / "modules", module_record)

    def credible_files() -> None:
        credible = credible_elements(graph, genes)
        GraphmlWriter(credible).write_whole(folder / "credible.graphml")
        write_cx2(credible, folder / "credible.cx2")

    writers: list[Callable[[], None]] = [
        whole_graphml,
        credible_files,
        lambda: write_cx2(graph, folder / "network.cx2"),
        lambda: write_cx2(overview_elements(layers._replace(genes=genes)), folder / "overview.cx2"),
        lambda: write_style(graph.modules, folder / "cytoscape_style.xml"),
    ]
    run_each(writers, threads)
