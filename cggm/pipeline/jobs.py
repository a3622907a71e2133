"""The workflow's jobs: one function for each rule, which the rule's script calls.

Each imports only what it uses, since every job pays for its own start-up. Common arguments:

params  The settings that are declared to affect the job. Reading any other one fails.
study   The folder that `prepare` wrote.
job_mb  The memory that the job asked Snakemake for; anything but a number means unknown.
"""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cggm._util.account import Account
from cggm._util.checksums import checksums
from cggm._util.files import read_json, write_json
from cggm._util.progress import stage
from cggm._util.records import as_plain, from_plain
from cggm.errors import collected_warnings
from cggm.export.cytoscape.module_files import RECORD
from cggm.export.headlines import headlines
from cggm.pipeline.module_delivery import pack_modules
from cggm.pipeline.replication_jobs import prepare_second as prepare_second
from cggm.pipeline.replication_jobs import replicate as replicate
from cggm.pipeline.resources import requested_mb as requested_mb
from cggm.pipeline.solver_memory import budgeted
from cggm.pipeline.stale_results import remove_stale_results
from cggm.pipeline.terminal.logs import copied_to
from cggm.pipeline.terminal.logs import logged as logged
from cggm.pipeline.trait_jobs import held_out as held_out
from cggm.pipeline.trait_jobs import paths as paths
from cggm.pipeline.trait_jobs import traits as traits
from cggm.settings.definitions import Settings
from cggm.summary import InputRecord, Summary

if TYPE_CHECKING:
    from cggm.export.layers import Layers

log = logging.getLogger("cggm")

Params = dict[str, Any]


def folder_of(files: Sequence[str]) -> Path:
    """Return the folder that holds a group of a rule's files."""
    return Path(files[0]).parent


def simulate(params: Params, folder: Path) -> None:
    """Write the example study's files to `folder`."""
    from cggm.simulate import study

    study(seed=from_plain(Settings, params).seed, pathways=True).write(folder)
    log.info("No inputs were given, so an example study was simulated in %s", folder)


def prepare(params: Params, folder: Path) -> None:
    """Read, match, filter and adjust the inputs, and write the prepared study to `folder`."""
    from cggm.study.prepare import prepare
    from cggm.study.prepared_study import Study
    from cggm.study.qc.cis_signal import no_signal_warnings
    from cggm.study.qc.population_structure import relatives_warning

    with stage("of the preparation"):
        prepare(from_plain(Settings, params), folder)
    # The summary gives these too, but the user should be able to stop before the fit.
    prepared = Study(folder)
    for warning in [relatives_warning(prepared.info), *no_signal_warnings(prepared)]:
        if warning:
            log.warning("%s", warning)


def gene_sets(params: Params, study: Path, out: Sequence[str]) -> None:
    """Match the gene sets to the study's genes.

    `out` is two paths: for the sets' members, and for the record of warnings and checksums.
    """
    from cggm._util.frames import save_frame
    from cggm.study.genes.gene_sets import match_gene_sets
    from cggm.study.prepared_study import Study

    members_path, record_path = out
    files = from_plain(Settings, params).gene_set_files()
    account: Account = {}
    with collected_warnings() as warnings:
        save_frame(match_gene_sets(files, Study(study).genes, account), Path(members_path))
    write_json(record_path, as_plain(InputRecord(warnings, checksums(files), account)))


def fit(
    params: Params,
    study: Path,
    model: Path,
    search_record: Path,
    threads: int,
    job_mb: Any,
    permutations: Sequence[str] = (),
) -> None:
    """Search for the penalties, and write the fitted model to `model`.

    The search's checkpoint lies beside `search_record` until it is done.
    A search by FDR also fits permutations, whose edges go to the path in `permutations`.
    """
    from cggm.study.prepared_study import Study
    from cggm.tuning.checkpoint import Checkpoint
    from cggm.tuning.fit_study import fit_study

    settings, prepared = from_plain(Settings, params), Study(study)
    # A search that was killed for lack of memory may resume under another budget.
    solver_settings = as_plain(replace(settings.solver, memory_mb=None))
    identity = as_plain(prepared.info), params | {"solver": solver_settings}
    checkpoint = Checkpoint(search_record.with_name("resume.npz"), identity)
    with budgeted("fit", prepared, settings, job_mb) as budget, stage("of the fit"):
        fitted, search, nulls = fit_study(prepared, settings, budget, threads, checkpoint)
    for warning in search.warnings:
        log.warning("%s", warning)
    fitted.save(model)
    for path in permutations:
        nulls.save(Path(path))
    write_json(search_record, as_plain(search))
    checkpoint.remove()


def permutation(
    params: Params,
    study: Path,
    model: Path,
    out: Path,
    logs: Sequence[str],
    threads: int,
    job_mb: Any,
) -> None:
    """Refit to permuted genotypes at the penalties of `model`, and write the edges to `out`.

    They share one job, since they share most of their work. The first also have a log in `logs`.
    """
    from cggm.model import load_unnamed
    from cggm.study.prepared_study import Study
    from cggm.tuning.fit_study import permute_study
    from cggm.tuning.null_edges import NullEdges

    settings, prepared = from_plain(Settings, params), Study(study)
    observed = load_unnamed(model, prepared.info.snps)
    with budgeted("permutation", prepared, settings, job_mb) as budget, stage("of the shuffles"):
        fits = permute_study(prepared, observed, settings, budget, threads)
        first = []
        for path in logs:
            with copied_to(path):
                first.append(next(fits))
        NullEdges.of(chain(first, fits)).save(out)


