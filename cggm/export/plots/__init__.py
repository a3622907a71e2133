"""The plots, as PNG and PDF.

samples      quality control: principal components, kinship and mix-ups
fitting      the variance filter, the penalty search and convergence
network      the degree distribution, and the network by module
genome       SNP edges along the genome
evidence     q-values, stability and hotspots
modules      the overview of loci, modules and traits; and the module–trait heat map
gene         one gene's regions, and its expression by genotype, for `cggm plot`
replication  slopes in the second study against those in the first
style        the colours and helpers that they share

Each plot is a function of an empty figure, the findings, and the summary or a later layer.
Its caption is in `cggm.export.captions`.
"""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import matplotlib as mpl
from matplotlib.figure import Figure

from cggm._util.files import atomic_write
from cggm._util.processes import forked_map
from cggm.export.layers import Layers
from cggm.export.plots import evidence, fitting, genome, modules, network, replication, samples
from cggm.export.plots.style import STYLE, lean_fonts
from cggm.summary import Summary

_PLOTS = {
    "network": network.modules,
    "snp_targets": genome.targets,
    "sample_components": samples.components,
    "sample_kinship": samples.kinship,
    "sample_match": samples.match,
    "gene_variance": fitting.gene_variance,
    "search": fitting.search,
    "convergence": fitting.convergence,
    "degree": network.degree,
    "snp_gene_positions": genome.positions,
    "confidence": evidence.confidence,
    "hotspots": evidence.hotspots,
}


Draw = Callable[[Figure], None]


def _plots(layers: Layers, summary: Summary) -> dict[str, Draw]:
    """The slowest come first, so that processes end together."""
    plots: dict[str, Callable[..., None]] = {"overview": partial(modules.overview, layers=layers)}
    plots |= {name: partial(draw, summary=summary) for name, draw in _PLOTS.items()}
    if layers.traits:
        plots["module_traits"] = partial(modules.module_traits, traits=layers.traits)
    if layers.replication:
        plots["replication"] = partial(replication.slopes, second=layers.replication)
    return {name: partial(draw, findings=layers.genes) for name, draw in plots.items()}


@contextmanager
def _drawn(draw: Draw) -> Iterator[Figure]:
    """The style applies only inside, so the figure must be saved there."""
    with mpl.rc_context(STYLE), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(figsize=(8, 4), layout="constrained")
        draw(figure)
        yield figure


def figures(layers: Layers, summary: Summary) -> Iterator[tuple[str, Figure]]:
    """Draw each plot in turn, and yield its name and figure, to be used inside the loop."""
    for name, draw in _plots(layers, summary).items():
        with _drawn(draw) as figure:
            yield name, figure


def save_plot(draw: Draw, folder: Path, name: str) -> Path:
    """Save it as PNG and as PDF, and return the first one's path."""
    with _drawn(draw) as figure, lean_fonts():
        # Saving would lay it out for each format, and draw it once more to do so.
        figure.set_dpi(mpl.rcParams["savefig.dpi"])
        if engine := figure.get_layout_engine():
            engine.execute(figure)
        figure.set_layout_engine(None)
        with atomic_write(folder / f"{name}.png") as temporary:
            figure.savefig(temporary, format="png")
        with atomic_write(folder / f"{name}.pdf") as temporary:
            figure.savefig(temporary, format="pdf", metadata={"CreationDate": None})
    return folder / f"{name}.png"


def write_plots(layers: Layers, summary: Summary, folder: Path, threads: int = 1) -> None:
    """Save every plot of a run in the folder."""
    plots = _plots(layers, summary)
    forked_map(lambda name: save_plot(plots[name], folder, name), plots, threads)
