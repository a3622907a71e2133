"""`cggm plot`: a gene's figures, from a finished run."""

import difflib
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from urllib.parse import quote

import numpy as np

import cggm
from cggm._util.files import read_json
from cggm._util.records import from_plain
from cggm._util.text import QUOTED_CHARACTERS, printable
from cggm.errors import InputError
from cggm.export.labels import gene_labels
from cggm.export.layers import Layers
from cggm.export.plots import gene, save_plot
from cggm.export.regions.by_genotype import ByGenotype
from cggm.export.regions.choice import gene_regions
from cggm.export.regions.denoised import with_denoised
from cggm.export.regions.tracks import Tracks
from cggm.findings.slopes import UnitVectors
from cggm.readers.tables.annotation import normalize_gene_id
from cggm.study.prepared_study import Study
from cggm.summary import SUMMARY, UNFINISHED, Summary

FOLDER = "plots/genes"
_SUGGESTIONS = 5
_LEAST_LIKENESS = 0.3


def plot_genes(outdir: Path, names: list[str]) -> Iterator[Path]:
    """Write each gene's figures in `FOLDER`, and yield the paths of the PNG files."""
    summary, layers = _open_run(outdir)
    study, genes, labels = layers.study, layers.genes.genes, gene_labels(layers.genes.genes)
    wanted = dict.fromkeys(j for name in names for j in find_genes(study, name))
    data, window = UnitVectors.of(study), study.cis_window(summary.settings.cis_window)
    tracks, groups = Tracks(layers, data, list(summary.gwas or ()), outdir), ByGenotype(study, data)
    for j in wanted:
        regions = with_denoised(study, data, gene_regions(layers, data, j, window), window)
        label = labels[j]
        own_tracks = [(region, tracks.of([region])[0]) for region in regions]
        copies, expression = groups.of(regions)
        span = genes.start[j], genes.end[j]
        plots = {
            "region": partial(gene.regional, name=label, span=span, tracks=own_tracks),
            "genotypes": partial(
                gene.by_genotype, name=label, regions=regions, copies=copies, expression=expression
            ),
        }
        # Several probes may have one symbol.
        stem = label if (labels == label).sum() == 1 else genes.gene[j]
        for kind, draw in plots.items():
            yield save_plot(draw, outdir / FOLDER, f"{quote(stem, safe='')}_{kind}")


def _open_run(outdir: Path) -> tuple[Summary, Layers]:
    if not (outdir / SUMMARY).is_file():
        if (outdir / UNFINISHED).is_file():
            raise InputError(f"{outdir} holds an unfinished run. Finish it first.")
        raise InputError(f"{outdir} holds no run. Name the run's folder with --outdir.")
    again = "Run the workflow again, and then plot."
    try:
        found = read_json(outdir / SUMMARY)
        if (version := found["versions"]["cggm"]) != cggm.__version__:
            raise InputError(f"{outdir} was written by cggm {version}. {again}")
        summary = from_plain(Summary, found)
        return summary, Layers.load(outdir, summary)
    except InputError:
        raise
    except (FileNotFoundError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"{outdir} lacks its work/ folder, or is damaged. {again}") from error


def find_genes(study: Study, name: str) -> list[int]:
    """The fitted genes with this ID or symbol; or else with one that is written nearly so."""
    ids, symbols = study.genes.gene, study.genes.symbol

    def plainly(text: str) -> str:
        return normalize_gene_id(text.strip().upper())

    plain_ids, plain_symbols = ids.map(plainly), symbols.map(plainly)
    is_alike = (plain_ids == plainly(name)) | (plain_symbols == plainly(name))
    for matches in (ids == name, symbols == name, is_alike):
        if plainly(name) and matches.any():
            return np.flatnonzero(matches).tolist()

    quoted, dropped = repr(name[:QUOTED_CHARACTERS]), study.dropped_of("gene")
    if name in dropped.index:
        raise InputError(f"The gene {quoted} was left out of the fit: {dropped[name]}.")
    known = dict(zip([*plain_ids, *plain_symbols], [*ids, *symbols], strict=True))
    nearest = difflib.get_close_matches(
        plainly(name), list(filter(None, known)), _SUGGESTIONS, _LEAST_LIKENESS
    )
    hint = f"The nearest are {', '.join(printable(known[k]) for k in nearest)}. " if nearest else ""
    raise InputError(f"No fitted gene is called {quoted}. {hint}tables/genes.tsv lists them all.")
