"""One function for each rule. Each imports only what it uses, since a job's start-up counts.

`params` holds the settings that are declared to affect the job. Reading any other one fails.
"""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cggm._util.checksums import checksums
from cggm._util.files import read_json, write_json
from cggm._util.records import as_plain, from_plain
from cggm.errors import collected_warnings
from cggm.export.headlines import headlines
from cggm.pipeline.resources import requested_mb as requested_mb
from cggm.pipeline.solver_memory import solver_budget
from cggm.pipeline.terminal.logs import logged as logged
from cggm.pipeline.trait_jobs import held_out as held_out
from cggm.pipeline.trait_jobs import paths as paths
from cggm.pipeline.trait_jobs import remove_earlier
from cggm.pipeline.trait_jobs import traits as traits
from cggm.settings.definitions import Settings
from cggm.summary import InputRecord, Summary

if TYPE_CHECKING:
    from cggm.traits.frames import TraitFindings

log = logging.getLogger("cggm")

Params = dict[str, Any]


def simulate(params: Params, folder: Path) -> None:
    from cggm.simulate import study

    study(seed=from_plain(Settings, params).seed, pathways=True).write(folder)
    log.info("No inputs were given, so an example study was simulated in %s", folder)


def prepare(params: Params, folder: Path) -> None:
    from cggm.study.prepare import prepare

    prepare(from_plain(Settings, params), folder)


def gene_sets(params: Params, study: Path, out: Sequence[str]) -> None:
    from cggm._util.frames import save_frame
    from cggm.study.genes.gene_sets import match_gene_sets
    from cggm.study.prepared import Study

    files = from_plain(Settings, params).gene_set_files()
    with collected_warnings() as warnings:
        save_frame(match_gene_sets(files, Study(study).genes), Path(out[0]))
    write_json(out[1], as_plain(InputRecord(warnings, checksums(files))))


def fit(
    params: Params,
    study: Path,
    model: Path,
    account: Path,
    threads: int,
    job_mb: Any,
    shuffles: Sequence[str] = (),
) -> None:
    from cggm.study.prepared import Study
    from cggm.tuning.checkpoint import Checkpoint
    from cggm.tuning.fit_study import fit_study

    settings, prepared = from_plain(Settings, params), Study(study)
    # A search that was killed for lack of memory may resume under another budget.
    identity = as_plain(prepared.info), params | {"solver": _unbudgeted(settings)}
    checkpoint = Checkpoint(account.with_name("resume.npz"), identity)
    fitted, search, nulls = fit_study(
        prepared, settings, solver_budget(settings, job_mb), threads, checkpoint
    )
    for warning in search.warnings:
        log.warning("%s", warning)
    fitted.save(model)
    for null, path in zip(nulls, shuffles, strict=False):
        null.save(path)
    write_json(account, as_plain(search))
    checkpoint.remove()


def refit(
    params: Params,
    study: Path,
    model: Path,
    which: tuple[str, int],
    out: Path,
    threads: int,
    job_mb: Any,
) -> None:
    from cggm.model import load_unnamed
    from cggm.study.prepared import Study
    from cggm.tuning.fit_study import refit_study

    settings = from_plain(Settings, params)
    budget = solver_budget(settings, job_mb)
    prepared = Study(study)
    observed = load_unnamed(model, prepared.info.snps)
    fitted = refit_study(prepared, observed, settings, budget, *which, threads)
    if not fitted.converged:
        log.info("The fit of %s %d did not converge.", *which)
    fitted.save(out)


def _unbudgeted(settings: Settings) -> Params:
    return as_plain(replace(settings.solver, memory_mb=None))


def tables(
    params: Params,
    study: Path,
    model: Path,
    account: Path,
    refits: tuple[list[str], list[str]],
    folder: Path,
    summary: Path | None,
    sets: Sequence[str] = (),
) -> None:
    """With traits, `summary` is None: a later job writes it, from the copy in `folder`."""
    from cggm._util.frames import load_frame
    from cggm.export.tables import write_tables
    from cggm.findings.collect import collect
    from cggm.findings.summarize import summarise
    from cggm.model import Model, load_unnamed
    from cggm.study.prepared import Study
    from cggm.tuning.record import SearchRecord

    settings, search = from_plain(Settings, params), from_plain(SearchRecord, read_json(account))
    prepared = Study(study)
    fitted = load_unnamed(model, prepared.info.snps)

    def opened(files: list[str]) -> Iterator[Model]:
        for path in files:
            refitted = load_unnamed(path, prepared.info.snps)
            if not refitted.converged:
                search.warnings.append(
                    f"The refit {Path(path).stem} did not converge. Raise solver.tol."
                )
            yield refitted

    members = load_frame(Path(sets[0])) if sets else None
    shuffled, halves = map(opened, refits)
    findings = collect(prepared, fitted, search.trials, shuffled, halves, members, settings)
    findings.save(folder)
    write_tables(findings, prepared.dropped_batches(), model.parent / "tables")
    found = summarise(prepared, fitted, findings, search, settings)
    if sets:
        found = found.after(from_plain(InputRecord, read_json(sets[1])))
    found.save(folder / "summary.json")
    if summary:
        found.save(summary)
        remove_earlier(account.parent, summary.parent)
    # Here too, because a workflow that uses this one as a module prints no closing message.
    log.info("False SNP edges: %s", headlines(found)["False SNP edges"])


def graphs(findings: Path, folder: Path, trait_paths: Sequence[str] = ()) -> None:
    from cggm.export.cytoscape.cx2 import write_cx2
    from cggm.export.cytoscape.elements import credible_elements, elements
    from cggm.export.cytoscape.graphml import write_combined, write_modules, write_networks
    from cggm.export.cytoscape.style import write_style
    from cggm.findings.frames import Findings

    found = Findings.load(findings)
    parts = elements(found, _trait_findings(trait_paths))
    write_networks(parts, folder)
    write_modules(parts, folder / "modules", findings / "module_files.json")
    write_cx2(parts, folder / "network.cx2")
    credible = credible_elements(parts, found)
    write_combined(credible, folder / "credible.graphml")
    write_cx2(credible, folder / "credible.cx2")
    write_style(parts.modules, folder / "cytoscape_style.xml")


def plots(findings: Path, folder: Path) -> None:
    from cggm.export.plots import write_plots
    from cggm.findings.frames import Findings

    write_plots(Findings.load(findings), Summary.load(findings / "summary.json"), folder)


def report(findings: Path, study: Path, summary: Path, trait_paths: Sequence[str] = ()) -> None:
    from cggm.export.report import write_report
    from cggm.findings.frames import Findings
    from cggm.study.prepared import Study

    write_report(
        Findings.load(findings),
        _trait_findings(trait_paths),
        Study(study).dropped_batches(),
        Summary.load(summary),
        summary.parent,
    )


def _trait_findings(files: Sequence[str]) -> "TraitFindings | None":
    from cggm.traits.frames import TraitFindings

    return TraitFindings.load(Path(files[0]).parent) if files else None