def subsample(
    params: Params, study: Path, model: Path, index: int, out: Path, threads: int, job_mb: Any
) -> None:
    """Refit to half of the samples for about the edges of `model`, and write that to `out`."""
    from cggm.model import load_unnamed
    from cggm.study.prepared_study import Study
    from cggm.tuning.fit_study import subsample_study

    settings, prepared = from_plain(Settings, params), Study(study)
    observed = load_unnamed(model, prepared.info.snps)
    with (
        budgeted("subsample", prepared, settings, job_mb) as budget,
        stage(f"of subsample {index}"),
    ):
        subsample_study(prepared, observed, settings, budget, index, threads).save(out)


def tables(
    params: Params,
    study: Path,
    model: Path,
    search_record: Path,
    refits: tuple[list[str], list[str]],
    folder: Path,
    summary: Path | None,
    sets: Sequence[str] = (),
    threads: int = 1,
) -> None:
    """Write the gene layer's findings to `folder`, and its tables beside `model`.

    `refits` are the file of the permutations' edges, if any, and the subsamples' models;
    `sets` what `gene_sets` wrote, if anything. With traits or a second study, `summary` is None: a
    later job writes it instead, from the copy in `folder`.
    """
    from cggm._util.frames import load_frame
    from cggm.export.tables import write_tables
    from cggm.findings.collect import collect_findings
    from cggm.findings.summarize import summarize
    from cggm.model import Model, load_unnamed
    from cggm.study.prepared_study import Study
    from cggm.tuning.null_edges import NullEdges
    from cggm.tuning.record import SearchRecord

    settings = from_plain(Settings, params)
    search = from_plain(SearchRecord, read_json(search_record))
    prepared = Study(study)
    fitted = load_unnamed(model, prepared.info.snps)

    def load_refits(files: list[str]) -> Iterator[Model]:
        """Yield the models one at a time, adding a warning for each that did not converge."""
        for path in files:
            refitted = load_unnamed(path, prepared.info.snps)
            if not refitted.converged:
                search.warnings.append(
                    f"The refit {Path(path).stem} did not converge. Raise solver.tol."
                )
            yield refitted

    members_path, record_path = sets or (None, None)
    members = load_frame(Path(members_path)) if members_path else None
    nulls = NullEdges.load(Path(refits[0][0])) if refits[0] else NullEdges.of([])
    if not nulls.converged.all():
        search.warnings.append("A refit to shuffled genotypes did not converge. Raise solver.tol.")
    subsamples = load_refits(refits[1])
    findings = collect_findings(
        prepared, fitted, search.trials, nulls, subsamples, members, settings, threads
    )
    findings.save(folder)
    write_tables(findings, prepared.dropped_batches(), model.parent / "tables")
    gene_summary = summarize(prepared, fitted, findings, search, settings, nulls.permutations)
    if record_path:
        gene_summary = gene_summary.with_inputs(from_plain(InputRecord, read_json(record_path)))
    gene_summary.save(folder / "summary.json")
    if summary:
        gene_summary.save(summary)
        remove_stale_results(settings, summary.parent)
    # The closing message says this too, but a workflow that imports this one does not print it.
    log.info("False SNP edges: %s", headlines(gene_summary)["False SNP edges"])


def graphs(
    findings: Path,
    folder: Path,
    trait_paths: Sequence[str] = (),
    archive: Sequence[str] = (),
    replication: Sequence[str] = (),
) -> None:
    """Write the networks for Cytoscape to `folder`.

    The modules' files go into the path in `archive`, if there is one.
    """
    from cggm.export.cytoscape.cx2 import write_cx2
    from cggm.export.cytoscape.elements import credible_elements, elements
    from cggm.export.cytoscape.graphml import GraphmlWriter
    from cggm.export.cytoscape.module_graphs import overview_elements, with_module_loci
    from cggm.export.cytoscape.style import write_style
    from cggm.export.layers import with_verdicts

    layers = _load_layers(findings, trait_paths, replication)
    genes = with_verdicts(layers.genes, layers.replication)
    graph = elements(genes, layers.traits)
    graphml = GraphmlWriter(graph)
    graphml.write_layers(folder)
    graphml.write_whole(folder / "combined.graphml")
    graphml.write_modules(folder / "modules", findings / RECORD)
    for path in archive:
        pack_modules(folder / "modules", findings, Path(path))
    write_cx2(graph, folder / "network.cx2")
    credible = with_module_loci(credible_elements(graph, genes), graph, genes)
    GraphmlWriter(credible).write_whole(folder / "credible.graphml")
    write_cx2(credible, folder / "credible.cx2")
    write_cx2(overview_elements(genes, layers.traits), folder / "overview.cx2")
    write_style(graph.modules, folder / "cytoscape_style.xml")


def plots(
    findings: Path, folder: Path, trait_paths: Sequence[str] = (), replication: Sequence[str] = ()
) -> None:
    """Draw the plots into `folder`."""
    from cggm.export.plots import write_plots

    layers = _load_layers(findings, trait_paths, replication)
    with stage("of the plots"):
        write_plots(layers, Summary.load(findings / "summary.json"), folder)


def report(
    findings: Path,
    study: Path,
    summary: Path,
    trait_paths: Sequence[str] = (),
    replication: Sequence[str] = (),
) -> None:
    """Write report.html beside `summary`."""
    from cggm.export.report import write_report
    from cggm.study.prepared_study import Study

    layers = _load_layers(findings, trait_paths, replication)
    write_report(layers, Study(study).dropped_batches(), Summary.load(summary), summary.parent)


def _load_layers(
    findings: Path, trait_paths: Sequence[str], replication: Sequence[str]
) -> "Layers":
    """The last two are the files of the `paths` and `replicate` jobs, if those ran."""
    from cggm.export.layers import Layers

    traits, second = (folder_of(files) if files else None for files in (trait_paths, replication))
    return Layers.load(findings, traits, second)
