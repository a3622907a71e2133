"""The jobs that end every run: one joins the stages into the summary, and the rest draw them."""

import logging
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Self

from cggm._util import progress
from cggm.export.cytoscape.numbered_files import RECORD
from cggm.export.headlines import headlines
from cggm.pipeline.job import Job, Workplace, plot_files
from cggm.pipeline.module_delivery import pack_modules
from cggm.pipeline.result_folder import ResultFolder
from cggm.pipeline.stages import STAGES, wanted_stages
from cggm.settings.definitions import Settings
from cggm.summary import SUMMARY, Summary, SummaryPart
from cggm.tables.findings import Findings

if TYPE_CHECKING:
    from cggm.export.layers import Layers

log = logging.getLogger("cggm")

GRAPHS = (
    "gene_network.graphml",
    "snp_gene_map.graphml",
    "combined.graphml",
    "network.cx2",
    "cytoscape_style.xml",
    "credible.graphml",
    "credible.cx2",
    "overview.cx2",
)
MODULE_ARCHIVE = "work/modules.zip"


def remove_unwanted_stages(folder: ResultFolder, settings: Settings) -> None:
    """Remove the results of each stage that an earlier run had, and these settings lack.

    Without a sign that cggm wrote them, files of those names may be the user's.
    """
    earlier = folder.latest_summary()
    for stage in STAGES:
        if stage.is_wanted(settings):
            continue
        if earlier.get(stage.name) or folder.has(stage.summary_part):
            # Snakemake may have removed the summary, as an output that it is about to make anew.
            fields = folder.read(stage.summary_part).get("fields", earlier)
            unnamed = stage.unnamed_results(fields.get(stage.name))
            folder.remove([*stage.results, *unnamed, *plot_files(stage.plots), stage.summary_part])


@dataclass(frozen=True)
class Summarize(Job):
    rule = "summary"
    doing = "Writing the summary"
    replaces_results = True

    settings: Settings  # all of them, since the summary records them

    @classmethod
    def planned(cls, settings: Settings) -> list[Self]:
        return [cls(settings)]

    def before(self, folder: ResultFolder) -> None:
        """Once there is a new summary, nothing that was drawn from the old one may be left."""
        super().before(folder)
        remove_unwanted_stages(folder, self.settings)
        plots = [name for stage in wanted_stages(self.settings) for name in stage.plots]
        folder.remove([*GRAPHS, *plot_files(plots)])

    def run(self, place: Workplace) -> None:
        paths = (place.outdir / stage.summary_part for stage in wanted_stages(self.settings))
        summary = Summary.join(list(map(SummaryPart.load, paths)), self.settings)
        summary.save(place.outdir / SUMMARY)
        # The closing message has these too, but a workflow that imports this one never prints it.
        for heading, text in headlines(summary).items():
            log.info("%s: %s", heading, text)


def _load(outdir: Path) -> tuple["Layers", Summary]:
    from cggm.export.layers import Layers

    summary = Summary.load(outdir / SUMMARY)
    return Layers.load(outdir, summary), summary


@dataclass(frozen=True)
class WriteGraphs(Job):
    rule = "graphs"
    doing = "Writing the networks for Cytoscape"

    packs_modules: bool = False  # for a storage provider

    def run(self, place: Workplace) -> None:
        from cggm.export.cytoscape.networks import write_networks

        outdir, record = place.outdir, place.outdir / Findings.folder / RECORD
        write_networks(_load(outdir)[0], outdir, record, place.threads)
        if self.packs_modules:
            pack_modules(outdir, record, outdir / MODULE_ARCHIVE)


@dataclass(frozen=True)
class DrawPlots(Job):
    rule = "plots"
    doing = "Drawing the plots"

    def run(self, place: Workplace) -> None:
        from cggm.export.plots import write_plots

        with progress.stage("of the plots"):
            write_plots(*_load(place.outdir), place.outdir / "plots", place.threads)


@dataclass(frozen=True)
class WriteReport(Job):
    """The last job of a run."""

    rule = "report"
    doing = "Writing the report"

    def run(self, place: Workplace) -> None:
        from cggm.export.report import write_report

        write_report(*_load(place.outdir), place.outdir, place.threads)
        ResultFolder(place.outdir).mark_finished()


CLOSING_JOBS: tuple[type[Job], ...] = Summarize, WriteGraphs, DrawPlots, WriteReport
