"""The plots, as PNG and PDF.

samples      quality control: principal components, kinship and mix-ups
fitting      the variance filter, the penalty search and convergence
network      the degree distribution, and the network by module
genome       SNP edges along the genome
evidence     q-values, stability and hotspots
modules      the overview of loci, modules and traits; and the module–trait heat map
replication  slopes in the second study against those in the first
style        the colours and helpers that they share

Each plot is a function of an empty figure, the findings, and the summary or a later layer.
Its caption is in `cggm.export.captions`.
"""

import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import matplotlib as mpl
from matplotlib.figure import Figure

from cggm._util.files import atomic_write
from cggm._util.progress import each
from cggm.export.layers import Layers
from cggm.export.plots import evidence, fitting, genome, modules, network, replication, samples
from cggm.export.plots.style import STYLE
from cggm.summary import Summary

_PLOTS = {
    "sample_components": samples.components,
    "sample_kinship": samples.kinship,
    "sample_match": samples.match,
    "gene_variance": fitting.gene_variance,
    "search": fitting.search,
    "convergence": fitting.convergence,
    "degree": network.degree,
    "network": network.modules,
    "snp_gene_positions": genome.positions,
    "snp_targets": genome.targets,
    "confidence": evidence.confidence,
    "hotspots": evidence.hotspots,
}


def figures(layers: Layers, summary: Summary) -> Iterator[tuple[str, Figure]]:
    """Draw each plot in turn, and yield its name and figure.

    The style applies only while the generator runs, so save each figure inside the loop.
    """
    plots = {name: partial(draw, summary=summary) for name, draw in _PLOTS.items()}
    plots["overview"] = partial(modules.overview, layers=layers)
    if layers.traits:
        plots["module_traits"] = partial(modules.module_traits, traits=layers.traits)
    if layers.replication:
        plots["replication"] = partial(replication.slopes, second=layers.replication)
    with mpl.rc_context(STYLE), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph .* missing")
        for name, draw in each(list(plots.items())):
            figure = Figure(figsize=(8, 4), layout="constrained")
            draw(figure, layers.genes)
            yield name, figure


def write_plots(layers: Layers, summary: Summary, folder: Path) -> None:
    """Save every plot in the folder, as PNG and as PDF."""
    for name, figure in figures(layers, summary):
        with atomic_write(folder / f"{name}.png") as temporary:
            figure.savefig(temporary, format="png")
        figure.set_layout_engine("none")  # the layout is done, and doing it is slow
        with atomic_write(folder / f"{name}.pdf") as temporary:
            figure.savefig(temporary, format="pdf", metadata={"CreationDate": None})
