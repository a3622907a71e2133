"""The stage that every run has, and its jobs that turn the fit into tables."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Self

from cggm._util.account import Account
from cggm._util.files import read_json
from cggm._util.records import from_plain
from cggm._util.stretches import Stretch
from cggm.export.captions import CAPTIONS
from cggm.pipeline.job import MODEL, Job, Stage, StretchJob, Workplace
from cggm.pipeline.scatter import Stretches
from cggm.pipeline.solver_memory import explained_budget
from cggm.pipeline.stages import fitting
from cggm.pipeline.stages.gene_sets import MATCHED_SETS
from cggm.pipeline.stages.signals import FindCisSignals, FindSignals, ScanDistant
from cggm.settings.definitions import Settings
from cggm.settings.fields import Auto
from cggm.settings.for_jobs import FitSettings, SummarySettings
from cggm.tables.fields import table_file
from cggm.tables.findings import Findings, GeneLayer
from cggm.tables.scans import ModuleCandidates
from cggm.tables.signals import SignalTables

if TYPE_CHECKING:
    from cggm.model import Model
    from cggm.study.trial import Trial
    from cggm.tuning.null_edges import NullEdges


def _null_edges(place: Workplace, path: str | None) -> "NullEdges":
    from cggm.tuning.null_edges import NullEdges

    return NullEdges.load(place.outdir / path) if path else NullEdges.of([])


@dataclass(frozen=True)
class MakeFindings(Job):
    rule = "findings"
    doing = "Testing the edges, and finding the hotspots and modules"

    cis_window: int | Auto
    seed: int
    permutations_file: str | None
    stretches: int = 1

    @classmethod
    def planned(cls, settings: Settings) -> list[Self]:
        return [cls(settings.cis_window, settings.seed, fitting.permutations_file(settings))]

    def scattered(self, stretches: Stretches) -> list[Job]:
        parts = Stretch.all(stretches.modules)
        scans = [ScanModules(self.cis_window, self.seed, part) for part in parts]
        return [*scans, replace(self, stretches=stretches.modules)]

    def run(self, place: Workplace) -> None:
        from cggm.findings.collect import make_findings

        study, nulls = place.study(), _null_edges(place, self.permutations_file)
        model, signals = place.model(study), SignalTables.load(place.outdir)
        parts = Stretch.all(self.stretches)
        scans = [ModuleCandidates.load(place.outdir / part.folder) for part in parts]
        window = study.cis_window(self.cis_window)
        found = make_findings(study, model, nulls, signals, window, self.seed, place.threads, scans)
        for tables in found:
            tables.save(place.outdir)


@dataclass(frozen=True)
class ScanModules(StretchJob):
    rule = "module_scan"
    doing = "Scanning for the modules' loci"

    cis_window: int | Auto
    seed: int
    stretch: Stretch

    def run(self, place: Workplace) -> None:
        from cggm.findings.collect import scan_modules

        study, signals = place.study(), SignalTables.load(place.outdir).signals
        model, window = place.model(study), study.cis_window(self.cis_window)
        found = scan_modules(study, model, signals, window, self.seed, place.threads, self.stretch)
        found.save(place.outdir / self.stretch.folder)


@dataclass(frozen=True)
class WriteTables(Job):
    """Only this job reads the gene sets and the subsamples, so those rerun no analysis."""

    rule = "tables"
    doing = "Writing the tables"
    replaces_results = True

    settings: SummarySettings
    seed: int
    permutations_file: str | None
    subsample_files: list[str]
    has_gene_sets: bool

    @classmethod
    def planned(cls, settings: Settings) -> list[Self]:
        job = cls(
            settings=SummarySettings.of(settings),
            seed=settings.seed,
            permutations_file=fitting.permutations_file(settings),
            subsample_files=fitting.subsample_files(settings),
            has_gene_sets=bool(settings.gene_sets),
        )
        return [job]

    def run(self, place: Workplace) -> None:
        from cggm._util.frames import load_frame
        from cggm._util.processes import run_each
        from cggm.export.tables import write_dropped, write_table
        from cggm.findings.complete import complete_findings
        from cggm.findings.summarize import summarize
        from cggm.tuning.record import SearchRecord

        outdir, study = place.outdir, place.study()
        model, nulls = place.model(study), _null_edges(place, self.permutations_file)
        search = from_plain(SearchRecord, read_json(outdir / fitting.SEARCH_RECORD))
        if not nulls.converged.all():
            search.warnings.append(
                "A refit to shuffled genotypes did not converge. Raise solver.tol."
            )

        def subsamples() -> Iterator["Model"]:
            """Yield the models one at a time, with a warning for each that did not converge."""
            for path in self.subsample_files:
                refit = place.model(study, path)
                if not refit.converged:
                    search.warnings.append(
                        f"The refit {Path(path).stem} did not converge. Raise solver.tol."
                    )
                yield refit

        sets = load_frame(outdir / MATCHED_SETS) if self.has_gene_sets else None
        findings = complete_findings(
            study,
            model,
            GeneLayer.load(outdir),
            search.trials,
            subsamples(),
            sets,
            self.seed,
            place.threads,
        )

        def write_summary() -> None:
            part = summarize(
                study, model, findings, search, self.settings, nulls, self.has_gene_sets
            )
            part.save(outdir / GENES.summary_part)

        writers: list[Callable[[], None]] = [
            write_summary,
            partial(findings.save, outdir),
            lambda: write_dropped(study.dropped_batches(), outdir / table_file("dropped")),
            *(partial(write_table, findings, name, outdir) for name in findings.tables()),
        ]
        run_each(writers, place.threads)


def _check(settings: Settings, study: "Trial", account: Account) -> float:
    """Refuse a budget that is too small for any fit. Without one, the cluster may yet decide."""
    from cggm.solver.base import require_memory
    from cggm.tuning.fit_study import solver_options

    if budget := settings.solver.memory_mb:
        options = solver_options(FitSettings.of(settings), budget)
        with explained_budget("fit", budget, budget, None):
            require_memory(len(study.inputs.samples), study.snps, len(study.genes), options)
    return 0


GENES = Stage(
    name="genes",
    jobs=(
        *(fitting.Compile, fitting.Prepare, fitting.Fit),
        *(fitting.PermuteStretch, fitting.Permute, fitting.Subsample),
        *(FindCisSignals, ScanDistant, FindSignals, ScanModules, MakeFindings, WriteTables),
    ),
    is_wanted=lambda settings: True,
    check=_check,
    results=(MODEL, *Findings.table_files(), table_file("dropped")),
    drawn_from=tuple(Findings.work_files().values()),
    plots=tuple(CAPTIONS),
)
