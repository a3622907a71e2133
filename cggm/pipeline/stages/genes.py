"""The stage that every run has, and its jobs that turn the fit into tables."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Self

from cggm._util import progress
from cggm._util.account import Account
from cggm._util.files import read_json
from cggm._util.records import from_plain
from cggm.export.captions import CAPTIONS
from cggm.pipeline.job import MODEL, Job, Stage, Workplace
from cggm.pipeline.solver_memory import explained_budget
from cggm.pipeline.stages import fitting
from cggm.pipeline.stages.gene_sets import MATCHED_SETS
from cggm.settings.definitions import Settings
from cggm.settings.fields import Auto
from cggm.settings.for_jobs import FitSettings, SummarySettings
from cggm.tables.edges import EdgeTables
from cggm.tables.fields import table_file
from cggm.tables.findings import Findings, GeneLayer
from cggm.tables.signals import SignalTables

if TYPE_CHECKING:
    from cggm.model import Model
    from cggm.study.trial import Trial
    from cggm.tuning.null_edges import NullEdges


def _null_edges(place: Workplace, path: str | None) -> "NullEdges":
    from cggm.tuning.null_edges import NullEdges

    return NullEdges.load(place.outdir / path) if path else NullEdges.of([])


@dataclass(frozen=True)
class AssessEdges(Job):
    rule = "edges"
    doing = "Testing the edges"

    cis_window: int | Auto
    seed: int
    permutations_file: str | None

    @classmethod
    def planned(cls, settings: Settings) -> list[Self]:
        return [cls(settings.cis_window, settings.seed, fitting.permutations_file(settings))]

    def run(self, place: Workplace) -> None:
        from cggm.findings.collect import assess_edges

        study, nulls = place.study(), _null_edges(place, self.permutations_file)
        model, signals = place.model(study), SignalTables.load(place.outdir)
        window = study.cis_window(self.cis_window)
        found = assess_edges(study, model, nulls, signals, window, self.seed, place.threads)
        found.save(place.outdir)


@dataclass(frozen=True)
class _Scan(Job):
    """A job that scans the genome, with shuffles of its own."""

    cis_window: int | Auto
    seed: int

    @classmethod
    def planned(cls, settings: Settings) -> list[Self]:
        return [cls(settings.cis_window, settings.seed)]


class FindSignals(_Scan):
    """It needs no fit, so no penalty reruns it."""

    rule = "signals"
    doing = "Testing every gene"

    def run(self, place: Workplace) -> None:
        from cggm.findings.signals.collect import find_signals

        study = place.study()
        with progress.stage("of the tests"):
            found = find_signals(study, study.cis_window(self.cis_window), self.seed, place.threads)
        found.save(place.outdir)


class FindLoci(_Scan):
    rule = "loci"
    doing = "Finding the hotspots and modules"

    def run(self, place: Workplace) -> None:
        from cggm.findings.collect import find_loci

        study, edges = place.study(), EdgeTables.load(place.outdir)
        signals, window = SignalTables.load(place.outdir), study.cis_window(self.cis_window)
        find_loci(study, edges, signals, window, self.seed, place.threads).save(place.outdir)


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
        from cggm.export.tables import write_dropped, write_tables
        from cggm.findings.collect import complete_findings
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
            study, model, GeneLayer.load(outdir), search.trials, subsamples(), sets, self.seed
        )
        findings.save(outdir)
        write_tables(findings, outdir)
        write_dropped(study.dropped_batches(), outdir / table_file("dropped"))
        part = summarize(
            study, model, findings, search, self.settings, nulls.permutations, self.has_gene_sets
        )
        part.save(outdir / GENES.summary_part)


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
        *(fitting.Prepare, fitting.Fit, fitting.Permute, fitting.Subsample),
        *(FindSignals, AssessEdges, FindLoci, WriteTables),
    ),
    is_wanted=lambda settings: True,
    check=_check,
    results=(MODEL, *Findings.table_files(), table_file("dropped")),
    drawn_from=tuple(Findings.work_files().values()),
    plots=tuple(CAPTIONS),
)
