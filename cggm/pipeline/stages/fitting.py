"""The jobs that prepare the study, fit the gene layer, and refit it to shuffles and to halves."""

import logging
from dataclasses import dataclass
from itertools import chain
from typing import TYPE_CHECKING, Self

import cggm
from cggm._util.files import write_json
from cggm._util.progress import stage
from cggm._util.records import as_plain
from cggm.pipeline.job import MODEL, STUDY, Job, Workplace
from cggm.pipeline.solver_memory import budgeted
from cggm.pipeline.terminal.logs import copied_to, log_file
from cggm.settings.definitions import Settings
from cggm.settings.fields import Auto
from cggm.settings.for_jobs import FitSettings, StudySettings
from cggm.settings.sections import certain_permutations

if TYPE_CHECKING:
    from cggm.study.prepared_study import Study

log = logging.getLogger("cggm")

EXAMPLE = "example"
SEARCH_RECORD = "work/search.json"
CHECKPOINT = "work/search.checkpoint"
SEARCHED_PERMUTATIONS = "work/refits/searched.npz"
SEPARATE_PERMUTATIONS = "work/refits/permutations.npz"
SUBSAMPLE = "work/refits/subsample_{index}.npz"


def permutations_file(settings: Settings) -> str | None:
    """Where the permutations' edges are, if there are any.

    A search by FDR ends with permutations at its final penalties, so no other job need make them.
    """
    if not settings.confidence.permutations:
        return None
    return SEARCHED_PERMUTATIONS if settings.penalty.uses_fdr else SEPARATE_PERMUTATIONS


def permutation_logs(permutations: int | Auto) -> list[str]:
    """The permutations' own logs, for as many as are certain to be made."""
    count = certain_permutations(permutations)
    return [log_file(f"permutation_{index + 1}") for index in range(count)]


def subsample_files(settings: Settings) -> list[str]:
    return [SUBSAMPLE.format(index=job.index) for job in Subsample.planned(settings)]


def early_warnings(study: "Study") -> list[str]:
    """The doubts about a prepared study that need no fit."""
    from cggm.study.qc.cis_signal import no_signal_warnings
    from cggm.study.qc.population_structure import relatives_warning

    return list(filter(None, [relatives_warning(study.info), *no_signal_warnings(study)]))


@dataclass(frozen=True)
class Simulate(Job):
    rule = "simulate"
    doing = "Simulating an example study, since no inputs were given"
    replaces_results = True

    seed: int

    def run(self, place: Workplace) -> None:
        from cggm.simulate import study

        folder = place.outdir / EXAMPLE
        study(seed=self.seed, pathways=True).write(folder)
        log.info("No inputs were given, so an example study was simulated in %s", folder)


@dataclass(frozen=True)
class Prepare(Job):
    rule = "prepare"
    doing = "Reading and preparing the study"

    settings: StudySettings

    @classmethod
    def planned(cls, settings: Settings) -> list[Self]:
        return [cls(StudySettings.first(settings))]

    def users_files(self) -> list[str]:
        return self.settings.files()

    def run(self, place: Workplace) -> None:
        from cggm.study.prepare import prepare

        with stage("of the preparation"):
            prepare(self.settings, place.outdir / STUDY)
        # The summary gives these too, but the user should be able to stop before the fit.
        for warning in early_warnings(place.study()):
            log.warning("%s", warning)


@dataclass(frozen=True)
class Fit(Job):
    rule = "fit"
    doing = "Fitting the model"
    replaces_results = True

    settings: FitSettings

    @classmethod
    def planned(cls, settings: Settings) -> list[Self]:
        return [cls(FitSettings.of(settings))]

    def run(self, place: Workplace) -> None:
        from cggm.tuning.checkpoint import Checkpoint
        from cggm.tuning.fit_study import fit_study

        settings, study, threads = self.settings, place.study(), place.threads
        with (
            budgeted(self.rule, study, settings.solver.memory_mb, place.job_mb) as budget,
            stage("of the fit"),
        ):
            identity = as_plain([cggm.__version__, study.info, settings, budget, threads])
            checkpoint = Checkpoint(place.outdir / CHECKPOINT, identity)
            model, search, nulls = fit_study(study, settings, budget, threads, checkpoint)
        for warning in search.warnings:
            log.warning("%s", warning)
        model.save(place.outdir / MODEL)
        if settings.penalty.uses_fdr:
            nulls.save(place.outdir / SEARCHED_PERMUTATIONS)
        write_json(place.outdir / SEARCH_RECORD, as_plain(search))
        checkpoint.remove()


@dataclass(frozen=True)
class Permute(Job):
    """The permutations share one job, since they share most of their work."""

    rule = "permutation"
    doing = "Refitting to shuffled genotypes"

    settings: FitSettings

    @classmethod
    def planned(cls, settings: Settings) -> list[Self]:
        is_needed = permutations_file(settings) == SEPARATE_PERMUTATIONS
        return [cls(FitSettings.of(settings, permutes=True))] if is_needed else []

    def run(self, place: Workplace) -> None:
        from cggm.tuning.fit_study import permute_study
        from cggm.tuning.null_edges import NullEdges

        settings, study = self.settings, place.study()
        with (
            budgeted(self.rule, study, settings.solver.memory_mb, place.job_mb) as budget,
            stage("of the shuffles"),
        ):
            fits = permute_study(study, place.model(study), settings, budget, place.threads)
            first = []
            for path in permutation_logs(settings.permutations):
                with copied_to(place.outdir / path):
                    first.append(next(fits))
            NullEdges.of(chain(first, fits)).save(place.outdir / SEPARATE_PERMUTATIONS)


@dataclass(frozen=True)
class Subsample(Job):
    rule = "subsample"
    doing = "Refitting to halves of the samples"

    settings: FitSettings
    index: int  # from 1

    @classmethod
    def planned(cls, settings: Settings) -> list[Self]:
        return [cls(FitSettings.of(settings), k + 1) for k in range(settings.confidence.subsamples)]

    @property
    def name(self) -> str:
        return f"{self.rule}_{self.index}"

    def run(self, place: Workplace) -> None:
        from cggm.tuning.fit_study import subsample_study

        settings, study, index = self.settings, place.study(), self.index
        with (
            budgeted(self.rule, study, settings.solver.memory_mb, place.job_mb) as budget,
            stage(f"of subsample {index}"),
        ):
            refit = subsample_study(
                study, place.model(study), settings, budget, index, place.threads
            )
        refit.save(place.outdir / SUBSAMPLE.format(index=index))
